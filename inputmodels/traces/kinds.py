"""Whether a column holds durations or timestamps, when `kind` does not say."""

import re

import numpy as np

from inputmodels._types import Floats
from inputmodels.traces.cells.column import fold
from inputmodels.traces.cells.times import Times
from inputmodels.traces.remarks import Remarks
from inputmodels.traces.units import DAY, HOUR, NANOSECONDS, SECOND

_MOMENT = re.compile(
    r"arriv|ankunft|stamp|start|begin|entry|exit|clock|uhrzeit|epoch|[ _](at|end)$"
)
_GAP = re.compile(r"inter|between|gap|since (last|prev)|duration|dauer|durée|duraci|length|delay")
_DURATION = re.compile(r"servi|talk|wait|hold|handl|repair|latency|process|cycle|stay|bytes|size")
_ASK = "Set `kind` to timestamps or durations."


def _hint(name: str) -> str | None:
    name = fold(name)
    if _GAP.search(name):
        return "durations"
    return "timestamps" if _MOMENT.search(name) else "durations" if _DURATION.search(name) else None


def _steps(values: np.ndarray) -> tuple[int, int]:
    """How often the values rise, and how often they fall."""
    before, after = values[:-1], values[1:]
    return int(np.count_nonzero(after > before)), int(np.count_nonzero(after < before))


def _refuse_if_sorted(values: np.ndarray, what: str, name: str, remarks: Remarks) -> None:
    """Durations come in no order, so ordered values are timestamps or have been sorted."""
    rises, falls = _steps(values)
    most, least = max(rises, falls), min(rises, falls)
    if least > most / 10:
        return
    never = f"{'hardly ever' if least else 'never'} {'fall' if rises >= falls else 'rise'}"
    doubt = f"{what} {never}, so they are timestamps or sorted durations."
    # Eight values are in order by chance once in 20,000 times.
    if most >= 7 or (most >= 2 and (len(values) >= 20 or _hint(name) == "timestamps")):
        raise ValueError(f"the {doubt} {_ASK}")
    if rises >= 3:
        remarks.warnings.append(f"The {doubt} They were read as durations; `kind` settles it.")


def epoch_unit(values: Floats, name: str) -> str | None:
    """The unit in which these numbers are times since 1970, if they plainly are."""
    if _hint(name) == "durations" or not values[0] >= 6e8:
        return None
    low, high = values.min(), values.max()
    for unit in ("s", "ms", "us", "ns"):
        per_second = SECOND / NANOSECONDS[unit]
        # From 1989 to 2068, and within ten years.
        if low >= 6e8 * per_second and high <= min(3.1e9 * per_second, low + 3.2e8 * per_second):
            return unit
    return None


def kind_of_numbers(values: Floats, name: str, remarks: Remarks) -> str:
    if epoch_unit(values, name):
        return "timestamps"
    _refuse_if_sorted(values, "numbers", name, remarks)
    if _looks_serial(values):
        raise ValueError(f"the numbers look like a spreadsheet's dates, which count days. {_ASK}")
    return "durations"


def _looks_serial(values: Floats) -> bool:
    """Whether numbers could be a spreadsheet's day numbers for a few years since 2000."""
    if len(values) < 3 or not 36_526 <= values[0] <= 55_000:
        return False
    return bool(0 < np.ptp(values) < 1500 and (values % 1).any())


def warn_of_disguise(values: Floats, remarks: Remarks) -> None:
    """Warn where timestamps that were read as plain numbers may be dates or clock times."""
    head = values[:5000]
    if _looks_serial(values):
        remarks.warnings.append(
            "The numbers look like a spreadsheet's dates. If so, the gaps are in days, whatever "
            "`unit` says: format the cells as dates to convert them."
        )
    elif not (head % 1).any() and head.max() < 240_000 and np.ptp(head // 100) and head.min() >= 0:
        distinct = np.unique(head % 100)
        if len(distinct) >= 12 and distinct[-1] < 60:
            remarks.warnings.append(
                "No number ends in 60 to 99, so they may be clock times without colons, such as "
                "0930. They were read as plain numbers: add the colons if they are times."
            )


def kind_of_clock(times: Times, name: str, remarks: Remarks) -> str:
    """Tell 8:03:05 in the morning from a call that lasted 0:03:05."""
    if "half" in times.parts or times.offsets is not None:
        return "timestamps"
    values, hint = times.nanoseconds, _hint(name)
    if times.form == "length" or values.max() > DAY or hint == "durations":
        _refuse_if_sorted(values, "times", name, remarks)
        return "durations"
    if hint == "timestamps" and np.median(values) >= HOUR:
        return "timestamps"
    # Round the clock, so that passing midnight counts as a step forward.
    steps = (np.diff(values) + DAY // 2) % DAY - DAY // 2
    rises, falls = int(np.count_nonzero(steps > 0)), int(np.count_nonzero(steps < 0))
    ordered = min(rises, falls) <= max(rises, falls) / 5
    if ordered and (values[0] >= 6 * HOUR or (rises >= 7 and values.max() >= 6 * HOUR)):
        return "timestamps"
    # Here 3:05 has been read as hours, so that typical mm:ss durations reach further.
    short = np.median(values) < 4 * HOUR or ("sec" not in times.parts and values.min() < 5 * HOUR)
    if short and hint is None and not (ordered and max(rises, falls) >= 3):
        return "durations"
    raise ValueError(f"the times could be times of day or lengths of time. {_ASK}")

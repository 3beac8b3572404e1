"""Test for a daily or weekly cycle, and for a rate that drifts.

Bursts also make the rate vary, so variation proves nothing. A cycle is variation that comes back
in each day or week, and it is tested against the scatter between days or weeks.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.fft import dct, rfft
from scipy.special import betainc, chdtrc, fdtrc

from inputmodels._messages import advice, worded
from inputmodels._types import Floats
from inputmodels.traces.timeline import (
    Folded,
    Table,
    Timeline,
    arrival_times,
    cumulative_times,
    period_starts,
    variance_of_totals,
)
from inputmodels.traces.trace import Trace

DAYS = {"s": 86_400.0, "min": 1440.0, "h": 24.0}
"""A day has this length in each unit that plain numbers are likely to have."""

# The significance levels at which a pattern must exceed the noise of the counts, and recur. A few
# cycles cannot give strong evidence of the second, so they are held to a milder level.
SIGNIFICANT = 1e-4
RECURS = {2: 0.03, 3: 0.03, 4: 0.01, 5: 0.003}
RECURS_OFTEN = 1e-3
QUIETEST = 0.1
"""At least this share of Poisson's variance is assumed, or timetables would show cycles."""
REGULAR = 0.5
"""Gaps whose SCV is below this are regular."""


class _Cycle(NamedTuple):
    """A cycle is a "day" or a "week". Its strength is the rate's coefficient of variation."""

    kind: str
    day: float
    strength: float

    @property
    def period(self) -> float:
        return self.day * (7 if self.kind == "week" else 1)


def find_cycle(line: Timeline) -> _Cycle | None:
    """Return the daily or weekly cycle, if any. With no unit known, those of `DAYS` are tried."""
    span, count = line.last - line.first, len(line.trace)
    observed = float((line.ends - line.starts).sum())
    if line.trace.day:
        days = [line.trace.day] if observed < 1e5 * line.trace.day else []
    else:
        days = [day for day in DAYS.values() if observed / day <= min(count / 5, 4000)]
    days = [day for day in days if span > 1.5 * day or (line.separate and span > day / 24)]
    found = [cycle for day in days if (cycle := _cycle(line, day))]
    found = [cycle for cycle in found if _shows_in_gaps(line, cycle)]
    return max(found, key=lambda cycle: cycle.strength, default=None)


def _shows_in_gaps(line: Timeline, cycle: _Cycle) -> bool:
    """Return whether regular gaps depend on where in the cycle they begin; True for other gaps.

    Regular arrivals keep their phase for days, so their counts alone seem to show a cycle.
    """
    gaps = line.trace.values
    if gaps.var() > REGULAR * gaps.mean() ** 2 or gaps.size + line.heads.size != line.times.size:
        return True
    starts = np.delete(line.times, np.append(line.heads[1:], line.times.size) - 1)
    cells = 14 if cycle.kind == "week" else 8
    places = np.floor(starts / cycle.period * cells).astype(np.int64) % cells
    sizes = np.bincount(places)
    between = (np.bincount(places, gaps - gaps.mean()) ** 2 / np.maximum(sizes, 1)).sum()
    free = max(np.count_nonzero(sizes) - 1, 1)
    return bool(chdtrc(free, between / max(gaps.var(), 1e-18 * gaps.mean() ** 2)) < RECURS_OFTEN)


def _cycle(line: Timeline, day: float) -> _Cycle | None:
    tick = line.trace.resolution
    # Intervals that hold unequal numbers of ticks would show a pattern of their own.
    usable = [cells for cells in (48, 24, 12, 4, 1) if _suits(day / cells, tick)]
    if not usable:
        return None
    # Past 10 weeks and 5,000 arrivals, or a year, more days add cost and next to no power.
    weeks_needed = 5000 * (line.last - line.first) / len(line.trace) / (7 * day)
    most = 7 * int(min(max(weeks_needed + 1, 10), 52))
    # Cycles counted from the first arrival are whole ones, which compare best.
    zero = (min(line.trace.periods)[0] if line.trace.periods else 0) - tick / 100
    days = Folded(line, day, zero).table(usable[0], most)
    # Any guess at the unit but the usual one must be borne out by a very clear day.
    doubtful = not line.trace.day and day != DAYS["s"]
    daily = _recurring(days, np.ones(usable[0]), 10 if doubtful else 1)
    if doubtful and not daily:
        return None
    weekly = 0.0
    if not line.separate and line.last - line.first > 6 * day:
        cells = next(cells for cells in usable if cells <= 24)
        weeks = Folded(line, 7 * day, zero).table(7 * cells, most // 7)
        weekly = _recurring(weeks, np.tile(_rates(weeks, cells), 7), 3)
        weekly = weekly or _weekdays_differ(line, day, cells, most)
    if not (daily or weekly):
        return None
    return _Cycle("week" if weekly else "day", day, float(np.hypot(daily, weekly)))


def _suits(width: float, tick: float) -> bool:
    return width >= 50 * tick or (width > tick / 2 and abs((width / tick + 0.5) % 1 - 0.5) < 1e-3)


def _rates(table: Table, cells: int) -> Floats:
    """Return the rate at each of `cells` times of day."""
    counts, exposure = (part.reshape(-1, cells).sum(axis=0) for part in table)
    return counts / np.where(exposure > 0, exposure, np.inf)


def _recurring(table: Table, shape: Floats, caution: float) -> float:
    """Return the strength of a pattern that recurs beyond the rates in `shape`, or 0.

    The level at which it must recur is divided by `caution`.
    """
    expected = table.exposure * shape
    totals, arrivals = expected.sum(axis=1), table.counts.sum(axis=1)
    rows = (arrivals > 0) & (totals > 0)
    rows &= totals >= 0.7 * np.median(totals[rows]) if rows.any() else False
    columns = expected[rows].any(axis=0)
    if rows.sum() < 2 or columns.sum() < 2:
        return 0.0
    counts, expected = table.counts[rows][:, columns], expected[rows][:, columns]
    level = RECURS.get(len(counts), RECURS_OFTEN) / caution
    if not (strength := _departure(counts, expected, level)):
        return 0.0
    # Steady growth also makes every cycle end higher than it began.
    growth = np.polyfit(np.flatnonzero(rows), np.log(arrivals[rows] / totals[rows]), 1)[0]
    tilted = expected * np.exp(growth * np.flatnonzero(columns) / columns.size)
    return strength if _departure(counts, tilted, level) else 0.0


def _departure(counts: Floats, expected: Floats, level: float) -> float:
    """Return how strongly all rows depart alike from the expected shares; 0 if not significant."""
    expected = expected * (counts.sum(axis=1) / expected.sum(axis=1))[:, None]
    totals, rows = expected.sum(axis=0), len(counts)
    dispersions = variance_of_totals(counts, expected) / totals
    if not (known := np.isfinite(dispersions)).any():
        return 0.0
    noise = max(float(dispersions[known].mean()), QUIETEST)
    # The cosine transform leaves terms that are nearly independent, however bursty the counts.
    terms = dct((counts - expected) / np.sqrt(totals), norm="ortho")[:, 1:]
    power = terms.sum(axis=0) ** 2
    # A smooth pattern lies in the first few terms, and a sharp one in all.
    bands = np.array([*(size for size in (2, 6, 16) if size < power.size), power.size])
    excess = np.cumsum(power)[bands - 1]
    p_values = fdtrc(bands, known.sum() * (rows - 1) / 2, excess / bands / noise)
    if p_values.min() * bands.size > SIGNIFICANT:
        return 0.0
    # Student's test of each term against its own scatter, combined by Fisher's method.
    agreement = np.minimum(power / np.maximum(rows * (terms**2).sum(axis=0), 1e-300), 1)
    chances = np.maximum(betainc((rows - 1) / 2, 0.5, 1 - agreement), 1e-300)
    recurs = chdtrc(2 * bands, -2 * np.cumsum(np.log(chances))[bands - 1])
    if recurs.min() * bands.size > level:
        return 0.0
    return float(np.sqrt((excess - bands * noise).max() / totals.sum()))


def _weekdays_differ(line: Timeline, day: float, cells: int, most: int) -> float:
    """Return the strength of a weekly pattern in daily totals, or 0. One week can show it."""
    folded = Folded(line, day, -line.trace.resolution / 100)
    table = folded.table(cells, most)
    expected = (table.exposure * _rates(table, cells)).sum(axis=1)
    whole = expected > np.median(expected) / 2
    counts, expected = table.counts.sum(axis=1)[whole], expected[whole]
    weekdays = (folded.cycles[:most][whole] % 7).astype(np.int64)
    groupings = [weekdays, weekdays // 5] if line.trace.clock == "dates" else [weekdays]
    for labels in groupings:
        groups = np.unique(labels, return_inverse=True)[1]
        fitted = expected * (np.bincount(groups, counts) / np.bincount(groups, expected))[groups]
        between = float(((fitted - expected) ** 2 / expected).sum())
        within = float(((counts - fitted) ** 2 / expected).sum())
        free = int(groups.max(initial=0))
        if free and (spare := groups.size - free - 1) >= 3:
            chance = fdtrc(free, spare, between / free / max(within / spare, QUIETEST))
            if chance < 3 * RECURS_OFTEN and chdtrc(free, between) < SIGNIFICANT:
                return float(np.sqrt((between - free * within / spare) / expected.sum()))
    return 0.0


FEWEST = 64
"""Fewer values than this cannot show a drift clearly."""
SHORT = 5000
CLEAR = 0.05
"""A rate whose coefficient of variation is below this is as good as constant."""
LARGE = 0.3
"""A slow variation this large matters even if long memory might be behind it."""

# Terms of a cosine transform; term k goes through k half waves over the whole trace.
_SLOW = np.array([1, 3, 7])
_MEDIUM, _FAST = slice(8, 64), slice(64, 512)
_NEIGHBOURS = np.r_[-15:-1, 2:16]


def nonstationarity(trace: Trace) -> str | None:
    """Return the warning for a stationary fit, if `trace` has a clear cycle or drift."""
    if trace.timestamps is None and (step := len(trace) // 50_000) > 1:
        # Every few arrivals trace the same course, at a fraction of the cost.
        sums = np.einsum("ij->i", trace.values[: len(trace) // step * step].reshape(-1, step))
        trace = Trace(sums, trace.unit)
    if len(trace) < FEWEST or not trace.values.any():
        return None
    times = arrival_times(trace)
    cycle, call, flags = find_cycle(Timeline(trace, times)), "(trace)", ""
    if cycle and cycle.strength >= CLEAR:
        what = f"follows a {'weekly' if cycle.kind == 'week' else 'daily'} cycle"
        what += "" if trace.day else f" (if a day is {cycle.day:,g} of its units)"
    elif period := (rate := RateOverTime(trace, times)).dominant_period():
        what = f"repeats about every {period:.4g} {trace.unit or 'units'}"
        call, flags = "(trace, period), with the exact period", ", with the exact --period"
    elif rate.drifts():
        what = "drifts, or has peaks that last for much of the trace"
    else:
        return None
    return worded(
        "The trace is not stationary: its rate {}. A stationary model takes that for random "
        "bursts, and can be far off in a queue. For arrivals, use {}.",
        what,
        advice("fit_time_varying" + call, "--family time-varying" + flags),
    )


class RateOverTime:
    """This tests how the rate changes over a trace, with its observation periods end to end.

    `times` are its `arrival_times`; `exact` says that they have been moved off the clock's grid.
    """

    def __init__(self, trace: Trace, times: Floats, exact: bool = False) -> None:
        self.values, self.tick, self.times = trace.values, 0 if exact else trace.resolution, times
        if len(trace.period_sizes) > 1:
            heads = period_starts(trace)[1:]
            gaps = np.delete(np.diff(times), heads - 1) if exact else trace.values
            self.times = cumulative_times(gaps)
        self.span = float(self.times[-1] - self.times[0])
        day = trace.day or DAYS["s"]
        self._hours_long = day / 8 < self.span < (np.inf if trace.day else 2 * day)
        """This is true if the trace lasts long enough for the time of day to show."""

    def drifts(self) -> bool:
        """Return whether the rate changes more slowly and widely than correlation explains."""
        if self.values.size < FEWEST or self._power.size < 16:
            return False
        power, total, variation = self._power, self.values.size, self._variation(_MEDIUM)
        # Long memory raises the power by a like factor at each step to a slower band.
        memory = max(power[_MEDIUM].mean() / self.dispersion, 1)
        allowance = min(memory, 7) if variation < LARGE else 1
        if variation < CLEAR or _p_value(power, _MEDIUM, allowance) > 1e-6:
            return False
        # A short stretch of bursty traffic can be one burst and one lull, so more is asked of it.
        is_short = total < SHORT and not self._hours_long
        allowance, level = (2 * memory**1.5, 1e-4) if is_short else (1, 1e-3)
        if is_short and not _p_value(power, _MEDIUM, allowance) < level:
            return False
        # One huge gap is a long quiet time too, so the gaps must also drift taken in turn.
        heads = np.linspace(0, total, min(total, 256) + 1).astype(np.int64)
        means = np.diff(self.times[heads]) / np.diff(heads)
        logs = np.log(means + 0.1 * np.median(means[means > 0]))
        return _p_value(dct(logs) ** 2, _MEDIUM, allowance) < level

    def varies(self, by: float = CLEAR) -> bool:
        """Return whether the rate changes slowly `by` some share, beyond short-term noise."""
        if self._power.size < 96:
            return self.drifts()
        return self._variation(_FAST) >= by and _p_value(self._power, _FAST) < 1e-4

    def dominant_period(self) -> float | None:
        """Return the rough period of a lone peak in the periodogram, if there is one."""
        counts, width = self._counts(min(2048, self.values.size // 4))
        if counts.size < 64:
            return None
        # Padding puts three more frequencies between the independent ones.
        power = np.abs(rfft(counts - counts.mean(), 4 * counts.size)) ** 2
        peak = int(power.argmax())
        if peak < 4 * 3 or np.sqrt(2 * power[peak]) < 2 * CLEAR * self.values.size:
            return None
        places = peak + 4 * _NEIGHBOURS
        around = np.sort(power[places[(places >= 4) & (places < power.size)]])
        # Their median ignores harmonics. It is a sum of exponentials (Rényi), whence the chance.
        middle = around.size // 2
        ratio = power[peak] / max(around[middle], 1e-9)
        chance = np.prod(1 / (1 + ratio / (around.size - np.arange(middle + 1))))
        return 4 * counts.size * width / peak if chance * power.size < 1e-4 else None

    @cached_property
    def dispersion(self) -> float:
        """Return the index of dispersion for counts, over times too short for drift."""
        fast = self._power[_FAST]
        return max(float(fast.mean()), 1e-3) if fast.size > 32 else 1.0

    @cached_property
    def _power(self) -> Floats:
        """Return the spectrum of the counts, in which Poisson arrivals have power 1 throughout."""
        counts = self._counts(512)[0]
        return dct(counts, norm="ortho") ** 2 / counts.mean() if counts.any() else counts

    def _variation(self, noise: slice) -> float:
        """Return the rate's coefficient of variation in the slow terms, less what is `noise`."""
        excess = self._power[1:8] - self._power[noise].mean()
        return float(np.sqrt(max(excess.sum(), 0) / self.values.size))

    def _counts(self, bins: int) -> tuple[Floats, float]:
        """Return the counts in up to `bins` equal intervals of whole ticks, and their width."""
        width = self.span / max(bins, 1)
        if self.tick:
            width = self.tick * np.ceil(width / self.tick)
            bins = int((self.span + self.tick) / width)
        edges = self.times[0] - self.tick / 2 + width * np.arange(bins + 1)
        return np.diff(np.searchsorted(self.times, edges)).astype(np.float64), width


def _p_value(power: Floats, band: slice, allowance: float = 1) -> float:
    """Return the least p-value of the slow terms having `allowance` times the power in `band`."""
    noise = max(allowance * power[band].mean(), 1e-12)
    ratios = np.cumsum(power[1:8])[_SLOW - 1] / _SLOW / noise
    return float(fdtrc(_SLOW, power[band].size, ratios).min())

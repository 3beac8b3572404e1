"""Checks of arguments, with messages that name the cause and the fix."""

import datetime
import math
import numbers
import reprlib
import sys
from typing import Any

import numpy as np

from queues._types import Floats

MOST_VALUES = 1_000_000_000
_TIMES = np.timedelta64, np.datetime64, datetime.timedelta, datetime.date
_SAFE_TO_SUM = np.float64(1e290).view(np.uint64)


def is_number(value: Any) -> bool:
    """Return whether it is a plain real number. NumPy counts a timedelta as an integer."""
    kind = type(value)
    return (
        kind is int
        or kind is float
        or (isinstance(value, numbers.Real) and not isinstance(value, bool | np.timedelta64))
    )


def at_most(count: float, most: int, what: str, advice: str) -> None:
    """Refuse a size past its limit; docs/limits.md lists them."""
    if not count <= most:
        shown = f"{count:,.0f}" if count < 1e15 else f"{count:.2g}"
        raise ValueError(f"That is {shown} {what}, and the limit is {most:,}. {advice}")


def whole_number(name: str, value: Any, least: int = 1, most: float = math.inf) -> int:
    """Return `value` as an int. A float such as 1e6 is welcome."""
    if type(value) is int and least <= value <= most:
        return value
    if not (is_number(value) and least <= value < math.inf and value == int(value)):
        raise ValueError(f"{name} is {_shown(value)}; give a whole number of at least {least}.")
    if value > most:
        raise ValueError(f"{name} is {_shown(value)}, but the limit is {most:,}; give fewer.")
    return int(value)


def duration(name: str, value: Any, zero: bool = False) -> float:
    """Return a finite length of time, which is above zero unless `zero` is allowed."""
    if not (is_number(value) and 0 <= value < 1e300 and (zero or value > 0)):
        raise ValueError(
            f"{name} is {_shown(value)}; give a plain number {'from' if zero else 'above'} 0, in "
            "the unit of the queue's times."
        )
    return float(value)


def _shown(value: Any) -> str:
    return "huge" if isinstance(value, int) and abs(value) > 1e30 else f"{value!r:.80}"


def checked_capacity(capacity: Any, servers: float) -> int | None:
    """Return the number of places, or None for no limit."""
    if capacity is None or (isinstance(capacity, float) and capacity == math.inf):
        return None
    places = whole_number("capacity", capacity, 1, 2**63 - 1)
    if places < servers:
        raise ValueError(
            f"capacity is {places}, but it counts those in service too; "
            f"give at least servers={servers}, which leaves no waiting room."
        )
    return places


def check_confidence(confidence: float) -> None:
    if not (is_number(confidence) and 0 < confidence < 1):
        raise ValueError(f"confidence is {confidence!r}; give a share such as 0.95.")


def as_floats(
    name: str,
    data: Any,
    advice: str = "give a number, a one-dimensional sequence of numbers, or a model",
) -> Floats:
    """Return a number or a sequence as float64, refusing what a cast would quietly corrupt."""
    at_most(length_of(data), MOST_VALUES, f"values in {name}", "Give fewer.")
    if type(data) is np.ndarray and data.dtype == np.float64:
        return data
    if type(data) not in (float, int, list) and np.ma.is_masked(data):
        raise ValueError(f"{name} has masked values; drop them with .compressed() or fill them.")
    try:
        values = np.asarray(data)
        kind = values.dtype.kind
        if kind == "O" and any(isinstance(x, _TIMES) for x in values.flat):
            kind = "m"
        if kind in "iuf" or (kind == "O" and values.ndim):
            return values.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{name} cannot be read as numbers ({error}); {advice}.") from None
    if kind in "mM":
        advice = "give the gaps or durations as plain numbers, such as seconds"
    found = f"holds {values.dtype} values" if values.ndim else f"is {reprlib.repr(data)}"
    raise ValueError(f"{name} {found}; {advice}.")


def length_of(data: Any) -> int:
    try:
        return len(data)
    except TypeError:
        return 1
    except OverflowError:
        return sys.maxsize


def are_safe(times: Floats) -> bool:
    """Return whether no time is negative, NaN or so large that their sum could overflow."""
    # Read as integers, negative numbers and NaN lie above all others.
    bits = times.view(np.uint64)
    # `argmax` is quicker to start, but copies an array that is read-only.
    return bool((bits[bits.argmax()] if bits.size <= 1000 else bits.max()) < _SAFE_TO_SUM)


def checked_total(name: str, times: Floats, offset: int = 0) -> float:
    """Return the sum of `times`, having made sure that each is finite and not negative."""
    if are_safe(times):
        return float(np.add.reduce(times))
    if times.min() >= 0:
        with np.errstate(over="ignore"):
            total = float(times.sum())
        if total < math.inf:
            return total
    bad = np.flatnonzero(~np.isfinite(times) | (times < 0))
    if not bad.size:
        raise ValueError(f"The sum of {name} overflows; use a larger unit of time.")
    raise ValueError(
        f"{name} has {times[bad[0]]} at position {offset + bad[0]}; times must be finite and "
        "not negative, so correct or remove it."
    )

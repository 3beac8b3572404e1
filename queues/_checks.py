"""Checks of arguments, with messages that name the cause and the fix."""

import math
import numbers
import reprlib
from typing import Any

import numpy as np

from queues._types import Floats


def whole_number(name: str, value: Any, least: int = 1) -> int:
    """Return `value` as an int. A float such as 1e6 is welcome."""
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (is_number and least <= value < math.inf and value == int(value)):
        raise ValueError(f"{name} is {value!r}; give a whole number of at least {least}.")
    return int(value)


def checked_capacity(capacity: Any, servers: int) -> int | None:
    """Return the number of places, or None for no limit."""
    if capacity is None or (isinstance(capacity, float) and capacity == math.inf):
        return None
    places = whole_number("capacity", capacity)
    if places < servers:
        raise ValueError(
            f"capacity is {places}, but it counts those in service too; "
            f"give at least servers={servers}, which leaves no waiting room."
        )
    return places


def check_confidence(confidence: float) -> None:
    if not 0 < confidence < 1:
        raise ValueError(f"confidence is {confidence}; give a share such as 0.95.")


def as_floats(name: str, data: Any) -> Floats:
    """Return a number or a sequence as float64, refusing what a cast would quietly corrupt."""
    if np.ma.is_masked(data):
        raise ValueError(f"{name} has masked values; drop them with .compressed() or fill them.")
    advice = "give a number, a one-dimensional sequence of numbers, or a model"
    try:
        values = np.asarray(data)
        if values.dtype.kind in "iuf" or (values.dtype.kind == "O" and values.ndim):
            return values.astype(np.float64, copy=False)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} cannot be read as numbers ({error}); {advice}.") from None
    if values.dtype.kind in "mM":
        advice = "give the gaps or durations as plain numbers, such as seconds"
    found = f"holds {values.dtype} values" if values.ndim else f"is {reprlib.repr(data)}"
    raise ValueError(f"{name} {found}; {advice}.")


def checked_total(name: str, times: Floats, offset: int = 0) -> float:
    """Return the sum of `times`, having made sure that each is finite and not negative."""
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

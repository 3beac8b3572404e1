"""Define the estimators that selection tries, and cache the fits that they share."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Concatenate, ParamSpec, Protocol, SupportsFloat, TypeVar

from inputmodels.fitting.observations import Observations

P = ParamSpec("P")
T = TypeVar("T")

Key = tuple[str | int, ...]
"""A key identifies an estimator by its family first, and then by its options."""


@dataclass(frozen=True)
class Estimator:
    """An estimator is one way to fit the data. Code goes by its `key`; people read its `label`.

    With an `objection`, the data show no reason to try it, and it is listed but not fitted.
    One that is `threaded` spends its time outside Python, and may be fitted beside any other.
    """

    key: Key
    label: str
    fit: Callable[..., Any]
    objection: str = ""
    threaded: bool = False


@dataclass(frozen=True)
class SharedFits:
    """This caches the fits to one series. Unless `thorough`, families offer fewer estimators."""

    data: Observations
    seed: int
    thorough: bool = True
    known: dict[object, Any] = field(default_factory=dict)


class _Remembers(Protocol):
    @property
    def known(self) -> dict[object, Any]: ...


R = TypeVar("R", bound=_Remembers)


def shared(step: Callable[Concatenate[R, P], T]) -> Callable[Concatenate[R, P], T]:
    """Cache the result of `step` for each series, or log, and arguments."""

    @functools.wraps(step)
    def once(fits: R, /, *arguments: P.args, **options: P.kwargs) -> T:
        if (key := (step, arguments, *options.items())) not in fits.known:
            fits.known[key] = step(fits, *arguments, **options)
        return fits.known[key]

    return once


def in_weekly_folds(days: SupportsFloat) -> bool:
    """Return whether data that span so many days are cross-validated on whole weeks."""
    return float(days) >= 13

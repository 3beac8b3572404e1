"""Screen and rank the textbook distributions that selection tries.

All are first fitted to the cells, which takes milliseconds for a trace of any length. The last
functions pick a quick marginal for part of a larger model, where many are needed.
"""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from inputmodels._types import Floats
from inputmodels.families import ALWAYS, FAMILIES, PROMISING
from inputmodels.fitting.classical.fit import (
    classical_marginal,
    estimate_classical,
    estimate_interpolated,
    is_bounded,
    merged,
)
from inputmodels.fitting.classical.forms import FORMS
from inputmodels.fitting.classical.spacings import (
    Cells,
    Estimate,
    as_fit,
    fit_spacings,
    supported_shift,
)
from inputmodels.fitting.estimators import Estimator, SharedFits, shared
from inputmodels.fitting.observations import Observations
from inputmodels.fitting.result import Fit
from inputmodels.models.classical import Shifted
from inputmodels.models.empirical import Empirical, Interpolated
from inputmodels.models.hyper_erlang import HyperErlang
from inputmodels.models.stationary import Stationary

HOPELESS = 10.0
"""A family is screened out if its BIC is this much above the best one's."""
MOST = 3
FEWEST_VALUES = 10
SHIFTED = "exponential", "gamma", "lognormal", "weibull", "log-logistic", "pearson5", "pareto"
"""A shifted gamma stands for the Erlang, and the others are too flexible to place a shift."""
OUTDONE = "Other families fit better."

Key = tuple[str, bool]
"""A key is a family, and whether it is shifted."""


def screened_candidates(fits: SharedFits, family: str) -> Iterator[Estimator]:
    """Yield the family, and the same shifted if the data support that and it is among the best."""
    name = FORMS[family].name.removesuffix(" II") if family in FORMS else family
    if FAMILIES[family].tried == ALWAYS:
        yield Estimator((family,), family, partial(classical_marginal, fits, family))
    else:
        label = name.replace("erlang", "Erlang")
        yield Estimator((family,), label, partial(_admitted, fits, (family, False)))
    if family in SHIFTED and (fits.data.resampled or (family, True) in _contenders(fits)):
        shifted = partial(_admitted, fits, (family, True))
        yield Estimator((family, "shifted"), f"shifted {name}", shifted)


def interpolated_candidates(fits: SharedFits, family: str) -> Iterator[Estimator]:
    def make() -> Fit[Stationary]:
        wanted = fits.data.resampled or fits.data.censored.any()
        if not wanted and not all(one.lacks_fit for one in _screened(fits).values()):
            raise ValueError(OUTDONE)
        return estimate_interpolated(fits.data, fits.data.bounds[0] or 0.0)

    yield Estimator((family,), family, make)


def contending_fits(fits: SharedFits) -> list[tuple[str, Fit[Stationary]]]:
    """Return each family that passes the screening, with its fit at the data's mean."""
    found = []
    for key in _contenders(fits):
        with suppress(ValueError, ArithmeticError):
            found.append((key[0], _with_mean(fits, key)))
    return found


def _admitted(fits: SharedFits, key: Key) -> Fit[Stationary]:
    if not fits.data.resampled and key not in _contenders(fits):
        few = "The values are too few or too much alike to tell it from simpler families."
        raise ValueError(OUTDONE if _screened(fits) else few)
    return _with_mean(fits, key)


@shared
def _with_mean(fits: SharedFits, key: Key) -> Fit[Stationary]:
    estimate = _estimate(fits, key) if fits.data.resampled else _screened(fits)[key]
    # A uniform's bounds say far more about its mean than the average does.
    free = key[0] == "uniform" or fits.data.censored.any()
    return as_fit(fits.data, estimate if free else estimate.with_mean())


@shared
def _cells(fits: SharedFits) -> Cells:
    return Cells.of(fits.data)


@shared
def _estimate(fits: SharedFits, key: Key) -> Estimate:
    family, shifted = key
    low, high = (None if end is None else end / fits.data.scale for end in fits.data.bounds)
    if is_bounded(family):
        return fit_spacings(_cells(fits), family, low, high)
    return fit_spacings(_cells(fits), family, low if shifted else low or 0.0)


@shared
def _screened(fits: SharedFits) -> dict[Key, Estimate]:
    screened: dict[Key, Estimate] = {}
    data, (low, high) = fits.data, fits.data.bounds
    if data.count < FEWEST_VALUES or data.scv < 1e-9 or _cells(fits).counts.size < 6:
        return screened
    for family in (*FORMS, "erlang"):
        tried = FAMILIES[family].tried
        if tried not in (ALWAYS, PROMISING) or (high is not None and not is_bounded(family)):
            continue
        # One family's failure must not cost the user the others.
        with suppress(ValueError, ArithmeticError):
            key = family, bool(low) and tried == ALWAYS
            plain = screened[key] = _estimate(fits, key)
            if low is None and family in SHIFTED and (shifted := supported_shift(plain, family)):
                screened[family, True] = shifted
    if screened and high is None and min(screened.values(), key=lambda one: one.score).lacks_fit:
        with suppress(ValueError, ArithmeticError):
            screened["mixture", False] = _estimate(fits, ("mixture", False))
    return screened


@shared
def _contenders(fits: SharedFits) -> list[Key]:
    screened = _screened(fits)
    ranked = sorted(screened, key=lambda key: screened[key].score)
    return [
        (family, shifted)
        for family, shifted in ranked[: MOST + 1]
        if (shifted or FAMILIES[family].tried == PROMISING)
        and screened[family, shifted].score < screened[ranked[0]].score + HOPELESS
    ][:MOST]


FAMILIAR = "exponential", "gamma", "lognormal", "weibull", "poisson", "geometric"
MANY_STATES = 50


def penalised_bic(fit: Fit[Any], family: object) -> float:
    """Return the BIC, plus 2 for an unfamiliar family, since one of many fits best by luck.

    A hyper-Erlang of many states has few parameters, yet is no simple model: it must win by 10.
    """
    if is_large(fit.model):
        return fit.bic + 10
    return fit.bic + 2 * (family not in FAMILIAR)


def is_large(model: object) -> bool:
    """Return whether the model is a hyper-Erlang, shifted or not, of many states."""
    model = model.excess if isinstance(model, Shifted) else model
    return isinstance(model, HyperErlang) and model.states > MANY_STATES


FEW = 2000
"""Up to this many values, a textbook family may smooth more than it distorts."""


def tabulated(values: Floats, most: int = 48) -> Stationary:
    """Return a table of up to `most` points with the values' mean. Fixed values stay fixed."""
    points, counts = np.unique(values, return_counts=True)
    zeros, points, counts = np.mean(values == 0), points[points > 0], counts[points > 0]
    if not points.size:
        # A model needs some value above zero.
        return Empirical([1e-12], [1.0], zero_mass=1 - 1e-9)
    fixed = points.size <= max(min(most, counts.sum() / 4), 1)
    if not fixed:
        points, counts = merged(points, counts, int(np.clip(2 * values.size**0.5, 4, most)))
        fixed = not (np.diff(points) > 1e-9 * points[1:]).all()
    return (Empirical if fixed else Interpolated)(points, counts / counts.sum(), zero_mass=zeros)


def select_marginal(values: Floats, *, random: bool = True) -> Stationary:
    """Select the exponential or a two-parameter family that the values do not reject, or a table.

    Gaps are `random` until shown otherwise. Service times are seldom so, and for them the
    exponential must also win by BIC.
    """
    table = tabulated(values, 100)
    if isinstance(table, Empirical) or np.std(values) < 0.01 * values.mean():
        return table
    # Stephens's (1974) 1% point for an exponential whose mean is fitted.
    exponential = HyperErlang([1], [1], [1 / values.mean()])
    unrefuted = abs(_surplus(values)) < 2.6 and _distance(exponential, values) < 1.31
    if values.size > FEW or (unrefuted and random):
        return exponential if unrefuted else table
    data = Observations(values)
    names = ["exponential"] * unrefuted + ["gamma", "lognormal", "weibull"]
    fits = [estimate_classical(data, name, keep_mean=True) for name in names]
    best = min(fits, key=lambda fit: fit.bic).model
    if unrefuted and best is fits[0].model:
        return exponential
    spread = best.var() / values.var()
    return best if _distance(best, values) < 1.05 and 0.6 < spread < 1.6 else table


def _distance(model: Stationary, values: Floats) -> float:
    """Return the Kolmogorov–Smirnov distance at the middle of each tie, times the count's root."""
    points, counts = np.unique(values, return_counts=True)
    middles = (np.cumsum(counts) - counts / 2) / values.size
    return float(np.abs(middles - model.cdf(points))[points > 0].max() * values.size**0.5)


def _surplus(values: Floats) -> float:
    """Return by how many standard errors the SCV exceeds an exponential's."""
    return float((np.var(values / values.mean()) - 1) * values.size**0.5 / 2)

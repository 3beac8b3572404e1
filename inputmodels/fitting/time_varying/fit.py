"""Fit arrivals that follow the clock: first the rates, then the time-rescaled process."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from inputmodels._messages import option
from inputmodels._random import fit_generator
from inputmodels._types import Seed
from inputmodels._words import length_of_time
from inputmodels.diagnostics.stationarity import RateOverTime
from inputmodels.exceptions import DriftWarning, FitWarning, InputModelsWarning
from inputmodels.fitting.correlated_processes import Target, estimate_capp
from inputmodels.fitting.estimators import Estimator, Key
from inputmodels.fitting.hyper_erlang.fit import estimate_hyper_erlang
from inputmodels.fitting.observations import Observations
from inputmodels.fitting.result import (
    Fit,
    cautions_of,
    finish,
    fitter,
    observations_of,
    with_cautions,
    with_notes,
)
from inputmodels.fitting.time_varying.levels import (
    Arrivals,
    Calendar,
    PreparedArrivals,
    day_intensity,
    slot_intensity,
    time_rescaled,
    with_correlated_gaps,
    with_day_levels,
    with_independent_gaps,
    with_slot_levels,
)
from inputmodels.fitting.time_varying.profile import Profile, find_profile, within_ticks
from inputmodels.models.time_varying import TimeVarying
from inputmodels.traces.timeline import Timeline, arrival_times
from inputmodels.traces.trace import Trace


@fitter
def fit_time_varying(
    trace: Trace | ArrayLike,
    period: str | float | None = None,
    *,
    interval: float | None = None,
    rng: Seed = None,
) -> Fit[TimeVarying]:
    """Fit a repeating rate, and a stationary model of the burstiness that it leaves.

    Parameters
    ----------
    trace : Trace or array-like
        Arrivals. An array holds gaps, counted from an arrival at time 0.
    period : "day", "week" or float, optional
        The length of the cycle, a number being in the trace's unit. By default the trace is
        tested for a day and a week. Time 0 of the model is midnight, on Monday for a week.
    interval : float, optional
        How long each rate holds, in the trace's unit. By default it is the length that predicts
        another cycle best.
    rng : int, SeedSequence or Generator, optional
        Places rounded timestamps within their ticks, and varies the starts of the base's fit.
        The fit is repeatable without it.

    Returns
    -------
    Fit
        The base is a hyper-Erlang, or a CAPP if the time-rescaled gaps are correlated. The
        log-likelihood is that of the trace's own gaps, so it compares with stationary fits.

    Warns
    -----
    UserWarning
        If no cycle is found, and the rate is therefore constant; if the profile rests on one day;
        if part of the cycle was never observed; or if a holiday was left out.

    Examples
    --------
    >>> import inputmodels as im
    >>> shifts = im.TimeVarying([2.0, 8.0], 12.0)
    >>> fit = im.fit_time_varying(shifts.sample(5000, rng=1), period=24.0, interval=12.0)
    >>> fit.model.rates.round()
    array([2., 8.])
    """
    data = Observations(trace)
    profile = find_profile(data, period, interval, rng)
    marginal = estimate_hyper_erlang(profile.time_rescaled if profile else data, rng=rng)
    correlated = estimate_capp(marginal, Target.of(observations_of(marginal)))
    base: Fit[Any] = marginal if correlated.model.independent else correlated
    return estimate_time_varying(profile, base) if profile else _constant(base, interval)


def estimate_time_varying(profile: Profile, base: Fit[Any]) -> Fit[TimeVarying]:
    """Combine a profile and any fit to its time-rescaled gaps, without issuing warnings."""
    data, table, time_rescaled = profile.data, profile.table, profile.time_rescaled
    # A MAP's likelihood exceeds its marginal's by what the correlation explains.
    dependence = base.log_likelihood - time_rescaled.log_likelihood(base.model)
    notes = [
        f"The rate is set for {table.rates.size:,} intervals of "
        f"{length_of_time(table.interval, data.trace.unit)}. That takes the gaps' SCV from "
        f"{data.scv:.3g} to {time_rescaled.scv:.3g}."
    ]
    if table.shared_shape:
        notes.append("The days of the week share one shape, and each has its own level.")
    if data.rounding:
        notes.append(
            f"Each arrival was placed at random within its tick of {data.rounding.tick:g} "
            f"{data.trace.unit or 'units'}."
        )
    warnings = [*_apart_from_drift(data.cautions), *profile.warnings]
    if profile.drifts:
        warnings.append(
            DriftWarning(
                "Demand also drifts in a way that the profile does not follow. The rates are its "
                "average; model.scaled(demand=...) sets another level."
            )
        )
    fit = Fit(
        TimeVarying(table.rates, table.interval, base.model),
        f"{profile.name} profile over {base.name}",
        profile.log_likelihood(base.model) + dependence,
        # The rates have taken the place of the base's mean.
        table.parameters + base.parameters - 1,
        base.converged,
        (),
        (*notes, *profile.notes, *base.notes),
        data,
    )
    return with_cautions(fit, [*warnings, *cautions_of(base)])


def _constant(base: Fit[Any], interval: float | None) -> Fit[TimeVarying]:
    """Wrap a stationary fit to the trace itself as a `TimeVarying` with a constant rate."""
    data, trace = observations_of(base), observations_of(base).trace
    warning = (
        "The rate is constant, as no cycle was found and no drift: a stationary model will do."
    )
    if dominant_period := RateOverTime(trace, arrival_times(trace)).dominant_period():
        warning = (
            "The rate is constant, as no cycle of a day or a week was found. It seems to repeat "
            f"about every {dominant_period:.4g} {trace.unit or 'units'}; give the exact length as "
            + option("period")
            + "."
        )
    elif trace.day and trace.day / 8 < np.sum(data.values) < 1.5 * trace.day:
        warning += " That rests on one day."
    model = TimeVarying([1 / data.scale], interval or trace.day or np.sum(data.values), base.model)
    fit = replace(base, model=model, name=f"constant rate over {base.name}")
    return with_cautions(fit, [FitWarning(warning), *_apart_from_drift(cautions_of(base))])


def _apart_from_drift(cautions: Iterable[InputModelsWarning]) -> list[InputModelsWarning]:
    return [caution for caution in cautions if not isinstance(caution, DriftWarning)]


_Fitter = Callable[[PreparedArrivals], Arrivals]


def prepared_arrivals(
    data: Observations, profile: Profile | None, batch_period: float, seed: int
) -> PreparedArrivals:
    """Lay the arrivals under `profile`, or under a constant rate."""
    line = (
        profile.line if profile else Timeline(data.trace, within_ticks(data, fit_generator(seed)))
    )
    return PreparedArrivals(Calendar(line, profile, data.trace.day), batch_period, seed)


def level_candidates(data: Observations, prepared: PreparedArrivals) -> Iterator[Estimator]:
    """Yield a Cox process for each kind of overdispersion that the arrivals show."""
    profile, count = prepared.calendar.profile, data.values.size
    for key, name, model in _kinds(prepared, count, data.resampled):
        name = f"{profile.name} profile with {name}" if profile else name
        name += ", in batches" * bool(prepared.batch_period)
        fit = partial(_estimate_levels, data, prepared, name, model)
        yield Estimator(("levels", *key), name, fit, threaded=key[0] in ("slots", "regimes"))


def _estimate_levels(
    data: Observations, prepared: PreparedArrivals, name: str, model: _Fitter
) -> Fit[Any]:
    """Fit a Cox process. Its intensity is hidden, so the fit has no likelihood."""
    fit = finish(data, model(prepared), name, 0, log_likelihood=math.nan)
    if not (profile := prepared.calendar.profile):
        return fit
    fit = with_notes(fit, *profile.notes)
    return with_cautions(fit, [*_apart_from_drift(data.cautions), *profile.warnings])


def _kinds(
    prepared: PreparedArrivals, count: int, every: bool
) -> Iterator[tuple[Key, str, _Fitter]]:
    """Yield the models that the arrivals give evidence for, or `every` one for a refit."""
    if prepared.batch_period:
        yield ("independent",), "independent gaps", with_independent_gaps
        if every or time_rescaled(prepared).horizon:
            yield ("correlated",), "correlated gaps", partial(with_correlated_gaps, scores=True)
    dated = prepared.calendar.day and not prepared.calendar.line.separate
    if dated and (every or day_intensity(prepared)):
        yield ("days",), "a random level for each day", with_day_levels
    # On a long trace, the smallest slots add cost and nothing that the base does not have.
    sizes = [4**k for k in range(1, 7)]
    for size in sizes if every else [size for size in sizes if 50 < count / size < 10_000][:3]:
        if every or slot_intensity(prepared, size):
            levels = partial(with_slot_levels, size=size)
            name = f"levels for slots of {size:,} arrivals"
            yield ("slots", size), f"random {name}", levels
            yield ("regimes", size), f"switching {name}", partial(levels, regimes=True)

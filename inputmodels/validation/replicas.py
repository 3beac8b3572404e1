"""Arrivals from a time-varying model over the very times that a trace was observed."""

from inputmodels._types import Floats, Seed
from inputmodels.fitting.rate_profile import Profile
from inputmodels.models.time_varying import TimeVarying
from inputmodels.traces.timeline import Timeline


def observed_gaps(model: TimeVarying, line: Timeline, rng: Seed) -> Floats:
    return Profile(None, line, model, "").sample(model, rng=rng)  # type: ignore[arg-type]

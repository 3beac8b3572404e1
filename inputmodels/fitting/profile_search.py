"""Finding the rate profile of a trace: its period, its interval and its closures."""

from collections.abc import Sequence
from datetime import timedelta

import numpy as np

from inputmodels._checks import one_of, positive
from inputmodels._random import generators
from inputmodels._types import Floats, Ints, Seed
from inputmodels.fitting.observations import Observations
from inputmodels.fitting.rate_profile import Profile
from inputmodels.fitting.rate_table import MINUTES, MOST_CELLS, best_table, intervals
from inputmodels.traces.cycles import DAYS, find_cycle
from inputmodels.traces.stationarity import Course
from inputmodels.traces.timeline import Timeline, arrival_times, period_heads
from inputmodels.traces.trace import Trace


def find_profile(
    data: Observations,
    period: str | float | None = None,
    interval: float | None = None,
    rng: Seed = None,
) -> Profile | None:
    """The profile of a trace, or None if no `period` is given and it has no cycle or drift."""
    if period is not None:
        named = isinstance(period, str)
        period = one_of("period", period, ("day", "week")) if named else positive("period", period)
    interval = None if interval is None else positive("interval", interval)
    elapsed = _within_ticks(data, generators(0 if rng is None else rng, 1)[0])
    course = Course(data.trace, elapsed, exact=bool(data.rounding))

    def fitted(resumed: Sequence[int]) -> Profile | None:
        return _profile(data, Timeline(data.trace, elapsed, resumed), course, period, interval)

    profile = fitted([])
    if profile and (resumed := _closures(profile)).size and (without := fitted(resumed.tolist())):
        profile = without
        profile.warnings.append(_closure_warning(data.trace, resumed))
    return profile


def _within_ticks(data: Observations, rng: np.random.Generator) -> Floats:
    """The arrival times, each somewhere in the tick that its timestamp begins.

    Mapped as they are, the readings of a coarse clock would give ties and a different grid in
    each interval, which the base would take for part of the process.
    """
    times = arrival_times(data.trace)
    if not data.rounding:
        return times + data.trace.resolution / 2
    times = times + data.rounding.tick * rng.random(times.size)
    for period in np.split(times, period_heads(data.trace)[1:]):
        period.sort()
    return times


def _profile(
    data: Observations,
    line: Timeline,
    course: Course,
    period: str | float | None,
    interval: float | None,
) -> Profile | None:
    trace, day, warnings = data.trace, data.trace.day, []
    span = line.last - line.first
    if period is None or (isinstance(period, str) and not day):
        cycle = find_cycle(line)
        period, day = period or (cycle and cycle.name), cycle.day if cycle else day
    if period is None:
        # Over hours of a real clock, any change of rate is put down to the time of day.
        one_day = day and trace.clock in ("dates", "time of day") and day / 8 < span < 2 * day
        if not (course.varies() if one_day else course.drifts()) or (line.separate and not one_day):
            return None
        if not day or not (one_day or day / 8 < span <= day):
            return _single_pass(data, line, course, interval)
        period = "day"
    if isinstance(period, str):
        if period == "week" and line.separate:
            raise ValueError(
                "The periods of this trace have no dates, so their weekdays are unknown. Read it "
                'with `date`, or use period="day".'
            )
        day = day or DAYS["s"]
        if not trace.day:
            warnings.append(
                f"The trace has no unit, so a day was taken to be {day:,g} of its units, from "
                "time 0. If that is wrong, give `unit` when reading it, or `period` as a number."
            )
        what, length = period, day * (7 if period == "week" else 1)
    else:
        what, length = "cycle", period
    widths = intervals(length, day) if interval is None else _given(interval, length)
    if (line.ends - line.starts).sum() / widths[0] > 10 * MOST_CELLS:
        raise ValueError(
            f"The trace spans {span / widths[0]:.2g} intervals of {widths[0]:g}, which is too many. "
            f"Give period and interval in the trace's unit ({trace.unit or 'unknown'})."
        )
    table = best_table(line, length, widths, course.dispersion, 7 if what == "week" else 1)
    name = {"day": "daily", "week": "weekly", "cycle": "periodic"}[what]
    profile = Profile(data, line, table, name)
    profile.warnings += warnings
    if (line.ends - line.starts).sum() < 1.5 * (1 - table.unobserved) * length:
        profile.warnings.append(
            f"The profile rests on one {what}, so it cannot tell what recurs from what happened "
            f"once, and hides how much {what}s differ. Measure more {what}s if you can."
        )
    if table.unobserved:
        profile.warnings.append(
            f"{table.unobserved:.0%} of the {what} was never observed, and is taken as closed."
        )
    return profile


def _single_pass(
    data: Observations, line: Timeline, course: Course, interval: float | None
) -> Profile:
    """A profile as long as the trace, whose rate changes without being seen to repeat."""
    span, day = line.last - line.first, data.trace.day
    if interval is None:
        decades = 10 ** (np.floor(np.log10(span)) - np.arange(4))
        widths = np.outer(decades, [5, 2, 1]).ravel()
        if day and span > day / 24:
            widths = np.append(day * np.array([28, 7, 2]), day / 1440 * MINUTES)
        widths = widths[(span / 2000 < widths) & (widths < span / 2)]
        # Each interval needs a period of its own; a far longer one does for comparing them.
        longer = widths[0] * 10 * np.ceil(span / widths[0] / 10 + 0.1)
        interval = best_table(line, longer, widths, course.dispersion).interval
    elif span / interval > MOST_CELLS:
        raise ValueError(f"interval is {interval:g}, too short for a trace that spans {span:g}.")
    # Numbers that start near 0 count from the opening; others keep their place modulo the period.
    opening = 0 if 0 <= line.first < span / 2 and not day else np.floor(line.first / interval)
    period = (np.floor(line.last / interval) + 1 - opening) * interval
    profile = Profile(data, line, best_table(line, period, [interval], 1.0), "drifting")
    start = f" Use start={opening * interval:.15g} to begin as the trace does." if opening else ""
    basis = "The rate drifts, but no cycle was found. The profile rests on one stretch of time"
    if not day:
        basis = "The profile rests on one day, or whatever single stretch the trace covers"
    profile.warnings.append(
        f"{basis}, so it cannot tell what recurs from what happened once. The model repeats it "
        f"every {period:,g} {data.trace.unit or 'units'}.{start}"
    )
    return profile


def _given(interval: float, period: float) -> Floats:
    cells = period / interval
    if not 0.5 < cells <= MOST_CELLS or abs(cells - round(cells)) > 1e-6:
        raise ValueError(
            f"interval is {interval:g}, but must go into the period of {period:g} a whole number "
            f"of times, up to {MOST_CELLS:,}. Give it in the trace's unit."
        )
    return np.array([interval])


def _closures(profile: Profile) -> Ints:
    """The arrivals that end a holiday or an outage: a silence for much of a day's arrivals."""
    if profile.name not in ("daily", "weekly"):
        return profile.ends[:0]
    table, gaps = profile.table, profile.gaps
    days = 7 if profile.name == "weekly" else 1
    long = gaps > max(table.rates.sum() * table.interval / days / 3, 20)
    # In a heavy tail, such silences are only the largest of many.
    return profile.ends[long & (gaps > 3 * gaps[~long].max(initial=0))]


def _closure_warning(trace: Trace, resumed: Ints) -> str:
    def shown(time: float) -> str:
        if not (trace.origin and trace.day):
            return f"{time:,.6g}"
        return (
            f"{trace.origin + timedelta(float(trace.wall_clock(time)) / trace.day):%Y-%m-%d %H:%M}"
        )

    times = arrival_times(trace)
    listed = [f"from {shown(times[i - 1])} to {shown(times[i])}" for i in resumed[:3]]
    more = f", and {resumed.size - 3} more times" if resumed.size > 3 else ""
    return (
        f"Nobody arrived {', '.join(listed)}{more}, against the usual pattern. That was taken as "
        "a holiday or an outage and left out, so the model describes ordinary days."
    )

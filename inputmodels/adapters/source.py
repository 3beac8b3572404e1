"""A SimPy process that makes arrivals from a model or a trace."""

import itertools
import math
import numbers
from collections.abc import Callable, Generator, Iterable
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from inputmodels._checks import number, one_of, positive, whole
from inputmodels._types import Floats, Seed
from inputmodels.adapters._times import model_of_times, open_stream
from inputmodels.models.stream import Stream
from inputmodels.traces.arrays import durations

if TYPE_CHECKING:
    import simpy


def start_source(
    env: "simpy.Environment",
    gaps: Any,
    customer: Callable[[int], object],
    *,
    until: float | None = None,
    count: int | None = None,
    on_end: Literal["stop", "cycle"] | None = None,
    rng: Seed = None,
) -> "simpy.Process":
    """Start a SimPy process that waits for each gap, and then calls `customer`.

    Parameters
    ----------
    env : simpy.Environment
    gaps : model, stream, Trace, array_like or number
        A model may be a frozen SciPy distribution. A `TimeVarying` starts at `env.now` in its
        cycle. A trace is replayed in order, and a number is a constant gap.
    customer : callable
        Gets the arrival's number, from 0. If it returns a generator, that is run as a process.
    until : float, optional
        The time at which the source ends. As with `env.run`, nothing happens at that instant.
    count : int, optional
        The most arrivals to make.
    on_end : {"stop", "cycle"}, optional
        What to do when a trace runs out. Without a choice the source ends with the trace, and a
        trace too short to reach `until` or `count` is an error.
    rng : int, SeedSequence or Generator, optional
        Seeds a model.

    Returns
    -------
    simpy.Process
        Already started. Its value is the number of arrivals made, and interrupting it ends it.

    Examples
    --------
    >>> import simpy
    >>> env = simpy.Environment()
    >>> env.run(start_source(env, [1.0, 2.0], lambda number: print(number, env.now)))
    0 1.0
    1 3.0
    2
    """
    if not callable(customer):
        raise ValueError(
            f"customer must be a function of the arrival's number, not {customer!r:.80}. "
            "Write it as, for example, lambda number: visit(env)."
        )
    end = math.inf if until is None or until == math.inf else number("until", until)
    if end < env.now:
        raise ValueError(f"until is {end:g}, but must not be before env.now, {env.now:g}.")
    count = None if count is None else whole("count", count, 0)
    if on_end is not None:
        one_of("on_end", on_end, ("stop", "cycle"))

    times: Iterable[float]
    if isinstance(gaps, Stream):
        if rng is not None:
            raise ValueError("A stream is already seeded; leave out rng, or give its model.")
        times = gaps
    elif isinstance(gaps, numbers.Real):
        times = itertools.repeat(positive("A constant gap", gaps))
    elif hasattr(gaps, "__len__") or hasattr(gaps, "__fspath__"):
        times = _replay(durations(gaps), env.now, end, count, on_end)
    else:
        times = open_stream(model_of_times(gaps), rng, env.now)
    return env.process(_source(env, itertools.islice(times, count), customer, end))


def _source(
    env: "simpy.Environment", gaps: Iterable[float], customer: Callable[[int], object], end: float
) -> Generator["simpy.Event", None, int]:
    from simpy import Interrupt

    made = 0
    try:
        for gap in gaps:
            if env.now + gap >= end:
                yield env.timeout(end - env.now)
                break
            yield env.timeout(gap)
            if isinstance(visit := customer(made), Generator):
                env.process(visit)
            made += 1
    except Interrupt:
        pass
    return made


def _replay(
    gaps: Floats, now: float, end: float, count: int | None, on_end: str | None
) -> Iterable[float]:
    if on_end == "cycle":
        if count is None and not gaps.any():
            raise ValueError("Every gap is zero, so cycling would stop the clock. Give a count.")
        return itertools.cycle(gaps.tolist())
    if on_end is None and (count is not None or end < math.inf):
        last = np.cumsum(np.append(now, gaps))[-1]  # The same additions as SimPy's.
        if last < end and (count is None or count > gaps.size):
            raise ValueError(
                f"The trace runs out after {gaps.size:,} arrivals, at time {last:g}. Pass "
                'on_end="stop" to end the source with it, or on_end="cycle" to repeat it.'
            )
    return gaps.tolist()

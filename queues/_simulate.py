"""Simulate a queue, here or on an executor."""

import itertools
import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from queues._cautions import FEWEST, LONG_WAIT, MANY_LEAVE, idle, shut_or_overloaded
from queues._engines import fixed, shifts, single
from queues._experiment import MOST_WAITS_KEPT, Experiment, Replication, plan, replicate
from queues._inputs import BLOCK, Block, Sides
from queues._run import ProcessRun, Run, pool
from queues._schedule import NO_CLOCK, Schedule, Servers, mean_servers, most_servers
from queues._system import ONE_OR_OWN, Routed, inputs_of
from queues._tally import BUSY, DURATION, SERVED, EveryWait, batch_ends, pooled_measures
from queues._types import Floats, Seed
from queues.shared.checks import are_safe, check_confidence, checked_total, duration
from queues.shared.kernels import small_jobs_uncompiled

# The first few small simulations compile nothing; only a program that goes on is repaid for that.
FIRST_TRIES, SMALL = 5, 20_000
_calls = 0
# The bounds on the replications that are added to reach a precision. Fewer would now and then stop
# on a variance that is small by chance.
FIRST_REPLICATIONS, MOST_REPLICATIONS = 10, 10_000
MOST_CUSTOMERS = 10**9


def simulate(
    arrivals: Any,
    service: Any = None,
    servers: Servers | None = ONE_OR_OWN,
    capacity: int | None = None,
    customers: int | None = None,
    replications: int = 1,
    rng: Seed = None,
    engine: Literal["fast", "simpy"] = "fast",
    executor: Executor | None = None,
    *,
    patience: Any = None,
    warmup: int = 0,
    on_end: Literal["stop", "cycle"] | None = None,
    keep_waits: bool | None = None,
    precision: float | Mapping[str, float] | None = None,
    half_width: float | Mapping[str, float] | None = None,
    confidence: float = 0.95,
) -> Run:
    """Simulate a first-come-first-served queue, or the stations of a system.

    The first customer arrives after the first gap, into an empty system, and the run ends with
    the last departure. A departure goes before an arrival at the same instant. The nth arrival
    owns the nth service time and patience, even if it is not served.

    Parameters
    ----------
    arrivals, service : number, array_like or model
        The gaps between arrivals, and the service times. A number is a constant, and a trace is
        replayed in order. A model is a SciPy distribution, or has `stream(rng=...)` and
        `mean()`. In place of both, give a `Log`, a `Workload` or a `System` as `arrivals`. A log
        is replayed on its own clock, from its first arrival; the others are drawn from time 0.
    servers : int or Schedule
        `math.inf` means no limit. By default one, or a system's own stations. Given with a system,
        they make a plain queue in place of its stations; `system.staffed` changes only the staff.
    capacity : int, optional
        Places in the system, counting those in service. An arrival that finds none is lost.
    customers : int, optional
        Arrivals in each replication, counting the warm-up. The default is the length of the
        log or arrivals trace, or else of the service trace, or else 100,000. If those are
        fewer than 100 cycles of the arrivals, they are raised to whole cycles.
    replications : int
        Independent runs to pool. Each replays a trace from its beginning.
    rng : int, SeedSequence or Generator, optional
        Arrivals, service and patience each draw on a stream of their own.
    engine : {"fast", "simpy"}
        Both give each customer the same wait.
    executor : concurrent.futures.Executor, optional
        Runs the replications, and has no effect on the result.
    patience : number, array_like or model, optional
        How long each customer will wait. One whose service has not begun by then abandons. It
        takes the place of the patience of a system's only station.
    warmup : int
        Customers at the start of each replication that the measures leave out.
    on_end : {"stop", "cycle"}, optional
        What to do if a trace is shorter than the run. Without a choice, that is an error.
    keep_waits : bool, optional
        Whether to keep `Run.waits`; by default, up to 10 million customers in all. Without them
        memory does not grow with the run, and quantiles are rounded by at most 0.1%.
    precision, half_width : float or dict, optional
        Add replications until the mean wait's interval reaches no further to each side than this
        share of it, or this much time. A dict sets it for any measures, by name. Waits are then
        kept only if asked for.
    confidence : float
        Of those intervals.

    Returns
    -------
    Run
        For a system of several steps it also has `mean_throughput_time` and `waits_by_station`.

    Warns
    -----
    RuntimeWarning
        If the queue is unstable, if replications are asked of inputs that are not random, if a
        model's or a schedule's unit is not that of the other times, or if the precision is out of
        reach. For a log or a workload, also if it is shut or overloaded at some times of day.

    Examples
    --------
    >>> simulate([1, 1, 1, 9], 2).waits
    array([0., 1., 2., 0.])
    """
    wanted = _as_precision(precision, half_width, confidence)
    is_bare = capacity is customers is executor is on_end is keep_waits is wanted is None
    is_default = type(replications) is int and (replications, warmup, engine) == (1, 0, "fast")
    is_warm = _calls >= FIRST_TRIES
    given = 1 if servers is ONE_OR_OWN else servers
    is_simple = is_bare and is_default and is_warm
    if is_simple and (run := plain_replay(arrivals, service, given, patience)):
        return run
    experiment = plan(
        inputs_of(arrivals, service, patience, servers),
        servers=given,
        capacity=capacity,
        customers=customers,
        replications=replications,
        rng=rng,
        engine=engine,
        warmup=warmup,
        on_end=on_end,
        keep_waits=bool(keep_waits) if wanted else keep_waits,
    )
    if wanted:
        return _cautioned(_replicate_to_precision(experiment, wanted, executor), experiment)
    return _cautioned(execute([experiment], executor)[0], experiment)


def _cautioned(run: Run, experiment: Experiment) -> Run:
    """Add the signs that the queue given does not suit a log's or a workload's hours."""
    inputs, first = experiment.inputs, run._parts[0]
    has_hours = inputs.clock.day and not isinstance(inputs, Sides | Routed)
    if not has_hours or run._measured < FEWEST or run.servers == math.inf:
        return run
    alarms, totals = [], first.tally.summed()
    if first.records is not None and not experiment.alarms:
        is_congested = (
            run.mean_wait * totals[SERVED] > LONG_WAIT * totals[BUSY]
            or run.abandon_probability + run.loss_probability > MANY_LEAVE
        )
        erlangs = run.load * mean_servers(run.servers)
        alarms = shut_or_overloaded(
            first.records.arrivals, run.servers, inputs.clock, erlangs, is_congested
        )
    for alarm in alarms:
        warnings.warn(alarm, RuntimeWarning, stacklevel=3)
    peak = max(len(part.tally.occupancy) for part in run._parts) - 1
    notes = (*alarms, *idle(peak, most_servers(run.servers)))
    return replace(run, _notes=run._notes + notes) if notes else run


def execute(experiments: Sequence[Experiment], executor: Executor | None) -> list[Run]:
    """Run every replication of every experiment, and pool each one's in a fixed order."""
    _emit_warnings(experiments)
    jobs = [(each, number) for each in experiments for number in range(each.replications)]
    with small_jobs_uncompiled() if _is_a_first_try(jobs) else nullcontext():
        parts = _replicated(jobs, executor)
        return [pool(each, [*itertools.islice(parts, each.replications)]) for each in experiments]


def plain_replay(gaps: Any, service: Any, servers: Any, patience: Any = None) -> Run | None:
    """Simulate a short array without planning, or return None if it needs a note or a warning."""
    has_shifts = type(servers) is Schedule and servers.unit is None
    if not (_is_plain(gaps) and (has_shifts or (type(servers) is int and 0 < servers <= BLOCK))):
        return None
    span, count = checked_total("arrivals", gaps), len(gaps)
    if (times := _for_each(service, count)) is None:
        return None
    work = float(service) if times is not service else checked_total("service", times) / count
    if (limits := _for_each(patience, count)) is None and patience is not None:
        return None
    if limits is not None and not are_safe(limits):
        return None
    limit = mean_servers(servers) * (span / count)
    if not work < (0.999 if limits is None else 10) * limit:
        return None
    if has_shifts and span / count > 10 * servers.interval:  # Planning refuses too fine a one.
        return None
    engine = shifts if has_shifts or limits is not None else single if servers == 1 else fixed
    recorder, block = EveryWait(count, 0), Block(gaps, times, None, limits)
    tally = engine.run([block], servers, None, batch_ends(count, 0), recorder, 0.0)
    if (totals := tally.summed().tolist())[DURATION] == np.inf:
        return None
    # A frozen class sets its fields one by one, which would take a tenth of a short run.
    run = object.__new__(Run)
    vars(run).update(
        pooled_measures(totals, servers), load=work / limit, servers=servers, capacity=None,
        customers=count, warmup=0, replications=1, _impatient=limits is not None,
        _notes=(), _parts=[Replication(tally, *recorder.finish())], _clock=NO_CLOCK,
    )  # fmt: skip
    return run


def _for_each(times: Any, count: int) -> Floats | None:
    """Return a time for each customer, if `times` is a plain array of them or a constant."""
    if isinstance(times, float) and times >= 0:
        each = np.empty(count)
        each.fill(times)
        return each
    return times if _is_plain(times) and len(times) == count else None


def _is_plain(times: Any) -> bool:
    is_floats = type(times) is np.ndarray and times.dtype == np.float64
    return is_floats and times.ndim == 1 and 0 < len(times) <= BLOCK


def _is_a_first_try(jobs: Sequence[tuple[Experiment, int]]) -> bool:
    global _calls
    _calls += 1
    return _calls <= FIRST_TRIES and len(jobs) * jobs[0][0].customers <= SMALL


@dataclass(frozen=True)
class Precision:
    """The widest half-widths allowed: as shares of their measures, and in their units."""

    relative: dict[str, float]
    absolute: dict[str, float]
    confidence: float

    def needed(self, run: Run) -> float:
        """Return the replications that would do, if the variance is as in `run`."""
        halves = run._half_widths(self.confidence)
        if unknown := (self.relative | self.absolute).keys() - halves.keys():
            raise ValueError(f"Only a system of several steps has a {min(unknown)}; leave it out.")
        widest = [(name, share * getattr(run, name)) for name, share in self.relative.items()]
        # A measure that is undefined, or was 0 every time, has no interval to narrow.
        excess = [
            halves[name] / width if width else math.inf
            for name, width in (*widest, *self.absolute.items())
            if halves[name] > 0
        ]
        worst = max(excess, default=0.0)
        return run.replications * worst * worst


def _as_precision(relative: Any, absolute: Any, confidence: float) -> Precision | None:
    check_confidence(confidence)
    if relative is None and absolute is None:
        return None
    shares, widths = _by_measure("precision", relative), _by_measure("half_width", absolute)
    if (largest := max(shares.values(), default=0)) >= 1:
        raise ValueError(f"precision is {largest:g}; give a share of the measure, such as 0.05.")
    return Precision(shares, widths, confidence)


def _by_measure(name: str, given: Any) -> dict[str, float]:
    if given is None:
        return {}
    widths = given if isinstance(given, Mapping) else {"mean_wait": given}
    known = ProcessRun._labels
    if not widths or widths.keys() - known.keys():
        raise ValueError(f"{name} names {list(widths)}; choose from {', '.join(known)}.")
    return {measure: duration(name, width) for measure, width in widths.items()}


def _replicate_to_precision(
    experiment: Experiment, wanted: Precision, executor: Executor | None
) -> Run:
    if not experiment.inputs.random:
        raise ValueError(
            "No input is random, so replications cannot narrow an interval; fit a model to the "
            "data, or leave out precision and half_width."
        )
    _emit_warnings([experiment])
    budget = MOST_WAITS_KEPT if experiment.keep_waits else MOST_CUSTOMERS
    most = min(MOST_REPLICATIONS, max(budget // experiment.customers, 2))
    count = max(experiment.replications, min(FIRST_REPLICATIONS, most))
    parts: list[Replication] = []
    while True:
        # Any more than one tells a replication to sum its batches.
        several = replace(experiment, replications=count)
        parts += _replicated([(several, number) for number in range(len(parts), count)], executor)
        run = pool(several, parts)
        if (needed := wanted.needed(run)) <= count:
            return run
        if count >= most or needed > 10 * most:
            alarm = (
                f"The intervals are wider than asked: that would take about {needed:.2g} "
                f"replications, and at most {most:,} of this length are added. Ask for less, or "
                "set replications yourself."
            )
            warnings.warn(alarm, RuntimeWarning, stacklevel=3)
            return replace(run, _notes=(*run._notes, alarm))
        count = min(math.ceil(1.05 * needed), 4 * count, most)


def _emit_warnings(experiments: Sequence[Experiment]) -> None:
    for alarm in dict.fromkeys(alarm for each in experiments for alarm in each.alarms):
        warnings.warn(alarm, RuntimeWarning, stacklevel=4)


def _replicated(
    jobs: Sequence[tuple[Experiment, int]], executor: Executor | None
) -> Iterator[Replication]:
    if executor is None:
        return (replicate(*job) for job in jobs)
    if not hasattr(executor, "submit"):
        raise ValueError(f"executor is {executor!r}; give a concurrent.futures.Executor.")
    futures = [executor.submit(replicate, *job) for job in jobs]
    try:
        return iter([future.result() for future in futures])
    except BaseException:
        for future in futures:
            future.cancel()
        raise

"""One series and its models are run through a queue that supplies the other input."""

import functools
import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, TypeGuard

import numpy as np

import queues
from inputmodels._checks import one_of
from inputmodels._types import Floats, Seed
from inputmodels.diagnostics.dependence import Dependence
from inputmodels.fitting.classical.fit import estimate_empirical
from inputmodels.fitting.observations import Observations
from inputmodels.fitting.time_varying.profile import level_spans
from inputmodels.models.empirical import Empirical
from inputmodels.models.model import Model, stretched
from inputmodels.models.modulated import Modulated
from inputmodels.models.stationary import Stationary
from inputmodels.models.time_varying import TimeVarying
from inputmodels.problems.queue import Line, checked_loads, loads_that_delay
from inputmodels.selection import thresholds
from inputmodels.selection.checks import PredictiveChecks, check_runs, excerpt, shares_by_clock
from inputmodels.selection.comparison import Comparison, each_run
from inputmodels.selection.protocol import Servers
from inputmodels.traces.timeline import Timeline, arrival_times, cumulative_times, period_starts
from inputmodels.traces.trace import Trace
from queues.shared.moved import renaming
from queues.shared.waits import mean_waits

Drawn = tuple[Floats | None, Floats]
"""A run has the times of its arrivals, if the model follows the clock, and its values."""
Kept = dict[int, Any]

PATH_CUSTOMERS, MOST_PATHS = 4000, 32
ROLES = ("arrivals", "service", "count")
LOADS = (0.5, 0.7, 0.8, 0.9)
# No seed that a user would type: synthetic service times from it would mirror the arrivals.
_ARRIVALS = 0x5EED_A881_7A15_0F_7E57_C0DE
_GAPS = re.compile(
    r"inter.?arr|between|zwischen|headway|since.?(last|prev)|(?<![a-z])(iat|gaps?)(?![a-z])"
)
_SERVICE = re.compile(
    r"servi[cz]|serving|ser_|handl|talk|process|duration|latency|bytes|size|dauer|durée|duraci"
    r"|bedien|treatment|consult|repair|surgery|procedure|(?<!interval.)length|elapsed|turnaround|dwell|sojourn"
    r"|(run|job|task|call|work|response|cycle|wrap.?up|set.?up).?time"
    r"|(?<![a-z])(taken|took|spent|stays?|los|aht|(un)?loading|exam|examination)(?![a-z])"
)
_WAITS = re.compile(r"wait|warte|patience|abandon|delay|(?<![a-z])hold|queu(e|ing).?time|in.queue")


@dataclass(frozen=True)
class Scenario(Line):
    """A scenario is a line at several loads, with the data as its arrivals or its service.

    Arrivals meet constant service times. Service times meet Poisson arrivals, the same ones in
    every run, so that runs differ by the data alone. So do counts, as the work that a batch brings.
    Under a schedule, the rate of those arrivals follows the servers.
    """

    role: str
    loads: tuple[float, ...]
    guessed: bool
    """Whether the role was not given."""
    delayed: tuple[float, ...] = ()
    """The share of arrivals that each load delays, if that is how the loads were set."""
    clock: tuple[Floats, Floats] | None = field(default=None, compare=False)
    """For arrivals under a schedule: when each gap begins, among the gaps and on the clock."""

    @classmethod
    def of(
        cls,
        trace: Trace,
        role: str | None,
        servers: Servers | None,
        capacity: int | None,
        load: float | Sequence[float] | None,
        patience: Any = None,
    ) -> "Scenario":
        """Check the user's options. Durations with a name such as "service" are service times."""
        chosen = one_of(
            "role", (role_by_name(trace) or "arrivals") if role is None else role, ROLES
        )
        line = Line.checked(servers, capacity, patience, trace.unit)
        if chosen == "count" and not line.plain:
            raise ValueError("Whole numbers have no unit of time; leave out schedule and patience.")
        limit = 1 if line.capacity is None and line.patience is None else np.inf
        loads = checked_loads(LOADS if load is None else load, limit)
        clock = _clock_of(trace) if line.schedule and chosen == "arrivals" else None
        return cls(role=chosen, loads=loads, guessed=role is None, clock=clock, **line.rules())

    def at_usual_delays(self, gaps: Floats) -> "Scenario":
        """Return the scenario at the loads that delay usual shares of these arrivals, as for a log.

        Under nights and peaks, a mean load of a half can mean waits of hours.
        """
        mean, times = gaps.mean(), self._on_clock(np.cumsum(gaps[:1_000_000]))
        service = np.full(times.size, mean * self.mean_servers)
        found = loads_that_delay(functools.partial(self.share_delayed, times, service))
        loads = tuple(float(f"{load:.2g}" if load < 0.3 else f"{load:.3g}") for load in found)
        return replace(self, loads=loads, delayed=thresholds.DELAYED_SHARES)

    @property
    def name(self) -> str:
        """Return the queue in Kendall's notation."""
        return f"{'G/D' if self.role == 'arrivals' else 'M/G'}/{self.kendall}"

    def floors(self, mean: float, count: int) -> Floats:
        """Return, for each load and measure, a size below which differences do not count."""
        return self.floors_for((self._means(mean, load)[1] for load in self.loads), count)

    def measure(self, values: Floats, mean: float, times: Floats | None = None) -> Floats:
        """Return the measures at each load, for `values` rescaled to `mean`.

        Under a schedule, arrivals whose `times` are known come just then.
        """
        if self.servers == 1 and self.capacity is None and self.plain:
            # Scaling the other side to the values saves a pass over them.
            own, loads = values.mean() or 1.0, np.array(self.loads)
            if self.role == "arrivals":
                waits = mean_waits(values[None], np.ones(1), loads * own) / own
            else:
                waits = mean_waits(_poisson_gaps(values.size), values, loads / own)
            return (waits * [self._means(mean, load)[0] for load in self.loads])[:, None]
        runs = (self._customers(values, mean, load, times) for load in self.loads)
        return np.array([self.measured(*run, 1.0) for run in runs])

    def run(self, values: Floats, mean: float, load: float) -> queues.Run:
        """Simulate `values` in full, rescaled to `mean`, at one load."""
        times, service = self._customers(values, mean, load)
        return self.simulated(times[: values.size], service[: values.size], self.capacity)

    def _means(self, mean: float, load: float) -> tuple[float, float]:
        """Return the mean gap and the mean service time."""
        work = load * self.mean_servers
        return (mean, mean * work) if self.role == "arrivals" else (mean / work, mean)

    def _sides(self, values: Floats) -> tuple[Floats, Floats]:
        """Return gaps, a row for each path of arrivals, and service times; all with mean 1."""
        own = values / (values.mean() or math.inf)
        if self.role == "arrivals":
            return own[None], np.ones(1)
        return _poisson_gaps(values.size), own

    def _customers(
        self, values: Floats, mean: float, load: float, times: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """Return the arrivals and service times of one path after another."""
        (gaps, services), (gap, service) = self._sides(values), self._means(mean, load)
        if not self.schedule or times is None or not times.size:
            # Between two paths there is time to serve everybody.
            pauses = 2 * values.size * (gap + service) * np.arange(len(gaps))
            times = self._on_clock((gap * gaps.cumsum(axis=1) + pauses[:, None]).ravel())
        return times, service * np.tile(services, times.size // services.size)

    def _on_clock(self, elapsed: Floats) -> Floats:
        """Lay arrivals over the hours of the trace, and Poisson ones over the staffed ones."""
        if not self.schedule:
            return elapsed
        if self.clock:
            begun, wall = self.clock
            return elapsed + (wall - begun)[np.searchsorted(begun, elapsed, side="right") - 1]
        servers, interval = self.schedule.servers, self.schedule.interval
        laps, rest = np.divmod(elapsed, self.schedule.period)
        worked = np.append(0, np.cumsum(servers)) * interval / self.mean_servers
        return laps * self.schedule.period + np.interp(
            rest, worked, interval * np.arange(worked.size)
        )


def role_by_name(trace: Trace, *, waits: str | None = "service") -> str | None:
    """Return the role that the trace's column, or else its file, is named for.

    `waits` is the role of a name such as "Wait": no gap, but patience if some were cut short.
    """
    if trace.kind != "durations":
        return "arrivals"
    name = trace.name or re.split(r"[/\\]", trace.source or "")[-1]
    name = re.sub("(?<=[a-z])(?=[A-Z])", " ", name).casefold()
    roles = ((_GAPS, "arrivals"), (_WAITS, waits), (_SERVICE, "service"))
    return next((role for pattern, role in roles if pattern.search(name)), None)


def role_note(role: str, *, countable: bool = False) -> str:
    """Say which `role` was guessed, and how to set another."""
    taken, other = "gaps between arrivals", "service"
    if role == "service":
        taken, other = "service times", "arrivals"
    other += ", or to count for numbers of things" * countable
    return f"The values were taken as {taken}; if they are not, set role to {other}."


def _clock_of(trace: Trace) -> tuple[Floats, Floats]:
    wall = np.delete(trace.wall_clock(arrival_times(trace))[:-1], period_starts(trace)[1:] - 1)
    return cumulative_times(trace.values)[:-1], wall


@functools.lru_cache(maxsize=2)
def _poisson_gaps(count: int) -> Floats:
    """Draw several paths for a short trace, as the luck of one could hide a wrong model."""
    paths = int(np.clip(PATH_CUSTOMERS // count, 1, MOST_PATHS))
    gaps = np.random.default_rng(_ARRIVALS).standard_exponential((paths, count))
    return gaps / gaps.mean(axis=1, keepdims=True)


@dataclass(frozen=True)
class SeriesSimulator:
    """This simulator runs models through the queue of one trace, with one seed for run k."""

    data: Observations
    scenario: Scenario
    seed: int
    line: Timeline | None = None
    """When the trace was observed, if a fit has found closures in it."""

    def compare(
        self, model: Model, runs: range, size: int | None = None, kept: Kept | None = None
    ) -> Comparison:
        """Run the model beside the trace. A stationary one may draw another `size` of sample.

        `kept` gets what the checks need of the runs whose numbers it has.
        """

        def one(number: int) -> tuple[Floats, float]:
            times, values = self.run(model, number, size)
            if kept and number in kept:
                kept[number] = self._for_checks(times, values)
            times, values = self._recorded(model, times, values)
            return self.scenario.measure(values, self.data.scale, times), float(values.mean())

        measures, means = each_run(one, runs, self.data.values.size)
        floors = self.scenario.floors(self.data.scale, self.data.values.size)
        return Comparison(self._trace, measures, means, floors)

    def replica(self, model: Model, number: int) -> Floats:
        """Draw what the trace could have been under `model`: as long, and rounded alike."""
        return self._recorded(model, *self.run(model, number))[1]

    def _recorded(self, model: Model, times: Floats | None, values: Floats) -> Drawn:
        if self.data.few_ticks or isinstance(getattr(model, "marginal", model), Empirical):
            return times, values
        if self.scenario.schedule and times is not None and (rounding := self.data.rounding):
            times = np.floor(times / rounding.tick + 1e-6) * rounding.tick
        return times, self.as_read(values)

    def run(self, model: Model, number: int, size: int | None = None) -> Drawn:
        """Draw the times of the arrivals if the model follows the clock, and the exact values."""
        rng = np.random.SeedSequence([self.seed, number])
        if follows_clock(model):
            return observed_arrivals(model, self.timeline, rng)
        return None, model.sample(size or self.data.values.size, rng=rng)

    def test(self, model: Model, runs: range) -> tuple[Comparison, Callable[[], PredictiveChecks]]:
        """Compare the model, and return that with a function that makes its checks once.

        On a long trace, the first `runs` serve the checks too.
        """
        numbers = check_runs(size := self.data.values.size)
        kept: Kept = dict.fromkeys(runs[: len(numbers)] if size > thresholds.LONG_SERIES else ())
        comparison = self.compare(model, runs, kept=kept)
        own = (self._for_checks(*self.run(model, number)) for number in numbers)
        return comparison, partial(self._checks, model, kept.values() or own)

    def _for_checks(self, times: Floats | None, values: Floats) -> Drawn:
        return times, excerpt(self.as_read(values))

    def _checks(self, model: Model, drawn: Iterable[Drawn]) -> PredictiveChecks:
        """Set the trace beside runs of the model, also by the clock if the model has one."""
        runs: list[Floats] = []
        shares: list[Floats] = []
        for times, values in drawn:
            runs.append(values)
            if times is not None and isinstance(model, TimeVarying):
                line, day = self.timeline, self.data.trace.day
                daily = day and model.period == day and not line.separate
                days = 7 if daily and line.last - line.first > 7 * model.period else 1
                clock = partial(shares_by_clock, period=model.period * days, day=day)
                shares += [*([] if shares else [clock(line.times)]), clock(times)]
        return PredictiveChecks(excerpt(self.data.values), runs, shares)

    def as_read(self, values: Floats) -> Floats:
        """Round values as the trace's clock would."""
        if not (rounding := self.data.rounding):
            return values
        ticks = rounding.in_ticks(values)
        ticks = (
            np.diff(np.floor(np.cumsum(ticks) + 1e-6), prepend=0)
            if rounding.twice
            else np.rint(ticks)
        )
        return rounding.at(ticks) if ticks.any() else values

    @cached_property
    def timeline(self) -> Timeline:
        return self.line or Timeline(self.data.trace, arrival_times(self.data.trace))

    @cached_property
    def _trace(self) -> Floats:
        times = self.timeline.times if self.scenario.clock else None
        return self.scenario.measure(self.data.values, self.data.scale, times)


class ModelStatistics:
    """These statistics describe a model's distribution and autocorrelation.

    A time-varying model has neither, so those of its gaps over the trace's own hours stand in.
    """

    __setstate__ = renaming(bench="simulator", beside="simulator")

    def __init__(self, model: Model, simulator: SeriesSimulator) -> None:
        self.model, self.simulator, self.data = model, simulator, simulator.data

    @cached_property
    def marginal(self) -> Stationary:
        if isinstance(self.model, Stationary):
            return getattr(self.model, "marginal", self.model)
        return estimate_empirical(Observations(np.concatenate(self._replicas), resolution=0)).model

    def acf(self, lags: int, *, scores: bool = False) -> Floats:
        """Return the autocorrelation at lags 1 to `lags`; NaN without a finite variance."""
        if isinstance(self.model, Stationary) and self.model.independent:
            return np.zeros(lags)
        if scores or not isinstance(self.model, Stationary):
            return np.mean([Dependence(x).acf(lags, scores=scores) for x in self._replicas], axis=0)
        if not np.isfinite(self.moments[1]):
            return np.full(lags, np.nan)
        return self.model.acf(np.arange(1, lags + 1))

    @cached_property
    def moments(self) -> tuple[float, float, float]:
        """Return the mean, the SCV, and the third moment over the cubed mean."""
        mean = self.marginal.mean()
        unitless = stretched(self.marginal, 1 / mean)
        return mean, unitless.var(), unitless.moment(3)

    @cached_property
    def acf_error(self) -> float:
        """Return the RMS difference from the trace's autocorrelation over the first 100 lags."""
        lags = int(np.clip(self.data.values.size // 4, 1, 100))
        return float(np.sqrt(np.mean((self.acf(lags) - self.data.dependence.acf(lags)) ** 2)))

    @cached_property
    def ks(self) -> float:
        """Return the Kolmogorov–Smirnov distance, between readings if the trace is rounded."""
        values, counts = self.data.distinct
        after = np.cumsum(counts) / counts.sum()
        before = np.append(0.0, after[:-1])

        def distances(chosen: np.ndarray) -> tuple[Floats, Floats]:
            upper, lower = self.readings(values[chosen])
            return np.maximum(after[chosen] - upper, lower - before[chosen]), upper

        # Both functions rise, so a coarse pass shows which stretches could hold the maximum.
        marks = np.unique(np.linspace(0, values.size - 1, 2000).astype(np.int64))
        found, cdf = distances(marks)
        bounds = np.maximum(after[marks[1:]] - cdf[:-1], cdf[1:] - after[marks[:-1]])
        open_ones = np.flatnonzero(np.repeat(bounds > found.max(), np.diff(marks)))
        return float(max(found.max(), distances(open_ones)[0].max(initial=0)))

    def readings(self, values: Floats) -> tuple[Floats, Floats]:
        """Return the model's probability of a reading of at most, and of less than, each value."""
        cdf: Callable[[Floats], Floats] = self.marginal.cdf
        rounding = self.data.rounding
        if not rounding or isinstance(self.marginal, Empirical):
            return cdf(values * (1 + 1e-12)), cdf(values * (1 - 1e-12) - 1e-300)
        edges = rounding.moved(values[:, None], rounding.upper_edges)
        return cdf(edges).mean(axis=1), cdf(rounding.moved(edges, -1)).mean(axis=1)

    @cached_property
    def _replicas(self) -> list[Floats]:
        count = int(np.clip(200_000 // self.data.values.size, 1, 20))
        return [self.simulator.replica(self.model, number) for number in range(count)]


def observed_arrivals(model: TimeVarying, line: Timeline, rng: Seed) -> tuple[Floats, Floats]:
    """Draw arrivals while the trace was observed, and their gaps within each such period."""
    lows, bounds = level_spans(line, model)
    if not line.times.size / 50 < bounds[-1] < 50 * line.times.size:
        raise ValueError(
            f"The model expects {bounds[-1]:,.3g} arrivals while this trace was observed, and the "
            f"trace has {line.times.size:,}. Check that both have the same unit and clock."
        )
    if isinstance(model, Modulated):
        times, spans = _on_own_clock(model, line, rng)
    else:
        levels = arrivals_until(TimeVarying([1.0], 1.0, model.base), 0.0, bounds[-1], rng)
        spans = np.searchsorted(bounds, levels, side="right") - 1
        edges = model.interval * np.arange(model.rates.size + 1)
        before = model.expected_count(edges)
        cycles, rest = np.divmod(levels + (lows - bounds[:-1])[spans], before[-1])
        times = cycles * model.period + np.interp(rest, before, edges)
    gaps = np.maximum(np.diff(times - line.shifts[spans]), 0)[np.diff(line.periods[spans]) == 0]
    # A very bursty run may see no two arrivals; it has then seen one gap, as long as the trace.
    return times, gaps if gaps.any() else np.array([line.last - line.first])


def _on_own_clock(model: Modulated, line: Timeline, rng: Seed) -> tuple[Floats, np.ndarray]:
    """Lay the observed spans one after another on the real clock, as levels and batches need."""
    period = model.period if model.rates.size > 1 else model.tick or model.mean()
    room = np.append(0.0, line.ends[:-1] - line.starts[1:])
    moves = period * np.cumsum(np.ceil(room / period - 1e-9))
    starts, ends = line.starts + moves, line.ends + moves
    times = arrivals_until(model, starts[0], ends[-1], rng)
    spans = np.maximum(np.searchsorted(starts, times, side="right") - 1, 0)
    inside = times < ends[spans]
    return (times - moves[spans])[inside], spans[inside]


def arrivals_until(model: TimeVarying, start: float, end: float, rng: Seed) -> Floats:
    """Draw the times of one run's arrivals."""
    stream, blocks, reached = model.stream(rng=rng, start=start), [], start
    while reached <= end:
        size = int(1.05 * (end - reached) / model.mean()) + 64
        blocks.append(reached + np.cumsum(stream.take(size)))
        reached = blocks[-1][-1]
    times = np.concatenate(blocks)
    return times[times < end]


def follows_clock(model: object) -> TypeGuard[TimeVarying]:
    """Return whether its rate follows the clock, as random levels over a constant do not."""
    return isinstance(model, TimeVarying) and not (
        isinstance(model, Modulated) and model.rates.size == 1
    )

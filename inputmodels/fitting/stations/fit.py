"""Calibrating a station: its parameters are set so that the replayed waits match the recorded.

Every replay uses the same random numbers, so the match is a smooth function of the parameters.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy.optimize import brentq

from inputmodels._types import Floats, Ints
from inputmodels.fitting.estimators import Estimator, Key
from inputmodels.fitting.stations.durations import fit_by_class
from inputmodels.fitting.stations.record import QueueRecord, WaitMeasures
from inputmodels.fitting.stations.rota import FEWEST_FOR_SHIFTS, Occupancy, Rota
from inputmodels.models.markov import normalised
from inputmodels.models.model import replaced
from inputmodels.models.station import (
    Station,
    WaitingSampler,
    drawn_staff,
    station_levels,
    times_as_long,
)
from inputmodels.traces.trace import detect_resolution
from queues import Schedule
from queues.shared.network import Steps, serve

# The keys of the three kinds of station.
DELAY: Key = ("delay",)
WHOLE: Key = ("whole",)
RANDOM: Key = ("random",)
SIGNIFICANT = 2.6
"""A one-sided z at 0.5%, for the signs of queueing and of overtaking."""
MOST_REPLAYED, ENOUGH_REPLAYED = 100_000, 30_000
"""A longer log is calibrated on stretches of it, and a shorter one on several replays."""
MOST_PRIORITIES = 16
PARTS_OF_DAY = 12
RESPONSES, VARIATIONS = (0.1, 0.25, 0.5, 1.0), (0.1, 0.2, 0.35)
WORTH_A_PARAMETER = 0.02
"""The fall in the log wait error for which a response or a variation is kept."""
SAME_PEOPLE = 0.9
"""From this ratio of capacity to people seen, the rest is put down to changes of shift."""


class Replay:
    """Puts a record's customers through stations, on common random numbers."""

    def __init__(self, record: QueueRecord, seed: int, target: float | None = None) -> None:
        if len(record) > MOST_REPLAYED:
            firsts = np.linspace(0, len(record) - MOST_REPLAYED // 4, 4).astype(np.int64)
            record = record.part((firsts[:, None] + np.arange(MOST_REPLAYED // 4)).ravel())
        self.record, self.seed, self.measures = record, seed, WaitMeasures(record, target)
        self.runs = range(int(np.clip(ENOUGH_REPLAYED // len(record), 1, 8)))
        self._drawn: dict[tuple[Any, ...], Steps] = {}

    def run(self, station: Station, number: int) -> tuple[Floats, np.ndarray, Floats]:
        """Return each customer's wait, whether they gave up, and their delay."""
        record, (first, last) = self.record, self.record.times[[0, -1]]
        key = (number, replaced(station, servers=1, **_NO_CAPACITY))
        if key not in self._drawn:
            if len(self._drawn) * len(record) > 4 * MOST_REPLAYED:
                self._drawn.clear()
            sampler = WaitingSampler(station, record.labels, [self.seed, 0, number])
            delay, patience, priority = sampler.draw(record.classes, record.priority)
            if record.unseen is not None:
                delay[record.unseen], patience[record.unseen] = 0, np.inf
                priority = (priority + 1) * ~record.unseen
            rows = np.arange(len(record) + 1)
            self._drawn[key] = Steps(rows, 0 * rows[1:], delay, record.service, patience, priority)
        steps, staff = self._drawn[key], drawn_staff(station, first, last, [self.seed, 1, number])
        return *serve(record.times, steps, [staff])[1:], steps.delay

    def figures(self, station: Station, runs: range) -> Floats:
        """Return the measures of each run."""
        rows, measures = (
            slice(None) if self.record.known.all() else self.record.known,
            self.measures,
        )
        outcomes = (self.run(station, number)[:2] for number in runs)
        return np.array([measures.of(measures.cells[rows], w[rows], a[rows]) for w, a in outcomes])

    def misfit(self, station: Station) -> tuple[float, float]:
        """Return how far the waits are too long on the whole, and how far off, as logarithms."""
        figures, measures = np.median(self.figures(station, self.runs), axis=0), self.measures
        ratios, floor = measures.log_ratios(figures), measures.floors[-1]
        late = math.log((1 - figures[-1] + 5 * floor) / (1 - measures.recorded[-1] + 5 * floor))
        # The mean wait and the service level are what planners ask for first.
        excess = (ratios[0] + late + ratios @ measures.weights) / 3
        return float(excess), measures.log_error(figures) + abs(late) / 6

    def queueing_share(self, station: Station) -> float:
        """Return the share of the replayed wait that is queueing and not delay."""
        waits, _, delay = self.run(station, 0)
        return float(1 - np.minimum(delay, waits).sum() / waits.sum()) if waits.any() else 1.0


_NO_CAPACITY = {
    "wrap_up": 0,
    "availability": 1,
    "response": 0,
    "adjustments": (),
    "variation": 0,
    "time_constant": 0,
}


class StationFit:
    """The fits of one record. What the user's `known` station states is kept."""

    def __init__(
        self,
        record: QueueRecord,
        seed: int,
        known: Station | None = None,
        target: float | None = None,
    ) -> None:
        self.record, self.known, self.replay = record, known, Replay(record, seed, target)

    def estimators(self) -> Iterator[Estimator]:
        """Yield the kinds of station, from the simplest on. Each fits any `StationFit`."""
        known, record = self.known, self.record
        if not known or known.queues:
            objection = (
                "" if known or self.shows_queueing else "Waits do not grow with the number present."
            )
            label = "your servers" if known else "whole servers"
            yield Estimator(WHOLE, f"a queue with {label}", StationFit.whole, objection)
            if len(record) < FEWEST_FOR_SHIFTS:
                objection = objection or "The log is too short to show how the capacity varies."
            yield Estimator(
                RANDOM, "a queue whose effective capacity varies", StationFit.random, objection
            )
        # On a short log a delay, which copies the waits, could beat the true queue by chance.
        evident = record.hands_over and len(record) < FEWEST_FOR_SHIFTS
        if not known.queues if known else np.nanmax(record.waits) and not evident:
            yield Estimator(DELAY, "a delay that is no queue", StationFit.delay_only)

    @cached_property
    def shows_queueing(self) -> bool:
        """Whether waits grow with the number present. So they may where nobody has waited yet."""
        record = self.record
        z = record.congestion_effect * math.sqrt(np.count_nonzero(record.known))
        return z > SIGNIFICANT or record.hands_over or np.mean(record.waits[record.known] > 0) < 0.1

    def delay_only(self) -> Station:
        """Keep the waits as they were recorded, for each class, with no queue."""
        delay = self._kept("delay") or self._delay(self.record.known)
        return Station(math.inf, patience=self._patience, delay=delay, unexplained=not self.known)

    def whole(self) -> Station:
        """Fit a whole number of servers who are always there, and calibrate their wrap-up."""
        service, occupancy = float(self.record.service.mean()), self._occupancy
        first = 0.0 if self.record.hands_over else occupancy.wrap_up / service

        def calibrated(station: Station) -> tuple[float, Station]:
            # Where services follow each other at once and the waits agree, there is no wrap-up.
            plain = replaced(station, wrap_up=self._kept("wrap_up") or 0.0)
            if plain.wrap_up or first < 0.005:
                misfit = self.replay.misfit(plain)[1]
                if plain.wrap_up or self.record.hands_over or misfit < 2 * WORTH_A_PARAMETER:
                    return misfit, plain
            return self._solved(lambda x: replaced(station, wrap_up=x * service), first, 0, 3)

        if self.known:
            return self._refined(calibrated(self._base(self.known.servers)), calibrated)[1]
        rotas = [
            occupancy.rota(x, whole=True)
            for x in dict.fromkeys([first * service, first * service / 2, 0.0])
        ]
        options = [_as_servers(rota.capacity, rota.interval) for rota in rotas]
        if isinstance(options[0], int) and not self.record.hands_over:
            options += [count for count in (options[0] - 1, options[0] + 1) if count]
        found = [calibrated(self._base(servers)) for servers in dict.fromkeys(options)]
        # More servers with a longer wrap-up give much the same waits, so the observed gaps count.
        best = min(found, key=lambda one: one[0] + abs(one[1].wrap_up / service - first) / 5)
        station = self._refined(best, calibrated)[1]
        capacity = np.atleast_1d(getattr(station.servers, "servers", station.servers))
        short = len(self.record) < FEWEST_FOR_SHIFTS or rotas[0].ratio >= SAME_PEOPLE
        return station if short else self._in_people(station, rotas[0]._replace(capacity=capacity))

    def random(self) -> Station:
        """Fit a capacity that may be fractional, and calibrate its level and its variation."""
        occupancy = self._occupancy
        wrap_up = self._kept("wrap_up") or occupancy.wrap_up
        base = replaced(self._base(1), wrap_up=wrap_up, time_constant=8 * occupancy.interval)
        if self.known:
            base = replaced(base, servers=self.known.servers)
        else:
            base = self._in_people(base, occupancy.rota(wrap_up, whole=False))
        start, people = [-math.log(base.availability)], base.availability < 1

        def calibrated(station: Station) -> tuple[float, Station]:
            found = self._solved(
                lambda x: replaced(station, availability=math.exp(-x)), start[0], -2, 6
            )
            start[0] = -math.log(found[1].availability)
            return found

        best = calibrated(base)
        # The scale of the response is the one that would double the capacity for a usual line.
        doubling = float(np.mean(base.capacity(self.record.times))) / self._usual_line
        for name, values in ("response", doubling * np.array(RESPONSES)), ("variation", VARIATIONS):
            plain = least = best
            for value in values:
                trial = calibrated(replaced(plain[1], **{name: float(f"{value:.2g}")}))
                if trial[0] > least[0] + 0.02:
                    break
                least = _least([least, trial])
            best = least if least[0] < plain[0] - WORTH_A_PARAMETER else plain
            if name == "response" and not self.known:
                start[0] = -math.log(best[1].availability)
                best = _least([best, calibrated(self._evened(best[1]))])
        station = self._refined(best, calibrated)[1]
        if self.known or ((people or station.response) and station.availability <= 1):
            return station
        # Without people to count, the capacity stands for them.
        return self._in_people(
            station, Rota(station_levels(station), occupancy.interval, None, 1.0)
        )

    def _evened(self, station: Station) -> Station:
        """Correct the capacity at the hours whose replayed waits are off by more than chance.

        Each step is Newton's, with the slope from a replay that has more capacity at all hours.
        """
        replay, record = self.replay, self.replay.record
        if not (record.day and isinstance(station.servers, Schedule)):
            return station
        parts = np.floor(record.times[record.known] / record.day * PARTS_OF_DAY).astype(np.int64)
        days = np.unique(parts // PARTS_OF_DAY, return_inverse=True)[1]
        cells, shape = days * PARTS_OF_DAY + parts % PARTS_OF_DAY, (days[-1] + 1, PARTS_OF_DAY)

        def totals(waits: Floats) -> Floats:
            padded = waits[record.known] + replay.measures.floors[0]
            return np.bincount(cells, padded, math.prod(shape)).reshape(shape)

        def replayed(one: Station) -> Floats:
            return np.mean([totals(replay.run(one, k)[0]) for k in replay.runs], axis=0)

        recorded, people = totals(record.waits), station.servers.servers
        seen = recorded.sum(axis=0) + 1e-300
        middles = (np.arange(people.size) + 0.5) * station.servers.interval
        own = (middles / record.day * PARTS_OF_DAY).astype(np.int64) % PARTS_OF_DAY
        for _ in range(2):
            now = replayed(station)
            level = now.sum(axis=0) + 1e-300
            more = replayed(replaced(station, availability=1.1 * station.availability)).sum(axis=0)
            slopes = np.maximum(np.log(level / (more + 1e-300)) / math.log(1.1), 1)
            excess = np.log(level / seen)
            excess -= excess @ seen / seen.sum()
            # Days are the independent units, and their scatter shrinks each correction.
            noise = ((now / level - recorded / seen) ** 2).sum(axis=0) + 1 / shape[0] ** 2
            factors = np.exp(np.clip(excess**3 / (excess**2 + noise) / slopes, -0.2, 0.2))
            adjusted = (people + station.adjustments) * factors[own] - people
            station = replaced(station, adjustments=adjusted.round(3))
        return station

    def _solved(
        self, make: Callable[[float], Station], first: float, low: float, high: float
    ) -> tuple[float, Station]:
        """Find the parameter, with which waits grow, at which they are right on the whole."""
        tried: dict[float, tuple[float, float]] = {}

        def excess(x: float) -> float:
            if x not in tried:
                tried[x] = self.replay.misfit(make(x))
            return tried[x][0] * (abs(tried[x][0]) > 0.004)

        near, step = first, -math.copysign(0.05, excess(first))
        far = min(max(near + step, low), high)
        while excess(near) and excess(near) * excess(far) > 0 and low < far < high:
            near, step = far, 2.5 * step
            far = min(max(near + step, low), high)
        if excess(near) * excess(far) < 0:
            brentq(excess, near, far, xtol=1e-3, maxiter=8, disp=False)
        best = min(tried, key=lambda x: tried[x][1] + abs(tried[x][0]))
        return tried[best][1], make(best)

    def _refined(
        self, best: tuple[float, Station], calibrated: Callable[[Station], tuple[float, Station]]
    ) -> tuple[float, Station]:
        """Try less delay, since even the uncongested may have queued, and then no priority."""
        if (delay := best[1].delay) is not None and self._kept("delay") is None:
            for share in 0.5, 0.0:
                trial = calibrated(replaced(best[1], delay=_shortened(delay, share)))
                best = trial if trial[0] < best[0] + 0.01 else best
        if best[1].priority and self._kept("priority") is None:
            # Overtaking was seen, so the order of arrival must be clearly better.
            trial = calibrated(replaced(best[1], priority=None, priority_shares=None))
            best = trial if trial[0] < best[0] - 0.1 else best
        return best

    def _kept(self, name: str) -> Any:
        return self.known and getattr(self.known, name)

    def _base(self, servers: Any) -> Station:
        """Return a station with all that needs no calibration."""
        delay, priority = (
            self._kept("delay"),
            (self._kept("priority"), self._kept("priority_shares")),
        )
        order, shares = priority if priority[0] else self._priority
        return Station(
            servers,
            patience=self._patience,
            priority=order,
            priority_shares=shares,
            delay=self._uncongested_delay if delay is None else delay,
            wrap_up=self._kept("wrap_up") or 0.0,
        )

    def _in_people(self, station: Station, rota: Rota) -> Station:
        """State a capacity as whole people, their availability, and what rounding leaves over."""
        ratio = rota.ratio if rota.ratio < SAME_PEOPLE else 1.0
        needed = people = rota.capacity / ratio
        if ratio < 1 and rota.people is not None:
            seen = rota.people.reshape(-1, needed.size)
            seen = seen.sum(axis=0) / np.maximum(np.count_nonzero(seen, axis=0), 1)
            people = np.maximum(seen, rota.capacity)
        whole = np.maximum(np.rint(people), 1) * (needed > 0)
        return replaced(
            station,
            servers=_as_servers(whole, rota.interval),
            availability=ratio,
            response=0.0,
            adjustments=(needed - whole).round(3),
            time_constant=8 * rota.interval,
        )

    @cached_property
    def _usual_line(self) -> float:
        """How many were waiting, on average, when a customer who had to wait came."""
        record = self.record
        left = np.sort(record.times + np.nan_to_num(record.waits))
        waiting = np.arange(1, len(record) + 1) - np.searchsorted(left, record.times, side="right")
        return float(np.mean(waiting, where=waiting > 0)) if waiting.max() > 0 else 1.0

    @cached_property
    def _occupancy(self) -> Occupancy:
        calm = self.record.waits[self.record.uncongested]
        # Where even the uncongested wait long, they have queued too.
        delay = min(np.quantile(calm, 0.75), np.nanmedian(self.record.waits))
        return Occupancy(self.record, float(delay) + 1e-6 * float(self.record.service.mean()))

    @cached_property
    def _patience(self) -> Any:
        """Those who were served are censored: they would have waited at least that long."""
        if (given := self._kept("patience")) is not None:
            return given
        record = self.record
        rows = record.known & ((record.waits > 0) | record.abandoned)
        waits = record.waits[rows]
        if np.unique(waits).size > 2 and (tick := detect_resolution(waits)) > waits.mean() / 20:
            # Within a tick of a coarse clock, it is unknown who left the line first.
            waits = np.abs(waits + tick * (np.random.default_rng(0).random(waits.size) - 0.5))
        return fit_by_class(waits, record.abandoned[rows], record.classes[rows], record.labels)

    def _delay(self, rows: np.ndarray) -> Any:
        record = self.record
        return fit_by_class(
            record.waits[rows], ~record.abandoned[rows], record.classes[rows], record.labels
        )

    @cached_property
    def _uncongested_delay(self) -> Any:
        calm, floor = self.record.uncongested, self.replay.measures.floors[0]
        negligible = self.record.hands_over or self.record.waits[calm].mean() <= floor / 5
        return None if negligible else self._delay(calm)

    @cached_property
    def _priority(self) -> tuple[Any, Any]:
        """The order of service, by the log's own priorities if they show one, or else by class."""
        record = self.record
        if record.priority is not None:
            levels, codes = np.unique(record.priority.astype(str), return_inverse=True)
            if levels.size <= MOST_PRIORITIES and (
                order := _order_of_service(record, codes, levels.tolist())
            ):
                ranks = np.array(
                    [next(k for k, own in enumerate(order) if x in own) for x in levels]
                )
                counts = np.zeros((len(record.labels) or 1, len(order)))
                np.add.at(counts, (record.classes, ranks[codes]), 1)
                counts += ~counts.any(axis=1, keepdims=True) * counts.sum(axis=0)
                shares = normalised(counts)
                return order, dict(zip(record.labels or [""], shares, strict=True))
        return _order_of_service(record, record.classes, record.labels), None


FITTERS = {WHOLE: StationFit.whole, RANDOM: StationFit.random, DELAY: StationFit.delay_only}


def servers_by_hand_overs(record: QueueRecord) -> Station | None:
    """Without recorded arrivals, find a queue by services that begin just as others end."""
    occupancy = Occupancy(record, math.inf)
    starts, ends = occupancy.starts, np.sort(occupancy.ends)
    close, before = (
        1e-4 * record.service.mean(),
        np.searchsorted(ends, starts * (1 + 1e-12), "right") - 1,
    )
    at_once = (before >= 0) & (starts - ends[before] <= close)
    busy = occupancy.in_service[at_once]
    # If those starts were no queueing, they would not all find the same number busy.
    if at_once.mean() < 0.05 or np.mean(busy == busy.max()) < 0.8:
        return None
    return Station(int(busy.max()))


def _order_of_service(
    record: QueueRecord, groups: Ints, names: Sequence[str]
) -> list[list[str]] | None:
    """Rank groups by who overtakes whom, among customers who waited at the same time."""
    count, left = len(names), record.times + record.waits
    if count < 2:
        return None
    met, passed = np.zeros((2, count * count))
    for lag in (k for k in (1, 2, 3, 5, 8, 13, 21) if k < len(record)):
        early, late = slice(-lag), slice(lag, None)
        overtook = left[late] < left[early]
        # The pair tells something only if the first of them to leave the line was served.
        told = np.where(overtook, record.served[late], record.served[early]) & (
            record.times[late] < left[early]
        )
        pairs = (groups[late] * count + groups[early])[told & record.known[late]]
        met += np.bincount(pairs, minlength=count * count)
        passed += np.bincount(pairs, overtook[told & record.known[late]], count * count)
    met, passed = met.reshape(count, count), passed.reshape(count, count)
    rates, common = passed / np.maximum(met, 1), (passed + passed.T) / np.maximum(met + met.T, 1)
    # A customer is in several pairs, which about triples the variance.
    errors = np.sqrt(
        3 * common * (1 - common) * (1 / np.maximum(met, 1) + 1 / np.maximum(met.T, 1))
    )
    ahead = (rates - rates.T > np.maximum(SIGNIFICANT * errors, 0.15)) & (
        np.minimum(met, met.T) > 0
    )
    if not ahead.any():
        return None
    weights = np.sqrt(np.minimum(met, met.T))
    scores = ((rates - rates.T) * weights).sum(axis=1) / np.maximum(weights.sum(axis=1), 1)
    order: list[list[int]] = []
    for k in np.argsort(-scores, kind="stable").tolist():
        if not order or ahead[order[-1], k].any():
            order.append([])
        order[-1].append(k)
    return [[names[k] for k in rank] for rank in order] if len(order) > 1 else None


def _least(found: Sequence[tuple[float, Station]]) -> tuple[float, Station]:
    """Return the first whose misfit is about the least."""
    least = min(misfit for misfit, _ in found)
    return next(one for one in found if one[0] <= least + 0.005)


def _as_servers(counts: Floats, interval: float) -> int | Schedule:
    return int(counts[0]) if counts.size == 1 else Schedule(counts, interval)


def _shortened(delay: Any, share: float) -> Any:
    if isinstance(delay, dict):
        return {label: _shortened(one, share) for label, one in delay.items()}
    return times_as_long(delay, share) if share else None

"""Search for the MAP of greatest likelihood, by successive halving of starts on excerpts."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import permutations
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

from inputmodels._progress import Advance
from inputmodels._threads import in_threads
from inputmodels._types import Floats, Ints
from inputmodels.fitting.bins import Bins, round_bits
from inputmodels.fitting.em.ascent import C, ranked
from inputmodels.fitting.em.erlang import Stop
from inputmodels.fitting.em.map import Branches, Rates, Sequence
from inputmodels.fitting.hyper_erlang.fit import estimate_hyper_erlang
from inputmodels.fitting.observations import Observations
from inputmodels.models.hyper_erlang import HyperErlang
from inputmodels.models.model import stretched
from inputmodels.models.phase_type import MAP, chained_log_likelihood

MOST_BRANCHES = 12


@dataclass
class _Starts:
    """This makes starts of `states` states for the values in `bins`."""

    bins: Bins
    states: int
    rng: np.random.Generator

    def from_marginal(self, marginal: HyperErlang) -> Iterator[Branches]:
        """Yield the branches of a distribution: independent, and with a tendency to repeat."""
        weights, means = round_bits([marginal.weights, marginal.shapes / marginal.rates])
        for stay in (0.0, 0.8):
            transitions = stay * np.eye(means.size) + (1 - stay) * weights
            yield Branches.of(transitions, marginal.shapes, means)

    def random_branches(self, tries: int) -> Iterator[Branches]:
        """Yield `tries` random starts for each likely number of branches."""
        most = min(self.states, MOST_BRANCHES, 3 + int(2 * self.states**0.5))
        for count in np.arange(2, most + 1).repeat(tries).tolist():
            even, stay = np.ones(count), self.rng.random()
            shapes = 1 + self.rng.multinomial(self.states - count, self.rng.dirichlet(even))
            transitions = stay * np.eye(count) + (1 - stay) * self.rng.dirichlet(2 * even, count)
            yield Branches.of(transitions, shapes, self._means(count))

    def random_mmpp(self) -> Rates:
        """Draw an MMPP with states on different scales of time, which switch seldom or often."""
        n, own = self.states, np.eye(self.states)
        moves = self.rng.exponential(10 ** self.rng.uniform(-2, 0) / n, (n, n))
        return self._timed(np.array([moves, own]))

    def random_maps(self, count: int) -> Iterator[Rates]:
        """Yield by turns a few strong moves and chains of phases; even rates find neither."""
        n = self.states
        for attempt in range(count):
            if attempt % 2:
                yield self._timed(self.rng.exponential(size=(2, n, n)) ** 3 + 0.05)
                continue
            values, order = self.rng.exponential(1 / n, (2, n, n)), self.rng.permutation(n)
            values[0] *= 0.1
            values[1] += np.eye(n)
            links = self.rng.integers(2, size=n - 1) * 10 ** self.rng.uniform(0.3, 1.3, n - 1)
            values[0, order[:-1], order[1:]] += links
            yield self._timed(values)

    def filled(self, rates: Rates, share: float) -> Rates:
        """Add about `share` of each state's rate at random over every move."""
        n, totals = self.states, rates.values.sum(axis=(0, 2))
        extra = self.rng.exponential(share / (2 * n), (2, n, n))
        np.fill_diagonal(extra[0], 0.0)
        return Rates(rates.values + extra * totals[:, None])

    def neighbours(self, best: Branches) -> Iterator[Branches]:
        """Yield `best` with a branch dropped, split or both, or with some phases moved."""
        count, every = best.shapes.size, np.arange(best.shapes.size)
        pairs = list(permutations(every, 2))
        if count > 1:
            yield from (self._chosen(best, np.delete(every, i)) for i in every)
        if count < min(self.states, MOST_BRANCHES):
            yield from (self._chosen(best, np.append(every, i)) for i in every)
        for dropped, split in self.rng.permutation(pairs)[: 2 * count]:
            chosen = np.append(np.delete(every, dropped), split)
            shapes, phases = best.shapes[chosen], best.shapes[dropped] + best.shapes[split]
            shapes[chosen == split] = self.rng.permutation([1, phases - 1])
            twins = self._chosen(best, chosen)
            yield Branches.of(twins.transitions, shapes, twins.means)
        shifts = [(giver, taker) for giver, taker in pairs if best.shapes[giver] > 1]
        for giver, taker in self.rng.permutation(shifts)[:count]:
            shapes = best.shapes.copy()
            shapes[[giver, taker]] += max(shapes[giver] // 4, 1) * np.array([-1, 1])
            yield Branches.of(best.transitions, shapes, best.means)

    def _chosen(self, best: Branches, chosen: Ints) -> Branches:
        """Return the `chosen` branches of `best`, of any total size, with twins pulled apart."""
        copies = np.bincount(chosen)[chosen]
        transitions = best.transitions[np.ix_(chosen, chosen)] / copies + 1e-4
        transitions *= np.exp(self.rng.normal(0, 0.3, transitions.shape) + np.diag(copies - 1))
        means, twins = best.means[chosen], copies > 1
        if twins.any():
            means[twins] *= np.exp(np.array([-0.3, 0.3]) / best.shapes[chosen[-1]] ** 0.5)
        return Branches.of(transitions, best.shapes[chosen], means)

    def _timed(self, values: Floats) -> Rates:
        """Scale these moves so that the states last as long as some of the gaps."""
        np.fill_diagonal(values[0], 0.0)
        return Rates(values / (values.sum(axis=(0, 2)) * self._means(self.states))[:, None])

    def _means(self, count: int) -> Floats:
        """Draw ascending values, spread over the quantiles or evenly in the logarithm."""
        counts, values = self.bins.counts, np.maximum(self.bins.centres, self.bins.floor)
        levels = (np.cumsum(counts) - counts / 2) / counts.sum()
        places = (np.arange(count) + self.rng.random(count)) / count
        if self.rng.random() < 0.5:
            return np.interp(places, levels, values)
        low = np.interp(0.1, levels, values)
        return low * (values[-1] / low) ** places


class _Effort(NamedTuple):
    """The effort of a search is given in counts, so that the result is the same on any machine."""

    starts: int
    """Each number of branches gets this many random starts, and other structures a multiple."""
    moves: int
    """The neighbours of the best branches are tried for at most this many rounds."""
    excerpt: int
    """Successive halving runs on at most this many gaps, and its first round on a fifth."""
    finalists: int
    """This many of the best on an excerpt are compared on the whole trace."""
    tolerance: float
    """EM ends when three steps gain less than this in log-likelihood per gap."""
    work: float
    """The passes of the last run may add up to at most this many gaps."""


THOROUGH = _Effort(starts=4, moves=12, excerpt=50_000, finalists=2, tolerance=1e-7, work=math.inf)
QUICK = _Effort(starts=2, moves=0, excerpt=25_000, finalists=1, tolerance=1e-4, work=3e7)
BEHIND = 0.003
"""Branches that trail the best by this much per gap after a few steps hardly ever catch up."""
SIDE_BY_SIDE = range(20_000, 100_000)
"""Candidates share the cores on so many gaps. Fewer are mostly Python; more fill both alone."""


@dataclass
class MapSearch:
    """This finds MAPs of `states` states for one trace, in units of its mean.

    Each structure's method gives the fit, and then its nearest rivals.
    """

    data: Observations
    states: int
    effort: _Effort
    iterations: int
    seed: int
    advance: Advance
    """This is told of progress that adds up to 1 for each structure."""

    def erlang(self) -> list[Branches]:
        starts = self._starts()
        marginal = stretched(
            estimate_hyper_erlang(self.data, self.states).model, 1 / self.data.scale
        )
        pool = list(starts.random_branches(self.effort.starts))
        # EM's choice of shapes is greedy, so half of the starts keep their own at first.
        for _ in range(4):
            pool[::2] = [one.reshaped(self._short, self.states) for one in pool[::2]]
        pool = self._select_branches([*starts.from_marginal(marginal), *pool], [])
        self.advance(0.2)
        # Neighbours are sampled, and a large structure has many, so it gets a second chance.
        chances = 1 + (self.states > 5)
        for move in range(self.effort.moves):
            leader = pool[0]
            pool = self._select_branches(starts.neighbours(leader), pool)
            self.advance(0.1 * 0.7**move)
            chances -= pool[0].score < leader.score + 1e-4 * self._long.size
            if not chances:
                break
        best = self.finished(pool)
        # Shapes that suit an excerpt need not suit the whole trace.
        reshaped = best.reshaped(self._whole, self.states) if self.effort.moves else best
        if (reshaped.shapes != best.shapes).any():
            best = self.finished([reshaped])
        self.advance(0.5)
        return [best, *pool[1:]]

    def mmpp(self) -> list[Rates]:
        starts = self._starts()
        return self._successive_halving(
            [starts.random_mmpp() for _ in range(2 * self.effort.starts)]
        )

    def general(self, erlang: list[Branches], mmpp: list[Rates]) -> list[Rates]:
        """Search all MAPs, starting also from the other structures' fits with zeros filled."""
        starts = self._starts()
        given = [Rates.of(one.model()) for one in erlang[: self.effort.starts]] + mmpp[:1]
        pool = [starts.filled(one, share) for one in given for share in (0.01, 0.2)]
        pool += starts.random_maps(3 * self.effort.starts)
        return self._successive_halving(pool)

    def finished(self, pool: list[C]) -> C:
        """Run the best of the leaders to convergence on the whole trace."""
        whole, pool = self._whole, pool[: self.effort.finalists]
        if len(pool) > 1 and self._long.size < whole.size:
            pool = self._round(pool, whole, 10)
        iterations = int(min(self.iterations, max(self.effort.work / whole.size, 10)))
        return pool[0].run_em(whole, Stop(self.effort.tolerance, iterations))

    def _starts(self) -> _Starts:
        """Seed each structure anew, so it ends alike whether or not it is part of another."""
        return _Starts(self._short.bins, self.states, np.random.default_rng(self.seed))

    @cached_property
    def _whole(self) -> Sequence:
        return Sequence(self.data, self.states)

    @cached_property
    def _long(self) -> Sequence:
        return Sequence(self.data, self.states, self.effort.excerpt, coarsen=2)

    @cached_property
    def _short(self) -> Sequence:
        return Sequence(self.data, self.states, max(self._long.size // 5, 2000), coarsen=4)

    def _round(self, pool: Iterable[C], sequence: Sequence, iterations: int) -> list[C]:
        stop = Stop(max(self.effort.tolerance / 3, 1e-5), min(iterations, self.iterations))
        in_parallel = sequence.size in SIDE_BY_SIDE
        return ranked(in_threads(lambda one: one.run_em(sequence, stop), pool, in_parallel))

    def _successive_halving(self, pool: list[Rates]) -> list[Rates]:
        pool = self._round(pool, self._short, 30)
        self.advance(0.15)
        pool = self._round(pool[: math.ceil(len(pool) / 3)], self._long, 25)
        self.advance(0.15)
        pool = self._round(pool[:2], self._long, 75)
        self.advance(0.2)
        best = self.finished(pool)
        self.advance(0.5)
        return [best, *pool[1:]]

    def _select_branches(self, starts: Iterable[Branches], known: list[Branches]) -> list[Branches]:
        """Add the best of `starts` to `known`. Those that head for one optimum take one place."""
        pool = self._round(map(self._resized, starts), self._short, 8)
        seen, fresh = {one.outline() for one in known}, []
        for one in pool:
            if one.outline() not in seen:
                seen.add(one.outline())
                fresh.append(one)
        # Some shapes are slow to get going, so the best of each set that is new goes on too.
        sets = {tuple(sorted(one.shapes)): one for one in reversed(fresh)}
        places = max(len(pool) // 5, 2)
        tried = {tuple(sorted(one.shapes)) for one in known + fresh[:places]}
        others = ranked(one for shapes, one in sets.items() if shapes not in tried)
        pool = self._round(fresh[:places] + others[:places], self._short, 12)
        pool = [one.reshaped(self._long, self.states) for one in pool[: places + 1]]
        # Larger structures take longer to show their worth.
        early = min(max(self.states - 1, 4), 10)
        pool = self._round(pool, self._long, early)
        least = max((one.score for one in known + pool), default=0) - BEHIND * self._long.size
        close = [one for one in pool if one.score > least]
        return ranked(known + self._round(close, self._long, 15 - early) + pool[len(close) :])

    def _resized(self, branches: Branches) -> Branches:
        fits = branches.shapes.sum() == self.states
        return branches if fits else branches.reshaped(self._short, self.states)


def log_likelihood(data: Observations, model: MAP) -> float:
    """Return the exact log-likelihood of the values in their order, rounded or not.

    A reading's chance is a wait until its interval begins, and then an integral over the
    interval. That integral is the same for all readings but those whose interval zero cuts off.
    """
    if not data.rounding:
        return model.log_likelihood(data.values)
    tick, twice = data.rounding.tick, data.rounding.twice
    reach = 1.0 if twice else 0.5
    ticks = data.values / tick
    readings, kinds = np.unique(np.minimum(ticks, reach), return_inverse=True)
    d0 = model.d0 * tick
    if twice:
        # A triangle is the second difference of a ramp, whose third part lies below zero.
        windows = _integrals(d0, readings + 1)[1] - 2 * _integrals(d0, readings)[1]
        # The whole triangle is two boxes convolved, which needs no subtraction.
        windows[readings == 1] = np.linalg.matrix_power(_integrals(d0, np.ones(1))[0], 2)
    else:
        windows = _integrals(d0, readings + 0.5)[0]
    jumps = (1 - model.zero_mass) * np.maximum(windows, 0.0) @ model.d1
    jumps[readings == 0] += model.zero_mass / tick * np.eye(model.states)
    return chained_log_likelihood(model, np.maximum(ticks - reach, 0.0) * tick, kinds, jumps)


def _integrals(d0: Floats, lengths: Floats) -> tuple[Floats, Floats]:
    """Return the integrals of exp(d0 * s) and of (length - s) * exp(d0 * s) up to each length."""
    n = len(d0)
    block = np.eye(3 * n, k=n)
    block[:n, :n] = d0
    result = expm(lengths[:, None, None] * block)
    return result[:, :n, n : 2 * n], result[:, :n, 2 * n :]

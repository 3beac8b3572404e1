"""The search for a good MAP: many starts, raced on excerpts before the whole trace."""

import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from inputmodels._progress import Advance
from inputmodels._types import Floats, Ints
from inputmodels.fitting.ascent import C, ranked
from inputmodels.fitting.erlang_em import Stop
from inputmodels.fitting.hyper_erlang import hyper_erlang_fit
from inputmodels.fitting.map_em import Branches, Rates
from inputmodels.fitting.observations import Observations
from inputmodels.fitting.sequence import Sequence


class Effort(NamedTuple):
    """How hard to search, in counts, so that the result does not depend on the machine."""

    starts: int
    """Random starts for each number of branches, and half those of the other structures."""
    moves: int
    """The most rounds of trying the neighbours of the best structure."""
    excerpt: int
    """The most gaps in a race, whose first round has a fifth as many."""
    tolerance: float
    """The gain in log-likelihood per gap below which EM ends."""


THOROUGH = Effort(starts=4, moves=12, excerpt=50_000, tolerance=1e-7)
QUICK = Effort(starts=2, moves=0, excerpt=25_000, tolerance=1e-4)
MOST_BRANCHES = 12


@dataclass
class Search:
    """Finds MAPs of `states` states for one trace, in units of its mean. Results are best first."""

    data: Observations
    states: int
    effort: Effort
    iterations: int
    seed: int
    advance: Advance
    """Told of 1 for each structure that is searched."""

    def _restart(self) -> None:
        """Each structure begins anew, so it ends alike whether or not it is part of another."""
        self.rng = np.random.default_rng(self.seed)

    def erlang(self) -> list[Branches]:
        self._restart()
        counts = range(2, min(self.states, MOST_BRANCHES, 3 + int(2 * self.states**0.5)) + 1)
        starts = [self._random_branches(m) for m in counts for _ in range(self.effort.starts)]
        # EM's choice of shapes is greedy, so half of the starts keep their own at first.
        for _ in range(4):
            starts[::2] = [one.reshaped(self._short, self.states) for one in starts[::2]]
        field = self._race_branches([*self._from_marginal(), *starts], [])
        self.advance(0.25)
        # Neighbours are sampled, and a large structure has many, so it gets a second chance.
        chances = 1 + (self.states > 5)
        for _ in range(self.effort.moves):
            leader = field[0]
            field = self._race_branches(self._neighbours(leader), field)
            chances -= field[0].score < leader.score + 1e-4 * self._long.size
            if not chances:
                break
        self.advance(0.25)
        best = self.finished(field)
        # Shapes that suit an excerpt need not suit the whole trace.
        if self._long.size < self._whole.size and self.effort.moves:
            reshaped = best.reshaped(self._whole, self.states)
            if (reshaped.shapes != best.shapes).any():
                best = self.finished([reshaped])
        self.advance(0.5)
        return [best, *field[1:]]

    def mmpp(self) -> list[Rates]:
        self._restart()
        starts = [self._random_rates(np.eye(self.states)) for _ in range(2 * self.effort.starts)]
        return self._searched(starts)

    def general(self, erlang: list[Branches], mmpp: list[Rates]) -> list[Rates]:
        """The other structures' results are starts here, once their zeros are filled."""
        given = [Rates.of(one.model()) for one in erlang[: self.effort.starts]] + mmpp[:1]
        starts = [self._filled(one, share) for one in given for share in (0.01, 0.2)]
        full = np.ones((self.states, self.states))
        return self._searched(
            starts + [self._random_rates(full) for _ in range(self.effort.starts)]
        )

    def finished(self, field: list[C]) -> C:
        """The best of the leaders, run to convergence on the whole trace."""
        whole = self._whole
        if len(field) > 1 and self._long.size < whole.size and self.effort.moves:
            field = self._round(field[:2], whole, 10)
        stop = Stop(self.effort.tolerance, self.iterations)
        return field[0].climbed(whole, stop, whole.size)

    @cached_property
    def _whole(self) -> Sequence:
        return Sequence(self.data, self.states)

    @cached_property
    def _long(self) -> Sequence:
        return Sequence(self.data, self.states, self.effort.excerpt, coarsen=2)

    @cached_property
    def _short(self) -> Sequence:
        return Sequence(self.data, self.states, max(self._long.size // 5, 2000), coarsen=4)

    def _round(self, field: list[C], sequence: Sequence, iterations: int) -> list[C]:
        stop = Stop(max(self.effort.tolerance / 3, 1e-5), min(iterations, self.iterations))
        return ranked(one.climbed(sequence, stop, sequence.size) for one in field)

    def _searched(self, field: list[Rates]) -> list[Rates]:
        field = self._round(field, self._short, 30)
        field = self._round(field[: math.ceil(len(field) / 2)], self._long, 25)
        field = self._round(field[:2], self._long, 75)
        self.advance(0.5)
        best = self.finished(field)
        self.advance(0.5)
        return [best, *field[1:]]

    def _race_branches(self, starts: Iterable[Branches], known: list[Branches]) -> list[Branches]:
        """`known` and the best of `starts`. Those that head for one optimum take one place."""
        field = self._round([self._resized(one) for one in starts], self._short, 8)
        seen, fresh = {one.outline() for one in known}, []
        for one in field:
            if one.outline() not in seen:
                seen.add(one.outline())
                fresh.append(one)
        fresh = [one.reshaped(self._long, self.states) for one in fresh[: max(len(field) // 4, 3)]]
        return ranked(known + self._round(fresh, self._long, 15))

    def _resized(self, branches: Branches) -> Branches:
        fits = branches.shapes.sum() == self.states
        return branches if fits else branches.reshaped(self._short, self.states)

    def _from_marginal(self) -> Iterator[Branches]:
        """The best distribution, with branches that are independent, or tend to repeat."""
        marginal = hyper_erlang_fit(self.data, self.states).model
        means = marginal.shapes / marginal.rates / self.data.scale
        for stay in (0.0, 0.8):
            transitions = stay * np.eye(means.size) + (1 - stay) * marginal.weights
            yield Branches.of(transitions, marginal.shapes, means)

    def _random_means(self, count: int) -> Floats:
        """Ascending values, spread over the quantiles or evenly in the logarithm."""
        bins = self._short.bins
        values = np.maximum(bins.centres, bins.floor)
        levels = (np.cumsum(bins.counts) - bins.counts / 2) / bins.counts.sum()
        places = (np.arange(count) + self.rng.random(count)) / count
        if self.rng.random() < 0.5:
            return np.interp(places, levels, values)
        low = np.interp(0.1, levels, values)
        return low * (values[-1] / low) ** places

    def _random_branches(self, count: int) -> Branches:
        even = np.ones(count)
        shapes = 1 + self.rng.multinomial(self.states - count, self.rng.dirichlet(even))
        stay = self.rng.random()
        transitions = stay * np.eye(count) + (1 - stay) * self.rng.dirichlet(2 * even, count)
        return Branches.of(transitions, shapes, self._random_means(count))

    def _random_rates(self, arrivals: Floats) -> Rates:
        """`arrivals` is 1 where D1 may have a rate."""
        n = self.states
        quiet = 10 ** self.rng.uniform(-2, 0) * (1 - np.eye(n)) / n
        values = self.rng.exponential(size=(2, n, n)) * [quiet, arrivals / n] + [
            0 * quiet,
            np.eye(n),
        ]
        return Rates(values / (values.sum(axis=(0, 2)) * self._random_means(n))[:, None])

    def _filled(self, rates: Rates, share: float) -> Rates:
        """About `share` of each state's rate added at random over every move."""
        n, totals = self.states, rates.values.sum(axis=(0, 2))
        extra = self.rng.exponential(share / (2 * n), (2, n, n)) * [1 - np.eye(n), np.ones((n, n))]
        return Rates(rates.values + extra * totals[:, None])

    def _neighbours(self, best: Branches) -> Iterator[Branches]:
        """A branch dropped, split in two, or both; and a phase moved to another branch."""
        count, every = best.shapes.size, np.arange(best.shapes.size)
        pairs = list(itertools.permutations(every, 2))
        for i in every if count > 1 else []:
            yield self._chosen(best, np.delete(every, i))
        for i in every if count < min(self.states, MOST_BRANCHES) else []:
            yield self._chosen(best, np.append(every, i))
        for k in self.rng.permutation(len(pairs))[:count]:
            yield self._chosen(best, np.append(np.delete(every, pairs[k][0]), pairs[k][1]))
        shifts = [(giver, taker) for giver, taker in pairs if best.shapes[giver] > 1]
        for k in self.rng.permutation(len(shifts))[:count]:
            shapes, (giver, taker) = best.shapes.copy(), shifts[k]
            shapes[[giver, taker]] += max(shapes[giver] // 4, 1) * np.array([-1, 1])
            yield Branches.of(best.transitions, shapes, best.means)

    def _chosen(self, best: Branches, chosen: Ints) -> Branches:
        """Those branches of `best`. Two copies of one are pulled apart, and tend to repeat."""
        copies = np.bincount(chosen)[chosen]
        transitions = best.transitions[np.ix_(chosen, chosen)] / copies + 1e-4
        transitions *= np.exp(self.rng.normal(0, 0.3, transitions.shape) + np.diag(copies - 1))
        means, twins = best.means[chosen], copies > 1
        if twins.any():
            means[twins] *= np.exp(np.array([-0.3, 0.3]) / best.shapes[chosen[-1]] ** 0.5)
        # The first EM step gives the shapes their right sum again.
        return Branches.of(transitions, best.shapes[chosen], means)

"""The search for a good phase-type distribution, onward from the hyper-Erlang fit."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from inputmodels._progress import Advance
from inputmodels._types import Floats
from inputmodels.fitting.ascent import ranked
from inputmodels.fitting.erlang_em import Stop
from inputmodels.fitting.observations import Observations
from inputmodels.fitting.phase_type_em import Phases, Sample
from inputmodels.models.canonical import canonical_form, with_phase
from inputmodels.models.phase_type import PhaseType

TOLERANCE = 1e-8
ROUNDS = 6
"""The most rounds of trying the neighbours of the best chain."""


@dataclass
class Search:
    """Improves on `start`, which is acyclic and in units of the data's mean."""

    data: Observations
    start: PhaseType
    iterations: int
    rng: np.random.Generator
    advance: Advance
    """Told of 1 for each structure that is searched."""

    def __post_init__(self) -> None:
        self.states = self.start.states
        self.fine = Sample.of(self.data, self.states)
        self._coarse = Sample.of(self.data, self.states, coarsen=4)
        # A step costs the cube of the states, and the start is all the better for many.
        self._tries = int(np.clip(160 // self.states, 2, 8))

    def acyclic(self) -> Phases:
        entry, rates = canonical_form(self.start.alpha, self.start.generator)
        starts = [_chain(entry, rates, share) for share in (1e-4, 0.1)]
        best = self._race(starts + [self._random_chain() for _ in range(self._tries)])
        self.advance(0.3)
        for _ in range(ROUNDS if self.states > 1 else 0):
            rival = self._race([*self._neighbours(best)])
            self.advance(0.5 / ROUNDS)
            if rival.score < best.score + 1e-5 * self.fine.size:
                break
            best = rival
        # Sorting the rates gives the same distribution more room to move in.
        best = self._finished(_chain(*best.canonical(), 1e-9))
        self.advance(0.2)
        return best

    def general(self, acyclic: Phases) -> Phases:
        """Starts from both acyclic forms, with their zeros filled."""
        given = acyclic, Phases.of(self.start.alpha, self.start.generator, self.start._exits)
        shares = np.geomspace(1e-3, 0.3, self._tries // 2)
        starts = [self._filled(one, share) for one in given for share in shares]
        best = self._race([*starts, self._ring(acyclic)])
        self.advance(0.5)
        best = self._finished(best)
        self.advance(0.5)
        return best

    def _race(self, field: list[Phases]) -> Phases:
        for sample, iterations, kept in ((self._coarse, 25, 3), (self.fine, 60, 1)):
            stop = Stop(1e-6, min(iterations, self.iterations))
            field = ranked(one.climbed(sample, stop, sample.size) for one in field)[:kept]
        return field[0]

    def _finished(self, best: Phases) -> Phases:
        return best.climbed(self.fine, Stop(TOLERANCE, self.iterations), self.fine.size)

    def _random_chain(self) -> Phases:
        """Rates spread evenly in the logarithm, from one for the tail to one for short values."""
        bins = self.fine.bins
        levels = np.cumsum(bins.counts) / bins.counts.sum()
        ends = np.interp(1 - 10 ** self.rng.uniform([-4, -0.3], [-1, 0]), levels, bins.centres)
        slow, fast = 1 / np.maximum(ends, bins.floor)
        places = np.sort(self.rng.random(self.states)) ** self.rng.uniform(0.3, 1)
        rates = slow * (fast * self.states**0.5 / slow) ** np.append(0, places[1:])
        return _chain(self.rng.dirichlet(np.ones(self.states)), rates, 0.1)

    def _neighbours(self, best: Phases) -> Iterator[Phases]:
        """One phase taken out, and one put in beside another or beyond either end."""
        entry, rates = best.canonical()
        places = np.concatenate([[rates[0] / 4], rates, [4 * rates[-1]]])
        for gone, rate in zip(
            np.resize(self.rng.permutation(rates.size), self._tries),
            np.resize(self.rng.permutation(places), self._tries),
            strict=True,
        ):
            shorter = np.delete(entry, gone)
            shorter[min(gone, shorter.size - 1)] += entry[gone]
            rate *= np.exp(self.rng.normal(0, 0.3))
            yield _chain(*with_phase(shorter, np.delete(rates, gone), rate), 0.02)

    def _filled(self, phases: Phases, share: float) -> Phases:
        """About `share` of each row's total added at random over all its entries."""
        n = self.states + 1
        extra = self.rng.exponential(share / n, (n, n)) * (1 - np.eye(n))
        return Phases(phases.values + extra * phases.values.sum(axis=1, keepdims=True))

    def _ring(self, chain: Phases) -> Phases:
        """The chain's end led back to its middle: cycles can give a density many peaks."""
        values = self._filled(chain, 1e-3).values
        if self.states > 2:
            values[-2, self.states // 3] += values[-2, -1] / 3
        return Phases(values)


def _chain(entry: Floats, rates: Floats, share: float) -> Phases:
    """A chain in which `share` of the values enter anywhere, since EM keeps a zero."""
    return Phases.chain(entry + share / entry.size, rates)

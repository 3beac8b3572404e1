"""Run EM with quasi-Newton acceleration, for any model of rates and probabilities.

An E-step gives each parameter the expected `counts` of its event, and the `exposures`: the
counts that the present value would predict. EM multiplies the value by their ratio, and their
difference is the gradient. L-BFGS with the EM step as its first guess (Jamshidian and Jennrich
1997) needs far fewer E-steps than EM alone. SciPy's L-BFGS-B takes no such guess, and needs about
a third more (5 phases on BC-pAug89, from eight random starts).

Hyper-Erlang mixtures have a driver of their own, in `erlang`. Their search makes thousands of runs
of a few microseconds a step, so its whole loop is one compiled kernel, where this one returns to
Python at each step. It also changes the whole-number shapes as it goes, which L-BFGS cannot.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Generic, NamedTuple, Protocol, Self, TypeVar

import numpy as np

from inputmodels._progress import progress
from inputmodels._types import Floats, Ints
from inputmodels.fitting.em.erlang import Stop
from inputmodels.models.matrix_exponential import TINY, fastmath_kernel

MEMORY = 20
LEAST = 1e-18
"""No free parameter gets smaller, in units of the data's mean: zero could never be left."""


class _Data(Protocol):
    """An E-step runs on data of a known size."""

    @property
    def size(self) -> float:
        """Return the number of values."""


D = TypeVar("D", bound=_Data)


class Expected(NamedTuple):
    """An E-step gives the log-likelihood, and two arrays in the shape of the parameters."""

    score: float
    counts: Floats
    exposures: Floats


@dataclass(frozen=True)
class Candidate(ABC, Generic[D]):
    """A candidate is an iterate of EM on data of type D. Zeros among its `values` stay zero."""

    values: Floats
    score: float = field(default=-np.inf, kw_only=True)
    converged: bool = field(default=False, kw_only=True)

    @abstractmethod
    def expect(self, values: Floats, data: D) -> Expected:
        """Take the E-step for these values in place of the candidate's own."""

    @abstractmethod
    def admissible(self, values: Floats, data: D) -> Floats:
        """Project onto probabilities that sum to 1, and rates that the clock can resolve."""

    def run_em(self, data: D, stop: Stop) -> Self:
        """Return the candidate after at most `stop.iterations` E-steps."""
        # Inside a fit this shows no bar of its own, but keeps that of the fit moving.
        with progress("EM", stop.iterations) as advance, np.errstate(all="ignore"):
            optimiser = _LBFGS(self, data)
            gains, enough = [np.inf] * 3, stop.tolerance * data.size
            for _ in range(stop.iterations):
                advance(1)
                if (gain := optimiser.step()) is not None:
                    gains.append(gain)
                    # One short step of L-BFGS is often followed by a long one.
                    if sum(gains[-3:]) < enough:
                        break
        done = sum(gains[-3:]) < enough
        return replace(
            self, values=optimiser.here.values, score=optimiser.here.score, converged=done
        )


C = TypeVar("C", bound=Candidate)


def ranked(pool: Iterable[C]) -> list[C]:
    """Sort the candidates best first, and drop those that reached the same score."""
    distinct: dict[float, C] = {}
    for one in pool:
        distinct.setdefault(float(f"{one.score:.7g}"), one)
    return [distinct[score] for score in sorted(distinct, reverse=True)]


class _Point(NamedTuple):
    """A point holds parameters by their square roots, which makes an optimum at zero regular."""

    values: Floats
    score: float
    vectors: Floats
    """These are the roots, the gradient, and the metric that turns it into EM's own step."""


class _LBFGS:
    """This is the state of L-BFGS. A step that loses is shortened, and at last replaced by EM's."""

    def __init__(self, candidate: Candidate[D], data: D) -> None:
        self.candidate, self.data, self.free = candidate, data, np.flatnonzero(candidate.values > 0)
        self.here = self._at(np.sqrt(candidate.values.take(self.free)))
        self.pairs, self.work = np.empty((MEMORY, 2, self.free.size)), np.empty((MEMORY, 2))
        self.known, self.failures, self.stretch = 0, 0, 1.0

    def step(self) -> float | None:
        """Take one E-step, and return the gain, or None if the step is to be tried again."""
        here, roots, length = self.here, np.empty(self.free.size), 0.3**self.failures
        _propose(here.vectors, self.pairs, self.known, self.stretch, length, self.work, roots)
        there = self._at(roots)
        if not there.score > here.score:
            if not self.known:
                return 0.0
            self.failures += 1
            if self.failures > 2:
                self.known, self.failures, self.stretch = 0, 0, 1.0
            return None
        if stretch := _remember(here.vectors, there.vectors, self.pairs[self.known % MEMORY]):
            self.known, self.stretch = self.known + 1, stretch
        self.here, self.failures = there, 0
        return there.score - here.score

    def _at(self, roots: Floats) -> _Point:
        values = np.zeros(self.candidate.values.shape)
        values.put(self.free, np.maximum(roots * roots, LEAST))
        values = self.candidate.admissible(values, self.data)
        score, counts, exposures = self.candidate.expect(values, self.data)
        vectors = np.empty((3, roots.size))
        given = values.ravel(), counts.ravel(), exposures.ravel(), self.free, roots
        if not math.isfinite(score + _slopes(*given, vectors)):
            score, vectors[1:] = -np.inf, 0.0
        return _Point(values, score, vectors)


@fastmath_kernel
def _slopes(
    values: Floats, counts: Floats, exposures: Floats, free: Ints, signs: Floats, vectors: Floats
) -> float:
    """Fill the `vectors` of a point. The result is finite if they are."""
    roots, gradient, metric, check = vectors[0], vectors[1], vectors[2], 0.0
    for i in range(free.size):
        j = free[i]
        value, count, exposure = values[j], counts[j] + 1e-100, exposures[j] + 1e-100
        roots[i] = math.copysign(math.sqrt(value), signs[i])
        gradient[i] = 2 * (count - exposure) / roots[i]
        metric[i] = value / (2 * (exposure + math.sqrt(count * exposure)))
        check += gradient[i] * metric[i]
    return check


@fastmath_kernel
def _remember(here: Floats, there: Floats, pair: Floats) -> float:
    """Store the move and the gradient's turn, and return a stretch; 0 if it bends the wrong way."""
    bend, expected = 0.0, TINY
    for i in range(pair.shape[1]):
        turn = here[1, i] - there[1, i]
        bend += (there[0, i] - here[0, i]) * turn
        expected += turn * turn * there[2, i]
    if not bend > 0:
        return 0.0
    for i in range(pair.shape[1]):
        pair[0, i], pair[1, i] = there[0, i] - here[0, i], here[1, i] - there[1, i]
    # EM's step is too short by as much as the hidden states withhold of the information.
    return min(max(bend / expected, 1.0), 10.0)


@fastmath_kernel
def _propose(
    here: Floats, pairs: Floats, known: int, stretch: float, length: float, work: Floats,
    roots: Floats,
) -> None:  # fmt: skip
    """Step by L-BFGS's two-loop recursion over the last of the `known` pairs, kept in a ring."""
    oldest = max(known - MEMORY, 0)
    for i in range(roots.size):
        roots[i] = here[1, i]
    for pair in range(known - 1, oldest - 1, -1):
        k, weight, bend = pair % MEMORY, 0.0, 0.0
        for i in range(roots.size):
            bend += pairs[k, 0, i] * pairs[k, 1, i]
            weight += pairs[k, 0, i] * roots[i]
        work[k, 0], work[k, 1] = weight, bend
        for i in range(roots.size):
            roots[i] -= weight / bend * pairs[k, 1, i]
    for i in range(roots.size):
        roots[i] *= here[2, i] * stretch
    for pair in range(oldest, known):
        k = pair % MEMORY
        weight, bend = work[k, 0], work[k, 1]
        for i in range(roots.size):
            weight -= pairs[k, 1, i] * roots[i]
        for i in range(roots.size):
            roots[i] += weight / bend * pairs[k, 0, i]
    for i in range(roots.size):
        roots[i] = here[0, i] + roots[i] * length

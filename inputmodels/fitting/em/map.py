"""Take the E-steps for Markovian arrival processes, by a forward–backward pass."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln

from inputmodels._threads import in_threads
from inputmodels._types import Floats, Ints
from inputmodels.fitting.bins import round_bits
from inputmodels.fitting.em.ascent import LEAST, Candidate, Expected
from inputmodels.fitting.em.erlang import reshape
from inputmodels.fitting.em.phase_type import Grid
from inputmodels.fitting.observations import Observations
from inputmodels.models.hyper_erlang import HyperErlang
from inputmodels.models.matrix_exponential import TINY, fastmath_kernel
from inputmodels.models.phase_type import MAP

BLOCKS = 16
"""An excerpt is this many stretches, spread over the trace, which need not be alike throughout."""
WARM_UP = 256
FEW = 4
"""Up to so many states, a vector stays in registers, which makes a pass twice as fast."""
THREADED = 1_500_000
"""From this many multiplications in a pass, a second thread saves more than it costs."""

Rows = NDArray[np.uint32]


class Sequence:
    """A sequence has the row of `bins` for each gap in order, or for about `length` of them."""

    def __init__(
        self, data: Observations, states: int, length: int | None = None, coarsen: float = 1.0
    ) -> None:
        self.bins = data.bins(states, coarsen)
        self._grid_size = states, coarsen
        # Zeros have a row only if rounding explains some of them.
        gaps = data.values[data.values > 0] if data.zeros and self.bins.lowest[0] else data.values
        if length and 1.25 * length < gaps.size:
            gaps = _excerpt(gaps, length)
        rows = np.searchsorted(self.bins.lowest[1:], gaps / data.scale, "right").astype(np.uint32)
        self._ways = rows, rows[::-1].copy()
        self.size = rows.size
        self.counts = np.bincount(rows, minlength=self.bins.counts.size)
        # Where rounding explains only some zeros, each may also be one that skips the chain.
        self._skip = -np.inf
        if data.zero_mass and data.rounding and not self.bins.lowest[0]:
            odds = data.zero_mass / (1 - data.zero_mass)
            self._skip = math.log(round_bits(odds * data.scale / data.rounding.tick))

    @cached_property
    def grid(self) -> Grid:
        return Grid.of(self.bins, *self._grid_size)

    @cached_property
    def features(self) -> Floats:
        """Return the terms in which an Erlang's log density is linear, at each point."""
        return np.array([np.ones(self.bins.points.size), self.bins.points, self.bins.logs])

    def expect(
        self, matrices: Floats, logs: Floats, ends: tuple[Floats, Floats] | None = None
    ) -> tuple[float, Floats]:
        """Return the log-likelihood and its gradient, if row r has `matrices[r] * exp(logs[r])`.

        `ends` are the vectors before the first and after the last gap. Without them the trace is
        closed into a ring. Every state is then entered as often as it is left, so that a trace
        that drifts cannot make part of the chain transient.
        """
        n, middle = matrices.shape[1], self.size // 2
        # Going backward is going forward with matrices and rows reversed, so all comes in pairs.
        width, walk = (FEW, _sweep_few) if n <= FEW else (n, _sweep)
        steps, gradients = np.zeros((2, 2, logs.size, width, width))
        factors, vectors = np.empty(logs.size), np.zeros((2, width))
        vectors[:, :n] = 1.0 if ends is None else ends
        score = _scale(
            np.ascontiguousarray(matrices), logs, self._skip, self.counts, steps, factors
        )
        kept = np.empty((middle, width)), np.empty((self.size - middle, width))

        def sweep(way: int, rows: Rows, stored: Floats, meeting: bool) -> float:
            return walk(steps[way], rows, vectors[way], stored, gradients[way], meeting)

        # Each way keeps its vectors up to the middle, and beyond it meets those of the other.
        def keep(way: int) -> float:
            return sweep(way, self._ways[way][: len(kept[way])], kept[way], False)

        def meet(way: int) -> float:
            return sweep(way, self._ways[way][len(kept[way]) :], kept[1 - way], True)

        for way in () if ends else (0, 1):
            sweep(way, self._ways[way][-WARM_UP:], np.empty((WARM_UP, width)), False)
        last, overlap = vectors[1].copy(), vectors[0] @ vectors[1]
        for half in keep, meet:
            ahead, _ = in_threads(half, (0, 1), self.size * (n * n + 15) >= THREADED)
            score += ahead
        gradient = np.empty(matrices.shape)
        _join(gradients, factors, gradient)
        return float(score + np.log(vectors[0] @ last / overlap)), gradient


def _excerpt(gaps: Floats, length: int) -> Floats:
    """Return evenly spaced stretches, including the largest gap, which needs its own slow state."""
    size = length // BLOCKS
    starts = np.linspace(0, gaps.size - size, BLOCKS).astype(np.int64)
    largest = np.clip(np.argmax(gaps) - size // 2, 0, gaps.size - size)
    starts[np.argmin(np.abs(starts - largest))] = largest
    return gaps[(starts[:, None] + np.arange(size)).ravel()]


@fastmath_kernel
def _scale(
    matrices: Floats, logs: Floats, skip: float, counts: Ints, steps: Floats, factors: Floats
) -> float:
    """Fill `steps` with the matrices, each scaled to sum to 1, and return the log taken out."""
    n, taken = matrices.shape[1], 0.0
    for row in range(logs.size):
        total, stay = TINY, 0.0
        for i in range(n):
            for j in range(n):
                total += matrices[row, i, j]
        size, factors[row] = logs[row] + math.log(total), 1 / total
        if not row and skip > -np.inf:
            size = np.logaddexp(size, skip)
            factors[row], stay = math.exp(logs[row] - size), math.exp(skip - size)
        taken += counts[row] * size
        for i in range(n):
            for j in range(n):
                # With the small addition, a gap that is all but ruled out cannot end the pass.
                step = matrices[row, i, j] * factors[row] + 1e-100 + stay * (i == j)
                steps[0, row, j, i] = steps[1, row, i, j] = step
    return taken


@fastmath_kernel
def _join(halves: Floats, factors: Floats, gradient: Floats) -> None:
    """Add the two halves into the gradient in the matrices as they were before scaling."""
    for row in range(factors.size):
        for i in range(gradient.shape[1]):
            for j in range(gradient.shape[1]):
                gradient[row, i, j] = (halves[0, row, j, i] + halves[1, row, i, j]) * factors[row]


@fastmath_kernel
def _sweep(
    matrices: Floats, rows: Rows, start: Floats, kept: Floats, gradient: Floats, meeting: bool
) -> float:
    """Multiply `start` by each row's matrix, and give the log of the scale taken out of it."""
    n, log = start.size, 0.0
    # Two vectors of the thread's own take turns, so that no cache line is shared.
    pair = np.empty((2, n))
    for i in range(n):
        pair[0, i] = start[i]
    for t in range(rows.size):
        row, old, new, size = rows[t], t & 1, 1 - (t & 1), 0.0
        for j in range(n):
            total = 0.0
            for i in range(n):
                total += matrices[row, j, i] * pair[old, i]
            pair[new, j] = total
            size += total
        if meeting:
            partner, likelihood = rows.size - 1 - t, 0.0
            for j in range(n):
                likelihood += kept[partner, j] * pair[new, j]
            inverse = 1 / likelihood
            for j in range(n):
                weight = kept[partner, j] * inverse
                for i in range(n):
                    gradient[row, j, i] += weight * pair[old, i]
        else:
            for i in range(n):
                kept[t, i] = pair[old, i]
        # Rescaling only now and then keeps a division off the chain of dependent steps.
        if size < 1e-30:
            log += math.log(size)
            for j in range(n):
                pair[new, j] /= size
    size = 0.0
    for i in range(n):
        size += pair[rows.size & 1, i]
    for i in range(n):
        start[i] = pair[rows.size & 1, i] / size
    return log + math.log(size)


@fastmath_kernel
def _sweep_few(
    matrices: Floats, rows: Rows, start: Floats, kept: Floats, gradient: Floats, meeting: bool
) -> float:
    """Do what `_sweep` does for four states, some of which may be padding."""
    (a, b, c, d), log = (start[0], start[1], start[2], start[3]), 0.0
    for t in range(rows.size):
        m, old = matrices[rows[t]], (a, b, c, d)
        a, b, c, d = (
            m[0, 0] * a + m[0, 1] * b + m[0, 2] * c + m[0, 3] * d,
            m[1, 0] * a + m[1, 1] * b + m[1, 2] * c + m[1, 3] * d,
            m[2, 0] * a + m[2, 1] * b + m[2, 2] * c + m[2, 3] * d,
            m[3, 0] * a + m[3, 1] * b + m[3, 2] * c + m[3, 3] * d,
        )
        if meeting:
            other, sums = kept[np.uint64(rows.size - 1 - t)], gradient[rows[t]]
            inverse = 1 / (other[0] * a + other[1] * b + other[2] * c + other[3] * d)
            for j in range(FEW):
                weight = other[j] * inverse
                sums[j, 0] += weight * old[0]
                sums[j, 1] += weight * old[1]
                sums[j, 2] += weight * old[2]
                sums[j, 3] += weight * old[3]
        else:
            kept[t, 0], kept[t, 1], kept[t, 2], kept[t, 3] = old
        size = a + b + c + d
        if size < 1e-30 or t == rows.size - 1:
            a, b, c, d, log = a / size, b / size, c / size, d / size, log + math.log(size)
    start[0], start[1], start[2], start[3] = a, b, c, d
    return log


@dataclass(frozen=True)
class Rates(Candidate[Sequence]):
    """The values of a general MAP are D0, with a zero diagonal, above D1 (Buchholz 2003, §3.2)."""

    @classmethod
    def of(cls, model: MAP) -> Self:
        return cls(np.array([np.maximum(model.d0, 0.0), model.d1]))

    def model(self) -> MAP:
        return MAP(*_matrices(self.values))

    def admissible(self, values: Floats, data: Sequence) -> Floats:
        floor = data.bins.floor
        return np.minimum(values, values.shape[1] ** 0.5 / floor) if floor else values

    def expect(
        self, values: Floats, data: Sequence, ends: tuple[Floats, Floats] | None = None
    ) -> Expected:
        d0, d1 = _matrices(values)
        waits, logs, backward = data.grid.waits(np.eye(len(d0)), d0, d1.sum(axis=1))
        score, gradient = data.expect(waits @ d1, logs, ends)
        _, moves = backward(gradient @ d1.T.copy())
        arrivals = (waits.swapaxes(1, 2) @ gradient).sum(axis=0)
        return Expected(score, values * [moves, arrivals], values * moves.diagonal()[:, None])


def _matrices(values: Floats) -> tuple[Floats, Floats]:
    return values[0] - np.diag(values.sum(axis=(0, 2))), values[1]


@dataclass(frozen=True)
class Branches(Candidate[Sequence]):
    """A Markov chain chooses the next of these Erlang branches (Okamura and Dohi 2009).

    The values have a row for each branch: its transition probabilities, and then its rate.
    """

    shapes: Ints

    @classmethod
    def of(cls, transitions: Floats, shapes: Ints, means: Floats) -> Self:
        return cls(np.column_stack([np.maximum(transitions, LEAST), shapes / means]), shapes)

    @property
    def transitions(self) -> Floats:
        return self.values[:, :-1] / self.values[:, :-1].sum(axis=1, keepdims=True)

    @property
    def means(self) -> Floats:
        return self.shapes / self.values[:, -1]

    def outline(self) -> tuple[tuple[int, int], ...]:
        """Return the shapes and rough means, which candidates near one optimum mostly share."""
        places = np.rint(np.log(self.means) * self.shapes**0.5)
        return tuple(sorted(zip(self.shapes.tolist(), places.tolist(), strict=True)))

    def model(self) -> MAP:
        order = np.argsort(self.means)
        shapes, rates = self.shapes[order], self.values[order, -1]
        d0 = HyperErlang(np.full(order.size, 1 / order.size), shapes, rates).to_phase_type()
        d1, ends = np.zeros((d0.states, d0.states)), np.cumsum(shapes)
        d1[np.ix_(ends - 1, ends - shapes)] = rates[:, None] * self.transitions[order][:, order]
        return MAP(d0.generator, d1)

    def admissible(self, values: Floats, data: Sequence) -> Floats:
        values[:, :-1] /= values[:, :-1].sum(axis=1, keepdims=True)
        if data.bins.floor:
            values[:, -1] = np.minimum(values[:, -1], self.shapes**0.5 / data.bins.floor)
        return values

    def expect(self, values: Floats, data: Sequence) -> Expected:
        score, moves, (visits, times, _) = self._statistics(values, data)
        counts, exposures = np.empty((2, *values.shape))
        counts[:, :-1], counts[:, -1] = moves, self.shapes * visits
        exposures[:, :-1], exposures[:, -1] = visits[:, None], times
        return Expected(score, counts, exposures * values)

    def reshaped(self, data: Sequence, states: int) -> Self:
        """Take one plain EM step, which also allocates `states` phases to the branches anew."""
        _, moves, sums = self._statistics(self.admissible(self.values.copy(), data), data)
        # A branch that explains nothing keeps its mean, instead of dividing zero by zero.
        sums += 1e-100 * np.array([np.ones(self.shapes.size), self.means, np.log(self.means) - 1])
        shapes = self.shapes.astype(np.float64)
        reshape(sums, data.bins.floor, states, False, shapes, np.empty((2, shapes.size)))
        moves = (moves + 1e-100) / (moves + 1e-100).sum(axis=1, keepdims=True)
        return replace(self.of(moves, shapes.astype(np.int64), sums[1] / sums[0]), score=self.score)

    def _statistics(self, values: Floats, data: Sequence) -> tuple[float, Floats, Floats]:
        """Return the score, the expected transitions, and each branch's sufficient statistics."""
        bins, shapes, n = data.bins, self.shapes, self.shapes.size
        transitions, rates = values[:, :-1], values[:, -1]
        exponents = np.array([shapes * np.log(rates) - gammaln(shapes), -rates, shapes - 1])
        logs = exponents.T @ data.features
        tops = logs.max(axis=0)
        # Rows have their own points, in order, since a sequence is never censored.
        if rounded := bins.points.size > bins.counts.size:
            firsts, sizes = bins.offsets[:-1], bins.offsets[1:] - bins.offsets[:-1]
            tops = np.maximum.reduceat(tops, firsts)
            terms = np.exp(logs - tops.repeat(sizes)) * bins.kernel
            densities = np.add.reduceat(terms, firsts, axis=1)
        else:
            densities = terms = np.exp(logs - tops)
        # A row's matrix is linear in its densities. NumPy is slow along axes as short as n.
        spread = np.zeros((n * n, n))
        spread[:: n + 1] = transitions
        spread = spread.reshape(n, n * n)
        score, gradient = data.expect((densities.T @ spread).reshape(-1, n, n), tops)
        gradient = gradient.reshape(-1, n * n)
        moves = (densities @ gradient).reshape(n * n, n)[:: n + 1] * transitions
        pulls = spread @ gradient.T
        return (
            score,
            moves,
            data.features @ (terms * (pulls.repeat(sizes, 1) if rounded else pulls)).T,
        )

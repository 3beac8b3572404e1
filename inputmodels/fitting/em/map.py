"""Take the E-steps for Markovian arrival processes, by a forward–backward pass."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from inputmodels._threads import in_threads
from inputmodels._types import Floats, Ints
from inputmodels.fitting.bins import round_bits
from inputmodels.fitting.em.ascent import LEAST, Candidate, Expected
from inputmodels.fitting.em.erlang import reshape
from inputmodels.fitting.em.phase_type import Grid
from inputmodels.fitting.observations import Observations
from inputmodels.models.hyper_erlang import HyperErlang
from inputmodels.models.markov import normalised
from inputmodels.models.matrix_exponential import TINY, fastmath_kernel
from inputmodels.models.phase_type import MAP
from queues.shared.kernels import kernel

BLOCKS = 16
"""An excerpt is this many stretches, spread over the trace, which need not be alike throughout."""
WARM_UP = 256
WIDTHS = 3, 4, 5, 6
"""A vector that is padded to one of these stays in registers, which makes a pass much faster."""
SHORT = 2000
"""Up to so many gaps only the widest is used, as compiling the others costs more than it saves."""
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
        # Each width is compiled apart, so a search takes the two narrowest and just one more.
        widest = [width for width in WIDTHS[2:] if width >= states][:1] or WIDTHS[-1:]
        self._widths = (*WIDTHS[:2], *widest) if data.values.size > SHORT else WIDTHS[-1:]
        # Zeros have a row only if rounding explains some of them.
        gaps = data.values[data.values > 0] if data.zeros and self.bins.lowest[0] else data.values
        if length and 1.25 * length < gaps.size:
            gaps = _excerpt(gaps, length)
        rows = np.searchsorted(self.bins.lowest[1:], gaps / data.scale, "right").astype(np.uint32)
        self.size, middle, warm_up = rows.size, rows.size // 2, min(WARM_UP, rows.size)
        # Going backward is going forward with matrices and rows reversed, so all comes in pairs.
        self._ways = np.array([np.append(way[-warm_up:], way) for way in (rows, rows[::-1])])
        halves = [middle, self.size - middle]
        self._stages = np.cumsum([[0, 0], [warm_up] * 2, halves, halves[::-1]], axis=0)
        self.counts = np.bincount(rows, minlength=self.bins.counts.size)
        # Where rounding explains only some zeros, each may also be one that skips the chain.
        self._skip = -np.inf
        if data.zero_mass and data.rounding and not self.bins.lowest[0]:
            odds = data.zero_mass / (1 - data.zero_mass)
            self._skip = math.log(round_bits(odds * data.scale / data.rounding.tick))

    @cached_property
    def grid(self) -> Grid:
        return Grid.of(self.bins, *self._grid_size)

    def expect(
        self, matrices: Floats, logs: Floats, ends: tuple[Floats, Floats] | None = None
    ) -> tuple[float, Floats]:
        """Return the log-likelihood and its gradient, if row r has `matrices[r] * exp(logs[r])`.

        `ends` are the vectors before the first and after the last gap. Without them the trace is
        closed into a ring. Every state is then entered as often as it is left, so that a trace
        that drifts cannot make part of the chain transient.
        """
        n = matrices.shape[1]
        width = next((width for width in self._widths if n <= width), n)
        steps, gradients = np.zeros((2, 2, logs.size, width, width))
        factors, vectors = np.empty(logs.size), np.zeros((4, 2, width))
        vectors[:2, :, :n] = 1.0 if ends is None else ends
        score = _scale(matrices, logs, self._skip, self.counts, steps, factors)
        kept = np.empty((2, max(self.size // 2 + 1, WARM_UP), width))
        registers = (0.0,) * width if width in WIDTHS else ()
        run = partial(_sweeps, steps, self._ways, self._stages, vectors, kept, gradients, registers)
        if self.size * (n * n + 15) < THREADED:
            score += run(2 if ends else 0, 6)
        else:
            run(2 if ends else 0, 2)
            both_ways = partial(in_threads, lambda turn: run(turn, turn + 1))
            score += sum([*both_ways((2, 3)), *both_ways((4, 5))])
        gradient = np.empty(matrices.shape)
        return score + _join(gradients, factors, vectors, gradient), gradient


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
def _join(halves: Floats, factors: Floats, vectors: Floats, gradient: Floats) -> float:
    """Add the halves into the gradient before scaling, and return the log of the last factor."""
    closed = opened = 0.0
    for i in range(gradient.shape[1]):
        closed += vectors[3, 0, i] * vectors[1, 1, i]
        opened += vectors[1, 0, i] * vectors[1, 1, i]
        for row in range(factors.size):
            for j in range(gradient.shape[1]):
                gradient[row, i, j] = (halves[0, row, j, i] + halves[1, row, i, j]) * factors[row]
    return math.log(closed / opened)


@fastmath_kernel
def _sweeps(
    steps: Floats, ways: Rows, stages: Ints, vectors: Floats, kept: Floats, gradients: Floats,
    registers: tuple[float, ...], first: int, last: int,
) -> float:  # fmt: skip
    """Make some of the six sweeps, and return the log of the scale taken out going forward.

    By turns, each way warms up, keeps its vectors up to the middle, and beyond it meets those of
    the other. Each stage takes its row of `vectors` to the next.
    """
    log = 0.0
    for turn in range(first, last):
        stage, way, meeting = turn // 2, turn % 2, turn >= 4
        rows = ways[way, stages[stage, way] : stages[stage + 1, way]]
        ends = vectors[stage, way], vectors[stage + 1, way]
        stored = kept[1 - way if meeting else way]
        if len(registers) > 0:
            taken = _sweep_few(steps[way], rows, ends, stored, gradients[way], meeting, registers)
        else:
            taken = _sweep(steps[way], rows, ends, stored, gradients[way], meeting)
        log += taken if stage and not way else 0.0
    return log


@fastmath_kernel
def _sweep(
    matrices: Floats, rows: Rows, ends: tuple[Floats, Floats], kept: Floats, gradient: Floats,
    meeting: bool,
) -> float:  # fmt: skip
    """Multiply one end by each row's matrix into the other; give the log of the scale taken out."""
    (start, end), n, log = ends, matrices.shape[1], 0.0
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
        end[i] = pair[rows.size & 1, i] / size
    return log + math.log(size)


# If it might reorder products, the compiler would turn the one division of a step into many.
@kernel(error_model="numpy", fastmath={"contract"})
def _sweep_few(
    matrices: Floats, rows: Rows, ends: tuple[Floats, Floats], kept: Floats, gradient: Floats,
    meeting: bool, vector: tuple[float, ...],
) -> float:  # fmt: skip
    """Do what `_sweep` does on a tuple like `vector`, whose length the compiler knows."""
    vector, log = _scaled(ends[0], 1.0, vector), 0.0
    for t in range(rows.size):
        old, vector, size = vector, _product(matrices[rows[t]], vector), 0.0
        if meeting:
            other, sums = kept[np.uint64(rows.size - 1 - t)], gradient[rows[t]]
            inverse = 1 / _dot(other, vector)
            for j in range(len(old)):
                weight = other[j] * inverse
                for i in range(len(old)):
                    sums[j, i] += weight * old[i]
        for i in range(len(old)):
            size += vector[i]
            if not meeting:
                kept[t, i] = old[i]
        if size < 1e-30 or t == rows.size - 1:
            vector, log = _scaled(vector, 1 / size, vector), log + math.log(size)
    for i in range(len(vector)):
        ends[1][i] = vector[i]
    return log


@kernel(forceinline=True)
def _product(m: Floats, v: tuple[float, ...]) -> tuple[float, ...]:
    a, b, c = _dot(m[0], v), _dot(m[1], v), _dot(m[2], v)
    if len(v) == 3:
        return a, b, c
    if len(v) == 4:
        return a, b, c, _dot(m[3], v)
    if len(v) == 5:
        return a, b, c, _dot(m[3], v), _dot(m[4], v)
    return a, b, c, _dot(m[3], v), _dot(m[4], v), _dot(m[5], v)


@kernel(forceinline=True)
def _scaled(v: Any, by: float, like: tuple[float, ...]) -> tuple[float, ...]:
    a, b, c = v[0] * by, v[1] * by, v[2] * by
    if len(like) == 3:
        return a, b, c
    if len(like) == 4:
        return a, b, c, v[3] * by
    if len(like) == 5:
        return a, b, c, v[3] * by, v[4] * by
    return a, b, c, v[3] * by, v[4] * by, v[5] * by


@kernel(forceinline=True, fastmath={"contract"})
def _dot(row: Floats, vector: tuple[float, ...]) -> float:
    total = row[0] * vector[0]
    for i in range(1, len(vector)):
        total += row[i] * vector[i]
    return total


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
        values = np.column_stack([np.maximum(transitions, LEAST), shapes / means])
        # Copies are all writeable and contiguous, so one compiled version serves.
        return cls(values.copy(), shapes.copy())

    @property
    def transitions(self) -> Floats:
        return normalised(self.values[:, :-1])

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
        transitions = values[:, :-1]
        transitions /= np.add.reduce(transitions, axis=1, keepdims=True)
        if data.bins.floor:
            values[:, -1] = np.minimum(values[:, -1], self.shapes**0.5 / data.bins.floor)
        return values

    def expect(self, values: Floats, data: Sequence) -> Expected:
        return self._statistics(values, data)[0]

    def reshaped(self, data: Sequence, states: int) -> Self:
        """Take one plain EM step, which also allocates `states` phases to the branches anew."""
        expected, sums = self._statistics(self.admissible(self.values.copy(), data), data)
        # A branch that explains nothing keeps its mean, instead of dividing zero by zero.
        sums += 1e-100 * np.array([np.ones(self.shapes.size), self.means, np.log(self.means) - 1])
        shapes = self.shapes.astype(np.float64)
        reshape(sums, data.bins.floor, states, False, shapes, np.empty((2, shapes.size)))
        moves = normalised(expected.counts[:, :-1] + 1e-100)
        return replace(self.of(moves, shapes.astype(np.int64), sums[1] / sums[0]), score=self.score)

    def _statistics(self, values: Floats, data: Sequence) -> tuple[Expected, Floats]:
        """Take the E-step, which also gives each branch's sufficient statistics."""
        bins, n = data.bins, self.shapes.size
        terms, tops = np.empty((n, bins.points.size)), np.empty(bins.counts.size)
        given = values, self.shapes, bins.offsets, bins.points, bins.logs, terms
        matrices = np.empty((tops.size, n, n))
        _emit(*given, bins.kernel, matrices, tops)
        score, gradient = data.expect(matrices, tops)
        counts, exposures, sums = np.zeros(values.shape), np.empty(values.shape), np.zeros((3, n))
        _collect(*given, gradient, counts, exposures, sums)
        return Expected(score, counts, exposures), sums


@fastmath_kernel
def _emit(
    values: Floats, shapes: Ints, offsets: Ints, x: Floats, logs: Floats, terms: Floats,
    weights: Floats, matrices: Floats, tops: Floats,
) -> None:  # fmt: skip
    """Fill each row's matrix and log scale, and each point's `terms` of the branches' densities.

    Rows have their own points, in order, since a sequence is never censored.
    """
    n = shapes.size
    for i in range(n):
        rate, power = values[i, n], shapes[i] - 1.0
        constant = shapes[i] * math.log(rate) - math.lgamma(power + 1)
        for p in range(x.size):
            terms[i, p] = constant + power * logs[p] - rate * x[p]
    for row in range(tops.size):
        top = -np.inf
        for i in range(n):
            for p in range(offsets[row], offsets[row + 1]):
                top = max(top, terms[i, p])
        tops[row] = top
        for i in range(n):
            density = 0.0
            for p in range(offsets[row], offsets[row + 1]):
                terms[i, p] = math.exp(terms[i, p] - top) * weights[p]
                density += terms[i, p]
            for j in range(n):
                matrices[row, i, j] = density * values[i, j]


@fastmath_kernel
def _collect(
    values: Floats, shapes: Ints, offsets: Ints, x: Floats, logs: Floats, terms: Floats,
    gradient: Floats, counts: Floats, exposures: Floats, sums: Floats,
) -> None:  # fmt: skip
    """Turn the `gradient` in the matrices of `_emit` into the last three arrays."""
    n = shapes.size
    for i in range(n):
        visits = time = log_time = 0.0
        for row in range(len(gradient)):
            density = total = log_total = 0.0
            for p in range(offsets[row], offsets[row + 1]):
                density += terms[i, p]
                total += terms[i, p] * x[p]
                log_total += terms[i, p] * logs[p]
            for j in range(n):
                pull = values[i, j] * gradient[row, i, j]
                counts[i, j] += pull * density
                visits += pull * density
                time += pull * total
                log_time += pull * log_total
        sums[0, i], sums[1, i], sums[2, i] = visits, time, log_time
        counts[i, n], exposures[i, n] = shapes[i] * visits, time * values[i, n]
        for j in range(n):
            exposures[i, j] = visits * values[i, j]

"""The matrix exponential at many times, accurate in every entry however much the rates differ.

A time is a sum of powers of two and a tiny rest. The powers come from repeated squaring of one
small step, and the rest from a series. Both only add and multiply non-negative numbers.
"""

import math

import numba
import numpy as np

from inputmodels._types import Floats, Ints

TINY = 1e-300


class Ladder:
    """Multiplies vectors by exp(generator * time); `exits` are the rates of leaving."""

    def __init__(self, generator: Floats, exits: Floats) -> None:
        self.generator, self.exits = np.array(generator), np.array(exits)
        self.rate = float(-generator.diagonal().min())
        # A table holds every digit of this many bits, while that fits the cache.
        self._bits = 8 if exits.size <= 16 else 4 if exits.size <= 80 else 1
        self._lowest = -math.frexp(self.rate)[1] - 10
        self._tables = np.empty((0, 2**self._bits, *generator.shape)), np.empty((0, 2**self._bits))

    def independent(self, start: Floats, times: Floats, end: Floats) -> Floats:
        """log(start @ exp(generator * t) @ end) for each time t."""
        return self._logs(start, times, np.zeros(times.size, np.int64), end[None, :, None], False)

    def chained(self, start: Floats, times: Floats, kinds: Ints, jumps: Floats) -> float:
        """The log of start @ exp(generator * times[0]) @ jumps[kinds[0]] @ ... @ ones."""
        return float(self._logs(start, times, kinds, jumps, True).sum())

    def _logs(self, start: Floats, times: Floats, kinds: Ints, ends: Floats, chain: bool) -> Floats:
        longest = max(times.max(initial=0.0), 2.0**self._lowest)
        places = (math.frexp(longest)[1] - self._lowest - 1) // self._bits + 1
        tables, scales = self._tables
        if places > len(tables):
            tables, scales = self._tables = self._digits(places)
        steps = np.ldexp(1.0, self._lowest + self._bits * np.arange(places))
        shifted = self.generator + self.rate * np.eye(start.size)
        sources, targets = np.array(np.nonzero(shifted), np.uint32)
        moves = sources, targets, shifted[sources, targets], self.rate
        # Fresh copies are all writeable and contiguous, so one compiled version serves.
        start, times, ends = start.copy(), times.copy(), ends.copy()
        return _walk(tables, scales, steps, moves, start, times, kinds, ends, chain)

    def _digits(self, places: int) -> tuple[Floats, Floats]:
        """The exponential for each digit in each place, and the logarithm of its scale."""
        bits, n = self._bits, self.exits.size
        rungs, logs = squarings(self.generator, self.exits, self._lowest, places * bits)
        tables, scales = np.empty((places, 2**bits, n, n)), np.zeros((places, 2**bits))
        tables[:, 0] = np.eye(n)
        for bit in range(bits):
            done, new = slice(2**bit), slice(2**bit, 2 ** (bit + 1))
            products = tables[:, done] @ rungs[bit::bits, None]
            tops = np.maximum(products.max(axis=(2, 3)), TINY)
            tables[:, new] = products / tops[..., None, None]
            with np.errstate(over="ignore"):
                scales[:, new] = scales[:, done] + logs[bit::bits, None] + np.log(tops)
        return tables, scales


def squarings(generator: Floats, exits: Floats, lowest: int, count: int) -> tuple[Floats, Floats]:
    """exp(generator * 2**k) for `count` k from `lowest`, as matrices and their log scales.

    The first step must be short: its length times the fastest rate at most 2**-10.
    """
    n = exits.size
    # With the exit as one more state the rows sum to 1.
    whole = np.zeros((n + 1, n + 1))
    whole[:n, :n], whole[:n, n] = generator, exits
    whole *= 2.0**lowest
    whole -= whole.diagonal().min() * np.eye(n + 1)
    first = term = np.eye(n + 1)
    # Paths through all n states need n terms, and the terms after them fall fast.
    for k in range(1, min(n, 70) + 6):
        term = term @ whole / k
        first = first + term
    first /= first.sum(axis=1, keepdims=True)
    rungs, logs = np.zeros((count, n, n)), np.zeros(count)
    rungs[0] = first[:n, :n]
    _square(rungs, logs, first[:n, n].copy())
    return rungs, logs


@numba.njit(cache=True, nogil=True)
def _square(rungs: Floats, logs: Floats, gone: Floats) -> None:
    """Fill each rung with the square of the one before; `gone` is the chance of having left."""
    n = gone.size
    more = np.empty(n)
    for level in range(1, logs.size):
        old, new, scale = rungs[level - 1], rungs[level], math.exp(logs[level - 1])
        for i in range(n):
            more[i] = 0.0
            for k in range(n):
                weight = old[i, k]
                if weight > 0:
                    more[i] += scale * weight * gone[k]
                    for j in range(n):
                        new[i, j] += weight * old[k, j]
        top = TINY
        for i in range(n):
            gone[i] += more[i]
            total = 0.0
            for j in range(n):
                total += new[i, j]
            # Squaring doubles the rounding error of a sum near 1; what has left is known better.
            mend = (1 - gone[i]) / (total * scale * scale) if gone[i] < 0.5 else 1.0
            for j in range(n):
                new[i, j] *= mend
                top = max(top, new[i, j])
        for i in range(n):
            for j in range(n):
                new[i, j] /= top
        logs[level] = 2 * logs[level - 1] + math.log(top)


@numba.njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract"})
def _walk(
    tables: Floats,
    scales: Floats,
    steps: Floats,
    moves: tuple[Ints, Ints, Floats, float],
    start: Floats,
    times: Floats,
    kinds: Ints,
    ends: Floats,
    chain: bool,
) -> Floats:
    sources, targets, rates, fastest = moves
    n = start.size
    logs, vector, term, fresh = np.empty(times.size), start.copy(), np.empty(n), np.empty(n)
    for t in range(times.size):
        rest, log = times[t], 0.0
        for place in range(steps.size - 1, -1, -1):
            if rest >= steps[place]:
                digit = int(rest / steps[place])
                rest -= digit * steps[place]
                log += scales[place, digit]
                for j in range(n):
                    total = 0.0
                    for i in range(n):
                        total += vector[i] * tables[place, digit, i, j]
                    fresh[j] = total
                for j in range(n):
                    vector[j] = fresh[j]
        for j in range(n):
            term[j], fresh[j] = vector[j], 0.0
        order, growing = 0, rest > 0
        while growing:
            order, growing = order + 1, False
            for move in range(rates.size):
                fresh[targets[move]] += term[sources[move]] * rates[move]
            factor = rest / order
            for j in range(n):
                term[j], fresh[j] = fresh[j] * factor, 0.0
                vector[j] += term[j]
                growing |= term[j] > 1e-13 * vector[j]
        kind, density = kinds[t], 0.0
        for j in range(ends.shape[2]):
            total = 0.0
            for i in range(n):
                total += vector[i] * ends[kind, i, j]
            fresh[j] = total
            density += total
        logs[t] = log - fastest * rest + math.log(density)
        for j in range(n):
            vector[j] = fresh[j] / density if chain and density else start[j]
    return logs

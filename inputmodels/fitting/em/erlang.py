"""Run G-FIT's EM for a hyper-Erlang distribution, in log form, on the binned trace.

`ascent` says why this does not use the driver there.
"""

import functools
import math
from typing import Any, NamedTuple

import numpy as np
from scipy.special import gammaln

from inputmodels._types import Floats, Ints
from inputmodels.fitting.bins import Bins, expected_counts
from inputmodels.models.hyper_erlang import mixed_terms
from inputmodels.models.sampling import summed, vector_kernel
from queues.shared.kernels import every, kernel

Pool = Floats
"""A pool has the weights, shapes and rates of a mixture in each row. Shapes of zero pad it."""


class Mixture(NamedTuple):
    """A mixture is an iterate of EM: Erlang branches, with their log-likelihood on the bins."""

    weights: Floats
    shapes: Ints
    rates: Floats
    score: float = -np.inf
    converged: bool = False

    @property
    def means(self) -> Floats:
        return self.shapes / self.rates


class Stop(NamedTuple):
    """A stopping rule says when EM ends.

    `tolerance` bounds the gain in log-likelihood per value in one step or, with `parameters`,
    the largest change in a weight or relative change in a rate.
    """

    tolerance: float
    iterations: int
    parameters: bool = False


def mixture_of(row: Floats, score: float, converged: bool) -> Mixture:
    """Return the mixture in one row of a pool."""
    weights, shapes, rates = row[:, : np.count_nonzero(row[1])]
    return Mixture(weights, shapes.astype(np.int64), rates, float(score), bool(converged))


def run_em(bins: Bins, start: Mixture, stop: Stop, states: int = 0, spare: bool = False) -> Mixture:
    """Run EM from `start`.

    With `states`, every M-step also shares that many phases out among the branches anew;
    with `spare` it leaves over those that would not help.
    """
    pool = np.array([start[:3]], np.float64)
    scores, converged = run_each(bins, pool, stop, states, spare)
    return mixture_of(pool[0], scores[0], converged[0])


def run_each(bins: Bins, pool: Pool, stop: Stop, states: int = 0, spare: bool = False) -> Floats:
    """Run EM on each mixture of `pool`, in place. Return their scores, and which converged.

    Calling a kernel takes as long as a short run, so one call makes them all.
    """
    enough = stop.tolerance * (1.0 if stop.parameters else float(bins.counts.sum()))
    rule = states, spare, enough, stop.iterations, stop.parameters
    table = _log_gammas(max(states, int(pool[:, 1].max())).bit_length())
    # Kernels that allocate nothing compile in half the time.
    m, outcomes = pool.shape[2], np.empty((2, len(pool)))
    rooms = np.empty((m + 4, bins.points.size)), np.empty((7, m)), np.empty((3, 2 * m))
    _run_each(bins, pool, *rule, table, *rooms, outcomes)
    return outcomes


@functools.cache
def _log_gammas(bits: int) -> Floats:
    """Tabulate the log gamma function, as Python's and numba's differ in the last digit."""
    return gammaln(np.arange(2.0**bits))


def _cost(bins: Bins, pool: Pool, *others: Any) -> float:
    """Estimate the uncompiled cost of these runs of EM, which seldom take over twelve steps."""
    branches = np.count_nonzero(pool[:, 1])
    step = (80 + bins.nodes.size / 25) * len(pool) + (60 + bins.points.size / 20) * branches
    return min(others[3] + 1, 12) * step


@kernel(error_model="numpy", cost=_cost, longest=math.inf)
def _run_each(
    bins: Bins,
    pool: Pool,
    states: int,
    spare: bool,
    enough: float,
    iterations: int,
    by_parameters: bool,
    log_gammas: Floats,
    work: Floats,
    sums: Floats,
    path: Floats,
    outcomes: Floats,
) -> None:
    """Run EM, with Varadhan and Roland's squared extrapolation after every second step."""
    for k in range(len(pool)):
        m = pool.shape[2]
        while not pool[k, 1, m - 1]:
            m -= 1
        weights, shapes, rates = pool[k, 0, :m], pool[k, 1, :m], pool[k, 2, :m]
        reach, leap, steps, score, change, done, stepped = 4.0, 0.0, 0, -np.inf, np.inf, 0, False
        # Every turn begins with the one E-step in the code: each other would be compiled anew.
        while True:
            found = _expect(bins, weights, shapes, rates, log_gammas, work, sums)
            converged = stepped and (change if by_parameters else abs(found - score)) < enough
            if leap and not found >= score:
                reach, leap = max(leap / 3, 2.0), 0.0
                for i in range(m):
                    weights[i], rates[i] = math.exp(path[2, i]), math.exp(path[2, m + i])
                continue
            score, reach, leap, stepped = found, max(reach, 3 * leap), 0.0, False
            if converged or (done == iterations and steps < 2):
                break
            for i in range(m):
                path[steps, i], path[steps, m + i] = math.log(weights[i]), math.log(rates[i])
            if steps == 2:
                leap, steps = _extrapolate(path, reach, shapes, bins.floor, weights, rates), 0
                continue
            stepped = not (states and reshape(sums, bins.floor, states, spare, shapes, sums[5:]))
            done, steps, change, total = done + 1, steps + 1 if stepped else 0, 0.0, 0.0
            for i in range(m):
                total += sums[0, i]
            for i in range(m):
                weight = sums[0, i] / total
                rate = _allowed(sums[0, i] / sums[1, i] * shapes[i], shapes[i], bins.floor)
                change = max(change, max(abs(weight - weights[i]), abs(rate / rates[i] - 1)))
                weights[i], rates[i] = weight, rate
        outcomes[0, k], outcomes[1, k] = score, converged


@vector_kernel
def _expect(
    bins: Bins,
    weights: Floats,
    shapes: Floats,
    rates: Floats,
    log_gammas: Floats,
    work: Floats,
    sums: Floats,
) -> float:
    """Take the E-step. `sums` gets each branch's expected count, sum of values and sum of logs."""
    m, x, logs = weights.size, bins.points, bins.logs
    constants, powers = sums[3], sums[4]
    log_densities, shares, totals = work[m], work[m + 1], work[-1]
    for i in range(m):
        shape = shapes[i]
        constants[i] = math.log(weights[i]) + shape * math.log(rates[i]) - log_gammas[int(shape)]
        powers[i] = shape - 1
    mixed_terms(x, logs, constants, powers, rates, work, log_densities)
    score = expected_counts(bins, log_densities, shares, work[m + 2])
    for p in every(x.size):
        shares[p] /= totals[p]
    for i in range(m):
        terms, count, total, log_total = work[i], 0.0, 0.0, 0.0
        for p in every(x.size):
            share = shares[p] * terms[p]
            count += summed(share)
            total += summed(share * x[p])
            log_total += summed(share * logs[p])
        # A branch that explains nothing keeps its mean, instead of dividing zero by zero.
        mean = shapes[i] / rates[i]
        sums[0, i], sums[1, i] = count + 1e-100, total + 1e-100 * mean
        sums[2, i] = log_total + 1e-100 * (math.log(mean) - 1)
    return score


@vector_kernel
def _allowed(rate: float, shape: float, floor: float) -> float:
    """Cap the rate at the highest that leaves the branch as wide as `floor`."""
    return min(rate, math.sqrt(shape) / floor) if floor else rate


@vector_kernel
def _gain(sums: Floats, i: int, shape: float, floor: float) -> float:
    """Return what one more phase adds to branch i's expected log-likelihood."""
    # Uncompiled, Python's floats are several times as quick as NumPy's.
    count, total, shape = float(sums[0, i]), float(sums[1, i]), float(shape)
    old = _allowed(count / total * shape, shape, floor)
    new = _allowed(count / total * (shape + 1), shape + 1, floor)
    per_value = shape * math.log(new / old) + math.log(new / shape)
    return count * per_value + float(sums[2, i]) - (new - old) * total


@kernel(error_model="numpy", cost=lambda sums, floor, states, *_: 8 * states)
def reshape(
    sums: Floats, floor: float, states: int, spare: bool, shapes: Floats, work: Floats
) -> bool:
    """Take the M-step for the shapes. The gains are concave, so a greedy allocation is exact."""
    fresh, gains = work[0], work[1]
    for i in range(shapes.size):
        fresh[i] = 1.0
        gains[i] = _gain(sums, i, fresh[i], floor)
    for _ in range(states - shapes.size):
        best: Any = np.int64(0)  # For a literal, `_gain` would be compiled once more.
        for i in range(shapes.size):
            best = i if gains[i] > gains[best] else best
        if spare and gains[best] <= 0:
            break
        fresh[best] += 1
        gains[best] = _gain(sums, best, fresh[best], floor)
    changed = False
    for i in range(shapes.size):
        changed |= fresh[i] != shapes[i]
        shapes[i] = fresh[i]
    return changed


@vector_kernel
def _extrapolate(
    path: Floats, reach: float, shapes: Floats, floor: float, weights: Floats, rates: Floats
) -> float:
    """Extrapolate the last three points of `path` (log weights, log rates); return the step."""
    m, speed, bend, total = weights.size, 1e-300, 1e-300, 0.0
    for j in range(2 * m):
        step, turn = path[1, j] - path[0, j], path[2, j] - 2 * path[1, j] + path[0, j]
        speed += step * step
        bend += turn * turn
    leap = min(max(math.sqrt(speed / bend), 1.0), reach)
    for j in range(2 * m):
        step, turn = path[1, j] - path[0, j], path[2, j] - 2 * path[1, j] + path[0, j]
        shift = path[0, j] + 2 * leap * step + leap * leap * turn - path[2, j]
        value = math.exp(path[2, j] + min(max(shift, -3.0), 3.0))
        if j < m:
            weights[j] = value
            total += value
        else:
            rates[j - m] = _allowed(value, shapes[j - m], floor)
    for i in range(m):
        weights[i] /= total
    return leap

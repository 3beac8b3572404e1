"""The Markov chains behind phase-type distributions and MAPs, and Cumani's canonical form."""

from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter

import numpy as np
from numpy.typing import ArrayLike

from inputmodels._checks import at_most, finite_array, require, without_rounding
from inputmodels._types import Floats, Ints
from queues.shared.kernels import kernel

MOST_STATES = 2000
MOST_MOVES = 1_000_000
"""For each value, on average: a draw follows the chain move by move."""


def normalised(rows: Floats) -> Floats:
    """Scale each row to sum to 1."""
    return rows / rows.sum(axis=-1, keepdims=True)


def check_states(count: int) -> None:
    """Refuse a chain whose matrices would be too large to work with."""
    at_most(count, MOST_STATES, "states", "Use fewer, or a HyperErlang, which needs no matrix.")


def checked_generator(name: str, values: ArrayLike) -> Floats:
    """Return a square matrix with rates off its diagonal and negative numbers on it."""
    matrix = finite_array(name, values, 2)
    if matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise ValueError(f"{name} must be a square matrix, but has shape {matrix.shape}.")
    check_states(len(matrix))
    diagonal = np.eye(len(matrix), dtype=bool)
    matrix = without_rounding(matrix, -matrix.diagonal()[:, None])
    for holds, what in (
        (diagonal | (matrix >= 0), "zero or more"),
        (~diagonal | (matrix < -1e-290), "below zero: minus the rate of leaving that state"),
    ):
        require(name, matrix, holds, f"{what} (row {np.argmin(holds.all(axis=1))})")
    return matrix


def sojourns(generator: Floats) -> Floats:
    """Return the expected time in state j before leaving, from state i."""
    # The transpose needs no pivoting, so its elimination keeps small entries accurate.
    return np.maximum(np.linalg.inv(-generator.T).T, 0.0)


class Moves:
    """A jump table with each state's likeliest move first. Target n + j is j with an arrival."""

    def __init__(self, d0: Floats, d1: Floats, start: Floats) -> None:
        moves = float(start @ sojourns(d0) @ -d0.diagonal())
        advice = "Merge the states that the chain swaps between so fast."
        at_most(moves, MOST_MOVES, "moves of the chain for each value", advice)
        rates = np.hstack([np.maximum(d0, 0.0), d1])
        self.targets: Ints = np.argsort(-rates, axis=1, kind="stable")
        running = np.cumsum(np.take_along_axis(rates, self.targets, axis=1), axis=1)
        self.bounds: Floats = running / running[:, -1:]
        self.stays: Floats = 1 / running[:, -1]

    def sampler(self, start: Floats, rng: np.random.Generator) -> "ChainSampler":
        """Return the times between arrivals, from a state drawn from `start`."""
        return ChainSampler(self, int(rng.choice(start.size, p=start)), rng)


@dataclass
class ChainSampler:
    """A sampler that follows a Markov chain from one arrival to the next."""

    moves: Moves
    state: int
    rng: np.random.Generator

    def draw(self, size: int) -> Floats:
        moves, values = self.moves, np.empty(size)
        self.state = _fill(values, self.state, moves.stays, moves.bounds, moves.targets, self.rng)
        return values


@kernel
def _fill(
    out: Floats, state: int, stays: Floats, bounds: Floats, targets: Ints, rng: np.random.Generator
) -> int:
    n = stays.size
    for t in range(out.size):
        total = 0.0
        while state < n:
            total += stays[state] * rng.standard_exponential()
            move = 0
            if bounds[state, 0] < 1:
                chance = rng.random()
                while chance >= bounds[state, move]:
                    move += 1
            state = targets[state, move]
        out[t], state = total, state - n
    return state


def canonical_form(alpha: Floats, generator: Floats) -> tuple[Floats, Floats]:
    """Return the entry probabilities and the rates of Cumani's canonical form CF1.

    That is one chain of phases with ascending rates, entered anywhere and run to the end. For
    rates a < b, an Exp(a) phase is an Exp(b) phase followed with probability 1 - a/b by a fresh
    Exp(a) phase. This identity never subtracts, so it is accurate however much the rates differ.
    """
    jumps = jump_probabilities(generator)
    # Column i is the time to absorption from state i, as a mixture of the sums of the 0, 1,
    # 2, ... fastest phases seen so far.
    mixtures, rates = np.zeros((1, alpha.size)), np.zeros(0)
    for state in absorption_order(generator):
        rate = -generator[state, state]
        after = mixtures @ jumps[state]
        after[0] += max(1 - jumps[state].sum(), 0.0)
        own = _followed_by(after, rates, rate)
        mixtures, rates = _in_longer_chain(mixtures, rates, rate)
        mixtures[:, state] = own
    entry = (mixtures @ alpha)[:0:-1]
    return entry / entry.sum(), rates[::-1].copy()


def with_phase(entry: Floats, rates: Floats, rate: float) -> tuple[Floats, Floats]:
    """Rewrite a canonical distribution with one more phase, and so one more series."""
    mixture, longer = _in_longer_chain(np.append(entry, 0.0)[::-1, None], rates[::-1], rate)
    return mixture[:0:-1, 0].copy(), longer[::-1].copy()


def chain_generator(rates: Floats) -> Floats:
    """Return the generator of phases that are passed in order."""
    return np.diag(rates[:-1], 1) - np.diag(rates)


def jump_probabilities(generator: Floats) -> Floats:
    """Return the probability of each next state; what a row lacks of 1 is absorption."""
    return (generator - np.diag(np.diag(generator))) / -np.diag(generator)[:, None]


def absorption_order(generator: Floats) -> list[int]:
    """Return the states, each after all that it can lead to."""
    successors = {i: np.flatnonzero(row > 0).tolist() for i, row in enumerate(generator)}
    try:
        return list(TopologicalSorter(successors).static_order())
    except CycleError as error:
        raise ValueError(
            f"The phase-type distribution must be acyclic, but states {error.args[1]} form a "
            'cycle. Fit it with structure="acyclic", or use ARTA, which takes any marginal.'
        ) from None


def _in_longer_chain(mixtures: Floats, rates: Floats, rate: float) -> tuple[Floats, Floats]:
    """Rewrite mixtures over the chain of descending `rates` for the chain with `rate` in it."""
    stays = np.append(1.0, np.minimum(rates / rate, 1.0))[:, None]
    longer = np.vstack([mixtures * stays, np.zeros(mixtures.shape[1])])
    longer[1:] += mixtures * (1 - stays)
    return longer, np.insert(rates, np.count_nonzero(rates >= rate), rate)


def _followed_by(mixture: Floats, rates: Floats, rate: float) -> Floats:
    """Add a phase of `rate` to a mixture over `rates`, as a mixture over the longer chain."""
    result = np.append(0.0, mixture)
    for k in range(np.count_nonzero(rates >= rate)):
        passed_on = result[k + 1] * (1 - rate / rates[k])
        result[k + 1] *= rate / rates[k]
        result[k + 2] += passed_on
    return result

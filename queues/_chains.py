"""The steady state of MAP/PH/1/K and MAP/PH/1 as quasi-birth-death processes.

The level is the population. Level 0 has the p arrival phases; each other level has p·m states,
arrival phase major, service phase minor. A departure forgets the service phase, so a step down
factors as `finish @ begin`, through p states rather than p·m.
"""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from queues._forms import MarkovArrivals, Phases, refuse
from queues._markov import sojourns, stationary
from queues._types import Complexes, Floats

_NEGLIGIBLE_TAIL = 1e-14
_MOST_LEVELS = 20_000_000
# A chain holds about ten square blocks, which at this size take 2 GB.
_MOST_STATES = 5000


class Chain(ABC):
    """The blocks of the generator, and what the measures need from its stationary vector.

    `found(n)` below is the rate of admitted arrivals that find n >= 1 customers, by service phase.
    """

    idle: Floats
    """Probability of an empty system, by arrival phase."""
    found_sums: Floats
    """Row k is the sum over n of (n - 1)^k found(n), for k = 0, 1, 2."""
    utilisation: float
    mean_population: float
    lost_rate = 0.0
    full_probability = 0.0

    def __init__(self, arrivals: MarkovArrivals, service: Phases, capacity: int | None) -> None:
        if (states := len(arrivals.d0) * len(service.alpha)) > _MOST_STATES:
            refuse(f"arrival phases times service phases is {states:,}, over {_MOST_STATES:,}")
        self.arrivals, self.service, self.capacity = arrivals, service, capacity
        same_arrival, same_service = np.eye(len(arrivals.d0)), np.eye(len(service.alpha))
        self._up = np.kron(arrivals.d1, same_service)
        self._local = np.kron(arrivals.d0, same_service) + np.kron(same_arrival, service.generator)
        self._finish = np.kron(same_arrival, service.exits[:, None])
        self._begin = np.kron(same_arrival, service.alpha[None, :])
        self._arrive = np.kron(arrivals.rates[:, None], same_service)
        self._stay = sojourns(self._local, self._up.sum(axis=1) + self._finish.sum(axis=1))

    def _boundary(self, descent: Floats) -> tuple[Floats, Floats]:
        """Level 0, unnormalised, and its flow into level 1, given how a busy period ends."""
        entry = self.arrivals.d1 @ self._begin
        idle = stationary(self.arrivals.d0 + entry @ descent)
        return idle, idle @ entry

    @abstractmethod
    def population(self) -> Floats:
        """The probability of each level."""

    @abstractmethod
    def found_transform(self, z: Complexes) -> Complexes:
        """Row i is the sum over n of z[i]^(n - 1) found(n)."""


class FiniteChain(Chain):
    """Linear level reduction: fold the levels down from the top, then unfold them from 0."""

    def __init__(self, arrivals: MarkovArrivals, service: Phases, capacity: int) -> None:
        super().__init__(arrivals, service, capacity)
        top = sojourns(self._local + self._up, self._finish.sum(axis=1))
        descent, detours = self._fold(top, capacity)

        idle, inflow = self._boundary(descent)
        # Each level is kept at sum 1 with its scale as a logarithm, or an overload would overflow.
        shapes, log_steps = np.empty((capacity, len(top))), np.zeros(capacity + 1)
        for n in range(capacity):
            if n + 1 < capacity:
                level = (inflow + inflow @ detours.pop() @ self._begin) @ self._stay
            else:
                level = inflow @ top
            shapes[n], log_steps[n + 1] = level / level.sum(), np.log(level.sum())
            inflow = shapes[n] @ self._up
        log_masses = np.cumsum(log_steps)
        masses = np.exp(log_masses - log_masses.max())
        self._masses = masses = masses / masses.sum()

        found = masses[1:, None] * (shapes @ self._arrive)
        self._found = found[:-1]
        self.idle = masses[0] * idle
        self.found_sums = np.arange(capacity - 1.0) ** np.arange(3)[:, None] @ self._found
        self.utilisation = float(masses[1:].sum())
        self.mean_population = float(masses @ np.arange(capacity + 1))
        self.lost_rate, self.full_probability = float(found[-1].sum()), float(masses[-1])

    def _fold(self, top: Floats, capacity: int) -> tuple[Floats, list[Floats]]:
        """The arrival phase on first stepping down from level 1, and the detours of each level.

        A detour is the expected number of returns from above, by arrival phase, before the level
        is left downwards. Returns pass through p states, so each level costs a p-by-p inverse.
        """
        climb, fall = self._stay @ self._up, self._stay @ self._finish
        fall_afresh = self._begin @ fall
        descent, detours = top @ self._finish, []
        for _ in range(capacity - 1):
            returns = climb @ descent
            detours.append(returns @ sojourns(self._begin @ returns, fall_afresh.sum(axis=1)))
            descent = fall + detours[-1] @ fall_afresh
        return descent, detours

    def population(self) -> Floats:
        return self._masses

    def found_transform(self, z: Complexes) -> Complexes:
        return np.polynomial.polynomial.polyval(z, self._found).T


class InfiniteChain(Chain):
    """The matrix-geometric solution: level n + 1 is level n times a fixed matrix."""

    def __init__(self, arrivals: MarkovArrivals, service: Phases) -> None:
        super().__init__(arrivals, service, None)
        descent = self._descent()
        visits = sojourns(self._local + self._up @ descent @ self._begin, self._finish.sum(axis=1))
        self._ratio = ratio = self._up @ visits
        geometric = np.linalg.inv(np.eye(len(ratio)) - ratio)
        self._tail = geometric.sum(axis=1)

        idle, inflow = self._boundary(descent)
        first = inflow @ visits
        total = 1 + first @ self._tail
        self.idle, self._first = idle / total, first / total
        busy = self._first @ geometric
        ahead = busy @ ratio @ geometric
        ahead_squared = ahead + 2 * ahead @ ratio @ geometric
        self.found_sums = np.array([busy, ahead, ahead_squared]) @ self._arrive
        self.utilisation = float(busy.sum())
        self.mean_population = float(busy.sum() + ahead.sum())

    def _descent(self) -> Floats:
        """The arrival phase on first stepping down a level, by logarithmic reduction.

        Each turn watches the chain at every other level of the last, so it doubles the height of
        the excursions accounted for.
        """
        climb, fall = self._stay @ self._up, self._stay @ self._finish
        descent, unresolved = fall, climb
        for _ in range(64):
            twice_up, twice_down = climb @ climb, fall @ (self._begin @ fall)
            back = climb @ fall @ self._begin + fall @ (self._begin @ climb)
            stay = sojourns(back, twice_up.sum(axis=1) + twice_down.sum(axis=1))
            climb, fall = stay @ twice_up, stay @ twice_down
            descent = descent + unresolved @ fall
            unresolved = unresolved @ climb
            if unresolved.sum(axis=1).max() < 1e-16:
                return descent
        raise ValueError("The queue is too close to unstable to solve; lower its load.")

    def population(self) -> Floats:
        stride, powers = self._ratio, np.ones((len(self._ratio), 1))
        for _ in range(10):  # Take 1,024 levels a step: bursty input fills millions of them.
            stride, powers = stride @ stride, np.hstack([powers, stride @ powers])
        pieces, level = [self.idle.sum(keepdims=True)], self._first
        while (beyond := level @ self._tail) > _NEGLIGIBLE_TAIL:
            if len(pieces) * powers.shape[1] > _MOST_LEVELS:
                raise ValueError(
                    f"The population exceeds {_MOST_LEVELS:,} with probability {beyond:.2g}, too "
                    "long a tail to list; use mean_population, or set a capacity."
                )
            pieces.append(level @ powers)
            level = level @ stride
        masses = np.concatenate(pieces)
        return masses[np.cumsum(masses[::-1])[::-1] + beyond > _NEGLIGIBLE_TAIL]

    def found_transform(self, z: Complexes) -> Complexes:
        return _resolvent(self._first, self._schur, z) @ self._arrive

    @cached_property
    def _schur(self) -> tuple[Complexes, Complexes]:
        from scipy.linalg import schur

        return schur(self._ratio, output="complex")


def _resolvent(row: Floats, schur: tuple[Complexes, Complexes], z: Complexes) -> Complexes:
    """`row @ inv(I - z A)` for every z at once, by substitution in the Schur form of A."""
    triangle, basis = schur
    target = row @ basis
    solved = np.zeros((len(row), len(z)), dtype=np.complex128)
    for j in range(len(row)):
        solved[j] = (target[j] + z * (triangle[:j, j] @ solved[:j])) / (1 - z * triangle[j, j])
    return solved.T @ basis.conj().T

"""Estimate from coarsened values: those that are censored, rounded or held for batches."""

from dataclasses import dataclass
from functools import cache, cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import ArrayLike

from inputmodels._types import Floats
from inputmodels.models.stationary import Stationary


@dataclass(frozen=True)
class Survival:
    """This is the Kaplan–Meier curve. SciPy's takes no weights, and omits the number at risk.

    Attributes
    ----------
    times : ndarray
        The distinct values, censored or not.
    ended, at_risk : ndarray
        How many values end at each, and how many reach it.
    """

    times: Floats
    ended: Floats
    at_risk: Floats

    @classmethod
    def of(cls, values: Floats, censored: np.ndarray, weights: Floats | None = None) -> "Survival":
        times, rows = np.unique(values, return_inverse=True)
        weights = np.ones(values.size) if weights is None else weights
        counts, ended = np.array(
            [np.bincount(rows, x) for x in (weights, weights * ~censored)], float
        )
        return cls(times[counts > 0], ended[counts > 0], np.cumsum(counts[::-1])[::-1][counts > 0])

    @classmethod
    def of_readings(
        cls, values: Floats, censored: np.ndarray, weights: Floats | None, tick: float
    ) -> "Survival":
        """Estimate it as a life table does: half of those censored within a tick leave first."""
        weights = np.where(censored, 0.5, 1) * (1 if weights is None else weights)
        return cls.of(
            np.append(values, values[censored] - 1e-6 * tick),
            np.append(censored, censored[censored]),
            np.append(weights, weights[censored]),
        )

    @cached_property
    def above(self) -> Floats:
        """Return the estimated share of all values that exceed each time."""
        return np.cumprod(1 - self.ended / self.at_risk, dtype=np.float64)

    @cached_property
    def errors(self) -> Floats:
        """Return Greenwood's standard error at each time."""
        left = np.maximum(self.at_risk - self.ended, 1e-9)
        return self.above * np.sqrt(np.cumsum(self.ended / self.at_risk / left))

    @cached_property
    def reach(self) -> float:
        """Return the last time at which censoring has not made the curve much less precise."""
        unsure = self.errors > max(0.025, 0.75 / self.at_risk[0] ** 0.5)
        first = int(
            np.argmax(np.append(unsure | (self.at_risk < min(5, self.at_risk[0] / 4)), True))
        )
        return float(self.times[max(first - 1, int(np.argmax(self.ended * self.times > 0)))])

    def at(self, times: ArrayLike) -> Floats:
        """Return the share of all values that exceed `times`."""
        return np.append(1.0, self.above)[np.searchsorted(self.times, times, side="right")]

    def watched(self, times: Floats) -> Floats:
        """Return the probability that a value which ends at each of `times` is not censored."""
        shares = self.at_risk / self.at_risk[0] / np.append(1.0, self.above[:-1])
        return shares[np.minimum(np.searchsorted(self.times, times), shares.size - 1)]

    def checkpoints(self) -> Floats:
        """Return up to five round times, evenly spaced in probability within `reach`."""
        first, last = self.at([0, self.reach])
        levels = first + (last - first) * np.array([0.1, 0.3, 0.5, 0.7, 0.9])
        return np.unique(
            [float(f"{t:.2g}") for t in self.times[np.searchsorted(-self.above, -levels)]]
        )

    def last_hazard(self) -> float:
        """Return the hazard over the last fifth of the values that end, or the last ten."""
        later = np.cumsum(self.ended[::-1])[::-1]
        enough = later >= max(later[0] / 5, min(10, later[0]))
        first = max(np.flatnonzero(enough)[-1], np.count_nonzero(self.times <= 0))
        return float(later[first] / (np.diff(self.times, prepend=0) * self.at_risk)[first:].sum())


def impute_censored(values: Floats, censored: np.ndarray, rng: np.random.Generator) -> Floats:
    """Replace each censored value by a draw from the Kaplan–Meier curve beyond it."""
    curve = Survival.of(values, censored)
    points, above = curve.times, curve.above
    chances = above[np.searchsorted(points, values[censored])] * rng.random(censored.sum())
    drawn = points[np.minimum(np.searchsorted(-above, -chances), points.size - 1)]
    result = values.copy()
    result[censored] = np.maximum(drawn, values[censored])
    return result


leggauss = cache(legendre.leggauss)


@dataclass(frozen=True)
class Rounding:
    """Rounding to the ticks of a clock censors each value to an interval.

    A duration is read as the nearest tick, so it lay within half a tick of its reading. A gap
    is the difference of two readings (`twice`), so it lay within a whole tick, and the chance
    of the reading falls off linearly with the distance.

    The classes of a frequency table are ticks of unequal length between `edges`, which start at
    0. Each is read as its middle, and `tick` is then their usual width.
    """

    tick: float
    twice: bool
    edges: tuple[float, ...] | None = None

    @property
    def upper_edges(self) -> Floats:
        """Return equally likely places, in ticks above a reading, at which the next one begins."""
        return (np.arange(16) + 0.5) / 16 if self.twice else np.array([0.5])

    def in_units_of(self, scale: float) -> "Rounding":
        edges = self.edges and tuple(edge / scale for edge in self.edges)
        return Rounding(self.tick / scale, self.twice, edges)

    def in_ticks(self, values: Any) -> Any:
        """Return the values on a scale that has the readings at 0, 1, 2 and so on."""
        if self.edges is None:
            return values / self.tick
        return _on_line(values, np.array(self.edges), np.arange(len(self.edges)) - 0.5)

    def at(self, ticks: Any) -> Any:
        """Return the values at these places on the scale of `in_ticks`."""
        if self.edges is None:
            return ticks * self.tick
        return _on_line(ticks, np.arange(len(self.edges)) - 0.5, np.array(self.edges))

    def moved(self, readings: Any, ticks: Any) -> Any:
        if self.edges is None:
            return readings + self.tick * ticks
        return self.at(self.in_ticks(readings) + ticks)

    def explained_zeros(self, values: Floats, weights: Floats | None) -> float:
        """Return how many zeros rounding explains, from the decay of the counts just above zero."""
        ticks = np.minimum(np.rint(values / self.tick), 65).astype(np.int64)
        counts = np.bincount(ticks, weights, minlength=66)
        # Pool neighbouring ticks until there are enough values to see a slope.
        width = next((w for w in (1, 2, 4, 8, 16) if counts[1 : w + 1].sum() >= 30), 32)
        near, far = counts[1 : width + 1].sum(), counts[width + 1 : 2 * width + 1].sum()
        decay = max(np.log((near + 1) / (far + 1)) / width, 1e-3)
        above_zero = near / -np.expm1(-decay * width)
        odds = decay / -np.expm1(-decay) - 1 if self.twice else np.expm1(decay / 2)
        return float(above_zero * odds)

    def log_densities(self, model: Stationary, readings: Floats) -> Floats:
        """Return the log probability of each reading, per unit of time as a density is."""
        shifts, weights = leggauss(8 if self.twice else 1)
        low = self.moved(readings[:, None], (shifts - 1) / 2)
        high = self.moved(low, 1)
        below = model.cdf(low)
        right = below > 0.5
        inside, outside = np.empty_like(low), np.empty_like(low)
        outside[right], inside[right] = model.sf(low[right]), model.sf(high[right])
        outside[~right], inside[~right] = model.cdf(high[~right]), below[~right]
        chance = (outside - inside) @ weights / 2
        # Where the difference has lost its digits, the density is flat or far out in the tail.
        lost = chance < np.maximum(1e-8 * outside[:, 0], 1e-290)
        result = np.log(np.where(lost, 1.0, chance) / self.tick)
        result[lost] = model.logpdf(np.maximum(readings[lost], self.tick / 2))
        return result

    def quadrature(self, reading: float, floor: float, spread: float) -> tuple[Floats, Floats]:
        """Return points and weights that integrate a density to the likelihood of one reading.

        They resolve a peak at x whose standard deviation is at least `floor` and `spread` * x.
        """
        reach = 1.0 if self.twice else 0.5
        low, high = max(float(self.moved(reading, -reach)), 0.0), float(self.moved(reading, reach))
        edges = {low, high, reading} if self.twice else {low, high}
        if low < floor:
            halvings = high / 2.0 ** np.arange(1, np.log2(8 * high / floor))
            edges.update(halvings[halvings > low])
        points, weights = [], []
        for start, end in pairwise(sorted(edges)):
            count = int(min(2 * (end - start) / max(floor, spread * start), 14)) + 2
            nodes, shares = leggauss(count)
            points.append(start + (end - start) * (nodes + 1) / 2)
            weights.append(shares * (end - start) / (2 * self.tick))
        x = np.concatenate(points)
        chance = 1 - np.abs(x - reading) / self.tick if self.twice else 1.0
        return x, np.concatenate(weights) * chance


def _on_line(x: Any, known: np.ndarray, values: np.ndarray) -> Any:
    """Interpolate linearly, and extrapolate beyond both ends."""
    piece = np.clip(np.searchsorted(known, x) - 1, 0, known.size - 2)
    return values[piece] + (x - known[piece]) * (np.diff(values) / np.diff(known))[piece]


def is_coarse(values: Floats, tick: float, counts: Floats | None = None) -> bool:
    """Return whether a grid of `tick` is too coarse for the values to be taken as exact.

    With `counts`, the values are distinct, and each occurs so often.
    """
    near = values <= 10 * tick
    size = values.size if counts is None else int(counts.sum())
    if (np.count_nonzero(near) if counts is None else counts[near].sum()) <= 0.01 * size:
        # The extremes alone give a quick lower bound for the standard deviation.
        is_wide = np.ptp(values) / tick / (2 * size) ** 0.5 >= 20
        if is_wide or np.cov(values / tick, aweights=counts, ddof=0) >= 20**2:
            return False
    return np.unique(values).size < size


MOST = 20


def are_fixed(values: Floats, counts: Floats, rounding: Rounding | None) -> bool:
    """Return whether these distinct values are fixed ones, such as booked slots, and not rounded.

    Rounding leaves no holes between the values, and makes the extreme ones rare.
    """
    values, counts = values[counts > 0], counts[counts > 0]
    if values.size > MOST or counts.sum() < 4 * values.size:
        return False
    if not rounding:
        return True
    skipped = np.diff(values) / rounding.tick - 1
    # What the empty ticks between two values would hold, if those were rounded.
    missing = np.minimum(skipped, 2) * np.sqrt(counts[1:] * counts[:-1])
    if missing[values[:-1] > 0].sum() >= 10:
        return True
    common = counts.min() >= max(5, 0.03 * counts.sum())
    return bool(values.size <= 4 and common and values[0] > 0 and not rounding.twice)


SLACK = 0.03
"""A gap may lie this share of the batch period from a whole number of periods."""


def find_batch_period(gaps: Floats, resolution: float) -> float:
    """Return the time between batches, or 0. A clock that ticks exactly is a `resolution`."""
    apart = gaps[gaps > 0.3 * gaps.mean()]
    if apart.size < 20:
        return 0.0
    shortest = np.quantile(apart, 0.05)
    batch_period = float(np.median(apart[apart < 1.3 * shortest]))
    batches = np.rint(gaps / batch_period)
    off = np.abs(gaps / batch_period - batches) > SLACK
    if (
        batch_period < 5 * resolution
        or np.mean(batches == 0) < 0.1
        or off.sum() > 0.05 * apart.size
    ):
        return 0.0
    return float(gaps.sum() / batches.sum())

"""The compiled parts of the samplers: weighted choices, and sums of exponential phases.

`exp` and `log` are plain arithmetic, within two units in the last place. So the compiler can
vectorise them, and NumPy gets the very same bits when a kernel runs uncompiled.
"""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from inputmodels._types import Floats, Ints
from inputmodels.models.stream import LAST_BLOCK, Sampler
from queues.shared.kernels import kernel

# Division must not be checked for zero, or the loop would have a second way out.
vector_kernel = kernel(error_model="numpy")

SMALLEST = float(np.finfo(np.float64).tiny)
# The first part of log(2) has so few digits that its product with an exponent is exact.
_LOG2_HEAD, _LOG2_TAIL = 0.693145751953125, 1.4286068203094173e-06
_PER_LOG2 = 1 / math.log(2)
# In a sum with this, a small whole number lands in the last bits, as the biased exponent.
_CARRIER = 2.0**52 + 1023
_CARRIER_BITS = np.float64(2.0**52).view(np.uint64)
_ONE_BITS, _ROOT_HALF_BITS = np.array([1.0, 0.5**0.5]).view(np.uint64)
_TO_NEAREST, _FRACTION = _ONE_BITS - _ROOT_HALF_BITS, np.uint64(2**52 - 1)
_PLACES = np.uint64(52)

REACH = 8.5
"""Scores lie within this distance of zero but for a chance of 2e-17."""
FEW_STEPS = 8
"""With so few intervals, comparing every score with every edge is quicker than looking it up."""


@kernel(error_model="numpy", forceinline=True, twin=np.maximum)
def larger(a: Any, b: Any) -> Any:
    return b if a < b else a


@kernel(forceinline=True, twin=lambda terms: terms.cumsum()[-1] if terms.size else 0.0)
def summed(term: Any) -> Any:
    """Stand for a sum in `total += summed(term)` over `every` value, from a total of zero."""
    return term


@kernel(error_model="numpy", forceinline=True)
def exp(x: Any) -> Any:
    """Return the exponential of x up to 709, or zero below -708.7."""
    x = larger(x, -709.0)
    carried = x * _PER_LOG2 + _CARRIER
    power = carried - _CARRIER
    rest = x - power * _LOG2_HEAD - power * _LOG2_TAIL
    # The (6, 6) Padé approximant is (even + odd) / (even - odd).
    square = rest * rest
    even = ((square + 840.0) * square + 75600.0) * square + 665280.0
    odd = ((square * 42.0 + 10080.0) * square + 332640.0) * rest
    scale = np.uint64(np.float64(carried).view(np.uint64) << _PLACES).view(np.float64)
    return ((odd + odd) / (even - odd) + 1.0) * scale


@kernel(error_model="numpy", forceinline=True)
def log(x: Any) -> Any:
    """Return the logarithm of a finite x of at least `SMALLEST`."""
    bits = np.float64(x).view(np.uint64) + _TO_NEAREST
    power = np.uint64(bits >> _PLACES | _CARRIER_BITS).view(np.float64) - _CARRIER
    near_one = np.uint64((bits & _FRACTION) + _ROOT_HALF_BITS).view(np.float64)
    # The logarithm is 2 artanh(s): 2s, and s³ times a (3, 3) Padé approximant in s².
    s = (near_one - 1.0) / (near_one + 1.0)
    z = s * s
    above = ((z * -512.0 + 47718.0) * z - 180180.0) * z + 150150.0
    below = ((z * -33075.0 + 218295.0) * z - 405405.0) * z + 225225.0
    return power * _LOG2_HEAD + (power * _LOG2_TAIL + s * z * above / below + (s + s))


def pieces(values: Floats) -> list[Floats]:
    """Cut an array into views that fit the cache, and so need no work arrays of the full size."""
    size = LAST_BLOCK
    return [values[start : start + size] for start in range(0, values.size, size)]


def thresholds(weights: Floats) -> Floats:
    """Return the scores that cut the normal line into intervals with these probabilities."""
    below = np.cumsum(weights)[:-1]
    above = np.cumsum(weights[::-1])[::-1][1:]
    return np.where(below < above, 1, -1) * ndtri(np.minimum(below, above))


def normal_masses(edges: Floats) -> Floats:
    """Return the standard normal probability between successive edges, accurate in both tails."""
    return np.where(edges[1:] < 0, np.diff(ndtr(edges)), -np.diff(ndtr(-edges)))


class Steps:
    """A partition of the normal line into intervals with the given positive probabilities."""

    def __init__(self, weights: Floats) -> None:
        self._upper = np.append(thresholds(weights), np.inf)
        # A guide table makes a pick cost the same for any number of intervals.
        cells = np.linspace(-REACH, REACH, max(2048, 16 * weights.size), endpoint=False)
        self._guide = np.searchsorted(self._upper, cells).astype(np.int64)
        self._guide[0] = 0

    def pick(self, scores: Floats) -> Ints:
        """Return the interval that each score falls in."""
        picks = np.empty(scores.size, np.int64)
        _pick(scores, self._upper, self._guide, picks)
        return picks


@dataclass
class WhiteNoise:
    """Independent standard normal scores."""

    rng: np.random.Generator

    def draw(self, size: int) -> Floats:
        values = np.empty(size)
        fill_normal(values, self.rng)
        return values


@kernel(cost=lambda out, _: 2 + out.size / 100, twin=lambda out, rng: rng.standard_normal(out=out))
def fill_normal(out: Floats, rng: np.random.Generator) -> None:
    """Draw the same normal variates as NumPy, in a third of its time."""
    for t in range(out.size):
        out[t] = rng.standard_normal()


@kernel(
    cost=lambda scores, *_: 3 + scores.size / 30,
    twin=lambda scores, upper, guide, picks: np.copyto(picks, np.searchsorted(upper, scores)),
)
def _pick(scores: Floats, upper: Floats, guide: Ints, picks: Ints) -> None:
    if upper.size <= FEW_STEPS:
        for k in range(upper.size):
            edge = upper[k]
            for t in range(scores.size):
                picks[t] = (picks[t] if k else 0) + (scores[t] > edge)
        return
    density, last = guide.size / (2 * REACH), guide.size - 1.0
    for t in range(scores.size):
        place = larger((scores[t] + REACH) * density, 0.0)
        step = np.uint64(guide[np.uint32(place if place < last else last)])
        # The first step is taken without a branch, which could not be predicted.
        step += np.uint64(scores[t] > upper[step])
        while scores[t] > upper[step]:
            step += np.uint64(1)
        picks[t] = step


class Series:
    """A mixture of sums of exponential phases (Kriege and Buchholz §4), sorted by mean.

    Parameters
    ----------
    weights : array
        The probability of each series.
    phases : iterable of mappings
        For each series, how many phases it has at each rate.
    zero_mass : float
        The probability of one more series, which has no phases.
    """

    def __init__(
        self, weights: Floats, phases: Iterable[Mapping[float, int]], zero_mass: float = 0.0
    ) -> None:
        every = [Counter(), *phases]
        weights = np.append(zero_mass, (1 - zero_mass) * weights)
        means = np.array([sum(count / rate for rate, count in one.items()) for one in every])
        order = [i for i in np.argsort(means, kind="stable") if weights[i] > 0]
        self.weights: Floats = weights[order]
        self.means: Floats = means[order]
        self.steps = Steps(self.weights)
        self.offsets = np.cumsum([0] + [len(every[i]) for i in order])
        self.shapes = np.array([count for i in order for count in every[i].values()], np.int64)
        self.scales = 1 / np.array([rate for i in order for rate in every[i]], np.float64)


@dataclass
class SeriesSampler:
    """A sampler that picks a series by each score, and draws its phases independently."""

    series: Series
    scores: Sampler
    rng: np.random.Generator

    def draw(self, size: int) -> Floats:
        series, values = self.series, np.empty(size)
        phases = (
            series.offsets,
            series.shapes,
            series.scales,
            1 / np.sqrt(9 * (series.shapes - 1 / 3)),
        )
        for piece in pieces(values):
            picks = series.steps.pick(self.scores.draw(piece.size))
            _fill(piece, picks, *phases, self.rng)
        return values


def _fill_at_once(
    out: Floats, picks: Ints, offsets: Ints, shapes: Ints, scales: Floats, spreads: Floats,
    rng: np.random.Generator,
) -> None:  # fmt: skip
    counts = offsets[picks + 1] - offsets[picks]
    owners = np.arange(picks.size).repeat(counts)
    groups = np.arange(owners.size) + (offsets[picks + 1] - counts.cumsum())[owners]
    out[:] = np.bincount(owners, scales[groups] * rng.standard_gamma(shapes[groups]), out.size)


@kernel(error_model="numpy", cost=lambda out, *_: 25 + out.size / 20, twin=_fill_at_once)
def _fill(
    out: Floats, picks: Ints, offsets: Ints, shapes: Ints, scales: Floats, spreads: Floats,
    rng: np.random.Generator,
) -> None:  # fmt: skip
    """Draw the same gammas as NumPy (Marsaglia and Tsang 2000), in half of numba's own time."""
    for t in range(picks.size):
        pick, total = np.uint32(picks[t]), 0.0
        for group in range(np.uint64(offsets[pick]), np.uint64(offsets[pick + 1])):
            if shapes[group] == 1:
                total += scales[group] * rng.standard_exponential()
                continue
            mode, spread = shapes[group] - 1 / 3, spreads[group]
            while True:
                z = rng.standard_normal()
                root = 1 + spread * z
                if root > 0:
                    cube, chance = root * root * root, rng.random()
                    # A tighter squeeze than theirs, from the remainder of the logarithm's series.
                    spare = (1 - 1e-6 - chance) * (root if root < 1 else 1.0)
                    if spare > (z * z) * (z * z) * (spread * spread * (1 / 12)):
                        break
                    if chance < 1 - 0.0331 * (z * z) * (z * z):
                        break
                    if math.log(chance) < 0.5 * z * z + mode * (1 - cube + math.log(cube)):
                        break
            total += scales[group] * (mode * cube)
        out[t] = total

"""Measure and test serial dependence: autocorrelation, its horizon, sortedness and bursts."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc, gammaln, ndtr, ndtri

from inputmodels._types import Floats
from inputmodels.models.correlated import CorrelationMap

_Z95 = 1.959963984540054


def autocorrelation(values: ArrayLike, max_lag: int) -> Floats:
    """Return the sample autocorrelation at lags 1 to `max_lag`, by the usual biased estimator.

    It is zero for constant values, and at lags that the series is too short for.
    """
    from scipy import fft

    if max_lag < 0:
        raise ValueError(f"max_lag must not be negative, but is {max_lag}.")
    values = np.asarray(values, dtype=np.float64)
    result = np.zeros(max_lag)
    lags = min(max_lag, values.size - 1)
    if lags < 1 or not (spread := np.ptp(values)):
        return result
    # Each block is correlated with itself and with the next. Short transforms stay
    # in the cache, and memory does not grow with the series. For 100 lags of a million values,
    # statsmodels' `acf` takes 12 times as long, and 120 MB where this takes under 1.
    size = fft.next_fast_len(min(max(lags, 1 << 12), values.size), real=True)
    own, crossed = np.zeros((2, size + 1), dtype=np.complex128)
    before, mean = own.copy(), values.mean()
    for start in range(0, values.size, size):
        block = fft.rfft((values[start : start + size] - mean) / spread, 2 * size)
        crossed += before * block
        before = block.conj()
        own += before * block
    crossed[1::2] *= -1  # This moves the later block half way round.
    covariance = fft.irfft(own + crossed)
    result[:lags] = covariance[1 : lags + 1] / covariance[0]
    return result


class _BandTest(NamedTuple):
    """The test gives the half-width of the 95% band and the share of autocorrelations inside it."""

    band: float
    inside: float

    @property
    def independent(self) -> bool:
        return self.inside > 0.95


def band_test(acf: Floats, count: int) -> _BandTest:
    """Compare the autocorrelations of `count` values with the band that independence gives."""
    band = _Z95 / count**0.5
    return _BandTest(band, float(np.mean(np.abs(acf) <= band)))


def ljung_box(acf: Floats, count: int) -> tuple[float, float]:
    """Return the Ljung–Box statistic and p-value for the autocorrelations of `count` values."""
    # statsmodels has this too, but takes longer to import than a small fit and its report together.
    statistic = count * (count + 2) * np.sum(acf**2 / (count - np.arange(1, acf.size + 1)))
    return float(statistic), float(chdtrc(acf.size, statistic))


def index_of_dispersion(values: ArrayLike, size: int) -> float:
    """Return the index of dispersion for intervals: `size` times the SCV of sums of `size` values.

    For independent values it equals their SCV at every size; positive correlation makes it grow.
    """
    values = np.asarray(values, dtype=np.float64)
    if not 1 <= size <= values.size // 2:
        raise ValueError(f"size must be from 1 to half the number of values, but is {size}.")
    sums = values[: values.size - values.size % size].reshape(-1, size).sum(axis=1)
    sums /= values.mean()
    return float(sums.var(ddof=1) / size)


class _Drift(NamedTuple):
    """A drift test gives the means of consecutive parts, and the p-value of their being equal."""

    means: Floats
    p_value: float


def drift(values: ArrayLike, parts: int = 4) -> _Drift:
    """Test whether the mean moves, by an analysis of variance of five batch means a part.

    Batch means are nearly normal and independent even where the values are skewed and
    correlated over a short range. Long memory cannot be told from drift.
    """
    from scipy.stats import f_oneway

    values = np.asarray(values, dtype=np.float64)
    if parts < 2 or values.size < 5 * parts:
        raise ValueError("The test for drift needs at least two parts of five values each.")
    pieces = np.array_split(values, parts)
    means = np.array([piece.mean() for piece in pieces])
    if not (spread := np.ptp(values)):
        return _Drift(means, 1.0)
    batches = np.array([[b.mean() for b in np.array_split(piece, 5)] for piece in pieces]) / spread
    if not np.ptp(batches, axis=1).any():
        return _Drift(means, 0.0 if np.ptp(batches) else 1.0)
    return _Drift(means, float(f_oneway(*batches).pvalue))


CELLS = 2**15
FARTHEST = 2**17 - 1
"""Looking further would make the cost grow faster than the trace; `lags` still can."""
FALSE_ALARMS = 0.01
"""Independent values are found to be correlated with this probability."""


class Dependence:
    """This computes the autocorrelations of a series and of its normal scores, each once."""

    def __init__(self, values: Floats) -> None:
        self.values = values
        self.count = values.size
        self._known: dict[bool, Floats] = {}
        self._noise: dict[int, Floats] = {}

    def acf(self, lags: int, *, scores: bool = False) -> Floats:
        """Return the sample autocorrelation at lags 1 to `lags`."""
        if scores not in self._known or self._known[scores].size < lags:
            series = self._ranked[1][self._ranked[2]] if scores else self.values
            self._known[scores] = autocorrelation(series, lags)
        return self._known[scores][:lags]

    def noise(self, lags: int, *, scores: bool = False) -> Floats:
        """Return the standard error at each lag, allowing for spikes from pairs of huge values."""
        if scores:
            return np.full(lags, self.count**-0.5)
        if lags > (known := max(self._noise, default=0)):
            squares = (self.values / self.values.mean() - 1) ** 2
            excess = autocorrelation(squares, lags) * squares.var() / squares.mean() ** 2
            self._noise[known := lags] = np.sqrt(np.maximum(1 + excess, 1) / self.count)
        return self._noise[known][:lags]

    @cached_property
    def score_map(self) -> CorrelationMap:
        """Map a Gaussian base's correlation to that of the scores, which differs only by ties."""
        shares, scores, _ = self._ranked
        shares, scores = shares[shares > 0], scores[shares > 0]
        return CorrelationMap.of_steps(shares, scores)

    @cached_property
    def horizon(self) -> int:
        """Return the last lag worth fitting, or 0 for independent values."""
        return self.horizon_up_to(FARTHEST)

    def horizon_up_to(self, most: int) -> int:
        """Return the horizon, or `most` as soon as it is known to be that far.

        The lags are tested an octave at a time, each against the noise that the correlation at
        shorter lags would leave there (Bartlett's formula).
        """
        longest = max(min(self.count // 10, FARTHEST), min(self.count // 4, 20))
        octaves = [(2**k - 1, min(2 ** (k + 1) - 1, longest)) for k in range(longest.bit_length())]
        reach, most = 0, min(most, longest)
        for first, last in octaves:
            if reach and max(2 * reach, 8) >= most:
                break
            acf = self.acf(most if last <= most else longest, scores=True)[:last] + 1 / self.count
            # Most dependence shows at lag 1, which therefore gets half of the false alarms.
            level = FALSE_ALARMS / (4 * len(octaves) if first else 2)
            if reach and first <= 2 * reach + 1:
                level = 0.05 if first == reach else 0.01
            if min(_p_values(acf[:reach], acf[first:last], self.count)) < level:
                reach = last
        # One more octave shows the fit how the correlation dies away.
        return min(max(2 * reach, 8), most) if reach else 0

    @cached_property
    def _ranked(self) -> tuple[Floats, Floats, np.ndarray]:
        """Return each cell's share of the values and its normal score, and each value's cell.

        Counting in fine logarithmic cells ranks a long trace in linear time. Zeros have cell 0.
        """
        least = self.values.min(where=self.values > 0, initial=np.inf)
        density = CELLS / max(np.log(self.values.max()) - np.log(least), 1e-9)
        places = np.log(np.maximum(self.values, least))
        places -= np.log(least)
        places *= density
        cells = (places + 0.3).astype(np.uint16) + (self.values > 0)
        shares = np.bincount(cells) / self.count
        middles = np.clip(np.cumsum(shares) - shares / 2, 1e-15, 1 - 1e-15)
        return shares, ndtri(middles), cells


def _p_values(before: Floats, band: Floats, count: int) -> list[float]:
    """Test that `band` is zero, by its sum and, among the first lags, by its sum of squares."""
    energy = 1 + 2 * before @ before
    inflation = min(band.size * energy, max((1 + 2 * before.sum()) ** 2, energy))
    p_values = [2 * ndtr(-abs(band.sum()) * np.sqrt(count / (band.size * inflation)))]
    if 1 < band.size <= 64:
        # An oscillation cancels in the sum. Neighbouring lags share their noise.
        p_values.append(chdtrc(max(band.size / energy, 1), count * (band @ band) / energy**2))
    return p_values


SORTED_FALSE_ALARMS = 0.005


def sorted_direction(values: Floats) -> str:
    """Return "rise" or "fall" if the values nearly always do so, as sorted ones do, or else ""."""
    rises, falls = (
        np.count_nonzero(step) for step in (values[1:] > values[:-1], values[1:] < values[:-1])
    )
    most, least = max(rises, falls), min(rises, falls)
    if least:
        # Several sorted lists, or one with some values added, turn back now and then.
        found = most >= 20 and least <= most / 10
    else:
        ties = np.unique(values, return_counts=True)[1]
        found = np.log(2) + gammaln(ties + 1).sum() - gammaln(values.size + 1) < np.log(
            SORTED_FALSE_ALARMS
        )
    return ("rise" if rises > falls else "fall") if found else ""


FEWEST_BURSTS = 20
SURE = 3.9
"""Over all the limits tried, independent gaps exceed this z-score about once in 200."""


def pause_limits(gaps: Floats) -> list[float]:
    """Return up to two lengths above which a gap ends a burst, or none for independent gaps.

    One shows the sizes most clearly, and the other leaves pauses that fill most of the time.
    """
    if gaps.size < 10 * FEWEST_BURSTS:
        return []
    ordered = np.sort(gaps)[::-1]
    counts = np.geomspace(gaps.size / 3, FEWEST_BURSTS, 4 * gaps.size.bit_length()).astype(np.int64)
    places, found = np.arange(gaps.size), {}
    for limit in np.unique(ordered[counts]).tolist():
        places = places[gaps[places] > limit]
        if places.size >= FEWEST_BURSTS and (surprise := _z_score(np.diff(places))) > SURE:
            found[limit] = surprise
    if not found:
        return []
    filling = ordered[np.searchsorted(np.cumsum(ordered), 0.8 * gaps.sum())]
    clearest = max(found, key=found.__getitem__)
    return sorted({clearest, min(found, key=lambda limit: abs(limit - filling))})


def _z_score(sizes: np.ndarray) -> float:
    """Return how many standard errors the mean log size lies from that of geometric sizes."""
    if (mean := sizes.mean()) <= 1:
        return 0.0
    chance = np.ceil(np.log((np.arange(2000) + 0.5) / 2000) / np.log1p(-1 / mean))
    # The mean size is fitted, so only what it does not explain is noise.
    spread = np.log(chance).std() * np.sqrt(1 - np.corrcoef(chance, np.log(chance))[0, 1] ** 2)
    return float(
        abs(np.log(sizes).mean() - np.log(chance).mean()) * sizes.size**0.5 / max(spread, 0.05)
    )

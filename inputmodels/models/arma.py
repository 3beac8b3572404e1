"""The Gaussian ARMA process that drives CHEP, CAPP and ARTA."""

import decimal
import math
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from inputmodels._checks import at_most, finite_array, points, require, whole
from inputmodels._random import generators
from inputmodels._types import Floats, Ints, Seed
from inputmodels._words import listed
from inputmodels.models.model import Model
from inputmodels.models.sampling import fill_normal, pieces
from inputmodels.models.stationary import HIGHEST_MOMENT, at_lags
from inputmodels.models.stream import Sampler
from queues.shared.kernels import every, kernel

MOST_PRODUCTS = 10**9
"""The work that an autocorrelation may take: lags before it has faded, times ar coefficients."""

MOST_COEFFICIENTS = 2000
MOST_TERMS = 200


class ARMA(Model):
    """A stationary Gaussian process with mean 0 and variance 1.

    ``Z[t] = ar[0] Z[t-1] + ... + e[t] + ma[0] e[t-1] + ...``, as in Eq. 4 of Kriege and Buchholz
    (2011), with the variance of the noise e set so that Z has variance 1 (their Eq. 13).

    Long memory adds independent AR(1) terms. The sum is again an ARMA process, but with poles so
    near 1 that polynomial coefficients would lose them, so the terms are kept apart.

    Parameters
    ----------
    ar, ma : array-like
        The coefficients; either may be empty.
    time_constants, weights : array-like
        Term i adds ``weights[i] * exp(-lag / time_constants[i])`` to the autocorrelation. The
        part given by `ar` and `ma` has what the weights leave of the variance.
    """

    _fields = ("ar", "ma", "time_constants", "weights")
    ar: Floats
    ma: Floats
    time_constants: Floats
    weights: Floats
    _filter: "Filter"

    def __init__(
        self,
        ar: ArrayLike = (),
        ma: ArrayLike = (),
        *,
        time_constants: ArrayLike = (),
        weights: ArrayLike = (),
    ) -> None:
        ar, ma = finite_array("ar", ar), finite_array("ma", ma)
        constants = finite_array("time_constants", time_constants)
        weights = finite_array("weights", weights)
        advice = "A few time_constants give long memory."
        at_most(ar.size, MOST_COEFFICIENTS, "ar coefficients", advice)
        at_most(ma.size, MOST_COEFFICIENTS, "ma coefficients", advice)
        at_most(constants.size, MOST_TERMS, "time_constants", "Merge those that lie close.")
        usable = (constants > 0) & (constants < 1e12)
        require("time_constants", constants, usable, "above 0 and below 1e12")
        require("weights", weights, weights >= 0, "zero or more")
        if weights.size != constants.size or weights.sum() > 1 + 1e-12:
            raise ValueError(
                f"Give one weight for each of the {constants.size} time_constants, with a sum of "
                f"at most 1, not {weights.size} with a sum of {weights.sum():g}."
            )
        self._set(ar=ar, ma=ma, time_constants=constants, weights=weights, _filter=Filter(ar, ma))

    @property
    def independent(self) -> bool:
        """Return whether this is white noise."""
        return not (self.ar.any() or self.ma.any() or self.weights.any())

    def acf(self, lags: ArrayLike) -> Any:
        """Return the autocorrelation at each of `lags`."""
        return at_lags(self._acf, lags)

    def mean(self) -> float:
        """Return the mean, which is 0."""
        return 0.0

    def var(self) -> float:
        """Return the variance, which is 1."""
        return 1.0

    def std(self) -> float:
        """Return the standard deviation, which is 1."""
        return 1.0

    def moment(self, k: int) -> float:
        """Return the raw moment of the standard normal distribution."""
        k = whole("k", k, 0, HIGHEST_MOMENT)
        return 0.0 if k % 2 else math.prod(map(float, range(1, k, 2)), start=1.0)

    def logpdf(self, x: ArrayLike) -> Any:
        """Return the logarithm of the standard normal density."""
        return -(np.square(points("x", x)) + math.log(2 * math.pi)) / 2

    def pdf(self, x: ArrayLike) -> Any:
        """Return the standard normal density."""
        return np.exp(self.logpdf(x))

    def cdf(self, x: ArrayLike) -> Any:
        """Return P(Z <= x)."""
        return ndtr(points("x", x))

    def sf(self, x: ArrayLike) -> Any:
        """Return P(Z > x)."""
        return ndtr(-points("x", x))

    def ppf(self, q: ArrayLike) -> Any:
        """Return the inverse of `cdf`."""
        return ndtri(points("q", q))

    @property
    def _short_share(self) -> float:
        return max(1 - float(self.weights.sum()), 0.0)

    def _acf(self, lags: Ints) -> Floats:
        result = self._short_share * self._filter.acf(lags)
        for weight, constant in zip(self.weights, self.time_constants, strict=True):
            result += weight * np.exp(-lags / constant)
        return result

    def _stretched(self, factor: float) -> Self:
        raise ValueError("A base process always has variance 1; scale the model that uses it.")

    def _sampler(self, rng: Seed) -> Sampler:
        slow = self._memo("slow", lambda: SlowTerms(self.time_constants, self.weights))
        return ScoreSampler(self._filter, self._short_share, slow, generators(rng, 1)[0])


class Filter:
    """An ARMA process with variance 1, as the moving average `taps` of an autoregression U.

    Fitted poles often crowd near 1 and nearly cancel against zeros, where double precision
    loses the variance of U altogether. The few sums concerned are done with 80 digits.
    """

    def __init__(self, ar: Floats, ma: Floats) -> None:
        p, q = ar.size, ma.size
        with decimal.localcontext(decimal.Context(prec=80)):
            predictors, errors = _levinson_downwards(_exact(ar))
            # The autocovariance of U: the best predictor of each order reproduces one more lag.
            own: list[Any] = [errors[0]]
            for lag in range(1, max(p, q) + q + 1):
                own.append(sum(c * own[lag - 1 - i] for i, c in enumerate(predictors[min(lag, p)])))
            taps = _exact(np.append(1.0, ma))
            products = list(enumerate(np.convolve(taps, taps[::-1]), -q))
            covariances: list[Any] = [
                sum(product * own[abs(lag + shift)] for shift, product in products)
                for lag in range(max(p, q) + 1)
            ]
            self.head = np.array([c / covariances[0] for c in covariances], dtype=np.float64)
            self.taps = (taps / covariances[0].sqrt()).astype(np.float64)
        self.ar = ar
        self._predictors = [predictor.astype(np.float64) for predictor in predictors]
        self._deviations = np.sqrt(np.array(errors, dtype=np.float64))

    def acf(self, lags: Ints) -> Floats:
        """Return the autocorrelation; past the first lags it obeys the autoregression (Eq. 12)."""
        order = np.argsort(lags)
        result = np.empty(lags.size)
        result[order] = _extend(self.head, self.ar, lags[order])
        if np.isnan(result).any():
            raise ValueError(
                f"This autocorrelation has not faded by lag {MOST_PRODUCTS // self.ar.size:,}, and "
                "is computed no further. Ask for nearer lags, or give the memory as time_constants."
            )
        return result

    def stationary_history(self, rng: np.random.Generator) -> Floats:
        """Return the latest values of U, oldest first, each drawn given those before it."""
        history = rng.standard_normal(self.head.size - 1)
        for t in range(history.size):
            order = min(t, self.ar.size)
            prediction = self._predictors[order] @ history[t - order : t][::-1]
            history[t] = prediction + self._deviations[order] * history[t]
        return history


def _exact(values: Floats) -> np.ndarray:
    return np.array([decimal.Decimal(value) for value in values.tolist()], dtype=object)


def _levinson_downwards(ar: np.ndarray) -> tuple[list[np.ndarray], list[decimal.Decimal]]:
    """Return the best linear predictors of orders 0 to p, and their error variances."""
    predictors, errors = [ar], [decimal.Decimal(1)]
    while (last := predictors[-1]).size:
        kept = 1 - last[-1] ** 2
        if kept <= 1e-15:
            raise _not_stationary(ar.astype(np.float64))
        predictors.append((last[:-1] + last[-1] * last[-2::-1]) / kept)
        errors.append(errors[-1] / kept)
    return predictors[::-1], errors[::-1]


def _not_stationary(ar: Floats) -> ValueError:
    # Finding the poles costs the cube of their number.
    size = f"{np.abs(np.roots(np.append(1.0, -ar))).max():.6g}" if ar.size < 300 else "1 or more"
    return ValueError(
        f"The ar coefficients [{listed(ar.tolist())}] are not stationary: they have a pole of size "
        f"{size}, and all must be below 1. Mind the signs: Z[t] = ar[0] Z[t-1] + ..., with no "
        "leading 1."
    )


@kernel(cost=lambda head, ar, lags: lags.size + ar.size * lags.max(initial=0.0))
def _extend(head: Floats, ar: Floats, lags: Ints) -> Floats:
    """Extend an autocorrelation to ascending `lags` by the Yule-Walker recursion.

    It is NaN beyond the reach of `MOST_PRODUCTS`.
    """
    result = np.zeros(lags.size)
    recent = head[::-1][: ar.size].copy()
    reached = head.size - 1
    for j, lag in enumerate(lags):
        while reached < lag:
            value = size = 0.0
            for i in range(ar.size - 1, -1, -1):
                value += ar[i] * recent[i]
                size += abs(recent[i])
                recent[i] = recent[i - 1] if i else value
            if size < 1e-30:
                return result
            reached += 1
            if reached * ar.size > MOST_PRODUCTS:
                result[j:] = np.nan
                return result
        result[j] = head[lag] if lag < head.size else recent[0]
    return result


class SlowTerms:
    """Independent AR(1) terms, rewritten so that one noise drives them all.

    Their sum keeps its autocorrelation, and so its law, and costs one normal variate a step.
    """

    def __init__(self, time_constants: Floats, weights: Floats) -> None:
        felt = weights > 1e-100  # Smaller ones would underflow below.
        decays, weights = 1 / time_constants[felt], weights[felt]
        self.poles = np.exp(-decays)
        overlaps = -1 / np.expm1(-np.add.outer(decays, decays))
        # Term i has weight gains[i] * (overlaps @ gains)[i]. Each step at least halves the error.
        self.gains = np.sqrt(weights / np.diag(overlaps))
        for _ in range(60):
            self.gains = np.sqrt(self.gains * weights / (overlaps @ self.gains))
        covariance = overlaps * np.outer(self.gains, self.gains)
        self._root = np.linalg.cholesky(covariance + 1e-12 * np.diag(np.diag(covariance)))

    def stationary_state(self, rng: np.random.Generator) -> Floats:
        return self._root @ rng.standard_normal(self.poles.size)


class ScoreSampler:
    """A `Filter` with the given share of the variance, plus slow terms."""

    def __init__(
        self, short: Filter, share: float, slow: SlowTerms, rng: np.random.Generator
    ) -> None:
        self.rng = rng
        self.ar, self.taps = short.ar.copy(), short.taps * np.sqrt(share)
        self.poles, self.gains = slow.poles, slow.gains
        self.history, self.slow = short.stationary_history(rng), slow.stationary_state(rng)

    def draw(self, size: int) -> Floats:
        out, known = np.empty(size), self.history.size
        for piece in pieces(out):
            noise = np.empty((piece.size, 1 + bool(self.slow.size)))
            fill_normal(noise.ravel(), self.rng)
            u = np.empty(known + piece.size)
            u[:known] = self.history
            _scores(piece, noise, u, self.ar, self.taps, self.poles, self.gains, self.slow)
            self.history = u[piece.size :].copy()
        return out


@kernel
def _four(values: Floats, i: int) -> tuple[float, float, float, float]:
    """Return four values from `i` on, with zeros beyond either end."""
    return _at(values, i), _at(values, i + 1), _at(values, i + 2), _at(values, i + 3)


@kernel
def _at(values: Floats, i: int) -> float:
    return values[i] if 0 <= i < values.size else 0.0


@kernel(
    cost=lambda out, _, __, ar, *others: 20 + out.size * (2 + ar.size + 2 * others[-1].size) / 2
)
def _scores(
    out: Floats,
    noise: Floats,
    u: Floats,
    ar: Floats,
    taps: Floats,
    poles: Floats,
    gains: Floats,
    slow: Floats,
) -> None:
    """Fill `u`, which begins with its history, and `out`. `noise` has a row for each step."""
    # Each step waits for the last, so what it needs of that stays in registers.
    known = u.size - out.size
    first: Any = np.int64(0)  # For a literal, `_four` would be compiled once more.
    p, (d, c, b, a) = _four(ar, first), _four(u, known - 4)
    for t in range(out.size):
        value = noise[t, 0]
        # Unsigned indices spare the check for negative ones, which doubles the speed.
        for i in range(ar.size - 1, 3, -1):
            value += ar[np.uint64(i)] * u[np.uint64(known + t - 1 - i)]
        a, b, c, d = value + p[3] * d + p[2] * c + p[1] * b + p[0] * a, a, b, c
        u[np.uint64(known + t)], out[t] = a, 0.0
    for i in range(0, slow.size, 4):
        (a, b, c, d), p, g = _four(slow, i), _four(poles, i), _four(gains, i)
        for t in range(out.size):
            shock = noise[t, 1]
            a, b = p[0] * a + g[0] * shock, p[1] * b + g[1] * shock
            c, d = p[2] * c + g[2] * shock, p[3] * d + g[3] * shock
            out[t] = out[t] + a + b + c + d
        for j in range(min(slow.size - i, 4)):
            slow[i + j] = (a, b, c, d)[j]
    for i in range(taps.size):
        tap, past = taps[i], u[known - i :]
        for t in every(out.size):
            out[t] += tap * past[t]

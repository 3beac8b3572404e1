"""ARTA, CAPP and CHEP: marginals whose values are correlated through a Gaussian base process."""

import itertools
from abc import abstractmethod
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.special import ndtr, ndtri

from inputmodels._random import generators
from inputmodels._types import Floats, Ints, Seed
from inputmodels.models.arma import ARMA
from inputmodels.models.classical import as_distribution, finite_draws
from inputmodels.models.empirical import Empirical, StepSampler
from inputmodels.models.hyper_erlang import HyperErlang
from inputmodels.models.markov import absorption_order, canonical_form, jump_probabilities
from inputmodels.models.phase_type import PhaseType
from inputmodels.models.sampling import (
    REACH,
    Series,
    SeriesSampler,
    larger,
    normal_masses,
    thresholds,
)
from inputmodels.models.stationary import OverMarginal, Stationary
from inputmodels.models.stream import Sampler
from queues.shared.kernels import every, kernel

# The table is even in θ = arcsin r, which crowds it where the map is steep.
ANGLES = np.linspace(-np.pi / 2, np.pi / 2, 4097)
CORRELATIONS = np.sin(ANGLES)
MOST_INTEGRATED = 48
HERMITE_TERMS = 400

CELLS = 8192


class Correlated(OverMarginal):
    """A family says how scores become values; the distribution is left to the marginal."""

    _fields = ("marginal", "base")
    base: ARMA

    def __init__(self, marginal: Stationary, base: ARMA) -> None:
        if not isinstance(base, ARMA):
            raise ValueError(f"base must be an ARMA, such as ARMA([0.8], []), not {base!r:.80}.")
        self._set(marginal=marginal, base=base, zero_mass=marginal.zero_mass)

    @property
    def independent(self) -> bool:
        """Return whether successive values are independent."""
        return self.base.independent

    @property
    def acf_range(self) -> tuple[float, float]:
        """Return the lowest and highest autocorrelation that any base could give this marginal."""
        return self._map.range

    @property
    def _map(self) -> "CorrelationMap":
        """Return the correlation map, cached on the marginal since fits try many bases on one."""
        return self.marginal._memo(f"{type(self).__name__} map", self._make_map)

    @abstractmethod
    def _make_map(self) -> "CorrelationMap": ...

    @abstractmethod
    def _from_scores(self, scores: Sampler, rng: Seed) -> Sampler: ...

    def _sampler(self, rng: Seed) -> Sampler:
        # The lowest scores give the zeros, so that these are correlated too.
        base, rest = generators(rng, 2)
        return self._from_scores(self.base._sampler(base), rest)

    def _acf(self, lags: Ints) -> Floats:
        return self._map(self.base._acf(lags))

    def _stretched(self, factor: float) -> Self:
        return self._with(marginal=self.marginal._stretched(factor))


class ARTA(Correlated):
    """Autoregressive to anything: ``marginal.ppf(Φ(Z))`` for a Gaussian base process Z.

    It has the whole range of correlation that its marginal allows (Cario and Nelson's
    construction, with the ARMA base of Kriege and Buchholz 2011).

    Parameters
    ----------
    marginal : model or frozen SciPy distribution
        Any distribution of independent, non-negative values.
    base : ARMA
    """

    def __init__(self, marginal: Any, base: ARMA) -> None:
        super().__init__(as_distribution(marginal), base)

    @property
    def _table(self) -> "QuantileTable":
        return self.marginal._memo("quantiles", lambda: QuantileTable.of(self.marginal))

    def _make_map(self) -> "CorrelationMap":
        marginal = self.marginal
        if not np.isfinite(marginal._stretched(1 / marginal.ppf(1 - marginal.sf(0) / 4)).var()):
            raise ValueError(
                "The marginal has no finite variance, so it has no autocorrelation. "
                "The base has one: build ARTA(marginal, base) and use base.acf."
            )
        weights, values = (
            marginal._atoms if isinstance(marginal, Empirical) else self._table.atoms()
        )
        return CorrelationMap.of_steps(weights, values / marginal.mean())

    def _from_scores(self, scores: Sampler, rng: Seed) -> Sampler:
        if isinstance(self.marginal, Empirical):
            return StepSampler(self.marginal._atoms[1], self.marginal._steps, scores)
        return _TableSampler(self._table, scores)


class CAPP(Correlated):
    """A correlated acyclic phase-type process (Kriege and Buchholz 2011, §4).

    The marginal is a mixture of elementary series, its paths to absorption. The base process
    picks among them, sorted by mean, and the phases of the series are drawn independently. A
    marginal with more paths than states is first put into canonical form.

    Parameters
    ----------
    marginal : PhaseType or HyperErlang
        It must be acyclic.
    base : ARMA
    """

    marginal: HyperErlang | PhaseType
    _series: Series

    def __init__(self, marginal: HyperErlang | PhaseType, base: ARMA) -> None:
        if not isinstance(marginal, HyperErlang | PhaseType):
            raise ValueError(
                f"The marginal of a CAPP must be a PhaseType or a HyperErlang, not "
                f"{marginal!r:.80}. ARTA takes any marginal."
            )
        super().__init__(marginal, base)
        self._set(_series=marginal._memo("series", lambda: elementary_series(marginal)))

    def _make_map(self) -> "CorrelationMap":
        mean = self.mean()
        scv = self.marginal._stretched(1 / mean).var()
        return CorrelationMap.of_steps(self._series.weights, self._series.means / mean, scv)

    def _from_scores(self, scores: Sampler, rng: Seed) -> Sampler:
        return SeriesSampler(self._series, scores, generators(rng, 1)[0])


class CHEP(CAPP):
    """A correlated hyper-Erlang process: the CAPP whose series are the marginal's branches.

    Parameters
    ----------
    marginal : HyperErlang
    base : ARMA
    """

    marginal: HyperErlang

    def __init__(self, marginal: HyperErlang, base: ARMA) -> None:
        if not isinstance(marginal, HyperErlang):
            raise ValueError(
                f"The marginal of a CHEP must be a HyperErlang, not {marginal!r:.80}. "
                "CAPP takes acyclic phase-type marginals, and ARTA any."
            )
        super().__init__(marginal, base)


@dataclass(frozen=True)
class CorrelationMap:
    """The increasing map from base correlation to output correlation, as a table."""

    outputs: Floats

    @classmethod
    def of_steps(cls, weights: Floats, means: Floats, variance: float = 0.0) -> "CorrelationMap":
        """Return the map where a score picks one of ascending `means` with probabilities `weights`.

        `variance` is that of the output, if it scatters independently about these means.
        """
        variance = variance or float(weights @ (means - weights @ means) ** 2)
        if not variance:
            return cls(np.zeros(ANGLES.size))
        edges, jumps = thresholds(weights), np.diff(means) / np.sqrt(variance)
        if jumps.size <= MOST_INTEGRATED:
            return cls(_integrated(edges, jumps))
        return cls(_expanded(edges, jumps, *correlation_bounds(weights, means, variance)))

    @property
    def range(self) -> tuple[float, float]:
        """Return the lowest and the highest output correlation."""
        return float(self.outputs[0]), float(self.outputs[-1])

    def __call__(self, base: Floats) -> Floats:
        return np.interp(base, CORRELATIONS, self.outputs)

    def inverse(self, output: Floats) -> Floats:
        """Return the base correlations that give `output`; ±1 outside the range."""
        return np.interp(output, self.outputs, CORRELATIONS)


def correlation_map(model: Correlated) -> "CorrelationMap":
    """Return the map from the base process's autocorrelation to the model's."""
    return model._map


def correlation_bounds(weights: Floats, means: Floats, variance: float) -> tuple[float, float]:
    """Return the ends of the map, where the two scores are opposite or equal."""
    centred = (means - weights @ means) / np.sqrt(variance)
    upwards, downwards = np.cumsum(weights), np.cumsum(weights[::-1])
    # By symmetry, the lower half of the probabilities will do, and it keeps both tails' digits.
    edges = np.unique(np.minimum(np.concatenate([[0.0], upwards, downwards]), 0.5))
    low = centred[np.searchsorted(upwards, edges[:-1], side="right")]
    high = centred[::-1][np.searchsorted(downwards, edges[:-1], side="right")]
    return float(2 * np.diff(edges) @ (low * high)), float(weights @ centred**2)


def _integrated(thresholds: Floats, jumps: Floats) -> Floats:
    """Integrate the slope Σ d_i d_j φ2(z_i, z_j; r) from r = 0, over θ so that it stays finite."""
    middles = (ANGLES[1:] + ANGLES[:-1]) / 2
    sine, spread = np.sin(middles)[:, None], 2 * np.cos(middles)[:, None] ** 2
    slope = np.zeros(middles.size)
    for i, z in enumerate(thresholds):
        others, twice = thresholds[i:], np.append(1.0, np.full(jumps.size - i - 1, 2.0))
        exponent = np.minimum((z**2 - 2 * sine * z * others + others**2) / spread, 600)
        slope += np.exp(-exponent) @ (jumps[i] * twice * jumps[i:])
    area = np.append(0.0, np.cumsum(slope * np.diff(ANGLES))) / (2 * np.pi)
    return area - area[ANGLES.size // 2]


def _expanded(thresholds: Floats, jumps: Floats, lowest: float, highest: float) -> Floats:
    """Return the correlation map as a power series in the squared Hermite coefficients."""
    series = _hermite(thresholds, jumps) ** 2
    outputs = np.polynomial.polynomial.polyval(CORRELATIONS, series)
    # What the series leaves out matters only near ±1, where the exact ends are known.
    ends = np.where(CORRELATIONS > 0, highest - outputs[-1], lowest - outputs[0])
    outputs += ends * np.abs(CORRELATIONS) ** (2 * HERMITE_TERMS)
    return np.maximum.accumulate(outputs)


def _hermite(thresholds: Floats, jumps: Floats) -> Floats:
    """Return the coefficients of a step function in the orthonormal Hermite polynomials."""
    coefficients = np.zeros(HERMITE_TERMS + 1)
    before = np.zeros(jumps.size)
    current = jumps * np.exp(-(thresholds**2) / 2) / np.sqrt(2 * np.pi)
    for k in range(1, HERMITE_TERMS + 1):
        shrink = k**-0.5
        coefficients[k] = current.sum() * shrink
        before *= -((k - 1) ** 0.5)
        before += thresholds * current
        before, current = current, np.multiply(before, shrink, out=before)
    return coefficients


@dataclass(frozen=True)
class QuantileTable:
    """A table of quantiles at evenly spaced normal scores, which reach far into the tail.

    Scores below `first` give zeros.
    """

    first: float
    quantiles: Floats

    @classmethod
    def of(cls, marginal: Stationary) -> "QuantileTable":
        first = max(float(ndtri(marginal.zero_mass)), -REACH)
        scores = np.linspace(first, REACH, CELLS + 1)
        scores[0] += 1e-9
        quantiles = np.maximum.accumulate(marginal._between(ndtr(scores), ndtr(-scores)))
        finite_draws(quantiles[:1], marginal)
        # Some of SciPy's quantile functions overflow at chances near 1e-16, which no run meets.
        return cls(first, np.fmin(quantiles, quantiles[np.isfinite(quantiles)].max()))

    def atoms(self) -> tuple[Floats, Floats]:
        """Return the probability and the value of each node, zero first."""
        scores = np.linspace(self.first, REACH, CELLS + 1)
        edges = np.concatenate([[-np.inf, self.first], (scores[1:] + scores[:-1]) / 2, [np.inf]])
        return normal_masses(edges), np.append(0.0, self.quantiles)


@dataclass
class _TableSampler:
    table: QuantileTable
    scores: Sampler

    def draw(self, size: int) -> Floats:
        values = self.scores.draw(size)
        _look_up(values, self.table.first, self.table.quantiles)
        return values


@kernel(cost=lambda scores, *_: 15 + scores.size / 40)
def _look_up(scores: Floats, first: float, quantiles: Floats) -> None:
    density = CELLS / (REACH - first)
    for t in every(scores.size):
        place = larger(scores[t] - first, 0.0) * density
        cell = np.int64(-larger(-place, 1.0 - CELLS))
        value = quantiles[cell] + (place - cell) * (quantiles[cell + 1] - quantiles[cell])
        scores[t] = value * (scores[t] > first)


def elementary_series(marginal: HyperErlang | PhaseType) -> Series:
    """Return the series of an acyclic marginal; never more than it has states."""
    if isinstance(marginal, HyperErlang):
        return Series(marginal.weights, marginal._branches(), marginal.zero_mass)
    alpha, generator = marginal.alpha, marginal.generator
    absorption_order(generator)
    paths = list(itertools.islice(_paths(alpha, generator), alpha.size + 1))
    if len(paths) > alpha.size:
        entry, rates = canonical_form(alpha, generator)
        paths = [(entry[i], rates[i:].tolist()) for i in range(rates.size)]
    weights = np.array([weight for weight, _ in paths])
    return Series(weights / weights.sum(), (Counter(p) for _, p in paths), marginal.zero_mass)


def _paths(alpha: Floats, generator: Floats) -> Iterator[tuple[float, list[float]]]:
    """Return the probability and the rates of each path to absorption."""
    jumps = jump_probabilities(generator)
    leaving, own = (1 - jumps.sum(axis=1)).tolist(), (-np.diag(generator)).tolist()
    onward = [[(int(i), row[i]) for i in np.flatnonzero(row)] for row in jumps]
    pending: list[tuple[int, float, list[float]]] = [(i, p, []) for i, p in enumerate(alpha) if p]
    while pending:
        state, chance, before = pending.pop()
        rates = [*before, own[state]]
        if leaving[state] > 1e-13:
            yield chance * leaving[state], rates
        pending += [(i, chance * p, rates) for i, p in onward[state]]

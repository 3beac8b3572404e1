"""SciPy's continuous distributions as models."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from inputmodels._checks import finite_array, number, positive
from inputmodels._random import generators
from inputmodels._types import Floats, Seed
from inputmodels.models.empirical import Empirical
from inputmodels.models.stationary import Stationary, checked_zero_mass
from inputmodels.models.stream import Sampler


class Classical(Stationary):
    """Independent values from the positive part of ``scipy.stats.<family>(*shapes, loc, scale)``.

    Get one from `fit_classical`, or by passing a frozen SciPy distribution as a marginal.
    """

    _fields = ("family", "shapes", "loc", "scale", "zero_mass")
    family: str
    shapes: Floats
    loc: float
    scale: float
    _scipy: Any
    _arguments_for_scipy: tuple[float, ...]

    def __init__(
        self,
        family: str,
        shapes: ArrayLike = (),
        loc: float = 0.0,
        scale: float = 1.0,
        *,
        zero_mass: float = 0.0,
    ) -> None:
        from scipy import stats

        scipy = getattr(stats, family, None) if isinstance(family, str) else None
        if not isinstance(scipy, stats.rv_continuous):
            raise ValueError(
                f"family must name a continuous distribution of SciPy, not {family!r}."
            )
        shapes = finite_array("shapes", shapes)
        if shapes.size != scipy.numargs or np.isnan(scipy.support(*shapes)[0]):
            raise ValueError(
                f"{shapes.tolist()} are not valid shapes ({scipy.shapes}) of {family}."
            )
        loc, scale = number("loc", loc), positive("scale", scale)
        self._set(family=family, shapes=shapes, loc=loc, scale=scale, _scipy=scipy)
        self._set(
            zero_mass=checked_zero_mass(zero_mass), _arguments_for_scipy=(*shapes, loc, scale)
        )
        if not self._kept > 1e-12:
            raise ValueError(f"This {family} distribution has next to no probability above zero.")

    def _call(self, method: str, x: Any) -> Any:
        # Freezing a distribution instead would cost a millisecond for every model built.
        with np.errstate(all="ignore"):
            return getattr(self._scipy, method)(x, *self._arguments_for_scipy)

    @cached_property
    def _cut(self) -> float:
        """The probability that SciPy's distribution has below zero."""
        return float(self._call("cdf", 0.0))

    @cached_property
    def _kept(self) -> float:
        return float(self._call("sf", 0.0))

    def _moment(self, k: int) -> float:
        return self._memo(f"moment {k}", lambda: self._computed_moment(k))

    def _computed_moment(self, k: int) -> float:
        if self._cut:
            nodes = np.linspace(-9, 30, 4000)
            values = self._quantile(ndtr(nodes), ndtr(-nodes))
            logs = np.log(np.where(np.isfinite(values), values, 0).clip(1e-300))
            terms = np.exp(k * logs - nodes**2 / 2)
            return float(terms.sum() * (nodes[1] - nodes[0]) / np.sqrt(2 * np.pi))
        # For a moment that diverges, SciPy's general routine may return any number, while its
        # formulas for the first four are sound.
        with np.errstate(all="ignore"):
            known = np.atleast_1d(self._scipy.stats(*self.shapes, moments="mvsk"[: min(k, 4)]))
        finite = np.isfinite(known).all() and (known[1:2] > 0).all()
        return moment if finite and (moment := float(self._call("moment", k))) > 0 else np.inf

    def _logpdf(self, x: Floats) -> Floats:
        return self._call("logpdf", x) - np.log(self._kept)

    def _cdf(self, x: Floats) -> Floats:
        if self._cut > 0.5:
            return 1 - self._sf(x)
        return (self._call("cdf", x) - self._cut) / self._kept

    def _sf(self, x: Floats) -> Floats:
        return self._call("sf", x) / self._kept

    def _quantile(self, below: Floats, above: Floats) -> Floats:
        below, above = self._cut + below * self._kept, above * self._kept
        left, result = below < above, np.empty(below.size)
        result[left], result[~left] = (
            self._call("ppf", below[left]),
            self._call("isf", above[~left]),
        )
        return np.maximum(result, 0.0)

    def _stretched(self, factor: float) -> Self:
        return self._with(loc=self.loc * factor, scale=self.scale * factor)

    def _positive_sampler(self, rng: Seed) -> Sampler:
        return _InverseSampler(self, generators(rng, 1)[0])


@dataclass
class _InverseSampler:
    model: Classical
    rng: np.random.Generator

    def draw(self, size: int) -> Floats:
        model = self.model
        if model.family == "gamma" and model.loc >= 0:
            # Its quantile function is fifty times slower than NumPy's generator.
            return model.loc + self.rng.gamma(model.shapes[0], model.scale, size)
        if model.family == "lognorm" and model.loc >= 0:
            return model.loc + model.scale * self.rng.lognormal(0.0, model.shapes[0], size)
        below = self.rng.random(size)
        return model._quantile(below, 1 - below)


def as_distribution(marginal: Any) -> Stationary:
    """A model of independent values, from one or from a frozen SciPy distribution."""
    if isinstance(marginal, Stationary):
        if not marginal.independent:
            raise ValueError(
                f"The marginal must be a distribution of independent values, but this "
                f"{type(marginal).__name__} is correlated. Pass its own marginal instead."
            )
        return marginal
    from scipy import stats

    marginal = marginal() if hasattr(marginal, "xk") else marginal
    if not isinstance(getattr(marginal, "dist", None), stats.rv_continuous | stats.rv_discrete):
        raise ValueError(
            "Give a model, such as fit_hyper_erlang(data).model or load(path), or a frozen SciPy "
            f"distribution, such as scipy.stats.gamma(2), not {marginal!r:.80}."
        )
    family = marginal.dist
    if (negative := marginal.cdf(-1e-300)) > 1e-9:
        raise ValueError(
            f"This {family.name} distribution is negative with probability {negative:.3g}, but "
            "times cannot be. Use one that starts at zero, such as scipy.stats.truncnorm."
        )
    if isinstance(family, stats.rv_discrete):
        return _from_discrete(marginal)
    if not isinstance(marginal.dist, type(getattr(stats, family.name, None))):
        raise ValueError(
            "Only SciPy's own distributions can be saved by name. For another, use "
            'fit_classical(distribution.rvs(100_000), "empirical").model.'
        )
    names = [*(family.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = (
        {"loc": 0.0, "scale": 1.0} | dict(zip(names, marginal.args, strict=False)) | marginal.kwds
    )
    # A file cannot hold the infinite bound of a truncated distribution; a vast one does as well.
    shapes = np.clip([given[name] for name in names[:-2]], -1e12, 1e12)
    return Classical(family.name, shapes, given["loc"], given["scale"])


def _from_discrete(marginal: Any) -> Empirical:
    first, last = marginal.ppf(1e-15), marginal.isf(1e-15)
    if not last - first < 1e6:
        raise ValueError("This discrete distribution has too many values; use a continuous one.")
    listed = getattr(marginal.dist, "xk", None)
    values = (
        np.arange(first, last + 1)
        if listed is None
        else listed + first - listed[marginal.dist.pk > 0][0]
    )
    weights = marginal.pmf(values) if listed is None else marginal.dist.pk
    kept = (values > 0) & (weights > 0)
    return Empirical(values[kept], weights[kept] / weights[kept].sum(), zero_mass=marginal.pmf(0))

"""Fit textbook families and their mixtures by the maximum product of spacings."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Protocol

import numpy as np
from scipy.optimize import leastsq
from scipy.special import ndtr, ndtri

from inputmodels._types import Floats
from inputmodels.diagnostics.coarsening import leggauss
from inputmodels.fitting.classical.forms import (
    FORMS,
    PARETO_I,
    Form,
    Free,
    Summary,
    bounded_exp,
    erlang,
)
from inputmodels.fitting.observations import Observations
from inputmodels.fitting.result import SHIFT_EVIDENCE, Fit, finish, shift_note
from inputmodels.models.classical import Mixture
from inputmodels.models.model import replaced
from inputmodels.models.stationary import Stationary


@dataclass(frozen=True)
class Cells:
    """The positive values are grouped between ascending edges, in units of the data's mean.

    The edges of exact values are order statistics, the least and the greatest among them, so the
    likelihood of the cells is a product of spacings (Cheng and Amin 1983). Those of rounded values
    lie between readings. Either way it is bounded, as that of a density need not be.
    """

    edges: Floats
    """Each edge has a row, since that of a gap between two readings is blurred over points."""
    blur: Floats
    """The points of an edge have these weights."""
    counts: Floats
    ceiling: float
    """A lower bound must lie below this."""
    floor: float
    """An upper bound must lie above this."""
    mean: float
    tick: float
    watched: Floats | None = None
    """This share of each cell's count was not censored. The rest is Kaplan–Meier's estimate."""

    @classmethod
    def of(cls, data: Observations) -> "Cells":
        values, counts = positive_part(data)
        chosen = _spread_out(np.cumsum(counts * data.count / data.total))
        if not data.censored.any():
            return cls._between(data, values, counts, chosen)
        values, counts, rest = uncensored_part(data)
        if rest:
            last = data.survival.times[-1] * (1 + 1e-9)
            if data.rounding:  # An open class begins at an edge, half a tick below its reading.
                last = data.rounding.moved(last, 0.5 if data.in_classes else 1)
            values, counts = np.append(values, last), np.append(counts, rest)
        cells = cls._between(data, values, counts, chosen, open_ended=bool(rest))
        middles = _middles(cells.edges @ cells.blur)
        return replace(cells, watched=data.survival.watched(middles * data.scale))

    @classmethod
    def _between(
        cls,
        data: Observations,
        values: Floats,
        counts: Floats,
        chosen: np.ndarray,
        open_ended: bool = False,
    ) -> "Cells":
        """Put edges at the `chosen` values. If `open_ended`, the last is a lower bound."""
        values, counts = values / data.scale, counts * data.count / data.total
        mean, ranks = 1 / (1 - data.zero_mass), np.cumsum(counts)
        if not data.rounding:
            # Ties take their middle rank.
            middles = ranks - counts / 2 + 0.5
            if open_ended:
                chosen, middles[-1] = np.append(chosen, ranks.size - 1), ranks[-2] + 0.5
            spacings = np.diff(middles[chosen], prepend=0, append=ranks[-1] + 1)
            return cls(values[chosen, None], np.ones(1), spacings, values[0], values[-1], mean, 0.0)
        rounding = data.rounding.in_units_of(data.scale)
        tick = rounding.tick
        # The empty stretches next to a chosen reading are cells too, or a peak could spill there.
        after = np.append(0, chosen[:-1] + 1)
        steps = np.diff(rounding.in_ticks(values), prepend=-np.inf)
        after = np.union1d(after[steps[after] > 1.5], ranks.size - 1)
        readings = np.append(values[chosen], rounding.moved(values[after], -1))
        below = np.append(ranks[chosen], np.append(0, ranks)[after])
        order = np.argsort(readings)
        order = order[np.diff(readings[order], prepend=-np.inf) > 1e-3 * tick]
        nodes, shares = leggauss(8 if data.rounding.twice else 1)
        reach = (nodes + 1) / 2
        inside = np.maximum(np.diff(below[order], prepend=0, append=ranks[-1]), 0)
        ceiling = float(rounding.moved(values[0], reach[-1]))
        floor = max(float(rounding.moved(values[-1], reach[0] - 1)), 0.0)
        edges = rounding.moved(readings[order, None], reach)
        return cls(edges, shares / 2, inside, ceiling, floor, mean, tick)

    def within(self, low: float, high: float) -> "Cells":
        """Drop the edges on known bounds, beyond which a spacing would have no probability."""
        kept = (self.edges[:, -1] > low * (1 + 1e-12)) & (self.edges[:, 0] < high * (1 - 1e-12))
        if kept.all():
            return self
        if not kept.any():
            raise ValueError('Every value lies on a bound. Use the "empirical" family.')
        starts = np.append(0, np.flatnonzero(kept) + 1)
        counts = np.add.reduceat(self.counts, starts)
        watched = None if self.watched is None else self.watched[starts]
        return replace(self, edges=self.edges[kept], counts=counts, watched=watched)

    @cached_property
    def total(self) -> float:
        return float(self.counts.sum())

    @cached_property
    def outline(self) -> tuple[Floats, Floats]:
        """Return a point for each occupied cell, and its share, from which to start a search."""
        points = _middles(np.maximum(self.edges @ self.blur, 0.0))
        return points[self.counts > 0], self.counts[self.counts > 0] / self.total

    @cached_property
    def spread(self) -> float:
        """Return about the standard deviation, or less if outliers inflate it."""
        points, shares = self.outline
        first, last = np.interp([0.1, 0.9], np.cumsum(shares) - shares / 2, points)
        return float(max((last - first) / 2.5, self.tick / 4, 1e-4))

    def residuals(self, cdf: Floats) -> Floats:
        """Return the deviance residuals, given the cdf at `edges`."""
        below = np.empty(self.counts.size + 1)
        below[0], below[1:-1], below[-1] = 0.0, cdf @ self.blur, 1.0
        # A difference of cdfs has no digits left below this.
        chances = np.fmax(below[1:] - below[:-1], 0.0) + 1e-11
        if self.watched is None:
            expected = self.total * chances
            halves = _half_deviance(self.counts, expected)
        else:
            # As in a life table: of those who reach a cell, a binomial number end in it.
            reach, beyond = (np.cumsum(x[::-1])[::-1] for x in (self.counts, chances))
            expected = reach * chances / beyond
            going_on = np.append(reach[1:], 0), reach * np.append(beyond[1:], 1e-200) / beyond
            halves = self.watched * (
                _half_deviance(self.counts, expected) + _half_deviance(*going_on)
            )
        return np.copysign(np.sqrt(2 * np.abs(halves)), expected - self.counts)


def _middles(edges: Floats) -> Floats:
    return (np.append(edges[0], edges) + np.append(edges, edges[-1])) / 2


def _half_deviance(counts: Floats, expected: Floats) -> Floats:
    return expected - counts - counts * np.log((expected + 1e-200) / (counts + 1e-200))


def positive_part(data: Observations) -> tuple[Floats, Floats]:
    """Return the distinct values and their counts, with only the zeros that rounding explains."""
    values, counts = data.distinct
    counts = counts.astype(np.float64)
    if not values[0]:
        counts[0] -= data.zero_mass * data.total
        counts[0] *= counts[0] > 1e-9 * data.zeros
    return values[counts > 0], counts[counts > 0]


def uncensored_part(data: Observations) -> tuple[Floats, Floats, float]:
    """Return the `positive_part` with Kaplan–Meier counts, and the count beyond all values."""
    (values, counts), curve = positive_part(data), data.survival
    return values, counts / curve.watched(values), float(curve.above[-1] * data.total)


def _spread_out(ranks: Floats) -> np.ndarray:
    """Return positions even in rank, to resolve peaks, and in normal score, to resolve tails."""
    body = int(np.clip(2 * ranks[-1] ** 0.5, 32, 96))
    if ranks.size <= body:
        return np.arange(ranks.size)
    reach = -ndtri(1 / max(ranks[-1], 4))
    tails = ndtr(np.linspace(-reach, -1.8, body // 4))
    levels = np.concatenate([tails, np.linspace(0, 1, body + 1)[2:-2], 1 - tails])
    found = np.searchsorted(ranks, levels * ranks[-1] * (1 - 1e-9))
    return np.union1d(found, [0, ranks.size - 1])


class _Curve(Protocol):
    """A curve is a `Form`, or a mixture of them."""

    @property
    def name(self) -> str: ...
    @property
    def bounded(self) -> bool: ...
    @property
    def start(self) -> Callable[[Summary], list[float]]: ...
    def cdf(self, x: Floats, free: Free) -> Floats: ...
    def mean(self, free: Free) -> float: ...
    def model(self, free: Free, low: float, width: float) -> Stationary: ...


@dataclass(frozen=True)
class Estimate:
    """An estimate places a curve on the cells. A bound of None is fitted, and is last in `free`."""

    cells: Cells
    curve: _Curve
    low: float | None
    high: float | None
    free: tuple[float, ...] = ()
    deviance: float = math.inf
    chosen: int = 0
    """This many parameters were picked from a list, such as an Erlang's phases."""

    @property
    def parameters(self) -> int:
        return len(self.free) + self.chosen

    @property
    def score(self) -> float:
        """Return the BIC of the cells, but for a constant."""
        return self.deviance + self.parameters * math.log(self.cells.total)

    @property
    def lacks_fit(self) -> bool:
        """Return whether the deviance is clearly more than chance would leave."""
        cells = self.cells.counts.size
        return self.deviance > 1.1 * max(cells - 1 - self.parameters, 0) + 2 * (2 * cells) ** 0.5

    @property
    def shifted(self) -> bool:
        return self.low != 0 and not self.curve.bounded and self.curve is not PARETO_I

    def model(self, unit: float) -> Stationary:
        own, low, width = self._placed(self.free)
        return self.curve.model(own, low * unit, width * unit)

    def fitted(self, start: Free | None = None) -> "Estimate":
        """Minimise the deviance from `start`, or from the best of a few guesses."""
        with np.errstate(all="ignore"):
            start = min(self._starts(), key=self._deviance) if start is None else start
            return self._at(_least_squares(self._residuals, start))

    def with_mean(self) -> "Estimate":
        """Refit with the data's mean as a constraint. Rescaling would move bounds past values."""
        free = np.array(self.free)
        error = min(self.cells.spread / self.cells.mean, 1.0) / self.cells.total**0.5
        with np.errstate(all="ignore"):
            while self._mean(free) == math.inf:
                free[0] += 0.2
            for stiffness in 5 / error, 5000 / error:

                def residuals(x: Free, stiffness: float = stiffness) -> Floats:
                    off = math.log(min(self._mean(x) / self.cells.mean, 1e9))
                    return np.append(self._residuals(x), stiffness * off)

                free = _least_squares(residuals, free)
            return self._at(free)

    def _at(self, free: Floats) -> "Estimate":
        return replace(self, free=tuple(free.tolist()), deviance=self._deviance(free))

    def _placed(self, free: Free) -> tuple[Free, float, float]:
        """Return the curve's own parameters, its lower bound and its scale."""
        low, high = self.low, self.high
        if high is None and self.curve.bounded:
            free, high = free[:-1], self.cells.floor + bounded_exp(free[-1], 8, -28)
        if low is None:
            free, low = free[:-1], self.cells.ceiling / (1 + bounded_exp(free[-1], 28, -28))
        if high is None:
            return free, low, low if self.curve is PARETO_I else 1.0
        return free, low, max(high - low, 1e-12)

    def _mean(self, free: Free) -> float:
        own, low, width = self._placed(free)
        return low + width * self.curve.mean(own)

    def _residuals(self, free: Free) -> Floats:
        own, low, width = self._placed(free)
        x = np.maximum((self.cells.edges - low) / width, 0.0)
        return self.cells.residuals(
            self.curve.cdf(np.minimum(x, 1) if self.curve.bounded else x, own)
        )

    def _deviance(self, free: Free) -> float:
        return float(np.square(self._residuals(free)).sum())

    def _starts(self) -> list[list[float]]:
        """Return starts with each fitted bound close to the values, and further off."""
        cells, (points, shares) = self.cells, self.cells.outline
        gaps = cells.spread * np.array([2 / cells.total, 0.15, 1.5]) + cells.tick / 2
        odds = np.log(gaps / np.maximum(cells.ceiling - gaps, 0.1 * gaps))
        ends = [odds] * (self.low is None)
        ends += [np.log(gaps)] * (self.high is None and self.curve.bounded)
        starts = []
        for bounds in itertools.product(*ends):
            _, low, width = self._placed(bounds)
            starts.append([*self.curve.start(Summary.of((points - low) / width, shares)), *bounds])
        return starts


def _least_squares(residuals: Callable[[Free], Floats], start: Free) -> Floats:
    """Minimise by Levenberg–Marquardt, which needs a fifth of the cdfs that a simplex would."""
    size = len(start)
    if not size:
        return np.empty(0)
    # MINPACK's steps are relative, so it is given numbers that are far from zero.
    origin, padding = np.asarray(start) - 100, np.zeros(size)
    found = leastsq(
        lambda x: np.concatenate([residuals((x + origin).tolist()), padding]),
        np.full(size, 100.0),
        full_output=True,
        ftol=1e-5,
        xtol=1e-9,
        maxfev=30 * (size + 1),
        epsfcn=1e-15,
        factor=0.01,
        diag=np.ones(size),
    )
    return found[0] + origin


def fit_spacings(
    cells: Cells, family: str, low: float | None, high: float | None = None
) -> Estimate:
    """Fit a family to the cells, between bounds in their unit. A bound of None is fitted."""
    cells = cells.within(low or 0.0, high or math.inf)
    if family == "mixture":
        return _with_free_shift(_fit_mixture(cells)) if low is None else _fit_mixture(cells, low)
    if family == "erlang":
        shape = math.exp(min(fit_spacings(cells, "gamma", low).free[0], 15))
        nearest = {max(math.floor(shape), 1), math.ceil(shape)}
        tries = [Estimate(cells, erlang(k), low, None, chosen=1) for k in sorted(nearest)]
    else:
        tries = [Estimate(cells, FORMS[family], low, high)]
    if family == "pareto" and low is not None:
        tries.append(Estimate(cells, PARETO_I, low or None, None))
    return min((one.fitted() for one in tries), key=lambda one: one.score)


def supported_shift(plain: Estimate, family: str) -> Estimate | None:
    """Return the family with a fitted shift, if that is clearly better than `plain` without."""
    cells = plain.cells
    if plain.curve.bounded or cells.ceiling <= cells.tick:
        return None
    shifted = _with_free_shift(plain) if family == "mixture" else fit_spacings(cells, family, None)
    return shifted if shifted.score < plain.score - SHIFT_EVIDENCE else None


def as_fit(data: Observations, estimate: Estimate) -> Fit[Stationary]:
    model = replaced(estimate.model(data.scale), zero_mass=data.zero_mass)
    notes = []
    if estimate.shifted and estimate.low is None:
        notes.append(shift_note(float(estimate.model(data.scale).ppf(0))))
    name = "shifted " * estimate.shifted + estimate.curve.name
    return finish(data, model, name, estimate.parameters, notes=notes)


MOST_PARTS = 6


@dataclass(frozen=True)
class _MixtureForm:
    """A mixture has two parameters for each part, then the log odds of each against the first."""

    form: Form
    parts: int
    bounded = False

    @property
    def name(self) -> str:
        return f"mixture of {self.parts} {self.form.name}s"

    def start(self, summary: Summary) -> list[float]:
        return self.form.start(summary) * self.parts + [0.0] * (self.parts - 1)

    def cdf(self, x: Floats, free: Free) -> Floats:
        points, parts = x.tobytes(), self._split(free)
        terms = [share * _part_cdf(self.form, points, *own) for share, own in parts]
        return np.add.reduce(terms).reshape(x.shape)

    def mean(self, free: Free) -> float:
        return sum(share * self.form.mean(own) for share, own in self._split(free))

    def model(self, free: Free, low: float, width: float) -> Stationary:
        shares, owns = zip(*sorted(self._split(free), key=lambda part: part[1][1]), strict=True)
        return Mixture(shares, [self.form.model(own, low, width) for own in owns])

    def _split(self, free: Free) -> list[tuple[float, Free]]:
        odds = [1.0, *(bounded_exp(x, 20, -20) for x in free[2 * self.parts :])]
        total = sum(odds)
        return [(one / total, free[2 * k : 2 * k + 2]) for k, one in enumerate(odds)]


@lru_cache(maxsize=4 * MOST_PARTS)
def _part_cdf(form: Form, points: bytes, *free: float) -> Floats:
    """Remember the last few, since a finite difference moves only one part of a mixture."""
    return form.cdf(np.frombuffer(points), free)


def _fit_mixture(cells: Cells, low: float = 0.0) -> Estimate:
    """Fit a mixture of two parts or more, adding parts while it lacks fit and the BIC falls."""
    found: list[Estimate] = []
    for parts in range(2, MOST_PARTS + 1):
        tries = [
            _from_groups(cells, low, FORMS[family], cuts)
            for cuts in _groupings(cells, low, parts)
            for family in ("gamma", "lognormal")
        ]
        if not tries:
            break
        found.append(min(tries, key=lambda one: one.score))
        best = min(found, key=lambda one: one.score)
        if not found[-1].lacks_fit or not any(best is one for one in found[-2:]):
            break
    if not found:
        raise ValueError('A mixture needs more distinct values. Use the "empirical" family.')
    return best


def _with_free_shift(mixture: Estimate) -> Estimate:
    """Refit a mixture with the same number of parts and a fitted shift."""
    assert isinstance(mixture.curve, _MixtureForm)
    cells, tries = mixture.cells, []
    points = cells.outline[0]
    gap = min(max(points[min(2, points.size - 1)] - points[0], cells.tick / 2), cells.ceiling / 2)
    low = cells.ceiling - gap
    for cuts in _groupings(cells, low, mixture.curve.parts):
        near = _from_groups(cells, low, mixture.curve.form, cuts)
        tries.append(replace(near, low=None).fitted([*near.free, math.log(gap / low)]))
    return min(tries, key=lambda one: one.score)


def _from_groups(cells: Cells, low: float, form: Form, cuts: list[int]) -> Estimate:
    points, shares = cells.outline
    start, sums = [], []
    for x, own in zip(np.split(points - low, cuts), np.split(shares, cuts), strict=True):
        summary = Summary.of(x, own / own.sum())
        sd = max(summary.sd, cells.tick / 3, 1e-3 * summary.mean)
        start += form.start(replace(summary, sd=sd, spread=max(summary.spread, sd / summary.mean)))
        sums.append(own.sum())
    blank = Estimate(cells, _MixtureForm(form, len(sums)), low, None)
    return blank.fitted([*start, *np.log(np.divide(sums[1:], sums[0]))])


def _groupings(cells: Cells, low: float, parts: int) -> Iterator[list[int]]:
    """Yield where to cut the cells into parts: at the valleys, and into equal shares."""
    points, shares = cells.outline
    if points.size < 2 * parts:
        return
    valleys = _tightest_runs(np.log(np.maximum(points - low, 1e-12)), shares, parts)
    yield valleys
    even = np.searchsorted(np.cumsum(shares), np.arange(1, parts) / parts) + 1
    if np.diff(even, prepend=0, append=points.size).all() and np.abs(even - valleys).max() > 2:
        yield even.tolist()


def _tightest_runs(x: Floats, shares: Floats, parts: int) -> list[int]:
    """Cut the points into the runs that normal densities fit best, by dynamic programming."""
    sums = np.cumsum(np.pad([shares, shares * x, shares * x * x], ((0, 0), (1, 0))), axis=1)
    share, first, second = sums[:, None, :] - sums[:, :, None]
    with np.errstate(all="ignore"):
        variance = np.maximum(second / share - (first / share) ** 2, 1e-8)
        costs = share * (np.log(variance) / 2 - np.log(share))
    costs[np.tril_indices(x.size + 1, 1)] = np.inf
    least, before = costs[0], []
    for _ in range(parts - 1):
        totals = least[:, None] + costs
        least = totals.min(axis=0)
        before.append(totals.argmin(axis=0))
    cuts = [x.size]
    for starts in reversed(before):
        cuts.insert(0, int(starts[cuts[0]]))
    return cuts[:-1]

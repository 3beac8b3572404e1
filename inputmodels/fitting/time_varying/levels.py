"""Fit Cox processes: random levels for days and slots, on top of a rate profile."""

import zlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import chdtrc

from inputmodels._types import Floats
from inputmodels.diagnostics.dependence import Dependence
from inputmodels.fitting.classical.candidates import select_marginal, tabulated
from inputmodels.fitting.estimators import shared
from inputmodels.fitting.gaussian_base import LagBands, arta_over
from inputmodels.fitting.time_varying.profile import Profile, level_spans, rescaled_times
from inputmodels.models.arma import ARMA
from inputmodels.models.correlated import ARTA, correlation_map
from inputmodels.models.markov import normalised
from inputmodels.models.model import Model
from inputmodels.models.modulated import Modulated, Regimes
from inputmodels.models.stationary import Stationary
from inputmodels.models.time_varying import TimeVarying
from inputmodels.traces.timeline import Folded, Timeline, quietest_time

REGIMES = 8
SHORT_MEMORY = 8


@dataclass
class CoxIntensity:
    """This estimates a random intensity from time-rescaled `points`, counted between `edges`."""

    points: Floats
    edges: Floats
    rng: np.random.Generator

    @classmethod
    def in_slots(cls, points: Floats, slot: float, rng: np.random.Generator) -> "CoxIntensity":
        """Count the points in slots of about `slot` expected arrivals."""
        count = max(int(points[-1] / slot), 1)
        return cls(points, np.linspace(0, points[-1] * (1 + 1e-12), count + 1), rng)

    @cached_property
    def overdispersed(self) -> bool:
        """Return whether the counts vary more than they would if the gaps came in any order."""
        if (size := self._ratios.size) < 6 or not self._signal > 0.02:
            return False
        noise = self._noise(np.diff(self.points, prepend=0), self._expected)
        return bool(chdtrc(size - 1, size * self._ratios.var() / max(noise, 1e-12)) < 0.002)

    @cached_property
    def time_rescaled(self) -> Floats:
        """Return the arrivals, time-rescaled by the random levels too."""
        return np.interp(
            self.points, self.edges, np.append(0.0, np.cumsum(self._posterior_expected))
        )

    @cached_property
    def base(self) -> Stationary:
        """Fit the time-rescaled gaps. The levels stand for all but their shortest memory."""
        gaps = np.diff(self.time_rescaled)
        return arta_over(select_marginal(gaps), Dependence(gaps), scores=True, lags=SHORT_MEMORY)

    def fit_arta(self) -> Model:
        """Fit the levels as an ARTA process with their autocorrelation."""
        marginal, series = tabulated(self._levels), Dependence(self._levels)
        if not (lags := series.horizon):
            return marginal
        bands = LagBands(lags, series.count)
        target = bands.means(series.acf(lags)) / self._signal
        return ARTA(marginal, bands.base(correlation_map(ARTA(marginal, ARMA())).inverse(target)))

    def fit_regimes(self) -> Model:
        """Fit the levels as a Markov chain over bands of their roots, in which noise is even."""
        roots = np.sqrt(self._ratios / self._ratios.max())
        bands = np.unique(np.floor(roots * (REGIMES - 1e-9)), return_inverse=True)[1]
        moves = np.zeros((bands.max() + 1,) * 2)
        # The last slot leads to the first, so the chain spends as long in each band as the data.
        np.add.at(moves, (bands, np.roll(bands, -1)), 1)
        levels = np.bincount(bands, self._levels) / np.bincount(bands)
        return Regimes(levels, normalised(moves))

    @cached_property
    def _counts(self) -> Floats:
        return np.diff(np.searchsorted(self.points, self.edges)).astype(np.float64)

    @cached_property
    def _expected(self) -> Floats:
        return np.maximum(np.diff(self.edges), 0)

    @cached_property
    def _whole(self) -> np.ndarray:
        """Mark the spans that are long enough to show their level."""
        return self._expected > 0.25 * np.median(self._expected[self._expected > 0])

    @cached_property
    def _ratios(self) -> Floats:
        return self._counts[self._whole] / self._expected[self._whole]

    @cached_property
    def _posterior_expected(self) -> Floats:
        """Return the arrivals expected in each span, given its level.

        Each level is a draw from its posterior under a gamma prior. The counts themselves would
        leave arrivals that are more even than the process was.
        """
        shape = 1 / max(self._ratios.var() - np.mean(1 / self._expected[self._whole]), 1e-6)
        return self._expected * self.rng.gamma(shape + self._counts) / (shape + self._expected)

    @cached_property
    def _signal(self) -> float:
        """Return the share of the ratios' variance that the time-rescaled gaps do not explain."""
        noise = self._noise(np.diff(self.time_rescaled, prepend=0), self._posterior_expected)
        return float(1 - noise / max(self._ratios.var(), 1e-12))

    def _noise(self, gaps: Floats, widths: Floats) -> float:
        """Return the variance that shuffled `gaps`, counted over `widths`, give the ratios."""
        rounds = 1 + min(2000 // widths.size, 200_000 // gaps.size)
        shuffled = np.cumsum(self.rng.permutation(np.tile(gaps, rounds)))
        edges = np.append(0, np.cumsum(np.tile(widths, rounds))) * (gaps.sum() / widths.sum())
        counts = np.diff(np.searchsorted(shuffled, edges)).reshape(rounds, -1)
        errors = (counts - widths * (gaps.size / widths.sum()))[:, self._whole]
        return float(np.mean((errors / self._expected[self._whole]) ** 2))

    @cached_property
    def _levels(self) -> Floats:
        """Shrink the ratios towards their mean until the noise is gone from their variance."""
        mean = self._ratios.mean()
        return mean + np.sqrt(max(self._signal, 1e-6)) * (self._ratios - mean)


class Calendar:
    """A calendar lays a timeline under its rate profile, or without one under a constant rate.

    A *point* is a time counted in expected arrivals, with the observed spans put end to end.
    """

    def __init__(self, line: Timeline, profile: Profile | None, day: float | None) -> None:
        self.line, self.profile = line, profile
        observed = float((line.ends - line.starts).sum())
        rate = (line.times.size - line.heads.size) / observed
        self.rates = _without_outliers(profile) if profile else TimeVarying([rate], observed)
        self.day = day if profile and profile.kind != "drifting" else None
        """This is the length of a day, if the rate follows one."""
        self._lows, self._bounds = level_spans(line, self.rates)

    @cached_property
    def points(self) -> Floats:
        """Return the time-rescaled arrivals."""
        points = rescaled_times(self.line, self.rates, self.line.times)
        return np.maximum.accumulate(np.maximum(points, 0))

    @cached_property
    def day_start(self) -> float:
        """Return the quietest time of day, where a cut parts the fewest neighbours."""
        assert self.day
        return quietest_time(self.line.times, self.day)

    def points_at(self, times: Floats) -> Floats:
        """Time-rescale any times, on a timeline whose spans ascend."""
        span = np.maximum(np.searchsorted(self.line.starts, times, side="right") - 1, 0)
        low, high = self._bounds[span], self._bounds[span + 1]
        return np.clip(self.rates.expected_count(times) - self._lows[span] + low, low, high)

    def day_edges(self) -> Floats:
        """Return the times at which each day with observations begins, and the last one ends."""
        assert self.day
        first, last = (np.array([self.line.first, self.line.last]) - self.day_start) // self.day
        return self.day_start + self.day * np.arange(first, last + 2)

    def arrivals(
        self,
        base: Stationary,
        *,
        days: Model | None = None,
        slots: Model | None = None,
        slot: float = 0.0,
        batch_period: float = 0.0,
    ) -> Stationary | TimeVarying:
        """Return the simplest model that has these rates and parts."""
        rates, interval = self.rates.rates, self.rates.interval
        if days or slots or batch_period:
            day, start = (self.day or 0.0, self.day_start) if days else (0.0, 0.0)
            return Modulated(
                rates,
                interval,
                base,
                day_levels=days,
                day=day,
                day_start=start,
                slot_levels=slots,
                slot=slot,
                tick=batch_period,
            )
        if self.profile:
            return TimeVarying(rates, interval, base)
        return base.scaled(mean=self.rates.mean())


def _without_outliers(profile: Profile) -> TimeVarying:
    """Return the rates with what one cycle had far beyond the others spread over all hours.

    A profile would repeat a little of such an outlier in every cycle. Random levels keep it whole.
    """
    rates, folded = profile.table.rates, Folded(profile.line, profile.poisson.period)
    counts, exposure = folded.table(rates.size)
    counts, expected = (
        x.reshape(-1, profile.table.support.size) for x in (counts, exposure * rates)
    )
    if len(counts) < 3:
        return profile.poisson
    seen = expected > 0
    ratios = np.ma.median(np.ma.array(counts / np.where(seen, expected, 1), mask=~seen), axis=0)
    usual = expected * ratios.filled(1)
    outlying = counts > 2 * usual + 4 * np.sqrt(usual) + 5
    kept = np.where(outlying, usual, counts).sum(axis=0)
    calm = rates * np.resize((kept + 1) / (counts.sum(axis=0) + 1), rates.size)
    return TimeVarying(
        calm * (exposure @ rates).sum() / (exposure @ calm).sum(), profile.table.interval
    )


Arrivals = Stationary | TimeVarying
SLOTS = (4, 16, 64)


class PreparedArrivals:
    """These arrivals have a calendar, a `batch_period` or 0, and a cache of fits."""

    def __init__(self, calendar: Calendar, batch_period: float, seed: int) -> None:
        self.calendar, self.batch_period, self.seed = calendar, batch_period, seed
        self.known: dict[object, Any] = {}

    def generator(self, purpose: str) -> np.random.Generator:
        """Return random numbers that do not depend on what else has been fitted."""
        return np.random.default_rng([self.seed, zlib.crc32(purpose.encode())])


@shared
def time_rescaled(data: PreparedArrivals) -> Dependence:
    """Return the gaps between the time-rescaled arrivals."""
    return Dependence(np.diff(data.calendar.points))


@shared
def gap_distribution(data: PreparedArrivals) -> Stationary:
    return select_marginal(time_rescaled(data).values)


def with_base(data: PreparedArrivals, base: Stationary) -> Arrivals:
    """Return the model that runs `base` at the arrivals' rates, and in their batches."""
    return data.calendar.arrivals(base, batch_period=data.batch_period)


@shared
def with_independent_gaps(data: PreparedArrivals) -> Arrivals:
    return with_base(data, gap_distribution(data))


def with_correlated_gaps(data: PreparedArrivals, scores: bool, lags: int | None = None) -> Arrivals:
    """Fit an ARTA base to the time-rescaled gaps' autocorrelation, or to that of their `scores`."""
    return with_base(data, arta_over(gap_distribution(data), time_rescaled(data), scores, lags))


@shared
def day_intensity(data: PreparedArrivals) -> CoxIntensity | None:
    """Return the intensity day by day, if the daily counts are overdispersed."""
    if not (calendar := data.calendar).day:
        return None
    edges = calendar.points_at(calendar.day_edges())
    intensity = CoxIntensity(calendar.points, edges, data.generator("days"))
    return intensity if intensity.overdispersed else None


@shared
def slot_intensity(data: PreparedArrivals, size: int) -> CoxIntensity | None:
    """Return the intensity in slots of that expected size, if their counts are overdispersed."""
    intensity = CoxIntensity.in_slots(data.calendar.points, size, data.generator("slots"))
    return intensity if intensity.edges.size > 20 and intensity.overdispersed else None


def with_day_levels(data: PreparedArrivals) -> Arrivals:
    if not (intensity := day_intensity(data)):
        return with_independent_gaps(data)
    return data.calendar.arrivals(
        intensity.base, days=intensity.fit_arta(), batch_period=data.batch_period
    )


def with_slot_levels(data: PreparedArrivals, size: int, regimes: bool = False) -> Arrivals:
    if not (intensity := slot_intensity(data, size)):
        return with_independent_gaps(data)
    levels = intensity.fit_regimes() if regimes else intensity.fit_arta()
    return data.calendar.arrivals(
        intensity.base, slots=levels, slot=size, batch_period=data.batch_period
    )


def hourly_poisson(data: PreparedArrivals) -> Arrivals:
    """Fit the textbook's Poisson process, with a rate for each hour or else a constant one."""
    line, day = data.calendar.line, data.calendar.day
    if not day:
        return TimeVarying(
            [(line.times.size - 1) / (line.last - line.first)], line.last - line.first
        )
    hours = 24 * (7 if line.last - line.first > 7 * day else 1)
    counts, exposure = (part.sum(axis=0) for part in Folded(line, hours * day / 24).table(hours))
    return TimeVarying(counts / np.maximum(exposure, day / 24), day / 24)

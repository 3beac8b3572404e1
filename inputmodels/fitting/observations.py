"""Prepare data for fitting: check them, and account for their rounding and their zeros."""

from dataclasses import replace
from functools import cached_property, partial
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from inputmodels._checks import finite_array, number, require
from inputmodels._messages import advice, subject
from inputmodels._threads import in_threads
from inputmodels._types import Floats
from inputmodels._words import counted
from inputmodels.diagnostics.coarsening import Rounding, Survival, impute_censored, is_coarse
from inputmodels.diagnostics.dependence import Dependence, sorted_direction
from inputmodels.diagnostics.stationarity import nonstationarity
from inputmodels.exceptions import (
    DriftWarning,
    FileWarning,
    InputModelsWarning,
    RoundingWarning,
    ShortDataWarning,
)
from inputmodels.fitting.bins import Bins, Histogram, compress, round_bins, with_ties_counted
from inputmodels.models.model import replaced, stretched
from inputmodels.models.stationary import Stationary
from inputmodels.traces.trace import Trace, as_trace, detect_resolution

M = TypeVar("M", bound=Stationary)

SHORT = 100
"""Fits to fewer values than this come with a warning."""
BLOCK = 2**16
"""So many values, and what is made of them, stay in the cache."""
UNSEEN = 0.05
"""A smaller share of values than this beyond the largest seen does not matter much."""


class Observations:
    """Observations are the checked data that every fitter starts from.

    A fitter works on `bins`, in units of `scale` so that the data's own unit cannot matter,
    and hands its model of the positive values to `restore`.

    Parameters
    ----------
    data : Trace or array-like
    resolution : float, optional
        The clock's tick; 0 takes the values as exact. By default it is detected.
    weights : array-like, optional
        How many times each value counts.
    censored : array-like of bool, optional
        True where the real value is only known to be larger. Without it, a trace's own censored
        values are imputed, for the fitters that cannot take them as they are.
    """

    notes: list[str]
    sorted = ""
    """This is "rise" or "fall" if the values are sorted. `values` are then shuffled."""
    bounds: tuple[float | None, float | None] = None, None
    """These are the least and the greatest value that the user knows to be possible."""
    told_rounded = False
    """This is true if the tick was given rather than detected."""
    resampled = False
    """This is true of a bootstrap sample, to which candidates are fitted without screening."""

    def __init__(
        self,
        data: Trace | ArrayLike,
        resolution: float | None = None,
        weights: ArrayLike | None = None,
        censored: ArrayLike | None = None,
    ) -> None:
        self.trace, self.notes = as_trace(data), []
        if (own := self.trace.censored) is not None:
            self.trace = replace(self.trace, censored=None)
            if censored is None and own.any():
                self._impute(own)
        self.values = self.trace.values
        self.weights = None if weights is None else self._per_value("weights", weights)
        self.censored = np.zeros(0, bool) if censored is None else self._flags(censored)
        if weights is None and censored is None and self.trace.kind == "durations":
            self.sorted = "rise" if self.trace.edges else sorted_direction(self.values)
        if self.sorted:
            self.values = np.random.default_rng(0).permutation(self.values)
            self.dependence.horizon = 0
        self._ended, self._ended_weights = self._part(censored=False)
        if tied := weights is None and with_ties_counted(self._ended):
            self._ended, self._ended_weights = tied
        self._refuse_constant()
        self.scale = float(np.average(self.values, weights=self.weights))
        """The scale is the mean of the data."""
        self.total = float(self.values.size if self.weights is None else self.weights.sum())
        self.count = max(self.total, self.values.size)
        """This is the size of the sample, even if the weights are shares rather than counts."""

        zero, counts = self._ended == 0, self._ended_weights
        self.zeros = float(np.count_nonzero(zero) if counts is None else counts[zero].sum())
        self.rounding = self._find_rounding(resolution, bool(tied))
        self.told_rounded = bool(resolution) or self.in_classes
        self._rounded_zeros = self._explain_zeros(self.rounding)
        self.zero_mass = (self.zeros - self._rounded_zeros) / self.total
        self._exact = Histogram.of(self._ended, self._ended_weights, self.scale)
        self._cut = Histogram.of(*self._part(censored=True), self.scale)
        self._write_notes()

    def bins(self, states: int = 1, coarsen: float = 1.0) -> Bins:
        """Return the binned trace, fine enough for the narrowest branch that `states` allow."""
        width = max(min(1 / 40, 0.15 / states**0.5, self._log_spread / 20), 2e-4)
        rounding = self.rounding and self.rounding.in_units_of(self.scale)
        bins = compress(self._exact, self._cut, self._rounded_zeros, rounding, coarsen * width)
        return round_bins(bins)

    def restore(self, model: M) -> M:
        """Put a model fitted to `bins` into the data's unit, with their zeros and their mean."""
        if model.zero_mass != self.zero_mass:
            model = replaced(model, zero_mass=self.zero_mass)
        # The mean of censored values is too low to be worth keeping, and that of classes too rough.
        if self.censored.any() or self.in_classes:
            return stretched(model, self.scale)
        return model.scaled(mean=self.scale)

    def log_likelihood(self, model: Stationary) -> float:
        """Return the exact log-likelihood of the data as independent draws from the marginal."""
        values, weights = self.distinct if self.rounding else (self._ended, self._ended_weights)
        logpdf = partial(self.rounding.log_densities, model) if self.rounding else model.logpdf

        def of_block(start: int) -> float:
            block = slice(start, start + BLOCK)
            return _total(logpdf(values[block]), None if weights is None else weights[block])

        total = sum(in_threads(of_block, range(0, values.size, BLOCK), values.size > 2 * BLOCK))
        if self.censored.any():
            limits, weights = self._part(censored=True)
            total += _total(np.log(np.maximum(model.sf(limits), 1e-300)), weights)
        return total

    def moment(self, k: int) -> float:
        """Return the data's raw moment, zeros included, in units of `scale`."""
        values, weights = self._unordered
        return float(np.average((values / self.scale) ** k, weights=weights))

    @cached_property
    def dependence(self) -> Dependence:
        """Return the serial dependence of the values in their order."""
        return Dependence(self.values)

    @cached_property
    def survival(self) -> Survival:
        """Return the Kaplan–Meier curve, counted in values even if the weights are shares."""
        weights = None if self.weights is None else self.weights * self.count / self.total
        values = self.values
        if self.rounding and self.in_classes:  # All in a class have ended by its upper edge.
            edges = np.array(self.rounding.edges)
            values = np.where(self.censored, values, edges[np.searchsorted(edges[:-1], values)])
        elif self.rounding:
            return Survival.of_readings(values, self.censored, weights, self.rounding.tick)
        return Survival.of(values, self.censored, weights)

    @cached_property
    def scv(self) -> float:
        """Return the data's squared coefficient of variation."""
        (values, weights), total = self._unordered, 0.0
        for block in (slice(start, start + BLOCK) for start in range(0, values.size, BLOCK)):
            squares = np.square(values[block] / self.scale - 1)
            total += (squares if weights is None else squares * weights[block]).sum()
        return float(total / self.total)

    @property
    def tick(self) -> float:
        """Return the tick of the rounding, or 0 if the values are taken as exact."""
        return self.rounding.tick if self.rounding else 0.0

    @property
    def in_classes(self) -> bool:
        """Return whether the values are known only by their classes in a frequency table."""
        return bool(self.rounding and self.rounding.edges)

    @property
    def few_ticks(self) -> bool:
        """Return whether rounding would explain so much variance that the grid may be real."""
        if not self.rounding or self.rounding.twice or self.in_classes:
            return False
        return (self.rounding.tick / self.scale) ** 2 / 12 > 0.15 * self.scv

    @cached_property
    def cautions(self) -> list[InputModelsWarning]:
        """Return the warnings that any stationary fit to these data should give."""
        found: list[InputModelsWarning] = []
        if self.censored.any():
            if (ended := self.survival.ended.sum()) < SHORT:
                text = (
                    f"Only {ended:,.0f} values are not censored, so the fit is rough. Collect more."
                )
                found.append(ShortDataWarning(text))
        elif self.count < SHORT:
            text = (
                f"The trace is short ({self.count:,.0f} values): its mean is uncertain by about "
                f"{(self.scv / self.count) ** 0.5:.0%}, and its tail more so. Collect more."
            )
            found.append(ShortDataWarning(text))
        if self.rounding and self.few_ticks:
            text = (
                f"The values span only a few steps of {self.rounding.tick:g}. If they are rounded, "
                "their shape and even their mean are uncertain; if they are exact, use the "
                '"empirical" family, or ' + advice("resolution=0 in `fit`.", "--resolution 0.")
            )
            found.append(RoundingWarning(text))
        # Weighted values are a table, and censored ones may drift with what cut them short.
        if self.weights is not None or self.censored.any() or self.trace.edges:
            return found
        if self.sorted:
            steps = np.diff(self.trace.values)
            text = (
                f"The values {'hardly ever' if steps.min() < 0 < steps.max() else 'never'} "
                f"{'fall' if self.sorted == 'rise' else 'rise'}. If they "
                "are arrival times, "
                + advice("fit Trace.from_timestamps(times)", "give --kind timestamps")
                + ". If they were sorted, their order is lost, so they were taken as independent."
            )
            found.append(FileWarning(text))
        elif change := nonstationarity(self.trace):
            found.append(DriftWarning(change))
        return found

    @cached_property
    def distinct(self) -> tuple[Floats, Floats]:
        """Return the uncensored values in ascending order, and how often each occurs."""
        if self._ended_weights is None:
            return np.unique(self._ended, return_counts=True)  # type: ignore[return-value]
        values, index = np.unique(self._ended, return_inverse=True)
        return values, np.bincount(index, self._ended_weights).astype(np.float64)

    @cached_property
    def _log_spread(self) -> float:
        return self._exact.log_spread()

    @property
    def _unordered(self) -> tuple[Floats, Floats | None]:
        """Return all values and their weights, with ties counted where that has been done."""
        if self.censored.any():
            return self.values, self.weights
        return self._ended, self._ended_weights

    def _impute(self, censored: np.ndarray) -> None:
        values = self.trace.values
        if (unseen := Survival.of(values, censored).above[-1]) > UNSEEN:
            raise ValueError(
                f"About {unseen:.0%} of the values outlast all that were seen, so their mean is "
                "unknown. "
                + advice(
                    "Use `fit` without a queue, fit_classical or fit_hyper_erlang.",
                    "Leave out --servers, --capacity, --load and --patience.",
                )
            )
        values = impute_censored(values, censored, np.random.default_rng(0))
        self.trace, some = replace(self.trace, values=values), counted(int(censored.sum()), "value")
        self.notes.append(f"For {some} that had not ended, a time was drawn from the longer ones.")

    def _per_value(self, name: str, given: ArrayLike) -> Floats:
        array = finite_array(name, given)
        if array.size != self.values.size:
            raise ValueError(
                f"{name} has {array.size} entries for {self.values.size} values; give one for each."
            )
        require(name, array, array >= 0, "zero or more")
        return array

    def _flags(self, censored: ArrayLike) -> np.ndarray:
        flags = self._per_value("censored", censored)
        require("censored", flags, (flags == 0) | (flags == 1), "True or False")
        return flags == 1

    def _part(self, *, censored: bool) -> tuple[Floats, Floats | None]:
        """Return the values that are, or are not, censored, and their weights."""
        if not self.censored.any():
            return (self.values[:0], None) if censored else (self.values, self.weights)
        chosen = self.censored == censored
        return self.values[chosen], None if self.weights is None else self.weights[chosen]

    def _refuse_constant(self) -> None:
        values, weights = self._ended, self._ended_weights
        values = values if weights is None else values[weights > 0]
        if not values.size:
            raise ValueError(
                "Every value is censored or has weight 0; a fit needs some that count."
            )
        if not (largest := values.max()):
            raise ValueError(
                "The trace holds only zeros. Check the column, or measure with a finer clock."
            )
        if largest - values.min() <= 1e-9 * largest:
            count = self._part(censored=False)[0].size if self.weights is None else values.size
            what = f"All {count:,} values are" if count > 1 else "The only value is"
            raise ValueError(
                f"{what} {largest:g}: constant data has no distribution to fit. "
                "Use that number itself, as in env.timeout(number)."
            )

    def _find_rounding(self, resolution: float | None, tied: bool) -> Rounding | None:
        twice = self.trace.kind == "timestamps"
        if (edges := self.trace.edges) and resolution != 0:
            return Rounding(self.trace.resolution, False, (0.0, *edges) if edges[0] else edges)
        if resolution is not None:
            if (tick := number("resolution", resolution)) < 0:
                raise ValueError(
                    subject("resolution") + f" must be 0 (exact values) or more, not {tick:g}."
                )
            return Rounding(tick, twice) if tick else None
        if not (tick := detect_resolution(self._ended) if tied else self.trace.resolution):
            return None
        rounding = Rounding(tick, twice)
        coarse = is_coarse(self._ended, tick, self._ended_weights if tied else None)
        if coarse or 0 < self.zeros == self._explain_zeros(rounding):
            return rounding
        return None

    def _explain_zeros(self, rounding: Rounding | None) -> float:
        """Return how many zeros to put down to rounding: all, unless they are far too many."""
        if not (rounding and self.zeros):
            return 0.0
        expected = rounding.explained_zeros(self._ended, self._ended_weights)
        noise = 3 * np.sqrt((expected + 1) * self.total / self.count)
        return expected if self.zeros > 3 * expected + noise else self.zeros

    def _write_notes(self) -> None:
        if self.in_classes:
            self.notes.append("Each value was fitted as the interval of its class.")
        elif self.rounding:
            tick = f"{self.rounding.tick:g} {self.trace.unit or ''}".strip()
            self.notes.append(
                f"The values are rounded to a resolution of {tick}, so each was fitted as an "
                "interval."
                + (" That explains the zeros." if 0 < self.zeros == self._rounded_zeros else "")
            )
        if self.zero_mass:
            self.notes.append(
                f"{self.zeros / self.total:.2%} of the values are zero, more than rounding "
                f"explains: the model has a mass at zero of {self.zero_mass:.4g}."
            )
        if self.censored.any():
            self.notes.append(
                f"{self.censored.sum():,} censored values were fitted as lower bounds."
            )


def censoring_of(data: Trace | ArrayLike, censored: ArrayLike | None) -> ArrayLike | None:
    """Return the mask of censored values that was given, or else the trace's own."""
    return data.censored if censored is None and isinstance(data, Trace) else censored


def _total(logs: Floats, weights: Floats | None) -> float:
    return float(logs.sum() if weights is None else logs[weights > 0] @ weights[weights > 0])

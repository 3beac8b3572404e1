"""Define the result of every `fit_*` function, and how it is refitted to other data."""

import copy
import functools
import inspect
import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Generic, ParamSpec, TypeVar

import numpy as np

from inputmodels._messages import Message, advice, message_of, subject
from inputmodels._types import Seed
from inputmodels._words import length_of_time, paragraph
from inputmodels.exceptions import (
    ConvergenceWarning,
    FitWarning,
    InputModelsWarning,
    ShortDataWarning,
    issue,
)
from inputmodels.families import FAMILIES
from inputmodels.fitting.bootstrap import (
    NOT_REFITTABLE,
    Refitter,
    Sample,
    Source,
    parameter_intervals,
    series_source,
)
from inputmodels.fitting.goodness_of_fit import Outcomes, dependence_in, goodness_of_fit, obstacle
from inputmodels.fitting.observations import UNSEEN, Observations
from inputmodels.models.model import Model, stretched, with_unit
from inputmodels.models.stationary import Stationary
from inputmodels.models.time_varying import TimeVarying

M = TypeVar("M", bound=Model, covariant=True)
SHIFT_EVIDENCE = 2.0
"""A fitted shift is kept only if it lowers the BIC by this much."""
_OF_MODELS = {name for name in dir(Stationary) if not name.startswith("_")}


@dataclass(frozen=True, repr=False)
class Fit(Generic[M]):
    """A fit holds a fitted model, and says how well it fits.

    Attributes
    ----------
    model
        The fitted model.
    name : str
        Its family and size, in words.
    log_likelihood : float
        Exact, on the data given; the marginal's for CHEP, CAPP and ARTA. A rounded value counts
        with the probability of its interval divided by the tick.
    parameters : int
        The number of free parameters behind `log_likelihood`.
    converged : bool
        False if an iteration limit ended the fit.
    warnings, notes : tuple of str
        What needs attention, and what was done with the data.
    """

    model: M
    name: str
    log_likelihood: float
    parameters: int
    converged: bool
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    _data: Observations = field(compare=False)
    _categories: tuple[type[InputModelsWarning], ...] = field(default=(), compare=False)
    _refit: Refitter | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(
            self, "model", with_unit(self.model, self.model.unit or self._data.trace.unit)
        )

    @property
    def aic(self) -> float:
        """Return Akaike's information criterion; lower is better."""
        return 2 * self.parameters - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        """Return the Bayesian information criterion; lower is better."""
        return math.log(self._data.count) * self.parameters - 2 * self.log_likelihood

    def intervals(
        self,
        confidence: float = 0.95,
        *,
        samples: int = 200,
        rng: Seed = None,
        executor: Executor | None = None,
    ) -> dict[str, tuple[float, float]]:
        """Return bootstrap confidence intervals for the mean and the parameters.

        `samples`, `rng` and `executor` are as for `uncertainty`.

        Returns
        -------
        dict
            From "mean", "std" and each parameter, named as the model's attribute is, to
            (low, high). Parameters that are the same in every refit are left out.

        Examples
        --------
        >>> import numpy as np
        >>> import inputmodels as im
        >>> times = np.random.default_rng(1).exponential(2.0, 400)
        >>> found = im.fit_classical(times, "exponential").intervals(rng=1)
        >>> list(found)
        ['mean', 'std', 'rates[0]']
        >>> found["mean"][0] < 2.0 < found["mean"][1]
        True
        """
        if not (source := source_of_fit(self)):
            raise ValueError(f"The fit {NOT_REFITTABLE}")
        return parameter_intervals(source, confidence, samples, rng, executor)

    def tests(self, *, refit: bool = False, rng: Seed = None) -> Outcomes:
        """Run goodness-of-fit tests, whose p-values allow for fitted parameters and rounding.

        They are for independent values, and on a long trace every model fails them.

        Parameters
        ----------
        refit : bool
            Fit each simulated sample in full, which takes seconds, rather than by one step.
        rng
            For those samples. Left out, the result is still repeatable.

        Returns
        -------
        dict
            From "Kolmogorov-Smirnov", "Anderson-Darling", "Cramér-von Mises" and "chi-square"
            (or "ks", "ad", "cvm" and "chi2") to a result with `statistic` and `pvalue`. Its
            `notes` say how to read them.

        Raises
        ------
        ValueError
            For a correlated, cyclic or empirical model, and for censored values.

        Examples
        --------
        >>> import numpy as np
        >>> import inputmodels as im
        >>> times = np.random.default_rng(1).gamma(4.0, 0.5, 200)
        >>> im.fit_classical(times, "gamma").tests()["Anderson-Darling"].pvalue > 0.05
        True
        >>> im.fit_classical(times, "exponential").tests()["Anderson-Darling"].pvalue < 0.001
        True
        """
        again = self._refit
        if refit and not again:
            raise ValueError("This Fit does not know how it was made; leave refit out.")
        in_full = (lambda trace, tick: again(Sample(trace, tick))) if refit and again else None
        found = goodness_of_fit(self._data, self.model, self.parameters, rng, in_full)
        issue([FitWarning(text)] if (text := dependence_in(self._data)) else [])
        return found

    def summary(self) -> str:
        """Describe the model, its figures beside the data's, its tests, notes and warnings."""
        unit = f" in {self._data.trace.unit}" if self._data.trace.unit else ""
        lines = [
            f"{self.name}, fitted to {self._data.values.size:,} values{unit}",
            "",
            paragraph(repr(self.model)),
            "",
            f"{'':<24}{'data':>12}{'model':>12}",
            *(f"{what:<24}{data:>12.5g}{model:>12.5g}" for what, data, model in self._comparison()),
            "",
            f"log-likelihood {self.log_likelihood:,.1f}, AIC {self.aic:,.1f}, BIC {self.bic:,.1f}",
            "",
            *tests_of(self).lines(),
            *(paragraph(f"Note: {note}") for note in self.notes),
            *(paragraph(f"Warning: {warning}") for warning in self.warnings),
        ]
        return "\n".join(lines)

    def _comparison(self) -> list[tuple[str, float, float]]:
        data, model = self._data, self.model
        if data.censored.any() and isinstance(model, Stationary):
            return [
                (f"share above {t:g}", float(data.survival.at(t)), model.sf(t + data.tick / 2))
                for t in data.survival.checkpoints()
            ]
        closed = isinstance(model, TimeVarying) and not model.rates.all()
        rows = [("mean, with closed hours" if closed else "mean", data.scale, model.mean())]
        if isinstance(model, Stationary):
            unitless = stretched(model, 1 / data.scale)
            rows.append(("SCV", data.scv, unitless.var() / unitless.mean() ** 2))
            third = unitless.moment(3) / unitless.mean() ** 3
            rows.append(("third moment / mean^3", data.moment(3), third))
            if data.weights is None:
                own = model.acf(1) if np.isfinite(third) or model.independent else np.nan
                rows.append(("lag-1 autocorrelation", data.dependence.acf(1)[0], own))
        return rows

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            hint = f"; its model has: use .model.{name}" if name in _OF_MODELS else ""
            raise AttributeError(f"A Fit has no {name!r}{hint}.")

    def __repr__(self) -> str:
        return f"<Fit: {self.name}, log-likelihood {self.log_likelihood:,.1f}>"

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(self.summary())


def finish(
    data: Observations,
    model: M,  # type: ignore[misc]
    name: str,
    parameters: int,
    *,
    converged: bool = True,
    log_likelihood: float | None = None,
    notes: Iterable[str] = (),
    warnings: Iterable[InputModelsWarning] = (),
) -> Fit[M]:
    """Build the result for a stationary model, with the notes and warnings that its data bring.

    `parameters` leaves out the mass at zero. The log-likelihood is the marginal's unless given.
    """
    if log_likelihood is None:
        assert isinstance(model, Stationary)
        log_likelihood = data.log_likelihood(model)
    limit = "The fit stopped at its iteration limit before converging; raise "
    limit += subject("max_iterations") + "."
    parameters += bool(data.zero_mass)
    fit = Fit(model, name, log_likelihood, parameters, converged, (), (*data.notes, *notes), data)
    found = [*data.cautions, *warnings, *([] if converged else [ConvergenceWarning(limit)])]
    return with_cautions(fit, [*found, *_unseen_tail(data, model)])


def _unseen_tail(data: Observations, model: Any) -> Iterator[ShortDataWarning]:
    if not data.censored.any():
        return
    last = data.survival.times[-1]
    if (unseen := model.sf(last * (1 - 1e-9))) > UNSEEN:
        yield ShortDataWarning(
            f"The model has {unseen:.0%} of its values beyond "
            f"{length_of_time(last, data.trace.unit)}, where nothing was observed, so its tail and "
            "its mean are guesses."
        )


def observations_of(fit: Fit[Any]) -> Observations:
    """Return the data of a fit, which are no part of the public API."""
    return fit._data


def tests_of(fit: Fit[Any]) -> Outcomes:
    """Run `Fit.tests` for display. It never warns, and gives only a note where none apply."""
    if reason := obstacle(fit._data, fit.model, fit.parameters):
        return Outcomes(notes=(reason,))
    return goodness_of_fit(fit._data, fit.model, fit.parameters)


def source_of_fit(fit: Fit[Any]) -> Source | None:
    """Return the way to bootstrap a fit, or None if it does not record how it was made."""
    return series_source(fit._data, fit.model, fit._refit) if fit._refit else None


def with_refit(fit: Fit[M], refit: Refitter | None) -> Fit[M]:
    """Return the same fit with a record of how to fit it again."""
    return replace(fit, _refit=refit)


def cautions_of(fit: Fit[Any]) -> list[InputModelsWarning]:
    """Return the fit's warnings as instances of their classes, which released pickles lack."""
    pairs = itertools.zip_longest(fit._categories, fit.warnings)
    return [(category or InputModelsWarning)(text) for category, text in pairs]


def with_notes(fit: Fit[M], *notes: str) -> Fit[M]:
    """Return the same fit with these notes added."""
    return replace(fit, notes=(*fit.notes, *notes))


def family_advice(family: str) -> Message:
    """Name another family in a message: by its function in Python, and by its flag in a shell."""
    return advice(FAMILIES[family].fitter.partition(":")[2], f"--family {family}")


def shift_note(shift: float) -> str:
    """Say which shift was fitted, or for 0 that none was."""
    if shift:
        return f"The data support a shift: no positive value is below {shift:.6g}."
    return "The data do not support a shift, so it is zero."


def with_cautions(fit: Fit[M], cautions: Sequence[InputModelsWarning]) -> Fit[M]:
    """Return the same fit with other warnings."""
    return replace(
        fit, warnings=tuple(map(message_of, cautions)), _categories=tuple(map(type, cautions))
    )


def _announced(fit: Fit[M]) -> Fit[M]:
    """Issue the fit's warnings, and return it."""
    issue(cautions_of(fit))
    return fit


P = ParamSpec("P")
F = TypeVar("F", bound=Fit[Any])

OF_THE_DATA = "resolution", "weights", "censored"
"""A `Sample` brings these options."""


def fitter(estimate: Callable[P, F]) -> Callable[P, F]:
    """Issue the fit's warnings, and record the call in it. The data are the first argument."""

    signature = inspect.signature(estimate)

    @functools.wraps(estimate)
    def public(*arguments: P.args, **options: P.kwargs) -> F:
        fit: Any = estimate(*arguments, **options)
        given = signature.bind(*arguments, **options).arguments
        return _announced(with_refit(fit, Refit.of(public, given, fit)))  # type: ignore[return-value]

    return public


def profile_options(rates: TimeVarying, day: float | None) -> dict[str, Any]:
    """Return the `period` and `interval` of these rates, as options for a refit.

    A refit must not choose them anew: days drawn twice would make ever shorter intervals look good.
    """
    named = (
        name
        for name, days in (("day", 1), ("week", 7))
        if day and math.isclose(rates.period, days * day)
    )
    return {"period": next(named, rates.period), "interval": rates.interval}


@dataclass(frozen=True)
class Refit:
    """A refit calls a fitter with the same options on other data, without warnings."""

    public: Any
    options: dict[str, Any]

    @classmethod
    def of(cls, public: Any, given: dict[str, Any], fit: Fit[Any]) -> "Refit | None":
        data, options = observations_of(fit), {}
        for name, value in list(given.items())[1:]:
            if isinstance(value, Fit):
                # A marginal that was fitted to the same values is as uncertain as the rest.
                same = np.array_equal(observations_of(value).values, data.values)
                options[name] = _Inner(value) if same and value._refit else value.model
            elif name not in (*OF_THE_DATA, "rng"):
                try:
                    options[name] = copy.deepcopy(value)
                except TypeError:  # An iterator, which is used up and would not pickle.
                    return None
        if isinstance(fit.model, TimeVarying) and fit.model.rates.size > 1:
            options |= profile_options(fit.model, data.trace.day)
        return cls(public, options)

    def __call__(self, sample: Sample) -> Model:
        taken = inspect.signature(self.public).parameters
        options = {
            name: value.refit(sample) if isinstance(value, _Inner) else value
            for name, value in self.options.items()
        }
        options |= {name: getattr(sample, name) for name in OF_THE_DATA if name in taken}
        return inspect.unwrap(self.public)(sample.trace, **options).model


class _Inner:
    """This marks an option that is itself refitted."""

    def __init__(self, fit: Fit[Any]) -> None:
        self.refit: Any = fit._refit

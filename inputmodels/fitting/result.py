"""The one kind of result that every `fit_*` function returns."""

import math
import textwrap
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Generic, Self, TypeVar

import numpy as np

from inputmodels.fitting.observations import Observations
from inputmodels.models.model import Model
from inputmodels.models.stationary import Stationary
from inputmodels.models.time_varying import TimeVarying

M = TypeVar("M", bound=Model, covariant=True)
_OF_MODELS = {name for name in dir(Stationary) if not name.startswith("_")}


@dataclass(frozen=True, repr=False)
class Fit(Generic[M]):
    """A fitted model, and how well it fits.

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

    @property
    def aic(self) -> float:
        """Akaike's information criterion; lower is better."""
        return 2 * self.parameters - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        """The Bayesian information criterion; lower is better."""
        return math.log(self._data.count) * self.parameters - 2 * self.log_likelihood

    def summary(self) -> str:
        """The model, its figures beside the data's, and any notes and warnings."""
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
            *(paragraph(f"Note: {note}") for note in self.notes),
            *(paragraph(f"Warning: {warning}") for warning in self.warnings),
        ]
        return "\n".join(lines)

    def _comparison(self) -> list[tuple[str, float, float]]:
        data, model = self._data, self.model
        closed = isinstance(model, TimeVarying) and not model.rates.all()
        rows = [("mean, with closed hours" if closed else "mean", data.scale, model.mean())]
        if isinstance(model, Stationary):
            unitless = model._stretched(1 / data.scale)
            rows.append(("SCV", data.scv, unitless.var() / unitless.mean() ** 2))
            third = unitless.moment(3) / unitless.mean() ** 3
            rows.append(("third moment / mean^3", data.moment(3), third))
            if data.weights is None:
                own = model.acf(1) if np.isfinite(third) or model.independent else np.nan
                rows.append(("lag-1 autocorrelation", data.dependence.acf(1)[0], own))
        return rows

    def _announced(self) -> Self:
        """Issue the warnings, on behalf of the public function that calls this."""
        for warning in self.warnings:
            warnings.warn(warning, stacklevel=3)
        return self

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
    warnings: Iterable[str] = (),
) -> Fit[M]:
    """The result for a stationary model, with the notes and warnings that its data bring.

    `parameters` leaves out the mass at zero. The log-likelihood is the marginal's unless given.
    """
    if log_likelihood is None:
        assert isinstance(model, Stationary)
        log_likelihood = data.log_likelihood(model)
    limit = "The fit stopped at its iteration limit before converging; raise max_iterations."
    found = (*data.warnings, *warnings, *([] if converged else [limit]))
    parameters += bool(data.zero_mass)
    return Fit(
        model, name, log_likelihood, parameters, converged, found, (*data.notes, *notes), data
    )


def paragraph(text: str) -> str:
    """`text` wrapped for a terminal, with a hanging indent."""
    return textwrap.fill(
        text, 96, subsequent_indent="  ", break_on_hyphens=False, break_long_words=False
    )

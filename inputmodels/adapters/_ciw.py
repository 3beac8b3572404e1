"""The class behind `to_ciw`, kept apart because defining it needs Ciw."""

import math
from typing import Any, Self

import ciw

from inputmodels.adapters._times import open_stream
from inputmodels.models.model import Model
from inputmodels.models.stationary import Stationary
from inputmodels.models.stream import Stream


class CiwDistribution(ciw.dists.Distribution):
    """Draws from a stream that is seeded from `ciw.rng` when it is first needed."""

    _stream: Stream

    def __init__(self, model: Model) -> None:
        self.model = model
        self._seeded_from: object = None

    def sample(self, t: float | None = None, ind: object = None) -> float:
        """The next value. Ciw passes the time and, except for arrivals, the customer."""
        if ind is not None and not isinstance(self.model, Stationary):
            raise ValueError(
                "A TimeVarying model gives the gaps between arrivals. "
                "For service or patience, use a stationary model."
            )
        # ciw.seed replaces ciw.rng. That is the only sign of a new replication for patience and
        # class-change times, whose distributions Ciw does not copy.
        if self._seeded_from is not ciw.rng:
            self._stream = open_stream(self.model, ciw.rng, t or 0.0)
            self._seeded_from = ciw.rng
        return self._stream()

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        # Each simulation makes copies. They start afresh, and share the model with its tables.
        return type(self)(self.model)

    def __repr__(self) -> str:
        return f"to_ciw({self.model!r})"

    @property
    def mean(self) -> float:
        return self.model.mean()

    @property
    def variance(self) -> float:
        return self.model.var() if isinstance(self.model, Stationary) else math.nan

    @property
    def median(self) -> float:
        return self._quantile(0.5)

    @property
    def lower_limit(self) -> float:
        return self._quantile(0.0)

    @property
    def upper_limit(self) -> float:
        return self._quantile(1.0)

    def _quantile(self, share: float) -> float:
        return float(self.model.ppf(share)) if isinstance(self.model, Stationary) else math.nan

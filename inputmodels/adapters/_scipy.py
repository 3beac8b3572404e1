"""The class behind `to_scipy`, kept apart because scipy.stats is slow to import."""

import math
from typing import Any

import numpy as np
from scipy import stats

from inputmodels._types import Floats
from inputmodels.models.stationary import Stationary


class ScipyDistribution(stats.rv_continuous):
    """A model's own formulas, in place of SciPy's numerical integration and root finding."""

    def __init__(self, model: Stationary, **options: Any) -> None:
        self.model = model
        super().__init__(**options)

    def _updated_ctor_param(self) -> dict[str, Any]:
        # Freezing builds a new instance from these.
        return super()._updated_ctor_param() | {"model": self.model}

    def _pdf(self, x: Floats) -> Floats:
        return self.model.pdf(x)

    def _logpdf(self, x: Floats) -> Floats:
        return self.model.logpdf(x)

    def _cdf(self, x: Floats) -> Floats:
        return self.model.cdf(x)

    def _sf(self, x: Floats) -> Floats:
        return self.model.sf(x)

    def _ppf(self, q: Floats) -> Floats:
        return self.model.ppf(q)

    def _isf(self, q: Floats) -> Floats:
        return self.model.isf(q)

    def _munp(self, n: int) -> float:
        return self.model.moment(int(n))

    def _rvs(self, size: tuple[int, ...], random_state: Any) -> Floats:
        # `bytes` is common to Generator and to RandomState, which is SciPy's default.
        seed = np.random.SeedSequence(int.from_bytes(random_state.bytes(16), "little"))
        return self.model.sample(math.prod(size), rng=seed).reshape(size)

"""Keeping the last digits of a search the same in any unit of time and on any number of cores.

A search with many optima can turn a difference in the last digit into another result. The unit
changes only the last digits of its inputs, so those are dropped.
"""

from contextlib import AbstractContextManager

import numpy as np
from numpy.typing import ArrayLike

from inputmodels._types import Floats
from inputmodels.fitting.bins import Bins


def steady(values: ArrayLike, bits: int = 26) -> Floats:
    """The values rounded to `bits` binary digits."""
    mantissas, exponents = np.frexp(np.asarray(values, np.float64))
    return np.ldexp(np.rint(np.ldexp(mantissas, bits)), exponents - bits)


def steady_bins(bins: Bins) -> Bins:
    """The same bins to about eight decimal digits."""
    return bins._replace(
        counts=steady(bins.counts),
        centres=steady(bins.centres),
        kernel=steady(bins.kernel),
        points=steady(bins.points),
        logs=bins.logs.round(8),
        floor=float(steady(bins.floor)),
    )


def steady_blas() -> AbstractContextManager:
    """BLAS on one thread: SLSQP calls routines whose rounding depends on how many there are."""
    from threadpoolctl import threadpool_limits

    return threadpool_limits(1, "blas")

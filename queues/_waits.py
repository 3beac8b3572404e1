"""Two ways to remember waits: every one, or a histogram whose size does not grow with the run."""

import numpy as np
from numba import njit

from queues._types import Floats, Ints

# A float's exponent and first 9 mantissa bits name a bin whose middle is within 0.1% of it.
_DROPPED_BITS = 52 - 9


class EveryWait:
    """The waits of all customers after the warm-up, NaN for those lost."""

    def __init__(self, customers: int, warmup: int) -> None:
        self._values = np.empty(customers)
        self._warmup, self._seen = warmup, 0

    def add(self, waits: Floats) -> None:
        self._values[self._seen : self._seen + len(waits)] = waits
        self._seen += len(waits)

    def finish(self) -> tuple[Floats, None]:
        return self._values[self._warmup :], None


class BinnedWaits:
    """The waits of the customers served after the warm-up, counted in logarithmic bins."""

    def __init__(self, warmup: int) -> None:
        self._counts = np.zeros(1 << (63 - _DROPPED_BITS), dtype=np.int64)
        self._to_skip = warmup

    def add(self, waits: Floats) -> None:
        _count(waits[self._to_skip :], self._counts)
        self._to_skip = max(self._to_skip - len(waits), 0)

    def finish(self) -> tuple[Floats, Ints]:
        """Return the middle and the count of each bin in use. No wait stays exactly 0."""
        bins = np.flatnonzero(self._counts)
        middles = ((2 * bins + 1) << (_DROPPED_BITS - 1)).view(np.float64)
        return np.where(bins, middles, 0.0), self._counts[bins]


def quantiles(values: Floats, counts: Ints | None, shares: Floats) -> Floats:
    """The least wait that each share of the served customers does not exceed."""
    if counts is None:
        values, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    if not values.size:
        return np.full(shares.shape, np.nan)
    order = np.argsort(values, kind="stable")
    reached = np.cumsum(counts[order])
    return values[order[np.searchsorted(reached, shares * reached[-1])]]


@njit(cache=True, nogil=True)
def _count(waits: Floats, counts: Ints) -> None:
    bits = waits.view(np.int64)
    for i in range(len(waits)):
        if waits[i] >= 0:
            counts[max(bits[i], 0) >> _DROPPED_BITS] += 1

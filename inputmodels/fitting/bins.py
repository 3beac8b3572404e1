"""Bin a trace, so that the cost of EM does not depend on its length, nor its result on units."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from inputmodels._threads import in_threads
from inputmodels._types import Floats, Ints
from inputmodels.diagnostics.coarsening import Rounding
from inputmodels.models.sampling import SMALLEST, exp, larger, log
from queues.shared.kernels import kernel, read_only, uncompiled

CELLS = 2**15
BLOCK = 1024
SLOTS = 2**16
"""The table of ties has a slot for each `np.uint16`, so that an index wraps round by itself."""
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


class Bins(NamedTuple):
    """Bins are rows of similar values, each with a likelihood that is a weighted sum of densities.

    Row r stands for `counts[r]` values with mean `centres[r]`. For j from `offsets[r]` to
    `offsets[r + 1]`, its likelihood is the sum of `kernel[j] * density(points[nodes[j]])`.
    A row of exact values has one point, their mean, and `logs` holds their mean logarithm:
    the Erlang's sufficient statistics. Rows of rounded or censored values have quadrature
    points. Rows ascend, with the censored ones last; `points` are in no order.
    """

    counts: Floats
    centres: Floats
    offsets: Ints
    nodes: Ints
    kernel: Floats
    points: Floats
    logs: Floats
    lowest: Floats
    """This is the lower edge of each uncensored row, for finding the row of a value."""
    floor: float
    """No branch may have a smaller standard deviation, or it could collapse onto a tie."""

    def log_likelihood(self, log_densities: Floats) -> float:
        """Return the log-likelihood of all rows, given the log density at each point."""
        return expected_counts(self, log_densities, *np.empty((2, self.points.size)))


class Histogram(NamedTuple):
    """Each ascending logarithmic cell holds its values' count, sum, sum of logs and minimum."""

    counts: Floats
    sums: Floats
    log_sums: Floats
    lowest: Floats

    @classmethod
    def of(cls, values: Floats, weights: Floats | None, scale: float) -> "Histogram":
        """Tally the positive values in one pass, in cells so fine that any bins can be merged."""
        if not (most := values.max(initial=0.0)):
            return cls(*np.zeros((4, 0)))
        least = values.min() or values[values > 0].min()
        start, end = uncompiled(log)(np.maximum(np.array([least, most]) / scale, SMALLEST))
        cells = start, CELLS / max(end - start, 1e-6)

        def tallied(part: slice) -> Floats:
            table, counts = np.zeros((CELLS + 1, 4)), np.empty(0) if weights is None else weights
            table[:, 3] = np.inf
            given = read_only(values[part]), read_only(counts[part])
            _tally(*given, scale, *cells, np.empty((2, BLOCK)), table)
            return table

        half = values.size // 2
        parts = [slice(None)] if half < 100_000 else [slice(half), slice(half, None)]
        table, *others = in_threads(tallied, parts, len(parts) > 1)
        for other in others:
            lowest = np.minimum(table[:, 3], other[:, 3])
            table += other
            table[:, 3] = lowest
        return cls(*table.compress(table[:, 0] > 0, axis=0).T.copy())

    def log_spread(self) -> float:
        """Return the standard deviation of the logarithms, or less if outliers inflate it."""
        logs, share = self.log_sums / self.counts, self.counts / self.counts.sum()
        deviation = np.sqrt(share @ (logs - share @ logs) ** 2)
        first, last = logs[np.searchsorted(np.cumsum(share), [0.1, 0.9])]
        return float(min(deviation, (last - first) / 2 or deviation))

    def merged(self, width: float) -> "Histogram":
        """Return the same values in bins that span `width` in the logarithm."""
        if not self.counts.size:
            return self
        # The offset keeps round ratios, such as 2, off the edges.
        index = np.floor(np.log(self.lowest / self.lowest[0]) / width + 1e-6)
        starts = np.flatnonzero(np.append(True, index[1:] != index[:-1]))
        counts, sums, log_sums = (np.add.reduceat(column, starts) for column in self[:3])
        return Histogram(counts, sums, log_sums, self.lowest[starts])


def with_ties_counted(values: Floats) -> tuple[Floats, Floats] | None:
    """Return the distinct values of a long trace in order, and their counts, if they are few.

    A clock's readings repeat, so a million of them are often just some thousands to sum over.
    """
    if values.size < SLOTS:
        return None
    keys, counts = np.zeros(SLOTS, np.uint64), np.zeros(SLOTS, np.uint32)
    if not _count_ties(read_only(values).view(np.uint64), keys, counts):
        return None
    used = np.flatnonzero(counts > 0)
    order = used[np.argsort(keys[used])]
    return keys[order].view(np.float64), counts[order].astype(np.float64)


@kernel
def _count_ties(words: np.ndarray, keys: np.ndarray, counts: np.ndarray) -> bool:
    """Count equal words in a hash table with open addressing. Give up when it is half full."""
    distinct = 0
    for t in range(words.size):
        word = words[t] & np.uint64(2**63 - 1)  # Minus zero is zero.
        slot = np.uint16(word * _GOLDEN >> np.uint64(48))
        while keys[slot] != word or not counts[slot]:
            if not counts[slot]:
                keys[slot], distinct = word, distinct + 1
                if distinct > SLOTS // 2:
                    return False
                break
            slot = np.uint16(slot + 1)
        counts[slot] += 1
    return True


def compress(
    exact: Histogram, censored: Histogram, zeros: float, rounding: Rounding | None, width: float
) -> Bins:
    """Return bins of logarithmic `width`. `zeros` counts the zeros that rounding explains."""
    counts, sums, log_sums, lowest = exact.merged(width)
    centres, mean_logs = sums / counts, log_sums / counts
    if zeros:
        counts, centres = np.append(zeros, counts), np.append(0.0, centres)
        mean_logs, lowest = np.append(0.0, mean_logs), np.append(0.0, lowest)

    # Where a tick is narrower than a bin, binning has already blurred the value more.
    rounded = int(np.searchsorted(centres, rounding.tick / width)) if rounding else 0
    floor = min(rounding.tick, 1.0) / 8 if rounding else 0.0
    rows = [rounding.quadrature(x, floor, 6 * width) for x in centres[:rounded]] if rounding else []
    points = np.concatenate([*(x for x, _ in rows), centres[rounded:]])
    logs = np.concatenate([*(np.log(x) for x, _ in rows), mean_logs[rounded:]])
    kernel = [*(weights for _, weights in rows), np.ones(centres.size - rounded)]
    sizes = [x.size for x, _ in rows] + [1] * (centres.size - rounded)
    nodes = [np.arange(points.size)]

    if censored.counts.size:
        cut = censored.merged(3 * width)
        limits = cut.sums / cut.counts
        tail, weights = _beyond(limits, max(centres[-1], limits[-1]), 4 * width)
        for first in np.searchsorted(tail, limits):
            nodes.append(points.size + np.arange(first, tail.size))
            kernel.append(weights[first:])
            sizes.append(tail.size - first)
        counts, centres = np.append(counts, cut.counts), np.append(centres, limits)
        points, logs = np.append(points, tail), np.append(logs, np.log(tail))
    offsets = np.cumsum([0, *sizes], dtype=np.int64)
    index = np.concatenate(nodes).astype(np.int64)
    return Bins(
        counts, centres, offsets, index, np.concatenate(kernel), points, logs, lowest, floor
    )


def _beyond(limits: Floats, largest: float, width: float) -> tuple[Floats, Floats]:
    """Return two Gauss points a panel, from the first limit to far past the data, and weights."""
    steps = min(int(np.log(3 * largest / limits[0]) / width) + 2, 400)
    near = np.geomspace(limits[0], 3 * largest, steps)
    edges = np.unique(np.concatenate([limits, near, np.geomspace(3 * largest, 1e4 * largest, 28)]))
    middles, halves = (edges[1:] + edges[:-1]) / 2, np.diff(edges) / 2
    return (middles[:, None] + np.outer(halves, [-(3**-0.5), 3**-0.5])).ravel(), halves.repeat(2)


def _expected_counts_at_once(bins: Bins, logs: Floats, shares: Floats, densities: Floats) -> float:
    if bins.nodes.size == bins.counts.size:
        shares[:] = bins.counts
        return (bins.counts * logs).cumsum()[-1]
    sizes = bins.offsets[1:] - bins.offsets[:-1]
    rows, firsts = np.arange(sizes.size).repeat(sizes), bins.nodes[bins.offsets[:-1]]
    terms = bins.kernel * uncompiled(exp)(logs)[bins.nodes]
    likelihoods = np.bincount(rows, terms) + 1e-300
    parts = np.where(sizes[rows] == 1, bins.counts[rows], terms * (bins.counts / likelihoods)[rows])
    shares[:] = np.bincount(bins.nodes, parts, shares.size)
    own = np.where(sizes == 1, logs[firsts], uncompiled(log)(likelihoods) + 0 * likelihoods)
    return (bins.counts * own).cumsum()[-1]


@kernel(
    error_model="numpy",
    cost=lambda bins, *_: 5 + (bins.nodes.size > bins.counts.size) * (80 + bins.nodes.size / 25),
    twin=_expected_counts_at_once,
)
def expected_counts(bins: Bins, logs: Floats, shares: Floats, densities: Floats) -> float:
    """Return the log-likelihood for log densities, and put each point's count into `shares`."""
    counts, offsets, nodes, weights, total = bins.counts, bins.offsets, bins.nodes, bins.kernel, 0.0
    if nodes.size == counts.size:
        for row in range(counts.size):
            shares[row] = counts[row]
            total += counts[row] * logs[row]
        return total
    for p in range(logs.size):
        shares[p], densities[p] = 0.0, exp(logs[p])
    for row in range(counts.size):
        first, last = offsets[row], offsets[row + 1]
        if last - first == 1:
            shares[nodes[first]] += counts[row]
            total += counts[row] * logs[nodes[first]]
            continue
        likelihood = 0.0
        for j in range(first, last):
            likelihood += weights[j] * densities[nodes[j]]
        likelihood += 1e-300
        for j in range(first, last):
            shares[nodes[j]] += weights[j] * densities[nodes[j]] * (counts[row] / likelihood)
        # The last term passes on a NaN, which `log` does not.
        total += counts[row] * (log(likelihood) + 0 * likelihood)
    return total


def _tally_at_once(
    values: Floats, weights: Floats, scale: float, start: float, density: float, work: Floats,
    table: Floats,
) -> None:  # fmt: skip
    weights = weights if weights.size else np.ones(values.size)
    used = (values > 0) & (weights > 0)
    scaled, weights = values[used] / scale, weights[used]
    logs = uncompiled(log)(np.maximum(scaled, SMALLEST))
    cells = ((logs - start) * density + 0.3).astype(np.int64)
    for column, terms in enumerate([weights, weights * scaled, weights * logs]):
        table[:, column] = np.bincount(cells, terms, len(table))
    np.minimum.at(table[:, 3], cells, scaled)


@kernel(error_model="numpy", cost=lambda values, *_: 300 + values.size / 8, twin=_tally_at_once)
def _tally(
    values: Floats,
    weights: Floats,
    scale: float,
    start: float,
    density: float,
    work: Floats,
    table: Floats,
) -> None:
    for first in range(0, values.size, BLOCK):
        block, scaled, logs = values[first : first + BLOCK], work[0], work[1]
        for t in range(block.size):
            scaled[t] = block[t] / scale
            logs[t] = log(larger(scaled[t], SMALLEST))
        for t in range(block.size):
            weight = weights[first + t] if weights.size else 1.0
            if block[t] > 0 and weight > 0:
                cell = np.uint32((logs[t] - start) * density + 0.3)
                table[cell, 0] += weight
                table[cell, 1] += weight * scaled[t]
                table[cell, 2] += weight * logs[t]
                table[cell, 3] = min(table[cell, 3], scaled[t])


_lock, _limit, _users = threading.Lock(), ExitStack(), 0


def round_bits(values: ArrayLike, bits: int = 26) -> Floats:
    """Round the values to `bits` binary digits, so that a fit is the same in any unit of time.

    The unit changes only the last digits of the inputs, which a search with many optima can turn
    into another result.
    """
    mantissas, exponents = np.frexp(np.asarray(values, np.float64))
    return np.ldexp(np.rint(np.ldexp(mantissas, bits)), exponents - bits)


def round_bins(bins: Bins) -> Bins:
    """Round the bins to about eight decimal digits."""
    return bins._replace(
        counts=round_bits(bins.counts),
        centres=round_bits(bins.centres),
        kernel=round_bits(bins.kernel),
        points=round_bits(bins.points),
        logs=bins.logs.round(8),
        floor=float(round_bits(bins.floor)),
    )


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """Limit BLAS to one thread, since SLSQP's rounding depends on how many there are.

    The limit is the whole process's, so of fits that overlap, the first sets it and the last
    lifts it.
    """
    from threadpoolctl import threadpool_limits

    global _users
    with _lock:
        if not _users:
            _limit.enter_context(threadpool_limits(1, "blas"))
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if not _users:
                _limit.close()

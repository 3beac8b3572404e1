"""Lay arrivals on the wall clock, and find when they were observed and when not."""

from collections.abc import Sequence
from datetime import datetime
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from inputmodels._types import Floats, Ints


class Arrivals(Protocol):
    """This stands for a `Trace`, which cannot be imported here: its counts need a timeline."""

    @property
    def values(self) -> Floats: ...
    @property
    def timestamps(self) -> Floats | None: ...
    @property
    def period_sizes(self) -> tuple[int, ...]: ...
    @property
    def periods(self) -> tuple[tuple[float, float], ...]: ...
    @property
    def resolution(self) -> float: ...
    @property
    def unit(self) -> str | None: ...
    @property
    def day(self) -> float | None: ...
    @property
    def clock(self) -> str | None: ...
    @property
    def clock_changes(self) -> tuple[tuple[float, float], ...]: ...
    @property
    def origin(self) -> datetime | None: ...
    @property
    def source(self) -> str | None: ...
    def __len__(self) -> int: ...
    def wall_clock(self, times: Floats) -> Floats: ...


def arrival_times(trace: Arrivals) -> Floats:
    """Return the timestamps; a trace of gaps alone is taken to begin with an arrival at time 0."""
    return cumulative_times(trace.values) if trace.timestamps is None else trace.timestamps


def cumulative_times(gaps: Floats) -> Floats:
    """Return 0 and the cumulative sums, without a second copy of a long trace."""
    times = np.zeros(gaps.size + 1)
    np.cumsum(gaps, out=times[1:])
    return times


def period_starts(trace: Arrivals) -> Ints:
    """Return the position among the arrivals at which each observation period begins."""
    return np.cumsum([0, *trace.period_sizes[:-1]])


class Timeline:
    """A timeline holds the observed spans of wall-clock time, and the arrivals in them.

    Each period is observed from its first arrival to its last. A change of the clock splits it
    into two spans, midway between two arrivals.

    Parameters
    ----------
    trace : Trace
    elapsed : array
        Its `arrival_times`, perhaps moved within their ticks.
    resumed : sequence of int
        Arrivals that end a closure, which counts as not observed.
    """

    def __init__(self, trace: Arrivals, elapsed: Floats, resumed: Sequence[int] = ()) -> None:
        self.trace, self.elapsed = trace, elapsed
        periods = period_starts(trace)
        self.heads: Ints = np.union1d(periods, np.array(resumed, np.int64))
        """These arrivals have no observed gap before them."""
        tails = np.append(self.heads[1:], elapsed.size) - 1
        moved = [
            head + np.searchsorted(elapsed[head : tail + 1], change)
            for change, _ in trace.clock_changes
            for head, tail in np.transpose([self.heads, tails])[
                (elapsed[self.heads] < change) & (change <= elapsed[tails])
            ]
        ]
        firsts = np.union1d(self.heads, moved) if moved else self.heads
        self.sizes = np.append(firsts[1:], elapsed.size) - firsts
        self.periods = np.searchsorted(periods, firsts, side="right") - 1
        starts, ends = elapsed[firsts], elapsed[firsts + self.sizes - 1]
        self.shifts = trace.wall_clock(starts) - starts
        if moved:
            joined = np.flatnonzero(~np.isin(firsts, self.heads))
            starts[joined] = ends[joined - 1] = (starts[joined] + ends[joined - 1]) / 2
        self.starts, self.ends = starts + self.shifts, ends + self.shifts
        self.times = elapsed + np.repeat(self.shifts, self.sizes) if self.shifts.any() else elapsed
        self.bounds = np.union1d(self.heads, tails)
        """These only mark where watching began or ended; counting them inflates rates."""
        self.first, self.last = float(self.starts.min()), float(self.ends.max())

    @cached_property
    def separate(self) -> bool:
        """Return whether each period has a clock of its own, as days without dates have."""
        if self.trace.clock == "dates" or not self.periods.any():
            return False
        order = np.argsort(self.starts)
        overlap = (self.starts[order][1:] < self.ends[order][:-1]).any()
        return self.trace.clock == "time of day" or bool(overlap)

    @cached_property
    def ascending(self) -> Floats:
        """Return all arrivals in order of time."""
        in_order = (self.ends[:-1] <= self.starts[1:]).all()
        return self.times if in_order else np.sort(self.times, kind="stable")


class Table(NamedTuple):
    """A table holds counts and exposure, with a row for each cycle and a column per interval."""

    counts: Floats
    exposure: Floats


class Folded:
    """A folded timeline is cut into cycles of length `period`, one of which begins at `zero`."""

    def __init__(self, line: Timeline, period: float, zero: float = 0.0) -> None:
        self.period, self.zero = period, zero
        self.starts, self.ends, bounds = line.starts, line.ends, line.times[line.bounds]
        if line.separate:
            # Periods with clocks of their own are put whole cycles apart.
            offsets = line.periods * period * ((line.last - line.first) // period + 2)
            self.starts, self.ends = self.starts + offsets, self.ends + offsets
            self.times = line.times + np.repeat(offsets, line.sizes)
            bounds = self.times[line.bounds]
        else:
            self.times = line.ascending
        self.bounds = np.sort(bounds)
        first, last = (np.array([self.starts, self.ends]) - zero) // period
        sizes = (last - first + 1).astype(np.int64)
        cycles = np.repeat(first - np.cumsum(sizes) + sizes, sizes) + np.arange(sizes.sum())
        self.cycles: Floats = np.unique(cycles)
        """These cycles, by number, were observed at all."""

    def table(self, cells: int, rows: int | None = None) -> Table:
        """Return the first `rows` cycles, each in `cells` equal intervals."""
        places = self.cycles[:rows, None] * cells + np.arange(cells + 1)
        edges = self.zero + places * (self.period / cells)
        before = np.searchsorted(self.times, edges) - np.searchsorted(self.bounds, edges)
        watched = _time_within(self.starts, self.ends, edges, np.inf)
        return Table(np.diff(before).astype(np.float64), np.diff(watched))

    def coverage(self, cells: int) -> Floats:
        """Return the share of each interval that was observed in at least one cycle."""
        starts = (self.starts - self.zero) % self.period
        ends = starts + np.minimum(self.ends - self.starts, self.period)
        starts, ends = np.append(starts, starts - self.period), np.append(ends, ends - self.period)
        covered = _time_within(starts, ends, np.linspace(0, self.period, cells + 1), 1)
        return np.diff(covered) * (cells / self.period)


def _time_within(starts: Floats, ends: Floats, until: Floats, deepest: float) -> Floats:
    """Return the time in spans up to each of `until`; overlaps count at most `deepest` times."""
    points = np.append(starts, ends)
    order = np.argsort(points, kind="stable")
    depths = np.minimum(np.cumsum(np.where(order < starts.size, 1, -1))[:-1], deepest)
    points = points[order]
    return np.interp(until, points, np.append(0.0, np.cumsum(depths * np.diff(points))))


def variance_of_totals(counts: Floats, expected: Floats) -> Floats:
    """Return the variance of each column's total, from the scatter between its rows.

    `expected` says in what proportion the rows share the total. A column that rests on
    little more than one row gives NaN.
    """
    totals = expected.sum(axis=0)
    shares = expected / np.where(totals > 0, totals, 1)
    spare = np.where(totals > 0, 1 - (shares**2).sum(axis=0), 0)
    scatter = ((counts - shares * counts.sum(axis=0)) ** 2).sum(axis=0)
    return scatter / np.where(spare > 0.2, spare, np.nan)


FALSE_ALARMS = 0.05
"""This is the chance that a log which was never closed is found to have been."""


def quietest_time(times: Floats, day: float) -> float:
    """Return the middle of the quietest hour of the `day`, where a cut parts fewest neighbours."""
    counts = np.bincount(np.floor(times / day * 24).astype(np.int64) % 24, minlength=24)
    return float(np.argmin(2 * counts + np.roll(counts, 1) + np.roll(counts, -1)) + 0.5) * day / 24


def after_closures(times: Floats, day: float) -> Ints:
    """Find the arrivals that follow improbably empty days, in ascending wall-clock `times`."""
    dates = np.floor(times / day)
    if not 4 <= dates[-1] - dates[0] < 1e6:
        return np.zeros(0, np.int64)
    days = (dates - dates[0]).astype(np.int64)
    counts = np.bincount(days)
    weekdays, used = np.arange(counts.size) % 7, counts > 0
    opened = np.bincount(weekdays, used) / np.bincount(weekdays)
    usual = np.bincount(weekdays, counts) / np.maximum(np.bincount(weekdays, used), 1)
    # Days with somebody overstate a small mean, by up to one. A weekday that is mostly empty is
    # closed by custom, which is part of the pattern.
    usual = np.maximum(usual - 1, 1e-9) * (opened > opened.max() / 2) + 1e-9
    excess = max(np.var(counts[used] - usual[weekdays[used]]) / counts[used].mean() - 1, 1e-9)
    # Minus the logarithm of the chance of an empty day, under a negative binomial.
    surprise = np.cumsum(usual[weekdays] * np.log1p(excess) / excess * ~used)
    silences = np.diff(surprise[days])
    return np.flatnonzero(silences > np.log(counts.size / FALSE_ALARMS)) + 1

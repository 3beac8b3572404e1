"""What a log recorded of one queue, and the measures by which waits are compared with it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import rankdata

from inputmodels._types import Floats, Ints
from inputmodels.models.network import class_positions
from inputmodels.traces.log import Log

FLOOR = 0.05
"""This share of the recorded mean is added to every wait, so that tiny ones make no huge ratios."""
ABANDONED_FLOOR = 0.01
UNCONGESTED = 0.1
"""The share of the customers, those who found the fewest present, whose waits show the delay."""


@dataclass(frozen=True)
class QueueRecord:
    """The customers of one station, in order of arrival on the wall clock.

    Attributes
    ----------
    times, service, waits : array
        Censored service times are imputed, and a wait that is unknown is NaN.
    abandoned : array of bool
    classes : array of int
        Positions among `labels`.
    priority : array of str, or None
    server : array of int, or None
        Negative where it is unknown.
    day : float or None
        The length of a day, if the clock means one.
    unseen : array of bool, or None
        Whose arrival was not recorded, as at the first step of a case. They come as they start.
    """

    times: Floats
    service: Floats
    waits: Floats
    abandoned: np.ndarray
    classes: Ints
    labels: tuple[str, ...]
    priority: np.ndarray | None = None
    server: Ints | None = None
    day: float | None = None
    unseen: np.ndarray | None = None

    @classmethod
    def of(
        cls, log: Log, labels: tuple[str, ...], pools: Mapping[str, str] | None = None
    ) -> "QueueRecord":
        """Take the record from a log that is `replayable`. `pools` labels its rare classes."""
        assert log.waits is not None
        classes = class_positions(log.classes, labels, len(log), pools)
        server = None if log.server is None else codes_of(log.server)
        columns = log.times, log.service, log.waits, log.abandoned, classes
        return cls(*columns, labels, log.priority, server, log.day)

    def part(self, rows: Any) -> "QueueRecord":
        arrays = {f.name: getattr(self, f.name) for f in fields(self)}
        return replace(self, **{k: x[rows] for k, x in arrays.items() if isinstance(x, np.ndarray)})

    def __len__(self) -> int:
        return self.times.size

    @cached_property
    def known(self) -> np.ndarray:
        """Whose wait was recorded."""
        return ~np.isnan(self.waits) & (True if self.unseen is None else ~self.unseen)

    @cached_property
    def served(self) -> np.ndarray:
        return ~np.isnan(self.waits) & ~self.abandoned

    @cached_property
    def hours(self) -> Ints:
        """Each customer's hour of the week; all the same where the data are too few for that."""
        if not self.day or len(self) < 1000:
            return np.zeros(len(self), np.int64)
        return np.floor(self.times / self.day * 24).astype(np.int64) % 168

    @cached_property
    def present(self) -> Floats:
        """How many each customer found waiting or in service."""
        left = self.times + np.nan_to_num(self.waits) + self.service * self.served
        gone = np.searchsorted(np.sort(left), self.times, side="right")
        return np.maximum(np.arange(len(self)) - gone, 0).astype(np.float64)

    @cached_property
    def uncongested(self) -> np.ndarray:
        """Who found the fewest present for the hour, in busy hours, when the station is open."""
        sizes = np.bincount(self.hours)[self.hours]
        usual = np.bincount(self.hours, self.present)[self.hours] / sizes
        busy = self.known & (sizes >= np.median(sizes) / 2)
        busy = busy if busy.any() else self.known
        congestion = (self.present + 0.5) / (usual + 0.5)
        return busy & (congestion <= np.quantile(congestion[busy], UNCONGESTED))

    @cached_property
    def hands_over(self) -> bool:
        """Whether those who waited nearly all began just as another service ended.

        That is direct evidence of a queue without wrap-ups, unless the clock is so coarse that
        arrivals coincide with those ends as well.
        """
        starts, waited = self.times + self.waits, self.served & self.known & (self.waits > 0)
        ends, close = np.sort((starts + self.service)[self.served]), 1e-5 * self.service.mean()

        def share_at_an_end(times: Floats) -> float:
            after = np.minimum(np.searchsorted(ends, times - close), ends.size - 1)
            return float(np.mean(np.abs(ends[after] - times) <= close))

        if waited.sum() < 3:
            return False
        return share_at_an_end(starts[waited]) > 0.7 and share_at_an_end(self.times[waited]) < 0.35

    @cached_property
    def congestion_effect(self) -> float:
        """The rank correlation of a wait with the number present, within its hour and class.

        It is 0 if waits are independent delays, since the number present is then known beforehand.
        A slow day has both long delays and many present, so each day's mean is taken out as well.
        """
        strata = np.unique(
            (self.hours * max(len(self.labels), 1) + self.classes)[self.known], return_inverse=True
        )[1]
        ranks = (rankdata(x[self.known]) for x in (self.present, self.waits))
        a, b = (x - (np.bincount(strata, x) / np.bincount(strata))[strata] for x in ranks)
        stay = np.nanmean(self.waits) + self.service.mean()
        length = max(self.day or np.ptp(self.times) / 50, 30 * stay)
        days = np.unique(self.times[self.known] // length, return_inverse=True)[1]
        a, b = (x - (np.bincount(days, x) / np.bincount(days))[days] for x in (a, b))
        return float(a @ b / max(math.sqrt((a @ a) * (b @ b)), 1e-300))


def codes_of(labels: np.ndarray) -> Ints:
    """Number the distinct labels; a blank one gets -1."""
    import pandas as pd

    return pd.factorize(labels)[0].astype(np.int64)


class Row(NamedTuple):
    """One compared figure: a measure, perhaps of one of the groups that `by` divides them into."""

    measure: str
    by: str = ""
    group: int = 0


class WaitMeasures:
    """The wait error: the typical factor between recorded figures and those of a run.

    It weighs six things equally: the mean wait; its median and 90th percentile; the share who give
    up; and the mean by time of day, by class and by rush. A customer's *rush* is how many came
    just before, which a queue answers and a delay does not.

    Attributes
    ----------
    rows : list of Row
    recorded, floors, weights : array
        For each row. The service level has no weight in the error.
    target : float
        The wait within which a customer counts for the service level.
    """

    def __init__(self, record: QueueRecord, target: float | None = None) -> None:
        waits = record.waits[record.known]
        self.day, self.window = record.day, 2 * (np.median(waits) + np.median(record.service))
        self.target = target or float(waits.mean() / 2)
        self.commonest = np.argsort(-np.bincount(record.classes), kind="stable")[:3]
        self.quarter_edges = np.quantile(self._clock(record.times), [0.25, 0.5, 0.75])
        quarters, rush = self._quarters(record.times), self._rush(record.times)
        thirds = [rush[quarters == k] if (quarters == k).any() else rush for k in range(4)]
        self.rush_edges = np.array([np.quantile(one, [1 / 3, 2 / 3]) for one in thirds])
        self.cells = self.cells_of(record.times, record.classes)
        quarter, kind, third = np.unravel_index(np.arange(48), (4, 4, 3))
        sizes = np.bincount(self.cells[record.known], minlength=48)
        rows = {Row("mean_wait"): quarter >= 0}
        for by, groups, count in ("time", quarter, 4), ("class", kind, 3), ("rush", third, 3):
            found = {
                Row("mean_wait", by, k): groups == k for k in range(count) if sizes @ (groups == k)
            }
            rows |= found if len(found) > 1 else {}
        self._members = np.array(list(rows.values()), np.float64)
        self.rows = [*rows, *map(Row, ("median_wait", "p90_wait", "abandoned", "service_level"))]
        self.recorded = self.of(self.cells[record.known], waits, record.abandoned[record.known])
        floor = FLOOR * waits.mean() or 1e-3 * record.service.mean()
        self.floors = np.append(np.full(len(self.rows) - 2, floor), [ABANDONED_FLOOR] * 2)
        kinds = [row.by or row.measure.replace("p90", "median") for row in self.rows]
        weights = np.array([1 / kinds.count(kind) for kind in kinds])
        weights[-2:] = record.abandoned.any(), 0
        self.weights = weights / weights.sum()

    def cells_of(self, times: Floats, classes: Ints) -> Ints:
        """Return each customer's combination of time of day, class and rush."""
        quarters, rush = self._quarters(times), self._rush(times)
        thirds = sum(rush > edges[quarters] for edges in self.rush_edges.T)
        kinds = np.full(max(classes.max(initial=0), self.commonest.max()) + 1, 3)
        kinds[self.commonest] = np.arange(self.commonest.size)
        return 12 * quarters + 3 * kinds[classes] + thirds

    def of(self, cells: Ints, waits: Floats, abandoned: np.ndarray) -> Floats:
        """Return the figure of each row for these customers."""
        if not waits.size:
            return np.zeros(len(self.rows))
        sums, sizes = (self._members @ np.bincount(cells, x, 48) for x in (waits, None))
        # Most waits are often 0, and ranking only the others is much faster.
        waiting = np.append(waits.compress(waits > 0), 0.0)
        places = (np.array([0.5, 0.9]) * (waits.size - 1)).round().astype(np.int64)
        places = np.maximum(places - (waits.size - waiting.size), 0)
        in_time = np.count_nonzero((waits <= self.target) & ~abandoned)
        shares = np.array([np.count_nonzero(abandoned), in_time]) / waits.size
        return np.concatenate(
            [sums / np.maximum(sizes, 1), np.partition(waiting, places)[places], shares]
        )

    def log_ratios(self, figures: Floats) -> Floats:
        return np.log((figures + self.floors) / (self.recorded + self.floors))

    def log_error(self, figures: Floats) -> float:
        """Return the logarithm of the wait error of these figures."""
        return float(np.abs(self.log_ratios(figures)) @ self.weights)

    def _clock(self, times: Floats) -> Floats:
        return times % self.day if self.day else np.zeros(times.size)

    def _quarters(self, times: Floats) -> Ints:
        return np.searchsorted(self.quarter_edges, self._clock(times), side="left")

    def _rush(self, times: Floats) -> Floats:
        """Count those who came within the window before. A fixed dither splits equal counts."""
        rows = np.arange(times.size)
        return rows - np.searchsorted(times, times - self.window) + rows * 0.6180339887 % 1

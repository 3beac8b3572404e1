"""Servers whose number follows the clock, and what the inputs know of the time of day."""

import math
import os
from dataclasses import dataclass
from datetime import datetime, timedelta
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from queues._rota import checked_unit, length_in, on_grid, read_shifts
from queues._types import Floats, Ints
from queues.shared.checks import as_floats, at_most, duration, is_number, length_of, whole_number
from queues.shared.kernels import kernel
from queues.shared.units import IN_A_DAY, NANOSECONDS

MOST_INTERVALS = 1_000_000
MOST_SERVERS = 10**15

_MONDAY = datetime(2001, 1, 1)


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Schedule:
    """The number of servers in each interval of a cycle that repeats from time 0.

    When the number falls, services in progress finish, and a new one starts only while fewer
    are busy than are scheduled.

    Parameters
    ----------
    servers : array_like of int
        One number for each interval. Some may be 0.
    interval : float, str or timedelta
        The length of each: a number in the unit of the queue's times, or a time such as "30min".
    unit : str, optional
        The unit in which the interval is held, such as "min". A time such as "30min" is held in
        seconds by default. A schedule that knows its unit is converted to that of a model.

    Examples
    --------
    >>> rota = Schedule([0, 5, 3], interval=8)
    >>> rota.period, rota.at([7.5, 8, 47]).tolist()
    (24.0, [0, 5, 3])
    >>> Schedule([2, 3], "30min").in_unit("h")
    Schedule([2, 3], interval=0.5, unit='h')
    """

    servers: Ints
    interval: float
    unit: str | None = None

    def __init__(
        self, servers: ArrayLike, interval: float | str | timedelta, *, unit: str | None = None
    ) -> None:
        advice = "give a whole number of at least 0 for each interval, as in [2, 5, 3]"
        whole_number("The number of intervals", length_of(servers), 1, MOST_INTERVALS)
        counts = as_floats("servers", servers, advice)
        if counts.ndim != 1:
            raise ValueError(f"servers has shape {counts.shape}; {advice}.")
        bad = counts[~((counts >= 0) & (counts <= MOST_SERVERS) & (counts == np.floor(counts)))]
        if bad.size:
            raise ValueError(f"servers has {bad[0]:g}; {advice}.")
        if not counts.any():
            raise ValueError("The schedule never has a server; give at least one interval some.")
        unit = checked_unit(unit) or (None if is_number(interval) else "s")
        length = length_in(unit, interval, "interval")
        self.__setstate__({"servers": counts.astype(np.int64), "interval": length, "unit": unit})

    @classmethod
    def from_shifts(
        cls, shifts: Any, *, unit: str | None = "s", period: float | str | None = None
    ) -> "Schedule":
        """Return the schedule of some shifts, which may overlap and may run past midnight.

        Parameters
        ----------
        shifts : sequence of (start, end, people), or pandas.DataFrame
            A start is a time such as "08:00", with the days if they differ, as in "Mon-Fri 08:00".
            A number is a time in `unit`. A table has those three columns, and may have `day`,
            `break_start` and `break_end`.
        unit : str or None
        period : float or str, optional
            By default a week from Monday if a shift names its day, and otherwise a day.

        Examples
        --------
        >>> rota = Schedule.from_shifts([("08:00", "16:00", 5), ("12:00", "02:00", 3)], unit="h")
        >>> rota.at([1, 7, 9, 13, 17]).tolist()
        [3, 0, 5, 8, 3]
        """
        servers, interval = on_grid(shifts, checked_unit(unit), period)
        return cls(servers, interval, unit=unit)

    @classmethod
    def read_csv(cls, path: str | os.PathLike[str], *, unit: str | None = "s") -> "Schedule":
        """Read a table of shifts, as `inputmodels size` writes it and `from_shifts` takes it."""
        return cls.from_shifts(read_shifts(path), unit=unit)

    def in_unit(self, unit: str | None) -> "Schedule":
        """Return the schedule in another unit. It is unchanged unless both units are known."""
        if self.unit is None or checked_unit(unit) is None or unit == self.unit:
            return self
        interval = self.interval * NANOSECONDS[self.unit] / NANOSECONDS[str(unit)]
        return Schedule(self.servers, interval, unit=unit)

    def __getstate__(self) -> dict[str, Any]:
        return {"servers": self.servers, "interval": self.interval, "unit": self.unit}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state["servers"].flags.writeable = False
        vars(self).update(state)

    @cached_property
    def _worked(self) -> Floats:
        """The intervals that servers have worked when each interval begins, and at the end."""
        return np.append(0.0, self.servers.cumsum(dtype=np.float64))

    @cached_property
    def _most(self) -> int:
        return int(self.servers.max())

    @property
    def period(self) -> float:
        """Return the length of the cycle."""
        return self.interval * len(self.servers)

    def at(self, times: ArrayLike) -> Any:
        """Return the servers scheduled at each time. An interval includes its start."""
        moments = as_floats("times", times, "give numbers in the unit of the interval")
        if not np.isfinite(moments).all():
            raise ValueError("times has a value that is not finite; remove it.")
        found = self.servers[slots(moments, self.interval, len(self.servers))]
        return found if found.ndim else int(found)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Schedule):
            return False
        return self._key() == other._key() and len({self.unit, other.unit} - {None}) < 2

    def __hash__(self) -> int:
        return hash(self._key())

    def _key(self) -> tuple[bytes, float]:
        return self.servers.tobytes(), self.interval

    def __repr__(self) -> str:
        counts = self.servers.tolist()
        shown = counts if len(counts) <= 48 else f"<{len(counts):,} intervals, up to {max(counts)}>"
        unit = f", unit={self.unit!r}" if self.unit else ""
        return f"Schedule({shown}, interval={self.interval:.10g}{unit})"


Servers = int | float | Schedule
"""The only float is infinity."""


def checked_servers(servers: Any) -> Servers:
    if isinstance(servers, Schedule):
        return servers
    if servers is None or (isinstance(servers, float) and servers == math.inf):
        return math.inf
    return whole_number("servers", servers, 1, MOST_SERVERS)


def most_servers(servers: Servers) -> float:
    return servers._most if isinstance(servers, Schedule) else servers


def mean_servers(servers: Servers) -> float:
    if isinstance(servers, Schedule):
        return float(servers._worked[-1]) / len(servers.servers)
    return servers


def servers_in_words(servers: Servers) -> str:
    if isinstance(servers, Schedule):
        low, high = servers.servers.min(), servers.servers.max()
        return f"{low} to {high} servers by a schedule, {mean_servers(servers):.4g} on average"
    return {1: "1 server", math.inf: "unlimited servers"}.get(servers, f"{servers} servers")


def slots(times: Floats, interval: float, count: int) -> Ints:
    """Return which of a cycle's `count` intervals each time is in."""
    passed = np.floor(times / interval)
    # The quotient can round across an edge, where the engines go by the product.
    passed = passed - (passed * interval > times) + ((passed + 1) * interval <= times)
    return (passed % count).astype(np.int64)


def server_time(schedule: Schedule, times: Floats) -> Floats:
    """Return the scheduled servers' time between successive `times`."""
    between = np.empty(len(times) - 1)
    _work_between(schedule._worked, schedule.interval, times, between)
    return between


@kernel(cost=lambda worked, interval, times, between: 2 * times.size)
def _work_between(worked: Floats, interval: float, times: Floats, between: Floats) -> None:
    """Whole cycles are counted apart from the rest, so that a late time loses no digits."""
    count, laps_before, within_before = len(worked) - 1, 0.0, 0.0
    for i in range(len(times)):
        passed = times[i] / interval
        laps = np.floor(passed / count)
        rest = max(passed - laps * count, 0.0)  # The quotient may have been rounded up.
        k = int(rest) if rest < count else count - 1  # An endless time has no rest.
        within = (worked[k + 1] - worked[k]) * (rest - k) + worked[k]
        if i:
            between[i - 1] = (
                (laps - laps_before) * worked[-1] + (within - within_before)
            ) * interval
        laps_before, within_before = laps, within


@dataclass(frozen=True)
class Clock:
    """The length of a day and of the arrivals' cycle, if known, and when the clocks change."""

    day: float | None = None
    cycle: float | None = None
    changes: tuple[tuple[float, float], ...] = ()
    """From each of these times on, how far the wall clock is ahead of elapsed time."""

    def on_wall(self, times: Floats) -> Floats:
        if not self.changes:
            return times
        moments, ahead = np.array(self.changes).T
        return times + np.append(0.0, ahead)[np.searchsorted(moments, times, side="right")]

    def labels(self, schedule: Schedule) -> list[str] | None:
        """Return when each interval begins, if the schedule is a day or a week of whole minutes."""
        days = schedule.period / self.day if self.day else 0
        minutes = 1440 * days / len(schedule.servers)
        if round(days, 9) not in (1, 7) or not math.isclose(minutes, round(minutes)):
            return None
        form = "%a %H:%M" if round(days) == 7 else "%H:%M"
        starts = (
            _MONDAY + timedelta(minutes=k * round(minutes)) for k in range(len(schedule.servers))
        )
        return [start.strftime(form) for start in starts]

    def elapsed(self, schedule: Schedule, end: float) -> Schedule:
        """Convert a schedule to elapsed time, keeping its hours until well past `end`."""
        if not self.changes:
            return schedule
        steps = (Fraction(ahead / schedule.interval) for _, ahead in self.changes)
        parts = math.lcm(*(step.limit_denominator(1000).denominator for step in steps))
        count = (math.ceil(end / schedule.period) + 1) * len(schedule.servers) * parts
        whole_number("The number of intervals in this log", count, 1, MOST_INTERVALS)
        step = schedule.interval / parts
        # A change is known by the first arrival after it, so an interval goes by its end.
        ends = (np.arange(count) + 1 - 1e-6) * step
        return Schedule(schedule.at(self.on_wall(ends)), step)


NO_CLOCK = Clock()


def clock_of(arrivals: Any) -> Clock:
    """Return the clock of a log, a workload, a trace or a model."""
    if isinstance(arrivals, np.ndarray | list | float):
        return NO_CLOCK
    day, unit = getattr(arrivals, "day", None), getattr(arrivals, "unit", None)
    cycle = getattr(getattr(arrivals, "arrivals", arrivals), "period", None)
    # A resampled workload counts its cycle in days. If it has none, its days are mere blocks.
    if isinstance(days := getattr(arrivals, "cycle", None), int) and day:
        day, cycle = (day, days * day) if days else (None, None)
    if not isinstance(day, float | int):
        day = IN_A_DAY.get(unit) if isinstance(unit, str) else None
    # A trace's changes are on the axis of its timestamps, which a replay of its gaps forgets.
    changes = getattr(arrivals, "clock_changes", ()) if hasattr(arrivals, "service") else ()
    return Clock(day, cycle if isinstance(cycle, float | int) else None, tuple(changes))


def intervals_in(period: Any, interval: Any, most: int) -> tuple[float, int]:
    """Check that an interval divides a period, and return it with how often it does."""
    interval, period = duration("interval", interval), duration("period", period)
    count = period / interval
    at_most(count, most, "intervals in the period", "Give a longer interval or a shorter period.")
    if count < 0.5 or not math.isclose(count, round(count)):
        raise ValueError(
            f"interval={interval:g} does not divide the period, {period:g}; change it, or give "
            "a period that is a multiple of it."
        )
    return interval, round(count)

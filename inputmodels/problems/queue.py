"""Models are compared in a queue, which has servers, a capacity, patience and several loads."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields
from typing import Any, ClassVar, NamedTuple

import numpy as np

import queues
from inputmodels._checks import finite_array, require, whole
from inputmodels._messages import subject
from inputmodels._types import Floats
from inputmodels._words import counted, length_of_time
from inputmodels.models.station import rota_in
from inputmodels.selection import thresholds
from inputmodels.selection.comparison import MEASURES, Comparison
from inputmodels.selection.grade import Finding, misestimates
from inputmodels.selection.protocol import Servers
from queues.shared.units import in_unit
from queues.shared.waits import fifo_waits

MOST_SERVERS = 10_000_000
UNSTAFFED = (
    "Nobody arrives while the schedule has a server. It repeats from time 0 of the data's clock, "
    "which with dates is a Monday midnight; check its interval and its unit."
)
_PATIENCE_SEED = 0x9A71_E2CE


class Outcome(NamedTuple):
    """An outcome holds the wait of each customer who is served, and the shares who are not."""

    waits: Floats
    lost: float
    abandoned: float = 0.0


@dataclass(frozen=True)
class Line:
    """A line serves first come, first served. With a `schedule`, `servers` is the most on duty."""

    servers: int
    capacity: int | None
    _: KW_ONLY
    schedule: queues.Schedule | None = None
    patience: Any = field(default=None, compare=False)
    unit: str | None = None
    waits_measured: ClassVar[tuple[str, ...]] = ("mean_wait",)

    @classmethod
    def checked(
        cls, servers: Servers | None, capacity: int | None, patience: Any, unit: str | None
    ) -> "Line":
        """Check the user's queue, for data in `unit`. By default it has one server."""
        servers = 1 if servers is None else rota_in(servers, unit)
        schedule = servers if isinstance(servers, queues.Schedule) else None
        most = (
            int(schedule.servers.max()) if schedule else whole("servers", servers, 1, MOST_SERVERS)
        )
        capacity = None if capacity is None else whole("capacity", capacity, most)
        patience = _checked_patience(patience, unit)
        return Line(most, capacity, schedule=schedule, patience=patience, unit=unit)

    def rules(self) -> dict[str, Any]:
        """Return the arguments that make a subclass of this line."""
        return {one.name: getattr(self, one.name) for one in fields(Line)}

    @property
    def mean_servers(self) -> float:
        return float(self.schedule.servers.mean()) if self.schedule else self.servers

    @property
    def plain(self) -> bool:
        """Return whether it has neither shifts nor abandonment."""
        return self.schedule is None and self.patience is None

    @property
    def in_words(self) -> str:
        """Return the number of its servers, in words."""
        if not self.schedule or (fewest := self.schedule.servers.min()) == self.servers:
            return counted(self.servers, "server")
        shift = length_of_time(self.schedule.interval, self.unit)
        return f"{fewest} to {self.servers} servers, set anew every {shift}"

    @property
    def kendall(self) -> str:
        """Return what follows the arrivals and the service in Kendall's notation."""
        room = f"/{self.capacity}" if self.capacity else ""
        return f"{'c(t)' if self.schedule else self.servers}{room}" + "+G" * self._impatient

    @property
    def measure_keys(self) -> tuple[str, ...]:
        """Return the keys of what is compared."""
        return self._keys_with(self.waits_measured)

    @property
    def measures(self) -> tuple[str, ...]:
        """Return the names of what is compared."""
        return self.measures_with(*self.waits_measured)

    def measures_with(self, *waits: str) -> tuple[str, ...]:
        """Name these measures of waiting, and those of loss that the line adds."""
        return tuple(
            MEASURES[key].label if key in MEASURES else key for key in self._keys_with(waits)
        )

    def _keys_with(self, waits: tuple[str, ...]) -> tuple[str, ...]:
        if self.capacity == self.servers and not self.schedule:
            return ("lost",)  # Nobody waits where every place has its own server.
        return (*waits, *["lost"] * bool(self.capacity), *["abandoned"] * self._impatient)

    def floors_for(self, services: Iterable[float], count: int) -> Floats:
        """Return a size below which differences do not count, for each mean service and measure."""
        share = max(thresholds.SHARE_FLOOR, thresholds.CUSTOMERS_FLOOR / count)
        keys = self.measure_keys
        return np.array(
            [
                [share if MEASURES[k].is_share else thresholds.WAIT_FLOOR * s for k in keys]
                for s in services
            ]
        )

    def measured(self, times: Floats, service: Floats, factor: float) -> list[float]:
        """Return each measure of one run."""
        waits, lost, abandoned = self.outcome(times, service, factor)
        found = {
            "mean_wait": waits.mean() if waits.size else 0.0,
            "lost": lost,
            "abandoned": abandoned,
        }
        return [
            _high_wait(waits) if key == "high_wait" else found[key] for key in self.measure_keys
        ]

    def outcome(self, times: Floats, service: Floats, factor: float) -> Outcome:
        """Serve arrivals at `times` on the schedule's clock, with `factor` times the `service`."""
        if self.plain:
            waits = fifo_waits(times, service, factor, self.servers, self.capacity)
            return Outcome(waits, 1 - waits.size / times.size)
        # With a capacity that is never reached, an overload is not warned of.
        run = self.simulated(times, factor * service, self.capacity or times.size + self.servers)
        return Outcome(
            run.waits[np.isfinite(run.waits)], run.loss_probability, run.abandon_probability
        )

    def simulated(self, times: Floats, service: Floats, capacity: int | None) -> queues.Run:
        """Simulate the line, and keep every measure of the run."""
        gaps = np.diff(times, prepend=times[0])
        if self.schedule:
            # Where the clock starts anew, the run goes on at that time of the next cycle.
            gaps[0], back = times[0] % self.schedule.period, gaps < 0
            gaps[back] %= self.schedule.period
        return queues.simulate(
            np.maximum(gaps, 0),
            service,
            self.schedule or self.servers,
            capacity,
            rng=_PATIENCE_SEED,
            patience=self.patience,
            on_end="cycle",
            keep_waits=True,
        )

    def share_delayed(self, times: Floats, service: Floats, factor: float) -> float:
        """Return the share who are delayed, lost or abandon, of those who find a server on duty."""
        count, negligible = times.size, thresholds.NEGLIGIBLE_WAIT * factor * service.mean()
        if not self.schedule:
            waits = self.outcome(times, service, factor).waits
            return 1 - np.count_nonzero(waits <= negligible) / count
        if not (staffed := self.schedule.at(times) > 0).any():
            raise ValueError(UNSTAFFED)
        run = self.simulated(times, factor * service, self.capacity or count + self.servers)
        return 1 - float(np.mean(run.waits[staffed] <= negligible))

    @property
    def _impatient(self) -> bool:
        return self.patience is not None


def _checked_patience(patience: Any, unit: str | None) -> Any:
    patience = getattr(patience, "model", patience)
    if patience is None or (isinstance(patience, float) and patience == math.inf):
        return None
    patience = in_unit(patience, unit)
    # The simulator says what is wrong with it, before any model is blamed.
    queues.simulate([1.0], 1.0, 1, 1, rng=0, patience=patience, on_end="cycle")
    return patience


def checked_loads(load: float | Sequence[float], limit: float) -> tuple[float, ...]:
    """Return the user's loads, in ascending order."""
    loads = finite_array("load", np.atleast_1d(load))
    what = "above 0" + ("" if limit > 1 else " and, with no capacity, below 1")
    require("load", loads, (loads > 0) & (loads < limit), what)
    if not loads.size:
        raise ValueError(subject("load") + " is empty; give one load or several, such as 0.8.")
    return tuple(np.unique(loads).tolist())


def loads_that_delay(delayed: Callable[[float], float], anyway: float = 0.0) -> tuple[float, ...]:
    """Find the loads at which `delayed` reaches each of the usual shares, to within 0.1%.

    They are shares of those customers who are not delayed `anyway`.
    """
    found, low = [], 1e-6
    for part in thresholds.DELAYED_SHARES:
        high, share = 100.0, anyway + (1 - anyway) * part
        while high > 1.001 * low:
            middle = math.sqrt(low * high)
            low, high = (low, middle) if delayed(middle) > share else (middle, high)
        found.append(low)
    return tuple(found)


def _high_wait(waits: Floats) -> float:
    """Return the 95th percentile. Most waits are 0, and leaving those out is much faster."""
    place = 0.95 * (waits.size - 1)
    waiting = np.append(waits.compress(waits > 0), 0.0)
    if (below := int(place) - (waits.size - waiting.size)) < 0 or waiting.size < 2:
        return 0.0
    waiting.partition(below)
    low, high = waiting[below], waiting[min(below + 1, waiting.size - 1) :].min()
    return float(low + (high - low) * (place % 1))


def worst_load(scenario: Any, comparison: Comparison) -> list[Finding]:
    """Return a doubt if one load is far off, which the average over the loads would hide."""
    logs = np.log(comparison.ratios)
    if np.abs(logs).max() < np.log(thresholds.MODERATE_ERROR):
        return []
    return [Finding("doubt", largest_miss(scenario, logs))]


def largest_miss(scenario: Any, logs: Floats) -> str:
    """Say where the largest of these log ratios lies, and how far off the model is there."""
    row, column = np.unravel_index(np.abs(logs).argmax(), logs.shape)
    # The picture marks the loads by this share, if it is known.
    where = f"load {scenario.loads[row]:.3g}"
    if scenario.delayed:
        where = f"the load where {scenario.delayed[row]:.0%} of customers wait"
    what = MEASURES[scenario.measure_keys[column]].phrase
    return f"At {where}, {misestimates(what, math.exp(logs[row, column]))}."

"""Arrivals that follow the clock: a repeating rate over a stationary process."""

import math
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from inputmodels._checks import finite_array, number, positive, require
from inputmodels._types import Floats, Ints, Seed
from inputmodels.models.hyper_erlang import HyperErlang
from inputmodels.models.model import Model, with_unit
from inputmodels.models.stationary import Stationary, from_random_instant
from inputmodels.models.stream import Sampler, Stream, drawn
from queues.shared.kernels import kernel

_POISSON = HyperErlang([1.0], [1], [1.0])


class TimeVarying(Model):
    """Gaps between arrivals whose rate is piecewise constant and repeats.

    The arrivals of `base`, scaled to rate 1, are mapped through the inverse of the cumulative
    rate. So the rates set the expected count in every interval, and
    the base sets the burstiness and the correlation.

    Parameters
    ----------
    rates : array-like
        Arrivals per unit of time in each interval, from time 0. A rate of 0 means closed.
    interval : float
        The length of each interval, in the same unit of time.
    base : model, optional
        Any stationary model; its own mean does not matter. The default is Poisson.

    Examples
    --------
    Open from 9 to 12 with 30, 45 and 20 customers an hour, on a clock that counts minutes:

    >>> hourly = np.array([0] * 9 + [30, 45, 20] + [0] * 12)
    >>> gaps = TimeVarying(hourly / 60, 60).stream(rng=1)
    """

    _fields: ClassVar[tuple[str, ...]] = ("rates", "interval", "base")
    rates: Floats
    interval: float
    base: Stationary

    def __init__(self, rates: ArrayLike, interval: float, base: Stationary | None = None) -> None:
        rates, interval = finite_array("rates", rates), positive("interval", interval)
        require("rates", rates, rates >= 0, "zero or more")
        if not rates.any():
            raise ValueError("rates needs an entry above zero, or nobody ever arrives.")
        if not 1e-290 < sum(rates.tolist()) * interval < 1e290 > rates.size * interval:
            raise ValueError("rates and interval are too extreme to count in; use another unit.")
        base = _POISSON if base is None else base
        if not isinstance(base, Stationary):
            raise ValueError(
                f"base must be a stationary model of gaps, such as a HyperErlang, not "
                f"{base!r:.80}. For a fit, give its .model."
            )
        if not base.mean() < np.inf:
            raise ValueError("base has no finite mean, so it has no rate. Use a lighter tail.")
        self._set(rates=rates, interval=interval, base=base)

    @property
    def period(self) -> float:
        """Return the time after which the rates repeat."""
        return self.rates.size * self.interval

    def mean(self) -> float:
        """Return the long-run mean gap, closed hours included."""
        return float(1 / self.rates.mean())

    def expected_count(self, until: ArrayLike) -> Any:
        """Return the expected number of arrivals from time 0 to each time in `until`."""
        places = finite_array("until", until, np.ndim(until)) / self.interval
        if self.rates.size == 1:
            return places * self.rates[0] * self.interval
        passed = np.floor(places)
        cycles = np.floor(passed / self.rates.size)
        cells = (passed - cycles * self.rates.size).astype(np.int64)
        before = np.append(0.0, np.cumsum(self.rates))
        within = before[cells] + (places - passed) * self.rates[cells]
        return (cycles * before[-1] + within) * self.interval

    def scaled(self, *, mean: float | None = None, demand: float | None = None) -> Self:
        """Return the model with every rate multiplied. Give one of the two arguments.

        Parameters
        ----------
        mean : float
            The new long-run mean gap.
        demand : float
            The factor itself: 1.2 is 20% more demand.
        """
        if (mean is None) == (demand is None):
            raise ValueError("Give either mean or demand, as in scaled(demand=1.2).")
        if mean is not None:
            demand = self.mean() / positive("mean", mean)
        return with_unit(self._under(positive("demand", demand)), self.unit)

    def _under(self, demand: float) -> Self:
        return self._with(rates=self.rates * demand)

    def sample(self, size: int, *, rng: Seed = None, start: float = 0.0) -> Floats:
        """Return the first `size` gaps of `stream` for the same `rng` and `start`."""
        return drawn(self._sampler(rng, start).draw, size)

    def stream(self, *, rng: Seed = None, start: float = 0.0) -> Stream:
        """Return a stream of the time from `start` to the first arrival, and then the gaps.

        The stream keeps its own clock, so wait out every gap and nothing else between draws.
        """
        return Stream(self._sampler(rng, start))

    def _sampler(self, rng: Seed, start: float = 0.0) -> Sampler:
        return self._on_clock(from_random_instant(self.base, rng), rng, number("start", start))

    def _on_clock(self, gaps: Sampler, rng: Seed, start: float) -> Sampler:
        """Return the gaps of the base, carried over to the clock from `start` on."""
        if abs(start) > 1e12 * self.interval:
            raise ValueError(
                f"start is {start:g}, too far from 0 for a float to tell the intervals apart. "
                "Give start % model.period."
            )
        cycle, phase = divmod(start, self.period)
        level = float(self.expected_count(phase)) * self.base.mean()
        return _Mapped(self._hours, gaps, cycle, level, start)

    def _stretched(self, factor: float) -> Self:
        """Return the model in another unit of time; unlike `scaled`, this moves the hours."""
        return self._with(rates=self.rates / factor, interval=self.interval * factor)

    @cached_property
    def _hours(self) -> "_OpenHours":
        cells = np.flatnonzero(self.rates)
        speeds = self.rates[cells] * self.base.mean()
        levels = np.append(0.0, np.cumsum(speeds * self.interval))
        marks = np.linspace(0, levels[-1] * (1 - 1e-9), 4 * cells.size + 1)
        guide = np.searchsorted(levels, marks, side="right") - 1
        openings = cells.astype(np.float64) * self.interval
        return _OpenHours(openings, 1 / speeds, levels, guide, self.interval, self.period)


class _OpenHours(NamedTuple):
    """The intervals with a rate above zero. A level is a time on the base's own clock."""

    openings: Floats
    paces: Floats
    levels: Floats
    guide: Ints
    """The interval at or before each of some evenly spaced levels, which saves a search."""
    interval: float
    period: float


class _Mapped:
    """A sampler that maps the base's gaps through the inverse of the cumulative rate."""

    def __init__(
        self, hours: _OpenHours, base: Sampler, cycle: float, level: float, now: float
    ) -> None:
        self.hours, self.base, self.state = hours, base, np.array([cycle, level, now])

    def draw(self, size: int) -> Floats:
        gaps = self.base.draw(size)
        _map(gaps, self.state, *self.hours)
        return gaps


@kernel
def _map(
    gaps: Floats,
    state: Floats,
    openings: Floats,
    paces: Floats,
    levels: Floats,
    guide: Ints,
    interval: float,
    period: float,
) -> None:
    cycle, level, now = state[0], state[1], state[2]
    total = levels[-1]
    density = (guide.size - 1) / total
    for t in range(gaps.size):
        level += gaps[t]
        if level >= total:
            rest = np.fmod(level, total)
            cycle += np.rint((level - rest) / total)
            level = rest
        cell = guide[int(level * density)]
        while level >= levels[cell + 1]:
            cell += 1
        opening = cycle * period + openings[cell]
        # Stay a few rounding errors inside the interval, since its neighbour may be closed.
        margin = 1e-15 * (math.fabs(opening) + period)
        inside = min(max((level - levels[cell]) * paces[cell], margin), interval - margin)
        # `now` is summed as the caller's clock is, so each gap makes up for earlier rounding.
        gaps[t] = max(opening + inside - now, 0.0)
        now += gaps[t]
    state[0], state[1], state[2] = cycle, level, now

"""The waits of a first-come-first-served queue and nothing else, for comparing many models.

`simulate` gives the same waits, but also tallies measures that such a comparison has no use for.
"""

import numpy as np

from queues._types import Floats
from queues.shared.kernels import kernel, read_only

MOST_SORTED = 24
"""A sorted array is a heap too. Up to this size, moving all of it costs less than branching."""


def fifo_waits(
    times: Floats, service: Floats, factor: float, servers: int, capacity: int | None
) -> Floats:
    """Return the waits of those who get in, with every service time multiplied by `factor`."""
    room = -1 if capacity is None else min(capacity - servers, times.size)
    servers = min(servers, times.size)
    # A heap of the times at which the servers are free; the last entry spares a bounds check.
    free = np.full(servers + 1, -np.inf)
    free[servers] = np.inf
    waits, starts = np.empty(times.size), np.empty(times.size if room > 0 else 0)
    count = _waits(read_only(times), read_only(service), float(factor), room, free, waits, starts)
    return waits[:count]


@kernel
def _waits(
    times: Floats, service: Floats, factor: float, room: int, free: Floats, waits: Floats,
    starts: Floats,
) -> int:  # fmt: skip
    """Note and count the waits of those who get in. `room` is the waiting places; -1 is any."""
    servers, count = free.size - 1, 0
    for t in range(times.size):
        now = times[t]
        start = max(free[0], now)
        if (
            room >= 0
            and start > now
            and (room == 0 or (count >= room and starts[count - room] > now))
        ):
            continue
        if room > 0:
            starts[count] = start
        waits[count], count = start - now, count + 1
        done, parent, child = start + factor * service[t], 0, 1
        if 1 < servers <= MOST_SORTED:
            for i in range(np.uint64(servers)):
                free[i] = min(max(free[i], done), free[i + np.uint64(1)])
            continue
        while child < servers:
            child += free[child + 1] < free[child]
            if free[child] >= done:
                break
            free[parent], parent, child = free[child], child, 2 * child + 1
        free[parent] = done
    return count


def mean_waits(gaps: Floats, services: Floats, loads: Floats) -> Floats:
    """Return the mean wait at one server for each load, at a twentieth of a simulation's cost.

    `gaps` has a row for each path of arrivals, and `services` may be a single time.
    """
    totals = np.zeros((loads.size, len(gaps)))
    _add_waits(gaps, services, loads, totals)
    return totals.sum(axis=1) / gaps.size


def _add_waits_at_once(gaps: Floats, services: Floats, loads: Floats, totals: Floats) -> None:
    if gaps.shape[1] > 1:
        walks = (loads[:, None, None] * services[: gaps.shape[1] - 1] - gaps[:, 1:]).cumsum(axis=2)
        lowest = np.minimum(np.minimum.accumulate(walks, axis=2), 0.0)
        totals[:] = (walks - lowest).cumsum(axis=2)[..., -1]


@kernel(cost=lambda gaps, _, loads, *__: 15 + gaps.size * loads.size / 80, twin=_add_waits_at_once)
def _add_waits(gaps: Floats, services: Floats, loads: Floats, totals: Floats) -> None:
    """Solve Lindley's recursion: a wait is the height of a random walk above its lowest point."""
    # Each step of a walk waits for the last, so two loads at once take little longer than one.
    for j in range(0, loads.size, 2):
        k = j + (j + 1 < loads.size)
        for path in range(len(gaps)):
            load, walk, lowest, total = loads[j], 0.0, 0.0, 0.0
            load2, walk2, lowest2, total2 = loads[k], 0.0, 0.0, 0.0
            for t in range(gaps.shape[1] - 1):
                service, gap = services[t if services.size > 1 else 0], gaps[path, t + 1]
                walk, walk2 = walk + (load * service - gap), walk2 + (load2 * service - gap)
                lowest = walk if walk < lowest else lowest
                lowest2 = walk2 if walk2 < lowest2 else lowest2
                total, total2 = total + (walk - lowest), total2 + (walk2 - lowest2)
            totals[j, path], totals[k, path] = total, total2

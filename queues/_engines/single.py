"""The compiled engine for one server, with no capacity and customers who never give up.

Lindley's recursion gives every departure, and merging those with the arrivals gives the
population. Neither step branches on the data, which makes this thrice as fast as `fixed`.
"""

from collections.abc import Iterable

import numpy as np

from queues._engines.heaps import with_room
from queues._inputs import Block
from queues._tally import (
    BUSY,
    COLUMNS,
    DURATION,
    PRESENT,
    SERVED,
    WAIT,
    WAIT_SQUARED,
    Tally,
    WaitRecorder,
)
from queues._types import Floats, Ints
from queues.shared.kernels import kernel, read_only

_NONE = np.zeros(0)


def run(
    blocks: Iterable[Block],
    servers: int,
    capacity: int | None,
    ends: Ints,
    recorder: WaitRecorder,
    start: float,
) -> Tally:
    """Serve blocks of customers, and enter each in `recorder`. `start` may not be negative."""
    totals = np.zeros((len(ends), COLUMNS))
    departures = occupancy = _NONE
    clock, arrived, head, tail, peak = abs(start), 0, 0, 0, 0
    for block in blocks:
        size, present = len(block.gaps), tail - head
        if tail + size >= len(departures):
            departures, head, tail = with_room(departures[head:tail], size + 1), 0, present
        if present + size >= len(occupancy):
            occupancy = with_room(occupancy[: peak + 1], size + 1)
        times, waits, _ = recorder.buffers(block)
        clock, head, peak = _serve(
            read_only(block.gaps), read_only(block.service), ends, arrived,
            clock, head, tail, peak, departures, occupancy, totals, times, waits,
        )  # fmt: skip
        arrived, tail = arrived + size, tail + size
    return Tally(totals[1:], occupancy[: peak + 1].copy())


@kernel(cost=lambda gaps, *_: 8 * len(gaps))
def _serve(
    gaps: Floats,
    services: Floats,
    ends: Ints,
    arrived: int,
    clock: float,
    head: int,
    tail: int,
    peak: int,
    departures: Floats,
    occupancy: Floats,
    totals: Floats,
    times: Floats,
    waits: Floats,
) -> tuple[float, int, int]:
    """Fill `times` and `waits`, and add to `occupancy` and `totals`.

    Those present leave at ``departures[head:tail]``, and the block's departures follow them.
    """
    # Floats that are not negative sort as their bits do, and integers are quicker to compare.
    arrival_bits, departure_bits = times.view(np.int64), departures.view(np.int64)
    free = departures[tail - 1] if tail else clock
    for batch in range(len(ends)):
        first = max(ends[batch - 1] - arrived, 0) if batch else 0
        last = min(ends[batch] - arrived, len(gaps))
        if first >= last:
            continue
        opened, arrival, wait_sum, wait_squares = clock, clock, 0.0, 0.0
        # An unsigned index is spared the test for counting from the end.
        for i in range(np.uint64(first), np.uint64(last)):
            arrival += gaps[i]
            begins = max(free, arrival)
            free, wait = begins + services[i], begins - arrival
            times[i], waits[i], departures[np.uint64(tail) + i] = arrival, wait, free
            wait_sum += wait
            wait_squares += wait * wait

        coming, area, busy = first, 0.0, 0.0
        next_in, next_out = arrival_bits[coming], departure_bits[head]
        while coming < last:
            present = tail + coming - head
            event = np.int64(min(next_in, next_out)).view(np.float64)
            span, clock = event - clock, event
            occupancy[np.uint64(present)] += span
            area += span * present
            busy += span * min(present, 1)
            peak = max(peak, present)
            # Both successors are fetched before it is known which is needed, to save the wait.
            later_in = arrival_bits[np.uint64(min(coming + 1, last - 1))]
            later_out = departure_bits[np.uint64(head + 1)]
            arrives = int(next_in <= next_out)
            next_in += (later_in - next_in) & -arrives
            next_out += (later_out - next_out) & (arrives - 1)
            coming, head = coming + arrives, head + 1 - arrives
        peak = max(peak, tail + last - head)
        if batch == len(ends) - 1 and last == ends[-1] - arrived:
            for leaving in range(head, tail + last):
                span, clock = departures[leaving] - clock, departures[leaving]
                occupancy[tail + last - leaving] += span
                area += span * (tail + last - leaving)
                busy += span

        totals[batch, SERVED] += last - first
        totals[batch, WAIT] += wait_sum
        totals[batch, WAIT_SQUARED] += wait_squares
        totals[batch, DURATION] += clock - opened
        totals[batch, PRESENT] += area
        totals[batch, BUSY] += busy
        if batch == 0:
            for level in range(peak + 1):
                occupancy[level] = 0.0
    return clock, head, peak

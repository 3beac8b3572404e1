"""The compiled engine for shifts, impatience and unlimited servers.

A customer's turn is still known on arrival, since nobody behind can change it: it is the first
instant, from the turn before, at which fewer are busy than are scheduled. Whoever would not wait
that long leaves, and the turn passes on. So `turn` only moves forward, ahead of the clock. It
leaves the starts and finishes that it passes in a FIFO, from which the clock later tallies them.

The event engine in `queues.shared.network` gives the same waits, but needs an event for each who
leaves to know the population. That takes it two to three times as long, before any tally.
"""

from collections.abc import Iterable

import numpy as np

from queues._engines.heaps import ANY_SIZE, pop, push, with_room
from queues._inputs import BLOCK, Block
from queues._schedule import Schedule, Servers, most_servers, server_time
from queues._tally import (
    ABANDONED,
    BUSY,
    COLUMNS,
    DURATION,
    FULL,
    LOST,
    PRESENT,
    SCHEDULED,
    SERVED,
    WAIT,
    WAIT_SQUARED,
    Tally,
    WaitRecorder,
)
from queues._types import Bools, Floats, Ints
from queues.shared.kernels import kernel, read_only
from queues.shared.network import on_duty_at

_NO_LIMITS = read_only(np.empty(0))


def run(
    blocks: Iterable[Block], servers: Servers, capacity: int | None, ends: Ints,
    recorder: WaitRecorder, start: float,
) -> Tally:  # fmt: skip
    """Serve blocks of customers, and enter each in `recorder`."""
    customers = int(ends[-1])
    places = customers + 1 if capacity is None else min(capacity, customers + 1)
    if isinstance(servers, Schedule):
        levels, interval = servers.servers.copy(), servers.interval
        most = int(most_servers(servers))
    else:
        most = int(min(servers, customers + 1))
        levels, interval = np.array([most], np.int64), np.inf
    totals = np.zeros((len(ends), COLUMNS))
    # There is room for one block, so that a short run never has to make more.
    size = min(customers, BLOCK)
    moments, steps = np.zeros(2 * size + 1), np.zeros(2 * size + 1, np.int8)
    quits, occupancy = np.empty(size + 1), np.zeros(size + 1)
    finishes = np.empty(min(size, most) + ANY_SIZE)
    finishes.fill(np.inf)
    clocks, counts, arrived = np.array([start, start]), np.zeros(7, np.int64), 0

    for block in blocks:
        size = len(block.gaps)
        present, peak, _, booked, quitting, head, tail = counts.tolist()
        if tail + (room := booked + 2 * size + 1) > len(moments):
            moments, steps = with_room(moments[head:tail], room), with_room(steps[head:tail], room)
            counts[-2], counts[-1] = 0, tail - head
        if (room := min(booked + size, most) + ANY_SIZE) > len(finishes):
            finishes = with_room(finishes[:booked], room)
            finishes[booked:] = np.inf
        if quitting + size >= len(quits):
            quits = with_room(quits[:quitting], size + 1)
        if present + size >= len(occupancy):
            occupancy = with_room(occupancy[: peak + 1], size + 1)
        patience = _NO_LIMITS if block.patience is None else read_only(block.patience)
        _serve(
            read_only(block.gaps), read_only(block.service), patience, places,
            ends - arrived, levels, most, interval, clocks, counts, finishes, quits, moments, steps,
            occupancy, totals, *recorder.buffers(block),
        )  # fmt: skip
        arrived += size
    if isinstance(servers, Schedule):
        closings = np.add.accumulate(totals[:, DURATION])
        totals[1:, SCHEDULED] = server_time(servers, start + closings if start else closings)
    return Tally(totals[1:], occupancy[: counts[1] + 1].copy())


@kernel(cost=lambda gaps, *_: 20 + 20 * gaps.size)
def _serve(
    gaps: Floats,
    services: Floats,
    patience: Floats,
    places: int,
    ends: Ints,
    levels: Ints,
    most: int,
    interval: float,
    clocks: Floats,
    counts: Ints,
    finishes: Floats,
    quits: Floats,
    moments: Floats,
    steps: np.ndarray,
    occupancy: Floats,
    totals: Floats,
    times: Floats,
    waits: Floats,
    abandoned: Bools,
) -> None:
    """Fill the last three arrays, and add to `occupancy` and `totals`.

    `busy` servers work at `clock`, and `booked` ones at `turn`. `finishes` is the heap of the
    latter, and `quits` that of the times at which the impatient leave. `moments` is the FIFO,
    with the change in `busy` in `steps`: 0 if one leaves as the next starts. Each of the three has
    an infinity after its last entry.
    """
    clock, turn = clocks
    present, peak, busy, booked, quitting, head, tail = counts
    quits[quitting] = moments[tail] = np.inf
    level, change = most, (-np.inf if interval < np.inf else np.inf)
    for batch in range(len(ends)):
        first = max(ends[batch - 1], 0) if batch else 0
        last = min(ends[batch], len(gaps))
        if first >= last:
            continue
        opened, lost, left = clock, 0, 0
        wait_sum, wait_squares, area, work, full = 0.0, 0.0, 0.0, 0.0, 0.0

        # After the very last customer, one more round of the loop empties the system.
        for i in range(first, last + (last == ends[-1])):
            arrival = clock + gaps[i] if i < last else np.inf
            turn = max(turn, arrival)
            while True:
                while finishes[0] <= turn and booked:
                    moments[tail], steps[tail] = finishes[0], -1
                    pop(finishes, booked, most)
                    tail, booked = tail + 1, booked - 1
                if turn == np.inf:
                    break
                if turn >= change:
                    level, change = on_duty_at(levels, interval, turn)
                if booked < level:
                    break
                turn = min(finishes[0], change) if booked < most else finishes[0]
            moments[tail] = np.inf

            while True:
                planned = min(moments[head], quits[0])
                event = min(planned, arrival)
                if event == np.inf:
                    break
                span, clock = event - clock, event
                occupancy[present] += span
                area += span * present
                work += span * busy
                full += span * (present == places)
                if planned > arrival:
                    break
                if moments[head] == planned:
                    busy += steps[head]
                    present -= steps[head] <= 0
                    head += 1
                else:
                    pop(quits, quitting, ANY_SIZE)
                    present, quitting = present - 1, quitting - 1

            if i == last:
                break
            times[i] = arrival
            if present == places:
                waits[i] = np.nan
                lost += 1
                continue
            present += 1
            peak = max(peak, present)
            if patience.size and turn > arrival + patience[i]:
                waits[i], abandoned[i] = np.nan, True
                push(quits, quitting, ANY_SIZE, arrival + patience[i])
                left, quitting = left + 1, quitting + 1
                continue
            wait = waits[i] = turn - arrival
            wait_sum += wait
            wait_squares += wait * wait
            push(finishes, booked, most, turn + services[i])
            booked += 1
            # A start at once needs no entry, and one that follows a finish shares that one's.
            # Arithmetic spares two branches that are hard to foresee.
            before = max(tail - 1, 0)
            follows = int(tail > head) * int(moments[before] == turn) * int(steps[before] < 0)
            moments[tail], steps[tail] = turn, 1
            steps[before] += follows
            tail += int(wait > 0) - follows
            busy += wait == 0

        totals[batch, SERVED] += last - first - lost - left
        totals[batch, LOST] += lost
        totals[batch, ABANDONED] += left
        totals[batch, WAIT] += wait_sum
        totals[batch, WAIT_SQUARED] += wait_squares
        totals[batch, DURATION] += clock - opened
        totals[batch, PRESENT] += area
        totals[batch, BUSY] += work
        totals[batch, FULL] += full
        if batch == 0:
            occupancy[: peak + 1] = 0.0
            peak = present
    clocks[0], clocks[1] = clock, turn
    for place, count in enumerate((present, peak, busy, booked, quitting, head, tail)):
        counts[place] = count

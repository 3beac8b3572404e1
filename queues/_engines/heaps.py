"""The growing arrays and the binary heaps of the compiled engines."""

import numpy as np

from queues._types import Floats
from queues.shared.kernels import kernel
from queues.shared.waits import MOST_SORTED

MOST_PRESENT = 50_000_000


def with_room(values: np.ndarray, room: int) -> np.ndarray:
    """Copy `values` into a longer array. Doubling keeps an ever-growing queue linear in cost."""
    if len(values) > MOST_PRESENT:
        raise ValueError(
            f"The queue has grown past {MOST_PRESENT:,} customers; add servers, set a capacity "
            "or shorten the run."
        )
    longer = np.zeros(2 * len(values) + room, values.dtype)
    if len(values):
        longer[: len(values)] = values
    return longer


@kernel(inline="always")
def insert(heap: Floats, size: int, value: float) -> None:
    slot = size
    while slot and heap[(slot - 1) >> 1] > value:
        heap[slot] = heap[(slot - 1) >> 1]
        slot = (slot - 1) >> 1
    heap[slot] = value


@kernel(inline="always")
def replace_earliest(heap: Floats, size: int, value: float) -> None:
    slot, child = 0, 1
    while child < size:
        if child + 1 < size:
            child += heap[child + 1] < heap[child]
        if heap[child] >= value:
            break
        heap[slot] = heap[child]
        slot, child = child, 2 * child + 1
    heap[slot] = value


ANY_SIZE = MOST_SORTED + 1


@kernel(inline="always")
def push(heap: Floats, size: int, most: int, value: float) -> None:
    """Add to a heap of `size` values followed by infinities, which never holds over `most`."""
    if most > MOST_SORTED:
        insert(heap, size, value)
        heap[size + 1] = np.inf
    else:
        for slot in range(np.uint64(most)):
            heap[slot], value = min(heap[slot], value), max(heap[slot], value)


@kernel(inline="always")
def pop(heap: Floats, size: int, most: int) -> None:
    """Take the earliest from such a heap."""
    if most > MOST_SORTED:
        latest, heap[size - 1] = heap[size - 1], np.inf
        if size > 1:
            replace_earliest(heap, size - 1, latest)
    else:
        for slot in range(np.uint64(most)):
            heap[slot] = heap[slot + np.uint64(1)]

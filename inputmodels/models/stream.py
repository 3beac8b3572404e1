"""Streams: blocks from a sampler, handed out one float at a time."""

import copy
import itertools
from array import array
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, Protocol, Self

import numpy as np

from inputmodels._checks import at_most, whole
from inputmodels._types import Floats

# Blocks start small, so that a stream that is barely used costs little, and then double.
FIRST_BLOCK = 64
LAST_BLOCK = 32768
MOST_VALUES = 10**9
_PIECE = 2**21


class Sampler(Protocol):
    """The picklable state of a sequence. How it is cut into draws does not change it."""

    def draw(self, size: int) -> Floats:
        """Return the next `size` values, in a new array."""


def drawn(draw: Callable[[int], Any], size: object, most: int = MOST_VALUES) -> Any:
    """Return the `size` values that `draw` gives, using little memory beside their own."""
    size = whole("size", size, 0)
    advice = "Take them in parts from a stream."
    at_most(size, most, "draws at once", advice)
    if size <= _PIECE:
        return draw(size)
    try:
        values = np.empty_like(draw(0), shape=size)
    except MemoryError:
        raise ValueError(f"There is not enough memory for {size:,} draws. {advice}") from None
    for start in range(0, size, _PIECE):
        values[start : start + _PIECE] = draw(min(_PIECE, size - start))
    return values


class Stream(itertools.chain):
    """An endless sequence from a model: `stream()` or `next(stream)` gives the next float.

    It can be pickled and copied mid-sequence; the copy goes on with the same values. It is not
    thread-safe, so give each thread its own.
    """

    _feed: "_Feed"

    def __new__(cls, sampler: Any, ready: Sequence[Any] = ()) -> Self:
        feed = _Feed(sampler, ready, cls._each)
        stream: Any = cls.from_iterable(iter(feed.queue.popleft, None))
        stream._feed, stream.__call__ = feed, stream.__next__
        return stream

    if TYPE_CHECKING:

        def __call__(self) -> float: ...

    else:
        # A method written in Python would cost as much as making the variate. A slot that
        # holds the chain's own bound `__next__` is the shortest way from a call into C.
        __slots__ = ("__call__", "__weakref__", "_feed")

    def take(self, size: int) -> Floats:
        """Return the next `size` values as an array."""
        return drawn(self._take, size)

    def _take(self, size: int) -> Any:
        ready = np.fromiter(itertools.islice(self._feed.block, size), np.float64)
        fresh = self._feed.sampler.draw(size - ready.size)
        return np.concatenate([ready, fresh]) if ready.size else fresh

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._feed.sampler, self._feed.unread())

    @staticmethod
    def _each(block: Any) -> Iterator[Any]:
        """Return what a sampler drew, one at a time."""
        return iter(array("d", block.tobytes()))

    def __copy__(self) -> Self:
        return copy.deepcopy(self)

    def __lt__(self, other: object) -> bool:
        # The first thing that SimPy does with a delay is to ask whether it is negative.
        raise TypeError("A stream is not a number; call it, as in env.timeout(stream()).")

    def __repr__(self) -> str:
        return "<Stream: call it for the next value>"


class _Feed:
    """An empty iterator that queues the next block, and itself again, when its turn comes.

    A chain whose source raises is dead for good, while one whose member raises tries it
    again. Refilling in a member therefore lets a stream outlive Ctrl-C.
    """

    def __init__(
        self, sampler: Any, ready: Sequence[Any], each: Callable[[Any], Iterator[Any]]
    ) -> None:
        self.sampler, self.each = sampler, each
        self.size = FIRST_BLOCK
        self.block = iter(list(ready))
        self.queue: deque[Iterator[float]] = deque([self.block, self])

    def unread(self) -> list[Any]:
        """Return what is left of the block, which is queued again, since reading it uses it up."""
        left = list(self.block)
        if left:
            self.block = iter(left)
            self.queue.appendleft(self.block)
        return left

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> float:
        self.block = self.each(self.sampler.draw(self.size))
        self.size = min(2 * self.size, LAST_BLOCK)
        self.queue.extend([self.block, self])
        raise StopIteration

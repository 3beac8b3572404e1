"""The one way to compile a loop: on its first call, through a cache that is allowed to fail.

Starting numba takes about half a second, and compiling as long again for each kernel. Within
`small_jobs_uncompiled`, a kernel that states its `cost` runs in Python while that is quicker.
"""

import contextlib
import functools
import hashlib
from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, ClassVar, TypeVar, cast, overload

import numpy as np

F = TypeVar("F", bound=Callable[..., Any])

# In microseconds: the longest call worth making in Python, what it takes to start numba, and
# about half of what it takes to compile a byte of Python's code.
ONE_CALL, START, PER_BYTE = 20_000, 300_000, 200
_ALLOCATORS = {"empty", "zeros", "ones", "full", "copy"}
_SPARING = ContextVar("sparing", default=False)


@overload
def kernel(function: F, /) -> F: ...
@overload
def kernel(**options: Any) -> Callable[[F], F]: ...
def kernel(function: Any = None, /, **options: Any) -> Any:
    """Mark a function for `numba.njit`, which gets `nogil` and all `options` but these three.

    `cost` turns the arguments into the microseconds that a call takes uncompiled, and promises
    that it gives the very same result that way. `twin` stands in for it there. A call that costs
    more than `longest` is compiled at once, since it is seldom the last.

    It may call other kernels and use constants, by their bare names, but may not call itself.
    It makes new arrays only by `np.empty`, `np.zeros`, `np.ones`, `np.full` and `copy`.
    """
    return functools.partial(kernel, **options) if function is None else Kernel(function, **options)


@contextlib.contextmanager
def small_jobs_uncompiled() -> Iterator[None]:
    """Let small jobs run uncompiled, for work that is done once."""
    token = _SPARING.set(True)
    try:
        yield
    finally:
        _SPARING.reset(token)


def uncompiled(function: F) -> F:
    """Return a kernel as it runs in Python, with all that it calls."""
    return cast(F, cast(Kernel, function).uncompiled)


def every(count: int) -> Iterable[Any]:
    """Return a `range` of independent turns for a kernel; uncompiled, NumPy takes all at once."""
    return (slice(count),)


def read_only(values: np.ndarray) -> np.ndarray:
    """Give every input one array type, so that a kernel is compiled once."""
    view = np.ascontiguousarray(values).view()
    view.setflags(write=False)
    return view


class Kernel:
    """A function that runs compiled. `uncompiled` runs it, and all that it calls, in Python."""

    _started: ClassVar[bool] = False

    def __init__(
        self,
        function: FunctionType,
        cost: Callable[..., float] | None = None,
        twin: Callable[..., Any] | None = None,
        longest: float = ONE_CALL,
        **options: Any,
    ) -> None:
        functools.update_wrapper(self, function)
        self._function, self._cost, self._twin, self._options = function, cost, twin, options
        self._longest, self._spent, self._in_use = longest, 0.0, False

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        if not self._in_use:
            if self._cost and _SPARING.get() and self._can_wait(self._cost(*arguments)):
                # Compiled code is silent about infinities too.
                with np.errstate(all="ignore"):
                    return self.uncompiled(*arguments, **named)
            self._in_use = Kernel._started = True
        return self.compiled(*arguments, **named)

    def __reduce__(self) -> str:
        return self._function.__qualname__

    def _can_wait(self, cost: float) -> bool:
        """Return whether one more call may run uncompiled."""
        self._spent += cost
        patience = PER_BYTE * self._size + (0 if Kernel._started else START)
        worthwhile = cost < self._longest and self._spent < patience
        return worthwhile and not (Kernel._started and self._stored)

    @functools.cached_property
    def _size(self) -> int:
        callees = self._callees().values()
        return len(self._function.__code__.co_code) + sum(callee._size for callee in callees)

    @functools.cached_property
    def _allocates(self) -> bool:
        callees = self._callees().values()
        return bool(self._names() & _ALLOCATORS) or any(callee._allocates for callee in callees)

    @functools.cached_property
    def uncompiled(self) -> Callable[..., Any]:
        return self._twin or self._linked(lambda callee: callee.uncompiled)

    @functools.cached_property
    def compiled(self) -> Any:
        dispatcher = self._dispatcher()
        # There may be no folder to write to; and under NUMBA_DISABLE_JIT there is no dispatcher.
        with contextlib.suppress(RuntimeError, OSError, AttributeError):
            dispatcher.enable_caching()
            dispatcher._cache = _ForgivingCache(dispatcher._cache)
        return dispatcher

    @functools.cached_property
    def _as_callee(self) -> Any:
        """Return the dispatcher for other kernels to call, which needs no Python wrapper."""
        return self._dispatcher(no_cpython_wrapper=True)

    @functools.cached_property
    def _stored(self) -> bool:
        """Return whether an earlier process has compiled it."""
        with contextlib.suppress(OSError, AttributeError, TypeError):
            return any(Path(self.compiled.stats.cache_path).glob(f"*_{self._digest}*.nbi"))
        return False

    @functools.cached_property
    def _digest(self) -> str:
        import numba

        return hashlib.sha256(f"{numba.__version__} {self._description()}".encode()).hexdigest()[
            :12
        ]

    def _dispatcher(self, **options: Any) -> Any:
        import numba

        function = self._linked(lambda callee: callee._as_callee, every=range)
        # The cache's files take this name. numba itself watches only the kernel's own source
        # file, and would go on with old code after a change to a callee or constant elsewhere.
        function.__qualname__ += f"_{self._digest}"
        options |= {"nogil": True, "no_cfunc_wrapper": True}
        # Counting references to the caller's arrays can take half of the time of a short call.
        # numba turns that off for its own helpers, by an option that it does not promise to keep.
        with contextlib.suppress(AttributeError):
            if numba.core.options.DefaultOptions._nrt:
                options["_nrt"] = self._allocates
        return numba.njit(**self._options, **options)(function)

    def _names(self) -> set[str]:
        return {name for code in _nested(self._function.__code__) for name in code.co_names}

    def _used(self) -> dict[str, Any]:
        """Return the globals that it names."""
        known = self._function.__globals__
        return {name: known[name] for name in sorted(self._names()) if name in known}

    def _callees(self) -> dict[str, "Kernel"]:
        return {name: value for name, value in self._used().items() if isinstance(value, Kernel)}

    def _linked(self, version: Callable[["Kernel"], Any], **names: Any) -> FunctionType:
        """Return a copy of the function that calls the given version of each kernel."""
        own = self._function
        callees = {name: version(v) for name, v in self._callees().items()}
        copy = FunctionType(own.__code__, own.__globals__ | callees | names, None, own.__defaults__)
        return cast(FunctionType, functools.update_wrapper(copy, own))

    def _description(self) -> str:
        """Return text that changes whenever the compiled code would."""
        steps = [
            (code.co_code, code.co_names, [c for c in code.co_consts if type(c) is not CodeType])
            for code in _nested(self._function.__code__)
        ]
        return _describe((steps, self._function.__defaults__, self._options, self._used()))


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _describe(value: Any) -> str:
    """Describe a value as `repr` does, but whole, and the same in every process."""
    if isinstance(value, Kernel):
        return value._description()
    if isinstance(value, dict):
        return _describe(list(value.items()))
    if isinstance(value, set | frozenset):
        return repr(sorted(map(_describe, value)))
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_describe, value))}]"
    if isinstance(value, np.ndarray):
        return repr((value.dtype, value.shape, value.tobytes()))
    if callable(value) or isinstance(value, ModuleType):
        return getattr(value, "__name__", "")
    return repr(value)


class _ForgivingCache:
    """numba's cache, for which whatever cannot be read or written is merely not cached.

    Its methods are private to numba, so their arguments are passed on as they come, and a numba
    that has changed them in any other way runs uncached.
    """

    def __init__(self, cache: Any) -> None:
        self._cache = cache

    def __getattr__(self, name: str) -> Any:
        return getattr(self._cache, name)

    def load_overload(self, *arguments: Any, **named: Any) -> Any:
        try:
            found = self._cache.load_overload(*arguments, **named)
            # The index is written first, so after a failed write it can name another's file.
            return found if found and found.signature.args == tuple(arguments[0]) else None
        except Exception:  # Unpickling a damaged file can raise anything.
            # A damaged index would stop every later save too.
            with contextlib.suppress(Exception):
                self._cache.flush()
            return None

    def save_overload(self, *arguments: Any, **named: Any) -> None:
        with contextlib.suppress(Exception):
            self._cache.save_overload(*arguments, **named)

"""What every model shares: immutable parameters, sampling and saving."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, Self, TypeVar

import numpy as np

from inputmodels._checks import positive
from inputmodels._files import write_atomically
from inputmodels._show import show
from inputmodels._types import Floats, PathLike, Seed
from inputmodels.models.storage import to_json
from inputmodels.models.stream import Sampler, Stream, drawn

T = TypeVar("T")
M = TypeVar("M", bound="Model")
P = TypeVar("P", bound="Parameters")


class Parameters:
    """An immutable set of named arguments, which is saved, pickled and compared by them."""

    unit: str | None = None
    _fields: ClassVar[tuple[str, ...]]
    """The constructor's arguments: what is saved, pickled, compared and shown."""

    def _set(self, **attributes: Any) -> None:
        """Set attributes, from a constructor only."""
        self.__dict__.update(attributes)

    def _memo(self, key: str, compute: Callable[[], T]) -> T:
        """Return something derived from this model, computing it only once."""
        memos = self.__dict__.setdefault("_memos", {})
        if key not in memos:
            memos[key] = compute()
        return memos[key]

    def _arguments(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self._fields}

    def _with(self, **changes: Any) -> Self:
        """Return a copy with some of the constructor's arguments replaced."""
        return type(self)(**self._arguments() | changes)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"Models are immutable; build a new one to change {name}.")

    def __delattr__(self, name: str) -> None:
        raise AttributeError(f"Models are immutable; {name} cannot be deleted.")

    def __reduce__(self) -> tuple[Any, ...]:
        return (
            functools.partial(type(self), **self._arguments()),
            (),
            self.unit and {"unit": self.unit},
        )

    def _key(self) -> tuple[Any, ...]:
        return tuple(map(_hashable, self._arguments().values()))

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __repr__(self) -> str:
        shown = (
            f"{name}={_show(value)}"
            for name, value in self._arguments().items()
            if not _is_blank(value)
        )
        return f"{type(self).__name__}({', '.join(shown)})"


class Model(Parameters, ABC):
    """An immutable random process. Models with equal parameters are equal.

    Attributes
    ----------
    unit : str or None
        The unit of time of the data that it was fitted to, if known. It is saved with the model.
    """

    @abstractmethod
    def mean(self) -> float:
        """Return the long-run mean of the values."""

    @abstractmethod
    def _sampler(self, rng: Seed) -> Sampler:
        """Return a new sequence, in steady state."""

    @abstractmethod
    def _stretched(self, factor: float) -> Self:
        """Return the model whose values are `factor` times as large."""

    def scaled(self, *, mean: float) -> Self:
        """Return the same model with every value multiplied so that the mean is `mean`.

        That may be a change of unit, so the result has none.
        """
        if not 0 < (own := self.mean()) < np.inf:
            raise ValueError(f"A model whose mean is {own:g} cannot be scaled to a mean.")
        return self._stretched(positive("mean", mean) / own)

    def sample(self, size: int, *, rng: Seed = None) -> Floats:
        """Return `size` successive values: the first draws of `stream` for the same `rng`."""
        return drawn(self._sampler(rng).draw, size)

    def stream(self, *, rng: Seed = None) -> Stream:
        """Return an endless sequence in steady state; call it for the next value."""
        return Stream(self._sampler(rng))

    def save(self, path: PathLike) -> None:
        """Write the model as versioned JSON, for `inputmodels.load`."""
        write_atomically(path, to_json(self) + "\n")

    def expression(self, language: str) -> str:
        """Return one line to paste into another tool, which gives a draw at each evaluation.

        Parameters
        ----------
        language : {"random", "numpy", "scipy", "R", "Arena", "Simio", "AnyLogic"}
            In any case. The first three use the names `random`, `rng` (a NumPy `Generator`)
            and `scipy`.

        Returns
        -------
        str

        Raises
        ------
        ValueError
            If the line would lose something, such as correlation or a daily cycle. The message
            names the nearest alternative.

        Examples
        --------
        >>> import inputmodels as im
        >>> im.HyperErlang([1], [3], [0.5]).expression("Arena")
        'ERLA(2, 3)'
        """
        return show("expressions:expression", self, language)


def _hashable(value: Any) -> Any:
    if isinstance(value, dict):
        return frozenset(value.items())
    return tuple(value.ravel().tolist()) if isinstance(value, np.ndarray) else value


def _is_blank(value: Any) -> bool:
    return not (value.size if isinstance(value, np.ndarray) else value)


def _show(value: object) -> str:
    if isinstance(value, tuple) and len(value) > 6:
        return f"<{len(value)} entries>"
    if isinstance(value, np.ndarray):
        if value.size > 40:
            return f"<{' x '.join(map(str, value.shape))} numbers>"
        return f"[{', '.join(map(_show, value))}]"
    return f"{value:.6g}" if isinstance(value, float | np.number) else repr(value)


def stretched(model: M, factor: float) -> M:
    """Return the same model in another unit of time: every value is `factor` times as large."""
    return model._stretched(factor)


def replaced(model: P, **changes: Any) -> P:
    """Return a copy with some of the constructor's arguments replaced."""
    return model._with(**changes)


def arguments_of(model: Parameters) -> dict[str, Any]:
    """Return the constructor's arguments."""
    return model._arguments()


def with_unit(model: M, unit: str | None) -> M:
    """Return the same model, labelled with its unit of time."""
    if unit == model.unit:
        return model
    labelled = object.__new__(type(model))
    vars(labelled).update(vars(model), unit=unit)
    return labelled

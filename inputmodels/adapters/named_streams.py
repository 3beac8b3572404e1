"""Independent random numbers for each part of a simulation, from one seed."""

import hashlib

import numpy as np

from inputmodels._checks import whole
from inputmodels._random import generators
from inputmodels._types import Seed


class NamedStreams:
    """A NumPy generator for each name: ``streams["service"]``.

    What a name yields depends only on `rng`, `replication` and the name itself, in any process.
    So adding a stream, or drawing more from one, disturbs no other. Asking for a name again gives
    the same generator, which goes on where it was.

    Parameters
    ----------
    rng : int, SeedSequence or Generator, optional
        The seed of the whole study. Left out, every instance differs.
    replication : int
        Each replication has its own independent set of streams.

    Examples
    --------
    >>> from inputmodels import HyperErlang
    >>> streams = NamedStreams(rng=42, replication=3)
    >>> service = HyperErlang([1.0], [2], [3.0]).stream(rng=streams["service"])
    >>> urgent = streams["triage"].random() < 0.2
    """

    def __init__(self, *, rng: Seed = None, replication: int = 0) -> None:
        self._replication = whole("replication", replication, 0)
        self._root = generators(rng, 1)[0].bytes(16)
        self._generators: dict[str, np.random.Generator] = {}

    def __getitem__(self, name: str) -> np.random.Generator:
        if not isinstance(name, str):
            raise ValueError(f'A stream is named by a string, such as "server 3", not {name!r}.')
        if name not in self._generators:
            # Python's own hash differs between processes, and spawning depends on the order.
            digest = hashlib.sha256(self._root + f"{self._replication}/{name}".encode()).digest()
            self._generators[name] = np.random.default_rng(int.from_bytes(digest, "little"))
        return self._generators[name]

    def __repr__(self) -> str:
        return f"<NamedStreams of replication {self._replication}: {list(self._generators)}>"

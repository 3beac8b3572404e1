"""Read a trace from a file."""

from typing import Any

import numpy as np

from inputmodels._types import PathLike
from inputmodels.traces.trace import Trace


def read_trace(path: PathLike, column: str | int | None = None, **options: Any) -> Trace:
    """Read a plain or gzipped column of numbers."""
    if column is not None or options:
        raise ValueError("Only a plain column of numbers can be read, with no options.")
    return Trace(np.loadtxt(path, ndmin=1), source=str(path))

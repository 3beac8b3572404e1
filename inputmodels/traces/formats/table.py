"""What every format comes down to: named columns, a sample of rows, and a way to get the rest."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np

from inputmodels.traces.cells.column import Column
from inputmodels.traces.remarks import Remarks, quoted

SAMPLE_ROWS = 300

Record = tuple[int, list[str]]
"""A row's line number and its cells."""

Batch = tuple[np.ndarray, list[np.ndarray]]
"""The line numbers of some rows, and their cells in each column that was asked for."""


@dataclass(frozen=True)
class Hints:
    """What the options tell about a file.

    `words` are the names and labels they mention, which help to find the header, the sheet and
    the code page. `chosen` says whether they name a column, and `dated` one of dates.
    """

    words: list[str]
    chosen: bool
    dated: bool
    decimal: str | None


@dataclass
class Table:
    """A file's columns, of which only those needed are ever read in full.

    `fetch(positions, plain, remarks)` reads them. If `plain`, the first may come back as floats.
    `names` are empty strings where the file has none; `units` holds those that it states apart
    from the names; `delimiter` hints at the decimal mark; `place` is its word for a row.
    """

    names: list[str]
    sample: list[list[str]]
    fetch: Callable[[list[int], bool, Remarks], Batch]
    units: dict[int, str] = field(default_factory=dict)
    delimiter: str = ""
    place: str = "line"

    def head(self, position: int) -> list[str]:
        return [row[position].strip() if position < len(row) else "" for row in self.sample]

    def read(self, positions: list[int], plain: bool, remarks: Remarks) -> dict[int, Column]:
        lines, cells = self.fetch(positions, plain, remarks)
        return {
            position: Column(self.names[position], column, lines, self.place)
            for position, column in zip(positions, cells, strict=True)
        }


class NoValues(ValueError):
    """A file or sheet without a single number or time."""

    def __init__(self, records: Iterable[Record] = ()) -> None:
        cells = ((line, cell) for line, row in list(records)[1:] for cell in row)
        odd = next(((line, cell) for line, cell in cells if re.search(r"\d", cell)), None)
        super().__init__(
            "the file holds no values: no numbers, dates or times were found in it."
            + (f" Line {odd[0]} holds {quoted(odd[1])}; write it as one of these." if odd else "")
        )


def joined(batches: list[Batch]) -> Batch:
    """One batch from many, which are given up on the way to keep memory low."""
    lines = np.concatenate([batch[0] for batch in batches])
    columns = [
        np.empty(len(lines), dtype=np.result_type(*{cells.dtype for cells in parts}))
        for parts in zip(*(batch[1] for batch in batches), strict=True)
    ]
    end = len(lines)
    while batches:
        for column, cells in zip(columns, batches.pop()[1], strict=True):
            column[end - len(cells) : end] = cells
        end -= len(cells)
    return lines, columns

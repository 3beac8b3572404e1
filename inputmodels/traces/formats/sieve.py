"""Which rows below a header are data: not empty rows, repeated headers or totals."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from inputmodels.traces.cells.column import fold, pack
from inputmodels.traces.cells.spellings import is_value
from inputmodels.traces.formats.layout import Layout, is_empty
from inputmodels.traces.formats.table import SAMPLE_ROWS, Batch, Record, Table
from inputmodels.traces.remarks import Remarks, listed, quoted

_TOTALS = (
    *("total", "totals", "subtotal", "sub-total", "grand total", "sum", "summe", "gesamt"),
    *("insgesamt", "zwischensumme", "somme", "totale", "totaal", "suma", "summa", "итого"),
    *("всего", "合计", "合計", "总计", "합계"),
)
_AVERAGES = (
    "mean",
    "average",
    "avg",
    "median",
    "mittelwert",
    "durchschnitt",
    "moyenne",
    "promedio",
)
_OTHERS = ("min", "minimum", "max", "maximum", "count", "n", "sd", "std", "stdev", "variance")
_SUMMARIES = (*_TOTALS, *_AVERAGES, *_OTHERS, "standard deviation")
_LABEL = re.compile(rf"({'|'.join(_SUMMARIES)})(?![^ :=(.])(?: ?\(.*\))?[ :=]*(.*)")
# "Total time" sums up, where "Total knee replacement" is data.
_MEASURES = ("time", "duration", "service", "service time", "wait", "value", "dev")
_ROW_COUNT = re.compile(r"\(\d+ rows?( affected)?\)")
_STARTS = frozenset(word[0] for word in _SUMMARIES) | {"("}


@dataclass
class Sieve:
    """Passes the data rows of one reading of a table, and keeps account of the others."""

    layout: Layout
    width: int
    place: str = "line"
    aligned: bool = False
    empty: list[int] = field(default_factory=list)
    headers: list[int] = field(default_factory=list)
    totals: dict[int, str] = field(default_factory=dict)
    suspects: dict[int, str] = field(default_factory=dict)

    def starts(self) -> list[bytes]:
        """How the first cell of a row that is not data may start."""
        header = self.layout.header[1][:1] if self.layout.header else []
        words = [*_SUMMARIES, "(", *(name.strip() for name in header)]
        return [cased.encode() for word in words for cased in (word, word.title(), word.upper())]

    def batch(self, records: Iterable[Record], positions: list[int]) -> Batch:
        rows = [record for record in records if self.passes(*record)]
        columns = [pack([row[n] if n < len(row) else "" for _, row in rows]) for n in positions]
        return np.array([line for line, _ in rows], dtype=np.int32), columns

    def passes(self, line: int, cells: list[str]) -> bool:
        if not (cells and cells[0][:1].isdigit()) and not self._is_data(line, cells):
            return False
        if len(cells) > self.width and any(cell.strip() for cell in cells[self.width :]):
            fix = "Put text that has spaces in quotes" if self.aligned else "Quote its fields"
            raise ValueError(
                f"{self.place} {line} has {len(cells)} fields where the table has {self.width}, so "
                f"its columns cannot be told apart. {fix}, or remove what is extra."
            )
        if self.aligned and len(cells) < self.width:
            raise ValueError(
                f"line {line} has only {len(cells)} of the {self.width} fields, and spaces do not "
                "show which is missing. Write NA in its place."
            )
        return True

    def _is_data(self, line: int, cells: list[str]) -> bool:
        # A quoted empty string on a line of its own is how a missing value is saved.
        if is_empty(cells) and cells != [""]:
            self.empty.append(line)
            return False
        if self.layout.header and cells == self.layout.header[1]:
            self.headers.append(line)
            return False
        position = next((n for n, cell in enumerate(cells) if cell.strip()), 0)
        label = cells[position].strip()
        if label[:1].casefold() not in _STARTS:
            return True
        match = _LABEL.fullmatch(fold(label))
        if _ROW_COUNT.fullmatch(" ".join(cells).strip()):
            self.totals[line] = " ".join(cells).strip()
        elif match and position in self.layout.forms:
            # In a column of values only a longer remark, such as "max 5", may be a mistyped one.
            if match[1] in _TOTALS or not match[2] or len(cells) > 1 or ":" in label:
                self.totals[line] = label
        elif match and match[1] in _TOTALS and not match[2]:
            self.totals[line] = label
        elif match and (not match[2] or match[2] in _MEASURES):
            self.suspects[line] = match[1]
        return line not in self.totals

    def finish(self, batch: Batch, remarks: Remarks) -> Batch:
        """Take the summary rows off the end, and report all that was left out."""
        lines, columns = batch
        end = len(lines)
        while end and lines[end - 1] in self.suspects:
            end -= 1
        # "Max" may be a name and "average" a rating. They sum up only at the end of the table,
        # if they occur nowhere else and some row is plainly a total or an average.
        last = {int(line): self.suspects.pop(line) for line in lines[end:]}
        words = set(last.values())
        plain = self.totals or words & {*_TOTALS, *_AVERAGES} or len(words) > 1
        if last and plain and words.isdisjoint(self.suspects.values()):
            self.totals |= last
            lines, columns = lines[:end], [cells[:end] for cells in columns]
        if len(lines):
            remarks.leave_out("empty rows", sum(lines[0] < line < lines[-1] for line in self.empty))
        remarks.leave_out("repeated headers", len(self.headers))
        remarks.leave_out("totals and other summary rows", len(self.totals))
        if self.totals:
            rows = (f"{self.place} {n} ({quoted(self.totals[n])})" for n in sorted(self.totals))
            remarks.warnings.append(f"Left out as a total or summary: {listed(rows, 8)}.")
        return lines, columns


def single_row(records: list[Record], place: str, remarks: Remarks) -> Table | None:
    """One row of values and nothing else, turned into a column."""
    rows = [record for record in records if not is_empty(record[1])]
    if len(rows) != 1:
        return None
    line, cells = rows[0][0], [cell for cell in rows[0][1] if cell.strip()]
    if len(cells) < 3 or not all(map(is_value, cells)):
        return None
    remarks.notes.append(f"The values stand side by side on {place} {line}.")
    batch = np.full(len(cells), line), [pack(cells)]
    return Table([""], [[cell] for cell in cells[:SAMPLE_ROWS]], lambda *_: batch, place=place)

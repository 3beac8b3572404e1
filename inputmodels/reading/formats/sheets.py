"""Find the sheets of a workbook that are meant, and read the table on them.

openpyxl gives each cell's format and error, and skips empty space. calamine is several times as
fast and also opens xls, xlsb and ods, but wraps negative times and lays a sheet out in full.
"""

import difflib
import io
import re
import warnings
import zipfile
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time, timedelta
from functools import cache, partial
from itertools import pairwise
from typing import Any

import numpy as np

from inputmodels._messages import refusal
from inputmodels._remarks import Remarks
from inputmodels._words import counted, listed
from inputmodels.cells.column import ROWS_A_SHEET, fold, pack
from inputmodels.cells.numbers import unmistakable
from inputmodels.reading.formats.layout import RowFilter, find_layout, single_row
from inputmodels.reading.formats.source import check_size
from inputmodels.reading.formats.table import SAMPLE_ROWS, Batch, Hints, NoValues, Record, Table

_MOST_CELLS = 1 << 24  # As many as an xls sheet can have.
_LARGE = 2 << 20
_WRAPPED = re.compile(rb"<v>(-0\.|-[\d.]+[Ee]-|0\.99999)")
_TIME_FORMAT = re.compile(
    rb'<xf [^>]*numFmtId="(1[89]|2[01]|4[5-7])"|(?i:formatCode="(\[[^\]]*\])*[^"dy]*:[^"dy]*")'
)

Row = list[tuple[int, Any, str | None]]
"""The position, value and, where it is known, number format of each filled cell."""


@dataclass(frozen=True)
class Sheet:
    name: str
    visible: bool
    rows: Callable[[], Iterator[Row]]


def _sheets_of(content: bytes) -> list[Sheet]:
    if content.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            is_xlsx = "xl/workbook.xml" in archive.namelist()
            careful = is_xlsx and (_needs_formats(archive) or _xlsx_area(archive) > _MOST_CELLS)
            if careful and (sheets := _with_formats(content)):
                return sheets
            if (_xlsx_area if is_xlsx else _ods_area)(archive) > _MOST_CELLS:
                raise ValueError(
                    f"a sheet's size is over the limit of {_MOST_CELLS:,} cells, counted up to its "
                    "last filled row and column. Delete any stray cell far from the table, or "
                    "save it as xlsx or CSV."
                )
    return _without_formats(content)


def _needs_formats(archive: zipfile.ZipFile) -> bool:
    """Return whether the workbook is small, or may have a time that calamine would wrap round."""
    if sum(member.file_size for member in archive.infolist()) < _LARGE:
        return True
    names = archive.namelist()
    if "xl/styles.xml" not in names or not _TIME_FORMAT.search(archive.read("xl/styles.xml")):
        return False
    return any(_WRAPPED.search(archive.read(name)) for name in _xlsx_sheets(archive))


def _xlsx_sheets(archive: zipfile.ZipFile) -> list[str]:
    return [name for name in archive.namelist() if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name)]


def _with_formats(content: bytes) -> list[Sheet]:
    """Read the sheets with openpyxl, or none if it fails, as on some programs' styles."""
    from openpyxl import load_workbook

    def rows(sheet: Any) -> Iterator[Row]:
        sheet.reset_dimensions()  # The stated range is often wrong.
        for row in sheet.iter_rows():
            yield [
                (n, cell.value, cell.number_format if cell.data_type == "d" else None)
                for n, cell in enumerate(row)
                if cell.value is not None
            ]

    try:
        with warnings.catch_warnings(action="ignore"):
            book = load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    except Exception:
        return []
    return [Sheet(s.title, s.sheet_state == "visible", partial(rows, s)) for s in book.worksheets]


def _without_formats(content: bytes) -> list[Sheet]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    def rows(name: str) -> Iterator[Row]:
        sheet = book.get_sheet_by_name(name, load_merged_cells=False)
        for row in sheet.to_python(skip_empty_area=False):
            filled = row.count("") < len(row)
            yield [(n, value, None) for n, value in enumerate(row) if value != ""] if filled else []

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    except CalamineError as error:
        raise _unreadable(error) from error
    return [
        Sheet(sheet.name, sheet.visible == SheetVisibleEnum.Visible, partial(rows, sheet.name))
        for sheet in book.sheets_metadata
    ]


def _unreadable(error: Exception) -> ValueError:
    return ValueError(
        f"it cannot be read as a spreadsheet ({error}). Remove any password, or save it again."
    )


def _xlsx_area(archive: zipfile.ZipFile) -> int:
    """Return the cells that calamine would lay out for the largest sheet."""
    areas = [0]
    for name in _xlsx_sheets(archive):
        cells = re.findall(rb'c r="([A-Z]+)(\d+)"[^>/]*>(?!</c>)', archive.read(name))
        letters = max({letters for letters, _ in cells}, key=lambda x: (len(x), x), default=b"")
        width = sum((letter - 64) * 26**power for power, letter in enumerate(letters[::-1]))
        areas.append(width * int(cells[-1][1]) if cells else 0)
    return max(areas)


def _ods_area(archive: zipfile.ZipFile) -> int:
    content = archive.read("content.xml") if "content.xml" in archive.namelist() else b""
    area = row = column = width = 0
    for tag, rest in re.findall(rb"<table:(table|table-row|table-cell)([\s>/][^<]*)", content):
        repeated = re.search(rb'-repeated="(\d+)"', rest)
        count = int(repeated[1]) if repeated else 1
        if tag == b"table":
            row = width = 0
        elif tag == b"table-row":
            row, column = row + count, 0
        else:
            column += count
            if b"value-type" in rest:
                width = max(width, column)
                area = max(area, row * width)
    return area


_FAR_ROWS, _FAR_COLUMNS, _FEW = 100, 30, 3
_HOUR, _DAY = timedelta(hours=1), timedelta(days=1)


@dataclass
class SheetCells:
    """This holds a sheet's filled cells by row and column, as unambiguous text.

    `typed` has the columns whose times show no seconds, so that 1:10 may have meant 70 seconds.
    `hidden` has, for each column, the rows whose format hides a part, and which.
    """

    texts: dict[int, dict[int, str]] = field(default_factory=dict)
    typed: set[int] = field(default_factory=set)
    hidden: dict[int, dict[int, str]] = field(default_factory=lambda: defaultdict(dict))
    times: Counter[int] = field(default_factory=Counter)

    @classmethod
    def of(cls, rows: Iterable[Row]) -> "SheetCells":
        sheet = cls()
        for line, row in enumerate(rows, 1):
            if cells := {n: sheet._text(line, n, x, form) for n, x, form in row if x != ""}:
                sheet.texts[line] = cells
        for column, parts in sheet.hidden.items():
            dated = [line for line, part in parts.items() if part == "a date"]
            # Among times of day, one that was entered with NOW() is no different.
            for line in dated if len(dated) < sheet.times[column] else ():
                sheet.texts[line][column] = sheet.texts[line][column][11:] or "0:00:00"
        return sheet

    def _text(self, line: int, column: int, value: Any, form: str | None) -> str:
        if isinstance(value, float):
            return unmistakable(repr(value).removesuffix(".0"))
        if not isinstance(value, date | time | timedelta):
            return str(value)
        shown = _shown(form)
        self.times[column] += "d" not in shown
        if isinstance(value, date):
            moment = value if isinstance(value, datetime) else datetime.combine(value, time())
            if (zero := _day_zero(moment, form)) is None:
                if "d" not in shown:
                    self.hidden[column][line] = "a date"
                return str(moment).removesuffix(" 00:00:00")
            value = moment - zero
        padded = isinstance(value, time)
        if isinstance(value, time):
            value = datetime.combine(date.min, value.replace(tzinfo=None)) - datetime.min
        if "[" not in shown and value >= (_DAY if "h" in shown else _HOUR):
            self.hidden[column][line] = "a day" if "h" in shown else "an hour"
        # Spreadsheets give what is typed as 25:30 the format [h]:mm:ss.
        if form is None or "s" not in shown or ("[" in shown and value >= _DAY):
            self.typed.add(column)
        minutes, rest = divmod(abs(value), timedelta(minutes=1))
        sign = "-" if value < timedelta(0) else ""
        text = f"{sign}{minutes // 60:0{1 + padded}}:{minutes % 60:02}:{rest.seconds:02}"
        # Under mm:ss a whole minute is just that, which the fraction makes plain.
        return f"{text}.{rest.microseconds:06}" if rest.microseconds or "h" not in shown else text

    def records(self, remarks: Remarks) -> tuple[list[Record], range]:
        """Return the rows of the table, and the columns that it stands in."""
        self._leave_out_strays(remarks)
        used = {n for cells in self.texts.values() for n in cells}
        columns = range(min(used, default=0), max(used, default=-1) + 1)
        check_size(32 * len(self.texts) * len(columns))
        records: list[Record] = []
        for line in range(min(self.texts, default=1), max(self.texts, default=0) + 1):
            cells = self.texts.get(line, {})
            if len(cells) == 1 and re.match("#+ ", cells.get(columns[0], "")):
                remarks.leave_out("comment lines", 1)
            else:
                records.append((line, [cells.get(n, "") for n in columns] if cells else []))
        return records, columns

    def _leave_out_strays(self, remarks: Remarks) -> None:
        last_row = _last_near({line: len(row) for line, row in self.texts.items()}, _FAR_ROWS)
        last = _last_near(Counter(n for row in self.texts.values() for n in row), _FAR_COLUMNS)
        strays = [(line, n) for line, row in self.texts.items() for n in row if n > last]
        strays += [(r, n) for r in self.texts if r > last_row for n in self.texts[r] if n <= last]
        for line, column in strays:
            del self.texts[line][column]
            if not self.texts[line]:
                del self.texts[line]
        if strays:
            remarks.leave_out("stray cells", len(strays))
            where = listed(f"row {line}, column {n + 1}" for line, n in strays)
            remarks.warnings.append(
                f"Left out {counted(len(strays), 'cell')} far from the table: {where}."
            )

    def warn_of_hidden(self, column: int, remarks: Remarks) -> None:
        """Warn where a format hides something in a few cells; in all, it was chosen so."""
        if 0 < 2 * len(parts := self.hidden.get(column, {})) <= self.times[column]:
            line, part = next(iter(parts.items()))
            fate = "dropped, as the others have none" if part == "a date" else "kept"
            remarks.warnings.append(
                f"The format of {counted(len(parts), 'cell')} hides {part}, first in row {line}, "
                f"which was read as {self.texts[line][column]}. The hidden part was {fate}."
            )


@cache
def _shown(form: str | None) -> str:
    """Return a number format's letters, with "d" for a date and "[" for hours past 24."""
    if form is None:
        return "d[hms"
    form = re.sub(r'"[^"]*"|\\.|\[(?![hms]+\])[^\]]*\]|am/pm', "", form.lower())
    return form + "d" * ("y" in form or not re.search("[hs]", form))


def _day_zero(moment: datetime, form: str | None) -> datetime | None:
    """Return the spreadsheet's day 0, if `moment` is only a time below 0 or of a day or more."""
    undated = "d" not in _shown(form)
    if datetime(1899, 12, 31) <= moment < datetime(1900, 3, 1):  # It counts a 29 February.
        return datetime(1899, 12, 31)
    if moment.year == 1899 or (undated and moment.year < 1903):
        return datetime(1899, 12, 30)
    early = undated or (form is None and (moment.year, moment.month) == (1904, 1))
    return datetime(1904, 1, 1) if early and moment.year < 1907 else None


def _last_near(counts: dict[int, int], far: int) -> int:
    """Return the last row or column, not counting a few cells that lie `far` beyond many others."""
    places, total, beyond = sorted(counts, reverse=True), sum(counts.values()), 0
    last = places[0] if places else 0
    for place, before in pairwise(places):
        if (beyond := beyond + counts[place]) > _FEW or 2 * beyond > total:
            break
        last = before if place - before > far else last
    return last


_Found = dict[str, tuple[Table, Remarks]]


def sheet_table(content: bytes, hints: Hints, remarks: Remarks) -> Table:
    """Return the table on the sheets that were asked for, or on the one sheet that can be meant."""
    sheets = _sheets_of(content)
    if hints.sheets not in ((), ("*",)):
        chosen = {sheet.name: sheet for sheet in (_choose(sheets, key) for key in hints.sheets)}
        found = _tables(list(chosen.values()), hints)
        if found and (empty := chosen.keys() - found.keys()):
            remarks.warnings.append(f"No values were found on {listed(map(repr, sorted(empty)))}.")
    else:
        found = _candidate_sheets(
            _tables([sheet for sheet in sheets if sheet.visible], hints)
            or _tables([sheet for sheet in sheets if not sheet.visible], hints),
            hints,
        )
        if len(found) > 1 and not hints.sheets:
            raise refusal(
                "several sheets hold data: {}. Choose with `sheet`, which also takes a list, or "
                '"*" for all of these.',
                listed(map(repr, found)),
            )
        if others := [sheet.name for sheet in sheets if sheet.name not in found]:
            remarks.notes.append(f"Sheets that were passed over: {listed(map(repr, others))}.")
    if not found:
        raise NoValues
    remarks.notes.insert(0, f"Sheet {listed(map(repr, found))} of a spreadsheet.")
    for name, (_, own) in found.items():
        remarks.extend(_on_sheet(own, name) if len(found) > 1 else own)
    tables = {name: table for name, (table, _) in found.items()}
    return _one_after_another(tables) if len(tables) > 1 else tables.popitem()[1]


def _choose(sheets: list[Sheet], key: str | int) -> Sheet:
    names = [sheet.name for sheet in sheets]
    if isinstance(key, str) and fold(key) in map(fold, names):
        return sheets[list(map(fold, names)).index(fold(key))]
    if str(key).isdecimal() and int(key) < len(names):
        return sheets[int(key)]
    close = difflib.get_close_matches(str(key), names, 1)
    raise refusal(
        "there is no sheet {!r}. {}`sheet` takes a position from 0 or one of {}.",
        key,
        f"Did you mean {close[0]!r}? " if close else "",
        listed(map(repr, names)),
    )


def _tables(sheets: list[Sheet], hints: Hints) -> _Found:
    found: _Found = {}
    for sheet in sheets:
        try:
            cells, own = SheetCells.of(sheet.rows()), Remarks()
        except Exception as error:  # Damage inside a sheet shows in many ways.
            raise _unreadable(error) from error
        try:
            found[sheet.name] = _table(cells, hints, own), own
        except NoValues:
            continue
    return found


def _candidate_sheets(found: _Found, hints: Hints) -> _Found:
    """Pass over sheets without the columns asked for, and notes that happen to hold a date."""
    asked = set(map(fold, hints.words))
    headers = [table.names for table, _ in found.values() if len(table.sample) > 2]
    merit = {
        name: (len(asked.intersection(map(fold, table.names))), table.names in headers)
        for name, (table, _) in found.items()
    }
    return {name: found[name] for name in found if merit[name] == max(merit.values())}


def _table(cells: SheetCells, hints: Hints, remarks: Remarks) -> Table:
    # Positions count from the table's own first column, wherever on the sheet it stands.
    records, columns = cells.records(remarks)
    if table := single_row(records, "row", remarks):
        return table
    layout = find_layout(records[:SAMPLE_ROWS], hints)
    layout.describe("row", remarks)
    body, width = records[layout.start :], len(columns)

    def fetch(positions: list[int], _: int, remarks: Remarks) -> Batch:
        for position in positions:
            cells.warn_of_hidden(columns[position], remarks)
        row_filter = RowFilter(layout, width, "row")
        return row_filter.finish(row_filter.batch(body, positions), remarks)

    row_filter = RowFilter(layout, width, "row")
    sample = [row for line, row in body[:SAMPLE_ROWS] if row_filter.passes(line, row)]
    table = layout.named(Table(layout.header[1] if layout.header else [""] * width, sample, fetch))
    return replace(table, place="row", typed={n - columns[0] for n in cells.typed})


def _on_sheet(remarks: Remarks, name: str) -> Remarks:
    return replace(remarks, warnings=[f"Sheet {name!r}: " + text for text in remarks.warnings])


def _one_after_another(tables: dict[str, Table]) -> Table:
    """Concatenate sheets by the first one's columns, and add a last column called sheet."""
    first = next(iter(tables.values()))
    width = len(first.names)
    places = {name: _same_columns(first, table) for name, table in tables.items()}

    def fetch(positions: list[int], _: int, remarks: Remarks) -> Batch:
        parts = []
        for index, (name, table) in enumerate(tables.items()):
            wanted, own = [n for n in positions if n < width], Remarks()
            if absent := [first.names[n] or n for n in wanted if n not in places[name]]:
                raise ValueError(
                    f"sheet {name!r} has no column {absent[0]!r}. Name it as on the first sheet, "
                    "or leave the sheet out."
                )
            lines, columns = table.fetch([places[name][n] for n in wanted], 0, own)
            cells = dict(zip(wanted, columns, strict=True)) | {width: pack([name] * len(lines))}
            start = index * ROWS_A_SHEET
            parts.append([lines.astype(np.int64) + start, *(cells[n] for n in positions)])
            remarks.extend(_on_sheet(own, name))
            remarks.apart |= {line + start: named for line, named in own.apart.items()}
        lines, *columns = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
        return lines, columns

    sample: list[list[str]] = []
    for name, table in tables.items():
        blank = [""] * len(table.sample)
        heads = [table.head(places[name][n]) if n in places[name] else blank for n in range(width)]
        sample += [[*row, name] for row in zip(*heads, strict=True)]
    return replace(
        first,
        names=[*first.names, "sheet"],
        sample=sample[:SAMPLE_ROWS],
        fetch=fetch,
        sheets=tuple(tables),
    )


def _same_columns(first: Table, other: Table) -> dict[int, int]:
    """Map positions in `first` to those in `other`, by name or else by position."""
    ours, theirs = list(map(fold, first.names)), list(map(fold, other.names))
    return {
        n: theirs.index(name) if name and theirs.count(name) == 1 else n
        for n, name in enumerate(ours)
        if (name and theirs.count(name) == 1)
        or theirs[n : n + 1] == [name]
        or (n < len(theirs) and not any(theirs))
    }

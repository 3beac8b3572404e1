"""CSV, TSV and space-aligned text."""

import io
import re
from collections import Counter
from dataclasses import replace
from itertools import islice, pairwise

from inputmodels.traces.cells.spellings import is_value
from inputmodels.traces.formats.body import Body, lines_of, records_from
from inputmodels.traces.formats.dialects import SPACES, WHOLE_LINE, Dialect, sniff
from inputmodels.traces.formats.layout import Layout, find_layout
from inputmodels.traces.formats.sieve import single_row
from inputmodels.traces.formats.table import SAMPLE_ROWS, Record, Table
from inputmodels.traces.remarks import Remarks


def delimited_table(content: bytes, wanted: list[str], chosen: bool, remarks: Remarks) -> Table:
    """The table in `content`. `chosen` says whether the user named a column."""
    lines = _head(content)
    if declared := re.fullmatch(r'"?sep=([ -~\t])"?[,;\s]*', lines[0], re.IGNORECASE):
        lines[0], dialect = "", Dialect(declared[1])
    else:
        dialect = _settle(sniff(lines), lines, chosen, remarks)
    comments: list[Record] = []
    records = list(
        islice(records_from(content, 2 if declared else 1, dialect, comments), len(lines))
    )
    remarks.notes.append(str(dialect))
    if table := single_row(records, "line", remarks):
        return replace(table, delimiter=dialect.delimiter)
    layout = find_layout(records, wanted)
    body = [record for record in records[layout.start :] if any(map(is_value, record[1]))]
    widths = Counter(len(cells) for _, cells in body)
    width = widths.most_common(1)[0][0] if body else 1
    first = records[layout.start][0] if layout.start < len(records) else len(lines) + 1
    layout = _commented_header(layout, dialect, [c for c in comments if c[0] < first], width)
    names = [""] * width
    if layout.header:
        line, names = layout.header
        if line <= len(lines) and not dialect.is_comment(lines[line - 1]):
            dialect = dialect.under(lines[line - 1], width).under(
                lines[line - 1], max(widths or [1])
            )
        if dialect.spans:
            names = [lines[line - 1][start:end].strip('"') for start, end in dialect.spans]
        # R and pandas write no name above their row labels.
        if len(names) == width - 1 and dialect.delimiter != "," and _counts_rows(body):
            names = ["", *names]
    elif dialect.delimiter != SPACES:
        names = [""] * max(widths)
    layout.describe("line", remarks)
    remarks.leave_out("comment lines", sum(line < first for line, _ in comments))
    reader = Body(content, dialect, layout, len(names), first)
    names = [name.strip() for name in names]
    return Table(names, reader.sample(), reader.fetch, layout.units, dialect.delimiter)


def _head(content: bytes) -> list[str]:
    """The first lines, up to a sample's worth that have digits and are no comments."""
    lines, found, size = [], 0, 0
    for line in islice(lines_of(io.BytesIO(content)), 100_000):
        lines.append(line)
        found += bool(re.match(r"(?![#%]\s).*\d", line))
        if found >= SAMPLE_ROWS or (found > 3 and (size := size + len(line)) > 1 << 18):
            break
    return lines or [""]


def _settle(tied: list[Dialect], lines: list[str], chosen: bool, remarks: Remarks) -> Dialect:
    """Choose between two columns and one with decimal commas, where 12,5 could be either."""
    if tied[0].delimiter != "," or Dialect(WHOLE_LINE) not in tied:
        return tied[0]
    rows = [row for row in tied[0].records(lines, 1, []) if any(map(is_value, row[1]))]
    if _counts_rows(rows):
        return tied[0]
    if any(re.match(r"0\d", cells[-1]) for _, cells in rows):
        return Dialect(WHOLE_LINE)
    line = rows[0][0]
    doubt = f"line {line} holds {lines[line - 1]!r}, which is one number with a comma in it or two"
    if not chosen:
        raise ValueError(
            f"{doubt} columns. For one number, put a name on a line above it; for two columns, "
            "choose one with `column`."
        )
    remarks.warnings.append(f"In the file, {doubt} columns. It was read as two columns.")
    return tied[0]


def _counts_rows(rows: list[Record]) -> bool:
    firsts = [cells[0].strip() for _, cells in rows]
    if len(firsts) < 2 or not all(first.isdecimal() for first in firsts):
        return False
    return int(firsts[0]) <= 1 and all(int(b) == int(a) + 1 for a, b in pairwise(firsts))


def _commented_header(
    layout: Layout, dialect: Dialect, comments: list[Record], width: int
) -> Layout:
    """Names in a comment, as numpy.savetxt writes them, serve if there are no others."""
    for line, (text,) in reversed([] if layout.header else comments[-3:]):
        bare = re.sub(r"^[#%/; ]+(Fields: *)?(?![,;|\t])", "", text)
        if "```" in text or bare.count('"') % 2:
            continue
        names = next(replace(dialect, comments=()).records([bare], line, []))[1]
        prose = width == 1 and not re.fullmatch(r"\w+( ?[(\[]\w+[)\]])?", bare.strip())
        if len(names) == width and not prose and not any(map(is_value, names)):
            return replace(layout, header=(line, names))
    return layout

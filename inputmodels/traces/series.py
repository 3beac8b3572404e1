"""The selected rows of a table to durations, or to the moments whose gaps are wanted."""

import re
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from inputmodels._types import Floats, Ints
from inputmodels.traces import kinds
from inputmodels.traces.arrivals import Moments, gap_fields
from inputmodels.traces.cells.column import Column
from inputmodels.traces.cells.numbers import decimal_mark, exact_ticks, read_numbers
from inputmodels.traces.cells.packed import day_numbers, packed_dates
from inputmodels.traces.cells.times import Times, date_order, read_times
from inputmodels.traces.midnight import unwrap
from inputmodels.traces.remarks import Remarks
from inputmodels.traces.rows import Rows, form_of_column
from inputmodels.traces.units import DAY, HOUR, NANOSECONDS


@dataclass
class Series:
    """Gives meaning to the `rows`. Each public method returns the arguments of a Trace."""

    rows: Rows
    kind: str | None
    unit: str | None
    dayfirst: bool | None
    remarks: Remarks

    def fields(self) -> dict[str, Any]:
        rows = self.rows
        if rows.end is not None:
            return self._between(rows.main, rows.end)
        if (form := form_of_column(rows.main)) == "number":
            return self._of_numbers(rows.main)
        times = self._times(rows.main, form)
        if times.form == "dates":
            if self.kind == "durations":
                raise ValueError(
                    f"{rows.main.cite(0)}, a date and not a duration. Leave `kind` out to get the "
                    "gaps, or name the column of end times with `end`."
                )
            if rows.date is not None:
                raise ValueError(f"{rows.main.cite(0)}, which has its own date. Leave `date` out.")
            return self._gaps(Moments.of_dates(times))
        if rows.date is not None:
            return self._of_clock(times)
        kind = self.kind or kinds.kind_of_clock(times, rows.main.name, self.remarks)
        return self._of_clock(times) if kind == "timestamps" else self._of_lengths(times)

    def _times(self, column: Column, form: str) -> Times:
        if form != "dates":
            return read_times(column, form)
        return read_times(
            column, form, date_order(self.rows.unfiltered, self.dayfirst, self.remarks)
        )

    def _numbers(self, column: Column) -> tuple[Floats, str]:
        rows = self.rows
        mark = decimal_mark(column, rows.unfiltered + rows.heads, rows.delimiter, self.remarks)
        values = read_numbers(column, mark)
        if not (np.isfinite(values.min()) and np.isfinite(values.max())):
            raise ValueError(
                f"{column.cite(int(np.isfinite(values).argmin()))}, which is infinite. Correct it, "
                "or pass it as `missing` to leave such rows out."
            )
        return values, mark

    def _of_numbers(self, column: Column) -> dict[str, Any]:
        values, mark = self._numbers(column)
        if self.rows.date is not None:
            raise ValueError(
                f"{column.cite(0)}, but `date` goes with clock times such as 8:30:00. To take gaps "
                "within each day, give the dates as `by`."
            )
        if self.kind != "durations" and (dates := packed_dates(values, column.name)) is not None:
            self.remarks.notes.append("The numbers are dates written without separators.")
            return self._gaps(Moments(dates, "dates"))
        if self.kind != "timestamps":
            values = self._without_sum(values)
        if (self.kind or kinds.kind_of_numbers(values, column.name, self.remarks)) == "timestamps":
            return self._gaps(self._number_moments(column, mark, values))
        return self._durations(Moments(values, "numbers", self.rows.unit, Fraction(1)))

    def _number_moments(self, column: Column, mark: str, values: Floats) -> Moments:
        ticks, places = exact_ticks(column, mark, values)
        epoch = kinds.epoch_unit(values, column.name)
        if epoch is None or self.rows.unit not in (None, epoch):
            kinds.warn_of_disguise(values, self.remarks)
            return Moments(ticks, "numbers", self.rows.unit, Fraction(10**places))
        self.remarks.notes.append(f"The numbers are Unix times in {epoch}, so the clock is UTC.")
        length = NANOSECONDS[epoch]
        if ticks.dtype.kind == "f":
            whole = np.floor(ticks)
            ticks = whole.astype(np.int64) * length + np.rint((ticks - whole) * length).astype(
                np.int64
            )
        else:
            ticks = (
                ticks * (length // 10**places)
                if length >= 10**places
                else ticks // (10**places // length)
            )
        return Moments(ticks, "dates").into(epoch)

    def _of_clock(self, times: Times) -> dict[str, Any]:
        column, date, ticks = self.rows.main, self.rows.date, times.nanoseconds
        if date is not None:
            return self._gaps(
                Moments.of_dates(replace(times, nanoseconds=ticks + self._days(date)))
            )
        two_part = times.form == "clock" and not times.parts & {"sec", "half"}
        if two_part and (ticks.max() > DAY or "fraction" in times.parts or _says(column, "m+:ss")):
            self.remarks.notes.append("Times such as 3:05 are minutes and seconds on a stopwatch.")
            return self._gaps(
                Moments(read_times(column, "clock", minutes_first=True).nanoseconds, "numbers")
            )
        if times.form == "length" or ticks.max() > DAY:
            return self._gaps(Moments(ticks, "numbers"))
        if two_part and ticks[0] < HOUR and not _says(column, "h+:mm"):
            self.remarks.warnings.append(
                f"Times such as {column.text(len(column) - 1)} were read as hours and minutes. If "
                "they are minutes and seconds, put (mm:ss) in the column's name."
            )
        twelve_hour = "half" not in times.parts and HOUR <= ticks.min() <= ticks.max() < 13 * HOUR
        if times.offsets is not None:
            ticks = ticks - (times.offsets - times.offsets[0]).astype(np.int64) * (HOUR // 60)
        groups = self.rows.groups if self.rows.groups is not None else np.zeros(len(ticks), int)
        for rows in np.split(
            np.argsort(groups, kind="stable"), np.cumsum(np.bincount(groups))[:-1]
        ):
            ticks[rows] = unwrap(ticks[rows], column[rows], twelve_hour, self.remarks)
        return self._gaps(Moments(ticks, "time of day"))

    def _days(self, date: Column) -> Ints:
        """The midnight that starts each row's date."""
        if form_of_column(date) == "number":
            return day_numbers(read_numbers(date, "."), date) * DAY
        return self._times(date, "dates").nanoseconds // DAY * DAY

    def _of_lengths(self, times: Times) -> dict[str, Any]:
        column = self.rows.main
        if "half" in times.parts:
            raise ValueError(f"{column.cite(0)}, a time of day. Set `kind` to timestamps.")
        if times.form == "clock" and not _says(column, "h+:mm(?!:)"):
            stated = "sec" in times.parts or "fraction" in times.parts or _says(column, "m+:ss")
            if stated or self.rows.unit != "h":
                times = read_times(column, "clock", minutes_first=True)
            if not stated and self.rows.unit not in ("h", "min", "s"):
                self.remarks.warnings.append(
                    f"Durations such as {column.text(0)} were read as minutes and seconds. If they "
                    "are hours and minutes, put (h:mm) in the column's name."
                )
        return self._durations(Moments(self._without_sum(times.nanoseconds), "numbers"))

    def _between(self, start: Column, end: Column) -> dict[str, Any]:
        """The durations from each start to its end."""
        forms = form_of_column(start), form_of_column(end)
        both = Column(start.name, _stacked(start, end), np.tile(start.lines, 2), start.place)
        if forms == ("number", "number"):
            values = np.concatenate([self._numbers(start)[0], self._numbers(end)[0]])
            if (dates := packed_dates(values, start.name)) is not None:
                moments = Moments(dates, "dates")
            else:
                moments = self._number_moments(both, self._numbers(start)[1], values)
            first, last = np.split(moments.ticks, 2)
            lengths = last - first
        elif "number" in forms or forms == ("clock", "dates"):
            raise ValueError(
                f"{start.cite(0)} but {end.cite(0)}. `end` must be a time like its start."
            )
        else:
            begun, ended = self._times(start, forms[0]), self._times(end, forms[1])
            if forms[1] == "dates" and (begun.offsets is None) != (ended.offsets is None):
                raise ValueError(
                    f"{start.cite(0)} but {end.cite(0)}. Give both a time zone, or neither."
                )
            moments = Moments.of_dates(begun)
            zoned = begun.offsets is not None and ended.offsets is not None
            lengths = (
                Moments.of_dates(ended).ticks - moments.ticks
                if zoned
                else ended.nanoseconds - begun.nanoseconds
            )
            if ended.form == "clock":
                lengths = self._overnight(
                    lengths + (begun.nanoseconds // DAY * DAY if forms[0] == "dates" else 0)
                )
        if (lengths < 0).any():
            row = int(np.argmax(lengths < 0))
            raise ValueError(
                f"{end.cite(row)}, which is before its start {start.text(row)!r}. Correct it, or "
                "leave the row out with `where` or `missing`."
            )
        return self._durations(replace(moments, ticks=lengths))

    def _overnight(self, lengths: Ints) -> Ints:
        """An end more than 12 hours before its start is on the next day."""
        if (late := lengths <= -DAY // 2).any():
            first = self.rows.main.where(int(late.argmax()))
            self.remarks.notes.append(f"Some rows end after midnight, the first on {first}.")
        return lengths + DAY * late

    def _without_sum(self, values: np.ndarray) -> np.ndarray:
        """Leave out a last row that has no label but is the sum of all the others."""
        rest, last = values[:-1], values[-1]
        if len(rest) < 3 or last <= rest.max() or not np.isclose(rest.sum(), last, 1e-9, 0):
            return values
        finding = f"{self.rows.main.cite(len(rest))}, the sum of all the values above it."
        # Among a few small whole numbers this happens by chance.
        if len(np.unique(rest[:1000])) < 5 and last < 30 and not (rest % 1).any():
            self.remarks.warnings.append(f"Kept, though it may be a total: {finding}")
            return values
        self.remarks.warnings.append(f"Left out as a total: {finding}")
        self.remarks.leave_out("totals and other summary rows", 1)
        return rest

    def _durations(self, lengths: Moments) -> dict[str, Any]:
        if lengths.ticks.min() < 0:
            raise ValueError(
                f"{self.rows.main.cite(int(np.argmax(lengths.ticks < 0)))}, a negative duration. "
                "Correct it, or pass it as `missing` if it stands for no value."
            )
        if self.rows.groups is not None:
            self.remarks.warnings.append(
                "`by` had no effect, as the values were read as durations; see `kind`."
            )
        lengths = self._converted(lengths)
        values = lengths.ticks
        if lengths.per_unit != 1 or values.dtype.kind != "f":
            values = lengths.lengths(values)
        values.flags.writeable = False
        return {"values": values, "unit": lengths.unit}

    def _gaps(self, moments: Moments) -> dict[str, Any]:
        moments = self._converted(moments)
        return gap_fields(moments, self.rows.groups, self.rows.main.where, self.remarks)

    def _converted(self, moments: Moments) -> Moments:
        if self.unit and not moments.unit:
            self.remarks.notes.append(f"The numbers state no unit, and were taken as {self.unit}.")
        elif self.unit and self.unit != moments.unit:
            self.remarks.notes.append(f"Converted from {moments.unit} to {self.unit}.")
        return moments.into(self.unit)


def _says(column: Column, pattern: str) -> bool:
    return bool(re.search(rf"(?i)(?<![\w:]){pattern}", column.name))


def _stacked(start: Column, end: Column) -> np.ndarray:
    return np.concatenate([start.cells, end.cells])

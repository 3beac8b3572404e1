"""Dates that are written as one number: 990201, 20240131083000, or a spreadsheet's day count."""

import re

import numpy as np

from inputmodels._types import Floats, Ints
from inputmodels.traces.cells.column import Column
from inputmodels.traces.cells.times import calendar_days, full_year
from inputmodels.traces.units import DAY, SECOND

_SPREADSHEET_1970 = 25_569


def _calendar(numbers: Ints) -> tuple[Ints, np.ndarray]:
    """YYMMDD or YYYYMMDD as days since 1970, and which of them are dates."""
    year = numbers // 10_000
    year = np.where((year >= 0) & (year < 100), full_year(year), year)
    return calendar_days(year, numbers // 100 % 100, numbers % 100)


def day_numbers(values: Floats, column: Column) -> Ints:
    """The numbers in the `date` column as days since 1970."""
    numbers = np.clip(values, -1, 1e9).astype(np.int64)
    days, valid = _calendar(numbers)
    # 50201 is February 2005 without its leading zero; day counts that high lie in the future.
    if numbers.min() >= 30_000 and numbers.max() < 50_000:
        if not valid.all():
            return numbers - _SPREADSHEET_1970
        if len(column.text(0)) < 6 and np.ptp(days) != np.ptp(numbers):
            raise ValueError(
                f"{column.cite(0)}, which is YYMMDD without its leading zero or a spreadsheet's "
                "day number. Write the dates with four-digit years."
            )
    if not valid.all():
        raise ValueError(
            f"{column.cite(int(valid.argmin()))}, which is no date of the form YYMMDD or "
            "YYYYMMDD. Correct it; or if it merely names the day, give the column as `by`."
        )
    return days


def packed_dates(values: Floats, name: str) -> Ints | None:
    """Nanoseconds since 1970 if all the numbers are YYYYMMDD, with or without hhmm and ss."""
    digits = len(f"{values[0]:.0f}")
    named = bool(re.search("(?i)date|datum|day", name))
    if not (
        digits in (12, 14)
        or (digits == 8 and (named or len(values) > 3))
        or (digits == 6 and named)
    ):
        return None
    if values.min() < 10 ** (digits - 1) or values.max() >= 10**digits or (values % 1).any():
        return None
    numbers = values.astype(np.int64) * 10 ** (14 - max(digits, 8))
    days, valid = _calendar(numbers // 10**6)
    hour, minute, second = numbers // 10_000 % 100, numbers // 100 % 100, numbers % 100
    # From 1900 to 2069, which leaves out Unix times in microseconds or milliseconds.
    if not (
        valid & (abs(days - 5_500) < 31_100) & (hour < 24) & (minute < 60) & (second < 60)
    ).all():
        return None
    return days * DAY + (hour * 3600 + minute * 60 + second) * SECOND

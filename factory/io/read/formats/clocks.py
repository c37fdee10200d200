"""Dates and times of day that a table gives as numbers in columns of their own."""

import calendar
import re
from collections.abc import Callable
from datetime import date

import numpy as np

from factory.core.arrays import Float64
from factory.io.read.formats.columns import TableColumn, is_outage_code, number_of
from factory.io.read.formats.dates import full_year, month_of, split_zone
from factory.io.read.formats.variables import FormatError
from factory.io.read.formats.zones import EPOCH

CLOCK = re.compile(r"(\d\d?)[:h](\d\d)(?::(\d\d(?:[.,]\d+)?))?(?: ?(?:h|uhr))?", re.IGNORECASE)
_HALF_DAY = re.compile(r"(.*?) ?([ap])m", re.IGNORECASE)
# A workbook keeps a time of day as a time on its day 0, and 24:00 as its day 1.
_WORKBOOK_DAYS = {"1899-12-30T": "", "1899-12-31T": "", "1900-01-01T00": "24"}


def from_year_month_day(year: TableColumn, month: TableColumn, day: TableColumn) -> Float64:
    """Seconds since 1970; NaN where a part is missing."""
    parts = (
        _each(year, "a year", _year),
        _each(month, "a month", lambda cell: month_of(cell) or _whole(cell, 1, 12)),
        _each(day, "a day of the month", lambda cell: _whole(cell, 1, 31)),
    )
    seconds = np.full(len(year.cells), np.nan)
    for row in np.flatnonzero(np.isfinite(sum(parts))).tolist():
        try:
            seconds[row] = (date(*(int(part[row]) for part in parts)) - EPOCH.date()).days * 86400
        except ValueError:
            cells = ", ".join(repr(column.cells[row]) for column in (year, month, day))
            raise FormatError(f"line {year.lines[row]}: {cells} is not a date.") from None
    return seconds


def from_day_of_year(year: TableColumn, day: TableColumn) -> Float64:
    """Seconds since 1970, where 1 is 1 January and 1.5 its noon."""
    years = _each(year, "a year", _year)
    days = _each(day, "a day of the year, from 1", lambda cell: _between(cell, 1, 367))
    seconds = np.full(years.size, np.nan)
    for row in np.flatnonzero(np.isfinite(years + days)).tolist():
        number = int(years[row])
        if days[row] > 366 + calendar.isleap(number) or (
            days[row] == 366 + calendar.isleap(number) and not (days % 1 > 0).any()
        ):
            raise FormatError(f"line {day.lines[row]}: {number} has no day {day.cells[row]}.")
        start = (date(number, 1, 1) - EPOCH.date()).days
        seconds[row] = round((start + days[row] - 1) * 86400)
    return seconds


def time_of_day(clock: TableColumn, part: str | None, half_day: TableColumn | None) -> Float64:
    """Seconds since midnight, of 06:30, 6:30 PM, 630 or 6.5. `part` is what the heading names."""
    digits = _digits_of(clock, part)
    seconds = _each(clock, "a time of day", lambda cell: _seconds(cell, digits))
    if half_day is None:
        return seconds
    if (wrong := np.flatnonzero(seconds >= 13 * 3600)).size:
        line, cell = clock.lines[wrong[0]], clock.cells[wrong[0]]
        raise FormatError(f"line {line}: {cell!r} is not a time of a 12-hour clock.")
    afternoon = _each(half_day, "AM or PM", lambda cell: cell[0] in "pP")
    return seconds % 43200 + afternoon * 43200


def sixtieths(column: TableColumn, part: str) -> Float64:
    """The minutes or the seconds of a column."""
    return _each(column, f"a {part}", lambda cell: _between(cell, 0, 60))


def _digits_of(clock: TableColumn, part: str | None) -> int:
    """How many digits a column's whole numbers stand for: 2 (hours), 4 (HHMM) or 6 (HHMMSS)."""
    cells = [c for c in clock.filled if number_of(c) is not None and not _is_fill(c)]
    numbers = np.array([number_of(cell) for cell in cells], float)
    if (fractions := np.flatnonzero(numbers % 1 > 0)).size:
        could_be_minutes = all(re.fullmatch(r"\d\d?[.,][0-5]\d", cell) for cell in cells)
        could_be_minutes |= bool(np.isin(np.round(numbers % 1, 6), (0, 0.15, 0.3, 0.45)).all())
        if could_be_minutes or (part != "hour" and numbers.max() <= 1):
            cell = cells[fractions[0]]
            raise FormatError(
                f"line {clock.lines[clock.cells.index(cell)]}: {cell!r} in {clock.called} could "
                "be decimal hours, or hours and minutes, or part of a day. Write it as in 06:30."
            )
        return 2
    longest = max((len(re.split(r"[.,]", cell)[0]) for cell in cells), default=0)
    if longest > 4:
        return 6
    return 4 if longest > 2 or part == "hhmm" or (part != "hour" and (numbers > 24).any()) else 2


def _seconds(cell: str, digits: int) -> float:
    if re.fullmatch(r"\d\d?:\d\d ?- ?\d\d?:\d\d", cell):  # a period, or an offset from UTC
        raise ValueError
    text = split_zone(cell)[0]
    for day, replacement in _WORKBOOK_DAYS.items():
        text = text.replace(day, replacement)
    if half := _HALF_DAY.fullmatch(text):
        seconds = _seconds(half[1], 2 if len(half[1]) < 3 else 4)
        if seconds >= 13 * 3600:
            raise ValueError
        return seconds % 43200 + (43200 if half[2] in "pP" else 0)
    if clock := CLOCK.fullmatch(text):
        hour, minute, second = (_between(part, 0, 60) for part in clock.groups("0"))
    elif digits == 2:
        hour, minute, second = _between(text.removesuffix("h"), 0, 24), 0, 0
    else:
        number = _whole(text, 0, 240000) * (100 if digits == 4 else 1)
        hour, minute, second = number // 10000, number // 100 % 100, number % 100
    seconds = round(hour * 3600) + minute * 60 + second
    if minute > 59 or second > 60 or seconds > 86400:
        raise ValueError
    return seconds


def _each(column: TableColumn, what: str, read: Callable[[str], float]) -> Float64:
    known = {}
    for cell in column.filled:
        try:
            known[cell] = np.nan if _is_fill(cell) else read(cell)
        except ValueError:
            line = column.lines[column.cells.index(cell)]
            raise FormatError(f"line {line}: {cell!r} in {column.called} is not {what}.") from None
    return np.array([known.get(cell, np.nan) for cell in column.cells], np.float64)


def _is_fill(cell: str) -> bool:
    return is_outage_code(cell) or cell == "99:99"


def _year(cell: str) -> int:
    year = full_year(_whole(cell, 0, 2200))
    if year < 1800:
        raise ValueError
    return year


def _between(cell: str, low: float, high: float) -> float:
    if (number := number_of(cell)) is None or not low <= number <= high:
        raise ValueError
    return number


def _whole(cell: str, low: int, high: int) -> int:
    if (number := _between(cell, low, high)) % 1:
        raise ValueError
    return int(number)

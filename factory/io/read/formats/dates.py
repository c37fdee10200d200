"""Dates as people write them. What could be read in two ways is refused."""

import re
import warnings
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from typing import cast
from zoneinfo import ZoneInfo

import numpy as np
from dateutil import parser

from factory.core.arrays import Float64
from factory.io.read.formats.variables import FormatError
from factory.spec.sensor import Table

_NUMERIC = re.compile(r"(\d{1,2})([-/.]) ?(\d{1,2})\2 ?(\d{4}|\d{2})\b")
_COMPACT = re.compile(r"(\d{8})[T_ ]?(\d{2}|\d{4}|\d{6})?")
_DEFAULTS = datetime(1, 1, 1), datetime(2, 2, 2)


def parse_times(texts: Sequence[str], lines: Sequence[int], table: Table) -> Float64:
    """The times that texts give, as days since 1970 in UTC; NaN for an empty text."""
    order = table.date_order or _order_of(texts, lines)
    zone = ZoneInfo(table.time_zone) if table.time_zone else UTC
    known = {"": np.nan}
    for text, line in zip(texts, lines, strict=True):
        if text not in known:
            try:
                moment = _parse(text, order)
                known[text] = moment.replace(tzinfo=moment.tzinfo or zone).timestamp() / 86400
            except (ValueError, OverflowError, parser.UnknownTimezoneWarning) as error:
                example = "Write it as in 2017-01-31 13:00."
                remedy = error if isinstance(error, FormatError) else example
                raise FormatError(f"line {line}: {text!r} is not a time. {remedy}") from None
    return np.array([known[text] for text in texts], np.float64)


def _order_of(texts: Sequence[str], lines: Sequence[int]) -> str:
    """Of dates like 01/02/2017: a number above 12 anywhere in the column decides."""
    found = [(m, n) for text, n in zip(texts, lines, strict=True) if (m := _NUMERIC.match(text))]
    day_first, month_first = (any(int(date[group]) > 12 for date, _ in found) for group in (1, 3))
    for date, line in found:
        if len(date[4]) == 2:
            raise FormatError(
                f"line {line}: {date[0]!r} has a short year, so its order cannot be told. "
                "Set date_order to dmy, mdy or ymd (source.table.date_order in a sensor's YAML)."
            )
    for date, line in found:
        if day_first == month_first and int(date[1]) != int(date[3]):
            raise FormatError(
                f"line {line}: {date[0]!r} could have the day or the month first. "
                "Set date_order to dmy or mdy (source.table.date_order in a sensor's YAML)."
            )
    return "mdy" if month_first else "dmy"


def _parse(text: str, order: str) -> datetime:
    if compact := _COMPACT.fullmatch(text):
        return datetime.strptime(compact[1] + (compact[2] or "").ljust(6, "0"), "%Y%m%d%H%M%S")
    if numeric := _NUMERIC.match(text):
        part = dict(zip(order, map(int, numeric.group(1, 3, 4)), strict=True))
        year = part["y"] + (0 if part["y"] > 99 else 1900 if part["y"] >= 70 else 2000)
        text = f"{datetime(year, part['m'], part['d']):%Y-%m-%d}{text[numeric.end() :]}"
    with suppress(ValueError):
        return datetime.fromisoformat(text)
    # dateutil reads UTC+2 as POSIX does, two hours behind.
    text = re.sub(r"\b(?:UTC|GMT) ?(?=[+-]\d)", "", text)
    with warnings.catch_warnings(action="error"):
        first, second = (parser.parse(text, default=day, tzinfos=_zone) for day in _DEFAULTS)
    if first.date() != second.date():
        raise FormatError("It lacks a day, a month or a year.")
    if (ordered := re.match(r"\d{4}\D(\d{1,2})\D", text)) and int(ordered[1]) != first.month:
        raise ValueError
    return cast(datetime, first)


def _zone(name: str | None, offset: int | None) -> int | None:
    if name and offset is None:
        remedy = "give an offset, or remove it and set time_zone"
        raise FormatError(f"{name} could be several zones: {remedy}.")
    return offset

"""Dates as people write them. What could be read in two ways is refused."""

import re
import warnings
from collections.abc import Sequence
from datetime import UTC, datetime, tzinfo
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
    """Days since 1970 in UTC; NaN for an empty text."""
    order = table.date_order or _order_of(texts, lines)
    zone = ZoneInfo(table.time_zone) if table.time_zone else UTC
    known = {"": np.nan}
    for text, line in zip(texts, lines, strict=True):
        if text not in known:
            try:
                known[text] = _in_zone(_parse(text, order), zone).timestamp() / 86400
            except (ValueError, OverflowError, parser.UnknownTimezoneWarning) as error:
                remedy = (
                    error if isinstance(error, FormatError) else "Write it as in 2017-01-31 13:00."
                )
                raise FormatError(f"line {line}: {text!r} is not a time. {remedy}") from None
    return np.array([known[text] for text in texts], np.float64)


def _order_of(texts: Sequence[str], lines: Sequence[int]) -> str:
    """Of dates like 01/02/2017: a number above 12 anywhere in the column decides."""
    found = [
        (int(m[1]), int(m[3]), m, n)
        for t, n in zip(texts, lines, strict=True)
        if (m := _NUMERIC.match(t))
    ]
    if short := next(((m, n) for _, _, m, n in found if len(m[4]) == 2), None):
        raise FormatError(
            f"line {short[1]}: {short[0][0]!r} has a short year, so its order cannot be told. "
            "Set date_order to dmy, mdy or ymd (source.table.date_order in a sensor's YAML)."
        )
    day_first, month_first = any(a > 12 for a, *_ in found), any(b > 12 for _, b, *_ in found)
    doubtful = next(((m, n) for a, b, m, n in found if a != b), None)
    if doubtful and day_first == month_first:
        raise FormatError(
            f"line {doubtful[1]}: {doubtful[0][0]!r} could have the day or the month first. "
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
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        pass
    # dateutil reads UTC+2 as POSIX does, two hours behind.
    text = re.sub(r"\b(?:UTC|GMT) ?(?=[+-]\d)", "", text)
    with warnings.catch_warnings(action="error"):
        first, second = (
            parser.parse(text, default=default, tzinfos=_zone) for default in _DEFAULTS
        )
    if first.date() != second.date():
        raise FormatError("It lacks a day, a month or a year.")
    if (ordered := re.match(r"\d{4}\D(\d{1,2})\D", text)) and int(ordered[1]) != first.month:
        raise ValueError
    return cast(datetime, first)


def _zone(name: str | None, offset: int | None) -> int | None:
    if name and offset is None:
        raise FormatError(
            f"{name} could be several zones: give an offset, or remove it and set time_zone."
        )
    return offset


def _in_zone(moment: datetime, zone: tzinfo) -> datetime:
    return moment if moment.tzinfo else moment.replace(tzinfo=zone)

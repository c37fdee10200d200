"""Dates as people write them. What could be read in two ways is refused."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from typing import cast

import numpy as np

from factory.core.arrays import Float64
from factory.io.read.formats.columns import is_gap, is_outage_code, words_of
from factory.io.read.formats.variables import FormatError
from factory.io.read.formats.zones import EPOCH, ClockTimes, StatedZone, in_utc, zone_of_value
from factory.spec.sensor import Table

DATED = re.compile(
    r"\d{1,4}([-/. ]) ?(\d{1,2}|[^\W\d]{3,}\.?)\1 ?\d{2}|\d{4}[-/.年]\d\d?[-/.月]\d|"
    r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d([T_]?(\d\d){1,3}Z?)?\b(?![.,]\d)|"
    r"([^\W\d]{3,},? )?([^\W\d]{3,}\.? \d\d?(\w\w)?,?|\d\d?\.? ?[^\W\d]{3,}\.?) ?\d{4}"
)
_PLAIN = re.compile(r"(19[1-9]|20\d)\d-\d\d-\d\d([ T]\d\d:\d\d(:\d\d)?)?")
_NUMERIC = re.compile(r"(\d{1,2})([-/. ]) ?(\d{1,2})\2 ?(\d{4}|\d{2})(?!\d)")
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)(?:[T_ ]?(\d\d)(\d\d)?(\d\d)?)?")
_HHMM = re.compile(r"(\S+[-/.]\d+)[ T](\d\d)(\d\d)")
_YEAR_FIRST = re.compile(r"(\d{4})[-/.年] ?(\d\d?)[-/.月] ?(\d\d?)(?!\d)日?")
_END_OF_DAY = re.compile(r"(?<=[ T])24(?=(:00){1,2}(\.0+)?$)")
_ZONE = re.compile(
    r"(.*(?::\d\d(?:[.,]\d+)?|\dT(?:\d\d){1,3}|\d{8}T?\d{4}(?:\d\d)?)(?: ?[AaPp][Mm])?) ?\(?"
    r"(Z|utc|(?:UTC|GMT)? ?[+-]\d[\d:]*|(?![AP]M)[A-Z]{2,5}|\w+/[\w/+-]+)\)?(?: UTC)?"
)
_NO_TIME = re.compile(
    r"[-0/.:T ]+|[-9/.:T ]+|(0001-01-01|1899-12-3[01]|1900-01-0[01]|9999-12-31).*"
)
_MONTHS = (
    "jan janv janvier januar janner ene enero gen gennaio janeiro januari january",
    "feb fev fevr fevrier februar febrero febbraio fevereiro februari february",
    "mar mars marz mrz marzo marco maart mrt march",
    "apr avr avril abr abril aprile april",
    "may mai mayo mag maggio maio mei",
    "jun juin juni junio giu giugno junho june",
    "jul juil juillet juli julio lug luglio julho july",
    "aug aout ago agosto augustus august",
    "sep sept septembre septiembre set settembre setembro september",
    "oct octobre okt oktober octubre ott ottobre out outubro october",
    "nov novembre noviembre novembro november",
    "dec decembre dez dezember dic diciembre dicembre dezembro december",
)
_MONTH_OF = {name: n for n, names in enumerate(_MONTHS, 1) for name in names.split()}
_DEFAULTS = datetime(1, 1, 1), datetime(2, 2, 2)
_SETTING = "(source.table.date_order in a sensor's YAML)"


def parse_times(texts: Sequence[str], lines: Sequence[int], table: Table) -> Float64:
    """The times that texts give, as days since 1970 in UTC; NaN for an empty text."""
    return in_utc(clock_times(texts, lines, table.date_order), table.time_zone).days


def clock_times(texts: Sequence[str], lines: Sequence[int], order: str | None) -> ClockTimes:
    """The clock's readings that texts give, with the zones that they name; NaN for a fill value."""
    first_lines = dict(zip(reversed(texts), reversed(lines), strict=True))
    seconds = _plain_seconds(first_lines)
    others = (text for text in dict.fromkeys(texts) if text not in seconds)
    written = {text: first_lines[text] for text in others if not is_no_time(text)}
    order = order or _order_of(written)
    zones: dict[str, StatedZone] = {}
    for text, line in written.items():
        reading, zone = split_zone(text)
        try:
            seconds[text] = (_parse(reading, order) - EPOCH).total_seconds()
        except (ValueError, OverflowError) as error:
            example = "Write it as in 2017-01-31 13:00, or remove the line if it holds no reading."
            remedy = error if isinstance(error, FormatError) else example
            raise FormatError(f"line {line}: {text!r} is not a time. {remedy}") from None
        if zone:
            zones[text] = zone
    readings = np.array([seconds.get(text, np.nan) for text in texts], np.float64)
    are_days = not any(":" in text for text in seconds) and not (readings % 86400 > 0).any()
    return ClockTimes(readings, [zones.get(text) for text in texts], lines, are_days=are_days)


def _plain_seconds(texts: Iterable[str]) -> dict[str, float]:
    """The quick way, for the texts that are written as in 2017-01-31 13:00."""
    seconds = {}
    for text in filter(_PLAIN.fullmatch, texts):
        try:
            seconds[text] = (datetime.fromisoformat(text) - EPOCH).total_seconds()
        except ValueError:
            continue
    return seconds


def is_no_time(text: str) -> bool:
    """Whether a text is a gap, or what programs write for a time that they do not have."""
    return is_gap(text) or bool(_NO_TIME.fullmatch(text)) or is_outage_code(text)


def split_zone(text: str) -> tuple[str, StatedZone | None]:
    """A time's text without the zone at its end, and that zone."""
    text = re.sub(r"(?i)(?<=[\d ])([ap])\.? ?m\b\.?", r"\1m", " ".join(text.split()))
    match = _ZONE.fullmatch(text)
    return (match[1], zone_of_value(match[2].strip())) if match else (text, None)


def month_of(name: str) -> int | None:
    return _MONTH_OF.get("".join(words_of(name)))


def full_year(year: int) -> int:
    return year + (0 if year > 99 else 1900 if year >= 70 else 2000)


def _order_of(lines: dict[str, int]) -> str:
    """Of dates like 01/02/2017: the only order that makes a date of them all."""
    found = [(match, line) for text, line in lines.items() if (match := _NUMERIC.match(text))]
    if short := [(date, line) for date, line in found if len(date[4]) == 2]:
        orders = [o for o in ("dmy", "mdy", "ymd") if all(_fits(date, o) for date, _ in found)]
        if len(orders) == 1:
            return orders[0]
        date, line = short[0]
        raise FormatError(
            f"line {line}: {date[0]!r} has a short year, so its order cannot be told. "
            f"Set date_order to dmy, mdy or ymd {_SETTING}."
        )
    day_first, month_first = (any(int(date[group]) > 12 for date, _ in found) for group in (1, 3))
    for date, line in found:
        if day_first == month_first and int(date[1]) != int(date[3]):
            raise FormatError(
                f"line {line}: {date[0]!r} could have the day or the month first. "
                f"Set date_order to dmy or mdy {_SETTING}."
            )
    return "mdy" if month_first else "dmy"


def _fits(date: re.Match[str], order: str) -> bool:
    part = dict(zip(order, map(int, date.group(1, 3, 4)), strict=True))
    return 1 <= part["m"] <= 12 and 1 <= part["d"] <= 31


def _parse(text: str, order: str) -> datetime:
    text = _year_first(text, order)
    text, days = _END_OF_DAY.subn("00", text)
    if re.search(r"\d{4}-\d\d-\d\d,?[ T]\d+[.,]\d", text):
        raise ValueError  # 06.30 may be hours and minutes, or decimal hours
    with suppress(ValueError):
        if (moment := datetime.fromisoformat(text)).tzinfo is None and text[10:11] in " T":
            return moment + timedelta(days=days)
    from dateutil import parser  # slow to import

    first, second = (parser.parse(text, default=day, tzinfos=_no_zone) for day in _DEFAULTS)
    if first.date() != second.date():
        raise FormatError("It lacks a day, a month or a year.")
    if (ordered := re.match(r"\d{4}\D(\d{1,2})\D", text)) and int(ordered[1]) != first.month:
        raise ValueError
    return cast(datetime, first) + timedelta(days=days)


def _year_first(text: str, order: str) -> str:
    """A time's text with the date as in 2017-01-31, and colons in the clock, where it can be."""
    if compact := _COMPACT.fullmatch(text):
        return "{}-{}-{} {}:{}:{}".format(*compact.groups("00"))
    if hhmm := _HHMM.fullmatch(text):
        text = "{} {}:{}".format(*hhmm.groups())
    if ordered := _YEAR_FIRST.match(text):
        clock = re.sub(r"^[ _](\d\d?)$", r" \1:00", text[ordered.end() :]).replace("_", " ")
        return f"{ordered[1]}-{ordered[2]:0>2}-{ordered[3]:0>2}{clock}"
    if numeric := _NUMERIC.match(text):
        part = dict(zip(order, map(int, numeric.group(1, 3, 4)), strict=True))
        return f"{full_year(part['y'])}-{part['m']:02}-{part['d']:02}{text[numeric.end() :]}"
    named = re.match(r"(\d\d?)\.?[-/ ]?([^\W\d]{3,})\.?[-/ ]?(\d{4}|\d\d)(?!\d)", text)
    if named and (month := month_of(named[2])):
        day, year = int(named[1]), int(named[3])
        if order == "ymd" and year < 100:
            day, year = year, day
        return f"{full_year(year)}-{month:02}-{day:02}{text[named.end() :]}"
    return text


def _no_zone(name: str | None, offset: int | None) -> None:
    """For dateutil, which would read UTC+2 as POSIX does, two hours behind."""
    if name or offset is not None:
        raise FormatError("Put its zone at the end, as in 2017-01-31 13:00+01:00.")

"""A table's times, from the one or several columns that hold them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from factory.core.arrays import Float64
from factory.io.read.formats import clocks
from factory.io.read.formats.columns import TableColumn, counted, is_gap, key_of, number_of
from factory.io.read.formats.dates import DATED, clock_times, is_no_time, split_zone
from factory.io.read.formats.sheets import HOLDS_DATE
from factory.io.read.formats.time_names import mentions_time, parts_of
from factory.io.read.formats.variables import FormatError, Hints
from factory.io.read.formats.zones import ClockTimes, StatedZone, zone_in, zone_of_value

_ZONE_WORDS = re.compile(
    r"(?<![a-z])(time[ _]?zone|tz|(utc|gmt|time)[ _]?offset|zeitzone|zona horaria|"
    r"fuseau horaire|fuso h?or[aá]rio)(?![a-z])[\s:=]*",
    re.IGNORECASE,
)
_ZONE_IN_PROSE = re.compile(
    r"\b(UTC|GMT|LST|MES?Z|[CE]ES?T|([ECMPH]|A[KECW]|NZ)[SD]T|[BJK]ST)\b|"
    r"(?i:(local|standard|winter) time|ortszeit|winterzeit|hora local|heure locale|"
    r"times?\b.* \w+/\w)"
)
_YEAR = 366 * 86400


@dataclass(frozen=True)
class TableTimes:
    """A table's times, the columns that are about time, and what the user must know."""

    clock: ClockTimes
    used: list[TableColumn]
    unused: list[TableColumn]
    notes: list[str]


def table_times(columns: list[TableColumn], above: Sequence[list[str]], hints: Hints) -> TableTimes:
    """The times of a table. `above` are the rows above its header, which may state a zone."""
    finder = _PartFinder(columns)
    clock = _with_time_of_day(_dates(finder, hints), finder)
    stated = _zone_of_headings(finder.used) or _zone_above(above)
    clock = replace(_with_zone_column(clock, finder, stated), stated=stated)
    clock = _without_reset_clock(clock)
    unused = [column for column in finder.free() if finder.looks_like_time(column)]
    source = ", ".join(column.heading or "the column without a heading" for column in finder.used)
    notes = [
        f"The time is read from {source}; {column.called} looks like a time and is not used."
        for column in unused
        if column.key not in map(key_of, hints.names.values())
    ]
    if missing := np.flatnonzero(np.isnan(clock.seconds)).tolist():
        rows, line = counted(len(missing), "row"), clock.lines[missing[0]]
        notes.append(f"A gap or a fill value stands for the time in {rows}, first at line {line}.")
    return TableTimes(clock, finder.used, unused, notes)


class _PartFinder:
    """A table's columns, from which those of the time are taken one by one."""

    def __init__(self, columns: list[TableColumn]) -> None:
        self.columns = columns
        self.part = dict(zip(columns, parts_of([c.heading for c in columns]), strict=True))
        self.used: list[TableColumn] = []

    def free(self, *parts: str) -> list[TableColumn]:
        """The columns not yet taken that hold something, and name one of `parts` if given."""
        left = (column for column in self.columns if column.filled and column not in self.used)
        return [column for column in left if not parts or self.part[column] in parts]

    def take(self, *parts: str) -> TableColumn | None:
        """The column of a part: in the zone of those taken, and else the nearest behind them."""
        if not (found := self.free(*parts)):
            return None
        if not self.used:
            return self.use(min(found, key=lambda column: not _is_utc(column)))
        zone, last = _zone_key(self.used[0]), self.columns.index(self.used[-1])
        fitting = [c for c in found if zone is None or _zone_key(c) in (zone, None)]
        if not fitting:
            raise FormatError(
                f"{self.used[0].called} and {found[0].called} are in different zones. "
                "Give the date and the time of day in one zone."
            )
        behind = {c: (self.columns.index(c) - last) % len(self.columns) for c in fitting}
        return self.use(min(fitting, key=lambda c: (_zone_key(c) != zone, behind[c])))

    def use(self, column: TableColumn) -> TableColumn:
        self.used.append(column)
        return column

    def looks_like_time(self, column: TableColumn) -> bool:
        named = self.part[column] or mentions_time(column.heading)
        return bool(named) or _is_dated(column) or _is_clock(column)


def _zone_of(column: TableColumn) -> StatedZone | None:
    units = column.units or ""
    if zone := zone_in(column.heading) or zone_in(units):
        return zone
    return zone_of_value(units) if re.fullmatch(r"[+-]\d[\d:]*|[A-Z]{2,4}T", units) else None


def _zone_key(column: TableColumn) -> str | None:
    zone = _zone_of(column)
    return f"{zone.offset} {zone.named}" if zone else None


def _is_utc(column: TableColumn) -> bool:
    zone = _zone_of(column)
    return zone is not None and zone.offset == 0


def _is_dated(column: TableColumn) -> bool:
    return bool(DATED.match(next((cell for cell in column.filled if not is_no_time(cell)), "")))


def _is_clock(column: TableColumn) -> bool:
    return all(clocks.CLOCK.match(cell) for cell in column.filled[:50])


def _dates(finder: _PartFinder, hints: Hints) -> ClockTimes:
    """The dates, which may have their time of day: from one column, or from their parts."""
    dated = [column for column in finder.free() if _is_dated(column)]
    if declared := hints.names.get("time"):
        named = [column for column in finder.columns if column.key == key_of(declared)]
        if not named:
            raise FormatError(f"no column is called {declared}. {_listed(finder)}")
        if finder.part[named[0]] == "year" or not (_is_dated(named[0]) or dated):
            return _from_parts(finder)
        dated = named if _is_dated(named[0]) else dated
    has_parts = finder.free("year") and finder.free("day", "day of the year")
    is_fixed = all(len(column.filled) == 1 and not finder.part[column] for column in dated)
    if not dated or (has_parts and is_fixed and not declared):  # such as a day of installation
        return _from_parts(finder)

    def rank(column: TableColumn) -> tuple[bool, ...]:
        is_constant = len(column.filled) == 1 and not finder.part[column]
        is_named = finder.part[column] or not column.heading
        return is_constant, not is_named, not _is_utc(column), ":" not in column.filled[0]

    best = finder.use(min(dated, key=rank))
    if any(other.heading == best.heading and other.cells != best.cells for other in dated):
        raise FormatError(
            f"two columns are called {best.heading!r} and hold different times. "
            "Put tables that stand side by side on sheets or in files of their own."
        )
    return clock_times(best.cells, best.lines, hints.table.date_order)


def _from_parts(finder: _PartFinder) -> ClockTimes:
    if (year := finder.take("year")) is None:
        raise FormatError(f"no column holds a date or a year. {_listed(finder)}")
    if finder.free("month") and finder.free("day"):
        month, day = finder.take("month"), finder.take("day")
        assert month and day
        seconds = clocks.from_year_month_day(year, month, day)
    elif day := finder.take("day of the year") or finder.take("day"):
        if finder.part[day] == "day" and all((number_of(c) or 0) <= 31 for c in day.filled):
            raise FormatError(
                f"{day.called} could count the days of a month, and no column holds the month. "
                "Add one, or call it doy if it counts the days of the year."
            )
        seconds = clocks.from_day_of_year(year, day)
        if finder.free("clock", "hhmm", "hour"):
            seconds -= seconds % 86400
    else:
        raise FormatError(f"{year.called} has no column of days beside it. {_listed(finder)}")
    are_days = not (seconds % 86400 > 0).any()
    return ClockTimes(seconds, [None] * seconds.size, year.lines, are_days=are_days)


def _listed(finder: _PartFinder) -> str:
    return f"It has: {', '.join(column.key for column in finder.columns if column.key)}."


def _with_time_of_day(dates: ClockTimes, finder: _PartFinder) -> ClockTimes:
    if (dates.seconds % 86400 > 0).any() or (clock := _clock_column(finder)) is None:
        return dates
    halves = (
        c for c in finder.free() if all(re.fullmatch(r"(?i)[ap]\.?m\.?", x) for x in c.filled)
    )
    half_day = next(halves, None)
    part = finder.part[clock]
    seconds = clocks.time_of_day(clock, part, half_day and finder.use(half_day))
    seconds = _plus(_plus(seconds, finder, "minute", 60), finder, "second", 1)
    own = {cell: split_zone(cell)[1] for cell in clock.filled}
    zones = [own.get(cell) or zone for cell, zone in zip(clock.cells, dates.zones, strict=True)]
    return ClockTimes(dates.seconds + seconds, zones, dates.lines)


def _clock_column(finder: _PartFinder) -> TableColumn | None:
    """The column that is named so; or, in any language, the one of clock times behind the date."""
    for column in finder.free("clock", "hhmm", "hour"):
        if _is_dated(column) and not column.filled[0].startswith(("1899", "1900")):
            finder.part[column] = "date"
    if clock := finder.take("clock", "hhmm") or finder.take("hour"):
        return clock
    behind = finder.columns[finder.columns.index(finder.used[-1]) + 1 :][:1]
    if behind and behind[0] in finder.free() and _is_clock(behind[0]):
        return finder.use(behind[0])
    return None


def _plus(seconds: Float64, finder: _PartFinder, part: str, length: int) -> Float64:
    """With a column of minutes or seconds added, unless the time of day has them already."""
    if (seconds % (60 * length) > 0).any() or (column := finder.take(part)) is None:
        return seconds
    return seconds + clocks.sixtieths(column, part) * length


def _zone_of_headings(used: list[TableColumn]) -> StatedZone | None:
    zones = [zone for column in used if (zone := _zone_of(column))]
    return min(zones, key=lambda zone: not zone.is_known, default=None)


def _zone_above(rows: Sequence[list[str]]) -> StatedZone | None:
    """The zone in lines such as `Time zone: UTC+1`. That of an export's own date is not it."""
    found: list[StatedZone] = []
    for number, cells in enumerate(rows):
        line = " ".join(filter(None, cells)).lstrip("# ")
        labelled = [index for index, cell in enumerate(cells) if _ZONE_WORDS.fullmatch(cell)]
        below = rows[number + 1] if number + 1 < len(rows) else []
        if labelled and sum(map(bool, cells)) > 2 and len(below) == len(cells):
            value = below[labelled[0]]  # a small table of its own
            found.append(zone_of_value(value) if not zone_in(line) else StatedZone(line))
        elif label := _ZONE_WORDS.search(line):
            found.append(replace(zone_of_value(line[label.end() :]), text=line))
        elif _ZONE_IN_PROSE.search(line) and not HOLDS_DATE.search(line):
            found += filter(None, [zone_in(line)])
    if len({(zone.offset, zone.named) for zone in found}) > 1:
        return StatedZone(found[0].text)
    return found[0] if found else None


def _with_zone_column(
    clock: ClockTimes, finder: _PartFinder, stated: StatedZone | None
) -> ClockTimes:
    """Beside times in UTC, such a column tells the local time, and is not applied."""
    if stated and stated.offset == 0:
        return clock
    for column in finder.free("zone"):
        is_plain = column.key in ("zone", "offset")  # as a field's zone, or a probe's offset
        if is_plain and not all(
            zone_in(c) or re.fullmatch(r"[+-]\d\d:\d\d", c) for c in column.filled
        ):
            continue
        named = {cell: zone_of_value(cell) for cell in finder.use(column).filled}
        cells = zip(clock.zones, column.cells, strict=True)
        return replace(clock, zones=[own or (None if is_gap(c) else named[c]) for own, c in cells])
    return clock


def _without_reset_clock(clock: ClockTimes) -> ClockTimes:
    """The first second of 1970 is a fill value, in a table whose other times are years away."""
    is_zero, near = clock.seconds == 0, np.abs(clock.seconds) <= _YEAR
    if (near != is_zero).any() or is_zero.all():
        return clock
    return replace(clock, seconds=np.where(is_zero, np.nan, clock.seconds))

"""Time zones as tables state them, and the step from a clock's reading to UTC."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from factory.core.arrays import Float64
from factory.io.read.formats.columns import counted
from factory.io.read.formats.variables import FormatError

EPOCH = datetime(1970, 1, 1)
_SETTING = "time_zone (source.table.time_zone in a sensor's YAML)"
_HOURS = r"([+\-\u2212\u2013]) ?(\d\d?)(?::?([0-5]\d)(?::00)?|[.,](\d\d?))?(?!\d)"
_OFFSET = re.compile(rf"(?<![a-z])(?:UTC|GMT|UT) ?{_HOURS}", re.IGNORECASE)
_UTC = re.compile(r"(?<![a-z])(?:UTC|GMT|Zulu|UT|Z)(?![a-z])", re.IGNORECASE)
_NAMED = re.compile(
    r"\b(?:Africa|America|Antarctica|Asia|Atlantic|Australia|Europe|Indian|Pacific|US|Etc)"
    r"(?:/[\w+-]+)+"
)
_STANDARD = re.compile(r"(?<![a-z])(?:LST|standard|winter(?:zeit)?)(?![a-z])", re.IGNORECASE)
_LOCAL = re.compile(
    r"(?<![a-z])(?:locale?|lokal|lokalzeit|ortszeit|L[D]?T|MES?Z|MSK|[CEW]ES?T|[ECMPHA][SD]T|"
    r"A[KECW][SD]T|NZ[SD]T|[BIJK]ST|SAST|[CEW]AT|BRT|SGT|HKT|WIB|"
    r"eastern|central|mountain|pacific)(?![a-z])",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class StatedZone:
    """A zone that a file states: an offset in seconds, a named zone, or one left to time_zone.

    `text` is the file's own words. `is_standard` is for clocks that ignore summer time.
    """

    text: str
    offset: int | None = None
    named: ZoneInfo | None = None
    is_standard: bool = False

    @property
    def is_known(self) -> bool:
        return self.offset is not None or self.named is not None


def zone_in(text: str) -> StatedZone | None:
    """The zone that a heading, a line or a cell mentions, if any."""
    is_standard = bool(_STANDARD.search(text))
    if named := _NAMED.search(text):
        if _OFFSET.search(text.replace(named[0], "")):
            return StatedZone(text)  # either could be meant in summer
        try:
            return StatedZone(text, named=ZoneInfo(named[0]), is_standard=is_standard)
        except (KeyError, ValueError, OSError):
            return StatedZone(text)
    if offsets := {_seconds(match) for match in _OFFSET.finditer(text)}:
        return StatedZone(text, offsets.pop() if len(offsets) == 1 else None)
    if is_standard or _LOCAL.search(text):
        return StatedZone(text, is_standard=is_standard)
    return StatedZone(text, 0) if _UTC.search(text) else None


def zone_of_value(text: str) -> StatedZone:
    """The zone of a cell that is there to give one, and so may be a bare number of hours."""
    signed = text if text[:1] in "+-\u2212" else f"+{text}"
    is_minutes = re.fullmatch(r".\d{3}", signed)  # -600 may be ten hours, or six
    if not is_minutes and (bare := re.fullmatch(rf"{_HOURS} ?(?:h|hours?)?", signed)):
        return StatedZone(text, _seconds(bare))
    return zone_in(text) or StatedZone(text)


def without_zone(name: str) -> str:
    for pattern in (_NAMED, _OFFSET, _UTC, _STANDARD, _LOCAL):
        name = pattern.sub(" ", name)
    return name


def _seconds(match: re.Match[str]) -> int | None:
    hours = float(f"{match[2]}.{match[4] or 0}") + int(match[3] or 0) / 60
    if hours > 14 or hours * 4 % 1:  # a number of minutes, or 5.30 for half past five
        return None
    return round(hours * 3600) * (1 if match[1] == "+" else -1)


@dataclass(frozen=True)
class ClockTimes:
    """Times as a clock showed them, in seconds since 1970, with the zone that each row states.

    `stated` is the zone of the whole table. `are_days` is for dates without a time of day.
    """

    seconds: Float64
    zones: Sequence[StatedZone | None]
    lines: Sequence[int]
    stated: StatedZone | None = None
    are_days: bool = False

    def at(self, rows: Sequence[int]) -> "ClockTimes":
        zones, lines = [self.zones[row] for row in rows], [self.lines[row] for row in rows]
        return ClockTimes(self.seconds[list(rows)], zones, lines, self.stated, self.are_days)


@dataclass(frozen=True)
class Times:
    """One series' times as days since 1970 in UTC, and what the user must know about them."""

    days: Float64
    notes: list[str] = field(default_factory=list)


def in_utc(clock: ClockTimes, time_zone: str | None) -> Times:
    """One series' times. A row's own zone comes first, then the table's, then `time_zone`."""
    setting = ZoneInfo(time_zone) if time_zone else None
    groups: dict[StatedZone | None, list[int]] = {}
    for row in np.flatnonzero(np.isfinite(clock.seconds)).tolist():
        groups.setdefault(clock.zones[row], []).append(row)
    times = Times(np.full(clock.seconds.size, np.nan))
    for zone, rows in groups.items():
        part = clock.at(rows)
        if zone:
            offsets = _row_offsets(part, zone, setting, times.notes)
        else:
            offsets = _table_offsets(part, setting, times.notes)
        times.days[rows] = (part.seconds - offsets) / 86400
    open_zones = [zone.text for zone in groups if zone and not zone.is_known]
    if setting and len(open_zones) > 1 and not _names_in(setting, clock).keys() >= {*open_zones}:
        raise FormatError(
            f"its times are in {' and '.join(open_zones[:3])}, which time_zone={setting} does not "
            f"have. Set {_SETTING} to the place's zone, such as America/Chicago."
        )
    if None in groups and not (setting or clock.stated) and any(z and z.offset for z in groups):
        line = clock.lines[groups[None][0]]
        raise FormatError(f"line {line} has no offset from UTC, and others do. Set {_SETTING}.")
    return times


def _row_offsets(
    clock: ClockTimes, zone: StatedZone, setting: ZoneInfo | None, notes: list[str]
) -> Float64:
    if zone.is_known:
        offsets = _offsets(clock, zone, notes)
        if setting and _disagreeing(clock, offsets, setting) is not None:
            notes.append(f"The rows' own zone, {zone.text}, is used and not time_zone={setting}.")
        return offsets
    if setting is None:
        raise FormatError(
            f"line {clock.lines[0]}: {zone.text} could be several zones. "
            f"Set {_SETTING}, such as Europe/Vienna or Etc/GMT+10."
        )
    offset = _names_in(setting, clock).get(zone.text)
    return _offsets(clock, StatedZone(zone.text, offset, setting, zone.is_standard), notes)


def _table_offsets(clock: ClockTimes, setting: ZoneInfo | None, notes: list[str]) -> Float64:
    stated = clock.stated
    if stated and stated.is_known:
        offsets = _offsets(clock, stated, notes)
        if setting and (line := _disagreeing(clock, offsets, setting)) is not None:
            raise FormatError(
                f"it says {stated.text!r}, but time_zone={setting} gives another time at line "
                f"{line}. Leave time_zone out, or correct the file."
            )
        if offsets.any():
            notes.append(f"Times are converted to UTC as the file says: {stated.text!r}.")
        return offsets
    if setting:
        is_standard = bool(stated and stated.is_standard)
        names = _names_in(setting, clock)
        if stated and len(names) > 1 and any(name in stated.text for name in names):
            notes.append(
                f"The file says {stated.text!r}, and time_zone={setting} changes to summer time. "
                "For a clock that did not, set a fixed zone such as Etc/GMT+6 (UTC-6)."
            )
        return _offsets(clock, StatedZone(setting.key, None, setting, is_standard), notes)
    if stated and not clock.are_days:
        raise FormatError(
            f"it says {stated.text!r}, which does not tell one offset from UTC. "
            f"Set {_SETTING}, such as Europe/Vienna, or Etc/GMT+10 for UTC-10."
        )
    if stated:
        notes.append(f"The days of {stated.text!r} are taken as days in UTC; time_zone moves them.")
    elif not clock.are_days:
        notes.append("The file states no zone, so its times are taken as UTC; time_zone sets one.")
    return np.zeros(clock.seconds.size)


def _names_in(zone: ZoneInfo, clock: ClockTimes) -> dict[str, int]:
    """The offsets of a zone's abbreviations, such as CET and CEST, in the series' last year."""
    year = _moment(np.nanmax(clock.seconds)).year
    seasons = (datetime(year, month, 15, tzinfo=zone) for month in (1, 7))
    return {str(day.tzname()): _whole(day.utcoffset()) for day in seasons}


def _moment(seconds: float) -> datetime:
    return EPOCH + timedelta(seconds=float(seconds))


def _whole(span: timedelta | None) -> int:
    return round(span.total_seconds()) if span else 0


def _both_offsets(seconds: Float64, zone: ZoneInfo) -> tuple[Float64, Float64]:
    """The offsets before and after a change of the clocks, which differ only during one."""
    unique, which = np.unique(seconds, return_inverse=True)
    moments = [_moment(value) for value in unique]
    before = np.array([_whole(zone.utcoffset(moment)) for moment in moments], float)
    after = np.array([_whole(zone.utcoffset(m.replace(fold=1))) for m in moments], float)
    return before[which], after[which]


def _disagreeing(clock: ClockTimes, offsets: Float64, setting: ZoneInfo) -> int | None:
    """The first line at which time_zone gives another offset."""
    before, after = _both_offsets(clock.seconds, setting)
    rows = np.flatnonzero((offsets != before) & (offsets != after) & np.isfinite(offsets))
    return clock.lines[rows[0]] if rows.size else None


def _offsets(clock: ClockTimes, zone: StatedZone, notes: list[str]) -> Float64:
    if zone.offset is not None or zone.named is None:
        return np.full(clock.seconds.size, float(zone.offset or 0))
    if zone.is_standard:
        moments = (_moment(value).replace(tzinfo=zone.named) for value in clock.seconds)
        return np.array([_whole(m.utcoffset()) - max(_whole(m.dst()), 0) for m in moments], float)
    before, after = _both_offsets(clock.seconds, zone.named)
    if clock.are_days:
        return before
    if (skipped := np.flatnonzero(before < after)).size:
        hours = before[skipped[0]] / 3600
        example = f", such as Etc/GMT{-hours:+.0f} (UTC{hours:+.0f})" if hours % 1 == 0 else ""
        raise FormatError(
            f"line {clock.lines[skipped[0]]} has a time that {zone.named} skips for summer time, "
            f"so the clock did not follow that zone. Set {_SETTING} to a fixed zone{example}."
        )
    return _in_repeated_hours(clock, before, after, notes)


def _in_repeated_hours(
    clock: ClockTimes, before: Float64, after: Float64, notes: list[str]
) -> Float64:
    """Where summer time ends, the one step back in the rows' order parts the two hours."""
    offsets, twice = before.copy(), np.flatnonzero(before > after)
    if clock.seconds[0] > clock.seconds[-1]:  # the newest row comes first
        twice = twice[::-1]
    nights, untold = clock.seconds[twice] // 86400, []
    for night in np.unique(nights):
        rows = twice[nights == night]
        steps_back = np.flatnonzero(np.diff(clock.seconds[rows]) <= 0)
        if steps_back.size == 1:
            second_hour = rows[steps_back[0] + 1 :]
            offsets[second_hour] = after[second_hour]
        else:
            offsets[rows] = np.nan
            untold += rows.tolist()
    if untold:
        notes.append(
            f"Left out: {counted(len(untold), 'row')} in the hour that comes twice when summer "
            f"time ends, from line {clock.lines[min(untold)]}. The order does not tell which hour."
        )
    return offsets

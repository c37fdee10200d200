"""The words by which a heading names a part of the time, in the common languages."""

import re
from functools import lru_cache

from factory.io.read.formats.columns import UNIT, split_heading, words_of
from factory.io.read.formats.zones import without_zone

_PARTS = {
    "date": "date datetime dateandtime timestamp timestamps datum datumzeit datumuhrzeit "
    "zeitstempel zeitpunkt messdatum fecha fechahora fechayhora data datahora dataora dateheure "
    "horodatage datumtijd dato yyyymmdd дата 日期 日付 日時",
    "clock": "time timeofday clock uhrzeit zeit tiempo horario orario tijd tid czas cas "
    "время 时间 時間 時刻",
    "hhmm": "hhmm hhmmss hrmn hrmin hourmin hourminute hoursminutes",
    "year": "year yr yyyy yy jahr annee an ano anio anno jaar rok ar год 年",
    "month": "month mon mo monat mois mes mese maand miesiac месяц 月",
    "day": "day dd dy dayofmonth tag jour dia giorno dag dzien день 日",
    "day of the year": "doy dayofyear dayoftheyear yday yearday jday julian julianday juliandate "
    "jd tagdesjahres jahrestag diajuliano diadelano diadoano jourjulien giornogiuliano",
    "hour": "hour hh hourofday stunde hora heure ora uur godzina час 时 時",
    "minute": "minute minutes minuten minuto minutos minuti minuut minuta минута 分",
    "second": "second seconds sekunde sekunden segundo segundos seconde secondo secondi 秒",
    "zone": "tz tzcd zone timezone offset utcoffset gmtoffset tzoffset timeoffset zeitzone "
    "zonahoraria fuseau fuseauhoraire fuso fusohorario fusoorario",
}
_PART_OF = {word: part for part, words in _PARTS.items() for word in words.split()}
_HOUR = dict.fromkeys(("h", "hr", "hrs", "hours", "horas"), "hour")
# Short names mean a part of the time only behind the part before: min may be a minimum.
_SHORT = {
    "year": {"m": "month", "mm": "month"},
    "month": {"d": "day"},
    "day": _HOUR,
    "day of the year": _HOUR,
    "date": _HOUR,
    "hour": dict.fromkeys(("m", "mm", "mi", "mn", "min", "mins"), "minute"),
    "minute": dict.fromkeys(("s", "ss", "sec", "secs", "sek", "seg"), "second"),
}
_FILLERS = {"rtm", "obs", "observation", "measurement", "sample", "sampling", "reading"}


def parts_of(headings: list[str]) -> list[str | None]:
    """The part of the time that each of a header's cells names, if any."""
    parts: list[str | None] = []
    for heading in headings:
        short = _SHORT.get(parts[-1] or "", {}) if parts else {}
        name = "" if heading[:1].isdigit() else _bare(heading)
        parts.append(_PART_OF.get(name) or short.get(name))
    return parts


def mentions_time(heading: str) -> bool:
    """Whether a heading such as `hour_start` begins with a word for a part of the time."""
    words = words_of(split_heading(heading).name)
    if _bare(heading) in ("hr", "hrs", "hours", "horas"):
        return True
    return any(len(word) > 3 and _PART_OF.get(word, "zone") != "zone" for word in words[:1])


@lru_cache(maxsize=4096)
def _bare(heading: str) -> str:
    parts = split_heading(heading)
    if re.fullmatch(UNIT, parts.units or "", re.IGNORECASE):  # HR (%) is a relative humidity
        return ""
    words = [word for word in words_of(without_zone(parts.name)) if word not in _FILLERS]
    if not words and re.search(r"UTC|GMT", heading, re.IGNORECASE):
        return "time"
    return "".join(words)

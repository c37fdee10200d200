"""From a file on a server to its path under `data`, and from a template to its addresses."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import groupby
from pathlib import Path

from factory.download.remote import Need
from factory.errors import Fault, RecipeError
from factory.io.files import is_inside
from factory.io.read.discovery import InputFile, fields_of, fields_of_path
from factory.spec.base import date_of, describe_days
from factory.spec.sensor import PLACEHOLDER

_CODES = {"year": "%Y", "yy": "%y", "month": "%m", "day": "%d", "doy": "%j"}
_CODES |= {"hour": "%H", "minute": "%M", "second": "%S"}


@dataclass(frozen=True)
class Address:
    """A template with its placeholders filled in. It is not needed if only the day before is."""

    url: str
    fields: Mapping[str, str]
    label: str
    is_needed: bool


def fields_at(moment: datetime) -> dict[str, str]:
    return {name: moment.strftime(code) for name, code in _CODES.items()}


def midnight(day: int) -> datetime:
    return datetime(1970, 1, 1) + timedelta(days=day)


def filled(template: str, fields: Mapping[str, str]) -> str:
    return PLACEHOLDER.sub(lambda match: fields.get(match[1], match[0]), template)


def addresses(template: str, need: Need, step_hours: int = 24) -> Iterator[Address]:
    """Each distinct address that a template gives for the days and cells that are needed."""
    used, seen = set(PLACEHOLDER.findall(template)), set()
    is_daily = bool(used & {"day", "doy"})
    days = need.days_listed if is_daily else need.days if used & _CODES.keys() else need.days[:1]
    for day in days:
        for hour in range(0 if day in need.days or step_hours == 24 else 12, 24, step_hours):
            for cell in need.cells if "cell" in used else (0,):
                fields = fields_at(midnight(day) + timedelta(hours=hour)) | {"cell": f"{cell:04d}"}
                if (url := filled(template, fields)) not in seen:
                    seen.add(url)
                    name = url.partition("?")[0].rpartition("/")[2]
                    label = str(date_of(day)) if is_daily and "hour" not in used else name
                    yield Address(url, fields, label, day in need.days)


def start_in(name: str, need: Need) -> datetime | None:
    """The time that a file's name gives, by the sensor's patterns."""
    fields = fields_of(name, *need.sensor.source.patterns) or {}
    return InputFile(name, 0, 0, tuple(fields.items())).start


def path_of_name(name: str, need: Need, known: Mapping[str, str] | None = None) -> str | None:
    """The path at which the sensor reads a file of this name; None if it reads no such file."""
    if not name.isprintable() or name.startswith(".") or "/" in name or "\\" in name:
        return None
    for pattern in need.sensor.source.patterns:
        if (own := fields_of(name, pattern)) is not None:
            start = start_in(name, need)
            fields = {**(fields_at(start) if start else {}), **(known or {}), **own}
            if path := _under_data(pattern, name, fields, need):
                return path
    return None


def path_for(name: str, fields: Mapping[str, str], need: Need) -> str:
    """The path of a file whose date or cell is known: under its own name, or else the pattern's."""
    if path := path_of_name(name, need, fields):
        return path
    for pattern in need.sensor.source.patterns:
        own = filled(pattern.rpartition("/")[2], fields).replace("*", "")
        if not own.startswith(".") and (path := _under_data(pattern, own, fields, need)):
            return path
    problem = f"no path under data that it reads can be made for the download {name}."
    remedy = "Give a pattern under data= that matches that name, or has only its placeholders."
    raise RecipeError([Fault(f"sensors.{need.key}.source.files", problem, remedy)])


def _under_data(pattern: str, name: str, fields: Mapping[str, str], need: Need) -> str | None:
    """A leading `**` becomes the sensor's own folder, and any `**` a folder for each year."""
    if Path(pattern).is_relative_to(need.root):
        pattern = Path(pattern).relative_to(need.root).as_posix()
    folder = pattern.rpartition("/")[0]
    year = "{year}" if {"year", "yy"} & need.sensor.source.placeholders else ""
    folder = f"{need.key}/{folder}" if folder.startswith("**") else folder
    folder = filled(folder.replace("**", year).replace("*", need.key), fields)
    path = Path(*folder.split("/"), name).as_posix()
    is_read = not PLACEHOLDER.search(path) and fields_of_path(path, pattern) is not None
    return path if is_read and is_inside(path) else None


def in_runs(days: Iterable[int]) -> list[str]:
    """Days in words, with consecutive ones joined."""
    runs = groupby(enumerate(sorted(days)), lambda pair: pair[1] - pair[0])
    spans = ([day for _, day in run] for _, run in runs)
    return [
        describe_days(range(own[0], own[-1] + 1)) if len(own) > 1 else str(date_of(own[0]))
        for own in spans
    ]

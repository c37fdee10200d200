"""What a user must be told about a file: what in it goes unused, is lacking, or is hidden."""

import re
from collections.abc import Iterator, Mapping

from factory.io.observations.sensor_file import SensorFile
from factory.io.read.fields import Field
from factory.io.read.formats.stations import MARK
from factory.spec.sensor import Sensor, each

_PART_OF_TIME = re.compile(
    r"(\w+_)?(utc|hour|minute|seconds?|sec|days?|doy|step|forecast_period)(_utc)?|\w*time\w*",
    re.IGNORECASE,
)
_QUALITY = re.compile(r"\w*qual\w*|(\w+_)?(qc|qa|flags?|ssf)(_\w+)?", re.IGNORECASE)


def notes_on(source: SensorFile) -> list[str]:
    """Sentences on how a file is read. None depends on the place."""
    return [*_as_read(source), *_unused_times(source), *_unused_flags(source)]


def warnings_on(source: SensorFile) -> list[str]:
    """The notes that a run passes on. A declaration with rules has made its choice of flags."""
    flags = () if source.sensor.variables_in_rules() else _unused_flags(source)
    return [*_as_read(source), *_unused_times(source), *flags]


def _fields_read(source: SensorFile) -> list[Field]:
    declared = source.sensor.variables
    keys = [key for key in declared if key not in ("time", "latitude", "longitude")]
    keys = [k for k in keys if not declared[k].file and source.file.find(declared[k].name or "")]
    return [*source.clock.fields, *map(source.field, keys)]


def _as_read(source: SensorFile) -> Iterator[str]:
    for field in _fields_read(source):
        yield from field.stored.notes
    for key in filter(source.lacks, source.sensor.variables):
        name = source.sensor.variables[key].name
        yield f"{name} is not in the file, so {_lost_without(source.sensor, key)}."


def _unused_times(source: SensorFile) -> Iterator[str]:
    if "time" in source.sensor.variables or MARK in source.file.variables:
        return  # the choice was made, or the table's reader has spoken
    used = {field.name for field in _fields_read(source)}
    if unused := [name for name in _beside_moisture(source, _PART_OF_TIME) if name not in used]:
        yield (
            f"{', '.join(unused)} may hold the time of each observation, and is not used. "
            "To use it, declare it as variables.time, or as its `plus`."
        )


def _unused_flags(source: SensorFile) -> Iterator[str]:
    if {"flag", "sensor"} <= source.file.variables.keys():
        return  # in the CCI layout the flag only says why there is no value
    flags = _beside_moisture(source, _QUALITY)
    rules, declared = source.sensor.variables_in_rules(), source.sensor.variables
    tested = {key for rule, key in rules.items() if not rule.startswith("advisory.")}
    applied = {source.file.find(declared[key].name or "") for key in tested & declared.keys()}
    if flags and applied.isdisjoint(flags):
        yield (
            f"The quality flag {', '.join(flags)} is not applied. "
            "To apply it, declare it in `variables` and test it in keep.where."
        )


def hidden_values(hidden: Mapping[str, int], present: Mapping[str, int]) -> dict[str, str]:
    """A sentence for each variable of which the file's valid range hides most values."""
    return {
        key: f"its valid range hides {'all' if count == present[key] else 'most'} values. "
        "If it is wrong, set `ignore: [valid_range]`."
        for key, count in hidden.items()
        if count > present[key] / 2
    }


def _lost_without(sensor: Sensor, key: str) -> str:
    if key == "time":
        return "every observation gets the time in the file's name"
    flags = [name for name, tests in sensor.flag if key in (own.variable for own in each(tests))]
    words = " and ".join(name.replace("frozen", "frost").replace("_", " ") for name in flags)
    return f"{words} is not flagged by it" if flags else f"{key} has no values"


def _beside_moisture(source: SensorFile, pattern: re.Pattern[str]) -> list[str]:
    """The variables with such a name that have a value for the samples, or one for them all."""
    variables, own = source.file.variables, source.moisture
    group = own.name.rpartition("/")[0]
    names = [name for name in variables if name.rpartition("/")[0] == group and name != own.name]
    names = [name for name in names if pattern.fullmatch(name.rpartition("/")[2])]
    return [name for name in names if variables[name].sizes.keys() <= own.sizes.keys()]

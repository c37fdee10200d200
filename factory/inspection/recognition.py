"""The choice of a declaration for a file: one that is named, one that fits, or a guessed one."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from factory.engine.sensor_faults import declaration_faults
from factory.errors import InputError, RecipeError
from factory.inspection.draft import SensorDraft
from factory.inspection.guessing import guess
from factory.inspection.quantities import distinct_values, scale_of
from factory.io.observations.sensor_file import is_anomaly
from factory.io.read import units
from factory.io.read.discovery import fields_of, uncompressed_name
from factory.io.read.fields import File
from factory.io.read.formats import ismn
from factory.io.read.formats.passes import with_passes
from factory.io.read.formats.variables import Hints
from factory.io.read.layouts import layout_of
from factory.io.read.maps import space_of
from factory.io.read.opening import hints_of, open_file
from factory.spec.catalogue import as_sensor, declarations, declarations_reading
from factory.spec.options import InspectOptions
from factory.spec.sensor import BOUNDS, PLACEHOLDER, Sensor, Table
from factory.spec.validate import whole

_GRIDDED = {".nc", ".nc4", ".h5", ".he5", ".grib", ".grb", ".grb2"}
_SUFFIXES = _GRIDDED | {".bfr", ".bufr", ".buf", ".stm", ".xlsx", ".zip", ".csv"}
_NO_DATA = {".md", ".xml", ".json", ".yaml", ".yml", ".html", ".pdf", ".png", ".log", ".md5", ".py"}
_COMMON_NAMES = {"sm", "soil_moisture", "sm_noise", "sm_uncertainty", "flag", "time", "temperature"}


def files_in(path: Path, weather: bool = False) -> list[Path]:
    """A file, or a folder's data files of its commonest kind. `weather` is as in `Hints`."""
    if path.is_file():
        return [path]
    if not path.is_dir():
        raise InputError(f"{path}: there is no such file or folder.")
    kinds: dict[str, list[Path]] = {}
    for file in sorted(path.rglob("*")):
        suffix = Path(uncompressed_name(file.name.lower())).suffix
        hidden = any(part.startswith(".") for part in file.relative_to(path).parts)
        if file.is_file() and not hidden and file.name != "grid.nc":
            kinds.setdefault(suffix, []).append(file)
    customary = [own for suffix, own in kinds.items() if suffix in _SUFFIXES]
    others = [own for suffix, own in kinds.items() if suffix not in _NO_DATA]
    files = max(customary or others, key=len, default=[])
    if ".stm" in kinds:
        files = [Path(name) for name in ismn.files_to_open(map(str, kinds[".stm"]), weather)]
    if not files:
        raise InputError(f"{path}: it holds no data file that can be read.")
    return files


def draft_for(path: Path, options: InspectOptions, config_dir: Path | None) -> SensorDraft:
    """The declaration that reads a file: the one that is named, the best that fits, or a guess."""
    table = _table_settings(options)
    if options.sensor:
        declaration = declarations(config_dir, options.sensor)[options.sensor]
        draft = SensorDraft(declaration, options.sensor)
    else:
        with open_file(path, hints_from(options)) as file:
            is_own_table = file.format in ("table", "workbook", "zip of CSV files")
            is_new = options.variable or (is_own_table and not config_dir)
            fitting = [] if is_new else list(_fitting(file, config_dir))
            draft = max(fitting, key=lambda own: own[0])[1] if fitting else guess(file, options)
    if draft.known_as:
        _adjust(draft.declaration, options)
    source = draft.declaration.setdefault("source", {})
    source |= {"table": source.get("table", {}) | table} if table else {}
    source |= {"overlap": options.overlap} if options.overlap else {}
    source |= {"crs": options.crs} if options.crs else {}
    source |= {"select": source.get("select", {}) | options.select} if options.select else {}
    return draft


def hints_from(options: InspectOptions) -> Hints:
    return Hints({}, whole(Table, _table_settings(options)), options.crs, options.select)


def _table_settings(options: InspectOptions) -> dict[str, Any]:
    return options.model_dump(include=set(Table.model_fields), exclude_none=True)


def sensor_of(draft: SensorDraft) -> Sensor:
    sensor = as_sensor(draft.declaration)
    if faults := list(declaration_faults("sensor", sensor)):
        raise RecipeError(faults)
    return sensor


def _adjust(declaration: dict[str, Any], options: InspectOptions) -> None:
    moisture = declaration.setdefault("variables", {}).setdefault("sm", {})
    moisture |= {"name": options.variable} if options.variable else {}
    moisture |= {"depth_m": options.depth_m} if options.depth_m else {}
    if options.units:
        moisture |= {"units": options.units, "ignore": [*moisture.get("ignore", ()), "units"]}
    if options.ignore:
        moisture["ignore"] = [*moisture.get("ignore", ()), options.ignore]
    declaration |= {} if options.anomaly is None else {"anomaly": options.anomaly}
    declaration |= {"quantity": options.quantity} if options.quantity else {}


def _fitting(
    opened: File, config_dir: Path | None
) -> Iterator[tuple[tuple[bool, int, bool], SensorDraft]]:
    """Each declaration that fits, with how surely: by the file's name, variables and folder."""

    def may_have(name: str) -> bool:  # a pass's group may stand around the name
        return bool(opened.find(name)) or any(name in own for own in opened.variables)

    for key, declaration in declarations_reading(config_dir, may_have).items():
        with suppress(RecipeError, InputError, ValueError):
            sensor = as_sensor(declaration)
            if sensor.retrieval:
                continue
            file, patterns = opened, sensor.source.patterns
            if sensor.source.passes:
                file = replace(file, variables=with_passes(file.variables, hints_of(sensor)))
            names = {v.name for v in sensor.variables.values() if v.name and not v.file}
            by_name = fields_of(file.path.name, *filter(_is_telling, patterns)) is not None
            by_variables = len(names) > 1 and names - _COMMON_NAMES
            needed = names - {own.name for own in sensor.variables.values() if own.optional}
            if (by_name or by_variables) and all(map(file.find, needed)) and _fits(file, sensor):
                in_folder = any(own.partition("/")[0] in file.path.parts for own in patterns)
                yield (by_name, len(names), in_folder), SensorDraft(declaration, key)


def _is_telling(pattern: str) -> bool:
    """Whether the names that match a pattern are particular to one product."""
    fixed = PLACEHOLDER.sub("", pattern.rpartition("/")[2])
    return len(re.sub(r"\.\w+$|\W", "", fixed)) > 3


def _fits(file: File, sensor: Sensor) -> bool:
    moisture = file.field(sensor.variables["sm"])
    found, declared = layout_of(space_of(file, sensor.variables), moisture), moisture.declared.units
    if is_anomaly(moisture) and sensor.anomaly is None:
        return False
    if found != sensor.source.layout and {found, sensor.source.layout} != {"swath", "grid"}:
        return False
    if declared and moisture.units and units.conversion(moisture.units, declared) != (1, 0):
        return False
    stated, high = moisture.units or "", BOUNDS[sensor.measures][1]
    gain = units.moisture_conversion(stated, sensor.measures, moisture.declared.depth_m).gain
    if "units" in moisture.attributes:
        return True
    values = distinct_values(moisture) * gain
    return not values.size or scale_of(values) == high

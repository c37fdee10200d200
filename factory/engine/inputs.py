"""Which input files a plan has found, and which it misses."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from factory.engine.timeline import days_of
from factory.errors import Fault, InputError
from factory.io.observations.finding import files_of
from factory.io.read.discovery import InputFile, find
from factory.spec.base import day_number, describe_days
from factory.spec.narrowing import can_do_without, without
from factory.spec.recipe import Recipe


@dataclass(frozen=True)
class Inputs:
    """Each sensor's own files and its ancillary maps, under `root`."""

    root: Path
    files: Mapping[str, list[InputFile]]
    maps: Mapping[str, list[InputFile]]
    faults: tuple[Fault, ...]


def find_inputs(recipe: Recipe, sensors: Mapping[str, range]) -> Inputs:
    """The input files of some sensors, each for the days on which it is wanted."""
    root = recipe.data_folder
    if root is None and all(
        Path(own).is_absolute() for key in sensors for own in recipe.sensors[key].source.patterns
    ):
        root = Path.cwd()
    if root is None or not root.is_dir():
        problem = (
            f"{root} is not a folder." if root else f"the recipe {recipe.name} needs input files."
        )
        fault = Fault("data", problem, "Give the folder that holds them: data=FOLDER.")
        return Inputs(root or Path(), {key: [] for key in sensors}, {}, (fault,))
    faults: list[Fault] = []
    files = {key: _sensor_files(recipe, root, key, days, faults) for key, days in sensors.items()}
    maps = {key: list(_maps(recipe, root, key, faults)) for key in sensors}
    return Inputs(root, files, maps, tuple(faults))


def _sensor_files(
    recipe: Recipe, root: Path, key: str, days: range, faults: list[Fault]
) -> list[InputFile]:
    sensor = recipe.sensors[key]
    try:
        files = files_of(root, sensor, days) if days else []
    except InputError as error:
        faults.append(Fault(f"sensors.{key}.source.files", str(error), "Mend or remove that file."))
        return []
    if days and not files:
        dated = f" dated {describe_days(days)}" if find(root, *sensor.source.patterns) else ""
        problem = f"no file{dated} matches {sensor.source.in_words(root)}."
        remedy = "Check data= and this pattern"
        remedy += ", or get the files with `smfactory fetch`." if sensor.download else "."
        faults.append(Fault(f"sensors.{key}.source.files", problem, remedy))
    return files


def _maps(recipe: Recipe, root: Path, key: str, faults: list[Fault]) -> Iterable[InputFile]:
    for name, path in recipe.sensors[key].ancillary_files.items():
        if (root / path).is_file():
            yield InputFile.at(root, path)
        else:
            problem = f"{root / path} is missing."
            faults.append(Fault(f"sensors.{key}.{name}", problem, "Put the map there."))


def with_sensors_found(recipe: Recipe) -> tuple[Recipe, list[str]]:
    """The recipe without its optional sensors that have no file, and what to tell the user.

    No sensor of the result is optional, so that the stored recipe always gives the same record.
    """
    optional = {key: days_of(recipe, key) for key, own in recipe.sensors.items() if own.optional}
    root, absent = recipe.data_folder, []
    if root and root.is_dir() and not (recipe.simulation or recipe.extend):
        for key, days in optional.items():
            if not any(
                own.may_serve(days) for own in find(root, *recipe.sensors[key].source.patterns)
            ):
                absent.append(key)
    required = {k: own.model_copy(update={"optional": False}) for k, own in recipe.sensors.items()}
    whole = recipe.model_copy(update={"sensors": required})
    if not (root and absent and can_do_without(whole, absent)):
        return whole, []
    reduced = without(whole, absent)
    told = [
        f"The record lacks {recipe.sensors[key].name}: no file dated "
        f"{describe_days(optional[key])} matches {recipe.sensors[key].source.in_words(root)}."
        for key in absent
    ]
    return reduced, [*told, *_consequences(whole, reduced)]


def _consequences(whole: Recipe, reduced: Recipe) -> Iterable[str]:
    for key in (key for key in whole.products if key not in reduced.products):
        yield f"{whole.products[key].name} is not made, for lack of these sensors."
    for name, own in reduced.maps.items():
        if own.sensor != whole.maps[name].sensor:
            yield f"The map {name} is made from {reduced.sensors[own.sensor].name} instead."
    if reduced.merging and reduced.periods.keys() != whole.periods.keys():
        yield (
            "With one kind of sensor there is no triple collocation, so the weights rest on "
            "stated or assumed errors."
        )


def days_beyond(recipe: Recipe, read: range) -> list[str]:
    """A sentence on the days that are read although they are not written, if there are any."""
    before = range(read.start, min(day_number(recipe.start), read.stop)) if recipe.start else None
    after = range(max(day_number(recipe.end) + 1, read.start), read.stop) if recipe.end else None
    if not (before or after):
        return []
    beyond = " and ".join(describe_days(days) for days in (before, after) if days)
    ends = {"from": recipe.start, "to": recipe.end}
    shorter = " ".join(f"period.{key}={day}" for key, day in ends.items() if day)
    return [
        f"Fits need their windows whole, so beyond start and end this takes {beyond}. "
        f"For fits without a window of their own to take your days alone, add {shorter}."
    ]

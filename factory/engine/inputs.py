"""Which input files a plan has found, and which it misses."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from factory.errors import Fault, InputError
from factory.io.observations.finding import files_of
from factory.io.read.discovery import InputFile, find
from factory.spec.base import describe_days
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
        Path(recipe.sensors[key].source.files).is_absolute() for key in sensors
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
    pattern = recipe.sensors[key].source.files
    try:
        files = files_of(root, recipe.sensors[key], days) if days else []
    except InputError as error:
        faults.append(Fault(f"sensors.{key}.source.files", str(error), "Mend or remove that file."))
        return []
    if days and not files:
        dated = f" dated {describe_days(days)}" if find(root, pattern) else ""
        problem = f"no file{dated} matches {root / pattern}."
        faults.append(
            Fault(f"sensors.{key}.source.files", problem, "Check data= and this pattern.")
        )
    return files


def _maps(recipe: Recipe, root: Path, key: str, faults: list[Fault]) -> Iterable[InputFile]:
    for name, path in recipe.sensors[key].ancillary_files.items():
        if (root / path).is_file():
            yield InputFile.at(root, path)
        else:
            problem = f"{root / path} is missing."
            faults.append(Fault(f"sensors.{key}.{name}", problem, "Put the map there."))

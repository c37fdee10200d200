"""Making sure that a simulated recipe's inputs exist."""

import hashlib
import shutil
from collections.abc import Iterator
from operator import attrgetter
from pathlib import Path

from factory.engine.executor import Executor
from factory.engine.timeline import days_of
from factory.errors import Fault
from factory.io.files import PARTIAL, publish
from factory.spec.recipe import Recipe

_MARK = "SIMULATED.txt"
# It stands in the marks of existing folders. A recipe keeps its values, so they stay good.
_SIMULATOR = "e915a484f2e26d29b5ad5a56eb4832dc94577962f30f42ea6cc1b9b46347314d"


def simulation_faults(recipe: Recipe) -> Iterator[Fault]:
    if recipe.simulation is None or (root := recipe.data_folder) is None:
        return
    replaceable = not recipe.data and _mark_of(root) is not None
    if root.exists() and not (replaceable or _is_ours(recipe, root)):
        problem = f"{recipe.name} simulates its inputs, but {root} already holds something else."
        remedy = "Leave data= out, give an empty folder, or choose another recipe=."
        yield Fault("data", problem, remedy)


def generate(recipe: Recipe, executor: Executor) -> None:
    """Write a simulated recipe's inputs, unless an earlier run has finished them."""
    root = recipe.data_folder
    if recipe.simulation is None or root is None or _mark_of(root) == _mark(recipe, "complete"):
        return
    replaced = _mark_of(root) is not None
    publish(root, _MARK, _mark(recipe, "begun"))
    for old in root.iterdir() if replaced and not recipe.data else ():
        if old.name != _MARK:
            shutil.rmtree(old) if old.is_dir() else old.unlink()
    from factory.simulation.layouts import parts_of  # slow to import

    executor.map("simulate", list(parts_of(recipe, recipe.simulation, root)))
    publish(root, _MARK, _mark(recipe, "complete"))


def _is_ours(recipe: Recipe, root: Path) -> bool:
    marks = (_mark(recipe, "begun"), _mark(recipe, "complete"))
    is_empty = root.is_dir() and all(path.name.endswith(PARTIAL) for path in root.iterdir())
    return is_empty or _mark_of(root) in marks


def _mark_of(root: Path) -> bytes | None:
    return (root / _MARK).read_bytes() if (root / _MARK).is_file() else None


def _mark(recipe: Recipe, state: str) -> bytes:
    """It holds a digest of all that decides the files, which the sensors' rules do not."""
    deciding = attrgetter("name", "kind", "measures", "source", "variables", "overpass", "fallback")
    sensors = [(key, *deciding(s), days_of(recipe, key)) for key, s in recipe.sensors.items()]
    settings = recipe.simulation, tuple(map(float, recipe.domain)), sensors, _SIMULATOR
    digest = hashlib.sha256(repr(settings).encode()).hexdigest()
    return f"Simulated by smfactory: no real observation.\n{digest} {state}\n".encode()

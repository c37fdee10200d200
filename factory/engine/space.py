"""How much disk a plan needs, and whether there is that much."""

import os
import shutil
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from factory.engine import scope
from factory.engine.plan import Plan
from factory.engine.writing import WriteProduct
from factory.errors import Fault

# Bytes for each land pixel and day, measured on simulated records: see docs/performance.md.
_INGESTED, _STAGED, _SERIES, _IMAGE, _SIMULATED = 4.0, 4.5, 5.5, 5.0, 6.0
_HEADER = 60_000


@dataclass(frozen=True)
class Needs:
    """The disk space of a build, in bytes. The cache is at its largest, before the images."""

    products: int
    cache: int


def estimate(plan: Plan) -> Needs:
    recipe, written = plan.recipe, len(scope.written_pixels(plan.recipe))
    read = len(scope.domain_pixels(recipe)) if plan.statistics else written
    sensor_days = sum(map(len, plan.days_read.values()))
    steps = plan.steps_of(WriteProduct).values()
    images = sum(len(step.images) for step in steps)
    series = sum(len(step.description.periods) for step in steps)
    products = written * (series * _SERIES + images * _IMAGE) + images * _HEADER
    cache = read * sensor_days * _INGESTED + written * images * _STAGED
    if recipe.simulation and not recipe.data:
        cache += len(scope.domain_pixels(recipe)) * sensor_days * _SIMULATED
    return Needs(int(products), int(cache))


def space_faults(plan: Plan) -> Iterator[Fault]:
    """What the two folders hold already counts as done, or as about to be replaced."""
    needs, recipe = estimate(plan), plan.recipe
    folders = {
        "out": (recipe.out_folder, needs.products),
        "cache": (recipe.cache_folder, needs.cache),
    }
    wanted, disks = Counter[int](), dict[int, tuple[str, Path]]()
    for key, (folder, size) in folders.items():
        nearest = next(path for path in (folder, *folder.parents) if path.exists())
        wanted[device := nearest.stat().st_dev] += size
        disks.setdefault(device, (key, nearest))
    for device, (key, nearest) in disks.items():
        if wanted[device] > (free := shutil.disk_usage(nearest).free):
            more = wanted[device] - _held({folder for folder, _ in folders.values()}, device)
            if more > free:
                problem = f"the build needs about {more / 1e9:,.2f} GB more, "
                problem += f"and the disk of {nearest} has {free / 1e9:,.2f} GB."
                yield Fault(
                    key,
                    problem,
                    "Free some, move out= or cache=, or write less with region= or daily_files=.",
                )


def _held(folders: set[Path], device: int) -> int:
    files = {
        Path(root, name)
        for folder in folders
        for root, _, names in os.walk(folder)
        for name in names
    }
    return sum(status.st_size for path in files if (status := path.lstat()).st_dev == device)

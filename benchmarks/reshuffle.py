"""Daily images into time-series cells: the factory against repurpose's Img2Ts."""

import logging
import tempfile
from datetime import datetime
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
from pygeobase.object_base import Image
from pygeogrids import CellGrid
from repurpose.img2ts import Img2Ts

from benchmarks.archive import CONF, race
from factory.core.arrays import Array
from factory.core.grid import Pixels
from factory.engine import run, scope
from factory.engine.executor import Executor
from factory.engine.inputs import find_inputs
from factory.simulation.truth import Truth
from factory.spec.base import date_of
from factory.spec.compose import compose
from factory.spec.recipe import Recipe
from factory.steps.chain import compile_recipe

_FILL = -9999


def _path(folder: Path, day: datetime) -> Path:
    return folder / f"{day:%Y%m%d}.nc"


def _write_images(recipe: Recipe, folder: Path) -> None:
    """The simulated truth over the domain, of which two fifths go unseen each day."""
    extent, random = recipe.pixel_grid.extent(recipe.domain), np.random.default_rng(0)
    axes = {"time": np.zeros(1), "lat": extent.latitudes[::-1], "lon": extent.longitudes}
    lat, lon = np.meshgrid(axes["lat"], axes["lon"], indexing="ij")
    truth = Truth(0)
    for day in recipe.span:
        with netCDF4.Dataset(_path(folder, date_of(day)), "w") as file:
            for name, values in axes.items():
                file.createDimension(name, values.size)
                file.createVariable(name, "f8", (name,))[:] = values
            file["time"].units = f"days since {date_of(day)}"
            sm = file.createVariable("sm", "f4", tuple(axes), "zlib", fill_value=_FILL)
            sm.units = "m3 m-3"
            values = truth.moisture(lat, lon, np.full(lat.shape, float(day)))
            sm[0] = np.where(random.random(lat.shape) < 0.6, values, _FILL)


def ours(recipe: Recipe, out: Path) -> Path:
    """A build without its checks. It also searches neighbours, and writes a manifest and a map."""
    recipe = recipe.model_copy(update={"out": str(out)})
    plan = compile_recipe(recipe)
    run.run(plan, find_inputs(recipe, plan.days_read), Executor(1))
    return out / "timeseries/PASSIVE"


class _Images:
    """The least reader that Img2Ts takes. The images are on its grid, so it resamples nothing."""

    def __init__(self, recipe: Recipe) -> None:
        self._folder, pixels = Path(recipe.data or ""), scope.written_pixels(recipe)
        self._land = np.isin(recipe.pixel_grid.extent(recipe.domain).points, pixels.gpi)
        cells = pixels.grid.cell_of(pixels.gpi)
        self._lon, self._lat = pixels.longitude, pixels.latitude
        self.grid = CellGrid(self._lon, self._lat, cells, pixels.gpi, setup_kdTree=False)

    def tstamps_for_daterange(self, start: datetime, end: datetime) -> list[datetime]:
        return list(pd.date_range(start, end).to_pydatetime())

    def read(self, day: datetime) -> Image:
        with netCDF4.Dataset(_path(self._folder, day)) as file:
            file.set_auto_mask(False)
            sm = file["sm"][0].ravel()[self._land]
        return Image(self._lon, self._lat, {"sm": sm}, {"sm": {}}, day)


def theirs(recipe: Recipe, out: Path) -> Path:
    """With all images in one buffer, which is its quickest way."""
    first, last = date_of(recipe.span[0]), date_of(recipe.span[-1])
    Img2Ts(_Images(recipe), str(out), first, last, imgbuffer=len(recipe.span)).calc()
    return out


def _series(folder: Path, cell: Pixels) -> Array:
    with netCDF4.Dataset(folder / f"{cell.cell:04d}.nc") as file:
        file.set_auto_mask(False)
        return file["sm"][:][np.argsort(file["location_id"][:])]


def measure(folder: Path, repeats: int, *overrides: str) -> tuple[float, float]:
    """Seconds: ours and theirs."""
    logging.disable(logging.INFO)  # Img2Ts tells of every image
    (data := folder / "images").mkdir()
    recipe = compose(["recipe=reshuffle", f"data={data}", *overrides], CONF).recipe
    assert recipe
    _write_images(recipe, data)
    seconds, first, second = race(
        lambda: ours(recipe, Path(tempfile.mkdtemp(dir=folder))),
        lambda: theirs(recipe, Path(tempfile.mkdtemp(dir=folder))),
        repeats,
    )
    for cell in scope.written_pixels(recipe).by_cell().values():
        assert (_series(first, cell) != _FILL).mean() > 0.5
        np.testing.assert_array_equal(_series(first, cell), _series(second, cell))
    return seconds

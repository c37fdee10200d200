"""The simulated time series that both sides read, and pynetcf's way into them."""

import gc
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import netCDF4
import numpy as np
import pandas as pd
from pygeogrids import CellGrid
from pynetcf.time_series import GriddedNcContiguousRaggedTs, GriddedNcOrthoMultiTs

from factory.core.grid import CCI_GRID
from factory.engine.executor import executor
from factory.simulation.generate import generate
from factory.spec.compose import compose
from factory.spec.recipe import Recipe

CONF = Path(__file__).with_name("conf")
_Result = TypeVar("_Result")
_Other = TypeVar("_Other")


def timed(call: Callable[[], _Result], repeats: int = 1) -> tuple[float, _Result]:
    """The least of the seconds, and the result."""
    seconds = []
    for _ in range(repeats):
        gc.collect()  # neither side pays for the other's garbage
        began = time.perf_counter()
        result = call()
        seconds.append(time.perf_counter() - began)
    return min(seconds), result


def race(
    ours: Callable[[], _Result], theirs: Callable[[], _Other], repeats: int
) -> tuple[tuple[float, float], _Result, _Other]:
    """The two sides take turns, and the least time of each counts: kernels are warm by then."""
    turns = [(timed(ours), timed(theirs)) for _ in range(repeats)]
    quick, slow = (min(turn[side][0] for turn in turns) for side in (0, 1))
    return (quick, slow), turns[-1][0][1], turns[-1][1][1]


def simulate(folder: Path, *overrides: str) -> Recipe:
    """A recipe for the files, which get the location ids that pynetcf needs."""
    draft = compose(["recipe=cell", f"data={folder}", *overrides], CONF)
    assert draft.recipe and not draft.faults, draft.faults
    with executor(1) as workers:
        generate(draft.recipe, workers)
    for path in folder.rglob("*.nc"):
        with netCDF4.Dataset(path, "a") as file:
            if "location_id" not in file.variables:
                ids = CCI_GRID.point_at(file["lat"][:].data, file["lon"][:].data)
                file.createVariable("location_id", "i4", ("locations",))[:] = ids
    return draft.recipe.model_copy(update={"simulation": None})


class Reader:
    """pynetcf at its quickest: whole cells at once, and times decoded by pandas, not cftime."""

    stock = False  # leave the times to pynetcf, as most of its users do

    def __init__(self, folder: Path, parameters: list[str]) -> None:
        parts = []
        for path in sorted(folder.glob("*.nc")):
            with netCDF4.Dataset(path) as file:
                lon, lat, ids = (file[name][:].data for name in ("lon", "lat", "location_id"))
                parts.append((lon, lat, np.full(ids.size, int(path.stem)), ids))
                kind = (
                    GriddedNcContiguousRaggedTs
                    if "row_size" in file.variables
                    else GriddedNcOrthoMultiTs
                )
        self.grid = CellGrid(*map(np.concatenate, zip(*parts, strict=True)))
        self._cells = kind(
            str(folder), self.grid, parameters=parameters, ioclass_kws={"read_bulk": True}
        )
        self._is_ragged = kind is GriddedNcContiguousRaggedTs

    def read(self, *place: float) -> pd.DataFrame:
        if self.stock or not self._is_ragged:  # a shared time axis is decoded only once
            return self._cells.read(*place)
        frame = self._cells.read(*place, dates_direct=True)
        seconds = frame.index.to_numpy().astype("i8").astype("m8[s]")
        return frame.set_axis(np.datetime64("1993-01-01", "ns") + seconds)

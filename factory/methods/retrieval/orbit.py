"""Moving the change detection's parameters from their grid to a swath. SCIRoCCo PVR 2.2."""

from dataclasses import dataclass

import numpy as np

from factory.core.arrays import Array, Float64, Int64
from factory.methods.neighbours import NeighbourTree
from factory.methods.retrieval.warp import Columns, parameters_at

_FROM_THE_NEAREST = ("freeze_level", "melt_level", "wet_correction")


@dataclass(frozen=True)
class ParameterGrid:
    """The change detection's parameters at the locations where they were calibrated."""

    lat: Float64
    lon: Float64
    tables: Columns

    def finder(self) -> NeighbourTree:
        """A search tree of the locations that have parameters."""
        calibrated = np.isfinite(self.tables["dry"][:, 0])
        return NeighbourTree(np.where(calibrated, self.lat, np.nan), self.lon)


def on_swath(
    grid: ParameterGrid,
    lat: Array,
    lon: Array,
    day: Int64,
    observed: Columns,
    radius_km: float,
    least: int,
) -> dict[str, Array]:
    """The Hamming-weighted mean of each parameter; NaN with under `least` neighbours."""
    node, location, km = grid.finder().within(lat, lon, radius_km)
    weight = 0.54 + 0.46 * np.cos(np.pi * km / radius_km)
    total = np.bincount(node, weight, lat.size).astype(float)
    total[np.bincount(node, minlength=lat.size) < least] = np.nan
    nearest = np.diff(node, prepend=-1) != 0
    own = {key: values[node] for key, values in observed.items()}

    def mean(values: Array) -> Float64:
        return np.asarray(np.bincount(node, values * weight, lat.size) / total)

    moved = {}
    for name, values in parameters_at(grid.tables, location, day[node], own).items():
        if name in _FROM_THE_NEAREST:
            moved[name] = np.full(lat.size, np.nan)
            moved[name][node[nearest]] = values[nearest]
        elif name == "azimuth":
            means = [[mean(power) for power in beam.T] for beam in values]
            moved[name] = np.swapaxes(means, 1, 2)
        else:
            moved[name] = mean(values)
    return moved

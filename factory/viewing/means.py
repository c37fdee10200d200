"""Means of a record over places, over time and along latitudes, taken block by block."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from factory.core.arrays import Array, Bool, Float64, Int64
from factory.core.grid import Extent
from factory.viewing.places import Footprint
from factory.viewing.record import Record, image_points
from factory.viewing.refusals import refusal
from factory.viewing.variables import RecordVariable


@dataclass(frozen=True, eq=False)
class PlaceSeries:
    """A place's values on some steps. `coverage` is the share of its area that has a value."""

    name: str
    values: Float64
    uncertainty: Float64
    coverage: Float64

    def spread_over(self, length: int, places: Int64) -> "PlaceSeries":
        """The series at these places of a longer time axis, and empty elsewhere."""
        values, uncertainty = np.full((2, length), np.nan)
        coverage = np.zeros(length)
        values[places] = self.values
        uncertainty[places] = self.uncertainty
        coverage[places] = self.coverage
        return PlaceSeries(self.name, values, uncertainty, coverage)


def require_quantity(variable: RecordVariable) -> None:
    if variable.is_code or variable.is_time:
        problem = f"{variable.name} holds {'times' if variable.is_time else 'flags'}, no quantity."
        raise refusal("variable", problem, "Choose another, or read it with factory.open.")


def place_means(
    record: Record, variable: RecordVariable, steps: Int64, places: Sequence[Footprint]
) -> list[PlaceSeries]:
    """Each place's mean over the pixels that have a value, weighted by its area in each.

    The uncertainty is the same mean of the pixels' own: their errors are taken as fully
    correlated, which gives an upper bound. It is unknown if a pixel with a value states none.
    """
    gpi = np.unique(np.concatenate([place.gpi for place in places]))
    columns = [np.searchsorted(gpi, place.gpi) for place in places]
    error = record.uncertainty_of(variable)
    total, spread, coverage = np.zeros((3, len(places), steps.size))
    for block in record.blocks([variable, error] if error else [variable], steps, gpi):
        values = variable.as_numbers(block.values[0])
        present = ~np.isnan(values)
        values = np.where(present, values, 0)
        errors = np.where(present, block.values[1] if error else np.nan, 0)
        in_block = np.full(gpi.size, -1)
        in_block[block.pixels] = np.arange(block.pixels.size)
        for index, place in enumerate(places):
            own = in_block[columns[index]]
            own, shares = own[own >= 0], place.shares[own >= 0]
            if own.size:
                total[index, block.steps] += values[:, own] @ shares
                spread[index, block.steps] += errors[:, own] @ shares
                coverage[index, block.steps] += present[:, own] @ shares
    means, uncertainty = _ratio(total, coverage), _ratio(spread, coverage)
    return [
        PlaceSeries(place.name, means[index], uncertainty[index], coverage[index])
        for index, place in enumerate(places)
    ]


def time_mean(record: Record, variable: RecordVariable, steps: Int64, extent: Extent) -> Float64:
    """The image of each pixel's mean over the steps on which it has a value."""
    gpi = image_points(extent)
    total, count = np.zeros((2, gpi.size))
    for block in record.blocks([variable], steps, gpi.ravel()):
        values = variable.as_numbers(block.values[0])
        total[block.pixels] += np.nansum(values, axis=0, dtype=np.float64)
        count[block.pixels] += np.isfinite(values).sum(axis=0)
    return _ratio(total, count).reshape(gpi.shape)


def zonal_mean(
    record: Record, variable: RecordVariable, steps: Int64, extent: Extent, column_of_step: Int64
) -> Float64:
    """The mean of each row of pixels, north first, over the steps of each column."""
    gpi = image_points(extent)
    total, count = np.zeros((2, len(extent.rows), column_of_step.max() + 1))
    for block in record.blocks([variable], steps, gpi.ravel()):
        values = variable.as_numbers(block.values[0])
        rows, columns = block.pixels // len(extent.columns), column_of_step[block.steps]
        for row in np.unique(rows):
            own = values[:, rows == row]
            np.add.at(total[row], columns, np.nansum(own, axis=1, dtype=np.float64))
            np.add.at(count[row], columns, np.isfinite(own).sum(axis=1))
    return _ratio(total, count)


def sensors_used(record: Record, steps: Int64, gpi: Int64) -> dict[str, Bool]:
    """The steps on which each sensor gave any of these pixels its value, the earliest first."""
    if (sensor := record.variables.get("sensor")) is None:
        return {}
    used: dict[str, Bool] = {}
    for block in record.blocks([sensor, record.variable(None)], steps, gpi):
        codes = np.where(np.isnan(block.values[1]), sensor.fill, block.values[0])
        for code in np.unique(codes[codes != sensor.fill]):
            on_step = (codes == code).any(axis=1)
            for name in sensor.meanings(int(code)):
                used.setdefault(name, np.zeros(steps.size, bool))[block.steps] |= on_step
    return dict(sorted(used.items(), key=lambda item: item[1].argmax()))


def _ratio(total: Array, weight: Array) -> Float64:
    return np.asarray(total / np.where(weight > 0, weight, np.nan))

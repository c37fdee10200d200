"""The screen on locations: those that a sensor's `screen` excludes are never anyone's neighbour."""

import math

import numpy as np

from factory.core.arrays import Bool, Float64
from factory.io.observations.quality import RuleError, holds
from factory.io.observations.sensor_file import SensorFile
from factory.methods.neighbours import Neighbours
from factory.spec.sensor import each


def screened_axes(file: SensorFile) -> tuple[Float64, Float64]:
    """The latitudes and longitudes to search, which broadcast; NaN where a location is left out."""
    axes = file.coordinates if file.sensor.source.is_series else file.space.axes
    if not each(file.sensor.screen):
        return axes
    lat, lon = np.broadcast_arrays(*axes)
    return np.where(_excluded(file).reshape(lat.shape), np.nan, lat), lon


def _excluded(file: SensorFile) -> Bool:
    """The locations at which a condition of the screen holds for any sample of this file."""
    conditions = each(file.sensor.screen)
    excluded = np.zeros(math.prod(file.space.sizes.values()), bool)
    used = np.flatnonzero(np.isfinite(np.add(*file.coordinates)))
    for batch in file.decode_batches(
        Neighbours.numbered(used), {c.variable for c in conditions}, {}
    ):
        for condition in conditions:
            try:
                excluded[used[batch.point[holds(condition, batch)]]] = True
            except RuleError as error:
                raise file.file.error(str(error)) from None
    return excluded

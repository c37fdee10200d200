"""The one function that reads observations, and its use on all of a sensor's files."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from factory.core.counts import DropCounts
from factory.core.observations import Observations
from factory.io.observations.quality import QualityRules, RuleError, apply_quality_rules
from factory.io.observations.sensor_file import SensorFile, open_sensor_file
from factory.io.read.discovery import InputFile
from factory.methods.neighbours import CachedNeighbourSearch, Neighbours, Search, search_together


def read_observations(
    file: SensorFile, neighbours: Neighbours, rules: QualityRules, counts: DropCounts
) -> Iterator[Observations]:
    """Every observation of some locations of a file, in batches, judged by the sensor's rules.

    None is left out. One that is rejected or flagged says so, and is counted in `counts`.
    """
    for decoded in file.decode_batches(neighbours, rules.variables_needed, rules.layers):
        try:
            yield apply_quality_rules(decoded, rules, counts)
        except RuleError as error:
            raise file.file.error(str(error)) from None


def trace_observations(
    root: Path,
    files: Sequence[InputFile],
    rules: QualityRules,
    days: Collection[int],
    search: Search,
) -> Observations:
    """The observations of some days at the locations that `search` picks, for a few pixels.

    Each has its variables, and the further columns `file`, `latitude` and `longitude`.
    """
    wanted = np.unique(list(days))
    runs = np.split(wanted, np.flatnonzero(np.diff(wanted) > 1) + 1)
    spans = [range(run[0], run[-1] + 1) for run in runs if run.size]
    files = [file for file in files if file.may_serve(*spans)]
    chosen: dict[int, Neighbours | None] = dict.fromkeys(range(len(files)))
    if rules.sensor.source.is_series and files:
        locations = []
        for found in files:
            with open_sensor_file(root, found, rules.sensor) as file:
                locations.append(file.coordinates)
        chosen = dict(search_together(locations, search))
    parts, in_image = [], CachedNeighbourSearch(search)
    for index, neighbours in chosen.items():
        with open_sensor_file(root, files[index], rules.sensor) as file:
            near = neighbours or in_image(file.space.axes)
            pairs = replace(near, point=np.arange(near.point.size, dtype="i4"))
            for batch in read_observations(file, pairs, rules, DropCounts()):
                own = batch.take(np.isfinite(batch.time) & np.isin(batch.day, wanted))
                latitude = file.coordinates[0][near.source[own.point]]
                point, path = near.point[own.point], np.full(len(own), files[index].path)
                parts.append(own.with_columns(point=point, latitude=latitude, file=path))
    return Observations.concatenate(parts)

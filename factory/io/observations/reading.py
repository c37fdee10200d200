"""The one function that reads observations, and its use on all of a sensor's files."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from factory.core.calendar import iso_times
from factory.core.counts import DropCounts
from factory.core.grid import Pixels
from factory.core.observations import Observations
from factory.errors import InputError
from factory.io.observations.quality import QualityRules, RuleError, apply_quality_rules
from factory.io.observations.screen import screened_axes
from factory.io.observations.sensor_file import SensorFile, file_code, open_sensor_file
from factory.io.read.discovery import InputFile
from factory.io.read.formats.variables import FormatError
from factory.methods.neighbours import CachedNeighbourSearch, Neighbours, Search, search_together
from factory.methods.repeats import FilesDisagree


def read_observations(
    file: SensorFile, neighbours: Neighbours, rules: QualityRules, counts: DropCounts
) -> Iterator[Observations]:
    """Every observation of some locations of a file, in batches, judged by the sensor's rules.

    None is left out. One that is rejected or flagged says so, and is counted in `counts`.
    """
    try:
        for decoded in file.decode_batches(neighbours, rules.variables_needed, rules.layers):
            yield apply_quality_rules(decoded, rules, counts)
    except (RuleError, FormatError) as error:
        raise file.file.error(str(error)) from None


@contextmanager
def skipping(skip: bool, root: Path, file: InputFile, skipped: dict[str, str]) -> Iterator[None]:
    """With `skip`, lists a bad file and its fault. A bad ancillary map always stops the run."""
    try:
        yield
    except InputError as error:
        if not (skip and str(error).startswith(str(root / file.path))):
            raise
        skipped[file.path] = str(error).removeprefix(f"{root / file.path}: ")


@contextmanager
def naming_files(root: Path, paths: Iterable[str]) -> Iterator[None]:
    """Turns a disagreement between two of these files into an error that names them."""
    try:
        yield
    except FilesDisagree as error:
        rows, by_code = error.rows, {file_code(path): path for path in paths}
        first, second = (root / by_code[code] for code in rows.file.tolist())
        raise InputError(
            f"Two files give different values for one place on {iso_times(rows.time)[0]}: "
            f"{first} has {rows.sm[0]:.6g}, and {second} has {rows.sm[1]:.6g}. If they are two "
            "versions, products or layers, name only one, by its folder or in the file pattern. "
            "To let the order of the paths decide, set overlap=first or overlap=last "
            "(source.overlap in a sensor's YAML)."
        ) from None


def trace_observations(
    root: Path,
    files: Sequence[InputFile],
    rules: QualityRules,
    days: Collection[int],
    pixels: Pixels,
    search: Search,
) -> Observations:
    """The observations of some days at the locations that `search` picks, for a few pixels.

    Each has its variables, and the further columns `path`, `latitude` and `longitude`.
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
                locations.append(screened_axes(file))
        chosen = dict(search_together(locations, search))
    parts, in_image = [], CachedNeighbourSearch(search, pixels)
    for index, neighbours in chosen.items():
        with open_sensor_file(root, files[index], rules.sensor) as file:
            near = neighbours or in_image(screened_axes(file))
            pairs = replace(near, point=np.arange(near.point.size, dtype="i4"))
            for batch in read_observations(file, pairs, rules, DropCounts()):
                own = batch.take(np.isfinite(batch.time) & np.isin(batch.day, wanted))
                latitude, _ = file.space.positions(near.source[own.point])
                point, path = near.point[own.point], np.full(len(own), files[index].path)
                parts.append(own.with_columns(point=point, latitude=latitude, path=path))
    return Observations.concatenate(parts)

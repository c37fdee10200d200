"""Ingest: every input file is read once, and its observations are filed by cell."""

import sys
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path

import numpy as np

from factory.core.arrays import Array
from factory.core.counts import DropCounts
from factory.core.grid import Pixels
from factory.core.observations import Observations
from factory.engine.cell_buffer import CellBuffer
from factory.engine.executor import Runner
from factory.engine.inputs import Inputs
from factory.engine.keys import key_of
from factory.engine.step import Resampler, Step
from factory.io.cache import Cache, NewEntry, TaskResult, UnusableEntryError
from factory.io.files import FileRecord
from factory.io.observations.notes import hidden_values, warnings_on
from factory.io.observations.quality import QualityRules
from factory.io.observations.reading import naming_files, read_observations, skipping
from factory.io.observations.screen import screened_axes
from factory.io.observations.sensor_file import open_sensor_file
from factory.io.read import checksums
from factory.io.read.discovery import InputFile
from factory.methods.neighbours import CachedNeighbourSearch, Neighbours, search_together
from factory.methods.repeats import DIFFERING
from factory.methods.resampling import OriginNeeded
from factory.spec.sensor import Sensor

_SMALL_DOMAIN = 20_000
_UNDATED_FILES = 32

Part = tuple[str, str]
"""A block in the cache: the entry's key and the block's name."""


class Ingest(Step):
    """Gathers a sensor's observations of one cell from what the reading tasks left."""

    sensor: str
    rules: QualityRules
    resampler: Resampler
    skip_bad_files: bool = False

    def apply(
        self, parts: Mapping[str, Sequence[Part]], cache: Cache, counts: DropCounts
    ) -> Observations:
        if not parts[self.sensor]:
            return Observations.concatenate([])
        own = parts[self.sensor]
        paths = (file.path for key, _ in own for file in cache.stored_result(key).inputs)
        kept = Observations(cache.read_joined(own))
        try:
            with naming_files(Path(), paths):  # each part has been thinned by itself
                kept = self.resampler.thin(kept, counts) if len(own) > 1 else kept
        except OriginNeeded:
            with cache.create(self.origin_mark):
                pass
            raise UnusableEntryError(f"{self.sensor} must be read again, with places.") from None
        counts.kept = kept.n_valid
        return kept

    @property
    def origin_mark(self) -> str:
        """The key of an empty entry, which says that this sensor's origins have to be cached.

        In a swath, an observation's place, distance and file hardly compress. They matter only
        where two parts of the cache hold one pixel at one time, so at first they are left out.
        """
        return key_of("origins", self)

    def describe(self) -> str:
        return f"read {self.rules.sensor.source.layout.replace('_', ' ')} files, apply the rules"


@dataclass
class Ingested:
    """The outcome of ingest. `parts` says where observations lie, by cell and sensor."""

    parts: dict[int, dict[str, list[Part]]] = field(
        default_factory=lambda: defaultdict(lambda: defaultdict(list))
    )
    results: dict[str, list[TaskResult]] = field(default_factory=lambda: defaultdict(list))
    unreached: dict[str, int] = field(default_factory=dict)
    skipped: dict[str, str] = field(default_factory=dict)


def ingest(
    runner: Runner, sensors: Mapping[str, Ingest], inputs: Inputs, pixels: Pixels
) -> Ingested:
    surveys = {
        key: [
            _Survey(step.rules.sensor, inputs.root, inputs.maps[key], batch, step.skip_bad_files)
            for batch in _in_order(inputs.files[key])
        ]
        for key, step in sensors.items()
        if step.rules.sensor.source.is_series
    }
    surveyed = runner.run("survey", [survey for some in surveys.values() for survey in some])
    tasks: list[_Read] = []
    for key, step in sensors.items():
        with_origin = step.resampler.uses_origin or bool(runner.finished(step.origin_mark))
        task = partial(_Read, step, with_origin, inputs.root, tuple(inputs.maps[key]))
        if surveys.get(key):
            found = [place for survey in surveys[key] for place in survey.found(runner.cache)]
            for index, near in search_together(found, partial(step.resampler.search, pixels)):
                served = Pixels(pixels.grid, near.point.astype(np.int64))
                tasks.append(task((inputs.files[key][index],), served, near))
        else:
            batches = _batches(inputs.files[key], by_year=len(pixels) <= _SMALL_DOMAIN)
            tasks += [task(batch, pixels, None) for batch in batches]
    results, ingested = runner.run("ingest", tasks, are_large=True), Ingested()
    reached = {key: np.zeros(len(pixels), bool) for key in sensors}
    table, first = pixels.lookup
    for done, result in zip(tasks, results, strict=True):
        key = done.step.sensor
        ingested.results[key].append(result)
        reached[key][table[runner.cache.read(done.key, "reached")["gpi"] - first]] = True
        for block in (block for block in result.blocks if block[0].isdigit()):
            part = done.key, sys.intern(block)  # the same few names, in very many tasks
            ingested.parts[int(block.partition("/")[0])][key].append(part)
        result.blocks.clear()
    ingested.unreached = {key: int(np.count_nonzero(~own)) for key, own in reached.items()}
    ingested.skipped = {p: cause for r in (*surveyed, *results) for p, cause in r.skipped.items()}
    return ingested


@dataclass(frozen=True)
class _Survey:
    """Finds the locations of some time-series files."""

    sensor: Sensor
    root: Path
    maps: Sequence[InputFile]
    files: Sequence[InputFile]
    skip: bool

    @cached_property
    def key(self) -> str:
        sensor = self.sensor
        return key_of(
            "survey",
            sensor.source,
            sensor.variables,
            sensor.screen,
            self.files,
            self.maps,
            self.skip,
        )

    def run(self, cache: Cache, entry: NewEntry) -> None:
        columns = {}
        for index, file in enumerate(self.files):
            columns[str(index)] = np.empty((2, 0))
            with (
                skipping(self.skip, self.root, file, entry.result.skipped),
                open_sensor_file(self.root, file, self.sensor) as source,
            ):
                columns[str(index)] = np.array(screened_axes(source))
        entry.put("locations", columns)

    def found(self, cache: Cache) -> list[tuple[Array, Array]]:
        return [(lat, lon) for lat, lon in cache.read(self.key, "locations").values()]


def _in_order(files: Sequence[InputFile]) -> list[tuple[InputFile, ...]]:
    return [tuple(files[at : at + _UNDATED_FILES]) for at in range(0, len(files), _UNDATED_FILES)]


def _batches(files: Sequence[InputFile], by_year: bool) -> list[tuple[InputFile, ...]]:
    """By the calendar where names have dates, so that new files leave old batches as they were."""
    batches = defaultdict(list)
    for index, file in enumerate(files):
        start = file.start
        month = (start.year, 0 if by_year else start.month) if start else (index // _UNDATED_FILES,)
        batches[month].append(file)
    return [tuple(batch) for batch in batches.values()]


@dataclass(frozen=True)
class _Read:
    """Reads some files. Images find their own neighbours; a series is given them."""

    step: Ingest
    with_origin: bool
    root: Path
    maps: tuple[InputFile, ...]
    files: tuple[InputFile, ...]
    pixels: Pixels
    neighbours: Neighbours | None

    @cached_property
    def key(self) -> str:
        chosen = self.neighbours.source if self.neighbours else None
        pixels = self.pixels.grid, self.pixels.gpi
        return key_of(self.step, self.with_origin, self.files, self.maps, *pixels, chosen)

    def run(self, cache: Cache, entry: NewEntry) -> None:
        step, skip = self.step, self.step.skip_bad_files
        is_series = step.rules.sensor.source.is_series
        buffer = CellBuffer(entry, self.pixels, step.resampler, self.with_origin, is_series)
        search = CachedNeighbourSearch(partial(step.resampler.search, self.pixels), self.pixels)
        seen = _Seen(np.zeros(len(self.pixels), bool))
        with naming_files(Path(), (file.path for file in self.files)):
            for file in self.files:
                with skipping(skip, self.root, file, entry.result.skipped):
                    counts = DropCounts()
                    batches = self._observations(file, search, seen, counts)
                    for batch in list(batches) if skip else batches:  # all of a file, or none
                        buffer.add(batch)
                    buffer.counts += counts
                    entry.result.inputs.append(FileRecord.of(self.root, file.path))
            buffer.flush()
        entry.put("reached", {"gpi": self.pixels.gpi[seen.reached].astype(np.int32)})
        entry.result.counts_by_step[f"ingest.{step.sensor}"] = buffer.counts
        entry.result.inputs += [FileRecord.of(self.root, file.path) for file in self.maps]
        entry.result.warnings = list(seen.warnings(f"sensors.{step.sensor}", buffer.counts))

    def _observations(
        self, found: InputFile, search: CachedNeighbourSearch, seen: "_Seen", counts: DropCounts
    ) -> Iterator[Observations]:
        rules = self.step.rules
        if checksum := rules.sensor.source.checksum:
            verified = checksums.verify(self.root / found.path, checksum)
            counts.note("checksums verified" if verified else "files without a checksum", 1)
        with open_sensor_file(self.root, found, rules.sensor) as file:
            if found == self.files[0]:
                seen.notes += warnings_on(file)
            near = self.neighbours or search(screened_axes(file))
            for batch in read_observations(file, near, rules, counts):
                batch = batch.compact(rules.extras)
                if len(batch) > near.point.size or rules.sensor.source.is_series:
                    yield self.step.resampler.thin(batch, counts)
                else:  # one image leaves nothing to choose from
                    yield batch.take(batch.rejection == 0) if batch.rejection.any() else batch
        table, first = self.pixels.lookup
        seen.reached[table[near.point - first]] = True
        seen.hidden += file.hidden
        seen.present += file.present


@dataclass
class _Seen:
    """The pixels that found a neighbour, and what there is to say about the files."""

    reached: Array
    hidden: Counter[str] = field(default_factory=Counter)
    present: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)

    def warnings(self, key: str, counts: DropCounts) -> Iterator[str]:
        yield from (f"{key}: {note}" for note in self.notes)
        for variable, problem in hidden_values(self.hidden, self.present).items():
            yield f"{key}.variables.{variable}: {problem}"
        if DIFFERING in counts.notes:
            yield f"{key}: some times are repeated with another value. The first is kept."

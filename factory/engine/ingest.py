"""Ingest: every input file is read once, and its observations are filed by cell."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path

import numpy as np

from factory.core import grid
from factory.core.arrays import Array, Int64
from factory.engine.executor import Runner
from factory.engine.inputs import Inputs
from factory.engine.keys import key_of
from factory.engine.steps.base import Part
from factory.engine.steps.chain import Ingest
from factory.errors import InputError
from factory.io.cache import Cache, NewEntry, Receipt
from factory.io.files import FileRecord
from factory.io.read import checksums
from factory.io.read.discovery import InputFile
from factory.io.read.rules import NOT_NEAREST, to_records
from factory.io.read.source import open_source
from factory.io.tally import Tally
from factory.methods.neighbours import Neighbours, Remembering, Targets, search_together
from factory.methods.records import Records, nearest_to_midnight
from factory.spec.sensor import Sensor

_BLOCK_RECORDS, _PENDING_RECORDS = 10_000, 4_000_000
_SMALL_DOMAIN = 20_000
_UNDATED_FILES = 32


@dataclass
class Ingested:
    """Where each cell's records lie in the cache, by cell and sensor."""

    parts: dict[int, dict[str, list[Part]]] = field(
        default_factory=lambda: defaultdict(lambda: defaultdict(list))
    )
    receipts: dict[str, list[Receipt]] = field(default_factory=lambda: defaultdict(list))
    unreached: dict[str, int] = field(default_factory=dict)
    skipped: dict[str, str] = field(default_factory=dict)


def ingest(runner: Runner, sensors: Mapping[str, Ingest], inputs: Inputs, gpi: Int64) -> Ingested:
    """`gpi` holds the pixels that are wanted, cell by cell."""
    surveys = {
        key: [
            _Survey(step.rules.sensor, inputs.root, batch, step.skip_bad_files)
            for batch in _in_order(inputs.files[key])
        ]
        for key, step in sensors.items()
        if step.rules.sensor.source.is_series
    }
    surveyed = runner.run("survey", [survey for some in surveys.values() for survey in some])
    targets = Targets(gpi)
    tasks: list[_Read] = []
    for key, step in sensors.items():
        maps = tuple(inputs.maps[key])
        if surveys.get(key):
            found = [place for survey in surveys[key] for place in survey.found(runner.cache)]
            search = partial(targets.nearest, radius_km=step.radius_km)
            for index, near in search_together(found, search):
                file = inputs.files[key][index]
                tasks.append(
                    _Read(step, inputs.root, (file,), maps, near.gpi.astype(np.int64), near)
                )
        else:
            batches = _batches(inputs.files[key], by_year=gpi.size <= _SMALL_DOMAIN)
            tasks += [_Read(step, inputs.root, batch, maps, gpi, None) for batch in batches]
    receipts = runner.run("ingest", tasks)
    ingested = _collect(tasks, receipts, runner.cache, sensors, gpi)
    ingested.skipped = {p: cause for r in (*surveyed, *receipts) for p, cause in r.skipped.items()}
    return ingested


def _collect(
    tasks: Sequence["_Read"],
    receipts: Sequence[Receipt],
    cache: Cache,
    sensors: Mapping[str, Ingest],
    gpi: Int64,
) -> Ingested:
    ingested = Ingested()
    reached = {key: np.zeros(grid.ROWS * grid.COLUMNS, bool) for key in sensors}
    for task, receipt in zip(tasks, receipts, strict=True):
        ingested.receipts[task.step.sensor].append(receipt)
        reached[task.step.sensor][cache.read(task.key, "reached")["gpi"]] = True
        for block in receipt.blocks:
            if block[0].isdigit():
                cell = int(block.partition("/")[0])
                ingested.parts[cell][task.step.sensor].append((task.key, block))
    ingested.unreached = {key: int((~reached[key][gpi]).sum()) for key in sensors}
    return ingested


@dataclass(frozen=True)
class _Survey:
    """Finds the locations of some time-series files."""

    sensor: Sensor
    root: Path
    files: Sequence[InputFile]
    skip: bool

    @cached_property
    def key(self) -> str:
        return key_of("survey", self.sensor.source, self.sensor.variables, self.files, self.skip)

    def run(self, cache: Cache, entry: NewEntry) -> None:
        columns = {}
        for index, file in enumerate(self.files):
            columns[str(index)] = np.empty((2, 0))
            with (
                _guard(self.skip, self.root, file, entry),
                open_source(self.root, file, self.sensor) as source,
            ):
                columns[str(index)] = np.array(source.coordinates)
        entry.put("locations", columns)

    def found(self, cache: Cache) -> list[tuple[Array, Array]]:
        return [(lat, lon) for lat, lon in cache.read(self.key, "locations").values()]


def _in_order(files: Sequence[InputFile]) -> list[tuple[InputFile, ...]]:
    return [tuple(files[at : at + _UNDATED_FILES]) for at in range(0, len(files), _UNDATED_FILES)]


@contextmanager
def _guard(skip: bool, root: Path, file: InputFile, entry: NewEntry) -> Iterator[None]:
    """Lists a bad file, if the recipe says so. A bad ancillary map always stops the run."""
    try:
        yield
    except InputError as error:
        if not (skip and str(error).startswith(str(root / file.path))):
            raise
        entry.receipt.skipped[file.path] = str(error).removeprefix(f"{root / file.path}: ")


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
    root: Path
    files: tuple[InputFile, ...]
    maps: tuple[InputFile, ...]
    gpi: Int64
    neighbours: Neighbours | None

    @cached_property
    def key(self) -> str:
        chosen = self.neighbours.source if self.neighbours else None
        return key_of(self.step, self.files, self.maps, self.gpi, chosen)

    def run(self, cache: Cache, entry: NewEntry) -> None:
        filing, search = (
            _Filing(entry),
            Remembering(partial(Targets(self.gpi).nearest, radius_km=self.step.radius_km)),
        )
        seen, skip = _Seen(), self.step.skip_bad_files
        for file in self.files:
            with _guard(skip, self.root, file, entry):
                tally = Tally()
                batches = self._records(file, search, seen, tally)
                for records in list(batches) if skip else batches:  # all of a file, or none of it
                    filing.add(records)
                filing.tally += tally
                entry.receipt.inputs.append(FileRecord.of(self.root, file.path))
        filing.flush()
        entry.put("reached", {"gpi": np.flatnonzero(seen.reached).astype(np.int32)})
        entry.receipt.ledger[f"ingest.{self.step.sensor}"] = filing.tally
        entry.receipt.inputs += [FileRecord.of(self.root, file.path) for file in self.maps]
        entry.receipt.warnings = [
            f"sensors.{self.step.sensor}.variables.{key}: its valid range hides most values. "
            "If it is wrong, set `ignore: [valid_range]`."
            for key in seen.hidden
            if seen.hidden[key] > seen.present[key] / 2
        ]

    def _records(
        self, file: InputFile, search: Remembering, seen: "_Seen", tally: Tally
    ) -> Iterator[Records]:
        sensor = self.step.rules.sensor
        if sensor.source.checksum:
            verified = checksums.verify(self.root / file.path, sensor.source.checksum)
            tally.note("checksums verified" if verified else "files without a checksum", 1)
        with open_source(self.root, file, sensor) as source:
            near = self.neighbours or search(source.space.axes)
            for samples in source.samples(near.source):
                yield to_records(samples, near, self.step.rules, tally)
        seen.reached[near.gpi] = True
        seen.hidden += source.hidden
        seen.present += source.present


@dataclass
class _Seen:
    """The pixels that found a neighbour, and each variable's values hidden by a valid range."""

    reached: Array = field(default_factory=lambda: np.zeros(grid.ROWS * grid.COLUMNS, bool))
    hidden: Counter[str] = field(default_factory=Counter)
    present: Counter[str] = field(default_factory=Counter)


@dataclass
class _Filing:
    """Thins records to one for each pixel and day, and files them by cell, in bounded memory."""

    entry: NewEntry
    tally: Tally = field(default_factory=Tally)
    _pending: list[Records] = field(default_factory=list)
    _size: int = 0

    def add(self, records: Records) -> None:
        if len(records) > _BLOCK_RECORDS and (cell := grid.only_cell(records.gpi)) is not None:
            self.flush()  # of equal observations, the one read first counts
            self._file(cell, self._thin(records, cell))
            return
        self._pending.append(records)
        self._size += len(records)
        if self._size > _PENDING_RECORDS:
            self.flush(keep=_PENDING_RECORDS // 2)

    def flush(self, keep: int = 0) -> None:
        """Files what is pending, unless it thins to fewer than `keep` records."""
        thinned = self._thinned() if self._pending else {}
        self._size = sum(map(len, thinned.values()))
        if self._size < keep:
            self._pending = list(thinned.values())
            return
        for cell, records in thinned.items():
            self._file(cell, records)
        self._size = 0

    def _file(self, cell: int, records: Records) -> None:
        self.entry.put(f"{cell}/{len(self.entry.receipt.blocks)}", records.columns())

    def _thinned(self) -> dict[int, Records]:
        records, self._pending = Records.concatenate(self._pending), []
        by_cell = grid.rows_by_cell(records.gpi)
        return {cell: self._thin(records, cell, rows) for cell, rows in by_cell.items()}

    def _thin(self, records: Records, cell: int, rows: Int64 | None = None) -> Records:
        thinned = nearest_to_midnight(records, grid.points_of_cell(cell), rows)
        flag = records.flag if rows is None else records.flag[rows]
        self.tally.drop(NOT_NEAREST, int(np.count_nonzero(flag == 0)) - thinned.valid_count())
        return thinned

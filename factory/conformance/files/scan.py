"""Reading every file once: its header against the rules, its values into counts."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, Self

import numpy as np

from factory.conformance.files import cf, dswg, product_spec
from factory.conformance.files.counts import Values, fills_of
from factory.conformance.files.coverage import Coverage
from factory.conformance.files.header import Header, axis_digest, read_header
from factory.conformance.files.images import Images
from factory.conformance.files.pixels import concatenate, joined, read_pixels
from factory.conformance.files.rules import Expected, expected_of_file, is_ours, standards
from factory.conformance.result import SHOWN, unless
from factory.errors import InputError
from factory.io.files import sha256_of
from factory.io.memory import raise_if_out_of_memory

FILE_CHECKS = {
    "FILE.readable": "Every file opens, and all of its data can be read.",
    "FILE.manifest": "The files are those that the manifest lists, with its checksums.",
    "CF.cfchecker": "cfchecker finds no error, and in our own files no warning.",
    "DSWG.name": "The file name has the standard form.",
    "DSWG.attributes": "All global attributes of the CCI data standards are present.",
    "DSWG.forms": "Each of them has its standard form.",
    "DSWG.agreement": "Name, attributes and coordinates agree.",
    "DSWG.tracking_ids": "No two files share a tracking id.",
    "DSWG.flavour": "The format is NetCDF-4 in the classic model.",
    "SPEC.grid": "The grid is the declared one, by default global at 0.25 degree, and north up.",
    "SPEC.variables": "The product's variables are present, on the right dimensions.",
    "SPEC.types": "They have the specified types.",
    "SPEC.units": "They have the specified units.",
    "SPEC.fills": "They have the specified fill values and valid ranges.",
    "SPEC.codes": "Their code tables are the specified ones.",
}
_OF_HEADER: dict[str, Callable[[Header, Expected], Iterator[str]]] = {
    "DSWG.attributes": dswg.missing_attributes,
    "DSWG.flavour": lambda header, _: dswg.flavour_problems(header),
    "SPEC.grid": product_spec.grid_problems,
    "SPEC.variables": product_spec.variable_problems,
    "SPEC.types": product_spec.type_problems,
    "SPEC.units": product_spec.unit_problems,
    "SPEC.fills": product_spec.fill_problems,
    "SPEC.codes": product_spec.code_problems,
}
_Kind = tuple[bytes, str]
"""A header's digest and a product's name."""


@dataclass
class CheckTotals:
    """How one check went over many files. Only the first few findings are kept."""

    files: int = 0
    failed: int = 0
    crashed: int = 0
    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def add(self, other: Self) -> None:
        self.files += other.files
        self.failed += other.failed
        self.crashed += other.crashed
        self.problems = [*self.problems, *other.problems][:SHOWN]
        self.notes = list(dict.fromkeys([*self.notes, *other.notes]))[:SHOWN]


@dataclass
class Scan:
    """What reading the files found. `rows` has their counts, and `layouts` their specs.

    `axes` has the digests of the pixels and of the times in each file of time series.
    """

    totals: dict[str, CheckTotals] = field(default_factory=lambda: defaultdict(CheckTotals))
    rows: list[dict[str, Any]] = field(default_factory=list)
    coverage: dict[str, Coverage] = field(default_factory=dict)
    layouts: set[str] = field(default_factory=set)
    axes: dict[str, tuple[bytes, bytes]] = field(default_factory=dict)

    def add(self, other: Self) -> None:
        for check, total in other.totals.items():
            self.totals[check].add(total)
        self.rows += other.rows
        self.layouts |= other.layouts
        self.axes |= other.axes
        for product, coverage in other.coverage.items():
            self.coverage.setdefault(product, Coverage()).add(coverage)


@dataclass(frozen=True)
class Item:
    """A file under `root`. `expected` and `sha256` are known for the files of a build."""

    path: str
    expected: Expected | None = None
    sha256: str | None = None


@dataclass
class Scanner:
    """Scans a batch of files. What follows from a header alone is worked out once."""

    root: Path
    items: Sequence[Item]
    _scan: Scan = field(default_factory=Scan)
    _by_header: dict[_Kind, dict[str, CheckTotals]] = field(default_factory=dict)
    _images: dict[_Kind, Images] = field(default_factory=dict)
    _by_cfchecker: dict[tuple[bytes, bool], CheckTotals] = field(default_factory=dict)

    def __call__(self) -> Scan:
        for item in self.items:
            try:
                self._file(item, self.root / item.path)
                self._record(item, {"FILE.readable": CheckTotals(1)})
            except Exception as error:  # whatever a damaged file makes the libraries raise
                raise_if_out_of_memory(error)
                cause = str(error).removeprefix(f"{self.root / item.path}: ")
                cause = (
                    cause if isinstance(error, InputError) else f"its data cannot be read ({cause})"
                )
                self._record(item, {"FILE.readable": CheckTotals(1, 1, 0, [cause])})
        for images in self._images.values():
            images.flush()
        return self._scan

    def _file(self, item: Item, path: Path) -> None:
        if item.sha256:
            problems = unless(sha256_of(path) == item.sha256, "it has changed")
            self._record(item, {"FILE.manifest": _judge(lambda: problems)})
        header = read_header(path)
        if header.axes.keys() >= {"location_id", "time"}:
            pixels, times = header.axes["location_id"], header.axes["time"]
            self._scan.axes[item.path] = axis_digest(pixels), axis_digest(times)
        digest = header.digest(standards().varying)
        expected = item.expected or _expected(path.name, header)
        key = digest, expected.product if expected else ""
        if key not in self._by_header:
            self._by_header[key] = self._judge_header(path, header, digest, expected)
        self._record(item, self._by_header[key])
        if expected:
            self._record(item, _judge_file(path.name, header, expected))
            self._scan.layouts.add(expected.layout.label)
            self._scan.rows.append(self._count(path, header, expected, key))
            self._scan.rows[-1]["file"] = item.path

    def _judge_header(
        self, path: Path, header: Header, digest: bytes, expected: Expected | None
    ) -> dict[str, CheckTotals]:
        # Where a product's cells differ, SPEC.grid and the DSWG checks judge each of them.
        is_cell = expected and header.is_series
        kind = header.digest_of_any_cell(standards().varying) if is_cell else digest
        key = kind, expected.ours if expected else is_ours(header)
        if key not in self._by_cfchecker:
            self._by_cfchecker[key] = _judge_cf(path, header, strict=key[1])
        totals = {"CF.cfchecker": self._by_cfchecker[key]}
        for check, find in _OF_HEADER.items() if expected else ():
            totals[check] = _judge(partial(find, header, expected))  # type: ignore[arg-type]
        return totals

    def _record(self, item: Item, totals: Mapping[str, CheckTotals]) -> None:
        for check, total in totals.items():
            if not (total.problems or total.notes):
                self._scan.totals[check].files += 1
                continue
            problems = [f"{item.path}: {', '.join(total.problems)}"] if total.problems else []
            self._scan.totals[check].add(
                CheckTotals(1, total.failed, total.crashed, problems, total.notes)
            )

    def _count(self, path: Path, header: Header, expected: Expected, key: _Kind) -> dict[str, Any]:
        row: dict[str, Any] = {
            "product": expected.product,
            "cadence": expected.cadence,
            "is_series": header.is_series,
            "tracking_id": str(header.attributes.get("tracking_id", "")),
        }
        fills = fills_of(header, expected)
        if not any(expected.layout.variables[name].holds == "sm" for name in fills):
            return row
        try:
            first_day = dswg.days_of(header)
        except ValueError:
            return row  # DSWG.agreement says why
        row |= {"day": int(first_day[0]), "signature": "0"}
        parts = read_pixels(path, header, fills, expected.grid)
        if header.is_series:
            for pixels in joined(parts):
                values = Values(pixels, header, expected, fills, first_day)
                for column, count in values.counts(np.array([pixels.gpi.size])).items():
                    row[column] = row.get(column, 0) + int(count[0])
                coverage = self._scan.coverage.setdefault(expected.product, Coverage())
                coverage.add(Coverage.of(values))
        elif found := list(parts):
            images = self._images.get(key) or Images(header, expected)
            images.add(row, first_day, concatenate(found))
            if key not in self._images:
                images.flush()  # what cannot be counted shows in the first, and is laid to it
                self._images[key] = images
        return row


def _expected(name: str, header: Header) -> Expected | None:
    """None for a file that is no image of a product: a map, a grid, or a loose time series."""
    if header.is_series or (is_ours(header) and "id" not in header.attributes):
        return None
    return expected_of_file(name, header)


def _judge(find: Callable[[], Iterable[str]]) -> CheckTotals:
    try:
        problems = list(find())
    except Exception as error:
        raise_if_out_of_memory(error)
        return CheckTotals(1, 0, 1, [f"the check crashed ({type(error).__name__}: {error})"])
    return CheckTotals(1, bool(problems), 0, problems)


def _judge_cf(path: Path, header: Header, strict: bool) -> CheckTotals:
    notes: list[str] = []

    def by_cfchecker() -> list[str]:
        messages = cf.run_cfchecker(path, header)
        notes.extend([*messages.notes, *(() if strict else messages.warnings)])
        return [*messages.errors, *(messages.warnings if strict else ())]

    return replace(_judge(by_cfchecker), notes=notes)


def _judge_file(name: str, header: Header, expected: Expected) -> dict[str, CheckTotals]:
    totals = {
        "DSWG.forms": _judge(lambda: dswg.malformed_attributes(header, expected)),
        "DSWG.agreement": _judge(lambda: dswg.disagreements(name, header, expected)),
    }
    if not header.is_series:
        totals["DSWG.name"] = _judge(lambda: dswg.name_problems(name, expected))
    return totals

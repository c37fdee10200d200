"""Checks of a file that `retrieve` wrote: CF, and chapter 2 of the SCIRoCCo report."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

import numpy as np

from factory.conformance.files import cf
from factory.conformance.files.header import read_header
from factory.conformance.files.rules import Rule, load
from factory.conformance.result import Check, Finding, NoData, NotApplicable, run_check, unless
from factory.core.arrays import Array
from factory.core.grid import CCI_GRID, Pixels
from factory.errors import InputError
from factory.io.read.discovery import InputFile
from factory.io.read.formats.netcdf import is_netcdf
from factory.io.read.opening import open_file
from factory.io.write.drawing import draw_map, new_figure, png
from factory.methods.retrieval import orbit, warp
from factory.methods.statistics import mean
from factory.retrieval.frame import Frame
from factory.retrieval.output import FORMAT_VERSION, VARIABLES
from factory.retrieval.surface import read_grid
from factory.spec.variable import Variable

_SAMPLES, _SAME_PLACE_KM = 200_000, 0.01


class _Rules(Rule):
    medians: dict[str, list[float]]
    outlier_mads: float


def is_retrieval(path: Path) -> bool:
    try:
        with path.open("rb") as stream:
            return (
                is_netcdf(path, stream.read(256))
                and "retrieval_format" in read_header(path).attributes
            )
    except Exception:  # whatever cannot be read is judged as any other file
        return False


def check_retrieval(path: Path) -> Iterator[Check]:
    header, file = read_header(path), _Retrieved(path)
    if header.attributes["retrieval_format"] > FORMAT_VERSION:
        raise InputError(f"{path}: its format is newer than this smfactory reads. Upgrade.")

    def by_cfchecker() -> Finding:
        messages = cf.run_cfchecker(path, header)
        return Finding(f"by {cf.tools()}", messages.errors + messages.warnings)

    yield run_check("CF.cfchecker", "cfchecker finds no error and no warning.", by_cfchecker)
    yield run_check("VALUES.flags", "A value stands exactly where the flag is 0.", file.flags)
    if header.attributes["retrieval"] != "warp":
        return
    for number, (criterion, examine) in enumerate(
        {
            "An orbit laid on the grid finds the grid's own points.": file.search,
            "The orbit processor repeats the soil moisture to two decimals.": file.moisture,
            "The orbit processor repeats the surface state.": file.state,
        }.items(),
        1,
    ):
        yield run_check(f"SCIROCCO.{number}", criterion, examine)
    rules = _Rules.model_validate(load("warp.yaml"))
    for name, (low, high) in rules.medians.items():
        criterion = f"{VARIABLES[name][0]}: the median lies from {low:g} to {high:g}."
        yield run_check(f"PARAMETERS.{name}", criterion, partial(file.parameter, name, rules))


@dataclass(frozen=True)
class _Retrieved:
    path: Path

    @cached_property
    def _grid(self) -> orbit.ParameterGrid:
        return read_grid(self.path.parent, InputFile.at(self.path.parent, self.path.name))

    def _read(self, *names: str) -> dict[str, Array]:
        with open_file(self.path) as file:
            fields = {n: file.field(Variable(name=n)) for n in names if n in file.variables}
            return {name: field.decode(field.raw()).ravel() for name, field in fields.items()}

    def flags(self) -> Finding:
        sm, flag = self._read("sm", "flag").values()
        if np.isnan(sm).all():
            raise NoData("the file has no value.")
        wrong = np.sum(np.isfinite(sm) != (flag == 0))
        return Finding(f"{sm.size:,} samples", unless(not wrong, f"{wrong:,} disagree"))

    def search(self) -> Finding:
        own = self._grid
        if not (known := np.flatnonzero(np.isfinite(own.tables["dry"][:, 0] + own.lat))).size:
            raise NoData("no location has parameters.")
        node, found, _ = own.finder().within(
            own.lat[known], own.lon[known], CCI_GRID.pixel_width_km
        )
        same = np.array_equal(found[np.diff(node, prepend=-1) != 0], known)
        return Finding(f"{known.size:,} points", unless(same, "some find another point"))

    @cached_property
    def _both(self) -> tuple[dict[str, Array], dict[str, Array]]:
        """A sample of the file's results, and the orbit processor's from the same backscatter."""
        stored = self._read("sm", "surface_state", "sigma40", "temperature")
        with open_file(self.path) as file:
            frame = Frame(
                file, self.path.parent, {"sigma40": Variable(name="sigma40")}, ("sigma40",)
            )
            rows = np.flatnonzero(np.isfinite(stored["sigma40"]))
            rows = rows[:: rows.size // _SAMPLES + 1]
            where: list[Array] = [values[rows] for values in (*frame.positions, frame.day_of_year)]
        stored = {name: values[rows] for name, values in stored.items()}
        observed: dict[str, Array] = {
            name: stored[name] for name in ("sigma40", "temperature") if name in stored
        }
        known = orbit.on_swath(
            self._grid, where[0], where[1], where[2], observed, _SAME_PLACE_KM, 1
        )
        return stored, warp.retrieve(observed, known, warp.AdvisoryLimits(0, 0, 0, keep_far=True))

    def moisture(self) -> Finding:
        first, second = (side["sm"] for side in self._both)
        if not (valid := np.isfinite(first)).any():
            raise NoData("the file has no value.")
        largest = np.max(abs(first - second)[valid])
        evidence = f"{valid.sum():,} values differ by {largest:.1g} at most"
        return Finding(evidence, unless(largest < 0.005, "they differ"))

    def state(self) -> Finding:
        if "temperature" not in self._both[0]:
            raise NotApplicable("The input had no temperature, so no state was retrieved.")
        first, second = (side["surface_state"] for side in self._both)
        wrong = np.sum(first != second)
        return Finding(f"{first.size:,} states", unless(not wrong, f"{wrong:,} differ"))

    def parameter(self, name: str, rules: _Rules) -> Finding:
        """A row of the report's table 2.1. Of the azimuth correction, its value at 40 degrees."""
        own = self._grid
        placed = np.isfinite(own.lat + own.lon)
        table = own.tables[name][placed]
        table = table[..., 0] if table.ndim == 3 else table.reshape(len(table), -1)
        if not (values := table[np.isfinite(table)]).size:
            if name in ("azimuth", "esd"):
                raise NotApplicable("Only beam triplets give this parameter.")
            raise NoData("no location has it.")
        median, (low, high) = np.median(values), rules.medians[name]
        mad = np.median(abs(values - median))
        outliers = np.sum(abs(values - median) > rules.outlier_mads * mad) if mad else 0
        numbers = {
            "mean": values.mean(),
            "median": median,
            "sd": values.std(),
            "MAD": mad,
            "min": values.min(),
            "max": values.max(),
        }
        evidence = ", ".join(f"{label} {number:.3g}" for label, number in numbers.items())
        evidence += (
            f"; {values.size:,} valid, {table.size - values.size:,} missing, {outliers:,} outliers"
        )
        figure = new_figure(7.5, 2.6)
        left, right = figure.subplots(1, 2)
        pixels = Pixels(CCI_GRID, CCI_GRID.point_at(own.lat[placed], own.lon[placed]))
        draw_map(left, pixels, mean(table), name)
        right.hist(values, 40, color="#174a8b")
        right.locator_params(nbins=4)
        return Finding(
            evidence, unless(low <= median <= high, "the median is out of range"), [png(figure)]
        )

"""`extract` on a record: the series of a point, of many sites or of polygons."""

import csv
import io
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from factory.core.arrays import Array
from factory.io.files import absolute
from factory.methods.neighbours import geodesic_km
from factory.viewing.areas import Feature, read_features
from factory.viewing.means import PlaceSeries, place_means, require_quantity
from factory.viewing.options import SeriesOptions
from factory.viewing.places import Site, footprints, read_sites
from factory.viewing.record import Record
from factory.viewing.refusals import refusal
from factory.viewing.variables import RecordVariable

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True)
class RecordExtract:
    """The series of some places. `named_by` is the column of their names; a point has none."""

    dates: Array
    series: list[PlaceSeries]
    named_by: str | None
    attributes: dict[str, str | float]
    summary: str
    notes: list[str]
    left_out: list[str]

    def csv(self) -> Iterator[str]:
        for number, series in enumerate(self.series):
            columns = self._columns(series, _csv_field(series.name))
            if number == 0:
                yield ",".join(columns)
            yield from map(",".join, zip(*map(_as_text, columns.values()), strict=True))

    def frame(self) -> "pandas.DataFrame":
        import pandas

        parts = [pandas.DataFrame(self._columns(series, series.name)) for series in self.series]
        frame = pandas.concat(parts).set_index("time").tz_localize("UTC")
        frame.attrs = self.attributes
        return frame

    def _columns(self, series: PlaceSeries, name: str) -> dict[str, Array]:
        """A place's rows: the steps on which it has a value."""
        rows = np.flatnonzero(series.coverage)
        columns = {"time": self.dates[rows].astype("datetime64[s]")}
        if self.named_by:
            columns[self.named_by] = np.full(rows.size, name, object)
        columns |= {"sm": series.values[rows], "sm_uncertainty": series.uncertainty[rows]}
        if self.named_by == "feature":
            columns["coverage"] = series.coverage[rows].clip(max=1)
        return columns


def _as_text(column: Array) -> list[str]:
    if column.dtype.kind == "M":
        return [f"{time}Z" for time in np.datetime_as_string(column)]
    if column.dtype.kind == "f":
        return ["" if math.isnan(value) else f"{value:.7g}" for value in column.tolist()]
    return list(column)


def _csv_field(name: str) -> str:
    """A user's name, quoted, and kept from being run as a spreadsheet's formula."""
    if name.lstrip().startswith(("=", "+", "-", "@")):
        name = f"'{name}"
    line = io.StringIO()
    csv.writer(line).writerow([name])
    return line.getvalue().removesuffix("\r\n")


def extract(record: Record, options: SeriesOptions) -> RecordExtract:
    variable, steps = record.variable(options.variable), record.steps_in(options.days())
    require_quantity(variable)
    named_by, places = _places(options)
    found, missed = footprints(record, places)
    series = place_means(record, variable, steps, found)
    attributes: dict[str, str | float] = {"units": variable.units, "variable": variable.name}
    where = f"{len(found):,} {named_by}{'s' if len(found) > 1 else ''}"
    if point := options.point():
        lat, lon = record.grid.latitude(found[0].gpi), record.grid.longitude(found[0].gpi)
        km = float(geodesic_km(lat, lon, *point)[0])
        attributes |= {"lat": float(lat[0]), "lon": float(lon[0]), "distance_km": km}
        where = f"pixel at {lat[0]:.4f}, {lon[0]:.4f}, distance {km:.2f} km"
    empty = [own.name or "The pixel" for own in series if not own.coverage.any()]
    notes = [*record.notes, *missed, *(f"{name} has no value on these days." for name in empty)]
    summary = f"{_count(series, variable)} from {record.title}; {where}"
    return RecordExtract(record.dates[steps], series, named_by, attributes, summary, notes, missed)


def _count(series: Sequence[PlaceSeries], variable: RecordVariable) -> str:
    count = sum(np.count_nonzero(own.coverage) for own in series)
    units = "percent of saturation" if variable.units == "percent" else variable.units
    return f"{count:,} values of {variable.name} in {units}"


def _places(options: SeriesOptions) -> tuple[str | None, Sequence[Site] | Sequence[Feature]]:
    point = options.point()
    if point and not (options.area or options.points):
        return None, [Site("", *point)]
    if options.area and not (point or options.points):
        return "feature", read_features(absolute(options.area), options.crs)
    if options.points and not (point or options.area):
        return "site", read_sites(absolute(options.points))
    remedy = "Give lat= and lon=, or area=FILE, or points=FILE."
    raise refusal("lat", "a series needs one kind of place.", remedy)

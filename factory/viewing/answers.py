"""What the page of `view` asks for: the products, a map, a pixel's series, a value's lineage."""

import base64
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex

from factory.core.arrays import Array, Int64
from factory.core.grid import Pixels
from factory.errors import InputError
from factory.io.masks import is_land
from factory.spec.options import Latitude, Longitude, Options
from factory.viewing import legends, means
from factory.viewing.coastlines import coastlines
from factory.viewing.dataset import NETCDF_LOCK
from factory.viewing.discovery import Holdings
from factory.viewing.opening import open_product, usual_product
from factory.viewing.options import Period
from factory.viewing.places import Site, footprint_of_site
from factory.viewing.record import Record, image_points
from factory.viewing.variables import RecordVariable

Answer = Mapping[str, Any]
Explain = Callable[[Path, list[str]], str]

_SAMPLED_STEPS = 12


class Question(Options):
    """The query of a request. Its texts are only ever looked up, and never name a file."""

    product: str | None = None
    variable: str | None = None
    date: Period | None = None
    lat: Latitude | None = None
    lon: Longitude | None = None

    def site(self) -> Site:
        if self.lat is None or self.lon is None:
            raise InputError("The request lacks lat and lon.")
        return Site("", self.lat, self.lon)

    def step(self, record: Record) -> Int64:
        if self.date is None:
            raise InputError("The request lacks a date.")
        return record.steps_in(self.date)[:1]


@contextmanager
def _reading() -> Iterator[None]:
    """Requests come in threads, of which one at a time may read NetCDF."""
    with NETCDF_LOCK:
        yield


class Answers:
    """The answers about one record. `explain` is the command, for a build and its options."""

    def __init__(self, holdings: Holdings, explain: Explain) -> None:
        self._holdings, self._explain = holdings, explain
        self._first = usual_product(holdings) or min(holdings.products)
        self._records = {self._first: open_product(holdings, self._first)}
        self._scales: dict[tuple[str, str], legends.ColourScale] = {}

    def record(self, product: str | None) -> Record:
        name = product or self._first
        if name not in self._records:
            self._records[name] = open_product(self._holdings, name)
        return self._records[name]

    @_reading()
    def product(self, question: Question) -> Answer:
        record = self.record(question.product)
        extent, points = record.extent, image_points(record.extent)
        land = is_land(Pixels(record.grid, points.ravel())).reshape(points.shape)
        shores = coastlines(extent.box)
        # An image is quicker to read than a day of all cells.
        with_image = [day for part in record.parts for day in part.images]
        opening_day = np.datetime64(max(with_image, default=int(record.days[-1])), "D")
        return {
            "title": record.title,
            "notes": record.notes,
            "product": record.product,
            "products": sorted(self._holdings.products),
            "variable": record.variable(None).name,
            "variables": [name for name, own in record.variables.items() if not own.is_time],
            "dates": np.datetime_as_string(record.dates).tolist(),
            "date": str(opening_day),
            "lat": extent.latitudes.tolist(),
            "lon": extent.longitudes.tolist(),
            "box": extent.box,
            "land": _typed(np.where(land, 1, np.nan)),
            "shores": {"x": _typed(shores[:, 0]), "y": _typed(shores[:, 1])},
        }

    @_reading()
    def map(self, question: Question) -> Answer:
        record = self.record(question.product)
        variable, step = record.variable(question.variable), question.step(record)
        values = means.time_mean(record, variable, step, record.extent)
        if variable.is_code:
            values, scale = legends.as_classes(variable, values)
        else:
            scale = self._scale(record, variable)
        return {
            "values": _typed(values),
            "count": int(np.isfinite(values).sum()),
            "label": legends.axis_label(variable),
            "colours": _colour_stops(scale),
            "limits": [scale.low, scale.high],
            "classes": scale.classes,
        }

    def _scale(self, record: Record, variable: RecordVariable) -> legends.ColourScale:
        """One scale for all dates, so that they can be compared. It rests on a sample."""
        key = record.product, variable.name
        if key not in self._scales:
            steps, gpi = np.arange(record.days.size), image_points(record.extent).ravel()
            if record.pixels is None:
                steps = steps[:: -(-steps.size // _SAMPLED_STEPS)]
            else:
                gpi = record.pixels.gpi[:: -(-len(record.pixels) // 64)]
            (sample,) = record.read([variable], steps, gpi)
            self._scales[key] = legends.colour_scale(variable, variable.as_numbers(sample))
        return self._scales[key]

    @_reading()
    def series(self, question: Question) -> Answer:
        """A flag has no series to draw, so it gets that of the soil moisture."""
        record = self.record(question.product)
        variable = record.variable(question.variable)
        variable = record.variable(None) if variable.is_code or variable.is_time else variable
        place = footprint_of_site(record, question.site())
        (series,) = means.place_means(record, variable, np.arange(record.days.size), [place])
        lat = legends.latitude_in_words(record.grid.latitude(place.gpi)[0])
        lon = legends.longitude_in_words(record.grid.longitude(place.gpi)[0])
        return {
            "place": f"{lat} {lon}",
            "label": legends.axis_label(variable),
            "count": int(np.count_nonzero(series.coverage)),
            "values": _listed(series.values),
            "uncertainty": _listed(series.uncertainty),
        }

    def lineage(self, question: Question) -> Answer:
        with _reading():
            record = self.record(question.product)
        site, (step,) = question.site(), question.step(record)
        if (build := record.build_of(step)) is None:
            raise InputError("Only a build or a release can tell how a value came about.")
        place = [f"lat={site.lat}", f"lon={(site.lon + 180) % 360 - 180}"]
        options = [*place, f"date={record.dates[step]}", f"product={record.product}"]
        return {"text": self._explain(build, options)}


def _typed(values: Array) -> Answer:
    """An array in the binary form that Plotly reads."""
    content = base64.b64encode(values.astype("<f4").tobytes()).decode()
    return {"dtype": "f4", "bdata": content, "shape": ",".join(map(str, values.shape))}


def _listed(values: Array) -> list[float | None]:
    return [float(f"{value:.7g}") if np.isfinite(value) else None for value in values.tolist()]


def _colour_stops(scale: legends.ColourScale) -> list[tuple[float, str]]:
    """A colour map as Plotly takes it: smooth, or with a step for each class."""
    colours, count = colormaps[scale.colours], len(scale.classes)
    if not count:
        return [(stop, to_hex(colours(stop))) for stop in np.linspace(0, 1, 17).tolist()]
    own = colours.resampled(count)
    return [((n + end) / count, to_hex(own(n))) for n in range(count) for end in (0, 1)]

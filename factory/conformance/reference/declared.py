"""What a recipe's fields imply: days, tables, codes, pixels and masks."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache, cached_property
from importlib.metadata import distribution
from typing import Any

import netCDF4
import numpy as np
from numpy.typing import NDArray

from factory.spec.base import Window
from factory.spec.chain import Resampling
from factory.spec.product import Product
from factory.spec.recipe import Recipe
from factory.spec.sensor import Lifetime, Sensor

Values = NDArray[Any]
ALWAYS = range(-(10**6), 10**6)
_EPOCH = date(1970, 1, 1)
_DEGREE_KM = 6371.0088 * np.pi / 180
_MASKS = "smecv_grid/definition_files/ESA-CCI-SOILMOISTURE-LAND_AND_RAINFOREST_MASK-fv05.2.nc"


def day_of(when: date) -> int:
    return (when - _EPOCH).days


def calendar_date(day: int) -> date:
    return _EPOCH + timedelta(days=int(day))


def between(start: date | None, end: date | None) -> range:
    """The days from one date to another, both included. None leaves that side open."""
    return range(day_of(start) if start else ALWAYS.start, day_of(end) + 1 if end else ALWAYS.stop)


def days_in(window: Window | Lifetime | None) -> range:
    return between(window.start, window.end) if window else ALWAYS


def common(*spans: range) -> range:
    """The days that all spans have."""
    start = max(span.start for span in spans)
    return range(start, max(start, min(span.stop for span in spans)))


def outer(spans: Iterable[range]) -> range:
    """The days from the first to the last of any span."""
    ends = [end for span in spans if span for end in (span.start, span.stop)]
    return range(min(ends, default=0), max(ends, default=0))


def month_and_day_of_year(days: Values) -> tuple[Values, Values]:
    """The month from 0, and the day of the year from 0 as it is counted in a leap year."""
    dates = np.floor(days).astype(int).astype("datetime64[D]")
    first = dates.astype("datetime64[M]")
    month = first.astype(int) % 12
    in_2000 = (np.datetime64("2000-01") + month).astype("datetime64[D]") + (dates - first)
    return month, (in_2000 - np.datetime64("2000-01-01")).astype(int)


@dataclass(frozen=True)
class TableEntry:
    """One sensor in one row of a priority table."""

    sensor: str
    days: range
    latitudes: tuple[float, float]


def table_of(recipe: Recipe, record: str) -> list[TableEntry]:
    """A record's entries, best first within a row. `combined` has those of both its tables."""
    tables = [record]
    if record == "combined" and recipe.merging:
        tables = [recipe.merging.active, recipe.merging.passive]
    entries = [
        TableEntry(key, common(days_in(row), days_in(recipe.sensors[key].period)), row.latitudes)
        for table in tables
        for row in recipe.periods.get(table, ())
        for key in row.use
    ]
    return [entry for entry in entries if entry.days]


def members(recipe: Recipe, record: str) -> list[str]:
    return list(dict.fromkeys(entry.sensor for entry in table_of(recipe, record)))


def whole_span(recipe: Recipe) -> range:
    """The days of every period and of every window that the chain is fitted on."""
    fittings: list[Any] = list(recipe.scaling.values())
    if recipe.merging and recipe.merging.method == "weighted":
        fittings.append(recipe.merging.scaling)
    windows: list[Window | None] = [row for table in recipe.periods.values() for row in table]
    windows += [window for own in fittings for window in (own.window, own.reference_window)]
    windows += [own.window for own in (*recipe.maps.values(), recipe.merging) if own]
    return outer(days_in(window) for window in windows if window)


def span_of(recipe: Recipe, name: str) -> range:
    """The days of a sensor or a record."""
    if name in recipe.sensors:
        return common(days_in(recipe.sensors[name].period), whole_span(recipe))
    return outer(entry.days for entry in table_of(recipe, name))


def time_steps(recipe: Recipe, product: Product) -> list[range]:
    """The days behind each time step of a product: whole days, dekads or months."""
    written = common(span_of(recipe, product.record), between(recipe.start, recipe.end))
    if product.cadence == "daily" or not written:
        return [range(day, day + 1) for day in written]
    firsts = (1, 11, 21) if product.cadence == "dekadal" else (1,)
    around = range(written.start - 31, written.stop + 32)
    starts = [day for day in around if calendar_date(day).day in firsts]
    return [days for days in map(range, starts, starts[1:]) if common(days, written)]


def image_steps(recipe: Recipe, product: Product) -> list[range]:
    """The time steps that get a file of their own."""
    wanted = [ALWAYS] if recipe.daily_files is None else list(map(days_in, recipe.daily_files))
    return [days for days in time_steps(recipe, product) if any(common(days, w) for w in wanted)]


def as_tuple(one_or_more: Any) -> tuple[Any, ...]:
    return one_or_more if isinstance(one_or_more, tuple) else (one_or_more,)


def full_scale(sensor: Sensor) -> float:
    """The greatest possible value: 100 for percent of saturation, 1 for m3 m-3."""
    quantity = sensor.quantity or ("saturation" if sensor.kind == "active" else "volumetric")
    return 100 if quantity == "saturation" and not sensor.to_volumetric else 1


def sensor_bit(recipe: Recipe, key: str) -> int:
    """The declared bit. Sensors without one take the free ones from 2**17, in name order."""
    taken = {sensor.bit for sensor in recipe.sensors.values()}
    unnumbered = sorted(name for name, sensor in recipe.sensors.items() if not sensor.bit)
    free = [2**power for power in range(17, 31) if 2**power not in taken]
    return recipe.sensors[key].bit or free[unnumbered.index(key)]


def band_bit(recipe: Recipe, band: str) -> int:
    return recipe.bands.get(band) or next(b for n, b in recipe.bands.items() if n.startswith(band))


def pixel_width_km(recipe: Recipe, key: str) -> float:
    """The width that the search radius is a multiple of."""
    own = recipe.sensors[key].pixel_width_km or 0.25 * _DEGREE_KM
    return max(own, 5 / per_cell(recipe) * _DEGREE_KM) if per_cell(recipe) < 20 else own


def resampling_of(recipe: Recipe, key: str) -> Resampling:
    """The settings that hold for a sensor. A model or a station always gives its nearest."""
    if recipe.sensors[key].kind in ("active", "passive"):
        return recipe.resampling
    return recipe.resampling.model_copy(update={"method": "nearest", "passes": "nearest"})


def is_averaged(how: Resampling) -> bool:
    return how.method == "footprint" or how.passes == "all"


def radius_km(recipe: Recipe, key: str) -> float:
    return recipe.resampling.radius_pixels * pixel_width_km(recipe, key)


def per_cell(recipe: Recipe) -> int:
    """The number of pixels along the side of a 5 degree cell."""
    return round(5 / recipe.grid.step)


def cell_of(gpi: Values, per_cell: int) -> Values:
    """The 5 degree cell of each pixel. Cells count northward, column by column from the west."""
    row, column = np.divmod(gpi, 72 * per_cell)
    return np.asarray(column // per_cell * 36 + row // per_cell)


@dataclass(frozen=True, order=True)
class Pixel:
    """A pixel by its grid point index, on the grid with `per_cell` pixels to 5 degrees."""

    gpi: int
    per_cell: int

    @property
    def lat(self) -> float:
        return round((self.gpi // (72 * self.per_cell) + 0.5) * 5 / self.per_cell - 90, 12)

    @property
    def lon(self) -> float:
        return round((self.gpi % (72 * self.per_cell) + 0.5) * 5 / self.per_cell - 180, 12)

    @cached_property
    def cell(self) -> int:
        return int(cell_of(np.array(self.gpi), self.per_cell))

    @property
    def is_rainforest(self) -> bool:
        place = np.divmod([self.gpi], 72 * self.per_cell)
        forest, land = (
            _masked(name, self.per_cell, *place).item() for name in ("rainforest", "land")
        )
        return bool(forest > land / 2)

    def __str__(self) -> str:
        return f"pixel {self.gpi} ({self.lat:g}, {self.lon:g})"


def land_pixels(recipe: Recipe, region: bool) -> Values:
    """The rising gpi of the land pixels in the domain; with `region`, of those that are written."""
    n = per_cell(recipe)
    rows, columns = np.arange(36 * n), np.arange(72 * n)
    for west, south, east, north in filter(
        None, (recipe.domain, recipe.region if region else None)
    ):
        lat, lon = ((rows + 0.5) * 5 / n - 90).round(12), ((columns + 0.5) * 5 / n - 180).round(12)
        rows, past_west, before_east = (
            rows[(south <= lat) & (lat <= north)],
            lon >= west,
            lon <= east,
        )
        columns = columns[past_west & before_east if west <= east else past_west | before_east]
    row, column = np.nonzero(_masked("land", n, rows, columns))
    return np.asarray(rows[row] * 72 * n + columns[column])


def _masked(name: str, n: int, rows: Values, columns: Values) -> Values:
    """How many official pixels in a mask each of (rows, columns) stands for."""
    if n >= 20:  # the one that holds the centre
        counts, rows, columns = (
            _official(name),
            (2 * rows + 1) * 10 // n,
            (2 * columns + 1) * 10 // n,
        )
    else:
        counts, (row, column) = np.zeros((36 * n, 72 * n), int), np.nonzero(_official(name))
        np.add.at(counts, ((2 * row + 1) * n // 40, (2 * column + 1) * n // 40), 1)
    return np.asarray(counts[np.ix_(rows, columns)])


@cache
def _official(name: str) -> Values:
    """A mask at 0.25 degree, south first."""
    mask = np.zeros(720 * 1440, np.int8)
    with netCDF4.Dataset(str(distribution("smecv_grid").locate_file(_MASKS))) as file:
        mask[np.asarray(file["gpi"][:])] = np.ma.filled(file[name][:], 0) == 1
    return mask.reshape(720, 1440)


def listed_steps(recipe: Recipe) -> Iterator[dict[str, Any]]:
    """Every further step that the recipe lists."""
    for entries in (*recipe.steps.values(), *(p.steps for p in recipe.products.values())):
        yield from entries

"""Opening a product: its days, pixels and variables, from the headers of a few of its files."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from factory.core.arrays import Int64
from factory.core.calendar import Cadence
from factory.core.grid import CCI_GRID, CELL_DEGREES, Extent, Grid, Pixels
from factory.errors import InputError
from factory.io.files import absolute
from factory.io.read.formats.netcdf import open_netcdf
from factory.spec.sensor import UNITS
from factory.viewing import layouts
from factory.viewing.discovery import Holdings, ProductFiles, find_holdings
from factory.viewing.record import ReadProgress, Record, extent_around
from factory.viewing.refusals import wrong_name
from factory.viewing.variables import RecordVariable, describe_variable, read_values

_OF_ONE_FILE = re.compile(
    r"id|tracking_id|featureType|timeSeries_format|cdm_data_type"
    r"|time_coverage_(start|end|duration|resolution)|geospatial_(lat|lon)_(min|max)"
)
_MOISTURE = re.compile(r"sm(_\w+)?|rzsm_\w+|uncertainty_\w+")
_GRID = "grid.nc"
_USUAL_PRODUCT = "COMBINED"


def open_record(
    path: Path | str, product: str | None = None, progress: ReadProgress | None = None
) -> Record:
    return replace(open_product(find_holdings(absolute(path)), product), progress=progress)


def usual_product(holdings: Holdings) -> str | None:
    """The product that is meant where none is named."""
    if len(holdings.products) == 1:
        return next(iter(holdings.products))
    return _USUAL_PRODUCT if _USUAL_PRODUCT in holdings.products else None


def open_product(holdings: Holdings, product: str | None) -> Record:
    name = product or usual_product(holdings)
    if name is None or name not in holdings.products:
        problem = f"{holdings.path} holds {f'no {name}' if name else 'several products'}."
        raise wrong_name("product", problem, name or "", holdings.products)
    parts = holdings.products[name]
    for part in parts:
        part.require_inside(
            [*part.cells.values(), *{p.with_name(_GRID) for p in part.cells.values()}]
        )
    latest = parts[-1]
    sample = (
        next(iter(latest.cells.values())) if latest.cells else latest.images[max(latest.images)]
    )
    attributes, variables = _header(sample, bool(latest.cells), official=latest.build is None)
    grid, notes = _grid(attributes), list(holdings.notes)
    if len(latest.versions) > 1:
        attributes["product_version"] = versions = ", ".join(sorted(latest.versions))
        variables = {key: own for key, own in variables.items() if not own.is_code}
        notes.append(f"the files mix the versions {versions}, whose flags differ and are left out")
    variables |= _with_guessed_units(latest, variables, notes)
    days, part_of_step = _time_axis(parts)
    pixels = _pixels(parts[0], grid) if latest.cells else None
    return Record(
        product=name,
        label=holdings.label if latest.build else _official_label(holdings, sample, latest),
        parts=tuple(parts),
        part_of_step=part_of_step,
        days=days,
        cadence=_cadence(name, attributes, days if latest.cells else days[:1]),
        # The empty rim keeps a search for the nearest pixel from giving a far place a value.
        extent=extent_around(pixels, margin=1) if pixels else _image_extent(sample, grid),
        pixels=pixels,
        variables=variables,
        attributes={k: v for k, v in attributes.items() if not _OF_ONE_FILE.fullmatch(k)},
        notes=tuple(notes),
    )


def _header(
    path: Path, is_cell: bool, official: bool
) -> tuple[dict[str, Any], dict[str, RecordVariable]]:
    dimensions = layouts.CELL_DIMENSIONS if is_cell else layouts.IMAGE_DIMENSIONS
    with open_netcdf(path) as file:
        stored = [own for own in file.variables.values() if own.dimensions == dimensions]
        variables = {own.name: describe_variable(own) for own in stored}
        attributes = dict(file.__dict__)
    if official and not any(map(_MOISTURE.fullmatch, variables)):
        raise InputError(
            f"{path}: it has no sm on ({', '.join(dimensions)}), so it is no CCI or C3S file."
        )
    return attributes, variables


def _official_label(holdings: Holdings, sample: Path, files: ProductFiles) -> str:
    """Images are known by their names' prefix and version, and cells by their folder."""
    if files.cells:
        return holdings.label
    return f"{sample.name.partition('-')[0]} v{', v'.join(sorted(files.versions))}"


def _grid(attributes: Mapping[str, Any]) -> Grid:
    step = re.match(r"\d*\.?\d+", str(attributes.get("geospatial_lat_resolution", "")))
    return Grid(max(round(CELL_DEGREES / float(step[0])), 1)) if step else CCI_GRID


def _with_guessed_units(
    files: ProductFiles, variables: Mapping[str, RecordVariable], notes: list[str]
) -> dict[str, RecordVariable]:
    """The moisture variables that state no units, as in most official cells, with their units."""
    bare = [v for v in variables.values() if _MOISTURE.fullmatch(v.name) and not v.units]
    if not bare or not files.cells:
        return {}
    with open_netcdf(max(files.cells.values(), key=lambda path: path.stat().st_size)) as file:
        is_percent = (read_values(file[bare[0].name], slice(None), bare[0]) > 1).any()
    units = UNITS["saturation" if is_percent else "volumetric"]
    notes.append(f"the files state no units; by their values they are {units}")
    return {v.name: replace(v, attributes={**v.attributes, "units": units}) for v in bare}


def _time_axis(parts: Sequence[ProductFiles]) -> tuple[Int64, Int64]:
    """The days, and the part that holds each. An extension replaces a month that it completes."""
    holder: dict[int, int] = {}
    for number, part in enumerate(parts):
        days = list(part.images)
        if part.cells:
            with open_netcdf(next(iter(part.cells.values()))) as file:
                days = layouts.days_of_cell(file).tolist()
        holder |= dict.fromkeys(days, number)
    days = sorted(holder)
    return np.array(days, np.int64), np.array([holder[day] for day in days], np.int64)


def _cadence(product: str, attributes: Mapping[str, Any], days: Int64) -> Cadence:
    """Official means may state P1D, or nothing, so their name and their spacing count too."""
    stated = attributes.get("time_coverage_resolution")
    shortest = np.diff(days).min() if days.size > 1 else 0
    if stated == "P1M" or "MONTHLY" in product or shortest >= 28:
        return "monthly"
    return "dekadal" if stated == "P10D" or "DEKADAL" in product or shortest >= 8 else "daily"


def _pixels(files: ProductFiles, grid: Grid) -> Pixels:
    listing = next(iter(files.cells.values())).with_name(_GRID)
    found = []
    for path in [listing] if listing.is_file() else files.cells.values():
        with open_netcdf(path) as file:
            found.append(layouts.pixels_of(file, grid))
    gpi = np.unique(np.concatenate(found))
    gpi = gpi[(gpi >= 0) & np.isin(grid.cell_of(gpi), list(files.cells))]
    if not gpi.size:
        raise InputError(f"{listing.parent}: its files are not named by their 5 degree cells.")
    return Pixels(grid, gpi)


def _image_extent(path: Path, grid: Grid) -> Extent:
    with open_netcdf(path) as file:
        rows, columns = layouts.axes_of_image(file, grid)
    west = 0 if columns.size == grid.n_columns else int(columns[0])
    return Extent(grid, range(rows.min(), rows.max() + 1), range(west, west + columns.size))

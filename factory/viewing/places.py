"""The places whose series are asked for: a point, the sites of a table, or polygons."""

import csv
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from factory.core.arrays import Float64, Int64
from factory.core.grid import Pixels
from factory.errors import InputError
from factory.io.masks import is_land
from factory.methods.neighbours import geodesic_km
from factory.viewing.areas import Feature
from factory.viewing.record import Record

_HEADINGS = {
    "lat": ("lat", "latitude"),
    "lon": ("lon", "longitude", "long", "lng"),
    "name": ("name", "site", "station", "id"),
}


@dataclass(frozen=True)
class Site:
    """A named point."""

    name: str
    lat: float
    lon: float


@dataclass(frozen=True, eq=False)
class Footprint:
    """A place as pixels of a record, with the share of the place that lies in each."""

    name: str
    gpi: Int64
    shares: Float64


def footprint_of_site(record: Record, site: Site) -> Footprint:
    """The pixel that holds a site. A site at sea or outside the record is an InputError."""
    pixel = Pixels(record.grid, record.grid.point_at(np.array([site.lat]), np.array([site.lon])))
    if record.holds(pixel.gpi)[0] and (record.pixels is not None or is_land(pixel)[0]):
        return Footprint(site.name, pixel.gpi, np.ones(1))
    where = f"outside {record.title}" if is_land(pixel)[0] else "at sea, by the CCI land mask"
    place = (
        f"{site.name} at {site.lat:g}, {site.lon:g}" if site.name else f"{site.lat:g}, {site.lon:g}"
    )
    raise InputError(f"{place} lies {where}.{_nearest_pixel(record, site)}")


def _nearest_pixel(record: Record, site: Site) -> str:
    if record.pixels is None:
        return ""
    lat, lon = record.pixels.latitude, record.pixels.longitude
    phi, site_phi = np.radians(lat), np.radians(site.lat)
    sideways = np.cos(phi) * np.cos(site_phi) * np.cos(np.radians(lon - site.lon))
    best = np.argmax(np.sin(phi) * np.sin(site_phi) + sideways, keepdims=True)
    km = geodesic_km(lat[best], lon[best], site.lat, site.lon)[0]
    return f" The nearest pixel is lat={lat[best][0]:g} lon={lon[best][0]:g}, {km:,.0f} km away."


def footprint_of_feature(record: Record, feature: Feature) -> Footprint:
    """The record's pixels in a polygon. A polygon that has none is an InputError."""
    gpi, shares = feature.shares(record.grid)
    held, land = record.holds(gpi), is_land(Pixels(record.grid, gpi))
    if not (held & land if record.pixels is None else held).any():
        where = f"outside {record.title}" if land.any() else "at sea, by the CCI land mask"
        raise InputError(f"The feature {feature.name} lies {where}.")
    return Footprint(feature.name, gpi[held], shares[held])


def footprints(
    record: Record, places: Sequence[Site] | Sequence[Feature]
) -> tuple[list[Footprint], list[str]]:
    """The places that meet the record, and a sentence on each of the others. One must meet it."""
    found, missed = [], []
    for place in places:
        try:
            if isinstance(place, Site):
                found.append(footprint_of_site(record, place))
            else:
                found.append(footprint_of_feature(record, place))
        except InputError as error:
            missed.append(str(error))
    if not found:
        raise InputError("\n".join(missed))
    return found, missed


def read_sites(path: Path) -> list[Site]:
    """The rows of a table with the columns lat and lon, and perhaps a name."""
    try:
        lines = path.read_text(encoding="utf-8-sig").splitlines(keepends=True) or [""]
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise InputError(f"{path}: it is not UTF-8 text. Save it as CSV in UTF-8.") from None
    reader = csv.DictReader(lines, delimiter=max(",;\t", key=lines[0].count), restval="")
    headings = {heading.strip().lower(): heading for heading in reader.fieldnames or ()}
    columns = {
        role: next((headings[name] for name in names if name in headings), None)
        for role, names in _HEADINGS.items()
    }
    if not (columns["lat"] and columns["lon"]):
        raise InputError(f"{path}: its first line must name the columns lat and lon.")
    sites: dict[str, Site] = {}
    for number, row in enumerate(reader, start=1):
        where = f"{path}, line {reader.line_num}"
        name = (row[columns["name"]].strip() if columns["name"] else "") or str(number)
        if name in sites:
            raise InputError(f"{where}: {name} occurs twice. Give each site its own name.")
        if any(row.get(None) or ()):
            raise InputError(f"{where}: it has more columns than the first line.")
        lat = _degrees(row[columns["lat"]], -90, 90, where)
        sites[name] = Site(name, lat, _degrees(row[columns["lon"]], -180, 360, where))
    if not sites:
        raise InputError(f"{path}: it lists no site.")
    return list(sites.values())


def _degrees(text: str, low: int, high: int, where: str) -> float:
    try:
        degrees = float(text.replace(",", "."))
    except ValueError:
        degrees = np.nan
    if not low <= degrees <= high:
        raise InputError(f"{where}: {text!r} is not a number of degrees from {low} to {high}.")
    return degrees

"""The files by which others find and cite a release: a STAC collection, and a CITATION.cff."""

import json
import re
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, time
from itertools import groupby
from typing import Any

import pystac
import yaml

from factory.core.calendar import hull
from factory.engine import scope
from factory.engine.compiler import describe_product
from factory.io.manifest import NAME, Manifest
from factory.io.write.daily import daily_path
from factory.io.write.metadata import Description, fixed_creation_time
from factory.spec.base import date_of
from factory.spec.product import NOT_STATED
from factory.spec.recipe import Recipe

COLLECTION = "collection.json"
_NETCDF = "application/netcdf"
_ASSETS = {"recipe": "recipe.yaml", "manifest": NAME, "conformance": "reports/conformance.html"}


def documents(
    recipe: Recipe, manifest: Manifest, unverified: Sequence[str] = ()
) -> Iterator[tuple[str, str]]:
    """Each file's path in the release, and its text."""
    products = [p for p in recipe.products.values() if scope.written_days(recipe, p.record)]
    descriptions = [describe_product(recipe, product) for product in products]
    items = (item for description in descriptions for item in _items(recipe, manifest, description))
    collection = _collection(recipe, descriptions)
    if unverified:
        collection["description"] += f" No second implementation verified {', '.join(unverified)}."
    for item in items:
        path = f"stac/{item['id']}.json"
        collection["links"].append(_link("item", f"./{path}", "application/geo+json"))
        yield path, json.dumps(item, indent=1) + "\n"
    yield COLLECTION, json.dumps(collection, indent=1) + "\n"
    citation = _citation(recipe, descriptions)
    yield "CITATION.cff", yaml.safe_dump(citation, sort_keys=False, allow_unicode=True)


def _identifier(recipe: Recipe) -> str:
    return f"{recipe.name}-v{recipe.version}"


def _title(recipe: Recipe) -> str:
    return f"Soil moisture record {recipe.name}" + (" (simulated)" if recipe.simulation else "")


def _abstract(recipe: Recipe, descriptions: list[Description]) -> str:
    sensors = dict.fromkeys(name for description in descriptions for name in description.sensors)
    products = ", ".join(description.product.name for description in descriptions)
    kind = "simulated observations" if recipe.simulation else "observations"
    source = f"{kind} of {', '.join(sensors)}"
    grid = f"{recipe.pixel_grid.step:g} degree grid"
    return f"Soil moisture on a {grid} ({products}), made by smfactory from {source}."


def _spdx(recipe: Recipe) -> str | None:
    licence = recipe.producer.license
    return licence if re.fullmatch(r"[\w.+-]+", licence) else None


def _box(recipe: Recipe) -> list[float]:
    pixels = scope.written_pixels(recipe)
    lat, lon, half = pixels.latitude, pixels.longitude, pixels.grid.step / 2
    edges = lon.min() - half, lat.min() - half, lon.max() + half, lat.max() + half
    return [round(float(edge), 9) for edge in edges]


def _interval(days: range) -> list[datetime]:
    return [datetime.combine(date_of(day), time(), UTC) for day in (days[0], days[-1])]


def _link(relation: str, href: str, media_type: str = "application/json") -> dict[str, str]:
    return {"rel": relation, "href": href, "type": media_type}


def _collection(recipe: Recipe, descriptions: list[Description]) -> dict[str, Any]:
    days, producer = hull(d.days for d in descriptions), recipe.producer
    area, period = pystac.SpatialExtent([_box(recipe)]), pystac.TemporalExtent([_interval(days)])
    collection = pystac.Collection(
        _identifier(recipe),
        _abstract(recipe, descriptions),
        pystac.Extent(area, period),
        title=_title(recipe),
        license=_spdx(recipe) or "other",
        keywords=["soil moisture", "climate data record"],
    )
    if producer.institution != NOT_STATED:
        roles = [pystac.ProviderRole.PRODUCER]
        collection.providers = [pystac.Provider(producer.institution, roles=roles)]
    for name, path in _ASSETS.items():
        collection.add_asset(name, pystac.Asset(f"./{path}", roles=["metadata"]))
    links = [_link("root", f"./{COLLECTION}")]
    return collection.to_dict(include_self_link=False) | {"links": links}


def _items(
    recipe: Recipe, manifest: Manifest, description: Description
) -> Iterator[dict[str, Any]]:
    """One for the time series, and one for each year of images."""
    name, box = description.product.name, _box(recipe)
    cells = [file.path for file in manifest.outputs if file.path.startswith(f"timeseries/{name}/")]
    yield _item(recipe, f"{name}-timeseries", box, description.days, cells)
    periods = scope.image_periods(recipe, description.product)
    for year, group in groupby(periods, lambda period: date_of(period.start).year):
        images = list(group)
        paths = [daily_path(description, period.start) for period in images]
        yield _item(recipe, f"{name}-{year}", box, hull(images), paths)


def _item(
    recipe: Recipe, name: str, box: list[float], days: range, paths: list[str]
) -> dict[str, Any]:
    west, south, east, north = box
    ring = [[west, south], [east, south], [east, north], [west, north], [west, south]]
    geometry = {"type": "Polygon", "coordinates": [ring]}
    start, end = _interval(days)
    item = pystac.Item(name, geometry, box, None, {}, start, end)
    for path in paths:
        asset = pystac.Asset(f"../{path}", media_type=_NETCDF, roles=["data"])
        item.add_asset(path.rpartition("/")[2], asset)
    links = [_link(relation, f"../{COLLECTION}") for relation in ("root", "parent", "collection")]
    ties = {"collection": _identifier(recipe), "links": links}
    return item.to_dict(include_self_link=False) | ties


def _citation(recipe: Recipe, descriptions: list[Description]) -> dict[str, Any]:
    producer = recipe.producer
    stated = [name for name in (producer.creator_name, producer.institution) if name != NOT_STATED]
    citation = {
        "cff-version": "1.2.0",
        "message": "If you use this record, please cite it as below.",
        "type": "dataset",
        "title": _title(recipe),
        "version": recipe.version,
        "abstract": _abstract(recipe, descriptions),
        "authors": [{"name": name} for name in dict.fromkeys(stated or [NOT_STATED])],
        "date-released": f"{fixed_creation_time() or datetime.now(UTC):%Y-%m-%d}",
    }
    return citation | ({"license": licence} if (licence := _spdx(recipe)) else {})

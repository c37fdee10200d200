"""The rules in schemas/, and what they and a recipe expect of one file."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Annotated, Any, TypeVar

import yaml
from pydantic import BaseModel, BeforeValidator, ConfigDict, TypeAdapter

from factory.conformance.files.header import Header
from factory.conformance.reference import declared
from factory.core.calendar import Cadence
from factory.core.grid import CCI_GRID, GLOBE, Box, Grid
from factory.spec.product import Content, Product
from factory.spec.recipe import Recipe
from factory.spec.shipped import CONF, SCHEMAS

_Item = TypeVar("_Item")
_OneOrMore = Annotated[list[_Item], BeforeValidator(lambda v: v if isinstance(v, list) else [v])]


class Rule(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class DataType(Rule):
    units: str
    bounds: tuple[float, float]


class Standards(Rule):
    flavour: str
    names: list[re.Pattern[str]]
    data_types: dict[str, DataType]
    forms: dict[str, re.Pattern[str]]
    attributes: dict[str, str]
    attributes_since_2: dict[str, str]
    varying: set[str]

    def parse(self, name: str) -> dict[str, str]:
        """The fields of a file's name; none if it follows no convention."""
        return next((match.groupdict() for form in self.names if (match := form.match(name))), {})


class Slot(Rule):
    """A variable. Of several types or fill values, any is right."""

    holds: Content
    dtype: _OneOrMore[str]
    fill: _OneOrMore[int | None]
    layer: str | None = None


class Applies(Rule):
    name: re.Pattern[str] | None = None
    project: re.Pattern[str] | None = None
    versions: tuple[int, int] | None = None


class Layout(Rule):
    label: str
    applies: Applies = Applies()
    stamp: str = "stamp"
    variables: dict[str, Slot]
    codes: dict[Content, int | list[int]]
    advisory_flags: int = 0
    masked: bool = False


def load(name: str) -> Any:
    loader = yaml.CSafeLoader if yaml.__with_libyaml__ else yaml.SafeLoader
    return yaml.load((SCHEMAS / name).read_text(encoding="utf-8"), loader)


@cache
def standards() -> Standards:
    return Standards.model_validate(load("dswg.yaml"))


@cache
def _official_layouts() -> list[Layout]:
    return TypeAdapter(list[Layout]).validate_python(load("layouts.yaml"))


@dataclass(frozen=True)
class Allowance:
    bit: int
    days: range
    latitudes: tuple[float, float]


@dataclass(frozen=True)
class Expected:
    """What one product's files must be. Only a recipe gives the name, sensors and allowances.

    The images hold the pixels of `grid` whose centres lie in `box`.
    """

    product: str
    layout: Layout
    data_type: DataType | None
    cadence: Cadence
    ours: bool = False
    rainforest: bool = False
    file_name: str | None = None
    sensors: Mapping[str, int] | None = None
    allowances: tuple[Allowance, ...] | None = None
    grid: Grid = CCI_GRID
    box: Box = GLOBE


def expected_of_product(recipe: Recipe, product: Product) -> Expected:
    table = declared.table_of(recipe, product.record)
    bits = {entry.sensor: declared.sensor_bit(recipe, entry.sensor) for entry in table}
    sensors = {recipe.sensors[key].name: bit for key, bit in bits.items()}
    bands = {declared.band_bit(recipe, band) for key in bits for band in recipe.sensors[key].bands}
    name = product.file_name.format(
        name=product.name, data_type=product.data_type, version=recipe.version, date="{date}"
    )
    return Expected(
        product.name,
        _layout_of(product, sum(sensors.values()), sum(bands)),
        DataType(units=product.units, bounds=product.bounds),
        product.cadence,
        ours=True,
        rainforest=recipe.masks.rainforest,
        file_name=name,
        sensors=sensors,
        allowances=tuple(Allowance(bits[t.sensor], t.days, t.latitudes) for t in table),
        grid=Grid(declared.per_cell(recipe)),
        box=recipe.domain if recipe.grid.extent == "domain" else GLOBE,
    )


def _layout_of(product: Product, sensors: int, bands: int) -> Layout:
    slots = {
        name: Slot(holds=v.holds, dtype=[v.dtype], fill=[v.fill], layer=v.layer)
        for name, v in product.variables.items()
    }
    codes: dict[Content, int | list[int]] = {"flag": 63, "daylight": 3, "mode": 3}
    codes |= {"sensor": sensors, "band": bands, "advisory": 511}
    codes |= {"filled": [0, 1, 2], "class": [0, 1, 2, 3]}
    return Layout(label=product.name, variables=slots, codes=codes, masked=True)


def is_ours(header: Header) -> bool:
    return " smfactory " in str(header.attributes.get("history"))


def expected_of_file(name: str, header: Header) -> Expected:
    """What a file without a recipe must be, by what its name and attributes say it is."""
    fields = standards().parse(name)
    product = fields.get("product", "")
    data_type = standards().data_types.get(fields.get("data_type", ""))
    cadence: Cadence = (
        "dekadal" if "DEKADAL" in product else "monthly" if "MONTHLY" in product else "daily"
    )
    if is_ours(header) and (shipped := _shipped_products().get(product)):
        layout, (grid, box) = _layout_of(shipped, 2**31 - 1, 2**15 - 1), _stated_area(header)
        return Expected(product, layout, data_type, cadence, ours=True, grid=grid, box=box)
    major = re.match(
        r"v?(\d+)", str(header.attributes.get("product_version", fields.get("version")))
    )
    project = str(header.attributes.get("project"))
    layout = next(
        layout
        for layout in _official_layouts()
        if (not (rule := layout.applies).name or rule.name.search(name))
        and (not rule.project or rule.project.search(project))
        and (not rule.versions or (major and rule.versions[0] <= int(major[1]) <= rule.versions[1]))
    )
    return Expected(product, layout, data_type, cadence, is_ours(header), layout.masked)


def _stated_area(header: Header) -> tuple[Grid, Box]:
    """The grid and the box that one of our own files claims; the CCI's if it is unreadable."""
    try:
        step = float(header.attributes["geospatial_lat_resolution"].split()[0])
        edges = ("lon_min", "lat_min", "lon_max", "lat_max")
        west, south, east, north = (float(header.attributes[f"geospatial_{e}"]) for e in edges)
        return Grid(round(5 / step)), (west, south, east, north)
    except (KeyError, ValueError, TypeError, AttributeError, IndexError, ZeroDivisionError):
        return CCI_GRID, GLOBE


@cache
def _shipped_products() -> dict[str, Product]:
    from factory.spec.compose import compose  # Hydra is slow to import, and few checks need it

    # The two shared bases are no products; validation sets them aside.
    names = sorted(path.stem for path in (CONF / "product").glob("*.yaml"))
    recipe = compose([f"product@products.{name}={name}" for name in names]).recipe
    return {product.name: product for product in recipe.products.values()} if recipe else {}

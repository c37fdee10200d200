"""The files' metadata: CF-1.8 and the CCI data standards' attributes."""

import hashlib
import os
import re
import uuid
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, time, timedelta
from functools import cache
from importlib.metadata import version
from typing import Any, Self

import numpy as np

from factory.core.calendar import periods
from factory.core.grid import CCI_GRID, Box, Extent
from factory.core.series import ASCENDING, DAY, DESCENDING, NIGHT, Advisory, Flag
from factory.errors import Fault, RecipeError
from factory.spec.base import date_of, describe_days
from factory.spec.product import DROUGHT_CLASSES, NOT_STATED, Product, ProductVariable
from factory.spec.recipe import Recipe
from factory.spec.sensor import BOUNDS

TIME_UNITS = "days since 1970-01-01 00:00:00 UTC"
TIME = {"standard_name": "time", "long_name": "time", "units": TIME_UNITS, "calendar": "standard"}
LATITUDE = {"standard_name": "latitude", "long_name": "latitude", "units": "degrees_north"}
LONGITUDE = {"standard_name": "longitude", "long_name": "longitude", "units": "degrees_east"}

_STAMP = "%Y%m%dT%H%M%SZ"
_RESOLUTIONS = {"daily": "P1D", "dekadal": "P10D", "monthly": "P1M"}
_CODES: dict[str, Mapping[str, int]] = {
    "flag": {
        "snow_coverage_or_temperature_below_zero": Flag.FROZEN,
        "dense_vegetation": Flag.DENSE_VEGETATION,
        "retrieval_did_not_converge": Flag.NO_CONVERGENCE,
        "soil_moisture_value_exceeds_physical_boundary": Flag.OUT_OF_RANGE,
        "weight_of_measurement_below_threshold": Flag.LOW_WEIGHT,
        "all_datasets_deemed_unreliable": Flag.UNRELIABLE,
    },
    "mode": {"ascending": ASCENDING, "descending": DESCENDING},
    "daylight": {"day": DAY, "night": NIGHT},
    "advisory": {advisory.name.lower(): advisory for advisory in Advisory},
}
_CATEGORIES = {
    "filled": ("observed", "filled", "filled_while_frozen"),
    "class": tuple(f"{name}_drought" for name in DROUGHT_CLASSES),
}


def fixed_creation_time() -> datetime | None:
    """The moment that SOURCE_DATE_EPOCH fixes, for byte-identical builds."""
    if not (seconds := os.environ.get("SOURCE_DATE_EPOCH")):
        return None
    try:
        return datetime.fromtimestamp(int(seconds), UTC)
    except (ValueError, OverflowError, OSError):
        fault = Fault("SOURCE_DATE_EPOCH", f"{seconds!r} is no time.", "Give seconds since 1970.")
        raise RecipeError([fault]) from None


@cache
def _maker() -> str:
    return f"smfactory {version('smfactory')}"


@dataclass(frozen=True)
class Provenance:
    """The origin of a build, as every one of its files states it."""

    recipe: str
    version: str
    producer: Mapping[str, str]
    simulated: bool
    created: datetime | None

    @classmethod
    def of(cls, recipe: Recipe) -> Self:
        producer, simulated = recipe.producer.model_dump(), recipe.simulation is not None
        return cls(recipe.name, recipe.version, producer, simulated, fixed_creation_time())

    def attributes(self, title: str, summary: str, source: str) -> dict[str, Any]:
        created = self.created or datetime.now(UTC)
        if self.simulated:
            title, source = f"{title} (simulated)", f"simulated {source}"
            summary = f"Made from simulated inputs: it holds no real observation. {summary}"
        return {
            "Conventions": "CF-1.8",
            "title": title,
            "summary": summary,
            "source": source,
            "history": f"{created:%Y-%m-%dT%H:%M:%SZ} {_maker()}, recipe {self.recipe}",
            "date_created": created.strftime(_STAMP),
            "product_version": self.version,
            **self.producer,
        }


@dataclass(frozen=True)
class Description:
    """A product spec, completed with the area, days, sensors and steps that the recipe gives it."""

    product: Product
    provenance: Provenance
    extent: Extent
    days: range
    sensors: Mapping[str, int]
    platforms: tuple[str, ...]
    bands: Mapping[str, int]
    further_steps: tuple[str, ...] = ()

    @property
    def periods(self) -> list[range]:
        """The days behind each time step."""
        return periods(self.days, self.product.cadence)

    def file_name(self, day: int) -> str:
        product, version = self.product, self.provenance.version
        names = {"name": product.name, "data_type": product.data_type, "version": version}
        return product.file_name.format(**names, date=f"{date_of(day):%Y%m%d}")

    def global_attributes(self, box: Box, data_type: str) -> dict[str, Any]:
        product, sensors = self.product, ", ".join(self.sensors)
        source = f"Level-2 soil moisture from {sensors}"
        west, south, east, north = box
        return self.provenance.attributes(product.title, product.summary, source) | {
            "format_version": "CCI Data Standards v2.3",
            "standard_name_vocabulary": "CF Standard Name Table v77",
            "cdm_data_type": data_type,
            "key_variables": ",".join(self.names_of("sm")),
            "processing_level": "L3S",
            "platform": ", ".join(self.platforms) or NOT_STATED,
            "sensor": sensors,
            "spatial_resolution": self._resolution(),
            "geospatial_lon_min": west,
            "geospatial_lat_min": south,
            "geospatial_lon_max": east,
            "geospatial_lat_max": north,
            "geospatial_vertical_min": 0.0,
            "geospatial_vertical_max": 0.0,
            "geospatial_lat_units": "degrees_north",
            "geospatial_lon_units": "degrees_east",
            "geospatial_lat_resolution": f"{self.extent.grid.step:g} degree",
            "geospatial_lon_resolution": f"{self.extent.grid.step:g} degree",
            "time_coverage_resolution": _RESOLUTIONS[product.cadence],
            **({"further_steps": "; ".join(self.further_steps)} if self.further_steps else {}),
            **self._derivation(),
            **product.attributes,
        }

    def _derivation(self) -> dict[str, str]:
        """How filled values or an index were made, whatever the product's own summary says."""
        if filling := self.product.gap_filling:
            method = "smoother" if filling.look_ahead else "filter"
            marks = " and ".join(self.names_of("filled"))
            return {"gap_filling": f"Values are estimates of a Kalman {method}; see {marks}."}
        if drought := self.product.drought:
            years = f"the record's years within {describe_days(drought.baseline.days)}"
            return {"baseline": f"{years}; at least {drought.min_years}"}
        return {}

    def _resolution(self) -> str:
        if (step := self.extent.grid.step) < CCI_GRID.step:
            return f"{step:g} degree pixels, oversampled from the sensors' own coarser footprints"
        return f"{100 * step:g}km"

    def names_of(self, *contents: str) -> list[str]:
        """The names of the variables that hold any of these contents."""
        return [name for name, v in self.product.variables.items() if v.holds in contents]

    def variable_attributes(self, variable: ProductVariable) -> dict[str, Any]:
        quantity, derived = self.product.quantity, dict[str, Any]()
        if variable.holds in ("sm", "noise"):
            derived["units"] = self.product.units
            bounds = self.product.bounds if variable.holds == "sm" else BOUNDS[quantity]
            derived["valid_range"] = np.array(bounds, variable.dtype)
        elif variable.holds == "count":
            derived["units"] = "1"
        elif variable.holds == "time":
            derived = {"units": TIME_UNITS, "calendar": "standard"}
        elif meanings := _CATEGORIES.get(variable.holds):
            derived["flag_values"] = np.arange(len(meanings), dtype=variable.dtype)
            derived["flag_meanings"] = " ".join(meanings)
        else:
            codes = (_CODES | {"sensor": self.sensors, "band": self.bands})[variable.holds]
            derived["flag_masks"] = np.array(list(codes.values()), variable.dtype)
            derived["flag_meanings"] = " ".join(code_word(name) for name in codes)
        if variable.holds == "advisory" and "long_name" not in variable.attributes:
            derived["long_name"] = "Advisory flags: conditions that make the value less certain"
        linked = self.names_of("noise", "flag", "time", "count", "advisory", "filled", "class")
        linked = [name for name in linked if self.product.variables[name].layer == variable.layer]
        if variable.holds == "sm" and linked:
            derived["ancillary_variables"] = " ".join(linked)
        return variable.attributes | derived


def code_word(name: str) -> str:
    """A name as one word of `flag_meanings`: SSM/I becomes SSMI."""
    return re.sub(r"\W", "", name.replace(" ", "_"), flags=re.ASCII) or "unnamed"


def identity(
    name: str, days: range, header: Mapping[str, Any], data: Iterable[bytes]
) -> dict[str, str]:
    """The attributes that differ from file to file. The tracking id follows from the content."""
    digest = hashlib.sha256(repr((name, header)).encode())
    for part in data:
        digest.update(part)
    start = datetime.combine(date_of(days.start), time()) - timedelta(hours=12)
    return {
        "id": name,
        "tracking_id": str(uuid.uuid5(uuid.NAMESPACE_OID, digest.hexdigest())),
        "time_coverage_start": start.strftime(_STAMP),
        "time_coverage_end": (start + timedelta(days=len(days))).strftime(_STAMP),
        "time_coverage_duration": f"P{len(days)}D",
    }

"""The outputs of a recipe: product specs and the producer's own description."""

from string import Formatter
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from factory.spec.base import Model, Name, StepEntry, Text, Window, invalid, odd
from factory.spec.sensor import BOUNDS, Quantity

Content = Literal[
    "sm", "noise", "time", "flag", "sensor", "band", "mode", "daylight", "advisory", "count"
]

PROFILE = "profile"
NOT_STATED = "not stated"

_TYPES: dict[Content, tuple[str, ...]] = {
    "sm": ("float32", "float64"),
    "noise": ("float32", "float64"),
    "time": ("float64",),
    "sensor": ("int32",),
    "band": ("int16", "int32"),
    "advisory": ("int16", "int32"),
}


class ProductVariable(Model):
    """A variable of a product."""

    holds: Content
    """The variable's content. Units, ranges and code tables follow from this."""
    dtype: Literal["int8", "int16", "int32", "float32", "float64"]
    """Its type in the file."""
    fill: int
    """Its `_FillValue`."""
    layer: Name | None = None
    """Its layer in a root-zone product: a key of `layers`, or `profile` for their weighted mean."""
    attributes: dict[Name, Text] = {}
    """Its attributes, such as `long_name` and `standard_name`."""

    @model_validator(mode="after")
    def _fits(self) -> Self:
        allowed = _TYPES.get(self.holds, ("int8", "int16", "int32"))
        if self.dtype not in allowed:
            raise invalid(f"{self.dtype} cannot hold {self.holds}.", f"Use {' or '.join(allowed)}.")
        if self.dtype.startswith("int") and abs(self.fill) >= 2 ** (int(self.dtype[3:]) - 1):
            problem = f"{self.dtype} cannot hold the fill {self.fill}."
            raise invalid(problem, "Choose a smaller one.")
        return self


def _names_each_day(pattern: str) -> str:
    remedy = "Use {date}, and any of {name}, {data_type} and {version}, with no folder."
    try:
        parts = [part for part in Formatter().parse(pattern) if part[1] is not None]
    except ValueError as error:
        raise invalid(f"{error}.", remedy) from None
    used = {name if not (form or conversion) else "" for _, name, form, conversion in parts}
    if "date" not in used or used - {"date", "name", "data_type", "version"} or "/" in pattern:
        raise invalid(f"{pattern!r} does not give each day a name.", remedy)
    return pattern


class Anomaly(Model):
    """The record minus its mean annual cycle."""

    baseline: Window | None = None
    """The days of that cycle; by default the whole record."""
    smoothing_days: Annotated[int, Field(ge=1, le=365), AfterValidator(odd)] = 31
    """The width of its moving mean."""


class Layer(Model):
    """A soil layer, reached by the exponential filter."""

    days: float = Field(gt=0)
    """The filter's characteristic time."""
    thickness_m: float = Field(gt=0)
    """Its weight in the profile."""
    days_uncertainty: float = Field(0, ge=0)
    """The uncertainty of `days`, as one standard deviation."""
    structural_variance: float = Field(0, ge=0)
    """The error variance of the filter as a model of this layer, in the product's units squared."""
    min_density: float | None = Field(None, ge=0, le=1)
    """This layer's own `min_density`; by default that of all layers."""


class RootZone(Model):
    """Deeper moisture from the surface record."""

    layers: dict[Name, Layer] = Field(min_length=1)
    """The soil layers, by the names that the variables' `layer` uses."""
    min_density: float = Field(0.5, ge=0, le=1)
    """The share of daily sampling above which a day without an observation keeps the last value."""


class Product(Model):
    """A record as files."""

    name: Name
    """The product's name: its folder, and its part of the file names."""
    record: Text
    """The record to write: a key of `periods`, or `combined`."""
    quantity: Quantity
    """The quantity that the product measures."""
    steps: tuple[StepEntry, ...] = ()
    """Further steps for this product alone. They follow the masks, and precede the next four."""
    porosity: Text | None = None
    """The porosity map, a key of `maps`, that turns saturation into a volumetric product."""
    anomaly: Anomaly | None = None
    """The settings that make the product an anomaly."""
    root_zone: RootZone | None = None
    """The settings that filter the product to depth."""
    cadence: Literal["daily", "dekadal", "monthly"] = "daily"
    """The time step. Dekads and months hold the plain mean of their days, dated by the first."""
    data_type: Name
    """The CCI data type, such as SSMV."""
    title: Text
    """The `title` attribute."""
    summary: Text
    """The `summary` attribute."""
    file_name: Annotated[str, AfterValidator(_names_each_day)]
    """The pattern of the daily files' names."""
    variables: dict[Name, ProductVariable] = Field(min_length=1)
    """The variables, by their names in the files."""
    attributes: dict[Name, Text] = {}
    """Further global attributes."""

    @model_validator(mode="after")
    def _variables_fit(self) -> Self:
        layers = {*self.root_zone.layers, PROFILE} if self.root_zone else {None}
        barred = {"count"} if self.cadence == "daily" else {"time", "flag"}
        if self.root_zone:
            barred |= {"time", "sensor", "band", "mode", "daylight", "advisory"}
        for name, variable in self.variables.items():
            if variable.holds in barred or name in ("time", "lat", "lon", "location_id"):
                raise invalid(f"this product cannot have the variable {name}.", "Remove it.")
            if variable.layer not in layers:
                problem = f"{name} has the layer {variable.layer}."
                raise invalid(problem, "Use a key of root_zone.layers.")
        if not any(variable.holds == "sm" for variable in self.variables.values()):
            raise invalid("no variable holds sm.", "Add one.")
        return self

    @property
    def main_variable(self) -> str:
        return next(name for name, variable in self.variables.items() if variable.holds == "sm")

    @property
    def is_derived(self) -> bool:
        return bool(self.porosity or self.anomaly or self.root_zone or self.cadence != "daily")

    @property
    def bounds(self) -> tuple[float, float]:
        low, high = BOUNDS[self.quantity]
        return (-high, high) if self.anomaly else (low, high)


class Producer(Model):
    """The maker of the record. Each key becomes the global attribute of the same name."""

    institution: Text = NOT_STATED
    creator_name: Text = NOT_STATED
    creator_url: Text = NOT_STATED
    creator_email: Text = NOT_STATED
    naming_authority: Text = NOT_STATED
    project: Text = NOT_STATED
    license: Text = NOT_STATED

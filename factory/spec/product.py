"""The outputs of a recipe: product specs and the producer's own description."""

from collections.abc import Sequence
from string import Formatter
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from factory.spec.base import Model, Name, StepEntry, Text, Window, invalid, odd
from factory.spec.sensor import BOUNDS, UNITS, Quantity

Content = Literal[
    "sm",
    "noise",
    "time",
    "flag",
    "sensor",
    "band",
    "mode",
    "daylight",
    "advisory",
    "count",
    "filled",
    "class",
]

PROFILE = "profile"
OBSERVED = "observed"
DROUGHT_CLASSES = ("no", "moderate", "severe", "extreme")
NOT_STATED = "not stated"

_OF_OBSERVATIONS = {"time", "sensor", "band", "mode", "daylight", "advisory"}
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
    """A key of `root_zone.layers` or `profile`; `observed` if gaps are filled; or `months_3`."""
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


class GapFilling(Model):
    """A value on every day, from an annual cycle and a Kalman smoother."""

    window: Window | None = None
    """The days to fit each pixel's model on; by default the whole record."""
    min_samples: int = Field(30, ge=10)
    """The least number of values for a model. A pixel with fewer stays as it was observed."""
    look_ahead: bool = True
    """Whether later days count too. Without them, an extension equals a longer build."""
    frozen: Literal["empty", "fill"] = "empty"
    """Whether the days of a frozen spell stay empty, or are filled under a code of their own."""


class Drought(Model):
    """A drought index: each run of months, compared with the same run in other years."""

    index: Literal["standardised_anomaly", "percentile", "standardised_index"]
    """The measure: standard deviations from the mean, the rank, or the rank's normal score."""
    baseline: Window
    """The years to compare with. Only its whole months count."""
    months: tuple[Annotated[int, Field(ge=1, le=48)], ...] = Field((1,), min_length=1)
    """The lengths of the runs. Each is a layer, such as `months_3`."""
    min_years: int = Field(10, ge=2)
    """The least number of years in which the baseline has the same run."""
    min_days: int = Field(5, ge=1, le=28)
    """The least number of values for a month's mean."""
    min_share: float = Field(0.75, gt=0, le=1)
    """The least share of a run's months that have a mean. The last one always must."""

    @model_validator(mode="after")
    def _each_once(self) -> Self:
        if len(set(self.months)) < len(self.months):
            raise invalid(f"months {list(self.months)} repeats a length.", "Give each once.")
        return self

    @property
    def layers(self) -> list[str]:
        return [f"months_{length}" for length in self.months]

    @property
    def bounds(self) -> tuple[float, float]:
        return (0, 100) if self.index == "percentile" else (-10, 10)


class Product(Model):
    """A record as files."""

    name: Name
    """The product's name: its folder, and its part of the file names."""
    record: Text
    """The record to write: a key of `periods`, or `combined`."""
    quantity: Quantity
    """The quantity that the product measures."""
    steps: tuple[StepEntry, ...] = ()
    """Further steps for this product alone. They follow the masks, and precede what is below."""
    porosity: Text | None = None
    """The porosity map, a key of `maps`, that turns saturation into a volumetric product."""
    anomaly: Anomaly | None = None
    """The settings that make the product an anomaly."""
    root_zone: RootZone | None = None
    """The settings that filter the product to depth."""
    gap_filling: GapFilling | None = None
    """The settings that smooth the product and fill its gaps."""
    drought: Drought | None = None
    """The settings that make the product a monthly drought index."""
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
    def _derivations_fit(self) -> Self:
        keys = ("gap_filling", "drought", "anomaly", "root_zone")
        given = [key for key in keys if getattr(self, key)]
        if (self.gap_filling or self.drought) and len(given) > 1:
            raise invalid(f"it has {' and '.join(given)}.", "Make a product of each.")
        for key, cadence in (("gap_filling", "daily"), ("drought", "monthly")):
            if key in given and self.cadence != cadence:
                raise invalid(f"{key} cannot be {self.cadence}.", f"Set cadence to {cadence}.")
        return self

    @model_validator(mode="after")
    def _variables_fit(self) -> Self:
        for name, variable in self.variables.items():
            if variable.holds not in self._contents or name in (
                "time",
                "lat",
                "lon",
                "location_id",
            ):
                raise invalid(f"this product cannot have the variable {name}.", "Remove it.")
            if variable.layer not in (layers := self._layers_for(variable.holds)):
                choices = " or ".join(layer or "null" for layer in layers)
                raise invalid(f"{name} has the layer {variable.layer}.", f"Use {choices}.")
        if not self._main_variables:
            raise invalid("no variable holds sm.", "Add one.")
        if self.gap_filling and all(own.holds != "filled" for own in self.variables.values()):
            raise invalid(
                "nothing tells which values are filled.", "Add a variable: holds: filled."
            )
        return self

    @property
    def _contents(self) -> set[str]:
        """What its variables can hold."""
        if self.drought:
            return {"sm"} if self.drought.index == "percentile" else {"sm", "class"}
        contents = {"sm", "noise", *_OF_OBSERVATIONS}
        contents = (
            contents | {"flag"} if self.cadence == "daily" else contents - {"time"} | {"count"}
        )
        contents -= _OF_OBSERVATIONS if self.root_zone else set()
        return contents | {"filled"} if self.gap_filling else contents

    def _layers_for(self, content: Content) -> Sequence[str | None]:
        if self.root_zone:
            return [*self.root_zone.layers, PROFILE]
        if self.drought:
            return self.drought.layers
        if not self.gap_filling or content in ("flag", "filled"):
            return [None]
        return [OBSERVED] if content in _OF_OBSERVATIONS else [None, OBSERVED]

    @property
    def _main_variables(self) -> list[str]:
        """Those that hold sm, apart from the observations beside filled values."""
        held = {name: own.layer for name, own in self.variables.items() if own.holds == "sm"}
        return [name for name, layer in held.items() if not (self.gap_filling and layer)]

    @property
    def main_variable(self) -> str:
        return self._main_variables[0]

    @property
    def is_derived(self) -> bool:
        derivations = self.porosity, self.anomaly, self.root_zone, self.gap_filling
        return any(derivations) or self.cadence != "daily"

    @property
    def units(self) -> str:
        if self.drought:
            return "%" if self.drought.index == "percentile" else "1"
        return UNITS[self.quantity]

    @property
    def bounds(self) -> tuple[float, float]:
        if self.drought:
            return self.drought.bounds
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

"""What is written: product specs and the producer's own description."""

from string import Formatter
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from factory.spec.base import Model, Name, Text, invalid
from factory.spec.sensor import Quantity

Content = Literal["sm", "noise", "time", "flag", "sensor", "band", "mode", "daylight"]

_TYPES: dict[Content, tuple[str, ...]] = {
    "sm": ("float32", "float64"),
    "noise": ("float32", "float64"),
    "time": ("float64",),
    "sensor": ("int32",),
    "band": ("int16", "int32"),
}


class ProductVariable(Model):
    """A variable of a product."""

    holds: Content
    """What goes into it. Units, ranges and code tables follow from this."""
    dtype: Literal["int8", "int16", "int32", "float32", "float64"]
    """Its type in the file."""
    fill: int
    """Its `_FillValue`."""
    attributes: dict[Name, Text] = {}
    """Such as `long_name` and `standard_name`."""

    @model_validator(mode="after")
    def _fits(self) -> Self:
        allowed = _TYPES.get(self.holds, ("int8", "int16", "int32"))
        if self.dtype not in allowed:
            raise invalid(f"{self.dtype} cannot hold {self.holds}.", f"Use {' or '.join(allowed)}.")
        if self.dtype.startswith("int") and abs(self.fill) >= 2 ** (int(self.dtype[3:]) - 1):
            raise invalid(
                f"{self.dtype} cannot hold the fill {self.fill}.", "Choose a smaller one."
            )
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


class Product(Model):
    """A record as files."""

    name: Name
    """Its folder, and its part of the file names."""
    record: Text
    """A key of `periods`, or `combined`."""
    quantity: Quantity
    """What the record must measure."""
    data_type: Name
    """The CCI data type, such as SSMV."""
    title: Text
    """The `title` attribute."""
    summary: Text
    """The `summary` attribute."""
    file_name: Annotated[str, AfterValidator(_names_each_day)]
    """The pattern of the daily files' names."""
    variables: dict[Name, ProductVariable] = Field(min_length=1)
    """By their names in the files."""
    attributes: dict[Name, Text] = {}
    """Further global attributes."""


class Producer(Model):
    """Who made the record. Each key becomes the global attribute of the same name."""

    institution: Text = "not stated"
    creator_name: Text = "not stated"
    creator_url: Text = "not stated"
    creator_email: Text = "not stated"
    naming_authority: Text = "not stated"
    project: Text = "not stated"
    license: Text = "not stated"

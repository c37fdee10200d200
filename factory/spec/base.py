"""The parts that all models of the recipe share."""

from datetime import date, timedelta
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    GetJsonSchemaHandler,
    JsonValue,
    model_validator,
)
from pydantic_core import CoreSchema

from factory.spec.docstrings import field_docstrings

_EPOCH = date(1970, 1, 1)


class Model(BaseModel):
    """The base of all settings: unknown keys are faults, no type is guessed, nothing changes."""

    model_config = ConfigDict(
        extra="forbid",
        strict=True,
        frozen=True,
        validate_default=True,
        allow_inf_nan=False,
        serialize_by_alias=True,
    )

    @classmethod
    def __get_pydantic_json_schema__(
        cls, core_schema: CoreSchema, handler: GetJsonSchemaHandler
    ) -> dict[str, Any]:
        schema, texts = handler(core_schema), field_docstrings(cls)
        properties = handler.resolve_ref_schema(schema).get("properties", {})
        for name, field in cls.model_fields.items():
            if name in texts and (key := field.alias or name) in properties:
                properties[key].setdefault("description", texts[name])
        return schema


def invalid(problem: str, remedy: str) -> ValueError:
    """The error that a validator raises, so that the fault comes with its remedy."""
    return ValueError(f"{problem}\n{remedy}")


def day_number(day: date) -> int:
    return (day - _EPOCH).days


def date_of(day: int) -> date:
    return _EPOCH + timedelta(days=int(day))


def describe_days(days: range) -> str:
    return f"{date_of(days[0])} to {date_of(days[-1])}" if days else "no day"


class Window(Model):
    """A run of days, both ends included."""

    start: date = Field(alias="from")
    """The first day."""
    end: date = Field(alias="to")
    """The last day."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.end < self.start:
            problem = f"it ends ({self.end}) before it starts ({self.start})."
            raise invalid(problem, "Swap the dates.")
        return self

    @property
    def days(self) -> range:
        return range(day_number(self.start), day_number(self.end) + 1)


def _on_earth(box: tuple[float, float, float, float]) -> tuple[float, float, float, float]:
    west, south, east, north = box
    if not (-90 <= south <= north <= 90 and abs(west) <= 180 and abs(east) <= 180):
        remedy = "Give [west,south,east,north]: longitudes -180 to 180, latitudes -90 to 90."
        raise invalid(f"{list(box)} is not a box on the Earth.", remedy)
    return box


def odd(days: int) -> int:
    if days % 2 == 0:
        raise invalid(f"a window of {days} days has no centre.", "Use an odd number.")
    return days


def _plain(name: str) -> str:
    if not (name.isascii() and name.replace("_", "").replace("-", "").isalnum()):
        problem = f"{name!r} cannot be a name, as names become folders and parts of keys."
        raise invalid(problem, "Use letters, digits, '_' and '-'.")
    return name


def _names_its_method(step: dict[str, JsonValue]) -> dict[str, JsonValue]:
    if not isinstance(method := step.get("method"), str):
        raise invalid("it names no method.", "Write a step as {method: NAME, setting: value}.")
    _plain(method)
    return step


# Its settings are validated when the recipe is compiled, by the step that the method names.
StepEntry = Annotated[dict[str, JsonValue], AfterValidator(_names_its_method)]
Box = Annotated[tuple[float, float, float, float], AfterValidator(_on_earth)]
Name = Annotated[str, AfterValidator(_plain)]
Text = Annotated[str, Field(min_length=1)]
NAMES_A_RECORD = "the name of a sensor or a record"
RecordName = Annotated[Text, NAMES_A_RECORD]

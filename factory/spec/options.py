"""The key=value options of the commands that take a path instead of a recipe."""

from collections.abc import Sequence
from datetime import date as Date
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from factory.core.grid import GLOBE
from factory.errors import Fault, RecipeError
from factory.spec.base import Box
from factory.spec.text import unquoted
from factory.spec.validate import choose_from

Latitude = Annotated[float, Field(ge=-90, le=90)]
Longitude = Annotated[float, Field(ge=-180, le=360)]


class Options(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class WorkerOptions(Options):
    workers: int | None = Field(None, ge=1)


class FetchOptions(Options):
    dry_run: bool = False


class SensorFetchOptions(WorkerOptions):
    """The options of `fetch` for one declaration, outside a recipe."""

    sensor: str
    data: str
    start: Date
    end: Date
    domain: Annotated[Box, BeforeValidator(lambda text: text.strip("[]").split(","))] = GLOBE


class DiffOptions(WorkerOptions):
    out: str = "products/diffs"


class ReleaseOptions(Options):
    to: str = "products/releases"


class BuildOptions(WorkerOptions):
    """The options of a command that goes back to a build's inputs."""

    data: str | None = None
    cache: str | None = None


class InspectOptions(Options):
    """What a file cannot tell by itself."""

    sensor: str | None = None
    data: str | None = None
    variable: str | None = None
    units: str | None = None
    quantity: Literal["volumetric", "saturation"] | None = None
    depth_m: float | None = Field(None, gt=0)
    anomaly: bool | None = None
    ignore: Literal["valid_range"] | None = None
    overlap: Literal["refuse", "first", "last"] | None = None
    crs: str | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    time_zone: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    select: dict[str, Annotated[float | str, Field(union_mode="left_to_right")]] = {}


class ExtractOptions(InspectOptions):
    lat: Latitude | None = None
    lon: Longitude | None = None
    station: str | None = None


class CheckOptions(BuildOptions):
    out: str | None = None
    sample: Annotated[int, Field(ge=1)] | Literal["all"] | None = None


class ExplainOptions(BuildOptions):
    lat: Latitude
    lon: Longitude
    date: Date
    product: str | None = None


_Options = TypeVar("_Options", bound=Options)


def _by_key(texts: Sequence[str]) -> dict[str, Any]:
    """Each option's text. As in Hydra, `a.b=1` and `a={b: 1}` both give `a` a table."""
    given: dict[str, Any] = {}
    for key, _, value in (text.partition("=") for text in texts):
        outer, _, inner = key.partition(".")
        if inner:
            entries = [(inner, value)]
        elif key == "select" and value.startswith("{") and value.endswith("}"):
            entries = [entry.partition(":")[::2] for entry in value[1:-1].split(",")]
        else:
            given[key] = unquoted(value)
            continue
        table = {unquoted(name.strip()): unquoted(text.strip()) for name, text in entries}
        given[outer] = (given[outer] if isinstance(given.get(outer), dict) else {}) | table
    return given


def parse_options(model: type[_Options], texts: Sequence[str]) -> _Options:
    given = _by_key(texts)
    try:
        return model.model_validate(given)
    except ValidationError as error:
        faults = []
        for details in error.errors():
            key = str(details["loc"][0])
            if details["type"] == "extra_forbidden":
                faults.append(
                    Fault(key, "there is no such option.", choose_from(key, model.model_fields))
                )
            elif details["type"] == "missing":
                faults.append(Fault(key, "this option is missing.", f"Add {key}=."))
            elif details["type"] == "dict_type":
                faults.append(Fault(key, "it needs a name.", f"Write {key}.NAME=VALUE."))
            else:
                remedy = details["msg"].replace("Input", "It") + "."
                faults.append(Fault(key, f"{given[key]!r} is not allowed.", remedy))
        raise RecipeError(faults) from None

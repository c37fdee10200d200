"""Sensor declarations on their own, outside a recipe."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from factory.errors import Fault, RecipeError
from factory.spec.compose import compose_group
from factory.spec.sensor import Sensor
from factory.spec.validate import choose_from, whole


def declarations(config_dir: Path | None, only: str | None = None) -> dict[str, dict[str, Any]]:
    """The shipped sensors and the user's, as composed but not yet validated."""
    found = compose_group("sensor", config_dir, only)
    if only and only not in found:
        remedy = choose_from(only, compose_group("sensor", config_dir))
        raise RecipeError([Fault("sensor", f"there is no sensor {only}.", remedy)])
    return found


def as_sensor(declaration: Mapping[str, Any]) -> Sensor:
    return whole(Sensor, declaration)

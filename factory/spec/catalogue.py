"""Sensor declarations on their own, outside a recipe."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import yaml

from factory.errors import Fault, RecipeError
from factory.spec.compose import compose_group
from factory.spec.sensor import Sensor
from factory.spec.shipped import CONF
from factory.spec.text import FAST_LOADER, yaml_files
from factory.spec.validate import choose_from, whole


def declarations(config_dir: Path | None, only: str | None = None) -> dict[str, dict[str, Any]]:
    """The shipped sensors and the user's, as composed but not yet validated."""
    found = compose_group("sensor", config_dir, lambda name: only in (None, name))
    if only and only not in found:
        remedy = choose_from(only, compose_group("sensor", config_dir))
        raise RecipeError([Fault("sensor", f"there is no sensor {only}.", remedy)])
    return found


def declarations_reading(
    config_dir: Path | None, may_have: Callable[[str], bool]
) -> dict[str, dict[str, Any]]:
    """The same, less the shipped ones whose soil moisture a file cannot have under that name.

    Composing a declaration takes far longer than looking at its own file.
    """
    users = {file.stem for file in yaml_files(config_dir / "sensor")} if config_dir else set()
    unfit = set()
    for file in yaml_files(CONF / "sensor"):
        variables = yaml.load(file.read_bytes(), FAST_LOADER).get("variables", {})
        if (name := variables.get("sm", {}).get("name")) and not may_have(name):
            unfit.add(file.stem)
    return compose_group("sensor", config_dir, lambda name: name in users or name not in unfit)


def as_sensor(declaration: Mapping[str, Any]) -> Sensor:
    return whole(Sensor, declaration)

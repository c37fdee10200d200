"""smfactory: satellite soil moisture climate records from configuration.

The names below mirror the commands and are the whole public API; the subpackages are internal.
Overrides are the strings of the command line:

    factory.build("recipe=hawaii", "data=input_data", "out=hawaii")
"""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from factory.errors import FactoryError, InputError, RecipeError, RunError

__all__ = ["FactoryError", "InputError", "Outline", "RecipeError", "RunError", "build", "plan"]

_Folder = str | os.PathLike[str] | None

# Each function imports the engine when it is called, so that `smfactory --help` stays quick.


@dataclass(frozen=True)
class Outline:
    """What a build would do."""

    out: Path
    steps: Mapping[str, tuple[str, ...]]
    """Each step's inputs, in running order."""
    inputs: Mapping[str, tuple[Path, ...]]
    """The files found for each sensor; none for a simulated recipe, which makes its own."""


def build(*overrides: str, config_dir: _Folder = None) -> Path:
    """Build a record, and return its folder."""
    from factory import workflow

    request = workflow.request(overrides, Path(config_dir) if config_dir else None)
    workflow.build(request)
    return request.plan.recipe.out_folder


def plan(*overrides: str, config_dir: _Folder = None) -> Outline:
    """Compile a recipe and look for its inputs, without running or writing anything."""
    from factory import workflow

    request = workflow.request(overrides, Path(config_dir) if config_dir else None, runnable=False)
    found = request.inputs
    return Outline(
        request.plan.recipe.out_folder,
        {name: step.inputs for name, step in request.plan.steps.items()},
        {k: tuple(found.root / f.path for f in v) for k, v in found.files.items()} if found else {},
    )

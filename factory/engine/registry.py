"""The methods that a recipe can list: our own, and those that other packages register."""

import hashlib
import importlib
import inspect
from collections.abc import Mapping
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path
from typing import get_args

from factory.engine.step import Step
from factory.errors import Fault, RecipeError
from factory.io.manifest import Plugin
from factory.spec.validate import choose_from

ENTRY_POINT_GROUP = "smfactory.steps"

BuiltIn = Mapping[str, type[Step]]
"""Our own steps by the names of their methods."""


def method_names(kind: type[Step]) -> tuple[str, ...]:
    """The names by which a recipe can list a step: the choices of its field `method`."""
    field = kind.model_fields.get("method")
    return get_args(field.annotation) if field else ()


def find_method(name: str, built_in: BuiltIn) -> tuple[type[Step], Plugin | None]:
    """The step behind a name, and the package that provides it. No other package is imported."""
    registered = entry_points(group=ENTRY_POINT_GROUP)
    found = [(point, point.dist) for point in registered.select(name=name) if point.dist]
    providers = [package.name for _, package in found] + (["smfactory"] if name in built_in else [])
    if not providers:
        remedy = choose_from(name, {*built_in, *registered.names})
        raise _refusal(
            f"there is no method {name}.", f"{remedy} Or install the plug-in that has it."
        )
    if len(providers) > 1:
        raise _refusal(f"{' and '.join(providers)} both provide {name}.", "Uninstall one.")
    if name in built_in:
        return built_in[name], None
    ((point, package),) = found
    who, remedy = f"the plug-in {package.name} {package.version}", "Mend it, or install it again."
    try:
        kind = point.load()
    except (Exception, SystemExit) as error:
        raise _refusal(f"{who} cannot import {point.value}: {error!r}.", remedy) from None
    if not (isinstance(kind, type) and issubclass(kind, Step) and name in method_names(kind)):
        problem = f'{point.value} of {who} is no Step with `method: Literal["{name}"]`.'
        raise _refusal(problem, remedy)
    if inspect.isabstract(kind):
        raise _refusal(f"{who} lacks {' and '.join(sorted(kind.__abstractmethods__))}.", remedy)
    digest = code_sha256(kind.__module__)
    return kind, Plugin(package=package.name, version=package.version, code_sha256=digest)


def _refusal(problem: str, remedy: str) -> RecipeError:
    return RecipeError([Fault("method", problem, remedy)])


@cache
def code_sha256(module: str) -> str:
    """The SHA-256 of all files of the top-level package that holds an imported module."""
    top, digest = importlib.import_module(module.partition(".")[0]), hashlib.sha256()
    files = [path for folder in getattr(top, "__path__", ()) for path in Path(folder).rglob("*")]
    for path in sorted(files) or [Path(inspect.getfile(top))]:
        if path.is_file() and "__pycache__" not in path.parts:
            digest.update(path.name.encode() + hashlib.sha256(path.read_bytes()).digest())
    return digest.hexdigest()

"""The validation of composed YAML, which turns pydantic's errors into faults with remedies."""

import copy
import difflib
import json
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from factory.errors import Fault, RecipeError
from factory.spec.recipe import Recipe

_Model = TypeVar("_Model", bound=BaseModel)
_Path = tuple[str | int, ...]

_WANTED = {
    "bool": "true or false",
    "int": "a whole number",
    "float": "a number",
    "finite": "a number",
    "date": "a date such as 2017-01-31",
    "tuple": "a list in [ ]",
    "dict": "keys and values",
    "model": "keys and values",
}


@dataclass(frozen=True)
class Draft:
    """A recipe that may have faults.

    `recipe` is what remains without the faulty parts, whose keys are in `removed`, so that the
    compiler can look for further faults in the same run. It is None if too little remains.
    """

    recipe: Recipe | None
    faults: tuple[Fault, ...] = ()
    removed: tuple[str, ...] = ()


def validate(content: dict[str, Any]) -> Draft:
    return Draft(*salvage(Recipe, content))


def whole(model: type[_Model], content: Mapping[str, Any]) -> _Model:
    """A model validated from YAML; RecipeError if it has any fault."""
    valid, faults, _ = salvage(model, dict(content))
    if faults or valid is None:
        raise RecipeError(faults)
    return valid


def salvage(
    model: type[_Model], content: dict[str, Any]
) -> tuple[_Model | None, tuple[Fault, ...], tuple[str, ...]]:
    """The rest of a model without its faulty parts, the faults, and the keys of those parts."""
    content = copy.deepcopy(content)
    faults: dict[Fault, None] = {}
    removed: list[str] = []
    while True:
        try:
            # Through JSON, where strict mode takes text for a date and a list for a tuple.
            valid = model.model_validate_json(json.dumps(content, default=repr))
        except ValidationError as error:
            located = _most_specific(content, error.errors())
        else:
            return valid, tuple(faults), tuple(removed)
        found = [_fault(model, content, path, details) for path, details in located]
        faults |= {f: None for f in found if not any(related(f.key, key) for key in removed)}
        paths = {path for path, _ in located}
        if () in paths:
            return None, tuple(faults), ()
        for path in sorted(paths, key=lambda p: [(isinstance(s, str), s) for s in p], reverse=True):
            del _at(content, path[:-1])[path[-1]]
            removed.append(_key(path))


def related(key: str, other: str) -> bool:
    """Whether one key is the other, or lies inside it."""
    return f"{key}.".startswith(f"{other}.") or f"{other}.".startswith(f"{key}.")


def choose_from(wrong: str, known: Iterable[str]) -> str:
    """The remedy for a name that does not exist."""
    names = sorted(known)
    close = difflib.get_close_matches(wrong, names, n=1)
    listed = f"Choose from: {', '.join(names)}." if names else "There is none to choose from."
    return f"Did you mean {close[0]}? {listed}" if close else listed


def _most_specific(
    content: dict[str, Any], errors: list[ErrorDetails]
) -> list[tuple[_Path, ErrorDetails]]:
    """A union fails once for each of its members: keep the complaints of the one that was meant."""
    located = [(_existing(content, error["loc"]), error) for error in errors]

    def shallow(error: ErrorDetails) -> bool:
        mismatch = error["type"] == "literal_error" and isinstance(error["input"], dict)
        return mismatch or error["type"].endswith(("_type", "too_short"))

    kept: dict[tuple[_Path, object], ErrorDetails] = {}
    for path, error in located:
        rivals = (
            other[: len(path)] == path and (len(other) > len(path) or not shallow(details))
            for other, details in located
        )
        if not (shallow(error) and any(rivals)):
            kept.setdefault((path, error["type"] == "missing" and error["loc"][-1]), error)
    return [(path, error) for (path, _), error in kept.items()]


def _existing(content: Any, location: _Path) -> _Path:
    """The part of pydantic's location that is in the YAML, without the labels of union members."""
    path: list[str | int] = []
    for step in location:
        if isinstance(content, dict):
            step = next((key for key in content if str(key) == step), step)
        steps = range(len(content)) if isinstance(content, list) else content
        if isinstance(content, dict | list) and step in steps:
            content = content[step]  # type: ignore[index]
            path.append(step)
    return tuple(path)


def _at(content: Any, path: _Path) -> Any:
    for step in path:
        content = content[step]
    return content


def _key(path: _Path) -> str:
    return ".".join(map(str, path))


def _fault(
    model: type[BaseModel], content: dict[str, Any], path: _Path, error: ErrorDetails
) -> Fault:
    kind, key, given = error["type"], _key(path), json.dumps(error["input"], default=repr)[:80]
    if kind == "missing" and isinstance(_at(content, path), list):
        return Fault(key, f"{given} is too short.", "Give all of its values.")
    if kind == "missing":
        return Fault(_key((*path, error["loc"][-1])), "this key is missing.", "Add it.")
    if kind == "extra_forbidden":
        remedy = choose_from(str(path[-1]), _keys_at(model, path[:-1]))
        return Fault(key, "there is no such key.", remedy)
    if kind == "value_error":
        problem, _, remedy = str(error["ctx"]["error"]).partition("\n")
        return Fault(key, problem, remedy)
    if kind == "literal_error":
        return Fault(key, f"{given} is not a choice.", f"Use {error['ctx']['expected']}.")
    if kind.startswith("union_tag") and path[-1] == "download":
        remedy = "Use http, earthdata, cds or ftp."
        return Fault(f"{key}.provider", "it is missing or unknown.", remedy)
    if kind.startswith("union_tag"):
        remedy = f"Choose a file with {key}=NAME."
        return Fault(f"{key}.method", "it is missing or unknown.", remedy)
    if kind.endswith("_type") and error["input"] is None:
        return Fault(key, "it is empty.", "Give it a value, or remove the key.")
    if kind in ("int_type", "float_type") and re.fullmatch(r'"-?\d+(\.\d+)?"', given):
        return Fault(key, f"{given} is not a number.", "Remove the quotes.")
    if kind == "string_type":
        return Fault(key, f"{given} is not text.", 'Put it in quotes, as in "1.10".')
    if wanted := _WANTED.get(kind.partition("_")[0]):
        return Fault(key, f"{given} is not {wanted}.", f"Give {wanted}.")
    return Fault(key, f"{given} is not allowed.", error["msg"].replace("Input", "It") + ".")


def _keys_at(model: type[BaseModel], path: _Path) -> set[str]:
    models = [model]
    steps = list(path)
    while steps:
        step = steps.pop(0)
        fields = [m.model_fields[step] for m in models if step in m.model_fields]
        if fields and "dict[" in str(fields[0].annotation):
            steps = steps[1:]
        if fields:
            models = [model for field in fields for model in _models_in(field.annotation)]
    return {field.alias or name for model in models for name, field in model.model_fields.items()}


def _models_in(annotation: object) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)

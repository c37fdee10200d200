"""The errors for a wrong option and for a missing extra."""

from collections.abc import Iterable
from importlib import import_module
from typing import Any

from factory.errors import Fault, InputError, RecipeError


def refusal(key: str, problem: str, remedy: str) -> RecipeError:
    """The error for one wrong option."""
    return RecipeError([Fault(key, problem, remedy)])


def wrong_name(key: str, problem: str, name: str, known: Iterable[str]) -> RecipeError:
    """The error for a name that does not exist, with those that do."""
    from factory.spec.validate import choose_from  # slow, and a right name has no need of it

    return refusal(key, problem, choose_from(name, known))


def optional_library(module: str, extra: str, purpose: str) -> Any:
    """A module of an extra; if it is missing, an error of one line."""
    try:
        return import_module(module)
    except ImportError:
        raise InputError(f"{purpose} needs {module}. Install smfactory[{extra}].") from None

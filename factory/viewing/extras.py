"""The libraries that only some commands need."""

from importlib import import_module
from typing import Any

from factory.errors import InputError


def optional_library(module: str, extra: str, purpose: str) -> Any:
    """A module of an extra; if it is missing, an error of one line."""
    try:
        return import_module(module)
    except ImportError:
        raise InputError(f"{purpose} needs {module}. Install smfactory[{extra}].") from None

"""Importing Great Expectations, which by itself would take longer than checking a small build."""

import gc
import importlib
import logging
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from types import ModuleType
from typing import Any

# Two fifths of the import, for expectations about distributions, which no suite of ours has.
_RARELY_USED = ("altair", "scipy.stats")


@cache
def great_expectations() -> Any:
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    with warnings.catch_warnings(action="ignore"), _collector_paused(), deferred(*_RARELY_USED):
        import great_expectations
    logging.getLogger("great_expectations").setLevel(logging.ERROR)
    return great_expectations


@contextmanager
def _collector_paused() -> Iterator[None]:
    """A third of the import would go to collections that find no garbage."""
    was_running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_running:
            gc.enable()


@contextmanager
def deferred(*names: str) -> Iterator[None]:
    """Whoever imports these modules within the block gets them on first use."""
    stand_ins = [_StandIn(name) for name in names if name not in sys.modules]
    sys.modules.update({module.__name__: module for module in stand_ins})
    try:
        yield
    finally:
        for module in stand_ins:
            module._withdraw()


class _StandIn(ModuleType):
    """`importlib.util.LazyLoader` would not do: an import statement already sets it off."""

    def __getattr__(self, name: str) -> Any:
        if name == "__file__":  # `inspect` asks every module
            raise AttributeError(name)
        self._withdraw()
        return getattr(importlib.import_module(self.__name__), name)

    def _withdraw(self) -> None:
        if sys.modules.get(self.__name__) is self:
            del sys.modules[self.__name__]

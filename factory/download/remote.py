"""What is wanted from a provider, what it offers, and the ways in which a download can fail."""

import importlib
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Protocol

from factory.core.grid import Box
from factory.errors import Fault, RecipeError
from factory.io.read.discovery import InputFile, fields_of_path, uncompressed_name
from factory.spec.sensor import Sensor


class DownloadFailed(Exception):
    """A file could not be had. The message holds no credential and no signed address."""


class NotThere(DownloadFailed):
    """The provider does not have the file, which is a gap."""


class Garbled(DownloadFailed):
    """The transfer broke off or gave other bytes than it should, so it is worth another try."""


class Refused(DownloadFailed):
    """The provider wants another login or an accepted licence, so no other file will come."""


@dataclass(frozen=True)
class Need:
    """A sensor's files of some days and of an area, to be put under `root`.

    `box` is the domain with room for the neighbour search, and `cells` are those that it touches.
    `present` has the sensor's files that are there already.
    """

    key: str
    sensor: Sensor
    root: Path
    days: range
    box: Box
    cells: tuple[int, ...]
    present: tuple[InputFile, ...]

    @property
    def days_listed(self) -> range:
        """With the day before, whose passes after 12:00 UTC belong to the first day."""
        first = max(self.days.start - 1, self.sensor.period.days.start)
        return range(first, self.days.stop)

    def found_as(self, path: str) -> str | None:
        """The path of the same file if it is there already, be it in another folder or packed."""
        fields = fields_of_path(path, *self.sensor.source.patterns) or {}
        if (self.root / path).is_file() and (self.root / path).stat().st_size:
            return path
        return self._present.get((uncompressed_name(Path(path).name), *fields.items()))

    @cached_property
    def _present(self) -> dict[tuple[object, ...], str]:
        files = (file for file in self.present if file.size)
        return {(uncompressed_name(Path(f.path).name), *f.fields): f.path for f in files}


Transfer = Callable[[Path, threading.Event], None]
"""Writes a file's content to a path, unless the event is set first."""


@dataclass(frozen=True)
class RemoteFile:
    """One download. `path` is where it goes under `data`, and `label` names it if it is a gap.

    `size` is exact and `estimate` is not. `checksum` is an algorithm with its digest, and `beside`
    writes the provider's checksum file. `members` gives each file of a zip its path, or None.
    """

    path: str
    label: str
    transfer: Transfer
    size: int | None = None
    estimate: int | None = None
    checksum: tuple[str, str] | None = None
    beside: Transfer | None = None
    members: Callable[[str], str | None] | None = None
    is_needed: bool = True

    @property
    def expected_size(self) -> int | None:
        return self.size if self.size is not None else self.estimate


@dataclass
class Listing:
    """The files to download, those that are there already, and what the provider lacks."""

    wanted: list[RemoteFile] = field(default_factory=list)
    present: list[str] = field(default_factory=list)
    gaps: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    is_cut: bool = False


class Provider(Protocol):
    """One kind of server, for one sensor."""

    def missing_login(self) -> str | None:
        """Where to register and where to put the login, if there is none. It asks no server."""

    def listing(self, need: Need) -> Listing: ...

    def log_in(self) -> None:
        """Called once before the first transfer, and not in a dry run."""


def client_library(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        remedy = "Install the extra: pip install '.[fetch]' in the project's folder."
        raise RecipeError([Fault("download", f"it needs the package {name}.", remedy)]) from None

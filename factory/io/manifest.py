"""manifest.json: what a build read and wrote, with what, and what it counted."""

import platform
import re
import zlib
from dataclasses import dataclass
from importlib.metadata import PackageNotFoundError, requires, version
from pathlib import Path
from typing import Self

from pydantic import BaseModel, ValidationError, model_validator

from factory.core.counts import DropCounts
from factory.errors import InputError
from factory.io.files import FileRecord, is_inside, refuse_links_leaving

NAME = "manifest.json"
FORMAT_VERSION = 1


@dataclass(frozen=True, slots=True)
class Listed:
    """A file as the manifest lists it. It is no model, as there can be 100,000 of them."""

    path: str
    size: int
    sha256: str

    @classmethod
    def of(cls, record: FileRecord) -> "Listed":
        return cls(path=record.path, size=record.size, sha256=record.sha256)


class Statistic(BaseModel):
    """A figure that was fitted over the whole domain, and what it rests on."""

    value: float | tuple[float, ...]
    basis: str


class Plugin(BaseModel):
    """Another package that provides a method, with the SHA-256 of its source."""

    package: str
    version: str
    code_sha256: str


class Base(BaseModel):
    """The release that a build extends."""

    version: str
    manifest_sha256: str


class _Versioned(BaseModel):
    format_version: int


class Manifest(_Versioned):
    """The record of a build. It holds no time, so equal builds have equal manifests."""

    recipe: str
    version: str
    simulated: bool
    extends: Base | None = None
    software: dict[str, str]
    plugins: dict[str, Plugin] = {}
    statistics: dict[str, Statistic]
    counts: dict[str, DropCounts]
    warnings: list[str]
    inputs: dict[str, list[Listed]]
    skipped: dict[str, str] = {}
    outputs: list[Listed]

    @model_validator(mode="after")
    def _outputs_stay_inside(self) -> Self:
        if not all(is_inside(file.path) for file in self.outputs):
            raise ValueError("an output lies outside the build")
        return self

    def to_bytes(self) -> bytes:
        return self.model_dump_json(indent=1).encode() + b"\n"


def read_manifest(folder: Path) -> Manifest:
    path = folder / NAME
    refuse_links_leaving(folder, [NAME])
    try:
        content = path.read_bytes()
        if (found := _Versioned.model_validate_json(content).format_version) > FORMAT_VERSION:
            raise InputError(
                f"{path}: it has format {found}; this smfactory reads up to {FORMAT_VERSION}. "
                "Upgrade smfactory."
            )
        return Manifest.model_validate_json(content)
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{folder}: it has no {NAME}, so it is not a finished build.") from None
    except ValidationError as error:
        cause = error.errors()[0]["msg"]
        raise InputError(f"{path}: it is not a build's manifest: {cause}.") from None


def software_versions() -> dict[str, str]:
    versions = {
        "python": platform.python_version(),
        "zlib": zlib.ZLIB_RUNTIME_VERSION,  # the system's, and the images' bytes depend on it
        "smfactory": version("smfactory"),
    }
    for requirement in requires("smfactory") or ():
        if "extra ==" not in requirement:
            name = re.split(r"[^\w.-]", requirement)[0]
            try:
                versions[name] = version(name)
            except PackageNotFoundError:
                versions[name] = "not installed"
    return versions

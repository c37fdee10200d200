"""The file that `export` or `plot` writes: it appears whole, and replaces nothing unasked."""

import os
import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from factory.errors import RunError
from factory.io.files import PARTIAL, absolute
from factory.io.folder import Folder
from factory.viewing.record import Record
from factory.viewing.refusals import refusal


@dataclass(frozen=True)
class WrittenFile:
    """A written file, with notes on its record, and a sentence on each thing it lacks."""

    path: Path
    notes: tuple[str, ...]
    left_out: list[str]


def checked_target(record: Record, to: str, suffixes: Collection[str], overwrite: bool) -> Path:
    path = absolute(to)
    if path.suffix.lower() not in suffixes:
        problem = f"the suffix of {path.name} names no format."
        raise refusal("to", problem, f"End it in one of {', '.join(suffixes)}.")
    Folder(path.parent).require_unsealed("to")
    if not path.exists():
        return path
    if any(path in (*part.cells.values(), *part.images.values()) for part in record.parts):
        raise refusal("to", f"{path} is a file of the record.", "Choose another name.")
    is_store = (path / ".zgroup").is_file() or (path / "zarr.json").is_file()
    if path.is_dir() and not is_store:
        raise refusal("to", f"{path} is a folder, and no Zarr store.", "Choose another name.")
    if not overwrite:
        raise refusal("to", f"{path} exists.", "Choose another name, or add overwrite=true.")
    return path


@contextmanager
def staged(path: Path) -> Iterator[Path]:
    """A hidden path for a file or a store, which takes the name `path` if the block completes."""
    stage = path.with_name(f".{os.urandom(8).hex()}{PARTIAL}")
    new = stage / f"new{path.suffix}"
    try:
        stage.mkdir(parents=True)
        yield new
        if path.exists() and (path.is_dir() or new.is_dir()):
            path.rename(stage / "old")
        new.replace(path)
    except OSError as error:
        raise RunError(f"{path}: {error.strerror or error}.") from None
    finally:
        shutil.rmtree(stage, ignore_errors=True)

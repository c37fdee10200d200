"""Files that appear whole or not at all, and the record of what a file held."""

import hashlib
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Self

PARTIAL = ".smfactory-partial"


@dataclass(frozen=True)
class FileRecord:
    """A file's size, time and checksum. `path` is under `data` for an input, else under `out`."""

    path: str
    size: int
    modified_ns: int
    sha256: str

    @classmethod
    def of(cls, root: Path, path: str, content: bytes | None = None) -> Self:
        status = (root / path).stat()
        digest = sha256_of(root / path) if content is None else hashlib.sha256(content).hexdigest()
        return cls(path, status.st_size, status.st_mtime_ns, digest)

    def is_unchanged(self, root: Path) -> bool:
        try:
            status = (root / self.path).stat()
        except OSError:
            return False
        return (status.st_size, status.st_mtime_ns) == (self.size, self.modified_ns)


def absolute(path: Path | str) -> Path:
    return Path(path).expanduser().resolve()


def is_inside(path: str) -> bool:
    """Whether a path stays within the folder that it is relative to."""
    return not Path(path).is_absolute() and ".." not in Path(path).parts


def sha256_of(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


@contextmanager
def written_aside(path: Path) -> Iterator[Path]:
    """A hidden path to write to, which takes the name `path` only if the block completes."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{os.urandom(8).hex()}{PARTIAL}")
    try:
        yield partial
        partial.replace(path)
    except OSError as error:
        if error.filename in (None, str(partial)):
            error.filename = str(path)
        raise
    finally:
        partial.unlink(missing_ok=True)


@contextmanager
def writing_netcdf(path: Path) -> Iterator[None]:
    """Turn the RuntimeError by which the NetCDF library reports a full disk into an OSError."""
    try:
        yield
    except RuntimeError as error:
        cause = f"it cannot be written, perhaps for lack of space ({error})"
        raise OSError(0, cause, str(path)) from None


def publish(root: Path, path: str, content: bytes) -> FileRecord:
    """Write a file, unless it already holds exactly this."""
    target = root / path
    same_size = target.is_file() and target.stat().st_size == len(content)
    if not (same_size and target.read_bytes() == content):
        with written_aside(target) as partial:
            partial.write_bytes(content)
    return FileRecord.of(root, path, content)

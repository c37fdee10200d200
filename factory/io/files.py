"""Files that appear whole or not at all, and the record of what a file held."""

import hashlib
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple, Self

from factory.errors import InputError

PARTIAL = ".smfactory-partial"


class Stamp(NamedTuple):
    """What the file system knows of a file. Tools can set `modified_ns`, but not the last two."""

    size: int
    modified_ns: int
    changed_ns: int
    inode: int


def stamp_of(path: Path) -> Stamp | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return Stamp(status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino)


@dataclass(frozen=True, slots=True)
class FileRecord:
    """A file's size, time and checksum. `path` is under `data` for an input, else under `out`."""

    path: str
    size: int
    modified_ns: int
    sha256: str
    changed_ns: int = 0

    @classmethod
    def of(cls, root: Path, path: str, content: bytes | None = None) -> Self:
        status = (root / path).stat()
        digest = sha256_of(root / path) if content is None else hashlib.sha256(content).hexdigest()
        return cls(path, status.st_size, status.st_mtime_ns, digest, status.st_ctime_ns)

    def is_unchanged(self, root: Path) -> bool:
        """Whether an output still holds this. Its content decides if it was moved or touched."""
        path = root / self.path
        if not is_inside(self.path) or path.is_symlink() or not (now := stamp_of(path)):
            return False
        if (now.size, now.modified_ns) != (self.size, self.modified_ns):
            return False
        if now.changed_ns == self.changed_ns:
            return True
        return not links_leaving(root, [self.path]) and sha256_of(path) == self.sha256


def absolute(path: Path | str) -> Path:
    return Path(path).expanduser().resolve()


def is_inside(path: str) -> bool:
    """Whether a path stays within the folder that it is relative to."""
    pure = Path(path)
    return bool(pure.parts) and not pure.anchor and ".." not in pure.parts and "\0" not in path


def links_leaving(root: Path, paths: Iterable[str]) -> list[Path]:
    """The links that lead out of a folder, among some paths in it and the folders on their way."""
    real_root = os.path.realpath(root)

    @lru_cache(maxsize=256)  # for the folders, which many paths share
    def link_to(path: Path) -> Path | None:
        if path == path.parent:
            return None
        if link := link_to(path.parent):
            return link
        full = root / path
        leaves = full.is_symlink() and not Path(os.path.realpath(full)).is_relative_to(real_root)
        return full if leaves else None

    return sorted({link for path in paths if (link := link_to(Path(path)))})


def refuse_links_leaving(root: Path, paths: Iterable[str]) -> None:
    if links := links_leaving(root, paths):
        raise InputError(
            f"{links[0]}: it is a link that leads out of {root}, and is not followed. "
            "Remove it, or put a copy in its place."
        )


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
    is_plain = target.is_file() and not target.is_symlink()
    same_size = is_plain and target.stat().st_size == len(content)
    if not (same_size and target.read_bytes() == content):
        with written_aside(target) as partial:
            partial.write_bytes(content)
    return FileRecord.of(root, path, content)

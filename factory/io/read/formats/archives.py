"""gzip, bzip2 and zip, within limits. No name in a zip ever becomes a path."""

import bz2
import gzip
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path, PurePosixPath

from factory.io.read.formats.variables import FormatError

# The whole ISMN unpacks to about 100 GB, at a ratio near 15; empty images pack at up to 500.
MAX_UNPACKED, MAX_MEMBER, MAX_RATIO, MAX_MEMBERS = 10**12, 4 * 10**9, 900, 10**6
_SMALL = 10**8

Members = Mapping[str, Callable[[], bytes]]


def is_compressed(start: bytes) -> bool:
    return bool(re.match(rb"\x1f\x8b|BZh[1-9]1AY", start))


def decompress(source: Path, target: Path) -> None:
    with source.open("rb") as stream:
        library = bz2 if stream.read(3) == b"BZh" else gzip
    limit, size = max(_SMALL, min(MAX_UNPACKED, MAX_RATIO * source.stat().st_size)), 0
    try:
        with library.open(source) as packed, target.open("wb") as plain:
            while block := packed.read(2**22):
                if (size := size + len(block)) > limit:
                    problem = f"it unpacks to more than {limit:,} bytes"
                    raise FormatError(f"{problem}, beyond any real file.")
                plain.write(block)
    except (EOFError, zlib.error, OSError) as error:
        if getattr(error, "errno", None):  # the system's fault, not the content's
            raise
        raise FormatError(f"the file is truncated or damaged ({error}). Fetch it again.") from None


@contextmanager
def open_zip(path: Path) -> Iterator[Members]:
    """A zip's visible files by name, each as a function that reads it."""
    try:
        with zipfile.ZipFile(path) as archive:
            entries = [entry for entry in archive.infolist() if not entry.is_dir()]
            _refuse_beyond_limits(entries, path.stat().st_size)
            visible = (entry for entry in entries if not _is_hidden(entry.filename))
            yield {entry.filename: partial(archive.read, entry) for entry in visible}
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError) as error:
        raise FormatError(f"the zip is truncated, damaged or locked ({error}).") from None


def _is_hidden(name: str) -> bool:
    return any(part[0] == "." or part == "__MACOSX" for part in PurePosixPath(name).parts)


def _refuse_beyond_limits(entries: list[zipfile.ZipInfo], packed: int) -> None:
    for entry in entries:
        parts = entry.filename.replace("\\", "/").split("/")
        if ".." in parts or not parts[0] or ":" in parts[0]:
            raise FormatError(f"its member {entry.filename!r} points outside the zip's own folder.")
    sizes = [entry.file_size for entry in entries]
    limit = max(_SMALL, min(MAX_UNPACKED, MAX_RATIO * packed))
    if len(sizes) > MAX_MEMBERS or sum(sizes) > limit or max(sizes, default=0) > MAX_MEMBER:
        raise FormatError(
            f"it unpacks to {sum(sizes):,} bytes in {len(sizes):,} files, beyond any real download."
        )

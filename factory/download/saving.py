"""One download, from its first byte to its name: a file shows only once it has proved whole."""

import hashlib
import re
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import TypeVar

from factory.download import web
from factory.download.remote import DownloadFailed, Garbled, NotThere, Refused, RemoteFile
from factory.errors import InputError
from factory.io.files import PARTIAL, refuse_links_leaving, written_aside
from factory.io.read import checksums
from factory.io.read.formats import archives
from factory.io.read.formats.netcdf import is_netcdf, open_netcdf
from factory.io.read.formats.variables import FormatError
from factory.spec.sensor import Checksum

_TRIES = 3
_PAGE = re.compile(rb"<!doctype html|<(html|head|body|form)\b", re.IGNORECASE)
_DAY_SECONDS = 86400
_NETCDF = threading.Lock()  # its library is not safe for threads
_Result = TypeVar("_Result")


def with_retries(attempt: Callable[[], _Result], stop: threading.Event) -> _Result:
    """Try again after a garbled transfer. A busy web server is waited for by the session."""
    for number in range(1, _TRIES):
        with suppress(Garbled):
            return attempt()
        if stop.wait(web.BACKOFF_SECONDS * number):
            raise DownloadFailed("it was interrupted.")
    return attempt()


def save(
    file: RemoteFile, root: Path, declared: Checksum | None, stop: threading.Event
) -> list[str]:
    """Download a file, and return the paths that it became: its own, or those of its members."""
    if file.members is None:
        with written_aside(root / file.path) as partial:
            _download(file, partial, root, declared, stop)
        return [file.path]
    with tempfile.NamedTemporaryFile(dir=root, prefix=".", suffix=PARTIAL) as packed:
        _download(file, Path(packed.name), root, None, stop)
        return _unpack(Path(packed.name), root, file.members)


def _download(
    file: RemoteFile, partial: Path, root: Path, declared: Checksum | None, stop: threading.Event
) -> None:
    file.transfer(partial, stop)
    _refuse_other_content(partial)
    if file.size is not None and (size := partial.stat().st_size) != file.size:
        raise Garbled(f"it has {size:,} bytes in place of {file.size:,}.")
    if file.checksum and not _has_checksum(partial, *file.checksum):
        raise Garbled(f"its {file.checksum[0]} checksum is not the one that is given for it.")
    if file.size is None and file.checksum is None:
        _refuse_truncated(partial)
    if file.beside and declared:
        try:
            with written_aside(root / f"{file.path}{declared.suffix}") as beside:
                file.beside(beside, stop)
                _refuse_page(beside)
                checksums.compare(partial, beside, declared)
        except NotThere:
            if declared.required:
                raise DownloadFailed(
                    f"its checksum file ({declared.suffix}) is not there."
                ) from None
        except InputError:
            raise Garbled(f"it does not have the checksum in its {declared.suffix} file.") from None


def _start_of(path: Path) -> bytes:
    with path.open("rb") as stream:
        return stream.read(2048).removeprefix(b"\xef\xbb\xbf").lstrip()


def _refuse_page(path: Path) -> None:
    if (start := _start_of(path)).startswith(b"<") and _PAGE.search(start):
        raise Refused("the server sent a web page in place of the file, as it does for a login.")


def _refuse_other_content(path: Path) -> None:
    """No format that we read is empty, XML or JSON, which is how servers word their errors."""
    _refuse_page(path)
    if not (start := _start_of(path)):
        raise Garbled("the server sent an empty file.")
    if re.match(rb'<[?\w]|\{\s*"|Error \{', start):
        raise DownloadFailed("the server sent a message in place of the file.")


def _refuse_truncated(path: Path) -> None:
    """Where nobody states a size, a NetCDF file can still tell that its end is missing."""
    with _NETCDF:
        try:
            if is_netcdf(path, _start_of(path)):
                with open_netcdf(path):
                    pass
        except InputError:
            raise Garbled("the file was cut short, or is damaged.") from None


def _has_checksum(path: Path, algorithm: str, digest: str) -> bool:
    if algorithm == "cksum":
        return digest.lower() in checksums.DIGESTS[algorithm](path.read_bytes())
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, algorithm).hexdigest() == digest.lower()


def _unpack(packed: Path, root: Path, path_of: Callable[[str], str | None]) -> list[str]:
    try:
        with archives.open_zip(packed) as members:
            paths = {path: name for name in members if (path := path_of(PurePosixPath(name).name))}
            if not paths:
                example = next(iter(members), "")
                raise DownloadFailed(
                    f"source.files matches nothing in the zip, such as {example!r}."
                )
            refuse_links_leaving(root, paths)
            for path, name in paths.items():
                with written_aside(root / path) as partial:
                    partial.write_bytes(members[name]())
    except FormatError as error:
        raise DownloadFailed(str(error)) from None
    return list(paths)


def remove_leftovers(folder: Path) -> None:
    """Hidden parts that a killed run left. A recent one may belong to a run that is going on."""
    for path in folder.glob(f".*{PARTIAL}"):
        with suppress(FileNotFoundError):
            if time.time() - path.stat().st_mtime > _DAY_SECONDS:
                path.unlink()

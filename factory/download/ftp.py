"""Files on an FTP server, through the standard library's client."""

import ftplib
import netrc
import os
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cache, partial
from pathlib import Path, PurePosixPath
from urllib.parse import urlsplit

from factory.download import places
from factory.download.remote import (
    DownloadFailed,
    Garbled,
    Listing,
    Need,
    NotThere,
    Refused,
    RemoteFile,
)
from factory.spec.download import FtpDownload

_TIMEOUT_SECONDS = 120
_NAMES_SHOWN = 12


@dataclass(frozen=True)
class FtpProvider:
    download: FtpDownload

    @property
    def _host(self) -> str:
        return urlsplit(self.download.url).hostname or ""

    def _login(self) -> tuple[str, str] | None:
        """The host's own entry in ~/.netrc. A `default` entry is never sent in clear text."""
        try:
            entry = netrc.netrc(os.environ.get("NETRC")).hosts.get(self._host)
        except (OSError, netrc.NetrcParseError):
            return None
        return (entry[0], entry[2] or "") if entry else None

    def missing_login(self) -> str | None:
        if self._login() or not self.download.register_at:
            return None
        return (
            f"Register at {self.download.register_at}, and add this line to ~/.netrc, which only "
            f"you may read: machine {self._host} login NAME password PASSWORD"
        )

    def log_in(self) -> None:
        return None  # each transfer has a connection of its own

    @contextmanager
    def _connected(self) -> Iterator[ftplib.FTP]:
        try:
            with closing(ftplib.FTP(timeout=_TIMEOUT_SECONDS)) as server:
                server.connect(self._host, urlsplit(self.download.url).port or 21)
                try:
                    server.login(*self._login() or ())
                except ftplib.error_perm:
                    raise Refused(f"{self._host} refuses the login. Check ~/.netrc.") from None
                yield server
        except ftplib.error_perm as error:
            raise DownloadFailed(f"{self._host} answers {str(error)[:3]}.") from None
        except (ftplib.Error, EOFError, UnicodeError, OSError) as error:
            if getattr(error, "filename", None):  # our disk, not their server
                raise
            raise Garbled(f"{self._host} is busy or away ({type(error).__name__}).") from None

    def listing(self, need: Need) -> Listing:
        listing = Listing()
        if self.missing_login():
            listing.notes.append("its files cannot be listed without a login.")
            return listing
        with self._connected() as server:
            names_in = cache(partial(_names_in, server))
            for address in places.addresses(self.download.url, need):
                remote = PurePosixPath(urlsplit(address.url).path)
                names = [name for name in names_in(remote.parent) if fnmatchcase(name, remote.name)]
                if not names and address.is_needed:
                    listing.gaps.append(address.label)
                for name in names:
                    self._add(listing, server, remote.with_name(name), address, need)
            if listing.gaps and not (listing.wanted or listing.present):
                folder = next((own for own in remote.parents if names_in(own)), remote.parent)
                held = ", ".join(names_in(folder)[:_NAMES_SHOWN]) or "nothing"
                listing.notes.append(f"no {remote} is there. The folder {folder} holds: {held}.")
        return listing

    def _add(
        self,
        listing: Listing,
        server: ftplib.FTP,
        remote: PurePosixPath,
        address: places.Address,
        need: Need,
    ) -> None:
        if "*" not in self.download.url:
            path = places.path_for(remote.name, address.fields, need)
        elif not (path := places.path_of_name(remote.name, need, address.fields) or ""):
            listing.notes.append(f"{remote.name} is left out, as source.files does not match it.")
            return
        if there := need.found_as(path):
            listing.present.append(there)
            return
        size, checksum = None, need.sensor.source.checksum
        with suppress(ftplib.error_perm):
            server.voidcmd("TYPE I")
            size = server.size(str(remote))
        transfer = partial(self._get, str(remote))
        beside = partial(self._get, f"{remote}{checksum.suffix}") if checksum else None
        listing.wanted.append(RemoteFile(path, address.label, transfer, size, beside=beside))

    def _get(self, remote: str, target: Path, stop: threading.Event) -> None:
        def write(block: bytes) -> None:
            if stop.is_set():
                raise DownloadFailed("it was interrupted.")
            try:
                stream.write(block)
            except OSError as error:
                raise OSError(error.errno, error.strerror, str(target)) from None

        with target.open("wb") as stream, self._connected() as server:
            try:
                server.retrbinary(f"RETR {remote}", write, 2**18)
            except ftplib.error_perm as error:
                raise NotThere(f"{self._host} answers {str(error)[:3]}.") from None


def _names_in(server: ftplib.FTP, folder: PurePosixPath) -> list[str]:
    try:
        names = {PurePosixPath(entry).name for entry in server.nlst(str(folder))}
    except ftplib.error_perm:
        return []
    return sorted(name for name in names if name.isprintable() and name.strip("."))

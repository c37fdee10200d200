"""Files at addresses that are known beforehand: by a template, or pinned with their checksums."""

import statistics
import threading
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from urllib.parse import quote, unquote, urlsplit

import requests

from factory.download import places, web
from factory.download.remote import DownloadFailed, Listing, Need, RemoteFile
from factory.errors import Fault, RecipeError
from factory.io.files import is_inside, sha256_of
from factory.spec.download import HttpDownload, PinnedFiles

_SIZES_ASKED = 24


@dataclass(frozen=True)
class HttpProvider:
    """A web server. If it wants a login, `requests` takes that from ~/.netrc."""

    download: HttpDownload

    def missing_login(self) -> None:
        return None

    def log_in(self) -> None:
        return None

    def listing(self, need: Need) -> Listing:
        listing, urls, taken = Listing(), [], set()
        checksum = need.sensor.source.checksum
        for address in places.addresses(self.download.url, need, self.download.step_hours):
            name = unquote(urlsplit(address.url).path.rpartition("/")[2])
            if (path := places.path_for(name, address.fields, need)) in taken:
                problem = f"several downloads would be saved as {path}."
                remedy = "Give the pattern the placeholders that the address has."
                raise RecipeError([Fault(f"sensors.{need.key}.source.files", problem, remedy)])
            taken.add(path)
            if there := need.found_as(path):
                listing.present.append(there)
                continue
            beside = partial(_get, address.url + checksum.suffix) if checksum else None
            file = RemoteFile(path, address.label, partial(_get, address.url), beside=beside)
            listing.wanted.append(replace(file, is_needed=address.is_needed))
            urls.append(address.url)
        listing.wanted = list(map(_estimated, listing.wanted, _sizes(urls)))
        return listing


def _estimated(file: RemoteFile, size: int | None) -> RemoteFile:
    return replace(file, estimate=size)


def _sizes(urls: list[str]) -> list[int | None]:
    """Some files' sizes are asked for, and the others get their mean."""
    asked: dict[str, int | None] = {}
    with suppress(DownloadFailed):  # the download itself will report it
        for url in urls[:: len(urls) // _SIZES_ASKED + 1]:
            asked[url] = web.size_at(url)
    known = [size for size in asked.values() if size]
    mean = round(statistics.mean(known)) if known else None
    return [asked.get(url, mean) for url in urls]


def _get(url: str, target: Path, stop: threading.Event) -> None:
    with web.patient(requests.Session()) as session:
        web.get(session, url, target, stop)


def pinned_listing(pinned: PinnedFiles, root: Path) -> Listing:
    """A file that is there with other content is an error, as it may be the user's own."""
    listing, faults = Listing(), []
    for path, file in pinned.files.items():
        if not is_inside(path):
            faults.append(Fault("download.files", f"{path} lies outside data.", "Remove it."))
        elif not (root / path).is_file():
            transfer = partial(_get, f"{pinned.url.rstrip('/')}/{quote(path)}")
            checksum = "sha256", file.sha256
            listing.wanted.append(RemoteFile(path, path, transfer, file.size, checksum=checksum))
        elif sha256_of(root / path) == file.sha256:
            listing.present.append(path)
        else:
            problem = f"{root / path} is not the file that the recipe pins."
            faults.append(
                Fault("data", problem, "Remove it to get it anew, or choose another folder.")
            )
    if faults:
        raise RecipeError(faults)
    return listing

"""NASA's archives: earthaccess logs in and searches CMR, and its session gets the files.

Its own `download` is not used, as that checks no size or checksum and ignores Retry-After.
"""

import logging
import math
import netrc
import os
import sys
import threading
import warnings
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote, urlsplit

from factory.download import places, web
from factory.download.remote import (
    DownloadFailed,
    Listing,
    Need,
    NotThere,
    Refused,
    RemoteFile,
    client_library,
)
from factory.spec.base import date_of, day_number
from factory.spec.download import EarthdataDownload, ServerGrid

_BYTES = {"KB": 2**10, "MB": 2**20, "GB": 2**30}
_ALGORITHMS = {"MD5": "md5", "SHA-1": "sha1", "SHA-256": "sha256", "SHA-512": "sha512"}
_ALGORITHMS |= {"POSIX": "cksum"}
_HEADER_BYTES = 40_000
_REGISTER = (
    "Register at https://urs.earthdata.nasa.gov, and approve the application NASA GESDISC DATA "
    "ARCHIVE there. Then set EARTHDATA_TOKEN, or add this line to ~/.netrc: "
    "machine urs.earthdata.nasa.gov login NAME password PASSWORD"
)


class EarthdataProvider:
    def __init__(self, download: EarthdataDownload) -> None:
        self.download, self._library = download, client_library("earthaccess")
        self._system, self._auth = self._library.PROD, self._library.Auth()
        logging.getLogger("earthaccess").addHandler(logging.NullHandler())

    def missing_login(self) -> str | None:
        if os.getenv("EARTHDATA_TOKEN"):
            return None
        if os.getenv("EARTHDATA_USERNAME") and os.getenv("EARTHDATA_PASSWORD"):
            return None
        with suppress(OSError, netrc.NetrcParseError):
            if self._system.edl_hostname in netrc.netrc(self._library.auth.netrc_path()).hosts:
                return None
        return _REGISTER

    def log_in(self) -> None:
        errors = self._library.exceptions
        for strategy in ("environment", "netrc"):
            try:
                with web.reaching(f"https://{self._system.edl_hostname}"):
                    self._auth.login(strategy, system=self._system)
                return
            except errors.LoginStrategyUnavailable:
                continue
            except errors.LoginAttemptFailure:
                break
        raise Refused(f"Earthdata Login refuses the name or the password. {_REGISTER}")

    def listing(self, need: Need) -> Listing:
        listing, paths, days, others = Listing(), set(), set(), set()
        for granule in self._granules(need):
            for url in granule.data_links(access="external"):
                name = unquote(urlsplit(url).path.rpartition("/")[2])
                if (path := places.path_of_name(name, need)) is None or not self._is_safe(url):
                    others.add(name)
                    continue
                start = places.start_in(name, need)
                days |= {day_number(start.date())} if start else set(need.days)
                if path in paths:
                    continue
                paths.add(path)
                if there := need.found_as(path):
                    listing.present.append(there)
                else:
                    self._add(listing, granule["umm"], url, path, need)
        listing.gaps = places.in_runs(set(need.days) - days)
        if others and not paths:
            listing.notes.append(f"source.files matches no file there, such as {min(others)!r}.")
        return listing

    def _is_safe(self, url: str) -> bool:
        """The token never travels less protected than the search did."""
        return urlsplit(url).scheme in ("https", urlsplit(self._system.cmr_base_url).scheme)

    def _granules(self, need: Need) -> Iterator[Any]:
        """A year at a time, to bound the memory. The search needs no login."""
        for _, of_year in groupby(need.days_listed, lambda day: date_of(day).year):
            days = list(of_year)
            last = places.midnight(days[-1] + 1) - timedelta(seconds=1)
            query = self._library.DataGranules().mode(self._system.cmr_base_url)
            query.short_name(self.download.short_name).version(self.download.version)
            query.temporal(places.midnight(days[0]), last)
            if need.sensor.source.layout == "swath":
                query.bounding_box(*need.box)
            with web.patient(query.session), warnings.catch_warnings():
                warnings.simplefilter("ignore", FutureWarning)  # about its own use of `size`
                try:
                    with web.reaching(self._system.cmr_base_url):
                        granules = query.get(sys.maxsize)
                except (RuntimeError, KeyError) as error:
                    raise DownloadFailed(
                        f"the search of CMR failed: {str(error)[:200]!r}"
                    ) from None
            yield from granules

    def _add(
        self, listing: Listing, umm: Mapping[str, Any], url: str, path: str, need: Need
    ) -> None:
        file = RemoteFile(path, Path(path).name, partial(self._get, url))
        links = [own for own in umm.get("RelatedUrls", ()) if self._is_safe(own["URL"])]
        opendap = [own["URL"] for own in links if own.get("Subtype") == "OPENDAP DATA"]
        if self.download.subset and opendap:
            constraint, size = _constraint(self.download.subset, need)
            address = f"{opendap[0].removesuffix('.html')}.dap.nc4?dap4.ce={quote(constraint)}"
            file = replace(file, transfer=partial(self._get_cut, address, need.key), estimate=size)
            listing.is_cut = True
        else:
            file = _as_described(file, umm)
            if checksum := need.sensor.source.checksum:
                file = replace(file, beside=partial(self._get, url + checksum.suffix))
        listing.wanted.append(file)

    def _get(self, url: str, target: Path, stop: threading.Event) -> None:
        with web.patient(self._auth.get_session()) as session:
            try:
                web.get(session, url, target, stop)
            except Refused as error:
                raise Refused(f"{error} {_REGISTER}") from None

    def _get_cut(self, url: str, key: str, target: Path, stop: threading.Event) -> None:
        try:
            self._get(url, target, stop)
        except DownloadFailed as error:
            if type(error) not in (DownloadFailed, NotThere):
                raise
            remedy = f"For whole files in place of cuts, set sensors.{key}.download.subset=null."
            raise DownloadFailed(f"{error} {remedy}") from None


def _as_described(file: RemoteFile, umm: Mapping[str, Any]) -> RemoteFile:
    """With the size and the checksum that CMR states for it."""
    entries = umm.get("DataGranule", {}).get("ArchiveAndDistributionInformation", [])
    named = [own for own in entries if own.get("Name") == file.label]
    if not (named or len(entries) == 1):
        return file
    entry = (named or entries)[0]
    estimate = round(entry.get("Size", 0) * _BYTES.get(entry.get("SizeUnit"), 0))
    stated = entry.get("Checksum", {})
    algorithm = _ALGORITHMS.get(stated.get("Algorithm"))
    checksum = (algorithm, str(stated["Value"])) if algorithm else None
    return replace(
        file, size=entry.get("SizeInBytes"), estimate=estimate or None, checksum=checksum
    )


def _constraint(grid: ServerGrid, need: Need) -> tuple[str, int]:
    """DAP4's expression for the declared variables within the box, and about how large that is."""
    west, south, east, north = need.box
    west, east = (west, east) if west <= east else (-180, 180)
    edge = grid.south - grid.step / 2
    rows, columns = (
        _indices(south, north, edge, 90, grid.step),
        _indices(west, east, -180, 180, grid.step),
    )
    lat, lon = (f"[{own[0]}:{own[-1]}]" for own in (rows, columns))
    names = [own.name for own in need.sensor.variables.values() if own.name and not own.file]
    parts = ["/time", f"/lat{lat}", f"/lon{lon}", *(f"/{name}[0:0]{lat}{lon}" for name in names)]
    return ";".join(parts), _HEADER_BYTES + 4 * len(names) * len(rows) * len(columns)


def _indices(low: float, high: float, first_edge: float, last_edge: float, step: float) -> range:
    last = round((last_edge - first_edge) / step) - 1
    start, end = (min(max(math.floor((at - first_edge) / step), 0), last) for at in (low, high))
    return range(start, end + 1)

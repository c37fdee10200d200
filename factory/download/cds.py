"""The Copernicus Climate Data Store, through cdsapi: one request for each month."""

import math
import re
import threading
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any

import requests

from factory.core.grid import Box
from factory.download import places, web
from factory.download.remote import (
    DownloadFailed,
    Garbled,
    Listing,
    Need,
    NotThere,
    Refused,
    RemoteFile,
    client_library,
)
from factory.errors import Fault, RecipeError
from factory.spec.base import date_of, day_number
from factory.spec.download import CdsDownload

FIRST_POLL_SECONDS, _LONGEST_POLL_SECONDS = 1.0, 60.0
_NO_DATA = re.compile(r"no ?data|not available|valid combination", re.IGNORECASE)
_DAYS_IN_NAME = re.compile(r"_(\d{8})-(\d{8})\.\w+$")
# For the estimate of the size: the finest grid there, ERA5-Land's, and a global file of C3S.
_NODES_PER_SQUARE_DEGREE, _DAILY_FILE_BYTES = 100, 2_500_000
_REGISTER = (
    "Register at https://cds.climate.copernicus.eu, accept the data set's licence, and put the "
    "url and the key from your profile into ~/.cdsapirc, or into CDSAPI_URL and CDSAPI_KEY."
)


@dataclass(frozen=True)
class CdsProvider:
    download: CdsDownload

    def missing_login(self) -> str | None:
        library = client_library("cdsapi")
        try:
            _, key, _ = library.api.get_url_key_verify(None, None, None)
        except Exception:  # it raises nothing more particular
            return _REGISTER
        return f"Your key is one of the old CDS. {_REGISTER}" if ":" in key else None

    def log_in(self) -> None:
        return None  # the key goes with each request

    def listing(self, need: Need) -> Listing:
        named = need.sensor.source.placeholders
        if named and "day" not in named:
            problem = "a month may come in several parts, which this pattern cannot tell apart."
            remedy = "Use a pattern such as FOLDER/**/*.nc, or one with {day} for daily files."
            raise RecipeError([Fault(f"sensors.{need.key}.source.files", problem, remedy)])
        listing, held = Listing(is_cut=self.download.subset), _days_held(need)
        listing.present = sorted({held[day] for day in need.days if day in held})
        is_daily = "day" in named
        missing = [day for day in need.days if day not in held]
        # Each run of missing days within a month is one request.
        runs = groupby(enumerate(missing), lambda at: (at[1] - at[0], date_of(at[1]).month))
        for _, run in runs:
            days = [day for _, day in run]
            first, last = date_of(days[0]), date_of(days[-1])
            suffix = "grib" if self.download.request.get("data_format") == "grib" else "nc"
            name = f"{need.key}_{first:%Y%m%d}-{last:%Y%m%d}.{'zip' if is_daily else suffix}"
            fields = places.fields_at(places.midnight(days[0]))
            path = name if is_daily else places.path_for(name, fields, need)
            transfer = partial(self._get, self._request(days, need.box))
            file = RemoteFile(path, places.in_runs(days)[0], transfer)
            members = partial(places.path_of_name, need=need) if is_daily else None
            size = len(days) * self._bytes_of_a_day(need.box)
            listing.wanted.append(replace(file, estimate=size, members=members))
        return listing

    def _request(self, days: list[int], box: Box) -> dict[str, Any]:
        dates = [date_of(day) for day in days]
        request: dict[str, Any] = {
            key: own if isinstance(own, str) else list(own)
            for key, own in self.download.request.items()
        }
        request |= {"year": [f"{dates[0]:%Y}"], "month": [f"{dates[0]:%m}"]}
        request["day"] = [f"{own:%d}" for own in dates]
        return request | ({"area": _area(box)} if self.download.subset else {})

    def _bytes_of_a_day(self, box: Box) -> int:
        if not self.download.subset:
            return _DAILY_FILE_BYTES
        north, west, south, east = _area(box)
        lists = [self.download.request.get(key, "") for key in ("variable", "time")]
        fields = math.prod(1 if isinstance(own, str) else len(own) for own in lists)
        return 2 * fields * (north - south) * (east - west) * _NODES_PER_SQUARE_DEGREE

    def _get(self, request: Mapping[str, Any], target: Path, stop: threading.Event) -> None:
        with web.patient(requests.Session()) as session:
            results = self._results(request, session, stop)
            web.get(session, results.location, target, stop)
        if target.stat().st_size != results.content_length:
            raise Garbled("the file was cut short.")

    def _results(
        self, request: Mapping[str, Any], session: requests.Session, stop: threading.Event
    ) -> Any:
        """Our session retries, in place of the client's 500 tries at two minutes each."""
        client = client_library("cdsapi").Client(
            quiet=True, retry_max=1, wait_until_complete=False, session=session
        )
        failed = client_library("ecmwf.datastores.processing").ProcessingFailedError
        with web.reaching(client.url):
            try:
                job, pause = client.retrieve(self.download.dataset, request), FIRST_POLL_SECONDS
                while not job.results_ready:
                    if stop.wait(pause):
                        raise DownloadFailed("it was interrupted.")
                    pause = min(1.5 * pause, _LONGEST_POLL_SECONDS)
                return job.get_results()
            except (requests.HTTPError, failed) as error:
                raise _explained(error, client.key) from None


def _explained(error: Exception, key: str) -> DownloadFailed:
    """The CDS says which key or licence is at fault, so its words are passed on."""
    words = " ".join(str(error).replace(key, "...").split())
    told = f"the CDS answers {words[:400]!r}."
    status = getattr(getattr(error, "response", None), "status_code", None)
    if status in (401, 403):
        return Refused(f"{told} {_REGISTER}")
    return NotThere(told) if _NO_DATA.search(words) else DownloadFailed(told)


def _area(box: Box) -> list[int]:
    """North, west, south and east in whole degrees, which are nodes of every grid there."""
    west, south, east, north = box
    west, east = (west, east) if west <= east else (-180, 180)
    return [math.ceil(north), math.floor(west), math.floor(south), math.ceil(east)]


def _days_held(need: Need) -> dict[int, str]:
    """The file that has each day, by a date in its name, or the two that we put there."""
    held: dict[int, str] = {}
    for file in need.present:
        if named := _DAYS_IN_NAME.search(file.path):
            with suppress(ValueError):
                first, last = (day_number(date.fromisoformat(own)) for own in named.groups())
                held |= dict.fromkeys(range(first, last + 1), file.path)
        elif file.start:
            held[day_number(file.start.date())] = file.path
    return held

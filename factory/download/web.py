"""HTTP for every provider: time limits, bounded retries, and answers turned into our failures."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import requests
import urllib3
from requests.adapters import HTTPAdapter

from factory.download.remote import DownloadFailed, Garbled, NotThere, Refused

RETRIES = 5
BACKOFF_SECONDS = 1.0  # doubled for each further try
LONGEST_WAIT_SECONDS = 600
_TIMEOUT_SECONDS = (20, 200)  # to connect, and between bytes; CMR allows itself 180
_BUSY = (408, 429, 500, 502, 503, 504)


class _BoundedRetry(urllib3.Retry):
    def get_retry_after(self, response: Any) -> float | None:
        try:
            seconds = super().get_retry_after(response)
        except urllib3.exceptions.InvalidHeader:
            return None
        if seconds and seconds > LONGEST_WAIT_SECONDS:
            response.close()
            raise Refused(f"the server asks for a pause of {seconds:,.0f} s. Try again after it.")
        return seconds


class _PatientAdapter(HTTPAdapter):
    """The clients set no time limit of their own, so a silent server would hang them."""

    def send(self, request: requests.PreparedRequest, *given: Any, **options: Any) -> Any:
        options["timeout"] = _TIMEOUT_SECONDS
        return super().send(request, *given, **options)


def patient(session: requests.Session) -> requests.Session:
    """The session, made to wait for a busy server for as long as that asks, within bounds."""
    retry = _BoundedRetry(
        total=RETRIES,
        other=0,
        backoff_factor=BACKOFF_SECONDS,
        status_forcelist=_BUSY,
        allowed_methods=None,
        raise_on_status=False,
    )
    for scheme in ("http://", "https://"):
        session.mount(scheme, _PatientAdapter(max_retries=retry))
    return session


@contextmanager
def reaching(url: str) -> Iterator[None]:
    """Names only the host in a failure, as an address may be signed."""
    host = urlsplit(url).hostname
    try:
        yield
    except requests.TooManyRedirects:
        raise Refused(f"{host} redirects in a circle, as it does when a login fails.") from None
    except requests.exceptions.SSLError:
        raise Refused(f"the certificate of {host} cannot be verified.") from None
    except requests.RequestException as error:
        raise DownloadFailed(f"{host} cannot be reached ({type(error).__name__}).") from None


def raise_for_status(response: requests.Response) -> None:
    status = response.status_code
    answer = f"{urlsplit(response.url).hostname} answers with status {status}"
    if status in (404, 410):
        raise NotThere(f"{answer}.")
    if status in (401, 403):
        raise Refused(f"{answer}: it wants a valid login, or a licence accepted.")
    if status != 200:
        raise DownloadFailed(
            f"{answer}, after {RETRIES + 1} tries." if status in _BUSY else f"{answer}."
        )


def get(session: requests.Session, url: str, target: Path, stop: threading.Event) -> None:
    """Write what an address holds to a file."""
    with reaching(url):
        response = session.get(url, stream=True, headers={"Accept-Encoding": "identity"})
    with response, target.open("wb") as stream:
        raise_for_status(response)
        try:
            for block in response.iter_content(2**18):
                if stop.is_set():
                    raise DownloadFailed("it was interrupted.")
                stream.write(block)
        except requests.RequestException:
            raise Garbled("the file was cut short.") from None


def size_at(url: str) -> int | None:
    """The size that a server states for an address, if it does so at once."""
    with reaching(url):
        headers = {"Accept-Encoding": "identity"}
        response = requests.head(url, headers=headers, allow_redirects=True, timeout=20)
    length = response.headers.get("Content-Length", "")
    return int(length) if response.status_code == 200 and length.isdecimal() else None

"""A web server on this machine, and a guard that keeps a test from reaching any other."""

import os
import threading
from contextlib import contextmanager
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qs, unquote, urlsplit

import pytest

from tests.guard import sitecustomize as guard
from tests.support import real


@dataclass
class Answer:
    body: bytes = b""
    status: int = 200
    headers: dict = field(default_factory=dict)
    """Without one here, Content-Length is the body's. None leaves a header out."""


@dataclass
class Asked:
    method: str
    path: str
    query: dict
    headers: dict
    body: bytes


class Site(ThreadingHTTPServer):
    """`pages` gives a path its bytes, file, Answer, function of the request, or a list of these.

    A list's entries answer one GET each, and its last answers all further ones.
    """

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url, self.pages, self.log = f"http://127.0.0.1:{self.server_port}", {}, []

    def got(self, prefix="/"):
        return [own for own in self.log if own.method == "GET" and own.path.startswith(prefix)]

    def answer(self, asked):
        self.log.append(asked)
        page = self.pages.get(asked.path, Answer(status=404))
        if isinstance(page, list):
            page = page.pop(0) if len(page) > 1 and asked.method != "HEAD" else page[-1]
        page = page(asked) if callable(page) else page
        page = page.read_bytes() if isinstance(page, Path) else page
        return page if isinstance(page, Answer) else Answer(page)


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        url, body = urlsplit(self.path), self.rfile.read(int(self.headers["Content-Length"] or 0))
        asked = Asked(self.command, unquote(url.path), parse_qs(url.query), self.headers, body)
        answer = self.server.answer(asked)
        self.send_response(answer.status)
        for name, value in ({"Content-Length": len(answer.body)} | answer.headers).items():
            if value is not None:
                self.send_header(name, value)
        self.end_headers()
        self.wfile.write(b"" if self.command == "HEAD" else answer.body)

    do_HEAD = do_POST = do_GET

    def log_message(self, *_):
        pass


@contextmanager
def serving(site):
    threading.Thread(target=site.serve_forever, args=(0.01,), daemon=True).start()
    try:
        yield site
    finally:
        site.shutdown()
        site.server_close()


@pytest.fixture
def loopback_only(monkeypatch, tmp_path_factory):
    """Blocks all other hosts, here and in Python subprocesses, and hides the user's logins."""
    for name in list(os.environ):
        if name.lower().endswith("_proxy") or name.startswith(("EARTHDATA_", "CDSAPI_")):
            monkeypatch.delenv(name)
    logins = tmp_path_factory.mktemp("logins")
    monkeypatch.setenv("NETRC", str(logins / "netrc"))
    monkeypatch.setenv("CDSAPI_RC", str(logins / "cdsapirc"))
    monkeypatch.setenv(guard.SWITCH, "1")
    paths = [str(Path(guard.__file__).parent), os.environ.get("PYTHONPATH")]
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(filter(None, paths)))


@pytest.fixture
def site(loopback_only):
    with serving(Site()) as site:
        yield site


def hawaii_pages():
    folder = real("hawaii")
    return {f"/{path.relative_to(folder)}": path for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def hawaii_mirror(site):
    """The override with which `fetch recipe=hawaii` takes its files from this machine."""
    site.pages |= hawaii_pages()
    return f"download.url={site.url}"

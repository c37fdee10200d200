"""The server of `view`. It listens on loopback, and serves a fixed list of addresses."""

import json
import threading
from collections.abc import Callable
from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib.resources import files
from typing import Any, Self
from urllib.parse import parse_qsl

from factory.errors import FactoryError
from factory.spec.options import parse_options
from factory.viewing.answers import Answers, Question
from factory.viewing.refusals import optional_library, refusal

_LOOPBACK = "127.0.0.1"
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
        "frame-ancestors 'none'; form-action 'none'; base-uri 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


class Viewer:
    """A page that is being served at `url`, until `close` or the end of a `with` block."""

    def __init__(self, answers: Answers, port: int, on_close: Callable[[], None]) -> None:
        self._on_close = on_close
        try:
            self._server = _Server(answers, port)
        except OSError as error:
            problem = f"{port} cannot be used: {error.strerror}."
            raise refusal("port", problem, "Choose another, or leave port= out.") from None
        self.url = f"http://{_LOOPBACK}:{self._server.server_port}/"
        self._thread = threading.Thread(target=self._server.serve_forever, args=(0.1,), daemon=True)
        self._thread.start()

    def wait(self) -> None:
        """Serve until the process is interrupted."""
        while self._thread.is_alive():
            self._thread.join(1)

    def close(self) -> None:
        self._server.shutdown()
        self._server.server_close()
        self._on_close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Viewer at {self.url}>"


class _Server(ThreadingHTTPServer):
    def __init__(self, answers: Answers, port: int) -> None:
        page = files(__package__) / "page"
        plotly = files(optional_library("plotly", "view", "The page")) / "package_data"
        optional_library("mpl_toolkits.basemap_data", "view", "The page")
        self.assets = {
            "/": (page / "index.html", "text/html"),
            "/page.js": (page / "page.js", "text/javascript"),
            "/plotly.js": (plotly / "plotly.min.js", "text/javascript"),
        }
        self.questions = {
            "/product": answers.product,
            "/map": answers.map,
            "/series": answers.series,
            "/lineage": answers.lineage,
        }
        super().__init__((_LOOPBACK, port), _Handler)


class _Handler(BaseHTTPRequestHandler):
    server: _Server

    def do_GET(self) -> None:
        path, _, query = self.path.partition("?")
        if self._is_foreign(path):
            self._send_json(HTTPStatus.FORBIDDEN, error="This page is served to localhost only.")
        elif path in self.server.assets:
            file, media_type = self.server.assets[path]
            self._send(HTTPStatus.OK, media_type, file.read_bytes())
        elif path in self.server.questions:
            self._answer(path, query)
        else:
            self._send_json(HTTPStatus.NOT_FOUND, error="There is no such address.")

    def _is_foreign(self, path: str) -> bool:
        """Whether the request names another host, or another site's page makes it.

        The port is not compared, so that an SSH tunnel may use any.
        """
        hosts = [host.partition(":")[0].lower() for host in self.headers.get_all("Host", [])]
        from_elsewhere = self.headers.get("Sec-Fetch-Site") in ("cross-site", "same-site")
        return hosts not in ([_LOOPBACK], ["localhost"]) or (from_elsewhere and path != "/")

    def _answer(self, path: str, query: str) -> None:
        try:
            question = parse_options(Question, [f"{k}={v}" for k, v in parse_qsl(query)])
            answer = self.server.questions[path](question)
        except FactoryError as error:
            self._send_json(HTTPStatus.BAD_REQUEST, error=str(error))
        else:
            self._send_json(HTTPStatus.OK, **answer)

    def _send_json(self, status: HTTPStatus, **content: Any) -> None:
        self._send(status, "application/json", json.dumps(content).encode())

    def _send(self, status: HTTPStatus, media_type: str, content: bytes) -> None:
        own = {"Content-Type": f"{media_type}; charset=utf-8", "Content-Length": str(len(content))}
        with suppress(ConnectionError):  # the page was closed meanwhile
            self.send_response(status)
            for name, value in (_HEADERS | own).items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(content)

    def log_message(self, format: str, *args: Any) -> None:
        """Requests are not logged: each move of the slider makes one."""

"""A declaration to fetch with, and stand-ins for the servers that the real clients talk to."""

import os
import threading
from pathlib import Path

import pytest
import yaml

import factory
from factory.download import cds, web
from tests.download.standins import Cds, Cmr

JANUARY = ("start=2020-01-01", "end=2020-01-03")


@pytest.fixture(autouse=True)
def no_provider_is_real(site, monkeypatch):
    """Whatever a test asks for, the clients know no address but this machine's."""
    import earthaccess

    system = earthaccess.system.System(f"{site.url}/search/", site.url, site.url, site.url[7:])
    monkeypatch.setattr(earthaccess, "PROD", system)
    monkeypatch.setenv("CDSAPI_URL", f"{site.url}/api")
    monkeypatch.setattr(web, "BACKOFF_SECONDS", 0)
    monkeypatch.setattr(cds, "FIRST_POLL_SECONDS", 0)


@pytest.fixture
def data(tmp_path):
    return tmp_path / "data"


@pytest.fixture
def fetch(tmp_path, data):
    """Fetches three days of a sensor `mine` with this download, and these keys of `source`."""

    def fetch(download, *overrides, days=JANUARY, **source):
        declared = {"name": "Mine", "kind": "passive", "band": "C", "download": download}
        declared["source"] = {"layout": "grid", "files": "mine/{year}{month}{day}.dat"} | source
        declared |= {"variables": {"sm": {"name": "sm"}}, "period": {"from": "2020-01-01"}}
        (tmp_path / "conf/sensor").mkdir(parents=True, exist_ok=True)
        (tmp_path / "conf/sensor/mine.yaml").write_text(yaml.safe_dump(declared))
        given = ("sensor=mine", f"data={data}", *days, *overrides)
        return factory.fetch(*given, config_dir=tmp_path / "conf")

    return fetch


def held(folder):
    """Every file, hidden ones too."""
    files = (path for path in sorted(folder.rglob("*")) if path.is_file())
    return {str(path.relative_to(folder)): path.read_bytes() for path in files}


def write_netrc(text):
    Path(os.environ["NETRC"]).touch(0o600)
    Path(os.environ["NETRC"]).write_text(text)


@pytest.fixture
def cmr(site, monkeypatch):
    monkeypatch.setenv("EARTHDATA_TOKEN", Cmr.TOKEN)
    return Cmr(site)


@pytest.fixture
def store(site, monkeypatch):
    monkeypatch.setenv("CDSAPI_KEY", Cds.KEY)
    return Cds(site)


@pytest.fixture
def ftp(tmp_path):
    """A server of a folder, for the user `ann`. `before_sending` may answer in a file's place."""
    from pyftpdlib.authorizers import DummyAuthorizer
    from pyftpdlib.handlers import FTPHandler
    from pyftpdlib.ioloop import IOLoop
    from pyftpdlib.servers import FTPServer

    class Handler(FTPHandler):
        authorizer, auth_failed_timeout = DummyAuthorizer(), 0.001

        def ftp_RETR(self, file):
            server.sent.append(Path(file).name)
            return server.before_sending(self, file) or super().ftp_RETR(file)

    (tmp_path / "ftp").mkdir()
    Handler.authorizer.add_user("ann", "ftp-secret", str(tmp_path / "ftp"))
    Handler.authorizer.add_anonymous(str(tmp_path / "ftp"))
    server, done = FTPServer(("127.0.0.1", 0), Handler, IOLoop()), threading.Event()
    server.folder, server.url = tmp_path / "ftp", f"ftp://127.0.0.1:{server.address[1]}"
    server.sent, server.before_sending = [], lambda *_: False

    def serve():
        while not done.is_set():
            server.ioloop.loop(0.01, blocking=False)
        server.close_all()

    (thread := threading.Thread(target=serve, daemon=True)).start()
    yield server
    done.set()
    thread.join()

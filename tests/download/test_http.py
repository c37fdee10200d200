"""What every download goes through, shown with a plain web server."""

import hashlib
import re
import shutil
import subprocess
import sys
import threading
from types import SimpleNamespace

import pytest
import urllib3

import factory
from factory.cli.main import main
from tests.download.conftest import JANUARY, held, write_netrc
from tests.loopback import Answer
from tests.support import ROOT, real

FILES = {f"mine/2020010{day}.dat": b"day %d" % day * 100 for day in (1, 2, 3)}
SECOND = "/mine/20200102.dat"
WITHOUT_SECOND = {path: own for path, own in FILES.items() if path != SECOND[1:]}


@pytest.fixture
def http(site):
    site.pages |= {f"/{path}": content for path, content in FILES.items()}
    return {"provider": "http", "url": site.url + "/mine/{year}{month}{day}.dat"}


def test_the_guard_is_on_here_and_in_a_subprocess():
    """Only the event is raised that comes before a look-up, so no socket is opened."""
    with pytest.raises(RuntimeError, match="tried to reach"):
        sys.audit("socket.getaddrinfo", "elsewhere", 0)
    code = "import sys; sys.audit('socket.connect', None, ('elsewhere', 0))"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, check=False)
    assert b"tried to reach" in done.stderr


def test_files_go_where_they_are_read_and_come_only_once(fetch, http, site, data):
    first = fetch(http)
    assert (held(data), first.size, first.gaps) == (FILES, 1500, {})
    site.log.clear()
    second = fetch(http)
    assert (second.downloaded, second.present, site.log) == ((), first.downloaded, [])


def test_a_dry_run_lists_files_and_sizes_and_writes_nothing(fetch, http, site, data, capsys):
    assert fetch(http, "dry_run=true").size == 1500
    given = "sensor=mine", f"data={data}", *JANUARY, "dry_run=true"
    assert main(["fetch", "--config-dir", str(data.parent / "conf"), *given]) == 0
    assert "500 bytes  mine/20200102.dat" in capsys.readouterr().out
    assert not data.exists() and not site.got()


def test_the_eve_is_fetched_too_but_is_no_gap(fetch, http, site, data):
    later = "start=2020-01-03", "end=2020-01-03"
    assert [own.name for own in fetch(http, days=later).downloaded] == [
        "20200102.dat",
        "20200103.dat",
    ]
    (data / SECOND[1:]).unlink()
    del site.pages[SECOND]
    assert fetch(http, days=later).gaps == {}


def test_a_day_that_the_provider_lacks_is_a_listed_gap(fetch, http, site, data, capsys):
    del site.pages[SECOND]
    assert fetch(http).gaps == {"mine": ("2020-01-02",)}
    assert held(data) == WITHOUT_SECOND
    conf = str(data.parent / "conf")
    assert main(["fetch", "--config-dir", conf, "sensor=mine", f"data={data}", *JANUARY]) == 0
    assert "Gaps in mine, which the provider lacks: 2020-01-02" in capsys.readouterr().out


def test_nothing_but_gaps_is_a_failure(fetch, http, site):
    site.pages.clear()
    with pytest.warns(match="404"), pytest.raises(factory.RunError, match="none of its files"):
        fetch(http)


def test_a_few_files_come_at_once(fetch, http, site, data):
    all_here = threading.Barrier(3, timeout=60)

    def page(asked):
        if asked.method == "GET":
            all_here.wait()
        return FILES[asked.path[1:]]

    site.pages = dict.fromkeys(site.pages, page)
    fetch(http)
    assert held(data) == FILES


def test_a_busy_server_is_given_the_pause_that_it_asks_for(fetch, http, site, data, monkeypatch):
    pauses = []
    monkeypatch.setattr(urllib3.util.retry, "time", SimpleNamespace(sleep=pauses.append))
    busy = [Answer(status=429, headers={"Retry-After": 7}), Answer(status=503)]
    site.pages[SECOND] = [*busy, FILES[SECOND[1:]]]
    fetch(http)
    assert (held(data), pauses) == (FILES, [7])


CUT = Answer(b"day", headers={"Content-Length": 500})
PAGE = b"\n<!DOCTYPE html><html><form>Log in</form></html>"


@pytest.mark.parametrize(
    ("answer", "told", "tries"),
    [
        (Answer(status=503), "status 503, after 6 tries", 6),
        (Answer(status=429, headers={"Retry-After": 9000}), "a pause of 9,000 s", 1),
        (CUT, "cut short", 3),
        (Answer(b""), "an empty file", 3),
        (Answer(PAGE), "a web page in place of the file", 1),
        (Answer(b'{"error": "quota"}'), "a message in place of the file", 1),
        (Answer(status=403), "wants a valid login", 1),
        (Answer(status=302, headers={"Location": SECOND}), "redirects in a circle", 31),
    ],
)
def test_a_bad_answer_is_never_saved_and_the_next_run_goes_on(
    fetch, http, site, data, answer, told, tries
):
    site.pages[SECOND] = answer
    with pytest.raises(factory.RunError, match=rf"20200102\.dat: .*{told}"):
        fetch(http, "workers=1")
    assert len(site.got(SECOND)) == tries
    assert "mine/20200101.dat" in held(data) and held(data).items() <= WITHOUT_SECOND.items()
    site.pages[SECOND] = [CUT, FILES[SECOND[1:]]]
    fetch(http)
    assert held(data) == FILES and len(site.got("/mine/20200101")) == 1


def test_a_netcdf_file_cut_short_is_noticed_without_a_stated_length(fetch, http, site, data):
    whole = real("formats/gldas/GLDASp4_landmask_025d.nc4").read_bytes()
    unstated = {"Content-Length": None}
    site.pages[SECOND] = [Answer(whole[:-999], headers=unstated), Answer(whole, headers=unstated)]
    fetch(http)
    assert held(data)[SECOND[1:]] == whole


def test_a_file_has_its_name_only_when_it_is_whole(fetch, http, site, data):
    shown = []

    def checksum(_):
        shown.append(sorted(path.name[0] for path in data.glob("mine/*")))
        return hashlib.md5(FILES["mine/20200101.dat"]).hexdigest().encode()

    site.pages["/mine/20200101.dat.md5"] = checksum
    one_day = "start=2020-01-01", "end=2020-01-01"
    fetch(http, days=one_day, checksum={"suffix": ".md5", "algorithm": "md5"})
    assert shown and set(shown[0]) == {"."}
    assert list(held(data)) == ["mine/20200101.dat", "mine/20200101.dat.md5"]


def test_a_checksum_beside_a_file_is_compared(fetch, http, site, data):
    for path, content in FILES.items():
        site.pages[f"/{path}.md5"] = hashlib.md5(content).hexdigest().encode()
    site.pages[SECOND] = b"other"
    del site.pages["/mine/20200103.dat.md5"]
    with pytest.raises(factory.RunError) as failure:
        fetch(http, checksum={"suffix": ".md5", "algorithm": "md5"})
    assert "20200102.dat: it does not have the checksum" in str(failure.value)
    assert "20200103.dat: its checksum file (.md5) is not there" in str(failure.value)
    assert list(held(data)) == ["mine/20200101.dat", "mine/20200101.dat.md5"]


def test_the_disk_is_checked_first(fetch, http, site, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=1499))
    with pytest.raises(factory.RecipeError, match="the downloads need about"):
        fetch(http)
    assert not site.got()


def test_a_login_is_taken_from_netrc_and_refused_in_an_address(fetch, http, site):
    write_netrc("machine 127.0.0.1 login ann password web-secret")
    fetch(http)
    assert site.got()[0].headers["Authorization"] == "Basic YW5uOndlYi1zZWNyZXQ="
    with pytest.raises(factory.RecipeError, match="it holds a login") as failure:
        fetch(http | {"url": http["url"].replace("//", "//ann:web-secret@")})
    assert "web-secret" not in str(failure.value)


def test_no_file_goes_through_a_link_that_leaves_data(fetch, http, data, tmp_path):
    (tmp_path / "outside").mkdir(), data.mkdir()
    (data / "mine").symlink_to(tmp_path / "outside")
    with pytest.raises(factory.InputError, match="link"):
        fetch(http)
    with pytest.raises(factory.RecipeError, match="no path under data"):
        fetch(http, files="../outside/{year}{month}{day}.dat")
    assert not held(tmp_path / "outside")


@pytest.mark.parametrize(
    ("download", "told"),
    [
        ({"provider": "gopher"}, "Use http, earthdata, cds or ftp"),
        ({"provider": "http", "url": "file:///{year}"}, "no address of this provider"),
        ({"provider": "http", "url": "http://127.0.0.1/{week}"}, "{week} cannot be filled in"),
        (None, "declares no download"),
    ],
)
def test_a_wrong_declaration_is_refused(fetch, download, told):
    with pytest.raises(factory.RecipeError, match=told):
        fetch(download)


def test_the_official_record_is_fetched_by_its_shipped_names(site, data, tmp_path):
    name = "ESACCI-SOILMOISTURE-L3S-SSMV-COMBINED-{}000000-fv09.2.nc"
    sample = real("formats/cci", name.format(20160607).replace("09.2", "05.2"))
    folder = "/neodc/esacci/soil_moisture/data/daily_files/COMBINED/v09.2/2016/"
    site.pages[folder + name.format(20160607)] = sample
    shipped = (ROOT / "conf/sensor/cci.yaml").read_text()
    (tmp_path / "sensor").mkdir()
    (tmp_path / "sensor/here.yaml").write_text(re.sub(r"https://[^/]+", site.url, shipped))
    given = "sensor=here", f"data={data}", "start=2016-06-07", "end=2016-06-07"
    (path,) = factory.fetch(*given, config_dir=tmp_path).downloaded
    assert path == data / "cci/2016" / name.format(20160607)
    assert path.read_bytes() == sample.read_bytes()

"""earthaccess, cdsapi and ftplib, each against a stand-in for its server."""

import io
import logging
import ssl
import subprocess
import sys
import zipfile
from dataclasses import replace

import pytest

import factory
from tests.download.conftest import held, write_netrc
from tests.download.standins import Cmr, as_json
from tests.loopback import Answer, Site, serving
from tests.support import real

NASA = {"provider": "earthdata", "short_name": "MINE", "version": "001"}
GLDAS = "GLDAS_NOAH025_3H.A20160101.0300.021.nc4"
ALPS = "domain=[9,46,17,49]"


def with_days(cmr, *days):
    for day in days:
        cmr.add("MINE.001", f"2020-01-0{day}", f"2020010{day}.dat", b"day %d" % day)


def test_granules_are_searched_then_fetched_with_the_token(fetch, cmr, site, data):
    with_days(cmr, 1, 3, 4)
    cmr.add("MINE.002", "2020-01-02", "20200102.dat", b"another version")
    assert fetch(NASA).gaps == {"mine": ("2020-01-02",)}
    assert held(data) == {"mine/20200101.dat": b"day 1", "mine/20200103.dat": b"day 3"}
    assert site.got("/search")[0].headers["Authorization"] is None
    assert (fetch(NASA).downloaded, len(site.got("/files"))) == ((), 2)


def test_a_search_follows_all_pages_and_waits_for_a_busy_cmr(fetch, cmr, site, monkeypatch):
    for number in range(2001):
        cmr.add("MINE.001", "2020-01-01", f"20200101_{number}.dat", b"12345")
    site.pages["/search/granules.umm_json"] = [Answer(status=429), cmr.search]
    monkeypatch.delenv("EARTHDATA_TOKEN")
    with pytest.warns(match="Without a login"):
        listed = fetch(NASA, "dry_run=true", ALPS, layout="swath", files="{year}{month}{day}_*.dat")
    assert (len(listed.downloaded), listed.size) == (2001, 10005)
    west, south, east, north = map(float, site.got()[0].query["bounding_box"][0].split(","))
    assert 8 < west < 9 and 45 < south < 46 and 17 < east < 18 and 49 < north < 50


def test_a_search_that_cmr_refuses_is_told(fetch, cmr, site):
    site.pages["/search/granules.umm_json"] = as_json({"errors": ["no such parameter"]}, 400)
    with pytest.raises(factory.RunError, match=r"search of CMR failed.*no such parameter"):
        fetch(NASA)


@pytest.mark.parametrize(
    ("stated", "told"),
    [
        ({"SizeInBytes": 9}, "5 bytes in place of 9"),
        ({"Checksum": {"Algorithm": "SHA-256", "Value": "0" * 64}}, "sha256 checksum"),
    ],
)
def test_a_granule_must_be_what_cmr_says(fetch, cmr, data, stated, told):
    cmr.add("MINE.001", "2020-01-01", "20200101.dat", b"day 1", **stated)
    with pytest.raises(factory.RunError, match=told):
        fetch(NASA)
    assert not held(data)


def test_no_name_from_a_server_leaves_data(fetch, cmr, data, tmp_path):
    for name in ("..%2F..%2F20200101.dat", "..%5C20200101.dat", ".20200101.dat", "a20200101.dat"):
        cmr.add("MINE.001", "2020-01-01", name, b"day 1")
    fetch(NASA, files="mine/*{year}{month}{day}.dat")
    assert list(held(tmp_path)) == ["conf/sensor/mine.yaml", "data/mine/a20200101.dat"]


def test_a_wrong_token_gets_the_way_to_register_and_is_not_shown(fetch, cmr, monkeypatch, caplog):
    with_days(cmr, 1)
    monkeypatch.setenv("EARTHDATA_TOKEN", "expired-secret")
    caplog.set_level(logging.DEBUG)
    with pytest.raises(factory.RunError, match=r"status 401.*Register at") as failure:
        fetch(NASA)
    assert "expired-secret" not in str(failure.value) + caplog.text


def test_a_password_in_netrc_is_exchanged_for_a_token(fetch, cmr, data, tmp_path, monkeypatch):
    import earthaccess

    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    make = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext"
    files = "-keyout", key, "-out", certificate
    command = [*make.split(), "subjectAltName=IP:127.0.0.1", *files]
    subprocess.run(command, check=True, capture_output=True)
    context, login = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER), Site()
    context.load_cert_chain(certificate, key)
    login.socket = context.wrap_socket(login.socket, server_side=True)

    def token(asked):
        if asked.headers["Authorization"] != "Basic YW5uOnJpZ2h0":  # ann:right
            return as_json({"error": "invalid_credentials"}, 401)
        return as_json({"access_token": Cmr.TOKEN, "expiration_date": "1/1/2100"})

    login.pages["/api/users/find_or_create_token"], host = token, login.url[7:]
    monkeypatch.setattr(earthaccess, "PROD", replace(earthaccess.PROD, edl_hostname=host))
    monkeypatch.delenv("EARTHDATA_TOKEN")
    with_days(cmr, 1)
    # Only this stand-in's name has a port, so its entry stands with and without one.
    entries = "machine 127.0.0.1:{0} login ann password {1}\n"
    entries += "machine 127.0.0.1 login ann password {1}\n"
    cmr.site.pages["/files/20200101.dat"] = b"day 1"
    with serving(login):
        write_netrc(entries.format(login.server_port, "wrong"))
        with pytest.raises(factory.RunError, match=r"certificate of 127\.0\.0\.1"):
            fetch(NASA)
        monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(certificate))
        with pytest.raises(factory.RunError, match="refuses the name or the password"):
            fetch(NASA)
        write_netrc(entries.format(login.server_port, "right"))
        fetch(NASA)
    assert held(data) == {"mine/20200101.dat": b"day 1"}


def test_gldas_is_cut_at_the_server_and_serves_no_larger_domain(cmr, site, data):
    import xarray as xr

    whole, cut = real("providers", GLDAS), data.parent / "cut.nc4"
    # With 36 km to spare, the box is 45.675 to 49.325 N and 8.5 to 17.5 E.
    with xr.open_dataset(whole, decode_cf=False) as image:
        image.isel(lat=slice(422, 438), lon=slice(754, 790)).to_netcdf(cut)
    cmr.add("GLDAS_NOAH025_3H.2.1", "2016-01-01", GLDAS, b"whole", opendap=cut)
    given = "sensor=gldas_images", f"data={data}", "start=2016-01-01", "end=2016-01-01"
    (path,) = factory.fetch(*given, ALPS).downloaded
    wanted = site.got("/opendap")[0].query["dap4.ce"][0].split(";")
    assert wanted[:3] == ["/time", "/lat[422:437]", "/lon[754:789]"]
    assert "/SoilMoi0_10cm_inst[0:0][422:437][754:789]" in wanted and not site.got("/files")
    corner = "lat=46.1", "lon=16.9", "sensor=gldas_images"
    assert factory.extract(path, *corner).equals(factory.extract(whole, *corner))
    assert factory.fetch(*given, "domain=[10,47,11,48]").present == (path,)
    with pytest.raises(factory.RecipeError, match="too little for this domain"):
        factory.fetch(*given, "domain=[9,46,20,49]")


def test_a_missing_client_names_the_extra(fetch, monkeypatch):
    monkeypatch.setitem(sys.modules, "earthaccess", None)
    with pytest.raises(factory.RecipeError, match=r"(?s)needs the package earthaccess.*\[fetch\]"):
        fetch(NASA)


def era5(data, end="2020-02-02"):
    return factory.fetch("sensor=era5", f"data={data}", "start=2020-01-30", f"end={end}", ALPS)


def test_era5_is_asked_for_by_month_and_area_and_only_once(store, data):
    sample = real("providers/ERA5_India2_2020_01_01_31.nc").read_bytes()
    store.deliver = lambda _: sample
    names = [path.name for path in era5(data).downloaded]
    assert names == ["era5_20200130-20200131.nc", "era5_20200201-20200202.nc"]
    assert (data / "era5" / names[0]).read_bytes() == sample
    january = min(store.requests, key=lambda request: request["month"])
    assert (january["year"], january["month"], january["day"]) == (["2020"], ["01"], ["30", "31"])
    assert january["area"] == [50, 8, 45, 18] and january["product_type"] == ["reanalysis"]
    assert not era5(data).downloaded and len(store.requests) == 2
    era5(data, end="2020-02-03")
    assert [own["day"] for own in store.requests[2:]] == [["03"]]


@pytest.mark.parametrize(
    ("result", "told"),
    [
        (as_json({"title": "required licences not accepted"}, 403), "licences not .*Register"),
        ("cost limits exceeded", "cost limits exceeded"),
        (Answer(status=502), "502"),
    ],
)
def test_what_the_cds_refuses_is_passed_on(store, data, result, told):
    store.deliver = lambda _: result
    with pytest.raises(factory.RunError, match=told):
        era5(data, end="2020-01-31")
    assert not list(data.rglob("*.nc"))


def test_a_month_that_the_cds_lacks_is_a_gap(store, data):
    store.deliver = lambda request: b"GRIB" if request["month"] == ["01"] else "MARS has no data"
    assert era5(data).gaps == {"era5": ("2020-02-01 to 2020-02-02",)}


def test_the_cds_needs_a_key_and_never_shows_it(store, site, data, monkeypatch):
    monkeypatch.setenv("CDSAPI_KEY", "wrong-secret")
    with pytest.raises(factory.RunError, match="Authentication failed") as failure:
        era5(data)
    assert "wrong-secret" not in str(failure.value)
    monkeypatch.delenv("CDSAPI_KEY")
    site.log.clear()
    with pytest.raises(factory.RecipeError, match=r"(?s)none is found for ERA5.*Register at"):
        era5(data)
    assert not site.log


def test_the_c3s_record_is_unpacked_from_its_zip_within_data(store, data, tmp_path):
    name = "C3S-SOILMOISTURE-L3S-SSMV-COMBINED-DAILY-2020010{}000000-TCDR-v202505.0.0.nc"
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for member in (name.format(1), f"folder/{name.format(2)}", "README.txt"):
            archive.writestr(member, "content")
    store.deliver = lambda _: packed.getvalue()
    given = "sensor=c3s", f"data={data}", "start=2020-01-01", "end=2020-01-02"
    factory.fetch(*given)
    assert list(held(tmp_path)) == [f"data/c3s/2020/{name.format(day)}" for day in (1, 2)]
    assert "area" not in store.requests[0] and not factory.fetch(*given).downloaded


@pytest.fixture
def from_ftp(ftp):
    (ftp.folder / "2020").mkdir()
    for day in (1, 3):
        (ftp.folder / f"2020/2020010{day}.dat").write_bytes(b"day %d" % day)
    return {"provider": "ftp", "url": ftp.url + "/{year}/{year}{month}{day}.dat"}


def test_ftp_lists_gaps_and_fetches_once(fetch, from_ftp, ftp, data):
    assert fetch(from_ftp, "dry_run=true").size == 10 and not ftp.sent
    assert fetch(from_ftp).gaps == {"mine": ("2020-01-02",)}
    assert held(data) == {"mine/20200101.dat": b"day 1", "mine/20200103.dat": b"day 3"}
    assert not fetch(from_ftp).downloaded and len(ftp.sent) == 2


def test_ftp_takes_its_login_from_netrc(fetch, from_ftp, site, data):
    from_ftp["register_at"] = site.url
    with pytest.raises(factory.RecipeError, match=f"Register at {site.url}"):
        fetch(from_ftp)
    write_netrc("machine 127.0.0.1 login ann password wrong-secret")
    with pytest.raises(factory.RunError, match="refuses the login") as failure:
        fetch(from_ftp)
    assert "wrong-secret" not in str(failure.value)
    write_netrc("machine 127.0.0.1 login ann password ftp-secret")
    assert len(fetch(from_ftp).downloaded) == 2


def test_ftp_tries_again_when_it_is_busy_or_cuts_a_file_short(fetch, from_ftp, ftp, data):
    def before_sending(handler, _):
        if len(ftp.sent) == 1:
            handler.respond("450 Busy.")
        elif len(ftp.sent) == 2:
            handler.push_dtp_data(b"da", cmd="RETR")
        return len(ftp.sent) <= 2

    ftp.before_sending = before_sending
    fetch(from_ftp, "workers=1")
    assert ftp.sent.count("20200101.dat") == 3 and held(data)["mine/20200101.dat"] == b"day 1"


def test_a_wrong_ftp_folder_is_answered_with_what_is_there(fetch, from_ftp, ftp):
    wrong = from_ftp | {"url": ftp.url + "/daily/{year}{month}{day}.dat"}
    with pytest.warns(match="The folder / holds: 2020"), pytest.raises(factory.RunError):
        fetch(wrong)

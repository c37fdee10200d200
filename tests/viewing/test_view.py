import http.client
import json
import os
import shutil
import signal
import subprocess
import sys
from urllib.parse import urlsplit

import netCDF4
import numpy as np
import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.support.ui import Select, WebDriverWait

import factory
from tests.support import record
from tests.viewing.inputs import refused

FLAGS = (
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update", "--no-proxy-server"),
    *("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--window-size=1400,950"),
)
POSITION = """
    const [id, x, y] = arguments, plot = document.getElementById(id);
    const {xaxis, yaxis} = plot._fullLayout, corner = plot.getBoundingClientRect();
    return [corner.left + xaxis._offset + xaxis.d2p(x), corner.top + yaxis._offset + yaxis.d2p(y)];
"""
MAP_VALUE = """
    const [lon, lat] = arguments, {x, y, z} = document.getElementById("map")._fullData[1];
    return z[y.indexOf(lat)][x.indexOf(lon)];
"""


def get(url, address, **headers):
    connection = http.client.HTTPConnection(urlsplit(url).netloc, timeout=60)
    connection.request("GET", address, headers=headers)
    with connection.getresponse() as response:
        status, content = response.status, response.read()
    connection.close()
    return status, content


@pytest.fixture
def browser():
    chromium, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (chromium and driver):
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop("chromium and chromedriver are not on the PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in (*FLAGS, *(["--no-sandbox"] if is_root else [])):
        options.add_argument(flag)
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as running:
        yield running


def text_with(browser, name, words):
    element = browser.find_element(By.ID, name)
    WebDriverWait(browser, 120, 0.1).until(
        lambda _: words in element.text or "failed" in element.get_attribute("class")
    )
    assert words in element.text
    return element.text


def click(browser, plot, x, y):
    left, top = browser.execute_script(POSITION, plot, x, y)
    actions = webdriver.ActionChains(browser)
    actions.w3c_actions.pointer_action.move_to_location(round(left), round(top)).pause(0.3).click()
    actions.perform()


def test_clicks_lead_from_the_map_to_a_values_lineage(tiny_copy, browser):
    markup = '<a href="x">wet</a><img src=x>'
    for path in tiny_copy.glob("timeseries/COMBINED/[0-9]*.nc"):
        with netCDF4.Dataset(path, "a") as cell:
            cell["sm"].long_name = markup
    stored = record(tiny_copy)
    row = 10
    column = np.flatnonzero(np.isfinite(stored["sm"][row]))[40]
    lat, lon, sm = (
        float(v) for v in (stored["lat"][row], stored["lon"][row], stored["sm"][row, column])
    )
    date = str(np.datetime64(int(stored["time"][column]), "D"))
    with factory.view(tiny_copy) as viewer:
        browser.get(viewer.url)
        text_with(
            browser, "map-status", f"2007-02-02: {np.isfinite(stored['sm'][:, 32]).sum()} pixels"
        )
        browser.find_element(By.ID, "slider").send_keys(webdriver.Keys.ARROW_RIGHT)
        text_with(browser, "map-status", "2007-02-03: 0 pixels")

        click(browser, "map", lon, lat)
        count = np.isfinite(stored["sm"][row]).sum()
        text_with(browser, "series-status", f"{lat}°N {-lon}°W: {count} values")
        browser.find_element(By.ID, "explain").click()
        text_with(browser, "lineage", "Result: empty.")
        click(browser, "series", date, sm)
        lineage = text_with(browser, "lineage", "The stored product holds exactly this.")
        asked = f"lat={lat}", f"lon={lon}", f"date={date}", "workers=1"
        assert lineage == factory.explain(tiny_copy, *asked)
        text_with(browser, "map-status", date)
        assert browser.execute_script(MAP_VALUE, lon, lat) == sm

        assert markup in browser.find_element(By.ID, "series").text
        assert not browser.find_elements(By.CSS_SELECTOR, "img, svg a")
        Select(browser.find_element(By.ID, "product")).select_by_value("ACTIVE")
        text_with(browser, "series", "% of saturation")
        Select(browser.find_element(By.ID, "variable")).select_by_value("sensor")
        text_with(browser, "map", "Sensor")
        loaded = browser.execute_script("return performance.getEntriesByType('resource')")
        assert all(entry["name"].startswith(viewer.url) for entry in loaded)
        assert browser.get_log("browser") == []


def test_it_serves_only_its_own_addresses_to_its_own_host(tiny):
    with factory.view(tiny) as viewer:
        assert viewer.url.startswith("http://127.0.0.1:")
        assert get(viewer.url, "/", Host="localhost:8000")[0] == 200
        for host in ("other.invalid", "localhost.other.invalid", ""):
            assert get(viewer.url, "/product", Host=host)[0] == 403
        assert get(viewer.url, "/product", **{"Sec-Fetch-Site": "cross-site"})[0] == 403
        for address in ("/manifest.json", "/../server.py", "/%2e%2e/server.py", "/page/index.html"):
            assert get(viewer.url, address)[0] == 404
        for address in (
            "/product?product=../COMBINED",
            "/map?date=1999",
            "/map",
            "/series?lat=nan&lon=0",
            "/lineage?lat=40&lon=-8&date=2007-02-01&data=elsewhere",
        ):
            status, content = get(viewer.url, address)
            assert (status, list(json.loads(content))) == (400, ["error"])
    with pytest.raises(ConnectionError):
        get(viewer.url, "/")


def test_official_files_have_maps_and_series_but_no_lineage(square, capsys):
    with factory.view(square) as viewer:
        assert json.loads(get(viewer.url, "/map?date=2020-01-03")[1])["count"] == 1
        series = json.loads(get(viewer.url, "/series?lat=60.1&lon=30.4")[1])
        assert series["values"] == [0.2, None]
        assert b"Only a build" in get(viewer.url, "/lineage?lat=60.1&lon=30.4&date=2020-01-01")[1]
        port = urlsplit(viewer.url).port
        assert f"port: {port} cannot be used" in refused(capsys, "view", square, f"port={port}")


def test_the_command_prints_its_address_and_ends_on_ctrl_c(square):
    with subprocess.Popen(
        [sys.executable, "-m", "factory", "view", square],
        stdout=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(
            signal.SIGINT, signal.SIG_DFL
        ),  # a background job ignores it
    ) as process:
        try:
            assert get(process.stdout.readline().split()[1], "/")[0] == 200
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 0
        finally:
            process.kill()

import csv
import io
import sys

import numpy as np
import pandas
import pyogrio.raw
import pyproj
import pytest
import shapely

import factory
from factory.cli.main import main
from factory.core.grid import CCI_GRID
from factory.viewing.areas import read_features
from tests.support import real, record
from tests.viewing.inputs import refused, ring, write_geojson, write_image


def band(south, north):
    """The area of a band of latitudes on the sphere, up to a factor."""
    return np.sin(np.radians(north)) - np.sin(np.radians(south))


def write_layer(path, polygon, crs, **options):
    wkb = np.array([polygon.wkb], object)
    names = [np.array(["Basin"], object)]
    pyogrio.raw.write(path, wkb, names, ["NAME"], crs=crs, geometry_type="Polygon", **options)
    return path


def projected(polygon, crs):
    move = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform
    return shapely.transform(polygon.segmentize(0.01), move, interleaved=False)


def test_a_point_prints_the_stored_series(tiny, capsys):
    stored = record(tiny)
    place = f"lat={stored['lat'][3] + 0.1}", f"lon={stored['lon'][3] + 360}"
    assert main(["extract", str(tiny), *place, "start=2007-02", "end=2007-03"]) == 0
    printed = capsys.readouterr()
    table = pandas.read_csv(io.StringIO(printed.out))
    assert list(table) == ["time", "sm", "sm_uncertainty"]
    held = 31 + np.flatnonzero(np.isfinite(stored["sm"][3, 31:90]))
    assert list(table.time) == [f"{np.datetime64('2007-01-01') + n}T00:00:00Z" for n in held]
    for name in ("sm", "sm_uncertainty"):
        np.testing.assert_allclose(table[name], stored[name][3, held], rtol=1e-6)
    assert "m3 m-3" in printed.err
    assert "distance 11.10 km" in printed.err


@pytest.mark.parametrize(
    ("product", "option", "name", "error"),
    [
        ("COMBINED-ANOMALY", (), "sm_anomaly", "sm_uncertainty"),
        ("RZSM", (), "rzsm_1m", "uncertainty_1m"),
        ("RZSM", ("variable=rzsm_2",), "rzsm_2", "uncertainty_2"),
    ],
)
def test_derived_products_come_as_sm(hawaii_weighted, product, option, name, error):
    place = "lat=19.6", "lon=-155.4"
    frame = factory.extract(hawaii_weighted, *place, f"product={product}", *option)
    stored = record(hawaii_weighted, product)
    row = stored["location_id"] == 630818
    held = np.isfinite(stored[name][row])
    np.testing.assert_equal(frame.sm.values, stored[name][row][held])
    np.testing.assert_equal(frame.sm_uncertainty.values, stored[error][row][held])


def test_a_day_chooses_the_month_or_dekad_that_holds_it(hawaii_weighted):
    for product, first in (("COMBINED-MONTHLY", "2018-06-01"), ("COMBINED-DEKADAL", "2018-06-11")):
        asked = "lat=19.6", "lon=-155.4", f"product={product}", "date=2018-06-15"
        assert list(factory.extract(hawaii_weighted, *asked).index.strftime("%F")) == [first]


def test_official_files_give_the_same_as_a_record_and_as_any_file():
    folder, place = real("hawaii", "ESA_CCI_SM_combined"), ("lat=19.6", "lon=-155.4")
    as_record = factory.extract(folder, *place, "start=1978")
    pandas.testing.assert_frame_equal(
        as_record, factory.extract(folder, *place), check_index_type=False
    )
    assert as_record.attrs["distance_km"] == pytest.approx(3.81, abs=0.01)


def test_an_area_weights_pixels_by_their_area_and_their_share(square, tmp_path):
    """The western pixels whole, and two fifths of the eastern ones."""
    area = write_geojson(tmp_path / "a.geojson", {"Basin": [ring(30, 60, 30.35, 60.5)]})
    frame = factory.extract(square, f"area={area}")
    weights = np.outer([band(60, 60.25), band(60.25, 60.5)], [1, 0.4])
    mean = np.average([[0.1, 0.2], [0.3, 0.4]], weights=weights)
    assert list(frame) == ["feature", "sm", "sm_uncertainty", "coverage"]
    np.testing.assert_allclose(frame.sm, [mean, 0.1], rtol=1e-6)
    np.testing.assert_allclose(frame.sm_uncertainty, [mean / 10, 0.01], rtol=1e-6)
    np.testing.assert_allclose(frame.coverage, [1, weights[0, 0] / weights.sum()])


def test_holes_and_parts_beyond_the_record_count_as_they_should(square, tmp_path):
    polygons = {
        "holed": [ring(30, 60, 30.5, 60.25), ring(30.3, 60.05, 30.45, 60.2)],
        "half outside": [ring(29.75, 60, 30.25, 60.25)],
        "away": [ring(10, 50, 11, 51)],
    }
    area = write_geojson(tmp_path / "a.geojson", polygons)
    with pytest.warns(UserWarning, match="away lies outside"):
        frame = factory.extract(square, f"area={area}", "date=2020-01-01").set_index("feature")
    east = 1 - 0.15 * band(60.05, 60.2) / (0.25 * band(60, 60.25))
    assert frame.sm["holed"] == pytest.approx((0.1 + 0.2 * east) / (1 + east))
    assert frame.coverage["half outside"] == pytest.approx(0.5)


def test_an_area_over_cells_and_blocks_equals_the_plain_mean(tiny, tmp_path, monkeypatch):
    monkeypatch.setattr("factory.viewing.record.BLOCK_VALUES", 500)
    area = write_geojson(tmp_path / "a.geojson", {"all": [ring(-8.5, 39.75, -6.5, 40.25)]})
    stored = record(tiny)
    weights = np.isfinite(stored["sm"]) * np.cos(np.radians(stored["lat"].astype(float)))[:, None]
    held = weights.any(axis=0)
    expected = np.nansum(stored["sm"] * weights, axis=0)[held] / weights.sum(axis=0)[held]
    np.testing.assert_allclose(factory.extract(tiny, f"area={area}").sm, expected)


@pytest.mark.parametrize(("name", "crs"), [("a.gpkg", "EPSG:3035"), ("a.shp", "EPSG:32636")])
def test_any_format_and_projection_gives_the_same(square, tmp_path, name, crs):
    triangle = shapely.Polygon([(30.02, 60.01), (30.48, 60.1), (30.2, 60.47)])
    plain = write_geojson(tmp_path / "a.geojson", {"Basin": [list(triangle.exterior.coords)]})
    other = write_layer(tmp_path / name, projected(triangle, crs), crs)
    frames = (factory.extract(square, f"area={path}") for path in (plain, other))
    pandas.testing.assert_frame_equal(*frames, rtol=1e-4)


def test_a_projected_polygon_over_the_date_line_stays_small(tmp_path):
    fiji = projected(shapely.box(179.75, -17, 180.25, -16.75), "EPSG:3460")
    (feature,) = read_features(write_layer(tmp_path / "a.gpkg", fiji, "EPSG:3460"), None)
    gpi, shares = feature.shares(CCI_GRID)
    assert sorted(CCI_GRID.longitude(gpi[shares > 0.49])) == [-179.875, 179.875]


def test_a_missing_projection_is_asked_for(square, tmp_path, capsys):
    polygon = projected(shapely.box(30.05, 60.05, 30.2, 60.2), "EPSG:32636")
    area = write_layer(tmp_path / "a.shp", polygon, "EPSG:32636")
    area.with_suffix(".prj").unlink()
    assert "crs=" in refused(capsys, "extract", square, f"area={area}")
    assert "on the Earth" in refused(capsys, "extract", square, f"area={area}", "crs=EPSG:4326")
    assert factory.extract(square, f"area={area}", "crs=EPSG:32636").sm.iloc[0] == pytest.approx(
        0.1
    )


def test_sites_keep_their_names_as_text_and_the_lost_ones_are_named(square, tmp_path, capsys):
    table = 'Station;Latitude;Longitude\n"=1+1, ""ü""";60,1;30,3\nsea;0;-30\nB;60.4;30.1\n'
    (tmp_path / "sites.csv").write_text(table, encoding="utf-8-sig")
    assert main(["extract", str(square), f"points={tmp_path}/sites.csv"]) == 0
    printed = capsys.readouterr()
    assert list(csv.reader(io.StringIO(printed.out))) == [
        ["time", "site", "sm", "sm_uncertainty"],
        ["2020-01-01T00:00:00Z", '\'=1+1, "ü"', "0.2", "0.02"],
        ["2020-01-01T00:00:00Z", "B", "0.3", "0.03"],
    ]
    assert "sea at 0, -30 lies at sea" in printed.err


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["lat=40", "lon=-10"], "lies at sea, by the CCI land mask. The nearest pixel is lat="),
        (["lat=48", "lon=16"], "lies outside COMBINED of tiny v01.0 (simulated)"),
        (["lat=40"], "needs both"),
        ([], "area=FILE"),
        (["lat=40", "lon=-8", "start=2010"], "runs from 2007-01-01 to 2007-06-30"),
        (["lat=40", "lon=-8", "start=2007-03", "end=2007-02"], "Swap"),
        (["lat=40", "lon=-8", "start=2007-02-30"], "2018-06 or 2018"),
        (["lat=40", "lon=-8", "variable=flag"], "holds flags"),
    ],
)
def test_a_wrong_request_says_what_to_do(tiny, capsys, options, words):
    assert words in refused(capsys, "extract", tiny, *options)


@pytest.mark.parametrize(
    ("key", "name", "content", "words"),
    [
        ("points", "a.csv", "x,y\n1,2\n", "must name the columns"),
        ("points", "a.csv", "lat,lon\n140,2\n", "line 2: '140'"),
        ("points", "a.csv", "lat,lon\n40,1,-8,2\n", "more columns"),
        ("points", "a.csv", "name,lat,lon\na,40,-8\na,40,-7\n", "occurs twice"),
        ("area", "a.geojson", "{", "cannot be read"),
        ("area", "a.geojson", '{"type": "Point", "coordinates": [-8, 40]}', "use points="),
        ("area", "a.txt", "", "no polygon file"),
    ],
)
def test_a_wrong_file_is_named(tiny, tmp_path, capsys, key, name, content, words):
    (tmp_path / name).write_text(content)
    message = refused(capsys, "extract", tiny, f"{key}={tmp_path / name}")
    assert words in message
    assert name in message


def test_many_images_are_read_in_blocks_with_progress(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("factory.viewing.record._MANY_BLOCKS", 2)
    for day in range(1, 13):
        write_image(tmp_path, f"2020-01-{day:02d}", [60.125], [30.125], [[day / 100]])
    assert main(["extract", str(tmp_path), "lat=60.1", "lon=30.1", "start=2020"]) == 0
    printed = capsys.readouterr()
    np.testing.assert_allclose(pandas.read_csv(io.StringIO(printed.out)).sm, np.arange(1, 13) / 100)
    assert "read: 2/2" in printed.err


def test_a_missing_extra_is_one_line(square, tmp_path, capsys, monkeypatch):
    area = write_geojson(tmp_path / "a.geojson", {"Basin": [ring(30, 60, 30.35, 60.5)]})
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    message = refused(capsys, "extract", square, f"area={area}")
    assert message == "error: Reading polygons needs pyogrio. Install smfactory[areas].\n"

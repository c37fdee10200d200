import hashlib
import sys
import tracemalloc

import numpy as np
import pyproj
import pytest
import rasterio
import xarray as xr

import factory
from tests.support import real, record
from tests.viewing.inputs import assert_holds_the_record, refused, ring, write_geojson, write_image


@pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
@pytest.mark.parametrize(("name", "load"), [("a.zarr", xr.open_zarr), ("a.nc", xr.open_dataset)])
def test_xarray_reads_the_whole_record_with_its_defaults(hawaii_weighted, tmp_path, name, load):
    with load(factory.export(hawaii_weighted, f"to={tmp_path / name}")) as dataset:
        assert_holds_the_record(dataset, hawaii_weighted)
        assert pyproj.CRS.from_cf(dataset[dataset.sm.grid_mapping].attrs).to_epsg() == 4326
        digest = hashlib.sha256((hawaii_weighted / "manifest.json").read_bytes()).hexdigest()
        assert dataset.source_manifest_sha256 == digest
        assert "recipe hawaii\n" in dataset.history
        assert f"export to={tmp_path / name}" in dataset.history
    assert [path.name for path in tmp_path.iterdir()] == [name]


@pytest.mark.parametrize(("days", "columns"), [("2007-02-01", [31]), ("2007-03", range(59, 90))])
def test_gdal_finds_each_value_at_its_place(tiny, tmp_path, days, columns):
    stored = record(tiny)
    with rasterio.open(factory.export(tiny, f"date={days}", f"to={tmp_path}/a.tif")) as file:
        found = np.array(list(file.sample(zip(stored["lon"], stored["lat"], strict=True))))
        np.testing.assert_equal(found, stored["sm"][:, columns])
        assert (file.crs.to_epsg(), file.res, file.units[0]) == (4326, (0.25, 0.25), "m3 m-3")
        assert file.bounds == (-8.75, 39.5, -6.25, 40.5)
        assert file.descriptions[0].startswith(days)
        assert "simulated" in file.tags()["title"]
        assert np.isnan(file.nodata)


def test_a_region_over_the_date_line_is_cut_from_official_images(tmp_path):
    options = "product=PASSIVE", "region=[170,60,-160,70]", "variable=sm,flag"
    path = factory.export(real("formats", "cci"), *options, f"to={tmp_path}/a.nc")
    source = next(real("formats", "cci").glob("*PASSIVE*"))
    with xr.open_dataset(path) as cut, xr.open_dataset(source, decode_times=False) as whole:
        assert sorted(cut) == ["crs", "flag", "sm"]
        assert cut.lon.values[[0, -1]].tolist() == [170.125, 199.875]
        expected = whole.sm.sel(lat=cut.lat, lon=(cut.lon + 180) % 360 - 180)
        np.testing.assert_equal(cut.sm.values, expected.values)
        assert cut.sm.count() > 100


def test_an_area_keeps_only_the_pixels_that_it_touches(square, tmp_path):
    corner = [[30.1, 60.1], [30.3, 60.1], [30.1, 60.3], [30.1, 60.1]]
    area = write_geojson(tmp_path / "a.geojson", {"corner": [corner]})
    with xr.open_dataset(factory.export(square, f"area={area}", f"to={tmp_path}/a.nc")) as cut:
        np.testing.assert_allclose(cut.sm[0], [[0.3, np.nan], [0.1, 0.2]])
    one = write_geojson(tmp_path / "b.geojson", {"pixel": [ring(30, 60, 30.25, 60.25)]})
    with xr.open_dataset(factory.export(square, f"area={one}", f"to={tmp_path}/b.nc")) as cut:
        assert cut.sm.shape == (2, 1, 1)


def test_memory_does_not_grow_with_the_record(tmp_path):
    lat, lon = 30.125 + np.arange(200) / 4, 0.125 + np.arange(300) / 4
    for day in range(1, 31):
        write_image(tmp_path / "images", f"2020-01-{day:02d}", lat, lon, np.full((200, 300), day))
    peaks = []
    for end in ("2020-01-02", "2020-01-30"):
        tracemalloc.start()
        path = factory.export(tmp_path / "images", f"end={end}", f"to={tmp_path}/{end}.nc")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] - peaks[0] < 4 * 200 * 300 * 4  # four images of the 28 more
    with xr.open_dataset(path) as cut:
        np.testing.assert_equal(cut.sm.mean(("lat", "lon")).values, np.arange(1, 31))


def test_series_are_written_tile_by_tile(hawaii_weighted, tmp_path, monkeypatch):
    monkeypatch.setattr("factory.viewing.exporting.BLOCK_VALUES", 1000)
    path = factory.export(hawaii_weighted, "product=RZSM", f"to={tmp_path}/a.nc")
    with xr.open_dataset(path) as dataset:
        assert dataset.rzsm_1.encoding["chunksizes"][2] == 16 < dataset.sizes["lon"]
        assert_holds_the_record(dataset, hawaii_weighted, "RZSM")


@pytest.mark.parametrize("name", ["a.nc", "a.zarr"])
def test_nothing_is_replaced_unasked_or_by_a_failed_run(square, tmp_path, capsys, name):
    def days():
        with xr.open_dataset(path, engine="zarr" if "zarr" in name else None) as dataset:
            return dataset.sizes["time"]

    path = factory.export(square, "date=2020-01-01", f"to={tmp_path}/new/{name}")
    assert "overwrite=true" in refused(capsys, "export", square, f"to={path}")
    assert days() == 1
    factory.export(square, f"to={path}", "overwrite=true")
    assert days() == 2
    min(square.iterdir()).write_text("damaged")
    assert "20200101" in refused(capsys, "export", square, f"to={path}", "overwrite=true")
    assert days() == 2
    assert list(path.parent.iterdir()) == [path]


def test_other_folders_the_record_itself_and_releases_are_never_written(square, tmp_path, capsys):
    def message(target):
        return refused(capsys, "export", square, f"to={target}", "overwrite=true")

    (tmp_path / "mine.zarr").mkdir()
    assert "no Zarr store" in message(tmp_path / "mine.zarr")
    assert "a file of the record" in message(min(square.iterdir()))
    assert ".zarr, .nc, .tif" in message(tmp_path / "a.xlsx")
    for name in ("SHA256SUMS", "manifest.json"):
        (tmp_path / "mine.zarr" / name).touch()
    assert "is a release" in message(tmp_path / "mine.zarr/a.nc")


def test_a_wrong_cut_or_a_missing_extra_leaves_nothing(tiny, tmp_path, capsys, monkeypatch):
    target = f"to={tmp_path}/a.tif"
    assert "one variable" in refused(capsys, "export", tiny, target, "variable=sm,flag")
    assert "holds no pixel" in refused(capsys, "export", tiny, target, "region=[0,0,1,1]")
    assert "west,south" in refused(capsys, "export", tiny, target, "region=[0,0,1]")
    monkeypatch.setitem(sys.modules, "rasterio", None)
    assert "smfactory[export]" in refused(capsys, "export", tiny, target)
    assert not list(tmp_path.iterdir())

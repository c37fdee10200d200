import json

import netCDF4
import numpy as np
import pytest
import xarray as xr

import factory
from tests.support import CONF, PRODUCTS, day, manifest, real, record, unchecked


def assert_is_part(part_out, whole_out, first, last, pixels):
    for product in PRODUCTS:
        part, whole = record(part_out, product), record(whole_out, product)
        rows = np.isin(whole["location_id"], part["location_id"])
        days = (whole["time"] >= day(first)) & (whole["time"] <= day(last))
        assert part["sm"].shape == (pixels, day(last) - day(first) + 1)
        assert np.isfinite(part["sm"]).any()
        for name in (name for name, values in part.items() if values.ndim == 2):
            np.testing.assert_equal(part[name], whole[name][rows][:, days], err_msg=name)


@pytest.mark.parametrize("threshold", ["null", "0.3"])
def test_a_part_has_exactly_the_values_of_the_whole(build_tiny, tmp_path, threshold):
    whole = build_tiny(f"merging.vod_threshold={threshold}", out=tmp_path / "whole")
    part = build_tiny(
        f"merging.vod_threshold={threshold}",
        "start=2007-02-01",
        "end=2007-02-20",
        "region=[-7.5,40,-6.5,41]",
    )
    assert_is_part(part, whole, "2007-02-01", "2007-02-20", pixels=4)
    assert manifest(part)["statistics"] == manifest(whole)["statistics"]
    assert len(list(part.glob("COMBINED/*/*.nc"))) == 2


def test_a_part_of_hawaii_has_the_values_of_the_whole(hawaii_weighted, tmp_path):
    with unchecked():
        part = factory.build(
            *("recipe=hawaii", f"data={real('hawaii')}", f"out={tmp_path}", "workers=1"),
            *("start=2018-03-01", "end=2018-03-09", "region=[-155.75,19.25,-155.25,19.75]"),
        )
    assert_is_part(part, hawaii_weighted, "2018-03-01", "2018-03-09", pixels=4)


@pytest.mark.parametrize("method", ["mean_std", "regression", "min_max", "polynomial_cdf"])
def test_each_scaling_method_runs_in_the_chain(tiny, tiny_copy, build_tiny, method):
    ours, by_cdf = (
        record(build_tiny(f"scaling.active.method={method}", checked=method == "polynomial_cdf"))[
            "sm"
        ],
        record(tiny)["sm"],
    )
    assert 0 < np.nanmean(abs(ours - by_cdf)) < 0.03


def test_the_declared_fallback_serves_a_domain_without_a_transition_zone(tiny_copy, build_tiny):
    out = build_tiny("merging.min_correlation=0.999", "merging.fallback_vod_threshold=0.4")
    assert manifest(out)["statistics"]["vod_threshold"]["value"] == 0.4
    vod, zone = (xr.load_dataset(out / f"maps/{name}.nc")[name] for name in ("vod", "zone"))
    assert ((zone == 1) == (vod < 0.4)).all()


def test_the_rainforest_is_flagged_in_every_product(tmp_path):
    common = ("recipe=tiny", "domain=[-70.5,-5.5,-70,-5]", f"out={tmp_path}", "workers=1")
    factory.build(*common, config_dir=CONF)
    assert all((record(tmp_path, product)["flag"] & 2 == 2).all() for product in PRODUCTS)
    assert all(np.isnan(record(tmp_path, product)["sm"]).all() for product in PRODUCTS)
    factory.build(*common, "masks.rainforest=false", config_dir=CONF)
    assert np.isfinite(record(tmp_path)["sm"]).any()


def test_a_domain_may_span_the_date_line(tmp_path):
    factory.build(
        "recipe=tiny",
        "domain=[179.5,67,-179.5,67.5]",
        "start=2007-06-01",
        f"out={tmp_path}",
        "workers=1",
        config_dir=CONF,
    )
    series = record(tmp_path)
    assert set(series["lon"]) == {179.625, 179.875, -179.875, -179.625}
    assert (series["flag"] != -9999).any(axis=1).all()


def test_a_damaged_swath_stops_the_build_and_leaves_the_last_one_whole(
    tiny_copy, data_copy, build_tiny
):
    swath = next(data_copy.glob("amsre/2007/*_D_*.nc"))
    swath.write_bytes(swath.read_bytes()[:-1] + b"\x07")
    with pytest.raises(factory.InputError, match=f"{swath.name}: its cksum checksum"):
        build_tiny(data=data_copy)
    assert json.loads((tiny_copy / "manifest.json").read_text())["recipe"] == "tiny"


def test_the_producer_comes_from_the_recipe(tiny_copy, build_tiny):
    out = build_tiny("producer.institution=Université d'Évora, <b>")
    with netCDF4.Dataset(next(out.glob("ACTIVE/*/*.nc"))) as file:
        assert file.institution == "Université d'Évora, <b>"

"""Records on other grids, and images of the domain alone."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import factory
from tests.support import CONF, manifest, real, record

IMAGES = "daily_files=[{from:2018-01-01,to:2018-01-02}]"


def image(out, product="COMBINED"):
    return xr.load_dataset(min(out.glob(f"{product}/*/*.nc")))


@pytest.mark.slow
def test_hawaii_at_a_tenth_of_a_degree_is_checked_validated_explained_and_released(
    hawaii_weighted, tmp_path
):
    request = "recipe=hawaii", f"data={real('hawaii')}", f"out={tmp_path}/out", "grid.step=0.1"
    out = factory.build(*request, IMAGES)
    assert {p.name for p in (out / "timeseries/COMBINED").iterdir()} == {
        "0165.nc",
        "0166.nc",
        "grid.nc",
    }
    assert dict(image(out).sizes) == {"time": 1, "lat": 1800, "lon": 3600}
    assert image(out).geospatial_lat_resolution == "0.1 degree"
    assert any("not finer footprints" in w and "36.1 km" in w for w in manifest(out)["warnings"])
    fine, coarse = record(out, "ACTIVE"), record(hawaii_weighted, "ACTIVE")
    assert fine["lat"].size / coarse["lat"].size == pytest.approx(6.25, rel=0.1)
    assert np.nanmean(fine["sm"]) == pytest.approx(np.nanmean(coarse["sm"]), rel=0.1)
    text = factory.explain(out, "lat=19.62", "lon=-155.41", "date=2017-06-02")
    assert "latitude 19.65, longitude -155.45" in text and "exactly this" in text
    scored = (
        "validation.evaluate=COMBINED",
        "validation.references=ismn",
        "validation.seasons=[all]",
    )
    table = pd.read_csv(factory.validate(*request, *scored) / "metrics.csv")
    assert table[table.metric == "pearson_r"].value.count() >= 5
    assert factory.verify(factory.seal(out, f"to={tmp_path}")) == {}
    assert "COMBINED is on another grid" in factory.diff(hawaii_weighted, out, f"out={tmp_path}")


def test_an_image_of_the_domain_is_a_cut_of_the_global_one(tiny, tiny_copy, build_tiny):
    out = build_tiny("grid.extent=domain", checked=True)
    cut, whole = image(out), image(tiny)
    assert (cut.lat.values.tolist(), cut.lon.size) == ([40.125, 39.875], 8)
    xr.testing.assert_equal(cut, whole.sel(lat=cut.lat, lon=cut.lon))
    assert (cut.geospatial_lon_min, cut.geospatial_lat_max) == (-8.5, 40.25)
    assert xr.load_dataset(out / "maps/vod.nc").vod.notnull().values.shape == (2, 8)
    assert "exactly this" in factory.explain(out, "lat=39.9", "lon=-7.1", "date=2007-02-01")


@pytest.mark.parametrize(
    ("step", "lon"),
    [
        (0.5, [179.75, 180.25]),
        pytest.param(0.125, np.arange(8) / 8 + 179.5625, marks=pytest.mark.slow),
    ],
)
def test_a_domain_over_the_date_line_has_rising_longitudes(tmp_path, step, lon):
    grid = f"grid.step={step}", "grid.extent=domain", "domain=[179.5,67,-179.5,67.5]"
    days = "start=2007-06-01", "daily_files=[{from:2007-06-01,to:2007-06-02}]"
    factory.build("recipe=tiny", *grid, *days, f"out={tmp_path}/out", "workers=1", config_dir=CONF)
    assert image(tmp_path / "out").lon.values.tolist() == list(lon)
    loose = min(tmp_path.glob("out/COMBINED/*/*.nc"))
    assert factory.check(loose.rename(tmp_path / loose.name)).statuses["SPEC.grid"] == "pass"


@pytest.mark.parametrize("step", [0.3, 0, 10])
def test_a_step_that_does_not_divide_the_cell_is_refused(step):
    with pytest.raises(factory.RecipeError, match=r"grid\.step"):
        factory.plan(f"grid.step={step}")

"""Change detection: on a simulated truth, and on real backscatter."""

import shutil

import netCDF4
import numpy as np
import pytest
import xarray as xr

import factory
from benchmarks.backscatter import ESD, triplets
from factory.methods.neighbours import geodesic_km
from factory.methods.retrieval import calibration
from tests.support import pearson, real, smfactory

H119 = "hawaii/ASCAT/ASCAT_H119/data/0165.nc"


def retrieved(folder, source, *overrides, name="out.nc"):
    if isinstance(source, xr.Dataset):
        source.to_netcdf(source := folder / f"for_{name}")
    return xr.load_dataset(
        factory.retrieve(source, f"out={folder / name}", *overrides), decode_times=False
    )


@pytest.fixture(scope="module")
def warm(tmp_path_factory):
    folder, (given, truth) = tmp_path_factory.mktemp("warm"), triplets(6, 8)
    return folder, given, truth, retrieved(folder, given, "retrieval=warp")


def test_the_truth_is_recovered_with_the_stated_noise(warm, report):
    _, _, truth, found = warm
    ordered, extremes = np.sort(truth), truth.shape[1] // 40
    dry, wet = (
        ordered[:, :extremes].mean(1, keepdims=True),
        ordered[:, -extremes:].mean(1, keepdims=True),
    )
    truth = (100 * (truth - dry) / (wet - dry)).ravel()  # the method's own 0 and 100
    inside = (truth > 5) & (truth < 95)
    error = (found["sm"].values - truth)[inside]
    ratio = np.sqrt(np.mean(error**2) / np.mean(found["sm_uncertainty"].values[inside] ** 2))
    report(f"warp: RMS error {np.sqrt(np.mean(error**2)):.2f} points, {ratio:.2f} times the stated")
    assert 0.8 < ratio < 1.25 and pearson(found["sm"].values, truth) > 0.98
    np.testing.assert_allclose(found["esd"], ESD, rtol=0.05)
    # The pooled azimuth fit alone moves one location's curvature by about 3e-4.
    assert found["curvature"].mean() == pytest.approx(0.002, abs=3e-4)
    np.testing.assert_allclose(np.ptp(found["slope"].values, axis=1), 0.06, atol=0.01)


def test_the_monte_carlo_noise_is_that_of_perturbing_every_beam():
    rng, how = np.random.default_rng(0), calibration.Settings(25, 40, 0.025, 21, 400, 0, 50, -10, 5)
    across, day = rng.random(1500), rng.integers(0, 366, 1500)
    x = np.array([30 * across - 6, 28 * across - 15, 30 * across - 6])
    fits = [calibration._slopes(rng.normal(0, ESD, x.shape), x, day, ESD, how) for _ in range(60)]
    for name in ("slope", "curvature"):
        spread = np.std([fit[name] for fit in fits], axis=0, ddof=1).mean()
        assert spread == pytest.approx(fits[0][f"{name}_noise"].mean(), rel=0.08)


def test_frost_is_found_and_impossible_inputs_are_flagged(tmp_path):
    given, _ = triplets(2, 8, latitude=52)
    given["backscatter_mid"][:3] = [np.nan, 500, -300]
    given["incidence_angle_aft"][3] = 95
    found, kelvin = retrieved(tmp_path, given, "retrieval=warp"), given["temperature"].values
    assert (found["flag"].values[:4] & 32 == 32).all()
    assert np.array_equal(np.isfinite(found["sm"]), found["flag"] == 0)
    frozen = found["flag"].values & 1 == 1
    assert frozen[kelvin < 273.15].mean() > 0.95 and frozen[kelvin > 273.15].mean() < 0.02
    assert factory.check(tmp_path / "out.nc").statuses["SCIROCCO.3"] == "pass"


def test_the_wet_reference_is_raised_in_an_arid_climate(warm, tmp_path):
    found = retrieved(
        tmp_path,
        warm[1],
        "retrieval=warp",
        "retrieval.inputs.arid=1",
        "retrieval.arid_sensitivity_db=7",
    )
    np.testing.assert_allclose((found["wet"] - found["dry"]).min("day_of_year"), 7, atol=1e-4)
    assert (found["advisory"] & 4 == 4).all() and not (warm[3]["advisory"] & 4).any()


def test_the_orbit_processor_agrees_on_the_grid_and_weights_between_its_points(warm, tmp_path):
    folder, given, _, series = warm
    owner = np.repeat(np.arange(6), given["row_size"])
    swath = given.drop_dims("locations").assign(
        lat=("obs", given["lat"].values[owner]), lon=("obs", given["lon"].values[owner])
    )
    orbit = "retrieval=warp_orbit", f"retrieval.parameters={folder}/out.nc"
    alone = retrieved(
        tmp_path, swath, *orbit, "retrieval.radius_km=5", "retrieval.min_neighbours=1"
    )
    valid = np.isfinite(series["sm"].values)
    np.testing.assert_allclose(alone["sm"][valid], series["sm"][valid], atol=0.005)
    nodes = xr.Dataset(
        {"lat": ("n", [20.05, 25]), "lon": ("n", [10.2, 10]), "sigma40": ("n", [-9.0, -9])}
    )
    found = retrieved(
        tmp_path, nodes.assign(time=("n", [9, 9], {"units": "days since 2012-01-01"})), *orbit
    )
    km = geodesic_km(given["lat"].values, given["lon"].values, 20.05, 10.2)
    weights = (0.54 + 0.46 * np.cos(np.pi * km / 36)) * (km <= 36)
    dry, wet = (np.average(series[name][:, 9], weights=weights) for name in ("dry", "wet"))
    assert found["sm"][0] == pytest.approx(100 * (-9 - dry) / (wet - dry), abs=1e-3)
    assert found["flag"][1] == 64


@pytest.mark.parametrize(
    ("variable", "change", "check"),
    [
        ("sm", 0.02, "SCIROCCO.2"),
        ("surface_state", 1, "SCIROCCO.3"),
        ("slope", 0.3, "PARAMETERS.slope"),
        ("lon", None, "SCIROCCO.1"),
        ("flag", 1, "VALUES.flags"),
    ],
)
def test_each_integration_test_can_fail(warm, tmp_path, variable, change, check):
    path = shutil.copy(warm[0] / "out.nc", tmp_path)
    if variable == "sm":
        assert set(factory.check(path, f"out={tmp_path}").statuses.values()) == {"pass"}
        assert (tmp_path / "reports/conformance.html").read_text().count("<img") == 7
    with netCDF4.Dataset(path, "a") as file:
        file[variable][:] = file[variable][:] + change if change else file[variable][0]
    assert factory.check(path).statuses[check] == "fail"


def test_the_real_cell_follows_the_published_values(tmp_path, report):
    found = retrieved(tmp_path, real(H119), "retrieval=warp")
    with netCDF4.Dataset(real(H119)) as file:
        published, ends = file["sm"][:].filled(np.nan), np.cumsum(file["row_size"][:].compressed())
    pairs = zip(*(np.split(v, ends[:-1]) for v in (found["sm"].values, published)), strict=True)
    r = np.median([pearson(*pair) for pair in pairs])
    report(
        f"warp on H119: median R {r:.3f}, bias {np.nanmean(found['sm'] - published):+.1f} points"
    )
    assert r >= 0.98


def test_the_real_orbit_is_repeated_at_every_node(tmp_path, report):
    path = next(real("formats/ascat").glob("W_XX*.nc"))
    found = retrieved(tmp_path, path, "retrieval=warp_orbit")
    with netCDF4.Dataset(path) as file:
        file.set_auto_maskandscale(False)
        stored, flags = file["soil_moisture"][:], file["corr_flags"][:]
    difference = abs(found["sm"].values - stored / 100)[stored != 65535]
    report(f"warp_orbit: {difference.size:,} nodes differ by {difference.max():.5f} points at most")
    assert difference.size == found["sm"].count() == 14663 and difference.max() < 0.011
    assert np.array_equal(found["advisory"].values[stored != 65535] & 3, flags[stored != 65535] & 3)


def test_a_build_can_start_from_backscatter(tmp_path):
    out = factory.build(
        *("recipe=hawaii", f"data={real('hawaii')}", f"out={tmp_path / 'out'}", "workers=1"),
        *(
            "sensor@sensors.ascat=ascat_warp",
            "merging=classic",
            "resampling={method:nearest,passes:nearest}",
            "~products.passive",
            "~products.combined",
        ),
        *("region=[-155.5,19.5,-155.25,19.75]", "start=2018-12-01"),
    )
    alone = factory.retrieve(real(H119), "retrieval=warp", f"out={tmp_path / 'alone.nc'}")
    values = factory.extract(alone, "lat=19.625", "lon=-155.375")["sm"]
    built = factory.extract(out / "timeseries/ACTIVE", "lat=19.625", "lon=-155.375")["sm"]
    assert len(built) > 15 and np.isin(built.astype("f4"), values.astype("f4")).all()


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ([], "retrieval: this key is missing"),
        (["retrieval=wrap"], "Did you mean warp?"),
        (["retrieval=lprm"], "retrieval.inputs.tb_h.name"),
        (["retrieval=warp", "retrieval.extremes=2"], "retrieval.extremes"),
        (["retrieval=warp", "out=for_out.nc"], "no earlier result"),
        (["retrieval=warp_orbit", "retrieval.parameters=for_out.nc"], "holds no parameters"),
    ],
)
def test_a_wrong_request_is_told_its_remedy(warm, monkeypatch, overrides, words):
    monkeypatch.chdir(warm[0])
    with pytest.raises(factory.FactoryError) as caught:
        factory.retrieve("for_out.nc", "out=new.nc", *overrides)
    assert words in str(caught.value) and not (warm[0] / "new.nc").exists()


def test_the_command_says_what_it_used(warm, tmp_path):
    done = smfactory("retrieve", warm[0] / "for_out.nc", "retrieval=warp", f"out={tmp_path}/a b.nc")
    assert done.returncode == 0 and "Inputs used: sigma_fore" in done.stdout

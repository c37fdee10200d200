"""The soil model and its filter."""

import shutil

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import factory
from factory.io.read.opening import open_file
from factory.methods.retrieval import soil
from factory.workflow import retrieving
from tests.retrieval.test_warp import H119, retrieved
from tests.support import ismn_file, pearson, real

STATION = "ISMN/ISMN_TESTDATA_HAWAII/SCAN/SilverSword"
ROOTS, FILTER = soil.root_shares((10.739, 2.608)), soil.Filter(0.01, 0.05, 0.1)
MEDIUM = soil.Land(3.14, 1.1804, -2.3421, 1.16e-6, 0.439, 0.010, 0.346, 0.151, 0.8, ROOTS)
COARSE = soil.Land(3.83, 1.3774, 1.25, 6.94e-6, 0.403, 0.025, 0.242, 0.059, 0.2, ROOTS)


def test_the_worked_example():
    assert soil.hydraulics(0.3, MEDIUM) == pytest.approx((4.315e-10, 2.330e-8), rel=1e-3)
    top, response = soil.jacobian(np.full(4, 0.3), np.tile([0, 0, 1.0], (24, 1)), MEDIUM)
    assert top[-1] == pytest.approx(0.29975, abs=1e-5)
    assert response[-1] == pytest.approx([0.880, 0.099, 0], abs=1e-3)
    gain = soil.increment(response[-1:], np.array([0.05]), FILTER) / 0.05
    assert gain == pytest.approx([0.0341, 0.0038, 0], abs=1e-4)


def test_several_observations_give_the_matrix_formula():
    h, d = np.random.default_rng(0).random((4, 3)), np.array([0.05, -0.02, 0.5, np.nan])
    expected = 1e-4 * h[:2].T @ np.linalg.solve(1e-4 * h[:2] @ h[:2].T + 0.0025 * np.eye(2), d[:2])
    assert soil.increment(h, d, FILTER) == pytest.approx(expected)


@given(st.integers(0, 99), st.sampled_from([MEDIUM, COARSE]), st.sampled_from([0, 1e-3, 0.05]))
def test_water_is_conserved_and_stays_in_its_bounds(seed, land, storm):
    rng, steps = np.random.default_rng(seed), 48 * 30
    rain = rng.exponential(storm, steps) * (rng.random(steps) < 0.1)
    forcing = np.column_stack([rain, rng.uniform(0, 4e-4, steps), rng.choice([1, 1, 0.3], steps)])
    observed = np.where(rng.random(steps) < 0.03, rng.uniform(0.1, 0.4, steps), np.nan)
    daily, _, budget, _ = soil.run(
        rng.uniform(land.residual, land.saturation, 4), forcing, observed, land, FILTER
    )
    assert (daily[-1] - daily[0]) @ soil.THICKNESS == pytest.approx(
        budget @ [1, -1, -1, -1, 1], abs=1e-11
    )
    assert budget[soil.RAIN] == pytest.approx(rain.sum())
    assert land.residual - 1e-12 <= daily.min() and daily.max() <= land.saturation


def station(folder, name, time, **columns):
    pd.DataFrame({"time": time, "lat": 10, "lon": 20, **columns}).to_csv(folder / name, index=False)
    return folder / name


def test_assimilation_beats_the_open_loop_under_wrong_rain(tmp_path, report):
    rng, days = np.random.default_rng(1), pd.date_range("2001-01-01", periods=2000)
    rain = (rng.random(2000) < 0.3) * rng.exponential(8, 2000)
    fixed = "retrieval=rootzone", "retrieval.members=0"
    truth = retrieved(tmp_path, station(tmp_path, "true.csv", days, rain=rain), *fixed)
    wrong = station(
        tmp_path, "wrong.csv", days, rain=rain * np.exp(0.6 * rng.normal(size=2000) - 0.18)
    )
    seen = station(
        tmp_path,
        "seen.csv",
        days,
        sm=(truth["swi1"].values[0] * 0.00439 + rng.normal(0, 0.03, 2000)).clip(0),
    )
    runs = [
        retrieved(tmp_path, wrong, *fixed, *more)
        for more in ([], [f"retrieval.observations={seen}"])
    ]
    for name in ("swi1", "sm"):
        before, after = (float(np.sqrt(((run[name] - truth[name]) ** 2).mean())) for run in runs)
        report(
            f"root zone twin, {name}: RMS error {before:.2f} points open, {after:.2f} assimilated"
        )
        assert after < before


def test_gaps_frost_and_impossible_rain(tmp_path):
    time = pd.date_range("2001-01-01", periods=24 * 20, freq="h")
    rain, kelvin = np.where(time.day == 5, -3, 0.2), np.where(time.day > 15, 260, 285)
    kept = time.day != 10
    found = retrieved(
        tmp_path,
        station(tmp_path, "a.csv", time[kept], rain=rain[kept], temperature=kelvin[kept]),
        "retrieval=rootzone",
    )
    assert found["sm"].count() == 21 and (found["sm"][0, 16:] == 0).all()
    assert {5, 10} <= set(np.flatnonzero(found["advisory"])) <= {4, 5, 9, 10, 20}
    assert (found["sm_uncertainty"][0, 1:15] > 0).all()


def test_an_innovation_is_the_observation_less_the_run_before_its_analysis():
    forcing, observed = np.tile([0, 0, 1.0], (48, 1)), np.full(48, np.nan)
    observed[23] = 0.35
    *_, innovations = soil.run(np.full(4, 0.3), forcing, observed, MEDIUM, FILTER)
    assert innovations[23] == pytest.approx(0.35 - 0.29975, abs=1e-5)  # the worked example
    assert np.isfinite(innovations).sum() == 1


def test_a_gap_in_the_rain_is_filled_by_its_season(tmp_path):
    days = pd.date_range("2001-01-01", "2003-12-31")
    rain = np.where(days.month <= 6, 5.0, 0.0)
    kept = ~((days.year == 2002) & days.month.isin([3, 4, 9, 10]))
    fixed = "retrieval=rootzone", "retrieval.members=0"
    whole = retrieved(tmp_path, station(tmp_path, "whole.csv", days, rain=rain), *fixed)
    holed = station(tmp_path, "holed.csv", days[kept], rain=rain[kept])
    filled, dry = (
        retrieved(tmp_path, holed, *fixed, *more) for more in ([], ["retrieval.missing_rain=zero"])
    )
    np.testing.assert_allclose(filled["sm"], whole["sm"], atol=1e-3)
    assert (whole["sm"] - dry["sm"]).max() > 20
    assert np.count_nonzero(filled["advisory"]) == np.count_nonzero(~kept)


@pytest.fixture
def download(tmp_path):
    """A station whose gauge outlasts its probes, with a thermometer at the half hours."""
    folder, hours = tmp_path / "N" / "S", pd.date_range("2001-01-01", periods=241, freq="h")
    folder.mkdir(parents=True)
    rain = pd.Series(np.arange(241) % 7 / 10, hours)
    cold = pd.Series(np.where(hours.day > 8, -10, 10), hours + pd.Timedelta("30min"))[:-1]
    ismn_file(folder, "p", 0.0, "Gauge-A", rain[:100])
    ismn_file(folder, "p", 0.0, "Gauge-B", rain[100:])
    ismn_file(folder, "ts", 0.05, "Old", cold)
    ismn_file(folder, "ts", 0.5, "Deep", cold * 0 + 10)
    ismn_file(folder, "sm", 0.05, "Old", rain[24:73:6] * 0 + 0.2)
    ismn_file(folder, "sm", 0.5, "Deep", rain[100:110] * 0 + 0.3)
    return folder, rain, cold


def test_a_station_is_one_run_with_its_weather_at_its_own_times(download, tmp_path):
    folder, rain, cold = download
    both = pd.DataFrame({"rain": rain, "temperature": cold + 273.15})
    table = station(tmp_path, "same.csv", both.index, **{k: both[k].to_numpy() for k in both})
    fixed = "retrieval=rootzone", "retrieval.members=0"
    expected = retrieved(tmp_path, table, *fixed)["sm"].values
    assert expected.shape == (1, 11) and (expected[0, 9:] == 0).all()
    archive = shutil.make_archive(tmp_path / "download", "zip", tmp_path, "N")
    for source in (folder.parent, archive, *folder.glob("*_Deep.stm"), *folder.glob("*-B.stm")):
        np.testing.assert_allclose(retrieved(tmp_path, source, *fixed)["sm"], expected, atol=1e-4)


def test_a_probe_has_the_rain_that_fell_between_its_readings(download):
    folder, rain, _ = download
    with open_file(next(folder.glob("*_sm_*Old.stm"))) as file:
        found = {key: file.variables[key].read(...) for key in ("sm", "rain", "temperature")}
    assert np.nansum(found["rain"]) == pytest.approx(rain[24:73].sum())
    assert [np.isfinite(values).sum() for values in found.values()] == [9, 49, 48]


def test_two_real_profiles_are_two_runs_and_two_graded_metres(tmp_path, report):
    given = "retrieval=rootzone", "retrieval.members=0", f"retrieval.observations={real(H119)}"
    written = retrieving.retrieve(real("profiles"), [*given, f"out={tmp_path}/rootzone.nc"], None)
    said = "\n".join(written.summary())
    assert "2,924 values of 2,924" in said and "Inputs used: rain, 3,684 observations" in said
    assert "Rain is missing on 328 days" in said and "The innovations have an RMS" in said
    folder = factory.validate(
        *("recipe=hawaii", f"data={tmp_path}", f"out={tmp_path}", "workers=1"),
        *("validation=h14_root_zone", "validation.evaluate=rootzone", "validation.seasons=[all]"),
        f"validation.datasets.ismn.files='{real('profiles')}/**/*_sm_*.stm'",
    )
    table = pd.read_csv(folder / "metrics.csv").query("series == 'raw' and metric == 'pearson_r'")
    assert table["location"].tolist() == ["SCAN/WaimeaPlain", "SCAN/Kukuihaele"]
    days, layers = pd.date_range("2015-01-01", "2019-01-01"), written.result.variables["sm"][1]
    for row, ours in zip(table.itertuples(), layers[::-1], strict=True):
        depths = {}
        for file in real("profiles", row.location).glob("*_sm_*"):
            lines = pd.read_csv(file, sep=r"\s+", header=None, skiprows=1)
            good = lines[lines[3] == "G"]
            own = pd.Series(good[2].to_numpy(), pd.to_datetime(good[0] + " " + good[1]))
            depths.setdefault(float(file.name.split("_")[4]), []).append(own)
        profile = pd.DataFrame({depth: pd.concat(depths[depth]) for depth in sorted(depths)})
        metre = (profile @ [7.62, 12.7, 20.32, 35.56, 25.8]).dropna().sort_index()
        metre = metre.reindex(days, method="nearest", tolerance="1h")
        assert row.n == metre.count() > 1000
        assert row.value == pytest.approx(pearson(ours, metre.to_numpy()), abs=1e-3)
        report(f"root zone at {row.location}, top metre: R {row.value:.2f} on {row.n} days")


def test_a_real_station_is_graded_by_the_h14_protocol(tmp_path, report):
    scores = {}
    for name, more in (
        ("open loop", []),
        ("assimilation", [f"retrieval.observations={real(H119)}"]),
    ):
        found = retrieved(
            tmp_path, real("hawaii", STATION), "retrieval=rootzone", "retrieval.members=0", *more
        )
        folder = factory.validate(
            *(
                "recipe=hawaii",
                f"data={real('hawaii')}",
                f"out={tmp_path}",
                "validation=h14",
                "workers=1",
            ),
            "validation.evaluate=rootzone",
            f"validation.datasets.ismn.files='{STATION}/*_sm_*.stm'",
            f"validation.datasets.rootzone={{files:'{tmp_path}/out.nc',radius_km:0.1}}",
        )
        table = pd.read_csv(folder / "metrics.csv").query(
            "series == 'raw' and season == 'all' and status == 'ok'"
        )
        scores[name] = table.groupby("metric")["value"].mean()[["pearson_r", "rmsd_volumetric"]]
        report(f"root zone at Silver Sword, {name}: R and RMSD {scores[name].round(3).tolist()}")
    assert found["sm"].count() == found["time"].size == 731  # the gauge's days; the probe has 343
    assert pearson(found["swi1"].values, found["swi2"].values) > 0.5
    assert not scores["open loop"].equals(scores["assimilation"])

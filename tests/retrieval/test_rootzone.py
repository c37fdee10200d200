"""The soil model and its filter."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import factory
from factory.methods.retrieval import soil
from tests.retrieval.test_warp import H119, retrieved
from tests.support import pearson, real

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
    daily, _, budget = soil.run(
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
    assert found["sm"].count() == found["time"].size == 343  # the days that the probe reports
    assert pearson(found["swi1"].values, found["swi2"].values) > 0.5
    assert not scores["open loop"].equals(scores["assimilation"])

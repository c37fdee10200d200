import numpy as np
import pytest

from factory.core.series import source_code
from tests.io.inputs import DAYS, TIME, resample, sensor, write

nan = np.nan
LAT, LON = 10.125, 0.125


def observed(tmp_path, declared, sm=(10, 20, 30, 40), time=DAYS, **others):
    """Four observations of one place, in percent."""
    variables = {name: v if isinstance(v, tuple) else (v,) for name, v in others.items()}
    variables = {name: ("n time", [v[0]], *v[1:]) for name, v in variables.items()}
    place = {
        "lat": ("n", [LAT]),
        "lon": ("n", [LON]),
        "time": ("time", np.array(time, float), TIME),
    }
    write(
        tmp_path / "0.nc",
        **place,
        sm=("n time", [np.array(sm, float)], {"units": "%"}),
        **variables,
    )
    return resample(tmp_path, sensor("orthogonal", **declared), LAT, LON)


def test_one_overpass_direction_is_kept_and_recorded(tmp_path):
    declared = {
        "variables": {"way": {"name": "way"}},
        "overpass": {"variable": "way", "ascending": "A", "descending": "D"},
        "keep": {"overpass": "descending"},
    }
    result = observed(tmp_path, declared, way=np.array(list("ADAD"), "S1"))
    np.testing.assert_allclose(result.series.sm[0], [nan, 0.2, nan, 0.4])
    assert source_code(result.series.source_bits, "mode")[0].tolist() == [0, 2, 0, 2]
    assert result.counts.dropped == {"other than descending passes": 2}


def test_night_runs_from_18_to_6_local_solar_time(tmp_path):
    time = np.array(DAYS) + np.array([5.9, 6.1, -6.1, -5.9]) / 24
    result = observed(tmp_path, {"keep": {"overpass": "night"}}, time=time)
    np.testing.assert_allclose(result.series.sm[0], [0.1, nan, nan, 0.4])


def test_frozen_soil_is_flagged_in_the_declared_units_even_without_a_value(tmp_path):
    declared = {
        "variables": {"t": {"name": "t", "units": "K"}},
        "flag": {"frozen": {"variable": "t", "below": 273.15}},
    }
    result = observed(
        tmp_path, declared, (10, 20, nan, 40), t=([-0.1, 0, -5, nan], {"units": "degC"})
    )
    np.testing.assert_allclose(result.series.sm[0], [nan, 0.2, nan, 0.4])
    assert result.series.flag[0].tolist() == [1, 0, 1, 0]


def test_zero_and_more_than_100_percent_are_flagged(tmp_path):
    result = observed(tmp_path, {"valid_range": {"above": 0, "at_most": 1}}, (0, 1, 100, 101))
    assert result.series.flag[0].tolist() == [8, 0, 0, 8]
    assert (result.counts.kept, result.counts.dropped) == (2, {"out of range": 2})


def test_bits_select_observations(tmp_path):
    declared = {
        "variables": {"q": {"name": "q"}},
        "keep": {"where": {"variable": "q", "no_bits": 5}},
    }
    result = observed(tmp_path, declared, q=[0, 1, 2, 4])
    np.testing.assert_allclose(result.series.sm[0], [0.1, nan, 0.3, nan])


def test_an_observation_without_a_time_is_dropped_and_counted(tmp_path):
    result = observed(tmp_path, {}, time=[DAYS[0], nan, 9.969209968386869e36, DAYS[3]])
    assert (result.counts.kept, result.counts.dropped) == (2, {"no time": 2})


def test_a_monthly_interference_map_switches_the_band(tmp_path):
    counts = np.zeros((12, 2, 1))
    counts[6, 1] = 4  # July, in the pixel itself
    axes = {"lat": ("lat", [LAT - 0.25, LAT]), "lon": ("lon", [LON])}
    write(tmp_path / "maps/rfi.nc", **axes, rfi=("month lat lon", counts))
    declared = {
        "variables": {
            "x": {"name": "x"},
            "rfi": {"name": "rfi", "file": "maps/rfi.nc", "by": "month"},
        },
        "fallback": [{"when": {"variable": "rfi", "above": 0}, "band": "X", "use": {"sm": "x"}}],
    }
    time = [17012, 17013, 17014, 17015]  # 30 July to 2 August 2016
    observed(tmp_path, declared, time=time, x=([0.5] * 4, {"units": "m3 m-3"}))
    series = resample(
        tmp_path, sensor("orthogonal", **declared), LAT, LON, range(17012, 17016)
    ).series
    np.testing.assert_allclose(series.sm[0], [0.5, 0.5, 0.3, 0.4])
    assert source_code(series.source_bits, "band")[0].tolist() == [64, 64, 16, 16]


def test_a_valid_range_that_hides_most_values_is_warned_of_and_can_be_ignored(tmp_path):
    packed = (
        np.array([1, 2000, 3000, 4000], "i2"),
        {"units": "1", "scale_factor": 1e-4, "valid_range": [0, 1]},
    )
    trusting = observed(tmp_path, {"variables": {"sm": {"name": "packed"}}}, packed=packed)
    assert "ignore: [valid_range]" in trusting.warnings[0]
    declared = {"variables": {"sm": {"name": "packed", "ignore": ["valid_range"]}}}
    np.testing.assert_allclose(
        observed(tmp_path, declared, packed=packed).series.sm[0], [1e-4, 0.2, 0.3, 0.4]
    )


@pytest.mark.parametrize(
    ("kind", "using", "expected"),
    [("saturation", "soil", 0.05), ("gravimetric", 1.3, 0.13), ("plant_available", 0.08, 0.18)],
)
def test_other_measures_become_volumetric(tmp_path, kind, using, expected):
    declared = {
        "variables": {"soil": {"name": "soil"}},
        "to_volumetric": {"from": kind, "using": using},
    }
    assert observed(tmp_path, declared, soil=[0.5] * 4).series.sm[0, 0] == pytest.approx(expected)

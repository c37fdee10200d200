"""Scores and their intervals, against pytesmo and SciPy."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytesmo import metrics
from pytesmo.time_series.anomaly import calc_anomaly
from scipy import signal, stats

from factory.core.observations import Observations
from factory.methods import anomalies
from factory.methods.effective_samples import p_value
from factory.methods.scores import Bootstrap, Ranked, score
from factory.methods.temporal_matching import order_by_point_and_time, temporal_collocation

NONE = Bootstrap(0, 10, 0.95, 0)


def scored(x, y, z=None, bootstrap=NONE):
    x, y, z = (None if v is None else np.atleast_2d(v).astype(np.float32) for v in (x, y, z))
    return score(Ranked.of(x), Ranked.of(y), z, np.isfinite(x + y), bootstrap)


def persistent(rng, shape, memory):
    noise = rng.normal(size=(shape[0], shape[1] + 200))
    return signal.lfilter([np.sqrt(1 - memory**2)], [1, -memory], noise)[:, 200:]


@given(st.integers(0, 99), st.integers(30, 400), st.sampled_from([2, 6]))
def test_pairwise_scores_equal_pytesmo_and_scipy(seed, size, decimals):
    rng = np.random.default_rng(seed)
    truth = rng.uniform(0.2, 0.4, size)
    x, y = ((truth + rng.normal(0, 0.04, size)).round(decimals).astype("f4") for _ in "xy")
    x[rng.random(size) < 0.3] = np.nan
    found = {name: values[0] for name, values in scored(x, y).values.items()}
    x, y = x[x == x].astype(float), y[x == x].astype(float)
    pearson, spearman = stats.pearsonr(x, y), stats.spearmanr(x, y)
    assert found == pytest.approx(
        {
            "bias": metrics.bias(x, y),
            "mae": metrics.aad(x, y),
            "mpe": 100 * np.mean((x - y) / y),
            "rmsd": metrics.rmsd(x, y),
            "ubrmsd": metrics.ubrmsd(x, y),
            "nrmsd_mean": metrics.rmsd(x, y) / y.mean(),
            "nrmsd_sd": metrics.rmsd(x, y) / y.std(ddof=1),
            "covariance": np.cov(x, y)[0, 1],
            "pearson_r": pearson.statistic,
            "r_squared": pearson.statistic**2,
            "spearman_r": spearman.statistic,
        },
        rel=1e-6,
    )
    r = np.array([found["pearson_r"], found["spearman_r"]])
    assert p_value(r, x.size) == pytest.approx([pearson.pvalue, spearman.pvalue], rel=1e-6)


def test_both_notations_of_triple_collocation_equal_pytesmo():
    rng = np.random.default_rng(1)
    truth = rng.normal(size=500)
    x, y, z = (
        (gain * (truth + rng.normal(0, sd, 500)) + 5).astype("f4").astype(float)
        for gain, sd in ((20, 0.5), (0.05, 0.3), (2, 0.7))
    )
    found = {name: values[0] for name, values in scored(x, y, z).values.items()}
    snr, error, beta = metrics.tcol_metrics(x, y, z, ref_ind=1)
    assert (found["tc_snr_db"], found["tc_third_snr_db"]) == pytest.approx(snr[::2], rel=1e-6)
    assert found["tc_error_scaled"] == pytest.approx(error[0], rel=1e-6)
    assert found["tc_error"] == pytest.approx(error[0] / beta[0], rel=1e-6)
    assert found["tc_sensitivity"] == pytest.approx(x.var(ddof=1) - found["tc_error"] ** 2)


def test_a_series_against_itself_and_a_constant():
    x = np.random.default_rng(0).uniform(0.3, 0.3001, 100)
    same, flat = scored(x, x).values, scored(x, np.full(100, 0.3)).values
    assert (same["rmsd"], same["ubrmsd"], same["pearson_r"]) == (0, 0, 1)
    assert np.isnan(flat["pearson_r"] + flat["spearman_r"]) and np.isfinite(flat["rmsd"])


@pytest.mark.parametrize("memory", [0, 0.9])
def test_intervals_cover_the_truth_whatever_the_autocorrelation(memory, report):
    rng = np.random.default_rng(2)
    truth = persistent(rng, (400, 1500), memory)
    x, y, z = (truth + 0.7 * persistent(rng, truth.shape, memory) for _ in "xyz")
    bounds = scored(x, y, z, Bootstrap(1000, 10, 0.95, 0)).bounds
    true = {"bias": 0, "ubrmsd": 0.7 * 2**0.5, "pearson_r": 1 / 1.49, "tc_error": 0.7}
    covered = {k: np.mean((bounds[k][0] <= v) & (v <= bounds[k][1])) for k, v in true.items()}
    report(
        f"95 % intervals at autocorrelation {memory} cover {[f'{v:.3f}' for v in covered.values()]}"
    )
    assert all(0.91 <= share <= 0.98 for share in covered.values())


def test_intervals_follow_the_seed_and_not_the_neighbours():
    x, y = np.random.default_rng(3).normal(size=(2, 40, 200))
    first, again, other = (
        scored(x[rows], y[rows], None, Bootstrap(200, 10, 0.95, seed)).bounds["bias"][:, -1]
        for rows, seed in ((slice(None), 0), (slice(39, None), 0), (slice(None), 1))
    )
    assert first == pytest.approx(again, rel=1e-12) and first != pytest.approx(other)


@given(st.integers(0, 99), st.sampled_from([0, 1 / 24, 0.5]))
def test_matching_in_time_equals_a_plain_search(seed, window):
    rng = np.random.default_rng(seed)
    row, time = rng.integers(0, 3, 80), rng.integers(0, 200, 80) / 24
    values = np.where(rng.random(80) < 0.2, np.nan, rng.random(80)).astype("f4")
    wanted = np.sort(rng.integers(0, 200, (4, 30))) / 24
    observations = Observations({"point": row, "time": time, "sm": values})
    found = temporal_collocation(
        observations.take(order_by_point_and_time(row, time)), "sm", wanted, window
    )
    for (r, n), when in np.ndenumerate(wanted):
        near = [i for i in range(80) if row[i] == r and abs(time[i] - when) <= window + 1e-9]
        near = [i for i in near if np.isfinite(values[i])]
        best = min(near, key=lambda i: (round(abs(time[i] - when), 6), time[i], i), default=None)
        np.testing.assert_equal(found[r, n], np.nan if best is None else values[best])


def test_moving_anomalies_equal_pytesmo_and_the_h14_definition():
    rng = np.random.default_rng(4)
    time = np.sort(rng.choice(500, 120, replace=False)).astype(float)
    values = rng.random(120).astype("f4")
    plain, standard = (
        anomalies.moving_anomaly(values[None], time[None], 35, 5, s)[0] for s in (False, True)
    )
    theirs = calc_anomaly(pd.Series(values.astype(float), pd.to_datetime(time, unit="D")), 35)
    windows = [values[abs(time - day) <= 17].astype(float) for day in time]
    enough = np.array([window.size >= 5 for window in windows])
    assert np.array_equal(np.isfinite(plain), enough) and not enough.all()
    np.testing.assert_allclose(plain[enough], theirs.to_numpy()[enough], atol=1e-6)
    spread = [window.std(ddof=1) for window in windows if window.size >= 5]
    np.testing.assert_allclose(standard[enough], plain[enough] / spread, atol=1e-5)

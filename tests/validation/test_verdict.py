"""What the report claims, on stations and satellites whose errors are known."""

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy import signal, stats

import factory
from factory.validation.report.verdict import Assessment
from factory.workflow import validating

DAYS = pd.date_range("2017-01-01", periods=400)
SITES = 7
# Each data set's kind and noise. The truth has a standard deviation of 0.05.
SOURCES = {
    "probe": ("station", 0.005),
    "sat": ("passive", 0.03),
    "twin": ("passive", 0.03),
    "noisy": ("passive", 0.06),
    "land": ("model", 0.02),
}


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    """Seven sites, the first with two probes. `noisy` passes twice on every other day."""
    folder, rng = tmp_path_factory.mktemp("sites"), np.random.default_rng(0)
    (folder / "sensor").mkdir()
    truth = 0.4 + 0.05 * signal.lfilter([0.6], [1, -0.8], rng.normal(size=(SITES, DAYS.size)))
    tables = {}
    for name, (kind, noise) in SOURCES.items():
        places = [(f"S{site}", site, 16.1 + site, "0h") for site in range(SITES)]
        if name == "probe":
            places.append(("S0b", 0, 16.102, "0h"))
        if name == "noisy":
            places = [(*place[:3], shift) for place in places for shift in ("-2h", "5h")]
        tables[name] = pd.concat(
            pd.DataFrame({"time": DAYS + pd.Timedelta(shift), "station": label, "lat": lat})
            .assign(lon=-157.1, sm=(truth[site] + rng.normal(0, noise, DAYS.size)).round(5))
            .iloc[:: 2 if name == "noisy" else 1]
            for label, site, lat, shift in places
        )
        tables[name].to_csv(folder / f"{name}.csv", index=False)
        declaration = {"name": name, "kind": kind, "band": "MODEL"}
        declaration["source"] = {"layout": "stations", "files": f"{name}.csv"}
        declaration["variables"] = {"sm": {"name": "sm", "units": "m3 m-3"}}
        (folder / "sensor" / f"{name}.yaml").write_text(yaml.safe_dump(declaration))
    return folder, tables


@pytest.fixture
def judge(world, tmp_path, monkeypatch):
    monkeypatch.setattr("factory.validation.report.documents._page", lambda *_: b"")
    monkeypatch.setattr("factory.validation.report.files.netcdf", lambda *_: b"")

    def verdict(*changes):
        usual = (
            *("evaluate=[sat,twin,noisy]", "references=probe", "model=land", "seasons=[all]"),
            "intervals.resamples=100",
            "requirements.pearson_r={threshold:0.5,target:0.65,optimal:0.95}",
            "requirements.tc_snr_db={threshold:0,target:3,optimal:9}",
        )
        fixed = "recipe=hawaii", f"data={world[0]}", f"out={tmp_path}", "validation=standard"
        texts = [*fixed, "workers=1", *(f"validation.{text}" for text in (*usual, *changes))]
        (request,) = validating.requests(texts, world[0])
        return Assessment(validating.validate(request).summary)

    return verdict


def read(folder, name):
    return pd.read_csv(folder / "reports/validation" / name)


def test_two_probes_are_one_site_and_the_interval_is_that_of_the_sites(judge, tmp_path):
    verdict = judge()
    rows = read(tmp_path, "metrics.csv").query(
        "dataset == 'sat' and series == 'raw' and metric == 'pearson_r'"
    )
    first, sites = verdict.grades[0], rows["value"].groupby(rows["location"].str[:2]).mean()
    assert (len(rows), rows["site"].nunique(), first.estimate.sites) == (8, 7, 7)
    found = first.estimate.value, first.estimate.lower, first.estimate.upper
    assert found == pytest.approx((sites.median(), sites.min(), sites.max()))
    assert (first.grade, first.doubt) == ("target", "")
    assert verdict.headline == "sat meets 2 requirements and misses 0."

    near = judge(f"requirements.pearson_r={{threshold:{sites.median() + 1e-4},target:0.94}}")
    assert near.grades[0].doubt == "the interval runs from not met to threshold"
    assert near.headline.endswith(
        "meets 1 requirement and misses 0. The data cannot decide 1 more."
    )


def test_too_few_sites_give_no_grade(judge):
    verdict = judge("min_sites=8")
    assert {own.withheld for own in verdict.grades} == {"under 8 sites"}
    assert verdict.headline == "sat cannot be graded."


def test_common_days_tell_the_better_from_the_equal(world, judge, tmp_path):
    verdict = judge("requirements.ubrmsd={threshold:0.1,target:0.06,optimal:0.04}")
    outcomes = {(own.rival, own.outcome) for own in verdict.duels}
    assert outcomes == {("noisy", "better"), ("twin", "cannot tell")}
    said = "On common days its R is better than noisy; it cannot be told from twin."
    assert next(verdict.sentences()).endswith(said)
    probe, sat, noisy = (
        world[1][name].query("station == 'S3' and time.dt.hour != 5")["sm"]
        for name in ("probe", "sat", "noisy")
    )
    (row,) = (
        read(tmp_path, "common_days.csv")
        .query("location == 'S3' and rival == 'noisy' and series == 'raw'")
        .query("metric == 'pearson_r'")
        .itertuples()
    )
    expected = sat[::2].corr(probe), noisy.corr(probe)
    assert (row.value, row.rival_value) == pytest.approx(expected, abs=1e-6)
    assert row.n == 200 and 0 < row.lower < row.difference < row.upper
    assert judge("evaluate=[noisy,sat]").duels[0].outcome == "worse"


def test_a_declared_dependence_is_marked_and_kept_out(judge):
    verdict = judge("references=[land,probe]", "datasets.sat.depends_on=[land]")
    own = [grade for grade in verdict.grades if grade.pair.dataset == "sat"]
    assert {(grade.pair.reference, grade.key.metric): grade.withheld for grade in own} == {
        ("land", "pearson_r"): "not independent of land",
        ("probe", "pearson_r"): "",
        ("probe", "tc_snr_db"): "not independent of land",
    }
    assert {duel.pair.reference for duel in verdict.duels if duel.is_independent} == {"probe"}
    assert verdict.headline == "sat meets 1 requirement and misses 0."
    with pytest.raises(factory.RecipeError, match=r"sat.depends_on: there is no data set lnad"):
        judge("datasets.sat.depends_on=[lnad]")


def test_p_values_use_the_effective_size_and_n_stays_the_count(judge, tmp_path):
    judge("evaluate=noisy")
    rows = read(tmp_path, "metrics.csv").query("location == 'S3' and series == 'raw'")
    rows = rows.set_index("metric")
    r, size = rows["value"][["pearson_r", "effective_n"]]
    assert rows["n"]["pearson_r"] == 400 > size
    t = r * np.sqrt((size - 2) / (1 - r**2))
    assert rows["value"]["pearson_p"] == pytest.approx(2 * stats.t.sf(t, size - 2), rel=1e-4, abs=0)

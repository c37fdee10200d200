"""Validation of the two builds, and of other people's records."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest

import factory
from factory.conformance.files.cf import run_cfchecker
from factory.conformance.files.header import read_header
from factory.methods.neighbours import geodesic_km
from factory.validation.report.verdict import Assessment
from factory.workflow import validating
from tests.support import real, record

MAIN = "series == 'raw' and season == 'all'"
QUICK = "validation.series=[raw]", "validation.seasons=[all]", "workers=1"


@pytest.fixture(scope="module")
def reports(hawaii_weighted, tmp_path_factory):
    out = tmp_path_factory.mktemp("validation")
    return factory.validate(
        "recipe=hawaii",
        f"data={real('hawaii')}",
        f"out={out}",
        f"validation.build={hawaii_weighted}",
        "validation.split_by_advisory=true",
    )


@pytest.fixture(scope="module")
def metrics(reports):
    return pd.read_csv(reports / "metrics.csv", low_memory=False)


def test_each_station_has_the_score_of_a_plain_reading(reports, metrics, hawaii_weighted):
    assert metrics.groupby(["dataset", "reference"]).ngroups == 15
    assert (
        metrics["value"][metrics["status"] == "ok"].notna().all()
        and metrics["status"].notna().all()
    )
    rows = metrics.query(
        f"{MAIN} and metric == 'pearson_r' and reference == 'ismn' and dataset == 'COMBINED'"
    )
    combined, expected = record(hawaii_weighted), []
    for path in real("hawaii/ISMN").rglob("*_sm_*.stm"):
        cells = pd.read_csv(path, sep=r"\s+", header=None)
        good = cells[cells[13] == "G"]
        station = pd.Series(good[12].to_numpy(), pd.to_datetime(good[0] + " " + good[1]))
        pixel = geodesic_km(combined["lat"], combined["lon"], *good[[7, 8]].iloc[0]).argmin()
        ours = pd.Series(combined["sm"][pixel], pd.to_datetime(combined["time"], unit="D"))
        nearest = station.reindex(ours.index)
        for hours in (1, -1):
            nearest = nearest.fillna(station.shift(hours, "h").reindex(ours.index))
        expected.append(ours.corr(nearest))
    assert sorted(rows["value"]) == pytest.approx(sorted(expected), abs=1e-6)
    assert ((rows["lower"] < rows["value"]) & (rows["value"] < rows["upper"])).all()


def test_the_record_is_not_graded_against_the_model_that_it_is_scaled_to(reports, metrics):
    table = metrics.query(f"{MAIN} and dataset == 'COMBINED'")
    related = (
        table.fillna({"not_independent_of": ""})
        .groupby(["reference", "metric"])["not_independent_of"]
        .first()
    )
    assert related["gldas", "pearson_r"] == related["ismn", "tc_snr_db"] == "gldas"
    assert related["ismn", "pearson_r"] == related["era5_land", "pearson_r"] == ""
    assert "COMBINED is not independent of gldas" in (reports / "validation.html").read_text()


def test_flagged_and_other_values_add_up_to_all(reports, metrics):
    chosen = f"{MAIN} and dataset == 'COMBINED' and reference == 'ismn' and metric == 'pearson_r'"
    whole = metrics.query(chosen).set_index("location")["n"]
    parts = pd.read_csv(reports / "advisory.csv").query(f"{chosen} and advisory == 'rain'")
    assert parts.groupby("location")["n"].sum().to_dict() == whole.to_dict()
    assert 0 < parts.query("flagged")["n"].sum() < whole.sum() / 4


def test_the_page_stands_alone_and_the_netcdf_is_cf(reports):
    page = (reports / "validation.html").read_text()
    assert re.findall("<h2.*?>(.*)</h2>", page)[:6] == [
        "Requirements",
        "On common days",
        "Maps",
        "Distributions",
        "Series",
        "Tables",
    ]
    assert all(link.startswith(("data:", "#")) for link in re.findall('(?:src|href)="(.*?)"', page))
    file = reports / "COMBINED.vs.ismn.nc"
    found = run_cfchecker(file, read_header(file))
    assert found.errors == found.warnings == []


def test_the_eight_scirocco_scenarios_are_one_sweep(tmp_path):
    """Hawaii has neither ESCAT nor ERA-Interim, so ASCAT and ERA5-Land stand in."""
    stand_ins = [
        f"validation.datasets.{name}={{sensor:{sensor},files:null}}"
        for name, sensor in (
            ("escat_nominal", "ascat"),
            ("escat_high", "ascat"),
            ("era_interim", "era5_land"),
        )
    ]
    sweep = (
        "validation=scirocco_global,scirocco_local",
        "validation.evaluate=escat_nominal,escat_high",
        "validation.model=gldas,era_interim",
    )
    fixed = "recipe=hawaii", f"data={real('hawaii')}", f"out={tmp_path}", "workers=1"
    runs = validating.requests([*fixed, *sweep, *stand_ins], None, swept=True)
    triplets = {(p.dataset, p.reference, p.third) for run in runs for p in run.study.pairs}
    assert len({run.folder for run in runs}) == len(triplets) == 8
    assert {
        ("escat_high", "era_interim", "cci_passive"),
        ("escat_nominal", "ismn", "gldas"),
    } < triplets
    matching = {
        name: (d.radius_km, d.window_days * 24) for name, d in runs[1].study.datasets.items()
    }
    assert (matching["era_interim"], matching["gldas"], matching["cci_passive"]) == (
        (80, 8),
        (35, 8),
        (35, 8),
    )
    summary = validating.validate(runs[0]).summary
    scores = pd.read_csv(runs[0].folder / "metrics.csv")
    snr = scores.query("metric == 'tc_snr_db' and status == 'ok'").groupby("site")["value"].mean()
    assert Assessment(summary).requirements().rows[1][-3:] == tuple(
        f"{(snr >= level).mean():.0%}" for level in (0, 3, 6)
    )


def test_the_layers_of_a_real_h14_image_are_weighted(tmp_path):
    shutil.copy(next(real("formats").rglob("H14_*.grib")), tmp_path / "H14_2014051500.grib")
    (tmp_path / "probe.csv").write_text("time,lat,lon,sm,quality\n2014-05-15,43.6,1.4,0.3,G\n")
    (request,) = validating.requests(
        [
            *(
                "recipe=cci_v1",
                f"data={tmp_path}",
                f"out={tmp_path}",
                "validation=h14_root_zone",
                "workers=1",
            ),
            "validation.datasets.h14.files='H14_{year}{month}{day}{hour}.grib'",
            "validation.datasets.ismn={sensor:probe,combine:null}",
            "~validation.masks",
        ],
        _probe(tmp_path),
    )
    (comparison,) = validating.validate(request).summary.comparisons
    assert comparison.outcome.example.x == pytest.approx(
        [np.dot([7, 21, 72], [0.693284, 0.657871, 0.731634])], rel=1e-5
    )


def _probe(folder):
    (folder / "conf/sensor").mkdir(parents=True)
    (folder / "conf/sensor/probe.yaml").write_text(
        "{name: probe, kind: station, band: MODEL, source: {layout: stations, files: probe.csv},"
        " variables: {sm: {name: sm, units: m3 m-3}, quality: {name: quality}}}"
    )
    return folder / "conf"


def test_the_stability_of_the_simulated_record(demo, tmp_path):
    where = f"out={tmp_path}", f"validation.build={demo}", f"cache={demo}/.cache"
    table = pd.read_csv(
        factory.validate(*where, *QUICK, "region=[-9,38.5,-8,39.5]") / "metrics.csv"
    )
    combined = table.query("dataset == 'COMBINED'")
    changes = set(combined.query("metric == 'break_mean_p'")["season"])
    assert {"1987-09-01", "1998-01-01", "2002-07-01", "2007-01-01"} <= changes
    assert (combined.query("metric == 'trend_p' and status == 'ok'")["n"] >= 33).sum() > 10
    tested = combined.query("metric == 'break_variance_p' and season == '2007-01-01'")
    assert (tested["status"] == "ok").sum() > 10
    page = (tmp_path / "reports/validation/validation.html").read_text()
    assert "Which has the smaller error" in page
    drift = re.sub(r"(\s|<[^>]*>)+", " ", page.partition("Drift against gldas")[2])
    assert "COMBINED none: not independent" in drift  # it was scaled to that model

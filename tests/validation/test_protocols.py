"""Protocols on small tables, whose scores can be worked out plainly."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml
from scipy import signal

import factory
from tests.support import ismn_file, smfactory

DAYS = pd.date_range("2017-01-01", periods=730)
HOSTILE = '=cmd|<script>alert("$x^$")</script>'
PLACES = {"A": (19.6, -155.4), "B": (19.7, -155.3), HOSTILE: (19.9, -155.6), "Far": (22, -159)}


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    """Four stations; a satellite and a model at all but the last."""
    folder, rng = tmp_path_factory.mktemp("world"), np.random.default_rng(0)
    (folder / "sensor").mkdir()
    gauge = (rng.random(730) < 0.3) * rng.exponential(8, 730)
    truth = 0.15 + 0.004 * signal.lfilter([1], [1, -0.85], gauge)
    tables = {}
    for name, kind, noise in (
        ("probe", "station", 0.01),
        ("sat", "passive", 0.02),
        ("land", "model", 0.015),
    ):
        rows = [
            pd.DataFrame({"time": DAYS, "station": station, "lat": lat, "lon": lon}).assign(
                sm=(truth + rng.normal(0.03 * (name == "sat"), noise, 730)).round(4),
                rain=gauge * (1 if name == "probe" else np.exp(0.6 * rng.normal(size=730) - 0.18)),
                temperature=np.where(DAYS.month == 1, 270, 290),
            )
            for station, (lat, lon) in list(PLACES.items())[: 4 if name == "probe" else 3]
        ]
        tables[name] = {row["station"][0]: row.set_index("time") for row in rows}
        pd.concat(rows).to_csv(folder / f"{name}.csv", index=False)
        variables = {key: {"name": key} for key in ("rain", "temperature")}
        declaration = {
            "name": name,
            "kind": kind,
            "band": "MODEL",
            "source": {"layout": "stations", "files": f"{name}.csv"},
            "variables": variables | {"sm": {"name": "sm", "units": "m3 m-3"}},
        }
        (folder / "sensor" / f"{name}.yaml").write_text(yaml.safe_dump(declaration))
    return folder, tables


def overrides(world, out, *changes, protocol="standard"):
    roles = ("evaluate=sat", "references=probe", "model=land", "intervals.resamples=50")
    fixed = (
        "recipe=hawaii",
        f"data={world[0]}",
        f"out={out}",
        "workers=1",
        f"validation={protocol}",
    )
    return [*fixed, *(f"validation.{text}" for text in (*roles, *changes))]


@pytest.fixture
def run(world, tmp_path, monkeypatch):
    monkeypatch.setattr("factory.validation.report.documents._page", lambda *_: b"")
    monkeypatch.setattr("factory.validation.report.files.netcdf", lambda *_: b"")

    def validate(*changes, **options):
        texts = overrides(world, tmp_path, *changes, **options)
        table = pd.read_csv(factory.validate(*texts, config_dir=world[0]) / "metrics.csv")
        return table.set_index(["series", "season", "metric", "location"]).sort_index()

    return validate


def pair(world, station="A"):
    return (world[1][name][station]["sm"] for name in ("sat", "probe"))


def test_seasons_anomalies_and_the_transfer_standard(world, run):
    table, (x, y) = run(), pair(world)
    value, summer = table["value"].xs("A", level="location"), DAYS.month.isin([6, 7, 8])
    assert value["raw", "JJA", "pearson_r"] == pytest.approx(x[summer].corr(y[summer]), abs=1e-6)
    moving = [v - v.rolling(35, center=True, min_periods=5).mean() for v in (x, y)]
    assert value["moving_anomaly", "all", "pearson_r"] == pytest.approx(
        moving[0].corr(moving[1]), abs=1e-6
    )
    day = (DAYS.day_of_year + (DAYS.month > 2)).to_numpy()
    near = abs((day - day[:, None] + 183) % 366 - 183) <= 15
    seasonal = [v - near @ v.to_numpy() / near.sum(axis=1) for v in (x, y)]
    assert value["climatology_anomaly", "all", "pearson_r"] == pytest.approx(
        seasonal[0].corr(seasonal[1]), abs=1e-6
    )
    assert value["raw", "all", "tc_error"] == pytest.approx(0.02, rel=0.1)
    assert value["raw", "all", "transfer_bias"] == pytest.approx((x - y).mean(), abs=1e-6)


def test_the_h14_protocol(world, run):
    table = run("masks.cold_soil.dataset=probe", protocol="h14").xs("A", level="location")
    x, y = (v[DAYS.month != 1] for v in pair(world))
    difference = (x - x.min()) / np.ptp(x) - (y - y.mean() + 1.64 * y.std()) / (3.28 * y.std())
    rmsd = np.sqrt((difference**2).mean())
    found = table.loc["raw", "all"]["value"][["bias", "ubrmsd", "rmsd", "rmsd_volumetric"]]
    assert list(found) == pytest.approx(
        [difference.mean(), difference.std(ddof=0), rmsd, rmsd * np.ptp(y)], abs=1e-6
    )


@pytest.mark.parametrize(
    ("changes", "metric", "station", "status"),
    [
        (["references=sat", "evaluate=probe"], "bias", "Far", "no_neighbour"),
        (["committed_area=[-155.5,19,-155.35,20]"], "bias", "B", "outside_area"),
        (["min_triplets=731"], "tc_snr_db", "A", "too_few"),
        (["datasets.land.sensor=probe"], "tc_third_snr_db", "A", "negative_variance"),
    ],
)
def test_a_location_without_a_score_says_why(run, changes, metric, station, status):
    assert run(*changes).loc["raw", "all", metric, station]["status"] == status


def test_only_a_significant_correlation_counts(run):
    status = run("significance=1e-100")["status"].xs(("raw", "bias", "A"), level=[0, 2, 3])
    assert (status["all"], status["DJF"]) == ("ok", "not_significant")


def test_the_stations_of_a_pixel_are_averaged(world, run):
    table = run("datasets.probe.combine=pixel", "evaluate=probe", "references=sat")
    mean, row = (
        sum(world[1]["probe"][s]["sm"] for s in "AB") / 2,
        table.loc["raw", "all", "bias", "A + B"],
    )
    nearest = world[1]["sat"]["A"]["sm"]
    assert tuple(row[["lat", "lon", "value"]]) == pytest.approx(
        (19.625, -155.375, (mean - nearest).mean()), abs=1e-6
    )


def test_the_r_metric_from_two_rain_series(run):
    table = run("r_metric={estimate:{dataset:land},gauge:{dataset:probe}}")
    assert table.loc["raw", "all", "r_metric_filter", "A"]["value"] > 0.3
    assert table.loc["climatology_anomaly", "all", "r_metric_smoother", "A"]["value"] > 0.3


def test_a_station_name_stays_text_everywhere(world, tmp_path):
    folder = factory.validate(
        *overrides(world, tmp_path, "committed_area=[-156,19.8,-155,20]"), config_dir=world[0]
    )
    assert f"'{HOSTILE}" in set(pd.read_csv(folder / "metrics.csv")["location"])
    page = (folder / "validation.html").read_text()
    assert "&lt;script&gt;" in page and "<script" not in page
    with xr.open_dataset(folder / "sat.vs.probe.nc") as file:
        assert HOSTILE in file["location"].values


def test_when_nothing_matches_the_filters_are_counted(world, tmp_path):
    masks = "masks={cold:{variable:temperature,below:280},warm:{variable:temperature,above:280}}"
    done = smfactory("validate", "-cd", world[0], *overrides(world, tmp_path, masks))
    lines = {" ".join(line.split()) for line in done.stdout.splitlines()}
    assert done.returncode == 1
    assert {
        "samples of sat masked: cold 186",
        "samples of sat masked: warm 2,004",
        "locations the masks leave nothing 3",
    } <= lines


def test_all_faults_of_a_protocol_come_at_once(world, tmp_path):
    changes = (
        "evaluate=[COMBINED,sta]",
        "references=era5",
        "masks.x={dataset:land,variable:snow,above:0}",
    )
    with pytest.raises(factory.RecipeError) as caught:
        factory.validate(*overrides(world, tmp_path / "out", *changes), config_dir=world[0])
    for words in ("holds no build", "Did you mean sat?", "datasets.era5.files", "no variable snow"):
        assert words in str(caught.value)
    assert not (tmp_path / "out").exists()


def test_a_profile_weights_each_depth_by_its_soil(world, run, tmp_path):
    _, y = pair(world)
    for depth, values in ((0.05, y), (0.25, y / 2), (0.75, y[10:] + 0.1), (1.5, y * 0)):
        ismn_file(tmp_path, "sm", depth, "P", values)
    settings = f"datasets.ismn={{files:'{tmp_path}/*.stm',depth_m:[0,1],combine:profile}}"
    rows = run("references=ismn", settings).loc["raw", "all", "bias"].set_index("status")
    profile = (0.15 * y + 0.35 * y / 2 + 0.5 * (y + 0.1))[10:]
    assert set(rows.index) == {"ok", "wrong_depth"}
    assert tuple(rows.loc["ok", ["value", "n"]]) == pytest.approx(
        ((next(pair(world)) - profile).mean(), 720), abs=1e-6
    )


@pytest.mark.parametrize("combine", ["depth", "profile"])
def test_a_probe_that_replaces_another_continues_its_depth(world, run, tmp_path, combine):
    x, y = pair(world)
    ismn_file(tmp_path, "sm", 0.1, "Old", y[:400])
    ismn_file(tmp_path, "sm", 0.1, "New", y[300:] + 0.02)
    ismn_file(tmp_path, "sm", 0.7, "Deep", y[10:] / 2)
    settings = f"datasets.ismn={{files:'{tmp_path}/*.stm',depth_m:[0,1],combine:{combine}}}"
    rows = run("references=ismn", settings).loc["raw", "all", "bias"]
    top = y + np.repeat([0, 0.01, 0.02], [300, 100, 330])
    expected = {
        "depth": {"N/S/0.1-0.1m": top, "N/S/0.7-0.7m/Deep": y[10:] / 2},
        "profile": {"N/S": (0.4 * top + 0.6 * y / 2)[10:]},
    }[combine]
    assert set(rows.index) == set(expected)
    for name, series in expected.items():
        found = tuple(rows.loc[name, ["value", "n"]])
        assert found == pytest.approx(((x - series).mean(), series.size), abs=1e-6)


def test_shallow_probes_and_frequent_readings_do_not_stand_in_for_a_depth(world, run, tmp_path):
    _, y = pair(world)
    twice = pd.concat([y, y.shift(freq="10min")]).sort_index()
    ismn_file(tmp_path, "sm", 0.25, "P", twice)
    ismn_file(tmp_path, "sm", 0.75, "P", y[100:])
    for depth in (0.05, 0.2):
        ismn_file(tmp_path, "sm", depth, "P", y, station="Shallow", lat=19.61)
    settings = f"datasets.ismn={{files:'{tmp_path}/*.stm',depth_m:[0,1],combine:profile}}"
    rows = run("references=ismn", settings).loc["raw", "all", "bias"]
    assert rows["status"].to_dict() == {"N/S": "ok", "N/Shallow": "wrong_depth"}
    assert rows.loc["N/S", "n"] == 630

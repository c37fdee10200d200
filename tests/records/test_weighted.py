"""Merging by measured error, on the simulation where the truth is known."""

import json

import numpy as np
import pytest
import xarray as xr

import factory
from factory.cli.main import main
from factory.core.counts import DropCounts
from factory.engine import run
from factory.engine.executor import Executor, Runner
from factory.engine.inputs import find_inputs
from factory.engine.node import Node
from factory.engine.replay import Replay
from factory.io.cache import Cache
from factory.steps.chain import compile_recipe
from factory.steps.scaling import Rescale
from factory.workflow.finished import stored_recipe
from tests.engine.test_run import assert_is_part
from tests.records.test_demo import truth
from tests.support import CONF, PRODUCTS, manifest, record, unchecked


@pytest.fixture(scope="module")
def weighted(demo, tmp_path_factory):
    where = f"out={tmp_path_factory.mktemp('weighted')}", f"cache={demo}/.cache", "daily_files=[]"
    with unchecked():
        return factory.build("merging=weighted", *where, "product@products.v=active_volumetric")


@pytest.fixture(scope="module")
def combined(weighted):
    return record(weighted)


@pytest.fixture(scope="module")
def target(combined):
    """The truth with the record's mean and spread in each pixel."""
    known = truth(combined)
    seen = np.where(np.isfinite(combined["sm"]), known, np.nan)
    mean, spread = (
        (lambda v: np.nanmean(v, 1, keepdims=True)),
        (lambda v: np.nanstd(v, 1, keepdims=True)),
    )
    return (known - mean(seen)) / spread(seen) * spread(combined["sm"]) + mean(combined["sm"])


def errors_on_common_days(first, second, target):
    both = np.isfinite(first + second)
    return [np.sqrt(np.mean((values - target)[both] ** 2)) for values in (first, second)]


def test_68_percent_of_the_errors_of_each_mix_lie_within_the_uncertainty(combined, target, report):
    within, mix = abs(combined["sm"] - target) <= combined["sm_uncertainty"], combined["sensor"]
    shares = [within[mix == sensors].mean() for sensors in np.unique(mix[mix > 0])]
    report(
        f"demo, weighted: {min(shares):.1%} to {max(shares):.1%} of the errors of {len(shares)} "
        f"mixes of sensors lie within one sigma, and {within[mix > 0].mean():.1%} of all"
    )
    assert len(shares) > 10 and shares == pytest.approx([0.68] * len(shares), abs=0.06)


def test_it_beats_the_classic_record(demo, combined, target, report):
    ours, classic = errors_on_common_days(combined["sm"], record(demo)["sm"], target)
    report(f"demo: RMS error on common days is {ours:.4f} weighted and {classic:.4f} classic")
    assert ours < classic


def test_it_beats_every_input_that_it_can_merge_with_another(
    demo, weighted, combined, target, report
):
    recipe = stored_recipe(weighted).model_copy(update={"cache": f"{demo}/.cache"})
    plan = compile_recipe(recipe)
    fitted = run.fit(
        plan,
        find_inputs(recipe, plan.days_read),
        Runner(Executor(1), Cache(recipe.cache_folder), weighted),
    )
    replays = [
        Replay(
            fitted.plan,
            weighted,
            g.cell.pixels,
            lambda step, cell=g.cell: step.apply(cell.parts, cell.cache, DropCounts()),
        )
        for g in fitted.graphs
    ]
    days = range(int(combined["time"][0]), int(combined["time"][-1]) + 1)
    for key in ("smmr", "ssmi", "tmi", "amsre", "ers", "ascat"):
        alone = np.concatenate(
            [replay[f"scale.{key}_to_gldas"].values_on(days) for replay in replays]
        )
        ours, single = errors_on_common_days(combined["sm"], alone, target)
        report(f"demo: RMS error on common days is {ours:.4f} weighted and {single:.4f} {key}")
        # SMMR is alone in its period, so the record is SMMR.
        assert ours <= single if key == "smmr" else ours < single


@pytest.mark.parametrize("product", PRODUCTS)
def test_every_value_has_an_uncertainty_and_no_bit_of_the_model(weighted, hawaii_weighted, product):
    for series in (record(weighted, product), record(hawaii_weighted, product)):
        assert np.array_equal(series["sm_uncertainty"] > 0, np.isfinite(series["sm"]))
        assert not (series["sensor"] & 2048).any()


def test_the_measured_errors_follow_the_simulated_ones(weighted):
    stored = xr.load_dataset(weighted / "parameters/weights_combined/1249.nc").isel(month=0)
    vod = xr.load_dataset(weighted / "maps/vod.nc").vod.sel(lat=stored.lat, lon=stored.lon)
    order = stored.summary.partition("weights of ")[2].rstrip(".").split(", ")
    trend = {
        key: np.corrcoef(vod, stored.annual_snr_db[:, order.index(key)])[0, 1]
        for key in ("amsre", "ascat")
    }
    assert trend["amsre"] < -0.9 < 0.9 < trend["ascat"]
    assert (stored.verdict[:, order.index("smmr")] == 4).all()
    assert set(np.unique(stored.basis[:, order.index("smmr")])) <= {2, 3}


def test_frost_seen_by_one_sensor_masks_the_others(demo, weighted):
    classic, ours = record(demo, "ACTIVE"), record(weighted, "ACTIVE")
    assert (ours["flag"][classic["flag"] == 1] & 1 == 1).all()
    assert ((ours["flag"] == 1) & np.isfinite(classic["sm"])).sum() > 100


def test_volumetric_active_is_saturation_times_porosity(weighted):
    active = record(weighted, "ACTIVE")
    at = {"lat": xr.DataArray(active["lat"]), "lon": xr.DataArray(active["lon"])}
    porosity = xr.load_dataset(weighted / "maps/porosity.nc").porosity.sel(at).values[:, None]
    for name in ("sm", "sm_uncertainty"):
        np.testing.assert_allclose(
            record(weighted, "ACTIVE-VOLUMETRIC")[name], active[name] / 100 * porosity, 1e-6
        )


@pytest.mark.slow
def test_seasonal_scaling_and_weights_do_not_depend_on_the_part_written(build_tiny, tmp_path):
    seasonal = (
        "merging=weighted",
        "merging.by_month=true",
        "merging.scaling.by_month=true",
        "merging.min_triplets=25",
    )
    whole = build_tiny(*seasonal, out=tmp_path / "whole", checked=True)
    part = build_tiny(*seasonal, "start=2007-04-25", "end=2007-05-05", "region=[-8,39,-7,40]")
    assert_is_part(part, whole, "2007-04-25", "2007-05-05", pixels=4)
    weights = xr.load_dataset(whole / "parameters/weights_combined/1249.nc").weight
    assert (weights.std("month") > 0).any()
    assert xr.load_dataset(whole / "parameters/ascat_to_gldas/1249.nc").monthly.any()


@pytest.mark.slow
def test_a_sweep_over_the_merging_reuses_the_shared_steps(
    tiny, tiny_data, tmp_path, monkeypatch, capsys
):
    fitted, real = [], Node.run

    def spy(node, values, **context):
        if node.action == "fit" and isinstance(node.step, Rescale):
            fitted.append((node.stored_as, context["pixels"].cell))
        return real(node, values, **context)

    monkeypatch.setattr(Node, "run", spy)
    common = ["recipe=tiny", f"data={tiny_data}", f"out={tmp_path}", "workers=1", "-cd", str(CONF)]
    assert main(["build", "-m", "merging=classic,weighted", *common]) == 0
    assert capsys.readouterr().err.count("ingest:") == 1
    assert len(fitted) == len(set(fitted))
    assert "blend" in manifest(tmp_path / "merging=classic")["counts"]
    assert "merge.combined" in manifest(tmp_path / "merging=weighted")["counts"]


@pytest.mark.slow
def test_cci_modern_compiles_and_its_newer_sensors_run(tmp_path):
    assert len(factory.plan("recipe=cci_modern").steps["merge.combined"]) == 1 + 9 + 1
    row = "{from:2016-01-01,to:2016-08-31,use:[%s]}"
    factory.build(
        *("recipe=cci_modern", "simulation=cci_modern", "domain=[-8,39,-7,39.5]", "daily_files=[]"),
        *(f"periods.passive=[{row % 'smap,amsr2,smos'}]", f"periods.active=[{row % 'ascat'}]"),
        *(
            "~scaling",
            "maps.vod.sensor=amsr2",
            "maps.vod.window=null",
            f"out={tmp_path}",
            "workers=1",
        ),
    )
    assert np.bitwise_or.reduce(record(tmp_path)["sensor"], axis=None) == 32 | 64 | 256 | 1024
    checks = json.loads((tmp_path / "reports/conformance.json").read_text())["checks"]
    assert {c["status"] for c in checks if c["id"].startswith("RECIPE-amsr2.band")} == {"pass"}

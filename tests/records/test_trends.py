"""Records whose eras are joined by a bridge, against the hidden truth."""

import netCDF4
import numpy as np
import pytest
import xarray as xr

import factory
from factory.simulation.score import score, score_build
from factory.workflow import planning
from factory.workflow.finished import stored_recipe
from tests.engine.test_compiler import faults
from tests.support import CONF, day, manifest, record, unchecked

UNBRIDGED = ("scaling.amsre.pairing=distribution", "scaling.amsre.bridge=null")


@pytest.fixture(scope="module")
def bridged(tmp_path_factory):
    out = tmp_path_factory.mktemp("eras")
    return factory.build("recipe=eras", f"out={out}", "workers=1", "sample=2", config_dir=CONF)


@pytest.fixture
def rebuild(bridged, tmp_path):
    def build(*overrides, cache=bridged / ".cache"):
        with unchecked():
            where = f"out={tmp_path}/out", f"cache={cache}", "workers=1"
            return factory.build("recipe=eras", *where, *overrides, config_dir=CONF)

    return build


def share_kept(out, product):
    recipe = stored_recipe(out)
    return np.median(score_build(recipe, recipe.products[product], []).share_kept)


@pytest.mark.parametrize("product", ["passive", "combined"])
def test_a_bridge_keeps_the_trend(bridged, product):
    assert share_kept(bridged, product) == pytest.approx(1, abs=0.15)
    assert not any("trend" in warning for warning in manifest(bridged)["warnings"])


def test_distributions_lose_the_share_that_the_warning_foretells(rebuild):
    out = rebuild(*UNBRIDGED)
    (warning,) = (text for text in manifest(out)["warnings"] if "trend" in text)
    assert warning.startswith("scaling.amsre, merging.scaling: ")
    foretold = int(warning.partition("passive ")[2].partition(" %")[0]) / 100
    assert foretold < 0.3
    assert share_kept(out, "passive") == pytest.approx(foretold, abs=0.1)
    with netCDF4.Dataset(next(out.glob("COMBINED/*/*.nc"))) as file:
        assert "bridged_periods" not in file.ncattrs()


def test_weighted_merging_has_a_bridge_of_its_own(rebuild):
    out = rebuild(*UNBRIDGED, "merging.scaling.pairing=bridge", "merging.scaling.bridge=ascat")
    assert share_kept(out, "combined") == pytest.approx(1, abs=0.15)


def test_the_files_say_which_days_rest_on_which_bridge(bridged):
    stated = "2008-01-01 to 2011-10-03: AMSR-E is joined to AMSR2 through ASCAT"
    for pattern in ("COMBINED/*/*.nc", "timeseries/PASSIVE/[0-9]*.nc"):
        with netCDF4.Dataset(next(bridged.glob(pattern))) as file:
            assert file.bridged_periods == stated
    stored = xr.load_dataset(next(bridged.glob("parameters/amsre/*.nc")))
    # AMSR2's gain is 1.2 and AMSR-E's 1.1; their eras' middles are 4.9 years apart.
    assert stored.signal_gain.median() == pytest.approx(1.2 / 1.1, rel=0.1)
    assert stored.era_offset.median() == pytest.approx(1.2 * 0.05 * 0.49, rel=0.2)


def test_explain_names_the_bridge(bridged):
    passive = record(bridged, "PASSIVE")
    first = np.datetime64(int(passive["time"][np.isfinite(passive["sm"][0])][0]), "D")
    place = f"lat={passive['lat'][0]}", f"lon={passive['lon'][0]}"
    text = factory.explain(bridged, *place, f"date={first}")
    assert "the bridge ascat puts this era +0.0" in text
    assert "the same curve serves AMSR-E" in text
    assert "holds exactly this" in text


def test_a_model_free_record_takes_neither_level_nor_trend_from_the_model(rebuild, tmp_path):
    free = "merging.reference=smap", "merging.chained=true", "~scaling.smap"
    free += ("scaling.amsr2={reference:smap}",)
    first = record(rebuild(*free))["sm"]
    other = "simulation.sensors.gldas={step_hours:24,offset:0.2,gain:0.5,trend_share:0}"
    difference = record(rebuild(*free, other, cache=tmp_path / "cache"))["sm"] - first
    for half in np.array_split(difference, 2, axis=1):
        assert abs(np.nanmean(half)) < 0.001


def test_the_score_finds_a_planted_trend_and_jump():
    days = np.arange(day("2000-01-01"), day("2020-01-01"))
    weather = 0.05 * np.random.default_rng(0).normal(size=(1, days.size))
    ramp, step = (days - days[0]) / 3652.5, days >= day("2010-01-01")
    halved = score(200 * (weather + 0.05 * ramp), weather + 0.1 * ramp, days, [])
    assert halved.response == pytest.approx(200, rel=0.01)
    assert halved.share_kept == pytest.approx(0.5, abs=0.02)
    dates = day("2005-01-01"), day("2010-01-01")
    jumps = score(2 * (weather + 0.03 * step), weather, days, dates).jumps
    assert [jumps[date][0] for date in dates] == pytest.approx([0, 0.03], abs=0.0005)


@pytest.mark.parametrize("recipe", ["cci_modern", "demo_modern", "cci_modelfree"])
def test_the_modern_recipes_level_no_two_eras(recipe):
    (request,) = planning.requests([f"recipe={recipe}"], None, runnable=False)
    assert not request.plan.warnings


@pytest.mark.parametrize(
    ("overrides", "key", "words"),
    [
        (["scaling.ers.pairing=bridge"], "scaling.ers", "names no bridge"),
        (["scaling.ers.bridge=ssmi"], "scaling.ers", "pairing=bridge"),
        (["scaling.ers.match_signal=true"], "scaling.ers", "signal from noise"),
        (["scaling.ers={pairing:bridge,bridge:ssm}"], "scaling.ers.bridge", "Did you mean ssmi?"),
        (["scaling.ers={pairing:bridge,bridge:smmr}"], "scaling.ers.bridge", "never meets ASCAT"),
        (["scaling.ers={pairing:bridge,bridge:ers}"], "scaling.ers.bridge", "cycle"),
        (
            ["merging=weighted", "scaling.ers={pairing:bridge,bridge:passive}"],
            "scaling.ers.bridge",
            "table of its own",
        ),
        (
            ["merging=weighted", "merging.scaling={pairing:bridge,bridge:amsre}"],
            "merging.scaling.bridge",
            "never meets SMMR",
        ),
        (["merging=weighted", "merging.reference=smap"], "merging.reference", "no sensor"),
    ],
)
def test_a_bridge_that_cannot_stand_is_refused(overrides, key, words):
    assert words in faults(*overrides)[key]

"""A build beside the reference: what is compared, what is caught, and what is said of the rest."""

import hashlib
import json
import re

import netCDF4
import numpy as np
import pytest

import factory
from factory.conformance.recomputation.sample import choose_sample
from factory.engine.step import Step
from factory.steps.chain import compile_recipe
from factory.workflow.finished import stored_recipe
from tests.support import manifest, record


def checks_of(out):
    return {
        c["id"]: c for c in json.loads((out / "reports/conformance.json").read_text())["checks"]
    }


def alter(out, path, change):
    """Change a file, and the manifest with it."""
    with netCDF4.Dataset(out / path, "a") as file:
        change(file)
    listed = manifest(out)
    own = next(file for file in listed["outputs"] if file["path"] == str(path))
    own["sha256"] = hashlib.sha256((out / path).read_bytes()).hexdigest()
    (out / "manifest.json").write_text(json.dumps(listed))


def test_every_shipped_step_has_its_reference(tiny_copy, build_tiny, years, tmp_path):
    derived = [
        f"product@products.{n}={n}"
        for n in ("monthly", "anomaly", "root_zone", "active_volumetric")
    ]
    porosity = "maps.porosity={sensor: ascat, variable: porosity, long_name: Porosity}"
    choices = "scaling.passive.seasonality_days=31", "resampling.method=nearest_valid"
    builds = [
        years,
        build_tiny(porosity, *derived, *choices, checked=True),
        build_tiny(
            "merging=weighted",
            "merging.by_month=true",
            "merging.min_triplets=30",
            "resampling={method: footprint, passes: all}",
            "sample=5",
            out=tmp_path / "weighted",
            checked=True,
        ),
    ]

    def shipped(kind):
        own = [kind] if kind.__module__.startswith("factory.steps.") else []
        return {*own, *(each for child in kind.__subclasses__() for each in shipped(child))}

    ran = {
        type(node.step)
        for out in builds
        for node in compile_recipe(stored_recipe(out)).nodes.values()
    }
    assert shipped(Step) - ran == set(), "add a build above that runs it"
    for out in builds:
        own = {k: c["status"] for k, c in checks_of(out).items() if k.startswith("REFERENCE")}
        if out == years:
            assert own.pop("REFERENCE.statistics") == "not_applicable"  # it fits none
        assert set(own.values()) == {"pass"}


def test_a_wrong_value_that_is_the_same_in_image_series_and_manifest_is_caught(tiny_copy):
    series = record(tiny_copy)
    row = np.flatnonzero(np.isfinite(series["sm_uncertainty"][:, 31]) & (series["lat"] < 40))[0]
    gpi, wrong = series["location_id"][row], series["sm_uncertainty"][row, 31] * np.float32(1.00001)

    def in_series(file):
        file["sm_uncertainty"][file["location_id"][:].tolist().index(gpi), 31] = wrong

    def in_image(file):
        file["sm_uncertainty"][0, 719 - gpi // 1440, gpi % 1440] = wrong

    alter(tiny_copy, "timeseries/COMBINED/1249.nc", in_series)
    alter(tiny_copy, next(tiny_copy.glob("COMBINED/*/*20070201*")).relative_to(tiny_copy), in_image)
    verdict = factory.check(tiny_copy, "workers=1")
    failed = {name for name, status in verdict.statuses.items() if status == "fail"}
    assert {name for name in failed if not name.startswith(("SVR", "RECIPE"))} == {
        "REFERENCE.series",
        "REFERENCE.images",
    }
    assert re.match(
        rf"the first step that differs is write.COMBINED: sm_uncertainty at pixel {gpi} \(.*\) "
        rf"on 2007-02-01 is {wrong:.9g}, where the reference has 0\.\d+",
        verdict.evidence["REFERENCE.series"],
    )


def test_a_wrong_count_or_statistic_in_the_manifest_is_caught(tiny_copy):
    listed = manifest(tiny_copy)
    dropped = listed["counts"]["ingest.amsre"]["dropped"]
    dropped["frozen"], dropped["empty in the file"] = (
        dropped["frozen"] - 1,
        dropped.get("empty in the file", 0) + 1,
    )
    listed["statistics"]["vod_threshold"]["value"] *= 1.00001
    (tiny_copy / "manifest.json").write_text(json.dumps(listed))
    verdict = factory.check(tiny_copy, "workers=1")
    assert (
        verdict.statuses["REFERENCE.counts"] == verdict.statuses["REFERENCE.statistics"] == "fail"
    )


def test_the_sample_is_seeded_and_holds_every_zone_band_and_cell_edge(demo):
    recipe = stored_recipe(demo).model_copy(update={"sample": 12})
    sample = choose_sample(recipe)
    assert sample.pixels == choose_sample(recipe).pixels and len(set(sample.pixels)) == 12
    with netCDF4.Dataset(demo / "maps/zone.nc") as file:
        zones = file["zone"][::-1].ravel()
    assert set(zones[[pixel.gpi for pixel in sample.pixels]]) == set(zones.compressed())
    assert {39.875, 40.125} <= {pixel.lat for pixel in sample.pixels}
    assert not sample.missed and choose_sample(recipe.model_copy(update={"sample": 1})).missed
    assert len(choose_sample(recipe.model_copy(update={"sample": "all"})).pixels) == 103


def test_a_statistic_beyond_the_region_is_unverified_until_the_whole_domain_is_sampled(
    tiny_copy, build_tiny, tmp_path
):
    out = build_tiny("region=[-7.5,40,-6.5,41]", "sample=2", checked=True)
    checks = checks_of(out)
    assert checks["REFERENCE.vod_threshold"]["status"] == "unverified"
    assert "at 2 of 4 pixels" in checks["REFERENCE.sample"]["evidence"]
    verdict = factory.check(out, "sample=all", "workers=1")
    assert "unverified" not in verdict.statuses.values()
    assert verdict.statuses["REFERENCE.statistics"] == "pass"


def test_a_pixel_on_a_threshold_may_fall_on_either_side(tiny, tiny_copy, build_tiny):
    """The build compares in float32, where this limit equals a pixel's correlation."""
    with netCDF4.Dataset(tiny / "maps/correlation.nc") as file:
        limit = float(np.sort(file["correlation"][:].compressed())[8]) - 1e-10
    out = build_tiny(f"merging.min_correlation={limit!r}", checked=True)
    assert "agree on its other side: 1" in checks_of(out)["REFERENCE.sample"]["evidence"]


@pytest.mark.parametrize("size", ["0", "most"])
def test_a_sample_is_a_number_or_all(tiny, size):
    with pytest.raises(factory.RecipeError, match="sample"):
        factory.check(tiny, f"sample={size}")

"""Steps from other packages, and the further steps that a recipe lists."""

import json
import re
import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml

import factory
from factory.cli.main import main
from tests.support import CONF, ROOT, day, manifest, real, record, smfactory, unchecked

SMOOTH = "steps.combined=[{method: moving_mean, days: 5}]"
STEP = """
from typing import Literal
import numpy as np
from factory.plugin import *

class Mine(Step):
    method: Literal["mine"]
    def apply(self, {arguments}):
        {body}
"""


def step(body, arguments="source, counts"):
    return STEP.format(body=body, arguments=arguments)


def from_the_manual():
    """The fitted step that docs/extending.md teaches."""
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/extending.md").read_text(), re.DOTALL)
    return next(block for block in blocks if "class RemoveBias" in block)


def rolling_mean(sm, days):
    mean = pd.DataFrame(sm.T).rolling(days, center=True, min_periods=1).mean().to_numpy().T
    return np.where(np.isnan(sm), np.nan, mean)


def faults(*overrides):
    with pytest.raises(factory.RecipeError) as raised:
        factory.plan("recipe=tiny", *overrides, config_dir=CONF)
    return {fault.key: str(fault) for fault in raised.value.faults}


def test_the_example_smooths_hawaii_and_shows_in_plan_explain_and_manifest(
    example, hawaii_weighted, tmp_path
):
    request = "recipe=hawaii", f"data={real('hawaii')}", SMOOTH
    images = "daily_files=[{from:2018-01-01,to:2018-01-02}]"
    assert (
        done := smfactory("build", *request, f"out={tmp_path}", images, "sample=3")
    ).returncode == 0, done
    assert "unverified" not in done.stdout
    expected = rolling_mean(record(hawaii_weighted)["sm"], 5)
    np.testing.assert_allclose(record(tmp_path)["sm"], expected, atol=1e-7)
    np.testing.assert_equal(record(tmp_path, "ACTIVE"), record(hawaii_weighted, "ACTIVE"))
    assert factory.plan(*request).steps["steps.combined.0.moving_mean"] == ("merge.combined",)
    text = factory.explain(tmp_path, "lat=19.6", "lon=-155.4", "date=2017-06-02")
    assert re.search(r"moving_mean \(days=5\).*\n  mean: \(.*exactly this", text, re.DOTALL)
    assert manifest(tmp_path)["plugins"]["moving_mean"]["version"] == "0.1.0"
    image = xr.load_dataset(next(tmp_path.glob("COMBINED/2018/*.nc")))
    assert "moving_mean (days=5)" in image.further_steps


def test_the_example_has_under_60_lines():
    files = [*ROOT.glob("examples/plugin/*.py"), ROOT / "examples/plugin/pyproject.toml"]
    assert sum(len(file.read_text().splitlines()) for file in files) < 60


def test_a_part_has_the_values_of_the_whole_and_the_defaults_are_stored(example, tiny, build_tiny):
    own = "products.combined.steps=[{method: moving_mean}]"
    part = build_tiny(own, "start=2007-02-01", "end=2007-02-03", "region=[-7.5,40,-6.5,41]")
    whole, written = record(tiny), record(part)
    rows = np.isin(whole["location_id"], written["location_id"])
    expected = rolling_mean(whole["sm"], 5)[rows][:, np.isin(whole["time"], written["time"])]
    np.testing.assert_allclose(written["sm"], expected, atol=1e-7)
    stored = yaml.safe_load((part / "recipe.yaml").read_text())
    assert stored["products"]["combined"]["steps"] == [{"method": "moving_mean", "days": 5}]


def test_a_fitted_step_is_stored_and_extended_without_a_new_fit(
    example, install, tiny, tiny_data, tmp_path, monkeypatch
):
    install(from_the_manual(), remove_bias="RemoveBias")
    data = shutil.copytree(tiny_data, tmp_path / "data")
    out = factory.build(
        *("recipe=tiny", "~simulation", f"data={data}", f"out={tmp_path}/out", "workers=1"),
        *(f"periods.{table}.0.to=2007-05-20" for table in ("active", "passive")),
        "products.passive.steps=[{method: moving_mean, days: 3}]",
        "steps.passive=[{method: remove_bias, reference: gldas}, {method: moving_mean, days: 5}]",
        config_dir=CONF,
    )
    stored = xr.load_dataset(out / "parameters/steps.passive.0.remove_bias/1249.nc")
    assert stored.bias.long_name == "mean of the record less that of the reference"
    release = factory.seal(out, f"to={tmp_path}")
    with monkeypatch.context() as patch:
        patch.setattr("mine.np.nanmean", None)
        new = factory.build(
            f"extend={release}", "end=2007-06-05", f"out={tmp_path}/new", "workers=1"
        )
    assert any("looks 2 days ahead" in warning for warning in manifest(new)["warnings"])
    with unchecked():
        again = ("extend=null", "start=null", "daily_files=[]", f"out={tmp_path}/full", "workers=1")
        full = record(factory.build(f"recipe={new}/recipe.yaml", *again), "PASSIVE")
    settings = yaml.safe_load((new / "recipe.yaml").read_text())["steps"]["passive"][0]
    assert settings["window"] == {"from": "2007-01-01", "to": "2007-05-20"}
    late = full["time"] > day("2007-05-20")
    np.testing.assert_equal(record(new, "PASSIVE")["sm"], full["sm"][:, late])
    text = factory.explain(new, "lat=39.9", "lon=-7.1", "date=2007-05-21", "product=PASSIVE")
    assert "Step remove_bias" in text and "exactly this" in text


def test_one_of_our_own_methods_can_be_listed(tiny, tiny_copy, build_tiny):
    listed = "steps.combined=[{method: mean_std, reference: amsre, pairing: distribution}]"
    ours, passive = record(build_tiny(listed, checked=True))["sm"], record(tiny, "PASSIVE")["sm"]
    kept = np.isfinite(ours).sum(axis=1) == np.isfinite(record(tiny)["sm"]).sum(axis=1)
    assert kept.any()  # elsewhere values have left the physical range
    for moment in (np.nanmean, np.nanstd):
        np.testing.assert_allclose(
            moment(ours[kept], axis=1), moment(passive[kept], axis=1), atol=1e-3
        )


def test_new_code_or_a_new_version_is_not_served_from_the_cache(
    install, tiny, tiny_copy, build_tiny
):
    plugins, ran = [], tiny_copy.parent / "ran"
    for factor, version, runs in (
        (0.5, "1.0", 1),
        (0.5, "1.0", 0),
        (0.25, "1.0", 1),
        (0.25, "1.1", 1),
    ):
        body = f"open({str(ran)!r}, 'w').close(); return source.with_values(source.sm * {factor})"
        install(step(body), version, mine="Mine")
        ran.unlink(missing_ok=True)
        out = build_tiny("steps.combined=[{method: mine}]")
        np.testing.assert_equal(record(out)["sm"], record(tiny)["sm"] * factor)
        assert ran.exists() == runs
        plugins.append(tuple(manifest(out)["plugins"]["mine"].values()))
    assert len(set(plugins)) == 3


def test_a_drop_is_counted_by_its_reason(install, tiny, tiny_copy, build_tiny):
    install(
        step("return source.without(source.sm > 0.25, Flag.UNRELIABLE, 'wet', counts)"), mine="Mine"
    )
    out = build_tiny("steps.combined=[{method: mine}]", checked=True)
    wet = record(tiny)["sm"] > 0.25
    assert manifest(out)["counts"]["steps.combined.0.mine"]["dropped"] == {"wet": wet.sum()}
    assert (record(out)["flag"][wet] == 32).all()


def test_a_step_without_a_reference_is_unverified_in_summary_report_and_release(
    install, tiny_copy, build_tiny, tmp_path, capsys
):
    install(step("return source.with_values(source.sm / 2)"), mine="Mine")
    out, name = build_tiny("steps.combined=[{method: mine}]"), "REFERENCE.steps.combined.0.mine"
    assert main(["check", str(out), "workers=1", "sample=2"]) == 0
    assert re.search(rf"UNVERIFIED {name}.*, 1 unverified", capsys.readouterr().out, re.DOTALL)
    assert "<h2>Unverified</h2>" in (out / "reports/conformance.html").read_text()
    release = factory.seal(out, f"to={tmp_path}")
    assert json.loads((release / "reports/conformance.json").read_text())["unverified"] == [name]
    assert (
        "steps.combined.0.mine"
        in json.loads((release / "collection.json").read_text())["description"]
    )


def test_a_step_that_disagrees_with_its_own_reference_fails(install, tiny_copy, build_tiny):
    second = "    def recompute(self, source):\n        return source.with_values(source.sm / 2)\n"
    install(step("return source.with_values(source.sm * 0.49)") + second, mine="Mine")
    with pytest.raises(
        factory.RunError, match=r"first step that differs is steps\.combined\.0\.mine: sm"
    ):
        build_tiny("steps.combined=[{method: mine}]", "sample=2", checked=True)


def test_a_step_that_writes_into_its_input_spoils_no_other_product(
    install, tiny, tiny_copy, build_tiny
):
    install(step("source.sm[:] /= 2; return source"), mine="Mine")
    out = build_tiny("products.active.steps=[{method: mine}]")
    np.testing.assert_equal(record(out), record(tiny))


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (
            "return source.with_values(source.sm * np.nan)",
            r"dropped [\d,]+ values, and gave a reason for 0",
        ),
        ("return source.sm", "must return a DailySeries"),
        ("return source.with_values(source.sm[:1])", "must keep the shape"),
        ("return 1 / 0", r"failed at .*mine.py, line 9: ZeroDivisionError"),
    ],
)
def test_a_step_that_misbehaves_is_named(install, tiny_copy, build_tiny, body, words):
    install(step(body), mine="Mine")
    with pytest.raises(
        factory.RunError, match=rf"steps.combined.0: the step from mine 1.0 {words}"
    ):
        build_tiny("steps.combined=[{method: mine}]")


def test_a_plugin_that_fails_to_import_stops_only_the_recipes_that_use_it(example, install):
    install("import no_such_module", broken="Broken")
    assert (
        "steps.combined.0.moving_mean" in factory.plan("recipe=tiny", SMOOTH, config_dir=CONF).steps
    )
    message = faults("steps.combined=[{method: broken}]")["steps.combined.0.method"]
    assert "mine 1.0 cannot import mine:Broken" in message and "no_such_module" in message


@pytest.mark.parametrize(
    ("override", "key", "words"),
    [
        (
            "steps.combined=[{method: smooth}]",
            "steps.combined.0.method",
            "mine, moving_mean, other",
        ),
        ("steps.combined=[{method: os.system}]", "steps.combined.0", "cannot be a name"),
        ("steps.combined=[{days: 3}]", "steps.combined.0", "names no method"),
        ("steps.combine=[]", "steps.combine", "Did you mean combined?"),
        ("steps.active=[{method: moving_mean, days: 4}]", "steps.active.0.days", "no centre"),
        (
            "products.active.steps=[{method: moving_mean, day: 3}]",
            "products.active.steps.0.day",
            "days",
        ),
        ("steps.active=[{method: cdf, reference: era5}]", "steps.active.0.reference", "era5"),
        ("steps.active=[{method: cdf, reference: gldas}]", "steps.active.0.reference", "units"),
        ("steps.amsre=[{method: cdf, reference: combined}]", "steps.amsre", "cycle"),
        ("steps.combined=[{method: mine}]", "steps.combined.0.method", "Did you mean source?"),
        ("steps.combined=[{method: other}]", "steps.combined.0.method", "is no Step with"),
        ("steps.combined=[{method: min_max}]", "steps.combined.0.method", "both provide"),
    ],
)
def test_a_fault_of_a_listed_step_has_its_key(example, install, override, key, words):
    install(step("return sorce", "sorce"), mine="Mine", other="Mine", min_max="Mine")
    assert words in faults(override)[key]


def test_without_its_plugin_a_build_can_be_verified_but_not_explained(
    install, tiny_copy, build_tiny, capsys
):
    install(step("return source"), mine="Mine")
    out = build_tiny("steps.combined=[{method: mine}]")
    install("")
    assert factory.verify(out) == {}
    assert main(["explain", str(out), "lat=39.9", "lon=-7.1", "date=2007-02-01"]) == 2
    assert "there is no method mine" in capsys.readouterr().err

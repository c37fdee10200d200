import json

import pytest

from factory.spec.compose import compose, compose_sweep
from factory.spec.recipe import Recipe
from tests.generated import generated
from tests.support import ROOT


def recipe(*overrides, config_dir=None):
    draft = compose(overrides, config_dir)
    assert draft.faults == ()
    return draft.recipe


@pytest.mark.parametrize("version", ["09.1", "1.10", "2"])
def test_a_version_stays_as_typed(version):
    assert recipe(f"version={version}").out_folder.name == f"v{version}"
    swept = compose_sweep([f"version={version},3.0"])
    assert [draft.recipe.version for draft in swept] == [version, "3.0"]


@pytest.mark.parametrize("path", ["/a b/données", "/a,b=c/(1)", "/${oc.env:HOME}/x", "/10"])
def test_a_path_stays_as_typed(path):
    assert recipe(f"data={path}").data == path


def test_a_key_with_a_default_is_set_without_a_plus():
    assert recipe("scaling.tmi.pairing=distribution").scaling["tmi"].pairing == "distribution"


def test_groups_are_chosen_added_and_removed():
    chosen = recipe("sensor@sensors.ascat=ascat_h119", "sensor@sensors.smap=smap", "merging=null")
    assert "H119" in chosen.sensors["ascat"].source.patterns[0]
    assert chosen.sensors["smap"].name == "SMAP"
    assert chosen.merging is None


def test_a_users_file_takes_the_place_of_a_shipped_one(tmp_path):
    folder = tmp_path / "my cönf"
    (folder / "merging").mkdir(parents=True)
    (folder / "merging/classic.yaml").write_text("method: classic\nfallback_vod_threshold: 0.1\n")
    assert recipe(config_dir=folder).merging.fallback_vod_threshold == 0.1


@pytest.mark.parametrize("name", ["demo", "hawaii", "cci_v1"])
def test_the_resolved_recipe_reads_back_the_same(name, tmp_path):
    original = recipe(f"recipe={name}", "version=1.10", "producer.institution=1e3: ${x}, é")
    (tmp_path / "recipe.yaml").write_text(original.to_yaml(), encoding="utf-8")
    stored = original.model_copy(update={"validation": None, "download": None})  # not the build's
    assert recipe(f"recipe={tmp_path}/recipe.yaml") == stored
    assert original.producer.institution == "1e3: ${x}, é"


def test_runs_of_a_sweep_get_their_own_folders_and_one_cache(tmp_path):
    drafts = compose_sweep(
        [f"out={tmp_path}", "scaling.tmi.method=cdf,min_max", "region=[0,1,2,3]"]
    )
    names = [draft.recipe.out_folder.name for draft in drafts]
    assert names == ["scaling.tmi.method=cdf", "scaling.tmi.method=min_max"]
    assert {draft.recipe.cache_folder for draft in drafts} == {tmp_path / ".cache"}


@pytest.mark.parametrize(
    ("text", "key", "words"),
    [
        ("defaults: [demo, _self_]\nversion: 1.10\n", "version", "quotes"),
        ("defaults: [demo, _self_]\nformat_version: 2\n", "format_version", "Upgrade"),
        ("defaults: [demo, _self_]\ndata: ${nowhere}\n", "data", "nowhere"),
        ("defaults: [demo, _self_]\ndata: ???\n", "data", "value"),
        ("defaults: [demo, _self_]\n_target_: os.system\n", "_target_", "no such key"),
        ("defaults: [{/sensor@sensors.a: smapp}]\n", "defaults", "Did you mean smap?"),
        ("version: '1'\n\tname: x\n", "mine.yaml, line 2", "not valid YAML"),
        ("name: a\nname: b\n", "mine.yaml, line 2", "duplicate"),
    ],
)
def test_a_fault_in_yaml_names_its_place(tmp_path, text, key, words):
    (tmp_path / "recipe").mkdir()
    (tmp_path / "recipe/mine.yaml").write_text(text)
    (fault,) = compose(["recipe=mine"], tmp_path).faults
    assert fault.key.endswith(key)
    assert words in str(fault)


def test_the_generated_files_are_current():
    stale = [path for path, text in generated().items() if (ROOT / path).read_text() != text]
    assert not stale, "run `make generated`"
    schema = json.loads((ROOT / "schemas/recipe.schema.json").read_text())
    assert schema["properties"].keys() == Recipe.model_fields.keys()

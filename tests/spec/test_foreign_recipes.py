"""Recipes given by their path: what they may not do, and the forms in which people save them."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from factory.spec.compose import compose
from factory.spec.references import is_plain
from tests.spec.test_compose import recipe

BASE = "defaults: [/recipe/hawaii@_global_, _self_]\n"
READS = "producer: {institution: '${oc.env:CANARY}'}\n"
MANUAL = """defaults: [hawaii, _self_]
version: "02.0"
producer: {institution: Example Institute, license: CC-BY-4.0}
"""


@pytest.fixture(autouse=True)
def canary(monkeypatch):
    monkeypatch.setenv("CANARY", "yellow")


def saved(folder, text, name="mine.yaml", encoding="utf-8"):
    (folder / name).parent.mkdir(parents=True, exist_ok=True)
    (folder / name).write_bytes(text.encode(encoding))
    return f"recipe={folder / name}"


def refusal(*overrides, config_dir=None):
    draft = compose(overrides, config_dir)
    assert draft.recipe is None
    (fault,) = draft.faults
    assert "yellow" not in str(fault)
    return str(fault)


@pytest.mark.parametrize(
    "text",
    [
        READS,
        "data: '${ oc.env : CANARY }'",
        r'data: "\x24{oc.env\u003aCANARY}"',
        'data: "$\\\n  {oc.env:CANARY}"',
        r"data: \\${oc.env:CANARY}",
        "a: oc.env\ndata: ${${a}:CANARY}",
        "a: env\ndata: ${oc.${a}:CANARY}",
        "data: ${name.${oc.env:CANARY}}",
        r"""data: ${oc.decode:'\${oc.env:CANARY}'}""",
        "data: ${now:%Y}",
        "region: [[&a '${oc.env:CANARY}'], *a]",
        "hydra: {job: {env_copy: [CANARY]}}",
    ],
)
def test_it_cannot_call_a_resolver_however_that_is_spelt(tmp_path, text):
    message = refusal(saved(tmp_path, BASE + text))
    assert "mine.yaml, line" in message
    assert "cannot read the environment" in message


@pytest.mark.parametrize(
    ("entry", "name"),
    [("other", "other.yml"), ("{/sensor@sensors.a: other}", "sensor/other.yaml")],
)
def test_nor_can_a_file_that_it_pulls_in(tmp_path, entry, name):
    saved(tmp_path, READS, name)
    assert f"{name}, line 1" in refusal(saved(tmp_path, f"defaults: [hawaii, {entry}]"))


@pytest.mark.parametrize(
    "entry",
    ["../../../..@/far", "/@/far", "{/sensor: ../../..@/far}", "{/: @/far}", "${a}${a}/far"],
)
def test_it_cannot_pull_in_a_file_from_elsewhere(tmp_path, entry):
    saved(tmp_path, "# @package _global_\n" + READS, "far.yaml")
    text = f"defaults:\n- hawaii\n- {entry.replace('@', str(tmp_path))}"
    assert "plain name" in refusal(saved(tmp_path / "near", text))


def test_yaml_inside_a_text_is_not_parsed_again(tmp_path):
    text = r"""'data: "\x24{oc.env:CANARY}"'"""
    assert "not keys and values" in refusal(saved(tmp_path, text))


@given(st.lists(st.sampled_from(["${", "}", "\\", "$", "{", "a", "'", " ", "${oc.env:PATH}"])))
def test_what_passes_as_plain_never_reaches_a_resolver(parts):
    text = "".join(parts)
    try:
        resolved = OmegaConf.create({"a": "x", "b": text}).b
    except OmegaConfBaseException:
        return
    assert is_plain(text) == ("/bin" not in str(resolved))


def test_the_command_line_and_the_config_dir_can_read_the_environment(tmp_path):
    path = saved(tmp_path, BASE)
    assert recipe(path, "data=${oc.env:CANARY}").data == "yellow"
    saved(tmp_path, BASE + READS, "recipe/own.yml")
    assert recipe("recipe=own", config_dir=tmp_path).producer.institution == "yellow"
    by_path = saved(tmp_path, BASE + READS)
    assert "environment" in refusal(by_path, config_dir=tmp_path)


def test_plain_references_and_escaped_text_work(tmp_path):
    text = r"""
name: mine
data: in/${name}/${sensors.smap.name}/${domain[0]}
producer: {institution: '\${oc.env:CANARY}', project: '${.institution}'}
"""
    found = recipe(saved(tmp_path, BASE + text))
    assert found.data == "in/mine/SMAP/-160"
    assert found.producer.project == "${oc.env:CANARY}"


def chain(link, levels=range(1, 30)):
    return "".join(f"b{n}: {link.replace('#', str(n - 1))}\n" for n in levels)


@pytest.mark.parametrize(
    "text",
    [
        "b0: x\n" + chain("'${b#}${b#}${b#}'"),
        "b0: ''\n" + chain("'${.b#}${.b#}'"),
        "b0: x\n" + chain("['${b#}', '${b#}']"),
        "b0: [x]\n" + chain("['${b#[-1]}${b#.00}']"),
        "b0: x\n" + chain("${b#}", range(1, 500)),
        "a: {x: '${b}'}\nb: {y: '${a}'}",
        "a: " + "${" * 300 + "b" + "}" * 300,
    ],
    ids=["text", "empty", "lists", "indices", "long", "circle", "nested"],
)
def test_references_that_run_away_are_refused_from_any_source(tmp_path, text):
    assert "${" in refusal(saved(tmp_path, BASE + text))
    saved(tmp_path, BASE + text, "recipe/own.yaml")
    assert "${} references" in refusal("recipe=own", config_dir=tmp_path)


def test_references_that_run_away_only_once_composed_are_refused(tmp_path):
    link = "'${b#}${b#}${b#}'"
    saved(tmp_path, "b0: x\n" + chain(link, range(1, 30, 2)), "odd.yaml")
    path = saved(tmp_path, "defaults: [hawaii, odd]\n" + chain(link, range(2, 30, 2)))
    assert "expand beyond" in refusal(path)


@pytest.mark.parametrize("name", ["mine.yaml", "mine.yml", "hawaii.yaml", "my @1.YAML"])
def test_the_manuals_example_works_by_its_path(tmp_path, name):
    found = recipe(saved(tmp_path, MANUAL, name), "merging=classic")
    assert (found.version, found.merging.method) == ("02.0", "classic")
    assert found.sensors == recipe("recipe=hawaii").sensors


def test_unrelated_yaml_beside_it_does_not_matter(tmp_path, caplog):
    saved(tmp_path, "image: ${TAG:-latest}", "compose.yml")
    saved(tmp_path, "a: \0", "binary.yaml")
    saved(tmp_path, "a: é", "old.yaml", "cp1252")
    assert recipe(saved(tmp_path, MANUAL)).version == "02.0"
    assert not caplog.text


def test_two_files_of_one_name_are_refused(tmp_path):
    for name in ("recipe/own.yaml", "recipe/own.yml"):
        saved(tmp_path, MANUAL, name)
    assert "own.yaml has the same name" in refusal("recipe=own", config_dir=tmp_path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32"])
def test_unicode_is_read_without_a_word(tmp_path, caplog, encoding):
    path = saved(tmp_path, MANUAL.replace("Example", "Почва"), encoding=encoding)
    assert recipe(path).producer.institution == "Почва Institute"
    assert not caplog.text


def test_a_code_page_is_never_guessed_in_silence(tmp_path, caplog):
    recipe(saved(tmp_path, "# Почва\n" + MANUAL, encoding="cp1251"))
    assert not caplog.text
    recipe(saved(tmp_path, MANUAL.replace("Example", "Почва"), encoding="cp1251"))
    assert "mine.yaml, line 3: this is not UTF-8" in caplog.text
    japanese = saved(tmp_path, MANUAL.replace("Example", "水、"), encoding="shift_jis")
    assert "Save the file as UTF-8" in refusal(japanese)


def test_a_stray_byte_leaves_the_text_around_it_whole(tmp_path, caplog):
    path = saved(tmp_path, MANUAL.replace("Example", "Почва"))
    with (tmp_path / "mine.yaml").open("ab") as file:
        file.write(b"data: \xc3\xbc/donn\xe9es")
    found = recipe(path)
    assert (found.producer.institution, found.data) == ("Почва Institute", "ü/données")
    assert "line 4: this is not UTF-8" in caplog.text


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("name:\xa0a\nstart: 2017-01-01", "no-break space"),
        ("grid:\n\tstep: 1", "not tabs"),
        ("```", "Remove the ```"),
        ("name:", "it is empty"),
        ("workers: '2'", "Remove the quotes"),
    ],
)
def test_a_slip_of_typing_or_pasting_gets_its_own_remedy(tmp_path, text, words):
    assert words in str(compose([saved(tmp_path, BASE + text)]).faults[0])

import hashlib
import json
import os
import shutil
import subprocess

import numpy as np
import pystac
import pytest
import yaml

import factory
from factory.cli.main import main
from factory.release import catalogue
from tests.support import CONF, manifest, pearson, record


@pytest.fixture(scope="module")
def released(tiny, tmp_path_factory):
    return factory.seal(tiny, f"to={tmp_path_factory.mktemp('releases')}")


@pytest.fixture
def loose(released, tmp_path):
    """A copy of the release whose files can be written."""
    return shutil.copytree(released, tmp_path / "copy", copy_function=shutil.copyfile)


def state(folder):
    return {p: hashlib.sha256(p.read_bytes()).hexdigest() for p in folder.rglob("*") if p.is_file()}


def test_a_release_holds_the_build_and_proves_it(tiny, released):
    assert released.parts[-2:] == ("tiny", "v01.0")
    assert {p.name for p in released.iterdir()} == {
        *("ACTIVE", "PASSIVE", "COMBINED", "timeseries", "parameters", "maps", "reports", "stac"),
        *("recipe.yaml", "manifest.json", "SHA256SUMS", "collection.json", "CITATION.cff"),
    }
    assert manifest(released) == manifest(tiny)
    assert factory.verify(released) == factory.verify(tiny) == {}
    citation = yaml.safe_load((released / "CITATION.cff").read_text())
    assert (citation["version"], citation["title"]) == (
        "01.0",
        "Soil moisture record tiny (simulated)",
    )


@pytest.mark.skipif(not shutil.which("sha256sum"), reason="sha256sum is not installed")
def test_sha256sum_accepts_it(released):
    done = subprocess.run(
        ["sha256sum", "-c", "--strict", "SHA256SUMS"], cwd=released, capture_output=True, check=True
    )
    assert done.stdout.count(b": OK") == len(state(released)) - 1


def test_its_stac_collection_is_valid_and_reaches_every_product_file(released):
    collection = pystac.Collection.from_file(released / "collection.json")
    collection.validate()
    assert collection.validate_all() == 6
    assets = {
        a.get_absolute_href() for item in collection.get_items() for a in item.assets.values()
    }
    assert assets == {str(p) for p in released.glob("*/*/*.nc") if "parameters" not in p.parts}
    assert collection.extent.spatial.bboxes == [[-8.5, 39.75, -6.5, 40.25]]


def test_verify_names_every_changed_missing_and_extra_file(loose, capsys):
    (loose / "maps/vod.nc").write_bytes((loose / "maps/vod.nc").read_bytes()[:-1] + b"\7")
    (loose / "CITATION.cff").unlink()
    (loose / "COMBINED/.note").touch()
    assert main(["verify", str(loose)]) == 1
    assert capsys.readouterr().out.splitlines()[:3] == [
        *("missing: CITATION.cff", "extra: COMBINED/.note", "changed: maps/vod.nc")
    ]


def test_a_mended_line_of_the_checksums_does_not_hide_a_change(loose):
    old = hashlib.sha256((loose / "recipe.yaml").read_bytes()).hexdigest()
    (loose / "recipe.yaml").write_bytes(b"")
    (loose / "SHA256SUMS").write_text(
        (loose / "SHA256SUMS").read_text().replace(old, hashlib.sha256().hexdigest())
    )
    assert factory.verify(loose) == {"recipe.yaml": "changed"}


def edit_json(path, change):
    content = json.loads(path.read_text())
    change(content)
    path.write_text(json.dumps(content))


def tamper_quietly(out):
    status = (out / "maps/vod.nc").stat()
    (out / "maps/vod.nc").write_bytes(b"x" * status.st_size)
    os.utime(out / "maps/vod.nc", ns=(status.st_atime_ns, status.st_mtime_ns))


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda out: (out / "reports/conformance.json").unlink(), "report is missing"),
        (
            lambda out: edit_json(
                out / "reports/conformance.json", lambda r: r["checks"][0].update(status="error")
            ),
            r"failed \w+\.\w+\. Mend",
        ),
        (
            lambda out: edit_json(out / "manifest.json", lambda m: m["outputs"].pop()),
            "older than the build",
        ),
        (lambda out: (out / "maps/vod.nc").touch(), "older than .*vod.nc"),
        (tamper_quietly, "vod.nc: it has changed"),
        (lambda out: (out / "manifest.json").unlink(), "not a finished build"),
        (
            lambda out: edit_json(out / "manifest.json", lambda m: m.update(format_version=2)),
            "Upgrade",
        ),
        (
            lambda out: edit_json(
                out / "manifest.json", lambda m: m["outputs"][0].update(path="../x")
            ),
            "outside",
        ),
    ],
)
def test_an_unproved_build_is_refused_and_nothing_appears(tiny_copy, tmp_path, spoil, words):
    spoil(tiny_copy)
    with pytest.raises(factory.InputError, match=words):
        factory.seal(tiny_copy, f"to={tmp_path}/to")
    assert not list(tmp_path.glob("to/*/*"))


def test_a_release_that_fails_halfway_leaves_nothing(tiny, tmp_path, monkeypatch):
    def full(*_):
        assert [p.name.startswith(".") for p in tmp_path.glob("tiny/*")] == [True]
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(catalogue, "documents", full)
    with pytest.raises(factory.RunError, match="No space"):
        factory.seal(tiny, f"to={tmp_path}")
    assert not list(tmp_path.glob("tiny/*"))


def test_nothing_alters_a_release(tiny, released, build_tiny):
    before = state(released)
    with pytest.raises(factory.InputError, match="never replaced"):
        factory.seal(tiny, f"to={released.parents[1]}")
    for out in (released, released / "COMBINED"):
        with pytest.raises(factory.RecipeError, match="is a release"):
            build_tiny(out=out)
    assert factory.check(released, "workers=1").passed
    assert state(released) == before


@pytest.mark.slow
def test_a_release_rebuilds_from_its_recipe_to_the_same_bytes(tmp_path, monkeypatch):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "1700000000")
    first = factory.build("recipe=tiny", f"out={tmp_path}/a", "workers=1", config_dir=CONF)
    first = factory.seal(first, f"to={tmp_path}/first")
    again = factory.build(f"recipe={first}/recipe.yaml", f"out={tmp_path}/b", "workers=3")
    again = factory.seal(again, f"to={tmp_path}/again")
    assert (again / "SHA256SUMS").read_text() == (first / "SHA256SUMS").read_text()


def test_diff_tells_what_changed_and_what_that_did(released, data_copy, build_tiny, tmp_path):
    gone = sorted(data_copy.glob("amsre/2007/*_D_*.nc"))[40]
    gone.unlink()
    new = build_tiny(
        "version=01.1", "scaling.active.method=mean_std", "producer.project=<i>x", data=data_copy
    )
    text = factory.diff(released, new, f"out={tmp_path}/notes.html", "workers=1")
    assert all(
        line in text
        for line in (
            "version: 01.0 -> 01.1",
            "scaling.active.method: cdf -> mean_std",
            "Software: no change",
        )
    )
    assert f"amsre: removed 1 (amsre/2007/{gone.name})" in text
    assert (
        f"ACTIVE: all {np.isfinite(record(new, 'ACTIVE')['sm']).sum():,} values are identical"
        in text
    )
    old, changed = record(released)["sm"].astype(float), record(new)["sm"].astype(float)
    figures = [float(cell.replace(",", "")) for cell in text.splitlines()[-1].split()[1:]]
    counts = [np.isfinite(values).sum() for values in (old, changed, old + changed)]
    errors = [
        np.nanmean(changed - old),
        np.sqrt(np.nanmean((changed - old) ** 2)),
        pearson(old, changed),
    ]
    assert figures[:3] == counts
    assert figures[3:] == pytest.approx(errors, rel=5e-3)
    page = (tmp_path / "notes.html").read_text()
    assert ("&lt;i&gt;x" in page, "<i>" in page, page.count("data:image/png")) == (True, False, 2)

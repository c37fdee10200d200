"""Releases that format 1 wrote: a classic one, and a weighted one with derived products."""

import tarfile

import numpy as np
import pytest

import factory
from tests.support import ROOT, day, record, unchecked


@pytest.fixture(scope="module", params=["format_1", "format_1_weighted"])
def old(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("format_1")
    with tarfile.open(ROOT / f"tests/release/{request.param}.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    (release,) = folder.iterdir()
    return release


def test_it_verifies_checks_and_explains(old):
    assert factory.verify(old) == {}
    assert factory.check(old, "workers=1").passed
    series = record(old)
    row, column = np.argwhere(np.isfinite(series["sm"]))[-1]
    place = f"lat={series['lat'][row]}", f"lon={series['lon'][row]}"
    date = np.datetime64(int(series["time"][column]), "D")
    assert "holds exactly this" in factory.explain(old, *place, f"date={date}", "workers=1")


def test_its_recipe_rebuilds_its_values(old, tmp_path):
    with unchecked():
        new = factory.build(f"recipe={old}/recipe.yaml", f"out={tmp_path}/new", "workers=1")
    for product in (path.name for path in (old / "timeseries").iterdir()):
        for name, values in record(old, product).items():
            np.testing.assert_allclose(record(new, product)[name], values, rtol=0, atol=1e-6)
    notes = factory.diff(old, new, f"out={tmp_path}", "workers=1")
    assert "Recipe: no change" in notes


def test_it_is_extended(old, tmp_path):
    new = factory.build(f"extend={old}", "end=2007-06-30", f"out={tmp_path}/new", "workers=1")
    assert record(new)["time"][[0, -1]].tolist() == [record(old)["time"][-1] + 1, day("2007-06-30")]
    assert np.isfinite(record(new)["sm"]).any()

import shutil

import netCDF4
import numpy as np
import pytest

import factory
from factory.core.grid import CCI_GRID, Pixels
from factory.io.read.stored import read_parameters
from tests.support import CONF, day, manifest, record, unchecked

DERIVED = [f"product@products.{name}={name}" for name in ("monthly", "root_zone", "anomaly")]


@pytest.fixture(scope="module", params=["classic", "weighted"])
def released(request, tiny, tiny_data, tmp_path_factory):
    """A record that ends on 20 May, made from a copy of inputs that run on to June."""
    folder = tmp_path_factory.mktemp("extended")
    data = shutil.copytree(tiny_data, folder / "data")
    shorter = [f"periods.{table}.0.to=2007-05-20" for table in ("active", "passive")]
    out = factory.build(
        *("recipe=tiny", "~simulation", f"data={data}", f"out={folder}/out", "workers=1", *shorter),
        *(f"merging={request.param}", *(DERIVED if request.param == "weighted" else ())),
        config_dir=CONF,
    )
    return factory.seal(out, f"to={folder}")


def test_new_days_equal_a_full_build_with_the_same_windows(released, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("factory.methods.scaling.fit", None)
        new = factory.build(
            f"extend={released}", "end=2007-06-05", f"out={tmp_path}/new", "workers=1"
        )
    with unchecked():
        whole = ("extend=null", "start=null", "daily_files=[]", f"out={tmp_path}/full", "workers=1")
        full = factory.build(f"recipe={new}/recipe.yaml", *whole)
    assert record(new)["time"][[0, -1]].tolist() == [day("2007-05-21"), day("2007-06-05")]
    assert len(list(new.glob("COMBINED/2007/*.nc"))) == 16
    for product in (path.name for path in (new / "timeseries").iterdir()):
        part, whole = record(new, product), record(full, product)
        for name in (name for name, values in part.items() if values.ndim == 2):
            np.testing.assert_equal(
                part[name],
                whole[name][:, np.isin(whole["time"], part["time"])],
                f"{product} {name}",
            )
    np.testing.assert_equal(record(full)["sm"][:, :140], record(released)["sm"])
    assert factory.verify(released) == {}
    assert factory.seal(new, f"to={released.parents[1]}").name == "v01.0+20070605"
    assert "exactly this" in factory.explain(new, "lat=39.9", "lon=-7.1", "date=2007-06-01")
    if not (new / "RZSM").exists():
        read = [file["path"] for file in manifest(new)["inputs"]["amsre"] if "LPRM" in file["path"]]
        assert min(path.rpartition("_")[2] for path in read) >= "20070518"


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ([], "end: the release already covers"),
        (["end=2007-06-05", "scaling.ers.method=min_max"], "scaling: it differs from the release"),
        (["end=2007-06-05", "sensors.amsre.flag.frozen.below=270"], "sensors.amsre: it differs"),
    ],
)
def test_an_extension_that_would_not_match_is_refused(released, overrides, words):
    with pytest.raises(factory.RecipeError, match=words):
        factory.plan(f"extend={released}", *overrides)


def test_parameters_that_changed_or_are_newer_are_refused(released, tmp_path):
    copy = shutil.copytree(released, tmp_path / "copy", copy_function=shutil.copyfile)
    with netCDF4.Dataset(copy / "parameters/ers/1249.nc", "a") as file:
        file.parameters_format, gpi = 2, file["location_id"][:].data
    with pytest.raises(factory.InputError, match="not as it was released"):
        factory.build(f"extend={copy}", "end=2007-06-05", f"out={tmp_path}/new", "workers=1")
    with pytest.raises(factory.InputError, match=r"format 2.*Upgrade"):
        read_parameters(copy, "ers", Pixels(CCI_GRID, gpi))

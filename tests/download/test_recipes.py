"""From an empty folder to a record: `public` from simulated providers, and `hawaii`."""

import json
import shutil

import numpy as np
import pytest

import factory
from factory.cli.main import main
from factory.engine.executor import Executor
from factory.io.read.discovery import find
from factory.simulation.generate import generate
from factory.simulation.truth import Truth
from factory.workflow import planning
from tests.download.conftest import held, write_netrc
from tests.records.test_demo import truth
from tests.support import pearson, real, record, smfactory

# AMSR-E lives on here, so that a short record has all four satellites.
PUBLIC = ("recipe=public", "domain=[-8.5,39,-7.5,39.5]", "sensors.amsre.period.to=2018-05-31")
PUBLIC += ("period.from=2018-04-01", "period.to=2018-06-30", "workers=1")


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    """The recipe, with its inputs in their providers' layouts."""
    folder = tmp_path_factory.mktemp("providers")
    given = "+simulation=public", "simulation.sensors.gldas.step_hours=24", f"data={folder}"
    recipe = planning.requests([*PUBLIC, *given], None, runnable=False)[0].plan.recipe
    generate(recipe, Executor(1))
    return recipe


@pytest.fixture
def public(simulated, cmr, ftp, data):
    """The overrides with which `public` finds the simulated files at NASA and at H SAF."""
    root = simulated.data_folder
    for key, sensor in simulated.sensors.items():
        for file in find(root, *sensor.source.patterns):
            path = root / file.path
            if key == "ascat":
                shutil.copy(path, ftp.folder)
            else:
                collection = f"{sensor.download.short_name}.{sensor.download.version}"
                cmr.add(collection, file.start.date(), path.name, path.read_bytes())
    h_saf = ftp.url.replace("127.0.0.1", "localhost")  # so that its login is not sent to NASA
    return *PUBLIC, f"data={data}", f"sensors.ascat.download.url='{h_saf}/H119_{{cell}}.nc'"


def verdicts(out):
    checks = json.loads((out / "reports/conformance.json").read_text())["checks"]
    return {check["status"] for check in checks if check["id"].startswith("REFERENCE")}


def test_public_is_fetched_built_and_checked(public, simulated, data, tmp_path, report):
    write_netrc("machine localhost login ann password ftp-secret")
    fetched = factory.fetch(*public)
    assert held(data).items() <= held(simulated.data_folder).items()
    again = factory.fetch(*public)
    assert (again.downloaded, set(again.present)) == ((), set(fetched.downloaded))

    few = "merging.min_triplets=25", "merging.by_month=false", "sample=2"
    daily = "daily_files=[{from:2018-05-01,to:2018-05-01}]"
    out = factory.build(*public, *few, daily, f"out={tmp_path / 'out'}")
    assert "pass" in verdicts(out)
    combined = record(out)
    assert np.bitwise_or.reduce(combined["sensor"][combined["sensor"] > 0]) == 8 + 32 + 256 + 1024
    known = truth(combined, state=Truth(simulated.simulation.seed).moisture)
    r = np.median(list(map(pearson, combined["sm"], known)))
    report(f"public, simulated: median R with the truth {r:.2f}")
    assert r > 0.7
    assert not [path for path, content in held(out).items() if b"-secret" in content]


def test_one_kind_of_sensor_gives_a_record_and_is_told_what_it_lacks(public, data, tmp_path):
    with pytest.warns(match="nothing is downloaded of ASCAT. Register at"):
        factory.fetch(*public)
    for key in ("amsre", "smap"):
        shutil.rmtree(data / key)
    daily = "daily_files=[{from:2018-05-01,to:2018-05-01}]"
    with pytest.warns() as told:
        out = factory.build(*public, daily, "sample=1", f"out={tmp_path / 'out'}")
    text = " ".join(str(own.message) for own in told)
    for part in ("lacks ASCAT", "lacks SMAP", "ACTIVE is not made", "no triple collocation"):
        assert part in text
    assert "pass" in verdicts(out) and np.isfinite(record(out)["sm"]).mean() > 0.5
    assert not (out / "ACTIVE").exists()
    assert factory.plan(f"recipe={out}/recipe.yaml").inputs.keys() == {"amsr2", "gldas"}


def test_without_any_login_one_message_says_where_to_register(public, site, monkeypatch, capsys):
    monkeypatch.delenv("EARTHDATA_TOKEN")
    assert main(["fetch", *public]) == 2
    assert capsys.readouterr().err.count("Register at https://urs") == 1 and not site.log


def test_plan_and_fetch_say_which_days_the_fits_take(public, capsys):
    for command in (["plan"], ["fetch", "dry_run=true"]):
        assert main([*command, *public, "start=2018-05-01", "end=2018-05-31"]) == 0
        shown = "".join(capsys.readouterr())
        assert "takes 2018-04-01 to 2018-04-30 and 2018-06-01 to 2018-06-30" in shown


def test_public_finds_files_at_any_depth():
    with pytest.warns(match="The record lacks"):
        inputs = factory.plan("recipe=public", f"data={real('..', 'cases', 'providers')}").inputs
    assert {key: [path.name for path in paths] for key, paths in inputs.items()} == {
        "amsre": ["LPRM-AMSR_E_L3_D_SOILM3_V002_20030630.nc"],
        "smap": ["SMAP_L3_SM_P_20200701_R19240_001.h5"],
        "gldas": ["GLDAS_NOAH025_3H.A20160101.0300.021.nc4"],
    }


def test_a_period_outside_the_record_is_refused():
    with pytest.raises(factory.RecipeError, match="holds no day of any sensor"):
        factory.plan("recipe=public", "period.to=1990-01-01")


def test_hawaii_gets_its_pinned_files_and_compares_their_checksums(hawaii_mirror, site, tmp_path):
    done = smfactory("fetch", "recipe=hawaii", "data=data", hawaii_mirror, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    given = "recipe=hawaii", f"data={tmp_path / 'data'}"
    here, there = (
        factory.plan(given[0], f"data={own}") for own in (tmp_path / "data", real("hawaii"))
    )
    assert [len(own) for own in here.inputs.values()] == [len(own) for own in there.inputs.values()]
    site.log.clear()
    assert not factory.fetch(*given, hawaii_mirror).downloaded and not site.log

    path = tmp_path / "data/SMOS_IC/SMOS_105_ASC/0166.nc"
    site.pages["/SMOS_IC/SMOS_105_ASC/0166.nc"] = wrong = path.read_bytes()[::-1]
    path.write_bytes(wrong)
    with pytest.raises(factory.RecipeError, match="is not the file that the recipe pins"):
        factory.fetch(*given, hawaii_mirror)
    path.unlink()
    with pytest.raises(factory.RunError, match="sha256 checksum"):
        factory.fetch(*given, hawaii_mirror)
    assert not path.exists()

import os
import shutil
import subprocess
import sys
import sysconfig
import venv

import pytest

from factory.cli.main import main
from tests.support import CONF, ROOT, real, smfactory


def test_help_loads_nothing_heavy():
    done = smfactory("--help", env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    assert "build" in done.stdout
    assert "argparse" in done.stderr
    assert not any(name in done.stderr for name in ("numpy", "hydra", "pydantic"))


def test_a_wrong_recipe_exits_2_with_all_faults_and_writes_nothing(tmp_path):
    done = smfactory("build", "workers=0", "scaling.tmi.reference=[/x]", "colour=red", cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert all(key in done.stderr for key in ("workers:", "scaling.tmi.reference:", "colour:"))
    assert "Traceback" not in done.stderr
    assert not list(tmp_path.iterdir())


def test_plan_shows_steps_timeline_and_inputs_and_writes_nothing(tmp_path, capsys):
    assert main(["plan", "recipe=hawaii", f"data={real('hawaii')}", f"out={tmp_path}/out"]) == 0
    shown = capsys.readouterr().out
    assert all(text in shown for text in ("fit.smos", "2017-01-01 to 2018-12-31, gaps", "2 files"))
    assert not list(tmp_path.iterdir())


def test_plan_says_what_is_missing_and_build_stops_at_it(tmp_path, capsys):
    assert main(["plan", "recipe=cci_v1", f"data={tmp_path}"]) == 0
    assert f"no file matches {tmp_path}/ssmi/" in capsys.readouterr().out
    assert main(["build", "recipe=cci_v1", f"data={tmp_path}", f"out={tmp_path}/out"]) == 2
    assert "get the files with `smfactory fetch`" in capsys.readouterr().err


def test_the_demo_never_writes_among_real_data(tmp_path, capsys):
    (tmp_path / "mine.nc").write_text("precious")
    assert main(["build", f"data={tmp_path}", f"out={tmp_path}/out"]) == 2
    assert "simulates its inputs" in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["mine.nc"]


def test_a_sweep_builds_each_run(tiny, tiny_data, tmp_path):
    sweep = ["-m", "version=09.1,1.10", "--config-dir", str(CONF), "workers=1"]
    assert main(["build", "recipe=tiny", f"data={tiny_data}", f"out={tmp_path}", *sweep]) == 0
    for version in ("09.1", "1.10"):
        assert len(list(tmp_path.glob(f"version={version}/COMBINED/2007/*-fv{version}.nc"))) == 4


@pytest.fixture(scope="module")
def installed(tmp_path_factory, tiny):
    """The command from a wheel, in an environment that borrows only the dependencies."""
    folder = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    venv.create(folder / "env")
    pip = [sys.executable, "-m", "pip", "--python", folder / "env/bin/python", "install"]
    subprocess.run(
        [*pip, "--no-deps", "--no-index", *folder.glob("*.whl")], check=True, capture_output=True
    )
    (packages,) = folder.glob("env/lib/python*/site-packages")
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    for kernel in ROOT.glob("factory/**/__pycache__/*.nb[ic]"):  # spares compiling them again
        cache = packages / kernel.parent.relative_to(ROOT)
        cache.mkdir(exist_ok=True)
        shutil.copy(kernel, cache)
    return folder / "env/bin"


@pytest.mark.slow
def test_the_wheel_builds_in_an_empty_folder(installed, tmp_path):
    def run(*command):
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)

    where = run(installed / "python", "-c", "from factory.spec.shipped import CONF; print(CONF)")
    assert where.stdout.startswith(str(installed.parent))
    done = run(
        installed / "smfactory",
        "build",
        "--config-dir",
        CONF,
        "recipe=tiny",
        "version=1.10",
        "workers=1",
    )
    assert done.returncode == 0, done.stderr
    assert len(list(tmp_path.glob("products/tiny/v1.10/COMBINED/2007/*-fv1.10.nc"))) == 4

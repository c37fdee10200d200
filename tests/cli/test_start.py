"""Small commands load little, and a wait for the compiler is explained."""

import os
import subprocess
import sys

import pytest

from tests.support import CONF, smfactory

HEAVY = {"numba", "pandas", "xarray", "matplotlib", "factory.conformance"}
PROGRAM = """
import sys
from factory.cli.main import main
assert main(sys.argv[1:]) == 0
print(*sys.modules, file=sys.stderr)
"""


def loaded_by(*arguments):
    command = [sys.executable, "-c", PROGRAM, *map(str, arguments)]
    return set(subprocess.run(command, capture_output=True, text=True, check=True).stderr.split())


@pytest.mark.parametrize("command", ["plan", "inspect", "extract", "explain"])
def test_a_small_command_imports_nothing_heavy(command, tiny, tiny_data):
    file, place = next(tiny_data.glob("GLDAS/*/1250.nc")), ("lat=40.1", "lon=-7.1")
    arguments, spared = {
        "plan": (("recipe=tiny", "-cd", CONF), HEAVY | {"scipy", "pyproj"}),
        "inspect": ((file,), HEAVY | {"scipy", "factory.steps"}),
        "extract": ((tiny, *place), HEAVY | {"scipy", "hydra"}),
        "explain": ((tiny, *place, "date=2007-03-01"), HEAVY - {"numba"} | {"hydra"}),
    }[command]
    loaded = loaded_by(command, *arguments)
    assert "numpy" in loaded and not loaded & spared


@pytest.mark.slow
def test_workers_that_compile_are_told_of_once(tiny, tiny_data, tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "kernels")}
    request = "build", "-cd", CONF, "recipe=tiny", f"data={tiny_data}", "workers=2"
    runs = [smfactory(*request, f"out={tmp_path / name}", env=environment) for name in "ab"]
    told = [(run.returncode, run.stderr.count("Compiling numerical kernels")) for run in runs]
    assert told == [(0, 1), (0, 0)]

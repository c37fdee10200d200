"""Builds `hawaii` and `demo` with format 1's commit and with this tree, and compares all values.

`make yardstick` runs it. It needs the git history and the real data, and takes some minutes.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import xarray as xr

from tests.support import DATA, ROOT

FORMAT_1 = "c14e3d9"
HAWAII = ("recipe=hawaii", f"data={DATA / 'hawaii'}")
BUILDS = {"weighted": HAWAII, "classic": (*HAWAII, "merging=classic"), "demo": ("recipe=demo",)}


def smfactory(source, *arguments):
    environment = os.environ | {"PYTHONPATH": str(source), "SOURCE_DATE_EPOCH": "0"}
    command = [sys.executable, "-m", "factory", *map(str, arguments)]
    subprocess.run(command, cwd=source, env=environment, check=True, stdout=subprocess.DEVNULL)


def compare(old, new):
    paths = [sorted(p.relative_to(out) for p in out.glob("[!.]*/**/*.nc")) for out in (old, new)]
    assert paths[0] == paths[1] != []
    for path in paths[0]:
        if (old / path).read_bytes() != (new / path).read_bytes():
            first, second = (xr.load_dataset(out / path, decode_cf=False) for out in (old, new))
            assert set(first.variables) == set(second.variables), path
            for name in first.variables:
                np.testing.assert_allclose(second[name], first[name], 0, 1e-6, err_msg=str(path))
    return len(paths[0])


def main(scratch):
    archive = subprocess.check_output(["git", "archive", "--prefix=old/", FORMAT_1], cwd=ROOT)
    subprocess.run(["tar", "-x", "-C", scratch], input=archive, check=True)
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--target", scratch / "old"]
    subprocess.run([*pip, "blosc==1.11.4"], check=True)  # its cache needed that
    for name, overrides in BUILDS.items():
        old, new = scratch / f"{name}-old", scratch / f"{name}-new"
        smfactory(scratch / "old", "build", *overrides, f"out={old}")
        smfactory(ROOT, "build", f"recipe={old}/recipe.yaml", f"out={new}")
        smfactory(ROOT, "check", old, f"out={scratch}")
        sys.stdout.write(f"{name}: the values of {compare(old, new):,} files agree within 1e-6\n")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))

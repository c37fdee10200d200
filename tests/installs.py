"""Proves what docs/installing.md says. `make installs` runs it, and it downloads packages.

`python -m tests.installs WORDS` runs only the proofs with these names.
"""

import os
import subprocess
import sys
import tempfile
from itertools import product
from pathlib import Path

from tests.loopback import Site, hawaii_pages, serving
from tests.support import ROOT

UV = sys.executable, "-m", "uv", "--quiet"
PINNED = "--constraint", ROOT / "constraints.txt"
EXTRAS = "areas,cluster,export,fetch,plot,view"
PURE_PYTHON = ("antlr4-python3-runtime", "cfchecker", "cfunits", "pyftpdlib")  # they have no wheel


def run(*command, **options):
    sys.stdout.write(" ".join(map(str, command)) + "\n")
    sys.stdout.flush()
    subprocess.run(command, check=True, **options)


def install(folder, *what):
    """A new environment in a folder. Returns its command."""
    run(*UV, "venv", "--python", sys.executable, folder / "env")
    run(*UV, "pip", "install", "--python", folder / "env", *what)
    return folder / "env/bin/smfactory"


def platforms(folder):
    wheels = "--only-binary=:all:", *(f"--no-binary={name}" for name in PURE_PYTHON)
    systems = "x86_64-manylinux_2_28", "aarch64-apple-darwin"
    for system, python in product(systems, ("3.11", "3.12", "3.13")):
        target = f"--python-platform={system}", f"--python-version={python}"
        run(
            *(*UV, "pip", "compile", ROOT / "pyproject.toml", "--all-extras", *PINNED),
            *(*wheels, *target, "--output-file", folder / f"{system}-{python}.txt"),
            env=os.environ | {"MACOSX_DEPLOYMENT_TARGET": "14.0"},
        )


def floors(folder):
    extras = (f"--extra={name}" for name in EXTRAS.split(","))
    lowest = "--resolution=lowest-direct", "-r", ROOT / "pyproject.toml", *extras
    command = install(folder, *lowest, ROOT)
    run(command, "build", "recipe=demo", cwd=folder)
    run(command, "validate", "recipe=demo", "region=[-9,38.5,-8,39.5]", cwd=folder)
    for verb, name in (("export", "cut.zarr"), ("export", "cut.tif"), ("plot", "map.png")):
        run(command, verb, "products/demo/v01.0", "date=2007-01-01", f"to={name}", cwd=folder)


def wheel(folder):
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, ROOT)
    fetch_and_build(install(folder, *PINNED, *folder.glob("*.whl")), folder)


def git(folder):
    fetch_and_build(install(folder, *PINNED, f"git+{ROOT.as_uri()}"), folder)


def fetch_and_build(command, folder):
    with serving(Site()) as mirror:
        mirror.pages |= hawaii_pages()
        address = f"download.url={mirror.url}"
        run(command, "fetch", "recipe=hawaii", "data=data", address, cwd=folder)
    run(command, "build", "recipe=hawaii", "data=data", "start=2018-12-01", cwd=folder)


if __name__ == "__main__":
    for proof in (platforms, floors, wheel, git):
        if proof.__name__ in sys.argv or not sys.argv[1:]:
            with tempfile.TemporaryDirectory() as scratch:
                proof(Path(scratch))

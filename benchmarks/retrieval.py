"""Seconds for a retrieval, from file to file: python -m benchmarks.retrieval [SMAP_L2_FILE]."""

import sys
import tempfile
from functools import partial
from pathlib import Path

import factory
from benchmarks.archive import timed
from benchmarks.backscatter import triplets


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        triplets(500, 10)[0].to_netcdf(cell := Path(folder, "cell.nc"))
        for path, name in [(cell, "warp"), *((Path(path), "lprm") for path in sys.argv[1:])]:
            call = partial(factory.retrieve, path, f"retrieval={name}", f"out={folder}/out.nc")
            print(f"{name}, {path.name}: {timed(call, 2)[0]:.2f} s")


if __name__ == "__main__":
    main()

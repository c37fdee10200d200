"""Whole builds at full width and full length: time by stage, peak memory and disk.

    python -m benchmarks.scale [--inputs FOLDER] [RUN ...]

Inputs are simulated first and are not timed. Memory is the proportional set size of all processes.
"""

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

from benchmarks import floor
from factory.engine.executor import executor
from factory.simulation.generate import generate
from factory.spec.compose import compose

INPUTS = {
    "globe": ("recipe=global",),
    "region": ("recipe=demo", "domain=[20,-30,30,-20]"),
}
_FIVE_WEEKS = [f"periods.{table}.0.to=2013-02-05" for table in ("active", "passive")]
RUNS = {
    "globe": ("globe", "workers=2"),
    "globe-one-worker": ("globe", "workers=1"),
    "globe-tenth-of-period": (
        "globe",
        "workers=2",
        *_FIVE_WEEKS,
        "scaling.passive.min_samples=10",
        "scaling.active.min_samples=10",
    ),
    "region": ("region", "workers=2"),
    "region-one-worker": ("region", "workers=1"),
    "region-tenth-of-area": ("region", "workers=2", "domain=[23.5,-26.75,26.75,-23.75]"),
}


def simulate(folder: Path, *overrides: str) -> None:
    recipe = compose([*overrides, f"data={folder}"]).recipe
    assert recipe
    with executor(None) as workers:
        generate(recipe, workers)


def _gigabytes(folder: Path) -> float:
    return round(sum(p.stat().st_size for p in folder.rglob("*") if p.is_file()) / 1e9, 3)


def _memory(process: psutil.Popen) -> int:
    total = 0
    with suppress(psutil.Error):
        for member in (process, *process.children(recursive=True)):
            used = member.memory_full_info()
            total += getattr(used, "pss", used.rss)
    return total


def _core_seconds() -> float:
    """Of the child processes that have ended."""
    return os.times().children_user + os.times().children_system


def measure(data: Path, *overrides: str) -> dict[str, object]:
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as log:
        out, began, peak = Path(folder), time.monotonic(), 0
        where = "~simulation", f"data={data}", f"out={out}"
        command = [sys.executable, "-m", "factory", "build", *overrides, *where]
        before = _core_seconds()
        process = psutil.Popen(command, stdout=log, stderr=subprocess.STDOUT)
        while process.poll() is None:
            peak = max(peak, _memory(process))
            with suppress(psutil.TimeoutExpired):
                process.wait(2)  # reading the memory maps is costly
        seconds = time.monotonic() - began
        busy = (_core_seconds() - before) / seconds
        log.seek(0)
        text = log.read()
        if process.returncode:
            print(text, file=sys.stderr)
        stages = re.findall(r"^([\w ]+): (\d+)/\2 tasks, ([\d.]+) s", text, re.MULTILINE)
        return {
            "exit": process.returncode,
            "seconds": round(seconds),
            "busy_cores": round(busy, 2),
            "stages": {name: float(taken) for name, _, taken in stages},
            "floor_core_seconds": floor.core_seconds(data, out),
            "peak_gb": round(peak / 1e9, 2),
            "inputs_gb": _gigabytes(data),
            "cache_gb": _gigabytes(out / ".cache"),
            "series_gb": _gigabytes(out / "timeseries"),
            "all_gb": _gigabytes(out),
        }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", nargs="*", metavar="RUN", help=", ".join(RUNS))
    parser.add_argument("--inputs", type=Path, help="keep the simulated inputs here")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for name in arguments.runs or RUNS:
            inputs, *overrides = RUNS[name]
            data = (arguments.inputs or Path(scratch)).resolve() / inputs
            simulate(data, *INPUTS[inputs])
            print(
                json.dumps({"run": name} | measure(data, *INPUTS[inputs], *overrides)), flush=True
            )


if __name__ == "__main__":
    main()

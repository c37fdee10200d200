"""Whole builds at full width and full length: time by stage, peak memory and disk.

    python -m benchmarks.scale [--inputs FOLDER] [RUN ...]

Inputs are simulated first and are not timed. Memory is the proportional set size of all processes.
The runs of the full length are also released and verified.
"""

import argparse
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from benchmarks import floor
from factory.engine.executor import executor
from factory.simulation.generate import generate
from factory.spec.compose import compose

_FULL_LENGTH = (
    "recipe=global",
    "periods.passive.0.from=1978-11-01",
    "periods.active.0.from=1991-07-01",
    *(f"periods.{table}.0.to=2012-12-31" for table in ("active", "passive")),
    *(f"sensors.{key}.period.from=1978-11-01" for key in ("amsr2", "gldas")),
)
INPUTS = {
    "length": (*_FULL_LENGTH, "domain=[85,35,110,55]"),
    "length-two-cells": (*_FULL_LENGTH, "domain=[95,40,100,50]"),
    "globe": ("recipe=global",),
    "region": ("recipe=demo", "domain=[20,-30,30,-20]"),
}
_FIVE_WEEKS = [f"periods.{table}.0.to=2013-02-05" for table in ("active", "passive")]
_A_TENTH_OF_THE_YEARS = [
    *(f"periods.{table}.0.from=2009-08-01" for table in ("active", "passive")),
    *(f"sensors.{key}.period.from=2009-08-01" for key in ("amsr2", "gldas")),
]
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
    "length": ("length", "workers=2"),
    "length-tenth-of-years": ("length", "workers=2", *_A_TENTH_OF_THE_YEARS),
    "length-tenth-of-cells": ("length-two-cells", "workers=2"),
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


@dataclass(frozen=True)
class _Finished:
    """A command that has ended, with the peak of its memory in each phase."""

    exit: int
    seconds: float
    log: str
    peak_gb: dict[str, float]

    def summary(self) -> dict[str, float]:
        peak_gb = max(self.peak_gb.values())
        return {"exit": self.exit, "seconds": round(self.seconds), "peak_gb": peak_gb}


def _run(*arguments: object, phase: Callable[[], str] = str, every: float = 0.2) -> _Finished:
    with tempfile.TemporaryFile("w+") as log:
        began, peaks = time.monotonic(), dict[str, float]()
        command = [sys.executable, "-m", "factory", *map(str, arguments)]
        process = psutil.Popen(command, stdout=log, stderr=subprocess.STDOUT)
        while process.poll() is None:
            now = phase()
            peaks[now] = max(peaks.get(now, 0), round(_memory(process) / 1e9, 2))
            with suppress(psutil.TimeoutExpired):
                process.wait(every)
        log.seek(0)
        finished = _Finished(process.returncode, time.monotonic() - began, log.read(), peaks)
    if finished.exit:
        print(finished.log, file=sys.stderr)
    return finished


def measure(data: Path, with_release: bool, *overrides: str) -> dict[str, object]:
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryDirectory() as releases:
        out, disk_used, before = Path(folder), [], _core_seconds()

        def phase() -> str:
            disk_used.append(shutil.disk_usage(out).used)
            return "check" if (out / "manifest.json").exists() else "build"

        where = "~simulation", f"data={data}", f"out={out}"
        # Reading the memory maps is costly.
        built = _run("build", *overrides, *where, phase=phase, every=2)
        stages = re.findall(r"^([\w ]+): (\d+)/\2 tasks, ([\d.]+) s", built.log, re.MULTILINE)
        found = built.summary() | {
            "busy_cores": round((_core_seconds() - before) / built.seconds, 2),
            "stages": {name: float(taken) for name, _, taken in stages},
            "floor_core_seconds": floor.core_seconds(data, out),
            "peak_gb_by_phase": built.peak_gb,
            "inputs_gb": _gigabytes(data),
            "cache_gb": _gigabytes(out / ".cache"),
            "series_gb": _gigabytes(out / "timeseries"),
            "all_gb": _gigabytes(out),
            "peak_disk_gb": round((max(disk_used) - disk_used[0]) / 1e9, 2),
            "daily_files": sum(1 for _ in out.glob("[A-Z]*/*/*.nc")),
        }
        if with_release:
            found["release"] = _run("release", out, f"to={releases}").summary()
            found["verify"] = _run("verify", *Path(releases).glob("*/*")).summary()
        return found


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
                json.dumps(
                    {"run": name} | measure(data, "length" in name, *INPUTS[inputs], *overrides)
                ),
                flush=True,
            )


if __name__ == "__main__":
    main()

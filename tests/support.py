"""Paths, and readers of the outputs that share no code with the writers."""

import json
import os
import subprocess
import sys
from datetime import date
from pathlib import Path
from unittest import mock

import netCDF4
import numpy as np
import pytest

from factory.core.series import DailySeries
from factory.workflow.checking import Checked

ROOT = Path(__file__).resolve().parents[1]
CONF = ROOT / "tests" / "conf"
DATA = Path(os.environ.get("SMFACTORY_TEST_DATA", ROOT.parent / "shared" / "data"))
PRODUCTS = ("ACTIVE", "PASSIVE", "COMBINED")


def real(*parts):
    """A path in the real data, whose absence skips a test, or in CI fails it."""
    path = DATA.joinpath(*parts)
    if not path.exists():
        message = f"the real data is missing: {path} (set SMFACTORY_TEST_DATA)"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(message)
    return path


def day(text):
    return (date.fromisoformat(text) - date(1970, 1, 1)).days


def smfactory(*arguments, **options):
    command = [sys.executable, "-m", "factory", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False, **options)


def unchecked():
    """Spares a test that is about something else the seconds that conformance takes."""
    return mock.patch("factory.workflow.building.check_new_build", return_value=Checked([], None))


def manifest(out):
    return json.loads((out / "manifest.json").read_text())


def record(out, product="COMBINED"):
    """All cells of a product, by rising gpi; NaN for a missing number, fill for a missing code."""
    parts = []
    for path in sorted((out / "timeseries" / product).glob("[0-9]*.nc")):
        with netCDF4.Dataset(path) as cell:
            cell.set_auto_mask(False)
            parts.append({name: variable[:] for name, variable in cell.variables.items()})
    order = np.argsort(np.concatenate([part["location_id"] for part in parts]))
    joined = {n: np.concatenate([p[n] for p in parts])[order] for n in parts[0] if n != "time"}
    for name, values in joined.items():
        if values.dtype.kind == "f":
            joined[name] = np.where(values == -9999, np.nan, values)
    return joined | {"time": parts[0]["time"]}


def assert_same_records(first, second):
    for product in PRODUCTS:
        np.testing.assert_equal(record(first, product), record(second, product))


def pearson(x, y):
    both = np.isfinite(x) & np.isfinite(y)
    return np.corrcoef(x[both], y[both])[0, 1]


def series(sm, first_day=0, noise=np.nan, offset=0, flag=0, origin=0):
    sm = np.atleast_2d(np.array(sm, np.float32))
    rest = zip((noise, offset, flag, origin), ("f4", "f4", "u1", "i8"), strict=True)
    return DailySeries(first_day, sm, *(np.broadcast_to(v, sm.shape).astype(t) for v, t in rest))


def ismn_file(folder, variable, depth, instrument, values, station="S", lat=19.6):
    lines = [
        f"N N {station} {lat} -155.4 3.0 {depth} {depth} {instrument}",
        *(f"{t:%Y/%m/%d %H:%M} {v:.5f} G M" for t, v in values.items()),
    ]
    name = f"N_N_{station}_{variable}_{depth}_{depth}_{instrument}.stm"
    (folder / name).write_text("\n".join(lines))

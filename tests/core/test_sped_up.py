"""Each kernel that takes over from a NumPy function gives that function's bits."""

import importlib
import re

import numpy as np
import pytest

from factory.core import calendar
from factory.core.kernels import sped_up_by
from factory.io import packing
from factory.io.observations import quality
from factory.io.read import fields
from factory.io.read.formats import chunks
from factory.io.write import hdf5
from factory.methods import temporal_matching
from tests.support import ROOT

RANDOM, N = np.random.default_rng(0), 2000
TIME = np.append(RANDOM.uniform(-400, 20_000, N - 200), 0.5 + np.arange(200) / 4)
GAPPY = np.where(RANDOM.random(N) < 0.1, np.nan, TIME)
BYTES = RANDOM.integers(0, 256, 8 * N, np.uint8)
POINT = RANDOM.integers(500, 540, N, np.int32)
LINE = 0.01, -3.0, 0.1, 273.15


def words(size):
    """Numbers whose second byte never changes."""
    return BYTES[: size * N].view(f"u{size}") | np.array(0xFF00).astype(f"u{size}")


CASES = {
    calendar.assign_day: [(TIME,)],
    calendar.is_daytime: [(GAPPY, RANDOM.choice([-180, 0, 90, 17.3], N))],
    quality._between: [
        (np.append(GAPPY, [273.15, 1e300]), np.float32(273.15), np.float32(high))
        for high in (9000, np.inf)
    ],
    fields._unpack: [
        (stored, (float(stored[3]), np.nan), (-90.0, 9000.0), LINE, np.empty(stored.size))
        for stored in (words(2).view("i2"), words(1), GAPPY.astype("f4"), np.append(GAPPY, np.inf))
    ],
    chunks._unshuffle: [
        (np.empty(N, f"u{size}"), tuple(BYTES[: size * N].reshape(size, N))) for size in (2, 8)
    ],
    packing._split: [(words(size), np.zeros(8 * N, np.uint8)) for size in (1, 4, 8)],
    packing._join: [
        (np.empty(N, f"u{size}"), BYTES, *map(np.uint64, (first, varying)))
        for size, first, varying in ((1, 7, 0), (4, 0xAB12_3456, 0xFF_00FF), (8, 2**63, 0xFF << 40))
    ],
    temporal_matching._add_by_bin: [
        (GAPPY.astype("f4").reshape(4, -1), POINT.reshape(4, -1) - 500, *np.zeros((2, 4, 41)))
    ],
    hdf5._shuffle: [(words(size), np.empty((size, N), np.uint8)) for size in (1, 2, 8)],
    temporal_matching.order_by_point_and_time: [
        (POINT, time) for time in (GAPPY, np.sort(TIME), (TIME // 5000).astype("i4"))
    ],
}


def outcome(function, arguments):
    """What a function returns, and what it leaves in its arguments."""
    own = [each.copy() if isinstance(each, np.ndarray) else each for each in arguments]
    return function(*own), own


@pytest.mark.parametrize("function", CASES, ids=lambda function: function.__name__)
def test_the_kernel_and_numpy_agree(function):
    for arguments in CASES[function]:
        due = outcome(function.__wrapped__, arguments)
        np.testing.assert_equal(outcome(function.loop, arguments), due)


def test_every_such_function_has_cases():
    found = set()
    for path in (ROOT / "factory").rglob("*.py"):
        for name in re.findall(r"^@sped_up_by.*\ndef (\w+)", path.read_text(), re.MULTILINE):
            module = ".".join(path.relative_to(ROOT).with_suffix("").parts)
            found.add(getattr(importlib.import_module(module), name))
    assert found == set(CASES)


def test_the_kernel_takes_over_after_enough_values():
    either = sped_up_by(lambda values: "kernel", after=10)(lambda values: "numpy")
    assert [either(np.zeros(4)) for _ in range(4)] == ["numpy", "numpy", "kernel", "kernel"]

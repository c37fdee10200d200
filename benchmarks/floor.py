"""What no build can avoid: reading its inputs, and compressing and writing its outputs."""

import random
import tempfile
import time
from collections.abc import Callable
from itertools import starmap
from pathlib import Path

import h5py

from factory.io.read.formats.chunks import inflate
from factory.io.read.opening import open_file
from factory.io.write.hdf5 import compress

_SAMPLE = 100
_PATTERNED = ("/t0", "/sm_uncertainty")


def core_seconds(data: Path, out: Path) -> dict[str, float]:
    """From a sample of the files in each folder, with the factory's own reader and compressor."""
    return {"read": round(_estimate(data, _read), 1), "write": round(_estimate(out, _write), 1)}


def _estimate(root: Path, seconds: Callable[[Path], float]) -> float:
    total = 0.0
    for folder in root.iterdir():
        if files := sorted(p for p in folder.rglob("*") if p.suffix in (".nc", ".nc4")):
            sample = random.Random(0).sample(files, min(len(files), _SAMPLE))
            seconds(sample[0])  # loads the kernels
            total += sum(map(seconds, sample)) * len(files) / len(sample)
    return total


def _read(path: Path) -> float:
    began = time.perf_counter()
    with open_file(path) as file:
        for variable in file.variables.values():
            variable.read(...)
    return time.perf_counter() - began


def _write(path: Path) -> float:
    chunks = []
    with h5py.File(path) as file:
        for variable in (v for v in file.values() if v.compression):
            stored = []
            variable.id.chunk_iter(stored.append)
            for chunk in stored:
                content = variable.id.read_direct_chunk(chunk.chunk_offset)[1]
                values = inflate(content, variable.chunks, variable.dtype, variable.shuffle)
                chunks.append((values, variable.ndim == 3 and variable.name not in _PATTERNED))
    with tempfile.TemporaryFile() as stream:
        began = time.perf_counter()
        stream.writelines(starmap(compress, chunks))
        return time.perf_counter() - began

"""Chunks that are inflated here, against the NetCDF library's reading of the same file."""

import weakref

import h5py
import netCDF4
import numpy as np
import pytest

from factory.errors import InputError
from factory.io.read.formats import chunks
from factory.io.read.opening import open_file

SHAPE = (7, 150, 310)
BOXES = [
    ...,
    slice(2, 5),
    (3, slice(99, 101), slice(None)),
    (slice(6, 7), slice(140, 900), slice(205, 310)),
    (slice(None), 149, 0),
    (-1, slice(None, None, 7)),
    (slice(4, 4),),
    ([1, 5],),
]


def write(path, dtype="f4", steps=SHAPE[0], **storage):
    values = np.random.default_rng(0).integers(0, 120, SHAPE).astype(dtype)
    with netCDF4.Dataset(path, "w") as file:
        for name, size in zip("tyx", (None, *SHAPE[1:]), strict=True):
            file.createDimension(name, size)
        file.createVariable("t", "f8", ("t",))[:] = np.arange(SHAPE[0])
        storage = {"compression": "zlib", "chunksizes": (2, 100, 200)} | storage
        file.createGroup("g").createVariable("v", dtype, tuple("tyx"), **storage)
        file["g/v"][:steps] = values[:steps]
    return path


def assert_read_as_the_library_does(path):
    with netCDF4.Dataset(path) as library, open_file(path) as ours:
        library.set_auto_mask(False)
        for box in BOXES:
            found = ours.variables["g/v"].read(box)
            np.testing.assert_array_equal(found, library["g/v"][box], strict=True)


@pytest.fixture(autouse=True)
def inflated(monkeypatch):
    monkeypatch.setattr(chunks, "SMALLEST_BYTES", 32_000)
    calls, inflate = [], chunks.inflate
    monkeypatch.setattr(chunks, "inflate", lambda *given: calls.append(given) or inflate(*given))
    return calls


@pytest.mark.parametrize("dtype", ["i1", "i2", "f4", "f8"])
@pytest.mark.parametrize("shuffle", [True, False])
def test_any_box_equals_the_librarys(tmp_path, inflated, dtype, shuffle):
    assert_read_as_the_library_does(write(tmp_path / "a.nc", dtype, shuffle=shuffle))
    assert inflated


@pytest.mark.parametrize(
    "unusual",
    [{"dtype": ">f4", "endian": "big"}, {"fletcher32": True}, {"compression": None}, {"steps": 3}],
)
def test_unusual_storage_reads_the_same(tmp_path, unusual):
    assert_read_as_the_library_does(write(tmp_path / "a.nc", **unusual))


def test_chunks_that_were_never_written_read_as_fill(tmp_path):
    with netCDF4.Dataset(write(tmp_path / "a.nc", steps=1), "a") as file:
        file["g/v"][6, 0, 0] = 1
    assert_read_as_the_library_does(tmp_path / "a.nc")


def test_neighbouring_boxes_inflate_a_chunk_once(tmp_path, inflated):
    with open_file(write(tmp_path / "a.nc")) as file:
        for step in range(SHAPE[0]):
            file.variables["g/v"].read(step)
    assert len(inflated) == 4 * 2 * 2


def test_a_closed_file_keeps_no_chunks(tmp_path, monkeypatch):
    made, inflate = [], chunks.inflate

    def watched(*given):
        made.append(weakref.ref(chunk := inflate(*given)))
        return chunk

    monkeypatch.setattr(chunks, "inflate", watched)
    with open_file(write(tmp_path / "a.nc")) as file:
        file.variables["g/v"].read(0)
        assert [chunk() is None for chunk in made] == [False] * 4
    assert [chunk() is None for chunk in made] == [True] * 4


def test_a_damaged_chunk_is_an_error_that_names_the_file(tmp_path):
    with h5py.File(path := write(tmp_path / "a.nc")) as file:
        middle = file["g/v"].id.get_chunk_info(1).byte_offset + 500
    content = path.read_bytes()
    path.write_bytes(content[:middle] + bytes(50) + content[middle + 50 :])
    with pytest.raises(InputError, match=r"a\.nc: .*damaged"), open_file(path) as file:
        file.variables["g/v"].read(...)


def test_a_file_can_be_written_again_once_it_has_been_read(tmp_path):
    with open_file(write(tmp_path / "a.nc")) as file:
        file.variables["g/v"].read(...)
    with h5py.File(tmp_path / "a.nc", "r+") as again:
        assert again["g/v"].shape == SHAPE

import numpy as np
import pytest
from hypothesis import given
from hypothesis.extra import numpy as arrays

from factory.io.cache import Cache
from factory.io.packing import pack, unpack


def test_blocks_read_back_joined(tmp_path):
    same = {"noise": np.full(5000, np.nan, "f4"), "codes": np.full(5000, -7, "i8")}
    same["bits"] = np.broadcast_to(np.int64(1 << 50), 5000)
    nearly = {name: column.copy() for name, column in same.items()}
    nearly["noise"][17], nearly["codes"][4000] = 0.04, 3
    blocks = [same, nearly, {name: column[:1] for name, column in same.items()}, same]
    cache = Cache(tmp_path)
    with cache.create("key") as entry:
        for number, block in enumerate(blocks):
            entry.put(str(number), block)
    joined = cache.read_joined([("key", str(number)) for number in range(4)])
    assert joined.keys() == same.keys()
    for name, column in joined.items():
        np.testing.assert_array_equal(
            column, np.concatenate([b[name] for b in blocks]), strict=True
        )


def test_blocks_of_different_types_are_not_joined(tmp_path):
    cache = Cache(tmp_path)
    with cache.create("key") as entry:
        entry.put("single", {"sm": np.ones(2, "f4")})
        entry.put("whole", {"sm": np.ones(2, "i4")})
    with pytest.raises(ValueError, match="sm differ in type"):
        cache.read_joined([("key", "single"), ("key", "whole")])


TYPES = arrays.floating_dtypes() | arrays.integer_dtypes() | arrays.boolean_dtypes()
SHAPES = arrays.array_shapes(min_dims=0, min_side=0, max_side=9)


@given(arrays.arrays(TYPES, SHAPES), arrays.arrays(TYPES, SHAPES))
def test_any_arrays_unpack_to_the_same_bits(first, second):
    columns = {"first": first, "transposed": second.T}
    for name, found in unpack(pack(columns)).items():
        due = columns[name]
        assert (found.dtype, found.shape, found.tobytes()) == (due.dtype, due.shape, due.tobytes())


def test_bytes_that_never_change_take_no_room():
    low_byte = np.random.default_rng(0).integers(0, 256, 10_000)
    assert len(pack({"bits": low_byte + (1 << 50)}).content) < 10_100

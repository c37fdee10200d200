import numpy as np

from factory.io.cache import Cache


def test_blocks_read_back_joined(tmp_path):
    same = {"noise": np.full(5000, np.nan, "f4"), "codes": np.full((5000, 2), -7, "i8")}
    nearly = {name: column.copy() for name, column in same.items()}
    nearly["noise"][17], nearly["codes"][4000, 1] = 0.04, 3
    blocks = [same, nearly, {name: column[:1] for name, column in same.items()}, same]
    cache = Cache(tmp_path)
    with cache.create("key") as entry:
        for number, block in enumerate(blocks):
            entry.put(str(number), block)
    joined = cache.read_joined([("key", str(number)) for number in range(4)])
    for name, column in joined.items():
        np.testing.assert_array_equal(
            column, np.concatenate([b[name] for b in blocks]), strict=True
        )

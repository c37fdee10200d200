import hashlib

import numpy as np
import pytest

from factory import InputError
from factory.io.read.checksums import cksum
from tests.io.inputs import DAYS, TIME, resample, sensor, write


def image(path, format="NETCDF4", **changes):
    axes = {
        "lat": ("lat", [0.125]),
        "lon": ("lon", [0.125]),
        "time": ("time", np.array(DAYS, float), TIME),
    }
    sm = ("time lat lon", np.full((4, 1, 1), 0.25), {"units": "m3 m-3"})
    write(path, format, **(axes | {"sm": sm} | changes))
    return path


def refusal(folder, declared=None):
    with pytest.raises(InputError) as raised:
        resample(folder, declared or sensor(), 0.125, 0.125)
    assert str(folder / "a.nc") in str(raised.value)
    return str(raised.value)


@pytest.mark.parametrize("format", ["NETCDF4", "NETCDF3_CLASSIC"])
@pytest.mark.parametrize("lost", [4, 0.5])
def test_a_truncated_file_is_named_and_a_good_one_reads_after_it(tmp_path, format, lost):
    path = image(tmp_path / "a.nc", format)
    whole = path.read_bytes()
    path.write_bytes(whole[: -lost if lost > 1 else int(len(whole) * lost)])
    assert "truncated" in refusal(tmp_path)
    path.write_bytes(whole)
    assert resample(tmp_path, sensor(), 0.125, 0.125).counts.kept == 4


@pytest.mark.parametrize("header", [0, 900, 4000, 9000, 70000])
def test_a_classic_file_that_is_nearly_all_header_is_not_taken_for_truncated(tmp_path, header):
    image(tmp_path / "a.nc", "NETCDF3_CLASSIC", note=("one", [0.0], {"text": "x" * header}))
    assert resample(tmp_path, sensor(), 0.125, 0.125).counts.kept == 4


@pytest.mark.parametrize(
    ("content", "words"), [(b"", "empty"), (b"<html>404</html>" * 99, "not a NetCDF")]
)
def test_another_kind_of_file_is_named(tmp_path, content, words):
    (tmp_path / "a.nc").write_bytes(content)
    assert words in refusal(tmp_path)


@pytest.mark.parametrize(
    ("changes", "declared", "words"),
    [
        (
            {},
            {"variables": {"sm": {"name": "swvl1"}}},
            "no variable 'swvl1'. It has: lat, lon, time, sm",
        ),
        ({}, {"layout": "indexed_ragged"}, "source.layout"),
        ({}, {"kind": "active"}, "is volumetric"),
        ({"sm": ("time lat lon", np.ones((4, 1, 1)))}, {}, "has no units"),
        ({"sm": ("time lat lon", np.ones((4, 1, 1)), {"units": "K"})}, {}, "cannot be converted"),
        ({"sm": ("time z lat lon", np.ones((4, 2, 1, 1)))}, {}, "dimension z holds several"),
        ({"time": ("time", np.arange(4.0), {"units": "furlongs"})}, {}, "not a unit of time"),
        ({"lat": ("lat", [4e6])}, {}, "not degrees"),
    ],
)
def test_a_file_that_contradicts_its_declaration_is_named(tmp_path, changes, declared, words):
    image(tmp_path / "a.nc", **changes)
    assert words in refusal(tmp_path, sensor(**declared))


def test_cksum_gives_the_posix_check_values():
    assert (cksum(b"123456789"), cksum(b"")) == (930766865, 4294967295)


def test_the_providers_checksum_is_verified(tmp_path):
    path, declared = (
        image(tmp_path / "a.nc"),
        sensor(checksum={"suffix": ".md5", "algorithm": "md5"}),
    )
    assert "a.nc.md5 is missing" in refusal(tmp_path, declared)
    (tmp_path / "a.nc.md5").write_text(f"{'0' * 32}  a.nc\n")
    assert "is damaged" in refusal(tmp_path, declared)
    (tmp_path / "a.nc.md5").write_text(f"{hashlib.md5(path.read_bytes()).hexdigest()}  a.nc\n")
    assert resample(tmp_path, declared, 0.125, 0.125).counts.notes == {"checksums verified": 1}

"""Opening a file of any format that we read. The content decides, not the name."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np

from factory.errors import InputError
from factory.io.read.fields import File
from factory.io.read.formats import archives, ismn, netcdf, projections, tables, wmo
from factory.io.read.formats.passes import with_passes
from factory.io.read.formats.ragged import with_ragged_marks
from factory.io.read.formats.sheets import text_of
from factory.io.read.formats.variables import FormatError, Hints, StoredVariable, Variables
from factory.spec.sensor import Sensor

_GRIDDED = (".nc", ".nc4", ".grib", ".grb")
_MOST_PARTS = 8  # the Climate Data Store splits one request by stream and by kind of step


def hints_of(sensor: Sensor) -> Hints:
    names = {key: v.name for key, v in sensor.variables.items() if v.name and not v.file}
    source = sensor.source
    return Hints(names, source.table, source.crs, source.select, passes=source.passes)


@contextmanager
def open_file(path: Path, hints: Hints | None = None) -> Iterator[File]:
    """An open file of any format. A failure to open or read is an InputError that names it."""
    hints = hints or Hints()
    try:
        with ExitStack() as stack:
            file = File(path, *_read(path, path, hints, stack))
            if hints.passes:
                file = File(path, file.format, with_passes(file.variables, hints))
            if "latitude" not in hints.names and (hints.crs or not file.candidates("latitude")):
                variables = projections.with_positions(file.variables, hints.crs)
                file = File(path, file.format, variables)
            yield file
    except FormatError as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        if error.filename != str(path):
            raise
        raise InputError(f"{path}: {error.strerror}.") from None


def _read(path: Path, called: Path, hints: Hints, stack: ExitStack) -> tuple[str, Variables]:
    with path.open("rb") as stream:
        start = stream.read(256)
    if not start:
        raise FormatError("the file is empty.")
    if archives.is_compressed(start) and path == called:
        plain = Path(stack.enter_context(tempfile.TemporaryDirectory()), "unpacked")
        archives.decompress(path, plain)
        return _read(plain, called, hints, stack)
    if netcdf.is_netcdf(path, start):
        return "NetCDF", with_ragged_marks(netcdf.NetcdfVariables(path, called, stack))
    if start.startswith(b"PK"):
        with archives.open_zip(path) as members:
            if "xl/workbook.xml" in members:
                return "workbook", tables.read_workbook(path.read_bytes(), hints)
            if any(name.endswith(".stm") for name in members):
                return "ISMN", ismn.read_zip(members, hints)
            if path == called and any(name.lower().endswith(_GRIDDED) for name in members):
                return _read_zipped_grids(members, called, hints, stack)
            return "zip of CSV files", tables.read_zipped_tables(members, hints)
    if b"GRIB" in start and b"\0" in start:
        return "GRIB", wmo.read_grib(path, hints)
    if b"BUFR" in start and b"\0" in start:
        return "BUFR", wmo.read_bufr(path, hints)
    if called.suffix.lower() in (".nc", ".nc4", ".h5", ".hdf", ".he5"):
        raise FormatError("this is not a NetCDF or HDF5 file.")
    text = text_of(path.read_bytes(), hints.table.encoding)
    if called.suffix == ".stm" or ismn.is_ismn(text[:2000]):
        return "ISMN", ismn.read_file(called, text, hints)
    return "table", tables.read_text_table(called.stem, text, hints)


def _read_zipped_grids(
    members: archives.Members, called: Path, hints: Hints, stack: ExitStack
) -> tuple[str, Variables]:
    """NetCDF or GRIB in a zip. Several files must be other variables on the same axes."""
    names = [name for name in members if name.lower().endswith(_GRIDDED)]
    refusal = FormatError(f"its {len(names):,} files are not parts of one data set. Unpack it.")
    if len(names) > _MOST_PARTS:
        raise refusal
    folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
    joined: dict[str, StoredVariable] = {}
    for number, name in enumerate(names):
        (plain := folder / str(number)).write_bytes(members[name]())
        kind, variables = _read(plain, called, hints, stack)
        for shared in joined.keys() & variables.keys():
            is_axis = len(joined[shared].sizes) <= 1
            if not (
                is_axis and np.array_equal(joined[shared].read(...), variables[shared].read(...))
            ):
                raise refusal
        joined |= variables
    return kind, joined

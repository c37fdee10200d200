"""Opening a file of any format that we read. The content decides, not the name."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from factory.errors import InputError
from factory.io.read.fields import File
from factory.io.read.formats import archives, ismn, netcdf, projections, tables, wmo
from factory.io.read.formats.sheets import text_of
from factory.io.read.formats.variables import FormatError, Hints, Variables
from factory.spec.sensor import Sensor


def hints_of(sensor: Sensor) -> Hints:
    names = {key: v.name for key, v in sensor.variables.items() if v.name and not v.file}
    return Hints(names, sensor.source.table, sensor.source.crs, sensor.source.select)


@contextmanager
def open_file(path: Path, hints: Hints | None = None) -> Iterator[File]:
    """An open file of any format. A failure to open or read is an InputError that names it."""
    hints = hints or Hints()
    try:
        with ExitStack() as stack:
            file = File(path, *_read(path, path, hints, stack))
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
    if start.startswith(b"\x1f\x8b") and path == called:
        plain = Path(stack.enter_context(tempfile.TemporaryDirectory()), "unpacked")
        archives.gunzip(path, plain)
        return _read(plain, called, hints, stack)
    if netcdf.is_netcdf(path, start):
        return "NetCDF", netcdf.NetcdfVariables(path, called, stack)
    if start.startswith(b"PK"):
        with archives.open_zip(path) as members:
            if "xl/workbook.xml" in members:
                return "workbook", tables.read_workbook(path.read_bytes(), hints)
            if any(name.endswith(".stm") for name in members):
                return "ISMN", ismn.read_zip(members, hints)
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

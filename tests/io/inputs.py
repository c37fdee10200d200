"""One field, written in every layout by code that the readers know nothing of."""

import json
from dataclasses import dataclass
from types import SimpleNamespace

import netCDF4
import numpy as np

from factory.conformance.recomputation.borrowed import as_pixel_series, open_shared
from factory.conformance.reference import derived, reading, resampling
from factory.conformance.reference.declared import Pixel
from factory.conformance.reference.decoding import CannotDecode
from factory.conformance.reference.discovery import matching_files
from factory.conformance.reference.search import Reader
from factory.conformance.reference.series import Thresholds
from factory.core.counts import DropCounts, add_by_step
from factory.core.grid import CCI_GRID, Pixels
from factory.core.series import DailySeries
from factory.engine.executor import Executor, Runner
from factory.engine.ingest import Ingest, ingest
from factory.engine.inputs import Inputs
from factory.io.cache import Cache, UnusableEntryError
from factory.io.observations.finding import files_of
from factory.io.observations.quality import QualityRules
from factory.io.read.discovery import InputFile
from factory.spec.chain import Resampling
from factory.spec.sensor import Sensor
from factory.steps.resampling import ResampleNearest

LAYOUTS = ["swath", "grid", "orthogonal", "contiguous_ragged", "indexed_ragged"]
DAYS = range(17000, 17004)
TIME = {"units": "days since 1970-01-01"}


def write(path, format="NETCDF4", **variables):
    """Each variable is (dimensions, values) or (dimensions, values, attributes)."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with netCDF4.Dataset(path, "w", format=format) as file:
        for name, (dimensions, values, *attributes) in variables.items():
            values, attributes = np.asarray(values), dict(*attributes)
            for dimension, size in zip(dimensions.split(), values.shape, strict=True):
                if dimension not in file.dimensions:
                    file.createDimension(dimension, size)
            fill = attributes.pop("_FillValue", None)
            stored = file.createVariable(name, values.dtype, dimensions.split(), fill_value=fill)
            stored.set_auto_maskandscale(False)
            stored[...] = values
            stored.setncatts(attributes)


def write_field(folder, layout, lat, lon, time, sm, time_attributes=TIME, **attributes):
    """`sm` is (time, lat, lon)."""
    attributes = attributes or {"units": "m3 m-3"}
    lats, lons = np.meshgrid(lat, lon, indexing="ij")
    flat = sm.reshape(time.size, -1).T
    places = {"lat": ("n", lats.ravel()), "lon": ("n", lons.ravel())}
    owner, step = np.indices(flat.shape).reshape(2, -1)
    if layout == "swath":
        for index, image in enumerate(sm):
            scans = ("scan", np.full(lat.size, time[index]), time_attributes)
            nodes = {"lat": ("scan pixel", lats), "lon": ("scan pixel", lons)}
            write(folder / f"{index}.nc", **nodes, time=scans, sm=("scan pixel", image, attributes))
    elif layout == "grid":
        axes = {"lat": ("lat", lat), "lon": ("lon", lon), "time": ("time", time, time_attributes)}
        write(folder / "0.nc", **axes, sm=("lon time lat", sm.transpose(2, 0, 1), attributes))
    elif layout == "orthogonal":
        write(
            folder / "0.nc",
            **places,
            time=("time", time, time_attributes),
            sm=("n time", flat, attributes),
        )
    else:
        if layout == "indexed_ragged":
            owner, step = np.random.default_rng(0).permutation(np.c_[owner, step]).T
            places["index"] = ("obs", owner, {"instance_dimension": "n"})
        else:
            places["count"] = ("n", np.bincount(owner), {"sample_dimension": "obs"})
        samples = {
            "time": ("obs", time[step], time_attributes),
            "sm": ("obs", flat[owner, step], attributes),
        }
        write(folder / "0.nc", **places, **samples)


def sensor(layout="grid", files="*.nc", checksum=None, **changes):
    source = {"layout": layout, "files": files, "checksum": checksum}
    declared = {"name": "Test", "kind": "passive", "band": "C", "source": source}
    declared["variables"] = {"sm": {"name": "sm"}} | changes.pop("variables", {})
    return Sensor.model_validate_json(json.dumps(declared | changes))


@dataclass
class Resampled:
    series: DailySeries
    counts: DropCounts
    warnings: list


def resample(root, declared, lat, lon, days=DAYS, cache=None, bands=None):
    """Ingest and resample as a build does, to the pixels that hold these positions."""
    gpi = np.atleast_1d(CCI_GRID.point_at(lat, lon)).ravel()
    bands = bands or {declared.band: 16, "X": 64, "X107": 64}
    resampler = ResampleNearest(radius_km=1.3 * CCI_GRID.pixel_width_km, days=days)
    step = Ingest(sensor="test", rules=QualityRules(declared, 8, bands, days), resampler=resampler)
    maps = [InputFile.at(root, v.file) for v in declared.variables.values() if v.file]
    inputs = Inputs(root, {"test": files_of(root, declared, days)}, {"test": maps}, ())
    runner = Runner(Executor(1), Cache((cache or root) / ".cache"), root)
    try:
        found = _resampled(runner, step, inputs, gpi)
    except UnusableEntryError:
        found = _resampled(runner, step, inputs, gpi)
    _assert_the_reference_agrees(root, declared, gpi, found.series, found.counts, bands)
    return found


def _resampled(runner, step, inputs, gpi):
    ingested = ingest(runner, {"test": step}, inputs, Pixels(CCI_GRID, gpi))
    resampler, days = step.resampler, step.resampler.days
    result, read = DailySeries.empty(gpi.size, days), ingested.results["test"]
    counts = add_by_step(task.counts_by_step for task in read)["ingest.test"]
    for number, rows in CCI_GRID.rows_by_cell(gpi).items():
        observations = step.apply(ingested.parts[number], runner.cache, own := DropCounts())
        series = resampler.apply(observations, Pixels(CCI_GRID, gpi[rows]), DropCounts())
        counts += own
        for whole, part in zip(result.arrays, series.arrays, strict=True):
            whole[rows] = part
    return Resampled(result, counts, [warning for task in read for warning in task.warnings])


def read_by_the_reference(root, declared, gpi, days, bands):
    """The judged samples of some pixels, and whether the reference decoded them by itself."""
    pixels, keys = [Pixel(int(own), 20) for own in gpi], reading.variables_used(declared, ())
    reader = Reader(root, declared, keys, pixels, 1.3 * CCI_GRID.pixel_width_km)
    files = matching_files(root, declared.source)
    try:
        table, by_itself = reader.read(files, reading.open_by_itself), True
    except CannotDecode:
        table, by_itself = reader.read(files, open_shared), False
    recipe = SimpleNamespace(sensors={"test": declared.model_copy(update={"bit": 8})}, bands=bands)
    recipe.resampling = Resampling()
    return table and resampling.judged(recipe, "test", table, days, Thresholds()), by_itself


def _assert_the_reference_agrees(root, declared, gpi, series, counts, bands):
    """So every test of the reader is a test of the reference's reader too."""
    table, _ = read_by_the_reference(root, declared, gpi, series.days, bands)
    assert resampling.drops(table) == counts.dropped
    day = np.array(series.days)
    for row, own in enumerate(gpi):
        samples = table and reading.rows_of(table, table["@gpi"] == own)
        due = derived.daily_contents(resampling.daily_series(samples, day, series.days))
        found = derived.daily_contents(as_pixel_series(series.at(np.arange(gpi.size) == row), day))
        for content in due:
            np.testing.assert_allclose(found[content], due[content], 2e-7, err_msg=content)

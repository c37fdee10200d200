"""Reading the input files again for some pixels, by the reference and by the real reader."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from factory.conformance.recomputation import borrowed
from factory.conformance.recomputation.trace import SensorTrace, trace_sensor
from factory.conformance.reference import declared, reading
from factory.conformance.reference.declared import Pixel, common
from factory.conformance.reference.decoding import CannotDecode
from factory.conformance.reference.discovery import NamedFile, matching_files
from factory.conformance.reference.reading import SampleTable
from factory.conformance.reference.search import Reader
from factory.engine.executor import Executor
from factory.engine.inputs import Inputs
from factory.engine.plan import Plan
from factory.io.manifest import Manifest

_FILES_AT_ONCE = 250


@dataclass(frozen=True)
class SecondReading:
    """The files of each sensor that the build read, over `days`."""

    plan: Plan
    manifest: Manifest
    inputs: Inputs
    days: range
    executor: Executor

    def read(self, pixels: Sequence[Pixel]) -> tuple[dict[str, SampleTable], dict[str, str]]:
        """Each sensor's samples; and what its files are, where the build's decoding was needed."""
        keys, calls = [], []
        for key in self.manifest.inputs:
            reader, files = self._reader(key, pixels), self._files(key)
            is_images = reader.sensor.source.layout in ("swath", "grid")
            size = _FILES_AT_ONCE if is_images else len(files) + 1
            for start in range(0, len(files), size):
                keys.append(key)
                calls.append(partial(_read_files, reader, files[start : start + size]))
        done = list(zip(keys, self.executor.map("read again", calls), strict=True))
        tables = {
            key: reading.joined(table for own, (table, _) in done if own == key)
            for key in self.manifest.inputs
        }
        return tables, {key: why for key, (_, why) in done if why}

    def trace(
        self, pixels: Sequence[Pixel], tables: Mapping[str, SampleTable], suspect: Sequence[int]
    ) -> dict[str, SensorTrace]:
        """Compare the real reader with `tables` on some days, the `suspect` ones among them."""
        recipe, calls = self.plan.recipe, {}
        for key in (key for key in tables if key in self.plan.sensors):
            files = [own for own in self.inputs.files[key] if own.path not in self.manifest.skipped]
            source = self.plan.sensors[key], self.inputs.root, files
            calls[key] = partial(
                trace_sensor, recipe, *source, pixels, tables[key], self._span(key), suspect
            )
        return dict(zip(calls, self.executor.map("trace", list(calls.values())), strict=True))

    def _span(self, key: str) -> range:
        return common(declared.span_of(self.plan.recipe, key), self.days)

    def _files(self, key: str) -> list[NamedFile]:
        """The files whose names fit the days, and those that proved to hold more than they say."""
        span, source = self._span(key), self.plan.recipe.sensors[key].source
        files = matching_files(self.inputs.root, source) if span else []
        longer = {own.path for own in self.inputs.files.get(key, ()) if own.held}
        files = [own for own in files if common(own.days, span) or own.path in longer]
        return [own for own in files if own.path not in self.manifest.skipped]

    def _reader(self, key: str, pixels: Sequence[Pixel]) -> Reader:
        recipe = self.plan.recipe
        sensor, maps = recipe.sensors[key], () if recipe.extend else recipe.maps.values()
        keys = reading.variables_used(sensor, [own.variable for own in maps if own.sensor == key])
        only_nearest = declared.resampling_of(recipe, key).method == "nearest"
        radius_km = declared.radius_km(recipe, key)
        return Reader(self.inputs.root, sensor, keys, pixels, radius_km, only_nearest)


def _read_files(reader: Reader, files: Sequence[NamedFile]) -> tuple[SampleTable, str]:
    """The samples; and what the files are, if the build's own decoding had to be used."""
    try:
        return reader.read(files, reading.open_by_itself), ""
    except CannotDecode as kind:
        return reader.read(files, borrowed.open_shared), f"files {kind}"

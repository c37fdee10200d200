"""The whole recipe."""

import re
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import Annotated, Literal, Self

import yaml
from pydantic import AfterValidator, Field, model_validator

from factory.core.grid import CELL_DEGREES, GLOBE, Extent, Grid
from factory.spec import chain
from factory.spec.base import Box, Model, Name, StepEntry, Text, Window, invalid
from factory.spec.download import PinnedFiles
from factory.spec.product import Producer, Product
from factory.spec.sensor import Bit, Lifetime, Sensor
from factory.spec.simulation import Simulation
from factory.spec.validation import Validation

FORMAT_VERSION = 1
COMBINED = "combined"
_FIRST_PRIVATE_BIT = 17  # the official record has given out the bits below it
_RUN_SETTINGS = {"out", "cache", "workers", "executor", "sample", "validation", "download"}
_PriorityTable = Annotated[tuple[chain.Period, ...], Field(min_length=1)]


def _cci_version(version: str) -> str:
    if not re.fullmatch(r"[0-9]+(\.[0-9]+)?", version):
        raise invalid(f"{version!r} cannot stand in a CCI file name.", "Use a form like 2 or 09.1.")
    return version


def _readable(format_version: int) -> int:
    if format_version > FORMAT_VERSION:
        raise invalid(
            f"the recipe has format {format_version}; this smfactory reads up to {FORMAT_VERSION}.",
            "Upgrade smfactory.",
        )
    return format_version


class Waiver(Model):
    """A check that a record knowingly does not meet. It is reported as not applicable."""

    check: Annotated[str, Field(pattern=r"^(SVR-\d+\.\d+|VALUES\.coverage)$")]
    """The check to waive: an SVR criterion, or `VALUES.coverage` for a sensor's real outage."""
    reason: Text
    """The reason, which the report shows beside what the check found."""


class Execution(Model):
    """The place where the tasks run. It changes no value."""

    kind: Literal["local", "dask"] = "local"
    """The kind of executor, chosen by `executor=local` or `executor=dask`."""
    address: Text | None = None
    """The address of the Dask scheduler, such as tcp://host:8786."""

    @model_validator(mode="after")
    def _has_its_address(self) -> Self:
        if (self.kind == "dask") != bool(self.address):
            remedy = "Give executor=dask and executor.address=tcp://HOST:PORT."
            raise invalid("a cluster needs both keys.", remedy)
        return self


class Recipe(Model):
    """Everything that decides a record."""

    format_version: Annotated[int, Field(ge=1), AfterValidator(_readable)] = FORMAT_VERSION
    """The version of the recipe's own format."""
    name: Name
    """The record's name."""
    version: Annotated[str, AfterValidator(_cci_version)] = "01.0"
    """The record's version, kept as typed. Quote it in YAML."""
    data: Text | None = None
    """The folder that the sensors' file patterns start from."""
    download: PinnedFiles | None = Field(None, repr=False)
    """Files with checksums that `smfactory fetch` puts into `data`. It changes no value."""
    out: Text | None = None
    """The output folder; by default `products/<name>/v<version>`."""
    cache: Text | None = None
    """The folder of finished work; by default `<out>/.cache`."""
    extend: Text | None = None
    """A release to extend with the days after it, up to `end`, using its parameters."""
    bad_files: Literal["stop", "skip"] = "stop"
    """The policy for unreadable inputs: `skip` leaves them out, listed in manifest and report."""
    workers: int | None = Field(None, ge=1)
    """The number of processes; by default one for each core."""
    executor: Execution = Execution()
    """The place where the tasks run: this machine, or a cluster."""
    sample: Annotated[int, Field(ge=1)] | Literal["all"] = 32
    """The number of pixels that the checks compute again. It changes no value."""
    start: date | None = None
    """The first day to write. It changes no value."""
    end: date | None = None
    """The last day to write. It changes no value."""
    period: Lifetime | None = None
    """The days that `periods` are cut to, and so all fits without a window. It changes values."""
    region: Box | None = None
    """The part of the domain to write, as [west, south, east, north]. It changes no value."""
    domain: Box = (-180, -90, 180, 90)
    """The area of the whole record, over which the blending threshold is fitted."""
    grid: chain.GridSettings = chain.GridSettings()
    """The size of the pixels, and the area of the images."""
    daily_files: tuple[Window, ...] | None = None
    """The days that get daily files; by default all. The time series always hold every day."""
    sensors: dict[Name, Sensor] = Field(min_length=1)
    """The inputs."""
    bands: dict[Name, Annotated[Bit, Field(lt=2**15)]]
    """The bit of each frequency band."""
    resampling: chain.Resampling = chain.Resampling()
    """The neighbour search."""
    periods: dict[Name, _PriorityTable] = Field(min_length=1)
    """Priority tables. Each makes a merged record of its name."""
    scaling: dict[Name, chain.Scaling] = {}
    """The scalings, by the name of the sensor or merged record that is scaled."""
    merging: chain.Merging | None = None
    """The merging that makes `combined`."""
    steps: dict[Name, tuple[StepEntry, ...]] = {}
    """Further steps for a sensor or a record, by its name. They come before its `scaling`."""
    masks: chain.Masks = chain.Masks()
    """The masks that remove values from the products."""
    maps: dict[Name, chain.Map] = {}
    """Ancillary maps. Merging needs the one called `vod`."""
    products: dict[Name, Product] = Field(min_length=1)
    """The outputs."""
    producer: Producer = Producer()
    """The maker of the record."""
    waivers: tuple[Waiver, ...] = ()
    """Deliberate departures from the verification report."""
    simulation: Simulation | None = None
    """The settings of generated inputs."""
    validation: Validation | None = None
    """The protocol of `smfactory validate`."""

    @property
    def out_folder(self) -> Path:
        return _folder(self.out or f"products/{self.name}/v{self.version}")

    @property
    def cache_folder(self) -> Path:
        return _folder(self.cache) if self.cache else self.out_folder / ".cache"

    @property
    def data_folder(self) -> Path | None:
        if self.data:
            return _folder(self.data)
        return self.cache_folder / "simulated" if self.simulation else None

    @property
    def pixel_grid(self) -> Grid:
        return Grid(round(CELL_DEGREES / self.grid.step))

    @property
    def image_extent(self) -> Extent:
        return self.pixel_grid.extent(self.domain if self.grid.extent == "domain" else GLOBE)

    @property
    def span(self) -> range:
        """The days that are processed: those of every period and every fitting window."""
        windows = [window.days for window in self._windows() if window]
        return range(min(days.start for days in windows), max(days.stop for days in windows))

    def _windows(self) -> Iterator[Window | None]:
        for table in self.periods.values():
            yield from table
        for scaling in self.scaling.values():
            yield from (scaling.window, scaling.reference_window)
        yield from (declared.window for declared in self.maps.values())
        yield self.merging.window if self.merging else None
        if isinstance(self.merging, chain.WeightedMerging):
            yield from (self.merging.scaling.window, self.merging.scaling.reference_window)

    @property
    def merging_model(self) -> str | None:
        """The model of weighted merging; None if it is not named and there is not exactly one."""
        models = [key for key, sensor in self.sensors.items() if sensor.kind == "model"]
        named = self.merging.model if isinstance(self.merging, chain.WeightedMerging) else None
        return named or (models[0] if len(models) == 1 else None)

    def days_of(self, window: Window | None) -> range:
        return window.days if window else self.span

    def sensor_bits(self) -> dict[str, int]:
        taken = {sensor.bit for sensor in self.sensors.values()}
        free = (1 << n for n in range(_FIRST_PRIVATE_BIT, 31) if 1 << n not in taken)
        return {key: sensor.bit or next(free, 0) for key, sensor in sorted(self.sensors.items())}

    def band_bit(self, band: str) -> int | None:
        """A band's bit; None for a band that is unknown or could be several."""
        matches = [bit for name, bit in self.bands.items() if name.startswith(band)]
        return self.bands.get(band, matches[0] if len(matches) == 1 else None)

    def to_yaml(self) -> str:
        """The resolved recipe, without the settings that belong to one run."""
        content = self.model_dump(mode="json", exclude_none=True, exclude=_RUN_SETTINGS)
        if self.data:
            content["data"] = str(self.data_folder)
        if self.extend:
            content["extend"] = str(_folder(self.extend))
        return yaml.dump(content, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=100)


def _folder(text: str) -> Path:
    return Path(text).expanduser().resolve()


def literal(text: str) -> str:
    """Text that OmegaConf will not take for an interpolation."""
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", text)


class _Dumper(yaml.SafeDumper):
    def represent_text(self, text: str) -> yaml.Node:
        # PyYAML would leave 1e3 bare, which OmegaConf reads as a number.
        style = '"' if text[:1] in "0123456789+-." else None
        return self.represent_scalar("tag:yaml.org,2002:str", literal(text), style)

    def represent_list(self, data: list[object]) -> yaml.SequenceNode:  # type: ignore[override]
        flat = not any(isinstance(item, dict | list) for item in data)
        return self.represent_sequence("tag:yaml.org,2002:seq", data, flow_style=flat)


_Dumper.add_representer(str, _Dumper.represent_text)
_Dumper.add_representer(list, _Dumper.represent_list)

"""smfactory: satellite soil moisture climate records from configuration.

The names below are the commands, `open`, and methods on xarray objects. They and `factory.plugin`
are the whole public API. Overrides are the strings of the command line:

    factory.build("recipe=hawaii", "data=input_data", "out=hawaii")
"""

import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from factory.errors import FactoryError, InputError, RecipeError, RunError

if TYPE_CHECKING:
    import pandas
    import xarray

    from factory.viewing.methods import (
        anomalies,
        cdf_match,
        exponential_filter,
        fill_gaps,
        triple_collocation,
    )
    from factory.viewing.server import Viewer

__all__ = [
    "FactoryError",
    "Fetched",
    "InputError",
    "Outline",
    "RecipeError",
    "RunError",
    "Verdict",
    "anomalies",
    "build",
    "cdf_match",
    "check",
    "diff",
    "explain",
    "exponential_filter",
    "export",
    "extract",
    "fetch",
    "fill_gaps",
    "inspect",
    "open",
    "plan",
    "plot",
    "retrieve",
    "seal",
    "triple_collocation",
    "validate",
    "verify",
    "view",
]

_Path = str | os.PathLike[str]
_Folder = _Path | None

# Each function imports the engine when it is called, so that `smfactory --help` stays quick.

if not TYPE_CHECKING:

    def __getattr__(name):
        """The methods on xarray objects: those names of `__all__` that are not defined here."""
        if name not in __all__:
            raise AttributeError(f"module 'factory' has no attribute {name!r}")
        from factory.viewing import methods

        return getattr(methods, name)

    def __dir__():
        return sorted({*globals(), *__all__})


@dataclass(frozen=True)
class Outline:
    """The outcome of `plan`: what a build would do."""

    out: Path
    steps: Mapping[str, tuple[str, ...]]
    """Each step's inputs, in running order."""
    inputs: Mapping[str, tuple[Path, ...]]
    """The files found for each sensor; none for a simulated recipe, which makes its own."""


@dataclass(frozen=True)
class Verdict:
    """The outcome of `check`."""

    passed: bool
    statuses: Mapping[str, str]
    """Each check's status by its id: pass, fail, error, not_applicable or unverified."""
    evidence: Mapping[str, str]


@dataclass(frozen=True)
class Fetched:
    """The outcome of `fetch`."""

    downloaded: tuple[Path, ...]
    """The new files; in a dry run, those that would be downloaded."""
    present: tuple[Path, ...]
    """The files that were there already."""
    gaps: Mapping[str, tuple[str, ...]]
    """The days or files that the provider lacks, by sensor."""
    size: int
    """The bytes that were downloaded; in a dry run, an estimate."""


def fetch(*overrides: str, config_dir: _Folder = None) -> Fetched:
    """Download a recipe's inputs into `data`. If any fails: RunError; the others stay."""
    from factory.workflow import fetching

    request = fetching.request(overrides, Path(config_dir) if config_dir else None)
    outcome, root = fetching.fetch(request), request.root
    _warn([*request.notes, *outcome.warnings])
    if outcome.failures:
        raise RunError("\n".join(outcome.failures))
    deliveries = outcome.deliveries
    new = [own.new_files(root, request.dry_run) for own in deliveries]
    return Fetched(
        tuple(root / path for sizes in new for path in sizes),
        tuple(root / path for own in deliveries for path in own.listing.present),
        {own.name: tuple(own.listing.gaps) for own in deliveries if own.listing.gaps},
        sum(size for sizes in new for size in sizes.values()),
    )


def build(*overrides: str, config_dir: _Folder = None) -> Path:
    """Build a record and return its folder. A failed check raises RunError; the files stay."""
    from factory.workflow import building, planning

    (request,) = planning.requests(overrides, Path(config_dir) if config_dir else None)
    _warn(request.plan.warnings)
    checked = building.build(request).checked
    if failed := [f"{check.id}: {check.evidence}" for check in checked.checks if check.is_bad]:
        raise RunError("\n".join([f"{checked.page}: the build fails its checks.", *failed]))
    return request.plan.recipe.out_folder


def check(path: _Path, *options: str) -> Verdict:
    """Check a build, a folder of files or one file."""
    from factory.workflow import checking

    checked = checking.check(Path(path), options)
    statuses = {check.id: str(check.status) for check in checked.checks}
    return Verdict(checked.passed, statuses, {check.id: check.evidence for check in checked.checks})


def validate(*overrides: str, config_dir: _Folder = None) -> Path:
    """Run a validation and return the folder of its reports. If nothing is scored: RunError."""
    from factory.workflow import validating

    (request,) = validating.requests(overrides, Path(config_dir) if config_dir else None)
    if (validated := validating.validate(request)).is_empty:
        raise RunError(f"No location was scored. {validated.page} says which filter removed what.")
    return request.folder


def retrieve(path: _Path, *overrides: str, config_dir: _Folder = None) -> Path:
    """Run a retrieval and return the file that it wrote."""
    from factory.workflow import retrieving

    return retrieving.retrieve(Path(path), overrides, Path(config_dir) if config_dir else None).path


def explain(path: _Path, *options: str) -> str:
    """The lineage of one value of a build, as text for a person to read."""
    from factory.workflow import explaining

    return explaining.explain(Path(path), options)


def plan(*overrides: str, config_dir: _Folder = None) -> Outline:
    """Compile a recipe and look for its inputs, without running or writing anything."""
    from factory.workflow import planning

    folder = Path(config_dir) if config_dir else None
    (request,) = planning.requests(overrides, folder, runnable=False)
    _warn(request.plan.warnings)
    found = request.inputs
    return Outline(
        request.plan.recipe.out_folder,
        {name: node.inputs for name, node in request.plan.nodes.items()},
        {k: tuple(found.root / f.path for f in v) for k, v in found.files.items()} if found else {},
    )


def seal(path: _Path, *options: str) -> Path:
    """The `release` command: seal a checked build, and return the release's folder."""
    from factory.workflow import releasing

    return releasing.release(Path(path), options)


def verify(path: _Path, *options: str) -> Mapping[str, str]:
    """The wrong files of a release or build: "changed", "missing" or "extra" by path, if any."""
    from factory.workflow import releasing

    return releasing.verify(Path(path), options).problems


def diff(old: _Path, new: _Path, *options: str) -> str:
    """The release notes as text. They are also written as a page."""
    from factory.workflow import releasing

    return releasing.diff(Path(old), Path(new), options)[0]


def inspect(path: _Path, *options: str, config_dir: _Folder = None) -> str:
    """A sensor's YAML for a file, under comments that describe the file."""
    from factory.workflow import inspecting

    return inspecting.inspect(Path(path), options, Path(config_dir) if config_dir else None)


def extract(path: _Path, *options: str, config_dir: _Folder = None) -> "pandas.DataFrame":
    """Columns sm and sm_uncertainty by UTC time; `attrs` has units, lat, lon and distance_km.

    With `points=` there is a column site, and with `area=` the columns feature and coverage. A
    place that is left out gives a warning.
    """
    import pandas

    from factory.viewing.extraction import RecordExtract
    from factory.workflow import extracting

    series = extracting.extract(Path(path), options, Path(config_dir) if config_dir else None)
    if isinstance(series, RecordExtract):
        _warn(series.left_out)
        return series.frame()
    time = pandas.to_datetime((series.time * 86400).round(), unit="s", utc=True).rename("time")
    frame = pandas.DataFrame({"sm": series.sm, "sm_uncertainty": series.noise}, time)
    place = {key: float(getattr(series.place, key)) for key in ("lat", "lon", "distance_km")}
    frame.attrs = {"units": series.units, **place}
    return frame


def open(path: _Path, product: str | None = None, *, chunks: Any = None) -> "xarray.Dataset":
    """A build, a release with its extensions, or official files, as a lazy xarray Dataset.

    `product` is COMBINED by default, or the only one. `chunks` gives dask arrays, as in xarray.
    """
    import xarray

    from factory.viewing.backend import RecordBackend

    return xarray.open_dataset(Path(path), engine=RecordBackend, product=product, chunks=chunks)


def export(path: _Path, *options: str) -> Path:
    """Write a record, or a cut of it, as Zarr, NetCDF or GeoTIFF, and return the path."""
    from factory.workflow import exporting

    written = exporting.export(Path(path), options)
    _warn(written.left_out)
    return written.path


def plot(path: _Path, *options: str) -> Path:
    """Draw a record's map, series or latitude-by-time diagram, and return the picture's path."""
    from factory.workflow import plotting

    written = plotting.plot(Path(path), options)
    _warn(written.left_out)
    return written.path


def view(path: _Path, *options: str) -> "Viewer":
    """Serve a record's page in the background. The result has its `url`, and `close()` ends it."""
    from factory.workflow import serving

    return serving.view(Path(path), options)


def _warn(sentences: Iterable[str]) -> None:
    for sentence in sentences:
        warnings.warn(sentence, stacklevel=3)

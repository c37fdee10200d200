"""The `fetch` command: from overrides to the input files under `data`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from factory.core.calendar import hull
from factory.core.progress import Progress, silent
from factory.download import run
from factory.download.http import pinned_listing
from factory.download.needs import need_of
from factory.download.remote import Need, Provider
from factory.download.run import Delivery
from factory.engine.inputs import days_beyond
from factory.errors import Fault, RecipeError
from factory.io.files import absolute
from factory.io.folder import reporting_os_errors
from factory.io.read.discovery import fields_of_path
from factory.spec.base import day_number, describe_days
from factory.spec.catalogue import as_sensor, declarations
from factory.spec.compose import compose
from factory.spec.download import PinnedFiles
from factory.spec.narrowing import within_period
from factory.spec.options import FetchOptions, SensorFetchOptions, parse_options
from factory.spec.sensor import Sensor
from factory.workflow.planning import planned

_AT_ONCE, _MOST_AT_ONCE = 4, 8
_REACH_PIXELS = 1.3


@dataclass(frozen=True)
class FetchRequest:
    """What to download. Nothing has touched the network yet."""

    root: Path
    needs: list[Need]
    workers: int | None
    dry_run: bool = False
    pinned: PinnedFiles | None = None
    notes: list[str] = field(default_factory=list)


def request(overrides: Sequence[str], config_dir: Path | None) -> FetchRequest:
    """The files of a recipe, or with `sensor=` those of one declaration."""
    own = [text for text in overrides if text.partition("=")[0] == "dry_run"]
    rest = [text for text in overrides if text not in own]
    dry_run = parse_options(FetchOptions, own).dry_run
    is_one_sensor = any(text.startswith("sensor=") for text in rest)
    made = _of_sensor(rest, config_dir) if is_one_sensor else _of_recipe(rest, config_dir)
    if made.root.exists() and not made.root.is_dir():
        raise RecipeError([Fault("data", f"{made.root} is not a folder.", "Give data=FOLDER.")])
    return replace(made, dry_run=dry_run)


def _of_sensor(overrides: Sequence[str], config_dir: Path | None) -> FetchRequest:
    options = parse_options(SensorFetchOptions, overrides)
    key, root = options.sensor, absolute(options.data)
    sensor = as_sensor(declarations(config_dir, key)[key])
    if sensor.download is None:
        raise RecipeError(
            [Fault("sensor", f"{key} declares no download.", "Get its files by hand.")]
        )
    days = range(day_number(options.start), day_number(options.end) + 1)
    need = need_of(key, sensor, root, days, options.domain, _REACH_PIXELS * sensor.spacing_km)
    if not need.days:
        problem = f"{sensor.name} has no day from {options.start} to {options.end}."
        raise RecipeError(
            [Fault("start", problem, "Choose days of its period, the earlier first.")]
        )
    return FetchRequest(root, [need], options.workers)


def _of_recipe(overrides: Sequence[str], config_dir: Path | None) -> FetchRequest:
    draft = compose(overrides, config_dir)
    recipe, plan, faults = planned(
        replace(draft, recipe=draft.recipe and within_period(draft.recipe))
    )
    if recipe.simulation:
        problem = f"{recipe.name} simulates its inputs, so there is nothing to download."
        faults.append(Fault("recipe", problem, "Choose one such as recipe=public."))
    elif not recipe.data:
        faults.append(
            Fault("data", "this key is missing.", "Give the folder to fill: data=FOLDER.")
        )
    if faults or plan is None or (root := recipe.data_folder) is None:
        raise RecipeError(faults)
    needs, notes = [], days_beyond(recipe, hull(plan.days_read.values()))
    for key, step in plan.sensors.items():
        if not _is_pinned(sensor := recipe.sensors[key], recipe.download):
            days, reach_km = step.rules.days, step.resampler.radius_km
            needs.append(need_of(key, sensor, root, days, recipe.domain, reach_km))
    notes += _by_hand(needs)
    needs = [need for need in needs if need.sensor.download and need.days]
    if not (needs or recipe.download):
        problem = f"no sensor of {recipe.name} says where it comes from."
        raise RecipeError(
            [Fault("recipe", problem, "Give each a `download`, or get them by hand.")]
        )
    return FetchRequest(root, needs, recipe.workers, pinned=recipe.download, notes=notes)


def _is_pinned(sensor: Sensor, pinned: PinnedFiles | None) -> bool:
    paths = pinned.files if pinned else ()
    return any(fields_of_path(path, *sensor.source.patterns) is not None for path in paths)


def _by_hand(needs: Sequence[Need]) -> Iterator[str]:
    for need in needs:
        if not (need.sensor.download or need.present):
            yield (
                f"{need.key} declares no download. Put its files of {describe_days(need.days)} at "
                f"{need.sensor.source.in_words(need.root)}."
            )


@dataclass(frozen=True)
class FetchOutcome:
    """What was listed and, unless it was a dry run, downloaded."""

    deliveries: list[Delivery]
    warnings: list[str]

    @property
    def failures(self) -> list[str]:
        return [f"{own.name}: {failure}" for own in self.deliveries for failure in own.failures]


def fetch(request: FetchRequest, progress: Progress = silent) -> FetchOutcome:
    providers, warnings = _providers(request)
    deliveries = []
    with reporting_os_errors():
        if request.pinned:
            deliveries.append(
                Delivery("pinned files", pinned_listing(request.pinned, request.root))
            )
        if providers:
            progress("list", 0, len(providers))
        for done, (need, provider) in enumerate(providers, 1):
            deliveries.append(run.listed(need, provider))
            progress("list", done, len(providers))
        if request.dry_run:
            warnings += map(str, run.disk_faults(request.root, deliveries))
        else:
            at_once = min(request.workers or _AT_ONCE, _MOST_AT_ONCE)
            run.download(request.root, deliveries, at_once, progress)
    warnings += (f"{own.name}: {note}" for own in deliveries for note in own.listing.notes)
    return FetchOutcome(deliveries, warnings)


def _providers(request: FetchRequest) -> tuple[list[tuple[Need, Provider]], list[str]]:
    """Each need's provider, and warnings. A login that a required sensor lacks is a fault."""
    providers, lacking = [], dict[str, list[Need]]()
    for need in request.needs:
        if need.sensor.download:
            provider = run.provider_of(need.sensor.download)
            if remedy := provider.missing_login():
                lacking.setdefault(remedy, []).append(need)
            if request.dry_run or not remedy:
                providers.append((need, provider))
    faults, warnings = [], []
    for remedy, needs in lacking.items():
        names = ", ".join(need.sensor.name for need in needs)
        if request.dry_run or all(need.sensor.optional for need in needs):
            warnings.append(f"Without a login, nothing is downloaded of {names}. {remedy}")
        else:
            faults.append(Fault("login", f"none is found for {names}.", remedy))
    if faults:
        raise RecipeError(faults)
    return providers, warnings

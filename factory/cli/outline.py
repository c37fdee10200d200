"""The outline of a build, as `plan` prints it."""

from collections.abc import Iterator
from itertools import pairwise

from rich.filesize import decimal
from rich.table import Table

from factory.cli.terminal import table
from factory.core.calendar import hull, overlap
from factory.engine import scope, timeline
from factory.engine.duration import estimate_seconds, n_workers
from factory.engine.inputs import days_beyond
from factory.engine.plan import Plan
from factory.engine.space import estimate
from factory.spec.base import describe_days
from factory.workflow.planning import BuildRequest

_BAR = 34


def outline(request: BuildRequest) -> Iterator[Table | str]:
    plan, recipe = request.plan, request.plan.recipe
    pixels = scope.written_pixels(recipe)
    yield f"{recipe.name} v{recipe.version} -> {recipe.out_folder}"
    area = f"{len(pixels):,} land pixels in {len(pixels.by_cell())} cells"
    yield f"{area} of the {pixels.grid.step:g} degree grid, {describe_days(recipe.span)}"
    needs = estimate(plan)
    yield f"Disk: about {decimal(needs.products)} of products and {decimal(needs.cache)} of cache"
    yield _time(request)
    if recipe.region and plan.statistics:
        yield "The whole domain is read, since the merging is fitted to it."
    yield from days_beyond(recipe, hull(plan.days_read.values()))
    yield from ("\nSteps", _steps(plan), "\nTimeline (# first choice, + fills gaps, . only read)")
    yield from (_timeline(plan), "\nInputs", _inputs(request))
    if request.inputs and request.inputs.faults:
        yield "\nA build would stop at:"
        yield from map(str, request.inputs.faults)


def _time(request: BuildRequest) -> str:
    minutes = estimate_seconds(request.plan, request.inputs) / 60
    if minutes < 100:
        time = f"{minutes:.0f} minutes" if minutes >= 1.5 else "a minute"
    else:
        time = f"{minutes / 60:.0f} hours"
    workers = n_workers(request.plan)
    simulating = ", once the inputs are simulated" if request.plan.recipe.simulation else ""
    return f"Time: roughly {time} with workers={workers}, checks included{simulating}"


def _steps(plan: Plan) -> Table:
    steps = table("step", "from", "does")
    for name, node in plan.nodes.items():
        before, after = node.step.days_needed() if node.action == "apply" else (0, 0)
        needs = f"; needs {before} days before and {after} after" if before or after else ""
        steps.add_row(name, ", ".join(node.inputs), node.describe() + needs)
    return steps


def _timeline(plan: Plan) -> Table:
    recipe, span = plan.recipe, plan.recipe.span
    first, last = describe_days(span).split(" to ")
    rows = table("sensor", first + last.rjust(_BAR - len(first)), "in the record")
    edges = [span.start + len(span) * index // _BAR for index in range(_BAR + 1)]
    slices = [range(start, max(end, start + 1)) for start, end in pairwise(edges)]
    every = [period for name in recipe.periods for period in timeline.sensor_periods(recipe, name)]
    for key in (key for key in recipe.sensors if key in plan.sensors):
        own = [period for period in every if period.sensor == key]
        marks = [("#" if t.rank == 0 else "+", t.days) for t in sorted(own, key=lambda t: t.rank)]
        marks.append((".", timeline.days_of(recipe, key)))
        bar = "".join(next((m for m, days in marks if overlap(days, part)), " ") for part in slices)
        in_record = "\n".join(map(_period, own)) or "reference only"
        rows.add_row(recipe.sensors[key].name, bar, in_record)
    return rows


def _period(period: timeline.SensorPeriod) -> str:
    south, north = period.latitudes
    band = f", latitudes {south:g} to {north:g}" if (south, north) != (-90, 90) else ""
    return f"{describe_days(period.days)}{band}{', gaps' if period.rank else ''}"


def _inputs(request: BuildRequest) -> Table:
    rows = table("sensor", "found", "pattern")
    for key, step in request.plan.sensors.items():
        found = "simulated by the build"
        if request.inputs:
            files = request.inputs.files[key]
            size = decimal(sum(file.size for file in files))
            noun = "files" if len(files) > 1 else "file"
            found = f"{len(files):,} {noun}, {size}" if files else "missing"
        rows.add_row(step.rules.sensor.name, found, "\n".join(step.rules.sensor.source.patterns))
    return rows

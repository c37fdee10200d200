"""How long a plan takes, checks included. It is a rough figure for a build that starts afresh."""

from collections.abc import Iterator

import loky

from factory.engine import scope
from factory.engine.inputs import Inputs
from factory.engine.plan import Plan
from factory.engine.stored import WriteParameters
from factory.engine.writing import WriteProduct

# Seconds of one core, fitted to the builds in docs/performance.md: for each file,
_INPUT_FILE, _IMAGE_FILE, _CELL_FILE = 0.019, 0.022, 0.035
# and for each pixel and day.
_READ, _READ_WITH_FOOTPRINTS, _SERIES, _IMAGE = 0.9e-6, 5e-6, 1.1e-6, 1.1e-6
_FIXED_SECONDS = 15  # loading the libraries, and the reports


def n_workers(plan: Plan) -> int:
    return plan.recipe.workers or int(loky.cpu_count())


def estimate_seconds(plan: Plan, inputs: Inputs | None) -> float:
    """The time on the recipe's workers. Without `inputs`, their number is taken from the days."""
    written, workers = scope.written_pixels(plan.recipe), n_workers(plan)
    cells, products = len(written.by_cell()), plan.steps_of(WriteProduct).values()
    images = sum(len(step.images) for step in products)
    series = sum(len(step.description.periods) for step in products)
    files_of_a_cell = len(products) + len(plan.steps_of(WriteParameters))
    by_cell = len(written) * series * _SERIES + cells * files_of_a_cell * _CELL_FILE
    by_day = sum(_reading(plan, inputs)) + images * (_IMAGE_FILE + len(written) * _IMAGE)
    return _FIXED_SECONDS + by_day / workers + by_cell / min(workers, cells)


def _reading(plan: Plan, inputs: Inputs | None) -> Iterator[float]:
    recipe = plan.recipe
    pixels = len(scope.domain_pixels(recipe) if plan.statistics else scope.written_pixels(recipe))
    for key, step in plan.sensors.items():
        days, source = len(step.rules.days), step.rules.sensor.source
        is_daily = source.placeholders & {"day", "doy"}
        files = len(inputs.files[key]) if inputs else 0
        yield (files or (days if is_daily else 0)) * _INPUT_FILE
        yield pixels * days * (_READ_WITH_FOOTPRINTS if step.resampler.uses_origin else _READ)

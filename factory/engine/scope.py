"""Which pixels and days a recipe covers, and which of them a run writes."""

import numpy as np

from factory.core import grid
from factory.core.arrays import Int64
from factory.core.calendar import hull, overlap, periods
from factory.engine.timeline import days_of
from factory.io import masks
from factory.spec.base import day_number
from factory.spec.product import Product
from factory.spec.recipe import Recipe


def domain_points(recipe: Recipe) -> Int64:
    return np.flatnonzero(masks.land() & grid.box_mask(recipe.domain))


def written_points(recipe: Recipe) -> Int64:
    points = domain_points(recipe)
    return points[grid.points_in_box(points, recipe.region)] if recipe.region else points


def written_days(recipe: Recipe, record: str) -> range:
    days = days_of(recipe, record)
    start = day_number(recipe.start) if recipe.start else days.start
    return overlap(days, range(start, day_number(recipe.end) + 1 if recipe.end else days.stop))


def image_periods(recipe: Recipe, product: Product) -> list[range]:
    """The days, dekads or months of a product that get a file of their own."""
    every = periods(written_days(recipe, product.record), product.cadence)
    if recipe.daily_files is None:
        return every
    whole = hull(every)
    wanted = {day for window in recipe.daily_files for day in overlap(window.days, whole)}
    return [period for period in every if not wanted.isdisjoint(period)]

"""Which pixels and days a recipe covers, and which of them a run writes."""

from functools import lru_cache

from factory.core.calendar import hull, overlap, periods
from factory.core.grid import Box, Grid, Pixels
from factory.engine.timeline import days_of
from factory.io import masks
from factory.spec.base import day_number
from factory.spec.product import Product
from factory.spec.recipe import Recipe


def domain_pixels(recipe: Recipe) -> Pixels:
    """The land pixels of the whole record."""
    return _land_in(recipe.pixel_grid, recipe.domain)


def written_pixels(recipe: Recipe) -> Pixels:
    pixels = domain_pixels(recipe)
    return pixels.take(pixels.in_box(recipe.region))


@lru_cache(maxsize=2)
def _land_in(grid: Grid, box: Box) -> Pixels:
    pixels = Pixels(grid, grid.extent(box).points)
    return pixels.take(masks.is_land(pixels))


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

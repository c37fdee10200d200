"""The images of a build, beside the reference's values at the sample's pixels."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from factory.conformance.recomputation.pixel import PixelResult, compare_stored
from factory.conformance.recomputation.trace import spread
from factory.conformance.reference import declared, stored
from factory.conformance.reference.comparison import Comparer
from factory.conformance.reference.declared import Pixel, Values
from factory.spec.product import Product
from factory.spec.recipe import Recipe

_IMAGES = 12


def images_to_compare(recipe: Recipe) -> dict[str, Values]:
    """For each product, where its first, last and some other images lie on its time axis."""
    places = {}
    for product in recipe.products.values():
        due = [days.start for days in declared.image_steps(recipe, product)]
        axis = [days.start for days in declared.time_steps(recipe, product)]
        chosen = sorted({*spread(due, _IMAGES), *due[:1], *due[-1:]})
        places[product.name] = np.searchsorted(axis, chosen)
    return places


def compare_images(
    recipe: Recipe, results: Mapping[Pixel, PixelResult], comparer: Comparer
) -> None:
    images = images_to_compare(recipe)
    for product in recipe.products.values():
        steps = declared.time_steps(recipe, product)
        for column, place in enumerate(images[product.name]):
            day = steps[place].start
            for pixel, found in _in_image(_path(recipe, product, day), list(results)).items():
                due = results[pixel].images[product.name]
                for name, variable in product.variables.items():
                    about = product.name, name, variable, pixel
                    values = found.get(name), due[name][[column]]
                    compare_stored(comparer, "images", *about, *values, np.array([day]))


def _path(recipe: Recipe, product: Product, day: int) -> Path:
    date = declared.calendar_date(day)
    file_name = product.file_name.format(
        name=product.name,
        data_type=product.data_type,
        version=recipe.version,
        date=f"{date:%Y%m%d}",
    )
    return recipe.out_folder / product.name / str(date.year) / file_name


def _in_image(path: Path, pixels: list[Pixel]) -> dict[Pixel, dict[str, Values]]:
    """Each pixel's value of each variable. The image is read a cell at a time."""
    values = {}
    for cell in {pixel.cell for pixel in pixels}:
        own = [pixel for pixel in pixels if pixel.cell == cell]
        found = stored.in_image(path, np.array([pixel.gpi for pixel in own]), own[0].per_cell)
        for row, pixel in enumerate(own):
            values[pixel] = {name: column[[row]] for name, column in found.items()}
    return values

"""The rainforest mask, under which no sensor sees the soil."""

from collections.abc import Iterator

from factory.core.counts import DropCounts
from factory.core.grid import Pixels
from factory.core.series import DailySeries, Flag
from factory.engine.graph import Graph
from factory.engine.step import Step
from factory.io.masks import is_rainforest


class MaskRainforest(Step):
    """Flags the pixels of the official rainforest mask as dense vegetation."""

    def apply(self, source: DailySeries, pixels: Pixels, counts: DropCounts) -> DailySeries:
        forest = is_rainforest(pixels)[:, None]
        return source.without(forest, Flag.DENSE_VEGETATION, "rainforest", counts)

    def describe(self) -> str:
        return "flag the rainforest"

    def explain(self, pixels: Pixels) -> Iterator[str]:
        if is_rainforest(pixels)[0]:
            yield "the official mask has rainforest here"


def add(graph: Graph, record: str) -> str:
    if not graph.recipe.masks.rainforest:
        return graph.series(record)
    return graph.add(f"mask.{record}", MaskRainforest(), "Masking", source=graph.series(record))

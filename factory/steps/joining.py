"""How weighted merging brings each sensor into the climatology of `combined`."""

from collections.abc import Iterator
from dataclasses import replace

from factory.core.calendar import overlap
from factory.engine.faults import RecipeCheck
from factory.engine.graph import Graph
from factory.engine.timeline import Timeline, days_of, label_of, references_behind, sensors_of
from factory.errors import Fault
from factory.spec.chain import Scaling, WeightedMerging
from factory.spec.recipe import COMBINED, Recipe
from factory.steps import scaling


def add(graph: Graph, merging: WeightedMerging, key: str) -> str:
    """A sensor in the climatology of `combined`.

    A chained one keeps its own scaling, and takes the curve of the sensor at the chain's end. Any
    other is scaled directly, unless its seasonality is replaced.
    """
    recipe, reference = graph.recipe, _reference(graph.recipe, merging)
    anchor, name = _anchor(recipe, merging, key), f"{key}_to_{reference}"
    if anchor == reference:
        return graph.scaled(key)
    if f"scale.{name}" in graph.nodes:
        return f"scale.{name}"
    reseasoned = anchor in recipe.scaling and recipe.scaling[anchor].seasonality_days
    fitted_on = graph.scaled(anchor) if reseasoned else graph.series(anchor)
    source = fitted_on if anchor == key else graph.scaled(key)
    added = scaling.add(graph, name, anchor, fitted_on, _scaling_of(recipe, merging, anchor))
    if anchor != key:
        node = graph.nodes[added]
        title = f"{node.title}: the same curve serves {label_of(recipe, key)}"
        graph.nodes[added] = replace(node, wiring={**node.wiring, "source": source}, title=title)
    return added


def _reference(recipe: Recipe, merging: WeightedMerging) -> str:
    return merging.reference or recipe.merging_model or ""


def _anchor(recipe: Recipe, merging: WeightedMerging, key: str) -> str:
    """The series whose curve a sensor takes: the end of its chain of scalings, or else itself."""
    chain, reference = [key, *references_behind(recipe, key)], _reference(recipe, merging)
    is_bridged = any(recipe.scaling[name].bridge for name in chain if name in recipe.scaling)
    if not (merging.chained or is_bridged):
        return key
    return reference if reference in chain else chain[-1]


def _scaling_of(recipe: Recipe, merging: WeightedMerging, key: str) -> Scaling:
    """`merging.scaling`, paired as far as the sensor's days allow."""
    settings, reference = dict(merging.scaling), _reference(recipe, merging)
    shared = overlap(days_of(recipe, key), days_of(recipe, reference))
    if not overlap(shared, recipe.days_of(merging.scaling.window)):
        settings["reference_window"] = settings["reference_window"] or settings["window"]
        settings["window"] = None
        if not settings["bridge"]:
            settings |= {"pairing": "distribution", "match_signal": False}
        if settings["method"] == "regression":
            settings["method"] = "mean_std"
    elif settings["bridge"]:
        settings |= {"pairing": "time", "match_signal": True}
        settings |= {"bridge": None, "reference_window": None}
    return Scaling(**settings, reference=reference)


def recipe_faults(check: RecipeCheck, merging: WeightedMerging) -> Iterator[Fault]:
    recipe = check.recipe
    named = {
        "merging.reference": merging.reference,
        "merging.scaling.bridge": merging.scaling.bridge,
    }
    named |= {f"scaling.{name}.bridge": own.bridge for name, own in recipe.scaling.items()}
    known, faults = {*recipe.sensors, *recipe.periods}, list[Fault]()
    for key, name in named.items():
        if name in (merging.active, merging.passive, COMBINED):
            problem = f"the weights of {name} are measured after this scaling, which needs {name}."
            faults.append(Fault(key, problem, "Name a sensor, or a priority table of its own."))
        elif name and key.startswith("merging"):
            faults += check.unknown(key, name, known, "sensor or record")
    yield from faults
    reference = _reference(recipe, merging)
    if (
        faults
        or not {merging.scaling.bridge, reference} <= known
        or check.lost("periods", "scaling")
    ):
        return
    anchors = {_anchor(recipe, merging, key) for key in sensors_of(recipe, COMBINED)}
    for anchor in sorted(anchors & known - {reference}):
        timeline = Timeline(recipe, anchor, "merging.scaling")
        step = scaling.Rescale(**dict(_scaling_of(recipe, merging, anchor)))
        yield from timeline.placed(step.window_faults(timeline))

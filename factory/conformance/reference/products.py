"""The wiring from a record to a product: the mask, further steps, and what is derived."""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from factory.conformance.reference import declared, derived, drought, gap_filling, scaling
from factory.conformance.reference.chain import PixelChain, Recomputed
from factory.conformance.reference.declared import Values, days_in
from factory.conformance.reference.series import DENSE_VEGETATION, UNRELIABLE, PixelSeries
from factory.spec.product import Anomaly, Product


def _without(chain: PixelChain, source: str, where: Any, flag: int, reason: str) -> Recomputed:
    dropped = Counter({reason: np.sum(where & chain[source].present)})
    return Recomputed(chain[source].flagged(where, flag), [source], dropped)


def _volumetric(chain: PixelChain, source: str, porosity: np.float32) -> Recomputed:
    porosity = porosity if 0 < porosity <= 1 else np.float32(np.nan)
    lacking = chain[source].present & np.isnan(porosity)
    step = _without(chain, source, lacking, UNRELIABLE, "no porosity")
    assert step.series
    sm, uncertainty = step.series.sm / 100 * porosity, step.series.uncertainty / 100 * porosity
    return replace(step, series=replace(step.series, sm=sm, uncertainty=uncertainty))


def _anomalies(chain: PixelChain, source: str, name: str, anomaly: Anomaly) -> Recomputed:
    series = chain[source]
    values = np.where(series.within(days_in(anomaly.baseline)), series.sm, np.nan)
    fitted = chain.fitted(
        f"baseline.{name}",
        f"baseline_{name}",
        lambda: {"baseline": scaling.annual_cycle(values, series.day, anomaly.smoothing_days)},
    )
    usual = fitted["baseline"][declared.month_and_day_of_year(series.day)[1]]
    lacking = series.present & np.isnan(usual)
    step = _without(chain, source, lacking, UNRELIABLE, "no baseline that day")
    assert step.series
    return replace(step, series=replace(step.series, sm=series.sm - usual))


def _daily_source(chain: PixelChain, key: str, product: Product) -> str:
    """The name of the step that gives a product its daily surface values."""
    name, source, steps = product.name, chain.series(product.record), chain.steps
    if chain.recipe.masks.rainforest:
        forest = chain[source].within(chain[source].span) & chain.pixel.is_rainforest
        masked = _without(chain, source, forest, DENSE_VEGETATION, "rainforest")
        steps[source := f"mask.{product.record}"] = masked
    source = chain.listed(f"products.{key}.steps", product.steps, product.record, source)
    if product.porosity:
        volumetric = _volumetric(chain, source, chain.mean_map(product.porosity))
        steps[source := f"volumetric.{name}"] = volumetric
    if product.anomaly:
        anomalies = _anomalies(chain, source, name, product.anomaly)
        steps[source := f"anomaly.{name}"] = anomalies
    return source


def product_values(chain: PixelChain, key: str, product: Product) -> dict[str, Values]:
    """The values of each variable at each time step; NaN where a file holds its fill value."""
    name, source = product.name, _daily_source(chain, key, product)
    layers: dict[str | None, PixelSeries] = {None: chain[source]}
    if product.root_zone:
        layers = derived.root_zone(chain[source], product.root_zone)
        chain.steps[f"filter.{name}"] = Recomputed()
    if product.gap_filling:
        layers = gap_filling.fill_gaps(chain, product, chain[source])
        chain.steps[f"fill.{name}"] = Recomputed()
    periods = declared.time_steps(chain.recipe, product)
    if product.drought:
        contents = drought.indices(chain, name, product.drought, chain[source], periods)
        chain.steps[f"drought.{name}"] = Recomputed()
    elif product.cadence == "daily":
        written = chain[source].within(declared.outer(periods))
        contents = {
            layer: {holds: own[written] for holds, own in derived.daily_contents(series).items()}
            for layer, series in layers.items()
        }
        if product.gap_filling:
            contents[None]["filled"] = gap_filling.marks(layers)[written]
    else:
        contents = {
            layer: derived.mean_contents(series, periods) for layer, series in layers.items()
        }
        chain.steps[f"mean.{name}"] = Recomputed()
    chain.steps[f"write.{name}"] = Recomputed()
    return {
        n: contents[variable.layer][variable.holds] for n, variable in product.variables.items()
    }

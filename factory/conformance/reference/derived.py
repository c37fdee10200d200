"""What is derived from one pixel's record, and the values that a product's variables hold."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from factory.conformance.reference.declared import Values
from factory.conformance.reference.series import CODES, PixelSeries
from factory.spec.product import Layer, RootZone


def soil_water_index(surface: PixelSeries, layer: Layer, min_density: float) -> PixelSeries:
    """The exponential filter, CECR 6.2.1, and its uncertainty after Pasik et al. 2023.

    A value without an uncertainty has the last one that was stated. A day without an observation
    keeps the index while the observations weigh `min_density` of what daily ones would.
    """
    index = replace(surface, sm=surface.sm * np.nan, uncertainty=surface.uncertainty * np.nan)
    gain, value, variance, stated, last = 1.0, np.nan, np.nan, np.nan, None
    time_days, g, jacobian = layer.days, 0.0, 0.0  # the paper's T, G and J
    for at in np.flatnonzero(surface.within(surface.span)).tolist():
        fading = 0.0 if last is None else np.exp(-(at - last) / time_days)
        if np.isfinite(sm := float(surface.sm[at])):
            if last is None:
                value = sm
            else:
                old_gain, old_value = gain, value
                gain = gain / (gain + fading)
                value += gain * (sm - value)
                g = fading * (g + (at - last) / (time_days * old_gain))
                carried = fading * time_days * jacobian / old_gain
                jacobian = gain / time_days * (g * (old_value - value) + carried)
            last = at
            if np.isfinite(surface.uncertainty[at]):
                stated = float(surface.uncertainty[at]) ** 2
                variance = stated if np.isnan(variance) else variance
            variance = (1 - gain) ** 2 * variance + gain**2 * stated
        elif last is None or fading / gain * (1 - np.exp(-1 / time_days)) < min_density:
            continue
        of_the_filter = (jacobian * layer.days_uncertainty) ** 2 + layer.structural_variance
        index.sm[at], index.uncertainty[at] = value, np.sqrt(variance + of_the_filter)
    return replace(index, flag=np.where(index.present, 0, surface.flag))


def root_zone(surface: PixelSeries, declared: RootZone) -> dict[str | None, PixelSeries]:
    """Each layer, and `profile`: their mean by thickness, whose errors add as they are shared."""
    layers: dict[str | None, PixelSeries] = {}
    for name, layer in declared.layers.items():
        least = layer.min_density if layer.min_density is not None else declared.min_density
        layers[name] = soil_water_index(surface, layer, least)
    each, thickness = (
        list(layers.values()),
        [layer.thickness_m for layer in declared.layers.values()],
    )
    sm = np.average([own.sm for own in each], 0, thickness).astype(np.float32)
    uncertainty = np.average([own.uncertainty for own in each], 0, thickness).astype(np.float32)
    return layers | {"profile": replace(each[0], sm=sm, uncertainty=uncertainty)}


def daily_contents(series: PixelSeries) -> dict[str, Values]:
    """What each kind of variable holds on each day; NaN where a file holds its fill value."""
    own = {
        "sm": series.sm,
        "noise": series.uncertainty,
        "time": series.day + series.offset.astype(float),
    }
    own |= dict(zip(CODES, series.codes, strict=True))
    contents = {name: np.where(series.present, values, np.nan) for name, values in own.items()}
    return contents | {"flag": np.where(series.present | (series.flag != 0), series.flag, np.nan)}


def mean_contents(series: PixelSeries, periods: Sequence[range]) -> dict[str, Values]:
    """The same for means of periods. Their errors are taken to be independent."""
    contents = {name: np.full(len(periods), np.nan) for name in ("sm", "noise", "count", *CODES)}
    for column, days in enumerate(periods):
        if count := (used := series.within(days) & series.present).sum():
            contents["sm"][column] = series.sm[used].astype(float).mean()
            contents["noise"][column] = (
                np.linalg.norm(series.uncertainty[used].astype(float)) / count
            )
            contents["count"][column] = count
            for name, codes in zip(CODES, series.codes, strict=True):
                contents[name][column] = np.bitwise_or.reduce(codes[used])
    return contents

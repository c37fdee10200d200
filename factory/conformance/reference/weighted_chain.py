"""The wiring of weighted merging: scaling to the model, collocation, weights and frost."""

import numpy as np

from factory.conformance.reference import collocation, declared, merging
from factory.conformance.reference.chain import PixelChain, Recomputed
from factory.conformance.reference.collocation import Collocated
from factory.conformance.reference.declared import Values, as_tuple, common, days_in
from factory.conformance.reference.scaling import Fitted
from factory.conformance.reference.series import PixelSeries
from factory.spec.chain import Fitting, WeightedMerging
from factory.spec.recipe import Recipe


def _to_model(chain: PixelChain, key: str, how: WeightedMerging) -> str:
    """A sensor in the climatology of `combined`, by its own curve or by that of its chain's end."""
    recipe, target = chain.recipe, chain.climatology
    links = _links(recipe, key)
    if not (how.chained or any(getattr(recipe.scaling.get(n), "bridge", None) for n in links)):
        links = [key]
    if target in links:
        return chain.scaled(key)
    name, fitting = f"{key}_to_{target}", _fitting(recipe, links[-1], target, how.scaling)
    if len(links) > 1:
        end = "" if recipe.extend else chain.series(links[-1])
        return chain.scale(name, chain.scaled(key), [target], fitting, end)
    own = recipe.scaling.get(key)
    source = chain.scaled(key) if own and own.seasonality_days else chain.series(key)
    return chain.scale(name, source, [target], fitting)


def _links(recipe: Recipe, name: str) -> list[str]:
    """A series, and those whose climatology it takes in turn."""
    if name in recipe.scaling:
        return [name, *_links(recipe, as_tuple(recipe.scaling[name].reference)[0])]
    if name in recipe.periods:
        return [name, *_links(recipe, recipe.periods[name][0].use[0])]
    return [name]


def _fitting(recipe: Recipe, key: str, target: str, asked: Fitting) -> Fitting:
    """A sensor that overlaps the target needs no bridge; without either, distributions match."""
    spans = declared.span_of(recipe, key), declared.span_of(recipe, target)
    if common(*spans, days_in(asked.window)):
        direct = {"pairing": "time", "match_signal": True, "bridge": None, "reference_window": None}
        return asked.model_copy(update=direct if asked.bridge else {})
    changes = {
        "window": None,
        "reference_window": asked.reference_window or asked.window,
        "method": "mean_std" if asked.method == "regression" else asked.method,
        "pairing": "bridge" if asked.bridge else "distribution",
        "match_signal": False,
    }
    return asked.model_copy(update=changes)


def _seasons(chain: PixelChain, how: WeightedMerging) -> list[Values]:
    """The days of the merging's window: all, then if asked those around each month."""
    blank = chain.blank("combined")
    window = blank.within(days_in(how.window))
    return [window, *(window & blank.around_month(m) for m in range(12) if how.by_month)]


def _collocated(chain: PixelChain, key: str, how: WeightedMerging) -> list[Collocated]:
    recipe, active = chain.recipe, declared.members(chain.recipe, how.active)
    days = common(declared.span_of(recipe, key), declared.span_of(recipe, chain.model))
    others = declared.members(recipe, how.passive) if key in active else active
    names = [key, *(other for other in others if common(days, declared.span_of(recipe, other)))]
    sensor, *partners = (chain[_to_model(chain, name, how)] for name in names)
    model, found = chain[chain.scaled(chain.model)], []
    for season in _seasons(chain, how):
        used = season & sensor.within(days)
        x, z, *y = (own.sm[used] for own in (sensor, model, *partners))
        found.append(collocation.collocate(x, y, z, how, chain.thresholds))
    chain.steps[f"collocate.{key}"] = chain.steps[f"snr.{key}"] = Recomputed()
    chain.statistic_inputs[f"snr.{key}"] = found[0].snr_db
    return found


def _errors(
    chain: PixelChain, key: str, series: PixelSeries, how: WeightedMerging
) -> list[dict[str, float]]:
    """A sensor's figures for the year, or for each month. A month may take the year's."""
    found = chain.once(f"collocate.{key}", lambda: _collocated(chain, key, how))
    predicted_db = float(
        collocation.predicted_snr(chain.statistics[f"snr.{key}"], chain.mean_map("vod"))
    )
    seasons = _seasons(chain, how)
    squares = series.uncertainty[seasons[0] & series.present & ~np.isnan(series.uncertainty)] ** 2
    stated = squares.sum(dtype=float) / squares.size
    year, *months = (
        collocation.error_and_weight(series.sm[season], own, predicted_db, stated, how)
        for season, own in zip(seasons, found, strict=True)
    )
    usable = year["basis"] != collocation.EXCLUDED
    return [
        own if usable and own["verdict"] == collocation.COLLOCATED else year for own in months
    ] or [year]


def merge_by_weight(chain: PixelChain, record: str, how: WeightedMerging) -> Recomputed:
    keys, merged = declared.members(chain.recipe, record), chain.blank(record)
    sources = {
        k: _to_model(chain, k, how) if record == "combined" else chain.scaled(k) for k in keys
    }

    def fit() -> Fitted:
        each = [_errors(chain, key, chain[sources[key]], how) for key in keys]
        own = {
            name: np.array([[m[name] for m in months] for months in each]).T for name in each[0][0]
        }
        annual = np.array([chain.statistic_inputs[f"snr.{key}"] for key in keys])
        return own | ({"annual_snr_db": annual} if how.by_month else {})

    fitted, frozen = chain.fitted(f"weights.{record}", f"weights_{record}", fit), merged.frozen
    if chain.recipe.masks.frozen:
        ends = {key: chain.series(key) for key in declared.members(chain.recipe, "combined")}
        for key, days in chain.in_force("combined"):
            frozen = frozen | (days & chain[ends[key]].frozen)
        chain.steps["frost"] = Recomputed()
    month = declared.month_and_day_of_year(merged.day)[0] % (12 if how.by_month else 1)
    in_force = chain.in_force(record)
    inputs = [(chain[sources[key]], days) for key, days in in_force]
    weights, errors, snrs = (
        [fitted[name][month, keys.index(key)] for key, _ in in_force]
        for name in ("weight", "error_variance", "snr_db")
    )
    lacking = [
        np.sqrt(error) * (np.sqrt(1 + 10 ** (db / 10)) - 10 ** (db / 20)) * how.amplitude_error
        for error, db in zip(errors, snrs, strict=True)
    ]
    dropped = merging.by_weight(
        inputs, weights, errors, lacking, frozen, how.min_weight, merged, chain.thresholds
    )
    return Recomputed(merged, [*sources.values()], dropped + chain.not_admitted(record, sources))

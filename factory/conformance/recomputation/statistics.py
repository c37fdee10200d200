"""The statistics of the whole domain, computed again from the stored maps and weights."""

from collections.abc import Mapping, Sequence

import numpy as np

from factory.conformance.recomputation.sample import Sample
from factory.conformance.reference import collocation, declared, stored
from factory.conformance.reference.comparison import Comparer
from factory.conformance.reference.declared import Values
from factory.io.manifest import Manifest
from factory.spec.chain import ClassicMerging, WeightedMerging
from factory.spec.recipe import Recipe

_WHERE = "the domain"


def compare_statistics(
    recipe: Recipe,
    manifest: Manifest,
    names: Sequence[str],
    sample: Sample,
    by_pixel: Sequence[Mapping[str, float]],
    comparer: Comparer,
) -> dict[str, str]:
    """Compare some statistics. Returns those that cannot be computed again, with the reasons."""

    def over_the_domain(name: str) -> Values:
        if sample.is_domain:
            return np.array([own[name] for own in by_pixel])
        if sample.written.size < declared.land_pixels(recipe, region=False).size:
            raise LookupError("the build stores the maps of its region only")
        return _stored(recipe, name, sample.written)

    how, unverified = recipe.merging, {}
    for name in names:
        found = manifest.statistics[name].value
        try:
            if isinstance(how, ClassicMerging):
                due = how.vod_threshold
                if due is None:
                    due = _vod_threshold(
                        over_the_domain("correlation"), over_the_domain("vod"), how
                    )
                comparer.compare("statistics", name, "the threshold", _WHERE, found, float(due))
            elif isinstance(how, WeightedMerging):
                oversampling = max(declared.per_cell(recipe) / 20, 1) ** 2
                snr_db, vod = over_the_domain(name), over_the_domain("vod")
                curve = collocation.snr_curve(snr_db, vod, how.vod_degree, oversampling)
                own, at = np.ravel(found).tolist(), np.unique(vod[np.isfinite(vod)])
                comparer.require(
                    "statistics", name, "the length of the curve", _WHERE, len(own), len(curve)
                )
                predicted = (collocation.predicted_snr(each, at) for each in (own, curve))
                comparer.compare(
                    "statistics",
                    name,
                    "the predicted snr_db",
                    _WHERE,
                    next(predicted),
                    next(predicted),
                )
        except LookupError as reason:
            unverified[name] = f"It cannot be computed again, as {reason}. sample=all does so."
    return unverified


def _vod_threshold(correlation: Values, vod: Values, how: ClassicMerging) -> float:
    agreeing = vod[(correlation > np.float32(how.min_correlation)) & np.isfinite(vod)]
    return float(agreeing.mean(dtype=float)) if agreeing.size else how.fallback_vod_threshold


def _stored(recipe: Recipe, name: str, gpi: Values) -> Values:
    """A map, or with snr.<sensor> the collocated SNR of the whole year in the stored weights."""
    if not name.startswith("snr."):
        values = stored.in_map(recipe.out_folder, name, gpi, declared.per_cell(recipe))
        if values is None:
            raise LookupError(f"the map {name} is missing")
        return values
    key, snr_db = name.removeprefix("snr."), np.full(gpi.size, np.nan)
    for record in ("combined", *recipe.periods):
        paths = sorted(recipe.out_folder.glob(f"parameters/weights_{record}/*.nc"))
        if paths and key in (members := declared.members(recipe, record)):
            for own in map(stored.cell_file, paths):
                snr_db[gpi.searchsorted(own["location_id"])] = _annual(own, members.index(key))
            return snr_db
    raise LookupError(f"no weights of {key} are stored")


def _annual(weights: Mapping[str, Values], sensor: int) -> Values:
    if "annual_snr_db" in weights:
        return weights["annual_snr_db"][:, sensor]
    snr_db, verdict = weights["snr_db"][..., sensor], weights["verdict"][..., sensor]
    collocated = verdict == collocation.COLLOCATED
    if snr_db.shape[1] > 1 or np.isnan(snr_db[collocated]).any():
        raise LookupError("the stored weights do not hold each pixel's SNR of the whole year")
    return np.where(collocated, snr_db, np.nan)[:, 0]

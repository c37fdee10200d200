"""One sensor's error at one pixel: by triple collocation, or by a fallback. CECR 6.4."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from factory.conformance.reference.declared import Values
from factory.conformance.reference.series import FLOAT64, Thresholds
from factory.spec.chain import WeightedMerging

COLLOCATED, TOO_FEW_TRIPLETS, NEGATIVE_VARIANCE, WEAK_PARTNER, UNTESTED, NOT_RELIABLE = range(6)
BY_COLLOCATION, BY_VEGETATION, BY_STATED_NOISE, ASSUMED, EXCLUDED = range(5)


class Collocated(NamedTuple):
    snr_db: float
    verdict: int
    triplets: int


def correlation(x: Values, y: Values, least: int) -> tuple[float, int]:
    """Pearson's r on the common days, or NaN if they are fewer than `least`; and their number."""
    both = np.isfinite(x) & np.isfinite(y)
    count = int(both.sum())
    return (np.corrcoef(x[both], y[both], dtype=float)[0, 1] if count >= least else np.nan), count


def collocate(
    sensor: Values,
    partners: Sequence[Values],
    model: Values,
    how: WeightedMerging,
    thresholds: Thresholds,
) -> Collocated:
    """The collocation with the first of the partners that give the most triplets."""

    def agree(x: Values, y: Values) -> bool:
        r, count = correlation(x, y, how.min_pairs)
        p = stdtr(count - 2, -r * np.sqrt((count - 2) / (1 - np.float64(r) ** 2)))
        return bool(thresholds.below(p, how.significance, FLOAT64))

    options = [*partners, np.full(sensor.size, np.nan)]
    partner = max(options, key=lambda own: np.isfinite(sensor + own + model).sum())
    triplet = np.isfinite(sensor + partner + model)
    count = int(triplet.sum())
    with_model, partner_with_model = agree(sensor, model), agree(partner, model)
    with_partner = agree(sensor, partner)
    if np.isfinite(sensor + model).sum() < how.min_pairs:
        return Collocated(np.nan, UNTESTED, count)
    if not with_model and (partner_with_model or not with_partner):
        return Collocated(np.nan, NOT_RELIABLE, count)
    if count < how.min_triplets:
        return Collocated(np.nan, TOO_FEW_TRIPLETS, count)
    if not (with_model and partner_with_model and with_partner):
        return Collocated(np.nan, WEAK_PARTNER, count)
    c = np.cov([sensor[triplet], partner[triplet], model[triplet]], dtype=float)
    signal = c[0, 1] * c[0, 2] / c[1, 2]
    if not (signal > 0 and thresholds.below(signal / c[0, 0], 1, FLOAT64)):
        return Collocated(np.nan, NEGATIVE_VARIANCE, count)
    return Collocated(10 * np.log10(signal / (c[0, 0] - signal)), COLLOCATED, count)


def snr_curve(snr_db: Values, vod: Values, degree: int, pixels_per_footprint: float) -> list[float]:
    """The fitted range of optical depth, then the polynomial's coefficients, highest first.

    Each coefficient needs five footprints and an optical depth of its own; else the degree falls.
    """
    known = np.isfinite(snr_db) & np.isfinite(vod)
    x, y = vod[known].astype(float), snr_db[known]
    terms = min(degree + 1, int(x.size / pixels_per_footprint) // 5, len(set(x.round(2))))
    return [x.min(), x.max(), *np.polyfit(x, y, terms - 1)] if terms else []


def predicted_snr(curve: Sequence[float], vod: Values) -> Values:
    if not curve:
        return np.full(np.shape(vod), np.nan)
    return np.asarray(np.polyval(curve[2:], np.clip(np.asarray(vod, float), curve[0], curve[1])))


def error_and_weight(
    sm: Values, found: Collocated, predicted_db: float, stated_variance: float, how: WeightedMerging
) -> dict[str, float]:
    """A sensor's stored figures for one season, from its values in that season."""
    known = sm[np.isfinite(sm)].astype(float)
    variance = known.var(ddof=1) if known.size > 1 else np.float64(np.nan)
    if found.verdict == NOT_RELIABLE or not variance > 0:
        basis, error = EXCLUDED, np.nan
    elif found.verdict == COLLOCATED:
        basis, error = BY_COLLOCATION, variance / (1 + 10 ** (found.snr_db / 10))
    elif np.isfinite(predicted_db):
        basis, error = BY_VEGETATION, variance / (1 + 10 ** (predicted_db / 10))
    elif 0 < stated_variance < variance:
        basis, error = BY_STATED_NOISE, stated_variance
    else:
        basis, error = ASSUMED, variance / (1 + 10 ** (how.assumed_snr_db / 10))
    amplitude = np.sqrt(1 - error / variance) if how.common_signal else 1
    return {
        "error_variance": error,
        "snr_db": 10 * np.log10(variance / error - 1),
        "basis": basis,
        "verdict": found.verdict,
        "weight": 0 if basis == EXCLUDED else amplitude / error,
        "triplets": found.triplets,
    }

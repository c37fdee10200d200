"""One pixel's daily mean of observations that were first brought to a common mean and spread."""

from collections import Counter

import numpy as np

from factory.conformance.reference.declared import Values
from factory.conformance.reference.reading import SampleTable, rows_of
from factory.conformance.reference.scaling import Fitted
from factory.conformance.reference.series import CODES, PixelSeries

_SERIES = ("latitude", "longitude", "direction", "mean", "spread")


def _weights(table: SampleTable, radius_km: float) -> Values:
    km = table["@km"].astype(np.float32).astype(float)
    return np.asarray(0.54 + 0.46 * np.cos(np.pi * km / radius_km))


def _series_of(table: SampleTable) -> Values:
    """Each sample's latitude, longitude and direction, as (samples, 3)."""
    lat, lon = (table["@lat"] + 90).round(4) - 90, (table["@lon"] % 360).round(4)
    return np.column_stack([lat, lon, table["@mode"]])


def _mean_and_spread(sm: Values, least: int) -> tuple[float, float]:
    if sm.size < least or sm.std() <= 1e-7 * abs(sm.mean()):
        return np.nan, np.nan
    return sm.mean(), sm.std()


def _own_figures(table: SampleTable, fitted: Fitted) -> tuple[Values, Values]:
    """The mean and spread of each sample's series, or else those of its direction."""
    mean, spread = fitted["pass_mean"][table["@mode"]], fitted["pass_spread"][table["@mode"]]
    series = _series_of(table)
    for *key, own_mean, own_spread in zip(*(fitted[name] for name in _SERIES), strict=True):
        rows = (abs(series - key) < 1e-6).all(axis=1)
        mean[rows], spread[rows] = own_mean, own_spread
    return mean, spread


def fit(taken: SampleTable, window: range, radius_km: float, least: int, width: int) -> Fitted:
    """The parameters of a pixel. Its list of series is padded to the `width` of its cell's."""
    columns = ("@lat", "@lon", "@km", "@sm", "@mode", "@flag", "@day")
    table = taken or {name: np.empty(0, int) for name in columns}
    day = table["@day"]
    table = rows_of(table, (table["@flag"] == 0) & (day >= window.start) & (day < window.stop))
    sm, series, rows = table["@sm"].astype(float), _series_of(table), []
    for key in np.unique(series, axis=0):
        mean, spread = _mean_and_spread(sm[(series == key).all(axis=1)], least)
        rows += [] if np.isnan(mean) else [(*key, mean, spread)]
    rows += [(np.nan,) * len(_SERIES)] * (width - len(rows))
    fitted = dict(zip(_SERIES, np.array(rows).T, strict=True))
    passes = [_mean_and_spread(sm[table["@mode"] == direction], least) for direction in range(3)]
    fitted["pass_mean"], fitted["pass_spread"] = np.array(passes).T
    own_mean, _ = _own_figures(table, fitted)
    used = np.isfinite(own_mean)
    weight = _weights(table, radius_km)[used]
    fitted["common_mean"] = np.sum(weight * sm[used]) / weight.sum()
    fitted["common_spread"] = np.sqrt(np.sum(weight * (sm - own_mean)[used] ** 2) / weight.sum())
    return fitted


def daily_means(
    taken: SampleTable, fitted: Fitted, radius_km: float, full_scale: float, series: PixelSeries
) -> Counter[str]:
    """Fill a blank series. Errors are wholly correlated within a direction, and not between."""
    if not taken or not taken["@day"].size:
        return Counter()
    mean, spread = _own_figures(taken, fitted)
    gain = np.where(np.isnan(spread), 1, fitted["common_spread"] / spread)
    sm = np.where(
        np.isnan(spread), taken["@sm"], fitted["common_mean"] + (taken["@sm"] - mean) * gain
    )
    noise, weights, averaged = gain * taken["@uncertainty"], _weights(taken, radius_km), 0
    order = np.argsort(taken["@day"], kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(taken["@day"][order])) + 1):
        at = taken["@day"][rows[0]] - series.day[0]
        if not (valid := rows[taken["@flag"][rows] == 0]).size:
            series.flag[at] = np.bitwise_or.reduce(taken["@flag"][rows])
            continue
        weight, direction = weights[valid] / weights[valid].sum(), taken["@mode"][valid]
        series.sm[at] = min(max(weight @ sm[valid], 0), full_scale)
        series.offset[at] = weight @ taken["@offset"][valid]
        series.uncertainty[at] = np.linalg.norm(np.bincount(direction, weight * noise[valid]))
        series.codes[:, at] = [np.bitwise_or.reduce(taken[f"@{code}"][valid]) for code in CODES]
        averaged += valid.size - 1
    return Counter({"averaged with others of the day": averaged})

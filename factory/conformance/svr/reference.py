"""Every method once more, plainly and with no regard for speed, to judge the real ones by."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from factory.core.arrays import Array, Bool
from factory.core.grid import Pixels
from factory.core.series import DailySeries, source_code
from factory.engine.timeline import SensorPeriod
from factory.methods.neighbours import Neighbours, geodesic_km
from factory.spec.sensor import Condition, Limits

FROZEN = 1


def nearest(pixels: Pixels, radius_km: float, lat: Array, lon: Array) -> Neighbours:
    """The nearest neighbours, by the geodesic to every location of the right latitudes."""
    found, reach = [], radius_km / 100
    bands = {to: np.flatnonzero(abs(lat - to) < reach) for to in np.unique(pixels.latitude)}
    for point, to_lat, to_lon in zip(pixels.gpi, pixels.latitude, pixels.longitude, strict=True):
        eastward = (lon[bands[to_lat]] - to_lon + 180) % 360 - 180
        within = abs(eastward) * np.cos(np.radians(to_lat)) < 3 * reach
        if not (close := bands[to_lat][within]).size:
            continue
        km = geodesic_km(lat[close], lon[close], to_lat, to_lon)
        km -= km**3 / (24 * 6371**2)  # as a chord
        if km.min() <= radius_km:
            tied = np.flatnonzero(km <= km.min() + 0.002)
            best = tied[np.lexsort((eastward[within][tied], lat[close[tied]]))[0]]
            found.append((point, close[best], km[best]))
    table = np.array(found).reshape(-1, 3).T
    return Neighbours(
        table[0].astype(np.int32), table[1].astype(np.int64), table[2].astype(np.float32)
    )


def holds(test: Limits, values: Array) -> Bool:
    if values.dtype.kind == "S":
        choices = test.one_of if isinstance(test, Condition) else ()
        return np.isin(
            values.astype(str), [c if isinstance(c, str) else f"{c:g}" for c in choices or ()]
        )
    single, result = values.astype(np.float32), np.isfinite(values)
    for limit, compare in zip(
        (test.above, test.at_least, test.below, test.at_most),
        (np.greater, np.greater_equal, np.less, np.less_equal),
        strict=True,
    ):
        result &= True if limit is None else compare(single, np.float32(limit))
    if isinstance(test, Condition):
        bits = np.nan_to_num(values).astype(int)
        result &= True if test.one_of is None else np.isin(values, test.one_of)
        result &= (bits & (test.no_bits or 0) == 0) & (
            not test.any_bits or bits & test.any_bits != 0
        )
    return result


def _dates(days: range) -> Array:
    return np.arange(days.start, days.stop).astype("datetime64[D]")


def months(days: range) -> Array:
    return np.asarray(_dates(days).astype("datetime64[M]").astype(int) % 12)


def days_of_year(days: range) -> Array:
    """The day of the year, counted as in a leap year."""
    dates = _dates(days)
    in_2000 = (np.datetime64("2000-01") + months(days)).astype("datetime64[D]")
    since = in_2000 + (dates - dates.astype("datetime64[M]")) - np.datetime64("2000-01-01")
    return np.asarray(since.astype(int))


def seasonality(values: Array, days: range, width: int) -> Array:
    present = np.isfinite(values)
    apart = abs(np.arange(366)[:, None] - days_of_year(days)[present])
    inside = np.minimum(apart, 366 - apart) <= width // 2
    with np.errstate(invalid="ignore"):
        return np.asarray(inside @ values[present].astype(float) / inside.sum(axis=1))


@dataclass(frozen=True)
class AlignedSeries:
    """A series as (points, days) on a run of days that is given."""

    days: range
    sm: Array
    sensor: Array
    frozen: Bool
    offset: Array

    @classmethod
    def of(cls, series: DailySeries, days: range) -> "AlignedSeries":
        columns = np.arange(days.start, days.stop) - series.first_day
        inside = (columns >= 0) & (columns < len(series.days))

        def placed(values: Array, empty: float) -> Array:
            result = np.full((series.n_points, len(days)), empty, values.dtype)
            result[:, inside] = values[:, columns[inside]]
            return result

        sm, sensor = placed(series.sm, np.nan), placed(source_code(series.source_bits, "sensor"), 0)
        frozen = placed(series.flag, 0) & FROZEN != 0
        return cls(days, sm, sensor * np.isfinite(sm), frozen, placed(series.time_offset_days, 0))


def in_force(period: SensorPeriod, pixels: Pixels, days: range) -> Bool:
    lat, day = pixels.latitude[:, None], np.arange(days.start, days.stop)
    south, north = period.latitudes
    return (south <= lat) & (lat < north) & (period.days.start <= day) & (day < period.days.stop)


def rescaled(series: DailySeries, row: int, stored: Mapping[str, Array]) -> tuple[Array, Array]:
    """One pixel's values after its stored curves, before the range check, and the slope at each."""
    own = {name: column[row] for name, column in stored.items()}
    values, shift = series.sm[row].astype(float), np.zeros(len(series.days))
    if "source_seasonality" in own:
        values -= own["source_seasonality"][days_of_year(series.days)]
        shift = own["reference_seasonality"][days_of_year(series.days)]
    result, slope, month_of = np.empty(values.size), np.empty(values.size), months(series.days)
    for month in range(12):
        curve = {name: column[month] for name, column in own.items()} if "monthly" in own else own
        result[month_of == month], slope[month_of == month] = _follow(
            curve, values[month_of == month]
        )
    return result + shift, slope


def _follow(curve: Mapping[str, Array], x: Array) -> tuple[Array, Array]:
    knots = curve["source_knots"]
    if "coefficients" in curve:
        p, u = (
            np.polynomial.Polynomial(curve["coefficients"]),
            (2 * x - knots.sum()) / np.ptp(knots),
        )
        return x + p(np.clip(u, -1, 1)), 1 + (abs(u) <= 1) * p.deriv()(u) * 2 / np.ptp(knots)
    segment = np.searchsorted(knots[1:-1], x, "right")
    return x * curve["slope"][segment] + curve["intercept"][segment], curve["slope"][segment]


def by_priority(offers: Sequence[tuple[AlignedSeries, Bool]]) -> tuple[Array, Array]:
    """Values and sensor bits."""
    sm, sensor = np.full_like(offers[0][0].sm, np.nan), np.zeros_like(offers[0][0].sensor)
    for offer, allowed in reversed(offers):
        decides = allowed & (np.isfinite(offer.sm) | offer.frozen)
        sm, sensor = np.where(decides, offer.sm, sm), np.where(decides, offer.sensor, sensor)
    return sm, sensor


def blended(
    records: Sequence[AlignedSeries], running: Sequence[Bool], zone: Array, share_frozen: bool
) -> tuple[Array, Array]:
    """The records are active, then passive; the zones are 1 passive, 2 active and 3 both."""
    wanted = [(zone[:, None] != 1) | ~running[1], (zone[:, None] != 2) | ~running[0]]
    thawed = ~(records[0].frozen | records[1].frozen) | (not share_frozen)
    return _mean(records, [1.0 * (w & thawed) for w in wanted])


def weighted(
    offers: Sequence[tuple[AlignedSeries, Bool]],
    weights: Sequence[Array],
    frozen: Bool,
    min_weight: float,
) -> tuple[Array, Array]:
    """Each weight is (points, 1 or 12 months)."""
    records = [record for record, _ in offers]
    month = months(records[0].days)
    daily = np.array(
        [w[:, month % w.shape[1]] * ok for w, (_, ok) in zip(weights, offers, strict=True)]
    )
    present = (daily * np.isfinite([record.sm for record in records])).sum(axis=0)
    operating = np.sum([allowed for _, allowed in offers], axis=0)
    return _mean(
        records, list(daily * (~frozen & (present * operating >= min_weight * daily.sum(axis=0))))
    )


def _mean(records: Sequence[AlignedSeries], weights: Sequence[Array]) -> tuple[Array, Array]:
    sm = np.array([record.sm for record in records], float)
    used = np.array(weights) * np.isfinite(sm)
    sensor = np.bitwise_or.reduce(np.array([record.sensor for record in records]) * (used > 0))
    with np.errstate(invalid="ignore"):
        return np.nansum(used * sm, axis=0) / used.sum(axis=0), sensor


def differing(found: Array, due: Array, tolerance: float = 1e-5) -> int:
    return int(
        np.count_nonzero(
            ~np.isclose(found, due, rtol=tolerance, atol=tolerance / 10, equal_nan=True)
        )
    )

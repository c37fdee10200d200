"""The steps' methods on users' own xarray objects.

Each takes DataArrays with a dimension `time`, at most one value a day and NaN for a gap. Any other
dimensions are kept, values are paired by calendar day, and the results are float32.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np
import xarray as xr

from factory.core.arrays import Array, Float32, Int64
from factory.core.calendar import ALL_DAYS
from factory.core.series import DailySeries
from factory.errors import InputError
from factory.methods import derived, gap_filling, scaling
from factory.methods import triple_collocation as collocation
from factory.methods.anomalies import moving_anomaly
from factory.methods.seasonality import on_days, seasonality
from factory.spec.chain import Fitting
from factory.spec.product import GapFilling
from factory.viewing.labelled import day_numbers, over_series
from factory.viewing.options import days_of_period

_USUAL = Fitting()
_SCORES = ("snr_db", "error_std", "beta", "n")


def cdf_match(
    source: xr.DataArray,
    reference: xr.DataArray,
    *,
    percentiles: Sequence[float] = _USUAL.percentiles,
    pairing: Literal["time", "distribution"] = "time",
    min_samples: int = _USUAL.min_samples,
) -> xr.DataArray:
    """`source` rescaled to the distribution of `reference`, by piecewise-linear CDF matching.

    Each point's curve joins equal `percentiles` of the two. It is fitted on the days that both
    have, or with `pairing="distribution"` on all of each, and applied to every day of `source`.
    A short series gets fewer knots. One with fewer than `min_samples`, or a constant one, is NaN.
    """
    levels = tuple(float(level) for level in percentiles)
    is_rising = len(levels) > 1 and (np.diff(levels) > 0).all()
    _require(is_rising and levels[0] >= 0 and levels[-1] <= 100, "percentiles rise within 0 to 100")
    _require(pairing in ("time", "distribution"), 'pairing is "time" or "distribution"')
    settings = scaling.ScalingMethod(
        name="cdf",
        paired=pairing == "time",
        percentiles=levels,
        degree=_USUAL.degree,
        min_samples=min_samples,
        min_per_segment=_USUAL.min_per_segment,
        seasonality_days=None,
    )
    matched = over_series(partial(_cdf_match, settings), source, reference)
    return _labelled(matched, source, "CDF-matched {}", reference)


def _cdf_match(
    settings: scaling.ScalingMethod, days: range, source: Float32, reference: Float32
) -> Float32:
    fitted = scaling.fit(_series(days, source), _series(days, reference), settings)
    return fitted.curve(source)[0]


def triple_collocation(
    x: xr.DataArray, y: xr.DataArray, z: xr.DataArray, *, min_samples: int = 100
) -> xr.Dataset:
    """The random errors of three independent records of one truth, from the days that all have.

    Along the new dimension `record` ("x", "y", "z") the result holds `snr_db`, the factor `beta`
    that scales each record to x, and `error_std` in the units of x. `n` counts the common days.
    A score is NaN with fewer than `min_samples` days, or where a variance comes out negative.
    """
    sizes = {"score": len(_SCORES), "record": 3}
    scores = over_series(partial(_collocate, min_samples), x, y, z, result_sizes=sizes)
    result = scores.assign_coords(score=list(_SCORES), record=["x", "y", "z"]).to_dataset("score")
    result["n"] = result["n"].isel(record=0, drop=True).astype(np.int32)
    result["n"].attrs = {"long_name": "number of common days"}
    result["snr_db"].attrs = {"long_name": "signal-to-noise ratio", "units": "dB"}
    result["beta"].attrs = {"long_name": "factor that scales the record to x"}
    result["error_std"].attrs = {"long_name": "error standard deviation, scaled to x", **_units(x)}
    return result


def _collocate(min_samples: int, days: range, x: Float32, y: Float32, z: Float32) -> Array:
    triplets = collocation.triple_collocation(x, y, z)
    c, count = triplets.covariance, triplets.count
    with np.errstate(invalid="ignore", divide="ignore"):
        beta = np.column_stack([np.ones(len(c)), c[:, 0, 2] / c[:, 1, 2], c[:, 0, 1] / c[:, 2, 1]])
    error_std = np.sqrt(triplets.scaled_error_variance(reference=0))
    n = np.repeat(count[:, None], 3, axis=1)
    scores = np.stack([triplets.snr_db, error_std, beta, n], axis=1)
    scores[count < min_samples, :-1] = np.nan
    return scores


def anomalies(
    data: xr.DataArray,
    *,
    method: Literal["climatology", "moving"] = "climatology",
    window_days: int = 31,
    baseline: tuple[str, str] | None = None,
) -> xr.DataArray:
    """The values less their mean annual cycle, or with `method="moving"` less a moving mean.

    The cycle is the mean within `window_days` around each day of the year, over all years or
    over a `baseline` such as ("1991", "2020"). The moving mean is centred, and as wide.
    """
    _require(method in ("climatology", "moving"), 'method is "climatology" or "moving"')
    _require(window_days in range(1, 366, 2), "window_days is an odd number from 1 to 365")
    _require(method == "climatology" or not baseline, "a moving mean takes no baseline")
    if method == "moving":
        result = over_series(partial(_less_moving_mean, int(window_days)), data)
    else:
        days = _baseline_days(baseline, data) if baseline else ALL_DAYS
        result = over_series(partial(_less_climatology, int(window_days), days), data)
    return _labelled(result, data, "anomaly of {}", data)


def _baseline_days(baseline: tuple[str, str], data: xr.DataArray) -> range:
    try:
        first, last = (days_of_period(str(end)) for end in baseline)
    except ValueError:
        raise InputError('Give baseline as two years, months or days: ("1991", "2020").') from None
    own = day_numbers(data)
    _require(((own >= first.start) & (own < last.stop)).any(), "baseline holds a day of the data")
    return range(first.start, last.stop)


def _less_climatology(window_days: int, baseline: range, days: range, values: Float32) -> Float32:
    usual = _series(days, values).during(baseline)
    return values - on_days(seasonality(usual.sm, usual.days, window_days), days)


def _less_moving_mean(window_days: int, days: range, values: Float32) -> Float32:
    order = np.argsort(np.isnan(values), axis=1, kind="stable")  # the kernel wants gaps last
    packed = np.take_along_axis(values, order, axis=1)
    result = np.empty_like(values)
    anomaly = moving_anomaly(packed, order.astype(np.float64), window_days, 1, False)
    np.put_along_axis(result, order, anomaly, axis=1)
    return result


def exponential_filter(
    data: xr.DataArray, t_days: float, *, min_density: float = 0.5
) -> xr.DataArray:
    """The soil water index: surface moisture filtered with the characteristic time `t_days`.

    A day without a value keeps the last index while recent days still hold `min_density` of what
    daily sampling would give. With `min_density=1` it stays empty.
    """
    _require(t_days > 0, "t_days is above 0")
    _require(0 <= min_density <= 1, "min_density lies from 0 to 1")
    index = over_series(partial(_filter, float(t_days), float(min_density)), data)
    return _labelled(index, data, f"soil water index of {{}}, T = {t_days:g} days", data)


def _filter(t_days: float, min_density: float, days: range, values: Float32) -> Float32:
    return derived.exponential_filter(_series(days, values), t_days, min_density).sm


def fill_gaps(
    sm: xr.DataArray,
    uncertainty: xr.DataArray | None = None,
    *,
    look_ahead: bool = True,
    min_samples: int = GapFilling().min_samples,
) -> xr.Dataset:
    """`sm` smoothed and with its gaps filled, by an annual cycle and a Kalman smoother.

    `uncertainty` is each value's standard deviation; where there is none, one is fitted. The result
    has the estimate `sm` at every time from a point's first value on, and its `sm_uncertainty`.
    Without `look_ahead`, a day's estimate rests on the values up to that day and on the fitted
    model. A point with fewer than `min_samples` values stays as it is.
    """
    _require(min_samples >= 10, "min_samples is 10 or more")
    own_days = day_numbers(sm)
    if uncertainty is None:
        uncertainty = xr.full_like(sm, np.nan, np.float32)
    _require(np.isin(day_numbers(uncertainty), own_days).any(), "uncertainty shares a day with sm")
    method = partial(_fill_gaps, own_days, look_ahead, min_samples)
    both = over_series(method, sm, uncertainty, result_sizes={"_part": 2, "_time": own_days.size})
    both = both.rename(_time="time").assign_coords(sm.coords).transpose(*sm.dims, ...)
    estimate = _labelled(both.isel(_part=0), sm, "{}, smoothed and gap-filled", sm)
    deviation = _labelled(both.isel(_part=1), sm, "standard deviation of the estimate of {}", sm)
    return xr.Dataset({"sm": estimate, "sm_uncertainty": deviation})


def _fill_gaps(
    own_days: Int64, look_ahead: bool, min_samples: int, days: range, sm: Float32, noise: Float32
) -> Float32:
    observed = np.isfinite(sm)
    impossible = observed & ((noise < 0) | np.isinf(noise))
    _require(not impossible.any(), "an uncertainty is 0 or more and finite, or else NaN")
    model = gap_filling.fit(sm, noise, days, min_samples)
    both = np.stack(gap_filling.estimate(sm, noise, days, model, look_ahead), axis=1)
    begun = np.logical_or.accumulate(observed, axis=1)
    return np.where(begun[:, None], both, np.float32(np.nan))[..., own_days - days.start]


def _series(days: range, values: Float32) -> DailySeries:
    return replace(DailySeries.empty(len(values), days), sm=values)


def _labelled(
    result: xr.DataArray, source: xr.DataArray, long_name: str, units_of: xr.DataArray
) -> xr.DataArray:
    subject = source.attrs.get("long_name", source.name or "the values")
    attributes = {"long_name": long_name.format(subject), **_units(units_of)}
    return result.rename(source.name).assign_attrs(attributes)


def _units(array: xr.DataArray) -> dict[str, str]:
    return {"units": array.attrs["units"]} if "units" in array.attrs else {}


def _require(holds: object, rule: str) -> None:
    if not holds:
        raise InputError(f"An argument breaks this rule: {rule}.")

"""Drought indices of one pixel, a month at a time. A month is 12 times its year plus 0 to 11."""

import math
import statistics
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from factory.conformance.reference.declared import Values, calendar_date, common, days_in
from factory.conformance.reference.series import PixelSeries
from factory.spec.product import Drought

if TYPE_CHECKING:
    from factory.conformance.reference.chain import PixelChain


def _month_of(day: int) -> int:
    date = calendar_date(day)
    return 12 * date.year + date.month - 1


def _single(value: float) -> float:
    """Means are kept in single precision, so that a stored one equals itself when it is ranked."""
    return float(np.float32(value))


def _monthly_means(series: PixelSeries, min_days: int) -> dict[int, float]:
    values = defaultdict(list)
    for day, sm in zip(series.day[series.present], series.sm[series.present].tolist(), strict=True):
        values[_month_of(day)].append(sm)
    return {m: _single(statistics.fmean(own)) for m, own in values.items() if len(own) >= min_days}


def _run(
    means: Mapping[int, float], normal: Sequence[float], last: int, length: int, min_share: float
) -> float:
    """The mean anomaly of the months that end with `last`."""
    known = [m for m in range(last - length + 1, last + 1) if m in means]
    known = [m for m in known if not math.isnan(normal[m % 12])]
    if last not in known or len(known) / length < min_share:
        return math.nan
    return _single(statistics.fmean(means[m] - normal[m % 12] for m in known))


def _fit(series: PixelSeries, means: Mapping[int, float], how: Drought) -> dict[str, Values]:
    days = common(days_in(how.baseline), series.span)
    months = range(_month_of(days.start - 1) + 1, _month_of(days.stop))
    each = [[means[m] for m in months if m % 12 == own and m in means] for own in range(12)]
    normal = [_single(statistics.fmean(own)) if own else math.nan for own in each]
    first_year = months[0] // 12
    anomalies = np.full((len(how.months), months[-1] // 12 - first_year + 1, 12), np.nan)
    for number, length in enumerate(how.months):
        for month in months:
            run = _run(means, normal, month, length, how.min_share)
            anomalies[number, month // 12 - first_year, month % 12] = run
    return {"first_year": np.array(first_year), "normal": np.array(normal), "anomalies": anomalies}


def _index(value: float, year: int, baseline: Mapping[int, float], how: Drought) -> float:
    if math.isnan(value) or len(baseline) < how.min_years:
        return math.nan
    if how.index == "standardised_anomaly":
        usual = np.array(list(baseline.values()))
        if (spread := usual.std(ddof=1)) <= 1e-6:
            return math.nan
        return float(min(max((value - usual.mean()) / spread, -10), 10))
    ordered = sorted([value, *(other for own, other in baseline.items() if own != year)])
    rank = statistics.fmean(place for place, other in enumerate(ordered, 1) if other == value)
    probability = (rank - 0.44) / (len(ordered) + 0.12)
    if how.index == "percentile":
        return 100 * probability
    return statistics.NormalDist().inv_cdf(probability)


def indices(
    chain: "PixelChain", name: str, how: Drought, series: PixelSeries, periods: Sequence[range]
) -> dict[str | None, dict[str, Values]]:
    """The index and its class in each period, for each length of run."""
    means = _monthly_means(series, how.min_days)
    fitted = chain.fitted(f"baseline.{name}", f"baseline_{name}", lambda: _fit(series, means, how))
    normal, contents = fitted["normal"].tolist(), dict[str | None, dict[str, Values]]()
    for length, anomalies in zip(how.months, fitted["anomalies"], strict=True):
        values = []
        for month in (_month_of(days.start) for days in periods):
            years = enumerate(anomalies[:, month % 12].tolist(), int(fitted["first_year"]))
            baseline = {year: own for year, own in years if not math.isnan(own)}
            run = _run(means, normal, month, length, how.min_share)
            values.append(_index(run, month // 12, baseline, how))
        index = np.array(values, np.float32)
        classes = np.select(
            [index <= -2, index <= -1.5, index <= -1, index > -1], [3, 2, 1, 0], np.nan
        )
        contents[f"months_{length}"] = {"sm": index, "class": classes}
    return contents

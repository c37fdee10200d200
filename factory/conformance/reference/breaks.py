"""The tests for breaks and their adjustment, for one pixel, with SciPy's own statistics."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import TYPE_CHECKING, Any

import numpy as np

from factory.conformance.reference import declared
from factory.conformance.reference.declared import ALWAYS, Values
from factory.conformance.reference.series import PixelSeries
from factory.spec.recipe import Recipe

if TYPE_CHECKING:
    from factory.conformance.reference.chain import PixelChain

NO_BREAK, ADJUSTED, MEAN_ADJUSTED, SHORT, WEAK, BREAK, BIAS_GREW = range(7)
FEW_MONTHS, UNCORRELATED, NEAR_ANOTHER, NO_CHANGE = range(7, 11)
_KEPT = (ADJUSTED, MEAN_ADJUSTED)
_DEFAULTS = {"significance": 0.01, "min_months": 10, "min_correlation": 0.7, "categories": 4}
_NOTHING = dict.fromkeys(("p_mean", "p_variance", "jump", "first_adjusted"), np.nan)
_NO_CURVE = dict.fromkeys(("knots", "adjusted_knots"), np.full(101, np.nan))

Found = dict[str, Any]


def _day(text: str) -> int:
    return declared.day_of(date.fromisoformat(text))


def _changes_at(recipe: Recipe, record: str, dates: Any, lat: float | None) -> list[int]:
    """The first days after the changes at a latitude, the foremost first; with None, at any."""
    if dates:
        given = [own if isinstance(own, dict) else {"day": own} for own in dates]
        bands = [(_day(own["day"]), *own.get("latitudes", (-90, 90))) for own in given]
        return [day for day, south, north in bands if lat is None or south <= lat < north]
    table = declared.table_of(recipe, record)
    if lat is None:
        edges = {edge for entry in table for edge in entry.latitudes}
        return [day for edge in edges for day in _changes_at(recipe, record, None, edge)]
    table = [entry for entry in table if entry.latitudes[0] <= lat < entry.latitudes[1]]
    inner, changes = declared.outer(entry.days for entry in table)[1:], []
    for day in {edge for entry in table for edge in (entry.days.start, entry.days.stop)}:
        old, new = ({e.sensor for e in table if own in e.days} for own in (day - 1, day))
        if day in inner and old != new:
            changes.append((bool(new - old), day))
    return [day for _, day in sorted(changes, reverse=True)]


def _on_curve(values: Values, knots: Values, targets: Values) -> Values:
    beyond = np.minimum(values - knots[0], 0) + np.maximum(values - knots[-1], 0)
    return np.asarray(np.interp(values, knots, targets) + beyond)


def _line(y: Values, x: Values) -> Values:
    return np.asarray(np.polyval(np.polyfit(y, x, 1), y))


@dataclass(frozen=True)
class _Values:
    """The days with a value `x`. The reference `y` is NaN on those that it lacks."""

    day: Values
    x: Values
    y: Values
    settings: Mapping[str, Any]

    def paired(self, start: int, stop: int) -> Values:
        return np.asarray((self.day >= start) & (self.day < stop) & np.isfinite(self.y))

    def test(self, start: int, change: int, stop: int) -> Found:
        from scipy import stats  # slow to import

        used = self.paired(start, stop)
        months, firsts = np.unique(
            self.day[used].astype("M8[D]").astype("M8[M]"), return_index=True
        )
        begins, ends = (own.astype("M8[D]").astype(int) for own in (months, months + 1))
        parts = np.split(np.array([self.x[used], self.y[used]]), firsts[1:], axis=1)
        full = [i for i in range(months.size) if parts[i].shape[1] >= 0.3 * (ends[i] - begins[i])]
        earlier = ends[full] <= change
        if min(np.sum(earlier), np.sum(~earlier)) < self.settings["min_months"]:
            return {"status": FEW_MONTHS}
        x, y = np.array([parts[i].mean(axis=1) for i in full]).T
        r, p = stats.spearmanr(x.astype(np.float32), y.astype(np.float32))
        if not (r > 0 and p < 0.01):
            return {"status": UNCORRELATED}
        q = (x.astype(np.float32) - _line(y, x).astype(np.float32)).astype(float)
        p_mean = stats.mannwhitneyu(q[earlier], q[~earlier], method="asymptotic").pvalue
        p_variance = stats.fligner(q[earlier], q[~earlier]).pvalue
        p_mean, p_variance = np.nan_to_num([p_mean, p_variance], nan=1)
        tested = [p_mean, p_variance] if self.settings.get("test_variance", True) else [p_mean]
        status = BREAK if min(tested) <= self.settings["significance"] else NO_BREAK
        jump = q[~earlier].mean() - q[earlier].mean()
        return {"status": status, "p_mean": p_mean, "p_variance": p_variance, "jump": jump}

    def obstacle(self, sides: tuple[Values, Values]) -> int | None:
        from scipy import stats

        if any(self.day[side][-1] - self.day[side][0] < 365 for side in sides):
            return SHORT
        for r, p in (stats.pearsonr(self.x[side], self.y[side]) for side in sides):
            if not (r > self.settings["min_correlation"] and p < 0.01):
                return WEAK
        return None

    def shifts(self, y: Values, sides: tuple[Values, Values], frequency: Values) -> Values:
        """How far the later side's bias lies above the earlier's, at cumulative frequencies."""
        from scipy import interpolate, stats

        biases = np.full((2, 1), np.nan)
        count = self.settings["categories"] + 1
        while np.isnan(biases).any():
            count -= 1
            biases = np.zeros((2, count))
            for row, side in enumerate(sides):
                category = np.ceil(stats.rankdata(self.x[side], "max") * count / side.sum())
                biases[row] = [(self.x - y)[side][category == k + 1].mean() for k in range(count)]
        shift = biases[1] - biases[0]
        places = np.r_[0, np.linspace(0, 1, 2 * count + 1)[1::2], 1]
        spline = interpolate.make_interp_spline(
            places, np.r_[shift[0], shift, shift[-1]], 3 if count > 1 else 1
        )
        return np.asarray(spline(frequency))

    def mend(self, reach: int, start: int, change: int, stop: int, full_scale: float) -> Found:
        found = self.test(start, change, stop)
        sides = self.paired(start, change), self.paired(change, stop)
        if found["status"] != BREAK or (obstacle := self.obstacle(sides)):
            return found if found["status"] != BREAK else found | {"status": obstacle}
        y, whole = self.y.copy(), self.paired(reach, stop)
        y[whole] = _line(y[whole], self.x[whole])
        earlier = (self.day >= reach) & (self.day < change)
        ordered = sorted(self.x[earlier])
        knots = np.array([ordered[percent * (len(ordered) - 1) // 100] for percent in range(101)])
        now, targets, last, rounds = self, knots, found, 0
        while last["status"] == BREAK and rounds < 5:
            values = now.x[earlier]
            frequency = np.array([np.mean(values <= target) for target in targets])
            moved = targets + now.shifts(y, sides, frequency)
            targets = np.where(
                moved < 0, values.min(), np.where(moved > full_scale, values.max(), moved)
            )
            now = replace(self, x=np.where(earlier, _on_curve(self.x, knots, targets), self.x))
            last, rounds = now.test(start, change, stop), rounds + 1
        had_jump, has_jump = (
            own.get("p_mean", 0) <= self.settings["significance"] for own in (found, last)
        )
        is_enough = self.settings.get("must_mend") == "mean" and had_jump and not has_jump
        if last["status"] != NO_BREAK and not is_enough:
            return found
        old, new = (
            abs((x - y)[whole & earlier].mean() - (x - y)[sides[1]].mean()) for x in (self.x, now.x)
        )
        if new > old:
            return found | {"status": BIAS_GREW}
        curve = {"knots": knots, "adjusted_knots": targets}
        status = ADJUSTED if last["status"] == NO_BREAK else MEAN_ADJUSTED
        return found | curve | {"status": status, "first_adjusted": reach}


def _cdf_matched(y: Values, x: Values) -> Values:
    if not (both := np.isfinite(y)).any():
        return y
    levels = np.array([0, 0.05, 0.1, 0.3, 0.5, 0.7, 0.9, 0.95, 1]) * both.sum() - 0.5
    own, targets = (np.interp(levels, np.arange(both.sum()), np.sort(v[both])) for v in (y, x))
    knots = sorted(set(own))
    matched = np.interp(y, knots, [targets[own == knot].mean() for knot in knots])
    return np.where(both, matched, np.nan)


def _drift(day: Values, difference: Values, changes: list[int]) -> Values:
    """The line whose slope is the difference's within each period and calendar month."""
    known, month = np.isfinite(difference), declared.month_and_day_of_year(day)[0]
    period, products, squares = np.digitize(day, changes), 0.0, 0.0
    for own in set(zip(period[known], month[known], strict=True)):
        among = known & (period == own[0]) & (month == own[1])
        time = day[among] - day[among].mean()
        products += np.sum(time * (difference[among] - difference[among].mean()))
        squares += np.sum(time**2)
    return np.asarray(products / squares * (day - day[known].mean()) if squares else 0 * day)


def find(
    day: Values,
    x: Values,
    y: Values,
    changes: list[int],
    settings: Mapping[str, Any],
    full_scale: float,
) -> dict[int, Found]:
    """What is found at each change, given the days on which the record `x` has a value."""
    values = _Values(day, x, _cdf_matched(y, x), _DEFAULTS | dict(settings))
    if settings.get("keep_trend"):
        values = replace(values, y=values.y + _drift(day, x - values.y, changes))
    edges = [ALWAYS.start, *changes, ALWAYS.stop]
    first = {own: values.test(edges[i], own, edges[i + 2]) for i, own in enumerate(changes)}
    found = dict(first)
    breaks = [own for own in changes if first[own]["status"] == BREAK]
    for change in reversed(breaks):
        open_ = [own for own in changes if found[own]["status"] not in (NO_BREAK, *_KEPT)]
        limits = [ALWAYS.start, *open_, ALWAYS.stop]
        start, _, stop = limits[limits.index(change) - 1 :][:3]
        reach = [ALWAYS.start, *breaks][breaks.index(change)]
        found[change] = own = values.mend(reach, start, change, stop, full_scale)
        if own["status"] in _KEPT:
            moved = _on_curve(values.x, own["knots"], own["adjusted_knots"])
            values = replace(values, x=np.where((day >= reach) & (day < change), moved, values.x))
    return found


def adjust_breaks(
    chain: "PixelChain",
    name: str,
    entry: Mapping[str, Any],
    record: str,
    series: PixelSeries,
    full_scale: float,
) -> PixelSeries:
    """The series after the step `name`, which the recipe lists as `entry`."""

    def fit() -> dict[str, Values]:
        window, reference = entry.get("window"), chain[chain.scaled(entry["reference"])]
        days = range(_day(window["from"]), _day(window["to"]) + 1) if window else ALWAYS
        used = series.present & series.within(days)
        everywhere, here = (
            _changes_at(chain.recipe, record, entry.get("dates"), lat)
            for lat in (None, chain.pixel.lat)
        )
        x, y = series.sm[used].astype(float), reference.sm[used].astype(float)
        apart, crowded = entry.get("min_days_apart", 365), set[int]()
        for place, change in enumerate(here):
            if change not in crowded and change in declared.common(days, series.span)[1:]:
                later = set(here[place:]) - set(here[: place + 1])
                crowded |= {other for other in later if abs(other - change) < apart}
        found = {change: {"status": NEAR_ANOTHER} for change in crowded}
        found |= find(series.day[used], x, y, sorted(set(here) - crowded), entry, full_scale)
        blank: Found = _NOTHING | _NO_CURVE | {"status": NO_CHANGE}
        rows = [blank | found.get(day, {}) | {"day": day} for day in sorted(set(everywhere))]
        return {key: np.array([row[key] for row in rows]) for key in rows[0]}

    fitted, sm = chain.fitted(f"fit.{name}", name, fit), series.sm.copy()
    for at in np.flatnonzero(np.isin(fitted["status"], _KEPT)):
        days = series.within(range(int(fitted["first_adjusted"][at]), int(fitted["day"][at])))
        curve = fitted["knots"][at].astype(float), fitted["adjusted_knots"][at].astype(float)
        sm[days] = _on_curve(series.sm[days].astype(float), *curve).clip(0, full_scale)
    return replace(series, sm=sm)

"""Gap filling, as one linear system over all days in the place of the smoother's recursions.

The unknowns are the fast and the slow component on each day, in turns. The likeliest components
are not searched for again: the stored ones must lie within their limits, and nothing near them may
be clearly likelier.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from factory.conformance.reference import stored
from factory.conformance.reference.declared import Values, days_in
from factory.conformance.reference.series import FROZEN, PixelSeries
from factory.spec.product import Product

if TYPE_CHECKING:
    from factory.conformance.reference.chain import PixelChain

SLOWEST_DAYS = 90
_CLEARLY_LIKELIER = 2  # in log-likelihood: the edge of a 95 % interval for one parameter
_FROST_DAYS = 30


@dataclass(frozen=True)
class _Record:
    """A run of days. `noise` is a standard deviation, and NaN where a value states none."""

    day: Values
    sm: Values
    noise: Values

    @classmethod
    def of(cls, series: PixelSeries, days: Values, spread: float) -> "_Record":
        noise = series.uncertainty[days].astype(float)
        noise[noise < spread / 100] = spread / 100
        return cls(series.day[days], series.sm[days].astype(float), noise)

    @property
    def terms(self) -> Values:
        year = 2 * np.pi * self.day / 365.25
        return np.array([year**0, np.cos(year), np.sin(year), np.cos(2 * year), np.sin(2 * year)]).T

    def weights(self, model: Values) -> Values:
        variance = np.where(np.isnan(self.noise), model[4], self.noise**2)
        return np.where(np.isnan(self.sm), 0, 1 / variance)

    def factor(self, model: Values) -> Values:
        """The Cholesky factor of the components' precision given the values, as its three bands."""
        from scipy.linalg import cholesky_banded

        weights, bands = self.weights(model), np.zeros((3, 2 * self.day.size))
        for which in (0, 1):
            memory = np.exp(-1 / model[which])
            shock = model[2 + which] * (1 - memory**2)
            diagonal = np.full(self.day.size, 1 + memory**2)
            diagonal[0] -= memory**2
            diagonal[-1] -= memory**2
            bands[0, which::2] = diagonal / shock + weights
            bands[2, which:-2:2] = -memory / shock
        bands[1, ::2] = weights
        return np.asarray(cholesky_banded(bands, lower=True))

    def smoothed(self, columns: Values, model: Values) -> Values:
        """The expected sum of the components, if the values were each of (days, columns)."""
        from scipy.linalg import cho_solve_banded

        weighted = np.nan_to_num(columns) * self.weights(model)[:, None]
        both = cho_solve_banded((self.factor(model), True), weighted.repeat(2, axis=0))
        return np.asarray(both[::2] + both[1::2])

    def smoothed_variance(self, model: Values) -> Values:
        """The variance of that sum, from the bands of the inverse (Takahashi's equations)."""
        diagonal, first, second = self.factor(model).tolist()
        size = len(diagonal)
        own, beside = [0.0] * (size + 2), [0.0] * (size + 2)
        for i in reversed(range(size)):
            one, two = first[i] / diagonal[i], second[i] / diagonal[i]
            beside[i] = -one * own[i + 1] - two * beside[i + 1]
            further = -one * beside[i + 1] - two * own[i + 2]
            own[i] = 1 / diagonal[i] ** 2 - one * beside[i] - two * further
        parts = own[:size:2], own[1:size:2], beside[:size:2], beside[:size:2]
        return np.asarray(np.sum(parts, axis=0))

    def filtered(self, columns: Values, model: Values) -> tuple[Values, Values]:
        """The same sum and variance from the days so far, by the Kalman filter."""
        memory, weights = np.exp(-1 / model[:2]), self.weights(model)
        fading, state = np.outer(memory, memory), np.zeros((2, columns.shape[1]))
        covariance = np.diag(model[2:4])
        shocks = covariance * (1 - fading)
        sums, variance = np.zeros(columns.shape), np.zeros(weights.size)
        for at, weight in enumerate(weights):
            if weight:
                gain = covariance.sum(axis=1) / (covariance.sum() + 1 / weight)
                state = state + np.outer(gain, columns[at] - state.sum(axis=0))
                covariance = covariance - np.outer(gain, covariance.sum(axis=0))
            sums[at], variance[at] = state.sum(axis=0), covariance.sum()
            state, covariance = state * memory[:, None], covariance * fading + shocks
        return sums, variance

    def cycle(self, model: Values, spread: float) -> tuple[Values, Values]:
        """The cycle's coefficients and their covariance, each harmonic's prior being `spread`."""
        terms = self.terms
        whitened = (terms - self.smoothed(terms, model)) * self.weights(model)[:, None]
        covariance = np.linalg.inv(whitened.T @ terms + np.diag([0, *[spread**-2] * 4]))
        return covariance @ whitened.T @ np.nan_to_num(self.sm), covariance

    def log_likelihood(self, cycle: Values, model: Values) -> float:
        rest, weights = np.nan_to_num(self.sm - self.terms @ cycle), self.weights(model)
        misfit = np.sum(weights * rest * (rest - self.smoothed(rest[:, None], model)[:, 0]))
        prior = self.day.size * np.log(model[2:4]) + (self.day.size - 1) * np.log(
            1 - np.exp(-2 / model[:2])
        )
        volume = 2 * np.log(self.factor(model)[0]).sum() + prior.sum()
        return float(np.log(weights[weights > 0]).sum() - volume - misfit) / 2


def _likeliest(record: _Record, spread: float, found: Values | None) -> Values:
    """The stored components if they pass; else the nearest within the limits, or likelier ones."""
    lowest = np.array([0.25, 10, *[spread**2 / 10_000] * 3])
    highest = np.array([10, SLOWEST_DAYS, *[10 * spread**2] * 3])
    guess = np.array([2, 30, *[spread**2 / 4] * 3])
    if found is None or found.shape != guess.shape or np.isnan(found).any():
        return guess
    found, cycle = found.clip(lowest, highest), record.cycle(guess, spread)[0]
    nearby = [found * factor**axis for axis in np.eye(5) for factor in (0.8, 1.25)]
    rivals = [own.clip(lowest, highest) for own in (guess, *nearby)]
    scores = [record.log_likelihood(cycle, own) for own in rivals]
    is_beaten = max(scores) > record.log_likelihood(cycle, found) + _CLEARLY_LIKELIER
    return rivals[int(np.argmax(scores))] if is_beaten else found


def fit(series: PixelSeries, window: range, least: int, found: Values | None) -> dict[str, Values]:
    days = series.within(series.span) & series.within(window)
    values = series.sm[days & series.present].astype(float)
    shapes = {
        "first_day": (),
        "spread": (),
        "components": 5,
        "cycle": 5,
        "cycle_covariance": (5, 5),
    }
    fitted = {name: np.full(shape, np.nan) for name, shape in shapes.items()}
    if values.size >= least:
        spread = max(values.std(), 0.0001)
        record = _Record.of(series, days, spread)
        fitted = {"first_day": series.day[series.present][0], "spread": spread}
        fitted["components"] = _likeliest(record, spread, found)
        fitted["cycle"], fitted["cycle_covariance"] = record.cycle(fitted["components"], spread)
    return fitted | {"samples": np.array(values.size)}


def estimate(series: PixelSeries, fitted: Mapping[str, Values], looks_ahead: bool) -> PixelSeries:
    """The series with an estimate on each of its days."""
    days, model = series.within(series.span), fitted["components"]
    record = _Record.of(series, days, float(fitted["spread"]))
    usual = record.terms @ fitted["cycle"]
    columns = np.column_stack([record.sm - usual, record.terms])
    if looks_ahead:
        sums, variance = record.smoothed(columns, model), record.smoothed_variance(model)
    else:
        sums, variance = record.filtered(columns, model)
    unmended = record.terms - sums[:, 1:]
    variance = variance + np.sum(unmended @ fitted["cycle_covariance"] * unmended, axis=1)
    result = PixelSeries.blank(series.day, series.span)
    result.sm[days], result.uncertainty[days] = usual + sums[:, 0], np.sqrt(variance)
    return result


def _in_frozen_spell(series: PixelSeries) -> Values:
    frozen, days_left = [], 0
    for has_value, has_frost in zip(series.present.tolist(), series.frozen.tolist(), strict=True):
        days_left = 0 if has_value else _FROST_DAYS + 1 if has_frost else days_left - 1
        frozen.append(days_left > 0)
    return np.array(frozen)


def fill_gaps(
    chain: "PixelChain", product: Product, series: PixelSeries
) -> dict[str | None, PixelSeries]:
    """A gap-filled product's estimates, and under `observed` what they were made from."""
    how, folder = product.gap_filling, f"gap_model_{product.name}"
    assert how
    found = (
        stored.in_cell_file(chain.folder / "parameters" / folder, chain.pixel)
        if chain.folder
        else {}
    )
    fitted = chain.fitted(
        f"gap_model.{product.name}",
        folder,
        lambda: fit(series, days_in(how.window), how.min_samples, found.get("components")),
    )
    if np.isnan(fitted.get("spread", np.nan)):
        return {None: series, "observed": series}
    too_early = series.day < fitted["first_day"]
    observed = series.flagged(_in_frozen_spell(series) & ~too_early, FROZEN)
    empty = too_early | observed.frozen if how.frozen == "empty" else too_early
    result = estimate(series, fitted, how.look_ahead)
    sm = result.sm.clip(0, 100 if product.quantity == "saturation" else 1)
    result = replace(result, sm=np.where(empty, np.nan, sm), flag=np.where(empty, observed.flag, 0))
    return {None: result, "observed": observed}


def marks(layers: Mapping[str | None, PixelSeries]) -> Values:
    """0 on an observed day, 1 on a filled one, and 2 if that is frozen."""
    observed = layers["observed"]
    return np.where(layers[None].present, ~observed.present * (1 + observed.frozen), np.nan)

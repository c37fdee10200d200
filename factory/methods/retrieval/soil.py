"""A four-layer soil water model, and a simplified extended Kalman filter for it. H14 PVR 2.

Water contents are in m3 m-3, and amounts in metres. Forcing is (steps, 3): rain and potential
evaporation in that step, and the liquid share of the soil's water.
"""

from typing import NamedTuple

import numpy as np

from factory.core.arrays import Array, Float64
from factory.core.kernels import kernel

THICKNESS = np.array([0.07, 0.21, 0.72, 1.89])
STEP_SECONDS, STEPS_PER_DAY = 1800.0, 48
_WINDOW, _NUDGE, _THAWED_K, _FROZEN_K = 24, 0.01, 274.16, 270.16
RAIN, RUNOFF, EVAPORATION, DRAINAGE, INCREMENTS = range(5)


class Land(NamedTuple):
    """The soil and its vegetation. `spec.retrieval.Soil` describes the soil's parameters."""

    alpha: float
    n: float
    tortuosity: float
    conductivity: float
    saturation: float
    residual: float
    capacity: float
    wilting: float
    cover: float
    roots: Float64


class Filter(NamedTuple):
    """The Kalman filter's errors and its limit, in m3 m-3."""

    background_error: float
    observation_error: float
    max_innovation: float


def root_shares(rates: tuple[float, float]) -> Float64:
    """The share of the roots in each layer, from the two decay rates of their density."""
    above = 1 - np.exp(-np.outer(np.cumsum(THICKNESS[:3]), rates)).mean(axis=1)
    return np.asarray(np.diff(above, prepend=0, append=1))


def liquid_share(kelvin: Array) -> Float64:
    """The share of the soil's water that is not frozen. Soil of unknown temperature is thawed."""
    phase = np.clip((kelvin - (_THAWED_K + _FROZEN_K) / 2) / (_THAWED_K - _FROZEN_K), -0.5, 0.5)
    return np.asarray(np.nan_to_num(0.5 * (1 + np.sin(np.pi * phase)), nan=1), np.float64)


@kernel
def hydraulics(water: float, land: Land) -> tuple[float, float]:
    """Conductivity in m/s and diffusivity in m2/s, after van Genuchten."""
    m, span = 1 - 1 / land.n, land.saturation - land.residual
    held = min(max(water, 1.001 * land.residual), 0.999 * land.saturation)
    effective = (held - land.residual) / span
    power = effective ** (1 / m)
    x, scale = (1 - power) ** m, land.conductivity * effective**land.tortuosity
    conductivity = scale * (1 - x) ** 2
    return conductivity, scale * (1 - m) / (land.alpha * m * span) / power * (1 - x) ** 2 / x


@kernel
def advance(water: Float64, forcing: Float64, land: Land, top: Float64, budget: Float64) -> None:
    """Step `water` in place. `top` takes the first layer after each step, and `budget` adds up.

    Gravity and roots take no more than a layer holds, and diffusion is implicit.
    """
    soaked = hydraulics(land.saturation, land)[1]
    amount, exchange, diagonal = np.empty(4), np.zeros(4), np.empty(4)
    for step in range(len(forcing)):
        rain, demand, liquid = forcing[step, 0], forcing[step, 1], forcing[step, 2]
        suction = soaked * (land.saturation - water[0]) / (0.5 * THICKNESS[0])
        inflow = min(rain, STEP_SECONDS * (land.conductivity + suction))
        budget[RAIN] += rain
        budget[RUNOFF] += rain - inflow
        for j in range(4):
            stress = (liquid * water[j] - land.wilting) / (land.capacity - land.wilting)
            loss = land.cover * demand * land.roots[j] * min(max(stress, 0), 1)
            if j == 0:
                dryness = (liquid * water[0] - land.residual) / (land.capacity - land.residual)
                loss += (1 - land.cover) * demand * min(max(dryness, 0), 1)
            spare = max(water[j] - land.residual, 0) * THICKNESS[j] + inflow
            conductivity, diffusivity = hydraulics(max(water[j], water[min(j + 1, 3)]), land)
            loss = min(loss, spare)
            outflow = min(conductivity * STEP_SECONDS, spare - loss)
            amount[j], inflow = water[j] * THICKNESS[j] + inflow - loss - outflow, outflow
            budget[EVAPORATION] += loss
            if j < 3:
                exchange[j] = STEP_SECONDS * diffusivity * 2 / (THICKNESS[j] + THICKNESS[j + 1])
        budget[DRAINAGE] += inflow
        diagonal[0] = THICKNESS[0] + exchange[0]
        for j in range(1, 4):
            share = exchange[j - 1] / diagonal[j - 1]
            diagonal[j] = THICKNESS[j] + exchange[j] + exchange[j - 1] * (1 - share)
            amount[j] += share * amount[j - 1]
        below = 0.0
        for j in range(3, -1, -1):
            below = (amount[j] + exchange[j] * below) / diagonal[j]
            water[j] = min(below, land.saturation)
            budget[RUNOFF] += (below - water[j]) * THICKNESS[j]
        top[step] = water[0]


@kernel
def jacobian(water: Float64, forcing: Float64, land: Land) -> tuple[Float64, Float64]:
    """The top layer after each step, and (steps, 3) how it answers to each analysed layer."""
    top, nudged, unused = np.empty(len(forcing)), np.empty(len(forcing)), np.zeros(5)
    advance(water.copy(), forcing, land, top, unused)
    response = np.empty((len(forcing), 3))
    for j in range(3):
        start, nudge = water.copy(), -_NUDGE if water[j] + _NUDGE > land.saturation else _NUDGE
        start[j] += nudge
        advance(start, forcing, land, nudged, unused)
        for step in range(len(forcing)):
            response[step, j] = (nudged[step] - top[step]) / nudge
    return top, response


@kernel
def increment(response: Float64, innovations: Float64, how: Filter) -> Float64:
    """The analysis increment B H' (H B H' + R)^-1 d; R is diagonal, so d is taken one by one."""
    change, spread, covariance = np.zeros(3), np.zeros(3), np.zeros((3, 3))
    covariance[0, 0] = covariance[1, 1] = covariance[2, 2] = how.background_error**2
    for i in range(len(innovations)):
        if abs(innovations[i]) <= how.max_innovation:
            h, variance, left = response[i], how.observation_error**2, innovations[i]
            for j in range(3):
                row = covariance[j]
                spread[j] = row[0] * h[0] + row[1] * h[1] + row[2] * h[2]
                variance, left = variance + h[j] * spread[j], left - h[j] * change[j]
            for j in range(3):
                change[j] += spread[j] * left / variance
                for k in range(3):
                    covariance[j, k] -= spread[j] * spread[k] / variance
    return change if np.abs(change).max() <= how.max_innovation else np.zeros(3)


@kernel
def run(
    start: Float64, forcing: Float64, observed: Float64, land: Land, how: Filter
) -> tuple[Float64, Float64, Float64, Float64]:
    """Run the model: (days + 1, 4) states at 00:00, the top layer, water budget and innovations.

    `observed` has the top layer after each step, or NaN. Each window of 12 hours is analysed at
    its start and then run again. An innovation is the observation less the first of these runs.
    """
    innovations = observed.copy()
    water, top, budget = start.copy(), np.empty(len(forcing)), np.zeros(5)
    daily = np.empty((len(forcing) // STEPS_PER_DAY + 1, 4))
    for j in range(4):  # loops, as slice assignments are slow to compile
        daily[0, j] = water[j]
    for first in range(0, len(forcing), _WINDOW):
        end = first + _WINDOW
        if np.isfinite(observed[first:end]).any():
            background, response = jacobian(water, forcing[first:end], land)
            for step in range(len(background)):
                innovations[first + step] -= background[step]
            change = increment(response, innovations[first:end], how)
            for j in range(3):
                analysed = min(max(water[j] + change[j], land.residual), land.saturation)
                budget[INCREMENTS] += (analysed - water[j]) * THICKNESS[j]
                water[j] = analysed
        advance(water, forcing[first:end], land, top[first:end], budget)
        for j in range(4 if end % STEPS_PER_DAY == 0 else 0):
            daily[end // STEPS_PER_DAY, j] = water[j]
    return daily, top, budget, innovations

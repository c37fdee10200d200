"""The agreement of matched series, with confidence intervals. CECR 6.2 and 6.4.

Every score is a function of a few sums. These are kept for each block of time, so a resample of
the blocks costs one small matrix product and no pass over the data.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from factory.core.arrays import Bool, Float32, Float64, Int64
from factory.core.kernels import kernel
from factory.methods.triple_collocation import Triplets

_PAIR_SUMS, _TRIPLET_SUMS = 15, 10
_SQUARE = np.array([[4, 7, 8], [7, 5, 9], [8, 9, 6]])
_ROWS_AT_ONCE = 32


@dataclass(frozen=True)
class Bootstrap:
    """The settings of the block bootstrap that gives the confidence intervals."""

    resamples: int
    blocks: int
    level: float
    seed: int


@dataclass(frozen=True)
class Ranked:
    """A block with each row's rising order, which serves every season."""

    values: Float32
    order: Int64

    @classmethod
    def of(cls, values: Float32) -> "Ranked":
        # NumPy's vectorised sort declines arrays that hold NaN.
        return cls(values, np.argsort(np.where(np.isnan(values), np.inf, values), axis=1))


@dataclass(frozen=True)
class Scores:
    """Each row's scores by metric. `bounds` are (2, rows); an infinite or unknown one is NaN."""

    pairs: Int64
    triplets: Triplets | None
    values: dict[str, Float64]
    bounds: dict[str, Float64]


def score(x: Ranked, y: Ranked, z: Float32 | None, used: Bool, bootstrap: Bootstrap) -> Scores:
    """The scores of x against the reference y where `used`, which must leave out their gaps."""
    blocks = bootstrap.blocks if bootstrap.resamples else 1
    sums, means = _pair_sums(x, y, used, blocks)
    thirds = None if z is None else _triplet_sums(x.values, y.values, z, used, blocks)
    whole = sums.sum(axis=2)
    values = _pair_scores(whole, means)
    if triplets := None if thirds is None else _triplets(thirds.sum(axis=2)):
        values |= _triplet_scores(triplets)
    bounds = _bounds(sums, means, thirds, bootstrap) if bootstrap.resamples else {}
    return Scores(whole[0].astype(np.int64), triplets, values, bounds)


def jackknife(x: Ranked, y: Ranked, used: Bool, blocks: int) -> dict[str, Float64]:
    """The scores as (1 + blocks, rows): of all the pairs, then with each block of time left out."""
    sums, means = _pair_sums(x, y, used, blocks)
    kept = np.column_stack([np.ones(blocks), 1 - np.eye(blocks)])
    return {name: own.T for name, own in _pair_scores(sums @ kept, means[..., None]).items()}


def _pair_scores(sums: Float64, means: Float64) -> dict[str, Float64]:
    """`sums` are of values less their `means`, and of ranks less theirs."""
    with np.errstate(invalid="ignore", divide="ignore"):
        n = sums[0]
        x, y, xx, yy, xy, dd, absolute, _, _, a, b, aa, bb, ab = sums[1:] / n
        bias, variance_y = x - y + (means[0] - means[1]), yy - y * y
        unbiased = np.maximum(dd - (x - y) ** 2, 0)
        rmsd = np.sqrt(unbiased + bias**2)
        r = np.clip((xy - x * y) / np.sqrt((xx - x * x) * variance_y), -1, 1)
        return {
            "bias": bias,
            "mae": absolute,
            "mpe": 100 * sums[8] / sums[9],
            "rmsd": rmsd,
            "ubrmsd": np.sqrt(unbiased),
            "nrmsd_mean": rmsd / (y + means[1]),
            "nrmsd_sd": rmsd / np.sqrt(variance_y * n / (n - 1)),
            "covariance": (xy - x * y) * n / (n - 1),
            "pearson_r": r,
            "r_squared": r * r,
            "spearman_r": np.clip((ab - a * b) / np.sqrt((aa - a * a) * (bb - b * b)), -1, 1),
        }


def _triplets(sums: Float64) -> Triplets:
    n, first = sums[0].ravel(), sums[1:4].reshape(3, -1)
    with np.errstate(invalid="ignore", divide="ignore"):
        covariance = (sums[_SQUARE].reshape(3, 3, -1) - first * first[:, None] / n) / (n - 1)
    return Triplets(n.astype(np.int64), np.moveaxis(covariance, 2, 0))


def _triplet_scores(triplets: Triplets) -> dict[str, Float64]:
    snr_db = triplets.snr_db
    return {
        "tc_error": np.sqrt(triplets.error_variance[:, 0]),
        "tc_error_scaled": np.sqrt(triplets.scaled_error_variance(reference=1)[:, 0]),
        "tc_sensitivity": triplets.sensitivity[:, 0],
        "tc_snr_db": snr_db[:, 0],
        "tc_third_snr_db": snr_db[:, 2],
    }


def _resampled_triplet_scores(sums: Float64) -> dict[str, Float64]:
    """A resample that breaks the assumptions stands at the limit that it passed."""
    triplets = _triplets(sums)
    c, variance = triplets.covariance, triplets.covariance[:, 0, 0]
    with np.errstate(invalid="ignore", divide="ignore"):
        signal = np.clip(c[:, 0, 1] * c[:, 0, 2] / c[:, 1, 2], 0, variance)
        error = np.sqrt(variance - signal)
        scores = {
            "tc_error": error,
            "tc_error_scaled": error * abs(c[:, 1, 2] / c[:, 0, 2]),
            "tc_sensitivity": signal,
            "tc_snr_db": 10 * np.log10(signal / error**2),
        }
    return {name: values.reshape(sums.shape[1:]) for name, values in scores.items()}


@cache
def _draws(bootstrap: Bootstrap) -> tuple[Float64, list[int]]:
    """How often each block is in each resample, and the ranks of the two bounds.

    Percentiles of so few blocks are too narrow, so they are widened to Student's t (Hesterberg
    2015). All locations share the draws: no result depends on how the work is split.
    """
    from scipy.special import ndtr, stdtrit

    blocks, size = bootstrap.blocks, bootstrap.resamples
    counts = np.random.default_rng(bootstrap.seed).multinomial(blocks, [1 / blocks] * blocks, size)
    tail = ndtr(np.sqrt(blocks / (blocks - 1)) * stdtrit(blocks - 1, (1 - bootstrap.level) / 2))
    return counts.T.astype(np.float64), [int(tail * size), size - 1 - int(tail * size)]


def _bounds(
    sums: Float64, means: Float64, thirds: Float64 | None, bootstrap: Bootstrap
) -> dict[str, Float64]:
    draws, ranks = _draws(bootstrap)
    enough = np.flatnonzero(sums[0].sum(axis=1) >= bootstrap.blocks)
    bounds: dict[str, Float64] = {}
    for start in range(0, enough.size, _ROWS_AT_ONCE):
        rows = enough[start : start + _ROWS_AT_ONCE]
        resampled = _pair_scores(sums[:, rows] @ draws, means[:, rows, None])
        if thirds is not None:
            resampled |= _resampled_triplet_scores(thirds[:, rows] @ draws)
        for name, values in resampled.items():
            ends = np.sort(values, axis=1)[:, ranks].T
            both = bounds.setdefault(name, np.full((2, sums.shape[1]), np.nan))
            both[:, rows] = np.where(np.isfinite(ends), ends, np.nan)
    return bounds


def _pair_sums(x: Ranked, y: Ranked, used: Bool, blocks: int) -> tuple[Float64, Float64]:
    """(sums, rows, blocks), and the two means that were taken off."""
    (rows, width), ranked = used.shape, (x.values, y.values, x.order, y.order)
    sums, means = np.zeros((rows, blocks, _PAIR_SUMS)), np.zeros((2, rows))
    _add_pairs(*ranked, used, sums, means, np.empty((2, width)), np.empty(width + 1, np.int64))
    return sums.transpose(2, 0, 1).copy(), means


def _triplet_sums(x: Float32, y: Float32, z: Float32, used: Bool, blocks: int) -> Float64:
    """(sums, rows, blocks) of the values less each row's first."""
    sums = np.zeros((len(x), blocks, _TRIPLET_SUMS))
    _add_triplets(x, y, z, used & ~np.isnan(z), sums, np.empty(x.shape[1] + 1, np.int64))
    return sums.transpose(2, 0, 1).copy()


# These kernels are given the room that they work in: NumPy's functions are slow to compile.


@kernel
def _list_used(used: Bool, at: Int64) -> int:
    """Puts the places that are used at the front of `at`, and returns their number."""
    count = 0
    for i in range(used.size):
        at[count] = i
        count += used[i]
    return count


@kernel
def _centred_ranks(values: Float32, order: Int64, used: Bool, ranks: Float64, at: Int64) -> None:
    """Ties share their mean rank."""
    count, first = 0, 0
    for i in order:
        at[count] = i
        count += used[i]
    for end in range(1, count + 1):
        if end == count or values[at[end]] != values[at[first]]:
            for tied in range(first, end):
                ranks[at[tied]] = (first + end - count) / 2
            first = end


@kernel
def _add_pairs(
    x: Float32,
    y: Float32,
    x_order: Int64,
    y_order: Int64,
    used: Bool,
    sums: Float64,
    means: Float64,
    ranks: Float64,
    at: Int64,
) -> None:
    blocks = sums.shape[1]
    for row in range(len(x)):
        _centred_ranks(x[row], x_order[row], used[row], ranks[0], at)
        _centred_ranks(y[row], y_order[row], used[row], ranks[1], at)
        count, sum_x, sum_y = _list_used(used[row], at), 0.0, 0.0
        if not count:
            continue
        for n in range(count):
            sum_x, sum_y = sum_x + x[row, at[n]], sum_y + y[row, at[n]]
        mean_x = means[0, row] = sum_x / count
        mean_y = means[1, row] = sum_y / count
        for block in range(blocks):
            total = sums[row, block]
            for n in range(block * count // blocks, (block + 1) * count // blocks):
                i = at[n]
                u, v, a, b = x[row, i] - mean_x, y[row, i] - mean_y, ranks[0, i], ranks[1, i]
                d, divisible = np.float64(x[row, i]) - y[row, i], y[row, i] != 0
                relative = d / y[row, i] if divisible else 0.0
                moments = (1.0, u, v, u * u, v * v, u * v, (u - v) * (u - v), abs(d), relative)
                for k, term in enumerate((*moments, 1.0 * divisible, a, b, a * a, b * b, a * b)):
                    total[k] += term


@kernel
def _add_triplets(x: Float32, y: Float32, z: Float32, used: Bool, sums: Float64, at: Int64) -> None:
    blocks = sums.shape[1]
    for row in range(len(x)):
        count = _list_used(used[row], at)
        for block in range(blocks if count else 0):
            total = sums[row, block]
            x0, y0 = np.float64(x[row, at[0]]), np.float64(y[row, at[0]])
            z0 = np.float64(z[row, at[0]])
            for n in range(block * count // blocks, (block + 1) * count // blocks):
                u, v, w = x[row, at[n]] - x0, y[row, at[n]] - y0, z[row, at[n]] - z0
                for k, term in enumerate((1.0, u, v, w, u * u, v * v, w * w, u * v, u * w, v * w)):
                    total[k] += term

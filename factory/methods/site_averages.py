"""Averages of a score over independent sites, with their confidence intervals."""

from dataclasses import dataclass

import numpy as np

from factory.core.arrays import Array, Float64


@dataclass(frozen=True)
class Estimate:
    """An average over `sites`. Its bounds are NaN if there are fewer than two."""

    sites: int = 0
    value: float = np.nan
    lower: float = np.nan
    upper: float = np.nan


def site_means(scores: Float64, site: Array) -> Float64:
    """The mean over each site's locations that have a score. Locations are the last axis."""
    known = np.isfinite(np.atleast_2d(scores)).all(axis=0)
    number = np.unique(site[known], return_inverse=True)[1]
    means = [np.bincount(number, row[known]) / np.bincount(number) for row in np.atleast_2d(scores)]
    return np.array(means).reshape(*scores.shape[:-1], len(means[0]))


def median(scores: Float64, level: float) -> Estimate:
    """The median, between the two ranks that hold the true one with at least that confidence.

    With too few sites for that (under six, at 95 %), the bounds are the lowest and the highest.
    """
    from scipy.special import bdtr  # slow to import

    if (n := scores.size) < 2:
        return Estimate(n, *scores)
    beyond = max(int(np.sum(bdtr(np.arange(n), n, 0.5) <= (1 - level) / 2)) - 1, 0)
    ranked = np.sort(scores)
    return Estimate(n, float(np.median(scores)), ranked[beyond], ranked[-1 - beyond])


def mean(scores: Float64, level: float) -> Estimate:
    """The mean, with Student's interval."""
    if (n := scores.size) < 2:
        return Estimate(n, *scores)
    value, reach = scores.mean(), _student(n, level) * scores.std(ddof=1) / np.sqrt(n)
    return Estimate(n, value, value - reach, value + reach)


def jackknife_reach(left_out: Float64, level: float) -> Float64:
    """Half the interval of a score, from its values with each block of time (axis 0) left out."""
    blocks = len(left_out)
    return np.asarray(_student(blocks, level) * np.sqrt(blocks - 1) * left_out.std(axis=0))


def mean_over_sites_and_time(scores: Float64, left_out: Float64, level: float) -> Estimate:
    """The mean, with an interval for the choice of both the sites and the years.

    Sites share their weather, so more of them do not make up for a short record. `left_out` is
    (blocks, sites): the scores with each block of time left out.
    """
    over_sites = mean(scores, level)
    if over_sites.sites < 2:
        return over_sites
    value, in_time = over_sites.value, jackknife_reach(left_out.mean(axis=1), level)
    reach = float(np.hypot(over_sites.upper - value, in_time))
    return Estimate(over_sites.sites, value, value - reach, value + reach)


def _student(count: int, level: float) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(count - 1, (1 + level) / 2))

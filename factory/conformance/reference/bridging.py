"""The ratio of two records' signals, and the change of level that a bridge shows. CECR 6.3.4."""

import numpy as np

from factory.conformance.reference.declared import Values

UNCORRELATED = 3


def signal_ratio(x: Values, y: Values, x_anomaly: Values, y_anomaly: Values) -> tuple[float, int]:
    """The change in x for a change of 1 in y, from pairs in order of time; and its basis."""
    if x.size < 2:
        return np.nan, UNCORRELATED
    for basis, (first, second) in enumerate([(x_anomaly, y_anomaly), (x, y)]):
        if (ratio := _from_successive(first.astype(float), second.astype(float))) is not None:
            return ratio, basis
    x, y = x.astype(float), y.astype(float)
    return x.std() / y.std(), UNCORRELATED if _covariance(x, y) is None else 2


def _from_successive(x: Values, y: Values) -> float | None:
    if (together := _covariance(x, y)) is None:
        return None
    xx, xy, yx, yy = (_covariance(now[:-1], then[1:]) for now in (x, y) for then in (x, y))
    if xx and yy:
        ratio = (xx / yy) ** 0.5
    elif xx and yx:
        ratio = xx / yx
    elif xy and yy:
        ratio = xy / yy
    else:
        return None
    return float(min(max(ratio, together / y.var(ddof=1)), x.var(ddof=1) / together))


def _covariance(x: Values, y: Values) -> float | None:
    """The covariance, if the correlation is over three times 1 / sqrt(n)."""
    if x.size < 2 or not np.corrcoef(x, y)[0, 1] > 3 / x.size**0.5:
        return None
    return float(np.cov(x, y)[0, 1])

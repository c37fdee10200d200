"""Triple collocation: the errors of three records of one truth. CECR 6.4, SCIRoCCo PVR 3.2."""

from dataclasses import dataclass

import numpy as np

from factory.core.arrays import Array, Float64, Int64
from factory.core.kernels import kernel

_OTHERS = np.array([1, 0, 0]), np.array([2, 2, 1])


@dataclass(frozen=True)
class Triplets:
    """The covariances of three blocks, (points, 3, 3), on the `count` days that all three have.

    Every result is (points, 3). It is NaN where signal or error variance is not positive: the
    assumptions do not hold there, and no absolute value hides that.
    """

    count: Int64
    covariance: Float64

    @property
    def sensitivity(self) -> Float64:
        """The variance of the truth as each record sees it: Cij Cik / Cjk."""
        c, own, (j, k) = self.covariance, np.arange(3), _OTHERS
        with np.errstate(invalid="ignore", divide="ignore"):
            signal = c[:, own, j] * c[:, own, k] / c[:, j, k]
        return np.where((signal > 0) & (signal < c[:, own, own]), signal, np.nan)

    @property
    def error_variance(self) -> Float64:
        """The error variance Cii - Cij Cik / Cjk, in each record's own units."""
        return np.asarray(np.diagonal(self.covariance, axis1=1, axis2=2) - self.sensitivity)

    def scaled_error_variance(self, reference: int) -> Float64:
        """The error variance in difference notation, <(i - j)(i - k)>, scaled to one record."""
        c, own, (j, k) = self.covariance, np.arange(3), _OTHERS
        third = np.where(own == reference, j, 3 - own - reference)
        with np.errstate(invalid="ignore", divide="ignore"):
            gain = c[:, reference, third] / c[:, own, third]
            s = c * gain[:, :, None] * gain[:, None, :]
            error = s[:, own, own] - s[:, own, j] - s[:, own, k] + s[:, j, k]
        return np.where(np.isfinite(self.sensitivity), np.maximum(error, 0), np.nan)

    @property
    def snr_db(self) -> Float64:
        """The signal-to-noise ratio, 10 log10(sensitivity / error variance).

        SCIRoCCo PVR, eq. 3-9.
        """
        return 10 * np.log10(self.sensitivity / self.error_variance)


def triple_collocation(x: Array, y: Array, z: Array) -> Triplets:
    """The triple collocation of three (points, days) blocks in which NaN marks a gap."""
    return Triplets(*_covariances(*(np.ascontiguousarray(block) for block in (x, y, z))))


@kernel
def _covariances(x: Array, y: Array, z: Array) -> tuple[Int64, Float64]:
    count, covariance = np.zeros(x.shape[0], np.int64), np.full((x.shape[0], 3, 3), np.nan)
    shared = np.empty((3, x.shape[1]))
    for point in range(x.shape[0]):
        n = 0
        for day in range(x.shape[1]):
            shared[0, n], shared[1, n], shared[2, n] = x[point, day], y[point, day], z[point, day]
            n += not np.isnan(shared[0, n] + shared[1, n] + shared[2, n])
        count[point] = n
        for i in range(3 if n > 2 else 0):
            shared[i, :n] -= shared[i, :n].mean()
            for j in range(i + 1):
                total = 0.0
                for day in range(n):
                    total += shared[i, day] * shared[j, day]
                covariance[point, i, j] = covariance[point, j, i] = total / (n - 1)
    return count, covariance

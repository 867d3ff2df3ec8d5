"""Gaussian-process regression of results over a design space.

With K the covariance of the n tried places, L its Cholesky factor and y their centred values, the
prediction at a new place x, whose covariances with the tried places are k, is

    mean(x) = centre + (L⁻¹ k)ᵀ (L⁻¹ y)
    variance(x) = s² (k(x, x) - |L⁻¹ k|²)

The amplitude s has its maximum-likelihood value, s² = |L⁻¹ y|² / n. See Rasmussen and Williams, "Gaussian
Processes for Machine Learning", chapters 2 and 5.
"""

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from femrel.arrays import Floats, Ints
from femrel.search.space import Axis, Space

# The kernels to choose from, each as (length scale, weight of a shared count). An axis is 2 long, so they
# run from rough to nearly polynomial. A short list costs four factorisations, and needs no optimiser.
_KERNEL_CHOICES = ((0.7, 0.01), (1.5, 0.003), (4.0, 0.0), (4.0, 0.003))
# The weight of the quadratic trend, against 1 for the Matérn term. It is the larger, because most results
# are close to power laws, which the trend carries into regions without trials.
_TREND_WEIGHT = 3.0
# Added to the diagonal of K. Results have no noise, so it only keeps K positive definite for close places.
_NUGGET = 1e-7
# Keeps the amplitude of a constant result above zero.
_LEAST_VARIANCE = 1e-24


class Coordinates:
    """Turns places into points with coordinates from -1 to 1.

    Positive numbers go by their logarithms, which straightens power laws. An axis of words gets one
    coordinate for each word.
    """

    def __init__(self, space: Space) -> None:
        self._tables = [_axis_coordinates(axis) for axis in space.axes]
        # Results may jump from one count to the next, as when fingers are shared out among modules.
        self.count_axes = [index for index, axis in enumerate(space.axes) if isinstance(axis.values[0], int)]

    def __call__(self, places: Ints) -> Floats:
        """Map (places, axes) indices to (places, coordinates) points."""
        return np.hstack([table[places[:, axis]] for axis, table in enumerate(self._tables)])


def _axis_coordinates(axis: Axis) -> Floats:
    """Return a row of coordinates for each value of the axis."""
    if not axis.ordered:
        return np.eye(len(axis.values))
    values = np.array(axis.values, dtype=float)
    if values[0] > 0:
        values = np.log(values)
    coordinates: Floats = 2 * (values - values[0]) / (np.ptp(values) or 1) - 1
    return coordinates[:, None]


def made_finite(columns: Floats) -> Floats:
    """Move each infinite value, such as the logarithm of no risk at all, to just beyond the finite ones."""
    columns = columns.copy()
    for column in columns.T:
        finite = column[np.isfinite(column)]
        low, high = (finite.min(), finite.max()) if finite.size else (0.0, 0.0)
        margin = 0.1 * (high - low) or 1.0
        column[column == np.inf] = max(high, 0) + margin
        column[column == -np.inf] = min(low, 0) - margin
    return columns


class _Kernel:
    """A Matérn 5/2 covariance on top of a quadratic trend:

        k(x, x') = (1 + r + r² / 3) exp(-r) (1 + w c) + t (1 + x·x' / d)²,  r = √5 |x - x'| / length

    Here d is the number of coordinates and t the trend's weight. The two places have c counts in common,
    each of weight w, which lets the model follow a jump from one count to the next.
    """

    def __init__(self, coordinates: Coordinates, length: float, count_weight: float) -> None:
        self._coordinates = coordinates
        self._length = length
        self._count_weight = count_weight

    def __call__(self, first: Ints, second: Ints) -> Floats:
        """Return the (first, second) matrix of covariances."""
        x1 = self._coordinates(first)
        x2 = self._coordinates(second)
        dot = x1 @ x2.T
        squared_distance = (x1**2).sum(axis=1)[:, None] + (x2**2).sum(axis=1) - 2 * dot
        r = np.sqrt(np.maximum(squared_distance, 0) * (5 / self._length**2))
        covariance: Floats = (1 + r + r**2 / 3) * np.exp(-r)
        if self._count_weight:
            shared_counts = sum(first[:, [axis]] == second[:, axis] for axis in self._coordinates.count_axes)
            covariance *= 1 + self._count_weight * shared_counts
        covariance += _TREND_WEIGHT * (1 + dot / x1.shape[1]) ** 2
        return covariance

    def diagonal(self, places: Ints) -> Floats:
        """Return k(x, x) for each place."""
        trend = _TREND_WEIGHT * (1 + (self._coordinates(places) ** 2).mean(axis=1)) ** 2
        return np.asarray(1 + self._count_weight * len(self._coordinates.count_axes) + trend)


class _Fit:
    """The regression of all columns of values under one kernel."""

    def __init__(self, kernel: _Kernel, places: Ints, centred_values: Floats) -> None:
        self.kernel = kernel
        self.places = places
        covariance = kernel(places, places) + _NUGGET * np.eye(len(places))
        self._factor = cholesky(covariance, lower=True, check_finite=False)  # L
        self.whitened_values = self.whiten(centred_values)  # L⁻¹ y, (places, columns)
        self.amplitude = np.sqrt((self.whitened_values**2).mean(axis=0) + _LEAST_VARIANCE)  # s, (columns,)

        # Less a constant, -ln p(y) = n ln s + ln det L.
        log_determinant = np.log(self._factor.diagonal()).sum()
        self.negative_log_likelihood = len(places) * np.log(self.amplitude) + log_determinant

    def whiten(self, columns: Floats) -> Floats:
        """Multiply by L⁻¹."""
        return np.asarray(solve_triangular(self._factor, columns, lower=True, check_finite=False))


class Surrogate:
    """A Gaussian process for each column of (places, columns) values, with the kernel that suits it best."""

    def __init__(self, coordinates: Coordinates, places: Ints, values: Floats) -> None:
        self.centre = values.mean(axis=0)
        kernels = (_Kernel(coordinates, *choice) for choice in _KERNEL_CHOICES)
        fits = [_Fit(kernel, places, values - self.centre) for kernel in kernels]
        likeliest = np.argmin([fit.negative_log_likelihood for fit in fits], axis=0)
        # Each fit that is used, with a mask of the columns that it serves.
        self.fits = [(fits[index], likeliest == index) for index in np.unique(likeliest)]


class _Posterior:
    """What one fit says of some new places, for the columns that it serves."""

    def __init__(self, fit: _Fit, columns: Ints, places: Ints) -> None:
        self.fit = fit
        self.columns = columns
        self._places = places
        self.whitened_covariance = fit.whiten(fit.kernel(fit.places, places))  # L⁻¹ k, (tried, new)
        self.variance = fit.kernel.diagonal(places) - (self.whitened_covariance**2).sum(axis=0)  # for s = 1

    def assume_tried(self, index: int) -> None:
        """Add one of the new places to the tried ones, which gives L⁻¹ k one more row."""
        whitened = self.whitened_covariance
        prior = self.fit.kernel(self._places[[index]], self._places)[0]
        row = prior - whitened[:, index] @ whitened
        row /= np.sqrt(max(self.variance[index], 0) + _NUGGET)
        self.whitened_covariance = np.vstack([whitened, row])
        self.variance = self.variance - row**2


class Prediction:
    """The mean and the standard deviation of a surrogate at some places, as (places, columns) arrays."""

    def __init__(self, surrogate: Surrogate, places: Ints) -> None:
        self._posteriors = [_Posterior(fit, columns, places) for fit, columns in surrogate.fits]
        self.mean: Floats = np.tile(surrogate.centre, (len(places), 1))
        for posterior in self._posteriors:
            values = posterior.fit.whitened_values[:, posterior.columns]
            self.mean[:, posterior.columns] += posterior.whitened_covariance.T @ values

    @property
    def standard_deviation(self) -> Floats:
        deviation = np.empty_like(self.mean)
        for posterior in self._posteriors:
            relative = np.sqrt(np.maximum(posterior.variance, _NUGGET))
            deviation[:, posterior.columns] = relative[:, None] * posterior.fit.amplitude[posterior.columns]
        return deviation

    def assume_tried(self, index: int) -> None:
        """Pretend that a place came out as predicted. The means stay, and the variance around it shrinks."""
        for posterior in self._posteriors:
            posterior.assume_tried(index)

"""Probability paper, on which a distribution is a straight line, and the saving of a fit's figure.

A value x of a location-scale distribution is plotted against its reduced variate z:

    ln x = location + sigma z    (or x itself, for a distribution that is not on logarithms)

The vertical axis is linear in z, and is labelled with the share that has failed, F(z).
"""

from collections.abc import Callable
from pathlib import Path
from typing import Literal

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import special

from femrel.arrays import Floats
from femrel.errors import InputError
from femrel.files.atomic import write_atomically
from femrel.fitting.distributions import Distribution
from femrel.fitting.positions import plotting_positions
from femrel.fitting.sample import Sample
from femrel.report.plots.style import render

_MOST_POINTS = 600  # More would merge into a solid line.
_TICK_PERCENTS = (1e-5, 1e-4, 1e-3, 0.01, 0.1, 1, 5, 10, 20, 50, 80, 95, 99, 99.9, 99.99, 99.999)
_LABELS_PER_HEIGHT = 28  # Ticks closer than the height of the axis over this would overlap.
_Z_MARGIN = 0.3
_X_MARGIN = 0.08  # of the range
_LARGEST_EXPONENT = 600  # exp() overflows past 709


def save_figure(draw: Callable[[], Figure], path: Path) -> None:
    """Draw a figure, and write it in the format that the file's suffix names."""
    image = render(draw, path.suffix[1:].lower())
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, image)
    except OSError as error:
        raise InputError(
            f"{path} cannot be written: {error.strerror}", "name another file with --plot"
        ) from None


def make_logarithmic(axes: Axes, which: Literal["x", "y"]) -> None:
    """Make an axis logarithmic, with plain numbers for labels. Its limits must have been set."""
    axis = axes.xaxis if which == "x" else axes.yaxis
    low, high = axes.get_xlim() if which == "x" else axes.get_ylim()
    axes.set(**{f"{which}scale": "log", f"{which}lim": (low, high)})
    if high < 6 * low:
        # So short a range holds too few of 1, 2 and 5 times a power of ten, and gets evenly spaced values.
        axis.set_major_locator(ticker.MaxNLocator(7, steps=[1, 2, 2.5, 5, 10]))
        axis.set_minor_locator(ticker.NullLocator())
    else:
        ticks_in_decade = (1, 2, 5) if high < 300 * low else (1,)
        axis.set_major_locator(ticker.LogLocator(subs=ticks_in_decade, numticks=6))
    axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{value:,.7g}"))
    axis.set_minor_formatter(ticker.NullFormatter())


class ProbabilityPaper:
    """A probability plot. Add its points, lines and bands, and then call `finish`.

    `threshold` is added to every value, since a three-parameter Weibull fit works with the excess over it.
    """

    def __init__(self, axes: Axes, distribution: Distribution, threshold: float = 0.0) -> None:
        self.axes = axes
        self._distribution = distribution
        self._threshold = threshold
        # The view always runs from 1 % to 99 % failed, and grows to hold every point.
        self._usual_z = distribution.shape.quantile(np.array([0.01, 0.99]))
        self._z_in_view: list[float] = self._usual_z.tolist()
        self._x_in_view: list[float] = []
        # Lines and bands run on far beyond the view, and the axes cut them off.
        low, high = distribution.shape.quantile(np.array([1e-8, 1 - 1e-8]))
        self._line_z = np.linspace(float(low), float(high), 300)

    def points(
        self, sample: Sample, colour: str, label: str, fitted_cdf: Callable[[float], float] | None = None
    ) -> None:
        """Plot a sample's failures.

        A sample that was proof tested lacks the specimens that the proof broke. `fitted_cdf` estimates their
        share F0, and a share F of the sample is then plotted at F0 + (1 - F0) F.
        """
        if not sample.failures:
            return
        values, failed = plotting_positions(sample)
        proof_stress = float(sample.entry.min())
        if fitted_cdf and proof_stress > 0:
            broken_by_proof = fitted_cdf(proof_stress)
            failed = broken_by_proof + (1 - broken_by_proof) * failed
        z = self._distribution.shape.quantile(np.minimum(failed, 1 - 1e-12))  # A share of 1 has no place.
        x = values + self._threshold
        if z.size > _MOST_POINTS:
            # Thinning to even steps of z keeps every point of the tails, where they lie far apart.
            nearest = np.searchsorted(z, np.linspace(z[0], z[-1], _MOST_POINTS))
            shown = np.unique(nearest.clip(max=z.size - 1))
            x, z = x[shown], z[shown]
        self.axes.plot(x, z, "o", color=colour, markersize=4, alpha=0.8, label=label)
        self._z_in_view += z.tolist()
        self._x_in_view += x.tolist()

    def line(
        self, location: float, sigma: float, colour: str, label: str | None = None, style: str = "-"
    ) -> None:
        z = self._line_z
        self.axes.plot(self._x(location + sigma * z), z, style, color=colour, linewidth=1.3, label=label)

    def keep_in_view(self, location: float, sigma: float) -> None:
        """Widen the view to hold a line that has no points, from 1 % to 99 % failed."""
        self._x_in_view += self._x(location + sigma * self._usual_z).tolist()

    def band(self, location: float, sigma: float, covariance: Floats, confidence: float, colour: str) -> None:
        """Shade the Wald confidence bounds on each quantile y = location + sigma z.

        `covariance` holds V11, V12 and V22 of (location, ln sigma). By the delta method,

            var(y) = V11 + 2 V12 sigma z + V22 (sigma z)²

        See Meeker and Escobar, Statistical Methods for Reliability Data.
        """
        v11, v12, v22 = covariance
        sigma_z = sigma * self._line_z
        standard_error = np.sqrt(v11 + 2 * v12 * sigma_z + v22 * sigma_z**2)
        half_width = special.ndtri((1 + confidence) / 2) * standard_error
        low = self._x(location + sigma_z - half_width)
        high = self._x(location + sigma_z + half_width)
        label = f"{100 * confidence:g} % Wald band"
        self.axes.fill_betweenx(self._line_z, low, high, color=colour, alpha=0.13, linewidth=0, label=label)

    def finish(self, title: str, x_label: str) -> None:
        """Fit the axes around what was plotted, and label them."""
        bottom = min(self._z_in_view) - _Z_MARGIN
        top = max(self._z_in_view) + _Z_MARGIN
        self._set_percent_ticks(least_spacing=(top - bottom) / _LABELS_PER_HEIGHT)

        distribution = self._distribution
        low, high = distribution.transform(np.array([min(self._x_in_view), max(self._x_in_view)]))
        margin = _X_MARGIN * (high - low) if high > low else 0.1
        self.axes.set_xlim(distribution.restore(low - margin), distribution.restore(high + margin))
        if distribution.on_logs:
            make_logarithmic(self.axes, "x")
        self.axes.set(ylim=(bottom, top), title=title, xlabel=x_label, ylabel="Failed (%)")

    def _set_percent_ticks(self, least_spacing: float) -> None:
        positions: list[float] = []
        labels = []
        for percent in _TICK_PERCENTS:
            z = float(self._distribution.shape.quantile(percent / 100))
            if not positions or z - positions[-1] > least_spacing:
                positions.append(z)
                labels.append(f"{percent:g}")
        self.axes.set_yticks(positions, labels)

    def _x(self, y: Floats) -> Floats:
        """Return the value on the horizontal axis for y = location + sigma z."""
        if self._distribution.on_logs:
            return self._threshold + np.exp(np.clip(y, -_LARGEST_EXPONENT, _LARGEST_EXPONENT))
        return self._threshold + y

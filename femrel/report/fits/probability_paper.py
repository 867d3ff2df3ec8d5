"""Probability paper, on which a distribution is a straight line, and the saving of a fit's figure."""

from collections.abc import Callable
from pathlib import Path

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

_MAX_POINTS = 600
_PERCENTS = (1e-5, 1e-4, 1e-3, 0.01, 0.1, 1, 5, 10, 20, 50, 80, 95, 99, 99.9, 99.99, 99.999)


def save_figure(draw: Callable[[], Figure], path: Path) -> None:
    image = render(draw, path.suffix[1:].lower())
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, image)
    except OSError as error:
        raise InputError(
            f"{path} cannot be written: {error.strerror}. Name another file with --plot."
        ) from None


def log_axis(axes: Axes, which: str) -> None:
    """A logarithmic axis with plain numbers, over a tenth of a decade or ten. Set limits first."""
    axis, (low, high) = (axes.xaxis, axes.get_xlim()) if which == "x" else (axes.yaxis, axes.get_ylim())
    axes.set(**{f"{which}scale": "log", f"{which}lim": (low, high)})
    if high < 6 * low:
        axis.set_major_locator(ticker.MaxNLocator(7, steps=[1, 2, 2.5, 5, 10]))
        axis.set_minor_locator(ticker.NullLocator())
    else:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,), numticks=6))
    axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{value:,.7g}"))
    axis.set_minor_formatter(ticker.NullFormatter())


class Paper:
    """Add points and lines in terms of the standard variable z, then `finish`."""

    def __init__(self, axes: Axes, distribution: Distribution, offset: float = 0.0) -> None:
        self.axes, self.distribution, self.offset = axes, distribution, offset
        self._z = [float(distribution.shape.quantile(share)) for share in (0.01, 0.99)]
        self._values: list[float] = []

    def points(
        self, sample: Sample, colour: str, label: str, lost: Callable[[float], float] | None = None
    ) -> None:
        """`lost` gives the fitted share below a proof stress, which the sample itself cannot show."""
        if not sample.failures:
            return
        values, shares = plotting_positions(sample)
        if lost and (entry := float(sample.entry.min())) > 0:
            shares = lost(entry) + (1 - lost(entry)) * shares
        z = self.distribution.shape.quantile(np.minimum(shares, 1 - 1e-12))
        if z.size > _MAX_POINTS:
            shown = np.unique(np.searchsorted(z, np.linspace(z[0], z[-1], _MAX_POINTS)).clip(max=z.size - 1))
            values, z = values[shown], z[shown]
        self.axes.plot(values + self.offset, z, "o", color=colour, markersize=4, alpha=0.8, label=label)
        self._z += z.tolist()
        self._values += (values + self.offset).tolist()

    def line(
        self, location: float, sigma: float, colour: str, label: str | None = None, style: str = "-"
    ) -> None:
        z = self._span()
        self.axes.plot(self._value(location + sigma * z), z, style, color=colour, linewidth=1.3, label=label)

    def include(self, location: float, sigma: float) -> None:
        """Widen the view to a line that has no points."""
        self._values += self._value(location + sigma * np.array(self._z[:2])).tolist()

    def band(self, location: float, sigma: float, variance: Floats, confidence: float, colour: str) -> None:
        """Wald bounds on each quantile. `variance` holds the 11, 12 and 22 terms of location and ln sigma."""
        z = self._span()
        error = np.sqrt(variance[0] + 2 * variance[1] * sigma * z + variance[2] * (sigma * z) ** 2)
        low, high = (
            self._value(location + sigma * z + side * special.ndtri((1 + confidence) / 2) * error)
            for side in (-1, 1)
        )
        self.axes.fill_betweenx(
            z, low, high, color=colour, alpha=0.13, linewidth=0, label=f"{100 * confidence:g} % Wald band"
        )

    def finish(self, title: str, quantity: str) -> None:
        axes = self.axes
        ticks = [(float(self.distribution.shape.quantile(percent / 100)), percent) for percent in _PERCENTS]
        bottom, top = min(self._z) - 0.3, max(self._z) + 0.3
        kept: list[tuple[float, float]] = []
        for z, percent in ticks:
            if not kept or z - kept[-1][0] > (top - bottom) / 28:
                kept.append((z, percent))
        axes.set_yticks([z for z, _ in kept], [f"{percent:g}" for _, percent in kept])
        low, high = self.distribution.transform(np.array([min(self._values), max(self._values)]))
        margin = 0.08 * (high - low) or 0.1
        axes.set_xlim(self.distribution.restore(low - margin), self.distribution.restore(high + margin))
        if self.distribution.on_logs:
            log_axis(axes, "x")
        axes.set(ylim=(bottom, top), title=title, xlabel=quantity, ylabel="Failed (%)")

    def _span(self) -> Floats:
        low, high = map(float, self.distribution.shape.quantile(np.array([1e-8, 1 - 1e-8])))
        return np.linspace(low, high, 300)

    def _value(self, y: Floats) -> Floats:
        return self.offset + (np.exp(np.clip(y, -600, 600)) if self.distribution.on_logs else y)

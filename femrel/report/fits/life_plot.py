"""The figure of a life or a degradation fit. Each test temperature has one colour in all of its panels."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from femrel.arrays import Floats
from femrel.fitting.distributions import DISTRIBUTIONS
from femrel.fitting.life.arrhenius import inverse_kt
from femrel.fitting.life.paths import path_value
from femrel.fitting.life.results import LifeFit
from femrel.report.fits.probability_paper import ProbabilityPaper, make_logarithmic
from femrel.report.plots.style import one_line

# Larger data sets are thinned to about these sizes, beyond which the marks would only cover one another.
_MOST_PATHS = 100
_MOST_READINGS_PER_PATH = 200
_MOST_TIMES_PER_TEMPERATURE = 300

_LONGEST_EXTRAPOLATION = 3  # A fitted path ends at this many times the length of the test, or at failure.
_LIFE_MARGIN = 1.3  # the factor by which the axis of life extends past what is drawn

# The lines of an Arrhenius plot: the share that has failed, the style of the line, and its label.
_QUANTILE_LINES = ((0.9, ":", None), (0.5, "-", "Median"), (0.1, ":", "10 % and 90 % failed"))


def life_figure(fit: LifeFit) -> Figure:
    """Draw the degradation paths, the probability plot and the Arrhenius plot, as far as the fit has them."""
    panels = [_probability_panel]
    if fit.units:
        panels.insert(0, _paths_panel)
    if fit.acceleration:
        panels.append(_arrhenius_panel)
    figure = Figure(figsize=(1.5 + 5.2 * len(panels), 5), layout="constrained")
    (all_axes,) = figure.subplots(1, len(panels), squeeze=False)
    for draw_panel, axes in zip(panels, all_axes, strict=True):
        draw_panel(axes, fit)
    return figure


def _time_label(name: str, fit: LifeFit) -> str:
    return f"{name} ({one_line(fit.time_unit)})" if fit.time_unit else name


def _location_at(fit: LifeFit, temperature_c: Floats | float | None) -> Floats:
    """Return the location of ln(life) by the Arrhenius law, intercept + Ea / kT."""
    if temperature_c is None or fit.activation_energy_ev is None:
        return np.asarray(fit.location)
    return np.asarray(fit.intercept + fit.activation_energy_ev * inverse_kt(temperature_c))


def _probability_panel(axes: Axes, fit: LifeFit) -> None:
    paper = ProbabilityPaper(axes, DISTRIBUTIONS[fit.distribution])
    for index, level in enumerate(fit.levels):
        if not level.failures:
            continue
        if level.temperature_c is not None:
            label = f"{level.temperature_c:g} °C"
        elif fit.acceleration:
            label = "Failures, scaled to use"
        else:
            label = "Failures"
        paper.points(level.sample, f"C{index}", label)
        paper.line(float(_location_at(fit, level.temperature_c)), fit.sigma, f"C{index}")

    if fit.acceleration:
        paper.line(fit.location, fit.sigma, "k", f"Predicted at {fit.use_temperature_c:g} °C", "--")
    paper.keep_in_view(fit.location, fit.sigma)
    band_colour = "k" if fit.acceleration else "C0"
    paper.band(fit.location, fit.sigma, np.array(fit.location_variance), fit.confidence, band_colour)
    if fit.comparison:
        paper.points(fit.comparison.sample, "k", "Measured in use")
    paper.finish(f"{fit.distribution.capitalize()} plot", _time_label("Time to failure", fit))
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.13), ncols=3, frameon=False)


def _arrhenius_panel(axes: Axes, fit: LifeFit) -> None:
    """Plot ln(life) against 1 / kT, on which the Arrhenius law is a straight line."""
    temperatures_c = np.array([row.temperature_c for row in fit.acceleration])
    coldest_c = temperatures_c.min() - 4
    if any(level.temperature_c is not None for level in fit.levels):
        hottest_c = temperatures_c.max() + 5
        ticks_c = temperatures_c
    else:
        # No level has a temperature of its own, so the law is shown over a typical range of tests.
        hottest_c = temperatures_c.max() + 100
        ticks_c = np.round(np.linspace(coldest_c, hottest_c, 6), -1)
    range_c = np.array([coldest_c, hottest_c])

    lives = np.concatenate(
        [
            *_draw_quantile_lines(axes, fit, range_c),
            *_draw_tested_lives(axes, fit),
            _draw_median_in_use(axes, fit),
        ]
    )
    axes.set(xlim=tuple(inverse_kt(range_c)), ylim=(lives.min() / _LIFE_MARGIN, lives.max() * _LIFE_MARGIN))
    make_logarithmic(axes, "y")
    axes.set_xticks(inverse_kt(ticks_c), [f"{tick:g}" for tick in ticks_c])
    axes.set(
        title=f"Arrhenius plot: {fit.activation_energy_ev:.3f} eV",
        xlabel="Temperature (°C, spaced as 1/T)",
        ylabel=_time_label("Life", fit),
    )
    axes.legend(loc="upper right")


def _draw_quantile_lines(axes: Axes, fit: LifeFit, range_c: Floats) -> list[Floats]:
    """Draw the fitted lives against temperature, and return those at the ends of the lines."""
    shape = DISTRIBUTIONS[fit.distribution].shape
    drawn = []
    for failed, style, label in _QUANTILE_LINES:
        lives = np.exp(_location_at(fit, range_c) + fit.sigma * shape.quantile(failed))
        axes.plot(inverse_kt(range_c), lives, style, color="0.3", linewidth=1.2, label=label)
        drawn.append(lives)
    return drawn


def _draw_tested_lives(axes: Axes, fit: LifeFit) -> list[Floats]:
    """Draw the failures as dots and the survivors as triangles, and return their times."""
    drawn = []
    for index, level in enumerate(fit.levels):
        if level.temperature_c is None:
            continue
        sample = level.sample
        failures = sample.upper[sample.failed]
        survivors = sample.lower[np.isinf(sample.upper) & (sample.lower > 0)]
        for times, marker in ((failures, "o"), (survivors, "^")):
            distinct = np.unique(times)
            shown = distinct[:: max(1, distinct.size // _MOST_TIMES_PER_TEMPERATURE)]
            x = np.full(shown.size, float(inverse_kt(level.temperature_c)))
            axes.plot(x, shown, marker, color=f"C{index}", markersize=4, alpha=0.7)
            drawn.append(shown)
    if fit.failures < fit.n:
        axes.plot([], [], "^", color="0.5", markersize=4, label="Survived")  # for the legend only
    return drawn


def _draw_median_in_use(axes: Axes, fit: LifeFit) -> Floats:
    """Draw the median life at the temperature of use with its confidence bounds, and return the bounds."""
    bounds = np.array([fit.median_life if bound is None else bound for bound in fit.bounds["median_life"]])
    axes.errorbar(
        inverse_kt(fit.use_temperature_c),
        fit.median_life,
        yerr=np.abs(bounds - fit.median_life)[:, None],
        fmt="ks",
        capsize=4,
        label=f"Median in use, {100 * fit.confidence:g} % bounds",
    )
    return bounds


def _paths_panel(axes: Axes, fit: LifeFit) -> None:
    """Plot each unit's readings against time, with its fitted path up to failure."""
    all_units = fit.units or ()
    units = all_units[:: 1 + len(all_units) // _MOST_PATHS]
    level_temperatures_c = np.array([level.temperature_c or 0.0 for level in fit.levels])
    latest_time = _LONGEST_EXTRAPOLATION * max(unit.last_time for unit in units)
    for unit in units:
        level_index = np.argmin(np.abs(level_temperatures_c - (unit.temperature_c or 0.0)))
        colour = f"C{level_index}"
        # Where failure is a ratio to the initial value, each unit's readings are shown as such ratios.
        reference = (unit.initial or unit.readings[0] or 1.0) if fit.fail_at_ratio else 1.0
        step = 1 + unit.times.size // _MOST_READINGS_PER_PATH
        axes.plot(
            unit.times[::step], unit.readings[::step] / reference, "o", color=colour, markersize=3, alpha=0.7
        )
        if unit.initial is not None and unit.rate is not None:
            end = min(max(unit.time_to_failure or 0, unit.last_time), latest_time)
            times = np.linspace(unit.times[0], end, 60)
            path = path_value(fit.path or "", unit.initial, unit.rate, unit.exponent, times)
            axes.plot(times, path / reference, color=colour, linewidth=0.7, alpha=0.6)

    axes.axhline(fit.fail_at_ratio or fit.fail_at or 0.0, color="k", linestyle="--", label="Failure")
    reading = one_line(fit.columns.get("value", "Reading"))
    axes.set(
        title=f"{(fit.path or '').capitalize()} paths",
        xlabel=_time_label("Time", fit),
        ylabel=f"{reading} over its initial value" if fit.fail_at_ratio else reading,
    )
    axes.legend()

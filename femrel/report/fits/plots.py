"""The figures of strength, life and degradation fits."""

import math
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from femrel.arrays import Floats
from femrel.fitting.distributions import DISTRIBUTIONS, WEIBULL
from femrel.fitting.life.arrhenius import inverse_kt
from femrel.fitting.life.paths import path_value
from femrel.fitting.life.results import LifeFit
from femrel.fitting.strength.results import StrengthFit, WeibullPart
from femrel.report.fits.probability_paper import Paper, log_axis
from femrel.report.plots.style import label as one_line

_MAX_PATHS = 100


def _risk(part: StrengthFit | WeibullPart, stress: Floats | float) -> Floats:
    with np.errstate(over="ignore"):
        return np.asarray(np.power(stress / part.characteristic_strength, part.weibull_modulus))


def _failed(part: StrengthFit | WeibullPart, stress: float) -> float:
    return float(-np.expm1(-_risk(part, stress)))


def strength_figure(fit: StrengthFit) -> Figure:
    figure = Figure(figsize=(7.5, 5.5), layout="constrained")
    paper = Paper(figure.subplots(), WEIBULL, fit.threshold or 0.0)
    unit = f" {fit.unit}" if fit.unit else ""

    def line(part: StrengthFit | WeibullPart, name: str, colour: str, style: str = "-") -> None:
        label = f"{name}, m = {part.weibull_modulus:.3g}, {part.characteristic_strength:.4g}{unit}"
        paper.line(math.log(part.characteristic_strength), 1 / part.weibull_modulus, colour, label, style)

    several = fit.populations or fit.mixture
    if fit.groups and not several:
        for index, group in enumerate(fit.groups):
            if group.sample:
                paper.points(group.sample, f"C{index}", "", partial(_failed, group))
            line(group, f"Group {one_line(group.name, 30)}", f"C{index}")
        line(fit, "Pooled", "0.4", "--")
    else:
        label = f"{fit.failures} failures of {fit.n}"
        if fit.populations:
            paper.points(
                fit.sample,
                "C0",
                label,
                lambda at: 1 - math.prod(1 - _failed(part, at) for part in fit.populations),
            )
        else:
            paper.points(fit.sample, "C0", label, partial(_failed, fit))
        name = "One population" if several else f"Above {fit.threshold:.4g}{unit}" if fit.threshold else "Fit"
        line(fit, name, "0.6" if several else "C0")
        if fit.band is not None and not several:
            location, sigma = math.log(fit.characteristic_strength), 1 / fit.weibull_modulus
            paper.band(location, sigma, fit.band.ravel()[[0, 1, 3]], fit.confidence, "C0")

    stress = fit.characteristic_strength * np.exp(np.linspace(-20, 6, 1000) / fit.weibull_modulus)
    for index, part in enumerate(fit.populations, 1):
        line(part, f"Flaw: {one_line(part.name, 30)}", f"C{index}", "--")
    with np.errstate(divide="ignore"):
        if fit.populations:
            paper.axes.plot(
                stress,
                np.log(sum(_risk(part, stress) for part in fit.populations)),
                "k",
                label="Competing flaws",
            )
        if fit.mixture:
            failed = sum((part.share or 0) * -np.expm1(-_risk(part, stress)) for part in fit.mixture)
            paper.axes.plot(stress, WEIBULL.shape.quantile(np.minimum(failed, 1)), "C3", label="Mixture")
    scaled = ", scaled to the reference size" if "size" in fit.columns else ""
    paper.finish("Weibull plot", f"Strength{f' ({fit.unit})' if fit.unit else ''}{scaled}")
    paper.axes.legend(loc="upper left", ncols=1 + len(fit.groups) // 14)
    return figure


def life_figure(fit: LifeFit) -> Figure:
    """The units' paths if there are any, the probability plot, and life against temperature."""
    panels = [_paths] * bool(fit.units) + [_probabilities] + [_arrhenius] * bool(fit.acceleration)
    figure = Figure(figsize=(1.5 + 5.2 * len(panels), 5), layout="constrained")
    for panel, axes in zip(panels, figure.subplots(1, len(panels), squeeze=False)[0], strict=True):
        panel(axes, fit)
    return figure


def _time_label(name: str, fit: LifeFit) -> str:
    return f"{name} ({one_line(fit.time_unit)})" if fit.time_unit else name


def _location_at(fit: LifeFit, temperature_c: Floats | float | None) -> Floats:
    if temperature_c is None or fit.activation_energy_ev is None:
        return np.asarray(fit.location)
    return np.asarray(fit.intercept + fit.activation_energy_ev * inverse_kt(temperature_c))


def _probabilities(axes: Axes, fit: LifeFit) -> None:
    distribution = DISTRIBUTIONS[fit.distribution]
    paper = Paper(axes, distribution)
    for index, level in enumerate(fit.levels):
        if level.failures:
            pooled = "Failures, scaled to use" if fit.acceleration else "Failures"
            name = pooled if level.temperature_c is None else f"{level.temperature_c:g} °C"
            paper.points(level.sample, f"C{index}", name)
            paper.line(float(_location_at(fit, level.temperature_c)), fit.sigma, f"C{index}")
    if fit.acceleration:
        paper.line(fit.location, fit.sigma, "k", f"Predicted at {fit.use_temperature_c:g} °C", "--")
    paper.include(fit.location, fit.sigma)
    paper.band(
        fit.location,
        fit.sigma,
        np.array(fit.location_variance),
        fit.confidence,
        "k" if fit.acceleration else "C0",
    )
    if fit.comparison:
        paper.points(fit.comparison.sample, "k", "Measured in use")
    paper.finish(f"{fit.distribution.capitalize()} plot", _time_label("Time to failure", fit))
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.13), ncols=3, frameon=False)


def _arrhenius(axes: Axes, fit: LifeFit) -> None:
    shape = DISTRIBUTIONS[fit.distribution].shape
    temperatures = np.array([row.temperature_c for row in fit.acceleration])
    tested = [level.temperature_c for level in fit.levels if level.temperature_c is not None]
    span = np.array([temperatures.min() - 4, temperatures.max() + (5 if tested else 100)])
    lives = []
    for share, style, name in ((0.9, ":", None), (0.5, "-", "Median"), (0.1, ":", "10 % and 90 % failed")):
        lives.append(np.exp(_location_at(fit, span) + fit.sigma * shape.quantile(share)))
        axes.plot(inverse_kt(span), lives[-1], style, color="0.3", linewidth=1.2, label=name)
    for index, level in enumerate(fit.levels):
        if level.temperature_c is not None:
            sample, x = level.sample, float(inverse_kt(level.temperature_c))
            for times, marker in (
                (sample.upper[sample.failed], "o"),
                (sample.lower[np.isinf(sample.upper) & (sample.lower > 0)], "^"),
            ):
                shown = np.unique(times)[:: max(1, times.size // 300)]
                axes.plot(np.full(shown.size, x), shown, marker, color=f"C{index}", markersize=4, alpha=0.7)
                lives.append(shown)
    if fit.failures < fit.n:
        axes.plot([], [], "^", color="0.5", markersize=4, label="Survived")
    ends = np.array([fit.median_life if end is None else end for end in fit.bounds["median_life"]])
    axes.errorbar(
        inverse_kt(fit.use_temperature_c),
        fit.median_life,
        np.abs(ends - fit.median_life)[:, None],
        fmt="ks",
        capsize=4,
        label=f"Median in use, {100 * fit.confidence:g} % bounds",
    )
    every = np.concatenate([*lives, ends])
    axes.set(xlim=tuple(inverse_kt(span)), ylim=(every.min() / 1.3, every.max() * 1.3))
    log_axis(axes, "y")
    marks = temperatures if tested else np.round(np.linspace(float(span[0]), float(span[1]), 6), -1)
    axes.set_xticks(inverse_kt(marks), [f"{mark:g}" for mark in marks])
    axes.set(
        title=f"Arrhenius plot: {fit.activation_energy_ev:.3f} eV",
        xlabel="Temperature (°C, spaced as 1/T)",
        ylabel=_time_label("Life", fit),
    )
    axes.legend(loc="upper right")


def _paths(axes: Axes, fit: LifeFit) -> None:
    units = (fit.units or ())[:: 1 + len(fit.units or ()) // _MAX_PATHS]
    tested = np.array([level.temperature_c or 0.0 for level in fit.levels])
    horizon = 3 * max(unit.last_time for unit in units)
    for unit in units:
        colour = f"C{np.argmin(np.abs(tested - (unit.temperature_c or 0.0)))}"
        scale = (unit.initial or unit.readings[0] or 1.0) if fit.fail_at_ratio else 1.0
        step = 1 + unit.times.size // 200
        axes.plot(
            unit.times[::step], unit.readings[::step] / scale, "o", color=colour, markersize=3, alpha=0.7
        )
        if unit.initial is not None and unit.rate is not None:
            end = min(max(unit.time_to_failure or 0, unit.last_time), horizon)
            times = np.linspace(unit.times[0], end, 60)
            values = path_value(fit.path or "", unit.initial, unit.rate, unit.exponent, times)
            axes.plot(times, values / scale, color=colour, linewidth=0.7, alpha=0.6)
    axes.axhline(fit.fail_at_ratio or fit.fail_at or 0.0, color="k", linestyle="--", label="Failure")
    reading = one_line(fit.columns.get("value", "Reading"))
    axes.set(
        title=f"{(fit.path or '').capitalize()} paths",
        xlabel=_time_label("Time", fit),
        ylabel=f"{reading} over its initial value" if fit.fail_at_ratio else reading,
    )
    axes.legend()

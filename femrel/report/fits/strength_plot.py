"""The Weibull plot of a strength fit. "C0", "C1" and so on are Matplotlib's names for the palette."""

import math
from collections.abc import Sequence
from functools import partial
from typing import TypeAlias

import numpy as np
from matplotlib.figure import Figure

from femrel.arrays import Floats
from femrel.fitting.distributions import WEIBULL
from femrel.fitting.strength.results import StrengthFit, WeibullPart
from femrel.report.fits.probability_paper import ProbabilityPaper
from femrel.report.plots.style import one_line

Weibull: TypeAlias = StrengthFit | WeibullPart

_NAME_LENGTH = 30
_GROUPS_PER_LEGEND_COLUMN = 14
_DARK_GREY = "0.4"
_LIGHT_GREY = "0.6"


def strength_figure(fit: StrengthFit) -> Figure:
    figure = Figure(figsize=(7.5, 5.5), layout="constrained")
    paper = ProbabilityPaper(figure.subplots(), WEIBULL, fit.threshold or 0.0)
    if fit.populations or fit.mixture:
        _draw_several_populations(paper, fit)
    elif fit.groups:
        _draw_groups(paper, fit)
    else:
        _draw_one_population(paper, fit)

    x_label = f"Strength ({fit.unit})" if fit.unit else "Strength"
    if "size" in fit.columns:
        x_label += ", scaled to the reference size"
    paper.finish("Weibull plot", x_label)
    paper.axes.legend(loc="upper left", ncols=1 + len(fit.groups) // _GROUPS_PER_LEGEND_COLUMN)
    return figure


def _draw_one_population(paper: ProbabilityPaper, fit: StrengthFit) -> None:
    _draw_all_points(paper, fit)
    name = f"Above {_stress_text(fit, fit.threshold)}" if fit.threshold else "Fit"
    _draw_line(paper, fit, fit, name, "C0")
    if fit.band is not None:
        covariance = fit.band[np.triu_indices(2)]
        paper.band(
            math.log(fit.characteristic_strength), 1 / fit.weibull_modulus, covariance, fit.confidence, "C0"
        )


def _draw_groups(paper: ProbabilityPaper, fit: StrengthFit) -> None:
    for index, group in enumerate(fit.groups):
        if group.sample:
            paper.points(group.sample, f"C{index}", "", partial(_failure_probability, [group]))
        _draw_line(paper, fit, group, f"Group {one_line(group.name, _NAME_LENGTH)}", f"C{index}")
    _draw_line(paper, fit, fit, "Pooled", _DARK_GREY, "--")


def _draw_several_populations(paper: ProbabilityPaper, fit: StrengthFit) -> None:
    """Draw competing flaws or a mixture, which are curves, beside the straight line of one population."""
    _draw_all_points(paper, fit)
    _draw_line(paper, fit, fit, "One population", _LIGHT_GREY)
    for index, population in enumerate(fit.populations, 1):
        _draw_line(
            paper, fit, population, f"Flaw: {one_line(population.name, _NAME_LENGTH)}", f"C{index}", "--"
        )

    z = np.linspace(-20, 6, 1000)  # far beyond the view at both ends
    stress = fit.characteristic_strength * np.exp(z / fit.weibull_modulus)
    with np.errstate(divide="ignore"):
        if fit.populations:
            # Every specimen has flaws of each kind, so their risks add. The ordinate is ln(risk).
            risk = sum(_risk(population, stress) for population in fit.populations)
            paper.axes.plot(stress, np.log(risk), "k", label="Competing flaws")
        if fit.mixture:
            # Every specimen belongs to one population, so their probabilities add, weighted by their shares.
            failed = sum((part.share or 0) * -np.expm1(-_risk(part, stress)) for part in fit.mixture)
            paper.axes.plot(stress, WEIBULL.shape.quantile(np.minimum(failed, 1)), "C3", label="Mixture")


def _draw_all_points(paper: ProbabilityPaper, fit: StrengthFit) -> None:
    fitted_cdf = partial(_failure_probability, fit.populations or [fit])
    paper.points(fit.sample, "C0", f"{fit.failures} failures of {fit.n}", fitted_cdf)


def _draw_line(
    paper: ProbabilityPaper, fit: StrengthFit, weibull: Weibull, name: str, colour: str, style: str = "-"
) -> None:
    label = f"{name}, m = {weibull.weibull_modulus:.3g}, {_stress_text(fit, weibull.characteristic_strength)}"
    paper.line(math.log(weibull.characteristic_strength), 1 / weibull.weibull_modulus, colour, label, style)


def _stress_text(fit: StrengthFit, stress: float) -> str:
    return f"{stress:.4g} {fit.unit}" if fit.unit else f"{stress:.4g}"


def _risk(weibull: Weibull, stress: Floats | float) -> Floats:
    """Return the risk of rupture, (stress / characteristic strength)^m."""
    with np.errstate(over="ignore"):
        return np.asarray(np.power(stress / weibull.characteristic_strength, weibull.weibull_modulus))


def _failure_probability(competing: Sequence[Weibull], stress: float) -> float:
    """Return 1 - exp(-risk), with the risk summed over the kinds of flaw."""
    return float(-np.expm1(-sum(_risk(weibull, stress) for weibull in competing)))

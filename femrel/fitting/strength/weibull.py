"""The steps that all strength fits share, from a Weibull estimate to the figures that are reported."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from femrel.arrays import Floats
from femrel.fitting.bounds import Bounds, allowed_drop, ratio_bounds
from femrel.fitting.distributions import WEIBULL
from femrel.fitting.estimate import Estimate
from femrel.fitting.quantities import INTERCEPT_ONLY, Quantity, location_of, sigma_of
from femrel.fitting.sample import Sample
from femrel.fitting.strength.results import StrengthFit, WeibullPart

# Figures by their keys in the result, each with the way to get it from an estimate.
Figures: TypeAlias = dict[str, Callable[[Estimate], Quantity]]

WEIBULL_PARAMETERS: Figures = {
    "weibull_modulus": lambda estimate: sigma_of(estimate, power=-1),
    "characteristic_strength": lambda estimate: location_of(estimate, INTERCEPT_ONLY),
}


def bounds_on(figures: Figures, estimate: Estimate, confidence: float) -> dict[str, Bounds]:
    """Return the likelihood-ratio bounds on each figure."""
    drop = allowed_drop(estimate, confidence)
    return {key: ratio_bounds(estimate, figure(estimate), drop) for key, figure in figures.items()}


def weibull_part(name: str, estimate: Estimate, confidence: float) -> WeibullPart:
    """Report the fit of one group of specimens, or of one population of flaws."""
    return WeibullPart(
        name=name,
        failures=estimate.likelihood.failures,
        weibull_modulus=1 / estimate.sigma,
        characteristic_strength=WEIBULL.restore(estimate.location),
        bounds=bounds_on(WEIBULL_PARAMETERS, estimate, confidence),
    )


def at_reference_size(sample: Sample, log_sizes: Floats | None, sigma: float) -> Sample:
    """Return the strengths that the specimens would have had at the reference size: s × size^(1/m)."""
    if log_sizes is None:
        return sample
    return sample.scaled(np.exp(sigma * log_sizes))


def with_warning(fit: StrengthFit, warning: str) -> StrengthFit:
    return replace(fit, warnings=(*fit.warnings, warning))

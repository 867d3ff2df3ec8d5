"""Likelihood-ratio tests of what an Arrhenius fit assumes. They compare three nested models:

    the Arrhenius fit    locations on a straight line in 1 / kT, and one sigma
    common sigma         a free location at each level, and one sigma
    separate fits        a free location and a free sigma at each level

The first against the second tests the law. The second against the third tests that the levels share a shape.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from femrel.arrays import Floats
from femrel.errors import FitError
from femrel.fitting.distributions import Distribution
from femrel.fitting.estimate import Estimate, maximise
from femrel.fitting.life.arrhenius import inverse_kt
from femrel.fitting.life.levels import MIN_FAILURES_FOR_SHAPE, Group
from femrel.fitting.life.results import Level
from femrel.fitting.likelihood import Likelihood, RatioTest
from femrel.fitting.sample import Sample

# Each free location uses up a failure. The law is tested only if this many remain, to estimate sigma.
_MIN_SPARE_FAILURES = 3


@dataclass
class _Findings:
    """What the tests have found so far."""

    tests: dict[str, RatioTest] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    energies_ev: dict[Group, float] = field(default_factory=dict)  # between a level and the next cooler one


def examine_levels(
    distribution: Distribution, groups: Sequence[Group], log_likelihood: float, energy_ev: float
) -> tuple[tuple[Level, ...], dict[str, RatioTest], list[str]]:
    """Return each level's own fit, the two tests, and their warnings.

    `log_likelihood` and `energy_ev` are those of the Arrhenius fit.
    """
    separate_fits = {group: group.separate_fit(distribution) for group in groups}
    findings = _Findings()
    if len(groups) > 2:  # a straight line passes through any two
        _test_the_law(findings, distribution, groups, log_likelihood, energy_ev)
    if not distribution.fixed_sigma:
        _test_a_common_shape(findings, distribution, separate_fits)
    levels = tuple(
        Level(
            temperature_c=group.temperature_c,
            n=group.sample.specimens,
            failures=group.sample.failures,
            location=estimate.location if estimate else None,
            sigma=estimate.sigma if estimate else None,
            activation_energy_ev=findings.energies_ev.get(group),
            sample=group.sample,
        )
        for group, estimate in separate_fits.items()
    )
    return levels, findings.tests, findings.warnings


def _test_the_law(
    findings: _Findings,
    distribution: Distribution,
    groups: Sequence[Group],
    log_likelihood: float,
    energy_ev: float,
) -> None:
    # Where no unit failed, or all failed before the first look, a free location runs off to infinity and
    # fits perfectly. Such a level adds zero to the free model's log-likelihood, so that fit leaves it out.
    informative = [group for group in groups if group.sample.failures and group.sample.lower.any()]
    free = _free_locations(distribution, informative, energy_ev)
    if free is None:
        findings.warnings.append(
            "There are too few failures at each temperature to check the law behind this fit."
        )
        return
    free_log_likelihood = free.log_likelihood - sum(_log_jacobian(group, energy_ev) for group in informative)
    test = RatioTest.of(free_log_likelihood, log_likelihood, max(len(informative) - 2, 1))
    findings.tests["arrhenius"] = test

    locations = dict(zip(informative, free.coefficients.tolist(), strict=True))
    steps = []
    for cool, hot in pairwise(informative):
        inverse_kt_step = float(inverse_kt(cool.temperature_c) - inverse_kt(hot.temperature_c))
        local_energy_ev = (locations[cool] - locations[hot]) / inverse_kt_step
        findings.energies_ev[hot] = local_energy_ev
        steps.append(f"{local_energy_ev:.2f} eV from {cool.temperature_c:g} to {hot.temperature_c:g} °C")
    if test.rejects:
        findings.warnings.append(
            f"The data reject the Arrhenius law ({test}): the activation energy is {', '.join(steps)}. "
            "The mechanism may change with temperature, "
            "so the life at the use temperature is less sure than its bounds say."
        )


def _test_a_common_shape(
    findings: _Findings, distribution: Distribution, separate_fits: dict[Group, Estimate | None]
) -> None:
    fits = {
        group: estimate
        for group, estimate in separate_fits.items()
        if estimate and group.sample.failures >= MIN_FAILURES_FOR_SHAPE
    }
    if len(fits) < 2:
        return
    # The separate fits ignore differences of temperature within a level, so this one must too.
    common = _fit_common_sigma(distribution, list(fits), energy_ev=0.0)
    separate_log_likelihood = sum(estimate.log_likelihood for estimate in fits.values())
    test = RatioTest.of(separate_log_likelihood, common.log_likelihood, len(fits) - 1)
    findings.tests["common_shape"] = test
    if test.rejects:
        sigmas = ", ".join(f"{fit.sigma:.3g} at {group.temperature_c:g} °C" for group, fit in fits.items())
        findings.warnings.append(
            f"The data reject a common shape ({test}): sigma is {sigmas}. "
            "The fit assumes one sigma, so its B10 life and its bounds are in doubt."
        )


def _free_locations(distribution: Distribution, groups: Sequence[Group], energy_ev: float) -> Estimate | None:
    """Return the common-sigma fit, or None if there are too few failures for it."""
    failures = sum(group.sample.failures for group in groups)
    if failures < len(groups) + _MIN_SPARE_FAILURES:
        return None
    try:
        return _fit_common_sigma(distribution, groups, energy_ev)
    except FitError:
        return None


def _fit_common_sigma(distribution: Distribution, groups: Sequence[Group], energy_ev: float) -> Estimate:
    """Fit a location for each level, and one sigma.

    Each time is first moved to its level's temperature by the Arrhenius law. The Arrhenius fit is then a
    special case of this one, even if the temperatures within a level differ a little.
    """
    samples = [group.sample.scaled(np.exp(-energy_ev * _inverse_kt_offsets(group))) for group in groups]
    joined = Sample(
        lower=np.concatenate([sample.lower for sample in samples]),
        upper=np.concatenate([sample.upper for sample in samples]),
        count=np.concatenate([sample.count for sample in samples]),
        entry=np.concatenate([sample.entry for sample in samples]),
    )
    design = np.repeat(np.eye(len(groups)), [len(sample) for sample in samples], axis=1)  # (levels, rows)
    return maximise(Likelihood(distribution, joined, design))


def _inverse_kt_offsets(group: Group) -> Floats:
    """Return each row's 1 / kT less that of its level."""
    return np.asarray(inverse_kt(group.celsius) - inverse_kt(group.temperature_c))


def _log_jacobian(group: Group, energy_ev: float) -> float:
    """Return what moving the times to the level's temperature added to the log-likelihood.

    Dividing an exact time by a factor multiplies its density by that factor. Censored rows have
    probabilities, which do not change.
    """
    is_exact = group.sample.lower == group.sample.upper
    return float(energy_ev * (group.sample.count * _inverse_kt_offsets(group))[is_exact].sum())

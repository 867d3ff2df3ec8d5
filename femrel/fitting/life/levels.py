"""Each test temperature on its own: which distribution fits, and whether one law joins them."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from femrel.arrays import Floats, Ints
from femrel.errors import FitError, InputError
from femrel.fitting.distributions import DISTRIBUTIONS, Distribution
from femrel.fitting.life.arrhenius import inverse_kt
from femrel.fitting.life.results import Candidate, Level
from femrel.fitting.likelihood import Estimate, Likelihood, RatioTest, fit_sample, maximise
from femrel.fitting.positions import adjusted_anderson_darling, plotting_positions
from femrel.fitting.sample import Sample

MAX_LEVELS = 20
_SAME_OVEN_C = 2.0  # readings this close to each other are one level


@dataclass(frozen=True, eq=False)
class Group:
    temperature_c: float | None
    sample: Sample
    celsius: Floats | None  # each unit's own


def oven_levels(celsius: Floats) -> Ints:
    """Each temperature's level, counted from the coolest."""
    distinct = np.unique(celsius)
    starts = distinct[np.append(True, np.diff(distinct) > _SAME_OVEN_C)]
    return np.searchsorted(starts, celsius, "right") - 1


def split_by_temperature(sample: Sample, celsius: Floats) -> list[Group]:
    """No groups where temperatures are spread out rather than set at a few levels."""
    level = oven_levels(celsius)
    if not 1 <= level.max() < MAX_LEVELS:
        return []
    members = [level == index for index in range(level.max() + 1)]
    if any(np.ptp(celsius[rows]) > 3 * _SAME_OVEN_C for rows in members):
        return []
    return [Group(float(np.median(celsius[rows])), sample.take(rows), celsius[rows]) for rows in members]


def _own_fit(distribution: Distribution, group: Group) -> Estimate | None:
    with suppress(InputError, FitError):
        return fit_sample(distribution, group.sample)
    return None


def rank_distributions(groups: Sequence[Group]) -> tuple[Candidate, ...]:
    """All seven, on the levels with three failures or more that allow a fit; best likelihood first."""
    usable = [group.sample.failures >= 3 and _own_fit(DISTRIBUTIONS["lognormal"], group) for group in groups]
    positions = [
        plotting_positions(group.sample)
        if use and not (group.sample.has_intervals or group.sample.entry.any())
        else None
        for group, use in zip(groups, usable, strict=True)
    ]
    scores = []
    for distribution in DISTRIBUTIONS.values():
        distances: list[float | None] = []
        height = criterion = 0.0
        for group, use, points in zip(groups, usable, positions, strict=True):
            fit = _own_fit(distribution, group) if use else None
            if use and fit is None:
                break
            distances.append(adjusted_anderson_darling(fit, *points) if fit and points else None)
            height, criterion = (
                (height + fit.log_likelihood, criterion + fit.aic) if fit else (height, criterion)
            )
        else:
            scores.append((criterion, sum(filter(None, distances)), distribution.name, distances, height))
    sums = sorted(score[1] for score in scores)
    return tuple(
        Candidate(name, tuple(distances), sums.index(total) + 1 if total else None, height, rank)
        for rank, (_, total, name, distances, height) in enumerate(sorted(scores), 1)
        if any(usable)
    )


def _joined(groups: Sequence[Group]) -> Sample:
    parts = [
        (group.sample.lower, group.sample.upper, group.sample.count, group.sample.entry) for group in groups
    ]
    return Sample(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))


def _one_sigma(distribution: Distribution, groups: Sequence[Group], energy_ev: float = 0.0) -> Estimate:
    """A free location for each level. Within a level, small differences of temperature keep their effect."""
    design = np.repeat(np.eye(len(groups)), [len(group.sample) for group in groups], axis=1)
    offsets = np.concatenate(
        [inverse_kt(group.celsius) - inverse_kt(group.temperature_c) for group in groups]
    )
    return maximise(Likelihood(distribution, _joined(groups).scaled(np.exp(-energy_ev * offsets)), design))


def examine_levels(
    distribution: Distribution, groups: Sequence[Group], log_likelihood: float, energy_ev: float | None
) -> tuple[tuple[Level, ...], dict[str, RatioTest], list[str]]:
    """Each level's own fit, the tests of the law and of a common shape, and warnings about them."""
    own = [_own_fit(distribution, group) for group in groups]
    tests: dict[str, RatioTest] = {}
    slopes: dict[Group, float] = {}
    warnings = []
    if energy_ev is not None and len(groups) > 2:
        # Where none failed, or all before the first look, a free location fits perfectly: it adds zero.
        located = [group for group in groups if group.sample.failures and group.sample.lower.any()]
        try:
            if sum(group.sample.failures for group in located) < len(located) + 3 or not located:
                raise FitError
            free = _one_sigma(distribution, located, energy_ev)
        except FitError:
            warnings.append(
                "There are too few failures at each temperature to check the law behind this fit."
            )
        else:
            stretch = sum(_log_stretch(group, energy_ev) for group in located)
            tests["arrhenius"] = RatioTest.of(
                free.log_likelihood - stretch, log_likelihood, max(len(located) - 2, 1)
            )
            for (cool, longer), (hot, shorter) in pairwise(
                zip(located, free.coefficients.tolist(), strict=True)
            ):
                slopes[hot] = (longer - shorter) / float(
                    inverse_kt(cool.temperature_c) - inverse_kt(hot.temperature_c)
                )
            if tests["arrhenius"].rejects:
                steps = ", ".join(
                    f"{slopes[hot]:.2f} eV from {cool.temperature_c:g} to {hot.temperature_c:g} °C"
                    for cool, hot in pairwise(located)
                )
                warnings.append(
                    f"The data reject the Arrhenius law ({tests['arrhenius']}): "
                    f"the activation energy is {steps}. The mechanism may change with temperature, "
                    "so the life at the use temperature is less sure than its bounds say."
                )

    shaped = [
        (group, fit) for group, fit in zip(groups, own, strict=True) if fit and group.sample.failures >= 3
    ]
    if len(shaped) > 1 and not distribution.fixed_sigma:
        common = _one_sigma(distribution, [group for group, _ in shaped])
        separate = sum(fit.log_likelihood for _, fit in shaped)
        tests["common_shape"] = RatioTest.of(separate, common.log_likelihood, len(shaped) - 1)
        if tests["common_shape"].rejects:
            sigmas = ", ".join(f"{fit.sigma:.3g} at {group.temperature_c:g} °C" for group, fit in shaped)
            warnings.append(
                f"The data reject a common shape ({tests['common_shape']}): sigma is {sigmas}. "
                "The fit assumes one sigma, so its B10 life and its bounds are in doubt."
            )
    levels = tuple(
        Level(
            group.temperature_c,
            group.sample.specimens,
            group.sample.failures,
            fit.location if fit else None,
            fit.sigma if fit else None,
            slopes.get(group),
            group.sample,
        )
        for group, fit in zip(groups, own, strict=True)
    )
    return levels, tests, warnings


def _log_stretch(group: Group, energy_ev: float) -> float:
    """What moving each exact time to the level's temperature added to the log-likelihood."""
    offsets = inverse_kt(group.celsius) - inverse_kt(group.temperature_c)
    return float(energy_ev * (group.sample.count * offsets)[group.sample.lower == group.sample.upper].sum())

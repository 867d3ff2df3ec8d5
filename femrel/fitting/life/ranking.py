"""The ranking of the distributions by how well they fit each level, and the choice of one."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from femrel.arrays import Floats
from femrel.errors import FitError
from femrel.fitting.distributions import DISTRIBUTIONS, Distribution
from femrel.fitting.estimate import fit_sample
from femrel.fitting.goodness_of_fit import adjusted_anderson_darling
from femrel.fitting.life.arrhenius import estimate_arrhenius
from femrel.fitting.life.levels import MIN_FAILURES_FOR_SHAPE, Group
from femrel.fitting.life.results import Candidate
from femrel.fitting.positions import plotting_positions
from femrel.fitting.sample import Sample


class _RankedLevel(NamedTuple):
    """A level that takes part in the ranking."""

    number: int  # among all the levels
    group: Group
    positions: tuple[Floats, Floats] | None  # None where the Anderson-Darling statistic does not apply


class _Score(NamedTuple):
    """One distribution's sums over the levels. Scores sort by their first field."""

    aic: float
    total_anderson_darling: float  # zero if no level has the statistic
    name: str
    anderson_darling: tuple[float | None, ...]  # for each of all the levels
    log_likelihood: float


def rank_distributions(groups: Sequence[Group]) -> tuple[Candidate, ...]:
    """Fit every distribution to each level on its own, and return them by Akaike's criterion, best first.

    Levels with too few failures are left out, and so is a distribution that cannot fit all the others.
    """
    levels = [
        _RankedLevel(number, group, _positions(group.sample))
        for number, group in enumerate(groups)
        if _can_be_ranked(group)
    ]
    if not levels:
        return ()
    attempts = (_score(distribution, levels, len(groups)) for distribution in DISTRIBUTIONS.values())
    scores = sorted(score for score in attempts if score is not None)
    totals = sorted(score.total_anderson_darling for score in scores)
    candidates = []
    for likelihood_rank, score in enumerate(scores, start=1):
        total = score.total_anderson_darling
        candidates.append(
            Candidate(
                distribution=score.name,
                anderson_darling=score.anderson_darling,
                anderson_darling_rank=totals.index(total) + 1 if total else None,
                log_likelihood=score.log_likelihood,
                likelihood_rank=likelihood_rank,
            )
        )
    return tuple(candidates)


def _can_be_ranked(group: Group) -> bool:
    if group.sample.failures < MIN_FAILURES_FOR_SHAPE:
        return False
    return group.separate_fit(DISTRIBUTIONS["lognormal"]) is not None


def _positions(sample: Sample) -> tuple[Floats, Floats] | None:
    if sample.has_intervals or sample.entry.any():
        return None
    return plotting_positions(sample)


def _score(distribution: Distribution, levels: Sequence[_RankedLevel], level_count: int) -> _Score | None:
    statistics: list[float | None] = [None] * level_count
    log_likelihood = 0.0
    aic = 0.0
    for level in levels:
        estimate = level.group.separate_fit(distribution)
        if estimate is None:
            return None
        log_likelihood += estimate.log_likelihood
        aic += estimate.aic
        if level.positions is not None:
            statistics[level.number] = adjusted_anderson_darling(estimate, *level.positions)
    total = sum(statistic for statistic in statistics if statistic is not None)
    return _Score(aic, total, distribution.name, tuple(statistics), log_likelihood)


def best_distribution(ranking: Sequence[Candidate], sample: Sample, celsius: Floats | None) -> Distribution:
    """Choose among the distributions that keep life positive.

    If every unit failed at a known time and every level was ranked, the Anderson-Darling statistic decides,
    as it does for Choi et al. With survivors, that statistic is ruled by the tail in which nothing was seen,
    so the likelihood of the whole model decides.
    """
    ranks = {
        candidate.distribution: candidate.anderson_darling_rank
        for candidate in ranking
        if candidate.anderson_darling_rank and DISTRIBUTIONS[candidate.distribution].on_logs
    }
    if sample.is_complete and ranks and all(ranking[0].anderson_darling):
        return DISTRIBUTIONS[min(ranks, key=lambda name: ranks[name])]

    aics = {}
    for name in ("weibull", "lognormal", "loglogistic"):
        with suppress(FitError):
            if celsius is None:
                aics[name] = fit_sample(DISTRIBUTIONS[name], sample).aic
            else:
                aics[name] = estimate_arrhenius(DISTRIBUTIONS[name], sample, celsius).aic
    # If none converges, the caller's own Weibull fit raises the error that says so.
    return DISTRIBUTIONS[min(aics, key=lambda name: aics[name], default="weibull")]

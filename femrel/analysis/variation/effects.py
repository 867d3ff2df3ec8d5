"""Which scatter matters most. One part of one source is removed at a time, and the results are compared.

    risk ratio = mean failure probability with that part / that without it
    gain       = share of dies within the limits without that part - that with it

The polynomials stay the same, so this needs no new solve.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from femrel.analysis.risks import MAX_EXPONENT
from femrel.analysis.variation.averages import CheckSolve, RiskMeasure
from femrel.analysis.variation.die_limits import Limit
from femrel.analysis.variation.process import Process
from femrel.analysis.variation.results import ScatterEffect
from femrel.analysis.variation.sampling import estimate_share
from femrel.analysis.variation.shares import DieSample, Verdicts
from femrel.arrays import Bools, Floats
from femrel.progress import tracked
from femrel.reliability.redundancy import log_failure_probability
from femrel.reliability.scatter.surrogate import Split


class _Outcome(NamedTuple):
    """The results under one set of scatter."""

    log_probabilities: Floats | None  # ln(mean failure probability), for each of DieAverages.estimates
    verdicts: Verdicts | None


def scatter_effects(
    sample: DieSample, measure: RiskMeasure | None, check: CheckSolve | None, limits: list[Limit]
) -> list[ScatterEffect]:
    """Return the effect of each part of each source, the largest first."""
    averages = sample.averages

    def outcome(split: Split) -> _Outcome:
        log_probabilities = None
        if measure:
            log_risks = [measure.log_risk(dies, False) for dies in averages.estimates(measure, split, check)]
            log_probabilities = log_failure_probability(log_risks)
        return _Outcome(log_probabilities, sample.verdicts(limits, split) if limits else None)

    full = outcome(averages.process.split)
    effects = []
    for source, part, split in tracked(list(_splits_without_one_part(averages.process)), "scatter effect"):
        reduced = outcome(split)
        ratio, ratio_error = _risk_ratio(full.log_probabilities, reduced.log_probabilities)
        gain, gain_error = _share_gain(full.verdicts, reduced.verdicts)
        effects.append(ScatterEffect(source, part, ratio, ratio_error, gain, gain_error))
    return sorted(effects, key=_size, reverse=True)


def _splits_without_one_part(process: Process) -> Iterator[tuple[str, str, Split]]:
    sources = list(process.scatter)
    for part in ("die", "module"):
        sigmas = getattr(process.split, part)
        for index in np.flatnonzero(sigmas):
            remaining = sigmas.copy()
            remaining[index] = 0.0
            yield sources[index], part, replace(process.split, **{part: remaining})


def _risk_ratio(full: Floats | None, reduced: Floats | None) -> tuple[float | None, float | None]:
    """Return the ratio of two mean failure probabilities and its error, or None where either is 0."""
    if full is None or reduced is None or not np.isfinite([full, reduced]).all():
        return None, None
    ratio, lower_order_ratio = np.exp(np.minimum(full - reduced, MAX_EXPONENT))[:2].tolist()
    # The check solve moves both means alike, so its mismatch would cancel in the ratio. It is added instead.
    check_error = float(np.abs(full[2:] - full[0]).sum())
    return ratio, abs(lower_order_ratio - ratio) + ratio * check_error


def _share_gain(full: Verdicts | None, reduced: Verdicts | None) -> tuple[float | None, float | None]:
    """Return the gain and its error. Comparing die by die cancels most of the sampling error."""
    if full is None or reduced is None:
        return None, None

    def passes(met: Bools) -> Floats:
        return np.asarray(met.all(axis=0), dtype=float)

    gain = estimate_share(
        passes(reduced.met) - passes(full.met), passes(reduced.met_lower_order) - passes(full.met_lower_order)
    )
    return gain.value, gain.error + max(full.unknown_share, reduced.unknown_share)


def _size(effect: ScatterEffect) -> tuple[float, float]:
    return abs(math.log(effect.risk_ratio or 1)), effect.share_of_dies_gain or 0

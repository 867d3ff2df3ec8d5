"""A fixed quasi-random sample of dies and their modules, and the share of it that meets a condition.

The sample is several independently scrambled Sobol sequences. Each gives its own estimate of a share, so
their spread gives the sampling error. It is seeded, so every design of a search meets the same dies.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from femrel.analysis.variation.settings import SOURCES
from femrel.arrays import Floats
from femrel.reliability.scatter.surrogate import Split

# The size trades the time of a trial against the finest share that is resolved, 3 / 16,384 = 0.0002.
# A Sobol sequence is balanced only at a power of two.
_SEQUENCES = 8
_DIES_PER_SEQUENCE = 2048
_STUDENT_T = 2.365  # two-sided 95 %, for the seven degrees of freedom of eight sequences


class Share(NamedTuple):
    value: float
    error: float


def die_points(split: Split) -> Floats:
    """Return the deviation that each die's modules share, as (dies, sources)."""
    return _normal_scores()[:, : split.die.size] * split.die


def module_offsets(split: Split, module: int) -> Floats:
    """Return the deviation of each die's module number `module` from its die, as (dies, sources)."""
    scores = _normal_scores()[:, len(SOURCES) :]
    if module > 0:
        # Further modules take the first one's scores in another order, which makes them independent of it.
        order = np.random.default_rng(module).permutation(_DIES_PER_SEQUENCE)
        scores = scores.reshape(_SEQUENCES, _DIES_PER_SEQUENCE, -1)[:, order].reshape(scores.shape)
    return scores[:, : split.module.size] * split.module


def estimate_share(by_die: ArrayLike, by_die_lower_order: ArrayLike) -> Share:
    """Average a value over the dies, such as 1 for a die that passes and 0 for one that does not.

    The error is the 95 % bound of the sampling, plus the change when the lower-order polynomials give the
    values.
    """
    means = np.reshape(by_die, (_SEQUENCES, _DIES_PER_SEQUENCE)).mean(axis=1)
    sampling_error = _STUDENT_T * float(means.std(ddof=1)) / math.sqrt(_SEQUENCES)
    # If none of n dies fails there is no spread, yet the 95 % bound is still 3 / n (the rule of three).
    sampling_error = max(sampling_error, 3 / np.size(by_die))
    fit_error = abs(float(np.asarray(by_die_lower_order).mean() - means.mean()))
    return Share(float(means.mean()), sampling_error + fit_error)


@cache
def _normal_scores() -> Floats:
    """Return standard normal scores as (dies, 2 x sources): the die's first, and then its first module's."""
    from scipy.special import ndtri
    from scipy.stats import qmc

    dimensions = 2 * len(SOURCES)
    uniform = [qmc.Sobol(dimensions, seed=seed).random(_DIES_PER_SEQUENCE) for seed in range(_SEQUENCES)]
    # A point at exactly 0 would have an infinite score.
    return np.asarray(ndtri(np.clip(np.concatenate(uniform), 1e-12, 1)))

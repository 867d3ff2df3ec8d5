"""Plotting positions: the fraction that has failed by each value, estimated without a model."""

from typing import Literal

import numpy as np

from femrel.arrays import Floats
from femrel.fitting.sample import Sample

# Turnbull's iteration converges slowly, and its result is only plotted. These trade accuracy against time.
_TURNBULL_TOLERANCE = 1e-7
_MAX_TURNBULL_STEPS = 500
# A fraction this close to 0 or 1 is one of them within that tolerance, and has no place on probability paper.
_SMALLEST_FRACTION = 1e-6


def plotting_positions(sample: Sample) -> tuple[Floats, Floats]:
    """Return the distinct failure values, and the fraction failed by each among the specimens that entered.

    The i-th failure of n specimens is plotted at (i - 3/8) / (n + 1/4), after Blom, "Statistical Estimates
    and Transformed Beta-Variables". Survivors raise the ranks that follow them, as in Johnson, "The
    Statistical Treatment of Fatigue Experiments". With d failures among r specimens at risk at each value,

        i = (n + 1) (1 - the product so far of (1 - d / (r + 1)))

    Failures that are known only to lie in a range have no rank, so such data get Turnbull's estimate.
    """
    if sample.has_intervals:
        return _turnbull(sample)
    values, value_of_row = np.unique(sample.upper[sample.failed], return_inverse=True)
    failures = np.bincount(value_of_row, sample.count[sample.failed])  # (values,)
    entered = _count_below(sample.entry, sample.count, values, side="right")
    departed = _count_below(sample.lower, sample.count, values, side="left")
    at_risk = entered - departed
    n = sample.specimens
    ranks = (n + 1) * -np.expm1(np.cumsum(np.log1p(-failures / (at_risk + 1))))
    return values, (np.minimum(ranks, n) - 3 / 8) / (n + 1 / 4)


def _count_below(values: Floats, count: Floats, limits: Floats, side: Literal["left", "right"]) -> Floats:
    """Return the number of specimens below each limit. With side="right", those on the limit count too."""
    order = np.argsort(values)
    running_count = np.append(0.0, np.cumsum(count[order]))
    return running_count[np.searchsorted(values[order], limits, side)]


def _turnbull(sample: Sample) -> tuple[Floats, Floats]:
    """Return the self-consistent estimate of the fraction failed, for interval-censored data.

    Probability masses p_j sit at the upper ends of the intervals, and at infinity. Each step shares every
    specimen among the masses inside its range, in proportion to them:

        p_j ← (p_j / n) × the sum over ranges that hold j of (count / the total mass in the range)

    The source is Turnbull, "The Empirical Distribution Function with Arbitrarily Grouped, Censored and
    Truncated Data". His correction for truncation is left out.
    """
    ends = np.append(np.unique(sample.upper[sample.failed]), np.inf)
    # A row's range holds ends[first:stop]. It is open at its lower end, unless it is an exact value.
    is_exact = sample.failed & (sample.lower == sample.upper)
    first = np.searchsorted(ends, sample.lower, "right") - is_exact
    stop = np.searchsorted(ends, sample.upper, "right")

    # Rows with the same range are merged, by way of one number that stands for both indices.
    base = ends.size + 1
    ranges, range_of_row = np.unique(first * base + stop, return_inverse=True)
    first, stop = np.divmod(ranges, base)
    count = np.bincount(range_of_row, sample.count)  # (ranges,)

    masses = np.full(ends.size, 1 / ends.size)
    for _ in range(_MAX_TURNBULL_STEPS):
        cumulative = np.append(0.0, np.cumsum(masses))
        mass_in_range = np.maximum(cumulative[stop] - cumulative[first], 1e-300)  # kept above zero
        count_per_mass = count / mass_in_range
        # The sum over ranges is a running total, which each range joins at `first` and leaves at `stop`.
        changes = np.bincount(first, count_per_mass, base) - np.bincount(stop, count_per_mass, base)
        previous = masses
        masses = masses * np.cumsum(changes)[:-1] / sample.specimens
        if np.abs(masses - previous).max() < _TURNBULL_TOLERANCE:
            break

    fractions = np.cumsum(masses)[:-1]
    plotted = (fractions > _SMALLEST_FRACTION) & (fractions < 1 - _SMALLEST_FRACTION)
    return ends[:-1][plotted], fractions[plotted]

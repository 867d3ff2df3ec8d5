"""The region of Weibull strengths that a set of tests leaves possible.

A strength is held as the pair (k, b). Its modulus is k times the fitted one, and it gives the reference size
the log risk b at the fitted characteristic strength. Where the fit has the log risk u, that strength has

    ln H = k u + b.

So every log risk is a linear function of (k, b). Lawless's conditional method gives exact bounds on any such
function. They are its quantiles under the density

    likelihood(k, b) / k².

Each bound is a straight line in the plane of (k, b), and the region is what all those lines enclose. The
extremes of a log risk along its edge are therefore that risk's own 95 % bounds. It is not a joint confidence
region for both parameters, which would be larger.

The method is exact for complete samples, with or without sizes, and for tests that end at a set number of
failures. For other censoring it is an approximation. The weight 1 / k² expresses that the lowest strengths
show the width of the distribution, which is 1 / k. Two kinds of test hide them, and the full weight would
then favour a modulus of zero whatever the data are. So it becomes

    (share of the survived risk that lies above the proofs / k) ^ (2 × share of the failures measured)

where a failure is not measured if it was found at the first look, as in a pass-or-fail test. Both shares
are 1 where the method is exact. benchmarks/bounds.py measures the coverage.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from femrel.arrays import Floats

if TYPE_CHECKING:
    from femrel.fitting.sample import Sample

CONFIDENCE = 0.95

# The region is drawn with this many lines, and its edge is then given by this many points. An extreme that
# falls between two points is missed by 1 - cos(π / 32), or 0.5 % of its distance from the fit.
_LINES = 128
_EDGE_POINTS = 32
# Two Fibonacci numbers. They make the most even lattice of points in a square, whose quantiles need no seed.
_LATTICE_POINTS, _LATTICE_STEP = 10946, 6765
# The nodes of each axis: while the density is being located, and for its integral.
_SEARCH_NODES, _NODES = 25, 97
# The density is ignored where its logarithm lies this far below its peak.
_NEGLIGIBLE_DROP = 12.0
# The ranges in which the density is sought. Tests that do not confine k to its range fix no modulus.
_MODULUS_FACTORS = (0.01, 20.0)
_LARGEST_OFFSET = 40.0
# A typical sample of more specimens than this has this many rows, each of which counts for several.
_TYPICAL_ROWS = 2000


@dataclass(frozen=True, eq=False)
class Region:
    """The edge of the region, once around the fit, which is at (1, 0)."""

    edge: Floats  # (points, 2), each (k, b)
    fixes_modulus: bool  # false if the tests allow a modulus near zero, so that the edge is arbitrary there


def region_of_tests(sample: Sample, log_sizes: Floats | None, modulus: float, strength: float) -> Region:
    """Return the region around the maximum-likelihood fit of a sample, whose sizes are relative."""
    shifts = np.zeros(len(sample)) if log_sizes is None else log_sizes
    with np.errstate(divide="ignore"):
        ends = modulus * np.log(np.array([sample.entry, sample.lower, sample.upper]) / strength)
    rows = sample.count > 0
    entry, lower, upper = ends[:, rows]
    return _region(_Density(entry, lower, upper, shifts[rows], sample.count[rows]))


@lru_cache(maxsize=32)
def region_of_count(specimens: int) -> Region:
    """Return the region around a fit of which only the number of specimens is known. All of them broke.

    The method hardly depends on the pattern of the strengths, so it takes the most regular one: a strength at
    the middle of each of n equal shares of the distribution.
    """
    rows = min(specimens, _TYPICAL_ROWS)
    log_risks = np.log(-np.log1p(-(np.arange(rows) + 0.5) / rows))
    # These are measured from their own fit, whose modulus is close to 1, so this iteration finds it.
    for _ in range(40):
        log_risks -= np.log(np.mean(np.exp(log_risks)))
        log_risks /= np.sqrt(np.mean(log_risks * np.expm1(log_risks)))
    no_proof = np.full(rows, -np.inf)
    return _region(_Density(no_proof, log_risks, log_risks, np.zeros(rows), np.full(rows, specimens / rows)))


class _Density:
    """The logarithm of the density of (ln k, b), apart from a constant.

    Each row's ends are given as the fit's log risks u of the reference size, and `shifts` are its ln(size).
    The terms are those of `fitting/likelihood.py`, arranged so that a whole grid costs one pass of the rows.
    """

    def __init__(self, entry: Floats, lower: Floats, upper: Floats, shifts: Floats, counts: Floats) -> None:
        is_exact = lower == upper
        self._exact_count = counts[is_exact].sum()
        self._exact_sum = counts[is_exact] @ lower[is_exact]
        self._failures = counts[np.isfinite(upper)].sum()
        self._measured_share = counts[np.isfinite(upper) & (lower > entry)].sum() / self._failures
        self._survived = np.array([entry, lower])
        self._survived_weights = counts * np.exp(shifts)

        # Ranges come from a few inspections, so most of their rows are alike.
        is_range = np.isfinite(upper) & ~is_exact
        self._ranges, index = np.unique(
            np.array([lower, upper, shifts]).T[is_range], axis=0, return_inverse=True
        )
        self._range_counts = np.bincount(index.ravel(), counts[is_range])

    def given(self, log_factors: Floats) -> tuple[Floats, Callable[[Floats], Floats]]:
        """Return a likely b for each ln k, and the log density as a function of b, (factors, nodes)."""
        k = np.exp(log_factors)
        # The risk that all the specimens together survived, if b = 0.
        survived = np.empty(k.size)
        with_proofs = np.empty(k.size)
        for index, factor in enumerate(k):
            at_entry, at_lower = np.exp(factor * self._survived)
            survived[index] = self._survived_weights @ (at_lower - at_entry)
            with_proofs[index] = self._survived_weights @ at_lower
        log_weight = 2 * self._measured_share * (np.log(survived / with_proofs) - log_factors)
        # One more factor of k turns the density of k into that of ln k.
        of_k_alone = log_weight + (self._exact_count + 1) * log_factors + k * self._exact_sum

        def log_density(b: Floats) -> Floats:
            values = of_k_alone[:, None] + self._exact_count * b - np.exp(b) * survived[:, None]
            for (lower, upper, shift), count in zip(self._ranges, self._range_counts, strict=True):
                risk_of_range = np.exp(b + shift) * (np.exp(k * upper) - np.exp(k * lower))[:, None]
                values += count * np.log(-np.expm1(-risk_of_range))
            return np.where(np.isnan(values), -np.inf, values)

        return np.log(self._failures / survived), log_density


def _region(density: _Density) -> Region:
    # Far from the fit a risk may overflow, which rules those strengths out.
    with np.errstate(all="ignore"):

        def peaks(log_factors: Floats) -> Floats:
            return np.asarray(_slices(density, log_factors[0], _SEARCH_NODES)[1].max(axis=1)[None])

        lowest, highest = np.log(_MODULUS_FACTORS)
        low, high = _where_it_matters(peaks, np.array([lowest]), np.array([highest]))
        log_factors = np.linspace(low[0], high[0], _NODES)
        b, log_densities = _slices(density, log_factors, _NODES)
    edge = _edge(_even_sample(log_factors, b, np.exp(log_densities - log_densities.max())))
    return Region(edge, fixes_modulus=bool(edge[:, 0].min() > 3 * _MODULUS_FACTORS[0]))


def _slices(density: _Density, log_factors: Floats, nodes: int) -> tuple[Floats, Floats]:
    """Return nodes of b across the density at each ln k, and the log density at them, (factors, nodes)."""
    centres, log_density = density.given(log_factors)
    low, high = _where_it_matters(log_density, centres - _LARGEST_OFFSET, centres + _LARGEST_OFFSET)
    b = np.linspace(low, high, nodes, axis=1)
    return b, log_density(b)


def _where_it_matters(
    log_density: Callable[[Floats], Floats], low: Floats, high: Floats
) -> tuple[Floats, Floats]:
    """Narrow several ranges, (ranges,), each to the part in which its density is not negligible."""
    rows = np.arange(low.size)
    while True:
        nodes = np.linspace(low, high, _SEARCH_NODES, axis=1)
        values = log_density(nodes)
        matters = values >= values.max(axis=1, keepdims=True) - _NEGLIGIBLE_DROP
        first = np.maximum(matters.argmax(axis=1) - 1, 0)
        last = _SEARCH_NODES - 1 - np.maximum(matters[:, ::-1].argmax(axis=1) - 1, 0)
        low, high = nodes[rows, first], nodes[rows, last]
        # This ends, since a range that has shrunk to a point matters throughout.
        if (last - first > _SEARCH_NODES // 2).all():
            return low, high


def _even_sample(log_factors: Floats, b: Floats, densities: Floats) -> Floats:
    """Return points (k, b), (2, points), that follow a density which is known on a grid.

    A lattice in the unit square goes through the inverse distribution of ln k, and then that of b given k.
    """
    numbers = np.arange(_LATTICE_POINTS)
    first = (numbers + 0.5) / _LATTICE_POINTS
    second = (numbers * _LATTICE_STEP % _LATTICE_POINTS + 0.5) / _LATTICE_POINTS

    along_b = _running_integral(densities) * (b[:, 1:2] - b[:, :1])  # (factors, nodes)
    along_k = _running_integral(along_b[:, -1])
    positions = np.interp(first * along_k[-1], along_k, np.arange(_NODES))

    # Each point lies between two slices, and takes the weighted mean of their quantiles.
    sampled_b = np.zeros(_LATTICE_POINTS)
    for index in np.flatnonzero(along_b[:, -1]):
        near = slice(*np.searchsorted(positions, [index - 1, index + 1]))
        quantiles = np.interp(second[near] * along_b[index, -1], along_b[index], b[index])
        sampled_b[near] += (1 - np.abs(positions[near] - index)) * quantiles
    return np.array([np.exp(np.interp(positions, np.arange(_NODES), log_factors)), sampled_b])


def _running_integral(values: Floats) -> Floats:
    """Integrate along the last axis by the trapezoidal rule, with a step of 1."""
    return np.asarray(np.cumsum(values, axis=-1) - (values + values[..., :1]) / 2)


def _edge(points: Floats) -> Floats:
    """Return where rays from the fit leave the region that the quantiles of these points enclose."""
    fit = np.array([1.0, 0.0])
    # In these coordinates the region is nearly a circle, and the first is the modulus alone.
    to_parameters = np.linalg.cholesky(np.cov(points))
    standard = np.linalg.solve(to_parameters, points - fit[:, None])

    normals = _directions(_LINES)
    tail = round(_LATTICE_POINTS * (1 - CONFIDENCE) / 2)
    distances = -np.partition(-normals @ standard, tail, axis=1)[:, tail]

    rays = _directions(_EDGE_POINTS)
    cosines = np.maximum(rays @ normals.T, 1e-9)  # a ray never meets a line that lies behind it
    lengths = (np.maximum(distances, 1e-6) / cosines).min(axis=1)
    return np.asarray(fit + (lengths[:, None] * rays) @ to_parameters.T)


def _directions(count: int) -> Floats:
    angles = 2 * np.pi * np.arange(count) / count
    return np.column_stack([np.cos(angles), np.sin(angles)])

"""The three-parameter Weibull fit, by the profile likelihood of the threshold.

At each trial threshold, the strengths above it get a two-parameter fit, whose log-likelihood is the profile.
As the threshold nears the weakest failure, the modulus falls below 1 and the profile grows without limit. The
estimate is therefore the local maximum with a modulus above 1. Meeker and Escobar, "Statistical Methods for
Reliability Data", describe this difficulty in their treatment of threshold parameters.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import optimize

from femrel.arrays import Floats
from femrel.errors import FitError
from femrel.fitting.bounds import Bounds, allowed_drop, finite, ratio_bounds
from femrel.fitting.distributions import WEIBULL
from femrel.fitting.estimate import Estimate, fit_sample
from femrel.fitting.sample import Sample
from femrel.fitting.strength.weibull import Figures

# The trial thresholds lie these fractions below the weakest failure. The steps are even at first, and then
# geometric, because close to that failure the profile varies with the logarithm of the gap.
_GAPS = np.concatenate([np.linspace(1, 0.2, 9), np.geomspace(0.13, 1e-6, 24)])
# The tolerances on the estimate and on its bounds, as fractions of the weakest failure. Both are finer than
# the smallest gap.
_ESTIMATE_TOLERANCE = 1e-9
_BOUND_TOLERANCE = 1e-7
# A smaller gain in log-likelihood is rounding. Ignoring it lets an estimate of zero stay exactly zero.
_SMALLEST_GAIN = 1e-9
# The bounds on other figures are sought at these fractions of the way between the threshold's bounds. They
# crowd towards the ends, where those bounds usually lie. Their number trades accuracy against time.
_SLICE_FRACTIONS = np.sin(np.linspace(0, np.pi / 2, 17)) ** 2
# At the threshold's own bounds a contour shrinks to a point. This drop keeps it large enough to solve for.
_SMALLEST_DROP = 1e-4


class _Slice(NamedTuple):
    """The confidence region at one threshold."""

    threshold: float
    estimate: Estimate  # of the strengths above it
    drop: float  # how much farther the log-likelihood may fall


@dataclass(frozen=True, eq=False)
class ThresholdFit:
    """The threshold with its bounds, and the two-parameter fit of the strengths above it."""

    threshold: float
    bounds: tuple[float, float]
    estimate: Estimate
    slices: tuple[_Slice, ...]

    def bounds_on(self, figures: Figures, *, plus_threshold: bool = False) -> dict[str, Bounds]:
        """Return likelihood-ratio bounds that allow for the uncertainty of the threshold.

        They are the extremes over all the slices. `plus_threshold` is for stresses, which each slice
        measures from its own threshold.
        """
        bounds: dict[str, Bounds] = {}
        for key, figure in figures.items():
            by_slice = [ratio_bounds(one.estimate, figure(one.estimate), one.drop) for one in self.slices]
            ends = np.array(by_slice, dtype=float)  # (slices, 2); a missing bound becomes NaN, and spreads
            if plus_threshold:
                ends += np.array([[one.threshold] for one in self.slices])
            bounds[key] = finite(float(ends[:, 0].min())), finite(float(ends[:, 1].max()))
        return bounds


def fit_threshold(sample: Sample, log_sizes: Floats | None, confidence: float) -> ThresholdFit:
    """Fit the threshold, or raise a FitError if the profile has no local maximum."""
    profile = _Profile(sample, log_sizes)
    grid = profile.grid()
    threshold = profile.local_maximum(grid)
    estimate = profile.estimate(threshold)
    cutoff = estimate.log_likelihood - allowed_drop(estimate, confidence)

    downwards = [trial for trial in reversed(grid) if trial < threshold]
    upwards = [trial for trial in grid if trial > threshold]
    low = profile.crossing(cutoff, threshold, downwards, default=0.0)
    high = profile.crossing(cutoff, threshold, upwards, default=profile.weakest)

    highest_fitted = min(high, grid[-1])
    slices = []
    for trial in [threshold, *(low + (highest_fitted - low) * _SLICE_FRACTIONS).tolist()]:
        conditional = profile.estimate(trial)
        slices.append(_Slice(trial, conditional, max(conditional.log_likelihood - cutoff, _SMALLEST_DROP)))
    return ThresholdFit(threshold, (low, high), estimate, tuple(slices))


class _Profile:
    """The greatest log-likelihood at each threshold."""

    def __init__(self, sample: Sample, log_sizes: Floats | None) -> None:
        self._sample = sample
        self._log_sizes = log_sizes
        self._known: dict[float, float] = {}  # only the values are kept, since an estimate holds all the data
        self.weakest = float(sample.upper[sample.failed].min())

    def estimate(self, threshold: float) -> Estimate:
        estimate = fit_sample(WEIBULL, self._sample.above(threshold), self._log_sizes)
        self._known[threshold] = estimate.log_likelihood
        return estimate

    def __call__(self, threshold: float) -> float:
        if threshold not in self._known:
            self.estimate(threshold)
        return self._known[threshold]

    def grid(self) -> list[float]:
        """Return rising trial thresholds, from zero for as long as the modulus stays above 1."""
        grid = []
        for threshold in (self.weakest * (1 - _GAPS)).tolist():
            if self.estimate(threshold).sigma >= 1:
                break
            grid.append(threshold)
        return grid

    def local_maximum(self, grid: list[float]) -> float:
        """Return the threshold of the highest peak. It may be at zero, but not at the grid's upper end."""
        values = [self(threshold) for threshold in grid]
        peaks = [i for i in range(len(grid) - 1) if values[i] >= max(values[max(i - 1, 0)], values[i + 1])]
        if not peaks:
            raise FitError(
                "the threshold fit did not converge, because the likelihood keeps rising as the threshold "
                f"nears the weakest failure, {self.weakest:g}",
                "these data do not fix a threshold, so fit without one",
            )
        peak = max(peaks, key=lambda i: values[i])
        refined = optimize.minimize_scalar(
            lambda threshold: -self(threshold),
            bounds=(grid[max(peak - 1, 0)], grid[peak + 1]),
            method="bounded",
            options={"xatol": _ESTIMATE_TOLERANCE * self.weakest},
        )
        return float(refined.x) if -refined.fun > values[peak] + _SMALLEST_GAIN else grid[peak]

    def crossing(self, cutoff: float, peak: float, outwards: list[float], default: float) -> float:
        """Return where the profile falls to `cutoff` on the way from the peak through these thresholds."""
        for outside in outwards:
            if self(outside) < cutoff:
                tolerance = _BOUND_TOLERANCE * self.weakest
                return optimize.brentq(
                    lambda threshold: self(threshold) - cutoff, peak, outside, xtol=tolerance
                )
        return default

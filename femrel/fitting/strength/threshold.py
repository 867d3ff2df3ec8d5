"""The three-parameter Weibull fit: the two-parameter likelihood, profiled over the threshold."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import optimize

from femrel.arrays import Floats
from femrel.errors import FitError
from femrel.fitting.bounds import Bounds, Quantity, allowed_drop, ratio_bounds
from femrel.fitting.distributions import WEIBULL
from femrel.fitting.likelihood import Estimate, fit_sample
from femrel.fitting.sample import Sample

_GAPS = np.concatenate([np.linspace(1, 0.2, 9), np.geomspace(0.13, 1e-6, 24)])  # below the weakest failure


@dataclass(frozen=True, eq=False)
class ThresholdFit:
    threshold: float
    bounds: tuple[float, float]
    estimate: Estimate  # of the excess over the threshold
    slices: tuple[tuple[float, Estimate, float], ...]  # thresholds within bounds, with the drop left to each

    def bounds_on(self, quantity: Callable[[Estimate], Quantity], *, plus_threshold: bool = False) -> Bounds:
        """Likelihood-ratio bounds that count the threshold's own uncertainty."""
        ends = np.array(
            [
                np.array(ratio_bounds(estimate, quantity(estimate), drop), dtype=float) + plus_threshold * at
                for at, estimate, drop in self.slices
            ]
        )
        low, high = ends[:, 0].min(), ends[:, 1].max()
        return None if np.isnan(low) else float(low), None if np.isnan(high) else float(high)


def fit_threshold(sample: Sample, shift: Floats | None, confidence: float) -> ThresholdFit:
    """The local maximum with a modulus above 1. Past it the likelihood always grows without limit."""
    weakest = float(sample.upper[sample.failed].min())

    @cache
    def profile(threshold: float) -> tuple[float, float]:
        estimate = fit_sample(WEIBULL, sample.above(threshold), shift)
        return estimate.log_likelihood, estimate.sigma

    grid, heights = [], []
    for threshold in (weakest * (1 - _GAPS)).tolist():
        height, sigma = profile(threshold)
        if sigma >= 1:
            break
        grid.append(threshold)
        heights.append(height)
    peaks = [at for at in range(len(grid) - 1) if heights[at] >= max(heights[max(at - 1, 0) : at + 2])]
    if not peaks:
        raise FitError(
            "The threshold fit did not converge: the likelihood keeps rising as the threshold nears the "
            f"weakest failure, {weakest:g}. These data do not fix a threshold; fit without one."
        )
    peak = max(peaks, key=lambda at: heights[at])
    refined = optimize.minimize_scalar(
        lambda threshold: -profile(threshold)[0],
        bounds=(grid[max(peak - 1, 0)], grid[peak + 1]),
        method="bounded",
        options={"xatol": 1e-9 * weakest},
    )
    best = float(refined.x) if -refined.fun > heights[peak] + 1e-9 else grid[peak]
    estimate = fit_sample(WEIBULL, sample.above(best), shift)
    floor = estimate.log_likelihood - allowed_drop(estimate, confidence)

    def edge(outward: list[float], limit: float) -> float:
        outside = next((threshold for threshold in outward if profile(threshold)[0] < floor), None)
        if outside is None:
            return limit
        return optimize.brentq(lambda at: profile(at)[0] - floor, best, outside, xtol=1e-7 * weakest)

    low = edge([at for at in grid[::-1] if at < best], 0.0)
    high = edge([at for at in grid if at > best], weakest)
    slices = []
    # Closer together near the ends, where the bounds on the other parameters are usually found.
    for at in [
        best,
        *(low + (min(high, grid[-1]) - low) * np.sin(np.linspace(0, np.pi / 2, 17)) ** 2).tolist(),
    ]:
        conditional = fit_sample(WEIBULL, sample.above(at), shift)
        slices.append((at, conditional, max(conditional.log_likelihood - floor, 1e-4)))
    return ThresholdFit(best, (low, high), estimate, tuple(slices))

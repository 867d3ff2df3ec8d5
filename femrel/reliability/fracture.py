"""The Weibull risk of brittle fracture in a field of stress.

A part survives with probability exp(-H), where the risk of rupture H is the integral over the part of

    intensity = ((stress - threshold) / strength)^modulus

The source is Weibull, "A Statistical Theory of the Strength of Materials". Risks are returned as
logarithms, because a large modulus takes them beyond the range of a double.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from femrel.arrays import Floats

# NumPy's log and exp are slow on zeros and on results that underflow. Relative intensities are therefore
# raised to exp(-600) = 3e-261 while they are computed, and afterwards all below 1e-250 are set to zero.
_LOG_INTENSITY_FLOOR = -600
_NEGLIGIBLE_INTENSITY = 1e-250
# The table for normal stress averaging. Its sizes trade accuracy against the time to build it, once for
# each modulus. 1537 angles are 1536 steps of 0.09°.
_STRESS_ANGLES = 1537
_FLAW_DIRECTIONS = 256


@dataclass(frozen=True)
class Flaws:
    """One population of flaws. `strength` is the characteristic strength of a unit of area or volume."""

    modulus: float
    strength: float
    threshold: float = 0.0

    def log_intensity(self, stress: ArrayLike) -> Floats:
        """Return the log risk of a unit of size under a uniform tension."""
        above_threshold = np.maximum(np.subtract(stress, self.threshold), 0)
        with np.errstate(divide="ignore"):
            return np.asarray(self.modulus * np.log(above_threshold / self.strength))

    def guided_beam_log_risk(self, peak: Floats, size: float) -> Floats:
        """Return the log risk of a surface over which the stress falls linearly from `peak` to zero.

        H = size / (modulus + 1) × (peak - threshold) / peak × intensity(peak)
        """
        # The floor on the divisor makes an unloaded beam give 0 and not 0 / 0.
        fraction_above_threshold = np.maximum(peak - self.threshold, 0) / np.maximum(peak, 1e-300)
        with np.errstate(divide="ignore"):
            log_effective_size = np.log(size / (self.modulus + 1)) + np.log(fraction_above_threshold)
        return np.asarray(log_effective_size + self.log_intensity(peak))

    def intensities(self, major: Floats, minor: Floats, averaged: bool) -> tuple[Floats, Floats]:
        """Return the intensity under a plane stress, as a factor of each state's peak and that peak.

        Args:
            major: The larger principal stress, (points, states).
            minor: The smaller principal stress, (points, states).
            averaged: Whether to average the normal stress over the directions of the flaws. Otherwise each
                principal tension adds its own intensity, which is the principle of independent action.

        Returns:
            The relative intensities, (points, states), and the log intensity at the peak stress, (states,).
        """
        if averaged:
            angles, factors = _equivalent_tension_table(self.modulus)
            major = major * np.interp(np.arctan2(minor, major), angles, factors)
        peak = major.max(axis=0)  # (states,)
        inverse_peak = 1 / np.where(peak > self.threshold, peak - self.threshold, 1.0)
        relative = self._relative_intensity(major, inverse_peak)
        if not averaged:
            biaxial_points = np.flatnonzero(minor.max(axis=1) > self.threshold)
            relative[biaxial_points] += self._relative_intensity(minor[biaxial_points], inverse_peak)
        return relative, self.log_intensity(peak)

    def _relative_intensity(self, stress: Floats, inverse_peak: Floats) -> Floats:
        """Return ((stress - threshold) × inverse_peak)^modulus. It works in place, for speed."""
        smallest_ratio = np.exp(_LOG_INTENSITY_FLOOR / max(self.modulus, 1))
        values = stress - self.threshold
        values *= inverse_peak
        np.maximum(values, smallest_ratio, out=values)
        np.log(values, out=values)
        values *= self.modulus
        np.exp(values, out=values)
        values *= values > _NEGLIGIBLE_INTENSITY
        return np.asarray(values)


@lru_cache(maxsize=32)  # ten populations, each at three moduli
def _equivalent_tension_table(modulus: float) -> tuple[Floats, Floats]:
    """Tabulate the uniaxial tension that has the same risk as a plane stress, over the major stress.

    A flaw whose normal is at an angle φ to the major stress s1 feels s1 cos²φ + s2 sin²φ, and compression
    does it no harm. With the mean taken over φ,

        factor^m = mean(max(cos²φ + (s2 / s1) sin²φ, 0)^m) / mean((cos²φ)^m)

    Returns:
        The angles atan2(s2, s1), from just above pure compression to equal tensions, and the factors.
    """
    angles = np.linspace(-np.pi / 2 + 1e-6, np.pi / 4, _STRESS_ANGLES)
    directions = (np.arange(_FLAW_DIRECTIONS) + 0.5) * np.pi / (2 * _FLAW_DIRECTIONS)  # midpoints, 0 to 90°
    cos_squared = np.cos(directions) ** 2
    stress_ratios = np.tan(angles)[:, None]
    normal_stress = np.maximum(cos_squared + stress_ratios * (1 - cos_squared), 0)  # (angles, directions)
    relative_risk = (normal_stress**modulus).mean(axis=1) / (cos_squared**modulus).mean()
    return angles, relative_risk ** (1 / modulus)


def log_excess(log_risk: Floats, log_survived: Floats, rounding: float = 0.0) -> Floats:
    """Return ln(max(H - H_survived, 0)), the log risk left to a part that has survived an earlier load.

    `log_survived` is the log risk of that earlier load. No risk is left where the two logarithms differ by
    no more than `rounding`.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        log_ratio = log_survived - log_risk
        remaining = log_risk + np.log(-np.expm1(np.minimum(log_ratio, 0)))
    return np.where(log_ratio < -rounding, remaining, -np.inf)

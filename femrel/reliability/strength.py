"""The Weibull strength of a part in uniform stress, before and after a proof test.

The formulas follow Boyce, Ballarini and Chasiotis, "An argument for proof testing brittle microsystems in
high-reliability applications".
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from femrel.arrays import Floats
from femrel.errors import InputError
from femrel.reliability.log_risk import checked_probability

# This is far below the modulus of any solid. The variance holds Γ(1 + 2 / m), which overflows as m nears 0.
_SMALLEST_MODULUS = 0.1


@dataclass(frozen=True)
class WeibullStrength:
    """The strength of a brittle part, which fails under a stress s with probability 1 - exp(-H(s)).

    H(s) = ((s - threshold) / characteristic_strength)^modulus is the risk of rupture. Stresses may be in
    any one unit, and the methods take and return them in that unit.

    Args:
        modulus: The Weibull modulus m. The larger it is, the less the strength scatters.
        characteristic_strength: The stress above the threshold at which 63.2 % of parts fail.
        threshold: The stress below which no part fails.

    Raises:
        InputError: The modulus is below 0.1, the characteristic strength is not above zero, or the threshold
            is negative.

    Example:
        At half the characteristic strength, H = 0.5^10 = 1 / 1024. A proof test at that stress removes
        every part that would have failed.

        >>> strength = WeibullStrength(modulus=10, characteristic_strength=2.0)
        >>> print(f"{strength.failure_probability(1.0):.5f}")
        0.00098
        >>> print(strength.failure_probability(1.0, proof_stress=1.0))
        0.0
    """

    modulus: float
    characteristic_strength: float
    threshold: float = 0.0

    def __post_init__(self) -> None:
        if not _SMALLEST_MODULUS <= self.modulus < math.inf:
            raise InputError(
                f"a Weibull modulus must be {_SMALLEST_MODULUS:g} or more, but {self.modulus:g} was given"
            )
        if not 0 < self.characteristic_strength < math.inf:
            raise InputError(
                "a characteristic strength must be above zero, "
                f"but {self.characteristic_strength:g} was given"
            )
        if not 0 <= self.threshold < math.inf:
            raise InputError(f"a threshold must be zero or more, but {self.threshold:g} was given")

    @property
    def mean(self) -> float:
        """The mean strength, threshold + characteristic_strength Γ(1 + 1/m)."""
        return self.threshold + self.characteristic_strength * math.gamma(1 + 1 / self.modulus)

    @property
    def variance(self) -> float:
        """The variance of the strength, characteristic_strength² (Γ(1 + 2/m) - Γ(1 + 1/m)²)."""
        # The two terms nearly cancel at a large modulus, so their ratio is taken in logarithms.
        log_ratio = math.lgamma(1 + 2 / self.modulus) - 2 * math.lgamma(1 + 1 / self.modulus)
        return (self.mean - self.threshold) ** 2 * math.expm1(log_ratio)

    def at_size(self, ratio: float) -> "WeibullStrength":
        """Return the strength of a larger or smaller part. The risk is in proportion to the stressed size.

        Args:
            ratio: The other part's stressed area or volume over this part's.

        Returns:
            The same distribution, with the characteristic strength multiplied by ratio^(-1/m).

        Raises:
            InputError: The ratio is not above zero.

        Example:
            >>> WeibullStrength(modulus=10, characteristic_strength=2.0).at_size(2**10)
            WeibullStrength(modulus=10, characteristic_strength=1.0, threshold=0.0)
        """
        if not 0 < ratio < math.inf:
            raise InputError(f"a ratio of sizes must be above zero, but {ratio:g} was given")
        scaled_strength = self.characteristic_strength * ratio ** (-1 / self.modulus)
        return WeibullStrength(self.modulus, scaled_strength, self.threshold)

    def pass_rate(self, proof_stress: ArrayLike) -> Floats:
        """Return the fraction of parts that survive a proof test, exp(-H(proof_stress)).

        Args:
            proof_stress: The stress of the proof test.

        Returns:
            The fraction, in the shape of `proof_stress`.

        Raises:
            InputError: A stress is NaN.
        """
        return np.exp(-self._risk(proof_stress))

    def failure_probability(self, stress: ArrayLike, proof_stress: ArrayLike = 0.0) -> Floats:
        """Return the probability that a part which passed the proof test fails in service.

        This is the truncated distribution 1 - exp(-(H(stress) - H(proof_stress))), which is zero up to the
        proof stress.

        Args:
            stress: The stress in service.
            proof_stress: The stress that every part has survived. The default is no proof test.

        Returns:
            The probability, in the shape to which the arguments broadcast.

        Raises:
            InputError: A stress is NaN.
        """
        service_risk = self._risk(stress)
        proof_risk = self._risk(proof_stress)
        with np.errstate(invalid="ignore"):
            # If both risks have overflowed, any stress above the proof stress is sure to break the part.
            difference = np.nan_to_num(service_risk - proof_risk, nan=np.inf)
        remaining_risk = np.where(np.greater(stress, proof_stress), difference, 0.0)
        return np.asarray(-np.expm1(-remaining_risk))[()]

    def allowable_stress(self, failure_probability: ArrayLike, proof_stress: ArrayLike = 0.0) -> Floats:
        """Return the stress s at which parts that passed the proof test fail with a given probability F.

        It solves H(s) = H(proof_stress) - ln(1 - F).

        Args:
            failure_probability: F, the probability that is accepted.
            proof_stress: The stress that every part has survived. The default is no proof test.

        Returns:
            The stress, in the shape to which the arguments broadcast.

        Raises:
            InputError: A probability is not between 0 and 1, or a stress is NaN.
        """
        return self._stress(self._risk(proof_stress) + _risk_of_probability(failure_probability))

    def proof_stress_for(self, service_stress: ArrayLike, failure_probability: ArrayLike) -> Floats:
        """Return the least proof stress s that brings the failure probability in service down to F.

        It solves H(s) = H(service_stress) + ln(1 - F).

        Args:
            service_stress: The stress in service.
            failure_probability: F, the probability that is accepted.

        Returns:
            The proof stress, or 0 where none is needed, in the shape to which the arguments broadcast.

        Raises:
            InputError: A probability is not between 0 and 1, or a stress is NaN.
        """
        risk_to_remove = self._risk(service_stress) - _risk_of_probability(failure_probability)
        return np.where(risk_to_remove > 0, self._stress(np.maximum(risk_to_remove, 0)), 0.0)[()]

    def _risk(self, stress: ArrayLike) -> Floats:
        """Return H(stress)."""
        values = np.asarray(stress, dtype=float)
        if np.isnan(values).any():
            raise InputError("a stress must be a number, but NaN was given")
        with np.errstate(over="ignore"):
            above_threshold = np.maximum(values - self.threshold, 0)
            return np.asarray((above_threshold / self.characteristic_strength) ** self.modulus)

    def _stress(self, risk: Floats) -> Floats:
        """Return the stress at which H is `risk`."""
        return self.threshold + self.characteristic_strength * risk ** (1 / self.modulus)


def fatigue_proof_factor(fatigue_ratio: float) -> float:
    """Return the factor by which a proof stress must exceed the peak stress in service to rule out fatigue.

    A part that passed is at least as strong as the proof stress, so its fatigue limit is at least
    `fatigue_ratio` times that stress. Boyce, Ballarini and Chasiotis give a ratio of about 0.6 for
    polysilicon, whose factor of 1.67 they round up to 2, and 0.2 for single-crystal silicon.

    Args:
        fatigue_ratio: The fatigue limit over the strength under a single load.

    Returns:
        The proof stress over the peak stress in service, 1 / fatigue_ratio.

    Raises:
        InputError: The ratio is not above 0 and at most 1.

    Example:
        >>> fatigue_proof_factor(0.2)
        5.0
    """
    if not 0 < fatigue_ratio <= 1:
        raise InputError(
            f"a fatigue ratio must be above 0 and at most 1, but {fatigue_ratio:g} was given",
            "give the fatigue limit over the strength under a single load",
        )
    return 1 / fatigue_ratio


def _risk_of_probability(failure_probability: ArrayLike) -> Floats:
    """Return H = -ln(1 - F)."""
    with np.errstate(divide="ignore"):
        return -np.log1p(-checked_probability(failure_probability))

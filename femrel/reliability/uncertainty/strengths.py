"""A module's risk under another strength than the one that it was solved for.

With m the Weibull modulus, σ_0 the characteristic strength and σ the peak stress above any threshold,

    ln H = m ln(σ / σ_0) + c(m)

where c is the logarithm of the effective size over the reference size. Another strength has the modulus k m,
and gives the reference size the log risk b at the stress σ_0. The solved strength is k = 1, b = 0. Then

    ln H' = k ln H + b + d(k),    with the size term d(k) = c(k m) - k c(m).

The size term depends only on the shape of the stress field. So it changes slowly from level to level and from
die to die, while ln H changes by decades.
"""

import math
from dataclasses import dataclass

import numpy as np

from femrel.arrays import Floats

# A solve also finds its risks at these multiples of the modulus. The bounds on a modulus from eight or more
# specimens lie about between them.
MODULUS_FACTORS = (0.5, 2.0)


@dataclass(frozen=True, eq=False)
class Strengths:
    """Several other strengths. Both arrays are (..., populations), and broadcast against a module's risks."""

    modulus_factor: Floats  # k
    log_risk_shift: Floats  # b

    def log_risks(self, solved: Floats, size_terms: Floats) -> Floats:
        """Return ln H' from the solved ln H, (..., populations), and its size terms, (..., populations, 2).

        An effective size goes about as a power of the modulus. So the size term is taken to be

            d(k) = slope (k - 1) + power ln k

        through its two values, at k = 1/2 and at k = 2.
        """
        at_half, at_double = size_terms[..., 0], size_terms[..., 1]
        slope = 2 * (at_half + at_double)
        power = (at_double - slope) / math.log(2)
        k = self.modulus_factor
        return np.asarray(k * solved + (self.log_risk_shift + slope * (k - 1) + power * np.log(k)))


def size_terms(log_risks: Floats, at_other_moduli: Floats) -> Floats:
    """Return d at each of MODULUS_FACTORS, (..., 2), from ln H and from ln H at those moduli, (..., 2).

    It is 0 where there is no risk.
    """
    with np.errstate(invalid="ignore"):
        terms = at_other_moduli - np.multiply.outer(log_risks, MODULUS_FACTORS)
    return np.where(np.isfinite(terms), terms, 0.0)


def size_terms_of_a_beam(log_risks: Floats, log_risks_of_reference: Floats, moduli: Floats) -> Floats:
    """Return the size terms, (..., 2), if the effective size goes as 1 / (m + 1), as a bent beam's does.

    `log_risks_of_reference` is ln H of the reference size, all of it under the peak stress.
    """
    factors = np.array(MODULUS_FACTORS)
    with np.errstate(invalid="ignore"):
        log_sizes = (log_risks - log_risks_of_reference)[..., None]
        terms = (1 - factors) * log_sizes + np.log((moduli[:, None] + 1) / (moduli[:, None] * factors + 1))
    return np.where(np.isfinite(terms), terms, 0.0)

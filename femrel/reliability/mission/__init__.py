"""The shocks of a service life.

Flaws do not grow between shocks, so a device fails if and only if the largest shock breaks it:

    F_mission = the sum over levels of P(the largest shock has this level) × F_device(level)

`largest_shock.py` gives the first factor, and `levels.py` gives the second and takes the sum.
"""

from femrel.reliability.mission.largest_shock import (
    LARGEST_VARIATE,
    SMALLEST_VARIATE,
    LargestShock,
    largest_of_listed,
    log_density,
    variate_quadrature,
)
from femrel.reliability.mission.levels import Mission, between_levels

__all__ = [
    "LARGEST_VARIATE",
    "SMALLEST_VARIATE",
    "LargestShock",
    "Mission",
    "between_levels",
    "largest_of_listed",
    "log_density",
    "variate_quadrature",
]

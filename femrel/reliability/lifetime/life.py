"""What the lives of all parts and systems have in common."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from femrel.arrays import Floats
from femrel.errors import InputError
from femrel.reliability.lifetime.mttf import mean_time_to_failure_h
from femrel.reliability.log_risk import failure_probability, survival_probability


class Life(ABC):
    """The distribution of the time to failure of a part or a system.

    A subclass gives `log_risk` and `hazard_per_h`, and gets the other methods from them.

    Example:
        A constant rate of 0.001 per hour gives R(1000 h) = exp(-1), and a mean life of 1 / 0.001.

        >>> from femrel.reliability import ConstantRate
        >>> life: Life = ConstantRate(1e-3)
        >>> life.reliability([0, 1000]).round(4)
        array([1.    , 0.3679])
        >>> round(life.mttf_h())
        1000
    """

    @abstractmethod
    def log_risk(self, hours: ArrayLike) -> Floats:
        """Return ln H(t), the logarithm of the cumulative hazard H(t) = -ln R(t).

        Args:
            hours: The times t, in hours.

        Returns:
            ln H(t) in the shape of `hours`. It is -inf where nothing can have failed.

        Raises:
            InputError: A time is negative or not finite.
        """

    @abstractmethod
    def hazard_per_h(self, hours: ArrayLike) -> Floats:
        """Return the hazard h(t) = dH/dt, the failure rate among the units that still work.

        Args:
            hours: The times t, in hours.

        Returns:
            The hazard, per hour, in the shape of `hours`. Some parts, such as a Weibull with a shape below 1,
            start with an infinite hazard. A redundant system of them may give NaN at exactly t = 0.

        Raises:
            InputError: A time is negative or not finite.
        """

    def reliability(self, hours: ArrayLike) -> Floats:
        """Return R(t), the probability that a unit still works.

        Args:
            hours: The times t, in hours.

        Returns:
            The probability, in the shape of `hours`.

        Raises:
            InputError: A time is negative or not finite.
        """
        return survival_probability(self.log_risk(hours))

    def failure_probability(self, hours: ArrayLike) -> Floats:
        """Return F(t) = 1 - R(t), at full precision however small it is.

        Args:
            hours: The times t, in hours.

        Returns:
            The probability, in the shape of `hours`.

        Raises:
            InputError: A time is negative or not finite.
        """
        return failure_probability(self.log_risk(hours))

    def mttf_h(self) -> float:
        """Return the mean time to failure, the integral of R(t) over all time.

        Returns:
            The mean in hours, to ten digits. It is infinite where the integral diverges.

        Raises:
            SolveError: The integration did not converge, or the mean depends on times above 1e304 hours.
        """
        return mean_time_to_failure_h(self.log_risk)


def check_not_negative(value: ArrayLike, name: str) -> None:
    """Raise an InputError, which calls the values `name`, unless all are finite and zero or more."""
    values = np.asarray(value, dtype=float)
    wrong = ~(np.isfinite(values) & (values >= 0))
    if wrong.any():
        raise InputError(f"{name} must be finite and not negative, but {values[wrong].flat[0]:g} was given")

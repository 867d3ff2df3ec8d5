"""The mean time to failure of any life, by adaptive quadrature.

With u = ln t, the mean is

    MTTF = ∫ R(t) dt = ∫ t R(t) du

In u the integrand is a hump, wherever the time scale lies. A coarse scan finds the hump, and its panels are
then halved until each has converged. Every round evaluates all its panels in one call of the life.
"""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from femrel.arrays import Floats
from femrel.errors import SolveError
from femrel.reliability.log_risk import log_reliability, survival_probability

LogRisk: TypeAlias = Callable[[Floats], Floats]  # from hours to ln H

# The scan covers every time that a double can hold. The integrand rises no faster than t, so a step of 4
# underrates the top of the hump by at most exp(4).
_SCAN_STEP = 4.0
_SCAN_LOG_HOURS = np.arange(-700.0, 701.0, _SCAN_STEP)
# Where the integrand is below exp(-36) = 2e-16 of its peak, it is lost in rounding.
_NEGLIGIBLE_LOG_RATIO = -36
# A panel has converged when halving it changes the mean by less than this fraction. That leaves room for a
# hundred panels within ten digits.
_PANEL_TOLERANCE = 1e-12
# After 40 halvings a panel is 4e-12 wide, which is near the spacing of doubles at the ends of the scan.
_MAX_HALVINGS = 40
# The logarithms at the end of the scan are near 700 and so are rounded to about 1e-12. A rate of decay, or a
# change in it, counts only if it is well above that.
_DECAY_ROUNDING = 1e-10

# The five-point Gauss-Lobatto rule, with nodes on -1 ... 1 and weights that sum to one. Its nodes include
# the ends, so it notices a sudden wear-out even at the very end of a panel.
_LOBATTO_NODES = np.array([-1, -math.sqrt(3 / 7), 0, math.sqrt(3 / 7), 1])
_LOBATTO_WEIGHTS = np.array([9, 49, 64, 49, 9]) / 180


def mean_time_to_failure_h(log_risk: LogRisk) -> float:
    """Return the integral of R(t) over all time, or infinity if it diverges."""
    log_integrand = _SCAN_LOG_HOURS + log_reliability(log_risk(np.exp(_SCAN_LOG_HOURS)))
    significant = np.flatnonzero(log_integrand > log_integrand.max() + _NEGLIGIBLE_LOG_RATIO)
    if not significant.size:
        return 0.0
    if significant[-1] == log_integrand.size - 1:
        # The integrand has not died away by the longest time that a double can hold.
        tail = _power_law_tail(log_integrand)
        return tail if math.isinf(tail) else tail + _integrate(log_risk, _SCAN_LOG_HOURS[significant[0] : -1])
    return _integrate(log_risk, _SCAN_LOG_HOURS[significant[0] : significant[-1] + 1])


def _power_law_tail(log_integrand: Floats) -> float:
    """Return the integral beyond the end of the scan.

    If R falls as a power of t, as a log-logistic life does, then t R falls as exp(-a u). The rest of the
    integral is its last value over a, and diverges unless a is above zero.
    """
    earlier_decay, decay = -np.diff(log_integrand[-3:]) / _SCAN_STEP
    if decay < _DECAY_ROUNDING:
        return math.inf
    if abs(decay - earlier_decay) > _DECAY_ROUNDING:
        raise SolveError(
            "the mean time to failure is too long to compute", "check the lives' shapes and scales"
        )
    return float(np.exp(log_integrand[-1]) / decay)


def _integrate(log_risk: LogRisk, starts: Floats) -> float:
    """Integrate over the panels of the scan that begin at these values of ln t."""
    width = _SCAN_STEP
    coarse = _panel_integrals(log_risk, starts, width)  # (panels,)
    total = 0.0
    for _ in range(_MAX_HALVINGS):
        width /= 2
        half_starts = np.stack([starts, starts + width])  # (2, panels)
        fine = _panel_integrals(log_risk, half_starts, width)
        unconverged = np.abs(fine.sum(axis=0) - coarse) > _PANEL_TOLERANCE * (total + fine.sum())
        total += float(fine[:, ~unconverged].sum())
        if not unconverged.any():
            return total
        starts = half_starts[:, unconverged].ravel()
        coarse = fine[:, unconverged].ravel()
    raise SolveError("the mean time to failure did not converge", "check the lives' shapes and scales")


def _panel_integrals(log_risk: LogRisk, starts: Floats, width: float) -> Floats:
    """Return the integral of t R(t) over each panel of ln t, in the shape of `starts`."""
    hours = np.exp(starts[..., None] + width * (_LOBATTO_NODES + 1) / 2)  # (..., nodes)
    integrand = hours * survival_probability(log_risk(hours))
    return np.asarray(width * integrand @ _LOBATTO_WEIGHTS)

"""A mission as weighted shock levels, and a module's risk at levels between those that were solved."""

import math
from dataclasses import dataclass

import numpy as np

from femrel.arrays import Floats
from femrel.reliability.dies import Dies
from femrel.reliability.log_risk import mixture_log_risk
from femrel.reliability.module_risks import ModuleRisks
from femrel.reliability.repair import Redundancy
from femrel.reliability.smooth_risks import SmoothRisks

# A level that cannot be solved counts as a sure failure. Its log risk is finite, so that it can still be
# interpolated over the process scatter.
_SURE_FAILURE_LOG_RISK = 50.0


@dataclass(frozen=True, eq=False)
class Mission:
    """Shock levels, each with the probability that it is the mission's largest.

    Listed levels are all solved. The levels of a distribution are quadrature points, whose risks are
    interpolated between the solved levels.
    """

    solved_levels_g: Floats  # (solved levels,), rising
    levels_g: Floats  # (levels,)
    log_weights: Floats  # (levels,)
    moduli: Floats | None = None  # (populations,), for interpolating; None if every level is solved
    unsolved_above_g: float = math.inf
    onsets_g: Floats | None = None  # (sides,), from which each is touched; for interpolating stiction

    def at_levels(self, solved: ModuleRisks) -> ModuleRisks:
        """Return the risks at `levels_g`, from those at `solved_levels_g`."""
        if self.moduli is None:
            return solved
        risks = between_levels(self.solved_levels_g, solved, self.moduli, self.levels_g, self.onsets_g)
        service = risks.service.copy()
        service[self.levels_g > self.unsolved_above_g, : self.moduli.size] = _SURE_FAILURE_LOG_RISK
        return ModuleRisks(service, risks.proof, risks.missed)

    def log_risk(self, dies: Dies, device: Redundancy, proved: bool = False) -> float:
        """Return the device's log risk over the mission. `dies` holds the risks at `levels_g`."""
        return float(mixture_log_risk(dies.log_risk(device, proved), self.log_weights))


def between_levels(
    solved_levels_g: Floats, risks: ModuleRisks, moduli: Floats, levels_g: Floats, onsets_g: Floats | None
) -> ModuleRisks:
    """Interpolate a module's risks from the solved levels, which are in rising order, to `levels_g`."""
    fracture, stiction = risks.split(moduli.size)
    fracture = _fracture_between(solved_levels_g, fracture, moduli, levels_g)
    if onsets_g is None:
        return fracture
    return fracture.joined(_stiction_between(solved_levels_g, stiction, onsets_g, levels_g))


def _stiction_between(
    solved_levels_g: Floats, risks: ModuleRisks, onsets_g: Floats, levels_g: Floats
) -> ModuleRisks:
    """A side has no risk below its onset. From there on, its risk follows the solves that touched it."""
    service = np.full((levels_g.size, onsets_g.size), -np.inf)
    for side, onset_g in enumerate(onsets_g):
        touches = np.isfinite(risks.service[:, side])
        if touches.any():
            reaches = levels_g >= onset_g
            service[reaches, side] = np.interp(
                np.log(levels_g[reaches]), np.log(solved_levels_g[touches]), risks.service[touches, side]
            )
    return ModuleRisks(service, risks.proof, np.zeros_like(service))


def _fracture_between(
    solved_levels_g: Floats, risks: ModuleRisks, moduli: Floats, levels_g: Floats
) -> ModuleRisks:
    """Interpolate the risk of each population of flaws.

    ln H is nearly a straight line in ln(level), so a cubic through the four nearest solves follows it
    closely. Beyond the ends the stress is taken to be in proportion to the level, so H goes as level^m.
    """
    log_solved = np.log(solved_levels_g)
    log_levels = np.log(levels_g)
    log_inside = np.clip(log_levels, log_solved[0], log_solved[-1])
    cubic = _lagrange_weights(log_solved, log_inside, count=4)  # (levels, solved levels)
    linear = _lagrange_weights(log_solved, log_inside, count=2)

    # Below a threshold stress H is zero. A cubic that uses such a solve must interpolate H^(1/m), but all
    # the others do better with ln H.
    is_zero = np.isneginf(risks.service)  # (solved levels, populations)
    uses_a_zero = np.tensordot(cubic != 0, is_zero, 1)  # (levels, populations)
    from_roots = SmoothRisks.of(risks.service, moduli).combined(cubic).log_risks()
    from_logs = np.tensordot(cubic, np.where(is_zero, 0.0, risks.service), 1)
    inside = np.where(uses_a_zero, from_roots, from_logs)
    service = inside + (log_levels - log_inside)[:, None] * moduli

    # A straight line cannot overshoot, so this fraction stays between 0 and 1.
    missed = np.tensordot(linear, risks.missed, 1)
    return ModuleRisks(service, risks.proof, missed)


def _lagrange_weights(known: Floats, wanted: Floats, count: int) -> Floats:
    """Return the weights, (wanted, known), of the polynomial through the `count` nearest known points.

    Among those points, the weight of x_i at x is the product over j ≠ i of (x - x_j) / (x_i - x_j).
    """
    count = min(count, known.size)
    first = np.clip(np.searchsorted(known, wanted) - count // 2, 0, known.size - count)  # (wanted,)
    weights = np.zeros((wanted.size, known.size))
    for i in range(count):
        weight = np.ones(wanted.size)
        for j in range(count):
            if j != i:
                weight *= (wanted - known[first + j]) / (known[first + i] - known[first + j])
        weights[np.arange(wanted.size), first + i] = weight
    return weights

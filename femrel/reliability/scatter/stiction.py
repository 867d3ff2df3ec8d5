"""A module's risk of stiction at any process point, from the solves on a stencil.

The risk is a smooth function of the opening force, but only on a module that touches. No polynomial follows
that step. So the score of the margin is fitted as if every module touched, and the step is applied after:

- Over a distribution of shocks, it moves with each module's own level of first contact.
- At a fixed level that only some of the stencil's modules reach, the cubature could not resolve it. Every
  module then counts as touching, which is the safe side. The lower-order estimate counts none, so that the
  error spans both.
"""

from typing import NamedTuple

import numpy as np

from femrel.arrays import Floats
from femrel.reliability.module_risks import ModuleRisks
from femrel.reliability.scatter.stencil import Stencil
from femrel.reliability.stiction import log_stiction_risk, score_of_risk


class MovingOnsets(NamedTuple):
    """How the levels at which the sides are first touched move with the scatter. All move by one factor."""

    overshoot: Floats  # (levels, sides): ln(level / onset) on the nominal die
    shifts: Floats  # (stencil points,): ln of that factor


class StictionSurrogate:
    """The sides' scores as polynomials. `solved` holds the sides alone, with the stencil's points first."""

    def __init__(
        self, stencil: Stencil, solved: ModuleRisks, onsets: MovingOnsets | None, lower_order: bool
    ) -> None:
        # Most sides are never touched, and are left out to save time.
        sides = np.isfinite(solved.service).any(axis=(0, 1)) | np.isfinite(solved.proof).any(axis=(0, 1))
        service, proof = solved.service[..., sides], solved.proof[..., sides]
        to_coefficients = stencil.solver(lower_order)
        self._service = np.tensordot(to_coefficients, _scores(stencil, service), 1)  # (terms, levels, sides)
        self._proof = np.tensordot(to_coefficients, _scores(stencil, proof), 1)  # (terms, 1, sides)
        self._shift = None if onsets is None else to_coefficients @ onsets.shifts
        self._overshoot = None if onsets is None else onsets.overshoot[:, sides]

        some_touch, all_touch = np.isfinite(service).any(axis=0), np.isfinite(service).all(axis=0)
        self._in_service = all_touch if lower_order and onsets is None else some_touch  # (levels, sides)

        # A proof that only some modules touch takes its toll of all, and clears none. In the lower-order
        # estimate it clears all, or takes no toll where there is no level and so only the yield is asked for.
        some_proved, all_proved = np.isfinite(proof).any(axis=0), np.isfinite(proof).all(axis=0)
        self._in_proof = all_proved if lower_order and not service.size else some_proved  # (1, sides)
        self._missed = 0.0 if lower_order else (some_proved & ~all_proved).astype(float)

    def risks(self, terms: Floats, moves_onsets: bool) -> ModuleRisks:
        """Return the risks of the sides, from the stencil's terms at some points, (points, terms)."""
        touches = self._in_service
        if moves_onsets and self._overshoot is not None and self._shift is not None:
            shifts = terms @ self._shift
            touches = (self._overshoot >= shifts[:, None, None]) & self._in_service.any(axis=0)
        service = np.where(touches, log_stiction_risk(np.tensordot(terms, self._service, 1)), -np.inf)
        proof = np.where(self._in_proof, log_stiction_risk(np.tensordot(terms, self._proof, 1)), -np.inf)
        return ModuleRisks(service, proof, np.broadcast_to(self._missed, service.shape))


def _scores(stencil: Stencil, log_risks: Floats) -> Floats:
    """Return the scores, (points, levels, sides), with an estimate wherever a module did not touch."""
    scores = np.zeros_like(log_risks)
    for side in range(log_risks.shape[-1]):
        touches = np.isfinite(log_risks[..., side])  # (points, levels)
        known = touches.any(axis=1)
        if not known.any():
            continue
        # A module that touches at some level would have opened with about that force at the others.
        own = log_risks[known, :, side]
        at_first_touch = np.take_along_axis(own, touches[known].argmax(axis=1)[:, None], axis=1)
        known_scores = score_of_risk(np.where(touches[known], own, at_first_touch))

        # For the rest, a plane through the others has to do.
        centre, mean = stencil.points[known].mean(axis=0), known_scores.mean(axis=0)
        slopes = np.linalg.pinv(stencil.points[known] - centre) @ (known_scores - mean)
        scores[..., side] = mean + (stencil.points - centre) @ slopes
        scores[known, :, side] = known_scores
    return scores

"""Equilibrium of the full model under a steady load, against rigid and springy obstacles.

Each iteration of Newton's method solves the contact problem of its tangent exactly. With the residual r, the
correction is K⁻¹ (r − Gᵀ λ), and the forces λ follow from the flexibility G K⁻¹ Gᵀ of the points that touch.
The geometric stiffness takes predicted stresses, for the reason that `femrel.fem.statics.newton` gives.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from femrel.arrays import Floats
from femrel.errors import BucklingError, SolveError
from femrel.fem.contact.complementarity import contact_forces
from femrel.fem.contact.gaps import ContactPoints
from femrel.fem.linalg.cholesky import Factor, NotPositiveError
from femrel.fem.statics.load_case import LoadCase
from femrel.fem.statics.newton import DivergedError
from femrel.fem.structure import Linearization
from femrel.progress import attempts

# Of the last correction beside the deflection, in the norm of strain energy.
_TOLERANCE = 5e-4
_MAX_ITERATIONS = 25
# A tangent is kept for as long as each correction is this much smaller than the one before. Its flexibility
# costs a solve for each point that touches.
_GOOD_CONTRACTION = 0.25
# A load step that fails is halved, down to this share of the way that was left.
_SMALLEST_STEP = 1e-3
_MAX_STEPS = 60


@dataclass(frozen=True, eq=False)
class Pressed:
    """One equilibrium."""

    level: float
    state: Floats
    stresses: Sequence[Floats]  # as the last correction predicts them
    forces: Floats  # (contact points,)


class _Tangent:
    """A factored stiffness, with the flexibility of those contact points that have overlapped so far."""

    def __init__(self, factor: Factor, points: ContactPoints, compliances: Floats) -> None:
        self._factor = factor
        self._points = points
        self._compliances = compliances
        self._known = np.empty(0, int)
        self._columns = np.empty((len(points), 0))

    def correction(self, residual: Floats, clearances: Floats, forces: Floats) -> tuple[Floats, Floats]:
        """Return the correction and the new contact forces, given those of the last iteration."""
        points = self._points
        overlaps = points.approach(self._factor.solve(residual))[:, 0] - clearances
        was_touching = forces > 0
        suspects = was_touching if was_touching.any() else overlaps > 0
        while True:
            new = np.setdiff1d(np.flatnonzero(suspects), self._known)
            self._known = known = np.r_[self._known, new]
            self._columns = np.hstack([self._columns, points.flexibility(self._factor, new)])

            flexibility = self._columns[known] + np.diag(self._compliances[known])
            forces = np.zeros(len(points))
            forces[known] = contact_forces(flexibility, overlaps[known], (was_touching | suspects)[known])
            was_touching = forces > 0
            suspects = overlaps > self._columns @ forces[known]
            suspects[known] = False
            if not suspects.any():
                return self._factor.solve(residual + points.nodal_forces(forces[:, None])), forces


class SteadyContact:
    """The equilibria of one load case. Each level starts from the one before, so they should rise."""

    def __init__(self, case: LoadCase, points: ContactPoints, linear: bool) -> None:
        self._case = case
        self._points = points
        self._linear = linear
        # Even a rigid obstacle dents the film, by about the force over E t. That also settles how a force
        # is shared among points that lie closer together than the nodes.
        film = case.structure.plate.film
        self._compliances = points.compliances + 1 / (film.modulus * film.thickness)
        self._unloaded = Pressed(0.0, case.origin, case.linearization.stresses, np.zeros(len(points)))
        self._unloaded_tangent = _Tangent(case.factor, points, self._compliances)
        self._last = self._unloaded
        # A pressed structure changes little from level to level, so its last tangent often serves the next.
        self._last_tangent: tuple[_Tangent, Linearization] = self._unloaded_tangent, case.linearization

    def at(self, level: float) -> Pressed:
        """Return the equilibrium at a level.

        Raises:
            BucklingError: The structure buckles at or below it.
            SolveError: The contact did not converge.
        """
        if level < self._last.level:
            self._last = self._unloaded
        share = 1.0
        for _ in attempts(_MAX_STEPS, "contact step"):
            target = level if share == 1 else self._last.level + share * (level - self._last.level)
            try:
                self._last = self._solve(self._last, target)
            except (DivergedError, NotPositiveError) as failure:
                share /= 2
                if share >= _SMALLEST_STEP:
                    continue
                if isinstance(failure, NotPositiveError):
                    cause = f"it buckles against its obstacles at about {target:,.0f} g"
                    raise BucklingError(cause, "keep the levels below that") from None
                break
            if target == level:
                return self._last
            share = min(2 * share, 1.0)
        raise SolveError(f"its contact did not converge above {self._last.level:,.0f} g")

    def _solve(self, start: Pressed, level: float) -> Pressed:
        case = self._case
        structure = case.structure
        if self._linear:
            motion, forces = self._unloaded_tangent.correction(
                level * case.load, self._points.gaps, start.forces
            )
            return replace(start, level=level, state=case.origin + motion, forces=forces)

        pressed = start
        tangent: _Tangent | None
        tangent, tangent_state = (
            self._last_tangent if start.level else (self._unloaded_tangent, case.linearization)
        )
        last_error = np.inf
        for _ in range(_MAX_ITERATIONS):
            current = Linearization(structure, pressed.state)
            if tangent is None:
                factor = case.support.factor(current, pressed.stresses)
                tangent, tangent_state = _Tangent(factor, self._points, self._compliances), current
            residual = level * case.load - current.forces(current.stresses)
            clearances = self._points.gaps - self._points.approach(pressed.state - case.origin)[:, 0]
            correction, forces = tangent.correction(residual, clearances, pressed.forces)

            changes = tangent_state.strain_changes(correction)
            strains = [strain + change for strain, change in zip(current.strains, changes, strict=True)]
            pressed = Pressed(level, pressed.state + correction, structure.stresses(strains), forces)
            of_load = [now - then for now, then in zip(strains, case.linearization.strains, strict=True)]
            error = np.sqrt(self._energy(changes) / self._energy(of_load))
            if error <= _TOLERANCE and tangent is not self._unloaded_tangent:
                self._last_tangent = tangent, tangent_state
                return pressed
            if not np.isfinite(error):
                break
            # The tangent without load knows nothing of stretching, and moves no unknown that stretches.
            if tangent is self._unloaded_tangent or error > _GOOD_CONTRACTION * min(last_error, 0.1):
                tangent = None
            last_error = error
        raise DivergedError

    def _energy(self, strains: Sequence[Floats]) -> float:
        return float(sum(map(np.vdot, self._case.structure.stresses(strains), strains)))

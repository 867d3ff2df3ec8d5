"""The stiffness with which each contact point resists, as the modes see it.

The modes alone cannot be stopped dead by an obstacle. The film between them and the obstacle yields a little,
by all that lies above the cut-off, and that *residual flexibility* is the contact's spring. See MacNeal, "A
hybrid method of component mode synthesis". A rigid stopper therefore needs no made-up stiffness.

Where a whole face lands on the substrate or the cap, that flexibility vanishes. The film then lies on springs
that make it bounce somewhat faster than the highest mode. It sinks in by its speed over that frequency.
"""

import numpy as np

from femrel.arrays import Floats, Ints
from femrel.fem.contact.gaps import ContactPoints
from femrel.fem.impact.modes import Modes

# The frequency at which a face bounces, over the cut-off. A higher one only shortens the time step.
_FACE_BOUNCE = 2.0
# A sidewall has a residual flexibility of its own. This only bounds what comes of it.
_SIDEWALL_BOUNCE = 4.0
_POINTS_AT_ONCE = 512


class ContactSprings:
    """One spring for each contact point. A sidewall's costs a solve, so it is found only when it is needed.

    Attributes:
        approach: (points, modes): how far each point moves towards its obstacle.
        stiffnesses: (points,), and zero for a point that has not been prepared.
    """

    def __init__(self, modes: Modes, points: ContactPoints) -> None:
        self.points = points
        self.gaps = points.gaps
        self.approach = modes.seen_by(points.matrix)
        self.approach[:, modes.struck :] = 0
        self.stiffnesses = np.zeros(len(points))
        self._modes = modes

        # A point cannot close its gap until the root of twice the strain energy is this large.
        softness = np.linalg.norm(self.approach / modes.frequencies, axis=1)
        self.least_norms = self.gaps / np.maximum(softness, 1e-100)

    def prepare(self, wanted: Ints) -> None:
        """Find the stiffness of these points."""
        new = wanted[self.stiffnesses[wanted] == 0]
        for face in np.unique(self.points.faces[new]):
            members = np.flatnonzero(self.points.faces == face)
            if len(members) > 1 and not self._modes.case.in_plane:
                self.stiffnesses[members] = self._bouncing_at(_FACE_BOUNCE, members, members)
                continue
            own = new[self.points.faces[new] == face]
            compliances = self._residual_flexibility(own, members) + self.points.compliances[own]
            if len(members) > 1:
                compliances = np.maximum(compliances, 1 / self._bouncing_at(_SIDEWALL_BOUNCE, own, members))
            self.stiffnesses[own] = 1 / compliances

    def forces(self, coordinates: Floats) -> Floats:
        """Return the contact forces (points, states) of states that the motion has passed through."""
        overlaps = self.approach @ coordinates.T - self.gaps[:, None]
        return np.asarray(self.stiffnesses[:, None] * np.maximum(overlaps, 0))

    def highest_frequency(self, touching: Ints) -> float:
        """Return that of the modes in rad/s, with all of these springs closed."""
        rows = self.approach[touching]
        stiffness = np.diag(self._modes.frequencies**2) + (rows.T * self.stiffnesses[touching]) @ rows
        return float(np.sqrt(np.linalg.eigvalsh(stiffness)[-1]))

    def _residual_flexibility(self, own: Ints, members: Ints) -> Floats:
        """A point yields to its own force, and to those of its neighbours, which strike with it."""
        modes = self._modes
        in_modes = self.approach[members] / modes.frequencies**2 @ self.approach[own].T
        residual = self.points.flexibility(modes.case.factor, own)[members] - in_modes
        # A coarse mesh has no modes far above the cut-off, and so too little of it. A bar or a plate has at
        # least twice the flexibility that its modes in the top octave would have at the cut-off.
        top_octave = self.approach[:, modes.frequencies > modes.cutoff / 2]
        expected = 2 / modes.cutoff**2 * top_octave[members] @ top_octave[own].T
        itself = np.searchsorted(members, own), np.arange(len(own))
        estimates = [estimate for one in (residual, expected) for estimate in (one[itself], one.sum(axis=0))]
        # The film also dents, by the order of the force over E t.
        film = modes.case.structure.plate.film
        return np.asarray(np.max(estimates, axis=0).clip(0.1 / (film.modulus * film.thickness)))

    def _bouncing_at(self, ratio: float, own: Ints, members: Ints) -> Floats:
        """Return stiffnesses with which a face bounces at no more than this many times the cut-off.

        By Gershgorin's theorem, the sums over the rows of the inverse mass bound that frequency.
        """
        batches = np.array_split(own, -(-len(own) // _POINTS_AT_ONCE))
        of_face = self.approach[members].T
        sums = np.concatenate([np.abs(self.approach[some] @ of_face).sum(axis=1) for some in batches])
        # A point beside an anchor hardly moves, and would get a spring without bound.
        return np.asarray((ratio * self._modes.cutoff) ** 2 / np.maximum(sums, 1e-3 * sums.max() + 1e-300))

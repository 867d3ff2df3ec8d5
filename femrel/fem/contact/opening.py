"""The elastic force that pulls contacts open, once the shock is over.

Let adhesion pull at each contact of a set with the force F. The set stays shut if that closes all its gaps.
The opening force is the least F for which any set does: the structure sticks if its pull-off force is larger.
"""

from dataclasses import replace

import numpy as np

from femrel.arrays import Floats, Ints
from femrel.errors import SolveError
from femrel.fem.contact.gaps import ContactPoints
from femrel.fem.impact.stretching import Stretching
from femrel.fem.statics.load_case import LoadCase
from femrel.fem.statics.load_path import LoadPath

# Of the closure. Stretching that adds less than this share to the force is left out, too.
_TOLERANCE = 2e-3
_MAX_ITERATIONS = 20


def opening_force(
    case: LoadCase, points: ContactPoints, contacts: Ints, stretching: Stretching | None
) -> float:
    """Return the opening force in µN.

    Args:
        points: Those that touched.
        contacts: The contact that each belongs to. A contact peels off, and holds last at its softest point.
        stretching: None for small deflections.

    Raises:
        SolveError: The large deflection of the stuck structure did not converge.
    """
    everything = np.arange(len(points))
    # The closure of each point for a unit force at each other. A springy stopper is pulled out to meet it.
    closures = (points.flexibility(case.factor, everything) + np.diag(points.compliances)) / points.gaps[
        :, None
    ]
    softest_first = np.argsort(-np.diag(closures), kind="stable")
    softest = softest_first[np.unique(contacts[softest_first], return_index=True)[1]]
    shut, force = _easiest_to_hold(closures, softest)
    return _with_stretching(case, points, shut, force, stretching) if stretching else force


def _easiest_to_hold(closures: Floats, candidates: Ints) -> tuple[Ints, float]:
    """Let the contacts go one by one, the least closed first. Return the set that needs the least force."""
    best = candidates[[closures[candidates, candidates].argmax()]]
    best_closure = closures[best[0], best[0]]
    while len(candidates) > 1:
        totals = closures[np.ix_(candidates, candidates)].sum(axis=1)
        if totals.min() > best_closure:
            best, best_closure = candidates, totals.min()
        candidates = np.delete(candidates, totals.argmin())
    return best, float(1 / best_closure)


def _with_stretching(
    case: LoadCase, points: ContactPoints, shut: Ints, linear_force: float, stretching: Stretching
) -> float:
    """Return the force at which the large deflection closes every gap of the set."""
    pulls = np.isin(np.arange(len(points)), shut)[:, None] * 1.0
    pulled = replace(case, load=-points.nodal_forces(pulls))
    deflection = linear_force * pulled.deflection
    stiffening = (
        2 * (stretching.self_stress(deflection) ** 2).sum() / np.vdot(linear_force * pulled.load, deflection)
    )
    if stiffening < _TOLERANCE:
        return linear_force

    path = LoadPath(pulled)
    force = linear_force
    try:
        for _ in range(_MAX_ITERATIONS):
            point = path.reach(force)
            closures = (
                points.approach(point.state - case.origin)[:, 0] + force * points.compliances
            ) / points.gaps
            last = shut[closures[shut].argmin()]
            if abs(closures[last] - 1) < _TOLERANCE:
                return force
            # Newton's method on logarithmic axes, since the closure goes nearly as a power of the force.
            slope = (points.approach(point.slope)[last, 0] + points.compliances[last]) / points.gaps[last]
            force *= float(closures[last] ** (-closures[last] / (force * slope)))
    except SolveError:
        pass
    raise SolveError("the force that opens its contacts did not converge")

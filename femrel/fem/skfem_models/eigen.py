"""Two eigenproblems: the natural frequencies of the plate or the solid, and the plate's linear buckling."""

from typing import Protocol

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh
from skfem import condense

from femrel.arrays import Floats, Ints
from femrel.errors import SolveError
from femrel.fem.lowest_modes import Family
from femrel.fem.skfem_models.plate import Plate, Stiffness

_EXCITED_SHARE = 0.05  # of the mass, which a mode must move to count as excited
_SAME_FREQUENCY = 1e-3  # modes this close, such as those of like fingers, move their mass together
_MODE_COUNTS = (1, 4, 12, 48, 150)  # the first mode mostly is the excited one, so few are sought at first
_SPARE_VECTORS = 5  # beyond two for each mode. ARPACK's own least number, 20, wastes solves on one mode
_TOLERANCE = 1e-6  # of an eigenvalue; far below the error of the mesh


class Body(Protocol):
    """The inertia of a plate or a solid."""

    @property
    def mass_matrix(self) -> csr_array: ...

    def mass_of(self) -> float: ...

    def body_force(self, acceleration: Floats) -> Floats: ...


class Factored(Protocol):
    """Its stiffness in one family of motions."""

    free: Ints

    def solve_free(self, forces: Floats) -> Floats: ...


def excited_frequency(body: Body, stiffness: Factored, axis: int) -> float:
    """Return the frequency in Hz of the lowest mode that moves 5 % of the mass along an axis.

    The modes solve K φ = ω² M φ, with φ · M φ = 1. If f is the force of a unit acceleration along the axis,
    a mode moves the mass (φ · f)².
    """
    force = body.body_force(np.eye(3)[axis]).ravel()[stiffness.free]
    for count in _MODE_COUNTS:
        squares, modes = lowest_modes(body, stiffness, force, count)
        frequencies = np.sqrt(squares) / (2 * np.pi)
        own_shares = (force @ modes) ** 2 / body.mass_of()
        is_same = np.abs(frequencies[:, None] / frequencies - 1) < _SAME_FREQUENCY
        shares = is_same @ own_shares
        if shares.max() >= _EXCITED_SHARE:
            return float(frequencies[shares >= _EXCITED_SHARE].min())
    # The mass is spread over very many modes, so the one that moves most of it stands for them.
    return float(frequencies[shares.argmax()])


def lowest_modes(body: Body, stiffness: Factored, force: Floats, count: int) -> tuple[Floats, Floats]:
    """Return ω², (modes,), and the modes, (free unknowns, modes).

    The search starts from the deflection under a force on the free unknowns.
    """
    mass = condense(body.mass_matrix, I=stiffness.free, expand=False)

    def deflection(free_force: Floats) -> Floats:
        return stiffness.solve_free(free_force.reshape(-1, 1)).ravel()

    inverse = LinearOperator(mass.shape, deflection, dtype=float)
    try:
        # Given K⁻¹, ARPACK takes only the shape from its first argument.
        start = deflection(force)
        vectors = 2 * count + _SPARE_VECTORS
        return eigsh(inverse, count, mass, sigma=0.0, OPinv=inverse, v0=start, ncv=vectors, tol=_TOLERANCE)
    except ArpackError:
        raise SolveError("the natural frequency did not converge") from None


def mode_family(body: Body, stiffness: Factored) -> Family:
    """Return the motions of one subspace, as the search for the lowest modes of all takes them."""
    mass = condense(body.mass_matrix, I=stiffness.free, expand=False)
    return Family(len(stiffness.free), mass.dot, stiffness.solve_free)


def buckling_share(plate: Plate, tangent: csr_array, added_resultants: Floats) -> float | None:
    """Return the share of these resultants that buckles the flat plate, or None if all of them do not.

    That is the least positive λ of (K + λ G) φ = 0, where K is the tangent and G the geometric stiffness.
    """
    geometric = plate.geometric_stiffness(added_resultants)
    share = 1.0
    for subspace in plate.subspaces(is_flat=True):
        if not plate.is_stable(tangent + share * geometric, [subspace]):
            stiffness = Stiffness(tangent, plate.free_unknowns(subspace))
            share = min(share, _buckling_factor(stiffness, geometric))
    return share if share < 1 else None


def _buckling_factor(stiffness: Stiffness, geometric: csr_array) -> float:
    """Return the least positive λ, from the largest eigenvalue of −G φ = K φ / λ."""
    softening = -condense(geometric, I=stiffness.free, expand=False)
    start = stiffness.factor.solve(np.random.default_rng(0).normal(size=len(stiffness.free)))
    try:
        (largest,), _ = eigsh(
            softening, 1, stiffness.matrix, Minv=_inverse(stiffness), which="LA", v0=start, tol=_TOLERANCE
        )
    except ArpackError:
        raise SolveError("the buckling load did not converge") from None
    return float(1 / largest)


def _inverse(stiffness: Stiffness) -> LinearOperator:
    return LinearOperator(stiffness.matrix.shape, stiffness.factor.solve, dtype=float)

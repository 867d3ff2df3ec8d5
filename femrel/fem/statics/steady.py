"""Equilibrium at many levels, by a greedy reduced basis.

The load path to the highest level passes through a few equilibria of the full model. Their states and slopes
span a reduced model, in which all levels are solved at once. The level with the largest residual is then
checked in the full model. If it misses, it joins the path, and the reduced model is built again.
"""

import numpy as np

from femrel.arrays import Floats
from femrel.fem.linalg.cholesky import NotPositiveError
from femrel.fem.reduced.basis import reduced_basis
from femrel.fem.reduced.models import ReducedModel
from femrel.fem.statics.load_path import LoadPath
from femrel.fem.statics.newton import LOOSE_TOLERANCE, DivergedError, newton
from femrel.fem.support import Support

# Up to this many levels are quicker to solve in full.
_MOST_LEVELS_IN_FULL = 2
# The load steps may then be longer than usual, since no basis needs the states between.
_DIRECT_STEP_RATIO = 12.0

# Of the worst level's error in the energy norm. Its peak stress mostly errs by far less.
_TOLERANCE = 8e-4
# The basis is cut off well inside that, so that cutting it off is never the reason for a miss.
_BASIS_TOLERANCE = _TOLERANCE / 8
# Each point adds up to four shapes, and the reduced model's cost goes as the fourth power of their number.
_MAX_PATH_POINTS = 16

# Iterations of the reduced model cost little, so it is converged far beyond its own accuracy.
_REDUCED_TOLERANCE = 1e-6
_MAX_REDUCED_ITERATIONS = 40

# More levels at once cost fewer Python calls, and fewer need smaller temporary arrays.
_RESIDUALS_AT_ONCE = 16


def steady_states(path: LoadPath, levels: Floats) -> Floats:
    """Return the equilibrium at each of these positive, rising levels: (vectors, 3, levels)."""
    if len(levels) > _MOST_LEVELS_IN_FULL:
        states = _reduced_states(path, levels)
        if states is not None:
            return states
    return np.concatenate([path.reach(level, ratio=_DIRECT_STEP_RATIO).state for level in levels], axis=2)


def residual_sizes(support: Support, residuals: Floats) -> Floats:
    """Return r·diag(K)⁻¹ r for each residual r. It needs no solve, and is fit only for ranking them."""
    flexibility = 1 / support.structure.diagonal[support.free][:, 0]
    return np.asarray(flexibility @ residuals[support.free] ** 2)


def _reduced_states(path: LoadPath, levels: Floats) -> Floats | None:
    """Return None if no small basis is accurate enough."""
    case = path.case
    if path.points[-1].level < levels[-1]:
        path.reach(levels[-1], LOOSE_TOLERANCE)
    for _ in range(_MAX_PATH_POINTS - len(path.points)):
        model = ReducedModel(case, reduced_basis(case.structure, path.unit_shapes(), _BASIS_TOLERANCE))
        coordinates, errors = _solve_reduced(model, levels, _first_guess(path, model, levels))
        if errors.max() > _REDUCED_TOLERANCE:
            path.reach(levels[errors.argmax()])
            continue

        # The residual picks the worst level. The first Newton correction of the full model is its error.
        states = model.states(coordinates)
        works = levels * (coordinates @ model.load)
        worst = int(np.argmax(_full_residual_sizes(path, levels, states) / works))
        force = levels[worst] * case.load
        try:
            check = newton(case.support, force, states[:, :, [worst]], works[worst], None, LOOSE_TOLERANCE)
        except (NotPositiveError, DivergedError):
            path.reach(levels[worst])
            continue
        if check.errors[0] <= _TOLERANCE:
            return states
        path.add(levels[worst], check)
    return None


def _full_residual_sizes(path: LoadPath, levels: Floats, states: Floats) -> Floats:
    case = path.case
    sizes = []
    for start in range(0, len(levels), _RESIDUALS_AT_ONCE):
        some = slice(start, start + _RESIDUALS_AT_ONCE)
        residuals = case.load * levels[some] - case.structure.internal_forces(states[..., some])
        sizes.append(residual_sizes(case.support, residuals))
    return np.concatenate(sizes)


def _first_guess(path: LoadPath, model: ReducedModel, levels: Floats) -> Floats:
    """Return the coordinates on the cubic Hermite spline through the path's points: (levels, shapes)."""
    # Express each point's deflection and slope in the basis. Unit columns keep that fit well conditioned.
    shapes = [shape for point in path.points for shape in (point.state - path.case.origin, point.slope)]
    norms = np.linalg.norm(model.basis, axis=0)
    fitted = np.linalg.lstsq(model.basis / norms, np.reshape(shapes, (len(shapes), -1)).T)[0].T
    values = fitted[::2] / norms
    slopes = fitted[1::2] / norms

    known = np.array([point.level for point in path.points])
    above = np.searchsorted(known, levels)
    below = above - 1
    span = (known[above] - known[below])[:, None]
    s = (levels - known[below])[:, None] / span
    from_values = values[below] + (values[above] - values[below]) * s * s * (3 - 2 * s)
    from_slopes = span * s * (1 - s) * (slopes[below] * (1 - s) - slopes[above] * s)
    return np.asarray(from_values + from_slopes)


def _solve_reduced(model: ReducedModel, levels: Floats, coordinates: Floats) -> tuple[Floats, Floats]:
    """Run Newton's method at all levels at once. Return the coordinates and each last correction's size."""
    errors = np.full(len(levels), np.inf)
    active = np.arange(len(levels))
    for _ in range(_MAX_REDUCED_ITERATIONS):
        forces, tangents = model.energy.forces_and_tangents(coordinates[active])
        residuals = levels[active, None] * model.load - forces
        corrections = np.linalg.solve(tangents, residuals[:, :, None])[:, :, 0]
        coordinates[active] += corrections
        works = levels[active] * (coordinates[active] @ model.load)
        errors[active] = np.sqrt(np.abs((corrections * residuals).sum(axis=1) / works))
        active = np.flatnonzero(errors > _REDUCED_TOLERANCE)
        if not len(active):
            break
    return coordinates, np.nan_to_num(errors, nan=np.inf)

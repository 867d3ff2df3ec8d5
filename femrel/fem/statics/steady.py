"""Equilibrium at many levels: a few are solved in full, and the rest in the space that those span."""

import numpy as np

from femrel.arrays import Floats
from femrel.fem.linalg.cholesky import NotPositiveError
from femrel.fem.reduced import Reduced, compress
from femrel.fem.statics.load_path import Path
from femrel.fem.statics.newton import LOOSE, DivergedError, newton

_FEW = 2  # levels, which are quicker to solve in full
_TOLERANCE = 8e-4  # of the worst level's error in the energy norm; its stress mostly errs by far less
_MAX_POINTS = 16
_BATCH = 16


def steady_states(path: Path, levels: Floats) -> Floats:
    """(vectors, 3, levels), for positive rising levels."""
    states = _reduced_states(path, levels) if len(levels) > _FEW else None
    if states is None:
        states = np.concatenate([path.reach(level, ratio=12.0).state for level in levels], axis=2)
    return states


def _reduced_states(path: Path, levels: Floats) -> Floats | None:
    """None if it takes too many shapes."""
    case = path.case
    if path.points[-1].level < levels[-1]:
        path.reach(levels[-1], LOOSE)
    for _ in range(_MAX_POINTS - len(path.points)):
        reduced = Reduced(case, compress(case, snapshots(path), _TOLERANCE / 8))
        coordinates, errors = _solve(reduced, levels, _interpolated(path, reduced, levels))
        if errors.max() > 1e-6:
            path.reach(levels[errors.argmax()])
            continue
        states, works = reduced.states(coordinates), levels * (coordinates @ reduced.load)
        # The residual picks the worst level, and a Newton step of the full model there measures its error.
        worst = int(np.argmax(_misfits(path, levels, states) / works))
        try:
            force, start = levels[worst] * case.load, states[:, :, [worst]]
            check = newton(case.support, force, start, works[worst], tolerance=LOOSE)
        except (NotPositiveError, DivergedError):
            path.reach(levels[worst])
            continue
        if check.errors[0] <= _TOLERANCE:
            return states
        path.add(levels[worst], check)
    return None


def _misfits(path: Path, levels: Floats, states: Floats) -> Floats:
    structure, misfits = path.case.support.structure, []
    for some in (slice(start, start + _BATCH) for start in range(0, len(levels), _BATCH)):
        residuals = path.case.load * levels[some] - structure.internal_forces(states[..., some])
        misfits.append(misfit(path, residuals))
    return np.concatenate(misfits)


def misfit(path: Path, residuals: Floats) -> Floats:
    """A cheap measure of each residual's energy, fit only to rank them."""
    support = path.case.support
    return np.asarray((1 / support.structure.diagonal[support.free][:, 0]) @ residuals[support.free] ** 2)


def snapshots(path: Path) -> Floats:
    """The path's states and slopes, each of unit energy."""
    case = path.case
    shapes = [point.slope / np.sqrt(np.vdot(case.load, point.slope)) for point in path.points]
    shapes += [(p.state - case.origin) / np.sqrt(p.level * path.work(p.state)) for p in path.points[1:]]
    return np.concatenate(shapes, axis=2)


def _interpolated(path: Path, reduced: Reduced, levels: Floats) -> Floats:
    """Coordinates on the cubics through the path's points."""
    known = np.array([point.level for point in path.points])
    shapes = [shape for point in path.points for shape in (point.state - path.case.origin, point.slope)]
    norms = np.linalg.norm(reduced.basis, axis=0)
    fitted = np.linalg.lstsq(reduced.basis / norms, np.reshape(shapes, (len(shapes), -1)).T)[0].T
    values, slopes = fitted[::2] / norms, fitted[1::2] / norms
    low = np.searchsorted(known, levels) - 1
    span = (known[low + 1] - known[low])[:, None]
    s = (levels - known[low])[:, None] / span
    blend = values[low] + (values[low + 1] - values[low]) * s * s * (3 - 2 * s)
    return np.asarray(blend + span * s * (1 - s) * (slopes[low] * (1 - s) - slopes[low + 1] * s))


def _solve(reduced: Reduced, levels: Floats, coordinates: Floats) -> tuple[Floats, Floats]:
    """Newton's method at all levels at once. Gives the size of each last correction too."""
    errors, active = np.full(len(levels), np.inf), np.arange(len(levels))
    for _ in range(40):
        forces, tangents = reduced.linearise(coordinates[active])
        residuals = levels[active, None] * reduced.load - forces
        steps = np.linalg.solve(tangents, residuals[:, :, None])[:, :, 0]
        coordinates[active] += steps
        works = levels[active] * (coordinates[active] @ reduced.load)
        errors[active] = np.sqrt(np.abs((steps * residuals).sum(axis=1) / works))
        active = np.flatnonzero(errors > 1e-6)
        if not len(active):
            break
    return coordinates, np.nan_to_num(errors, nan=np.inf)

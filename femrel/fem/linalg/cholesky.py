"""The sparse Cholesky factorisation of a sum of element matrices, done in dense pieces by LAPACK.

SciPy has only a sparse LU, which needs twice the memory and does not say whether a structure is stable.
A Cholesky factor exists exactly when the stiffness is positive definite, so every solve is also a test
of stability.

Every step eliminates some pivots p from a dense matrix, and leaves a Schur complement on the rest r:

    K_pp = L Lᵀ        C = L⁻¹ K_pr        S = K_rr − Cᵀ C

This is done first for the interior of each element. The complements are then summed into one band, or passed
up a tree of fronts as in Duff and Reid, "The multifrontal solution of indefinite sparse symmetric linear
equations". A solve runs through the same steps forward and then backward:

    y_p = L⁻¹ f_p,    f_r ← f_r − Cᵀ y_p        and then        x_p = L⁻ᵀ (y_p − C x_r)
"""

from collections.abc import Iterable

import numpy as np
from scipy.linalg.blas import dtrsm, dtrsv
from scipy.linalg.lapack import dpbtrf, dpbtrs, dpotrf, dtrtri

from femrel.arrays import Floats
from femrel.fem.linalg.ordering import Band, Front, Ordering
from femrel.progress import activity, tracked


class NotPositiveError(ArithmeticError):
    """The matrix is not positive definite."""


class Factor:
    """A factored symmetric matrix.

    Args:
        ordering: The order of elimination.
        matrices: For each block, its (elements, columns, columns) matrices, with the ordering's columns.

    Raises:
        NotPositiveError: The sum of the matrices is not positive definite.
    """

    def __init__(self, ordering: Ordering, matrices: Iterable[Floats]) -> None:
        self._ordering = ordering
        self._interiors: list[tuple[Floats, Floats]] = []  # L⁻¹ and C of each block
        self._fronts: list[tuple[Front, Floats, Floats]] = []  # each with its L and C
        with activity("assembling the stiffness"):
            condensed = self._condense_interiors(matrices)
        with activity("factorising"):
            self._band = _banded_cholesky(ordering.band, condensed) if ordering.band else None
            self._eliminate_fronts(condensed)

    def _condense_interiors(self, matrices: Iterable[Floats]) -> list[Floats]:
        """Eliminate the interior of every element, and return the Schur complements."""
        condensed: list[Floats] = []
        for block, matrix in zip(self._ordering.blocks, matrices, strict=True):
            pivots = block.interior.shape[1]
            inverse = _inverse_cholesky_factors(matrix[:, :pivots, :pivots])
            coupling = inverse @ matrix[:, :pivots, pivots:]
            self._interiors.append((inverse, coupling))
            update = coupling.mT @ coupling
            condensed.append(np.subtract(matrix[:, pivots:, pivots:], update, out=update))
        return condensed

    def _eliminate_fronts(self, condensed: list[Floats]) -> None:
        pending: list[Floats] = []  # a stack of the Schur complements that await their parent
        for front in tracked(self._ordering.fronts, "block"):
            matrix = _assembled(front, condensed, pending)
            pivots = len(front.pivots)
            schur = matrix[pivots:, pivots:]
            if pivots:
                lower = _cholesky(matrix[:pivots, :pivots].T)
                coupling = _triangular_solve(lower, matrix[:pivots, pivots:], transposed=False)
                self._fronts.append((front, lower, coupling))
                update = coupling.T @ coupling
                schur = np.subtract(schur, update, out=update)
            pending.append(schur)

    def solve(self, forces: Floats) -> Floats:
        """Return K⁻¹ forces, both (vectors, 3, states). Forces on held unknowns are ignored."""
        # The spare last row stands for every held unknown. In the solution it stays zero.
        states = forces.shape[-1]
        right_side, solution = np.zeros((2, forces.size // states + 1, states))
        right_side[:-1] = forces.reshape(-1, states)
        interiors = list(zip(self._ordering.blocks, self._interiors, strict=True))

        # Forward substitution.
        interior_forces = []
        for block, (inverse, coupling) in interiors:
            y = inverse @ right_side.take(block.interior, axis=0)
            interior_forces.append(y)
            entries = block.shared if states == 1 else block.shared[:, :, None] * states + np.arange(states)
            np.subtract.at(right_side.ravel(), entries.ravel(), (coupling.mT @ y).ravel())
        # One state goes through the fronts as a plain vector, for which NumPy and BLAS are quicker.
        f, x = (right_side[:, 0], solution[:, 0]) if states == 1 else (right_side, solution)
        front_forces = []
        for front, lower, coupling in self._fronts:
            y = _triangular_solve(lower, f.take(front.pivots, axis=0), transposed=False)
            front_forces.append(y)
            f[front.border] = f.take(front.border, axis=0) - coupling.T.dot(y)

        band = self._ordering.band
        if band and self._band is not None:
            solution[band.order], _ = dpbtrs(self._band, right_side.take(band.order, axis=0), lower=True)

        # Back substitution.
        for front, lower, coupling in reversed(self._fronts):
            y = front_forces.pop() - coupling.dot(x.take(front.border, axis=0))
            x[front.pivots] = _triangular_solve(lower, y, transposed=True)
        for (block, (inverse, coupling)), reduced_forces in zip(interiors, interior_forces, strict=True):
            y = reduced_forces - coupling @ solution.take(block.shared, axis=0)
            solution[block.interior] = inverse.mT @ y
        return np.asarray(solution[:-1].reshape(forces.shape))


def _triangular_solve(lower: Floats, right_side: Floats, transposed: bool) -> Floats:
    if right_side.ndim == 1:
        return np.asarray(dtrsv(lower, right_side, lower=True, trans=transposed))
    # Solving from the right, for the transpose, takes the rows as they lie in memory.
    return np.asarray(dtrsm(1.0, lower, right_side.T, side=1, lower=True, trans_a=not transposed).T)


# LAPACK may let a NaN through without a report. It reaches the last pivot, which is therefore checked too.


def _cholesky(matrix: Floats) -> Floats:
    lower, failed = dpotrf(matrix, lower=True, clean=True)
    if failed or not lower[-1, -1] > 0:
        raise NotPositiveError
    return np.asarray(lower)


def _inverse_cholesky_factors(matrices: Floats) -> Floats:
    """Return L⁻¹ of each matrix, with which a whole block is solved by one product."""
    inverses = matrices.copy()
    if not inverses.size:
        return inverses
    # A transpose is in Fortran's order, so LAPACK works on it in place. Its upper factor is our lower one.
    # The flags go by position, which is quicker in this loop over every element.
    lower, clean, unit_diagonal, overwrite = False, True, False, True
    for transposed in inverses.mT:
        if dpotrf(transposed, lower, clean, overwrite)[1]:
            raise NotPositiveError
        if dtrtri(transposed, lower, unit_diagonal, overwrite)[1]:
            raise NotPositiveError
    if not (inverses[:, -1, -1] > 0).all():
        raise NotPositiveError
    return inverses


def _banded_cholesky(band: Band, condensed: list[Floats]) -> Floats:
    entries = [matrices.take(sources) for matrices, sources in zip(condensed, band.sources, strict=True)]
    stored = np.bincount(band.targets, np.concatenate(entries), len(band.order) * band.width)
    factor, failed = dpbtrf(stored.reshape(-1, band.width).T, lower=True, overwrite_ab=True)
    if failed or not factor[0, -1] > 0:
        raise NotPositiveError
    return np.asarray(factor)


def _assembled(front: Front, condensed: list[Floats], pending: list[Floats]) -> Floats:
    """Add up a front's elements, and the Schur complements of its children, which leave the stack.

    Held unknowns fall into the spare last row and column, which are dropped.
    """
    side = len(front.pivots) + len(front.border) + 1
    parts = [(rows, condensed[block][element]) for block, element, rows in front.elements]
    parts += [(rows, pending.pop()) for rows in front.children]
    matrix = np.zeros(side * side)
    for rows, part in parts:
        np.add.at(matrix, np.add.outer(side * rows, rows).ravel(), part.ravel())
    return matrix.reshape(side, side)[:-1, :-1]

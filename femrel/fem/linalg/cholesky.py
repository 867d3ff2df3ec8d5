"""Sparse Cholesky factors of a sum of element matrices, in dense pieces for LAPACK.

SciPy has only a sparse LU, which needs twice the memory and does not say whether a structure is stable.
"""

from collections.abc import Iterable

import numpy as np
from scipy.linalg.blas import dtrsm, dtrsv
from scipy.linalg.lapack import dpbtrf, dpbtrs, dpotrf, dtrtri

from femrel.arrays import Floats
from femrel.fem.linalg.ordering import Band, Front, Ordering


class NotPositiveError(ArithmeticError):
    """The matrix is not positive definite."""


def _cholesky(matrix: Floats) -> Floats:
    factor, failed = dpotrf(matrix, lower=True, clean=True)
    if failed or not factor[-1, -1] > 0:
        raise NotPositiveError
    return np.asarray(factor)


def _inverse_factors(matrices: Floats) -> Floats:
    """The inverse of each one's Cholesky factor. LAPACK works in place on the transposes."""
    inverses = matrices.copy()
    for upper in inverses.mT if inverses.size else ():
        if dpotrf(upper, False, True, True)[1] or dtrtri(upper, False, False, True)[1]:
            raise NotPositiveError
    if not (inverses[:, -1:, -1:] > 0).all():
        raise NotPositiveError
    return inverses


def _banded_cholesky(band: Band, condensed: list[Floats]) -> Floats:
    entries = np.concatenate([part.take(pick) for part, pick in zip(condensed, band.picks, strict=True)])
    stored = np.bincount(band.places, entries, len(band.order) * band.width).reshape(-1, band.width)
    factor, failed = dpbtrf(stored.T, lower=True, overwrite_ab=True)
    if failed or not factor[0, -1] > 0:
        raise NotPositiveError
    return np.asarray(factor)


def _gather(front: Front, condensed: list[Floats], updates: list[Floats]) -> Floats:
    """A leaf's elements, or what the front's children left. Held unknowns go to a spare row and column."""
    side = len(front.pivots) + len(front.border)
    if front.pieces:
        entries = np.concatenate([condensed[batch][some] for batch, some, _ in front.pieces], axis=None)
        places = [at[:, :, None] * (side + 1) + at[:, None, :] for *_, at in front.pieces]
        sums = np.bincount(np.concatenate(places, axis=None), entries, (side + 1) ** 2)
        return np.asarray(sums, float).reshape(side + 1, -1)[:-1, :-1]
    dense = np.zeros(side * side)
    for at in front.children:
        dense[(at[:, None] * side + at).ravel()] += updates.pop().ravel()
    return dense.reshape(side, side)


class Factor:
    """Raises NotPositiveError. Each matrix is (elements, columns, columns), for a batch's columns."""

    def __init__(self, ordering: Ordering, matrices: Iterable[Floats]) -> None:
        self._ordering = ordering
        self._inner: list[tuple[Floats, Floats]] = []
        condensed: list[Floats] = []
        for batch, matrix in zip(ordering.batches, matrices, strict=True):
            size = batch.inner.shape[1]
            inverse = _inverse_factors(matrix[:, :size, :size])
            coupling = inverse @ matrix[:, :size, size:]
            self._inner.append((inverse, coupling))
            schur = np.negative(coupling.mT, order="C") @ coupling
            schur += matrix[:, size:, size:]
            condensed.append(schur)

        self._band = _banded_cholesky(ordering.band, condensed) if ordering.band else None
        self._fronts: list[tuple[Front, Floats, Floats]] = []
        updates: list[Floats] = []
        for front in ordering.fronts:
            dense, size = _gather(front, condensed, updates), len(front.pivots)
            update = dense[size:, size:]
            if size:
                lower = _cholesky(dense[:size, :size].T)
                coupling = dtrsm(1.0, lower, dense[size:, :size].T, lower=True)
                self._fronts.append((front, lower, coupling))
                update = update - coupling.T @ coupling
            updates.append(update)

    def solve(self, forces: Floats) -> Floats:
        """Forces are (vectors, 3, batch). Those on held unknowns are ignored."""
        if forces.shape[-1] > 1:
            return np.concatenate([self.solve(one) for one in np.split(forces, forces.shape[-1], 2)], axis=2)
        inner = list(zip(self._ordering.batches, self._inner, strict=True))
        work, answer = np.zeros((2, forces.size + 1))
        work[:-1] = forces.ravel()
        for batch, (inverse, coupling) in inner:
            work[batch.inner] = part = np.matvec(inverse, work[batch.inner])
            np.subtract.at(work, batch.outer.ravel(), np.vecmat(part, coupling).ravel())
        for front, lower, coupling in self._fronts:
            work[front.pivots] = part = dtrsv(lower, work[front.pivots], lower=True)
            work[front.border] -= coupling.T @ part
        if (band := self._ordering.band) and self._band is not None:
            answer[band.order], _ = dpbtrs(self._band, work[band.order], lower=True)
        for front, lower, coupling in reversed(self._fronts):
            part = work[front.pivots] - coupling @ answer[front.border]
            answer[front.pivots] = dtrsv(lower, part, lower=True, trans=1)
        for batch, (inverse, coupling) in inner:
            part = work[batch.inner] - np.matvec(coupling, answer[batch.outer])
            answer[batch.inner] = np.vecmat(part, inverse)
        return answer[:-1].reshape(forces.shape)

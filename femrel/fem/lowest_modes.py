"""The lowest natural modes of a structure, by the block Lanczos method.

The modes solve K⁻¹ M x = θ x with θ = 1 / ω², and the largest θ are wanted. A block of as many vectors as
there are wanted modes finds every copy of a repeated frequency, such as that of like fingers. A single vector
would find one. See Grimes, Lewis and Simon, "A shifted block Lanczos algorithm for solving sparse symmetric
generalized eigenproblems".

The vectors hold only the unknowns that carry mass, and are orthonormal in M.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from femrel.arrays import Floats
from femrel.errors import SolveError

# A bound on the relative error of θ, which is twice that of a frequency. The true error is far smaller, as
# the square of the bound, unless the mode lies in a cluster.
_TOLERANCE = 1e-2
# The lowest modes converge in a few blocks. This only ends an iteration that has gone wrong.
_MAX_BLOCKS = 40
# A direction that holds less than this share of the energy of a block is rounding error.
_ROUNDING = 1e-13
# Above this share, one pass leaves a block orthonormal to eight digits.
_WELL_CONDITIONED = 1e-8


class Family(NamedTuple):
    """Motions that do not couple with any others, such as those of one symmetry.

    Both functions take and return (unknowns, vectors).
    """

    unknowns: int
    inertia: Callable[[Floats], Floats]  # M x
    deflection: Callable[[Floats], Floats]  # K⁻¹ f


class NaturalMode(NamedTuple):
    frequency_hz: float
    family: int  # counted in the order in which they were given
    shape: Floats  # (unknowns of that family,)


def lowest_modes(families: Iterable[Family], count: int) -> list[NaturalMode]:
    """Return the lowest modes of all the families together, in rising order.

    A family is taken only as far as it can still add to those, so the softest ones should come first.

    Raises:
        SolveError: The iteration did not converge.

    Example:
        Two unit masses in a chain of three unit springs have ω² = 1 and 3.

        >>> flexibility = np.linalg.inv([[2.0, -1.0], [-1.0, 2.0]])
        >>> chain = Family(2, lambda x: x, lambda f: flexibility @ f)
        >>> [round((2 * np.pi * mode.frequency_hz) ** 2, 6) for mode in lowest_modes([chain], 2)]
        [1.0, 3.0]
    """
    found: list[tuple[float, int, Floats]] = []  # θ, the family and the shape, with the largest θ first
    for index, family in enumerate(families):
        for values, errors, shapes in _estimates(family, count):
            everything = sorted([*(mode[0] for mode in found), *values], reverse=True)
            last_wanted = everything[:count][-1]
            is_converged = errors <= _TOLERANCE * values
            is_ruled_out = values + errors < last_wanted
            if (is_converged | is_ruled_out).all():
                found += [(value, index, shape) for value, shape in zip(values, shapes().T, strict=True)]
                found = sorted(found, key=lambda mode: -mode[0])[:count]
                break
        else:
            raise SolveError("the natural modes did not converge")
        del family  # A large model has no memory for the factors of two.
    return [NaturalMode(float(value**-0.5 / (2 * np.pi)), index, shape) for value, index, shape in found]


def _estimates(family: Family, count: int) -> Iterator[tuple[Floats, Floats, Callable[[], Floats]]]:
    """Yield ever better estimates: the largest θ, a bound on the error of each, and a way to their shapes."""
    # Noise holds every mode alike. Its deflection holds mostly the lowest.
    noise = np.random.default_rng(0).standard_normal((family.unknowns, count))
    block = family.deflection(family.inertia(noise))
    forces = family.inertia(block)
    basis = basis_forces = np.empty((family.unknowns, 0))
    projected = np.empty((0, 0))  # basisᵀ M K⁻¹ M basis, of which the upper triangle is kept
    block, forces = _orthonormal(block, forces, family.unknowns)
    for blocks in range(1, _MAX_BLOCKS + 1):
        basis = np.hstack([basis, block])
        basis_forces = np.hstack([basis_forces, forces])
        width = block.shape[1]

        block = family.deflection(forces)
        earlier = projected
        projected = np.zeros((basis.shape[1],) * 2)
        projected[:-width, :-width] = earlier
        # The second pass of Gram-Schmidt removes what rounding left of the first.
        for _ in range(2):
            parts = basis_forces.T @ block
            projected[:, -width:] += parts
            block = block - basis @ parts
        forces = family.inertia(block)

        values, combinations = np.linalg.eigh(projected, UPLO="U")
        values = values[::-1][:count]
        combinations = combinations[:, ::-1][:, :count]
        # What is left of the new block is the residual of the estimates.
        last_rows = combinations[-width:]
        errors = np.sqrt(np.abs(np.diag(last_rows.T @ (block.T @ forces) @ last_rows)))
        # One block of noise can lie so far below a mode that it seems to rule that mode out.
        room = family.unknowns - basis.shape[1]
        if (blocks > 1 and len(values) == count) or not room:
            yield values, errors, partial(np.matmul, basis, combinations)
        if not room:
            return
        block, forces = _orthonormal(block, forces, room)


def _orthonormal(block: Floats, forces: Floats, most: int) -> tuple[Floats, Floats]:
    """Recombine a block and its forces M × block, so that blockᵀ M block = I.

    Modes far apart make a block nearly dependent. The directions that are mere rounding are then dropped,
    and a second pass restores the digits that the first has lost.
    """
    for _ in range(2):
        energies, combinations = np.linalg.eigh(block.T @ forces)
        kept = np.flatnonzero(energies > _ROUNDING * energies[-1])[-most:]
        combinations = combinations[:, kept] / np.sqrt(energies[kept])
        block = block @ combinations
        forces = forces @ combinations
        if energies[0] > _WELL_CONDITIONED * energies[-1]:
            break
    return block, forces

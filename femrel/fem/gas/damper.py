"""All that the gas does to the modes of a structure.

With the modes' velocities v and the pressures P of the squeeze films, z = (v, P) obeys

    | I  0 | ż  +  |  C  Bᵀ | z  =  | other forces |
    | 0  S |       | −B  L  |       |      0       |

S and L are those of Reynolds' equation, and B is the volume that each mode sweeps. C is the drag of the gaps
beside the film, and of the gas that it slides over.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from femrel.arrays import Floats
from femrel.fem.gas.cushion import LEAST_GAP_SHARE, Cushion
from femrel.fem.gas.rarefaction import EDGE_REACH, GasState

# The coefficients are held while each gap changes by about this share, and are taken at the middle of that.
_GAP_CHANGE = 0.15
# A gap that has all but closed is followed only as closely as one of this share of its width.
_NARROW_SHARE = 0.1
# A new matrix for a step costs about as much as one step for every this many modes.
_MODES_PER_STEP = 8


class SideGaps(NamedTuple):
    """Short stretches of sidewall that face another wall. Each array has one row for each."""

    closing: Floats  # (stretches, modes): the motion across the gap
    sliding: Floats  # (stretches, modes): that along it
    gaps: Floats
    lengths: Floats
    facing_lengths: Floats  # over which the two walls lie side by side
    height: float

    def squeeze_drag(self, gas: GasState, gaps: Floats) -> Floats:
        """Return the force for a unit of speed, by Reynolds' equation for a rectangle with open edges.

        The gas leaves across the shorter side a: c = μ b (β a³ + 6 × 0.85 h a²) / h³. It is taken as
        incompressible, since it has so short a way to go.
        """
        short = np.minimum(self.facing_lengths, self.height)
        long = np.maximum(self.facing_lengths, self.height)
        blech = 1 - 0.63 * short / long + 0.052 * (short / long) ** 5  # β, within 0.1 % of Blech's series
        per_rectangle = long * (blech * short**3 + 6 * EDGE_REACH * gaps * short**2) / gaps**3
        return np.asarray(gas.squeeze_viscosity(gaps) * per_rectangle * self.lengths / self.facing_lengths)

    def sliding_drag(self, gas: GasState) -> Floats:
        return gas.sliding_drag(self.gaps) * self.height * self.lengths


class GasDamper:
    """The gas round some modes.

    Args:
        sliding_rate: The damping in 1/s by the gas under and over a film that moves in its own plane.
    """

    def __init__(
        self, gas: GasState, cushions: Sequence[Cushion], sides: SideGaps, sliding_rate: float
    ) -> None:
        self._gas = gas
        self._cushions = cushions
        self._size = sides.sliding.shape[1]
        of_sliding = (sides.sliding.T * sides.sliding_drag(gas)) @ sides.sliding
        self._steady_drag = of_sliding + sliding_rate * np.eye(self._size)
        closes = sides.closing.any(axis=1)
        self._sides = SideGaps(*(values[closes] for values in sides[:-1]), sides.height)  # type: ignore
        self._held: tuple[tuple[float, float], Floats, Floats] | None = None

    def damping_rate(self, mode: int, frequency: float) -> float:
        """Return the damping of one mode in 1/s, for small vibrations at this many rad/s."""
        of_cushions = sum(cushion.impedance(mode, frequency).real for cushion in self._cushions)
        return float(self._drag(np.zeros(self._size))[mode, mode] + of_cushions)

    @property
    def pressure_count(self) -> int:
        return sum(cushion.size for cushion in self._cushions)

    def steps_to_take(self, position: Floats, rates: Floats, step: float) -> int:
        """Return for how many steps one matrix will do."""
        now = self._widths(position)
        change = np.abs(self._widths(position + step * rates[: self._size]) / now - 1).max(initial=0.0)
        return int(max(_GAP_CHANGE / max(change, 1e-9), 2, self._size / _MODES_PER_STEP))

    def step_matrix(self, position: Floats, rates: Floats, step: float, count: int, damping: float) -> Floats:
        """Return R for the next steps. With the impulse J of the other forces, z becomes R (2 z + J) − z."""
        midway = position + count / 2 * step * rates[: self._size]
        widths = self._widths(midway)
        if self._held:
            settings, held_widths, matrix = self._held
            if settings == (step, damping) and (np.abs(widths / held_widths - 1) < _GAP_CHANGE / 4).all():
                return matrix

        modes = slice(self._size)
        inertia = np.eye(len(rates))
        resistance = np.zeros_like(inertia)
        resistance[modes, modes] = self._drag(midway) + damping * np.eye(self._size)
        first = self._size
        for cushion in self._cushions:
            own = slice(first, first := first + cushion.size)
            inertia[own, own], resistance[own, own] = cushion.matrices(midway, rates[own])
            resistance[modes, own] = cushion.coupling.T
            resistance[own, modes] = -cushion.coupling
        matrix = np.linalg.solve(inertia + step / 2 * resistance, inertia)
        self._held = (step, damping), widths, matrix
        return matrix

    def start_again(self) -> None:
        """Forget the last motion, so that the next does not depend on it."""
        self._held = None

    def _drag(self, position: Floats) -> Floats:
        sides = self._sides
        gaps = np.maximum(sides.gaps - sides.closing @ position, LEAST_GAP_SHARE * sides.gaps)
        weighted = sides.closing * np.sqrt(sides.squeeze_drag(self._gas, gaps))[:, None]
        return np.asarray(self._steady_drag + weighted.T @ weighted)

    def _widths(self, position: Floats) -> Floats:
        """Return every gap as a share of its width at rest."""
        closures = [cushion.closing @ position / cushion.gap for cushion in self._cushions]
        closures.append(self._sides.closing @ position / self._sides.gaps)
        return np.maximum(1 - np.concatenate(closures), 0) + _NARROW_SHARE

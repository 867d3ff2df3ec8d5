"""Stress in beams, from the resultants of their sections."""

from functools import lru_cache

import numpy as np

from femrel.arrays import Floats
from femrel.fem.elements.beams import Beams, station_matrices, torsion_constant
from femrel.fem.elements.reference_cells import lobatto, square_grid
from femrel.fem.stress.samples import PlotMesh, Samples, grid_triangles, principal


@lru_cache(maxsize=64)
def _torsion_shear(width: float, thickness: float, count: int) -> Floats:
    """The size of Saint-Venant's shear stress under a unit torque, on a section's grid."""
    across = square_grid(2 * lobatto(count)[0] - 1)
    long, short = (across.T if width >= thickness else across.T[::-1])[:, :, None]
    odd = np.arange(1, 80, 2)
    waves, decay = odd * np.pi / 2, odd * np.pi / 2 * max(width, thickness) / min(width, thickness)
    rising, falling = np.exp(decay * (np.abs(long) - 1)), np.exp(-decay * (np.abs(long) + 1))
    terms = 8 / np.pi**2 * (-1.0) ** (odd // 2) / odd**2 / (1 + np.exp(-2 * decay))
    along = short[:, 0] - (terms * (rising + falling) * np.sin(waves * short)).sum(axis=1)
    through = (terms * (rising - falling) * np.cos(waves * short)).sum(axis=1)
    return np.asarray(min(width, thickness) * np.hypot(along, through) / torsion_constant(width, thickness))


class BeamStressRecovery:
    """Samples a grid over the section, or only its rim, at stations along each element."""

    def __init__(self, beams: Beams, part: int, stations: int, count: int, inside: bool) -> None:
        self.beams = beams
        self._to_stations, self._from_nodes = station_matrices(beams.order, stations)
        width, thickness = beams.width, beams.film.thickness
        area = width * thickness
        self._moduli = (
            beams.elements.moduli[:, :, :4] * [1 / area, 6 / area / width, 6 / area / thickness, 1]
        )[..., None]
        grid, weights = square_grid(2 * lobatto(count)[0] - 1), square_grid(lobatto(count)[1])
        rim = np.abs(grid) == 1
        used = rim.any(axis=1) | inside
        self._fibres = np.column_stack([np.ones(len(grid)), grid])[used] / 2
        self._shear = _torsion_shear(width, thickness, count)[used, None]
        self._lengths = beams.elements.weights.sum(axis=1)[:, None] * lobatto(stations)[1]
        shares = [rim[:, 1] * weights[:, 0] * width, rim[:, 0] * weights[:, 1] * thickness]
        shares.append(inside * weights.prod(axis=1) * area)
        faces, sidewalls, volume = (np.outer(self._lengths, share[used]).ravel() for share in shares)
        self.samples = Samples(faces, sidewalls, volume, np.full(len(faces), part))

    def resultants(self, strains: Floats) -> Floats:
        """(elements, stations, 4, batch): N/A, M/Z in the film's plane and out of it, and the torque."""
        count, points, _, batch = strains.shape
        at_points = (self._moduli * strains[:, :, :4]).reshape(count, points, -1)
        return (self._to_stations @ at_points).reshape(count, -1, 4, batch)

    def principal(self, resultants: Floats) -> tuple[Floats, Floats]:
        """(samples, batch) each."""
        batch = resultants.shape[-1]
        half = (self._fibres @ resultants[:, :, :3]).reshape(-1, batch)
        return principal(half, half, (self._shear * resultants[:, :, 3:]).reshape(-1, batch))

    @staticmethod
    def extreme_fibre(resultants: Floats) -> Floats:
        """(elements, stations, batch): N/A + |M1|/Z1 + |M2|/Z2."""
        return resultants[:, :, 0] + np.abs(resultants[:, :, 1]) + np.abs(resultants[:, :, 2])

    def plot_mesh(self, state: Floats, stresses: Floats, amounts: Floats) -> PlotMesh:
        """Each station shows the largest stress of its section."""
        beams, (count, stations) = self.beams, self._lengths.shape
        moved = self._from_nodes @ beams.nodal @ state[beams.elements.vectors, :, 0]
        ys = beams.spans[:, :1] + np.diff(beams.spans) * lobatto(stations)[0]
        xs = beams.elements.centres[:, :1, None] + np.array([-0.5, 0.5]) * beams.width
        densities = amounts.reshape(count, stations, -1).sum(axis=2) / (self._lengths * beams.width)
        return PlotMesh(
            np.stack(np.broadcast_arrays(xs, ys[:, :, None]), axis=3).reshape(-1, 2),
            grid_triangles(count, stations, 2),
            np.repeat(moved.reshape(-1, 3), 2, axis=0),
            np.repeat(stresses.reshape(count * stations, -1).max(axis=1), 2),
            np.repeat(densities, 2),
        )

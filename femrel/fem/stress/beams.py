"""Stress in beams, from the resultants of their sections."""

from functools import lru_cache

import numpy as np

from femrel.arrays import Floats
from femrel.fem.elements.beam_section import BeamElasticity, torsion_constant
from femrel.fem.elements.beams import Beams, station_matrices
from femrel.fem.elements.reference_cells import lobatto, square_grid
from femrel.fem.stress.samples import PlotMesh, Samples, grid_triangles, principal, toward_middles

# The odd harmonics of Saint-Venant's series. It converges slowest on the short sides, as 1 / n².
_HARMONICS = np.arange(1, 80, 2)


@lru_cache(maxsize=64)
def _torsion_shear(width: float, thickness: float, count: int, stretch: float = 1.0) -> tuple[Floats, Floats]:
    """Return the shear stress under a unit torque on a section's count × count grid: its size, and that of
    its part along the width. `stretch` is a crystal's `BeamElasticity.torsion_stretch`.

    With u along the long side a and v along the short side b, both from -1 to 1, and k = n π a / (2 b):

        τ_u J / b = v - Σ c_n cosh(k u) / cosh(k) sin(n π v / 2)
        τ_v J / b =     Σ c_n sinh(k u) / cosh(k) cos(n π v / 2),     c_n = ±8 / (n π)²

    from Timoshenko and Goodier, Theory of Elasticity, on the torsion of rectangular bars.
    """
    width *= stretch
    across_width, across_film = square_grid(2 * lobatto(count)[0] - 1).T[:, :, None]
    u, v = (across_width, across_film) if width >= thickness else (across_film, across_width)
    short_side, long_side = sorted((width, thickness))
    wave_numbers = _HARMONICS * np.pi / 2
    k = wave_numbers * long_side / short_side

    # The hyperbolic functions are written with falling exponentials, which cannot overflow.
    from_near_side = np.exp(k * (np.abs(u) - 1))
    from_far_side = np.exp(-k * (np.abs(u) + 1))
    signs = (-1.0) ** (_HARMONICS // 2)
    coefficients = 8 / np.pi**2 * signs / _HARMONICS**2 / (1 + np.exp(-2 * k))
    cosh_terms = coefficients * (from_near_side + from_far_side)
    sinh_terms = coefficients * (from_near_side - from_far_side)
    shear_u = v[:, 0] - (cosh_terms * np.sin(wave_numbers * v)).sum(axis=1)
    shear_v = (sinh_terms * np.cos(wave_numbers * v)).sum(axis=1)
    along_width, along_film = (shear_u, shear_v) if width >= thickness else (shear_v, shear_u)
    sizes = np.array([np.hypot(along_width, stretch * along_film), np.abs(along_width)])
    size, size_along_width = stretch * short_side * sizes / torsion_constant(width, thickness)
    return size, size_along_width


class BeamStressRecovery:
    """Samples the section at stations along each element.

    A fibre carries the direct stress of stretching and of bending in two planes, and the shear of torsion.

    Args:
        beams: The elements, all of one section.
        part: The index of the part to which their samples belong.
        stations: The number of sections in each element, its two ends included.
        count: The number of points along each side of a section.
        inside: Whether the whole section is sampled, and not only its rim.
    """

    def __init__(self, beams: Beams, part: int, stations: int, count: int, inside: bool) -> None:
        self.beams = beams
        self._from_gauss_points, self._from_nodes = station_matrices(beams.order, stations)
        width = beams.width
        thickness = beams.film.thickness
        area = width * thickness
        stress_per_resultant = [1 / area, 6 / area / width, 6 / area / thickness, 1]
        self._moduli = (beams.elements.moduli[:, :, :4] * stress_per_resultant)[..., None]

        # The grid runs from -1 to 1, across the width and through the film.
        along, along_weights = lobatto(count)
        grid = square_grid(2 * along - 1)
        weights = square_grid(along_weights)
        on_sidewall, on_face = (np.abs(grid) == 1).T
        used = on_sidewall | on_face | inside
        self._fibres = grid[used]
        # Half of a fibre's direct stress is both the centre of Mohr's circle and one leg of its radius.
        self._half_direct_stress = np.column_stack([np.ones(len(grid)), grid])[used] / 2
        elasticity = BeamElasticity.of(beams.film)
        shear, along_width = _torsion_shear(width, thickness, count, elasticity.torsion_stretch)
        self._shear_per_torque = shear[used, None]
        if elasticity.shear_coupling:
            # Off a crystal's axes the resultants are those of σ + η τ, so the torque's η τ is taken out.
            from_torque = elasticity.shear_coupling * np.sign(grid[:, 1]) * along_width
            self._half_direct_stress = np.column_stack([self._half_direct_stress, from_torque[used] / 2])

        element_lengths = beams.elements.weights.sum(axis=1)
        self._lengths = element_lengths[:, None] * lobatto(stations)[1]  # (elements, stations)
        faces = np.outer(self._lengths, (on_face * weights[:, 0] * width)[used]).ravel()
        sidewalls = np.outer(self._lengths, (on_sidewall * weights[:, 1] * thickness)[used]).ravel()
        volume = np.outer(self._lengths, (inside * weights.prod(axis=1) * area)[used]).ravel()
        self.samples = Samples(faces, sidewalls, volume, np.full(len(faces), part))

    def places(self) -> Floats:
        """Return the place of each sample, as a plate's `places` does."""
        beams = self.beams
        across, heights = self._fibres.T
        xs = beams.xs[:, None, None] + across * beams.width / 2
        ys = beams.spans[:, :1] + np.diff(beams.spans) * lobatto(self._lengths.shape[1])[0]
        points = np.stack(np.broadcast_arrays(xs, ys[:, :, None]), axis=3).reshape(len(xs), -1, 2)
        all_heights = np.tile(heights, self._lengths.size)
        return np.column_stack([toward_middles(points), all_heights, np.zeros_like(all_heights)])

    def resultants(self, strains: Floats) -> Floats:
        """Return (elements, stations, 4, states): N/A, M/Z in the film's plane and out of it, and torque."""
        elements, gauss_points, _, states = strains.shape
        at_gauss_points = (self._moduli * strains[:, :, :4]).reshape(elements, gauss_points, -1)
        return (self._from_gauss_points @ at_gauss_points).reshape(elements, -1, 4, states)

    def principal(self, resultants: Floats) -> tuple[Floats, Floats]:
        """Return the major and the minor principal stress, each (samples, states)."""
        states = resultants.shape[-1]
        direct_resultants = resultants[:, :, : self._half_direct_stress.shape[1]]
        half_direct = (self._half_direct_stress @ direct_resultants).reshape(-1, states)
        shear = (self._shear_per_torque * resultants[:, :, 3:]).reshape(-1, states)
        return principal(half_direct, half_direct, shear)

    @staticmethod
    def extreme_fibre(resultants: Floats) -> Floats:
        """Return N/A + |M1|/Z1 + |M2|/Z2, as (elements, stations, states)."""
        return resultants[:, :, 0] + np.abs(resultants[:, :, 1]) + np.abs(resultants[:, :, 2])

    def plot_mesh(self, state: Floats, stresses: Floats, amounts: Floats) -> PlotMesh:
        """Return the beams as ribbons, on which each station shows the largest stress of its section."""
        beams = self.beams
        elements, stations = self._lengths.shape
        xs = beams.xs[:, None, None] + np.array([-0.5, 0.5]) * beams.width
        ys = beams.spans[:, :1] + np.diff(beams.spans) * lobatto(stations)[0]
        displacements = self._from_nodes @ beams.nodal @ state[beams.elements.vectors, :, 0]
        peaks = stresses.reshape(elements * stations, -1).max(axis=1)
        densities = amounts.reshape(elements, stations, -1).sum(axis=2) / (self._lengths * beams.width)
        # A station gives two points, one on each side of the beam.
        return PlotMesh(
            points=np.stack(np.broadcast_arrays(xs, ys[:, :, None]), axis=3).reshape(-1, 2),
            triangles=grid_triangles(elements, stations, 2),
            displacements=np.repeat(displacements.reshape(-1, 3), 2, axis=0),
            stresses=np.repeat(peaks, 2),
            densities=np.repeat(densities, 2),
        )

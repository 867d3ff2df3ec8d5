"""Stress in a plate, from its resultants: on both faces, on the sidewalls, and through the film.

At the height ζ = 2 z / t, which runs from -1 to 1, a shear-deformable plate has

    σ = N / t + ζ 6 M / t²        in its plane, and
    τ = (1 - ζ²) 3 Q / (2 t)      across it.

Nothing here depends on how the plate was solved, so all solvers share these samples and the corner rule.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from femrel.arrays import Bools, Floats, Ints
from femrel.fem.elements.reference_cells import lobatto
from femrel.fem.stress.corner_means import CornerMeans, Corners
from femrel.fem.stress.corner_rule import SharpCornerRule
from femrel.fem.stress.sample_grid import reference_grid, sample_grid
from femrel.fem.stress.samples import PlotMesh, Samples, grid_triangles, principal, toward_middles
from femrel.mesh.cells import all_edges, cell_count, cross, edge_keys, is_clamped, on_outline
from femrel.mesh.plane_mesh import PlaneMesh

# Given the vertices (edges, 2) and the middles (edges, 2) of outline edges: the share that is sidewall.
Exposure: TypeAlias = Callable[[Ints, Floats], Floats]

# A mesh of many cells has small ones, which need fewer points each. These trade accuracy against time.
_POINTS_IN_A_MESH = 150_000
_FEWEST_POINTS_ALONG = 5
_POINTS_IN_A_PICTURE = 12_000

# From (xx, yy, xy) to Mohr's circle: its centre (xx + yy) / 2, and (xx - yy) / 2 and xy of its radius.
_TO_MOHR = np.array([[0.5, 0.5, 0], [0.5, -0.5, 0], [0, 0, 1]])

# The first rows of the tensors and of the vectors among the resultants. From row 8 on they are those of a
# thick film's warping.
_TENSORS = np.array([0, 3, 8])
_VECTORS = np.array([6, 11])


def _is_free(mesh: PlaneMesh, edges: Ints) -> Bools:
    """Tell which of these edges lie on the mesh's outline, and are not clamped."""
    every_edge = all_edges(mesh)
    return np.isin(edge_keys(edges), edge_keys(every_edge[on_outline(every_edge)])) & ~is_clamped(mesh, edges)


class PlateStressRecovery:
    """Turns a plate's resultants into principal stresses at samples, for any solver.

    A solver evaluates its resultants at `reference_points` in every cell of the mesh, and hands them to
    `principal`. The rows of the result belong to `samples`.

    Args:
        mesh: The mesh that was solved. For a layout it comes from `femrel.device.layout.model.solver_mesh`,
            which prepares its corners.
        thickness: The film's, in µm.
        layers: The number of points through the film.
        inside: Whether the volume is sampled too, and not only the surface.
        count: The number of points along each edge of a cell. By default it suits the size of the mesh.
        exposed: How much of each outline edge is sidewall. By default all of it, unless it is clamped.
        corners: Corners at which the stress is averaged, in place of the rule for layouts.
        whole: The mesh of which `mesh` is a symmetric part, with the same points. Its outline then gives the
            corners and the sidewalls.

    Example:
        A square of 10 x 10 x 2 µm under a tension of 6 µN/µm along X has 3 MPa.

        >>> from femrel.mesh.plane_mesh import CellBlock
        >>> points = np.array([(0.0, 0), (10, 0), (10, 10), (0, 10)])
        >>> square = CellBlock(np.array([[0, 1, 2, 3]]), np.array([0]))
        >>> mesh = PlaneMesh(points, (square,), np.empty((0, 2), int), ("film",))
        >>> recovery = PlateStressRecovery(mesh, 2.0, layers=7, inside=False)
        >>> resultants = np.zeros((8, len(recovery.reference_points(4)), 1))
        >>> resultants[0] = 6.0
        >>> major, minor = recovery.principal(resultants)
        >>> print(major.max(), recovery.samples.sidewalls.sum().round(6))
        3.0 80.0
    """

    def __init__(
        self,
        mesh: PlaneMesh,
        thickness: float,
        layers: int,
        inside: bool,
        count: int | None = None,
        exposed: Exposure | None = None,
        corners: Corners | None = None,
        whole: PlaneMesh | None = None,
    ) -> None:
        whole = whole or mesh
        if count is None:
            affordable = int(np.sqrt(_POINTS_IN_A_MESH / cell_count(whole)))
            count = min(max(affordable, _FEWEST_POINTS_ALONG), layers + 5)
        self.grid = sample_grid(mesh, count)
        # From the resultants to the stresses of stretching, of bending and of transverse shear.
        out_of_plane = [6 / thickness**2] * 3 + [1.5 / thickness] * 2
        self.stress_per_resultant = np.array([1 / thickness] * 3 + out_of_plane * 2)
        self._corner_rule = CornerMeans(corners, self.grid) if corners else SharpCornerRule(whole, self.grid)

        levels, level_weights = self._through_film(layers)
        self._wall_heights = (2 * levels - 1)[:, None, None]  # ζ
        self._plane_heights = np.union1d([-1.0, 1.0], self._wall_heights if inside else [])[:, None, None]
        wall_lengths = self._find_sidewalls(exposed or (lambda edges, _: _is_free(whole, edges) * 1.0))
        self.samples = self._weigh_samples(level_weights * thickness, wall_lengths, inside)

    def reference_points(self, corners: int) -> Floats:
        """Return the points (count², 2) at which resultants are wanted in a cell with 3 or 4 corners.

        A cell's corners, in the order of its nodes, lie at (0, 0), (1, 0), (0, 1) for a triangle, and at
        (0, 0), (1, 0), (1, 1), (0, 1) for a quadrilateral. `grid.positions` holds the same points in µm.
        """
        return reference_grid(corners, self.grid.count).points

    def principal(self, resultants: Floats) -> tuple[Floats, Floats]:
        """Return the major and the minor principal stress in MPa, each (samples, states).

        Args:
            resultants: (8, points, states), holding Nxx, Nyy, Nxy (µN/µm), Mxx, Myy, Mxy (µN) and Qx, Qy
                (µN/µm) in the axes of the undeformed film. The points run through the mesh's blocks, then
                through a block's cells, then through `reference_points`.
        """
        stresses = resultants * self.stress_per_resultant[: len(resultants), None, None]
        for first in _TENSORS[len(stresses) > _TENSORS]:
            stresses[first : first + 3] = np.tensordot(_TO_MOHR, stresses[first : first + 3], axes=1)
        return self.principal_from_mohr(stresses)

    def principal_from_mohr(self, stresses: Floats) -> tuple[Floats, Floats]:
        """Do the same for stresses (8, points, states), which are overwritten.

        They are N / t and 6 M / t², each as (xx + yy) / 2, (xx - yy) / 2 and xy, and then 3 Q / (2 t).
        """
        self._corner_rule.apply(stresses)
        tensors = _TENSORS[len(stresses) > _TENSORS]
        vectors = _VECTORS[len(stresses) > _VECTORS]
        parts = [[stresses[first + part] for first in tensors] for part in range(3)]
        planes = self._plane_principal(parts, [stresses[first : first + 2] for first in vectors])
        walls = self._on_sidewalls(stresses[:, self._wall_points])
        states = stresses.shape[-1]
        major, minor = (
            np.concatenate([in_planes.reshape(-1, states), on_walls.reshape(-1, states)])
            for in_planes, on_walls in zip(planes, walls, strict=True)
        )
        return major, minor

    def places(self) -> Floats:
        """Return X, Y and the height ζ of each sample, and whether it lies on a sidewall: (samples, 4).

        Each is moved a little into its own cell or edge, so that no two samples share a place.
        """
        grid = self.grid
        in_cells = toward_middles(grid.positions.reshape(-1, grid.points_per_cell, 2))
        on_walls = toward_middles(grid.positions[self._wall_points].reshape(-1, grid.count, 2))
        layers = [(in_cells, height, 0) for height in self._plane_heights.ravel()]
        layers += [(on_walls, height, 1) for height in self._wall_heights.ravel()]
        return np.vstack([np.hstack([points, np.full((len(points), 2), rest)]) for points, *rest in layers])

    def peaks_at_points(self, stresses: Floats) -> Floats:
        """Return the largest of the stresses (samples,) at each point of the grid, sidewalls included."""
        point_count = len(self.grid.positions)
        first_wall = len(self._plane_heights) * point_count
        peaks = stresses[:first_wall].reshape(-1, point_count).max(axis=0)
        np.maximum.at(peaks, np.tile(self._wall_points, len(self._wall_heights)), stresses[first_wall:])
        return np.asarray(peaks)

    def plot_mesh(
        self, displacements: Floats, stresses: Floats, amounts: Floats, shown: int | None = None
    ) -> PlotMesh:
        """Return the plate as small triangles.

        Args:
            displacements: (points, 3), at the same points as the resultants.
            stresses: (samples,), of which each point shows the largest through the film.
            amounts: (samples,), shown per plan area. A sidewall's amount is spread over its cell.
            shown: About how many points to keep along each edge of a cell.
        """
        grid = self.grid
        areas = grid.areas.reshape(-1, grid.points_per_cell)
        cells = len(areas)
        first_wall = len(self._plane_heights) * areas.size
        peaks = stresses[:first_wall].reshape(-1, areas.size).max(axis=0)
        densities = amounts[:first_wall].reshape(-1, *areas.shape).sum(axis=0) / np.maximum(areas, 1e-300)
        on_walls = amounts[first_wall:].reshape(len(self._wall_heights), -1).sum(axis=0)
        by_cell = np.bincount(self._wall_points // grid.points_per_cell, on_walls, cells)
        densities += (by_cell / areas.sum(axis=1))[:, None]

        shown = shown or min(max(int(np.sqrt(_POINTS_IN_A_PICTURE / cells)), 2), 6)
        evenly_spaced = np.linspace(0, 1, shown)[:, None]
        lines = np.unique(np.abs(lobatto(grid.count)[0] - evenly_spaced).argmin(axis=1))
        in_a_cell = (lines[:, None] * grid.count + lines).ravel()
        kept = (grid.points_per_cell * np.arange(cells)[:, None] + in_a_cell).ravel()

        points = grid.positions[kept]
        triangles = grid_triangles(cells, len(lines), len(lines))
        first, second, third = points[triangles.T]
        collapsed = np.abs(cross(second - first, third - first)) < 1e-12
        return PlotMesh(
            points, triangles[~collapsed], displacements[kept], peaks[kept], densities.ravel()[kept]
        )

    def _through_film(self, count: int) -> tuple[Floats, Floats]:
        """Return the points from 0 to 1 that sample a sidewall or the volume, and their weights."""
        return lobatto(count)

    def _find_sidewalls(self, exposed: Exposure) -> Floats:
        """Note the points on sidewalls and their directions, and return the length that each stands for."""
        grid = self.grid
        outline = np.flatnonzero(on_outline(grid.edges))
        middles = grid.positions[grid.edge_points[outline][:, [0, -1]]].mean(axis=1)
        shares = exposed(grid.edges[outline], middles)
        walls = outline[shares > 0]
        tangents = grid.edge_tangents[walls].reshape(-1, 2)
        speeds = np.hypot(*tangents.T)
        self._wall_points = grid.edge_points[walls].ravel()
        self._wall_directions = tangents.T[:, :, None] / speeds[:, None]  # (2, wall points, 1)
        return np.asarray(speeds * np.outer(shares[shares > 0], lobatto(grid.count)[1]).ravel())

    def _weigh_samples(self, depths: Floats, wall_lengths: Floats, inside: bool) -> Samples:
        """The samples are the grid at each of its heights, and then the sidewalls at each of theirs."""
        grid = self.grid
        faces = np.outer(np.abs(self._plane_heights) == 1, grid.areas).ravel()
        plane_depths = np.zeros(len(self._plane_heights))
        if inside:
            plane_depths[np.isin(self._plane_heights.ravel(), self._wall_heights)] = depths
        volume = np.outer(plane_depths, grid.areas).ravel()
        walls = np.outer(depths, wall_lengths).ravel()
        plane_parts = np.tile(grid.parts, len(self._plane_heights))
        wall_parts = np.tile(grid.parts[self._wall_points], len(depths))
        return Samples(
            faces=np.concatenate([faces, np.zeros_like(walls)]),
            sidewalls=np.concatenate([np.zeros_like(faces), walls]),
            volume=np.concatenate([volume, np.zeros_like(walls)]),
            parts=np.concatenate([plane_parts, wall_parts]),
        )

    def _on_sidewalls(self, stresses: Floats) -> tuple[Floats, Floats]:
        """A sidewall is free, so it carries only the direct stress along it and the shear in its plane."""
        cosine, sine = self._wall_directions
        double_cosine = cosine * cosine - sine * sine
        double_sine = 2 * sine * cosine
        direct = [
            stresses[first] + double_cosine * stresses[first + 1] + double_sine * stresses[first + 2]
            for first in _TENSORS[len(stresses) > _TENSORS]
        ]
        shears = [
            cosine * stresses[first] + sine * stresses[first + 1]
            for first in _VECTORS[len(stresses) > _VECTORS]
        ]
        return self._wall_principal(direct, shears)

    def _wall_principal(self, parts: list[Floats], shears: list[Floats]) -> tuple[Floats, Floats]:
        """Take the component along the sidewalls of each tensor, and of each vector: (points, states)."""
        stretching, bending = parts
        half_direct = (stretching + self._wall_heights * bending) / 2
        return principal(half_direct, half_direct, (1 - self._wall_heights**2) * shears[0])

    def _plane_principal(self, parts: list[list[Floats]], shears: list[Floats]) -> tuple[Floats, Floats]:
        """Take each of Mohr's three components of each tensor, and each vector (2, points, states).

        The transverse shear is small in a thin plate, and is left out.
        """
        return principal(*(stretching + self._plane_heights * bending for stretching, bending in parts))

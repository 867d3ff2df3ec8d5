"""Stress in plates: on both faces, on the sidewalls, and through the film where the volume is wanted."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from femrel.arrays import Floats, Ints
from femrel.fem.elements.plates import Cells, Plate
from femrel.fem.elements.reference_cells import ReferenceCell, lobatto, square_grid
from femrel.fem.stress.corners import Corners, Means, corner_means
from femrel.fem.stress.samples import PlotMesh, Samples, grid_triangles, join_plot_meshes, principal
from femrel.mesh.cells import REFERENCE_NODES, cross, edge_keys, on_outline, shape_functions


class _Grid(NamedTuple):
    """Gauss-Lobatto points over a reference cell. A triangle's grid is a square's with its top collapsed."""

    weights: Floats
    edges: Ints  # (corners, count)
    recovery: Floats  # from the quadrature points
    values: Floats  # from the nodes
    mapping: Floats  # (3, points, outline): to the position and its two derivatives


@cache
def _grid(reference: ReferenceCell, outline: int, count: int) -> _Grid:
    points, weights = square_grid(lobatto(count)[0]), square_grid(lobatto(count)[1]).prod(axis=1)
    steps = np.arange(count)
    edges = np.array([steps, steps * count + count - 1, count * count - 1 - steps, steps[::-1] * count])
    if reference.corners == 3:
        points[:, 0] *= 1 - points[:, 1]
        weights, edges = weights * (1 + 1e-9 - points[:, 1]), edges[[0, 1, 3]]
    mapping = np.array([shape_functions(outline, points, axis) for axis in (None, 0, 1)])
    return _Grid(weights, edges, reference.recovery(points), reference.values(points), mapping)


def _place(cells: Cells, grid: _Grid) -> tuple[Floats, Floats, Ints, Ints, Ints, Floats]:
    """Each point's position, area and part; each edge's vertices, own points and tangents."""
    position, first, second = grid.mapping[:, None] @ cells.outline
    corner = REFERENCE_NODES[cells.reference.corners][: cells.reference.corners]
    way = (np.roll(corner, -1, axis=0) - corner)[:, :, None, None]
    tangents = way[:, 0] * first[:, grid.edges] + way[:, 1] * second[:, grid.edges]
    return (
        position.reshape(-1, 2),
        (np.abs(cross(first, second)) * grid.weights).ravel(),
        np.repeat(cells.parts, len(grid.weights)),
        cells.edges.reshape(-1, 2),
        np.tile(grid.edges, (len(position), 1)),
        tangents.reshape(-1, grid.edges.shape[1], 2),
    )


def _overshoots(means: Means, rims: Ints, edges: Ints, points_a_cell: int) -> tuple[Ints, Ints]:
    """The points on the far edges of a cell with a sharp corner, and the same points of its neighbours.

    The polynomial that follows the corner swings wide there, so the neighbour's stress is taken.
    """
    _, numbers = np.unique(edge_keys(edges), return_inverse=True)
    singular = np.isin(rims[:, 0] // points_a_cell, means.tips // points_a_cell)
    sound = np.full(numbers.max() + 1, -1)
    sound[numbers[~singular]] = np.flatnonzero(~singular)
    replaced = singular & (sound[numbers] >= 0)
    return rims[replaced].ravel(), rims[sound[numbers[replaced]], ::-1].ravel()


class PlateStressRecovery:
    """Samples count × count points in each cell, and `layers` points through the film.

    `exposed` says how much of each edge of the outline is a sidewall, given its vertices and its middle.
    """

    def __init__(
        self,
        plate: Plate,
        count: int,
        layers: int,
        inside: bool,
        exposed: Callable[[Ints, Floats], Floats],
        corners: Corners | None = None,
    ) -> None:
        self.plate, self._count = plate, count
        self._grids = [_grid(cells.reference, cells.outline.shape[1], count) for cells in plate.cells]
        placed = [_place(cells, grid) for cells, grid in zip(plate.cells, self._grids, strict=True)]
        self._points, self._areas, part, edges, rim, tangent = map(np.concatenate, zip(*placed, strict=True))
        corners_of_cells = np.concatenate([np.full(len(c.nodes), c.reference.corners) for c in plate.cells])
        rim = rim + count * count * np.repeat(np.arange(len(corners_of_cells)), corners_of_cells)[:, None]
        thickness = plate.film.thickness
        self._corners = corner_means(corners, self._points, self._areas, thickness / 2) if corners else None

        if self._corners:
            self._overshoots = _overshoots(self._corners, rim, edges, count * count)
        outer = np.flatnonzero(on_outline(edges))
        share = exposed(edges[outer], self._points[rim[outer][:, [0, -1]]].mean(axis=1))
        outer, share = outer[share > 0], share[share > 0]
        self._walls, tangent = rim[outer].ravel(), tangent[outer].reshape(-1, 2)
        speed = np.hypot(*tangent.T)
        cosine, sine = tangent.T[:, :, None] / speed[:, None]
        self._turn = (cosine * cosine - sine * sine, 2 * sine * cosine, cosine, sine)

        heights, depths = 2 * lobatto(layers)[0] - 1, lobatto(layers)[1] * thickness
        self._heights = heights[:, None, None]
        self._layers = self._heights if inside else self._heights[[0, -1]]
        faces = np.outer(np.abs(self._layers) == 1, self._areas).ravel()
        volume = np.outer(depths, self._areas).ravel() if inside else 0 * faces
        walls = np.outer(depths, speed * np.outer(share, lobatto(count)[1]).ravel()).ravel()
        self.samples = Samples(
            np.r_[faces, 0 * walls],
            np.r_[0 * faces, walls],
            np.r_[volume, 0 * walls],
            np.r_[np.tile(part, len(self._layers)), np.tile(part[self._walls], layers)],
        )

    def _resultants(self, strains: Sequence[Floats]) -> Floats:
        """(8, points, batch): the stresses of stretching and of bending, and the peak transverse shears."""
        t, rows = self.plate.film.thickness, []
        scale = np.repeat([1 / t, 6 / t**2, 1.5 / t], [3, 3, 2])
        for elements, grid, strain in zip(self.plate.elements, self._grids, strains, strict=True):
            stress = (elements.moduli[..., :8] * scale)[..., None] * strain[:, :, :8]
            rows.append((grid.recovery @ stress.transpose(2, 0, 1, 3)).reshape(8, -1, strain.shape[-1]))
        values = np.concatenate(rows, axis=1)
        if self._corners:
            near, owners, averaging, _ = self._corners
            values[:, self._overshoots[0]] = values[:, self._overshoots[1]]
            for component in values:
                component[near] = (averaging @ component[near])[owners]
        return values

    def principal(self, strains: Sequence[Floats]) -> tuple[Floats, Floats]:
        """(samples, batch) each."""
        values = self._resultants(strains)
        faces = principal(*(values[index] + self._layers * values[index + 3] for index in range(3)))
        rim, (double_cosine, double_sine, cosine, sine) = values[:, self._walls], self._turn
        stretch, bend = (rim[i] + double_cosine * rim[i + 1] + double_sine * rim[i + 2] for i in (0, 3))
        half = (stretch + self._heights * bend) / 2
        walls = principal(half, half, (1 - self._heights**2) * (cosine * rim[6] + sine * rim[7]))
        batch = values.shape[-1]
        major, minor = ([part.reshape(-1, batch) for part in pair] for pair in zip(faces, walls, strict=True))
        return np.concatenate(major), np.concatenate(minor)

    def plot_mesh(self, state: Floats, stresses: Floats, amounts: Floats, shown: int) -> PlotMesh:
        """With about shown × shown points in each cell. A sidewall's amount is spread over its cell."""
        count, split = self._count, len(self._layers) * len(self._areas)
        peak = stresses[:split].reshape(len(self._layers), -1).max(axis=0).reshape(-1, count * count)
        areas = self._areas.reshape(peak.shape)
        densities = amounts[:split].reshape(-1, *peak.shape).sum(axis=0) / np.maximum(areas, 1e-300)
        walls = amounts[split:].reshape(len(self._heights), -1).sum(axis=0)
        densities += (np.bincount(self._walls // count**2, walls, len(areas)) / areas.sum(axis=1))[:, None]
        lines = np.unique(np.abs(lobatto(count)[0] - np.linspace(0, 1, shown)[:, None]).argmin(axis=1))
        picked, plot_meshes, start = (lines[:, None] * count + lines).ravel(), [], 0
        for cells, grid in zip(self.plate.cells, self._grids, strict=True):
            own = slice(start, start := start + len(cells.nodes))
            plot_meshes.append(
                PlotMesh(
                    self._points.reshape(-1, count * count, 2)[own, picked].reshape(-1, 2),
                    grid_triangles(len(cells.nodes), len(lines), len(lines)),
                    (grid.values[picked] @ state[2 * cells.nodes, :, 0]).reshape(-1, 3),
                    peak[own, picked].ravel(),
                    densities[own, picked].ravel(),
                )
            )
        whole = join_plot_meshes(plot_meshes)
        first, second, third = whole.points[whole.triangles.T]
        collapsed = np.abs(cross(second - first, third - first)) < 1e-12
        return whole._replace(triangles=whole.triangles[~collapsed])

"""The stress at the corners that are still sharp in the mesh that was solved.

The inside corners that matter were given a fillet before the solve, and need nothing here. Two kinds of
corner are left.

Where a free edge meets a clamp, the stress is infinite only because the clamp is ideal. Close to that point
the stress is replaced by the plane that fits it best. A plane holds a beam's bending exactly, so the section
is never rated below beam theory, however narrow it is.

At a corner whose cells are large, the solver's polynomial stops short of the stress that a fillet would
have. There the stress at the corner is scaled up by the power of the singularity.
"""

import numpy as np

from femrel.arrays import Bools, Floats, Ints
from femrel.fem.stress.sample_grid import SampleGrid
from femrel.mesh.cells import edge_keys, pairs_within
from femrel.mesh.corners import SharpCorners, find_sharp_corners
from femrel.mesh.outline import Outline, as_complex, as_points
from femrel.mesh.plane_mesh import PlaneMesh

# Lengths, in units of a corner's size. The plane holds alone up to 1, and is blended out by _FIT_RADIUS.
_FIT_RADIUS = 2.0
_RESOLVED_EDGE = 1.5  # the longest edge at a clamp that leaves enough points for the fit
_MATCHING_EDGE = 8.0  # the edge with which a sharp corner shows about the peak stress of its fillet


class SharpCornerRule:
    """Changes the stress at a mesh's sharp corners. It is linear in the stress.

    The grid may cover only a symmetric part of the mesh.
    """

    def __init__(self, mesh: PlaneMesh, grid: SampleGrid) -> None:
        outline = Outline(mesh)
        corners = find_sharp_corners(outline)
        tips = points_at_corners(outline, corners, grid)
        is_covered = tips[0] >= 0
        corners, tips = corners.take(is_covered), tips[:, is_covered]
        edge_lengths = np.maximum(*outline.lengths[[corners.edges, outline.preceding[corners.edges]]])
        in_sizes = edge_lengths / corners.sizes
        fitted = corners.at_clamp & (in_sizes <= _RESOLVED_EDGE)
        self._fits = _plane_fits(outline, corners.take(fitted), grid)

        factors = np.maximum(in_sizes / _MATCHING_EDGE, 1) ** corners.singularities
        self._tips = tips[:, ~fitted]
        self._factors = factors[~fitted, None]

    def apply(self, stresses: Floats) -> None:
        """Change stresses (components, points, states) in place."""
        stresses[:, self._tips] *= self._factors
        for points, blend, terms, fitting in self._fits:
            near = stresses[:, points]
            stresses[:, points] = near + blend * (terms @ (fitting @ near) - near)


def points_at_corners(outline: Outline, corners: SharpCorners, grid: SampleGrid) -> Ints:
    """Return the two grid points (2, corners) at which each corner's own edges end.

    Of a corner on a mirror the grid has one edge, whose point is given twice. A corner beyond it gets -1.
    """
    keys = edge_keys(grid.edges)
    order = np.argsort(keys)
    wanted = edge_keys(outline.edges[[corners.edges, outline.preceding[corners.edges]]])
    after, before = edges = order[np.minimum(np.searchsorted(keys, wanted, sorter=order), len(keys) - 1)]
    points = np.where(keys[edges] == wanted, [grid.edge_points[after, 0], grid.edge_points[before, -1]], -1)
    return np.where(points < 0, points[::-1], points)


def _plane_fits(
    outline: Outline, corners: SharpCorners, grid: SampleGrid
) -> list[tuple[Ints, Floats, Floats, Floats]]:
    """Return for each corner its points, the plane's share in them, and the plane as a matrix product.

    The weights of the fit and the blend fall smoothly with distance, so neither depends on the cells.
    """
    if not len(corners.edges):
        return []
    tips = outline.starts[corners.edges]
    owners, near = pairs_within(as_points(tips), _FIT_RADIUS * corners.sizes, grid.positions)
    own = _within_the_angle(outline, corners.take(owners), grid, near)
    fits = []
    for number, (tip, size) in enumerate(zip(tips, corners.sizes, strict=True)):
        points = near[own & (owners == number)]
        offsets = (as_complex(grid.positions[points]) - tip) / (_FIT_RADIUS * size)
        distances = np.abs(offsets)
        root_weights = np.sqrt(grid.areas[points]) * (1 - distances**2)
        terms = np.column_stack([np.ones(len(points)), offsets.real, offsets.imag])
        fitting = np.linalg.pinv(terms * root_weights[:, None]) * root_weights
        blend = np.interp(distances, [1 / _FIT_RADIUS, 1], [1, 0])
        fits.append((points, blend[:, None], terms, fitting))
    return fits


def _within_the_angle(outline: Outline, corners: SharpCorners, grid: SampleGrid, points: Ints) -> Bools:
    """Tell for pairs of a corner and a point whether the point's cell lies between the corner's edges.

    The film on the far side of an anchor line is near too, but it is another structure.
    """
    centres = as_complex(grid.positions).reshape(-1, grid.points_per_cell).mean(axis=1)
    offsets = centres[points // grid.points_per_cell] - outline.starts[corners.edges]
    bearings = np.angle(offsets / outline.start_tangents[corners.edges]) % (2 * np.pi)
    return np.asarray(bearings < np.pi + corners.turns)

"""The part of a mesh that stands for all of it, where the mesh is its own image along X, along Y or both."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from femrel.arrays import Floats
from femrel.mesh.cells import edge_keys
from femrel.mesh.plane_mesh import CellBlock, PlaneMesh

# Of a node from the image of its partner, in µm. It allows for rounding, and is far below any layout's grid.
_TOLERANCE_UM = 1e-6


@dataclass(frozen=True, eq=False)
class Mirrors:
    """Lines of symmetry, on which X (axis 0) or Y (axis 1) has the centre's value. There may be none."""

    axes: tuple[int, ...]
    centre: Floats  # (2,), and 0 along an axis that has no mirror

    @classmethod
    def of(cls, mesh: PlaneMesh, among: Collection[int]) -> "Mirrors":
        """Find which of these axes have a mirror that takes cells to cells and anchors to anchors."""
        middle = (mesh.points.min(axis=0) + mesh.points.max(axis=0)) / 2
        return cls((0, 1), middle).only([axis for axis in among if _is_symmetric(mesh, axis, middle[axis])])

    def only(self, axes: Collection[int]) -> "Mirrors":
        kept = tuple(axis for axis in self.axes if axis in axes)
        return Mirrors(kept, np.where(np.isin((0, 1), kept), self.centre, 0.0))

    def folded(self, points: Floats) -> Floats:
        """Return the image of each point (..., 2) on the positive side of the mirrors, about the centre."""
        offsets = points - self.centre
        return np.where(np.isin((0, 1), self.axes), np.abs(offsets), offsets)


NO_MIRRORS = Mirrors((), np.zeros(2))


class SymmetricPart:
    """The cells on the positive side of some mirrors. With no mirror, that is all of them.

    Attributes:
        whole: The whole mesh, moved so that the mirrors pass through the origin. In each of its blocks, the
            cells of the part come first.
        mesh: The part's cells. It keeps all points of the whole, so that a node has one number in both.
        mirrors: Those of the given ones that no cell crosses.
    """

    def __init__(self, mesh: PlaneMesh, mirrors: Mirrors) -> None:
        self.mirrors = mirrors.only([a for a in mirrors.axes if not _is_crossed(mesh, a, mirrors.centre[a])])
        axes = list(self.mirrors.axes)
        points = mesh.points - self.mirrors.centre
        points[:, axes] *= np.abs(points[:, axes]) > _TOLERANCE_UM

        whole_blocks = []
        part_blocks = []
        for block in mesh.blocks:
            is_image = (points[block.nodes][:, :, axes] < 0).any(axis=(1, 2))
            order = np.argsort(is_image, kind="stable")
            whole_blocks.append(CellBlock(block.nodes[order], block.parts[order]))
            part_blocks.append(CellBlock(block.nodes[~is_image], block.parts[~is_image]))
        self.whole = replace(mesh, points=points, blocks=tuple(whole_blocks))
        self.mesh = replace(self.whole, blocks=tuple(part_blocks))


def _is_symmetric(mesh: PlaneMesh, axis: int, middle: float) -> bool:
    images = mesh.points.copy()
    images[:, axis] = 2 * middle - images[:, axis]
    distances, nearest = KDTree(mesh.points).query(images, distance_upper_bound=_TOLERANCE_UM)
    partners = np.asarray(nearest)
    if not np.isfinite(distances).all():
        return False
    for block in mesh.blocks:
        cells, their_images = (
            np.column_stack([np.sort(nodes, axis=1), block.parts])
            for nodes in (block.nodes, partners[block.nodes])
        )
        if not np.array_equal(np.unique(cells, axis=0), np.unique(their_images, axis=0)):
            return False
    return set(edge_keys(mesh.anchor_edges)) == set(edge_keys(partners[mesh.anchor_edges]))


def _is_crossed(mesh: PlaneMesh, axis: int, middle: float) -> bool:
    """Whether any cell has nodes on both sides of the mirror."""
    for block in mesh.blocks:
        offsets = mesh.points[block.nodes, axis] - middle
        if ((offsets.min(axis=1) < -_TOLERANCE_UM) & (offsets.max(axis=1) > _TOLERANCE_UM)).any():
            return True
    return False

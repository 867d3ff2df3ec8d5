"""The displacement at any point of a structure's mid-plane, as a sum over its unknown vectors."""

from collections.abc import Iterator, Sequence

import numpy as np
import shapely
from scipy.sparse import csr_array

from femrel.arrays import Floats, Ints
from femrel.fem.elements.beams import Beams
from femrel.fem.elements.plates import Cells
from femrel.fem.elements.reference_cells import interpolation, lobatto
from femrel.fem.structure import Structure
from femrel.mesh.cells import shape_functions
from femrel.mesh.walls import cell_polygons

# Newton's method inverts the mapping of a cell. It starts from the middle, and needs about three.
_ITERATIONS = 6


class PointFinder:
    """Finds the element that holds a point. A point off the film is moved to the nearest place on it."""

    def __init__(self, structure: Structure) -> None:
        self._structure = structure
        self._cells = _by_kind(structure.plate.cells)
        outlines = [cell_polygons(cells.outline, cells.reference.corners) for cells in self._cells]
        for beams in structure.beams:
            left, right = beams.xs - beams.width / 2, beams.xs + beams.width / 2
            outlines.append(shapely.box(left, beams.spans[:, 0], right, beams.spans[:, 1]))
        self._first_of_block = np.cumsum([0, *map(len, outlines)])
        self._outlines = np.concatenate(outlines)
        self._tree = shapely.STRtree(self._outlines)

    def weights(self, points: Floats) -> csr_array:
        """Return the (points, vectors) matrix from a state to the displacements of these points."""
        elements, on_film = self._nearest(points)
        rows, columns = [np.empty(0, int)], [np.empty(0, int)]
        entries: list[Floats] = [np.empty(0)]
        for chosen, vectors, values in self._by_block(elements, on_film):
            rows.append(np.repeat(chosen, vectors.shape[1]))
            columns.append(vectors.ravel() % self._structure.size)  # The ground's number, −1, is the last.
            entries.append(values.ravel())
        places = np.concatenate(rows), np.concatenate(columns)
        matrix = csr_array((np.concatenate(entries), places), shape=(len(points), self._structure.size))
        matrix.eliminate_zeros()
        return matrix

    def _nearest(self, points: Floats) -> tuple[Ints, Floats]:
        """Return each point's element, counted through all blocks, and its place on the film."""
        shapes = shapely.points(points)
        elements = np.full(len(points), -1)
        inside, holders = self._tree.query(shapes, "intersects")
        elements[inside] = holders

        outside = np.flatnonzero(elements < 0)
        elements[outside] = self._tree.nearest(shapes[outside])
        on_film = points.copy()
        ways_in = shapely.shortest_line(shapes[outside], self._outlines[elements[outside]])
        on_film[outside] = shapely.get_coordinates(ways_in)[1::2]
        return elements, on_film

    def _by_block(self, elements: Ints, points: Floats) -> Iterator[tuple[Ints, Ints, Floats]]:
        """Yield the points of one block, the vectors that move each of them, and the weights of those."""
        plate_cells = self._cells
        blocks = np.searchsorted(self._first_of_block, elements, side="right") - 1
        for block in np.unique(blocks):
            chosen = np.flatnonzero(blocks == block)
            own = elements[chosen] - self._first_of_block[block]
            if block < len(plate_cells):
                yield chosen, *_in_plate(plate_cells[block], own, points[chosen])
            else:
                yield chosen, *_in_beams(self._structure.beams[block - len(plate_cells)], own, points[chosen])


def _by_kind(blocks: Sequence[Cells]) -> list[Cells]:
    """Join a plate's small blocks of like cells, since the cost here goes by the block."""
    kinds: dict[tuple[int, int], list[Cells]] = {}
    for cells in blocks:
        kinds.setdefault((cells.reference.corners, cells.outline.shape[1]), []).append(cells)
    return [
        Cells(
            like[0].reference,
            np.concatenate([cells.outline for cells in like]),
            np.concatenate([cells.edges for cells in like]),
            np.concatenate([cells.nodes for cells in like]),
            np.concatenate([cells.parts for cells in like]),
        )
        for like in kinds.values()
    ]


def _in_plate(cells: Cells, own: Ints, points: Floats) -> tuple[Ints, Floats]:
    outlines = cells.outline[own] - points[:, None]
    node_count = outlines.shape[1]
    at = np.full(points.shape, 1 / 3 if cells.reference.corners == 3 else 1 / 2)
    for _ in range(_ITERATIONS):
        miss, by_xi, by_eta = (
            np.einsum("pn,pnc->pc", shape_functions(node_count, at, derivative), outlines)
            for derivative in (None, 0, 1)
        )
        at -= np.linalg.solve(np.stack([by_xi, by_eta], axis=2), miss[:, :, None])[:, :, 0]
        at = at.clip(-0.1, 1.1)  # A chord of a curved edge lies a little outside its cell.
    return 2 * cells.nodes[own], cells.reference.values(at)


def _in_beams(beams: Beams, own: Ints, points: Floats) -> tuple[Ints, Floats]:
    """A point moves with the beam's axis, and with the director across the width times its offset."""
    starts, ends = beams.spans[own].T
    along = interpolation(lobatto(beams.order + 1)[0], (points[:, 1] - starts) / (ends - starts))
    offsets = points[:, 0] - beams.xs[own]
    at_nodes = beams.nodal[own] + offsets[:, None, None] * beams.nodal_across[own]
    return beams.elements.vectors[own], np.einsum("pk,pkn->pn", along, at_nodes)

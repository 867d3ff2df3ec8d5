"""A film from above, divided into what moves and what is fixed."""

import hashlib
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from femrel.arrays import Floats
from femrel.mesh.film.regions import (
    GRID_UM,
    Region,
    merged,
    pieces,
    rings,
    tiled_triangles,
    together,
    without,
)


class FilmOutline:
    """The bodies that are analysed, and those around them. Outlines of the same areas are equal.

    All four regions are canonical, as `femrel.mesh.film.regions` makes them.

    Args:
        film: The bodies that are analysed.
        anchored: The part of them that is fixed to the substrate.
        neighbours: The layout's other anchored bodies, such as fixed combs and stoppers.
        neighbours_anchored: The part of those that is fixed.
    """

    def __init__(
        self, film: Region, anchored: Region, neighbours: Region, neighbours_anchored: Region
    ) -> None:
        self.film = film
        self.anchored = anchored
        self.neighbours = neighbours
        self.neighbours_anchored = neighbours_anchored
        self._rounded: dict[float, FilmOutline] = {}  # by radius
        self._digest = hashlib.sha256(b"".join(shapely.to_wkb(self._regions, byte_order=1))).digest()

    @property
    def _regions(self) -> tuple[Region, ...]:
        return self.film, self.anchored, self.neighbours, self.neighbours_anchored

    def tobytes(self) -> bytes:
        """Return what stands for the outline in the key of a stored solve."""
        return self._digest

    def __eq__(self, other: object) -> bool:
        return isinstance(other, FilmOutline) and self._digest == other._digest

    def __hash__(self) -> int:
        return hash(self._digest)

    def __reduce__(self) -> tuple[Any, ...]:
        return FilmOutline, self._regions

    @cached_property
    def released(self) -> Region:
        """The film that moves. It has a vertex wherever a clamped edge ends, even on a straight side."""
        difference = shapely.difference(self.film, self.anchored, grid_size=GRID_UM)
        return together([shapely.set_precision(difference, 0)])

    @cached_property
    def triangles(self) -> Floats:
        """(triangles, 3, 2) that cover the film that moves, for pictures."""
        return tiled_triangles(self.released)

    @property
    def size_um(self) -> tuple[float, float]:
        """The sides of the box round the film that moves."""
        left, bottom, right, top = self.released.bounds
        return round(right - left, 6), round(top - bottom, 6)

    def rounded(self, fillet_um: float) -> "FilmOutline":
        """Return it with the fillets that the mesher gives its inside corners."""
        if fillet_um and fillet_um not in self._rounded:
            self._rounded[fillet_um] = self._with_fillets(fillet_um)
        return self._rounded.get(fillet_um, self)

    def _with_fillets(self, fillet_um: float) -> "FilmOutline":
        from femrel.mesh.meshing import round_inside_corners

        film = merged([round_inside_corners(self.film, fillet_um)])
        # A fillet between two anchored edges holds nothing, and the mesher leaves it out.
        free = pieces(without(film, self.anchored))
        moving = [piece for piece in free if self.released.intersection(piece).area > piece.area / 100]
        film = merged([*moving, self.anchored])
        return FilmOutline(film, self.anchored, self.neighbours, self.neighbours_anchored)

    def clamped_edges(self) -> Floats:
        """Return (edges, 2, 2): where the film that moves meets the film that is fixed."""
        edges = np.concatenate([np.stack([ring[:-1], ring[1:]], axis=1) for ring in rings(self.released)])
        shapely.prepare(self.anchored)
        middles = shapely.points(edges.mean(axis=1))
        return np.asarray(edges[shapely.dwithin(self.anchored, middles, GRID_UM / 4)])

"""Gaps and necks of a few nanometres. Snapping to a grid leaves them, and no process can make them."""

from typing import NamedTuple

import numpy as np
import shapely

from femrel.arrays import Floats
from femrel.mesh.film.regions import Region, rings

# Ten steps of the usual database unit, and well below the narrowest gaps of NEMS relays.
HAIRLINE_UM = 0.01

# Two points of one ring face each other across a gap or a neck only if the way round between them is longer
# than this. Otherwise they merely belong to a finely drawn curve or a small step.
_LEAST_WAY_ROUND_UM = 10 * HAIRLINE_UM


class Hairline(NamedTuple):
    width_um: float
    point_um: Floats  # (2,)
    is_neck: bool  # film lies between its two sides; otherwise it is a gap


def hairlines(film: Region, near: Region) -> list[Hairline]:
    """Return the vertices of the film that almost touch another edge and lie at `near`, narrowest first."""
    outlines = rings(film)
    starts = np.concatenate([ring[:-1] for ring in outlines])  # (edges, 2); each vertex starts one edge
    ends = np.concatenate([ring[1:] for ring in outlines])
    ring_of = np.repeat(np.arange(len(outlines)), [len(ring) - 1 for ring in outlines])
    chords = ends - starts
    lengths = np.hypot(*chords.T)

    edges = shapely.STRtree(shapely.linestrings(np.stack([starts, ends], axis=1)))
    vertex, edge = edges.query(shapely.points(starts), predicate="dwithin", distance=HAIRLINE_UM * 0.999)
    offsets = starts[vertex] - starts[edge]
    along = np.clip((offsets * chords[edge]).sum(axis=1) / lengths[edge] ** 2, 0, 1)
    across = offsets - along[:, None] * chords[edge]  # from the edge's nearest point to the vertex
    widths = np.hypot(*across.T)

    travelled = np.cumsum(lengths) - lengths  # up to each vertex
    one_way = np.abs(travelled[vertex] - travelled[edge] - along * lengths[edge])
    other_way = np.bincount(ring_of, lengths)[ring_of[edge]] - one_way
    faces = (ring_of[vertex] != ring_of[edge]) | (np.minimum(one_way, other_way) > _LEAST_WAY_ROUND_UM)

    found = np.flatnonzero(faces)
    shapely.prepare([film, near])
    found = found[shapely.dwithin(near, shapely.points(starts[vertex[found]]), HAIRLINE_UM)]
    found = found[np.argsort(widths[found].round(6), kind="stable")]
    points = starts[vertex[found]]
    is_neck = shapely.contains_xy(film, points - across[found] / 2)
    return list(map(Hairline, widths[found].tolist(), points, is_neck.tolist()))

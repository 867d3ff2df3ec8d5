"""The points of an outline at which elasticity gives no finite stress, and the size that each is given.

A real inside corner has a small radius, and its risk grows without bound as that goes to zero. A corner
that is drawn sharp is therefore rated as one of a stated radius, which does not depend on the film's
thickness, the load or the mesh.
"""

from typing import NamedTuple

import numpy as np

from femrel.arrays import Bools, Floats, Ints
from femrel.mesh.outline import Outline, Sides

# Below the fillets that designers draw, so that a sharp corner is never the safer one.
CORNER_RADIUS_UM = 0.25
# Small features get a smaller radius, which keeps a fillet from changing their shape.
_RADII_IN_A_WIDTH = 8  # of the beam, gap or hole beside the corner
_SETBACKS_IN_A_SIDE = 4

# Stress near a kink of this size goes as r^-0.03. Gmsh leaves such kinks between the edges of a curve.
_LEAST_TURN = np.radians(3)
# A fillet's setback is R tan(turn / 2). Outside these bounds, a blunt corner would need very small cells,
# and the fillet of a sharp notch would fill it.
_SETBACK_OVER_RADIUS = (0.2, 2.0)
_FACING = -0.5  # the cosine between two edges that lie opposite each other, across a beam or a gap

# Near an inside corner, stress goes as r^(λ - 1), with sin(λ α) = -λ sin α for the film's angle α. From
# Williams, Stress Singularities Resulting from Various Boundary Conditions in Angular Corners of Plates
# in Extension (1952).
_TURNS = np.radians([0, 15, 30, 45, 60, 90, 120, 180])
_LAMBDAS = [1, 0.857, 0.752, 0.674, 0.616, 0.544, 0.512, 0.5]


class SharpCorners(NamedTuple):
    """Inside corners of the free outline, and the ends and kinks of clamped edges. All are (corners,)."""

    edges: Ints  # the edge of the outline that starts at each
    turns: Floats  # as in Outline
    at_clamp: Bools
    sizes: Floats  # µm: how far along its sides a fillet reaches. At a clamp, the corner's radius

    def take(self, chosen: Ints | Bools) -> "SharpCorners":
        return SharpCorners(self.edges[chosen], self.turns[chosen], self.at_clamp[chosen], self.sizes[chosen])

    @property
    def singularities(self) -> Floats:
        """The power of 1 / r by which stress grows. At a clamp it is a rough value, on the high side."""
        at_clamp = np.minimum((np.pi + self.turns) / (2 * np.pi), 0.5)
        return np.where(self.at_clamp, at_clamp, 1 - np.interp(self.turns, _TURNS, _LAMBDAS))


def find_sharp_corners(outline: Outline) -> SharpCorners:
    sides = outline.sides(_LEAST_TURN)
    edges = sides.first_edges
    before, after = outline.clamped[outline.preceding[edges]], outline.clamped[edges]
    edges = edges[(outline.turns[edges] > 0) | (before != after)]

    previous = outline.preceding[edges]
    turns = outline.turns[edges]
    at_clamp = outline.clamped[edges] | outline.clamped[previous]
    radii = _widths(outline, sides, edges) / _RADII_IN_A_WIDTH
    setbacks = radii * np.clip(np.tan(turns / 2), *_SETBACK_OVER_RADIUS)
    shorter_sides = np.minimum(sides.lengths[sides.of_edge[edges]], sides.lengths[sides.of_edge[previous]])
    sizes = np.minimum(np.where(at_clamp, radii, setbacks), shorter_sides / _SETBACKS_IN_A_SIDE)
    return SharpCorners(edges, turns, at_clamp, sizes)


def _widths(outline: Outline, sides: Sides, edges: Ints) -> Floats:
    """Return each corner's distance from an edge that faces one of its sides, up to where it matters."""
    widest = _RADII_IN_A_WIDTH * CORNER_RADIUS_UM
    own, passing, offsets = outline.near_nodes(widest, edges)
    facing = np.zeros(len(own), bool)
    elsewhere = np.abs(offsets) > 0
    for edge in (own, outline.preceding[own]):
        facing |= (outline.directions[passing] / outline.directions[edge]).real < _FACING
        elsewhere &= sides.of_edge[passing] != sides.of_edge[edge]
    widths = np.full(len(outline.edges), widest)
    np.minimum.at(widths, own[facing & elsewhere], np.abs(offsets[facing & elsewhere]))
    return widths[edges]

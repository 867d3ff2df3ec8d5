"""Turns a polygon of many short sides back into the curve that it stands for.

Each facet is bowed into an arc through its ends, so that neighbours meet without a kink. Where a side is
only partly like a facet it is bowed in part, and the kink that is left counts as a sharp corner. Results
therefore change gradually with the number of sides.
"""

import numpy as np

from femrel.arrays import Floats, Ints
from femrel.mesh.cells import second_order
from femrel.mesh.morph import reshaped
from femrel.mesh.outline import Complexes, Outline, Sides, as_complex, as_points
from femrel.mesh.plane_mesh import PlaneMesh

_STRAIGHT = 1e-3  # radians; the slack is for rounded coordinates

# Each pair runs from where a side is wholly a facet to where it is meant as a side.
_TURN = np.radians([22.5, 45])  # at its ends: 16 sides make a circle, and an octagon is an octagon
_LENGTH_OVER_NEIGHBOURS = (2, 4)  # a longer one is the straight side between two fillets
_BOW_UM = (0.5, 1.0)  # a larger bow would change the structure, and not only its edge


def smoothed(mesh: PlaneMesh) -> PlaneMesh:
    """Return the mesh with its facets bowed into arcs, or the same mesh if it has none."""
    curved = second_order(mesh)
    outline = Outline(curved)
    sides = outline.sides(_STRAIGHT)
    slopes = _end_slopes(outline, sides)
    edges = np.flatnonzero(slopes[sides.of_edge])
    if not edges.size:
        return mesh

    side = sides.of_edge[edges]
    first_edge = np.zeros(len(sides.lengths), int)
    first_edge[sides.of_edge[sides.first_edges]] = sides.first_edges
    nodes = np.array([outline.edges[edges, 0], outline.middle_nodes[edges]])
    along = np.abs(as_complex(curved.points[nodes]) - outline.starts[first_edge[side]])
    to_the_left = slopes[side] * along * (1 - along / sides.lengths[side])
    moves = as_points(1j * outline.directions[edges] * to_the_left)
    return reshaped(curved, nodes.ravel(), moves.reshape(-1, 2), owners=np.tile(side, 2))


def coarse_curves(mesh: PlaneMesh) -> Complexes:
    """Return the inside corners between two facets that are too coarse to be bowed in full."""
    outline = Outline(mesh)
    sides = outline.sides(_STRAIGHT)
    corners = sides.first_edges
    turns = outline.turns[corners]
    beside = sides.of_edge[[corners, outline.preceding[corners]]]  # (2, corners)

    # Both ends of a facet turn the same way, and by no more than those of an octagon.
    is_blunt = (turns > 0) & (turns < _TURN[1] + _STRAIGHT)
    blunt_ends = np.bincount(beside[:, is_blunt].ravel(), minlength=len(sides.lengths))
    is_facet = (blunt_ends == 2) & (np.bincount(sides.of_edge, outline.clamped) == 0)
    lengths = sides.lengths[beside]
    is_curve = is_facet[beside].all(axis=0) & (lengths.max(axis=0) * turns / 8 < _BOW_UM[1])
    is_curve &= lengths.max(axis=0) < _LENGTH_OVER_NEIGHBOURS[0] * lengths.min(axis=0)
    return np.asarray(outline.starts[corners[is_curve & (turns > _TURN[0] + _STRAIGHT)]])


def _end_slopes(outline: Outline, sides: Sides) -> Floats:
    """Return the slope of each side's arc at its ends, positive where it bows into the film."""
    side_count = len(sides.lengths)
    after = sides.of_edge[sides.first_edges]
    before = sides.of_edge[outline.preceding[sides.first_edges]]
    turns = outline.turns[sides.first_edges]
    start_turns = _placed(turns, after, side_count)
    end_turns = _placed(turns, before, side_count)
    previous = _placed(before, after, side_count).astype(int)
    following = _placed(after, before, side_count).astype(int)

    lengths = sides.lengths
    bent = np.abs((outline.bows / outline.directions).imag) > _STRAIGHT * outline.lengths / 4
    free_and_straight = np.bincount(sides.of_edge, bent | outline.clamped) == 0
    larger_turns = np.maximum(np.abs(start_turns), np.abs(end_turns))
    length_ratios = lengths / np.minimum(lengths[previous], lengths[following])
    weights = np.minimum.reduce(
        [
            1.0 * (free_and_straight & (start_turns * end_turns > 0)),
            np.interp(larger_turns, _TURN, [1, 0]),
            np.interp(length_ratios, _LENGTH_OVER_NEIGHBOURS, [1, 0]),
            np.interp(lengths * larger_turns / 8, _BOW_UM, [1, 0]),
        ]
    )
    # One facet alone is a chamfer or a taper.
    weights = np.minimum(weights, np.maximum(weights[previous], weights[following]))

    # The chords of a circle share the turn between them in proportion to their lengths.
    claims = weights * lengths + 1e-300
    at_start = np.abs(start_turns) * claims / (claims + claims[previous])
    at_end = np.abs(end_turns) * claims / (claims + claims[following])
    return np.asarray(np.sign(start_turns) * np.tan(weights * np.minimum(at_start, at_end)))


def _placed(values: Floats | Ints, sides: Ints, side_count: int) -> Floats:
    """Return one value for each side. A smooth loop has no corner, and gets zero."""
    return np.bincount(sides, values, side_count).astype(float)

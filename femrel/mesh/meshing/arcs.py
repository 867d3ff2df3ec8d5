"""Finds the lines and arcs that a polygon's many short sides stand for.

A layout file has no curves, so a fillet arrives as dozens of facets. A cell on each would be wasted, and
each kink between them would be rated as a corner.

All points P of an arc from A to B see its chord under one angle, and the arc's sweep is
θ = 2 arg((B − P) / (P − A)). A vertex whose own θ differs by δ lies δ |P − A| |B − P| / (2 |B − A|) off it.
"""

from itertools import pairwise

import numpy as np

from femrel.arrays import Bools, Floats
from femrel.mesh.meshing.edges import Edge, Points

# Rounding to a layout's usual grid of 1 nm moves a vertex, and the line through its neighbours, this far.
ROUNDING_UM = 0.0015

# Coarser polygons keep their vertices here. The solver bows their sides, by degrees as they get finer.
_FACET_TURN = np.radians(16)
_FACET_BOW_UM = 0.1
_LENGTH_RATIO = 3  # a side this much longer than its neighbour is the straight side beside a fillet
# The formula above is for small distances from the arc, and loses its meaning towards a whole circle.
_LONGEST_SWEEP = np.radians(200)


def fitted_edges(ring: Points, clamped: Bools, unresolved_um: float) -> list[Edge]:
    """Return a ring as lines and arcs.

    Args:
        ring: The vertices.
        clamped: Whether the side that starts at each vertex is clamped.
        unresolved_um: Sides shorter than this are the steps that a coarse grid leaves in a curve.
    """
    slack = _slack(ring, unresolved_um)
    slack[clamped != np.roll(clamped, 1)] = 0
    kept = np.flatnonzero(slack == 0) if (slack == 0).any() else np.array([0])
    edges = []
    for first, last in pairwise([*kept, kept[0] + len(ring)]):
        run = np.arange(first, last + 1) % len(ring)
        edges += _fitted_run(ring[run], slack[run], bool(clamped[first]))
    return edges


def turns_and_lengths(ring: Points) -> tuple[Floats, Floats]:
    """Return the turn to the left at each vertex, and the lengths (2, vertices) before and after it."""
    after = np.roll(ring, -1) - ring
    before = np.roll(after, 1)
    return np.angle(after / before), np.abs([before, after])


def _slack(ring: Points, unresolved_um: float) -> Floats:
    """Return how far from each vertex an arc may pass. It is zero at a vertex that is meant as one."""
    turns, lengths = turns_and_lengths(ring)
    shorter, longer = np.sort(lengths, axis=0)
    # A facet lies this far from its own curve, so the drawing says nothing finer.
    bows = longer * np.abs(turns) / 8
    on_curve = (np.abs(turns) <= _FACET_TURN) & (longer <= _LENGTH_RATIO * shorter) & (bows <= _FACET_BOW_UM)
    on_curve &= np.roll(on_curve, 1) | np.roll(on_curve, -1)  # one kink alone is the start of a taper
    slack = np.where(on_curve, np.maximum(bows, ROUNDING_UM), 0)
    return np.where(longer < unresolved_um, np.maximum(longer / 2, ROUNDING_UM), slack)


def _fitted_run(points: Points, slack: Floats, clamped: bool) -> list[Edge]:
    """Fit one arc from the first point to the last, or else halve the run and fit each half."""
    start, end = complex(points[0]), complex(points[-1])
    if len(points) == 2:
        return [Edge(start, end, 0.0, clamped)]

    if start != end:
        from_start = points[1:-1] - start
        to_end = end - points[1:-1]
        sweeps = 2 * np.angle(to_end / from_start)
        levers = np.abs(from_start * to_end) / (2 * abs(end - start))
        least_squares = float(np.average(sweeps, weights=levers**2))
        if (np.abs(sweeps) * levers <= ROUNDING_UM).all():
            return [Edge(start, end, 0.0, clamped)]
        fits = (np.abs(sweeps - least_squares) * levers <= slack[1:-1]).all()
        if fits and abs(least_squares) <= min(_LONGEST_SWEEP, _FACET_TURN * (len(points) - 1)):
            return [Edge(start, end, least_squares, clamped)]

    middle = len(points) // 2
    first_half = _fitted_run(points[: middle + 1], slack[: middle + 1], clamped)
    return first_half + _fitted_run(points[middle:], slack[middle:], clamped)


def unresolved_length(area_um2: float, perimeter_um: float) -> float:
    """Return the length below which a side is a step of the grid, and not a feature.

    Optical lithography does not print a step of 0.12 µm. A finer device, as written by an electron beam,
    is known by its small mean width.
    """
    mean_width_um = 2 * area_um2 / perimeter_um
    return min(0.12, mean_width_um / 20)

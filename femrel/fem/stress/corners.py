"""Sharp inside corners, where elasticity gives no finite stress and femrel takes a mean instead."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from femrel.arrays import Floats, Ints
from femrel.mesh.cells import REFERENCE_NODES, all_edges, edge_keys, on_outline, shape_functions
from femrel.mesh.plane_mesh import PlaneMesh

_SHARP = np.radians(195)  # a blunter angle of material is the facet of a curve


class Corners(NamedTuple):
    points: Floats
    starts: Floats  # the direction in which the material begins, going counter-clockwise
    angles: Floats  # how far it goes round


def sharp_corners(mesh: PlaneMesh) -> Corners | None:
    """Those of the outline, and the places where a free edge meets an anchor."""
    leaving, arriving = list[Floats](), list[Floats]()
    for block in mesh.blocks:
        corner, outline = REFERENCE_NODES[block.corners][: block.corners], mesh.points[block.nodes]
        first, second = (shape_functions(outline.shape[1], corner, axis) @ outline for axis in (0, 1))
        for tangents, shift in ((leaving, -1), (arriving, 1)):
            way = np.roll(corner, shift, axis=0) - corner
            tangents.append(((way[:, :1] * first + way[:, 1:] * second) @ np.array([1, 1j])).ravel())
    edges, ahead, behind = all_edges(mesh), np.concatenate(leaving), np.concatenate(arriving)
    angles = np.bincount(edges[:, 0], np.angle(behind / ahead) % (2 * np.pi), len(mesh.points))
    outer = on_outline(edges)
    free = outer & ~np.isin(edge_keys(edges), edge_keys(mesh.anchor_edges))
    on_anchor = np.isin(edges[:, 0], mesh.anchor_edges)
    sharp = outer & np.isin(edges[:, 0], edges[free]) & (on_anchor | (angles[edges[:, 0]] > _SHARP))
    vertices = edges[sharp, 0]
    return Corners(mesh.points[vertices], np.angle(ahead[sharp]), angles[vertices]) if len(vertices) else None


class Means(NamedTuple):
    near: Ints  # the points within reach of a corner
    owners: Ints  # their corners
    averaging: csr_array  # from those points to each corner's mean
    tips: Ints  # the points that lie on a corner


def corner_means(corners: Corners, points: Floats, areas: Floats, radius: float) -> Means:
    distances, owners = map(np.asarray, KDTree(corners.points).query(points, distance_upper_bound=radius))
    near = np.flatnonzero(np.isfinite(distances))
    owners = owners[near]
    # Material across a narrow gap is near too, but it lies outside the corner's own angle.
    turn = np.angle((points[near] - corners.points[owners]) @ np.array([1, 1j])) - corners.starts[owners]
    tips = distances[near] < 1e-6 * radius
    within = tips | ((turn + 0.1) % (2 * np.pi) <= corners.angles[owners] + 0.2)
    near, owners, tips = near[within], owners[within], near[tips]
    weights = np.maximum(areas[near], 1e-300)
    weights /= np.bincount(owners, weights)[owners]
    shape = (len(corners.points), len(near))
    return Means(near, owners, csr_array((weights, (owners, np.arange(len(near)))), shape=shape), tips)

"""Rectangular Timoshenko beams along Y, joined to the edges of a plate.

A beam's node has three unknown vectors: its displacement, and the change of the directors across its
width and through the film. One Gauss point fewer than nodes keeps long elements from locking.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from femrel.arrays import Floats, Ints
from femrel.fem.elements.joints import Edges, Joint
from femrel.fem.elements.kinematics import SHEAR_FACTOR, Elements, Film, Kinematics
from femrel.fem.elements.plates import Plate
from femrel.fem.elements.reference_cells import gauss, interpolation, line_basis, lobatto

GROUND = -1  # the last vector of a structure, which never moves

# The vectors are the tangent, the two directors, and their slopes.
_BEAM = Kinematics(
    rest=[(0, 1, 0), (1, 0, 0), (0, 0, 1), (0, 0, 0), (0, 0, 0)],
    strains=[
        {(0, 0): 0.5},  # stretch
        {(0, 3): 1},  # curvature in the film's plane
        {(0, 4): 1},  # and out of it
        {(2, 3): 0.5, (1, 4): -0.5},  # twist
        {(0, 1): 1},  # shear
        {(0, 2): 1},
        {(1, 1): 0.5},  # these three hold the section's shape
        {(2, 2): 0.5},
        {(1, 2): 1},
        {(1, 3): 1},  # and these keep it from rippling, which a large moment would otherwise drive
        {(2, 4): 1},
        {(2, 3): 0.5, (1, 4): 0.5},
    ],
    odd=[2, 3, 5, 8, 11],
)


class Strip(NamedTuple):
    """One beam. Each end is "plate", "anchor" or "free"."""

    x: float
    breaks: Floats  # the rising Y of its elements' ends
    start: str
    end: str
    share: float = 1.0  # half, for a beam that a plane of symmetry cuts


@dataclass(frozen=True, eq=False)
class Beams:
    """Beams of one section."""

    film: Film
    width: float
    order: int
    elements: Elements
    spans: Floats  # (elements, 2): from and to which Y
    anchored: Ints  # (anchors, 2): an element, and which of its ends
    nodal: Floats  # (elements, order + 1, n): from an element's unknowns to its nodes' displacements
    node_count: int


def torsion_constant(width: float, thickness: float) -> float:
    """Saint-Venant's series for a rectangle."""
    long, short, odd = max(width, thickness), min(width, thickness), np.arange(1, 20, 2)
    series = float((np.tanh(odd * np.pi * long / (2 * short)) / odd**5).sum())
    return long * short**3 / 3 * (1 - 192 / np.pi**5 * short / long * series)


def make_beams(strips: Sequence[Strip], width: float, order: int, plate: Plate, first_vector: int) -> Beams:
    """The new nodes' vectors are numbered from first_vector, three a node."""
    # An element's unknowns are room for a joint's, then those of its other nodes, away from that joint.
    edges = Edges(plate)
    joints = {
        (number, way): edges.joint(strip.x, y, width, way, halved=strip.share < 1)
        for number, strip in enumerate(strips)
        for way, y, kind in ((1, strip.breaks[0], strip.start), (-1, strip.breaks[-1], strip.end))
        if kind == "plate"
    }
    room = max(len(joint.vectors) for joint in joints.values())
    count = sum(len(strip.breaks) - 1 for strip in strips)
    vectors = np.full((count, room + 3 * order), GROUND)
    transfer = np.zeros((count, order + 1, 3, room + 3 * order))
    own = np.eye(3 * order).reshape(order, 3, -1)
    places: list[tuple[float, ...]] = []
    anchored, numbers = [], itertools.count(first_vector, 3)

    def node() -> list[int]:
        first = next(numbers)
        return [first, first + 1, first + 2]

    for number, strip in enumerate(strips):
        ys, last = strip.breaks.tolist(), len(strip.breaks) - 2
        start, end = (node() if kind == "free" else [GROUND] * 3 for kind in (strip.start, strip.end))
        ends = [start, *(node() for _ in range(last)), end]
        held = [np.inf if strip.start == "free" else ys[0], np.inf if strip.end == "free" else ys[-1]]
        for index in range(last + 1):
            element, low, high = len(places), ys[index], ys[index + 1]
            nodes = [ends[index], *(node() for _ in range(order - 1)), ends[index + 1]]
            kinds = (strip.start if index == 0 else "", strip.end if index == last else "")
            way = -1 if kinds[1] == "plate" else 1
            vectors[element, room:] = [vector for triple in nodes[::way][1:] for vector in triple]
            transfer[element, ::way][1:, :, room:] = own
            first = joints[number, way] if "plate" in kinds else Joint(np.array(nodes[0]), np.eye(3))
            used = slice(len(first.vectors))
            vectors[element, used], transfer[element, ::way][0, :, used] = first
            anchored += [(element, side) for side in (0, 1) if kinds[side] == "anchor"]
            places.append((strip.x, low, high, strip.share, *held))
    table = np.array(places)
    return Beams(
        plate.film,
        width,
        order,
        _elements(table, vectors, transfer, width, plate.film),
        table[:, 1:3],
        np.array(anchored, int).reshape(-1, 2),
        transfer[:, :, 0],
        (next(numbers) - first_vector) // 3,
    )


def _elements(table: Floats, vectors: Ints, transfer: Floats, width: float, film: Film) -> Elements:
    x, low, high, share, *held = table.T
    count, order, length = len(table), transfer.shape[1] - 1, (high - low)[:, None]
    basis = line_basis(order, order)[:, None] @ transfer.reshape(count, order + 1, -1)
    values, slopes = basis.reshape(2, count, order, 3, -1)
    slopes = slopes / length[:, :, None, None]
    weights = gauss(order)[1] * length * share[:, None]

    t, modulus, shear = film.thickness, film.modulus, film.shear_modulus
    area = width * t
    section = [modulus * area, modulus * area * width**2 / 12, modulus * area * t**2 / 12]
    twisting = shear * torsion_constant(width, t)
    section += [twisting, *[SHEAR_FACTOR * shear * area] * 2, modulus * area, modulus * area, shear * area]
    section += [shear * area * width**2 / 12, shear * area * t**2 / 12, twisting]
    moduli = np.tile(section, (count, order, 1))
    # A held end stops the section from curling, which stiffens it towards a plate. One Kantorovich term
    # for the curl gives the reach of that, and each Gauss point takes the mean over its own stretch.
    bounds = low[:, None] + length * np.r_[0, np.cumsum(gauss(order)[1])]
    for curvature, across in ((1, t), (2, width)):
        reach = across / np.sqrt(6 + 6 * film.poisson_ratio)
        decay = np.exp(-np.abs(bounds - np.array(held)[:, :, None]) / reach)
        restraint = reach * np.abs(np.diff(decay)).sum(axis=0) / np.diff(bounds)
        moduli[:, :, curvature] /= 1 - film.poisson_ratio**2 * np.minimum(restraint, 1)
    return Elements(
        kinematics=_BEAM,
        vectors=vectors,
        shapes=np.concatenate([slopes[:, :, :1], values[:, :, 1:], slopes[:, :, 1:]], axis=2),
        values=values[:, :, 0],
        weights=weights,
        moduli=moduli,
        masses=weights * area * film.density,
        prestrain=film.prestrain * np.isin(np.arange(len(section)), (0, 6)),
        centres=np.column_stack([x, (low + high) / 2]),
    )


@cache
def station_matrices(order: int, stations: int) -> tuple[Floats, Floats]:
    """To Gauss-Lobatto stations along an element: from its Gauss points, and from its nodes."""
    at = lobatto(stations)[0]
    return interpolation(gauss(order)[0], at), interpolation(lobatto(order + 1)[0], at)

"""Rectangular Timoshenko beams with large rotations, which run along Y from the edges of a plate.

A node has three unknown vectors: its displacement, the change of the director across the beam's width, and
the change of the director through the film. An element has one Gauss point fewer than nodes, and that
reduced integration keeps long elements from locking.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from femrel.arrays import Floats, Ints
from femrel.fem.elements.beam_section import BeamElasticity, Curl
from femrel.fem.elements.beam_section import torsion_constant as torsion_constant
from femrel.fem.elements.joints import Joint, PlateEdges
from femrel.fem.elements.kinematics import SHEAR_FACTOR, Elements, Field, Film, Kinematics
from femrel.fem.elements.plates import Plate
from femrel.fem.elements.reference_cells import gauss, interpolation, line_basis, lobatto

GROUND = -1  # the last vector of a structure, which never moves

# The frame vectors: the tangent of the axis, the director across the width, the director through the film,
# and the derivatives of those two along the axis.
_TANGENT, _WIDTH, _NORMAL, _WIDTH_Y, _NORMAL_Y = range(5)

_BEAM = Kinematics(
    rest=[(0, 1, 0), (1, 0, 0), (0, 0, 1), (0, 0, 0), (0, 0, 0)],
    strains=[
        {(_TANGENT, _TANGENT): 0.5},  # axial strain
        {(_TANGENT, _WIDTH_Y): 1},  # curvature in the film's plane
        {(_TANGENT, _NORMAL_Y): 1},  # curvature out of that plane
        {(_NORMAL, _WIDTH_Y): 0.5, (_WIDTH, _NORMAL_Y): -0.5},  # twist
        {(_TANGENT, _WIDTH): 1},  # shear in the film's plane
        {(_TANGENT, _NORMAL): 1},  # shear out of that plane
        # The section's own two stretches and its shear keep the directors orthonormal.
        {(_WIDTH, _WIDTH): 0.5},
        {(_NORMAL, _NORMAL): 0.5},
        {(_WIDTH, _NORMAL): 1},
        # Their gradients keep the section from oscillating between nodes, as it would under a large moment.
        {(_WIDTH, _WIDTH_Y): 1},
        {(_NORMAL, _NORMAL_Y): 1},
        {(_NORMAL, _WIDTH_Y): 0.5, (_WIDTH, _NORMAL_Y): 0.5},
    ],
    odd=[2, 3, 5, 8, 11],
)
_AXIAL_STRAIN, _IN_PLANE_CURVATURE, _OUT_OF_PLANE_CURVATURE, _TWIST, _IN_PLANE_SHEAR = range(5)
_WIDTH_STRAIN = 6

EndCondition: TypeAlias = Literal["plate", "anchor", "free"]


class BeamLine(NamedTuple):
    """Where one beam lies, and how its ends are held."""

    x: float
    breaks: Floats  # the Y of its elements' ends, rising
    start: EndCondition
    end: EndCondition
    share: float = 1.0  # a half for a beam that a plane of symmetry cuts along its axis


@dataclass(frozen=True, eq=False)
class Beams:
    """A set of beams of one cross-section."""

    film: Film
    width: float
    order: int
    elements: Elements
    xs: Floats  # (elements,): the X of each one's axis
    spans: Floats  # (elements, 2): the Y at which each starts and ends
    anchored: Ints  # (anchors, 2): an element, and 0 for its start or 1 for its end
    nodal: Floats  # (elements, order + 1, n): from an element's unknowns to its nodes' displacements
    nodal_across: Floats  # likewise, to the change of the director across the width
    node_count: int


@cache
def station_matrices(order: int, stations: int) -> tuple[Floats, Floats]:
    """Return the matrices to an element's Gauss-Lobatto stations: from its Gauss points, and its nodes."""
    at = lobatto(stations)[0]
    return interpolation(gauss(order)[0], at), interpolation(lobatto(order + 1)[0], at)


def make_beams(lines: Sequence[BeamLine], width: float, order: int, plate: Plate, first_vector: int) -> Beams:
    """Mesh these beams and join them to the plate. Their vectors are numbered from `first_vector` on."""
    joints = _joints(lines, width, plate)
    count = sum(len(line.breaks) - 1 for line in lines)

    # A node on the plate has no vectors of its own, but follows the many vectors of its joint. So that all
    # elements have one size, each has room for the largest joint, and then come its other nodes in order
    # away from that joint. An element without a joint keeps its first node in that room.
    room = max(len(joint.vectors) for joint in joints.values())
    vectors = np.full((count, room + 3 * order), GROUND)
    transfer = np.zeros((count, order + 1, 3, room + 3 * order))  # from those to each node's three vectors
    identity = np.eye(3 * order).reshape(order, 3, -1)
    new_vectors = itertools.count(first_vector, 3)

    def new_node() -> list[int]:
        first = next(new_vectors)
        return [first, first + 1, first + 2]

    def end_node(condition: EndCondition) -> list[int]:
        return new_node() if condition == "free" else [GROUND] * 3

    placements: list[tuple[float, ...]] = []
    anchored = []
    for number, line in enumerate(lines):
        ys = line.breaks.tolist()
        last = len(ys) - 2
        start_node = end_node(line.start)
        final_node = end_node(line.end)
        break_nodes = [start_node, *(new_node() for _ in range(last)), final_node]
        held_start = np.inf if line.start == "free" else ys[0]
        held_end = np.inf if line.end == "free" else ys[-1]
        for index in range(last + 1):
            element = len(placements)
            nodes = [break_nodes[index], *(new_node() for _ in range(order - 1)), break_nodes[index + 1]]
            conditions = (line.start if index == 0 else None, line.end if index == last else None)
            way = -1 if conditions[1] == "plate" else 1
            head = joints[number, way] if "plate" in conditions else Joint(np.array(nodes[0]), np.eye(3))

            from_head = transfer[element, ::way]
            vectors[element, : len(head.vectors)] = head.vectors
            from_head[0, :, : len(head.vectors)] = head.transfer
            vectors[element, room:] = [vector for node in nodes[::way][1:] for vector in node]
            from_head[1:, :, room:] = identity

            anchored += [(element, side) for side in (0, 1) if conditions[side] == "anchor"]
            placements.append((line.x, ys[index], ys[index + 1], line.share, held_start, held_end))

    table = np.array(placements)
    return Beams(
        film=plate.film,
        width=width,
        order=order,
        elements=_elements(_Placements(*table.T), vectors, transfer, width, plate.film),
        xs=table[:, 0],
        spans=table[:, 1:3],
        anchored=np.array(anchored, int).reshape(-1, 2),
        nodal=transfer[:, :, 0],
        nodal_across=transfer[:, :, 1],
        node_count=(next(new_vectors) - first_vector) // 3,
    )


class _Placements(NamedTuple):
    """Where each element lies. Each array is (elements,)."""

    x: Floats
    start: Floats
    end: Floats
    share: Floats
    # The Y of the two ends of the element's whole beam, or infinity for an end that is free.
    held_start: Floats
    held_end: Floats


def _joints(lines: Sequence[BeamLine], width: float, plate: Plate) -> dict[tuple[int, int], Joint]:
    """Return the joints, by the number of the beam and the way along Y in which it leaves the plate."""
    edges = PlateEdges(plate)
    joints = {}
    for number, line in enumerate(lines):
        for way, y, condition in ((1, line.breaks[0], line.start), (-1, line.breaks[-1], line.end)):
            if condition == "plate":
                joints[number, way] = edges.joint(line.x, y, width, way, halved=line.share < 1)
    return joints


def _elements(placed: _Placements, vectors: Ints, transfer: Floats, width: float, film: Film) -> Elements:
    count = len(vectors)
    order = transfer.shape[1] - 1  # also the number of Gauss points
    lengths = (placed.end - placed.start)[:, None]
    weights = gauss(order)[1] * lengths * placed.share[:, None]

    # From the unknowns to the displacement and both directors, and to their slopes: (elements, points, 3, n).
    basis = line_basis(order, order)[:, None] @ transfer.reshape(count, order + 1, -1)
    values, slopes = basis.reshape(2, count, order, 3, -1)
    slopes = slopes / lengths[:, :, None, None]

    elasticity = BeamElasticity.of(film)
    section = _section_moduli(width, film, elasticity)
    moduli = np.tile(section, (count, order, 1))
    for curvature, breadth, curl in (
        (_IN_PLANE_CURVATURE, film.thickness, elasticity.across_thickness),
        (_OUT_OF_PLANE_CURVATURE, width, elasticity.across_width),
    ):
        restraint = _anticlastic_restraint(placed, order, breadth, curl)
        moduli[:, :, curvature] /= 1 - curl.poisson_ratio**2 * restraint

    prestrain = np.zeros(len(section))
    prestrain[[_AXIAL_STRAIN, _WIDTH_STRAIN]] = film.prestrain
    coupling = elasticity.shear_coupling
    kinematics = _BEAM.mixed(
        (_TWIST, _OUT_OF_PLANE_CURVATURE, coupling / 2), (_IN_PLANE_SHEAR, _AXIAL_STRAIN, -coupling)
    )
    return Elements(
        kinematics=kinematics,
        vectors=vectors,
        shapes=np.concatenate([slopes[:, :, :1], values[:, :, 1:], slopes[:, :, 1:]], axis=2),
        values=values[:, :, 0],
        weights=weights,
        moduli=moduli,
        masses=weights * (width * film.thickness) * film.density,
        prestrain=kinematics.mixing @ prestrain,
        fields=(Field(range(5), range(vectors.shape[1])),),
    )


def _section_moduli(width: float, film: Film, elasticity: BeamElasticity) -> list[float]:
    """Return the stiffness for each unit of length of each strain of _BEAM."""
    t = film.thickness
    area = width * t
    ea = film.modulus * area
    ga = elasticity.in_plane_shear * area
    gj = elasticity.torsional_stiffness(width, t)
    shear_moduli = elasticity.in_plane_shear, elasticity.out_of_plane_shear
    transverse_shears = [SHEAR_FACTOR * modulus * area for modulus in shear_moduli]
    beam_theory = [ea, ea * width**2 / 12, ea * t**2 / 12, gj, *transverse_shears]
    section_shape = [ea, ea, ga]
    shape_gradients = [ga * width**2 / 12, ga * t**2 / 12, gj]
    return beam_theory + section_shape + shape_gradients


def _anticlastic_restraint(placed: _Placements, order: int, breadth: float, curl: Curl) -> Floats:
    """Return how fully a held end stops the section from curling, from 0 to 1: (elements, points).

    A bent beam curls across its breadth b. Where it cannot, it has a plate's modulus E / (1 − ν²). With the
    curl as the one unknown function of Kantorovich's method, the restraint decays from a held end as
    exp(−distance / λ), where λ = b / sqrt(6 (1 + ν)) in an isotropic film. That is far shorter than an
    element, so each Gauss point takes the mean over the stretch that its weight stands for.
    """
    decay_length = breadth / curl.decay_rate
    lengths = (placed.end - placed.start)[:, None]
    bounds = placed.start[:, None] + lengths * np.r_[0, np.cumsum(gauss(order)[1])]  # (elements, points + 1)
    held_ends = np.array([placed.held_start, placed.held_end])[:, :, None]
    decay = np.exp(-np.abs(bounds - held_ends) / decay_length)
    mean = decay_length * np.abs(np.diff(decay)).sum(axis=0) / np.diff(bounds)
    return np.asarray(np.minimum(mean, 1))

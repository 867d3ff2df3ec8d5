"""The mesher, against Shapely's areas and lengths, on drawn and on seeded random outlines."""

from itertools import product

import numpy as np
import pytest
import shapely
from layouts import anchor_length, area
from shapely import affinity, box

from femrel.errors import GeometryError
from femrel.mesh.cells import cell_count
from femrel.mesh.checks import check_cells, check_conforming, check_supported
from femrel.mesh.corners import find_sharp_corners
from femrel.mesh.meshing import mesh_film, round_inside_corners
from femrel.mesh.outline import Outline
from femrel.mesh.symmetry import Mirrors

PAD = box(-20, -30, 0, 30)
PADDLE = box(0, -2, 60, 2) | box(60, -20, 100, 20)
FILLET_AREA = 1 - np.pi / 4  # of a right angle, with a radius of 1


def boxes(random):
    """A chain of overlapping boxes, which encloses holes and leaves steps and slits of any size."""
    film = box(-1, -2, 300, 2)
    x, y = 300, 0
    for _ in range(8):
        left, below, right, above = np.exp(random.uniform(-1, 3.5, 4))
        film |= box(x - left, y - below, x + right, y + above)
        x, y = x + random.choice([-left, right]), y + random.choice([-below, above])
    return film


def star(random):
    """Spikes and notches of any angle."""
    count = random.integers(5, 20)
    angles = 2 * np.pi * (np.arange(count) + random.uniform(0, 0.8, count)) / count
    points = 60 + random.uniform(8, 40, count) * np.exp(1j * angles)
    return shapely.Polygon(np.column_stack([points.real, points.imag])) | box(-1, -1.5, 60, 1.5)


def comb(random):
    """Fingers, some of them tapered, with gaps from 0.2 to 3 µm."""
    film, x = box(-1, -4, 70, 4), 5.0
    while x < 60:
        width, length, taper = random.uniform((1, 5, 0), (4, 60, 0.4))
        film |= shapely.Polygon([(x, 0), (x + width, 0), (x + width * (1 - taper), length), (x, length)])
        x += width + random.uniform(0.2, 3)
    return film


def perforated(random):
    """Square, round and polygonal etch holes."""
    film = box(-1, -2, 30, 2) | box(30, -15, 60, 15)
    for x, y in np.ndindex(3, 3):
        hole = shapely.Point(35 + 10 * x, 10 * y - 10).buffer(random.uniform(1, 4.5), random.integers(1, 17))
        film -= affinity.rotate(hole, random.choice([0, 45, 17]))
    return film


def curved(random):
    """A wavy spring with a ring on its end."""
    width, height, period, radius = random.uniform((1, 2, 25, 8), (5, 10, 60, 30))
    x = np.linspace(-5, 70, random.integers(30, 300))
    spring = shapely.LineString(np.column_stack([x, height * np.sin(2 * np.pi * x / period)]))
    centre = shapely.Point(70 + radius, spring.coords[-1][1])
    return spring.buffer(width / 2) | centre.buffer(radius, 24).exterior.buffer(width / 2)


def placed(draw, seed):
    """Return a random film and its anchor. Some are turned and moved far off, and all lie on a 1 nm grid."""
    random = np.random.default_rng(seed)
    shapes = draw(random), PAD
    if seed % 2:
        angle, shift = random.uniform(0, 360), random.uniform(-5000, 5000, 2)
        shapes = (affinity.translate(affinity.rotate(shape, angle, (0, 0)), *shift) for shape in shapes)
    film, anchor = (shapely.set_precision(shape, 1e-3) for shape in shapes)
    released = film - anchor
    return tuple(shapely.set_precision(shape, 0) for shape in (released, anchor))


def sound(mesh):
    check_cells(mesh)
    check_conforming(mesh)
    check_supported(mesh)
    return mesh


def hole_count(mesh):
    """By Euler's formula, for one body."""
    vertices = np.unique(np.concatenate([block.vertices.ravel() for block in mesh.blocks]))
    edges = (sum(block.vertices.size for block in mesh.blocks) + len(Outline(mesh).edges)) // 2
    return 1 - len(vertices) + edges - cell_count(mesh)


# The further ones have a hair of film along a slanted anchor, a lone kink, and a taper whose lines cross.
HARD = [(comb, 9), (star, 25), (star, 13), (perforated, 29)]
FILMS = pytest.mark.parametrize(
    ("draw", "seed"), [*product([boxes, star, comb, perforated, curved], range(4)), *HARD]
)


@FILMS
def test_a_mesh_is_conforming_and_keeps_the_area_the_holes_and_the_clamp(draw, seed):
    released, anchor = placed(draw, seed)
    mesh = sound(mesh_film(released, anchor))
    # An arc bulges beyond the facets that stand for it.
    slack_um = 0.02 if draw in (perforated, curved) else 0.001
    assert area(mesh) == pytest.approx(released.area, abs=slack_um * released.length)
    assert hole_count(mesh) == len(released.interiors)
    shared = released.boundary & anchor.buffer(0.002)
    assert anchor_length(mesh) == pytest.approx(shared.length, abs=0.02)


@FILMS
def test_fillets_only_add_film_and_close_no_gap(draw, seed):
    released, anchor = placed(draw, seed)
    radius = [0.3, 1, 3][seed % 3]
    rounded = round_inside_corners(released, radius)
    assert rounded.geom_type == "Polygon" or len(rounded.geoms) == 1
    assert shapely.get_num_interior_rings(shapely.get_geometry(rounded, 0)) == len(released.interiors)
    assert (released - rounded).area < 1e-4 * released.area
    assert released.buffer(1.5 * radius).covers(rounded)

    mesh = sound(mesh_film(released, anchor, radius))
    assert hole_count(mesh) == len(released.interiors)
    at_the_root = 10 * radius**2
    assert area(mesh) == pytest.approx(rounded.area, abs=0.02 * released.length + at_the_root)


@pytest.mark.parametrize(("draw", "seed"), [*product([boxes, star, comb, perforated, curved], range(2))])
def test_a_symmetric_film_gets_a_symmetric_mesh(draw, seed):
    half = draw(np.random.default_rng(seed))
    film = shapely.set_precision(half & box(-5, 0, 2 * half.centroid.x, 99), 1e-3) | box(-5, 0, 20, 2)
    film = max(
        shapely.get_parts(film | affinity.scale(film, 1, -1, origin=(0, 0))),
        key=lambda part: part.intersects(PAD),
    )
    released, anchor = (
        affinity.translate(shapely.set_precision(s, 0), 700.1, -3000.7) for s in (film - PAD, PAD)
    )
    mesh = sound(mesh_film(released, anchor, fillet_um=seed))
    assert Mirrors.of(mesh, (0, 1)).axes == (1,)
    rounded = round_inside_corners(released, seed) if seed else released
    assert area(mesh) == pytest.approx(rounded.area, abs=0.02 * released.length + 10 * seed)


@pytest.mark.parametrize(
    ("released", "anchor"),
    [
        (PADDLE - box(80, 19.99, 80.05, 20), PAD),  # a notch of 10 x 50 nm
        (PADDLE, box(-20, -1.9, 0, 30)),  # a clamp that stops short on one side
    ],
)
def test_a_slight_asymmetry_is_kept(released, anchor):
    assert Mirrors.of(mesh_film(released, anchor), (0, 1)).axes == ()


@pytest.mark.parametrize("radius", [0.1, 1, 4])
def test_a_right_angle_gets_a_quarter_circle(radius):
    anchor = box(-30, -30, -20, 30)
    mesh = mesh_film(PAD | PADDLE, anchor, radius)
    assert area(mesh) - (PAD | PADDLE).area == pytest.approx(4 * FILLET_AREA * radius**2, rel=0.02)
    assert find_sharp_corners(Outline(mesh)).at_clamp.all()


def test_a_root_on_its_anchor_gets_fillets_too():
    mesh = sound(mesh_film(PADDLE, PAD, 1))
    assert area(mesh) - PADDLE.area == pytest.approx(4 * FILLET_AREA, rel=0.05)
    assert 5 < anchor_length(mesh) <= 6


@pytest.mark.parametrize("gap", [0.1, 1, 3])
def test_a_slot_narrower_than_two_radii_ends_in_a_half_circle(gap):
    slotted = box(0, -10, 40, 10) - box(10, 0, 50, gap)
    added = round_inside_corners(slotted, 2).area - slotted.area
    assert added == pytest.approx(2 * FILLET_AREA * (gap / 2) ** 2, rel=0.02)


def test_a_fillet_stays_clear_of_another_body_in_its_corner():
    bracket, block = box(0, 0, 20, 2) | box(0, 0, 2, 20), box(2.2, 2.2, 9, 9)
    first, second = round_inside_corners(bracket | block, 3).geoms
    assert first.distance(second) > 0.1


@pytest.mark.parametrize("angle", [1, 30, 45, 123.4])
def test_a_beam_is_one_row_of_a_few_cells_in_any_direction(angle):
    beam, anchor = (affinity.rotate(shape, angle, (0, 0)) for shape in (box(0, -1, 400, 1), PAD))
    (block,) = sound(mesh_film(beam, anchor)).blocks
    assert block.corners == 4
    assert len(block.nodes) <= 8


def test_the_facets_of_a_round_hole_cost_no_cells():
    """The hole lies off the middle, or the mesh would be two mirror images of which only one is solved."""
    plate = box(0, -20, 40, 20)
    meshes = [mesh_film(plate - shapely.Point(20, 1).buffer(5, facets), PAD) for facets in (8, 32, 128)]
    assert max(map(cell_count, meshes)) < 100
    assert [area(mesh) for mesh in meshes] == pytest.approx([1600 - 25 * np.pi] * 3, rel=1e-4)


def test_an_anchor_may_hold_a_part_of_a_side_or_lie_in_a_hole():
    plate, post = box(0, -50, 40, 50), box(15, -5, 25, 5)
    assert anchor_length(sound(mesh_film(plate, PAD))) == pytest.approx(60)
    assert anchor_length(sound(mesh_film(plate - post, post))) == pytest.approx(40)


def test_several_bodies_make_one_mesh():
    assert area(sound(mesh_film(box(0, 0, 50, 3) | box(0, 5, 80, 8), PAD))) == pytest.approx(390)


@pytest.mark.parametrize(
    ("released", "message"),
    [
        (shapely.Polygon(), "no part that is free"),
        (PADDLE | box(200, 0, 210, 10), r"body at \(2.0, .*\) µm that shares no edge"),
        (box(0, 0, 30, 30) - box(5, 5, 15, 15) - box(15, 15, 25, 25), r"single point at \(15, 15\) µm"),
    ],
)
def test_a_film_that_cannot_carry_load_is_refused(released, message):
    with pytest.raises(GeometryError, match=message):
        mesh_film(released, PAD)


def test_too_many_cells_are_refused(monkeypatch):
    monkeypatch.setattr("femrel.mesh.meshing.film.MAX_CELLS", 20)
    with pytest.raises(GeometryError, match="limit of 20 cells"):
        mesh_film(PADDLE, PAD, 1)

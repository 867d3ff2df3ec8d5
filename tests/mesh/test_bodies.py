"""Anchors, bodies and hairlines of a drawn film. The expected regions are worked out from the boxes."""

import pickle

import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from shapely import affinity, box

from femrel.errors import GeometryError
from femrel.mesh.film.bodies import Masks, find_bodies
from femrel.mesh.film.regions import merged, tiled_triangles

PAD = box(-40, -20, 0, 20)
BEAM = box(0, -2, 100, 2)
STATOR = box(0, 30, 60, 70)
LOOSE = box(200, 0, 210, 6)


def bodies_of(film, anchor=None, trench=None, **choices):
    return find_bodies(Masks(*(shapes and merged(shapes) for shapes in (film, anchor, trench))), **choices)


def test_the_triangles_of_a_picture_cover_a_film_of_many_holes():
    holes = [shapely.Point(10 * x, 10 * y).buffer(3) for x in range(6) for y in range(6)]
    film = merged([box(-8, -8, 60, 70).difference(shapely.union_all(holes))])
    triangles = shapely.polygons(tiled_triangles(film))
    assert shapely.area(triangles).sum() == pytest.approx(film.area)
    assert shapely.union_all(triangles).symmetric_difference(film).area < 1e-6


def test_an_anchor_and_a_trench_clamp_the_same_edge():
    by_anchor = bodies_of([PAD, BEAM], [box(-99, -99, 0, 99)])
    by_trench = bodies_of([BEAM, PAD, box(-5, -2, 5, 2)], trench=[box(0, -50, 300, 50)])
    assert by_anchor.outline == by_trench.outline == pickle.loads(pickle.dumps(by_anchor.outline))
    assert by_anchor.outline.released.equals(BEAM) and by_anchor.warnings == ()
    assert sorted(by_anchor.outline.clamped_edges()[0].tolist()) == [[0, -2], [0, 2]]


def test_an_undercut_frees_narrow_film_and_warns_of_specks():
    outline = bodies_of([PAD, BEAM], undercut_um=8).outline
    assert outline.released.contains(BEAM)
    # Behind the beam's root the front bulges, to where it is 8 µm from both corners.
    assert outline.anchored.bounds == pytest.approx((-32, -12, -(60**0.5), 12), abs=0.04)
    (notice,) = bodies_of([PAD, BEAM, box(100, -8.5, 117, 8.5)], undercut_um=8).warnings
    assert notice.kind == "oxide_remnants" and "(108." in str(notice)


def test_an_undercut_that_releases_no_beam_is_warned_of():
    masks = Masks(merged([box(-40, -20, 0, 20), box(0, -2, 100, 2)]))
    assert [notice.kind for notice in find_bodies(masks, undercut_um=1).warnings] == ["nothing_released"]
    assert find_bodies(masks, undercut_um=3).warnings == ()


def test_loose_bodies_are_left_out_and_one_body_can_be_picked():
    film = [PAD, BEAM - box(50, -1, 52, 1), STATOR, LOOSE]
    anchors = [PAD, box(0, 50, 60, 70)]
    every = bodies_of(film, anchors)
    assert len(every.outline.film.geoms) == 2 and every.loose.equals(LOOSE)
    assert "1 body is loose" in str(every.warnings[0]) and "10 x 6 µm at (205, 3)" in str(every.warnings[0])
    for point in ((20, 0), (51, 0)):  # the second lies in an etch hole
        one = bodies_of(film, anchors, body_at_um=point)
        assert one.outline.released.area == 396 and one.warnings == ()
        assert one.outline.neighbours.equals(STATOR) and one.outline.neighbours_anchored.equals(anchors[1])


@pytest.mark.parametrize(
    ("anchors", "choices", "key", "words"),
    [
        ([box(-99, 0, -40, 9)], {}, "anchor_layers", "nothing anchored"),
        (None, {"undercut_um": 25}, "undercut_um", "nothing anchored"),
        ([box(-99, -99, 150, 99)], {}, "anchor_layers", "fixes all of the film, but for loose"),
        ([PAD], {"body_at_um": (205, 3)}, "body_at_um", "nothing anchors"),
        ([PAD], {"body_at_um": (50, 7)}, "body_at_um", "5 µm away"),
        ([PAD, LOOSE], {"body_at_um": (205, 3)}, "body_at_um", "fixed all over"),
    ],
)
def test_a_film_that_cannot_be_solved_is_refused(anchors, choices, key, words):
    with pytest.raises(GeometryError, match=words) as caught:
        bodies_of([PAD, BEAM, LOOSE], anchors, **choices)
    assert caught.value.key == key


@pytest.mark.parametrize(
    ("shape", "kind", "words"),
    [
        (box(100.002, -2, 120, 2), "hairline_gap", "2 nm at (100"),
        (box(100, 1.997, 120, 9), "hairline_neck", "3 nm at (100"),
        (box(100, 2, 120, 9), "hairline_gap", "0 nm at (100, 2)"),
    ],
)
def test_hairlines_are_warned_of_with_their_place(shape, kind, words):
    (notice,) = [one for one in bodies_of([PAD, BEAM, shape], [PAD]).warnings if one.kind != "loose_bodies"]
    assert notice.kind == kind and words in str(notice)


def test_fine_curves_small_steps_and_an_anchor_that_falls_short_are_no_hairlines():
    disc = shapely.Point(100, 0).buffer(3, quad_segs=1000)
    bodies = bodies_of([PAD, BEAM, disc, box(40, 0, 50, 2.002)], [PAD.buffer(-0.002) | box(-9, -9, 0, 9)])
    assert bodies.warnings == ()


@settings(max_examples=25, deadline=None, derandomize=True, database=None)
@given(st.floats(0, 360), st.floats(-30, -1), st.floats(-5000, 5000))
def test_at_any_angle_the_film_is_divided_without_slivers(angle, anchor_end, shift):
    def placed(shape):
        return affinity.translate(affinity.rotate(shape, angle, (0, 0)), shift, -shift)

    bodies = bodies_of([placed(PAD | BEAM)], [placed(box(-99, -99, anchor_end, 99))])
    outline = bodies.outline
    assert len(outline.released.geoms) == 1 and bodies.warnings == ()
    assert outline.released.area == pytest.approx(400 - 40 * anchor_end, abs=0.2)
    assert shapely.length(shapely.linestrings(outline.clamped_edges())).sum() == pytest.approx(40, abs=0.01)
    assert find_bodies(Masks(outline.film, outline.anchored)).outline == outline

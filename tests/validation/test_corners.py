"""The four laws of the corner rule, against beam theory and against meshes that Gmsh made."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from box_layouts import box_mesh, linear, with_fillets
from hypothesis import given
from hypothesis import strategies as st
from layouts import FRACTURE, POLYSILICON, area, job_for

from femrel.device.accelerometer.geometry import Accelerometer
from femrel.device.layout.geometry import Layout
from femrel.device.model import Sampling
from femrel.device.solve import solve_module
from femrel.files.gmsh.mesh_file import read_mesh
from femrel.mesh.corners import CORNER_RADIUS_UM, find_sharp_corners
from femrel.mesh.facets import smoothed
from femrel.mesh.outline import Outline
from femrel.mesh.plane_mesh import CellBlock, PlaneMesh

MESHES = Path(__file__).parent / "meshes"
WEIGHT = 2330e-18 * 9.80665e9  # µN/µm³ at 1,000 g
M = 9.71


def beam_theory(width, length, thickness, side=0.0):
    """Return the peak stress and the risk of a cantilever with a square paddle, bent in the film's plane."""
    from_tip = np.linspace(0, length, 2001)
    moments = WEIGHT * (width * from_tip**2 / 2 + side**2 * (from_tip + side / 2))
    stresses = 6 * moments / width**2
    in_tension = thickness + width / (M + 1)  # one sidewall, and half of each face
    return stresses[-1], in_tension * np.trapezoid((stresses / 1350) ** M, from_tip) / 1000


def paddle(width, length, triangles=False, cell=10.0):
    """A paddle of 30 x 30 on a beam along X, whose root lies in a pad that is clamped at its back."""
    film = [(-10, -12, 0, 12), (0, -width / 2, length, width / 2), (length, -15, length + 30, 15)]
    return box_mesh(film, [(-11, -12, -10, 12)], cell, triangles)


@pytest.mark.parametrize(
    ("name", "length", "side", "thickness"),
    [("thick_bar", 100, 0, 25), ("thick_bar", 100, 0, 50), ("thick_paddle", 20, 60, 25)],
)
def test_a_clamped_beam_in_a_thick_film_has_the_risk_of_its_section(name, length, side, thickness):
    stress, risk = beam_theory(3, length, thickness, side)
    result = linear(read_mesh(MESHES / f"{name}.msh"), thickness, "y")
    assert result.anchor_stress_mpa == pytest.approx(stress, rel=1e-3)
    assert stress < result.max_stress_mpa < 1.4 * stress
    assert risk < result.risk < 1.5 * risk


@pytest.mark.parametrize("seed", range(4))
def test_a_sharp_root_is_worse_than_its_section_than_a_fillet_and_than_a_thinner_film(seed):
    width, length, thickness, fillet = np.random.default_rng(seed).uniform((2, 20, 2, 0.3), (6, 60, 50, 0.5))
    mesh = paddle(width, length, triangles=seed % 2)
    sharp = linear(mesh, thickness, "y")
    rounded = linear(with_fillets(mesh, fillet), thickness, "y")
    stress, risk = beam_theory(width, length, thickness, side=30)
    assert sharp.max_stress_mpa > rounded.max_stress_mpa > stress
    assert sharp.risk > max(rounded.risk, risk)
    assert linear(mesh, 1.1 * thickness, "y").risk > sharp.risk


@pytest.mark.parametrize("thickness", [2, 25])
def test_a_sharp_root_is_worse_than_a_fillet_under_a_load_across_the_film(thickness):
    mesh = paddle(3, 40)
    sharp, rounded = linear(mesh, thickness, "z"), linear(with_fillets(mesh, 0.5), thickness, "z")
    assert sharp.max_stress_mpa > rounded.max_stress_mpa
    assert sharp.risk > rounded.risk


def test_a_sharp_corner_has_one_rating_whatever_its_cells_and_its_direction():
    mesh = paddle(3, 40)
    drawn = linear(with_fillets(paddle(3, 40, cell=5), CORNER_RADIUS_UM), 25, "y")
    turned = replace(paddle(3, 40, triangles=True), points=mesh.points @ [[0, 1], [-1, 0]] + 5000)
    for result in (linear(mesh, 25, "y"), linear(turned, 25, "x")):
        assert result.max_stress_mpa == pytest.approx(drawn.max_stress_mpa, rel=0.03)
        assert result.risk == pytest.approx(drawn.risk, rel=0.1, abs=0)


def test_among_many_corners_those_that_carry_the_risk_are_rated_as_among_few():
    """The paddle's far edge has teeth, which weigh next to nothing."""
    film = [(-10, -12, 0, 12), (0, -1.5, 40, 1.5), (40, -15, 70, 15)]
    teeth = [(70, y, 70.1, y + 1.5) for y in (-12, -9, -6, 3, 6, 9)]
    toothed = linear(box_mesh(film + teeth, [(-11, -12, -10, 12)]), 25, "y")
    assert toothed.risk == pytest.approx(linear(paddle(3, 40), 25, "y").risk, rel=0.1, abs=0)


def test_like_roots_are_all_resolved_however_long_the_cells_beside_them():
    """A pad carries seven like teeth. Beyond the last one its cells are far longer than between them."""
    film = [(-10, 0, 0, 30), *((0, y + 2, 40, y + 4) for y in range(0, 28, 4))]
    mesh = box_mesh(film, [(-11, 0, -10, 30)], cell=2)
    mesh.points[mesh.points[:, 1] == 30, 1] = 100
    outline = Outline(Layout(mesh, 25).plate_mesh(POLYSILICON, 0, {"+y"}))
    assert find_sharp_corners(outline).at_clamp.all()


def test_a_layout_warns_if_much_of_its_risk_is_in_corners_that_are_not_resolved(monkeypatch):
    """Seven like teeth have fourteen like roots, so ten that are left out carry 10/14 of the risk."""
    film = [(-10, 0, 0, 140), *((0, y + 9, 40, y + 11) for y in range(0, 140, 20))]
    job = job_for(box_mesh(film, [(-11, 0, -10, 140)]), [1000], kinematics="linear", direction="+y")
    assert solve_module(job).warnings == []
    monkeypatch.setattr("femrel.device.layout.model._MOST_RESOLVED_CORNERS", 4)
    (warning,) = solve_module(job).warnings
    assert warning.kind == "unresolved_corners"
    assert warning.fields["share"] == pytest.approx(10 / 14, abs=0.05)


def test_holes_of_24_and_25_sides_are_one_round_hole():
    """Beam theory gives 0.41 MPa on the net section, which a hole in a bent plate raises by about half."""
    even, odd = (linear(read_mesh(MESHES / f"hole_{sides}.msh"), 2, "z") for sides in (24, 25))
    assert even.max_stress_mpa == pytest.approx(0.6, rel=0.05)
    assert odd.max_stress_mpa == pytest.approx(even.max_stress_mpa, rel=0.01)
    assert odd.risk == pytest.approx(even.risk, rel=0.02, abs=0)


def ring(sides, radius=2.0):
    """A polygonal hole in a round plate, which is clamped on its rim."""
    directions = np.exp(2j * np.pi * np.arange(sides) / sides)
    points = np.outer(radius * np.array([1, 1.5, 2.5, 5]), directions).ravel()
    number = np.arange(len(points)).reshape(4, sides)
    ahead = np.roll(number, -1, axis=1)
    cells = np.stack([number[:-1], number[1:], ahead[1:], ahead[:-1]], -1).reshape(-1, 4)
    block = CellBlock(cells, np.zeros(len(cells), int))
    anchors = np.column_stack([number[-1], ahead[-1]])
    return PlaneMesh(np.column_stack([points.real, points.imag]), (block,), anchors, ("film",))


@given(st.integers(16, 200), st.floats(0.5, 20))
def test_a_polygon_of_many_sides_becomes_its_circle(sides, radius):
    polygon = ring(sides, radius)
    mesh = smoothed(polygon)
    rim = sides / 2 * (5 * radius) ** 2 * np.sin(2 * np.pi / sides)
    assert rim - area(mesh) == pytest.approx(np.pi * radius**2, rel=1e-3)
    assert find_sharp_corners(Outline(mesh)).at_clamp.all()


def test_the_stress_at_a_hole_falls_to_lames_with_no_jump_as_its_sides_multiply():
    """Lamé: a ring held at b, with a free hole of radius a, under an equal prestress in all directions."""
    stretched = replace(POLYSILICON, residual_stress_mpa=100)
    nu, ratio = 0.22, (1 / 5) ** 2
    hoop = 2 * 100 * (1 - nu) / (1 - nu + (1 + nu) * ratio)
    stresses = {sides: linear(ring(sides), 2, "x", stretched).max_stress_mpa for sides in (14, 15, 16, 25)}
    assert (stresses[16], stresses[25]) == pytest.approx((hoop, hoop), rel=0.03)
    steps = np.diff(np.log(list(stresses.values()))) / np.diff(list(stresses))
    assert np.abs(steps).max() < 0.08


def test_an_anchor_line_inside_the_film_holds_a_cantilever_on_each_side():
    """Each is 50 µm long. The clamp spans 8 of their 10 µm.

    Symmetry holds the other 2 µm level too, so they carry their share and the whole section has one stress.
    """
    result = linear(read_mesh(MESHES / "anchor_line_embedded.msh"), 2, "z")
    assert result.anchor_stress_mpa == pytest.approx(3 * WEIGHT * 50**2 / 2, rel=0.03)


@pytest.mark.parametrize(("width", "gap"), [(3, 6), (2, 12), (5, 3)])
@pytest.mark.parametrize("thickness", [25, 50])
def test_a_deep_fold_of_the_built_in_module_keeps_the_stress_of_its_section(width, gap, thickness):
    """The moment runs round the fold from the end of one leg to the end of the other."""
    module = Accelerometer(width, 200, 100, 120, 4, 60, 0, thickness, gap)
    model = module.models(POLYSILICON, Sampling.of(FRACTURE), 0, {"-z"}).shocked
    case = model.shock("-x").case
    strains = case.linearization.linear_strains(case.deflection)
    major, minor, *_ = model.stresses(strains, None)
    legs = model._beam_recoveries[0].resultants(strains[-1])
    section_stresses = np.abs(legs[[len(legs) // 2 - 1, -1], -1, 1, 0])

    in_plate = slice(len(model._plate_recovery.samples.parts))
    walls = (model.samples.sidewalls * (model.samples.parts == 1))[in_plate]
    stresses = np.maximum(major, -minor)[in_plate, 0]
    assert walls @ stresses**M > 2 * thickness * (gap + width) * (section_stresses**M).mean()


@pytest.mark.parametrize("gap", [None, 6])
def test_the_risk_of_the_built_in_module_rises_with_thickness_under_a_load_in_its_plane(gap):
    """The sidewalls, which carry nearly all of it, grow in proportion."""
    thicknesses = np.array([2, 3, 4, 6, 25, 50])
    modules = [Accelerometer(3, 200, 100, 120, 4, 60, 0, float(t), gap) for t in thicknesses]
    jobs = [job_for(module, [1000], kinematics="linear", direction="+x") for module in modules]
    risks = np.exp([solve_module(job).levels[0].log_risks[0] for job in jobs])
    assert (np.diff(risks) > 0).all()
    per_area = risks / (thicknesses + 3 / (M + 1))
    assert per_area == pytest.approx(per_area[0], rel=0.05, abs=0)

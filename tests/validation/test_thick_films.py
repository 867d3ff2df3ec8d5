"""Layouts with fillets and deep beams, against CalculiX's solids in fillets.json and against elasticity."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import shapely
from box_layouts import box_mesh
from fillet_cases import FILLET_CASES, FILLETS, write_fillet_study
from hypothesis import given
from hypothesis import strategies as st
from layouts import FRACTURE, POLYSILICON, job_for, strip
from modules import DENSITY, G

import femrel
from femrel.device.layout.geometry import Layout
from femrel.device.material import FlawPopulation, Fracture, Material
from femrel.device.model import Sampling
from femrel.device.solve import solve_module
from femrel.fem.crystal import Crystal
from femrel.fem.stress.samples import principal_with_shear
from femrel.files.gmsh.mesh_file import read_mesh
from femrel.mesh.meshing import mesh_film

HERE = Path(__file__).parent
MORE_FILLETS = json.loads((HERE / "more_fillets.json").read_text(encoding="utf-8"))


def assert_like_the_solid(solid, displacement_um, frequency_hz, max_stress_mpa, risk):
    """The tolerances are the accuracy that femrel promises."""
    assert displacement_um == pytest.approx(solid["displacement_um"], rel=0.03)
    assert frequency_hz == pytest.approx(solid["frequency_hz"], rel=0.03)
    assert max_stress_mpa == pytest.approx(solid["max_stress_mpa"], rel=0.1)
    assert 1 / 1.5 < risk / solid["risk"] < 1.5


@pytest.mark.parametrize(("name", "axis"), FILLET_CASES)
def test_a_layout_file_with_fillets_is_like_its_solid(name, axis, tmp_path):
    part = femrel.run(femrel.load_study(write_fillet_study(tmp_path, name, axis))).designs["part"]
    (row,) = part.shock
    frequency_hz = getattr(part, f"frequency_{axis}_hz")
    found = row.displacement_um, frequency_hz, row.max_stress_mpa, row.failure_probability
    assert_like_the_solid(FILLETS[name][axis], *found)


def assert_mesh_is_like_the_solid(mesh, shape, axis):
    job = job_for(Layout(mesh, shape["thickness_um"]), [1000], kinematics="linear", direction=f"+{axis}")
    response = solve_module(job)
    (row,) = response.levels
    assert "deep_film" not in {warning.kind for warning in response.warnings}
    frequency_hz = getattr(response, f"frequency_{axis}_hz")
    found = row.displacement_um, frequency_hz, row.max_stress_mpa, np.exp(row.log_risks[0])
    assert_like_the_solid(shape[axis], *found)


@pytest.mark.parametrize(("name", "axis"), [("paddle_t25_near_anchor", "x"), ("seesaw_t25", "z")])
def test_a_mesh_from_gmsh_is_like_its_solid(name, axis):
    assert_mesh_is_like_the_solid(read_mesh(HERE / f"meshes/{name}.msh"), FILLETS[name], axis)


@pytest.mark.parametrize("name", MORE_FILLETS)
def test_shapes_from_5_to_50_um_thick_are_like_their_solids(name):
    shape = MORE_FILLETS[name]
    mesh = mesh_of(shape["film"], shape["anchor"], shape["fillet_um"])
    for axis in sorted(shape.keys() & {"x", "z"}):
        assert_mesh_is_like_the_solid(mesh, shape, axis)


ALONG_100 = Material.silicon(Crystal("100", 45), 2330)
ALONG_110 = Material.silicon(Crystal("100", 0), 2330)


def mesh_of(film, anchor, fillet_um):
    film, anchor = (shapely.union_all(shapely.box(*np.transpose(boxes))) for boxes in (film, anchor))
    return mesh_film(film - anchor, anchor, fillet_um)


def fold(width, length, fillet_um):
    """A mass on two folded springs, whose folds are twisted and bent by a load along Z."""
    top, back = 100 + length, 76 + width
    half = [(0, 0, 100, 100), (71, 110, 101, 140), (70 - width, 100, 70, top), (70, top - width, back, top)]
    half += [(76, 140, back, top), (71, 106, 101, 110)]
    film = [*half, *((x0, -y1, x1, -y0) for x0, y0, x1, y1 in half)]
    film += [(-x1, y0, -x0, y1) for x0, y0, x1, y1 in film]
    return mesh_of(film, film[5::6], fillet_um)


def paddle_on_link(width, length, fillet_um):
    film = [(-20, 10, 20, 30), (-width / 2, 30, width / 2, 30 + length), (-30, 30 + length, 30, 90 + length)]
    return mesh_of(film, [(-20, 6, 20, 10)], fillet_um)


def both_solvers(job):
    return [solve_module(replace(job, solver_model=model)) for model in ("fast", "skfem-solid")]


@pytest.mark.parametrize(("width", "length", "thickness"), [(3, 160, 12), (2, 400, 40)])
def test_a_twisted_fold_with_small_fillets_has_the_solids_risk_on_its_walls_and_in_its_volume(
    width, length, thickness
):
    flaws = tuple(FlawPopulation(9.71, 1350, 1000, site=site) for site in ("all", "volume"))
    job = job_for(Layout(fold(width, length, 0.5), thickness), [1000], ALONG_100, kinematics="linear")
    plate, solid = (response.levels[0] for response in both_solvers(replace(job, fracture=Fracture(flaws))))
    assert plate.max_stress_mpa == pytest.approx(solid.max_stress_mpa, rel=0.1)
    assert plate.log_risks == pytest.approx(solid.log_risks, abs=np.log(1.5))


def test_a_short_deep_link_bends_as_the_solid_does_and_warns_of_its_risk():
    """In plane stress it would bend 2.4 % too far."""
    plate, solid = both_solvers(job_for(Layout(paddle_on_link(2, 8, 1), 50), [1000], kinematics="linear"))
    assert plate.levels[0].displacement_um == pytest.approx(solid.levels[0].displacement_um, rel=0.01)
    assert 0 < plate.levels[0].log_risks[0] - solid.levels[0].log_risks[0] < np.log(2)
    assert [warning.kind for warning in plate.warnings] == ["warped_section"]


@pytest.mark.parametrize(
    ("material", "thickness", "warns"), [(ALONG_110, 25, True), (ALONG_110, 2, False), (ALONG_100, 25, False)]
)
def test_a_peak_at_a_clamp_warns_in_a_thick_crystal_that_thins_more_than_it_narrows(
    material, thickness, warns
):
    job = job_for(Layout(strip(100, 3), thickness), [1000], material, kinematics="linear")
    assert [warning.kind for warning in solve_module(job).warnings] == ["peak_at_clamp"] * warns


@pytest.mark.parametrize(("edges", "warns"), [(1, False), (2, True), (3, True), (4, False)])
def test_a_fillet_of_two_or_three_straight_edges_warns(edges, warns):
    """One edge is a chamfer, and four are bowed into an arc."""
    film = shapely.box(-10, -12, 0, 12) | shapely.box(0, -1.5, 40, 1.5)
    film = film.buffer(1.5, join_style="mitre").buffer(-1.5, quad_segs=edges)
    job = job_for(mesh_film(film, shapely.box(-11, -12, -10, 12)), [1000], kinematics="linear")
    assert [warning.kind for warning in solve_module(job).warnings] == ["coarse_curve"] * warns


@given(st.lists(st.integers(-100, 100), min_size=5, max_size=5))
def test_principal_stresses_inside_the_film_are_the_tensors_eigenvalues(components):
    xx, yy, xy, xz, yz = np.array(components, float)
    found = principal_with_shear([(xx + yy) / 2, (xx - yy) / 2, xy], xz, yz)
    _, middle, largest = np.linalg.eigvalsh([[xx, xy, xz], [xy, yy, yz], [xz, yz, 0]])
    assert found == pytest.approx((largest, middle), abs=1e-4)


def stresses_under_weight(mesh, thickness, material=POLYSILICON):
    """Return the points in the plane, and the largest tension through the film at each, under 1 g along Z."""
    model = Layout(mesh, thickness).models(material, Sampling.of(FRACTURE), 0, {"-z"}).shocked
    shock = model.shock("-z")
    major = shock.measure(shock.case.deflection, linear=True).major[:, 0]
    recovery = model.element_stress.recovery
    return recovery.grid.positions, recovery.peaks_at_points(major)


def test_a_deep_cantilever_has_the_cubic_stress_of_plane_elasticity():
    """Timoshenko and Goodier, Theory of Elasticity: the face has ρ g t / 5 less than in beam theory."""
    length, thickness = 120, 40
    points, stresses = stresses_under_weight(
        strip(length, 4, along=60), thickness, replace(POLYSILICON, poisson_ratio=0)
    )
    from_tip = length - points[:, 0]
    away_from_ends = (from_tip > 40) & (from_tip < 70)
    expected = DENSITY * G * (3 * from_tip**2 / thickness - thickness / 5)
    assert stresses[away_from_ends] == pytest.approx(expected[away_from_ends], rel=0.002)


@pytest.mark.parametrize(
    ("width", "thickness", "stress_factor"), [(4, 4, 0.208), (2, 5, 0.258), (2, 8, 0.282), (2, 20, 0.312)]
)
def test_a_twisted_bar_has_saint_venants_shear(width, thickness, stress_factor):
    """Timoshenko and Goodier: τ = T / (k a b²). The bars of a see-saw are not bent at their middles."""
    film = [(-width / 2, -200, width / 2, 200), (0, -10, 2000, 10)]
    mesh = box_mesh(film, [(-9, 200, 9, 201), (-9, -201, 9, -200)], cell=50)
    points, stresses = stresses_under_weight(mesh, thickness)
    torque = DENSITY * G * thickness * 20 * 2000**2 / 2 / 2
    mid_bar = np.abs(np.abs(points[:, 1]) - 105) < 1
    assert stresses[mid_bar].max() == pytest.approx(torque / (stress_factor * thickness * width**2), rel=0.07)


@pytest.mark.parametrize(
    ("length", "direction", "warns"), [(50, "-z", True), (80, "-z", False), (50, "+y", False)]
)
def test_a_cantilever_warns_once_shear_does_half_of_the_work(length, direction, warns):
    """By Timoshenko's beam, shear and bending do work in the ratio 1.63 (t / L)²."""
    warnings = solve_module(job_for(Layout(strip(length, 10), 50), [1000], direction=direction)).warnings
    assert [warning.kind for warning in warnings] == ["deep_film"] * warns
    if warns:
        assert warnings[0].fields["share"] == pytest.approx(1.63 / 2.63, rel=0.05)

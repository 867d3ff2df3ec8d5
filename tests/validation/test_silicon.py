"""Single-crystal silicon against Hopcroft, Nix and Kenny's moduli, a rotated tensor and CalculiX."""

import re
from dataclasses import replace

import numpy as np
import pytest
from calculix import needs_calculix, peaks, printed, run_deck
from hypothesis import given
from hypothesis import strategies as st
from layouts import job_for, strip
from modules import GUIDED, guided_loads
from scipy.spatial.transform import Rotation
from study_files import SMALL, command, write_study

from femrel.device.accelerometer.geometry import Accelerometer
from femrel.device.export import solid_deck
from femrel.device.material import Material
from femrel.device.solve import solve_module
from femrel.fem.crystal import Crystal

WEIGHT = 2330e-18 * 9.80665e6  # µN/µm³ for each g
MODULI_MPA = [("100", 0, 169.10e3), ("100", 45, 130.13e3), ("111", 0, 169.10e3), ("111", 17, 169.10e3)]


def silicon(wafer, angle_deg, residual_stress_mpa=0.0):
    return Material.silicon(Crystal(wafer, angle_deg), 2330, residual_stress_mpa)


def linear(geometry, material, direction="-z", solver="fast"):
    job = job_for(geometry, [1000], material, kinematics="linear", direction=direction)
    return replace(job, solver_model=solver)


def sag(job):
    return solve_module(job).levels[0].displacement_um


@given(st.sampled_from(["100", "111"]), st.floats(-360, 360))
def test_the_compliance_is_the_inverse_of_the_rotated_stiffness_tensor(wafer, angle_deg):
    cubic = np.zeros((3, 3, 3, 3))
    for i, j in np.ndindex(3, 3):
        cubic[i, j, i, j] = cubic[i, j, j, i] = 79.6
        cubic[i, i, j, j] = 165.7 if i == j else 63.9
    flat, normal = {"100": ([1, 1, 0], [0, 0, 1]), "111": ([1, -1, 0], [1, 1, 1])}[wafer]
    z = normal / np.linalg.norm(normal)
    x = Rotation.from_rotvec(angle_deg * z, degrees=True).apply(flat / np.linalg.norm(flat))
    axes = np.array([x, np.cross(z, x), z])
    turned = np.einsum("ia,jb,kc,ld,abcd->ijkl", axes, axes, axes, axes, cubic)
    i, j = np.array([(0, 0), (1, 1), (2, 2), (1, 2), (0, 2), (0, 1)]).T
    expected = np.linalg.inv(turned[i[:, None], j[:, None], i, j])

    crystal = Crystal(wafer, angle_deg)
    assert crystal.compliance() == pytest.approx(expected, abs=1e-12)
    assert crystal.youngs_modulus_gpa == pytest.approx(1 / expected[0, 0])
    assert crystal.poisson_ratio == pytest.approx(-expected[0, 1] / expected[0, 0])


@pytest.mark.parametrize(("wafer", "angle_deg", "modulus"), MODULI_MPA)
@pytest.mark.parametrize(("direction", "depth"), [("-z", 2), ("+y", 4)])
def test_a_cantilever_has_the_published_modulus(wafer, angle_deg, modulus, direction, depth):
    expected = 1.5 * WEIGHT * 1000 * 200**4 / (modulus * depth**2)  # q L⁴ / 8 E I
    job = linear(strip(200, 4, 20), silicon(wafer, angle_deg), direction)
    assert sag(job) == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(("wafer", "angle_deg", "modulus"), MODULI_MPA)
def test_a_guided_beam_has_the_published_modulus(wafer, angle_deg, modulus):
    end_force, own_load = guided_loads(GUIDED, 1000)
    expected = (end_force * 1000**3 / 12 + own_load * 1000**4 / 24) / (modulus * 2 * 2**3 / 12)
    assert sag(linear(GUIDED, silicon(wafer, angle_deg), "-x")) == pytest.approx(expected, rel=0.01)


def test_turning_the_layout_is_turning_the_wafer():
    along_x = strip(100, 60, 10, 6)
    turn = Rotation.from_euler("z", 15, degrees=True).as_matrix()[:2, :2]
    turned = replace(along_x, points=along_x.points @ turn.T)
    expected = sag(linear(along_x, silicon("100", 25)))
    assert sag(linear(turned, silicon("100", 10))) == pytest.approx(expected, rel=1e-4)


@needs_calculix
@pytest.mark.parametrize(("wafer", "solver"), [("100", "fast"), ("100", "skfem-plate"), ("111", "fast")])
def test_an_off_axis_plate_sags_as_in_calculix(tmp_path, wafer, solver):
    job = linear(strip(100, 60, 10, 6), silicon(wafer, 22.5), solver=solver)
    assert [sag(job)] == pytest.approx(peaks(run_deck(solid_deck(job, "").text, tmp_path)), rel=0.02)


@needs_calculix
def test_a_prestressed_bridge_sags_as_in_calculix(tmp_path):
    job = linear(strip(100, 4, 50, 2, both_ends=True), silicon("100", 20, 100))
    solid = printed(run_deck(solid_deck(job, "").text, tmp_path), "displacements")[-1]
    assert sag(job) == pytest.approx(solid[:, 2].max(), rel=0.02)


def test_off_axis_beams_agree_with_plates_written_as_forms():
    """Neither solver may use the module's mirror symmetry, which the crystal does not share."""
    job = linear(Accelerometer(3, 120, 40, 60, 3, 30, 0, 3), silicon("100", 22.5))
    (beams,) = solve_module(job).levels
    (plates,) = solve_module(replace(job, solver_model="skfem-plate")).levels
    assert beams.displacement_um == pytest.approx(plates.displacement_um, rel=0.01)
    assert beams.anchor_stress_mpa == pytest.approx(plates.anchor_stress_mpa, rel=0.02)


def test_scatter_of_the_modulus_scales_every_elastic_constant():
    nominal = silicon("100", 22.5)
    stiffer = replace(nominal, youngs_modulus_gpa=1.25 * nominal.youngs_modulus_gpa)
    assert sag(linear(GUIDED, stiffer)) == pytest.approx(sag(linear(GUIDED, nominal)) / 1.25)


def test_angles_of_equal_modulus_are_different_solves():
    assert linear(GUIDED, silicon("100", 20)).key != linear(GUIDED, silicon("100", -20)).key


def study_with(folder, keys):
    text = re.sub(r"poisson_ratio.*\n", "", SMALL)
    return write_study(folder, re.sub(r"youngs_modulus_gpa.*", keys, text))


@pytest.mark.parametrize("wafer", ['"111"', "111", '"(111)"'])
def test_a_study_names_its_wafer_and_is_told_what_plates_leave_out(tmp_path, wafer):
    study = study_with(tmp_path, f'crystal = "Silicon"\nwafer = {wafer}')
    outcome = command("run", study, "--out", tmp_path / "out", "--json", "--set=shock.levels_g=100")
    assert any("(111) wafer" in warning for warning in outcome.json["warnings"])


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ('crystal = "silicon"\npoisson_ratio = 0.2', "material.poisson_ratio"),
        ('crystal = "silicon"\nwafer = "110"', "material.wafer"),
        ('crystal = "quartz"', "material.crystal"),
        ("youngs_modulus_gpa = 170\npoisson_ratio = 0.2\nx_axis_deg = 45", "material.x_axis_deg"),
        ("poisson_ratio = 0.2", "material.youngs_modulus_gpa"),
    ],
)
def test_a_material_that_contradicts_itself_is_refused(tmp_path, keys, named):
    outcome = command("check", study_with(tmp_path, keys))
    assert outcome.status == 2
    assert named in outcome.err

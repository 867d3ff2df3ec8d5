"""The lowest modes, the frequency along Y and the sense axis, against beam theory and a dense eigensolver."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from layouts import MESHES, job_for, strip
from modules import DENSITY, GUIDED, MODULES, MODULUS, G
from scipy.linalg import eigh
from study_files import SMALL, command, write_study

import femrel
from femrel.device.accelerometer.geometry import Accelerometer
from femrel.device.material import Material
from femrel.device.solve import solve_module
from femrel.fem.crystal import Crystal
from femrel.fem.lowest_modes import Family, lowest_modes
from femrel.fem.modes import excited_frequency
from femrel.mesh.plane_mesh import CellBlock

CANTILEVER_ROOTS = np.array([1.87510, 4.69409, 7.85476, 10.99554])


def cantilever_hz(length, depth):
    return CANTILEVER_ROOTS**2 / (2 * np.pi * length**2) * depth * np.sqrt(MODULUS / (12 * DENSITY))


def at_rest(geometry, **changes):
    return solve_module(replace(job_for(geometry, []), with_modes=True, **changes))


@given(st.integers(0, 1000), st.lists(st.integers(3, 40), min_size=2, max_size=4))
def test_the_modes_of_several_families_are_those_of_a_dense_eigensolver(seed, sizes):
    random = np.random.default_rng(seed)
    families, squares = [], []
    for size in sizes:
        turn = np.linalg.qr(random.normal(size=(size, size)))[0]
        stiffness = turn * 10 ** random.uniform(0, 6, size) @ turn.T
        mass = np.diag(random.uniform(1, 2, size))
        families.append(Family(size, mass.dot, np.linalg.inv(stiffness).dot))
        squares += list(eigh(stiffness, mass, eigvals_only=True))
    found = [2 * np.pi * mode.frequency_hz for mode in lowest_modes(families, 6)]
    assert found == pytest.approx(np.sqrt(sorted(squares)[:6]), rel=0.003)


@pytest.mark.parametrize("solver", ["fast", "skfem-plate", "skfem-solid"])
def test_a_cantilever_has_the_modes_of_beam_theory_in_both_planes(solver):
    response = at_rest(strip(400, 3, 20), solver_model=solver, sense_axis="y")
    expected = sorted([*cantilever_hz(400, 2), *cantilever_hz(400, 3)])[:6]
    assert response.modes_hz == pytest.approx(expected, rel=0.005)
    assert response.frequency_y_hz == pytest.approx(cantilever_hz(400, 3)[0], rel=0.005)
    sag_um = 1.5 * DENSITY * G * 400**4 / (MODULUS * 3**2)
    assert response.sensitivity_nm_per_g == pytest.approx(1000 * sag_um, rel=0.005)

    shapes = response.mode_shapes
    root, along = CANTILEVER_ROOTS[0], CANTILEVER_ROOTS[0] * shapes.points_um[:, 0] / 400
    ratio = (np.cosh(root) + np.cos(root)) / (np.sinh(root) + np.sin(root))
    first = (np.cosh(along) - np.cos(along) - ratio * (np.sinh(along) - np.sin(along))) / 2
    assert shapes.displacements[0, :, 2] == pytest.approx(first, abs=0.005)
    assert shapes.displacements[1, :, 1] == pytest.approx(first, abs=0.005)


def test_every_copy_of_a_repeated_frequency_is_found():
    one = strip(200, 3, 12)
    shifts = len(one.points) * np.arange(5)[:, None, None]
    cells = (one.blocks[0].nodes + shifts).reshape(-1, 4)
    five = replace(
        one,
        points=np.concatenate([one.points + np.array([0, 10 * copy]) for copy in range(5)]),
        blocks=(CellBlock(cells, np.zeros(len(cells), int)),),
        anchor_edges=(one.anchor_edges + shifts).reshape(-1, 2),
    )
    expected = [cantilever_hz(200, 2)[0]] * 5 + [cantilever_hz(200, 3)[0]]
    assert at_rest(five).modes_hz == pytest.approx(expected, rel=0.005)


def test_a_mass_rides_on_the_axial_stiffness_of_its_beams_along_y():
    """A bar with a mass at its end has x tan x = its own mass over that one, where x = ω L / c."""
    module = Accelerometer(2, 1000, 200, 20, 4, 100, 0, 2)
    roots = np.linspace(0.1, 1.5, 10_000)
    root = np.interp(4 * 2 * 1000 / (200 * 20), roots * np.tan(roots), roots)
    expected = root / 1000 * np.sqrt(MODULUS / DENSITY) / (2 * np.pi)
    assert at_rest(module).frequency_y_hz == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("module", [GUIDED, MODULES["folded"]], ids=["straight", "folded"])
def test_the_symmetries_of_a_quarter_give_the_modes_of_the_whole(module):
    """The least turn of the crystal makes the solver take the whole module."""
    quarter, whole = (at_rest(module, material=Material.silicon(Crystal("100", a), 2330)) for a in (0, 1e-6))
    assert quarter.modes_hz == pytest.approx(whole.modes_hz, rel=0.003)
    assert quarter.frequency_y_hz == pytest.approx(whole.frequency_y_hz, rel=0.003)

    def moments(shapes):
        """The size of each mode's translation and of its tilts, which tell the symmetries apart."""
        weights = np.column_stack([np.ones(len(shapes.points_um)), shapes.points_um / 1000])
        return np.abs(weights.T @ shapes.displacements[:4]) / len(weights)

    assert moments(quarter.mode_shapes) == pytest.approx(moments(whole.mode_shapes), abs=0.01)


@pytest.mark.parametrize("kinematics", ["linear", "nonlinear"])
def test_a_shock_along_y_is_one_along_x_on_the_turned_layout(kinematics):
    bridge = strip(300, 3, 20, both_ends=True)
    turned = replace(bridge, points=bridge.points @ [[0, 1], [-1, 0]])
    along_y, along_x = (
        solve_module(job_for(mesh, [1e5, 1e6, 3e6], kinematics=kinematics, direction=direction)).levels
        for mesh, direction in ((bridge, "+y"), (turned, "-x"))
    )
    for one, other in zip(along_y, along_x, strict=True):
        assert one.displacement_um == pytest.approx(other.displacement_um, rel=1e-3)
        assert one.log_risks == pytest.approx(other.log_risks, abs=0.02)


SWEEP = """
[sweep]
baseline = "bwc"
vary = { beam_width_um = [2, 2.5] }
objectives = { %s = "max" }
"""


@pytest.mark.parametrize(("objective", "needed"), [("frequency_x_hz", False), ("frequency_y_ratio", True)])
def test_a_sweep_finds_the_frequency_along_y_only_if_it_names_it(tmp_path, monkeypatch, objective, needed):
    jobs = []
    monkeypatch.setattr("femrel.device.solve.solve_module", lambda job: jobs.append(job) or solve_module(job))
    study = femrel.load_study(write_study(tmp_path, SMALL + SWEEP % objective), {"shock.levels_g": [100]})
    assert femrel.run(study).sweep.best.parameters == {"beam_width_um": 2.5}
    assert [job.with_modes for job in jobs] == [True, True, False, False]
    assert {job.with_frequency_y for job in jobs} == {needed}


def test_a_study_without_a_shock_gets_its_modes_and_keeps_them(tmp_path, monkeypatch):
    material = SMALL.partition("[strength]")[0]
    mesh = (MESHES / "cantilever.msh").as_posix()
    study = write_study(tmp_path, f'{material}[designs.bar]\nmesh="{mesh}"\nthickness_um=2\nsense_axis="Z"')
    design = command("run", study, "--out", tmp_path / "out", "--json").json["designs"]["bar"]
    assert design["modes_hz"][0] == pytest.approx(cantilever_hz(200, 2)[0], rel=0.01)
    assert design["sensitivity_nm_per_g"] == pytest.approx(
        1500 * DENSITY * G * 200**4 / MODULUS / 4, rel=0.01
    )
    assert (tmp_path / "out/modes-1-bar.png").exists()

    monkeypatch.setattr("femrel.device.solve.solve_module", None)
    again = femrel.run(femrel.load_study(study), folder=tmp_path / "out").designs["bar"]
    assert again.modes_hz == design["modes_hz"]
    assert len(again.mode_shapes.displacements) == 6


def test_a_chip_of_many_resonators_has_the_frequency_of_the_lowest():
    """They are unit masses on springs of their own, so no mode moves a twentieth of the mass."""
    stiffnesses = (2 * np.pi * np.linspace(1000, 9000, 400)[:, None, None]) ** 2
    chip = SimpleNamespace(blocks=[SimpleNamespace(masses=np.ones(400))], inertia=lambda motion: motion)
    factor = SimpleNamespace(solve=lambda forces: forces / stiffnesses)
    load = np.tile([[0.0], [0], [1]], (400, 1, 1))
    assert excited_frequency(chip, factor, load, factor.solve(load)) == pytest.approx(1000, rel=1e-3)

"""The solver against beam and plate theory."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
from layouts import FRACTURE, POLYSILICON, job_for, strip
from modules import DENSITY, GUIDED, MODULES, MODULUS, G, guided_loads
from scipy.integrate import quad, solve_bvp

from femrel.device.layout.geometry import Layout
from femrel.device.material import FlawPopulation, Fracture
from femrel.device.solve import solve_module
from femrel.errors import BucklingError
from femrel.fem.elements.beams import BeamLine, make_beams
from femrel.fem.elements.kinematics import Film
from femrel.fem.elements.plates import make_plate
from femrel.fem.modes import lanczos
from femrel.fem.statics.load_case import LoadCase
from femrel.fem.statics.load_path import LoadPath
from femrel.fem.stress.anchors import Anchors
from femrel.fem.structure import Linearization, Structure
from femrel.fem.support import Support
from femrel.mesh.cells import all_edges, on_outline

M = 9.71


@pytest.mark.parametrize(("direction", "depth", "breadth"), [("-z", 3, 2), ("+x", 2, 3)])
def test_guided_beam(direction, depth, breadth):
    """Roark's Formulas for Stress and Strain: one end fixed and one guided, under both loads."""
    module = replace(GUIDED, thickness_um=3, beam_length_um=3000)
    (force, line), length, inertia = guided_loads(module, 100), module.beam_length_um, breadth * depth**3 / 12
    (level,) = solve_module(job_for(module, [100], kinematics="linear", direction=direction)).levels
    sag = (force * length**3 / 12 + line * length**4 / 24) / (MODULUS * inertia)
    assert level.displacement_um == pytest.approx(sag, rel=0.005)
    moment = force * length / 2 + line * length**2 / 3
    assert level.anchor_stress_mpa == pytest.approx(moment * depth / 2 / inertia, rel=0.005)


def test_guided_beam_that_stretches():
    """EI w'''' - N w'' = q, with N from the beam's own elongation, solved by collocation."""
    module = replace(GUIDED, mass_width_um=20, mass_length_um=20)
    (force, line), length, area = guided_loads(module, 3000), GUIDED.beam_length_um, 4.0
    rigidity = MODULUS * area / 3

    def slopes(s, y, tension):  # y is sag, slope, curvature and elongation
        shear = force + line * length * (1 - s)
        return length * np.array([y[1], y[2], (tension[0] * y[1] - shear) / rigidity, y[1] ** 2 / 2])

    def ends(start, end, tension):
        return [start[0], start[1], end[1], start[3], end[3] - tension[0] * length / (MODULUS * area)]

    s = np.linspace(0, 1, 400)
    exact = solve_bvp(slopes, ends, s, [8 * s, 0.008 + 0 * s, 0 * s, 0.03 * s], p=[20.0], tol=1e-6)
    (level,) = solve_module(job_for(module, [3000])).levels
    assert exact.success
    assert level.displacement_um == pytest.approx(exact.y[0, -1], rel=0.005)
    assert level.anchor_stress_mpa == pytest.approx(exact.p[0] / area + MODULUS * exact.y[2, 0], rel=0.005)


def clamped_square(cells, triangles=False, side=1000.0):
    mesh = strip(side, side, cells, cells, triangles=triangles)
    edges = all_edges(mesh)
    return replace(mesh, anchor_edges=edges[on_outline(edges)])


@pytest.mark.parametrize("triangles", [False, True])
def test_clamped_plate(triangles):
    """Timoshenko and Woinowsky-Krieger, Theory of Plates and Shells: 0.00126532 q a⁴/D and 0.05133 q a²."""
    (level,) = solve_module(job_for(clamped_square(10, triangles), [1], kinematics="linear")).levels
    pressure, rigidity = DENSITY * 2 * G, MODULUS * 8 / 12 / (1 - 0.22**2)
    assert level.displacement_um == pytest.approx(0.00126532 * pressure * 1000**4 / rigidity, rel=0.003)
    assert level.max_stress_mpa == pytest.approx(6 * 0.05133 * pressure * 1000**2 / 4, rel=0.02)


def held_plate(mesh, film, order):
    structure = Structure(make_plate(mesh, film, order))
    nodes, free = Anchors(structure.plate, mesh.anchor_edges).nodes, np.ones((structure.size, 3), bool)
    free[2 * nodes] = free[2 * nodes + 1] = False
    return Support(structure, free)


def test_the_lowest_frequencies_of_a_clamped_plate():
    """Leissa, The Free Vibration of Rectangular Plates: omega a² sqrt(rho t / D). The second is double."""
    support = held_plate(clamped_square(6), Film(2, MODULUS, 0.3, DENSITY), 4)
    structure = support.structure
    factor = support.within(~structure.in_plane).factor_at(structure.rest())
    start = structure.inertia(np.random.default_rng(0).normal(size=(structure.size, 3, 1)))
    *_, ritz = islice(lanczos(factor, structure.inertia, start), 60)
    found = ritz.values[:7] ** -0.5 * 1000**2 / np.sqrt(MODULUS * 2**2 / (12 * (1 - 0.3**2) * DENSITY))
    distinct = found[np.diff(found, prepend=0) > 0.01]
    assert distinct[:5] == pytest.approx([35.992, 73.413, 108.27, 131.64, 132.24], rel=0.01)


@pytest.mark.parametrize("triangles", [False, True])
@pytest.mark.parametrize("order", [3, 4])
def test_order_of_convergence(order, triangles):
    """A bar under the load sin(k x) does the work k⁻² L / 2 / E, and its error falls as h^(2 order)."""
    errors, wave = [], 2.5 * np.pi
    for cells in (3, 6, 12):
        support = held_plate(strip(1, 0.1, cells, triangles=triangles), Film(1, 1, 0, 1), order)
        structure, shape = support.structure, support.structure.rest()
        shape[structure.moving, 0, 0] = structure.plate.points[:, 0]
        (block,) = structure.blocks
        load = np.sin(wave * block.values @ shape[block.vectors, 0]) * block.weights[:, :, None]
        force = structure.assemble([(block.values.mT @ load)[..., None] * np.eye(3)[0][:, None]])
        work = np.vdot(force, support.factor_at(structure.rest()).solve(force))
        errors.append(abs(work / (0.1 / wave**2 / 2) - 1))
    assert -np.polyfit(np.log([3, 6, 12]), np.log(errors), 1)[0] == pytest.approx(2 * order, abs=0.6)
    assert errors[-1] < 1e-5


def test_plate_bending_converges_without_locking():
    """A thin cantilever under its own weight does the work q² L⁵ / 20 EI + q² L³ / 3 kGA."""
    errors = []
    for cells in (2, 4, 8):
        support = held_plate(strip(1000, 50, cells), Film(1, 1, 0, 1), 3)
        load = support.structure.body_load([0, 0, 1])
        work = np.vdot(load, support.factor_at(support.structure.rest()).solve(load))
        errors.append(abs(work / (50 * (12 * 1000**5 / 20 + 1000**3 / 3 / (5 / 12))) - 1))
    assert -np.polyfit(np.log([2, 4, 8]), np.log(errors), 1)[0] == pytest.approx(4, abs=0.3)
    assert errors[-1] < 1e-5


def cantilever(kind, length, side, modulus):
    """Of square section along Y, free to bend in Z. Gives its support, and the weights of its tip's nodes."""
    film = Film(side, modulus, 0.0, 1.0)
    if kind == "plate":
        mesh = strip(length, side, 8)
        turned = replace(mesh, points=mesh.points @ np.array([(0, 1), (-1, 0)]))
        support = held_plate(turned, film, 4)
        points, tip = support.structure.plate.points, np.zeros(support.structure.size)
        ends = np.flatnonzero(points[:, 1] > length * (1 - 1e-9))
        tip[2 * ends[np.argsort(points[ends, 0])]] = np.array([9, 49, 64, 49, 9]) / 180  # Gauss-Lobatto
    else:
        root = make_plate(strip(side, side, 1), film, 3)
        breaks = side + np.linspace(0, length, 4)
        beams = make_beams([BeamLine(side / 2, breaks, "plate", "free")], side, 5, root, 2 * len(root.points))
        structure = Structure(root, [beams])
        support = Support(structure, np.outer(np.arange(structure.size) >= 2 * len(root.points), [True] * 3))
        tip = np.bincount(beams.elements.vectors[-1] % structure.size, beams.nodal[-1, -1], structure.size)
    return support.within(np.array([False, True, True])), tip


def tip_motion(kind, length, side, modulus, force):
    support, tip = cantilever(kind, length, side, modulus)
    load = np.outer(tip, force)[:, :, None]
    at_rest = Linearization(support.structure, 0 * load)
    case = LoadCase(support, [], at_rest, load, support, support.factor_at(at_rest.state))
    return tip @ LoadPath(case).reach(1.0).state[:, :, 0]


@pytest.mark.parametrize("kind", ["plate", "beam"])
def test_nafems_cantilever_past_buckling(kind):
    """NAFEMS, straight cantilever with axial end point load: 22 times the buckling load, in one request."""
    _, axial, across = tip_motion(kind, 3.2, 0.1, 210e9, [0, -3.844e6, -3.844e3])
    assert axial == pytest.approx(-5.04, abs=0.05)
    assert across == pytest.approx(-1.36, abs=0.04)


@pytest.mark.parametrize("kind", ["plate", "beam"])
def test_elastica(kind):
    """Mattiasson, "Numerical results from large deflection beam and frame problems", at P L²/EI = 10."""
    _, axial, across = tip_motion(kind, 1.0, 0.005, 12 / 0.005**4, [0, 0, 10])
    assert (axial, across) == pytest.approx((-0.55500, 0.81061), rel=5e-4)


@pytest.mark.parametrize(("width", "thickness"), [(3, 2), (2, 3)])
def test_buckling_stress_is_eulers(width, thickness):
    """Guided beams buckle at π² E r²/L², and the mass and the anchors hold them at the film's strain."""
    module = replace(GUIDED, beam_width_um=width, thickness_um=thickness)
    strain = np.pi**2 * 2**2 / 12 / 1000**2 * 1000 / (1000 + 30)
    euler = -MODULUS * strain / (1 - 0.22)

    def solve(stress):
        return solve_module(job_for(module, [], replace(POLYSILICON, residual_stress_mpa=stress)))

    assert solve(5).buckling_stress_mpa == pytest.approx(euler, rel=0.02)
    assert solve(0.95 * euler).buckling_stress_mpa == pytest.approx(euler, rel=0.02)
    with pytest.raises(BucklingError, match=r"residual stress .* stable only as far as -0\.(69|70)"):
        solve(1.05 * euler)


def test_tension_stiffens_guided_beams():
    """Roark: under a tension N, a guided beam's stiffness is N / (L - 2 tanh(k L/2) / k), with k² = N/EI."""
    module = replace(GUIDED, mass_width_um=20, mass_length_um=20)
    response = solve_module(job_for(module, [0], replace(POLYSILICON, residual_stress_mpa=20)))
    stress = 20 * (1 - 0.22) * 1010 / 1000
    k = np.sqrt(stress * 4 / (MODULUS * 4 / 3))
    stiffness = 4 * stress * 4 / (1000 - 2 * np.tanh(500 * k) / k)
    assert response.stiffness_n_per_m == pytest.approx(stiffness, rel=0.01)
    assert response.levels[0].anchor_stress_mpa == pytest.approx(stress, rel=0.01)
    assert response.frequency_z_hz > 3 * solve_module(job_for(module, [])).frequency_z_hz


def test_folds_relieve_residual_stress():
    def sensitivity(stress):
        material = replace(POLYSILICON, residual_stress_mpa=stress)
        return solve_module(job_for(MODULES["folded"], [], material)).sensitivity_nm_per_g

    assert sensitivity(20) == pytest.approx(sensitivity(0), rel=0.01)


# A heavy, stiff mass, so that the beams' own weight is negligible.
HEAVY = replace(GUIDED, beam_width_um=0.02, beam_length_um=500, mass_width_um=300, mass_length_um=100)


@pytest.mark.parametrize("modulus", [3, M, 25])
@pytest.mark.parametrize("site", ["faces", "sidewalls", "all", "volume"])
def test_effective_size_of_a_guided_beam(site, modulus):
    """Stress is linear along the beam and through the film, and half of each is in tension."""
    job = replace(
        job_for(HEAVY, [10], kinematics="linear"),
        fracture=Fracture((FlawPopulation(modulus, 1350, 1000, site),)),
    )
    (level,) = solve_module(job).levels
    faces, sidewalls = 0.02 * 500 / (modulus + 1), 2 * 500 / (modulus + 1) ** 2
    size = {"faces": faces, "sidewalls": sidewalls, "all": faces + sidewalls, "volume": 0.02 * sidewalls / 2}[
        site
    ]
    unit = (level.max_beam_stress_mpa / 1350) ** modulus / 1000
    assert np.exp(level.log_beam_risk) / unit == pytest.approx(size, rel=0.03)


@pytest.mark.parametrize("model", ["beam-peak", "integral"])
def test_threshold(model):
    """By quadrature along a face whose stress falls evenly from its peak."""
    flaws = FlawPopulation(4.0, 1350, 1000, "faces", threshold_mpa=200)
    job = replace(job_for(HEAVY, [20, 80], kinematics="linear"), fracture=Fracture((flaws,), model))
    below, above = solve_module(job).levels
    peak = above.max_beam_stress_mpa
    area = 0.02 * 500 * quad(lambda s: ((peak * s - 200) / 1350) ** 4, 200 / peak, 1)[0]
    assert below.max_stress_mpa < 200 and below.log_risks == [-np.inf]
    assert np.exp(above.log_beam_risk) == pytest.approx(area / 1000, rel=0.03)


def test_beam_peak_counts_both_legs_of_a_folded_beam():
    """Xiong, Wu and Jone give a guided beam the risk w L / ((m + 1) A0) × (peak / s0)^m. A fold is two."""
    job = job_for(replace(GUIDED, fold_gap_um=10), [1000], kinematics="linear")
    (level,) = solve_module(replace(job, fracture=replace(FRACTURE, model="beam-peak"))).levels
    one_leg = 2 * 1000 / ((M + 1) * 1000) * (level.max_beam_stress_mpa / 1350) ** M
    assert np.exp(level.log_beam_risk) == pytest.approx(2 * one_leg, rel=1e-9, abs=0)
    assert np.exp(level.log_risks[0]) == pytest.approx(8 * one_leg, rel=1e-9, abs=0)


def test_multiaxial_rules_agree_in_uniaxial_stress_and_differ_in_a_plate():
    def ratio(geometry, poisson=0.0):
        job = job_for(geometry, [100], replace(POLYSILICON, poisson_ratio=poisson), kinematics="linear")
        averaged = replace(job, fracture=replace(FRACTURE, multiaxial="normal-stress"))
        return np.exp(
            solve_module(averaged).levels[0].log_risks[0] - solve_module(job).levels[0].log_risks[0]
        )

    assert ratio(strip()) == pytest.approx(1, abs=1e-3)
    assert ratio(Layout(clamped_square(8), 2.0), poisson=0.22) > 1.1

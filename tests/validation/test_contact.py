"""Contact against CalculiX, against closed forms, and against what any right solver must keep."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from layouts import job_for, strip
from modules import DENSITY, MODULES, G
from packages import drawn, end_stoppers, loaded, motion, packaged
from scipy.optimize import brentq
from shapely import Point, box

import femrel
from femrel.device.accelerometer.geometry import Accelerometer
from femrel.device.loading import Pulse
from femrel.device.material import Material
from femrel.device.solve import solve_module
from femrel.device.surroundings import FixedFingers, Stopper

CASES = json.loads(Path(__file__).with_name("contact.json").read_text())
FILM = {
    "material": {"youngs_modulus_gpa": 170, "poisson_ratio": 0.22, "density_kg_m3": 2330},
    "strength": {"weibull_modulus": 9.71, "characteristic_strength_gpa": 1.35, "reference_area_um2": 1000},
}
BWC = MODULES["bwc"]
SHORT_PULSE = Pulse("half-sine", 0.02)
# Without Poisson's effect a strip is a beam, and a bar's waves do not disperse.
BEAM_FILM = Material(160, 0.0, 2330)


@pytest.mark.parametrize("name", CASES)
def test_modules_against_calculix(name):
    """make_contact_json.py solves these as solids. The limit is 3 % on the substrate, 10 % on stoppers."""
    sections = dict(CASES[name])
    design, expected = sections.pop("design"), sections.pop("results")
    results = femrel.run(femrel.make_study(FILM | sections | {"designs": {"it": design}, "contact": {}}))
    tolerance = 0.03 if "clearance" in sections else 0.10
    for row, values in zip(results.designs["it"].shock, expected, strict=True):
        assert {key: getattr(row, key) for key in values} == pytest.approx(values, rel=tolerance)
        assert not row.contact


@pytest.mark.parametrize("kinematics", ["linear", "nonlinear"])
def test_a_cantilever_touches_a_floor_and_then_lies_on_it(kinematics):
    """By beam theory it touches at a1, has (a / a1 + 3) / 4 of that stress to 9 a1, and then √(6 E h ρ a)."""
    modulus, length, thickness, gap = 160e3, 300, 2, 2
    first_g = 2 * modulus * thickness**2 * gap / (3 * DENSITY * G * length**4)
    first_mpa = 2 * modulus * thickness * gap / length**2
    levels = [0.5 * first_g, 5 * first_g, 100_000]
    expected = [first_mpa / 2, 2 * first_mpa, np.sqrt(6 * modulus * gap * DENSITY * G * 100_000)]

    options = {"material": BEAM_FILM, "kinematics": kinematics, "finds_opening_forces": True}
    response = solve_module(packaged(strip(length, 2, 30), levels, substrate=gap, **options))
    assert (response.contact_g, response.contact_with) == (pytest.approx(first_g, rel=0.005), "substrate")
    assert [row.anchor_stress_mpa for row in response.levels] == pytest.approx(expected, rel=0.005)
    assert [row.touched for row in response.levels] == [[], ["substrate"], ["substrate"]]
    # However much of it lay flat, it peels off and holds last at its tip, with 3 E I gap / L³.
    at_tip = pytest.approx({"-z": 3 * modulus * (2 * thickness**3 / 12) * gap / length**3}, rel=0.005)
    assert [row.opening_forces_un for row in response.levels] == [{}, at_tip, at_tip]


def test_a_mass_on_a_spring_hits_a_stop():
    """1e-9 kg on 4 N/m meets 4,000 N/m at 2 µm under a step of 10,000 g. Each phase is an oscillator."""
    module = Accelerometer(0.25, 82, 46.2, 46.2, 4, 100, 0, 200)
    stop = Stopper((23.1, 0), "+x", 2, 4000)
    job = packaged(
        module, [10_000], "-x", pulse=Pulse("rectangular", 0.009), kinematics="linear", stoppers=(stop,)
    )
    response = solve_module(replace(job, picture_g=10_000))
    assert response.stiffness_n_per_m / (2 * np.pi * response.frequency_x_hz) ** 2 == pytest.approx(
        1e-9, rel=0.01
    )

    history = response.history
    touching = np.flatnonzero(history.contact_force_un > 0)
    first_blow = touching[: np.argmax(np.r_[np.diff(touching) > 1, True]) + 1]
    start_us, end_us = 1000 * history.times_ms[first_blow[[0, -1]]]
    assert start_us == pytest.approx(6.43083, rel=0.02)
    assert end_us - start_us == pytest.approx(1.64322, rel=0.02)
    assert response.levels[0].stopper_force_un == pytest.approx(1319.47, rel=0.02)
    assert history.contact_force_un.max() == pytest.approx(response.levels[0].stopper_force_un)


def test_a_bar_that_hits_a_wall_carries_rho_c_v_for_twice_its_length_over_c():
    """The force rings about that value at the cut-off, so it is its mean that is exact."""
    length, area, level = 1000, 10 * 10, 100_000
    pads = [box(-5, 155, 5, 165), box(-5, -165, 5, -155)]
    bar = drawn([box(-500, -5, 500, 5), box(-0.25, -155, 0.25, 155)], pads, 10, [box(501, -20, 520, 20)])
    job = packaged(
        bar, [level], "-x", material=BEAM_FILM, pulse=Pulse("rectangular", 0.001), kinematics="linear"
    )
    module = loaded(job)
    times, forces = [], []
    for stretch in motion(module._make_solver(is_stopped=True, finer=2).solver, level):
        times += stretch.times.tolist()
        forces += (module.placing.model.copies * stretch.forces.sum(axis=1)).tolist()
        if times[-1] > 2e-6:
            break

    sound_speed, speed = np.sqrt(160e3 / DENSITY), level * G * 1e-6
    start, end = np.array(times)[np.flatnonzero(forces)[[0, -1]]]
    assert end - start == pytest.approx(2 * length / sound_speed, rel=0.02)
    mean_stress = np.trapezoid(forces, times) / (end - start) / area
    assert mean_stress == pytest.approx(DENSITY * sound_speed * speed, rel=0.02)


IMPACTS = {
    "springy stoppers": {"direction": "+z", "stoppers": end_stoppers(BWC, "z", 1.25, 100)},
    "rigid stoppers": {"direction": "+z", "stoppers": end_stoppers(BWC, "z", 1.25)},
    "fixed fingers": {"direction": "+x", "fixed_fingers": FixedFingers(2, 150)},
    "substrate and cap": {"direction": "+z", "substrate": 2, "cap": 2},
}


@pytest.mark.parametrize("name", IMPACTS)
def test_energy_is_kept_through_undamped_impacts(name):
    solver = loaded(packaged(BWC, [50_000], pulse=Pulse("half-sine", 0.002), **IMPACTS[name]))._impacts.solver
    tension = solver._with_patterns(50_000)[0].tension
    energies, blows = [], 0
    for stretch in motion(solver, 50_000):
        if stretch.times[0] > 2.1e-6 and len(stretch.times) > 2:
            before, now, after = stretch.coordinates[-3:]
            # This is the exact velocity of a free mode, from its positions one step to either side.
            frequencies, step = solver.modes.frequencies, stretch.times[-1] - stretch.times[-2]
            kinetic = (((after - before) * frequencies / (2 * np.sin(frequencies * step))) ** 2).sum()
            overlaps = np.maximum(solver.springs.approach @ now - solver.springs.gaps, 0)
            elastic = now**2 @ frequencies**2 + ((tension @ now @ now / 2) ** 2).sum()
            energies.append(kinetic + elastic + solver.springs.stiffnesses @ overlaps**2)
            blows += stretch.forces.any()
    assert blows > 1
    assert energies == pytest.approx([energies[0]] * len(energies), rel=0.01)


@pytest.mark.parametrize("name", IMPACTS)
def test_halving_the_step_hardly_moves_a_peak(name):
    stress = loaded(packaged(BWC, [20_000], pulse=SHORT_PULSE, quality_factor=2, **IMPACTS[name]))._impacts
    found = []
    for step_ratio in (1.0, 0.5):
        stretches = motion(stress.solver, 20_000, step_ratio)
        impact = replace(stress.solver._recorder.record(stretches, stress.instants, False), is_stretched=True)
        peaks, _ = stress.peaks(impact)
        found.append([peaks.major.max(), peaks.displacement[0], impact.peak_forces.max()])
    assert found[0][2] > 0
    assert found[0] == pytest.approx(found[1], rel=0.03)


@pytest.mark.parametrize("pulse", [None, Pulse("half-sine", 0.1)], ids=["steady", "pulse"])
@pytest.mark.parametrize("direction", ["+z", "+x"])
def test_far_gaps_give_free_flight(direction, pulse):
    free = solve_module(job_for(BWC, [3000], direction=direction, pulse=pulse)).levels[0]
    row = solve_module(packaged(BWC, [3000], direction, substrate=40, cap=40, pulse=pulse)).levels[0]
    assert row.touched == []
    assert row.displacement_um == pytest.approx(free.displacement_um, rel=0.005)
    assert row.max_stress_mpa == pytest.approx(free.max_stress_mpa, rel=0.01)


@pytest.mark.parametrize(("direction", "level"), [("+z", 30_000), ("+x", 5000)])
def test_the_solver_of_impacts_gives_the_large_deflection_of_free_flight(direction, level):
    """The reduced model of free flight is exact in rotation, and is itself held to CalculiX."""
    loading = {"pulse": Pulse("half-sine", 0.1), "quality_factor": 5}
    free = solve_module(job_for(BWC, [level], direction=direction, **loading)).levels[0]
    assert free.displacement_um > 2 * BWC.thickness_um
    module = loaded(packaged(BWC, [level], direction, substrate=100, **loading))
    for stress in (module._flight, module._impacts):
        peaks, _ = stress.peaks(stress.solver.run(level, stress.instants))
        assert peaks.displacement[0] == pytest.approx(free.displacement_um, rel=0.01)
        assert peaks.anchor_stress[0] == pytest.approx(free.anchor_stress_mpa, rel=0.02)


def test_a_steady_stopper_takes_what_the_beams_do_not():
    """Equilibrium of a fingerless mass: its weight, less the force with which the beams hold the gap."""
    module = Accelerometer(2, 200, 150, 150, 4, 100, 0, 10)
    job = packaged(module, [5000], "-x", kinematics="linear", stoppers=end_stoppers(module, "x", 0.5, 50))
    response = solve_module(replace(job, surroundings=replace(job.surroundings, finds_opening_forces=True)))
    stiffness, (row,) = response.stiffness_n_per_m, response.levels
    free_um = 5 * response.sensitivity_nm_per_g
    assert row.stopper_force_un == pytest.approx((free_um - 0.5) / (1 / stiffness + 1 / 50), rel=0.002)
    assert row.opening_forces_un == pytest.approx({"+x": 0.5 / (1 / stiffness + 1 / 50)}, rel=0.002)


def test_the_opening_force_counts_the_stretch_of_the_beams():
    """A guided beam under the tension N has w′ = F / N (1 − cosh(k x) / cosh(k L / 2)), with k² = N / E I."""
    length, width, thickness, gap = 400, 2, 4, 2
    x = np.linspace(-length / 2, length / 2, 2001)

    def slopes_per_force(tension):
        k = np.sqrt(tension / (160e3 * thickness * width**3 / 12))
        return (1 - np.cosh(k * x) / np.cosh(k * length / 2)) / tension

    def force(tension):
        return gap / np.trapezoid(slopes_per_force(tension), x)

    def misfit(tension):
        stretch = np.trapezoid((force(tension) * slopes_per_force(tension)) ** 2, x) / 2
        return stretch - tension * length / (160e3 * width * thickness)

    module = Accelerometer(width, length, 20, 100, 4, 100, 0, thickness)
    options = {
        "material": BEAM_FILM,
        "stoppers": end_stoppers(module, "x", gap),
        "finds_opening_forces": True,
    }
    (row,) = solve_module(packaged(module, [20_000], "-x", **options)).levels
    assert row.opening_forces_un["+x"] == pytest.approx(4 * force(brentq(misfit, 1, 100)), rel=0.02)


def test_each_finger_that_touches_holds_a_share():
    """Stiff fingers all stick together, so each needs only its share of the springs' force."""
    module = Accelerometer(2, 400, 60, 120, 6, 30, 8, 4)
    options = {"fixed_fingers": FixedFingers(1, 25), "finds_opening_forces": True, "kinematics": "linear"}
    response = solve_module(packaged(module, [50_000], "+x", **options))
    assert response.contact_with == "fingers"
    assert response.levels[0].opening_forces_un == pytest.approx(
        {"-x": response.stiffness_n_per_m / 8}, rel=0.01
    )


def paddle(neighbours=(), more_film=(), more_anchors=()):
    film = [box(0, -1, 100, 1), box(100, -10, 120, 10), *more_film]
    return drawn(film, [box(-10, -10, 0, 10), *more_anchors], 10, neighbours)


@pytest.mark.parametrize(
    ("neighbour", "pulse"),
    [(box(90, 11.5, 130, 20), None), (Point(113.3, 13.5).buffer(2), Pulse("half-sine", 0.02))],
    ids=["wall", "round bumper"],
)
def test_a_layout_is_stopped_by_its_neighbour_on_that_side_only(neighbour, pulse):
    """In free flight its tip moves by 2.8 µm. The gap is 1.5 µm, and the paddle turns a little about it."""
    design = paddle([neighbour])
    (towards,) = solve_module(
        packaged(design, [60_000], "-y", pulse=pulse, quality_factor=pulse and 0.7)
    ).levels
    assert towards.touched == ["neighbour"] and 1.5 <= towards.displacement_um < 1.75
    away = solve_module(packaged(design, [60_000], "+y"))
    assert away.contact_g is None and away.levels[0].displacement_um > 2.5


def test_two_bodies_that_both_move_push_each_other():
    """A soft cantilever leans on a stiff one with a point at its tip. Beam theory gives the force."""
    film = [box(0, -1, 200, 1), box(199, 1, 200, 1.2), box(0, 2.2, 200, 6.2)]
    pair = drawn(film, [box(-10, -1, 0, 1), box(-10, 2.2, 0, 6.2)], 10)
    job = packaged(pair, [40_000], "-y", material=BEAM_FILM, kinematics="linear")
    response = solve_module(replace(job, picture_g=40_000))

    widths = np.array([2, 4])
    tips = 1.5 * DENSITY * G * 40_000 * 200**4 / (160e3 * widths**2)
    flexibilities = 4 * 200**3 / (160e3 * 10 * widths**3)
    assert response.levels[0].touched == ["film"]
    force = (tips[0] - tips[1] - 1) / flexibilities.sum()
    assert response.fields.touched_force_un.sum() == pytest.approx(force, rel=0.02)


def test_a_fold_closes_on_its_own_leg():
    folded = Accelerometer(2, 200, 100, 130, 4, 100, 0, 8, fold_gap_um=3)
    row = solve_module(packaged(folded, [20_000], "+x")).levels[0]
    assert row.touched == ["film"]
    assert row.displacement_um == pytest.approx(3, rel=0.05)


def test_stoppers_that_break_the_symmetry_get_the_whole_module():
    """One stopper and its image in turn must give one result. With only one, the mass tilts over it."""
    one, other = end_stoppers(BWC, "z", 1)
    rows = [
        solve_module(packaged(BWC, [5000], stoppers=chosen)).levels[0]
        for chosen in [(one,), (other,), (one, other)]
    ]
    assert rows[0].stopper_force_un == pytest.approx(rows[1].stopper_force_un, rel=1e-3)
    assert rows[0].max_stress_mpa == pytest.approx(rows[1].max_stress_mpa, rel=1e-3)
    assert rows[0].displacement_um > 1.5 * rows[2].displacement_um

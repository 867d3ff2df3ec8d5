"""Pulses and records against the one-degree-of-freedom oscillator, the steady result and the full model."""

from dataclasses import replace

import numpy as np
import pytest
from layouts import FRACTURE, POLYSILICON, job_for, strip
from modules import GUIDED, MODULES
from scipy.signal import lsim

from femrel.device.accelerometer.model import AccelerometerModel
from femrel.device.accelerometer.solver_mesh import AccelerometerMesh
from femrel.device.loading import Gaps, Pulse, Record
from femrel.device.model import Sampling
from femrel.device.shock.excitation import waveform
from femrel.device.solve import solve_module
from femrel.errors import BucklingError
from femrel.fem.dynamics import pulses
from femrel.fem.dynamics.pulses import PulseSolver
from femrel.fem.dynamics.transient import integrate

BWC = MODULES["bwc"]
# Nearly all of its mass is in a rigid block, so it has one degree of freedom.
BLOCK = replace(GUIDED, beam_width_um=1, beam_length_um=500, mass_width_um=200, mass_length_um=100)


def level(module, g, **loading):
    return solve_module(job_for(module, [g], **loading)).levels[0]


@pytest.fixture(scope="module")
def block():
    return solve_module(job_for(BLOCK, [1], kinematics="linear"))


@pytest.mark.parametrize("cycles", [0.1, 0.8, 2.3])
def test_half_sine_shock_spectrum(block, cycles):
    """Harris' Shock and Vibration Handbook. The short pulse peaks after its end."""
    ratio, pulse = 1 / (2 * cycles), Pulse("half-sine", 1000 * cycles / block.frequency_z_hz)
    after = abs(2 * ratio * np.cos(np.pi / 2 / ratio) / (1 - ratio**2))
    phase = np.linspace(0, np.pi, 2001)
    during = ((np.sin(phase) - ratio * np.sin(phase / ratio)) / (1 - ratio**2)).max()
    found = level(BLOCK, 1, kinematics="linear", pulse=pulse).displacement_um
    assert found / block.levels[0].displacement_um == pytest.approx(max(during, after), rel=0.01)


@pytest.mark.parametrize("quality", [None, 3])
@pytest.mark.parametrize("shape", ["haversine", "sawtooth", "rectangular"])
def test_other_shapes_and_damping(block, shape, quality):
    """Against SciPy's exact integration of the oscillator."""
    phase = np.linspace(0, 5, 10001)
    drive = (phase <= 1) * {"haversine": np.sin(np.pi * phase) ** 2, "sawtooth": phase, "rectangular": 1}[
        shape
    ]
    _, motion, _ = lsim(([1], [1, 1 / quality if quality else 0, 1]), drive, 2 * np.pi * 0.7 * phase)
    pulse = Pulse(shape, 700 / block.frequency_z_hz)
    found = level(BLOCK, 1, kinematics="linear", pulse=pulse, quality_factor=quality).displacement_um
    assert found / block.levels[0].displacement_um == pytest.approx(np.abs(motion).max(), rel=0.01)


def test_a_long_pulse_tends_to_the_steady_result():
    steady = level(BWC, 3000)
    excess = [level(BWC, 3000, pulse=Pulse("haversine", ms)) for ms in (0.1, 4)]
    assert excess[0].anchor_stress_mpa > 1.2 * steady.anchor_stress_mpa
    assert excess[1].anchor_stress_mpa == pytest.approx(steady.anchor_stress_mpa, rel=0.005)
    assert excess[1].log_risks == pytest.approx(steady.log_risks, abs=0.05)


def test_a_half_sine_as_a_record_equals_the_built_in_one():
    times = np.sort(np.r_[0, np.random.default_rng(0).uniform(0, 1, 150), 0.5, 1])
    found = level(BWC, 30000, pulse=Record(0.12e-3 * times, np.sin(np.pi * times)))
    built_in = level(BWC, 30000, pulse=Pulse("half-sine", 0.12))
    assert found.anchor_stress_mpa == pytest.approx(built_in.anchor_stress_mpa, rel=0.01)
    assert found.displacement_um == pytest.approx(built_in.displacement_um, rel=0.01)


def shock_on(module):
    mesh = AccelerometerMesh(module, 0, mirrors=(0, 1), finger_joints=False)
    return AccelerometerModel(mesh, POLYSILICON, Sampling.of(FRACTURE)).shock("-z")


def test_energy_is_kept_without_damping():
    """Strain energy from the full model's strains, and kinetic energy from differences of the motion."""
    shock, pulse = shock_on(BWC), waveform(Pulse("half-sine", 0.03))
    model = PulseSolver(shock.case, pulse, None, 20, 20).nonlinear_motions([10000.0])[10000.0].model
    step = 4e-7
    # A quiet end to the load keeps the run going for some ten cycles.
    longer = replace(pulse, times=np.r_[pulse.times, 4e-4], values=np.r_[pulse.values, 0])
    motion = np.concatenate([s.coordinates[:, 0] for s in integrate(model, longer, np.array([1e4]), step, 0)])
    velocity = np.gradient(motion, step, axis=0)[100:-1:9]
    structure = shock.model.structure
    strains = structure.strains(model.states(motion[100:-1:9]))
    stored = sum(
        (s * e).sum(axis=(0, 1, 2)) for s, e in zip(structure.stresses(strains), strains, strict=True)
    )
    energy = (stored + np.vecdot(velocity, model.inertia(velocity))) / 2
    assert stored.min() < 0.05 * stored.max()
    assert np.ptp(energy) < 0.01 * energy.mean()


@pytest.mark.parametrize(
    ("name", "g", "pulse"),
    [("bwc", 3e4, Pulse("half-sine", 0.04)), ("thin_folded", 2e4, Pulse("sawtooth", 0.03))],
)
def test_the_reduced_model_follows_the_full_one(name, g, pulse):
    shock = shock_on(MODULES[name])
    solver = PulseSolver(shock.case, waveform(pulse), None, 10_000, 20)
    motions = solver.nonlinear_motions([g])[g], solver.full_motion(g)
    reduced, full = (shock.measure(one.model.states(one.extremes.coordinates), False) for one in motions)
    assert len(motions[0].model.load) < 0.05 * len(motions[1].model.load)
    assert reduced.displacement.max() == pytest.approx(full.displacement.max(), rel=0.005)
    assert reduced.anchor_stress.max() == pytest.approx(full.anchor_stress.max(), rel=0.02)
    # Each point counts with its own worst stress, and the few instants that are kept must show it.
    envelope = full.major.max(axis=1)
    expected = np.log(
        (shock.model.samples.faces + shock.model.samples.sidewalls) @ (envelope / 1350) ** 9.71 / 250
    )
    assert level(MODULES[name], g, pulse=pulse).log_risks[0] == pytest.approx(expected, abs=0.1)


def test_very_large_rotations_stay_in_the_reduced_model_and_are_not_taken_for_buckling(monkeypatch):
    """Against the full model, which a level gets where its reduced state seems to buckle."""
    in_full = []
    full_motion = PulseSolver.full_motion
    monkeypatch.setattr(
        PulseSolver, "full_motion", lambda self, g, *rest: in_full.append(g) or full_motion(self, g, *rest)
    )
    job = job_for(MODULES["folded"], [1000, 10_000, 44_990, 45_000], pulse=Pulse("half-sine", 0.2))
    *_, reduced, full = solve_module(job).levels
    assert in_full == [45_000]
    assert reduced.displacement_um == pytest.approx(full.displacement_um, rel=0.005)
    assert reduced.max_stress_mpa == pytest.approx(full.max_stress_mpa, rel=0.02)


def test_a_motion_too_wild_to_reduce_is_followed_in_full_or_flagged(monkeypatch):
    job = job_for(BWC, [3e4], pulse=Pulse("rectangular", 0.015))
    expected = solve_module(job).levels[0].anchor_stress_mpa
    monkeypatch.setattr(pulses, "_MAX_SHAPES", 0)
    assert solve_module(job).levels[0].anchor_stress_mpa == pytest.approx(expected, rel=0.03)
    monkeypatch.setattr(pulses, "_BUDGET_TO_SOLVE", 0)
    with pytest.raises(pulses.SolveError, match="too long for the full model"):
        solve_module(job)
    monkeypatch.undo()
    one_poor_round = {"_ERROR_TO_PASS_BY_ROUND": (0.01,), "_BASIS_TOLERANCE": 0.02, "_BUDGET_TO_IMPROVE": 0}
    for name, value in one_poor_round.items():
        monkeypatch.setattr(pulses, name, value)
    assert solve_module(job).warnings[0].kind == "rough_pulse"


def test_a_layout_under_a_short_pulse():
    """A cantilever's first mode, struck by an impulse I, swings its tip by 1.566 I / ω (Blevins)."""
    response = solve_module(replace(job_for(strip(), [100], pulse=Pulse("haversine", 0.003)), picture_g=100))
    omega = 2 * np.pi * response.frequency_z_hz
    cycles = 3e-6 * response.frequency_z_hz
    impulse = 100 * 9.80665e6 * 1.5e-6 * np.sinc(cycles) / (1 - cycles**2)
    assert response.levels[0].displacement_um == pytest.approx(1.566 * impulse / omega, rel=0.05)
    assert np.abs(response.history.displacement_um).max() == pytest.approx(
        response.levels[0].displacement_um, rel=0.01
    )


def test_a_slow_pulse_buckles_a_straight_column_where_its_own_weight_would():
    """Greenhill: a column buckles under a weight of 7.837 E I / L² in all."""
    length_um, depth_um = 500, 2
    modulus_pa, density = 1e9 * POLYSILICON.youngs_modulus_gpa, POLYSILICON.density_kg_m3
    buckling_g = 7.837 * modulus_pa * (1e-6 * depth_um) ** 2 / 12 / (density * (1e-6 * length_um) ** 3) / 9.81
    column, loading = strip(length_um, 6), {"direction": "+x", "pulse": Pulse("half-sine", 0.02)}
    assert level(column, 0.9 * buckling_g, **loading).displacement_um < 0.01
    with pytest.raises(BucklingError):
        level(column, 1.1 * buckling_g, **loading)


def test_a_rebound_touches_the_substrate(block):
    """After a short pulse an undamped oscillator swings as far back as forth."""
    job = job_for(BLOCK, [10], kinematics="linear", pulse=Pulse("half-sine", 100 / block.frequency_z_hz))
    response = solve_module(replace(job, gaps=Gaps(substrate_um=2, cap_um=5)))
    assert response.contact_with == "substrate"
    assert response.contact_g == pytest.approx(10 * 2 / response.levels[0].displacement_um, rel=0.02)


def test_the_level_of_a_rebounds_contact_does_not_depend_on_the_table():
    job = replace(job_for(BWC, [500], pulse=Pulse("half-sine", 0.12), quality_factor=50), gaps=Gaps(4, 25))
    low, high = solve_module(job), solve_module(replace(job, levels_g=(4e4,)))
    assert low.contact_with == "substrate"
    assert low.contact_g == pytest.approx(high.contact_g, rel=0.01)
    assert [low.levels[0].contact, high.levels[0].contact] == [False, True]

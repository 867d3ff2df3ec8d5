"""Exported decks, run as written in CalculiX, against femrel and against closed forms.

Solid and plate theory differ near a clamp and a corner, hence 3 %.
"""

from dataclasses import replace

import numpy as np
import pytest
from calculix import needs_calculix, peaks, printed, run_deck
from layouts import POLYSILICON, job_for, strip
from study_files import ROOT, command

import femrel
from femrel.device.export import solid_deck
from femrel.device.loading import Pulse
from femrel.device.solve import solve_module

pytestmark = needs_calculix

WEIGHT = 2330e-18 * 9.80665e6  # µN/µm³ for each g
MODULUS = 170e3


def solved(job, folder, frequency_hz=None):
    return run_deck(solid_deck(job, "A test", frequency_hz).text, folder)


@pytest.mark.parametrize(("name", "design"), [("perforated_mass", "single"), ("paper", "bwc")])
def test_the_exported_deck_agrees_with_femrel(tmp_path, name, design):
    study, out = ROOT / "studies" / f"{name}.toml", tmp_path / "exported.inp"
    changes = ["shock.levels_g=1000", "shock.kinematics=linear"] + ["sweep=none"] * (design == "single")
    options = [f"--set={change}" for change in changes]
    assert command("export", study, "--design", design, "--format", "inp", "--out", out, *options).status == 0
    (row,) = femrel.run(femrel.load_study(study, changes)).designs[design].shock
    assert peaks(run_deck(out.read_text(), tmp_path)) == pytest.approx([row.displacement_um], rel=0.03)


def test_a_stretching_bridge_agrees_with_femrel(tmp_path):
    """The film is made heavy, so that a short bridge sags by a thickness, well short of linear theory."""
    job = job_for(strip(40, 2, 20, both_ends=True), [2000, 10000], replace(POLYSILICON, density_kg_m3=2.33e8))
    own = [row.displacement_um for row in solve_module(job).levels]
    assert own[1] < 4 * own[0]
    assert peaks(solved(job, tmp_path)) == pytest.approx(own, rel=0.03)


@pytest.mark.parametrize(("direction", "moves"), [("-z", [0, 0, 1]), ("+y", [0, -1, 0])])
def test_a_cantilever_of_wedges_sags_against_the_shock_as_beam_theory_says(tmp_path, direction, moves):
    job = job_for(strip(40, 2, 40, 2, triangles=True), [1e4], kinematics="linear", direction=direction)
    tip = printed(solved(job, tmp_path), "displacements")[0][-1]
    sag = 1.5 * WEIGHT * 1e4 * 40**4 / (MODULUS * 2**2)  # q L⁴ / 8 E I
    assert tip @ moves == pytest.approx(sag, rel=0.03)


def test_residual_stress_stiffens_every_linear_level(tmp_path):
    """Timoshenko and Woinowsky-Krieger's clamped strip in tension. Release leaves (1 - nu) of the stress."""
    material = replace(POLYSILICON, residual_stress_mpa=200)
    job = job_for(strip(100, 2, 50, both_ends=True), [1e5, 2e5], material, kinematics="linear")
    u = 50 * np.sqrt(12 * 200 * (1 - 0.22) / (MODULUS * 2**2))
    sag = WEIGHT * 1e5 * 100**4 / (32 * MODULUS * 2**2) * 24 / u**3 * (u / 2 - np.tanh(u / 2))
    assert peaks(solved(job, tmp_path)) == pytest.approx([sag, 2 * sag], rel=0.03)


def test_a_damped_pulse_overshoots_as_one_mode_does(tmp_path):
    """A step on one degree of freedom overshoots by exp(-pi zeta / sqrt(1 - zeta²)); here zeta is 1/4."""
    beam, hertz = strip(10, 2, 5), 0.1615 * 2 / 10**2 * np.sqrt(MODULUS / 2330e-18)
    steady = job_for(beam, [1e5], kinematics="linear")
    pulse = job_for(
        beam, [1e5], kinematics="linear", pulse=Pulse("rectangular", 1e3 / hertz), quality_factor=2
    )
    ratio = peaks(solved(pulse, tmp_path, hertz)).max() / peaks(solved(steady, tmp_path))[0]
    assert ratio == pytest.approx(1 + np.exp(-np.pi / np.sqrt(15)), rel=0.03)

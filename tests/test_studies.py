"""Every shipped study runs, the long ones shrunk, and gives numbers that are known from elsewhere.

CalculiX's values are of the same modules in 20-node bricks. The tolerances on them are those that
femrel promises: 2 % in stress, 3 % in displacement and sensitivity, and 5 % under a pulse.
"""

import json
import math

import numpy as np
import pytest
from scipy.signal import lsim
from study_files import ROOT, command

import femrel

STUDIES = ROOT / "studies"
LINEAR = "shock.kinematics=linear"


def run(name, *overrides):
    return femrel.run(femrel.load_study(STUDIES / f"{name}.toml", overrides))


def at(design, g):
    return next(row for row in design.shock if row.g == g)


def three_of_six(p):
    return sum(math.comb(6, n) * p**n * (1 - p) ** (6 - n) for n in range(3, 7))


def exactly(value):
    return pytest.approx(value, rel=1e-9, abs=0)


@pytest.mark.parametrize("path", sorted(STUDIES.glob("*.toml")), ids=lambda path: path.stem)
def test_each_study_is_valid_as_shipped_and_has_a_test(path):
    assert command("check", path).status == 0
    assert f"test_{path.stem}" in globals()


def test_paper():
    """Xiong, Wu and Jone: EFC outlives BWC, which outlives non-BISR, and the increase reaches 0.99."""
    results = run("paper")
    single, bwc, efc = results.designs.values()
    for rows in list(zip(single.shock, bwc.shock, efc.shock, strict=True))[1:]:
        assert rows[0].reliability <= rows[1].reliability <= rows[2].reliability
        if rows[1].failure_probability < 1:
            assert rows[0].failure_probability > rows[1].failure_probability > rows[2].failure_probability
    half_lost = [
        next(row.g for row in design.shock if row.reliability < 0.5) for design in (single, bwc, efc)
    ]
    assert half_lost[0] < half_lost[1] < half_lost[2]
    for design in (bwc, efc):
        assert max(row.reliability_increase for row in design.shock) > 0.99
        assert design.sensitivity_nm_per_g == pytest.approx(single.sensitivity_nm_per_g, rel=0.05)
    stresses = [at(design, 100000).anchor_stress_mpa for design in (single, bwc, efc)]
    assert stresses == pytest.approx([7358.9, 3038.5, 1993.3], rel=0.02)  # CalculiX
    assert len(results.warnings) == 3 and all("Small-deflection" in text for text in results.warnings)


def test_main():
    results = run("main")
    rows = [at(design, 30000) for design in results.designs.values()]
    assert [row.anchor_stress_mpa for row in rows] == pytest.approx([461.22, 243.6, 185.96], rel=0.02)
    assert [row.displacement_um for row in rows] == pytest.approx([29.689, 8.1401, 6.9755], rel=0.03)
    assert rows[0].failure_probability > rows[1].failure_probability > rows[2].failure_probability
    # The best of all 840 points of sweep.toml, and the paper's BWC device but for its mass's length.
    assert results.search.best.parameters == {"beam_width_um": 2.0, "modules": 4, "spares": 2}
    assert (results.search.trials, results.warnings) == (200, [])


def test_sweep():
    sweep = run(
        "sweep", "shock=none", "sweep.vary.beam_width_um=[2.0, 2.1]", "sweep.vary.modules=[4, 5]"
    ).sweep
    assert len(sweep.points) == 20
    assert sweep.best.parameters == {"beam_width_um": 2.0, "modules": 4, "spares": 2}
    # Six modules, each with six slots of the baseline's pitch between its beams.
    assert sweep.best.area_ratio == exactly(6 * (2 * 2.0 + 6 * 527.6 / 24) / 534)


def test_bias():
    space = ["search.vary.beam_width_um=[2.0, 2.6]", "search.vary.modules=4", "search.vary.spares=2"]
    best = run("bias", "shock=none", *space).search.best
    # Wider beams are stronger, and only a bias keeps them sensitive enough.
    assert best.parameters["beam_width_um"] == 2.6
    side_f, stiffness = 8.854e-12 * 150e-6, 4 * 170e9 * 2e-6 * (2.6 / 310) ** 3
    softening = 2 * 12 * side_f * (best.parameters["bias_v"] / 2e-6) ** 2 / stiffness
    assert best.results["softening"] == pytest.approx(softening, rel=0.03)
    assert 0.45 < softening < 0.6


def test_front():
    space = ["search.vary.beam_width_um=[2.0, 2.4]", "search.vary.modules=[3, 4]"]
    search = run("front", "shock=none", *space).search
    costs = {
        point.number: np.array([point.failure_probability, point.area_ratio, -point.sensitivity_ratio])
        for point in search.points
        if point.feasible
    }
    unbeaten = {n for n, own in costs.items() if sum((other <= own).all() for other in costs.values()) == 1}
    assert {point.number for point in search.front} == unbeaten and len(unbeaten) > 3


def test_pulse():
    as_in_calculix = ["material.residual_stress_mpa=0", "shock.quality_factor=none", "clearance=none"]
    no_curve = ["shock.durations_ms=none", "shock.target_failure_probability=none"]
    results = run("pulse", *as_in_calculix, *no_curve, "shock.levels_g=30000")
    row = results.designs["bwc"].shock[0]
    assert (row.anchor_stress_mpa, row.displacement_um) == pytest.approx((367.8, 10.273), rel=0.05)


def test_pulse_with_its_curve_and_clearance():
    """Under linear theory, a pulse far longer than the period acts as a steady load."""
    design = run("pulse", LINEAR, "shock.durations_ms=[0.12, 5]").designs["bwc"]
    steady = run("pulse", LINEAR, "shock.pulse=steady").designs["bwc"]
    short, long = design.pulse_lengths
    assert short.survived_g == design.survived_g < 0.7 * steady.survived_g
    assert (long.survived_g, long.contact_g) == pytest.approx((steady.survived_g, steady.contact_g), rel=0.03)
    assert steady.contact_g == pytest.approx(25 / at(steady, 1000).displacement_um * 1000, rel=0.1)
    assert [row.contact for row in design.shock] == [row.g > design.contact_g for row in design.shock]


def test_record():
    """Against one degree of freedom, with CalculiX's frequency and static displacement."""
    (row,) = run("record", LINEAR, "shock.levels_g=1000").designs["bwc"].shock
    times_us, *_, z = np.loadtxt(STUDIES / "inputs/simulated_drop.csv", delimiter=",", skiprows=2).T
    even_us = np.arange(times_us[0], times_us[-1], 1.0)
    omega = 2 * math.pi * 9320.8e-6
    load = np.interp(even_us, times_us, z / abs(z).max())
    _, response, _ = lsim(([omega**2], [1, omega / 50, omega**2]), load, even_us - even_us[0])
    assert row.displacement_um == pytest.approx(2.9055 * abs(response).max(), rel=0.05)


def test_cantilever():
    design = run("cantilever", "solver=none").designs["cantilever"]
    root_mpa = 3 * 2330 * 10000 * 9.80665 * 200e-6**2 / 2e-6 / 1e6
    assert at(design, 10000).anchor_stress_mpa == pytest.approx(root_mpa, rel=0.03)


def test_module_mesh():
    designs = run("module_mesh", LINEAR, "shock.levels_g=1000").designs.values()
    assert [design.shock[0].displacement_um for design in designs] == pytest.approx(
        [7.8234, 15.633], rel=0.03
    )


def test_perforated_mass():
    results = run("perforated_mass", LINEAR, "shock.levels_g=10000", "sweep.vary.thickness_um=2.0")
    design, (alone, spared) = results.designs["single"], results.sweep.points
    assert design.shock[0].displacement_um == pytest.approx(0.907, rel=0.03)  # CalculiX on the exported deck
    assert spared.failure_probability == exactly(alone.failure_probability**2)


def test_paper_module():
    designs = run("paper_module", "shock.levels_g=30000").designs.values()
    sensitivities = [design.sensitivity_nm_per_g for design in designs]
    assert sensitivities[1] / sensitivities[0] == pytest.approx(1.04, rel=0.01)  # as the built-in designs
    single, repairable = (design.shock[0] for design in designs)
    assert [single.anchor_stress_mpa, repairable.anchor_stress_mpa] == pytest.approx(
        [461.22, 243.6], rel=0.02
    )
    assert repairable.failure_probability == exactly(three_of_six(repairable.module_failure_probability))


def test_see_saw():
    """A bar's twist goes as its length."""
    sweep = run("see_saw", LINEAR, 'sweep.vary={"parameters.bar_length_um" = [35, 70]}').sweep
    short, long = sweep.points
    assert long.sensitivity_ratio / short.sensitivity_ratio == pytest.approx(2, rel=0.1)
    assert short.broken_limits == ["sensitivity_ratio"] and sweep.best is long


def test_soi_comb(tmp_path):
    """The search is narrowed to its winner and a neighbour. The winner's mask gives the same results."""
    winner = {"leg_um": 250, "beam_width_um": 3.0, "mass_length_um": 200, "mass_width_um": 100}
    vary = "".join(f'"parameters.{key}" = [{value}], ' for key, value in winner.items())
    narrowed = ["--set", f"search.vary={{{vary}thickness_um = [15, 20]}}"]
    results = run("soi_comb", narrowed[1])
    best, baseline = results.search.best, results.designs["comb"]
    assert [point.broken_limits for point in results.search.points if point is not best] == [
        ["frequency_z_hz"]
    ]

    (tmp_path / "results.json").write_text(json.dumps(results.to_dict()))
    options = ["--best", tmp_path, "--out", tmp_path / "winner.gds", "--json", *narrowed]
    keys = command("export", STUDIES / "soi_comb.toml", *options).json
    design = {key: keys[key] for key in ("film_layers", "anchor_layers", "thickness_um", "body_at_um")}
    overrides = {"search": None, "designs": {"mask": design | {"layout": str(tmp_path / "winner.gds")}}}
    mask = femrel.run(femrel.load_study(STUDIES / "soi_comb.toml", overrides)).designs["mask"]
    assert mask.shock[-1].failure_probability == pytest.approx(best.failure_probability, rel=1e-3, abs=0)
    assert (mask.sensitivity_nm_per_g, mask.frequency_z_hz, mask.area_um2) == pytest.approx(
        (
            best.sensitivity_ratio * baseline.sensitivity_nm_per_g,
            best.results["frequency_z_hz"],
            best.area_ratio * baseline.area_um2,
        ),
        rel=1e-4,
    )


def test_stress_table():
    single, bwc = run("stress_table").designs.values()

    def module(width, stress):
        return -math.expm1(-4 * width * 310 / (10.71 * 1000) * (stress / 1350) ** 9.71)

    assert at(single, 100000).failure_probability == exactly(module(3.2, 1229.8))
    assert at(bwc, 30000).failure_probability == exactly(three_of_six(module(2.0, 243.6)))


def test_proof():
    """With one module the proof's survivors are a truncated Weibull distribution."""
    design = run("proof", "designs.bwc=none").designs["non_bisr"]
    passed, served = at(design, 60000), at(design, 100000)
    # Both come from iterative solves, whose 1e-4 in stress is m times that in risk.
    assert 1 - design.proof.yield_ == pytest.approx(passed.failure_probability, rel=1e-3)
    truncated = 1 - served.reliability / passed.reliability
    assert served.failure_probability_after_proof == pytest.approx(truncated, rel=0.01)
    assert 60000 < design.proof.required.level_g < 70000


def test_life():
    results = run("life")
    row = results.designs["bwc"].life.rows[3]
    module = math.exp(-3000 * (5e-7 + 12e-6) - 12 * (3000 / 1e11) ** 0.5 - 4 * (3000 / 2e5) ** 4)
    package = 1 / (1 + (3000 / 2933) ** (1 / 0.135812))  # the median of Choi et al.
    assert row.reliability == pytest.approx((1 - three_of_six(1 - module)) * package, rel=2e-3)
    assert any("Arrhenius" in text for text in results.warnings)


def test_mission():
    single, bwc = run("mission").designs.values()
    assert (single.repair.yield_, bwc.repair.yield_) == (exactly(0.99), exactly(1 - three_of_six(0.01)))
    # The largest of 100 lognormal shocks, summed over the levels' own table.
    levels, risks = np.log([(row.g, row.failure_probability) for row in single.shock]).T
    edges = np.linspace(levels[0], levels[-1], 400)
    below = np.array([math.erfc((math.log(3000) - edge) / 0.7 / math.sqrt(2)) / 2 for edge in edges])
    weights = np.diff((below / below[-1]) ** 100)
    expected = weights @ np.exp(np.interp((edges[1:] + edges[:-1]) / 2, levels, risks))
    assert single.mission.failure_probability == pytest.approx(expected, rel=0.03)


def test_robust():
    space = ["search.vary.beam_width_um=[1.9, 2.0]", "search.vary.modules=4", "search.vary.spares=2"]
    search = run("robust", "designs.bwc=none", "shock.levels_g=30000", *space).search
    points = {point.parameters["beam_width_um"]: point for point in search.points}
    assert search.best is points[1.9] and points[2.0].broken_limits == ["share_of_dies"]
    # Sensitivity goes as the beams' width to the power -3, less a little for the fingers' lost mass.
    margin_um = 2.0 * ((points[2.0].sensitivity_ratio / 0.95) ** (1 / 3) - 1)
    share = (1 + math.erf(margin_um / 0.04 / math.sqrt(2))) / 2
    assert points[2.0].results["share_of_dies"] == pytest.approx(share, abs=0.02)


def test_qualification():
    """Pressed onto the substrate, CalculiX gives the undivided device and BWC the same 43 MPa."""
    pressed = run("qualification", "qualification=none", "designs.efc=none", "shock.levels_g=30000").designs
    assert [at(design, 30000).anchor_stress_mpa for design in pressed.values()] == pytest.approx(
        [42.6] * 2, rel=0.03
    )
    for design in pressed.values():
        assert at(design, 30000).stiction_probability > 1e9 * at(design, 30000).fracture_probability
        assert design.quality_factor_z < 0.05


def test_stoppers():
    """The stopper holds the mass off the fixed fingers, and the springs pull it open with stiffness × gap."""
    steady = ["shock.pulse=steady", LINEAR, "gas=none", "search=none", "designs.bare=none"]
    design = run("stoppers", *steady).designs["stopped"]
    row = at(design, 10000)
    assert row.touched == ["stopper"]
    stiffness_n_per_m = row.stopper_force_un / (10 * design.sensitivity_nm_per_g - 1.0)
    assert row.stiction_margin == pytest.approx(stiffness_n_per_m * 1.0 / 5, rel=0.03)

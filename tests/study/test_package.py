"""[contact], [gas], stoppers and [qualification] in a study: their keys, their checks and their sweeps."""

import re

import pytest
from formula_package import packaged_module
from shapely import box
from study_files import ROOT, SMALL, TABLE, command, write_study

import femrel
from femrel.analysis.qualification.standards import STANDARDS
from femrel.analysis.variation.process import as_made
from femrel.device.surroundings import FixedFingers, Gas, Stopper
from femrel.execution.solves import open_solves
from femrel.study.campaign.run import run_sweep
from femrel.study.inputs.prepare import prepare

# The mass of bwc ends at X = 66, and its beams at Y = 360.
PACKAGED = (
    SMALL
    + """
[clearance]
substrate_gap_um = 2
[contact]
pull_off_force_un = 0.05
[gas]
pressure_pa = 100
[qualification]
standard = "JESD22-B110 H"
[[designs.bwc.stoppers]]
at_um = [66, 0]
stops = "+X"
gap_um = 1.0
[[designs.bwc.stoppers]]
at_um = [0, 0]
stops = "+z"
gap_um = 4
stiffness_n_per_m = 200
[designs.heir]
like = "bwc"
"""
)
FIRST = "designs.bwc.stoppers.1"


def loaded(folder, changes=(), text=PACKAGED):
    return femrel.load_study(write_study(folder, text), changes)


def surroundings(study, name="bwc", **deviations):
    conditions, design = as_made(prepare(study), study.designs[name], deviations)
    return conditions.job(design).surroundings


def test_a_job_holds_the_package_and_the_etch_widens_its_lateral_gaps(tmp_path):
    around = surroundings(loaded(tmp_path, {"clearance.lateral_gap_um": 3}), etch_bias_um=0.25)
    assert around.stoppers == (Stopper((66, 0), "+x", 1.25), Stopper((0, 0), "+z", 4, 200))
    assert (around.fixed_fingers, around.wall_gap_um) == (FixedFingers(2.25, 149.75), 3.25)
    assert around.gas == Gas(100, 1.81e-5) and around.simulates_contact and around.finds_opening_forces


def test_without_contact_or_gas_a_job_keeps_its_key_and_stoppers_are_warned_of(tmp_path):
    plain = prepare(loaded(tmp_path, {"clearance.substrate_gap_um": 2}, SMALL))
    unused = prepare(loaded(tmp_path, {"contact": None, "gas": None}))
    assert unused.job(unused.study.designs["bwc"]).key == plain.job(plain.study.designs["bwc"]).key
    assert "Design bwc has stoppers, which have no effect without [contact]." in map(str, unused.warnings)


def test_an_inherited_stopper_can_be_set_for_one_design_or_dropped(tmp_path):
    study = loaded(tmp_path, ["designs.heir.stoppers.1.gap_um=0.5", "designs.bwc.stoppers.2.gap_um=3"])
    assert [stopper.gap_um for stopper in study.designs["bwc"].stoppers] == [1, 3]
    assert study.designs["heir"].stoppers[0].gap_um == 0.5
    assert surroundings(loaded(tmp_path, ["designs.heir.stoppers=[]"]), "heir").stoppers == ()


@pytest.mark.parametrize(
    ("typed", "level_g", "duration_ms"),
    [
        ("JESD22-B110 A", 500, 1.0),
        ("jesd22-b110, condition b", 1500, 0.5),
        ("JEDEC JESD22\u2011B110B service condition C", 100, 2.0),
        ("JESD22_B110_D", 200, 1.5),
        ("JESD22-B110-E", 340, 1.2),
        ("JESD22 B110 (F)", 900, 0.7),
        ("JESD22-B110B.01 G", 2000, 0.4),
        ("JESD22-B110H", 2900, 0.3),
        ("MIL-STD-883 2002 E", 10_000, 0.2),
        ("MIL-STD-883K, Method 2002.5, Cond. E", 10_000, 0.2),
        ("MIL-STD-883 E", 10_000, 0.2),
    ],
)
def test_a_standard_is_read_as_people_type_it(tmp_path, typed, level_g, duration_ms):
    section = loaded(tmp_path, {"qualification.standard": typed}).qualification
    assert (section.peak_g, section.applied_pulse.duration_ms) == (level_g, duration_ms)
    assert section.standard in STANDARDS


def sweep_of(**keys):
    return {"sweep": {"baseline": "bwc", "vary": {"spares": [1]}} | keys}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({f"{FIRST}.at_um": [66.1, 0]}, "stoppers.1.at_um: is [66.1, 0], which is 0.1 µm off the film"),
        ({f"{FIRST}.at_um": [65, 360]}, "on an anchor"),
        ({f"{FIRST}.gap_um": 0}, "already touching"),
        ({f"{FIRST}.gap_um": -1}, "already touching"),
        ({f"{FIRST}.stops": "x"}, "did you mean +x or -x"),
        ({f"{FIRST}.stiffness_n_per_m": "rigid"}, "leave the key out for a rigid stopper"),
        ({"designs.bwc.stoppers": {"gap_um": 1}}, "double brackets"),
        ({"designs.non_bisr.stoppers.1.gap_um": 1}, "no design non_bisr with stoppers"),
        ({"clearance": {"lateral_gap_um": 2}, "readout": None}, "gas: has no gap to act in"),
        ({"gas.pressure_pa": -1}, "at least 0"),
        ({"qualification.standard": "JESD22-B110 Z"}, '"JESD22-B110 H", "MIL-STD-883 method 2002 E"'),
        ({"qualification.standard": "JESD22-B110B"}, "not a known standard with its condition"),
        ({"qualification.standard": "MIL-STD-883E"}, "not a known standard with its condition"),
        ({"qualification.standard": "MIL-STD-883 method 2001 E"}, "not a known standard"),
        ({"qualification.level_g": 5}, "stands beside standard"),
        ({"qualification": {}}, "standard: is missing"),
        ({"qualification": {"level_g": 5}}, "duration_ms: is missing"),
        ({"shock": None, "strength": None}, "strength: is missing"),
        ({"solver.model": "skfem-plate"}, "does not solve [contact]"),
        (sweep_of(vary={"stoppers.3.gap_um": [1]}), "vary any of stoppers.1.gap_um"),
        (sweep_of(vary={"stoppers.1.gap_um": [0, 1]}), "already touching"),
        (sweep_of(vary={"stoppers.1.gap_um": [1]}) | {"contact": None}, "no effect without [contact]"),
        (sweep_of(limits={"stiction_margin": {"min": 2}}) | {"contact": {}}, "without contact.pull_off"),
        (sweep_of(limits={"stiction_margin": {"min": 2}}) | {"shock": None}, "qualification_stiction_margin"),
        (sweep_of(limits={"quality_factor_z": {"min": 2}}) | {"gas": None}, "without [gas]"),
    ],
)
def test_bad_input_names_its_cause_before_any_solve(tmp_path, changes, words):
    with pytest.raises(femrel.InputError) as error:
        prepare(loaded(tmp_path, changes))
    assert words in str(error.value).replace(" (overridden)", "")


@pytest.mark.parametrize(
    "section", ["[contact]", "[gas]\npressure_pa = 1", "[qualification]\nstandard = 'JESD22-B110 A'"]
)
def test_a_stress_table_takes_none_of_the_sections(tmp_path, section):
    outcome = command("check", write_study(tmp_path, TABLE + section))
    assert outcome.status == 2 and "needs a shape to solve" in " ".join(outcome.err.split())


def test_contact_with_nothing_to_touch_is_warned_of(tmp_path):
    warnings = prepare(loaded(tmp_path, {"contact.pull_off_sigma": 1, "readout": None}, SMALL)).warnings
    assert [notice.kind for notice in warnings] == ["unused_key", "nothing_to_touch", "nothing_to_touch"]


@pytest.mark.parametrize(("direction", "is_warned"), [("+x", True), ("-x", False), ("+y", False)])
def test_a_stopper_behind_the_motion_is_warned_of(tmp_path, direction, is_warned):
    warnings = " ".join(map(str, prepare(loaded(tmp_path, {"shock.direction": direction})).warnings))
    assert ("Design bwc has a stopper for +x and none for -x" in warnings) == is_warned


def test_fingers_with_no_fixed_ones_beside_them_are_warned_of(tmp_path):
    def warned(changes):
        warnings = prepare(loaded(tmp_path, changes)).warnings
        return [notice.fields["name"] for notice in warnings if "no fixed fingers" in str(notice)]

    assert warned({"readout": None}) == ["non_bisr"]  # The others have a stopper along X.
    assert warned({}) == warned({"readout": None, "qualification": None}) == []


def test_a_stopper_is_checked_on_a_mesh_and_on_a_drawn_film(tmp_path):
    command("new", tmp_path / "chip.toml", "--starter", "layout")
    for path in (tmp_path / "chip.toml", ROOT / "studies/cantilever.toml"):
        name, design = next(iter(femrel.load_study(path).designs.items()))
        drawing = prepare(femrel.load_study(path)).geometry(design).drawing()
        inside = next(iter(drawing.parts.values()))[-1].mean(axis=0)

        def with_stopper(at_um, path=path, name=name):
            stoppers = [{"at_um": at_um, "stops": "-z", "gap_um": 1}]
            return prepare(femrel.load_study(path, {f"designs.{name}.stoppers": stoppers, "contact": {}}))

        assert surroundings(with_stopper(inside).study, name).stoppers[0].at_um == tuple(inside)
        for off_um in (drawing.anchors[0].mean(axis=0), inside + 1e4):
            with pytest.raises(femrel.InputError, match="off the film"):
                with_stopper(off_um)


def swept(study, folder=None):
    with open_solves(solver=packaged_module) as solves:
        return run_sweep(prepare(study), solves, folder, lambda *_: None)


STOPPER_SWEEP = """
[sweep]
baseline = "bwc"
[sweep.vary]
stoppers.1.gap_um = [0.5, 1, 4]
"stoppers.1.stiffness_n_per_m" = [100]
mass_length_um = [130, 132]
[sweep.limits]
qualification_stiction_margin = { min = 5 }
qualification_stopper_force_un = { max = 20 }
quality_factor_z = { max = 11 }
"""


def test_a_sweep_designs_a_stopper_for_the_qualification(tmp_path):
    """The formula opens with 0.4 µN for each µm of gap, and loads a stopper with 1 µN for each 100 g."""
    changes = {"shock": {"quality_factor": 10}, "clearance.substrate_gap_um": 20}
    sweep, warnings = swept(loaded(tmp_path, changes, PACKAGED + STOPPER_SWEEP), tmp_path)
    assert sweep.objectives == {"qualification_failure_probability": "min"} and not warnings
    short = [point for point in sweep.points if point.parameters["mass_length_um"] == 130]
    assert all(point.status == "impossible" and "off the film" in point.problem for point in short)

    tight, fair, clear = (point for point in sweep.points if point.status == "solved")
    assert tight.broken_limits == ["qualification_stiction_margin", "qualification_stopper_force_un"]
    assert fair.feasible and fair.results["qualification_stiction_margin"] == pytest.approx(8)
    assert clear is sweep.best and clear.results["qualification_stiction_margin"] is None
    assert sweep.baseline_point.parameters == {"stoppers.1.gap_um": 1, "mass_length_um": 132}

    # Trials that are read back keep their verdicts, and a new pull-off force starts them afresh.
    assert swept(loaded(tmp_path, changes, PACKAGED + STOPPER_SWEEP), tmp_path)[0] == sweep
    changes["contact.pull_off_force_un"] = 0.1
    stickier, (warning,) = swept(loaded(tmp_path, changes, PACKAGED + STOPPER_SWEEP), tmp_path)
    assert warning.kind == "started_afresh" and sum(point.feasible for point in stickier.points) == 1


def test_the_other_bodies_of_a_layout_hold_gas_with_no_gap_typed_in(tmp_path):
    command("new", tmp_path / "chip.toml", "--starter", "layout")
    changes = {"clearance": {}, "gas.pressure_pa": 1e5, "designs.chip.body_at_um": [0, 0]}
    assert surroundings(femrel.load_study(tmp_path / "chip.toml", changes), "chip").gas == Gas(1e5)


def test_the_examples_of_the_manual_make_a_study_that_check_describes(tmp_path):
    examples = re.findall(
        r"```toml\n(.*?)```", (ROOT / "docs/qualification.md").read_text("utf-8"), re.DOTALL
    )
    outcome = command(
        "check", write_study(tmp_path, SMALL + "".join(examples)), "--set", "shock=none", "--json"
    )
    plan = "\n".join(outcome.json["plan"])
    assert "JESD22-B110 H, 2,900 g, half-sine of 0.3 ms" in plan and "1 stopper" in plan
    assert "the least qualification_failure_probability" in plan


def test_bodies_that_are_all_analysed_have_gas_between_them_and_can_touch():
    def two_cantilevers():
        film = [box(-10, y, 100, y + 4) for y in (0, 6)]
        return {"film": film, "anchor": [box(-10, 0, 0, 10)]}

    material = {"youngs_modulus_gpa": 170, "poisson_ratio": 0.22, "density_kg_m3": 2330}
    design = {"shape": two_cantilevers, "thickness_um": 2}
    sections = {"material": material, "designs": {"pair": design}, "contact": {}, "gas": {"pressure_pa": 100}}
    assert "nothing_to_touch" not in [notice.kind for notice in prepare(femrel.make_study(sections)).warnings]

"""What `femrel new --starter` writes. Solid models are CalculiX's, in tests/validation/solid.json."""

import json

import pytest
from study_files import ROOT, command

import femrel
from femrel.cli.study import Starter
from femrel.device.solve import solve_module
from femrel.study.inputs.prepare import prepare

SOLID = json.loads((ROOT / "tests/validation/solid.json").read_text(encoding="utf-8"))["modules"]
LINEAR = {"shock.kinematics": "linear", "shock.levels_g": [1000]}


def new(folder, starter):
    assert command("new", folder / "my.toml", "--starter", starter).status == 0
    return folder / "my.toml"


def solved(path, name, overrides=None):
    study = femrel.load_study(path, LINEAR | (overrides or {}))
    return solve_module(prepare(study).job(study.designs[name]))


@pytest.mark.parametrize("starter", list(Starter))
def test_each_starter_is_valid_and_has_no_warning(tmp_path, starter):
    outcome = command("check", new(tmp_path, starter.value))
    assert (outcome.status, outcome.err) == (0, "")


@pytest.mark.parametrize("name", ["paper_module", "see_saw", "soi_comb"])
def test_a_shapes_starter_is_its_shipped_study(name):
    starter, study = (
        (ROOT / folder / f"{name}.toml").read_text(encoding="utf-8").splitlines()[1:]
        for folder in ("femrel/starters", "studies")
    )
    assert [line.replace(f"{name}.py:make", f"shapes.py:{name}") for line in starter] == study


def test_a_shape_that_was_edited_is_never_overwritten(tmp_path):
    new(tmp_path, "see-saw")
    assert command("new", tmp_path / "second.toml", "--starter", "see-saw").status == 0
    (tmp_path / "see_saw.py").write_text("mine")
    outcome = command("new", tmp_path / "third.toml", "--starter", "see-saw")
    assert outcome.status == 2 and "see_saw.py already exists" in outcome.err
    assert (tmp_path / "see_saw.py").read_text() == "mine" and not (tmp_path / "third.toml").exists()


def test_the_papers_module_as_a_gds_file_matches_the_solid(tmp_path):
    study = new(tmp_path, "paper-module")
    assert command("export", study, "--design", "repairable", "--out", tmp_path / "bwc.gds").status == 0
    mask = {"layout": "bwc.gds", "film_layers": ["1/0"], "anchor_layers": ["2/0"], "thickness_um": 2}
    response, solid = solved(study, "mask", {"designs": {"mask": mask}}), SOLID["bwc"]
    for key in ("frequency_x_hz", "frequency_z_hz"):
        assert getattr(response, key) == pytest.approx(solid[key], rel=0.02)
    assert response.sensitivity_nm_per_g == pytest.approx(
        10 * solid["linear_x"][0]["displacement_um"], rel=0.03
    )


def test_the_see_saw_tilts_as_its_bars_twist(tmp_path):
    """Saint-Venant: a section of 3 x 2 µm has J = 0.196 × 3 × 2³. The bars also bend a little."""
    response = solved(new(tmp_path, "see-saw"), "see_saw", {"designs.see_saw.fillet_um": 0.25})
    torque = 2330e-18 * 9.80665e6 * 3 * 100 * (160**2 - 80**2) / 2
    stiffness = 2 * 170e3 / 2.44 * 0.196 * 3 * 2**3 / 50
    assert 1 < response.sensitivity_nm_per_g / (1000 * 160 * torque / stiffness) < 1.2


def test_the_soi_comb_moves_as_its_legs_bend_and_is_searched_in_five_dimensions(tmp_path):
    path = new(tmp_path, "soi-comb")
    search = femrel.load_study(path).search
    assert len(search.vary) == 5
    assert set(search.limits) == {"sensitivity_ratio", "frequency_z_hz", "area_ratio"}

    response = solved(path, "comb", {"designs.comb.fillet_um": 0, "search": None})
    # Each spring is two guided legs in series, of silicon along <110>. Half of its own weight counts.
    # The legs are not quite guided, since the bar of each fold turns.
    area = 300 * 160 - 15 * 12**2 + 12 * 5 * 70 + 0.5 * 4 * (2 * 3 * 200 + 30 * 6)
    stiffness = 4 * 169.1e3 * (3 / 200) ** 3 / 2
    expected = 1000 * 2330e-18 * 9.80665e6 * area / stiffness
    assert 1 < response.sensitivity_nm_per_g / expected < 1.1

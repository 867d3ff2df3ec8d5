from dataclasses import replace

import meshio
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from layouts import MESHES, POLYSILICON, anchor_length, area, job_for, strip
from study_files import SMALL, TABLE, command, write_study

from femrel.device.accelerometer.geometry import Accelerometer
from femrel.device.accelerometer.plane_mesh import as_plane_mesh
from femrel.device.export import solid_deck
from femrel.device.loading import Record
from femrel.files.gmsh.mesh_file import read_mesh
from femrel.files.gmsh.writing import write_mesh

WITH_MESH = SMALL.replace("beam-peak", "integral") + '\n[designs.own]\nmesh = "part.msh"\nthickness_um = 2\n'


@pytest.fixture
def study(tmp_path):
    write_mesh(strip(40, 2, 20), tmp_path / "part.msh")
    return write_study(tmp_path, WITH_MESH)


def test_a_built_in_design_is_read_back_as_a_mesh(study, tmp_path):
    out = tmp_path / "new folder" / "bwc.mesh"
    done = command("export", study, "--design", "bwc", "--format", "msh", "--out", out, "--json")
    assert (done.status, done.json["design"], done.json["file"]) == (0, "bwc", str(out))
    mesh = read_mesh(out)
    areas = {part: area(mesh, part) for part in mesh.part_names}
    assert areas == pytest.approx({"beams": 4 * 2 * 310, "fingers": 12 * 4 * 160, "mass": 100 * 132})


@settings(max_examples=20)
@given(
    st.floats(0.5, 10),
    st.floats(20, 500),
    st.floats(200, 600),
    st.integers(0, 10),
    st.none() | st.floats(1, 20),
)
def test_any_module_makes_a_sound_mesh(tmp_path_factory, width, length, mass_length, pairs, gap):
    module = Accelerometer(width, length, 80, mass_length, 3, 120, 2 * pairs, 2, gap)
    path = tmp_path_factory.mktemp("module") / "module.msh"
    write_mesh(as_plane_mesh(module), path)
    mesh = read_mesh(path)
    beam = width * (2 * length + gap + 2 * width if gap else length)
    assert area(mesh) == pytest.approx(80 * mass_length + 2 * pairs * 3 * 120 + 4 * beam)
    assert anchor_length(mesh) == pytest.approx(4 * width)


def test_the_shipped_module_is_the_one_that_femrel_exports(study, tmp_path):
    assert command("export", study, "--design", "non_bisr", "--out", tmp_path / "module.MSH").status == 0
    exported, shipped = read_mesh(tmp_path / "module.MSH"), read_mesh(MESHES / "module.msh")
    assert exported.points == pytest.approx(shipped.points)


def test_the_fields_are_those_of_beam_theory_and_add_up_to_the_risk(study, tmp_path):
    """A 40 x 2 x 2 µm cantilever at 10,000 g."""
    changes = ["--set=shock.levels_g=[100, 1e4]", "--set=material.poisson_ratio=0"]
    assert command("export", study, "--design", "own", "--out", tmp_path / "own.vtu", *changes).status == 0
    fields = meshio.vtu.read(tmp_path / "own.vtu")
    values, triangles = fields.point_data, fields.cells_dict["triangle"]
    root = 3 * 2330e-18 * 9.80665e10 * 40**2 / 2
    assert values["stress_mpa"] == pytest.approx(root * (1 - fields.points[:, 0] / 40) ** 2, abs=0.03 * root)
    assert values["displacement_um"][:, 2].max() == pytest.approx(root * 40**2 / (4 * 170e3), rel=0.01)
    first, second, third = fields.points[triangles.T]
    areas = np.cross(second - first, third - first)[:, 2] / 2
    risk = (2 + 2 / 10.71) * 40 / 20.42 / 1000 * (root / 1350) ** 9.71
    assert areas @ values["risk_per_um2"][triangles].mean(axis=1) == pytest.approx(risk, rel=0.03, abs=0)


def test_a_pulse_deck_is_damped_at_the_frequency_that_femrel_finds(study, tmp_path):
    changes = [
        f"--set=shock.{change}" for change in ("pulse=haversine", "duration_ms=0.1", "quality_factor=10")
    ]
    assert command("export", study, "--design", "bwc", "--out", tmp_path / "bwc.inp", *changes).status == 0
    rate = (tmp_path / "bwc.inp").read_text().partition("*DAMPING, ALPHA=")[2].partition(",")[0]
    assert float(rate) == pytest.approx(2 * np.pi * 9320.8 / 10, rel=0.01)  # CalculiX's frequency


def test_users_text_cannot_become_a_card():
    title = "µ\n*INCLUDE, INPUT=other\r" + "*STEP " * 100
    lines = solid_deck(job_for(strip(40, 2, 20), [100]), title).text.splitlines()
    assert all(line.isascii() and len(line) <= 132 for line in lines)
    assert sum(line.startswith(("*STEP", "*INCLUDE")) for line in lines) == 1


def test_an_orthotropic_expansion_comes_with_the_orientation_that_abaqus_requires():
    job = job_for(strip(40, 2, 20), [100], replace(POLYSILICON, residual_stress_mpa=20))
    text = solid_deck(job, "").text
    assert "*EXPANSION, TYPE=ORTHO" in text
    assert "*ORIENTATION, NAME=LAYOUT\n1, 0, 0, 0, 1, 0\n*SOLID SECTION" in text
    assert "MATERIAL=FILM, ORIENTATION=LAYOUT\n" in text


def test_a_record_goes_into_the_deck_as_it_is_and_then_ends():
    record = Record(np.array([0, 1e-5, 3e-5]), np.array([0, 1, -0.5]))
    text = solid_deck(job_for(strip(40, 2, 20), [100], pulse=record), "", 1e4).text
    assert "PULSE\n0, 0\n1e-05, 1\n3e-05, -0.5\n3.000003e-05, 0\n" in text


def test_a_study_without_levels_gets_a_deck_for_frequencies(study, tmp_path):
    out = tmp_path / "own.inp"
    done = command("export", study, "--design", "own", "--out", out, "--set", "shock.levels_g=0")
    assert "natural frequencies" in done.err and "*FREQUENCY" in out.read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--out a.inp", "choose one of non_bisr, bwc, own with --design"),
        ("--out a.inp --design bcw", "did you mean bwc?"),
        ("--out a.txt --design bwc", "add --format"),
        ("--out a.inp --design bwc --format step", "step"),
        ("--out . --design bwc --format inp", "is a folder"),
        ("--out study.toml/a.inp --design bwc", "cannot write"),
        ("--out part.msh --design bwc", "the study's own files"),
        ("--out study.toml --design bwc --format inp", "the study's own files"),
        ("--out a.vtu --design own --set shock.levels_g=0", "set shock.levels_g"),
        ("--out a.msh --design non_bisr --set solver.mesh_refinement=3", "past the limit"),
    ],
)
def test_a_bad_request_names_its_cause_and_changes_no_file(study, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    done = command("export", study, *arguments.split())
    assert done.status == 2 and message in done.err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_stress_table_has_no_shape(tmp_path):
    done = command("export", write_study(tmp_path, TABLE), "--design", "plain", "--out", tmp_path / "a.inp")
    assert done.status == 2 and "no shape" in done.err


def test_a_bad_mesh_ends_a_command_with_status_2(study, tmp_path):
    part = tmp_path / "part.msh"
    part.write_text(part.read_text().replace("anchor", "fixed"))
    done = command("check", study)
    assert done.status == 2 and "designs.own.mesh" in done.err and "'fixed', 'structure'" in done.err

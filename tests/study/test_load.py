"""Studies that must load, and what they must mean."""

import codecs
import pickle
import re
from importlib.resources import files

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from study_files import EXAMPLE, SMALL, TABLE, write_study

from femrel import load_study
from femrel.analysis.stored import plain
from femrel.schema.shock import Shock
from femrel.study.inputs.prepare import prepare


def test_example_has_the_values_written_in_it(tmp_path):
    study = load_study(write_study(tmp_path, EXAMPLE))
    assert study.name == "Self-repairable accelerometer"
    assert list(study.designs) == ["non_bisr", "bwc"]
    assert study.shock.levels_g == (500, 1000, 30000)
    assert (study.search.trials, study.proof.level_g, study.life.hours) == (200, 20000, (1000, 10000))


def test_defaults_are_those_that_the_example_states(tmp_path):
    study = load_study(write_study(tmp_path), {"strength.model": None, "shock.kinematics": None})
    design, shock = study.designs["non_bisr"], study.shock
    assert (design.modules, design.spares, design.bias_v, design.suspension) == (1, 0, 0, "straight")
    assert (shock.kinematics, shock.direction, shock.pulse) == ("nonlinear", "-z", "steady")
    assert (study.strength.model, study.strength.flaws) == ("integral", "all")


def test_like_fills_in_through_a_chain_in_any_order(tmp_path):
    text = SMALL.replace("[designs.non_bisr]", '[designs.efc]\nlike = "bwc"\nspares = 3\n[designs.non_bisr]')
    efc = load_study(write_study(tmp_path, text)).designs["efc"]
    assert (efc.spares, efc.modules, efc.beam_width_um, efc.beam_length_um) == (3, 4, 2.0, 310)


def test_a_design_of_another_kind_inherits_only_what_applies(tmp_path):
    changes = {"designs.bwc.bias_v": 3, "designs.other": {"like": "bwc", "stress_table": "stress.csv"}}
    other = load_study(write_study(tmp_path), changes).designs["other"]
    assert (other.kind, other.spares, other.beam_width_um, other.bias_v) == ("stress_table", 2, 2.0, 0)


def test_straight_beams_may_be_like_folded_ones(tmp_path):
    changes = ["designs.non_bisr.suspension=folded", "designs.non_bisr.fold_gap_um=6"]
    designs = load_study(write_study(tmp_path), [*changes, "designs.bwc.suspension=straight"]).designs
    assert [design.accelerometer().fold_gap_um for design in designs.values()] == [6, None]


def test_a_range_of_levels_lands_on_round_numbers():
    levels = Shock(levels_g={"from": 0, "to": 100000, "count": 31}).levels_g
    assert (len(levels), levels[0], levels[9], levels[30]) == (31, 0, 30000, 100000)


@given(st.floats(1, 1e3), st.floats(2e3, 1e7), st.integers(2, 1000), st.booleans())
def test_ranges_equal_numpys(first, last, count, log):
    given = {"from": first, "to": last, "count": count, "spacing": "log" if log else "linear"}
    expected = (np.geomspace if log else np.linspace)(first, last, count)
    np.testing.assert_allclose(Shock(levels_g=given).levels_g, expected, rtol=1e-12)


def test_levels_keep_their_order_and_repeats():
    assert Shock(levels_g=[3, 1, 3, 0]).levels_g == (3, 1, 3, 0)
    assert Shock(levels_g=500).levels_g == (500,)


SAVED = {
    "byte-order mark": lambda text: codecs.BOM_UTF8 + text.encode(),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "UTF-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "pasted from a page": lambda text: f"```toml\n{text}```\n".replace(" = ", "\u00a0=\u00a0").encode(),
    "tabs": lambda text: text.replace(" = ", "\t=\t").rstrip().encode(),
}


@pytest.mark.parametrize("save", SAVED.values(), ids=SAVED)
def test_a_study_means_the_same_however_it_was_saved(tmp_path, save):
    text = EXAMPLE.replace("Self-repairable", "2 µm")
    clean = load_study(write_study(tmp_path, text))
    (tmp_path / "saved.toml").write_bytes(save(text))
    assert plain(load_study(tmp_path / "saved.toml")) == plain(clean)


def test_a_guessed_code_page_is_a_warning(tmp_path):
    (tmp_path / "old.toml").write_bytes(SMALL.replace("Self-repairable", "Größe").encode("cp1252"))
    study = load_study(tmp_path / "old.toml")
    assert study.name == "Größe accelerometer"
    assert "cp1252" in str(prepare(study).warnings[0])


@pytest.mark.parametrize(
    ("key", "typed", "meant"),
    [
        ("pulse", "Half sine", "half-sine"),
        ("pulse", "half_sine", "half-sine"),
        ("direction", "\u2212X", "-x"),
        ("kinematics", " LINEAR ", "linear"),
    ],
)
def test_choices_may_be_typed_loosely(key, typed, meant):
    assert getattr(Shock(**{"pulse": "steady", "duration_ms": 1, key: typed}), key) == meant


def test_paths_are_relative_to_the_study_and_not_to_the_working_folder(tmp_path, monkeypatch):
    (tmp_path / "a b").mkdir()
    write_study(tmp_path / "a b", TABLE.replace('"stress.csv"', "'..\\a b\\stress.csv'"))
    monkeypatch.chdir(tmp_path)
    study = load_study("a b/study.toml")
    monkeypatch.chdir(tmp_path.parent)
    assert prepare(study).geometry(study.designs["spared"]).stresses_mpa == (0, 1000, 2000)
    assert plain(study)["designs"]["plain"]["stress_table"] == "stress.csv"


def test_a_study_without_a_name_takes_its_files(tmp_path):
    assert load_study(write_study(tmp_path, TABLE, "Lot 7.toml")).name == "Lot 7"


def test_a_study_can_go_to_another_process(tmp_path):
    study = load_study(write_study(tmp_path, EXAMPLE))
    assert pickle.loads(pickle.dumps(study)) == study


def test_the_template_loads_with_every_commented_key_switched_on(tmp_path):
    template = files("femrel.starters").joinpath("built_in.toml").read_text(encoding="utf-8")
    text = re.sub(r"(?m)^# (?=\[|\w+ = )", "", template)
    study = load_study(write_study(tmp_path, text), {"strength.model": None})
    assert study.search and study.proof and study.life and study.clearance.cap_gap_um
    assert study.contact and study.gas and study.qualification and study.strength.specimens
    assert study.designs["repairable"].stoppers
    assert [design.kind for design in study.designs.values()] == ["accelerometer", "accelerometer"]

"""A study from a dictionary. The reference is the same study from a file, or beam theory."""

import copy
import tomllib
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from types import MappingProxyType

import numpy as np
import pytest
from drawn_designs import PHYSICS
from hypothesis import given
from hypothesis import strategies as st
from shapely import box
from study_files import EXAMPLE, SMALL, TABLE, write_study

import femrel
from femrel.files.layouts.fingerprint import fingerprint


def beam(length_um, width_um=10):
    return {"film": box(-20, 0, length_um, width_um), "anchor": box(-20, 0, 0, width_um)}


def drawn(shape, **sections):
    design = {"shape": shape, "parameters": {"length_um": 100}, "thickness_um": 2}
    return femrel.make_study(tomllib.loads(PHYSICS) | {"designs": {"mine": design}} | sections)


@pytest.mark.parametrize("text", [EXAMPLE, TABLE])
def test_it_equals_the_study_of_the_file_and_leaves_the_dictionary_alone(tmp_path, text):
    from_file = femrel.load_study(write_study(tmp_path, text), {"name": "same"})
    mapping = tomllib.loads(text) | {"name": "same"}
    before = copy.deepcopy(mapping)
    assert femrel.make_study(mapping, tmp_path).model_dump() == from_file.model_dump()
    assert mapping == before


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("fingers = 48", "fingers = 47"),
        ("fingers = 48", "fingres = 48"),
        ("fingers = 48", "fingers = true"),
        ("fingers = 48", 'fingers = 48\nmesh = "nowhere.msh"'),
        ("[shock]", "[sweep.vary]\nspare = [1]\n[shock]"),
        ("[shock]", '[shock]\npulse = "postgresql://me:secret@host/trials"'),
    ],
)
def test_a_fault_gets_the_message_of_the_file(tmp_path, old, new):
    text = SMALL.replace(old, new)
    path = write_study(tmp_path, text)
    with pytest.raises(femrel.InputError) as of_file:
        femrel.load_study(path)
    with pytest.raises(femrel.InputError) as of_mapping:
        femrel.make_study(tomllib.loads(text), tmp_path)
    assert str(of_file.value) == f"{path}: {of_mapping.value}"


def test_values_are_taken_as_people_pass_them(tmp_path):
    write_study(tmp_path)
    plain = tomllib.loads(TABLE) | {"sweep": {"vary": {"spares": [0, 1], "modules": [1, 2]}}}
    own = {
        "stress_table": Path("stress.csv"),
        "beam_width_um": np.int64(2),
        "beam_length_um": np.array(300.0),
    }
    passed = plain | {
        "designs": plain["designs"] | {np.str_("plain"): MappingProxyType(own)},
        "shock": {"levels_g": np.linspace(10000, 50000, 2)},
        "sweep": {"vary": {"spares": range(2), "modules": (np.int8(1), 2)}},
        "clearance": None,
    }
    assert femrel.make_study(passed, str(tmp_path)) == femrel.make_study(plain, tmp_path)


def test_what_is_no_study_is_refused_quickly():
    endless = {}
    endless["designs"] = endless
    cases = {
        "load_study reads a file": "study.toml",
        "designs: is missing": {},
        "nested too deeply": endless,
        "shock.levels_g: has more than": {"shock": {"levels_g": range(10**30)}},
        "designs: has two keys": {"designs": {1: {}, "1": {}}},
    }
    for words, mapping in cases.items():
        with pytest.raises(femrel.InputError, match=words):
            femrel.make_study(mapping)


ODD_VALUES = [None, object(), b"x", {1}, 1j, np.nan, np.True_, np.eye(2), len, Path(), {2: 3}, (), "x", -1]


@given(st.data())
def test_any_value_under_any_key_gives_a_study_or_an_input_error(data):
    mapping = tomllib.loads(EXAMPLE)
    table = mapping
    key = data.draw(st.sampled_from(list(table)))
    while isinstance(table[key], dict) and data.draw(st.integers(0, 3)):
        table = table[key]
        key = data.draw(st.sampled_from(list(table)))
    table[key] = data.draw(st.sampled_from(ODD_VALUES))
    try:
        assert femrel.make_study(mapping).designs
    except femrel.InputError as error:
        assert error.place


@dataclass
class Drawer:
    """It compares by value, and so has no hash."""

    width_um: float

    def __call__(self, length_um):
        return beam(length_um, self.width_um)


@pytest.mark.parametrize(
    "shape", [lambda length_um: beam(length_um, 5), partial(beam, width_um=5), Drawer(5)]
)
def test_any_callable_draws_a_shape(shape):
    assert femrel.run(drawn(shape, shock=None)).designs["mine"].area_um2 == pytest.approx(500)


def test_a_search_carries_on_until_the_variables_of_its_function_change(tmp_path):
    longest = {"um": 100}
    search = {"vary": {"parameters.length_um": [70, 90]}, "objectives": {"frequency_z_hz": "min"}}

    def shape(length_um):
        """The baseline stays as it is, so its solve does not show the change."""
        return beam(length_um if length_um == 100 else min(length_um, longest["um"]))

    study = drawn(shape, shock=None, search=search | {"trials": 2})
    notes = []

    def frequency_ratio(workers=1):
        found = femrel.run(study, folder=tmp_path, workers=workers, notify=notes.append)
        return found.search.best.results["frequency_z_hz"] / found.designs["mine"].frequency_z_hz

    # A cantilever's frequency goes with 1 / L².
    assert frequency_ratio(workers=2) == frequency_ratio() == pytest.approx((100 / 90) ** 2, rel=0.005)
    longest["um"] = 80
    assert frequency_ratio() == pytest.approx((100 / 80) ** 2, rel=0.005)
    assert notes == ["The search carries on: 2 trials are already finished.", "The search starts afresh."]


CELL = """
import math
import numpy as np
from shapely import box
WIDTHS = np.array([1.0, 2.0])
def helper(x, scale=2):
    return [math.pi * scale * w for w in WIDTHS] if x in {"a", "b"} else helper("a")
def outer(gap):
    return lambda length: box(0, 0, length + gap, helper(length)[0])
make = outer(3)
"""


def in_a_notebook(cell):
    variables = {"__name__": "__main__"}
    exec(cell, variables)
    return fingerprint(variables["make"])


@pytest.mark.parametrize(
    ("old", "new"),
    [("2.0]", "2.5]"), ("scale=2", "scale=3"), ("outer(3)", "outer(4)"), ("+ gap", "- gap"), (".pi", ".e")],
)
def test_a_fingerprint_follows_each_edit_but_no_comment(old, new):
    assert (
        in_a_notebook(CELL) == in_a_notebook(f"# A comment.\n{CELL}") != in_a_notebook(CELL.replace(old, new))
    )


def test_an_object_that_could_hide_a_change_never_passes_for_an_earlier_one():
    drawer = Drawer(5)
    assert fingerprint(drawer) != fingerprint(drawer)

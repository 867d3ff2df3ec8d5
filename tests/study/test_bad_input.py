"""Each fault gets one message that names the file, the key and the hint."""

import contextlib
import datetime
import tomllib

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from study_files import EXAMPLE, SMALL, write_study

from femrel import InputError, load_study
from femrel.analysis.stored import plain
from femrel.study.inputs.prepare import prepare
from femrel.study.messages import sections
from femrel.study.plan import describe

ONE = "designs.non_bisr"


def refusal(path, overrides=None):
    with pytest.raises(InputError) as error:
        prepare(load_study(path, overrides))
    message = str(error.value)
    assert message.startswith(str(path)) and "\n" not in message and len(message) < len(str(path)) * 2 + 400
    return message.removeprefix(f"{path}: ")


@pytest.mark.parametrize(
    ("old", "new", "key", "hint"),
    [
        ("beam_length_um", "beam_lenght_um", f"{ONE}.beam_lenght_um", "did you mean beam_length_um?"),
        ("beam_length_um", "beam_length", f"{ONE}.beam_length", "did you mean beam_length_um?"),
        ("beam_length_um", "Beam_Length_um", f"{ONE}.Beam_Length_um", "did you mean beam_length_um?"),
        ("[material]", "[materials]", "materials", "did you mean material?"),
        ("poisson_ratio = 0.22", "", "material.poisson_ratio", "is missing; add it"),
        ("beam_length_um = 310", "", f"{ONE}.beam_length_um", "add it"),
        ("[readout]", "[readout]\nkinematics = 'linear'", "readout.kinematics", "move it under [shock]"),
        ("= 310", "= nan", f"{ONE}.beam_length_um", "give a finite number"),
        ("= 310", "= inf", f"{ONE}.beam_length_um", "give a finite number"),
        ("= 310", "= -310", f"{ONE}.beam_length_um", "more than 0"),
        ("= 310", "= true", f"{ONE}.beam_length_um", "give a number"),
        ("= 310", '= "310 um"', f"{ONE}.beam_length_um", "with no unit"),
        ("= 310", "= 310e-6", f"{ONE}.beam_length_um", "wrong unit"),
        ("= 310", "= 0.31", f"{ONE}.beam_length_um", "wrong unit"),
        ("= 310", "= 310000", f"{ONE}.beam_length_um", "wrong unit"),
        ("= 3.2", "= 3.2e-6", f"{ONE}.beam_width_um", "wrong unit"),
        ("= 150", "= 0.15", "readout.overlap_um", "wrong unit"),
        ("= 150", "= 170", "readout.overlap_um", "shorten the overlap"),
        ("= 170", "= 170e9", "material.youngs_modulus_gpa", "wrong unit"),
        ("= 2330", "= 2.33", "material.density_kg_m3", "wrong unit"),
        ("= 1.35", "= 1350", "strength.characteristic_strength_gpa", "wrong unit"),
        ("um2 = 1000", "um2 = 1e-9", "strength.reference_area_um2", "wrong unit"),
        ("= 0.22", "= 0.5", "material.poisson_ratio", "less than 0.5"),
        ("fingers = 12", "fingers = 13", "designs.bwc.fingers", "use an even number"),
        ("fingers = 12", "fingers = 12.5", "designs.bwc.fingers", "give a whole number"),
        ("fingers = 12", "fingers = 80", "designs.bwc.fingers", "do not fit"),
        ("fingers = 12", "fingers = 1000000", "designs.bwc.fingers", "at most 2,000"),
        ("modules = 4", "modules = 0", "designs.bwc.modules", "at least 1"),
        ("spares = 2", "spares = -1", "designs.bwc.spares", "at least 0"),
        ("spares = 2", "suspension = 'folded'", "designs.bwc.fold_gap_um", "add it"),
        ("spares = 2", "fold_gap_um = 6", "designs.bwc.fold_gap_um", 'add suspension = "folded"'),
        ("spares = 2", "mesh = 'part.msh'", "designs.bwc.mesh", "there is no file"),
        ("spares = 2", "mesh = 'stress.csv'", "designs.bwc.beam_width_um", "does not apply to a mesh"),
        ('like = "non_bisr"', 'like = "nonbisr"', "designs.bwc.like", "did you mean non_bisr?"),
        ('like = "non_bisr"', 'like = "bwc"', "designs.bwc.like", "cycle, bwc -> bwc"),
        ("fingers = 48", 'like = "bwc"', "designs.bwc.like", "cycle, non_bisr -> bwc -> non_bisr"),
        ("[designs.non_bisr]", "[designs]", "designs.beam_width_um", "a heading such as [designs.mine]"),
        ("[500, 1000, 30000]", "[]", "shock.levels_g", "give at least 1"),
        ("[500, 1000, 30000]", "[500, -1000]", "shock.levels_g.2", "at least 0"),
        ("[500, 1000, 30000]", "[-500]", "shock.levels_g.1", "give the sign in shock.direction"),
        ('# direction = "-z"', 'direction = "X"', "shock.direction", "did you mean +x or -x?"),
        ("= 0.22", "= 0.22\nresidual_stress_mpa = 5e6", "material.residual_stress_mpa", "-10000 to 10000"),
        ("[500, 1000, 30000]", "[1e12]", "shock.levels_g.1", "at most 10,000,000"),
        ("[500, 1000, 30000]", "{from=0, to=9, count=10000000000}", "shock.levels_g.count", "at most 1,000"),
        ("[500, 1000, 30000]", "{from=0, too=9, count=3}", "shock.levels_g.too", "did you mean to?"),
        ("levels_g = [500, 1000, 30000]", "", "shock.levels_g", "add it"),
        ('= "nonlinear"', '= "non-linear"', "shock.kinematics", "did you mean nonlinear?"),
        ('# direction = "-z"', 'direction = "up"', "shock.direction", '"+x", "-x"'),
        ('# pulse = "half-sine"', 'pulse = "half-sine"', "shock.duration_ms", "pulse needs it"),
        ('# pulse = "half-sine"', "duration_ms = 0.2", "shock.duration_ms", 'add pulse = "half-sine"'),
        (
            '# pulse = "half-sine"',
            'pulse = "sawtooth"\nduration_ms = 2e-4',
            "shock.duration_ms",
            "wrong unit",
        ),
        ('# record = "drop.csv"', 'record = "drop.csv"', "shock.record", "there is no file"),
        ('# flaws = "all"', 'flaws = "volume"', "strength.reference_volume_um3", "add it"),
        ('# flaws = "all"', 'data = "stress.csv"', "strength.weibull_modulus", "keep one of them"),
    ],
)
def test_a_wrong_key_or_value(tmp_path, old, new, key, hint):
    assert SMALL.count(old) == 1
    message = refusal(write_study(tmp_path, SMALL.replace(old, new)))
    assert message.startswith(f"{key}: ") and hint in message


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ("gap_um = 2,5", "decimal point"),
        ("gap_um = .5", "both sides of the decimal point"),
        ("gap_um = 2 um", "give the number alone"),
        ("gap_um =", "give the key a value"),
        ("gap_um: 2", "key = value"),
        ("gap_um =\u200b2", "invisible character"),
        ("gap_um = \u22122", "plain hyphen"),
        ("gap_um = “2”", "straight quotes"),
        ("gap_um = wide", "put text in quotes"),
        ('gap_um = "C:\\Users\\me"', "forward slashes"),
        ("[material]", "each heading once"),
    ],
)
def test_a_line_that_is_not_toml(tmp_path, line, hint):
    number = SMALL.splitlines().index("gap_um = 2.0") + 1
    message = refusal(write_study(tmp_path, SMALL.replace("gap_um = 2.0", line)))
    assert message.startswith(f"line {number}, ") and hint in message


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "the study is empty"),
        (b"name = 'x'", "designs: is missing"),
        (b"a = [1,", "left open"),
        (b"a = " + b"[" * 5000, "nested too deeply"),
        (bytes(range(256)) * 8, "not a text file"),
        (b"#" * 1_000_001, "limit of 1 MB"),
    ],
    ids=["empty", "no design", "cut off", "nested", "binary", "large"],
)
def test_a_file_that_is_no_study(tmp_path, content, words):
    (tmp_path / "study.toml").write_bytes(content)
    assert words in refusal(tmp_path / "study.toml")


def test_a_missing_file_and_a_folder(tmp_path):
    assert "no such file" in refusal(tmp_path / "absent.toml")
    assert "is a folder" in refusal(tmp_path)


def test_a_fault_that_came_through_like_is_blamed_where_it_is_written(tmp_path):
    text = SMALL.replace("[designs.non_bisr]", '[designs.first]\nlike = "bwc"\n[designs.non_bisr]')
    assert refusal(write_study(tmp_path, text.replace("= 310", "= -1"))).startswith(f"{ONE}.beam_length_um")


def test_a_bias_needs_a_readout(tmp_path):
    message = refusal(write_study(tmp_path), {"readout": None, "designs.bwc.bias_v": 3})
    assert "readout" in message and "bias_v of design bwc" in message


def test_too_many_designs(tmp_path):
    text = SMALL + "".join(f'[designs.d{number}]\nlike = "d{number + 1}"\n' for number in range(5000))
    assert "past the limit of 100" in refusal(write_study(tmp_path, text))


def keys_of(table, place=""):
    for key, value in table.items():
        yield f"{place}{key}"
        if isinstance(value, dict):
            yield from keys_of(value, f"{place}{key}.")


DECLARED = [
    f"{heading.replace('designs.NAME', 'designs.bwc')}.{key}".lstrip(".")
    for heading, model in sections()
    for key in model.model_fields
]
scalars = (
    st.sampled_from([0, 1, 2, -1, 0.5, 1e-320, 1e308, 10**400, "", "\0", "~none/x", "x" * 5000, "stress.csv"])
    | st.floats()
    | st.booleans()
    | st.text(max_size=5)
    | st.just(datetime.date(2020, 1, 1))
)
names = st.sampled_from(["min", "max", "step", "from", "to", "count", "like", "spares", "die", "part"])
values = st.recursive(scalars, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(names, inner))


@pytest.fixture(scope="module")
def example_path(tmp_path_factory):
    return write_study(tmp_path_factory.mktemp("example"), EXAMPLE)


@settings(max_examples=300)
@given(st.sampled_from(sorted({*DECLARED, *keys_of(tomllib.loads(EXAMPLE))})), st.none() | values)
@example("designs.bwc.mesh", "x" * 5000)
@example("designs.bwc.mesh", "~nobody-of-this-name/part.msh")
@example("designs.bwc.mesh", "\0")
@example("name", 10**400)
@example("designs.bwc.beam_width_um", 10**400)
def test_any_value_under_any_key_loads_or_is_bad_input(example_path, key, value):
    with contextlib.suppress(InputError):
        study = load_study(example_path, {key: value})
        assert plain(study)["designs"] and describe(prepare(study))


@given(st.integers(0, len(EXAMPLE)), st.integers(0, 40), st.text(max_size=3))
def test_any_slip_of_the_keyboard_loads_or_is_bad_input(example_path, start, length, typed):
    path = write_study(example_path.parent, EXAMPLE[:start] + typed + EXAMPLE[start + length :], "slip.toml")
    with contextlib.suppress(InputError):
        assert load_study(path).designs

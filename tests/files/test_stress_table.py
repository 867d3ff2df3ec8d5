import pytest

from femrel.errors import InputError
from femrel.files.records.stress_table import read_stress_table


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "ansys.csv").write_text(text, encoding="utf-8")
        return read_stress_table(tmp_path / "ansys.csv", **options)

    return read


@pytest.mark.parametrize(
    "text",
    [
        "g,stress_mpa\n1000,45.5\n30000,461",
        "Stress (GPa);Level (g)\n0,461;30000\n0,0455;1000",
        "Step,Acceleration [m/s²],Max Principal Stress [Pa]\n1,9806.65,4.55e7\n2,294199.5,4.61e8",
        "accel_ms2,stress_mpa\n9806.65,45.5\n294199.5,461",
        "accel_mm_s2,stress_mpa\n9806650,45.5\n294199500,461",
        "Shock (kG),stress_mpa\n1,45.5\n30,461",
        "a (m·s⁻²),stress_mpa\n9806.65,45.5\n294199.5,461",
        "shock_g,displacement_um,stress_mpa\n-1000,3.6,45.5\n-30000,30,461\n-30000,30,461",
        "g,anchor_stress_mpa,max_beam_stress_mpa,max_stress_mpa\n1000,40,45.5,50\n30000,400,461,500",
    ],
)
def test_columns_and_units_are_found(read, text):
    rows = read(text)
    assert rows.levels_g == pytest.approx((1000, 30000))
    assert rows.stresses_mpa == pytest.approx((45.5, 461))
    assert not rows.warnings


def test_the_unit_may_come_from_the_study(read):
    assert read("0 0\n1000 0.0455", stress_unit="GPa").stresses_mpa == pytest.approx((0, 45.5))


@pytest.mark.parametrize("header", ["Step", "accel_tilt"])
def test_a_guessed_level_column_is_warned_of(read, header):
    assert f'"{header}" was taken for the level' in read(f"{header},stress_mpa\n1,50\n2,70").warnings[0]


@pytest.mark.parametrize("header", ["level x1000 (g),stress_mpa", "g,stress (MPa) ×10^3"])
def test_a_factor_in_a_header_is_refused(read, header):
    with pytest.raises(InputError, match="multiply or to divide"):
        read(f"{header}\n1,50\n2,70")


def test_a_falling_stress_is_warned_of(read):
    assert "falls from 50 to 40 MPa" in read("g,stress_mpa\n1,50\n2,40\n3,70").warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("g,stress\n1,5\n2,9", "unit cannot be told.*stress_unit"),
        ("g,stress_mpa\n1000,4.5e7\n2000,9e7", "suggests another unit"),
        ("level [N],stress_mpa\n1,5\n2,9", '"n" is not one of g.*level_unit'),
        ("level_kg,stress_mpa\n1,5\n2,9", "a mass, or thousands of g.*level_unit"),
        ("shock (kG),stress_mpa\n1,5\n1e308,9", "row 3.*too large"),
        ("g,stress_mpa\n1,5", "at least two"),
        ("g,stress_mpa\n1,5\n1,6\n2,9", "comes twice"),
        ("g,stress_mpa\n-1,5\n2,9", "row 2.*is negative"),
        ("g,stress_mpa\n1,5\n2,-9", "row 3.*is negative"),
        ("g,stress_mpa\n1,5\n2,\n3,9", "row 3.*a number is needed"),
        ("g,stress_mpa,displacement_um\n1,,4\n2,,8", "row 2.*a number is needed"),
        ("g,top_mpa,bottom_mpa\n1,5,4\n2,9,8", "top_mpa.* or .*bottom_mpa.*stress_column"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    "header",
    [
        "g,Peak (MPa),Initial stress (MPa)",
        "g,Top fibre (MPa),Mean stress (MPa)",
        "g,Max (MPa),Prestress (MPa)",
    ],
)
def test_a_stress_that_does_not_rise_with_the_level_is_not_the_peak(read, header):
    assert read(f"{header}\n1000,52,20\n10000,275,20\n30000,480,20").stresses_mpa == (52, 275, 480)


def test_a_second_stress_is_named_and_can_be_chosen(read):
    text = "g,Maximum (MPa),Shear stress (MPa)\n1000,52,9\n10000,275,31"
    assert "stress_column" in read(text).warnings[0]
    rows = read(text, stress_column="Maximum")
    assert (rows.stresses_mpa, rows.warnings) == ((52, 275), ())
    assert rows.account.unused_columns == ("Shear stress (MPa)",)


@pytest.mark.parametrize(
    "top", ["% Model: beam.mph, 2 columns\n% g and MPa\n", "Results of run 12, at 25 C\n\n"]
)
def test_prose_above_two_columns(read, top):
    assert read(f"{top}1000   52\n10000  275\n", stress_unit="MPa").stresses_mpa == (52, 275)

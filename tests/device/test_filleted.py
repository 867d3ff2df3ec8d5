"""The built-in module with fillets, against the same module with none and against its own mask."""

import pytest
from drawn_designs import PHYSICS
from study_files import command

import femrel

MODULE = """
[readout]
gap_um = 2
overlap_um = 50

[designs.sharp]
beam_width_um = 2
beam_length_um = 200
mass_width_um = 60
mass_length_um = 50
finger_width_um = 4
finger_length_um = 60
fingers = 2
thickness_um = 2
bias_v = 10

[designs.rounded]
like = "sharp"
fillet_um = 0.5
"""


@pytest.mark.parametrize("suspension", [{}, {"suspension": "folded", "fold_gap_um": 6}])
def test_small_fillets_keep_the_mechanics_and_the_comb_and_match_the_mask(tmp_path, suspension):
    path = tmp_path / "study.toml"
    more = "".join(f"{key} = {value!r}\n" for key, value in suspension.items())
    path.write_text(PHYSICS.replace("+y", "+x") + MODULE.replace("bias_v", f"{more}bias_v"))
    assert command("export", path, "--design", "rounded", "--out", tmp_path / "mask.gds").status == 0
    keys = {"layout": "mask.gds", "film_layers": ["1/0"], "anchor_layers": ["2/0"], "thickness_um": 2}
    sharp, rounded, mask = femrel.run(femrel.load_study(path, {"designs.mask": keys})).designs.values()

    for key in ("sensitivity_nm_per_g", "softening", "frequency_x_hz", "frequency_z_hz"):
        assert getattr(rounded, key) == pytest.approx(getattr(sharp, key), rel=0.015)
    row, of_mask = rounded.shock[0], mask.shock[0]
    assert row.displacement_um == pytest.approx(sharp.shock[0].displacement_um, rel=0.015)
    assert row.risk_shares["beams"] > 0.99
    assert row.max_beam_stress_mpa == row.max_stress_mpa > sharp.shock[0].max_beam_stress_mpa
    assert row.max_stress_mpa == pytest.approx(of_mask.max_stress_mpa, rel=0.03)
    assert row.failure_probability == pytest.approx(of_mask.failure_probability, rel=0.05, abs=0)

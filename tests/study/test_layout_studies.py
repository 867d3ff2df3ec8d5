"""Studies of layout files, from the command line. Expected values are from beam theory."""

import gdstk
import pytest
from drawn_designs import LAYOUT, paddle_cell, paddle_sensitivity_nm_per_g, write_drawn_study, write_gds
from matplotlib.image import imread
from study_files import command

import femrel
from femrel.study.inputs.prepare import prepare


def film(*corners):
    return gdstk.rectangle(*corners, layer=9)


def job_key(study, overrides=()):
    study = femrel.load_study(study, overrides)
    return prepare(study).job(study.designs["mine"]).key


def test_check_lists_what_it_found_and_draws_it(tmp_path):
    write_gds(tmp_path, paddle_cell(film((40, 30), (70, 40))), gdstk.Cell("SPARE"))
    outcome = command("check", write_drawn_study(tmp_path, LAYOUT), "--picture", tmp_path / "film.png")
    assert outcome.status == 0
    for words in ("TOP is read", "SPARE", "9/0 (4), 13/0 (1)", "Bodies: 2, with 1 analysed"):
        assert words in outcome.out
    assert "loose" in outcome.err and "30 x 10 µm at (55, 35)" in outcome.err

    # Each colour covers the picture in proportion to its area: 700 µm² move, 400 are fixed and 300 loose.
    pixels = (imread(tmp_path / "film.png")[..., :3] * 255).round()
    moving, fixed, loose = ((pixels == c).all(2).sum() for c in ((0, 114, 178), (34, 34, 34), (230, 159, 0)))
    assert (fixed / moving, loose / moving) == pytest.approx((4 / 7, 3 / 7), rel=0.1)


def test_an_anchor_a_trench_and_a_shape_of_one_device_share_one_solve(tmp_path):
    write_gds(tmp_path, paddle_cell(gdstk.rectangle((0, -50), (200, 50), layer=3)))
    of_shape = job_key(write_drawn_study(tmp_path))
    study = write_drawn_study(tmp_path, LAYOUT)
    trench = {"designs.mine.anchor_layers": None, "designs.mine.trench_layers": ["3/0"]}
    assert job_key(study) == job_key(study, trench) == of_shape


def test_an_undercut_anchors_the_wide_pad_alone(tmp_path):
    write_gds(tmp_path, paddle_cell(film((-60, -30), (0, 30))))
    study = write_drawn_study(tmp_path, LAYOUT.replace('anchor_layers = ["13/0"]', "undercut_um = 12"))
    design = femrel.run(femrel.load_study(study)).designs["mine"]
    # The released rim of the pad gives a little, as does the joint with the paddle.
    assert 1 < design.sensitivity_nm_per_g / paddle_sensitivity_nm_per_g() < 1.06


def test_a_gap_of_nanometres_is_warned_of_with_its_place(tmp_path):
    write_gds(tmp_path, paddle_cell(film((120.003, -5), (130, 5))))
    outcome = command("check", write_drawn_study(tmp_path, LAYOUT))
    assert outcome.status == 0 and "gap of 3 nm at (120.003, " in outcome.err


DOT = gdstk.Cell("DOT").add(film((0, 0), (1, 1)))
ARRAY = gdstk.Reference(DOT, columns=20000, rows=20000, spacing=(2, 2))
ASTRAY = gdstk.rectangle((500, 0), (510, 10), layer=14)


@pytest.mark.parametrize(
    ("cells", "override", "words"),
    [
        ([paddle_cell()], 'film_layers=["4/0"]', ["4/0 has no shapes", "9/0 (3), 13/0 (1)"]),
        ([paddle_cell()], "film_layers=none", ["film_layers", "9/0 (3), 13/0 (1)"]),
        ([paddle_cell(), paddle_cell(name="OTHER")], None, ["2 top cells, OTHER, TOP"]),
        ([paddle_cell()], "anchor_layers=none", ["nothing is anchored"]),
        ([paddle_cell(ASTRAY)], 'anchor_layers=["14/0"]', ["nothing anchored"]),
        ([paddle_cell(gdstk.Reference("GONE"))], None, ["GONE, which is missing"]),
        ([paddle_cell(ARRAY), DOT], None, ["past the limit of 1,000,000"]),
        ([paddle_cell()], "body_at_um=[50, 40]", ["body_at_um", "no film"]),
        ([paddle_cell()], "undercut_um=5", ["undercut_um", "anchor_layers"]),
        ([paddle_cell()], "thickness_um=none", ["thickness_um"]),
    ],
)
def test_a_faulty_layout_is_refused_with_its_cause(tmp_path, cells, override, words):
    write_gds(tmp_path, *cells)
    options = ["--set", f"designs.mine.{override}"] if override else []
    outcome = command("run", write_drawn_study(tmp_path, LAYOUT), "--out", tmp_path / "out", *options)
    assert outcome.status == 2 and all(word in outcome.err for word in words), outcome.err


def test_a_file_that_is_cut_off_is_refused(tmp_path):
    path = write_gds(tmp_path, paddle_cell())
    path.write_bytes(path.read_bytes()[:-30])
    outcome = command("check", write_drawn_study(tmp_path, LAYOUT))
    assert outcome.status == 2 and "chip.gds" in outcome.err and "cut off" in outcome.err


def test_an_export_goes_back_on_its_layers_and_never_over_its_source(tmp_path):
    source = write_gds(tmp_path, paddle_cell())
    study = write_drawn_study(tmp_path, LAYOUT)
    keys = command("export", study, "--out", tmp_path / "again.gds", "--json").json
    assert (keys["film_layers"], keys["anchor_layers"], keys["thickness_um"]) == (["9/0"], ["13/0"], 2)
    assert job_key(study, {"designs.mine.layout": "again.gds"}) == job_key(study)
    assert command("export", study, "--out", source).status == 2


@pytest.mark.parametrize(
    ("ending", "words"), [("inp", b"*ELEMENT"), ("msh", b'"anchor"'), ("vtu", b"risk_per_um2")]
)
def test_a_layout_is_exported_for_other_solvers(tmp_path, ending, words):
    write_gds(tmp_path, paddle_cell())
    out = tmp_path / f"chip.{ending}"
    assert command("export", write_drawn_study(tmp_path, LAYOUT), "--out", out).status == 0
    assert words in out.read_bytes()

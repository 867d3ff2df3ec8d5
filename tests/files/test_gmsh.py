import codecs
import re
from pathlib import Path

import meshio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from layouts import MESHES, anchor_length, area, strip
from scipy.spatial import ConvexHull, Delaunay
from study_files import ROOT, command

from femrel.errors import InputError
from femrel.files.gmsh.mesh_file import read_mesh, read_mesh_with_warnings
from femrel.files.gmsh.writing import mesh_text, write_mesh
from femrel.mesh.cells import cell_count
from femrel.mesh.refine import split_cells

SAMPLES = Path(__file__).parent / "gmsh_samples"
DRAWN = ROOT / "tests/validation/meshes"
SQUARES = [(0, 0), (20, 0), (40, 0), (0, 20), (20, 20), (40, 20)]
LEFT, RIGHT = (1, 2, 5, 4), (2, 3, 6, 5)
TYPES = {1: 15, 2: 1, 3: 2, 4: 3}


def text(points=SQUARES, cells=(LEFT, RIGHT), anchors=((1, 4),), name="anchor", cell_type=None):
    """Format 2.2, written apart from femrel's own writer."""
    nodes = [f"{tag} {' '.join(map(str, (*point, 0)[:3]))}" for tag, point in enumerate(points, 1)]
    rows = [(TYPES[len(row)], 1, row) for row in anchors]
    rows += [(cell_type or TYPES[len(row)], 2, row) for row in cells]
    elements = [
        f"{tag} {kind} 2 {group} 1 {' '.join(map(str, row))}"
        for tag, (kind, group, row) in enumerate(rows, 1)
    ]
    dimension = len(anchors[0]) - 1 if anchors else 1
    names = [f'{dimension} 1 "{name}"', '2 2 "film"']
    lines = ["$MeshFormat", "2.2 0 8", "$EndMeshFormat"]
    for section, body in (("PhysicalNames", names), ("Nodes", nodes), ("Elements", elements)):
        lines += [f"${section}", str(len(body)), *body, f"$End{section}"]
    return "\n".join(lines) + "\n"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("meshes") / "part.msh"

    def read(content, unit=None):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_mesh(path, unit)

    return read


@pytest.mark.parametrize("path", sorted(SAMPLES.glob("*.msh")), ids=lambda path: path.stem)
def test_every_form_that_gmsh_saves_gives_the_drawn_layout(path):
    mesh = read_mesh(path)
    # Gmsh puts seven edges round the hole: a heptagon, or parabolic arcs that add 2/3 chord x rise each.
    chord, rise = 6 * np.sin(np.pi / 7), 3 * (1 - np.cos(np.pi / 7))
    hole = 7 * chord * ((3 - rise) / 2 + (2 / 3 * rise if "order2" in path.name else 0))
    assert area(mesh) == pytest.approx(30 * 4 + 20 * 20 - hole, rel=1e-9)
    assert area(mesh, "arm") == pytest.approx(30 * 4)
    assert mesh.part_names == ("arm", "film")
    assert [block.nodes.shape[1] for block in mesh.blocks] == ([6, 9] if "order2" in path.name else [3, 4])
    assert anchor_length(mesh) == pytest.approx(4)
    assert mesh.points[mesh.anchor_edges][..., 0] == pytest.approx(0)


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("form", ["gmsh22", "gmsh"])
def test_files_from_meshio_are_read(tmp_path, form, binary):
    made = strip(across=2)
    cells = [("line", made.anchor_edges), ("quad", made.blocks[0].nodes)]
    tags = [np.full(len(nodes), tag) for tag, (_, nodes) in enumerate(cells, 1)]
    on_anchor = made.points[:, :1] == 0
    meshio.Mesh(
        np.column_stack([made.points, np.zeros(len(made.points))]),
        cells,
        point_data={"gmsh:dim_tags": np.where(on_anchor, [1, 1], [2, 2])},
        cell_data={"gmsh:physical": tags, "gmsh:geometrical": tags},
        field_data={"anchor": np.array([1, 1]), "film": np.array([2, 2])},
    ).write(tmp_path / "part.msh", file_format=form, binary=binary)
    mesh = read_mesh(tmp_path / "part.msh")
    assert (area(mesh), anchor_length(mesh)) == pytest.approx((2000, 10))


@pytest.mark.parametrize(
    "saved",
    [
        lambda clean: clean.replace("\n", "\r\n").encode(),
        lambda clean: clean.replace("\n", "\r").encode(),
        lambda clean: codecs.BOM_UTF8 + clean.encode(),
        lambda clean: clean.encode("utf-16"),
        lambda clean: clean.replace("\n", " \n\n").replace(" ", "\t").encode(),
        lambda clean: clean.rstrip().encode(),
        lambda clean: ("$Comments\nby µ\n$EndComments\n" + clean).encode("cp1252"),
    ],
)
@pytest.mark.parametrize("version", ["2.2", "4.1"])
def test_an_editor_does_not_change_the_mesh(read, saved, version):
    clean = (SAMPLES / f"order1_{version}_ascii.msh").read_text()
    assert mesh_text(read(saved(clean))) == mesh_text(read(clean))


@given(st.randoms(use_true_random=False), st.booleans())
def test_numbering_turning_and_unused_nodes_do_not_matter(read, random, triangles):
    made = strip(along=4, across=2, triangles=triangles)
    points = [*made.points.tolist(), (1e7, 0, 5), (0, 0, 0)]
    order = random.sample(range(len(points)), len(points))
    tags = np.argsort(order) + 1
    cells = [
        np.roll(tags[row], random.randrange(4))[:: random.choice((1, -1))] for row in made.blocks[0].nodes
    ]
    mesh = read(text([points[row] for row in order], cells, tags[made.anchor_edges].tolist()))
    assert (area(mesh), anchor_length(mesh), len(mesh.points)) == pytest.approx((2000, 10, 15))


@given(
    st.integers(0, 2**32),
    st.sampled_from(["gmsh22", "gmsh"]),
    st.booleans(),
    st.sampled_from(["nm", "um", "m"]),
)
def test_any_triangulation_from_meshio_keeps_its_area_and_its_anchor(
    read, tmp_path_factory, seed, form, binary, unit
):
    random = np.random.default_rng(seed)
    points = random.uniform(0, 100, (random.integers(8, 40), 2)) + random.uniform(-5000, 5000, 2)
    hull = ConvexHull(points)
    cells = [("line", hull.simplices[:1]), ("triangle", Delaunay(points).simplices)]
    tags = [np.full(len(nodes), tag) for tag, (_, nodes) in enumerate(cells, 1)]
    on_anchor = np.isin(np.arange(len(points)), hull.simplices[0])[:, None]
    path = tmp_path_factory.getbasetemp() / "random.msh"
    meshio.Mesh(
        np.column_stack([points, np.zeros(len(points))]) * {"nm": 1e3, "um": 1, "m": 1e-6}[unit],
        cells,
        point_data={"gmsh:dim_tags": np.where(on_anchor, [1, 1], [2, 2])},
        cell_data={"gmsh:physical": tags, "gmsh:geometrical": tags},
        field_data={"anchor": np.array([1, 1]), "film": np.array([2, 2])},
    ).write(path, file_format=form, binary=binary)
    mesh = read(path.read_bytes(), unit)
    clamp_um = np.linalg.norm(np.diff(points[hull.simplices[0]], axis=0))
    assert (area(mesh), anchor_length(mesh)) == pytest.approx((hull.volume, clamp_um))


@pytest.mark.filterwarnings("error")
@given(
    st.sampled_from(["2.2", "4.1"]),
    st.integers(0, 10**6),
    st.sampled_from(["", "0", "-1", "3", "1e9", "99999999999999999999", "1e300", "nan", "inf", "0,5", "x"]),
)
def test_a_wrong_number_anywhere_is_refused_or_leaves_a_sound_mesh(read, version, where, word):
    words = re.split(r"(\s+)", (SAMPLES / f"order1_{version}_ascii.msh").read_text())
    words[2 * where % (len(words) - 1)] = word
    try:
        mesh = read("".join(words))
    except InputError:
        return
    assert area(mesh) > 0 and anchor_length(mesh) > 0


@pytest.mark.parametrize("tag", ["2.5", "1e300", "nan"])
def test_a_node_must_have_a_whole_tag(read, tag):
    with pytest.raises(InputError, match="Nodes section is damaged"):
        read(text().replace("\n2 20 0 0", f"\n{tag} 20 0 0"))


def test_clockwise_curved_cells_keep_their_shape(read):
    mesh = read_mesh(SAMPLES / "order2_4.1_ascii.msh")
    expected = area(mesh)
    mesh.points[:, 1] *= -1
    assert area(read(mesh_text(mesh))) == pytest.approx(expected)


def test_a_stated_unit_scales_the_mesh(read):
    for unit, size in (("nm", 1e-3), ("um", 1), ("mm", 1e3), ("m", 1e6)):
        assert area(read(text(np.array(SQUARES) / size), unit)) == pytest.approx(800)


def test_an_anchor_may_run_through_the_film(read):
    assert anchor_length(read(text(anchors=[(2, 5)]))) == 20


@pytest.mark.parametrize("name", ["order1_4.1_ascii", "order2_4.1_ascii"])
def test_a_halved_mesh_keeps_its_shape_and_is_read_back_by_femrel_and_meshio(tmp_path, name):
    whole = read_mesh(SAMPLES / f"{name}.msh")
    write_mesh(split_cells(whole), tmp_path / "halved.msh")
    halved, other = read_mesh(tmp_path / "halved.msh"), meshio.gmsh.read(tmp_path / "halved.msh")
    assert cell_count(halved) == 4 * cell_count(whole) == sum(len(b) for b in other.cells if b.dim == 2)
    for part in whole.part_names:
        assert area(halved, part) == pytest.approx(area(whole, part), rel=1e-12)
    assert (len(halved.anchor_edges), anchor_length(halved)) == (2, pytest.approx(4))


@given(st.permutations(range(4)), st.sampled_from(["2.2", "4.1"]))
def test_group_names_may_come_in_several_sections(read, places, version):
    clean = (SAMPLES / f"order1_{version}_ascii.msh").read_text()
    before, rest = clean.split("$PhysicalNames\n")
    body, after = rest.split("$EndPhysicalNames\n")
    sections = [f"$PhysicalNames\n1\n{line}\n$EndPhysicalNames\n" for line in body.splitlines()[1:]]
    pieces = [after, *sections]
    shuffled = [pieces[place] for place in places if place < len(pieces)] + pieces[len(places) :]
    assert mesh_text(read(before + "".join(shuffled) + sections[0])) == mesh_text(read(clean))


@given(st.text(st.characters(categories=["L", "N", "Pd"]), min_size=1).filter(lambda name: name != "film"))
def test_the_anchor_may_have_any_name(tmp_path_factory, name):
    path = tmp_path_factory.getbasetemp() / "named.msh"
    path.write_text(text(name=name), encoding="utf-8")
    assert anchor_length(read_mesh(path, anchor_group=name)) == 20


def test_a_study_chooses_the_anchor_by_its_name_or_by_its_number(tmp_path):
    """A surface that is merely called "anchor" is then free, also after an export."""
    (tmp_path / "named.msh").write_text(text(name="Clamp").replace('"film"', '"anchor"'))
    (tmp_path / "numbered.msh").write_text(text().replace('1 1 "anchor"', '1 7 "unused"'))
    study = (ROOT / "studies/cantilever.toml").read_text(encoding="utf-8")
    for name, group in (("named", "clamp"), ("numbered", 1)):
        (tmp_path / "study.toml").write_text(study.replace("../meshes/cantilever", name), encoding="utf-8")
        assert "anchor" in command("check", tmp_path / "study.toml").err
        chosen = f"designs.cantilever.anchor_group={group}"
        assert command("check", tmp_path / "study.toml", "--set", chosen).status == 0
    write_mesh(read_mesh(tmp_path / "named.msh", anchor_group="clamp"), tmp_path / "exported.msh")
    assert area(read_mesh(tmp_path / "exported.msh")) == 800


def test_a_surface_that_gmsh_left_out_is_named_unless_it_is_a_fixed_pad(tmp_path):
    path = DRAWN / "paddle_not_in_a_group.msh"
    _, (warning,) = read_mesh_with_warnings(path)
    assert (warning.kind, warning.fields["tag"], warning.fields["where"]) == (
        "surface_left_out", 2, "(130, 0) µm"
    )  # fmt: skip
    # Put curve 2, which the two surfaces share, in the anchor group.
    (tmp_path / "pad.msh").write_text(path.read_text().replace(" 0 2 2 -3", " 1 1 2 2 -3"))
    assert read_mesh_with_warnings(tmp_path / "pad.msh")[1] == []


@given(st.floats(-3.5, 0), st.floats(0, 2 * np.pi), st.floats(-8, 8))
def test_a_slit_is_reported_in_any_direction_and_a_real_gap_is_not(tmp_path_factory, power, angle, shift):
    gap = 10**power
    far = [(40 + gap, shift), (60, shift), (60, 20 + shift), (40 + gap, 20 + shift)]
    turned = np.array(SQUARES + far) @ [[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]
    path = tmp_path_factory.getbasetemp() / "slit.msh"
    path.write_text(text(turned, THIRD, anchors=[(1, 4), (8, 9)]))
    gaps_nm = [warning.fields["gap_nm"] for warning in read_mesh_with_warnings(path)[1]]
    assert gaps_nm == ([pytest.approx(1000 * gap)] if gap <= 0.099 else [])


@pytest.mark.parametrize(
    "path", [*MESHES.glob("*.msh"), *DRAWN.glob("[aht]*.msh")], ids=lambda path: path.stem
)
def test_a_sound_mesh_has_no_warning(path):
    assert read_mesh_with_warnings(path)[1] == []


ISLAND = [(60, 0), (80, 0), (80, 20), (60, 20)]
THIRD = (LEFT, RIGHT, (7, 8, 9, 10))
BAD = {
    "no anchor": (text(name="clamp"), r"named 'anchor' \(groups found: 'clamp', 'film'\)"),
    "empty anchor": (text(anchors=()), "'anchor' has no elements"),
    "anchor of points": (text(anchors=[(1,), (4,)]), "points cannot clamp"),
    "anchor off the edges": (text(anchors=[(1, 5)]), "does not run along edges"),
    "only anchor": (text().replace('"film"', '"anchor"'), "nothing can move"),
    "only lines": (text(cells=()), "no triangles or quadrilaterals"),
    "island": (text(SQUARES + ISLAND, THIRD), r"\(70, 10\) µm is attached to nothing"),
    "hinge": (
        text([*SQUARES, (60, 20), (60, 40), (40, 40)], (LEFT, RIGHT, (6, 7, 8, 9))),
        r"only at a point, at \(40, 20\)",
    ),
    "unmerged": (text([*SQUARES, (40, 0), (60, 0), (60, 20), (40, 20)], THIRD), "duplicate nodes"),
    "hanging": (text([*SQUARES, (40, 5), (60, 5), (60, 15), (40, 15)], THIRD), "hanging node"),
    "crossing": (text([*SQUARES, (30, 5), (60, 5), (60, 15), (30, 15)], THIRD), "overlap"),
    "within": (text([*SQUARES, (25, 5), (35, 5), (35, 15), (25, 15)], THIRD), "overlap"),
    "doubled": (text(cells=(LEFT, RIGHT, (2, 3, 6))), "overlap"),
    "solid": (text([*SQUARES, (0, 0, 2)], [(1, 2, 4, 7)], cell_type=4), r"solid \(3-D\)"),
    "bent": (text([*SQUARES[:5], (40, 20, 3)]), "not planar"),
    "upright": (text([(x, 0, y) for x, y in SQUARES]), "not planar"),
    "third order": (text(cell_type=21), "first or second order"),
    "collinear": (text(cells=(LEFT, RIGHT, (1, 2, 3))), "degenerate"),
    "repeated corner": (text(cells=(LEFT, (2, 3, 3, 5))), "degenerate"),
    "bow tie": (text(cells=(LEFT, (2, 3, 5, 6))), "degenerate"),
    "metres": (text(np.array(SQUARES) * 1e-6), 'suggests metres .* mesh_unit = "m"'),
    "millimetres": (text(np.array(SQUARES) * 1e-3), 'suggests millimetres .* mesh_unit = "mm"'),
    "nanometres": (text(np.array(SQUARES) * 1e4), 'suggests nanometres .* mesh_unit = "nm"'),
    "not a number": (text([*SQUARES[:5], ("nan", 0)]), "not finite"),
    "unknown node": (text(cells=(LEFT, (2, 3, 99, 5))), "node 99"),
    "twice a node": (text().replace("\n6 40", "\n5 40"), "node 5 twice"),
    "announced as huge": (text().replace("$Elements\n3", "$Elements\n90000000"), "limit of 50,000"),
    "format 4.0": (text().replace("2.2 0 8", "4 0 8"), "format 4,"),
    "two files": (text() * 2, "two files"),
    "two names": (text() + '$PhysicalNames\n1\n2 2 "mass"\n$EndPhysicalNames', "both 'film' and 'mass'"),
    "island across a slit": (
        text([*SQUARES, (40.002, 0), (60, 0), (60, 20), (40.002, 20)], THIRD),
        "attached to nothing.*gap of only 2 nm",
    ),
    "a script": ("Point(1) = {0, 0, 0};", "not a Gmsh mesh"),
    "empty": ("", "empty"),
}


@pytest.mark.parametrize(("content", "message"), BAD.values(), ids=BAD)
def test_a_bad_mesh_is_refused_with_its_cause(read, content, message):
    with pytest.raises(InputError, match=r"part\.msh: .*" + message):
        read(content)


def test_a_wrong_stated_unit_is_refused(read):
    with pytest.raises(InputError, match="correct mesh_unit"):
        read(text(), "m")


def test_one_cell_past_the_limit_is_refused(read):
    with pytest.raises(InputError, match="50,001 cells"):
        read(mesh_text(strip(along=7143, across=7)))


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"none\.msh: there is no such file"):
        read_mesh(tmp_path / "none.msh")


@pytest.mark.parametrize("path", sorted(SAMPLES.glob("order1_?.*")), ids=lambda path: path.stem)
def test_a_file_cut_anywhere_is_called_cut_off(read, path):
    content = path.read_bytes()
    for length in range(len("$MeshFormat"), len(content) - 1, 7):
        with pytest.raises(InputError, match="cut off"):
            read(content[:length])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("path", sorted(SAMPLES.glob("order2_?.*")), ids=lambda path: path.stem)
def test_a_damaged_file_is_refused_or_is_still_a_sound_mesh(read, path):
    random = np.random.default_rng(0)
    for _ in range(100):
        content = bytearray(path.read_bytes())
        content[random.integers(len(content))] = random.choice(list(b"0179-e. \n$\x00\x7f\xff"))
        try:
            mesh = read(bytes(content))
        except InputError:
            continue
        assert area(mesh) > 0 and anchor_length(mesh) > 0

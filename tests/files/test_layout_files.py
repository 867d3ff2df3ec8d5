"""GDSII, OASIS and DXF files. The expected areas are drawn with Shapely, or are closed forms."""

import gzip
import math
import random
from contextlib import suppress
from itertools import pairwise

import ezdxf
import gdstk
import numpy as np
import pytest
import shapely
from hypothesis import example, given, settings
from hypothesis import strategies as st
from shapely import affinity, box

from femrel.errors import InputError
from femrel.files.exports.gds import gds_bytes
from femrel.files.layouts.read import read_layout
from femrel.mesh.film.regions import merged

SEEDED = settings(max_examples=25, deadline=None, derandomize=True, database=None)

boxes = st.builds(
    lambda x, y, width, height: box(x / 4, y / 4, (x + width) / 4, (y + height) / 4),
    *[st.integers(-60, 60)] * 2,
    *[st.integers(1, 80)] * 2,
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("layouts")


def written(folder, *cells, name="chip.gds", **units):
    library = gdstk.Library(**units)
    library.add(*cells)
    (library.write_oas if name.endswith(".oas") else library.write_gds)(folder / name)
    return folder / name


def cell_of(*elements, name="TOP"):
    return gdstk.Cell(name).add(*elements)


def drawing(units=13):
    document = ezdxf.new(units=units)
    return document, document.modelspace()


def saved(folder, document, **options):
    document.saveas(folder / "chip.dxf", **options)
    return folder / "chip.dxf"


def corners(polygon):
    return polygon.exterior.coords[:-1]


def assert_same(region, expected, within_um=0.0):
    assert region.symmetric_difference(expected).area <= within_um * expected.length + 1e-9


@SEEDED
@given(st.lists(boxes, min_size=1, max_size=8), st.sampled_from([(1e-6, 1e-9), (1e-3, 5e-11), (1e-9, 1e-8)]))
def test_overlapping_shapes_in_any_order_unit_and_format_give_one_region(folder, shapes, units):
    unit, precision = units
    polygons = [gdstk.Polygon(np.array(corners(shape)) * 1e-6 / unit, 9) for shape in shapes]
    path = written(folder, cell_of(*polygons), unit=unit, precision=precision)
    region = read_layout(path).region(["9/0"])
    assert_same(region, shapely.union_all(shapes))
    assert region.wkb == merged(shapes[::-1]).wkb


@SEEDED
@given(
    angle=st.sampled_from([0, 90, 180, 30, 17.3]),
    mirrored=st.booleans(),
    scale=st.sampled_from([1, 2, 0.5]),
    columns=st.integers(1, 3),
    shapes=st.lists(boxes, min_size=1, max_size=3),
)
def test_nested_arrays_land_where_gdstk_flattens_them(folder, angle, mirrored, scale, columns, shapes):
    unit = cell_of(*(gdstk.Polygon(corners(shape), 1) for shape in shapes), name="UNIT")
    row = gdstk.Reference(unit, (5, 7), math.radians(angle), scale, mirrored, columns, 2, (60, 70))
    middle = cell_of(row, name="ROW")
    top = cell_of(gdstk.Reference(middle, (-3000, 7000), math.pi / 2, x_reflection=True))
    path = written(folder, top, middle, unit)
    flat = gdstk.read_gds(path)["TOP"].get_polygons()
    artwork = read_layout(path)
    assert_same(artwork.region(["1"]), shapely.union_all([shapely.Polygon(p.points) for p in flat]), 1e-3)
    assert artwork.shape_counts == {"1/0": len(flat)}


@SEEDED
@given(st.lists(boxes, min_size=1, max_size=6), st.lists(boxes, max_size=6), st.floats(0, 90))
def test_an_exported_region_reads_back_exactly(folder, shapes, holes, angle):
    frame = box(-30, -30, 50, 50).difference(shapely.union_all(shapes))
    region = merged([affinity.rotate(frame.union(shapely.union_all(holes)), angle)])
    (folder / "out.gds").write_bytes(gds_bytes({(3, 1): region}, "a name/with µ"))
    assert read_layout(folder / "out.gds").region(["3/1"]).wkb == region.wkb


def test_a_polygon_too_large_for_one_record_is_exported_in_pieces(folder):
    holes = [shapely.Point(10 * x, 10 * y).buffer(3, quad_segs=10) for x in range(12) for y in range(12)]
    region = merged([box(-8, -8, 120, 120).difference(shapely.union_all(holes))])
    (folder / "out.gds").write_bytes(gds_bytes({(1, 0): region}, "plate"))
    sizes = [polygon.size for polygon in gdstk.read_gds(folder / "out.gds").cells[0].polygons]
    assert len(sizes) > 1 and max(sizes) < 4000
    assert read_layout(folder / "out.gds").region(["1/0"]).wkb == region.wkb


@pytest.mark.parametrize("name", ["chip.gds", "chip.oas"])
def test_keyholes_paths_and_repeated_shapes(folder, name):
    (frame,) = gdstk.boolean(gdstk.rectangle((0, 0), (20, 20)), gdstk.rectangle((5, 5), (9, 15)), "not")
    bend = gdstk.FlexPath([(20, 10), (50, 10), (50, 40)], 2, ends="extended", simple_path=True)
    line = gdstk.FlexPath([(0, 30), (9, 30)], 0, simple_path=True, layer=7)
    finger = gdstk.rectangle((0, -9), (1, 0))
    finger.repetition = gdstk.Repetition(4, 1, spacing=(3, 0))
    label = gdstk.Label("pad", (0, 0), layer=8)
    artwork = read_layout(written(folder, cell_of(frame, bend, line, finger, label), name=name))
    fingers = [box(3 * k, -9, 3 * k + 1, 0) for k in range(4)]
    solid = shapely.union_all([box(0, 0, 20, 20), box(19, 9, 51, 11), box(49, 9, 51, 41), *fingers])
    assert_same(artwork.region(["0/0"]), solid.difference(box(5, 5, 9, 15)))
    assert artwork.describe_layers() == "0/0 (6)"


def test_shapes_that_abut_stay_joined_in_a_rotated_cell(folder):
    part = cell_of(gdstk.rectangle((0, 0), (50, 50)), gdstk.rectangle((50, 20), (150, 23)), name="PART")
    for degrees in range(1, 90, 7):
        top = cell_of(gdstk.Reference(part, (1234.567, 89), math.radians(degrees)))
        assert len(read_layout(written(folder, top, part)).region(["0/0"]).geoms) == 1


def test_marker_cells_compression_padding_and_a_wrong_ending(folder):
    top = cell_of(gdstk.rectangle((0, 0), (4, 5), layer=2))
    data = written(folder, top, cell_of(gdstk.Reference(top), name="$$$CONTEXT_INFO$$$"), gdstk.Cell("NONE"))
    for name, content in (
        ("a.gds.gz", gzip.compress(data.read_bytes())),
        ("µ.db", data.read_bytes() + bytes(999)),
    ):
        (folder / name).write_bytes(content)
        artwork = read_layout(folder / name)
        assert artwork.cells == ("TOP", "NONE") and artwork.region(["2:0"]).area == 20


def test_faults_of_cells_and_layers_are_named(folder):
    a = cell_of(gdstk.rectangle((0, 0), (1, 1), 9), gdstk.rectangle((0, 0), (1, 1), 9, 2), name="A")
    b = cell_of(gdstk.rectangle((0, 0), (1, 1), 13), name="B")
    path = written(folder, a, b)
    with pytest.raises(InputError, match=r'2 top cells, A, B; choose one, as in cell = "A"'):
        read_layout(path)
    with pytest.raises(InputError, match="no cell C; set cell to one of A, B"):
        read_layout(path, "C")
    with pytest.raises(InputError, match=r"layer 4/0 has no shapes in cell A; .* 9/0 \(1\), 9/2 \(1\)"):
        read_layout(path, "a").region(["9/0", "4/0"])
    with pytest.raises(InputError, match="may mean any of 9/0, 9/2"):
        read_layout(path, "A").region(["9"])
    with pytest.raises(InputError, match="cell TOP places a cell B, which is missing"):
        read_layout(written(folder, cell_of(gdstk.Reference(b))))
    with pytest.raises(InputError, match="a cell places itself"):
        read_layout(
            written(folder, cell_of(gdstk.Reference("Y"), name="X"), cell_of(gdstk.Reference("X"), name="Y"))
        )


def test_a_huge_array_is_refused_without_flattening_and_only_if_its_layer_is_used(folder):
    dot = cell_of(gdstk.rectangle((0, 0), (1, 1), 5), name="DOT")
    fill = cell_of(gdstk.Reference(dot, columns=30000, rows=30000, spacing=(2, 2)), name="FILL")
    top = cell_of(
        gdstk.Reference(fill, columns=100, rows=100, spacing=(1, 1)), gdstk.rectangle((0, 0), (2, 3))
    )
    artwork = read_layout(written(folder, top, fill, dot))
    assert artwork.region(["0/0"]).area == 6
    with pytest.raises(InputError, match="36,000,000,000,000 vertices, past the limit of 1,000,000"):
        artwork.region(["5/0"])


def sample(folder, ending):
    if ending == "dxf":
        document, space = drawing()
        document.blocks.new("UNIT").add_circle((0, 0), 2)
        space.add_blockref("UNIT", (3, 4))
        return saved(folder, document).read_bytes().rstrip()
    unit = cell_of(
        gdstk.rectangle((0, 0), (4, 5)), gdstk.FlexPath([(0, 0), (9, 0)], 1, simple_path=True), name="U"
    )
    top = cell_of(gdstk.Reference(unit, (1, 1), 0.5, 2, True, 2, 2, (20, 20)), gdstk.Label("a", (0, 0)))
    return written(folder, top, unit, name=f"chip.{ending}").read_bytes()


@pytest.mark.parametrize("ending", ["gds", "oas", "dxf"])
def test_a_file_that_is_cut_off_anywhere_is_refused(folder, ending):
    data = sample(folder, ending)
    for length in range(len(data) - 1, 40, -max(len(data) // 40, 1)):
        (folder / f"cut.{ending}").write_bytes(data[:length])
        with pytest.raises(InputError, match="cut off"):
            read_layout(folder / f"cut.{ending}")


def test_a_damaged_gdsii_file_gives_a_region_or_a_message(folder):
    data = sample(folder, "gds")
    draw = random.Random(0)
    refused = 0
    for _ in range(200):
        damaged = bytearray(data)
        damaged[draw.randrange(len(data))] = draw.randrange(256)
        (folder / "damaged.gds").write_bytes(damaged)
        try:
            artwork = read_layout(folder / "damaged.gds")
            if artwork.shape_counts["0/0"] < 100:  # A damaged count makes an array that is slow to merge.
                assert artwork.region(["0/0"]).is_valid
        except InputError:
            refused += 1
    assert 50 < refused < 200


def test_an_oasis_file_with_a_record_of_no_known_type_is_refused(folder):
    library = gdstk.Library().add(cell_of(gdstk.rectangle((0, 0), (4, 5))))
    library.write_oas(folder / "odd.oas", compression_level=0)
    data = (folder / "odd.oas").read_bytes()
    (folder / "odd.oas").write_bytes(data[:-256] + b"\x5c" + data[-256:])
    with pytest.raises(InputError, match="damaged"):
        read_layout(folder / "odd.oas")


@pytest.mark.filterwarnings("error")
@settings(SEEDED, max_examples=40)
@given(st.integers(0, 8), st.sampled_from([math.nan, math.inf, 1e308, 1e17, 1e-300, -1.0, 0.0]))
@example(2, math.nan)
def test_a_dxf_with_an_absurd_number_gives_a_region_or_a_message(folder, position, number):
    values = [1.0, 2.0, 0.0, 5.0, 0.0, 180.0, 3.0, 4.0, 1.0]
    values[position] = number
    x, y, z, radius, start, end, shift_x, shift_y, scale = values
    document, space = drawing()
    block = document.blocks.new("HALF")
    block.add_arc((x, y, z), radius, start, end)
    block.add_line((-4, 2), (6, 2))
    space.add_blockref("HALF", (shift_x, shift_y), {"xscale": scale})
    with suppress(InputError):
        region = read_layout(saved(folder, document)).region(["0"])
        assert region.is_valid and region.area <= 25 * math.pi


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"%PDF-1.4", "not a GDSII, OASIS or DXF"),
        (b"version https://git-lfs.x", "git lfs pull"),
    ],
)
def test_other_files_are_refused(folder, content, message):
    (folder / "other.gds").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_layout(folder / "other.gds")


@settings(SEEDED, max_examples=10)
@given(boxes, st.randoms(use_true_random=False), st.sampled_from([(13, 1), (4, 1e3), (12, 1e-3), (1, 25400)]))
def test_a_dxf_outline_of_loose_lines_in_any_order_and_unit(folder, shape, draw, unit):
    code, micrometres = unit
    document, space = drawing(code)
    points = np.array(shape.exterior.coords) / micrometres
    lines = [draw.sample([tuple(a), tuple(b)], 2) for a, b in pairwise(points)]
    for start, end in draw.sample([*lines, lines[0]], 5):  # one is drawn twice
        space.add_line(start, end, {"layer": "Film"})
    artwork = read_layout(saved(folder, document))
    assert_same(artwork.region(["FILM"]), shape)
    assert artwork.warnings == []


@pytest.mark.parametrize("form", ["asc", "bin"])
def test_dxf_entities(folder, form):
    document, space = drawing()
    space.add_lwpolyline(
        [(0, 0, 0), (20, 0, 1), (20, 10, 0), (0, 10, 0)], "xyb", close=True, dxfattribs={"layer": "d"}
    )
    space.add_lwpolyline([(0, 0), (30, 0), (30, 20)], dxfattribs={"layer": "path", "const_width": 2})
    space.add_solid([(0, 0), (4, 0), (0, 3), (4, 3)], {"layer": "solid"})
    space.add_arc((0, 0), 5, 0, 180, dxfattribs={"layer": "half"})
    space.add_line((-5, 0), (5.0004, 0), {"layer": "half"})
    space.add_circle((3, 0), 1, {"layer": "mirrored", "extrusion": (0, 0, -1)})
    hatch = space.add_hatch(dxfattribs={"layer": "hatch"})
    for ring in (box(0, 0, 10, 10), box(2, 2, 4, 4)):
        hatch.paths.add_polyline_path(corners(ring))
    space.add_text("note", dxfattribs={"layer": "text"})
    artwork = read_layout(saved(folder, document, fmt=form))
    areas = {"d": 200 + 12.5 * math.pi, "path": 100, "solid": 12, "half": 12.5 * math.pi, "hatch": 96}
    assert {name: artwork.region([name]).area for name in areas} == pytest.approx(areas, rel=2e-3)
    assert artwork.region(["mirrored"]).bounds == (-4, -1, -2, 1)
    assert not artwork.has("text") and artwork.warnings == []


@pytest.mark.parametrize(
    ("line_end", "encoding"), [("\r", "utf-8"), ("\r\n", "utf-16"), ("\r\r\n", "utf-8"), (" \n", "utf-8-sig")]
)
def test_a_dxf_that_a_text_editor_saved(folder, line_end, encoding):
    document, space = drawing()
    space.add_lwpolyline(corners(box(0, 0, 4, 5)), close=True)
    text = saved(folder, document).read_text(encoding="utf-8")
    (folder / "edited.dxf").write_bytes(text.replace("\n", line_end).encode(encoding))
    assert read_layout(folder / "edited.dxf").region(["0"]).area == 20


def test_dxf_blocks_arrays_and_outlines_inside_others(folder):
    document, space = drawing()
    document.blocks.new("HOLE", base_point=(1, 1)).add_lwpolyline(corners(box(1, 1, 2, 3)), close=True)
    on_film = {"layer": "L4D0"}
    holes = space.add_blockref("HOLE", (10, 10), {"rotation": 90, "xscale": -2, **on_film})
    holes.grid(size=(1, 3), spacing=(0, 5))
    for shape in (box(0, 0, 40, 40), box(30, 30, 60, 33), box(20, 5, 35, 20), box(25, 10, 30, 15)):
        space.add_lwpolyline(corners(shape), close=True, dxfattribs=on_film)
    space.add_line((70, 0), (80, 0), on_film)
    artwork = read_layout(saved(folder, document))
    cut = shapely.union_all([box(20, 5, 35, 20), *(box(8, 8 + 5 * k, 10, 10 + 5 * k) for k in range(3))])
    assert_same(
        artwork.region(["4/0"]), (box(0, 0, 40, 40) - cut) | box(30, 30, 60, 33) | box(25, 10, 30, 15)
    )
    assert [notice.kind for notice in artwork.warnings] == ["open_outline", "nested_outlines"]
    assert read_layout(folder / "chip.dxf", "hole").region(["0"]).area == 2

    holes.grid(size=(20000, 20000), spacing=(5, 5))
    with pytest.raises(InputError, match="past the limit"):
        read_layout(saved(folder, document)).region(["L4D0"])
    space.add_blockref("ELSEWHERE", (0, 0))
    with pytest.raises(InputError, match="block ELSEWHERE, which is missing"):
        read_layout(saved(folder, document))


@pytest.mark.parametrize(
    ("code", "unit", "side_um", "warns"),
    [(0, None, 50, 1), (0, "nm", 0.05, 0), (6, "um", 50, 1), (13, "um", 50, 0)],
)
def test_the_unit_of_a_dxf_is_never_assumed_silently(folder, code, unit, side_um, warns):
    document, space = drawing(code)
    space.add_lwpolyline(corners(box(0, 0, 50, 50)), close=True)
    artwork = read_layout(saved(folder, document), unit=unit)
    assert artwork.region(["0"]).bounds == (0, 0, side_um, side_um) and len(artwork.warnings) == warns
    if code == 6:
        with pytest.raises(InputError, match="wrong unit"):
            read_layout(folder / "chip.dxf").region(["0"])

"""The pictures of a module, and what a drawn figure holds."""

import io
from dataclasses import replace

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.text import Text
from PIL import Image
from reports import pictures, tabled

from femrel.device.layout.geometry import Layout
from femrel.mesh.plane_mesh import CellBlock, PlaneMesh
from femrel.report.blocks import Axis, Chart, Series
from femrel.report.plots.draw_chart import chart_figure
from femrel.report.plots.draw_module import deflection_figure, plan_figure, risk_figure
from femrel.report.plots.module_views import Plan, deflection, outline, risk_map
from femrel.report.plots.style import COLOURS, render
from femrel.report.run_view import RunView


def pixels(draw):
    return np.asarray(Image.open(io.BytesIO(render(draw))).convert("RGB")) / 255


def words(draw):
    """The figure's texts, once none is found to be cut off or to lie on another."""
    boxes = []

    def measured():
        figure = draw()
        FigureCanvasAgg(figure).draw()
        texts = [text for text in figure.findobj(Text) if text.get_visible() and text.get_text()]
        boxes.extend((text.get_text(), text.get_window_extent()) for text in texts)
        for place, (text, box) in enumerate(boxes):
            assert figure.bbox.contains(*box.p0) and figure.bbox.contains(*box.p1), text
            assert not [other for other, rest in boxes[:place] if box.overlaps(rest)], text
        return figure

    render(measured, "raw")
    return [text for text, _ in boxes]


def test_the_layout_is_to_scale(paper):
    plan = Plan([outline(paper.designs["large"].geometry.drawing())], ["large"])
    image = pixels(lambda: plan_figure("Layout", plan))[:-100]  # without the legend
    assert list(plan.outlines[0].parts) == ["mass", "fingers", "beams"]  # by area
    rows, columns = np.nonzero(np.abs(image - to_rgb(COLOURS[1])).max(axis=2) < 0.1)  # the beams
    assert np.ptp(columns) / np.ptp(rows) == pytest.approx(534 / 720, rel=0.01)


def test_a_mesh_is_outlined_by_part():
    points = np.array([[0, 0], [10, 0], [10, 4], [0, 4], [15, 2]], dtype=float)
    blocks = (
        CellBlock(np.array([[0, 1, 2, 3]]), np.array([0])),
        CellBlock(np.array([[1, 4, 2]]), np.array([1])),
    )
    seen = outline(Layout(PlaneMesh(points, blocks, np.array([[3, 0]]), ("_bar", "$tip$")), 2.0).drawing())
    assert seen.box.tolist() == [[0, 0], [15, 4]]
    assert seen.anchors.tolist() == [[[0, 4], [0, 0]]]
    assert {"_bar", "$tip$", "anchor"} <= set(words(lambda: plan_figure("Layout", Plan([seen], ["part"]))))


def test_the_deflection_is_magnified_by_the_factor_that_it_states(touching):
    small = touching.designs["small"]
    fields, at_rest = small.fields, outline(small.geometry.drawing())
    still = deflection(replace(fields, displacement_um=0 * fields.displacement_um), at_rest)
    for lift_um, factor in ((1.0, 100), (300.0, 1)):  # up to a fifth of the module's 720 µm
        lifted = np.tile([0, 0, lift_um], (len(fields.points_um), 1))
        view = deflection(replace(fields, displacement_um=lifted), at_rest)
        assert view.magnification == factor
        assert view.points - still.points == pytest.approx(lifted[:, 2:] * factor * view.directions["Z"])
    assert "Deflection\nto scale" in words(lambda: deflection_figure("Shape", view))


def test_a_module_that_moves_in_its_plane_is_seen_from_above(touching):
    small = touching.designs["small"]
    slid = np.tile([5.0, 0, 0], (len(small.fields.points_um), 1))
    view = deflection(replace(small.fields, displacement_um=slid), outline(small.geometry.drawing()))
    assert view.points == pytest.approx(small.fields.points_um + view.magnification * slid[:, :2])


def test_the_risk_map_closes_in_on_the_end_of_a_beam(touching):
    small = touching.designs["small"]
    fields, at_rest = small.fields, outline(small.geometry.drawing())
    view = risk_map(fields, at_rest)
    x, y = np.abs(view.close_up.mean(axis=0))
    assert x == pytest.approx(65, abs=1.01) and min(abs(y - 360), abs(y - 50)) < 3
    tiny = replace(fields, risk_per_um2=fields.risk_per_um2 / fields.risk_per_um2.max() * 1e-300)
    assert risk_map(tiny, at_rest).decades == pytest.approx(view.decades, abs=1e-6)
    assert risk_map(replace(fields, risk_per_um2=0 * fields.risk_per_um2), at_rest) is None
    assert "20 µm" in words(lambda: risk_figure("Risk", view))


def test_a_chart_puts_each_point_at_its_value():
    series = Series("a", [1, 2, 3], [0.0, 1e-300, 1e-100], contact=[False, False, True])
    axes = chart_figure("Risk", Chart(Axis("x"), Axis("y", "probability"), [series])).axes[0]
    ticks = {label.get_text(): label.get_position()[1] for label in axes.get_yticklabels()}
    _, solid, hollow = axes.lines
    assert solid.get_ydata()[[0, 2]].tolist() == [ticks["0"], ticks["1e-300"]]  # with a break between
    assert np.isnan(solid.get_ydata()[[1, 3]]).all()
    assert (hollow.get_ydata().tolist(), hollow.get_markerfacecolor()) == ([ticks["1e-100"]], "white")


def test_names_are_drawn_as_written_or_replaced_by_their_number(tmp_path_factory):
    names = ["_hidden", r"$\frac{a$", "𓂀𓂀", "W" * 200, "x" * 30 + "1" + "x" * 30, "x" * 30 + "2" + "x" * 30]
    results = tabled(tmp_path_factory, dict.fromkeys(names, ""))
    picture = pictures(results)["stress"]
    drawn = words(lambda: chart_figure("W" * 90, picture.data))
    assert {"_hidden", r"$\frac{a$", "design 5", "design 7", "design 8"} <= set(drawn)
    assert len(set(RunView(results).labels.values())) == 8


def test_no_text_is_cut_off_or_overlaps(touching, searched):
    drawn = pictures(searched) | pictures(touching)
    for name in ("reliability", "pulse_length", "search_history", "search_trade_off-area_ratio"):
        picture = drawn[name]
        assert picture.data.y.label in words(
            lambda picture=picture: chart_figure(picture.title, picture.data)
        )
    assert "Best of the sweep\n1 module" in words(lambda: plan_figure("Layout", drawn["layout"].data))


def test_the_users_matplotlib_settings_neither_count_nor_change():
    chart = Chart(Axis("x"), Axis("y"), [Series("a", [1, 2], [3, 4])])
    plain = render(lambda: chart_figure("Title", chart))
    with mpl.rc_context({"text.usetex": True, "savefig.bbox": "tight", "figure.facecolor": "black"}):
        assert render(lambda: chart_figure("Title", chart)) == plain
        assert mpl.rcParams["text.usetex"]

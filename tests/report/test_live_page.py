"""The page as a reader uses it: in Chromium, from a file, with no network."""

import json
import shutil
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest
from reports import DESIGNS, solved, table

from femrel.report.text import number
from femrel.report.write import write_outputs

playwright = pytest.importorskip("playwright.sync_api")
expect = playwright.expect

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not on PATH")

# Each is short enough to be a label as it stands. The second holds what only Plotly would read as markup.
LARGE = "</script><img src onerror=x>"
SMALL = "<b>%{y}</b><br>$a$&amp;"
TRADE_OFF = "sweep_trade_off-area_ratio"
PATIENCE_MS = 60_000  # WebGL is drawn in software here, on a machine that may be busy


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    designs = DESIGNS.replace('"large"', json.dumps(LARGE))
    designs = designs.replace(".large]", f".{json.dumps(LARGE)}]").replace(
        ".small]", f".{json.dumps(SMALL)}]"
    )
    sections = """
        [shock]
        levels_g = [200, 2000]
        kinematics = "linear"
        pulse = "half-sine"
        duration_ms = 0.2
        [sweep]
        vary = { spares = [1, 2, 3] }
    """
    results = solved(tmp_path_factory, designs + sections)
    # The second design stands for one whose solve was stored without frames.
    small = results.designs[SMALL]
    history = replace(small.history, frame_times_ms=None, frame_weights=None, frame_shapes_um=None)
    small = replace(small, history=history)
    return replace(results, designs={**results.designs, SMALL: small})


@pytest.fixture(scope="module")
def address(results, tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    write_outputs(results, folder)
    alone = tmp_path_factory.mktemp("elsewhere") / "report.html"
    shutil.copy(folder / "report.html", alone)
    return alone.as_uri()


@pytest.fixture(scope="module")
def browser():
    flags = ["--disable-quic", "--disable-background-networking", "--enable-unsafe-swiftshader"]
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=CHROMIUM, args=flags)
        expect.set_options(timeout=PATIENCE_MS)
        yield browser
        browser.close()


@contextmanager
def opened(browser, address, first_script="", **options):
    """Fails at the end if the page raised an error, broke its own policy, or asked for anything outside."""
    context = browser.new_context(offline=True, viewport={"width": 1200, "height": 700}, **options)
    context.set_default_timeout(PATIENCE_MS)
    page = context.new_page()
    faults, requests = [], []
    page.on("pageerror", faults.append)
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("request", lambda request: requests.append(request.url))
    page.add_init_script(first_script)
    page.goto(address)
    if options.get("java_script_enabled", True):
        page.wait_for_selector("body.is-live")
    yield page
    context.close()
    assert not faults
    assert [url for url in requests if not url.startswith(("data:", "blob:"))] == [address]


@pytest.fixture(scope="module")
def page(browser, address):
    with opened(browser, address) as page:
        yield page


def figure(page, name):
    found = page.locator(f'figure[data-picture^="{name}"]').first
    found.evaluate("figure => figure.scrollIntoView()")
    return found


def centre(element):
    box = element.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def pairs(definitions):
    titles, values = (definitions.locator(tag).all_text_contents() for tag in ("dt", "dd"))
    return dict(zip(titles, values, strict=True))


def test_the_pointer_shows_the_values_of_the_table_under_the_name_as_written(page, results):
    chart = figure(page, "failure_probability")
    rows = [row for row in table(results, "Results by level") if row["Shock (g)"] == "2,000"]
    for curve, row in enumerate(rows):
        page.mouse.move(*centre(chart.locator(".scatterlayer .trace").nth(curve).locator(".point").last))
        lines = [
            row["Design"],
            "Shock (g): 2,000",
            f"Failure probability: {row['Device failure probability']}",
        ]
        expect(chart.locator(".hovertext .line")).to_have_text(lines)
    assert [row["Design"] for row in rows] == [LARGE, SMALL]


def test_names_that_hold_markup_stay_text(page):
    assert figure(page, "stress").locator(".legendtext").all_text_contents() == [LARGE, SMALL]
    assert LARGE in figure(page, TRADE_OFF).locator(".legendtext").all_text_contents()
    assert SMALL in page.locator(".playback h3").last.text_content()
    assert page.locator("img").count() == page.locator("figure[data-picture]").count()
    assert page.locator("[onerror], b").count() == 0


def test_a_picked_design_shows_its_results_and_the_lines_for_a_study(page, results):
    chart = figure(page, TRADE_OFF)
    page.mouse.click(*centre(chart.locator(".scatterlayer .trace").first.locator(".point").nth(1)), delay=100)
    panel = page.locator(".picked")
    expect(panel.locator("h3")).to_have_text("Design 2")
    expect(panel).to_be_in_viewport()
    assert pairs(panel.locator(".parameters")) == {"Spares": "2"}
    assert pairs(panel.locator(".results"))["Area ratio"] == "3"  # one module and two spares
    lines = f"[designs.sweep_2]\nlike = {json.dumps(LARGE)}\nspares = 2"
    assert panel.locator("pre").text_content() == lines

    rings = page.locator("#sweep .shapelayer path")
    expect(rings).to_have_count(page.locator("#sweep figure").count())
    panel.get_by_text("Copy").click()
    assert page.evaluate("getSelection().toString()").strip() == lines
    panel.get_by_text("Close").click()
    expect(panel).to_have_count(0)
    expect(rings).to_have_count(0)


def test_the_ticks_of_a_logarithmic_axis_follow_a_zoom(page):
    chart = figure(page, "failure_probability")
    labels = chart.locator(".ytick text")
    at_home = labels.all_text_contents()
    zoom = "(plot, range) => Plotly.relayout(plot, {'yaxis.range': range}).then(() => null)"
    chart.locator(".plot").evaluate(zoom, [-400.8, -399.6])
    expect(labels).to_have_text(["2e-401", "5e-401", "1e-400", "2e-400"])
    chart.locator('[data-title="Reset axes"]').dispatch_event("click")
    expect(labels).to_have_text(at_home)


def test_the_deflected_shape_is_the_solved_one_and_can_be_turned(page, results):
    view = figure(page, "deflection-1")
    expect(view.locator(".scene canvas, .gl-container canvas").first).to_be_visible()
    plot = view.locator(".plot")
    fields = results.designs[LARGE].fields
    factor = float(view.locator(".annotation-text").text_content().partition("× ")[2])
    z, stress = plot.evaluate("plot => [plot.data[0].z, plot.data[0].intensity]")
    assert z == pytest.approx(factor * fields.displacement_um[:, 2], abs=1e-3 * np.abs(z).max())
    assert stress == pytest.approx(fields.stress_mpa, abs=1e-3 * max(stress))

    eye = "plot => plot.layout.scene.camera.eye"
    before = plot.evaluate(eye)
    x, y = centre(plot)
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x - 120, y, steps=3)
    page.wait_for_timeout(200)
    page.mouse.up()
    assert abs(plot.evaluate(eye)["x"] - before["x"]) > 0.1

    figure(page, "layout")
    expect(view.locator(".live")).to_have_count(0)  # It gives its WebGL context back.


def test_the_playback_at_its_peak_shows_the_solved_shape(page, results):
    player = page.locator(".playback").first
    player.scroll_into_view_if_needed()
    module = player.locator(".plot").first
    expect(module.locator(".annotation-text")).to_be_visible()
    design = results.designs[LARGE]
    history = design.history
    peak_ms = history.times_ms[np.abs(history.displacement_um).argmax()]
    lifts = "plot => plot.data[0].customdata.map(point => point[4])"
    solved_um = design.fields.displacement_um[:, 2]
    tolerance_um = 0.01 * np.abs(solved_um).max()  # The frames leave out shapes that are too small to see.
    assert np.abs(module.evaluate(lifts)).max() < tolerance_um  # It starts at rest.

    player.locator("input").fill(str(np.abs(history.frame_times_ms - peak_ms).argmin()))
    expect(player.locator(".readings dd").first).to_have_text(number(peak_ms))
    assert module.evaluate(lifts) == pytest.approx(solved_um, abs=tolerance_um)


def test_a_pulse_without_frames_is_played_along_its_curve(page, results):
    player = page.locator(".playback").last
    player.scroll_into_view_if_needed()
    assert player.locator(".plot").count() == 1
    player.get_by_text("Play", exact=True).click()
    expect(player.locator("input")).not_to_have_value("0")
    player.locator("input").fill("200")
    expect(player.get_by_role("button", name="Play", exact=True)).to_be_visible()
    history = results.designs[SMALL].history
    shown = pairs(player.locator(".readings"))
    assert shown["Displacement (µm)"] == number(history.displacement_um[-1])
    assert player.locator(".plot").evaluate("plot => plot.layout.shapes.at(-1).x0") == history.times_ms[-1]


def shows_every_picture_and_no_control(page):
    images = page.locator("figure img").all()
    assert len(images) > 10 and all(image.is_visible() for image in images)
    assert not any(part.is_visible() for part in page.locator(".live, .hint, .playback").all())


def test_print_has_the_pictures(page):
    page.emulate_media(media="print")
    shows_every_picture_and_no_control(page)
    expect(page.locator("figure img").nth(1)).to_have_css("opacity", "1")
    page.emulate_media(media="screen")


def test_without_scripts_the_page_is_whole(browser, address):
    with opened(browser, address, java_script_enabled=False) as page:
        shows_every_picture_and_no_control(page)
        assert SMALL in page.locator("#answer").text_content()


def test_without_webgl_the_shape_stays_a_picture_and_the_rest_is_live(browser, address):
    no_webgl = """
        const getContext = HTMLCanvasElement.prototype.getContext;
        HTMLCanvasElement.prototype.getContext = function (kind, ...rest) {
          return kind.includes("webgl") ? null : getContext.call(this, kind, ...rest);
        };
    """
    with opened(browser, address, no_webgl) as page:
        view = figure(page, "deflection-1")
        expect(view.locator(".hint")).to_contain_text("WebGL")
        expect(view.locator("img")).to_have_css("opacity", "1")
        assert page.locator(".playback .plot").count() == 2  # the curve of each
        assert figure(page, "stress").locator(".point").count() == 4

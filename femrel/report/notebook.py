"""How studies, designs and results show themselves in Jupyter: as HTML without a script."""

import base64
from collections.abc import Iterable, Iterator, Mapping
from html import escape
from typing import Any

from femrel.analysis.results import DesignResult
from femrel.analysis.stored import plain
from femrel.device.geometry import TopView
from femrel.errors import FemrelError
from femrel.report import topics
from femrel.report.blocks import Table
from femrel.report.rows import Row, estimate_of, outputs_of_design, thinned
from femrel.report.run_view import RunView
from femrel.report.text import counted, printable, shortened
from femrel.report.topics.confidence import describe_confidence
from femrel.report.topics.designs import at_rest_row
from femrel.report.topics.qualification import describe_qualification
from femrel.report.topics.shock import describe_shock, level_row
from femrel.schema.design import Design
from femrel.study.masks import view_of
from femrel.study.results import Results
from femrel.study.study import Study

# A cell's output should fit a screen or two. The report has the rest.
_MOST_ROWS = 12
_MOST_PICTURES = 8
_SETTING_LENGTH = 90
_PICTURE_WIDTH_PX = 720

_SHOCK_COLUMNS = ("g", "displacement_um", "max_stress_mpa", "failure_probability", "contact")


def html_of(shown: object) -> str:
    if isinstance(shown, Results):
        parts = _results(shown)
    elif isinstance(shown, DesignResult):
        parts = _design_result(shown)
    elif isinstance(shown, Study):
        parts = _study(shown)
    else:
        assert isinstance(shown, Design)
        parts = _design(shown)
    # The two classes keep MathJax from reading dollar signs in a name as a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _study(study: Study) -> Iterator[str]:
    yield _element("h4", study.name)
    rows = [(f"designs.{name}", _settings(design)) for name, design in study.designs.items()]
    rows += [
        (key, _settings(section))
        for key, section in study
        if key in study.model_fields_set and key not in ("name", "designs") and section is not None
    ]
    yield _grid(("Section", "Keys"), rows, "left")
    yield from _designs_from_above(dict(list(study.designs.items())[:_MOST_PICTURES]))


def _design(design: Design) -> Iterator[str]:
    yield _element("p", f"{design.geometry_source.noun.capitalize()}: {_settings(design)}")
    yield from _designs_from_above({"": design})


def _results(results: Results) -> Iterator[str]:
    run = RunView(results)
    yield _element("h4", run.study.name)
    if run.study.has_shock:
        yield _element("p", describe_shock(run.study))
    for line in filter(None, (describe_qualification(run), describe_confidence(run))):
        yield _element("p", line)
    for campaign in run.campaigns.values():
        if campaign.why_infeasible:
            yield _element("p", campaign.why_infeasible)
    yield _list(topics.answers(run))

    names = run.ranking[:_MOST_ROWS]
    yield _table(
        Table("At rest", [{"design": name, **at_rest_row(run, run.designs[name])} for name in names])
    )
    if at_level := run.comparison_rows:
        rows = [{"design": name, **_shock_columns(level_row(at_level[name]))} for name in names]
        yield _table(Table("Under shock, the safest first", rows))
    if results.warnings:
        yield _element(
            "b", f"Read {counted(len(results.warnings), 'warning')} before you rely on these results"
        )
        yield _list(results.warnings)

    plots = [picture.name for section in topics.sections(run) for picture in section.pictures]
    yield _element("p", f"Names for table(): {', '.join(topics.csv_tables(run))}.")
    if plots:
        yield _element("p", f"Names for plot(): {', '.join(plots)}.")


def _design_result(result: DesignResult) -> Iterator[str]:
    scalars = result.scalars()
    own = {output.name: scalars[output.name] for output in outputs_of_design()}
    own["survived_g"] = estimate_of(result, "survived_g")
    yield _table(Table("The design", [{"modules": result.modules, "spares": result.spares, **own}]))
    if rows := [_shock_columns(level_row(row)) for row in thinned(result.shock, _MOST_ROWS)]:
        note = (
            f"These are {len(rows)} of {len(result.shock):,} levels." if len(rows) < len(result.shock) else ""
        )
        yield _table(Table("Under shock", rows, note=note))
    yield _list(map(str, result.warnings))
    if view := view_of(result.geometry):
        yield _picture({"": view}, {})


def _shock_columns(row: Row) -> Row:
    return {key: row[key] for key in _SHOCK_COLUMNS}


def _settings(section: object) -> str:
    """Return the keys that were given, and none of the defaults."""
    given = getattr(section, "model_fields_set", ())
    values = ((key, value) for key, value in plain(section).items() if key in given)
    return "; ".join(f"{key} = {shortened(str(value), _SETTING_LENGTH)}" for key, value in values)


def _designs_from_above(designs: Mapping[str, Design]) -> Iterator[str]:
    """Read each design's file, or run its function, as `femrel check` does. A fault is told in words."""
    views: dict[str, TopView] = {}
    contents = {}
    for name, design in designs.items():
        source = design.geometry_source
        if not design.is_solved:
            continue
        try:
            reading = source.reading(design)
            if reading not in contents:
                contents[reading] = source.read(design).data
            view = view_of(
                source.geometry(design, contents[reading]), source.bodies(design, contents[reading])
            )
        except FemrelError as error:
            yield _element("p", f"There is no picture of {name or 'it'}: {error}")
        else:
            views |= {name: view} if view else {}
    if views:
        yield _picture(views, {name: design.stoppers for name, design in designs.items()})


def _picture(views: Mapping[str, TopView], stoppers: Mapping[str, Any]) -> str:
    from femrel.report.plots.draw_films import films_figure
    from femrel.report.plots.style import render

    png = base64.b64encode(render(lambda: films_figure(views, stoppers))).decode()
    return f'<img alt="The module from above" width="{_PICTURE_WIDTH_PX}" src="data:image/png;base64,{png}">'


def _table(table: Table) -> str:
    cells = [
        [f"{text} ({bounds})" if bounds else text for text, bounds in zip(*row, strict=True)]
        for row in zip(table.cells, table.bounds, strict=True)
    ]
    notes = "".join(_element("p", note) for note in table.notes)
    return _element("b", table.caption) + _grid(table.header, cells, "right") + notes


def _grid(header: Iterable[str], rows: Iterable[Iterable[str]], align: str) -> str:
    def line(tag: str, cells: Iterable[str]) -> str:
        return f"<tr>{''.join(_element(tag, cell, f'text-align: {align}') for cell in cells)}</tr>"

    body = "".join(line("td", row) for row in rows)
    return f'<table style="margin-left: 0"><thead>{line("th", header)}</thead><tbody>{body}</tbody></table>'


def _list(sentences: Iterable[str]) -> str:
    items = "".join(_element("li", sentence) for sentence in sentences)
    return f"<ul>{items}</ul>" if items else ""


def _element(tag: str, text: str, style: str = "") -> str:
    """All text reaches the HTML through here, so a name that holds markup stays text."""
    attribute = f' style="{style}"' if style else ""
    return f"<{tag}{attribute}>{escape(printable(text))}</{tag}>"

"""The designs at rest: their results without a shock, their dimensions and their layout."""

import textwrap
from collections.abc import Iterator

from femrel.analysis.results import DesignResult
from femrel.device.geometry import Drawing
from femrel.report.blocks import Block, Picture, Section, Table
from femrel.report.csv_table import CsvTable
from femrel.report.plots.module_views import Plan, outline
from femrel.report.rows import Row, as_row, outputs_of_design
from femrel.report.run_view import RunView
from femrel.report.text import as_given, counted, listed
from femrel.schema.design_keys import DIMENSIONS

_LABEL_WIDTH = 18  # letters in a line under a module of the layout


def at_rest_row(run: RunView, design: DesignResult) -> Row:
    """Return a design's own scalar results, except the shock levels, which the shock's section shows."""
    scalars = design.scalars()
    row: dict[str, float | None] = {"modules": design.modules, "spares": design.spares}
    row |= {output.name: scalars[output.name] for output in outputs_of_design() if not output.finds_level}
    if not any(other.softening for other in run.designs.values()):
        row["softening"] = None  # Without a bias it would be a column of zeros.
    return row


def sections(run: RunView) -> list[Section]:
    note = ""
    if any(design.spares for design in run.designs.values()):
        note = "A spare takes the place of any module that fails. The area includes all modules and spares."
    blocks: list[Block] = [
        Table("At rest", run.rows(lambda design: [at_rest_row(run, design)]), note=note),
        Table("Dimensions of one module", list(_dimension_rows(run)), collapsed=True),
        *_layout(run),
        *_notes_on_pictures(run),
    ]
    return [Section("Designs", blocks)]


def _dimension_rows(run: RunView) -> Iterator[Row]:
    for name, design in run.study.designs.items():
        sizes = {key: getattr(design, key) for key in DIMENSIONS}
        sizes["fold_gap_um"] = design.fold_gap_um if design.suspension == "folded" else None
        sizes["bias_v"] = design.bias_v or None
        cells = {key: None if size is None else as_given(size) for key, size in sizes.items()}
        cells["fillet_um"] = as_given(design.fillet_um) if design.fillet_um else None
        file = design.geometry_source.file(design)
        parameters = (design.parameters or {}).items()
        cells["parameters"] = ", ".join(f"{key} = {value}" for key, value in parameters) or None
        yield {"design": name, **cells, "file": file.name if file else None}


def _layout(run: RunView) -> Iterator[Picture]:
    modules = list(_labelled_drawings(run))
    if not modules:
        return
    plan = Plan([outline(drawing) for drawing, _ in modules], [label for _, label in modules])
    caption = "One module of each design, from above and at one scale. Only the parts that move are drawn."
    yield Picture("layout", "Layout to scale", caption, plan)


def _labelled_drawings(run: RunView) -> Iterator[tuple[Drawing, str]]:
    """Yield the featured designs, and then the best of the sweep and of the search."""
    for name in run.featured:
        design = run.designs[name]
        if drawing := design.geometry.drawing():
            yield drawing, _label(run.labels[name], design.modules, design.spares)
    for kind, campaign in reversed(run.campaigns.items()):
        if campaign.best and campaign.best_geometry and (drawing := campaign.best_geometry.drawing()):
            baseline = run.study.designs[campaign.baseline]
            changes = campaign.best.parameters | campaign.best.derived
            modules = int(changes.get("modules", baseline.modules))
            spares = int(changes.get("spares", baseline.spares))
            yield drawing, _label(f"Best of the {kind}", modules, spares)


def _label(name: str, modules: int, spares: int) -> str:
    name_lines = textwrap.wrap(name, _LABEL_WIDTH)[:2]
    count = f"{modules} + {counted(spares, 'spare')}" if spares else counted(modules, "module")
    return "\n".join([*name_lines, count])


def _notes_on_pictures(run: RunView) -> Iterator[str]:
    if renamed := [f"“{label}” is {name}" for name, label in run.labels.items() if label != name]:
        yield f"In the pictures, {listed(renamed, most=len(renamed))}."
    if len(run.featured) < len(run.designs):
        yield (
            f"The first design and {len(run.featured) - 1} others, the safest under shock, have a "
            "colour and pictures of their own. The rest are grey in the plots, and the tables have them all."
        )


def csv_tables(run: RunView) -> dict[str, CsvTable]:
    return {"designs": run.rows(lambda design: [_csv_row(design)])}


def _csv_row(design: DesignResult) -> Row:
    scalars = design.scalars()
    return as_row(
        {
            "modules": design.modules,
            "spares": design.spares,
            **{output.name: scalars[output.name] for output in outputs_of_design()},
            "survived_g_bounds": design.survived_g_bounds,
            "contact_with": design.contact_with,
            "target_failure_probability": design.target_failure_probability,
        }
    )

"""The lowest natural modes of each design: their frequencies and their shapes."""

from collections.abc import Iterator

import numpy as np

from femrel.analysis.results import DesignResult
from femrel.arrays import Floats
from femrel.report.blocks import Block, Picture, Section, Table
from femrel.report.columns import quantity
from femrel.report.csv_table import CsvTable
from femrel.report.plots.module_views import ModeViews, mode_view, outline
from femrel.report.quantities import Quantity
from femrel.report.rows import Row
from femrel.report.run_view import RunView
from femrel.report.text import listed

_FREQUENCY = quantity("frequency_x_hz")


def sections(run: RunView) -> list[Section]:
    rows = run.rows(_rows)
    keys = [key for key in (rows[0] if rows else ()) if key != "design"]
    quantities = {key: Quantity(f"Mode {number}", _FREQUENCY.unit) for number, key in enumerate(keys, 1)}
    note = "They are those of one module, with its residual stress and without bias."
    blocks: list[Block] = [Table("The lowest natural frequencies", rows, quantities, note), *_pictures(run)]
    if old := [name for name, own in run.designs.items() if own.geometry.is_solved and not own.modes_hz]:
        blocks.append(
            f"The solves of {listed(old)} were stored by an earlier release, which found no modes. "
            "Run the study into a new folder to get them."
        )
    return [Section("Natural modes", blocks)]


def _rows(design: DesignResult) -> list[Row]:
    if not design.modes_hz:
        return []
    return [{f"mode_{number}_hz": hertz for number, hertz in enumerate(design.modes_hz, 1)}]


def _pictures(run: RunView) -> Iterator[Picture]:
    """Designs that differ only in their number of modules, or in their bias, share their picture."""
    names_by_module: dict[object, list[str]] = {}
    for name in run.featured:
        names_by_module.setdefault(run.designs[name].geometry, []).append(name)

    for name, *same_module in names_by_module.values():
        design = run.designs[name]
        shapes = design.mode_shapes
        if not (shapes and design.modes_hz and (drawing := design.geometry.drawing())):
            continue
        at_rest = outline(drawing)
        views = [mode_view(shapes, index, at_rest) for index in range(len(design.modes_hz))]
        modes = enumerate(zip(design.modes_hz, shapes.displacements, strict=True), 1)
        labels = [f"{number}: {hertz:,.0f} Hz, {_way(shape)}" for number, (hertz, shape) in modes]
        caption = "A mode in the film's plane is seen from above. The size of a mode's motion has no meaning."
        if same_module:
            caption += f" The module of {listed(same_module)} is the same."
        title = f"Natural modes: {run.labels[name]}"
        yield Picture(run.file_name("modes", name), title, caption, ModeViews(views, labels))


def _way(displacements: Floats) -> str:
    largest = np.abs(displacements).max(axis=0)
    return "out of plane" if largest.argmax() == 2 else "in plane"


def csv_tables(run: RunView) -> dict[str, CsvTable]:
    return {"modes": run.rows(_rows)}

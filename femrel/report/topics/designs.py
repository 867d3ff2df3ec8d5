"""The designs as they are at rest."""

import textwrap
from collections.abc import Iterator

from femrel.analysis.outputs import OUTPUTS
from femrel.analysis.results import DesignResult
from femrel.device.geometry import Drawing
from femrel.report.blocks import Block, Picture, Row, Section, Table
from femrel.report.csv_table import CsvTable, record
from femrel.report.design_styles import DesignStyles
from femrel.report.plots.module_views import Plan, outline
from femrel.report.text import counted, listed, number
from femrel.schema.design_keys import DIMENSIONS

# The scalar results that stand at the top of a design's results.
_OWN_OUTPUTS = tuple(name for name, output in OUTPUTS.items() if not output.place)


def overview(styles: DesignStyles, design: DesignResult) -> Row:
    biased = any(other.softening for other in styles.designs.values())
    return {
        "modules": design.modules,
        "spares": design.spares,
        "sensitivity_nm_per_g": design.sensitivity_nm_per_g,
        "sensitivity_ff_per_g": design.sensitivity_ff_per_g,
        "softening": design.softening if biased else None,
        "frequency_x_hz": design.frequency_x_hz,
        "frequency_z_hz": design.frequency_z_hz,
        "area_um2": design.area_um2,
        "buckling_stress_mpa": design.buckling_stress_mpa,
    }


def sections(styles: DesignStyles) -> list[Section]:
    note = "A spare takes the place of any module that fails. The area is that of all of them."
    spared = any(design.spares for design in styles.designs.values())
    blocks: list[Block] = [
        Table("At rest", styles.rows(lambda design: [overview(styles, design)]), note=note if spared else ""),
        Table("Dimensions of one module", list(_dimensions(styles)), folded=True),
        *_layout(styles),
    ]
    if renamed := [f"“{text}” is {name}" for name, text in styles.labels.items() if text != name]:
        blocks.append(f"In the pictures, {listed(renamed, most=len(renamed))}.")
    if len(styles.featured) < len(styles.designs):
        blocks.append(
            f"The first design and {len(styles.featured) - 1} others, the safest under shock, have a "
            "colour and pictures of their own. The rest are grey in the plots, and the tables have them all."
        )
    return [Section("Designs", blocks)]


def csv_tables(styles: DesignStyles) -> dict[str, CsvTable]:
    keys = ("modules", "spares", *_OWN_OUTPUTS, "contact_with", "target_failure_probability")
    return {"designs": styles.rows(lambda design: [record({key: getattr(design, key) for key in keys})])}


def _dimensions(styles: DesignStyles) -> Iterator[Row]:
    for name, design in styles.study.designs.items():
        source = design.geometry_source.file(design)
        sizes = {key: getattr(design, key) for key in DIMENSIONS}
        sizes["fold_gap_um"] = design.fold_gap_um if design.suspension == "folded" else None
        sizes["bias_v"] = design.bias_v or None
        exact = {key: None if size is None else number(size, 10) for key, size in sizes.items()}
        yield {"design": name, **exact, "file": source.name if source else None}


def _layout(styles: DesignStyles) -> Iterator[Picture]:
    shapes: list[tuple[Drawing, str]] = []
    for name in styles.featured:
        design = styles.designs[name]
        if drawing := design.geometry.drawing():
            shapes.append((drawing, _label(styles.labels[name], design.modules, design.spares)))
    for kind, campaign in (("sweep", styles.results.sweep), ("search", styles.results.search)):
        if campaign and campaign.best:
            values = campaign.best.parameters | campaign.best.derived
            best = styles.study.designs[campaign.baseline].changed(**values)
            if campaign.best_geometry and (shape := campaign.best_geometry.drawing()):
                shapes.append((shape, _label(f"Best of the {kind}", best.modules, best.spares)))
    if shapes:
        plan = Plan([outline(shape) for shape, _ in shapes], [text for _, text in shapes])
        caption = (
            "One module of each design, from above and at one scale. Only the parts that move are drawn."
        )
        yield Picture("layout", "Layout to scale", caption, plan)


def _label(name: str, modules: int, spares: int) -> str:
    count = f"{modules} + {counted(spares, 'spare')}" if spares else counted(modules, "module")
    return "\n".join([*textwrap.wrap(name, 18)[:2], count])

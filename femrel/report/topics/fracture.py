"""Where a module breaks, and how far its mesh can be trusted."""

from collections.abc import Iterator

from femrel.analysis.results import DesignResult
from femrel.analysis.shock.results import ShockRow
from femrel.report.blocks import Picture, Section, Table
from femrel.report.columns import quantity
from femrel.report.csv_table import CsvTable
from femrel.report.plots.module_views import outline, risk_map
from femrel.report.quantities import Format, Quantity
from femrel.report.rows import Row, as_row
from femrel.report.run_view import RunView
from femrel.report.text import listed, percent
from femrel.report.topics.motion import Motion

_MOST_PARTS = 6  # that get a column of their own; the others share one


def answers(run: RunView) -> Iterator[str]:
    checks = [design.convergence for design in run.designs.values() if design.convergence]
    if not checks:
        return
    stress_error = max(check.stress_error for check in checks)
    errors = [f"{quantity('stress_error').text(stress_error)} in stress"]
    if risk_errors := [check.risk_error for check in checks if check.risk_error is not None]:
        errors.append(f"{quantity('risk_error').text(max(risk_errors))} in a module's risk")
    yield f"A solve with elements of half the size suggests a mesh error of up to about {listed(errors)}."


def sections(run: RunView) -> list[Section]:
    note = "The changes come from halving the size of the elements. The risk is that of one module."
    convergence = Table("Mesh convergence", run.rows(_convergence_rows), note=note)
    return [Section("Where it breaks", [*_risk_by_part(run), *_pictures(run), convergence])]


def _convergence_rows(design: DesignResult) -> list[Row]:
    return [as_row(design.convergence)] if design.convergence else []


def _at_highest_level(design: DesignResult) -> ShockRow:
    return max(design.shock, key=lambda row: row.g)


def _integrates_risk(run: RunView) -> bool:
    """Whether the risk is integrated over the structure, so that it can be mapped and split by part."""
    return run.study.strength is not None and run.study.strength.model == "integral"


def _risk_by_part(run: RunView) -> Iterator[Table]:
    if not _integrates_risk(run):
        return
    solved = {
        name: design for name, design in run.designs.items() if design.shock and design.geometry.is_solved
    }
    highest = {name: _at_highest_level(design) for name, design in solved.items()}
    shares = [(share, part) for row in highest.values() for part, share in row.risk_shares.items()]
    riskiest_first = list(dict.fromkeys(part for _, part in sorted(shares, reverse=True)))

    # The user names the parts of a mesh, so a prefix keeps their keys apart from those of other columns.
    key_of_part = {part: f"risk_shares.{part}" for part in riskiest_first[:_MOST_PARTS]}
    quantities = {
        key: Quantity(f"Risk in {part}", format=Format.SHARE_OF_TOTAL) for part, key in key_of_part.items()
    }
    quantities["elsewhere"] = Quantity("Risk elsewhere", format=Format.SHARE_OF_TOTAL)

    rows: list[Row] = [
        {
            "design": name,
            "g": row.g,
            "max_stress_mpa": row.max_stress_mpa,
            "effective_area_um2": row.effective_area_um2,
            "effective_volume_um3": row.effective_volume_um3,
            **{key: row.risk_shares.get(part) for part, key in key_of_part.items()},
            "elsewhere": sum(share for part, share in row.risk_shares.items() if part not in key_of_part)
            or None,
            "contact": row.contact,
        }
        for name, row in highest.items()
        if row.risk_shares
    ]
    note = "A piece of the effective area or volume, uniformly at the peak stress, has the module's risk."
    if run.study.contact:
        note += " These risks are those of fracture alone."
    yield Table("Each part's share of a module's risk", rows, quantities, note)


def _pictures(run: RunView) -> Iterator[Picture]:
    """Yield each module's deflected shape and its risk map, both at the highest level."""
    for name, *_ in run.featured_by_module:
        motion = Motion.at_highest_level(run, name)
        yield from motion.deflected_shape()
        if _integrates_risk(run):
            yield from _risk_map(run, motion)


def _risk_map(run: RunView, motion: Motion) -> Iterator[Picture]:
    design = run.designs[motion.name]
    if motion.fields is None or (drawing := design.geometry.drawing()) is None:
        return
    if (risks := risk_map(motion.fields, outline(drawing))) is None:
        return
    caption = "The risk of fracture per unit of area seen from above, sidewalls included."
    if shares := _at_highest_level(design).risk_shares:
        share, part = max((share, part) for part, share in shares.items())
        caption += f" The part with the most risk is “{part}”, with {percent(share)}."
    title = f"Risk map: {motion.subject(motion.fields.g)}"
    yield Picture(run.file_name("risk_map", motion.name), title, caption + motion.shared_note(), risks)


def csv_tables(run: RunView) -> dict[str, CsvTable]:
    return {"convergence": run.rows(_convergence_rows)}

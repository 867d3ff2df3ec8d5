"""Where a module breaks, and how far the mesh can be trusted."""

from collections.abc import Iterator

from femrel.analysis.results import DesignResult
from femrel.analysis.shock.results import ShockRow
from femrel.report.blocks import Picture, Row, Section, Table
from femrel.report.csv_table import CsvTable, record
from femrel.report.design_styles import DesignStyles
from femrel.report.plots.module_views import deflection, outline, risk_map
from femrel.report.text import level, listed, number, percent

_MOST_PARTS = 6
_CONVERGENCE_TITLES = {
    "stress_change": "Change in stress",
    "displacement_change": "Change in displacement",
    "risk_change": "Change in risk",
    "stress_error": "Expected error in stress",
    "risk_error": "Expected error in risk",
}


def answers(styles: DesignStyles) -> list[str]:
    checks = [design.convergence for design in styles.designs.values() if design.convergence]
    if not checks:
        return []
    errors = [f"{_as_percent(max(check.stress_error for check in checks))} in stress"]
    if risks := [check.risk_error for check in checks if check.risk_error is not None]:
        errors.append(f"{_as_percent(max(risks))} in a module's risk")
    return [f"Judged by a halved mesh, expect an error of up to about {listed(errors)}."]


def _as_percent(fraction: float) -> str:
    return f"{number(round(100 * fraction, 3), 2)} %"


def sections(styles: DesignStyles) -> list[Section]:
    def changes(design: DesignResult) -> Iterator[Row]:
        if design.convergence:
            values = record(design.convergence)
            yield {key: v if key == "g" or v is None else _as_percent(v) for key, v in values.items()}

    convergence = Table(
        "Mesh convergence",
        styles.rows(changes),
        _CONVERGENCE_TITLES,
        "Changes are from the mesh in use to one of half the size. The risk is that of one module.",
    )
    return [Section("Where it breaks", [*_shares(styles), *_pictures(styles), convergence])]


def _highest(design: DesignResult) -> ShockRow:
    return max(design.shock, key=lambda row: row.g)


def _is_integral(styles: DesignStyles) -> bool:
    return styles.study.strength is not None and styles.study.strength.model == "integral"


def _shares(styles: DesignStyles) -> Iterator[Table]:
    rows = {name: _highest(design) for name, design in styles.designs.items() if design.shock}
    rows = {
        name: row for name, row in rows.items() if row.risk_shares and styles.designs[name].geometry.is_solved
    }
    if not rows or not _is_integral(styles):
        return
    shares = sorted(((s, part) for row in rows.values() for part, s in row.risk_shares.items()), reverse=True)
    parts = list(dict.fromkeys(part for _, part in shares))
    keys = {part: f"{place}_share" for place, part in enumerate(parts[:_MOST_PARTS])}

    def line(name: str, row: ShockRow) -> Row:
        others = sum(share for part, share in row.risk_shares.items() if part not in keys)
        return {
            "design": name,
            "g": row.g,
            "max_stress_mpa": row.max_stress_mpa,
            "effective_area_um2": row.effective_area_um2,
            "effective_volume_um3": row.effective_volume_um3,
            **{key: row.risk_shares.get(part) for part, key in keys.items()},
            "other_share": others or None,
            "contact": row.contact,
        }

    yield Table(
        "Each part's share of a module's risk",
        [line(name, row) for name, row in rows.items()],
        {key: f"Risk in {part}" for part, key in keys.items()} | {"other_share": "Risk elsewhere"},
        "The effective size is that which, all at the peak stress, would carry the module's risk.",
    )


def _pictures(styles: DesignStyles) -> Iterator[Picture]:
    """Designs that differ only in their number of modules, or in their bias, share their pictures."""
    alike: dict[object, list[str]] = {}
    for name in styles.featured:
        module = styles.designs[name].geometry, styles.study.designs[name].stress_concentration
        alike.setdefault(module, []).append(name)
    for name, *others in alike.values():
        design = styles.designs[name]
        if (fields := design.fields) is None or (drawing := design.geometry.drawing()) is None:
            continue
        at_rest, row = outline(drawing), _highest(design)
        where = f"{styles.labels[name]} at {level(fields.g)}" + (", past contact" if row.contact else "")
        shared = f" The module of {listed(others)} is the same." if others else ""
        moment = " At the moment of the largest displacement." if design.history else ""
        caption = f"The module at rest is in grey, and its anchors are in black.{moment}{shared}"
        view = deflection(fields, at_rest)
        yield Picture(styles.file_name("deflection", name), f"Deflected shape: {where}", caption, view)
        if _is_integral(styles) and (risks := risk_map(fields, at_rest)):
            caption = "The risk for each unit of plan area, sidewalls included."
            if row.risk_shares:
                share, part = max((share, part) for part, share in row.risk_shares.items())
                caption += f" The part with the most is “{part}”, with {percent(share)}."
            yield Picture(styles.file_name("risk_map", name), f"Risk map: {where}", caption + shared, risks)


def csv_tables(styles: DesignStyles) -> dict[str, CsvTable]:
    return {"convergence": styles.rows(lambda d: [record(d.convergence)] if d.convergence else [])}

"""What each design's risk is made of, what was left out of it, and how far it extrapolates the tests."""

from collections.abc import Iterable

from femrel.analysis.budget.results import Budget
from femrel.analysis.results import DesignResult
from femrel.report.blocks import Section, Table
from femrel.report.columns import quantity
from femrel.report.contact import flag_contact, is_past_contact
from femrel.report.csv_table import CsvTable
from femrel.report.estimates import as_rough_as
from femrel.report.quantities import Value
from femrel.report.rows import Row, as_row, estimate_of
from femrel.report.run_view import RunView
from femrel.report.text import level, listed, number

_CAUSES = ("fracture", "stiction", "repair")
_NO_SPARES = "no spares"  # in place of a risk of 0 from repair, which would suggest that it was modelled

# What can be missing from a budget. The lack of bounds has a sentence of its own, at the head of the report.
_GAPS = {
    "contact": "impacts",
    "stiction": "stiction",
    "gas": "damping by gas",
    "repair": "faults of the repair",
    "package": "failures of the package",
    "variation": "process scatter",
    "fatigue": "fatigue",
}
_STRENGTHS = {
    "weakest_tested": "the lowest strength tested",
    "expected_weakest": "the lowest strength to expect among the specimens",
    "characteristic": "the characteristic strength",
}


def _rows(design: DesignResult) -> list[Row]:
    budget = design.budget
    if budget is None:
        return []
    total = estimate_of(budget, "failure_probability")
    qualification = design.qualification
    # Where stiction dominates, the total has narrow bounds and fracture has wide ones.
    fracture = estimate_of(qualification or max(design.shock, key=lambda row: row.g), "fracture_probability")
    row: Row = {
        "g": budget.level_g,
        "failure_probability": total,
        "by_fracture": _part(budget.fracture, total, fracture),
        "by_stiction": _part(budget.stiction, total),
        "by_repair": _part(budget.repair, total) if design.spares or budget.repair else _NO_SPARES,
        "by_package": _part(budget.package),
        "max_stress_mpa": budget.peak_stress_mpa,
        "strength_mpa": budget.strength_mpa,
        "stress_over_strength": number(budget.stress_over_strength, 2),
        "contact": qualification.contact if qualification else is_past_contact(design, budget.level_g),
    }
    return [row]


def _part(risk: float | None, *like: Value) -> Value:
    part: Value = "not assessed" if risk is None else as_rough_as(risk, *like)
    return part


def describe_budget(run: RunView) -> str:
    """Return the budget of the safest design in a few sentences, or "" if it has none."""
    budgets = {name: budget for name in run.ranking if (budget := run.designs[name].budget)}
    if not budgets:
        return ""
    name, budget = min(budgets.items(), key=lambda item: item[1].failure_probability)
    design = run.designs[name]
    (row,) = _rows(design)
    risk = quantity("failure_probability")
    shares = [
        f"{risk.text(row[f'by_{cause}'])} from {cause}"
        for cause in _CAUSES
        if getattr(budget, cause) is not None and row[f"by_{cause}"] != _NO_SPARES
    ]
    shock = "in the qualification" if design.qualification else f"at {level(budget.level_g)}"
    sentences = [f"Risk budget of {name} {flag_contact(shock, bool(row['contact']))}: {listed(shares)}."]
    if budget.package is not None and budget.package_hours:
        sentences.append(f"The package adds {risk.text(budget.package)} in {number(budget.package_hours)} h.")
    sentences.append(
        f"The peak stress is {row['stress_over_strength']} times {_STRENGTHS[budget.strength_basis]}."
    )
    return " ".join([*sentences, _not_assessed([budget])])


def _not_assessed(budgets: Iterable[Budget]) -> str:
    missing = {key for budget in budgets for key in budget.not_assessed}
    return f"Not assessed: {listed((_GAPS[key] for key in _GAPS if key in missing), len(_GAPS))}."


def sections(run: RunView) -> list[Section]:
    budgets = [design.budget for design in run.designs.values() if design.budget]
    if not budgets:
        return []
    bases = " or ".join(dict.fromkeys(_STRENGTHS[budget.strength_basis] for budget in budgets))
    note = (
        "The parts add up to the failure probability. Fracture and stiction share it as they share the risk "
        "of one module. "
        f"The peak stress is compared with {bases}: the further below that it lies, the further the "
        "probability extrapolates from the tests."
    )
    if hours := budgets[0].package_hours:
        note += f" The package's risk is that within {number(hours)} h, and comes on top."
    shock = "in the qualification" if run.study.qualification else "at the highest level"
    table = Table(f"What the risk is made of, {shock}", run.rows(_rows), note=note)
    return [Section("Risk budget", [table, _not_assessed(budgets)])]


def csv_tables(run: RunView) -> dict[str, CsvTable]:
    def rows(design: DesignResult) -> list[Row]:
        budget = design.budget
        return [as_row(budget) | {"not_assessed": " ".join(budget.not_assessed)}] if budget else []

    return {"budget": run.rows(rows)}

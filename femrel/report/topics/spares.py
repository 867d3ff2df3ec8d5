"""Risk against the number of spares, and the point at which more spares stop helping."""

from collections.abc import Iterator

from femrel.analysis.mission.results import MissionResult
from femrel.analysis.results import DesignResult
from femrel.analysis.spares.results import RepairResult
from femrel.analysis.variation.results import VariationResult, VariationRow
from femrel.report.blocks import Axis, Chart, Picture, Section, Series, Table
from femrel.report.columns import quantity
from femrel.report.contact import is_past_contact
from femrel.report.csv_table import CsvTable
from femrel.report.rows import Row, as_row, estimate_of, output_quantities, output_values
from femrel.report.run_view import RunView
from femrel.report.text import counted, level, listed, listed_by_design

_PERFECT_REPAIR = "perfect_repair_failure_probability"
_STAR_COLOUR = 4  # the palette's orange


def answers(run: RunView) -> Iterator[str]:
    repairs = {
        name: repair for name in run.ranking if (repair := run.designs[name].repair) and repair.judged_by
    }
    if not repairs:
        return
    risk = quantity(next(iter(repairs.values())).judged_by or "").noun

    uncertain = []
    enough_spares = {}
    still_improving = []
    for name, repair in repairs.items():
        if _is_uncertain(run.designs[name], repair):
            uncertain.append(name)
        elif repair.useful_spares is None:
            still_improving.append(name)
        else:
            enough_spares[name] = counted(repair.useful_spares, "spare")

    sentences = []
    if enough_spares:
        counts = listed_by_design(enough_spares)
        sentences.append(f"Spares stop helping after {counts}: one more no longer halves the {risk}.")
    if still_improving:
        tried = min(repairs[name].rows[-1].spares for name in still_improving)
        each = "Each" if len(still_improving) == len(repairs) else f"For {listed(still_improving, 4)}, each"
        sentences.append(f"{each} spare, up to the {tried} that were tried, at least halves the {risk}.")
    if uncertain:
        names = listed(uncertain, 4)
        sentences.append(f"For {names}, the {risk} is too uncertain to say how many spares help.")
    yield " ".join(sentences)


def _is_uncertain(design: DesignResult, repair: RepairResult) -> bool:
    """Whether the risk by which spares are judged has a large numerical error.

    The rows by spares state no error. That of the same risk for the design as it stands is used instead.
    """
    same_risk: MissionResult | VariationResult | VariationRow | None = None
    if repair.judged_by == "mission_failure_probability":
        same_risk = design.mission
    elif repair.judged_by == "mean_failure_probability" and design.variation:
        at_same_level = (row for row in design.variation.shock if row.g == repair.shock_g)
        same_risk = next(at_same_level, None) or design.variation
    if same_risk is None:
        return False
    risk = quantity("failure_probability")
    return risk.is_uncertain(same_risk.failure_probability, same_risk.failure_probability_error)


def sections(run: RunView) -> list[Section]:
    def result_rows(design: DesignResult) -> list[Row]:
        return [output_values(design.repair, "repair")] if design.repair and run.study.repair else []

    def page_rows(design: DesignResult) -> list[Row]:
        if run.study.repair:
            return _spares_rows(design)
        # Without [repair] every repair is perfect, and that column would repeat another.
        return [{**row, _PERFECT_REPAIR: None} for row in _spares_rows(design)]

    note = "The yield is the share of the devices made that still work, given their defects and their spares."
    results = Table("Repair of defects", run.rows(result_rows), output_quantities("repair"), note)
    return [Section("Spares", [results, *_pictures(run), *run.tables("Results by spares", page_rows)])]


def _spares_rows(design: DesignResult) -> list[Row]:
    repair = design.repair
    if repair is None:
        return []
    return [as_row(row) | {"contact": is_past_contact(design, repair.shock_g)} for row in repair.rows]


def _pictures(run: RunView) -> Iterator[Picture]:
    for name in run.featured:
        design = run.designs[name]
        if design.repair is None:
            continue
        curves = list(_curves(run, design, design.repair))
        yield Picture(
            run.file_name("spares", name),
            f"Risk against spares: {run.labels[name]}",
            f"The design has {counted(design.modules, 'module')} and {counted(design.spares, 'spare')}.",
            Chart(Axis.of("spares", "count"), Axis.of("failure_probability"), curves),
        )


def _curves(run: RunView, design: DesignResult, repair: RepairResult) -> Iterator[Series]:
    spares = [row.spares for row in repair.rows]
    nominal = [estimate_of(row, "failure_probability") for row in repair.rows]
    over_dies = [estimate_of(row, "mean_failure_probability") for row in repair.rows]
    over_mission = [estimate_of(row, "mission_failure_probability") for row in repair.rows]
    contact = [is_past_contact(design, repair.shock_g)] * len(spares)
    yield Series(f"At {level(repair.shock_g or 0)}", spares, nominal, colour=0, contact=contact)
    yield Series("Averaged over dies", spares, over_dies, colour=1, contact=contact)
    yield Series("Over the mission", spares, over_mission, colour=2)

    if run.study.repair:
        # With perfect repair the risk falls without end, which would flatten the curves that matter.
        # Its curve therefore stops at its first point below all of them.
        risks = (
            risk
            for row in repair.rows
            for risk in (
                row.failure_probability,
                row.mean_failure_probability,
                row.mission_failure_probability,
            )
        )
        lowest = min(filter(None, risks), default=0)
        perfect = [row.perfect_repair_failure_probability for row in repair.rows]
        shown = 1 + sum((risk or 0) >= lowest for risk in perfect)
        yield Series(
            quantity(_PERFECT_REPAIR).name, spares[:shown], perfect[:shown], colour=0, style="dashed"
        )

    if repair.judged_by and quantity(repair.judged_by).is_probability and not _is_uncertain(design, repair):
        for row in repair.rows:
            if row.spares == repair.useful_spares:
                risk = getattr(row, repair.judged_by)
                yield Series("Spares stop helping", [row.spares], [risk], _STAR_COLOUR, "star")


def csv_tables(run: RunView) -> dict[str, CsvTable]:
    return {
        "repair": run.rows(lambda design: [as_row(design.repair, "repair")] if design.repair else []),
        "spares": run.rows(_spares_rows),
    }

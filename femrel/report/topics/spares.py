"""Where more spares stop helping."""

from collections.abc import Iterator

from femrel.analysis.mission.results import MissionResult
from femrel.analysis.results import DesignResult
from femrel.analysis.spares.results import RepairResult
from femrel.analysis.variation.results import VariationResult, VariationRow
from femrel.report.blocks import Axis, Chart, Picture, Row, Section, Series
from femrel.report.csv_table import CsvTable, record
from femrel.report.design_styles import DesignStyles, compared
from femrel.report.quantities import is_rough, noun
from femrel.report.text import counted, level, listed
from femrel.report.topics.shock import touches

_PERFECT = "perfect_repair_failure_probability"
_TITLES = {_PERFECT: "With perfect repair"}


def answers(styles: DesignStyles) -> list[str]:
    repairs = {name: r for name in styles.ranking if (r := styles.designs[name].repair) and r.judged_by}
    if not repairs:
        return []
    judge = noun(next(iter(repairs.values())).judged_by or "")
    rough = [name for name in repairs if _is_rough(styles.designs[name])]
    useful = {name: one.useful_spares for name, one in repairs.items() if name not in rough}
    sentences = []
    if counts := {name: counted(count, "spare") for name, count in useful.items() if count is not None}:
        sentences.append(
            f"Spares stop helping after {compared(counts)}: one more no longer halves the {judge}."
        )
    if endless := [name for name in useful if name not in counts]:
        tried = min(repairs[name].rows[-1].spares for name in endless)
        each = "Each" if len(endless) == len(repairs) else f"For {listed(endless, 4)}, each"
        sentences.append(f"{each} spare, up to the {tried} that were tried, at least halves the {judge}.")
    if rough:
        sentences.append(f"For {listed(rough, 4)}, the {judge} is too uncertain to say how many spares help.")
    return [" ".join(sentences)]


def _is_rough(design: DesignResult) -> bool:
    """The rows state no error, so that of the design's own figure of the same kind stands for theirs."""
    repair = design.repair
    if repair is None or repair.judged_by is None:
        return False
    figure: MissionResult | VariationResult | VariationRow | None = None
    if repair.judged_by == "mission_failure_probability":
        figure = design.mission
    elif repair.judged_by == "mean_failure_probability" and (dies := design.variation):
        figure = next((row for row in dies.shock if row.g == repair.shock_g), None) or dies
    return figure is not None and is_rough(
        repair.judged_by, figure.failure_probability, figure.failure_probability_error
    )


def sections(styles: DesignStyles) -> list[Section]:
    def shown(design: DesignResult) -> list[Row]:
        return [row if styles.study.repair else {**row, _PERFECT: None} for row in _rows(design)]

    return [Section("Spares", [*_pictures(styles), *styles.tables("Results by spares", shown, _TITLES)])]


def _rows(design: DesignResult) -> list[Row]:
    if (repair := design.repair) is None:
        return []
    return [record(row) | {"contact": touches(design, repair.shock_g)} for row in repair.rows]


def _pictures(styles: DesignStyles) -> Iterator[Picture]:
    for name in styles.featured:
        design = styles.designs[name]
        if (repair := design.repair) is None:
            continue
        yield Picture(
            styles.file_name("spares", name),
            f"Risk against spares: {styles.labels[name]}",
            f"The design has {counted(design.modules, 'module')} and {counted(design.spares, 'spare')}.",
            Chart(Axis("Spares", "count"), Axis.of("failure_probability"), _series(styles, design, repair)),
        )


def _series(styles: DesignStyles, design: DesignResult, repair: RepairResult) -> list[Series]:
    spares = [row.spares for row in repair.rows]
    contact = [touches(design, repair.shock_g)] * len(spares)
    names = {
        "failure_probability": f"At {level(repair.shock_g or 0)}",
        "mean_failure_probability": "Averaged over dies",
        "mission_failure_probability": "Over the mission",
    }
    risks = {key: [getattr(row, key) for row in repair.rows] for key in (*names, _PERFECT)}
    series = [
        Series(words, spares, risks[key], colour, contact=() if "mission" in key else contact)
        for colour, (key, words) in enumerate(names.items())
    ]
    if styles.study.repair:
        # Perfect repair falls without end, and would flatten the curves that matter.
        least = min((risk for key in names for risk in risks[key] if risk), default=0)
        count = 1 + sum((risk or 0) >= least for risk in risks[_PERFECT])
        series.append(Series(_TITLES[_PERFECT], spares[:count], risks[_PERFECT][:count], 0, "dashed"))
    if repair.judged_by in risks and repair.useful_spares in spares and not _is_rough(design):
        last = risks[repair.judged_by][spares.index(repair.useful_spares)]
        series.append(Series("More stop helping", [repair.useful_spares], [last], 4, "star"))
    return series


def csv_tables(styles: DesignStyles) -> dict[str, CsvTable]:
    def totals(design: DesignResult) -> list[Row]:
        return [record(design.repair)] if design.repair else []

    return {"repair": styles.rows(totals), "spares": styles.rows(_rows)}

"""The risk over all the shocks of a mission."""

from collections.abc import Iterator

from femrel.analysis.results import DesignResult
from femrel.report.blocks import Axis, Block, Chart, Picture, Row, Section, Table
from femrel.report.csv_table import CsvTable, record
from femrel.report.design_styles import DesignStyles, compared
from femrel.report.quantities import estimate
from femrel.report.text import counted
from femrel.report.topics.shock import level_axis, marked, touches

_TITLES = {
    "failure_probability_error": "Numerical error",
    "probability": "Odds that it is the largest",
    "risk_share": "Share of the risk",
}


def answers(styles: DesignStyles) -> list[str]:
    missions = {name: design.mission for name, design in styles.designs.items() if design.mission}
    if not missions or styles.study.mission is None:
        return []
    texts = {
        name: estimate("failure_probability", one.failure_probability, one.failure_probability_error)
        for name, one in sorted(missions.items(), key=lambda pair: pair[1].log_risk)
    }
    risks = compared({n: marked(text, _rests_on_contact(styles.designs[n])) for n, text in texts.items()})
    return [f"Over a mission of {counted(styles.study.mission.shocks, 'shock')}, the risk is {risks}."]


def sections(styles: DesignStyles) -> list[Section]:
    levels = [row.g for d in styles.designs.values() if d.mission for row in d.mission.rows]
    chart = Chart(
        level_axis(levels),
        Axis("Share of the mission's risk", from_zero=True),
        styles.series(_rows, "g", "risk_share"),
    )
    caption = "By the mission's largest shock: a level of the list, or a band of the distribution."
    blocks: tuple[Block, ...] = (
        Table("Risk over the mission", styles.rows(_total), _TITLES),
        Picture("mission", "Which shocks carry the risk", caption, chart),
        *styles.tables("Risk by the largest shock", _rows, _TITLES),
    )
    return [Section("Mission", blocks)]


def _total(design: DesignResult) -> Iterator[Row]:
    if design.mission:
        yield record(design.mission) | {"contact": _rests_on_contact(design)}


def _rests_on_contact(design: DesignResult) -> bool:
    """Whether more than a hundredth of the risk comes from levels past contact."""
    rows = design.mission.rows if design.mission else []
    return sum(row.risk_share for row in rows if touches(design, row.g)) > 0.01


def _rows(design: DesignResult) -> list[Row]:
    rows = design.mission.rows if design.mission else []
    return [record(row) | {"contact": touches(design, row.g)} for row in rows]


def csv_tables(styles: DesignStyles) -> dict[str, CsvTable]:
    return {"mission": styles.rows(_total), "mission_levels": styles.rows(_rows)}

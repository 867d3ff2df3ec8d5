"""The risk over all the shocks of a mission."""

from collections.abc import Iterator

from femrel.analysis.results import DesignResult
from femrel.report.blocks import Axis, Chart, Picture, Section, Table
from femrel.report.columns import quantity
from femrel.report.contact import flag_value, is_past_contact
from femrel.report.csv_table import CsvTable
from femrel.report.rows import Row, as_row, estimate_of, output_quantities
from femrel.report.run_view import RunView
from femrel.report.text import counted, listed_by_design
from femrel.report.topics.shock import level_axis

# A distribution's tail nearly always reaches contact. The mission is flagged only if that tail carries
# more than this share of its risk.
_SHARE_PAST_CONTACT = 0.01


def answers(run: RunView) -> Iterator[str]:
    missions = {name: design.mission for name, design in run.designs.items() if design.mission}
    if not missions or run.study.mission is None:
        return
    risk = quantity("mission_failure_probability")
    risks = {}
    for name, mission in sorted(missions.items(), key=lambda item: item[1].log_risk):
        estimate = risk.estimate(
            estimate_of(mission, "failure_probability"), mission.failure_probability_error
        )
        risks[name] = flag_value(estimate, _depends_on_contact(run.designs[name]))
    shocks = counted(run.study.mission.shocks, "shock")
    yield f"Over a mission of {shocks}, the risk is {listed_by_design(risks)}."


def sections(run: RunView) -> list[Section]:
    totals = Table("Risk over the mission", run.rows(_total_rows), output_quantities("mission"))
    by_level = run.tables("Risk by the largest shock", _level_rows)
    return [Section("Mission", [totals, _picture(run), *by_level])]


def _picture(run: RunView) -> Picture:
    levels = [row.g for design in run.designs.values() if design.mission for row in design.mission.rows]
    chart = Chart(
        level_axis(levels),
        Axis("Share of the mission's risk", from_zero=True),
        run.series(_level_rows, "g", "risk_share"),
    )
    caption = (
        "The risk, split by the largest shock of the mission. "
        "Each point is a level of the study's list, or a band of its distribution."
    )
    return Picture("mission", "Which shocks carry the risk", caption, chart)


def _total_rows(design: DesignResult) -> list[Row]:
    if design.mission is None:
        return []
    return [as_row(design.mission, "mission") | {"contact": _depends_on_contact(design)}]


def _level_rows(design: DesignResult) -> list[Row]:
    rows = design.mission.rows if design.mission else []
    return [as_row(row) | {"contact": is_past_contact(design, row.g)} for row in rows]


def _depends_on_contact(design: DesignResult) -> bool:
    rows = design.mission.rows if design.mission else []
    return sum(row.risk_share for row in rows if is_past_contact(design, row.g)) > _SHARE_PAST_CONTACT


def csv_tables(run: RunView) -> dict[str, CsvTable]:
    return {"mission": run.rows(_total_rows), "mission_levels": run.rows(_level_rows)}

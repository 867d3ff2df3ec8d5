"""What a report says about each topic.

A topic gives up to three things, each from a function that takes the RunView:

- `answers`: the sentences that open the page and close the terminal's summary.
- `sections`: its tables and pictures on the page. Those that turn out empty are dropped here.
- `csv_tables`: its CSV tables, by the names of their files. Empty ones are dropped too.
"""

from femrel.report.blocks import Section
from femrel.report.csv_table import CsvTable
from femrel.report.estimates import with_bounds_in_columns
from femrel.report.run_view import RunView
from femrel.report.topics import (
    budget,
    campaign,
    campaign_answers,
    confidence,
    designs,
    fracture,
    gas,
    impacts,
    life,
    mission,
    modes,
    proof,
    pulse,
    qualification,
    shock,
    shock_answers,
    spares,
    variation,
)

_ANSWER_ORDER = (
    campaign_answers,
    qualification,
    shock_answers,
    confidence,
    impacts,
    gas,
    pulse,
    proof,
    life,
    mission,
    variation,
    spares,
    fracture,
)
_PAGE_ORDER = (
    budget,
    designs,
    campaign,
    qualification,
    shock,
    impacts,
    pulse,
    fracture,
    modes,
    proof,
    life,
    mission,
    variation,
    spares,
)


def answers(run: RunView) -> list[str]:
    return [sentence for topic in _ANSWER_ORDER for sentence in topic.answers(run)]


def sections(run: RunView) -> list[Section]:
    trimmed = (section.without_empty_blocks() for topic in _PAGE_ORDER for section in topic.sections(run))
    return [section for section in trimmed if section.blocks]


def csv_tables(run: RunView) -> dict[str, CsvTable]:
    tables = {name: table for topic in _PAGE_ORDER for name, table in topic.csv_tables(run).items() if table}
    return {name: list(map(with_bounds_in_columns, table)) for name, table in tables.items()}

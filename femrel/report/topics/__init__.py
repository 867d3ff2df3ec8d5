"""What a report says on each topic.

Each module has `answers`, the sentences that open the page and close the summary; `sections`, the page's
tables and pictures; and `csv_tables`, the CSV tables by their files' names.
"""

from femrel.report.blocks import Section
from femrel.report.csv_table import CsvTable
from femrel.report.design_styles import DesignStyles
from femrel.report.topics import (
    campaign,
    designs,
    fracture,
    life,
    mission,
    proof,
    pulse,
    shock,
    spares,
    variation,
)

_ANSWERING = (campaign, shock, pulse, proof, life, mission, variation, spares, fracture)
_IN_ORDER = (designs, campaign, shock, pulse, fracture, proof, life, mission, variation, spares)


def answers(styles: DesignStyles) -> list[str]:
    return [sentence for topic in _ANSWERING for sentence in topic.answers(styles)]


def sections(styles: DesignStyles) -> list[Section]:
    every = (section.pruned() for topic in _IN_ORDER for section in topic.sections(styles))
    return [section for section in every if section.blocks]


def csv_tables(styles: DesignStyles) -> dict[str, CsvTable]:
    return {name: sheet for topic in _IN_ORDER for name, sheet in topic.csv_tables(styles).items() if sheet}

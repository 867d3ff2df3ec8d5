"""A run in one screen of a terminal."""

import textwrap

from femrel.analysis.results import DesignResult
from femrel.report.blocks import Row, Table
from femrel.report.design_styles import DesignStyles, spread
from femrel.report.text import QUANTITY, aligned, counted, printable, shortened
from femrel.report.topics import answers
from femrel.report.topics.campaign import campaigns
from femrel.report.topics.designs import overview
from femrel.report.topics.shock import described, row_of
from femrel.study.results import Results

_WIDTH = 80
_NAME_LENGTH = 24
_MOST_ROWS = 12
_MOST_LEVELS = 6
_FEW_ROWS = 24  # of designs at levels, which are shown in full
_SHOCK_KEYS = ("g", "displacement_um", "max_stress_mpa", "failure_probability", "reliability", "contact")


def summary(results: Results) -> str:
    """The answers come last, where the terminal stops."""
    styles = DesignStyles(results)
    names = list(styles.designs) if len(styles.designs) <= _MOST_ROWS else styles.featured
    heading = printable(results.study.name)
    if results.study.has_shock:
        heading += f"\n{printable(described(results.study))}"
    at_rest = [_named(name, _at_rest(styles, styles.designs[name])) for name in names]
    levels = len({row.g for row in styles.designs[styles.first].shock})
    most = (
        levels if levels * len(styles.designs) <= _FEW_ROWS else min(_MOST_LEVELS, _MOST_ROWS // len(names))
    )
    shocked = [_named(name, row) for name in names for row in _levels(styles, styles.designs[name], most)]
    shown = len(shocked) // len(names)
    note = f"{shown} of {levels:,} levels; all are in shock.csv." if shown < levels else ""
    tables = Table("", at_rest, {"modules": "Modules\n+ spares"}), Table("", shocked, note=note)
    parts = [heading, *map(_text, tables)]
    if len(names) < len(styles.designs):
        parts.append(f"The report has {counted(len(styles.designs) - len(names), 'more design')}.")
    refusals = [
        f"The {kind} tried {counted(len(campaign.points), 'design')}, and found none that is feasible."
        for kind, campaign in campaigns(styles).items()
        if campaign.best is None
    ]
    sentences = [_wrapped(text) for text in (*refusals, *answers(styles))]
    if results.warnings:
        sentences.append(f"Mind the run's {counted(len(results.warnings), 'warning')}.")
    return "\n\n".join(filter(None, [*parts, *sentences]))


def _wrapped(sentence: str) -> str:
    tied = QUANTITY.sub(lambda found: found[0].replace(" ", "\0"), printable(sentence))
    return textwrap.fill(tied, _WIDTH, break_on_hyphens=False).replace("\0", " ")


def _named(name: str, row: Row) -> Row:
    return {"design": shortened(name, _NAME_LENGTH), **row}


def _at_rest(styles: DesignStyles, design: DesignResult) -> Row:
    return {**overview(styles, design), "modules": f"{design.modules} + {design.spares}", "spares": None}


def _levels(styles: DesignStyles, design: DesignResult, most: int) -> list[Row]:
    """A few, and always the one at which designs are compared."""
    if styles.deciding_row is None:
        return []
    rows = {row.g: {key: row_of(row)[key] for key in _SHOCK_KEYS} for row in design.shock}
    deciding = design.shock[styles.deciding_row].g
    levels = sorted(g for g in rows if g > 0 or len(rows) <= most)
    shown = spread(levels, most) if most > 1 else levels[:1]
    if deciding not in shown:
        inner = shown[1:-1] or shown
        shown = sorted({*shown, deciding} - {min(inner, key=lambda g: abs(g - deciding), default=None)})
    return [rows[g] for g in shown]


def _text(table: Table) -> str:
    header = [_in_two_lines(title) for title in table.header]
    return "\n".join(filter(None, [aligned(header, table.cells), *table.notes]))


def _in_two_lines(title: str) -> str:
    return title if "\n" in title else "\n".join(title.rsplit(" ", 1))

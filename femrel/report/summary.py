"""Sums up a run in about one screen of a terminal."""

from femrel.analysis.results import DesignResult
from femrel.report.blocks import Table
from femrel.report.rows import Row, thinned
from femrel.report.run_view import RunView
from femrel.report.text import aligned, counted, printable, shortened, wrapped
from femrel.report.topics import answers
from femrel.report.topics.designs import at_rest_row
from femrel.report.topics.shock import describe_shock, level_row
from femrel.study.results import Results

_NAME_LENGTH = 24
_SHOCK_COLUMNS = ("g", "displacement_um", "max_stress_mpa", "failure_probability", "reliability", "contact")

# The table of designs at levels is shown in full up to the first size, and else cut to the other two.
_MOST_ROWS_IN_FULL = 24
_MOST_ROWS = 12
_MOST_LEVELS = 6


def summary(results: Results) -> str:
    """Return the text that `femrel run` prints. The answers come last, where they stay on the screen."""
    run = RunView(results)
    names = list(run.designs) if len(run.designs) <= _MOST_ROWS else run.featured

    heading = printable(run.study.name)
    if run.study.has_shock:
        heading += f"\n{printable(describe_shock(run.study))}"
    tables_read = "\n".join(wrapped(f"Read {sentences}") for sentences in results.tables_read)
    paragraphs = [heading, tables_read, _at_rest_table(run, names), _shock_table(run, names)]
    if len(names) < len(run.designs):
        paragraphs.append(f"The report has {counted(len(run.designs) - len(names), 'more design')}.")

    for kind, campaign in run.campaigns.items():
        if campaign.best is None:
            tried = counted(len(campaign.points), "design")
            paragraphs.append(wrapped(f"The {kind} tried {tried}, and found none that is feasible."))
    paragraphs += map(wrapped, answers(run))
    if results.warnings:
        warnings = counted(len(results.warnings), "warning")
        paragraphs.append(f"Read the run's {warnings} before you rely on these results.")
    return "\n\n".join(filter(None, paragraphs))


def _at_rest_table(run: RunView, names: list[str]) -> str:
    rows: list[Row] = []
    for name in names:
        design = run.designs[name]
        row = {"design": shortened(name, _NAME_LENGTH), **at_rest_row(run, design)}
        # Modules and spares share a column, to save width.
        rows.append(row | {"modules": f"{design.modules} + {design.spares}", "spares": None})
    return _as_text(Table("", rows), {"modules": "Modules\n+ spares"})


def _shock_table(run: RunView, names: list[str]) -> str:
    level_count = len(set(run.levels_g))
    most_levels = level_count
    if level_count * len(run.designs) > _MOST_ROWS_IN_FULL:
        most_levels = min(_MOST_LEVELS, _MOST_ROWS // len(names))
    levels = _levels_to_show(run, most_levels)

    rows = [
        {"design": shortened(name, _NAME_LENGTH), **_shock_row(run.designs[name], g)}
        for name in names
        for g in levels
    ]
    note = ""
    if len(levels) < level_count:
        note = f"{len(levels)} of {level_count:,} levels; all are in shock.csv."
    return _as_text(Table("", rows, note=note), {})


def _levels_to_show(run: RunView, most: int) -> list[float]:
    """Pick levels over the whole range, and always the one at which the designs are compared."""
    comparison_g = run.comparison_g
    if comparison_g is None:
        return []
    if most == 1:
        return [comparison_g]
    levels = sorted(set(run.levels_g))
    if len(levels) > most:
        levels = thinned([g for g in levels if g > 0], most)
    if comparison_g not in levels:
        # It takes the place of its nearest neighbour, but of an end of the range only if it has to.
        replaceable = levels[1:-1] or levels
        levels.remove(min(replaceable, key=lambda g: abs(g - comparison_g)))
        levels.append(comparison_g)
    return sorted(levels)


def _shock_row(design: DesignResult, g: float) -> Row:
    row = level_row(next(row for row in design.shock if row.g == g))
    return {key: row[key] for key in _SHOCK_COLUMNS}


def _as_text(table: Table, headings: dict[str, str]) -> str:
    """Lay out a table. A column that is not among `headings` has its title's last word on a second line."""
    header = [
        headings.get(key) or "\n".join(column.title.rsplit(" ", 1)) for key, column in table.columns.items()
    ]
    return "\n".join(filter(None, [aligned(header, table.cells), *table.notes]))

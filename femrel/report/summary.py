"""Sums up a run in about one screen of a terminal."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from femrel.analysis.shock.results import ShockRow
from femrel.report.blocks import Table
from femrel.report.estimates import BOUNDS_NOTE, Estimate
from femrel.report.rows import Row, thinned
from femrel.report.run_view import RunView
from femrel.report.text import aligned, counted, printable, shortened, wrapped
from femrel.report.topics import answers
from femrel.report.topics.budget import describe_budget
from femrel.report.topics.confidence import describe_confidence, has_bounds
from femrel.report.topics.designs import at_rest_row
from femrel.report.topics.impacts import contact_row
from femrel.report.topics.qualification import describe_qualification, direction_rows, verdict_rows
from femrel.report.topics.shock import describe_shock, level_row
from femrel.study.results import Results

_NAME_LENGTH = 24
_SHOCK_COLUMNS = ("g", "displacement_um", "max_stress_mpa", "failure_probability", "reliability")
_DIRECTION_COLUMNS = (
    "direction",
    "max_stress_mpa",
    "failure_probability",
    "stopper_force_un",
    "stiction_margin",
)
_CONTACT_COLUMNS = (
    "g",
    "touched",
    "stopper_force_un",
    "stiction_margin",
    "fracture_probability",
    "stiction_probability",
)
_VERDICT_COLUMNS = ("verdict", "failure_probability", "worst_direction", "margin_g")
# The table of designs at rest has no room for these.
_IN_A_SENTENCE = ("quality_factor_x", "quality_factor_y", "quality_factor_z")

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
        heading += f"\n{wrapped(describe_shock(run.study))}"
    if qualification := describe_qualification(run):
        heading += f"\n{wrapped(qualification)}"
    if confidence := describe_confidence(run):
        heading += f"\n{wrapped(confidence)}"
    tables_read = "\n".join(wrapped(f"Read {sentences}") for sentences in results.tables_read)
    paragraphs = [heading, tables_read, _at_rest_table(run, names), *_level_tables(run, names)]
    paragraphs += [*_qualification_tables(run, names), wrapped(describe_budget(run))]
    if len(names) < len(run.designs):
        paragraphs.append(f"The report has {counted(len(run.designs) - len(names), 'more design')}.")

    for kind, campaign in run.campaigns.items():
        if campaign.best is None:
            tried = counted(len(campaign.points), "design")
            paragraphs.append(wrapped(f"The {kind} tried {tried}, and found none that is feasible."))
    paragraphs += map(wrapped, answers(run))
    if results.warnings:
        warnings = "warning" if len(results.warnings) == 1 else counted(len(results.warnings), "warning")
        paragraphs.append(f"Read the run's {warnings} before you rely on these results.")
    return "\n\n".join(filter(None, paragraphs))


def _at_rest_table(run: RunView, names: list[str]) -> str:
    rows: list[Row] = []
    for name in names:
        design = run.designs[name]
        row = dict(_named(name, at_rest_row(run, design)))
        # Modules and spares share a column, to save width.
        row |= {"modules": f"{design.modules} + {design.spares}", "spares": None}
        rows.append(row | dict.fromkeys(_IN_A_SENTENCE))
    return _as_text(Table("", rows), {"modules": "Modules\n+ spares"})


def _level_tables(run: RunView, names: list[str]) -> Iterator[str]:
    level_count = len(set(run.levels_g))
    most_levels = level_count
    if level_count * len(run.designs) > _MOST_ROWS_IN_FULL:
        most_levels = min(_MOST_LEVELS, _MOST_ROWS // len(names))
    levels = _levels_to_show(run, most_levels)

    def rows(row_of: Callable[[ShockRow], Row]) -> list[Row]:
        by_level = {name: {row.g: row for row in run.designs[name].shock} for name in names}
        return [_named(name, row_of(by_level[name][g])) for name in names for g in levels]

    note = ""
    if len(levels) < level_count:
        note = f"{len(levels)} of {level_count:,} levels; all are in shock.csv."
    columns = (
        _SHOCK_COLUMNS[:-1] if has_bounds(run) else _SHOCK_COLUMNS
    )  # Bounds take the reliability's room.
    yield _as_text(Table("", _narrowed(rows(level_row), columns), note=note), {})
    if any(row.touched for name in names for row in run.designs[name].shock):
        headings = {"fracture_probability": "Module\nbreaks", "stiction_probability": "Module\nsticks"}
        yield _as_text(Table("", _narrowed(rows(_short_contact_row), _CONTACT_COLUMNS)), headings)


def _short_contact_row(row: ShockRow) -> Row:
    """The table has no room for the bounds of fracture. The page has them."""
    cells = contact_row(row)
    fracture = cells.get("fracture_probability")
    return (
        {**cells, "fracture_probability": replace(fracture, bounds=None)}
        if isinstance(fracture, Estimate)
        else cells
    )


def _qualification_tables(run: RunView, names: list[str]) -> Iterator[str]:
    """Yield the six directions of each design, or for many designs only the verdicts."""
    directions = [_named(name, row) for name in names for row in direction_rows(run.designs[name])]
    if len(directions) <= _MOST_ROWS_IN_FULL:
        headings = {"max_stress_mpa": "Stress\n(MPa)", "stopper_force_un": "Stopper\nforce (µN)"}
        if directions:
            text = _as_text(Table("", _narrowed(directions, _DIRECTION_COLUMNS)), headings)
            yield f"The qualification, in each direction alone:\n{text}"
    else:
        verdicts = [_named(name, row) for name in names for row in verdict_rows(run.designs[name])]
        yield _as_text(Table("", _narrowed(verdicts, _VERDICT_COLUMNS)), {})


def _named(name: str, row: Row) -> Row:
    return {"design": shortened(name, _NAME_LENGTH), **row}


def _narrowed(rows: list[Row], keys: tuple[str, ...]) -> list[Row]:
    return [{key: row.get(key) for key in ("design", *keys, "contact")} for row in rows]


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


def _as_text(table: Table, headings: dict[str, str]) -> str:
    """Lay out a table. A column that is not among `headings` has its title's last word on a second line."""
    header = []
    columns: list[Sequence[str]] = []
    cells, bounds = (list(zip(*texts, strict=True)) for texts in (table.cells, table.bounds))
    for index, (key, column) in enumerate(table.columns.items()):
        header += [headings.get(key) or "\n".join(column.title.rsplit(" ", 1)), "95 %\nbounds"]
        columns += [cells[index], bounds[index]]  # `aligned` drops a column that is empty.
    notes = [note for note in table.notes if note != BOUNDS_NOTE]
    return "\n".join(filter(None, [aligned(header, list(zip(*columns, strict=True))), *notes]))

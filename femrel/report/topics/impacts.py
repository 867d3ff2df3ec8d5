"""What simulated contact adds: what a module touches and where, its stoppers, and whether it sticks."""

from collections.abc import Iterator

from femrel.analysis.qualification.results import QualificationResult
from femrel.analysis.results import DesignResult
from femrel.analysis.shock.results import ShockRow
from femrel.report.blocks import Axis, Block, Chart, Picture, ReferenceLine, Section, Table
from femrel.report.columns import quantity
from femrel.report.contact import touched_words
from femrel.report.csv_table import CsvTable
from femrel.report.rows import Row, estimate_of
from femrel.report.run_view import RunView
from femrel.report.text import as_given, describe_levels, listed, listed_by_design, number
from femrel.report.topics.motion import Motion
from femrel.report.topics.shock import level_axis

_NOT_ASSESSED = (
    "Stiction was not assessed, so every failure probability counts fracture alone. "
    "Give contact.pull_off_force_un to assess it."
)


def _dominant_cause(result: ShockRow | QualificationResult) -> str | None:
    """Return None if stiction was not assessed, or if there is no risk at all."""
    if result.stiction_probability is None or not (
        result.stiction_probability or result.fracture_probability
    ):
        return None
    return "stiction" if result.stiction_probability > result.fracture_probability else "fracture"


def answers(run: RunView) -> Iterator[str]:
    if run.study.contact:
        yield from _contact_answers(run)
    biased = [name for name, design in run.study.designs.items() if design.bias_v]
    if biased and (run.study.contact or run.study.qualification):
        yield (
            f"The bias of {listed(biased, 4)} is off during a shock, as in an unpowered test. "
            "With it on, the fingers would touch sooner, and could stay pulled in."
        )


def _contact_answers(run: RunView) -> Iterator[str]:
    if any(design.stiction_assessed for design in run.designs.values()):
        sentences = [*_cause_in_qualification(run), *_cause_by_level(run), *_least_margin(run)]
    else:
        sentences = [_NOT_ASSESSED]
    if sentences := [*sentences, *_largest_stopper_force(run)]:
        yield " ".join(sentences)


def _cause_in_qualification(run: RunView) -> Iterator[str]:
    names_by_cause: dict[str, list[str]] = {}
    for name, design in run.designs.items():
        if design.qualification and (cause := _dominant_cause(design.qualification)):
            names_by_cause.setdefault(cause, []).append(name)
    if names_by_cause:
        claims = (f"{cause} dominates for {listed(names, 4)}" for cause, names in names_by_cause.items())
        yield f"In the qualification, {', and '.join(claims)}."


def _cause_by_level(run: RunView) -> Iterator[str]:
    where_stiction = {}
    only_fracture = []
    for name, design in run.designs.items():
        causes = {row.g: cause for row in design.shock if (cause := _dominant_cause(row))}
        levels_g = [g for g, cause in causes.items() if cause == "stiction"]
        if levels_g:
            where_stiction[name] = f"at {describe_levels(levels_g)}"
        elif causes:
            only_fracture.append(name)
    if where_stiction:
        yield f"Stiction dominates over fracture {listed_by_design(where_stiction)}."
    if only_fracture:
        yield f"Fracture dominates over stiction at every level for {listed(only_fracture, 4)}."


def _results_of(design: DesignResult) -> list[ShockRow | QualificationResult]:
    return [*design.shock, *([design.qualification] if design.qualification else [])]


def _known(run: RunView, key: str) -> dict[str, list[float]]:
    """Return a result at all levels and in the qualification, for each design that has it somewhere."""
    values = {
        name: [value for result in _results_of(design) if (value := getattr(result, key)) is not None]
        for name, design in run.designs.items()
    }
    return {name: own for name, own in values.items() if own}


def _least_margin(run: RunView) -> Iterator[str]:
    least = {name: min(margins) for name, margins in _known(run, "stiction_margin").items()}
    if least:
        margins = {name: number(least[name], 3) for name in sorted(least, key=least.__getitem__)}
        yield f"The least stiction margin is {listed_by_design(margins)}."


def _largest_stopper_force(run: RunView) -> Iterator[str]:
    largest = {name: max(forces) for name, forces in _known(run, "stopper_force_un").items()}
    if largest:
        force = quantity("stopper_force_un")
        names = sorted(largest, key=largest.__getitem__, reverse=True)
        forces = {name: force.with_unit(largest[name]) for name in names}
        yield f"The largest force on a stopper is {listed_by_design(forces)}."


def _cause_columns(result: ShockRow | QualificationResult) -> Row:
    if result.stiction_probability is None:
        return {}
    return {
        "stiction_margin": result.stiction_margin,
        "fracture_probability": estimate_of(result, "fracture_probability"),
        "stiction_probability": result.stiction_probability,
        "dominant_cause": _dominant_cause(result),
    }


def contact_row(row: ShockRow) -> Row:
    """Return what contact adds to one design at one level, as the page and the terminal show it."""
    return {
        "g": row.g,
        "touched": touched_words(row.touched) or "nothing",
        "stopper_force_un": row.stopper_force_un,
        **_cause_columns(row),
    }


def _level_rows(design: DesignResult) -> list[Row]:
    return [contact_row(row) for row in design.shock]


def _qualification_rows(design: DesignResult) -> list[Row]:
    columns = _cause_columns(design.qualification) if design.qualification else {}
    return [columns] if columns else []


def sections(run: RunView) -> list[Section]:
    contact = run.study.contact
    if contact is None:
        return []
    introduction = _NOT_ASSESSED
    if contact.pull_off_force_un is not None:
        introduction = (
            "The stiction margin is the elastic force that pulls a contact open after the shock, over the "
            f"pull-off force of {as_given(contact.pull_off_force_un)} µN. At a margin of 1, half of the "
            "contacts stay shut. A module that sticks has failed, and a spare can take its place."
        )
    blocks: list[Block] = [
        introduction,
        Table("Fracture and stiction in the qualification", run.rows(_qualification_rows)),
        *_charts(run),
        *(
            picture
            for name, *_ in run.featured_by_module
            for picture in Motion.at_highest_level(run, name).touch_map()
        ),
        *run.tables("Contact by level", _level_rows),
        Table("Stoppers", list(_stopper_rows(run)), collapsed=True),
    ]
    return [Section("Contact and stiction", blocks)]


def _stopper_rows(run: RunView) -> Iterator[Row]:
    for name, design in run.study.designs.items():
        for position, stopper in enumerate(design.stoppers or (), 1):
            yield {
                "design": name,
                "stopper": position,
                "x_um": as_given(stopper.at_um[0]),
                "y_um": as_given(stopper.at_um[1]),
                "stops": stopper.stops,
                "gap_um": as_given(stopper.gap_um),
                "stiffness_n_per_m": as_given(stopper.stiffness_n_per_m or "rigid"),
            }


def _charts(run: RunView) -> Iterator[Picture]:
    """A chart without points is dropped, as are those of stiction where it was not assessed."""
    x_axis = level_axis(run.levels_g)
    chart = Chart(
        level_axis(run.levels_g, for_small_risks=True),
        Axis("Probability, for one module", "probability"),
        [
            *run.series(_level_rows, "g", "stiction_probability"),
            *run.series(_level_rows, "g", "fracture_probability", "dashed", in_legend=False),
        ],
        style_legend={"Stiction": "curve", "Fracture": "dashed"},
    )
    caption = "The two ways in which a module can fail. It cannot stick until it touches."
    yield Picture("stiction", "Stiction and fracture against shock", caption, chart)

    margins = run.series(_level_rows, "g", "stiction_margin")
    chart = Chart(x_axis, Axis.of("stiction_margin", "log"), margins, [ReferenceLine("Half stick", "y", 1)])
    caption = "That of the contact which opens least readily. A level at which nothing touches has none."
    yield Picture("stiction_margin", "Stiction margin against shock", caption, chart)

    forces = run.series(_level_rows, "g", "stopper_force_un")
    chart = Chart(x_axis, Axis.of("stopper_force_un", from_zero=True), forces)
    yield Picture("stopper_force", "Stopper force against shock", "The largest on any one stopper.", chart)


def csv_tables(run: RunView) -> dict[str, CsvTable]:
    return {
        "contact_places": [
            row for name in run.designs for row in Motion.at_highest_level(run, name).touch_rows()
        ]
    }

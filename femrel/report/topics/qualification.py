"""The verdict on one shock in six directions."""

import math
from collections.abc import Iterator

from femrel.analysis.bounds.results import Interval
from femrel.analysis.qualification.results import QualificationResult
from femrel.analysis.results import DesignResult
from femrel.report.blocks import Axis, Block, Chart, Picture, ReferenceLine, Section, Series, Table
from femrel.report.columns import quantity
from femrel.report.contact import csv_row_with_touched, touched_words
from femrel.report.csv_table import CsvTable
from femrel.report.estimates import Estimate, digits_borne
from femrel.report.quantities import Value
from femrel.report.rows import Row, as_row, estimate_of, output_quantities, output_values
from femrel.report.run_view import RunView
from femrel.report.text import as_given, counted, level, listed, probability
from femrel.report.topics.motion import Motion

_ALL_SIX = "all"  # their place on the axis of directions
_MOST_DESIGNS_DESCRIBED = 4
_MOST_MARGIN_DIGITS = 3
_NARROWEST_BOUNDS = 0.03  # of the level survived. Narrower ones would claim more than its bracket knows.


def _qualified(run: RunView) -> dict[str, QualificationResult]:
    """Return each design's qualification, the safest first."""
    results = {name: design.qualification for name, design in run.designs.items() if design.qualification}
    return dict(sorted(results.items(), key=lambda item: item[1].log_risk))


def describe_qualification(run: RunView) -> str:
    """Return a sentence with the numbers of the shock and of the test, or "" if the study has none."""
    result = run.designs[run.first_name].qualification
    if result is None:
        return ""
    peak = f"{as_given(result.level_g)} g"
    shock = f"a steady {peak}"
    if result.duration_ms is not None:
        shock = f"a {result.pulse} pulse of {peak} and {as_given(result.duration_ms)} ms"
    subject = f"Qualification to {result.standard}" if result.standard else "Qualification"
    return (
        f"{subject}: {shock} in each of six directions. "
        f"To pass, the failure probability must be at most {probability(result.max_failure_probability)}."
    )


def _verdict(design: DesignResult, *, plural: bool = False) -> str:
    """A pass is never a plain one if it leaves out an impact or stiction, or if it is in doubt."""
    result = design.qualification
    assert result is not None
    passes, fails = ("pass", "fail") if plural else ("passes", "fails")
    if result.contact:
        return f"{passes} in free flight only" if result.passes else f"{fails} in free flight"
    if not result.passes:
        return fails
    verdict = passes
    if any(row.touched for row in result.rows) and not design.stiction_assessed:
        verdict += " on fracture alone"
    if (bounds := result.failure_probability_bounds) and bounds[1] > result.max_failure_probability:
        verdict += ", but not at the upper bound"
    return verdict


def answers(run: RunView) -> Iterator[str]:
    results = _qualified(run)
    if not results:
        return
    names_by_verdict: dict[str, list[str]] = {}
    for name in results:
        names_by_verdict.setdefault(_verdict(run.designs[name]), []).append(name)
    verdicts = [
        f"{listed(names, 4)} {_verdict(run.designs[names[0]], plural=len(names) > 1)}"
        for names in names_by_verdict.values()
    ]
    first = next(iter(results.values()))
    test = first.standard or f"{level(first.level_g)} in six directions"
    yield f"In the qualification to {test}, {'; '.join(verdicts)}."

    described = list(results)[:_MOST_DESIGNS_DESCRIBED]
    sentences = [_describe_design(name, results[name]) for name in described]
    if others := len(results) - len(described):
        sentences.append(f"qualification.csv has {counted(others, 'riskier design')}.")
    yield " ".join(sentences)


def _margin(result: QualificationResult, sign: int = 1) -> Value:
    """Return the margin in g, times `sign`, with the bounds that follow from the level survived."""
    if result.margin_g is None or result.survived_g is None:
        return None
    bounds = None
    if result.survived_g_bounds:
        low, high = sorted(sign * (g - result.level_g) for g in result.survived_g_bounds)
        bounds = (low, high)
    return _as_bracketed(sign * result.margin_g, bounds, result.survived_g)


def _survived(result: QualificationResult) -> Value:
    if result.survived_g is None:
        return None
    return _as_bracketed(result.survived_g, result.survived_g_bounds, result.survived_g)


def _as_bracketed(value_g: float, bounds: Interval | None, survived_g: float) -> Value:
    """The level survived is bracketed to 3 %, so no digit finer than its second one means anything."""
    if not (value_g and survived_g):
        return value_g
    digits = 2 + math.floor(math.log10(abs(value_g))) - math.floor(math.log10(survived_g))
    digits = min(max(digits, 1), _MOST_MARGIN_DIGITS)
    if bounds is None or bounds[1] - bounds[0] < _NARROWEST_BOUNDS * survived_g:
        return Estimate(value_g, digits)
    return Estimate(value_g, min(digits, digits_borne(bounds)), bounds)


def _describe_design(name: str, result: QualificationResult) -> str:
    risk = quantity("failure_probability").text(estimate_of(result, "failure_probability"))
    subject = f"{name} in free flight" if result.contact else name
    worst = result.worst_direction
    sentence = f"For {subject}, the failure probability is {risk} and the worst direction is {worst}"
    if result.margin_g is None:
        return f"{sentence}; its margin was not found."
    if result.passes:
        return f"{sentence}; it has about {quantity('margin_g').with_unit(_margin(result))} to spare."
    return f"{sentence}; it falls about {quantity('margin_g').with_unit(_margin(result, sign=-1))} short."


def verdict_rows(design: DesignResult) -> list[Row]:
    result = design.qualification
    if result is None:
        return []
    row: dict[str, Value] = {
        "verdict": _verdict(design),
        "failure_probability": estimate_of(result, "failure_probability"),
        "worst_direction": result.worst_direction,
        "survived_g": _survived(result),
        "margin_g": _margin(result),
    }
    others = {key: value for key, value in output_values(result, "qualification").items() if key not in row}
    return [row | others | {"contact": result.contact}]


def direction_rows(design: DesignResult) -> list[Row]:
    return [
        {
            "direction": row.direction,
            "displacement_um": row.displacement_um,
            "max_stress_mpa": row.max_stress_mpa,
            "failure_probability": estimate_of(row, "failure_probability"),
            "touched": touched_words(row.touched),
            "stopper_force_un": row.stopper_force_un,
            "stiction_margin": row.stiction_margin,
            "contact": row.contact,
        }
        for row in (design.qualification.rows if design.qualification else ())
    ]


def sections(run: RunView) -> list[Section]:
    if not _qualified(run):
        return []
    # Under this heading, no title needs to start with "Qualification".
    shorter = ("failure_probability", "margin_g", "stiction_margin", "stopper_force_un")
    quantities = output_quantities("qualification") | {key: quantity(key) for key in shorter}
    note = (
        "One part takes all six shocks. The level survived is that of the same pulse at which it would just "
        "fail, and the margin is how far that lies above the qualification's level. The level is found "
        "to 3 %."
    )
    blocks: list[Block] = [
        describe_qualification(run),
        Table("The verdict", run.rows(verdict_rows), quantities, note),
        *_pictures(run),
        *run.tables("Each direction alone", direction_rows),
        *_pictured_direction(run),
    ]
    return [Section("Qualification", blocks)]


def _pictured_direction(run: RunView) -> list[Block]:
    """Show how each design moves in one direction.

    The solve picks it without knowing the pull-off force, so it need not be the worst one.
    """
    motions = {name: Motion.in_qualification(run, name) for name in run.featured}
    modules = [motions[name] for name, *_ in run.featured_by_module]
    blocks: list[Block] = [
        *(picture for motion in modules for picture in (*motion.deflected_shape(), *motion.touch_map())),
        *Motion.history_pictures(list(motions.values())),
        *(playback for motion in modules for playback in motion.playback()),
    ]
    introduction = (
        "These pictures show each design in the direction of its highest stress, among those in which it "
        "touches if there are any. That need not be its worst direction."
    )
    return [introduction, *blocks] if blocks else []


def _pictures(run: RunView) -> Iterator[Picture]:
    first = next(iter(_qualified(run).values()))
    directions = tuple(row.direction for row in first.rows)
    title = "Direction of the package's acceleration"

    allowed = ReferenceLine("Allowed", "y", first.max_failure_probability)
    chart = Chart(
        Axis(title, categories=(*directions, _ALL_SIX)),
        Axis.of("failure_probability"),
        _points(run, "failure_probability"),
        [allowed],
    )
    caption = f"Each direction alone, and at “{_ALL_SIX}” the six together, on which the verdict rests."
    yield Picture("qualification", f"Qualification at {level(first.level_g)}", caption, chart)

    stress_axis = Axis.of("max_stress_mpa", from_zero=True)
    chart = Chart(Axis(title, categories=directions), stress_axis, _points(run, "max_stress_mpa"))
    caption = "The largest stress anywhere in a module."
    yield Picture("qualification_stress", f"Stress by direction at {level(first.level_g)}", caption, chart)


def _points(run: RunView, key: str) -> list[Series]:
    def rows_of(design: DesignResult) -> list[Row]:
        together: list[dict[str, Value]] = [{**row, "direction": _ALL_SIX} for row in verdict_rows(design)]
        return [*direction_rows(design), *together]

    return run.series(rows_of, "direction", key, "markers")


def csv_tables(run: RunView) -> dict[str, CsvTable]:
    def verdicts(design: DesignResult) -> list[Row]:
        return [as_row(design.qualification, "qualification")] if design.qualification else []

    def directions(design: DesignResult) -> list[Row]:
        return (
            [csv_row_with_touched(row) for row in design.qualification.rows] if design.qualification else []
        )

    motions = [
        Motion.in_qualification(run, name) for name, design in run.designs.items() if design.qualification
    ]
    return {
        "qualification": run.rows(verdicts),
        "qualification_directions": run.rows(directions),
        "qualification_time_history": [row for motion in motions for row in motion.history_rows()],
        "qualification_contact_places": [row for motion in motions for row in motion.touch_rows()],
    }

"""The tables and charts of stress and survival against the shock level."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from statistics import median_low
from typing import Any

from femrel.analysis.results import DesignResult
from femrel.analysis.shock.results import ShockRow
from femrel.report.blocks import Axis, Chart, Picture, Section, Table
from femrel.report.columns import quantity
from femrel.report.contact import csv_row_with_touched, is_past_contact
from femrel.report.csv_table import CsvTable
from femrel.report.estimates import as_rough_as, complement, estimate
from femrel.report.quantities import Value
from femrel.report.rows import (
    Row,
    estimate_of,
    output_quantities,
    output_values,
    outputs_of_design,
)
from femrel.report.run_view import RunView
from femrel.report.text import as_given
from femrel.study.study import Study

# The sections on the proof, on fracture and on contact show these results of a level.
_SHOWN_ELSEWHERE = (
    "failure_probability_after_proof",
    "effective_area_um2",
    "effective_volume_um3",
    "fracture_probability",
    "stiction_probability",
    "stiction_margin",
    "stopper_force_un",
)

# The axis of levels turns logarithmic if the highest level is this many times the median, because half
# of the points would then crowd at the left of a linear axis.
_CROWDED_SPAN = 12
# A chart of small risks turns sooner, if the highest level is this many times the lowest. On two logarithmic
# axes the lower tail of a Weibull distribution is a straight line.
_TAIL_SPAN = 8

_VISIBLE_INCREASE = 0.01  # A smaller difference in reliability gets no chart.


def describe_shock(study: Study) -> str:
    """Return a line such as "Half-sine pulse of 0.2 ms along Z, Q = 10, large deflection"."""
    if not any(design.is_solved for design in study.designs.values()):
        return "Stresses from another solver's table"
    shock = study.shock
    damping = f", Q = {shock.quality_factor:g}" if shock.quality_factor else ""
    if study.gas:
        damping += f", in gas at {as_given(study.gas.pressure_pa)} Pa"
    damping = damping or ", undamped"
    if shock.record:
        form = f"Measured shock {shock.record.name}"
    elif shock.pulse != "steady":
        form = f"{shock.pulse.capitalize()} pulse of {shock.duration_ms:g} ms"
    else:
        form = "Steady shock"
        damping = ""
    theory = "small deflection" if shock.kinematics == "linear" else "large deflection"
    contact = ", with contact" if study.contact else ""
    return f"{form} along {shock.direction.upper()}{damping}, {theory}{contact}"


def level_row(row: ShockRow) -> Row:
    """Return the scalar results of one design at one level, as the page and the terminal show them."""
    results = {
        key: estimate_of(row, key) for key in output_values(row, "shock") if key not in _SHOWN_ELSEWHERE
    }
    results["reliability"] = estimate(row.reliability, complement(row.failure_probability_bounds))
    return {"g": row.g, **results, "contact": row.contact}


def level_axis(levels_g: Sequence[float], *, for_small_risks: bool = False) -> Axis:
    """Return a linear or a logarithmic axis of shock levels, whichever shows these levels better."""
    above_zero = [g for g in levels_g if g > 0]
    if not above_zero:
        return Axis.of("g")
    highest = max(above_zero)
    is_crowded = len(above_zero) > 2 and highest > _CROWDED_SPAN * median_low(above_zero)
    shows_tail = for_small_risks and highest > _TAIL_SPAN * min(above_zero)
    return Axis.of("g", "log" if is_crowded or shows_tail else "linear", from_zero=True)


def sections(run: RunView) -> list[Section]:
    if run.only_qualifies:
        return []
    thresholds = Table("Contact and the level survived", run.rows(_threshold_rows))
    quantities = output_quantities("shock")
    # Beside those of a beam and a module, the title has to say whose probability this is.
    quantities["failure_probability"] = replace(
        quantities["failure_probability"], name="Device failure probability"
    )
    by_level = run.tables("Results by level", lambda design: _level_rows(run, design), quantities)
    return [Section("Stress and survival", [thresholds, *_pictures(run), *by_level])]


def _threshold_rows(design: DesignResult) -> list[Row]:
    """Return the results that are shock levels themselves, such as first contact and the level survived."""
    scalars = design.scalars()
    levels = {output.name: scalars[output.name] for output in outputs_of_design() if output.finds_level}
    if not any(levels.values()):
        return []
    row: dict[str, Any] = {
        "contact_g": design.contact_g,
        "contact_with": design.contact_with,
        "survived_g": design.survived_g,
        "target_failure_probability": design.target_failure_probability,
        **levels,
        "survived_g_bounds": design.survived_g_bounds,
        "contact": is_past_contact(design, design.survived_g),
    }
    return [row]


def _level_rows(run: RunView, design: DesignResult) -> list[Row]:
    rows = [level_row(row) for row in design.shock]
    if design is run.designs[run.first_name]:
        return [{**row, "reliability_increase": None} for row in rows]  # The increase is over this design.
    first_rows = run.designs[run.first_name].shock
    return [
        {**row, "reliability_increase": _increase(own, first)}
        for row, own, first in zip(rows, design.shock, first_rows, strict=True)
    ]


def _increase(row: ShockRow, first: ShockRow) -> Value:
    """It is a difference of two failure probabilities, and is as rough as they are."""
    risks = (estimate_of(each, "failure_probability") for each in (row, first))
    increase: Value = as_rough_as(row.reliability_increase, *risks)
    return increase


def _pictures(run: RunView) -> Iterator[Picture]:
    rows_by_design = {id(design): _level_rows(run, design) for design in run.designs.values()}

    def chart(key: str, y_axis: Axis) -> Chart:
        x_axis = level_axis(run.levels_g, for_small_risks=y_axis.scale == "probability")
        return Chart(x_axis, y_axis, run.series(lambda design: rows_by_design[id(design)], "g", key))

    def response_chart(key: str) -> Chart:
        """Both axes get the same scale, so that a linear response is a straight line."""
        return chart(key, Axis.of(key, level_axis(run.levels_g).scale, from_zero=True))

    yield Picture(
        "stress",
        "Stress against shock",
        "The largest stress anywhere in a module.",
        response_chart("max_stress_mpa"),
    )
    yield Picture(
        "displacement",
        "Displacement against shock",
        "The displacement at the centre of the mass; for a layout, the largest anywhere.",
        response_chart("displacement_um"),
    )
    yield Picture(
        "beam_fracture",
        "Fracture probability of one beam",
        f"The probability that a given beam breaks{_citation(run, figure=6)}.",
        chart("beam_failure_probability", Axis("Fracture probability", "fraction", from_zero=True)),
    )
    yield Picture(
        "reliability",
        "Shock reliability of the device",
        f"The probability that enough modules survive{_citation(run, figure=7)}.",
        chart("reliability", Axis.of("reliability", "fraction")),
    )
    yield Picture(
        "failure_probability",
        "Failure probability of the device",
        "One minus the reliability, on a logarithmic scale that shows the small risks.",
        chart("failure_probability", Axis.of("failure_probability")),
    )
    first_rows = run.designs[run.first_name].shock
    pairs = [pair for design in run.designs.values() for pair in zip(design.shock, first_rows, strict=True)]
    if any(abs(row.reliability_increase or 0) > _VISIBLE_INCREASE for row, _ in pairs):
        largest = _increase(*max(pairs, key=lambda pair: pair[0].reliability_increase or 0))
        yield Picture(
            "reliability_increase",
            f"Reliability increase over {run.labels[run.first_name]}",
            f"Each design's reliability minus that of {run.first_name}. "
            f"The largest increase is {quantity('reliability_increase').text(largest or 0.0)}.",
            chart("reliability_increase", Axis.of("reliability_increase", from_zero=True)),
        )


def _citation(run: RunView, figure: int) -> str:
    """Point to the paper's figure, but only under the beam-peak model, which is the paper's."""
    if run.study.strength and run.study.strength.model == "beam-peak":
        return f", as in figure {figure} of Xiong, Wu and Jone (2006)"
    return ""


def csv_tables(run: RunView) -> dict[str, CsvTable]:
    return {"shock": run.rows(lambda design: [csv_row_with_touched(row, "shock") for row in design.shock])}

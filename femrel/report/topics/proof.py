"""How much yield a proof test costs, and how much risk it removes."""

from collections.abc import Iterator

from femrel.analysis.proof.results import RequiredProof
from femrel.analysis.results import DesignResult
from femrel.report.blocks import Axis, Chart, Picture, ReferenceLine, Section, Table
from femrel.report.columns import quantity
from femrel.report.contact import flag_value, is_past_contact
from femrel.report.csv_table import CsvTable
from femrel.report.rows import Row, as_row, estimate_of, output_quantities
from femrel.report.run_view import RunView
from femrel.report.text import level, listed_by_design, probability
from femrel.report.topics.shock import level_axis

_AFTER_PROOF = "failure_probability_after_proof"


def answers(run: RunView) -> Iterator[str]:
    proofs = {name: proof for name in run.ranking if (proof := run.designs[name].proof)}
    yields = {
        name: quantity("proof_yield").text(estimate_of(proof, "yield_"))
        for name, proof in proofs.items()
        if proof.yield_ is not None
    }
    if yields:
        proof_g = next(iter(proofs.values())).level_g or 0
        sentence = f"The yield of a proof at {level(proof_g)} is {listed_by_design(yields)}."
        yield sentence + _risk_afterwards(run)

    required = {name: proof.required for name, proof in proofs.items() if proof.required}
    if required:
        first = next(iter(required.values()))  # The target and the service level are the same for all.
        needs = {name: _describe_required(proof) for name, proof in required.items()}
        yield (
            f"To keep the failure probability at {level(first.service_g)} within "
            f"{probability(first.target_failure_probability)}, the proof needed is {listed_by_design(needs)}."
        )


def _risk_afterwards(run: RunView) -> str:
    if run.comparison_g is None:
        return ""
    risks = {
        name: flag_value(quantity(_AFTER_PROOF).text(estimate_of(row, _AFTER_PROOF)), row.contact)
        for name, row in run.comparison_rows.items()
    }
    return f" Afterwards, the failure probability at {level(run.comparison_g)} is {listed_by_design(risks)}."


def _describe_required(required: RequiredProof) -> str:
    if required.level_g == 0:
        return "none"
    if required.level_g is None or required.yield_ is None:
        return "out of reach"
    return f"{level(required.level_g)} (yield {quantity('required_proof_yield').text(required.yield_)})"


def sections(run: RunView) -> list[Section]:
    note = "A device passes if it still works afterwards. A module that the proof breaks uses up a spare."
    outcome = Table("The proof", run.rows(_outcome_rows), output_quantities("proof"), note)
    required = Table(
        "The lowest proof that meets the target",
        run.rows(_required_rows),
        output_quantities("proof.required"),
    )
    by_level = run.tables("Risk before and after the proof", _service_level_rows)
    return [Section("Proof test", [outcome, required, *_pictures(run), *by_level])]


def _outcome_rows(design: DesignResult) -> list[Row]:
    if design.proof is None or design.proof.level_g is None:
        return []
    return [as_row(design.proof, "proof", without="required")]


def _required_rows(design: DesignResult) -> list[Row]:
    required = design.proof.required if design.proof else None
    if required is None:
        return []
    row = as_row(required, "proof.required")
    if not required.level_g:
        row["level_g"] = _describe_required(required)
    return [row | {"contact": is_past_contact(design, required.service_g)}]


def _proof_level_rows(design: DesignResult) -> list[Row]:
    """Return the proof levels that were tried in looking for the required one."""
    required = design.proof.required if design.proof else None
    return [as_row(row) for row in required.rows] if required else []


def _service_level_rows(design: DesignResult) -> list[Row]:
    return [
        {
            "g": row.g,
            "failure_probability": estimate_of(row, "failure_probability"),
            _AFTER_PROOF: estimate_of(row, _AFTER_PROOF),
            "contact": row.contact,
        }
        for row in design.shock
        if row.failure_probability_after_proof is not None
    ]


def _pictures(run: RunView) -> Iterator[Picture]:
    settings = run.study.proof
    if settings is None:
        return
    risk_axis = Axis.of("failure_probability")

    tested = run.series(_service_level_rows, "g", _AFTER_PROOF)
    untested = run.series(_service_level_rows, "g", "failure_probability", "dashed", in_legend=False)
    chart = Chart(
        level_axis(run.levels_g),
        risk_axis,
        [*tested, *untested],
        [ReferenceLine("Proof level", "x", settings.level_g)],
        style_legend={"Without the proof": "dashed"},
    )
    caption = "The risk of a device that passed the proof, beside that of one that was not tested."
    yield Picture("proof_risk", "Failure probability after the proof", caption, chart)

    yields = run.series(_proof_level_rows, "level_g", "yield")
    chart = Chart(Axis.of("level_g"), Axis.of("yield", "fraction"), yields)
    yield Picture("proof_level_yield", "Yield against proof level", "The share of devices that pass.", chart)

    risks = run.series(_proof_level_rows, "level_g", _AFTER_PROOF)
    target = ReferenceLine("Target", "y", settings.target_failure_probability)
    chart = Chart(Axis.of("level_g"), risk_axis, risks, [target])
    caption = "The risk at the service level, for a device that passed the proof."
    yield Picture("proof_level_risk", "Risk in service against proof level", caption, chart)


def csv_tables(run: RunView) -> dict[str, CsvTable]:
    return {"proof": run.rows(_csv_rows), "proof_levels": run.rows(_proof_level_rows)}


def _csv_rows(design: DesignResult) -> list[Row]:
    """Return the proof and the required proof in one row."""
    if design.proof is None:
        return []
    row = as_row(design.proof, "proof")
    if design.proof.required:
        row |= as_row({"required": as_row(design.proof.required, "proof.required")})
    return [row]

"""What a proof test costs in yield, and what it buys in risk."""

from collections.abc import Iterator

from femrel.analysis.results import DesignResult
from femrel.report.blocks import Axis, Bound, Chart, Picture, Row, Section, Table
from femrel.report.csv_table import CsvTable, record
from femrel.report.design_styles import DesignStyles, compared
from femrel.report.quantities import risk, title, written
from femrel.report.text import level, yield_percent
from femrel.report.topics.shock import level_axis, marked, touches

_AFTER = "failure_probability_after_proof"
_PROOF_LEVEL = "Proof level (g)"


def answers(styles: DesignStyles) -> list[str]:
    proofs = {name: proof for name in styles.ranking if (proof := styles.designs[name].proof)}
    sentences = []
    if yields := {name: yield_percent(one.yield_) for name, one in proofs.items() if one.yield_ is not None}:
        at = level(next(iter(proofs.values())).level_g or 0)
        sentences.append(f"The yield of a proof at {at} is {compared(yields)}.{_afterwards(styles)}")
    required = {name: proof.required for name, proof in proofs.items() if proof.required}
    if required:
        first = next(iter(required.values()))
        needs = {name: _need(one.level_g, one.yield_) for name, one in required.items()}
        sentences.append(
            f"To fail with a probability of {written(_AFTER, first.target_failure_probability)} at most at "
            f"{level(first.service_g)}, the proof needed is {compared(needs)}."
        )
    return sentences


def _afterwards(styles: DesignStyles) -> str:
    if (index := styles.deciding_row) is None:
        return ""
    rows = {name: styles.designs[name].shock[index] for name in styles.ranking}
    risks = {name: marked(written(_AFTER, getattr(row, _AFTER)), row.contact) for name, row in rows.items()}
    return f" Afterwards, the failure probability at {level(rows[styles.first].g)} is {compared(risks)}."


def _need(level_g: float | None, share: float | None) -> str:
    if not level_g or share is None:
        return "none" if level_g == 0 else "out of reach"
    return f"{level(level_g)} (yield {yield_percent(share)})"


def sections(styles: DesignStyles) -> list[Section]:
    outcome = Table(
        "The proof",
        styles.rows(_outcome),
        {"level_g": _PROOF_LEVEL, "mean_spares_left": "Spares left, on average"},
        "A device passes if it still works afterwards. A module that the proof breaks uses up a spare.",
    )
    required = Table(
        "The lowest proof that meets the target",
        styles.rows(_required),
        {"level_g": _PROOF_LEVEL, "service_g": "Service level (g)"},
    )
    tables = styles.tables("Risk before and after the proof", _levels, {_AFTER: "After the proof"})
    return [Section("Proof test", [outcome, required, *_pictures(styles), *tables])]


def _outcome(design: DesignResult) -> Iterator[Row]:
    if design.proof and design.proof.level_g is not None:
        yield record(design.proof, "required")


def _required(design: DesignResult) -> Iterator[Row]:
    if design.proof and (required := design.proof.required):
        needed = required.level_g or _need(required.level_g, None)
        yield record(required) | {"level_g": needed, "contact": touches(design, required.service_g)}


def _tried(design: DesignResult) -> list[Row]:
    required = design.proof.required if design.proof else None
    return [record(row) for row in required.rows] if required else []


def _levels(design: DesignResult) -> list[Row]:
    return [
        {"g": row.g, "failure_probability": risk(row), _AFTER: after, "contact": row.contact}
        for row in design.shock
        if (after := row.failure_probability_after_proof) is not None
    ]


def _pictures(styles: DesignStyles) -> Iterator[Picture]:
    if (section := styles.study.proof) is None:
        return
    if after := styles.series(_levels, "g", _AFTER):
        chart = Chart(
            level_axis([row.g for row in styles.designs[styles.first].shock]),
            Axis.of("failure_probability"),
            [*after, *styles.series(_levels, "g", "failure_probability", "dashed", named=False)],
            [Bound("Proof level", "x", section.level_g)],
            {"Without the proof": "dashed"},
        )
        caption = "For a device that passed, beside one that was not tested."
        yield Picture("proof_risk", "Failure probability after the proof", caption, chart)
    across = Axis(_PROOF_LEVEL)
    yields = Chart(across, Axis(title("yield"), "unit"), styles.series(_tried, "level_g", "yield"))
    yield Picture("proof_level_yield", "Yield against proof level", "The share of devices that pass.", yields)
    target = [Bound("Target", "y", section.target_failure_probability)]
    risks = Chart(across, Axis.of("failure_probability"), styles.series(_tried, "level_g", _AFTER), target)
    caption = "At the service level, for a device that passed."
    yield Picture("proof_level_risk", "Risk in service against proof level", caption, risks)


def csv_tables(styles: DesignStyles) -> dict[str, CsvTable]:
    return {
        "proof": styles.rows(lambda design: [record(design.proof)] if design.proof else []),
        "proof_levels": styles.rows(_tried),
    }

"""The text that `femrel verify` prints."""

import math
from decimal import Decimal

from femrel.report.text import NO_VALUE, aligned, level, listed, number, printable, probability, wrapped
from femrel.study.verify import Comparison, ModelResult, Verification

_TITLES = {
    "displacement_um": "Displacement (µm)",
    "frequency_hz": "Frequency (Hz)",
    "max_stress_mpa": "Peak stress (MPa)",
}
_LEFT_OUT = {
    "shock.kinematics": "large deflection",
    "shock.pulse": "pulse",
    "shock.record": "measured shock",
    "material.residual_stress_mpa": "residual stress",
    "clearance": "gaps",
    "contact": "contact",
    "gas": "gas",
    "qualification": "qualification",
}
_PARTED_MARK = "parts"
_SMALLEST_FLOAT_LOG10 = -300


def verification_summary(name: str, verification: Verification) -> str:
    """Return what was compared, a table for each design, and the verdict."""
    compared = (
        f"Compared: one module under a steady {level(verification.level_g)} along "
        f"{verification.direction.upper()}, with small deflection."
    )
    if verification.left_out:
        left_out = listed((_LEFT_OUT[key] for key in verification.left_out), len(_LEFT_OUT))
        compared += f" Both models leave out the study's {left_out}, so a run can give other values."

    paragraphs = [f"{printable(name)}\n{wrapped(compared)}"]
    paragraphs += (_table(design, comparison) for design, comparison in verification.designs.items())
    if averaged := [design for design, one in verification.designs.items() if one.corners_averaged]:
        note = f"Both models average the stress at the sharp corners of {listed(averaged)}."
        paragraphs.append(wrapped(f"{note} With fillet_um they rate real corners, whose risk is higher."))
    parted = [design for design, comparison in verification.designs.items() if comparison.parted]
    if parted:
        verdict = f'The models part for {listed(parted)}. solver.model = "skfem-solid" runs on the solid.'
    else:
        verdict = "The models agree in every value above, within the fast model's tolerance."
    return "\n\n".join([*paragraphs, wrapped(verdict)])


def _table(name: str, comparison: Comparison) -> str:
    models = comparison.fast, comparison.solid
    cells = {key: [title, *(number(getattr(one, key)) for one in models)] for key, title in _TITLES.items()}
    if comparison.fast.risk is not None:
        cells["risk"] = ["Risk", *map(_risk, models)]
    rows = [
        [*row, _difference(key, comparison.ratios[key]), _PARTED_MARK if key in comparison.parted else ""]
        for key, row in cells.items()
    ]
    return f"Design {printable(name)}\n" + aligned(["", "Fast", "Solid", "Fast to solid", ""], rows)


def _risk(result: ModelResult) -> str:
    assert result.risk is not None and result.log10_risk is not None
    if -math.inf < result.log10_risk < _SMALLEST_FLOAT_LOG10:
        return probability(Decimal(10) ** Decimal(result.log10_risk))
    return number(result.risk, 3)


def _difference(key: str, ratio: float | None) -> str:
    if ratio is None:
        return NO_VALUE
    return f"x {number(ratio, 3)}" if key == "risk" else f"{round(100 * (ratio - 1), 1) + 0.0:+.1f} %"

"""The quantity that each key stands for.

There are three kinds of key. A scalar result, and its ratio to the baseline, is described by its entry in
analysis/outputs.py. Every other column of the report is declared below. A key of the study file needs no
entry, because by that file's convention its name ends in its unit.
"""

from femrel.analysis.outputs import OUTPUTS, RATIOS, Output, Scale, Step
from femrel.report.quantities import Format, Quantity
from femrel.schema.surroundings import STOPPER_PREFIX, stopper_key

_FORMAT_OF_SCALE = {
    Scale.PLAIN: Format.NUMBER,
    Scale.FAILURE: Format.PROBABILITY,
    Scale.RELIABILITY: Format.RELIABILITY,
    Scale.INCREASE: Format.RELIABILITY,
    Scale.YIELD: Format.YIELD,
}

COLUMNS = {
    # Designs and inputs
    "design": Quantity("Design", format=Format.TEXT),
    "modules": Quantity("Modules", counts="module"),
    "spares": Quantity("Spares", counts="spare"),
    "fingers": Quantity("Fingers", counts="finger"),
    "suspension": Quantity("Suspension", format=Format.TEXT),
    "stress_concentration": Quantity("Stress concentration"),
    "parameters": Quantity("Parameters", format=Format.TEXT),
    "file": Quantity("File", format=Format.TEXT),
    "flaws": Quantity("Flaws", format=Format.TEXT),
    "section": Quantity("Section", format=Format.TEXT),
    "settings": Quantity("Settings", format=Format.TEXT),
    # Shock
    "g": Quantity("Shock", "g"),
    "shock_g": Quantity("Shock", "g"),
    "contact_with": Quantity("Contact with", format=Format.TEXT),
    "target_failure_probability": Quantity("Target failure probability", format=Format.PROBABILITY),
    "duration_ms": Quantity("Pulse length", "ms"),
    "time_ms": Quantity("Time", "ms"),
    "acceleration_g": Quantity("Acceleration", "g"),
    "stress_mpa": Quantity("Stress", "MPa"),
    # Contact and the qualification
    "touched": Quantity("Touches", format=Format.TEXT),
    "contact_force_un": Quantity("Contact force", "µN"),
    "dominant_cause": Quantity("Dominant cause", format=Format.TEXT),
    "stopper": Quantity("Stopper"),
    "x_um": Quantity("X", "µm"),
    "y_um": Quantity("Y", "µm"),
    "stops": Quantity("Stops"),
    "gap_um": Quantity("Gap", "µm"),
    "stiffness_n_per_m": Quantity("Stiffness", "N/m"),
    "direction": Quantity("Direction"),
    "worst_direction": Quantity("Worst direction"),
    "verdict": Quantity("Verdict", format=Format.TEXT),
    "margin_g": Quantity("Margin", "g"),
    # The budget
    "specimens": Quantity("Specimens"),
    "by_fracture": Quantity("From fracture", format=Format.PROBABILITY),
    "by_stiction": Quantity("From stiction", format=Format.PROBABILITY),
    "by_repair": Quantity("From repair", format=Format.PROBABILITY),
    "by_package": Quantity("Package fails", format=Format.PROBABILITY),
    "strength_mpa": Quantity("Strength", "MPa"),
    "stress_over_strength": Quantity("Stress over strength"),
    # Mesh convergence
    "stress_change": Quantity("Change in stress", format=Format.RELATIVE_CHANGE),
    "displacement_change": Quantity("Change in displacement", format=Format.RELATIVE_CHANGE),
    "risk_change": Quantity("Change in risk", format=Format.RELATIVE_CHANGE),
    "stress_error": Quantity("Expected error in stress", format=Format.RELATIVE_CHANGE),
    "risk_error": Quantity("Expected error in risk", format=Format.RELATIVE_CHANGE),
    # Sweeps and searches
    "trial": Quantity("Trial"),
    "parameter": Quantity("Parameter", format=Format.TEXT),
    "problem": Quantity("Problem", format=Format.TEXT),
    "limit": Quantity("Limit", format=Format.TEXT),
    "min": Quantity("Min"),
    "max": Quantity("Max"),
    "met": Quantity("Met"),
    "binds": Quantity("Binds"),
    # Proof test
    "level_g": Quantity("Proof level", "g"),
    "service_g": Quantity("Service level", "g"),
    "yield": Quantity("Yield", format=Format.YIELD),
    "mean_spares_left": Quantity("Spares left, on average"),
    # Life
    "hours": Quantity("Time", "h"),
    "hazard_per_h": Quantity("Hazard", "1/h"),
    "module_reliability": Quantity("Module reliability", format=Format.RELIABILITY),
    "package_reliability": Quantity("Package reliability", format=Format.RELIABILITY),
    "reliability_after_proof": Quantity("Reliability after proof", format=Format.RELIABILITY),
    "mttf_increase_h": Quantity("Increase over the first design", "h"),
    "module_mttf_h": Quantity("MTTF of a module", "h"),
    "package_mttf_h": Quantity("MTTF of the package", "h"),
    "mttf_after_proof_h": Quantity("MTTF after the proof", "h"),
    # Mission
    "probability": Quantity("Probability of being the largest", format=Format.PROBABILITY),
    "failure_probability_error": Quantity("Numerical error", format=Format.PROBABILITY),
    "risk_share": Quantity("Share of the risk", format=Format.SHARE_OF_TOTAL),
    # Process scatter
    "result": Quantity("Limit", format=Format.TEXT),
    "source": Quantity("Scatter in", format=Format.TEXT),
    "part": Quantity("Varies by", format=Format.TEXT),
    "youngs_modulus_percent": Quantity("Young's modulus", "%", in_sentence="Young's modulus"),
    "risk_ratio": Quantity("Multiplies the risk by"),
    "share_of_dies_gain": Quantity("Share of dies lost to it", format=Format.SHARE),
    "nominal_failure_probability": Quantity("Nominal failure probability", format=Format.PROBABILITY),
    # Spares
    "perfect_repair_failure_probability": Quantity("With perfect repair", format=Format.PROBABILITY),
}

# The endings of the study file's keys. Where one ends in another, the longer one comes first.
_UNIT_OF_SUFFIX = {
    "_kg_m3": "kg/m³",
    "_n_per_m": "N/m",
    "_per_h": "1/h",
    "_nm": "nm",
    "_um": "µm",
    "_mm": "mm",
    "_um2": "µm²",
    "_um3": "µm³",
    "_un": "µN",
    "_pa": "Pa",
    "_mpa": "MPa",
    "_gpa": "GPa",
    "_hz": "Hz",
    "_ms": "ms",
    "_percent": "%",
    "_deg": "°",
    "_g": "g",
    "_h": "h",
    "_v": "V",
}


def quantity(key: str) -> Quantity:
    """Return the quantity of a result, a ratio, a declared column, or else a key of the study file.

    Example:
        >>> [quantity(key).title for key in ("mttf_h", "area_ratio", "g", "parameters.leg_um")]
        ['MTTF (h)', 'Area ratio', 'Shock (g)', 'Leg (µm)']
    """
    if key in OUTPUTS:
        return quantity_of_output(OUTPUTS[key])
    if key in RATIOS:
        return Quantity(f"{RATIOS[key].title} ratio", format=Format.RATIO)
    if key in COLUMNS:
        return COLUMNS[key]
    return _quantity_of_study_key(key)


def quantity_of_output(output: Output) -> Quantity:
    if output.scale is Scale.YIELD and Step.DIE_LIMITS in output.steps:
        return Quantity(output.title, output.unit.symbol, Format.SHARE_OF_DIES)
    return Quantity(output.title, output.unit.symbol, _FORMAT_OF_SCALE[output.scale])


def _quantity_of_study_key(key: str) -> Quantity:
    """Read the name and the unit from the last part of a key such as "parameters.leg_um"."""
    last_part = key.rpartition(".")[2]
    suffix = next(filter(last_part.endswith, _UNIT_OF_SUFFIX), "")
    words = last_part.removesuffix(suffix).replace("_", " ").strip() or key
    if key.startswith(STOPPER_PREFIX):
        words += f" of stopper {stopper_key(key)[0] + 1}"
    return Quantity(words[0].upper() + words[1:], _UNIT_OF_SUFFIX.get(suffix, ""), in_sentence=words)

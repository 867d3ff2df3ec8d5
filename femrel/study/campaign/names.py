"""The results that a limit or an objective can name, and which of them a study gives."""

import re

from femrel.analysis.results import DESIGN_SCALARS, SECTION_SCALARS, SHOCK_SCALARS
from femrel.analysis.variation.settings import DIE_RESULTS
from femrel.schema.base import suggestion
from femrel.schema.design import Design
from femrel.study.campaign.settings import Sweep
from femrel.study.study import Study

RESULTS = (*DESIGN_SCALARS, *SHOCK_SCALARS, *SECTION_SCALARS)

_UNIT = re.compile(r"_(nm_per_g|per_g|hz|um[23]?|mpa|g|h)$")
# Each ratio to the baseline, with the result that it is of. The unit may be left in the name.
RATIOS = {f"{stem}_ratio": name for name in RESULTS for stem in (_UNIT.sub("", name), name)}

_NOT_FOR_A_MESH = ("softening", "sensitivity_ff_per_g", "max_beam_stress_mpa", "beam_failure_probability")
_NOT_FOR_A_TABLE = (
    *(name for name in DESIGN_SCALARS if name not in ("area_um2", "survived_g")),
    "displacement_um",
)


def source(name: str) -> str:
    """The result itself, or the one that a ratio is of."""
    return RATIOS.get(name, name)


def is_share(name: str) -> bool:
    """Whether it is a probability that a good design brings close to 1."""
    return name.endswith(("_yield", "reliability", "share_of_dies"))


def sections_of(name: str) -> set[str]:
    """The study's optional sections that a result needs."""
    result = source(name)
    own = {SECTION_SCALARS[result].partition(".")[0]} if result in SECTION_SCALARS else set()
    return own | {section for section in ("proof", "mission") if section in result}


def needs_level(name: str, study: Study) -> bool:
    """Whether a result is taken at the level of the sweep or the search."""
    result = source(name)
    if result.startswith("required_proof"):
        return not (study.proof and study.proof.service_g)
    if result == "share_of_dies" and study.variation:
        return any(limited in SHOCK_SCALARS for limited in study.variation.limits)
    return result.removeprefix("mean_") in SHOCK_SCALARS


def check_name(name: str, study: Study, section: Sweep, baseline: Design) -> None:
    """Raises ValueError with the cause and the hint."""
    if name in Design.model_fields:
        raise ValueError("is a design key and no result; bound it by its range under vary")
    if source(name) not in RESULTS:
        guess = suggestion(name, (*RESULTS, *RATIOS))
        listed = f"{suggestion(name, RESULTS)}, or a ratio such as area_ratio"
        raise ValueError(f"is not a result; {guess if guess.endswith('?') else listed}")
    if lack := _lack(source(name), study, baseline) or _lack_of_section(source(name), study, section):
        raise ValueError(f"is not given {lack}")


def _lack(name: str, study: Study, baseline: Design) -> str | None:
    if name in {"mesh": _NOT_FOR_A_MESH, "stress_table": _NOT_FOR_A_TABLE}.get(baseline.kind, ()):
        return f"for a {baseline.kind.replace('_', ' ')}; remove it"
    clearance, axis = study.clearance, study.shock.direction[-1]
    gap = bool(
        clearance.lateral_gap_um or (axis == "x" and (study.readout or baseline.suspension == "folded"))
    )
    if axis == "z":
        gap = bool(clearance.substrate_gap_um or clearance.cap_gap_um)
    sites = {flaws.flaws for flaws in study.strength.all_populations} if study.strength else set()
    needs = {
        "effective_area_um2": ("flaws on a surface", sites - {"volume"}),
        "effective_volume_um3": ("flaws in the volume", "volume" in sites),
        "sensitivity_ff_per_g": ("[readout]", study.readout),
        "contact_g": ("a gap in the shock's way under [clearance]", gap),
        "buckling_stress_mpa": (
            "a residual_stress_mpa",
            study.material and study.material.residual_stress_mpa,
        ),
    }
    what, present = needs.get(name, ("", True))
    return None if present else f"without {what}; add that, or remove this"


def _lack_of_section(name: str, study: Study, section: Sweep) -> str | None:
    for needed in sorted(sections_of(name)):
        if getattr(study, needed) is None:
            return f"without [{needed}]; add that, or remove this"
    key = "target_failure_probability" if name.startswith("required_proof") else "level_g"
    if "proof" in name and getattr(study.proof, key) is None:
        return f"without proof.{key}; add that, or remove this"
    limits = (study.variation and study.variation.limits) or section.limits
    if name == "share_of_dies" and not any(source(limited) in DIE_RESULTS for limited in limits):
        return "without a limit for each die to meet; add one under [variation.limits]"
    return None

"""Warnings about keys that a study gives, but that have no effect on its results."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from femrel.study.study import Study

if TYPE_CHECKING:
    pass


def unused_keys(study: Study) -> Iterator[str]:
    strength, shock, clearance = study.strength, study.shock, study.clearance
    if strength and strength.model == "beam-peak":
        if any(flaws.flaws in ("faces", "sidewalls") for flaws in strength.all_populations):
            yield 'strength.flaws has no effect on the beam-peak model; use model = "integral" for it.'
        if strength.multiaxial != "independent-action":
            yield 'strength.multiaxial has no effect on the beam-peak model; use model = "integral" for it.'
    if shock.record and shock.durations_ms:
        yield "shock.durations_ms has no effect on a record, whose length is as measured."
    if "z" in shock.direction and clearance.lateral_gap_um:
        yield "clearance.lateral_gap_um has no effect on a shock along Z."
    solved_only = {
        "shock.pulse": shock.pulse != "steady",
        "the shape of shock.record": shock.record,
        "material.residual_stress_mpa": study.material and study.material.residual_stress_mpa,
        "[clearance]": clearance.model_fields_set,
    }
    for name, design in study.designs.items():
        for key in (key for key, given in solved_only.items() if given and design.stress_table):
            yield f"Design {name} takes its stress from its table, so {key} has no effect on it."


def gaps_out_of_the_way(study: Study) -> Iterator[str]:
    """With no gap in its way a design never touches, and so meets any minimum on contact_g."""
    shock = study.shock
    gaps = {"substrate": study.clearance.substrate_gap_um, "cap": study.clearance.cap_gap_um}
    if not study.has_shock or all(design.stress_table for design in study.designs.values()):
        return
    if "z" not in shock.direction:
        if any(gaps.values()) and not study.clearance.lateral_gap_um:
            yield (
                f"The gaps to the substrate and the cap have no effect on a shock along {shock.direction}; "
                "clearance.lateral_gap_um is the one for it."
            )
        return
    ahead, behind, reverse = ("cap", "substrate", "+z") if shock.direction == "-z" else (*gaps, "-z")
    if shock.pulse == "steady" and not shock.record and gaps[behind] and not gaps[ahead]:
        yield (
            f"A steady shock along {shock.direction} moves the structure away from the {behind}, whose gap "
            "is the only one given, so expect no contact and any minimum on contact_g to pass. Set "
            f'shock.direction = "{reverse}", or add clearance.{ahead}_gap_um.'
        )

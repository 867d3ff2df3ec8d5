"""Warnings about keys that a study gives, but that have no effect on its results."""

from collections.abc import Iterator

from femrel.notices import Notice
from femrel.study.study import Study


def unused_keys(study: Study) -> Iterator[Notice]:
    strength, shock, clearance = study.strength, study.shock, study.clearance
    if strength and strength.model == "beam-peak":
        if any(flaws.flaws in ("faces", "sidewalls") for flaws in strength.all_populations):
            yield Notice(
                "unused_key",
                'strength.flaws has no effect on the beam-peak model; use model = "integral" for it.',
            )
        if strength.multiaxial != "independent-action":
            yield Notice(
                "unused_key",
                'strength.multiaxial has no effect on the beam-peak model; use model = "integral" for it.',
            )
    if shock.record and shock.durations_ms:
        yield Notice(
            "unused_key", "shock.durations_ms has no effect on a record, whose length is as measured."
        )
    if "z" in shock.direction and clearance.lateral_gap_um:
        yield Notice("unused_key", "clearance.lateral_gap_um has no effect on a shock along Z.")
    solved_only = {
        "shock.pulse": shock.pulse != "steady",
        "the shape of shock.record": shock.record,
        "material.residual_stress_mpa": study.material and study.material.residual_stress_mpa,
        "[clearance]": clearance.model_fields_set,
    }
    for name, design in study.designs.items():
        for key in (key for key, given in solved_only.items() if given and not design.is_solved):
            template = "Design {name} takes its stress from its table, so {key} has no effect on it."
            yield Notice("unused_key", template, {"name": name, "key": key})


def gaps_out_of_the_way(study: Study) -> Iterator[Notice]:
    """With no gap in its way a design never touches, and so meets any minimum on contact_g."""
    shock = study.shock
    gaps = {"substrate": study.clearance.substrate_gap_um, "cap": study.clearance.cap_gap_um}
    if not study.has_shock or not any(design.is_solved for design in study.designs.values()):
        return
    if "z" not in shock.direction:
        if any(gaps.values()) and not study.clearance.lateral_gap_um:
            yield Notice(
                "gap_out_of_the_way",
                "The gaps to the substrate and the cap have no effect on a shock along {direction}; "
                "clearance.lateral_gap_um is the one for it.",
                {"direction": shock.direction},
            )
        return
    ahead, behind, reverse = ("cap", "substrate", "+z") if shock.direction == "-z" else (*gaps, "-z")
    if shock.pulse == "steady" and not shock.record and gaps[behind] and not gaps[ahead]:
        yield Notice(
            "gap_out_of_the_way",
            "A steady shock along {direction} moves the structure away from the {behind}, whose gap "
            "is the only one given, so expect no contact and any minimum on contact_g to pass. Set "
            'shock.direction = "{reverse}", or add clearance.{ahead}_gap_um.',
            {"direction": shock.direction, "behind": behind, "ahead": ahead, "reverse": reverse},
        )

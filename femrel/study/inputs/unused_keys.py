"""Warnings about keys that a study gives, but that have no effect on its results."""

from collections.abc import Iterator

from femrel.notices import Notice
from femrel.study.study import Study


def unused_key_warnings(study: Study) -> list[Notice]:
    """Return a warning for each such key, so that nobody trusts a result to include it."""
    return [
        *_unused_reference_sizes(study),
        *_unused_by_beam_peak(study),
        *_unused_by_the_shock(study),
        *_unused_by_contact(study),
        *_unused_by_stress_tables(study),
        *_gaps_out_of_the_way(study),
    ]


def _unused_reference_sizes(study: Study) -> Iterator[Notice]:
    """Flaws on a surface scale with an area, and those in the volume with a volume."""
    strength = study.strength
    if strength is None:
        return
    for number, population in enumerate(strength.all_populations, 1):
        section = f"strength.populations.{number}" if strength.populations else "strength"
        for key in ("reference_area_um2", "reference_volume_um3"):
            if key != population.reference_key and getattr(population, key):
                yield Notice(
                    "unused_key",
                    '{section}.{key} has no effect, since flaws = "{flaws}" scales with {used}.',
                    {
                        "section": section,
                        "key": key,
                        "flaws": population.flaws,
                        "used": population.reference_key,
                    },
                )


def _unused_by_beam_peak(study: Study) -> Iterator[Notice]:
    strength = study.strength
    if strength is None or strength.model != "beam-peak":
        return
    template = '{key} has no effect on the beam-peak model; use model = "integral" for it.'
    if any(population.flaws in ("faces", "sidewalls") for population in strength.all_populations):
        yield Notice("unused_key", template, {"key": "strength.flaws"})
    if strength.multiaxial != "independent-action":
        yield Notice("unused_key", template, {"key": "strength.multiaxial"})


def _unused_by_the_shock(study: Study) -> Iterator[Notice]:
    if study.shock.record and study.shock.durations_ms:
        template = "shock.durations_ms has no effect on a record, whose length is as measured."
        yield Notice("unused_key", template)
    if "z" in study.shock.direction and study.clearance.lateral_gap_um and not study.qualification:
        yield Notice("unused_key", "clearance.lateral_gap_um has no effect on a shock along Z.")


def _unused_by_contact(study: Study) -> Iterator[Notice]:
    contact = study.contact
    if contact and "pull_off_sigma" in contact.model_fields_set and contact.pull_off_force_un is None:
        yield Notice("unused_key", "contact.pull_off_sigma has no effect without contact.pull_off_force_un.")


def _unused_by_stress_tables(study: Study) -> Iterator[Notice]:
    is_given = {
        "shock.pulse": study.shock.pulse != "steady",
        "the shape of shock.record": study.shock.record,
        "material.residual_stress_mpa": study.material and study.material.residual_stress_mpa,
        "[clearance]": study.clearance.model_fields_set,
    }
    keys_for_a_solve = [key for key, given in is_given.items() if given]
    template = "Design {name} takes its stress from its table, so {key} has no effect on it."
    for name, design in study.designs.items():
        if not design.is_solved:
            for key in keys_for_a_solve:
                yield Notice("unused_key", template, {"name": name, "key": key})


def _gaps_out_of_the_way(study: Study) -> Iterator[Notice]:
    """With no gap in its way a design never touches, and so meets any minimum on contact_g."""
    if not study.has_shock or not any(design.is_solved for design in study.designs.values()):
        return
    has_stoppers = study.contact and any(design.stoppers for design in study.designs.values())
    if study.gas or study.qualification or has_stoppers:
        return  # Every gap then has its effect, or a stopper may be in the way.
    shock = study.shock
    gaps_um = {"substrate": study.clearance.substrate_gap_um, "cap": study.clearance.cap_gap_um}
    if "z" not in shock.direction:
        if any(gaps_um.values()) and not study.clearance.lateral_gap_um:
            yield Notice(
                "gap_out_of_the_way",
                "The gaps to the substrate and the cap have no effect on a shock along {direction}; "
                "clearance.lateral_gap_um is the one for it.",
                {"direction": shock.direction},
            )
        return

    # The structure lags behind its package, so a shock along -Z moves it towards the cap.
    if shock.direction == "-z":
        ahead, behind, reverse = "cap", "substrate", "+z"
    else:
        ahead, behind, reverse = "substrate", "cap", "-z"
    swings_back = shock.pulse != "steady" or shock.record
    if gaps_um[behind] and not gaps_um[ahead] and not swings_back:
        yield Notice(
            "gap_out_of_the_way",
            "A steady shock along {direction} moves the structure away from the {behind}, whose gap "
            "is the only one given, so expect no contact and any minimum on contact_g to pass. Set "
            'shock.direction = "{reverse}", or add clearance.{ahead}_gap_um.',
            {"direction": shock.direction, "behind": behind, "ahead": ahead, "reverse": reverse},
        )

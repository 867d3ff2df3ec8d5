"""Checks a design's stoppers, and that [contact] and [gas] have something to act on. Nothing here solves."""

from femrel.analysis.conditions import Conditions
from femrel.analysis.stoppers import placed_stoppers
from femrel.device.geometry import Geometry
from femrel.errors import GeometryError, InputError
from femrel.notices import Notice
from femrel.study.study import Study


def check_surroundings(study: Study, conditions: Conditions, name: str) -> list[Notice]:
    """Return the warnings about one design. Raises InputError."""
    design = study.designs[name]
    geometry = conditions.geometry(design)
    try:
        placed_stoppers(design, geometry)
    except GeometryError as error:
        raise InputError(error.cause, error.hint, study.place(f"designs.{name}.{error.key}")) from None

    if study.gas and not _has_gas_gap(conditions, geometry):
        raise InputError(
            f"has no gap to act in, since design {name} has no substrate, cap, fixed fingers or other "
            "bodies beside it",
            "add substrate_gap_um or cap_gap_um under [clearance]",
            study.place("gas"),
        )
    if study.contact is None:
        template = "Design {name} has stoppers, which have no effect without [contact]."
        return [Notice("unused_key", template, {"name": name})] if design.stoppers else []
    if design.stoppers or study.clearance.lateral_gap_um or _has_gas_gap(conditions, geometry):
        return [*_stoppers_on_the_wrong_side(study, name), *_fixed_fingers_left_out(study, name)]
    template = (
        "Design {name} has nothing fixed to touch under [contact]. Give it a gap under [clearance], or "
        "stoppers."
    )
    return [Notice("nothing_to_touch", template, {"name": name})]


def _stoppers_on_the_wrong_side(study: Study, name: str) -> list[Notice]:
    """A shock is named by the package's acceleration and a stopper by the film's motion, a likely slip."""
    direction = study.shock.direction
    motion = ("-" if direction[0] == "+" else "+") + direction[1]
    stopped = {stopper.stops for stopper in study.designs[name].stoppers or ()}
    if not study.has_shock or direction not in stopped or motion in stopped:
        return []
    template = (
        "Design {name} has a stopper for {direction} and none for {motion}. The structure lags behind its "
        "package, so a shock along {direction} moves it towards {motion}. Check the sign of stops."
    )
    return [Notice("gap_out_of_the_way", template, {"name": name, "direction": direction, "motion": motion})]


def _fixed_fingers_left_out(study: Study, name: str) -> list[Notice]:
    """Along X the fixed fingers are the nearest obstacle, and only [readout] says where they are."""
    design = study.designs[name]
    is_loaded = study.qualification or (study.has_shock and "x" in study.shock.direction)
    is_stopped = study.clearance.lateral_gap_um or any("x" in one.stops for one in design.stoppers or ())
    if study.readout or not design.fingers or not is_loaded or is_stopped:
        return []
    template = (
        "Design {name} has fingers, but without [readout] no fixed fingers stand beside them, so nothing "
        "stops it along X. Add [readout], with gap_um and overlap_um."
    )
    return [Notice("nothing_to_touch", template, {"name": name})]


def _has_gas_gap(conditions: Conditions, geometry: Geometry) -> bool:
    """Whether another surface faces the film. The obstacle at lateral_gap_um has no known surface."""
    comb = conditions.comb(geometry)
    if conditions.clearance.substrate_gap_um or conditions.clearance.cap_gap_um or (comb and comb.fingers):
        return True
    outline = geometry.film_outline()
    if outline is None:
        return False
    # Without body_at_um, the fixed combs of a layout are analysed too, and are no neighbours.
    from femrel.mesh.film.regions import pieces  # Shapely is loaded by now, but not at start-up.

    return len(pieces(outline.released)) > 1 or not outline.neighbours.is_empty

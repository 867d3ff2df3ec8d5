"""Checks that a study gives the results that its sweep or its search names."""

from femrel.analysis.outputs import OUTPUTS, RATIOS, Input, Output, Step, is_output, output_of
from femrel.errors import InputError
from femrel.schema.base import closest, suggestion
from femrel.schema.design import Design
from femrel.study.campaign.settings import Sweep
from femrel.study.study import Study


def needs_level(name: str, study: Study) -> bool:
    """Whether a result is taken at the level of the sweep or the search."""
    output = output_of(name)
    if Step.REQUIRED_PROOF in output.steps:
        return not (study.proof and study.proof.service_g)
    if Step.DIE_LIMITS in output.steps and study.variation:
        return any(output_of(limited).at_level for limited in study.variation.limits)
    return output.at_level


def check_name(name: str, study: Study, section: Sweep, baseline: Design) -> None:
    """Raise InputError if the study does not give this result. Its cause is worded to follow the name."""
    if name in Design.model_fields:
        raise InputError("is a design key and no result", "bound it by its range under vary")
    if not is_output(name):
        if close := closest(name, (*OUTPUTS, *RATIOS)):
            raise InputError("is not a result", f"did you mean {close}?")
        raise InputError("is not a result", f"{suggestion(name, OUTPUTS)}, or a ratio such as area_ratio")

    output = output_of(name)
    if output.feature and not baseline.has(output.feature):
        raise InputError(f"is not given for {baseline.geometry_source.noun}", "remove it")
    if missing := _missing_input(output, study, baseline):
        raise InputError(f"is not given without {missing}", "add that, or remove this")
    if Step.DIE_LIMITS in output.steps:
        limits = (study.variation and study.variation.limits) or section.limits
        if not any(is_output(limited) and output_of(limited).per_die for limited in limits):
            raise InputError(
                "is not given without a limit for each die to meet", "add one under [variation.limits]"
            )


def _missing_input(output: Output, study: Study, baseline: Design) -> str | None:
    """Name the first section or key that the result needs and the study lacks."""
    if output.needs and not _has_input(output.needs, study, baseline):
        return output.needs.value
    for section in sorted(output.sections):
        if getattr(study, section) is None:
            return f"[{section}]"
    for step, key in ((Step.PROOF, "level_g"), (Step.REQUIRED_PROOF, "target_failure_probability")):
        if step in output.steps and getattr(study.proof, key) is None:
            return f"proof.{key}"
    return None


def _has_input(needed: Input, study: Study, baseline: Design) -> bool:
    populations = study.strength.all_populations if study.strength else ()
    flaw_sites = {flaws.flaws for flaws in populations}
    given = {
        Input.READOUT: study.readout,
        Input.GAP: _has_gap(study, baseline),
        Input.RESIDUAL_STRESS: study.material and study.material.residual_stress_mpa,
        Input.SURFACE_FLAWS: flaw_sites - {"volume"},
        Input.VOLUME_FLAWS: "volume" in flaw_sites,
        Input.GAS: study.gas,
        Input.PULL_OFF: study.contact and study.contact.pull_off_force_un,
        Input.STOPPERS: study.contact and baseline.stoppers,
        Input.STRENGTH_TESTS: any(flaws.specimens or flaws.data for flaws in populations),
    }
    return bool(given[needed])


def _has_gap(study: Study, baseline: Design) -> bool:
    """Whether anything may lie in the way of the study's shock."""
    if study.contact or study.gas:  # A stopper may, or another body of a layout.
        return True
    clearance = study.clearance
    axis = study.shock.direction[-1]
    if axis == "z":
        return bool(clearance.substrate_gap_um or clearance.cap_gap_um)
    fingers_or_folds = axis == "x" and (study.readout or baseline.suspension == "folded")
    return bool(clearance.lateral_gap_um or fingers_or_folds)

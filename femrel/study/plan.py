"""What a run would do, in words, for `femrel check`."""

from collections.abc import Iterator

from femrel.device.loading import Pulse
from femrel.device.stress_table import describe_levels
from femrel.schema.design import Design
from femrel.study.inputs.prepare import PreparedStudy
from femrel.study.study import Study


def describe(conditions: PreparedStudy) -> list[str]:
    study = conditions.study
    lines = [f"Design {name}: {_design(conditions, design)}" for name, design in study.designs.items()]
    lines += _shock(conditions)
    if study.solver.check_convergence:
        lines.append("Convergence: each design again, on a halved mesh")
    return [*lines, *_service(study), *check_campaigns(study)]


def check_campaigns(study: Study) -> list[str]:
    """A line for each of the sweep and the search. Raises KeyProblem if one does not fit the study."""
    if not (study.sweep or study.search):
        return []
    from femrel.study.campaign.plan import check_campaign

    return [check_campaign(study, kind) for kind in ("sweep", "search") if getattr(study, kind)]


def _design(conditions: PreparedStudy, design: Design) -> str:
    shape = conditions.geometry(design).describe()
    if design.bias_v:
        shape += f", {design.bias_v:g} V of bias"
    total = design.modules + design.spares
    return shape + (f"; needs {design.modules} of {total} modules" if total > 1 else "")


def _shock(conditions: PreparedStudy) -> Iterator[str]:
    study, loading = conditions.study, conditions.loading
    if not study.has_shock:
        return
    if loading.pulse is None:
        form = "steady"
    elif isinstance(loading.pulse, Pulse):
        form = f"{loading.pulse.shape} of {loading.pulse.duration_ms:g} ms"
    else:
        form = f"a record of {1000 * loading.pulse.times_s[-1]:.4g} ms"
    levels = f", at {describe_levels(conditions.levels_g)}" if conditions.levels_g else ""
    yield f"Shock: {form}, along {loading.direction}, {loading.kinematics}{levels}"
    flaws = " and ".join(
        f"m = {population.weibull_modulus:.4g} with {population.characteristic_strength_mpa / 1000:.4g} GPa"
        for population in conditions.fracture.populations
    )
    models = sorted({conditions.job(design).fracture.model for design in study.designs.values()})
    yield f"Fracture: {' and '.join(models)}, {flaws}"
    if target := study.shock.survival_target:
        lengths = len(study.shock.curve_durations_ms)
        curve = f", and for {lengths} pulse lengths" if lengths else ""
        yield f"Level survived: at a failure probability of {target:g}{curve}"


def _service(study: Study) -> Iterator[str]:
    if (proof := study.proof) and proof.level_g:
        yield f"Proof: at {proof.level_g:,.8g} g, for the yield and the risk afterwards"
    if proof and proof.target_failure_probability:
        yield f"Proof: the level that brings the risk down to {proof.target_failure_probability:g}"
    if life := study.life:
        parts = [part.replace("_", " ") for part in life.parts] + (["package"] if life.package else [])
        yield f"Life: up to {max(life.hours):,.8g} h, with failures of {', '.join(parts) or 'nothing'}"
    if repair := study.repair:
        yield (
            f"Repair: coverage {repair.coverage:g}, switch failures {repair.switch_failure_probability:g}, "
            f"defects {repair.defect_probability:g}"
        )
    if mission := study.mission:
        levels = (
            describe_levels(mission.levels_g)
            if mission.levels_g
            else f"a {mission.distribution} distribution"
        )
        yield f"Mission: {mission.shocks:,} shock{'s' if mission.shocks > 1 else ''}, drawn from {levels}"
    if study.variation:
        yield f"Variation: scatter in {', '.join(study.variation.scatter) or 'nothing'}"

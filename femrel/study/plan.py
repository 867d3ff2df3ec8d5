"""What a run would do, in words, for `femrel check`."""

from collections.abc import Iterator

from femrel.analysis.conditions import Conditions
from femrel.device.geometry import Accelerometer, Layout
from femrel.device.loading import Pulse
from femrel.schema.design import Design
from femrel.study.study import Study


def describe(conditions: Conditions) -> list[str]:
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


def _design(conditions: Conditions, design: Design) -> str:
    geometry = conditions.geometry(design)
    if isinstance(geometry, Accelerometer):
        shape = f"{design.suspension} beams {geometry.beam_width_um:g} x {geometry.beam_length_um:g} µm"
        shape += f", {geometry.fingers} fingers" + (f", {design.bias_v:g} V of bias" if design.bias_v else "")
    elif isinstance(geometry, Layout):
        width, height = geometry.mesh.points.max(axis=0) - geometry.mesh.points.min(axis=0)
        cells = sum(len(block.nodes) for block in geometry.mesh.blocks)
        shape = f"a mesh of {cells:,} cells, {width:.4g} x {height:.4g} µm"
    else:
        assert design.stress_table
        header = conditions.stress_tables[design.stress_table, design.stress_unit].stress_header
        shape = f"a stress table of {_span(geometry.levels_g)}"
        shape += f", with the stress from its column {header!r}" if header else ""
    total = design.modules + design.spares
    return shape + (f"; needs {design.modules} of {total} modules" if total > 1 else "")


def _shock(conditions: Conditions) -> Iterator[str]:
    study, loading = conditions.study, conditions.loading
    if not study.has_shock:
        return
    if loading.pulse is None:
        form = "steady"
    elif isinstance(loading.pulse, Pulse):
        form = f"{loading.pulse.shape} of {loading.pulse.duration_ms:g} ms"
    else:
        form = f"a record of {1000 * loading.pulse.times_s[-1]:.4g} ms"
    levels = f", at {_span(conditions.levels_g)}" if conditions.levels_g else ""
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
        levels = _span(mission.levels_g) if mission.levels_g else f"a {mission.distribution} distribution"
        yield f"Mission: {mission.shocks:,} shock{'s' if mission.shocks > 1 else ''}, drawn from {levels}"
    if study.variation:
        yield f"Variation: scatter in {', '.join(study.variation.scatter) or 'nothing'}"


def _span(levels: tuple[float, ...]) -> str:
    if len(levels) == 1:
        return f"{levels[0]:,.6g} g"
    return f"{len(levels)} levels from {min(levels):,.8g} to {max(levels):,.8g} g"

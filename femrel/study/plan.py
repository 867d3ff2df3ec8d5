"""Says in words what a run of a study would do, for `femrel check`. Nothing here solves."""

from collections.abc import Iterator

from femrel.device.loading import Loading, Pulse
from femrel.device.stress_table import describe_levels
from femrel.schema.design import Design
from femrel.study.inputs.prepare import PreparedStudy
from femrel.study.study import Study


def describe(prepared: PreparedStudy) -> list[str]:
    """Return one line for each design and for each analysis, and under a design what its file holds."""
    study = prepared.study
    lines = []
    for name, design in study.designs.items():
        lines.append(f"Design {name}: {_describe_design(prepared, design)}")
        lines += (f"  {line}" for line in design.geometry_source.inventory(design, prepared.data_of(design)))
    if study.has_shock:
        lines += _shock_lines(prepared)
    if study.solver.check_convergence:
        lines.append("Convergence: each design again, on a halved mesh")
    lines += (f"Read {sentences}" for sentences in prepared.tables_read)
    return [*lines, *_package_lines(study), *_optional_section_lines(study), *check_campaigns(study)]


def check_campaigns(study: Study) -> list[str]:
    """Return a line for the sweep and one for the search. Raises KeyProblem if one does not fit the study."""
    if not (study.sweep or study.search):
        return []
    # Imported here, so that a study without either is checked sooner.
    from femrel.study.campaign.plan import describe_campaign

    return [describe_campaign(study, kind) for kind in ("sweep", "search") if getattr(study, kind)]


def _describe_design(prepared: PreparedStudy, design: Design) -> str:
    text = prepared.geometry(design).describe()
    if design.bias_v:
        text += f", {design.bias_v:g} V of bias"
    total = design.modules + design.spares
    if total > 1:
        text += f"; needs {design.modules} of {total} modules"
    if design.stoppers:
        text += "; 1 stopper" if len(design.stoppers) == 1 else f"; {len(design.stoppers)} stoppers"
    return text


def _describe_pulse(loading: Loading) -> str:
    if loading.pulse is None:
        return "steady"
    if isinstance(loading.pulse, Pulse):
        return f"{loading.pulse.shape} of {loading.pulse.duration_ms:g} ms"
    return f"a record of {1000 * loading.pulse.times_s[-1]:.4g} ms"


def _shock_lines(prepared: PreparedStudy) -> Iterator[str]:
    study = prepared.study
    loading = prepared.loading
    levels = f", at {describe_levels(prepared.levels_g)}" if prepared.levels_g else ""
    yield f"Shock: {_describe_pulse(loading)}, along {loading.direction}, {loading.kinematics}{levels}"

    models = sorted({prepared.job(design).fracture.model for design in study.designs.values()})
    populations = [
        f"m = {flaws.weibull_modulus:.4g} with {flaws.characteristic_strength_mpa / 1000:.4g} GPa"
        for flaws in prepared.fracture.populations
    ]
    yield f"Fracture: {' and '.join(models)}, {' and '.join(populations)}"

    if target := study.shock.survival_target:
        lengths = len(study.shock.curve_durations_ms)
        curve = f", and for {lengths} pulse lengths" if lengths else ""
        yield f"Level survived: at a failure probability of {target:g}{curve}"


def _package_lines(study: Study) -> Iterator[str]:
    if contact := study.contact:
        stiction = "stiction is not assessed"
        if contact.pull_off_force_un:
            stiction = f"pull-off force {contact.pull_off_force_un:g} µN, sigma {contact.pull_off_sigma:g}"
        yield f"Contact: simulated; {stiction}"
    if gas := study.gas:
        yield f"Gas: {gas.pressure_pa:,.8g} Pa, viscosity {gas.viscosity_pa_s:g} Pa s"
    if qualification := study.qualification:
        standard = f"{qualification.standard}, " if qualification.standard else ""
        pulse = _describe_pulse(Loading(pulse=qualification.applied_pulse))
        yield (
            f"Qualification: {standard}{qualification.peak_g:,.8g} g, {pulse}, in six directions; passes at "
            f"a failure probability of {qualification.max_failure_probability:g} or less"
        )


def _optional_section_lines(study: Study) -> Iterator[str]:
    if proof := study.proof:
        if proof.level_g:
            yield f"Proof: at {proof.level_g:,.8g} g, for the yield and the risk afterwards"
        if proof.target_failure_probability:
            yield f"Proof: the level that brings the risk down to {proof.target_failure_probability:g}"
    if life := study.life:
        parts = [part.replace("_", " ") for part in life.parts]
        if life.package:
            parts.append("package")
        yield f"Life: up to {max(life.hours):,.8g} h, with failures of {', '.join(parts) or 'nothing'}"
    if repair := study.repair:
        yield (
            f"Repair: coverage {repair.coverage:g}, switch failures {repair.switch_failure_probability:g}, "
            f"defects {repair.defect_probability:g}"
        )
    if mission := study.mission:
        shocks = "1 shock" if mission.shocks == 1 else f"{mission.shocks:,} shocks"
        if mission.levels_g:
            yield f"Mission: {shocks}, drawn from {describe_levels(mission.levels_g)}"
        else:
            yield f"Mission: {shocks}, drawn from a {mission.distribution} distribution"
    if study.variation:
        yield f"Variation: scatter in {', '.join(study.variation.scatter) or 'nothing'}"

"""One solve of one module: from a job to its response."""

from collections.abc import Sequence

from femrel.device.job import ModuleJob
from femrel.device.loading import Record
from femrel.device.model import Model, Sampling
from femrel.device.response import LevelResponse, ModuleResponse
from femrel.device.shock.linear_range import linear_range_warnings
from femrel.device.shock.rows import in_job_order
from femrel.device.shock.table import ShockTable
from femrel.device.shock.tabulated import tabulated_response
from femrel.errors import InputError
from femrel.files.records.shock_signal import sampling_warnings
from femrel.notices import Notice

# Silicon breaks at a strain of 1 to 4 %. Beyond 5 %, a linear law between stress and strain is a poor one.
_LARGEST_STRAIN = 0.05


def solve_module(job: ModuleJob) -> ModuleResponse:
    """Raises SolveError, BucklingError among them, and InputError for a job past a limit."""
    geometry = job.geometry
    if not geometry.is_solved:
        return tabulated_response(job)

    if job.solver_model != "fast":
        raise InputError(f'the solver "{job.solver_model}" is not available')

    directions = {job.loading.direction}
    if job.proof_levels_g:
        directions.add(job.proof_loading.direction)
    models = geometry.models(job.material, Sampling.of(job.fracture), job.mesh_refinement, directions)

    model = models.small_signal
    frequency_x_hz = model.frequency_hz("-x")
    frequency_z_hz = model.frequency_hz("-z")
    deflection_per_g = model.shock("-x").case.deflection
    table = ShockTable(job, models.shocked)
    return ModuleResponse(
        sensitivity_nm_per_g=1000 * float(model.displacement(deflection_per_g, 0)[0]),
        stiffness_n_per_m=model.stiffness_n_per_m,
        frequency_x_hz=frequency_x_hz,
        frequency_z_hz=frequency_z_hz,
        buckling_stress_mpa=model.buckling_stress_mpa,
        contact_g=table.contact_g,
        contact_with=table.contact_with,
        levels=in_job_order(job, table.rows),
        log_proof_risks=table.proof_risks(),
        warnings=[
            *geometry.validity_warnings(),
            *table.warnings,
            *_range_warnings(job, models.shocked, table.rows),
        ],
        fields=table.fields,
        history=table.history,
    )


def _range_warnings(job: ModuleJob, model: Model, rows: Sequence[LevelResponse]) -> list[Notice]:
    """Warn of levels at which the theory, or the record of the shock, no longer holds."""
    loading = job.loading
    if loading.kinematics == "linear":
        displacements = {row.g: row.displacement_um or 0.0 for row in rows}
        warnings = linear_range_warnings(model.shock(loading.direction), displacements)
    else:
        warnings = _strain_warnings(job, rows)
    if isinstance(loading.pulse, Record):
        frequency_hz = model.frequency_hz(loading.direction)
        for sentence in sampling_warnings(loading.pulse.times_s, loading.pulse.shape, frequency_hz):
            warnings.append(Notice.quoting("record_sampling", sentence))
    return warnings


def _strain_warnings(job: ModuleJob, rows: Sequence[LevelResponse]) -> list[Notice]:
    modulus_mpa = 1000 * job.material.youngs_modulus_gpa
    limit_mpa = _LARGEST_STRAIN * modulus_mpa * job.fracture.stress_concentration
    strained_g = [row.g for row in rows if row.max_stress_mpa > limit_mpa]
    if not strained_g:
        return []
    return [
        Notice(
            "large_strain",
            "From {level_g:,.0f} g its strain passes {strain:.0%}, where the film is no longer linearly "
            "elastic. The stresses there are rough.",
            {"level_g": min(strained_g), "strain": _LARGEST_STRAIN},
        )
    ]

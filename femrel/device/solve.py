"""One solve of one module: from a job to its response."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from femrel.device.job import ModuleJob
from femrel.device.loading import Record
from femrel.device.model import Mode
from femrel.device.response import LevelResponse, ModeShapes, ModuleResponse
from femrel.device.shock.rows import in_job_order
from femrel.device.shock.table import ShockTable
from femrel.device.shock.tabulated import tabulated_response
from femrel.device.solvers.fast import FastSolver
from femrel.device.solvers.interface import ModuleSolver
from femrel.files.records.shock_signal import sampling_warnings
from femrel.notices import Notice, of_new_kinds
from femrel.progress import activity

# Silicon breaks at a strain of 1 to 4 %. Beyond 5 %, a linear law between stress and strain is a poor one.
_LARGEST_STRAIN = 0.05

# As many as a rigid mass on springs has.
_MODE_COUNT = 6


def solve_module(job: ModuleJob) -> ModuleResponse:
    """Solve one module for its small-signal results, and for its stress and risk at each of the job's levels.

    Raises:
        BucklingError: The module buckles, under its residual stress or under the shock.
        SolveError: The solve gave no trustworthy answer.
        InputError: The job is past a limit of the solver, such as the size of its mesh.
    """
    if not job.geometry.is_solved:
        return tabulated_response(job)

    with activity("building the model"):
        solver = _make_solver(job)
    with activity("finding the frequency along each axis"):
        frequency_x_hz = solver.frequency_hz("-x")
        frequency_z_hz = solver.frequency_hz("-z")
        frequency_y_hz = solver.frequency_hz("-y") if job.with_frequency_y or job.with_modes else None
    modes = solver.modes(_MODE_COUNT) if job.with_modes else []
    at_rest = ModuleResponse(
        sensitivity_nm_per_g=solver.sensitivity_nm_per_g,
        stiffness_n_per_m=solver.stiffness_n_per_m,
        frequency_x_hz=frequency_x_hz,
        frequency_z_hz=frequency_z_hz,
        buckling_stress_mpa=solver.buckling_stress_mpa,
        contact_g=None,
        contact_with=None,
        levels=[],
        log_proof_risks=[],
        warnings=_plate_theory_warnings(job),
        frequency_y_hz=frequency_y_hz,
        modes_hz=[mode.frequency_hz for mode in modes] or None,
        mode_shapes=_mode_shapes(modes) if modes else None,
    )
    if job.surroundings is None:
        return _with_table(at_rest, job, solver, ShockTable(job, solver))
    assert isinstance(solver, FastSolver), "the study checks that no other solver gets surroundings"
    return _in_package(at_rest, job, solver)


def _with_table(
    response: ModuleResponse, job: ModuleJob, solver: ModuleSolver, table: ShockTable
) -> ModuleResponse:
    return replace(
        response,
        contact_g=table.contact_g,
        contact_with=table.contact_with,
        levels=in_job_order(job, table.rows),
        log_proof_risks=table.log_proof_risks(),
        warnings=[*response.warnings, *_table_warnings(job, table), *_record_warnings(job, solver)],
        fields=table.fields,
        history=table.history,
    )


def _in_package(response: ModuleResponse, job: ModuleJob, solver: FastSolver) -> ModuleResponse:
    # These are imported here so that a solve in free flight does not wait for them to load.
    from femrel.device.package.six_directions import SixDirections
    from femrel.device.package.solver import Package, PackagedSolver
    from femrel.device.package.table import PackagedTable

    package = Package(job, solver.small_signal)
    with activity("finding the quality factors"):
        response = replace(response, quality_factors=package.quality_factors())
    if not job.in_six_directions:
        # Only a named design has pictures. The spread of each trial would triple the time of a search.
        placing = package.placing(job.directions)
        table = PackagedTable(job, PackagedSolver(package, placing, finds_spread=job.has_pictures))
        response = replace(response, proof_opening_forces_un=table.proof_opening_forces_un())
        return _with_table(response, job, solver, table)

    six = SixDirections(package)
    warnings = list(response.warnings)
    for direction, table in six.tables.items():
        warnings += [
            one.about(f"Along {direction}") for one in of_new_kinds(_table_warnings(job, table), warnings)
        ]
    return replace(
        response,
        contact_g=six.contact_g,
        contact_with=six.contact_with,
        levels=in_job_order(job, six.rows),
        by_direction={direction: in_job_order(job, rows) for direction, rows in six.by_direction.items()},
        warnings=warnings,
        fields=six.tables[six.pictured].fields,
        history=six.tables[six.pictured].history,
        pictured_direction=six.pictured if job.picture_g else None,
    )


def _table_warnings(job: ModuleJob, table: ShockTable) -> list[Notice]:
    return [*table.warnings, *_theory_warnings(job, table)]


def _mode_shapes(modes: Sequence[Mode]) -> ModeShapes:
    """Scale each mode so that its largest component is +1, and keep it to the digits that a picture needs."""
    shapes = [mode.picture.displacements for mode in modes]
    scaled = [shape / shape.flat[np.abs(shape).argmax()] for shape in shapes]
    return ModeShapes(modes[0].picture.points, modes[0].picture.triangles, np.array(scaled, np.float32))


def check_size(job: ModuleJob) -> None:
    """Raise TooLargeError, without solving anything, for a mesh that a slow solver plainly cannot take."""
    if job.solver_model != "fast" and job.geometry.is_solved:
        from femrel.device.solvers import skfem_meshes

        skfem_meshes.check_size(job)


def _make_solver(job: ModuleJob) -> ModuleSolver:
    if job.solver_model == "skfem-plate":
        # It is imported here so that the other solves do not wait for SciPy's eigensolvers to load.
        from femrel.device.solvers.skfem_plate import SkfemPlateSolver

        return SkfemPlateSolver(job)
    if job.solver_model == "skfem-solid":
        from femrel.device.solvers.skfem_solid import SkfemSolidSolver

        return SkfemSolidSolver(job)
    return FastSolver(job)


def _plate_theory_warnings(job: ModuleJob) -> list[Notice]:
    """Warn of proportions and materials for which plates and beams are rough, and a solid is not."""
    if job.solver_model == "skfem-solid":
        return []
    return [*job.geometry.validity_warnings(), *job.material.plate_theory_warnings()]


def _theory_warnings(job: ModuleJob, table: ShockTable) -> list[Notice]:
    """Warn of levels that lie beyond small deflections, or beyond linear elasticity."""
    if job.loading.kinematics == "linear":
        displacements_um = {row.g: row.displacement_um or 0.0 for row in table.rows}
        return table.shock.small_deflection_warnings(displacements_um)
    return _strain_warnings(job, table.rows)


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


def _record_warnings(job: ModuleJob, solver: ModuleSolver) -> list[Notice]:
    """Warn of a record that is sampled too coarsely for the module's frequency."""
    record = job.loading.pulse
    if not isinstance(record, Record):
        return []
    frequency_hz = solver.frequency_hz(job.loading.direction)
    sentences = sampling_warnings(record.times_s, record.shape, frequency_hz)
    return [Notice.quoting("record_sampling", sentence) for sentence in sentences]

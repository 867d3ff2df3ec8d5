"""One solve of one module: from a job to its response."""

from collections.abc import Sequence
from dataclasses import replace

from femrel.device.accelerometer.model import AccelerometerModel
from femrel.device.accelerometer.solver_mesh import AccelerometerMesh
from femrel.device.geometry import Accelerometer, Layout, StressTable
from femrel.device.job import ModuleJob
from femrel.device.layout.model import LayoutModel
from femrel.device.loading import Direction, Record
from femrel.device.model import Model, Sampling
from femrel.device.response import LevelResponse, ModuleResponse
from femrel.device.shock.linear_range import linear_range_warnings
from femrel.device.shock.rows import in_job_order
from femrel.device.shock.table import ShockTable
from femrel.device.shock.tabulated import tabulated_response
from femrel.fem.modes import excited_frequency
from femrel.files.records.shock_signal import sampling_warnings

_SLENDER = 20  # widths in a beam's length, from which the solver is validated
_LARGEST_STRAIN = 0.05


def solve_module(job: ModuleJob) -> ModuleResponse:
    """Raises SolveError, BucklingError among them, and InputError for a job past a limit."""
    geometry = job.geometry
    if isinstance(geometry, StressTable):
        return tabulated_response(job, geometry)
    model, frequencies, shaken = _models(job, geometry)
    lateral = model.shock("-x").case
    table = ShockTable(job, shaken)
    warnings = [*_geometry_warnings(geometry), *table.warnings, *_range_warnings(job, shaken, table.rows)]
    return ModuleResponse(
        sensitivity_nm_per_g=1000 * float(model.displacement(lateral.deflection, 0)[0]),
        stiffness_n_per_m=model.stiffness_n_per_m if isinstance(model, AccelerometerModel) else None,
        frequency_x_hz=frequencies[0],
        frequency_z_hz=frequencies[1],
        buckling_stress_mpa=model.buckling_stress_mpa,
        contact_g=table.contact_g,
        contact_with=table.contact_with,
        levels=in_job_order(job, table.rows),
        log_proof_risks=table.proof_risks(),
        warnings=warnings,
        fields=table.fields,
        history=table.history,
    )


def _frequency(model: Model, direction: Direction) -> float:
    case = model.shock(direction).case
    return excited_frequency(model.structure, case.factor, case.load, case.deflection)


def _models(job: ModuleJob, geometry: Accelerometer | Layout) -> tuple[Model, list[float], Model]:
    """The model for small signals, its frequencies along X and Z, and the model for the shocks."""
    settings = job.material, Sampling.of(job.fracture)
    if isinstance(geometry, Layout):
        layout = LayoutModel(geometry, *settings, job.mesh_refinement)
        return layout, [_frequency(layout, "-x"), _frequency(layout, "-z")], layout
    for roots in (False, True):
        mesh = AccelerometerMesh(geometry, job.mesh_refinement, quarter=True, roots=roots)
        model = AccelerometerModel(mesh, *settings)
        frequencies = [_frequency(model, "-x"), _frequency(model, "-z")]
        if not model.fingers_resonate(*frequencies):
            break
    directions = [job.loading.direction, *([job.proof_loading.direction] if job.proof_levels_g else [])]
    if all("z" in direction for direction in directions):
        return model, frequencies, model
    return model, frequencies, AccelerometerModel(replace(mesh, quarter=False, roots=False), *settings)


def _geometry_warnings(geometry: Accelerometer | Layout) -> list[str]:
    if isinstance(geometry, Layout):
        return []
    slenderness = geometry.beam_length_um / max(geometry.beam_width_um, geometry.thickness_um / 2)
    if slenderness >= _SLENDER * (1 - 1e-9):
        return []
    return [
        f"Its beams are stubby: the solver is validated for beams at least {_SLENDER} widths and "
        f"{_SLENDER // 2} thicknesses long, and its error grows below that."
    ]


def _range_warnings(job: ModuleJob, model: Model, rows: Sequence[LevelResponse]) -> list[str]:
    loading, warnings = job.loading, []
    if loading.kinematics == "linear":
        displacements = {row.g: row.displacement_um or 0.0 for row in rows}
        warnings += linear_range_warnings(model.shock(loading.direction), displacements)
    limit = _LARGEST_STRAIN * 1000 * job.material.youngs_modulus_gpa * job.fracture.stress_concentration
    strained = [row.g for row in rows if row.max_stress_mpa > limit]
    if strained and loading.kinematics == "nonlinear":
        warnings.append(
            f"From {min(strained):,.0f} g its strain passes {_LARGEST_STRAIN:.0%}, where the film is no "
            "longer linearly elastic. The stresses there are rough."
        )
    if isinstance(loading.pulse, Record):
        frequency = _frequency(model, loading.direction)
        warnings += sampling_warnings(loading.pulse.times_s, loading.pulse.shape, frequency)
    return warnings

"""`solver.model = "skfem-solid"`: any shape as a solid, from the forms in femrel/fem/skfem_models."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from femrel.arrays import Floats
from femrel.device.geometry import Feature
from femrel.device.job import ModuleJob
from femrel.device.loading import Direction, Gaps, Loading, axis_of
from femrel.device.model import G, Mode, Peaks, Sampling, X, release_error
from femrel.device.solvers.fast import FastSolver
from femrel.device.solvers.skfem_meshes import solid_for
from femrel.errors import InputError
from femrel.fem.linalg.cholesky import NotPositiveError
from femrel.fem.lowest_modes import lowest_modes
from femrel.fem.skfem_models.eigen import excited_frequency, mode_family
from femrel.fem.skfem_models.sampling import SolidSampler
from femrel.fem.skfem_models.sections import anchor_sections, beam_sections, corner_forces
from femrel.fem.skfem_models.solid import Antisymmetric, SolidStiffness
from femrel.fem.stress.samples import PlotMesh, Samples
from femrel.notices import Notice
from femrel.progress import activity


class _AxisResponse(NamedTuple):
    """All that is wanted of the stiffness along one axis."""

    frequency_hz: float
    deflection: Floats  # the state in an acceleration field of 1 g, the positive way
    comb_deflection: Floats | None  # the same if the field acts on the comb alone; along X only


class SkfemSolidSolver:
    """A ModuleSolver for small deflections under steady shocks, in a film without residual stress."""

    buckling_stress_mpa = None

    def __init__(self, job: ModuleJob) -> None:
        _check_theory(job)
        self.job = job
        self.solid, self.mesh_warnings = solid_for(job)
        self.part_names = self.solid.plate.mesh.part_names
        self.copies = 2 ** len(self.solid.plate.mirror_axes)
        self._responses: dict[int, _AxisResponse] = {}
        self._last_factored: dict[Antisymmetric, SolidStiffness] = {}

    def _stiffness(self, family: Antisymmetric) -> SolidStiffness:
        """A factor can take gigabytes, so only the latest is kept."""
        if family not in self._last_factored:
            self._last_factored.clear()
            try:
                with activity("factoring the solid"):
                    self._last_factored[family] = SolidStiffness(self.solid, family)
            except NotPositiveError:
                raise release_error(0.0, None) from None
        return self._last_factored[family]

    def along(self, axis: int) -> _AxisResponse:
        """Return the response along an axis. Other axes that share its factor are solved with it."""
        if axis not in self._responses:
            family = self.solid.family_along(axis)
            for other in range(3):
                if self.solid.family_along(other) == family:
                    self._responses[other] = self._solve_along(other, self._stiffness(family))
        return self._responses[axis]

    def _solve_along(self, axis: int, stiffness: SolidStiffness) -> _AxisResponse:
        solid = self.solid
        one_g = G * np.eye(3)[axis]
        comb = self._comb_part if axis == X else None
        with activity(f"finding the solid's frequency along {'XYZ'[axis]}"):
            frequency_hz = excited_frequency(solid, stiffness, axis)
        return _AxisResponse(
            frequency_hz=frequency_hz,
            deflection=stiffness.solve(solid.body_force(one_g)),
            comb_deflection=stiffness.solve(solid.body_force(one_g, comb)) if comb else None,
        )

    @property
    def _comb_part(self) -> str | None:
        """The part on which a bias pulls: the fingers, or the mass where there are none."""
        if Feature.COMB not in self.job.geometry.features:
            return None
        return "fingers" if "fingers" in self.part_names else "mass"

    @cached_property
    def sampler(self) -> SolidSampler:
        sampling = Sampling.of(self.job.fracture)
        return SolidSampler(self.solid, *sampling, self.job.geometry.corner_mean_radius_um)

    @property
    def samples(self) -> Samples:
        return self.sampler.samples

    def displacement_um(self, state: Floats, axis: int) -> float:
        """Return how far the geometry's reference point moves along an axis, or else any of the mid-plane."""
        mid_plane = self.solid.mid_plane(state)
        point = self.job.geometry.reference_point_um
        if point is None:
            return float(np.linalg.norm(self.sampler.displacements(mid_plane), axis=1).max())
        return float(abs(self.solid.plate.displacement_at(point, mid_plane)[axis]))

    @property
    def sensitivity_nm_per_g(self) -> float:
        axis = axis_of(self.job.sense_direction)
        return 1000 * self.displacement_um(self.along(axis).deflection, axis)

    @property
    def stiffness_n_per_m(self) -> float | None:
        deflection = self.along(X).comb_deflection
        if deflection is None:
            return None
        force_un = G * self.copies * self.solid.mass_of(self._comb_part)
        return float(force_un / self.displacement_um(deflection, X))

    def frequency_hz(self, direction: Direction) -> float:
        return self.along(axis_of(direction)).frequency_hz

    def modes(self, count: int) -> list[Mode]:
        solid = self.solid
        # The families that a shock drives hold the lowest modes, and one of them is factored already.
        driven = [solid.family_along(axis) for axis in range(3)]
        families = list(dict.fromkeys([*self._last_factored, *driven, *solid.families()]))
        motions = (mode_family(solid, self._stiffness(family)) for family in families)
        modes = []
        no_values = np.zeros(len(self.samples.parts))
        for frequency_hz, number, shape in lowest_modes(motions, count):
            state = np.zeros(solid.prisms.shape)
            state[solid.free_unknowns(families[number])] = shape
            picture = self.sampler.plot_mesh(solid.mid_plane(state), no_values, no_values, families[number])
            modes.append(Mode(frequency_hz, picture))
        return modes

    def under(self, loading: Loading) -> "SteadySolid":
        return SteadySolid(self, loading)


class SteadySolid:
    """The solid's LoadedModule. Every level is a multiple of its response to 1 g."""

    def __init__(self, solver: SkfemSolidSolver, loading: Loading) -> None:
        self.loading = loading
        self.warnings = solver.mesh_warnings
        self._solver = solver
        self._axis = axis_of(loading.direction)
        # The structure moves against the acceleration of its package.
        sign = 1 if loading.direction[0] == "-" else -1
        self._acceleration = sign * G * np.eye(3)[self._axis]
        self._deflection = sign * solver.along(self._axis).deflection
        self._mid_plane = solver.solid.mid_plane(self._deflection)
        along_axis = solver.sampler.displacements(self._mid_plane)[:, self._axis]
        self._travels = np.array([along_axis.max(), -along_axis.min()])
        self.travel_per_g = float(self._travels.max())

    @cached_property
    def _peaks_per_g(self) -> Peaks:
        solver = self._solver
        plate = solver.solid.plate
        with activity("recovering stresses"):
            major, minor = solver.sampler.principal_in_solid(self._deflection)
            rest = plate.at_rest()
            forces = corner_forces(plate, rest, solver.solid.resultants(self._deflection), self._acceleration)
        anchor_stress = anchor_sections(plate).largest_stress(rest, forces)
        legs = solver.job.geometry.beam_legs_um()
        beam_stress = (
            beam_sections(plate, np.array(legs)).largest_stress(rest, forces) if legs else major.max()
        )
        displacement = solver.displacement_um(self._deflection, self._axis)
        scalars = anchor_stress, beam_stress, displacement, *self._travels
        return Peaks(major[:, None], minor[:, None], *(np.array([value]) for value in scalars))

    def peaks(self, levels_g: Floats, picture_g: float | None = None) -> Iterator[Peaks]:
        for level_g in levels_g:
            yield Peaks(*(level_g * values for values in self._peaks_per_g))

    def travels(self, levels_g: Floats) -> Floats:
        return np.outer(self._travels, levels_g)

    def picture(self, level_g: float, stresses: Floats, risks: Floats) -> tuple[PlotMesh, None]:
        return self._solver.sampler.plot_mesh(level_g * self._mid_plane, stresses, risks), None

    def small_deflection_warnings(self, displacements_um: Mapping[float, float]) -> list[Notice]:
        """The solid has no large-deflection theory with which to judge that, so the fast solver does."""
        if not any(displacements_um.values()):
            return []
        return FastSolver(self._solver.job).under(self.loading).small_deflection_warnings(displacements_um)


def _check_theory(job: ModuleJob) -> None:
    """A study is refused for these when it is loaded. This guards a job that was put together in code."""
    hint = 'use solver.model = "fast"'
    loadings = [job.loading, job.proof_loading] if job.proof_levels_g else [job.loading]
    if any(loading.pulse for loading in loadings):
        raise InputError('"skfem-solid" solves steady shocks only', hint)
    is_loaded = any(job.levels_g) or job.proof_levels_g or job.gaps != Gaps()
    if is_loaded and any(loading.kinematics != "linear" for loading in loadings):
        raise InputError('"skfem-solid" solves small deflections only', hint)
    if job.material.residual_stress_mpa:
        raise InputError('"skfem-solid" solves a film without residual stress only', hint)

"""`solver.model = "skfem-solid"`: any shape as an extruded solid, from femrel/fem/skfem_models/solid_forms."""

from collections.abc import Iterator, Mapping
from functools import cached_property, partial

import numpy as np

from femrel.arrays import Floats
from femrel.device.geometry import Feature
from femrel.device.job import ModuleJob
from femrel.device.loading import Direction, Loading
from femrel.device.model import G, Mode, Peaks, Sampling, film, release_error
from femrel.device.solvers.fast import FastSolver
from femrel.errors import InputError
from femrel.fem.linalg.cholesky import NotPositiveError
from femrel.fem.skfem_models.bases import positive_side, with_one_kind_of_cell
from femrel.fem.skfem_models.eigen import excited_frequency, mode_family
from femrel.fem.lowest_modes import lowest_modes
from femrel.fem.skfem_models.plate import Plate
from femrel.fem.skfem_models.sampling import SolidSampler
from femrel.fem.skfem_models.sections import anchor_sections, beam_sections, corner_forces
from femrel.fem.skfem_models.solid import Antisymmetric, Solid, SolidStiffness, has_mid_plane_mirror
from femrel.fem.stress.samples import PlotMesh, Samples
from femrel.notices import Notice
from femrel.progress import activity

ORDER=[3]

def _axis(direction: Direction) -> int:
    return "xyz".index(direction[1])


def _make_solid(job: ModuleJob) -> Solid:
    geometry = job.geometry
    solid_film = film(job.material, geometry.thickness_um)
    mirror_axes: tuple[int, ...] = ()
    if job.material.keeps_mirror_symmetry and has_mid_plane_mirror(solid_film):
        # Across the plane of its own load the stress changes sign, so both sides are sampled.
        loaded_axes = {_axis(direction) for direction in job.directions}
        mirror_axes = tuple(axis for axis in geometry.mirror_axes if axis not in loaded_axes)
    mesh = geometry.plate_mesh(job.material, job.mesh_refinement, job.directions)
    return Solid(Plate(mesh, solid_film, ORDER[0], mirror_axes))


class SkfemSolidSolver:
    """A ModuleSolver for small deflections under steady shocks, in a film without residual stress."""

    buckling_stress_mpa = None

    def __init__(self, job: ModuleJob) -> None:
        if job.loading.pulse or (job.proof_levels_g and job.proof_loading.pulse):
            raise InputError('"skfem-solid" solves steady shocks only', 'use solver.model = "fast"')
        if job.loading.kinematics != "linear" or job.material.residual_stress_mpa:
            raise InputError(
                '"skfem-solid" solves small deflections without residual stress only',
                'use solver.model = "fast"',
            )
        self.job = job
        self.solid = _make_solid(job)
        self.part_names = self.solid.plate.mesh.part_names
        self.copies = 2 ** len(self.solid.plate.mirror_axes)
        self._stiffnesses: dict[Antisymmetric, SolidStiffness] = {}

    def stiffness_along(self, axis: int) -> SolidStiffness:
        family = self.solid.family_along(axis)
        if family not in self._stiffnesses:
            self._stiffnesses[family] = self._factor(family)
        return self._stiffnesses[family]

    def _factor(self, family: Antisymmetric) -> SolidStiffness:
        try:
            with activity("factoring the solid"):
                return SolidStiffness(self.solid, family)
        except NotPositiveError:
            raise release_error(0.0, None) from None

    @cached_property
    def sampler(self) -> SolidSampler:
        sampling = Sampling.of(self.job.fracture)
        return SolidSampler(self.solid, *sampling, self.job.geometry.corner_mean_radius_um)

    @property
    def samples(self) -> Samples:
        return self.sampler.samples

    def deflection(self, acceleration: Floats, part: str | None = None) -> Floats:
        """Return the state in an acceleration field along one axis, (3,), on the film or on one part."""
        stiffness = self.stiffness_along(int(np.abs(acceleration).argmax()))
        return stiffness.solve(self.solid.body_force(acceleration, part))

    def displacement_um(self, state: Floats, axis: int) -> float:
        """Return how far the geometry's reference point moves along an axis, or else any of the mid-plane."""
        mid_plane = self.solid.mid_plane(state)
        point = self.job.geometry.reference_point_um
        if point is None:
            return float(np.linalg.norm(self.sampler.displacements(mid_plane), axis=1).max())
        return float(abs(self.solid.plate.displacement_at(point, mid_plane)[axis]))

    @property
    def sensitivity_nm_per_g(self) -> float:
        return 1000 * self.displacement_um(self.deflection(G * np.eye(3)[0]), axis=0)

    @property
    def stiffness_n_per_m(self) -> float | None:
        """Against a force that is spread over the fingers, or over the mass where there are none."""
        if Feature.COMB not in self.job.geometry.features:
            return None
        part = "fingers" if "fingers" in self.part_names else "mass"
        force_un = self.copies * self.solid.mass_of(part)
        return float(force_un / self.displacement_um(self.deflection(np.eye(3)[0], part), axis=0))

    def frequency_hz(self, direction: Direction) -> float:
        axis = _axis(direction)
        return excited_frequency(self.solid, self.stiffness_along(axis), axis)

    def modes(self, count: int) -> list[Mode]:
        solid = self.solid
        # Families that a shock drives hold the lowest modes, and their factors exist already.
        families = sorted(solid.families(), key=lambda family: family not in self._stiffnesses)
        stiffnesses = (self._stiffnesses.get(family) or self._factor(family) for family in families)
        modes = []
        no_values = np.zeros(len(self.samples.parts))
        for frequency_hz, number, shape in lowest_modes(map(partial(mode_family, solid), stiffnesses), count):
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
        self.warnings: list[Notice] = []
        self._solver = solver
        self._axis = _axis(loading.direction)
        # The structure moves against the acceleration of its package.
        sign = 1 if loading.direction[0] == "-" else -1
        self._acceleration = sign * G * np.eye(3)[self._axis]
        self._deflection = solver.deflection(self._acceleration)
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
        beam_stress = beam_sections(plate, np.array(legs)).largest_stress(rest, forces) if legs else major.max()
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

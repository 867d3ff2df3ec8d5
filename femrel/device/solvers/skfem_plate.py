"""`solver.model = "skfem-plate"`: any shape as one plate, from the forms in femrel/fem/skfem_models."""

from collections.abc import Iterator, Mapping
from functools import cached_property

import numpy as np

from femrel.arrays import Floats
from femrel.device.geometry import Feature
from femrel.device.job import ModuleJob
from femrel.device.loading import Direction, Loading, axis_of
from femrel.device.model import LARGEST_PRESTRAIN, G, Mode, Peaks, Sampling, release_error
from femrel.device.shock.linear_range import small_deflection_limit_g, small_deflection_warnings
from femrel.device.solvers.skfem_meshes import plate_for
from femrel.errors import InputError
from femrel.fem.linalg.cholesky import NotPositiveError
from femrel.fem.lowest_modes import lowest_modes
from femrel.fem.skfem_models.eigen import excited_frequency, mode_family
from femrel.fem.skfem_models.load_path import LoadPath
from femrel.fem.skfem_models.sampling import PlateSampler
from femrel.fem.skfem_models.sections import anchor_sections, beam_sections, corner_forces
from femrel.fem.skfem_models.small_deflection import ReleasedPlate, SmallDeflection, buckling_prestrain
from femrel.fem.stress.samples import PlotMesh, Samples
from femrel.notices import Notice


class SkfemPlateSolver:
    """A ModuleSolver for steady shocks."""

    def __init__(self, job: ModuleJob) -> None:
        self.geometry = job.geometry
        self.plate = plate_for(job)
        self.part_names = self.plate.mesh.part_names
        self.copies = 2 ** len(self.plate.mirror_axes)
        self._sense_direction = job.sense_direction
        self._sampling = Sampling.of(job.fracture)
        self._residual_stress_mpa = job.material.residual_stress_mpa
        try:
            self.released = ReleasedPlate(self.plate)
            for direction in ("-x", "-z", *job.directions):
                self.released.stiffness_along(axis_of(direction))
        except NotPositiveError:
            stress_mpa = self._residual_stress_mpa
            raise release_error(stress_mpa, self._buckling_stress(sign=np.sign(stress_mpa))) from None

    @cached_property
    def sampler(self) -> PlateSampler:
        return PlateSampler(self.plate, *self._sampling, self.geometry.corner_mean_radius_um)

    @property
    def samples(self) -> Samples:
        return self.sampler.samples

    def displacement_um(self, motion: Floats, axis: int) -> float:
        """Return how far the geometry's reference point moves along an axis, or else anything at all."""
        point = self.geometry.reference_point_um
        if point is None:
            return float(np.linalg.norm(self.sampler.displacements(motion), axis=1).max())
        return float(abs(self.plate.displacement_at(point, motion)[axis]))

    def small_deflection(self, direction: Direction) -> SmallDeflection:
        """Return the response to 1 g. The structure moves against the acceleration of its package."""
        sign = 1 if direction[0] == "-" else -1
        return SmallDeflection(self.released, sign * G * np.eye(3)[axis_of(direction)])

    @property
    def sensitivity_nm_per_g(self) -> float:
        at_1_g = self.small_deflection(self._sense_direction)
        return 1000 * self.displacement_um(at_1_g.deflection, at_1_g.axis)

    @property
    def stiffness_n_per_m(self) -> float | None:
        """Against a force that is spread over the fingers, or over the mass where there are none."""
        if Feature.COMB not in self.geometry.features:
            return None
        part = "fingers" if "fingers" in self.part_names else "mass"
        unit_acceleration = np.array([1.0, 0.0, 0.0])
        motion = self.released.stiffness_along(0).solve(self.plate.body_force(unit_acceleration, part))
        force_un = self.copies * self.plate.mass_of(part)
        return float(force_un / self.displacement_um(motion, axis=0))

    @property
    def buckling_stress_mpa(self) -> float | None:
        return self._buckling_stress(sign=-1)

    def _buckling_stress(self, sign: float) -> float | None:
        if not self._residual_stress_mpa:
            return None
        prestrain = buckling_prestrain(self.plate, sign * LARGEST_PRESTRAIN)
        if prestrain is None:
            return None
        return self._residual_stress_mpa * prestrain / self.plate.film.prestrain

    def frequency_hz(self, direction: Direction) -> float:
        axis = axis_of(direction)
        return excited_frequency(self.plate, self.released.stiffness_along(axis), axis)

    def modes(self, count: int) -> list[Mode]:
        plate = self.plate
        subspaces = plate.subspaces(is_flat=True)
        stiffnesses = [self.released.stiffness(subspace) for subspace in subspaces]
        modes = []
        no_values = np.zeros(len(self.samples.parts))
        for frequency_hz, family, shape in lowest_modes((mode_family(plate, k) for k in stiffnesses), count):
            state = plate.at_rest()
            state.flat[stiffnesses[family].free] = shape
            picture = self.sampler.plot_mesh(state, no_values, no_values, subspaces[family].antisymmetric)
            modes.append(Mode(frequency_hz, picture))
        return modes

    def under(self, loading: Loading) -> "SteadyPlate":
        if loading.pulse is not None:
            raise InputError('"skfem-plate" solves steady shocks only', 'use solver.model = "fast"')
        return SteadyPlate(self, loading)


class SteadyPlate:
    """The scikit-fem plate's LoadedModule."""

    def __init__(self, solver: SkfemPlateSolver, loading: Loading) -> None:
        self.loading = loading
        self.warnings: list[Notice] = []
        self._solver = solver
        self._linear = solver.small_deflection(loading.direction)
        self._path = LoadPath(self._linear) if loading.kinematics == "nonlinear" else None
        self._anchors = anchor_sections(solver.plate)
        legs = solver.geometry.beam_legs_um()
        self._beams = beam_sections(solver.plate, np.array(legs)) if legs else None

    def _state(self, level_g: float) -> Floats:
        if self._path:
            return self._path.state(level_g)
        return self._solver.released.state + level_g * self._linear.deflection

    def _travel(self, state: Floats) -> tuple[float, float]:
        along_axis = self._solver.sampler.displacements(state)[:, self._linear.axis]
        return float(along_axis.max()), float(-along_axis.min())

    @property
    def travel_per_g(self) -> float:
        return max(self._travel(self._linear.deflection))

    def travels(self, levels_g: Floats) -> Floats:
        return np.transpose([self._travel(self._state(level_g)) for level_g in levels_g.tolist()])

    def peaks(self, levels_g: Floats, picture_g: float | None = None) -> Iterator[Peaks]:
        # On the way to the highest level, stability is checked once for all the others.
        self._state(float(levels_g.max(initial=0.0)))
        return map(self._peaks_at, levels_g.tolist())

    def _peaks_at(self, level_g: float) -> Peaks:
        solver = self._solver
        state = self._state(level_g)
        if self._path:
            resultants = solver.plate.resultants(state)
            shape = state
        else:
            # Small-deflection theory writes equilibrium on the undeflected shape.
            resultants = solver.released.resultants + level_g * self._linear.resultants
            shape = solver.released.state

        major, minor = solver.sampler.principal_stresses(resultants)
        forces = corner_forces(solver.plate, shape, resultants, level_g * self._linear.acceleration)
        anchor_stress = self._anchors.largest_stress(shape, forces)
        if self._beams:
            beam_stress = self._beams.largest_stress(shape, forces)
        elif Feature.BEAMS in solver.geometry.features:
            beam_stress = major[solver.samples.parts == solver.part_names.index("beams")].max()
        else:
            beam_stress = major.max()
        displacement = solver.displacement_um(state - solver.released.state, self._linear.axis)
        scalars = anchor_stress, beam_stress, displacement, *self._travel(state)
        return Peaks(major, minor, *(np.array([value]) for value in scalars))

    def picture(self, level_g: float, stresses: Floats, risks: Floats) -> tuple[PlotMesh, None]:
        return self._solver.sampler.plot_mesh(self._state(level_g), stresses, risks), None

    def small_deflection_warnings(self, displacements_um: Mapping[float, float]) -> list[Notice]:
        if not any(displacements_um.values()):
            return []
        linear = self._linear
        rotation = linear.rotation
        quadratic = linear.work / rotation**2
        quartic = linear.second_order_work(relieved=True) / rotation**4
        limit_g = small_deflection_limit_g(rotation, quadratic, quartic)
        limit_um = limit_g * self._solver.displacement_um(linear.deflection, linear.axis)
        buckles = linear.buckling_level(max(displacements_um)) is not None
        return small_deflection_warnings(dict(displacements_um), limit_um, buckles)

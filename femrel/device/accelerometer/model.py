"""The built-in module: the mass and any folds as plates, and the suspension and the fingers as beams."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from femrel.arrays import Floats
from femrel.device.accelerometer.solver_mesh import AccelerometerMesh
from femrel.device.material import Material
from femrel.device.model import Model, Sampling, Stresses, film
from femrel.fem.elements.beams import make_beams
from femrel.fem.elements.plates import make_plate
from femrel.fem.stress.beams import BeamStressRecovery
from femrel.fem.stress.plate_elements import PlateElementStress
from femrel.fem.stress.plates import PlateStressRecovery
from femrel.fem.stress.samples import PlotMesh, Samples, join_plot_meshes
from femrel.fem.structure import Structure
from femrel.fem.support import Support

_PLATE_ORDER, _BEAM_ORDER, _FINGER_ORDER = 3, 5, 3
_CANTILEVER = 0.1615  # its first frequency, over depth / length² × the speed of sound


class AccelerometerModel(Model):
    part_names = ("mass", "beams", "fingers")

    def __init__(self, mesh: AccelerometerMesh, material: Material, sampling: Sampling) -> None:
        module = mesh.module
        self._mesh, self._sampling = mesh, sampling
        self.copies, self.residual_stress_mpa = 4 if mesh.quarter else 1, material.residual_stress_mpa
        plate = make_plate(mesh.plate, film(material, module.thickness_um), _PLATE_ORDER)
        first = 2 * len(plate.points)
        beams = [make_beams(mesh.suspension(), module.beam_width_um, _BEAM_ORDER, plate, first)]
        if module.fingers:
            first += 3 * beams[0].node_count
            beams.append(make_beams(mesh.fingers(), module.finger_width_um, _FINGER_ORDER, plate, first))
        self.structure = structure = Structure(plate, beams)
        self._centre = 2 * int(np.abs(plate.points).sum(axis=1).argmin())
        self.support = self.lateral = Support(structure, np.ones((structure.size, 3), bool))
        if mesh.quarter:
            along = structure.mirrored(1, symmetric=True)
            self.support = Support(structure, ~(along | structure.mirrored(0, symmetric=True)))
            self.lateral = Support(structure, ~(along | structure.mirrored(0, symmetric=False)))

    def fingers_resonate(self, frequency_x_hz: float, frequency_z_hz: float) -> bool:
        """Whether a finger's own frequency is so near the module's that its joint matters."""
        module, film = self._mesh.module, self.structure.plate.film
        per_depth = _CANTILEVER * (film.modulus / film.density) ** 0.5 / module.finger_length_um**2
        nearness = max(frequency_x_hz / module.finger_width_um, frequency_z_hz / film.thickness) / per_depth
        return bool(module.fingers and nearness > 0.5)

    @property
    def stiffness_n_per_m(self) -> float:
        """Along X, against a force spread over the fingers, or over the mass where there are none."""
        structure = self.structure
        loaded = structure.beams[-1].elements if self._mesh.module.fingers else structure.blocks[0]
        moved = self.shock("-x").case.factor.solve(structure.body_load([1, 0, 0], only=loaded))
        return float(self.copies * loaded.masses.sum() / self.displacement(moved, 0)[0])

    @cached_property
    def _recoveries(self) -> tuple[PlateElementStress, list[BeamStressRecovery]]:
        (count, inside), structure, mesh = self._sampling, self.structure, self._mesh
        parts = enumerate(zip(structure.beams, (count + 5, count + 1), strict=False), 1)
        beams = [BeamStressRecovery(some, part, stations, count, inside) for part, (some, stations) in parts]
        thickness = mesh.module.thickness_um
        plate = PlateStressRecovery(mesh.plate, thickness, count, inside, count, mesh.exposed, mesh.corners())
        return PlateElementStress(structure.plate, plate), beams

    @cached_property
    def samples(self) -> Samples:
        plate, beams = self._recoveries
        return Samples(*map(np.concatenate, zip(plate.samples, *(one.samples for one in beams), strict=True)))

    def displacement(self, motions: Floats, axis: int) -> Floats:
        return np.asarray(np.abs(motions[self._centre, axis]))

    def probe(self, motion: Floats) -> int:
        return self._centre

    def stresses(self, strains: Sequence[Floats], reactions: Callable[[], Floats]) -> Stresses:
        plate, beams = self._recoveries
        resultants = list(map(BeamStressRecovery.resultants, beams, strains[-len(beams) :]))
        pairs = [
            plate.principal(strains[: -len(beams)]),
            *map(BeamStressRecovery.principal, beams, resultants),
        ]
        major, minor = map(np.concatenate, zip(*pairs, strict=True))
        fibres = BeamStressRecovery.extreme_fibre(resultants[0])
        elements, ends = self.structure.beams[0].anchored.T
        return Stresses(major, minor, fibres[elements, -ends].max(axis=0), fibres.max(axis=(0, 1)))

    def plot_mesh(self, state: Floats, stresses: Floats, amounts: Floats) -> PlotMesh:
        plate, beams = self._recoveries
        cuts = np.cumsum([len(plate.samples.parts), *(len(one.samples.parts) for one in beams[:-1])])
        first, *others = zip(np.split(stresses, cuts), np.split(amounts, cuts), strict=True)
        plot_meshes = [one.plot_mesh(state, *values) for one, values in zip(beams, others, strict=True)]
        whole = join_plot_meshes([plate.plot_mesh(state, *first, shown=7), *plot_meshes])
        for flip in [(-1, 1, 1), (1, -1, 1)] if self._mesh.quarter else []:
            image = whole.points * flip[:2], whole.triangles[:, ::-1], whole.displacements * flip
            whole = join_plot_meshes([whole, PlotMesh(*image, whole.stresses, whole.densities)])
        return whole

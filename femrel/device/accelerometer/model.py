"""The built-in module's model: plates for the mass and any folds, beams for the suspension and fingers."""

from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np

from femrel.arrays import Floats
from femrel.device.accelerometer.solver_mesh import AccelerometerMesh
from femrel.device.material import Material
from femrel.device.model import Model, Reactions, Sampling, Stresses, Symmetry, X, film, mirrored_supports
from femrel.fem.elements.beams import make_beams
from femrel.fem.elements.plates import make_plate
from femrel.fem.stress.beams import BeamStressRecovery
from femrel.fem.stress.plate_elements import PlateElementStress
from femrel.fem.stress.plates import PlateStressRecovery
from femrel.fem.stress.samples import PlotMesh, Samples, join_plot_meshes
from femrel.fem.structure import Structure
from femrel.fem.support import Support

# Polynomial orders. The suspension carries the peak stress, which tension confines to its ends, so it has the
# highest. A finger matters mostly for its inertia.
_PLATE_ORDER = 3
_BEAM_ORDER = 5
_FINGER_ORDER = 3

# Stress is sampled at this many more stations along an element than across it, in the suspension and in the
# fingers. Its power falls off more sharply along an element of higher order.
_EXTRA_STATIONS = (5, 1)
_PLOT_POINTS_PER_SIDE = 7

# A cantilever's first frequency is this times depth / length² × sqrt(E / ρ). It is 1.875² / (2 π √12).
_CANTILEVER_FREQUENCY = 0.1615
# At this ratio of the module's frequency to a finger's, resonance amplifies the finger's bending by a third.
_NEAR_RESONANCE = 0.5


class AccelerometerModel(Model):
    """The whole module, or its part on the positive side of one or both mirrors."""

    part_names = ("mass", "beams", "fingers")

    def __init__(self, mesh: AccelerometerMesh, material: Material, sampling: Sampling) -> None:
        self._mesh = mesh
        self._sampling = sampling
        self.copies = 2 ** len(mesh.mirrors)
        self.residual_stress_mpa = material.residual_stress_mpa
        self.structure = _structure(mesh, material)
        # The displacement of the node at the centre of the mass.
        self._centre = 2 * int(np.abs(self.structure.plate.points).sum(axis=1).argmin())

        # The anchors need no support of their own, since a beam's anchored end is the structure's ground.
        nothing_clamped = np.zeros((self.structure.size, 3), bool)
        self.supports = mirrored_supports(self.structure, mesh.mirrors, nothing_clamped)

    @property
    def _swaying_symmetries(self) -> list[Symmetry]:
        """Its beams lie along Y, so it can sway only along X."""
        return [(X,)] if X in self._mesh.mirrors else []

    @property
    def _buckling_families(self) -> list[Support]:
        """Under residual stress its beams bow along X or along Z, and carry the mass with them."""
        return [self._flat_supports[self.symmetry_along(X), True], self._flat_supports[(), False]]

    def fingers_resonate(self, frequency_x_hz: float, frequency_z_hz: float) -> bool:
        """Whether a finger's own frequency is so near the module's that the give of its joint matters."""
        module = self._mesh.module
        if not module.fingers:
            return False
        film = self.structure.plate.film
        sound_speed = (film.modulus / film.density) ** 0.5
        hz_per_depth = _CANTILEVER_FREQUENCY * sound_speed / module.finger_length_um**2
        ratio_x = frequency_x_hz / (hz_per_depth * module.finger_width_um)
        ratio_z = frequency_z_hz / (hz_per_depth * film.thickness)
        return bool(max(ratio_x, ratio_z) > _NEAR_RESONANCE)

    @property
    def stiffness_n_per_m(self) -> float:
        """The stiffness along X against a force spread over the fingers, or over the mass if it has none."""
        structure = self.structure
        loaded = [structure.beams[-1].elements] if self._mesh.module.fingers else structure.plate.elements
        # Under a unit acceleration the force equals the mass. One µN/µm is one N/m.
        force = self.copies * sum(block.masses.sum() for block in loaded)
        deflection = self.shock("-x").case.factor.solve(structure.body_load([1, 0, 0], only=loaded))
        return float(force / self.displacement(deflection, X)[0])

    def displacement(self, motions: Floats, axis: int) -> Floats:
        return np.asarray(np.abs(motions[self._centre, axis]))

    def probe(self, motion: Floats) -> int:
        return self._centre

    @cached_property
    def _plate_recovery(self) -> PlateElementStress:
        mesh = self._mesh
        across, inside = self._sampling
        recovery = PlateStressRecovery(
            mesh.plate, mesh.module.thickness_um, across, inside, across, mesh.sidewall_shares, mesh.corners()
        )
        return PlateElementStress(self.structure.plate, recovery)

    @cached_property
    def _beam_recoveries(self) -> list[BeamStressRecovery]:
        """For the suspension, which is part 1, and for any fingers, which are part 2."""
        across, inside = self._sampling
        return [
            BeamStressRecovery(beams, index + 1, across + _EXTRA_STATIONS[index], across, inside)
            for index, beams in enumerate(self.structure.beams)
        ]

    @property
    def _samples_of_each_recovery(self) -> list[Samples]:
        return [self._plate_recovery.samples, *(recovery.samples for recovery in self._beam_recoveries)]

    @cached_property
    def samples(self) -> Samples:
        return Samples(*map(np.concatenate, zip(*self._samples_of_each_recovery, strict=True)))

    def sample_places(self) -> Floats:
        in_beams = [recovery.places() for recovery in self._beam_recoveries]
        return np.vstack([self._plate_recovery.recovery.places(), *in_beams])

    @cached_property
    def _sample_ranges(self) -> list[slice]:
        """Which of `samples` lie in the plate, and which in each set of beams."""
        counts = [len(samples.parts) for samples in self._samples_of_each_recovery]
        return [slice(start, end) for start, end in pairwise(accumulate(counts, initial=0))]

    def stresses(self, strains: Sequence[Floats], reactions: Reactions) -> Stresses:
        plate_blocks = len(self.structure.plate.elements)
        beam_strains = zip(self._beam_recoveries, strains[plate_blocks:], strict=True)
        resultants = [recovery.resultants(strain) for recovery, strain in beam_strains]

        # These are the largest arrays of a solve, so each part is written in place as soon as it is known.
        principal = np.empty((2, len(self.samples.parts), strains[0].shape[-1]))
        in_plate, *in_beams = self._sample_ranges
        major, minor = principal
        major[in_plate], minor[in_plate] = self._plate_recovery.principal(strains[:plate_blocks])
        for recovery, own, forces in zip(self._beam_recoveries, in_beams, resultants, strict=True):
            major[own], minor[own] = recovery.principal(forces)

        in_suspension = BeamStressRecovery.extreme_fibre(resultants[0])  # (elements, stations, states)
        elements, ends = self.structure.beams[0].anchored.T
        at_anchors = in_suspension[elements, -ends]  # End 0 is the first station, and end 1 the last.
        return Stresses(major, minor, at_anchors.max(axis=0), in_suspension.max(axis=(0, 1)))

    def plot_mesh(self, state: Floats, stresses: Floats, amounts: Floats) -> PlotMesh:
        in_plate, *in_beams = self._sample_ranges
        plate = self._plate_recovery
        pieces = [plate.plot_mesh(state, stresses[in_plate], amounts[in_plate], _PLOT_POINTS_PER_SIDE)]
        for recovery, own in zip(self._beam_recoveries, in_beams, strict=True):
            pieces.append(recovery.plot_mesh(state, stresses[own], amounts[own]))
        return join_plot_meshes(pieces)


def _structure(mesh: AccelerometerMesh, material: Material) -> Structure:
    module = mesh.module
    plate = make_plate(mesh.plate, film(material, module.thickness_um), _PLATE_ORDER)
    next_vector = 2 * len(plate.points)
    suspension = make_beams(mesh.suspension(), module.beam_width_um, _BEAM_ORDER, plate, next_vector)
    if not module.fingers:
        return Structure(plate, [suspension])
    next_vector += 3 * suspension.node_count
    fingers = make_beams(mesh.fingers(), module.finger_width_um, _FINGER_ORDER, plate, next_vector)
    return Structure(plate, [suspension, fingers])

"""A module as a finite-element model: its loads, frequencies and buckling, and what is measured on it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import NamedTuple, TypeAlias

import numpy as np

from femrel.arrays import Bools, Floats
from femrel.constants import STANDARD_GRAVITY_M_S2
from femrel.device.loading import Direction, axis_of
from femrel.device.material import Fracture, Material
from femrel.errors import BucklingError, SolveError
from femrel.fem.elements.kinematics import Film
from femrel.fem.linalg.cholesky import Factor, NotPositiveError
from femrel.fem.lowest_modes import lowest_modes
from femrel.fem.modes import buckling_factor, excited_frequency, mode_family
from femrel.fem.statics.load_case import LoadCase, released_state
from femrel.fem.stress.samples import PlotMesh, Samples, with_mirror_images
from femrel.fem.structure import Linearization, Structure
from femrel.fem.support import Support
from femrel.mesh.symmetry import Mirrors
from femrel.notices import Notice

G = 1e6 * STANDARD_GRAVITY_M_S2  # µm/s²
X, Y, Z = range(3)

# The axes of those mirrors, X = 0 or Y = 0, about which a motion is antisymmetric.
Symmetry: TypeAlias = tuple[int, ...]

# Gives the internal forces (vectors, 3, states) of a part of the structure, in the states being measured.
Reactions: TypeAlias = Callable[[Structure], Floats]

# Buckling is looked for up to this residual strain. Silicon would break at about that strain.
LARGEST_PRESTRAIN = 0.02

# Stress to the power m is a peak that Gauss-Lobatto points resolve once there are a few times √m of them,
# since they crowd quadratically towards the surface where that peak lies.
_POINTS_PER_ROOT_MODULUS = 2.2
_FEWEST_POINTS_ACROSS = 7
# A threshold confines the risk to a thinner layer, and is sampled like a modulus that is this much higher.
_MODULUS_ADDED_BY_THRESHOLD = 20


def film(material: Material, thickness_um: float) -> Film:
    """Convert a material to the solver's units, and its biaxial residual stress to a strain."""
    modulus_mpa = 1000 * material.youngs_modulus_gpa
    prestrain = material.residual_stress_mpa * (1 - material.poisson_ratio) / modulus_mpa
    density = material.density_kg_m3 * 1e-18
    return Film(thickness_um, modulus_mpa, material.poisson_ratio, density, prestrain, material.crystal)


def release_error(stress_mpa: float, limit_mpa: float | None) -> SolveError:
    """Return the error of a module that is not stable under its residual stress alone, for any solver."""
    if not stress_mpa:
        return SolveError("its stiffness is singular: a part can turn freely, or is far too slender")
    hint = f"it is stable only as far as {limit_mpa:.3g} MPa" if limit_mpa else ""
    return BucklingError(f"it buckles under its residual stress of {stress_mpa:.4g} MPa", hint)


def mirrored_supports(structure: Structure, axes: Sequence[int], clamped: Bools) -> dict[Symmetry, Support]:
    """Return a support for each symmetry that a motion can have about the planes where these axes are 0."""
    symmetries = [symmetry for count in range(len(axes) + 1) for symmetry in combinations(axes, count)]
    return {
        symmetry: Support(structure, ~clamped & ~structure.held_by_mirrors(axes, antisymmetric=symmetry))
        for symmetry in symmetries
    }


class Sampling(NamedTuple):
    """How finely the stress must be sampled for the weakest-link integral."""

    across: int  # points across a section
    inside: bool  # whether the volume is sampled as well as the surface

    @classmethod
    def of(cls, fracture: Fracture) -> "Sampling":
        """Return the sampling that the most demanding flaw population needs."""
        moduli = [
            flaws.weibull_modulus + (_MODULUS_ADDED_BY_THRESHOLD if flaws.threshold_mpa else 0)
            for flaws in fracture.populations
        ]
        across = round(_POINTS_PER_ROOT_MODULUS * max(moduli, default=0) ** 0.5)
        inside = any(flaws.site == "volume" for flaws in fracture.populations)
        return cls(max(across, _FEWEST_POINTS_ACROSS), inside)


class Stresses(NamedTuple):
    """The stresses of some states, in MPa."""

    major: Floats  # (samples, states): the larger principal stress
    minor: Floats  # (samples, states): the smaller one
    anchor: Floats  # (states,): the extreme-fibre stress at the worst anchor
    beam: Floats  # (states,): the largest in the beams, or anywhere in a layout


class Peaks(NamedTuple):
    """All that is measured on some states, in MPa and µm. The first four fields are those of `Stresses`.

    The last axis runs over states. Under a pulse it runs over levels, each with its peaks over time.
    """

    major: Floats
    minor: Floats
    anchor_stress: Floats
    beam_stress: Floats
    displacement: Floats
    forward: Floats  # the farthest that any point moves along the shock's axis, the positive way
    backward: Floats  # and the negative way


class Mode(NamedTuple):
    """A natural mode of a whole module."""

    frequency_hz: float
    picture: PlotMesh  # of which only the displacements count, at any scale


@dataclass(frozen=True, eq=False)
class Shock:
    """An acceleration of the package in one direction, on one model. Its levels are in g."""

    model: "Model"
    case: LoadCase
    axis: int
    sign: int  # of the way that the structure moves, which is against the package's acceleration

    def reach(self, states: Floats) -> tuple[Floats, Floats]:
        """Return how far any point moves along the axis, the positive and the negative way: (states,)."""
        along_axis = states[self.model.structure.moving, self.axis]
        return along_axis.max(axis=0), -along_axis.min(axis=0)

    def measure(self, states: Floats, linear: bool) -> Peaks:
        """Recover the stresses and the travel of these states, by small- or large-deflection theory."""
        at_origin = self.case.linearization
        strains = at_origin.linear_strains(states) if linear else self.model.structure.strains(states)

        def reactions(part: Structure) -> Floats:
            if not linear:
                return part.internal_forces(states)
            part_at_origin = Linearization(part, self.case.origin)
            return part_at_origin.forces(part.stresses(part_at_origin.linear_strains(states)))

        displacement = self.model.displacement(states - self.case.origin, self.axis)
        return Peaks(*self.model.stresses(strains, reactions), displacement, *self.reach(states))


class Model(ABC):
    """The finite-element model of one module, or of a symmetric part of it.

    A subclass builds the structure and its supports, and recovers its stresses.
    """

    structure: Structure
    part_names: Sequence[str]
    copies: int  # how many of this structure make a whole module
    residual_stress_mpa: float
    suits_contact = False  # whether the model of free flight is already the one for contact
    # One for each symmetry that a motion can have, by the axes of the mirrors about which it is
    # antisymmetric. A model of a whole module has only the key ().
    supports: Mapping[Symmetry, Support]

    @property
    def support(self) -> Support:
        """The support for loads along Z, and for the residual stress."""
        return self.supports[()]

    @property
    def _swaying_symmetries(self) -> list[Symmetry]:
        """The other symmetries in which it might buckle under a shock along Z."""
        return [symmetry for symmetry in self.supports if symmetry]

    @property
    def _buckling_families(self) -> list[Support]:
        """The small motions in which residual stress might buckle it."""
        return list(self._flat_supports.values())

    def symmetry_along(self, axis: int) -> Symmetry:
        """Return the symmetry of a small motion along this axis."""
        return (axis,) if (axis,) in self.supports else ()

    @property
    @abstractmethod
    def samples(self) -> Samples:
        """The area and the volume that each point of stress recovery stands for."""

    @abstractmethod
    def sample_places(self) -> Floats:
        """Return where each of `samples` lies, by which those of two models are paired: (samples, 4)."""

    @property
    def mirrors(self) -> Mirrors:
        """The mirrors that it uses. Its own coordinates are measured from their centre."""
        return Mirrors(max(self.supports, key=len), np.zeros(2))

    @abstractmethod
    def displacement(self, motions: Floats, axis: int) -> Floats:
        """Return the size of the displacement that is reported for a shock along this axis: (states,)."""

    @abstractmethod
    def probe(self, motion: Floats) -> int:
        """Return the number of the vector whose displacement is reported, in one state."""

    @abstractmethod
    def stresses(self, strains: Sequence[Floats], reactions: Reactions) -> Stresses:
        """Recover the stresses. `reactions` is for a model whose anchor stress comes from forces."""

    @abstractmethod
    def plot_mesh(self, state: Floats, stresses: Floats, amounts: Floats) -> PlotMesh:
        """Draw the structure in one state, given the stress and the risk of each sample."""

    def whole(self, drawn: PlotMesh, symmetry: Symmetry = ()) -> PlotMesh:
        """Add the mirror images that make a drawing of the structure one of the whole module."""
        return with_mirror_images(drawn, max(self.supports, key=len), symmetry)

    @property
    def stiffness_n_per_m(self) -> float | None:
        """The stiffness along X that a bias works against, if the model knows where that force acts."""
        return None

    def accuracy_warnings(self, shock: Shock) -> list[Notice]:
        """Warn if the model is rough under this shock."""
        return []

    # Loads

    def shock(self, direction: Direction) -> Shock:
        """Return the load of 1 g in this direction.

        A model with a mirror across the shock holds only small deflections.

        Raises:
            BucklingError: The module buckles under its residual stress.
            SolveError: Its stiffness is singular.
        """
        axis = axis_of(direction)
        sign = 1 if direction[0] == "-" else -1
        if (axis, sign) not in self._load_cases:
            self._load_cases[axis, sign] = self._load_case(axis, sign)
        return Shock(self, self._load_cases[axis, sign], axis, sign)

    @property
    def in_plane_factor(self) -> Factor:
        """The factored stiffness of the in-plane motion that a deflection along Z draws in."""
        return self._released_factor(self._flat_supports[(), True])

    @cached_property
    def _load_cases(self) -> dict[tuple[int, int], LoadCase]:
        """The load cases so far, by axis and sign. There are none unless the released film is stable."""
        if self.residual_stress_mpa:
            for family in self._buckling_families:
                self._released_factor(family)
        return {}

    def _load_case(self, axis: int, sign: int) -> LoadCase:
        load = self.structure.body_load(sign * G * np.eye(3)[axis])
        if axis == Z:
            sway = [self.supports[symmetry] for symmetry in self._swaying_symmetries]
            flat = self._flat_supports[(), False]
            return LoadCase(self.support, sway, self._released, load, flat, self._released_factor(flat))
        # A load in the film's plane keeps the film flat and symmetric, unless it buckles in another way.
        flat = self._flat_supports[self.symmetry_along(axis), True]
        others = [support for support in self._flat_supports.values() if support is not flat]
        return LoadCase(flat, others, self._released, load, flat, self._released_factor(flat))

    @cached_property
    def _flat_supports(self) -> dict[tuple[Symmetry, bool], Support]:
        """The families of small motions, by their symmetry and by whether they lie in the film's plane."""
        return {
            (symmetry, in_plane): support.within(self.structure.in_plane == in_plane)
            for in_plane in (False, True)
            for symmetry, support in self.supports.items()
        }

    def _released_factor(self, support: Support) -> Factor:
        """Return the stiffness of the released structure. Loads and modes share it."""
        if support not in self._factors:
            released = self._released
            try:
                self._factors[support] = support.factor(released, released.stresses)
            except NotPositiveError:
                raise self._release_error() from None
        return self._factors[support]

    @cached_property
    def _factors(self) -> dict[Support, Factor]:
        return {}

    @cached_property
    def _released(self) -> Linearization:
        try:
            return Linearization(self.structure, released_state(self.support))
        except NotPositiveError:
            raise self._release_error() from None

    def _release_error(self) -> SolveError:
        stress_mpa = self.residual_stress_mpa
        return release_error(stress_mpa, self._buckling_stress(stress_mpa > 0) if stress_mpa else None)

    # Vibration

    def frequency_hz(self, direction: Direction) -> float:
        """Return the lowest natural frequency that a shock in this direction excites."""
        if direction not in self._frequencies_hz:
            case = self.shock(direction).case
            frequency_hz = excited_frequency(self.structure, case.factor, case.load, case.deflection)
            self._frequencies_hz[direction] = frequency_hz
        return self._frequencies_hz[direction]

    @cached_property
    def _frequencies_hz(self) -> dict[Direction, float]:
        return {}

    def modes(self, count: int) -> list[Mode]:
        """Return the lowest natural modes of the whole module, in rising order."""
        structure = self.structure
        has_mass = structure.has_mass[:, None]
        keys = list(self._flat_supports)
        massive = [support.free & has_mass for support in self._flat_supports.values()]
        factors = map(self._released_factor, self._flat_supports.values())
        families = (mode_family(structure, *pair) for pair in zip(factors, massive, strict=True))

        modes = []
        no_values = np.zeros(len(self.samples.parts))
        for frequency_hz, family, shape in lowest_modes(families, count):
            state = structure.rest()
            state[massive[family], 0] = shape
            symmetry, _ = keys[family]
            modes.append(
                Mode(frequency_hz, self.whole(self.plot_mesh(state, no_values, no_values), symmetry))
            )
        return modes

    # Buckling

    @cached_property
    def buckling_stress_mpa(self) -> float | None:
        """The compressive residual stress that buckles the module, if it has any residual stress."""
        return self._buckling_stress(tensile=False) if self.residual_stress_mpa else None

    def _buckling_stress(self, tensile: bool) -> float | None:
        """Return the residual stress of this sign that buckles the module, by linear buckling analysis."""
        structure = self.structure
        at_rest = Linearization(structure, structure.rest())

        def elastic_factor(support: Support) -> Factor:
            return support.factor(at_rest, structure.unstressed())

        # The stresses after release, by linear theory, scaled to the largest prestrain of interest.
        in_plane = elastic_factor(self.support.within(structure.in_plane))
        released = -in_plane.solve(at_rest.forces(at_rest.stresses))
        largest_prestrain = LARGEST_PRESTRAIN if tensile else -LARGEST_PRESTRAIN
        scale = largest_prestrain / structure.plate.film.prestrain
        stresses = [scale * stress for stress in structure.stresses(at_rest.linear_strains(released))]

        fraction = min(
            buckling_factor(structure, elastic_factor(support), stresses)
            for support in self._buckling_families
        )
        return fraction * scale * self.residual_stress_mpa if np.isfinite(fraction) else None

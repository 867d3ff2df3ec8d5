"""A module as a structure, and what is measured on it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from femrel.arrays import Floats
from femrel.constants import STANDARD_GRAVITY_M_S2
from femrel.device.loading import Direction
from femrel.device.material import Fracture, Material
from femrel.errors import BucklingError, SolveError
from femrel.fem.elements.kinematics import Film
from femrel.fem.linalg.cholesky import Factor, NotPositiveError
from femrel.fem.modes import buckling_factor, excited_frequency
from femrel.fem.statics.load_path import LoadCase, released
from femrel.fem.stress.samples import PlotMesh, Samples
from femrel.fem.structure import Linearization, Structure
from femrel.fem.support import Support

G = 1e6 * STANDARD_GRAVITY_M_S2  # µm/s²
LARGEST_PRESTRAIN = 0.02  # no film that buckles only beyond this is in danger


def film(material: Material, thickness_um: float) -> Film:
    modulus, poisson = 1000 * material.youngs_modulus_gpa, material.poisson_ratio
    prestrain = material.residual_stress_mpa * (1 - poisson) / modulus
    return Film(thickness_um, modulus, poisson, material.density_kg_m3 * 1e-18, prestrain)


def release_error(stress_mpa: float, limit_mpa: float | None) -> SolveError:
    """Return the error of a module that is not stable under its residual stress alone, for any solver."""
    if not stress_mpa:
        return SolveError("its stiffness is singular: a part can turn freely, or is far too slender")
    hint = f"it is stable only as far as {limit_mpa:.3g} MPa" if limit_mpa else ""
    return BucklingError(f"it buckles under its residual stress of {stress_mpa:.4g} MPa", hint)


class Sampling(NamedTuple):
    """How finely the stress must be sampled to integrate its power."""

    across: int  # points across a section
    inside: bool

    @classmethod
    def of(cls, fracture: Fracture) -> "Sampling":
        flaws = fracture.populations
        modulus = max((one.weibull_modulus + 20 * bool(one.threshold_mpa) for one in flaws), default=0)
        return cls(max(round(2.2 * modulus**0.5), 7), any(one.site == "volume" for one in flaws))


class Stresses(NamedTuple):
    major: Floats  # (samples, batch), principal stresses
    minor: Floats
    anchor: Floats  # (batch,)
    beam: Floats  # the largest in the beams, or anywhere in a layout


class Peaks(NamedTuple):
    """The last axis runs over states, or over levels once each holds its worst over time."""

    major: Floats
    minor: Floats
    anchor_stress: Floats
    beam_stress: Floats
    displacement: Floats
    forward: Floats  # how far anything moves along the axis of the shock
    backward: Floats


@dataclass(frozen=True, eq=False)
class Shock:
    """A unit acceleration of the package, on a model."""

    model: "Model"
    case: LoadCase
    axis: int
    sign: int  # of the way that the structure moves

    def reach(self, states: Floats) -> tuple[Floats, Floats]:
        along = states[self.model.structure.moving, self.axis]
        return along.max(axis=0), -along.min(axis=0)

    def measure(self, states: Floats, linear: bool) -> Peaks:
        model, case, structure = self.model, self.case, self.model.structure
        strains = case.linearization.linear_strains(states) if linear else structure.strains(states)

        def reactions() -> Floats:
            if linear:
                return case.linearization.forces(structure.stresses(strains))
            return structure.internal_forces(states)

        displacement = model.displacement(states - case.origin, self.axis)
        return Peaks(*model.stresses(strains, reactions), displacement, *self.reach(states))


class Model(ABC):
    structure: Structure
    part_names: Sequence[str]
    copies: int  # of the structure in a whole module
    residual_stress_mpa: float
    support: Support  # for loads along Z, and for the residual stress
    lateral: Support  # for small deflections along X

    @property
    @abstractmethod
    def samples(self) -> Samples: ...

    @abstractmethod
    def displacement(self, motions: Floats, axis: int) -> Floats: ...

    @abstractmethod
    def probe(self, motion: Floats) -> int:
        """The vector whose displacement is reported, in one state."""

    @abstractmethod
    def stresses(self, strains: Sequence[Floats], reactions: Callable[[], Floats]) -> Stresses: ...

    @abstractmethod
    def plot_mesh(self, state: Floats, stresses: Floats, amounts: Floats) -> PlotMesh:
        """The whole module, given values at the samples."""

    @property
    def stiffness_n_per_m(self) -> float | None:
        """The stiffness along X that a bias works against, if the model knows where that force acts."""
        return None

    def frequency_hz(self, direction: Direction) -> float:
        """Return the lowest natural frequency that a shock in this direction excites."""
        if direction not in self._frequencies:
            case = self.shock(direction).case
            self._frequencies[direction] = excited_frequency(
                self.structure, case.factor, case.load, case.deflection
            )
        return self._frequencies[direction]

    @cached_property
    def _frequencies(self) -> dict[Direction, float]:
        return {}

    @cached_property
    def _flat_supports(self) -> tuple[Support, Support]:
        return self.lateral.within(self.structure.in_plane), self.support.within(~self.structure.in_plane)

    @cached_property
    def buckling_stress_mpa(self) -> float | None:
        """The compressive residual stress that buckles the module, if there is any residual stress."""
        return self._buckling_stress(-1) if self.residual_stress_mpa else None

    def _buckling_stress(self, sign: int) -> float | None:
        structure, rest = self.structure, Linearization(self.structure, self.structure.rest())

        def unstressed(support: Support) -> Factor:
            return support.factor(rest, structure.unstressed())

        relaxed = -unstressed(self.support.within(structure.in_plane)).solve(rest.forces(rest.stresses))
        scale = sign * LARGEST_PRESTRAIN / structure.plate.film.prestrain
        stresses = [scale * stress for stress in structure.stresses(rest.linear_strains(relaxed))]
        least = min(buckling_factor(structure, unstressed(flat), stresses) for flat in self._flat_supports)
        return least * scale * self.residual_stress_mpa if np.isfinite(least) else None

    @cached_property
    def _cases(self) -> dict[tuple[int, int], LoadCase]:
        """By axis and sign. Factoring along X and Z shows whether the released structure is stable."""
        try:
            origin = released(self.support)
            cases = {(axis, 1): self._case(axis, 1, origin) for axis in (0, 2)}
            for case in cases.values():
                _ = case.factor
        except NotPositiveError:
            raise self._instability() from None
        return cases

    def _instability(self) -> SolveError:
        stress = self.residual_stress_mpa
        return release_error(stress, self._buckling_stress(1 if stress > 0 else -1) if stress else None)

    def _case(self, axis: int, sign: int, origin: Floats) -> LoadCase:
        load = self.structure.body_load(sign * G * np.eye(3)[axis])
        in_plane, out_of_plane = self._flat_supports
        if axis == 2:
            others = [] if self.lateral is self.support else [self.lateral]
            return LoadCase(self.support, others, origin, load, out_of_plane)
        return LoadCase(in_plane, [out_of_plane], origin, load, in_plane)

    @property
    def in_plane_factor(self) -> Factor:
        """For what a deflection along Z draws in."""
        case = self.shock("-x").case
        if self.lateral is self.support:
            return case.factor
        return self.support.within(self.structure.in_plane).factor_at(case.origin)

    def shock(self, direction: Direction) -> Shock:
        """A quarter model holds Z shocks, and small deflections along X, only. Raises BucklingError."""
        key = "xyz".index(direction[1]), 1 if direction[0] == "-" else -1
        if key not in self._cases:
            self._cases[key] = self._case(*key, self._cases[2, 1].origin)
        return Shock(self, self._cases[key], *key)

"""The one interface to a module's shape, whether it is built in, a user's layout or a table of stresses.

No other code asks which of those it has. It asks the geometry what it needs to know.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from enum import Enum, auto
from typing import TYPE_CHECKING, ClassVar, NamedTuple, Self

from femrel.errors import InputError

if TYPE_CHECKING:
    from femrel.arrays import Floats
    from femrel.device.loading import Direction
    from femrel.device.material import FractureModel, Material
    from femrel.device.model import Model, Sampling
    from femrel.device.readout import Comb
    from femrel.device.surroundings import FixedFingers
    from femrel.mesh.film.outline import FilmOutline
    from femrel.mesh.plane_mesh import PlaneMesh
    from femrel.mesh.solid import SolidMesh
    from femrel.mesh.walls import Plan
    from femrel.notices import Notice


class Feature(Enum):
    """Something that a geometry has, and without which some results do not exist."""

    MECHANICS = auto()  # femrel solves it, so it has displacements, frequencies and contact
    BEAMS = auto()  # it hangs on four like beams, whose stress and risk are reported by themselves
    COMB = auto()  # its fingers are known, so it has a signal and can be biased


class Drawing(NamedTuple):
    """A module from above, in µm."""

    parts: dict[str, Floats]  # by name, each (quadrilaterals, 4, 2); a triangle repeats its last corner
    anchors: Floats  # (clamped edges, 2, 2)


class TopView(NamedTuple):
    """A design and its surroundings from above, in µm. Each area is a list of closed rings, (points, 2)."""

    moving: Sequence[Floats]
    clamped: Floats  # (edges, 2, 2)
    fixed: Sequence[Floats] = ()
    not_analysed: Sequence[Floats] = ()
    loose: Sequence[Floats] = ()


class Models(NamedTuple):
    """The finite-element models of one solve. They differ where symmetry serves one load and not another."""

    small_signal: Model  # for the sensitivity, the frequencies and buckling
    shocked: Model  # for the shocks


class Geometry(ABC):
    """One module. A subclass is a frozen dataclass, and its fields go into the key of a stored solve.

    The defaults below describe a shape that has nothing special. A subclass overrides what it has.
    """

    features: ClassVar[frozenset[Feature]]

    @property
    def corrected_in(self) -> int:
        """The PHYSICS_REVISION that last changed its results. Older stored solves of it are stale."""
        return 1

    # What it is

    @abstractmethod
    def describe(self) -> str:
        """Return a few words for `femrel check`."""

    @property
    @abstractmethod
    def area_um2(self) -> float | None:
        """The area of the module's bounding box, if that is known."""

    @property
    def part_counts(self) -> dict[str, int]:
        """How many of each of the parts of [life] one module is known to have."""
        return {}

    def drawing(self) -> Drawing | None:
        """Return the module from above, if it has a shape."""
        return None

    def film_outline(self) -> FilmOutline | None:
        """Return its film, with any fillets, and its anchors as polygons. A mesh or a table has none."""
        return None

    def remarks(self) -> tuple[Notice, ...]:
        """Return warnings about how it was drawn. They need no solve, and are not stored with one."""
        return ()

    def etched(self, bias_um: float) -> Self:
        """Return the module after every free edge has receded by half of the bias. Raises GeometryError."""
        return self

    # What surrounds it

    def comb(self, gap_um: float, overlap_um: float) -> Comb | None:
        """Return its readout between fixed fingers at this gap, if its own fingers are known."""
        return None

    def inner_gaps_um(self, direction: Direction) -> dict[str, float]:
        """Return the gaps within the module that a shock closes, by the words for what lies across each."""
        return {}

    # Its stress

    @property
    def is_solved(self) -> bool:
        """Whether its stress comes from `models`. Otherwise it comes from `tabulated_stress_mpa`."""
        return Feature.MECHANICS in self.features

    @property
    def level_range_g(self) -> tuple[float, float]:
        """The lowest and the highest level at which its stress can be known."""
        return 0.0, math.inf

    @property
    def beam_area_um2(self) -> float | None:
        """The width times the length of one of its four beams, for the beam-peak model."""
        return None

    @classmethod
    def fracture_model(cls, asked: FractureModel) -> FractureModel:
        """Return the model that is used where the study asks for this one."""
        return asked

    def validity_warnings(self) -> list[Notice]:
        """Return warnings of proportions for which the solver is not validated."""
        return []

    def least_element_count(self, refinement: int, direction: Direction) -> int:
        """Return a lower bound on the size of its model. It must be quick, for `femrel check`."""
        return 0

    def models(
        self, material: Material, sampling: Sampling, refinement: int, directions: Collection[Direction]
    ) -> Models:
        """Build its finite-element models for shocks in these directions."""
        raise InputError("it has no shape to solve")

    def contact_model(
        self,
        material: Material,
        sampling: Sampling,
        refinement: int,
        directions: Collection[Direction],
        mirrors: tuple[int, ...],
    ) -> Model:
        """Build a model that can lie against obstacles. It may use a mirror only along these axes."""
        raise InputError("it has no shape to solve")

    def plan(self, fixed_fingers: FixedFingers | None) -> Plan:
        """Return its outline as it is etched, and the walls that stand beside it."""
        raise InputError("it has no shape to touch anything with")

    def tabulated_stress_mpa(self, levels_g: Floats) -> Floats:
        """Return the peak stress in its beams, as another solver gave it."""
        raise InputError("it has no table of stresses")

    # For solvers that take any shape, and for export

    thickness_um: float  # of the film; only a geometry that is solved has one

    def beam_legs_um(self) -> list[tuple[float, float, float, float]]:
        """Return the bounds (x0, x1, y0, y1) of each straight leg of its beams, which run along Y."""
        return []

    @property
    def reference_point_um(self) -> tuple[float, float] | None:
        """The point whose displacement is reported. With None, the largest anywhere is reported."""
        return None

    def plane_mesh(self, refinement: int = 0) -> PlaneMesh:
        """Mesh the whole module as a plate, and halve its cells `refinement` times."""
        raise InputError("it has no shape to mesh")

    @property
    def corner_mean_radius_um(self) -> float | None:
        """Within this radius a plate's corners take their mean stress. None means the rule for layouts."""
        return None

    def plate_mesh(self, material: Material, refinement: int, directions: Collection[Direction]) -> PlaneMesh:
        """Return `plane_mesh` as a plate solver needs it for shocks in these directions."""
        return self.plane_mesh(refinement)

    def solid_mesh(self, refinement: int = 0) -> SolidMesh:
        """Mesh the whole module in quadratic bricks and wedges."""
        raise InputError("it has no shape to mesh")

"""What a solver must give, so that the same table, fracture, proof and clearance code serves it.

To add a solver, write a ModuleSolver and a LoadedModule. Give it a name in `SolverModel`
(femrel/device/job.py), and build it in `femrel/device/solve.py`. Add that name to
tests/device/test_solver_contract.py.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Protocol

from femrel.arrays import Floats
from femrel.device.loading import Direction, Loading
from femrel.device.model import Mode, Peaks
from femrel.device.response import History
from femrel.fem.stress.samples import PlotMesh, Samples
from femrel.notices import Notice


class StressSolver(Protocol):
    """One job's module, meshed and released. Any method may raise SolveError, BucklingError among them."""

    @property
    def samples(self) -> Samples:
        """The points at which stress is given, with the area and the volume that each stands for."""

    @property
    def part_names(self) -> Sequence[str]:
        """The names of `samples.parts`."""

    @property
    def copies(self) -> int:
        """How many times the samples fit into the whole module: 4 if a quarter is solved."""

    def under(self, loading: Loading) -> "LoadedModule":
        """Return the module under the job's shock, or under its proof."""


class ModuleSolver(StressSolver, Protocol):
    """One that also gives the module's small signals."""

    @property
    def sensitivity_nm_per_g(self) -> float:
        """The small deflection under 1 g along the job's sense axis."""

    @property
    def stiffness_n_per_m(self) -> float | None:
        """The stiffness along X that a bias works against, if the module has a comb."""

    @property
    def buckling_stress_mpa(self) -> float | None:
        """The compressive residual stress that buckles the module, if it has any residual stress."""

    def frequency_hz(self, direction: Direction) -> float:
        """Return the lowest natural frequency that a shock in this direction excites."""

    def modes(self, count: int) -> list[Mode]:
        """Return the lowest natural modes of the whole module, in rising order and on one plot mesh."""


class LoadedModule(Protocol):
    """A module under one loading, at any levels. Levels are in g, and come in rising order."""

    @property
    def loading(self) -> Loading: ...

    @property
    def travel_per_g(self) -> float:
        """How far anything moves along the shock's axis under a steady 1 g, by linear theory, in µm."""

    @property
    def warnings(self) -> list[Notice]:
        """About the accuracy of the levels that `peaks` has given."""

    def peaks(self, levels_g: Floats, picture_g: float | None = None) -> Iterator[Peaks]:
        """Yield stresses and displacements, for as many levels at a time as suits the solver."""

    def travels(self, levels_g: Floats) -> Floats:
        """Return how far anything moves up and down the shock's axis in µm, (2, levels)."""

    def picture(self, level_g: float, stresses: Floats, risks: Floats) -> tuple[PlotMesh, History | None]:
        """Return the whole module with these values at its samples, and under a pulse its history.

        It is called as soon as `peaks` has yielded its `picture_g`.
        """

    def small_deflection_warnings(self, displacements_um: Mapping[float, float]) -> list[Notice]:
        """Warn of the levels at which linear theory does not hold, given the displacement at each."""

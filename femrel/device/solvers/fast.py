"""`solver.model = "fast"`: femrel's own plates and beams, as each geometry builds them."""

from collections.abc import Iterator, Mapping

import numpy as np

from femrel.arrays import Floats
from femrel.device.job import ModuleJob
from femrel.device.loading import Direction, Loading
from femrel.device.model import Mode, Peaks, Sampling, Shock
from femrel.device.response import History
from femrel.device.shock.excitation import Excitation
from femrel.device.shock.linear_range import linear_range_warnings
from femrel.fem.stress.samples import PlotMesh, Samples
from femrel.notices import Notice


class FastSolver:
    """A ModuleSolver for steady shocks, pulses and records."""

    def __init__(self, job: ModuleJob) -> None:
        sampling = Sampling.of(job.fracture)
        models = job.geometry.models(job.material, sampling, job.mesh_refinement, job.directions)
        self.small_signal = models.small_signal
        self._shocked = models.shocked
        self._sense_direction = job.sense_direction
        self.part_names = models.shocked.part_names
        self.copies = models.shocked.copies

    @property
    def samples(self) -> Samples:
        return self._shocked.samples

    @property
    def sensitivity_nm_per_g(self) -> float:
        shock = self.small_signal.shock(self._sense_direction)
        return 1000 * float(self.small_signal.displacement(shock.case.deflection, shock.axis)[0])

    @property
    def stiffness_n_per_m(self) -> float | None:
        return self.small_signal.stiffness_n_per_m

    @property
    def buckling_stress_mpa(self) -> float | None:
        return self.small_signal.buckling_stress_mpa

    def frequency_hz(self, direction: Direction) -> float:
        return self.small_signal.frequency_hz(direction)

    def modes(self, count: int) -> list[Mode]:
        return self.small_signal.modes(count)

    def under(self, loading: Loading) -> "FastLoadedModule":
        return FastLoadedModule(self._shocked.shock(loading.direction), loading)


class FastLoadedModule:
    """The fast solver's LoadedModule."""

    def __init__(self, shock: Shock, loading: Loading) -> None:
        self.loading = loading
        self._shock = shock
        self._excitation = Excitation(shock, loading)

    @property
    def travel_per_g(self) -> float:
        return float(np.max(self._shock.reach(self._shock.case.deflection)))

    @property
    def warnings(self) -> list[Notice]:
        return [*self._shock.model.accuracy_warnings(self._shock), *self._excitation.warnings]

    def peaks(self, levels_g: Floats, picture_g: float | None = None) -> Iterator[Peaks]:
        return self._excitation.peaks(levels_g, picture_g)

    def travels(self, levels_g: Floats) -> Floats:
        return self._excitation.travels(levels_g)

    def picture(self, level_g: float, stresses: Floats, risks: Floats) -> tuple[PlotMesh, History | None]:
        state, history = self._excitation.picture(level_g)
        model = self._shock.model
        return model.whole(model.plot_mesh(state, stresses, risks)), history

    def small_deflection_warnings(self, displacements_um: Mapping[float, float]) -> list[Notice]:
        return linear_range_warnings(self._shock, dict(displacements_um))

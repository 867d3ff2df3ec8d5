"""A module in its package under a pulse or a record."""

from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import groupby

import numpy as np

from femrel.arrays import Floats
from femrel.device.loading import Loading
from femrel.device.model import Peaks
from femrel.device.package.impact_range import (
    check_rotation,
    rotation_warnings,
    spread_warnings,
    stretching_warnings,
)
from femrel.device.package.impact_stress import ImpactStress
from femrel.device.package.loaded import PackagedModule
from femrel.device.package.placing import Placing
from femrel.device.package.sites import Sites
from femrel.device.response import History
from femrel.device.shock.excitation import waveform
from femrel.fem.gas.damper import GasDamper
from femrel.fem.impact.modes import Modes
from femrel.fem.impact.recording import Impact
from femrel.fem.impact.solver import ImpactSolver
from femrel.fem.impact.stretching import Stretching
from femrel.fem.stress.samples import PlotMesh
from femrel.notices import Notice
from femrel.progress import activity

# A flight that closes this share of a gap is followed with its obstacles, which is right either way.
_NEAR_CONTACT = 0.97

# To find its spread, a pulse is run again with its level changed by this factor, and again with twice the
# cut-off.
_NUDGE = 1.005


class ThrownModule(PackagedModule):
    """It strikes whatever it reaches, and a gas damps it.

    Args:
        gas: Makes the damper for some modes, if there is a gas.
        finds_spread: Whether to find out how much the highest level's peak depends on late bounces.
    """

    def __init__(
        self,
        placing: Placing,
        sites: Sites,
        loading: Loading,
        simulates_contact: bool,
        gas: Callable[[Modes], GasDamper] | None,
        refinement: int,
        finds_spread: bool,
    ) -> None:
        super().__init__(placing, sites, loading, simulates_contact)
        self._gas = gas
        self._refinement = refinement
        self._finds_spread = finds_spread
        self._pictured: tuple[ImpactStress, Impact] | None = None
        # The highest level that touched, its peaks, and whether they come after many bounces.
        self._highest: tuple[float, dict[str, float], bool] | None = None
        self._rotations: dict[float, float] = {}
        self._missing_stiffness: dict[float, float] = {}

    def peaks(self, levels_g: Floats, picture_g: float | None = None) -> Iterator[Peaks]:
        # A rebound can clear its gap again at a higher level, so each level is looked at by itself.
        for solver, group in groupby(levels_g.tolist(), self._solver_for):
            if solver is None:
                yield from self._checked_free_flight(list(group), picture_g)
            else:
                yield from (self._follow(solver, level_g, level_g == picture_g) for level_g in group)
        if self._finds_spread:
            self.warn_of_spread()

    def picture(self, level_g: float, stresses: Floats, risks: Floats) -> tuple[PlotMesh, History | None]:
        if self._pictured is None:
            return super().picture(level_g, stresses, risks)
        stress, impact = self._pictured
        return stress.picture(level_g, impact, stresses, risks, self._simulates_contact)

    @property
    def warnings(self) -> list[Notice]:
        return [
            *super().warnings,
            *rotation_warnings(self._rotations),
            *stretching_warnings(self._missing_stiffness),
        ]

    def warn_of_spread(self) -> None:
        """Warn if the peaks of the highest level that touched depend on the details of its bounces."""
        if self._highest is None:
            return
        level_g, found, is_late = self._highest
        self._highest = None
        is_hard = not self.touches[level_g].sites.compliances.all()
        if not (is_late or is_hard):
            return
        with activity("finding the spread of its peaks"):
            runs = [(self._make_solver(is_stopped=True, finer=1), level_g)]
            if is_late:
                runs.append((self._impacts, _NUDGE * level_g))
            others = []
            for stress, its_level_g in runs:
                impact = stress.solver.run(its_level_g, stress.instants)
                others.append(self._reported(impact, stress.peaks(impact)[0]))
        self._contact_warnings += spread_warnings(level_g, found, others, is_late)

    def _reported(self, impact: Impact, peaks: Peaks) -> dict[str, float]:
        """Return the peaks that a row reports, by their names in a sentence."""
        forces = impact.peak_forces / self.placing.shares(self._sites)
        return {
            "stress": float(peaks.major.max()),
            "displacement": float(peaks.displacement[0]),
            "stopper force": float(forces[self._sites.obstacles == "stopper"].max(initial=0.0)),
        }

    def _solver_for(self, level_g: float) -> ImpactStress | None:
        """Return None where the solver of free flight will do."""
        if not level_g:
            return None
        if len(self._points):
            closure, _ = self._flight.solver.closures(level_g, until=1.0)
            if self._simulates_contact and closure >= _NEAR_CONTACT:
                return self._impacts
            if closure >= 1:
                self.passes_through.add(level_g)
        return self._flight if self._gas else None

    def _checked_free_flight(self, levels_g: list[float], picture_g: float | None) -> Iterator[Peaks]:
        """At large rotations the exact flight can close a gap that the one in modes left open."""
        done = 0
        for peaks in self._free_flight(levels_g, picture_g):
            level_g = levels_g[done]
            done += len(peaks.displacement)
            # Several levels come at once only if the motion is linear, and then the two flights agree.
            if len(peaks.displacement) == 1 and len(self._points):
                motions = self._excitation.states(level_g) - self._shock.case.origin
                if (self._points.approach(motions).max(axis=1) > self._points.gaps).any():
                    if self._simulates_contact:
                        peaks = self._follow(self._impacts, level_g, level_g == picture_g)
                    else:
                        self.passes_through.add(level_g)
            yield peaks

    def _follow(self, stress: ImpactStress, level_g: float, is_pictured: bool) -> Peaks:
        impact = stress.solver.run(level_g, stress.instants, is_pictured)
        peaks, time_s = stress.peaks(impact)
        if not self._is_linear:
            self._rotations[level_g] = stress.largest_rotation(impact)
            check_rotation(level_g, self._rotations[level_g])
        self._missing_stiffness[level_g] = impact.missing_stiffness
        self._note_touch(level_g, impact.peak_forces)
        if not self._is_linear and not stress.is_stable(impact):
            self._note_instability(level_g)
        if level_g in self.touches:
            self._highest = level_g, self._reported(impact, peaks), time_s > impact.settled_s
        if is_pictured:
            self._pictured = stress, impact
        return peaks

    def _closures(self, levels_g: Floats) -> Floats:
        solver = self._flight.solver
        return np.transpose([solver.closures(level_g) if level_g else (0.0, 0.0) for level_g in levels_g])

    def _first_to_close(self, level_g: float) -> int:
        return self._flight.solver.first_to_close(level_g)

    @cached_property
    def _flight(self) -> ImpactStress:
        return self._make_solver(is_stopped=False)

    @cached_property
    def _impacts(self) -> ImpactStress:
        return self._make_solver(is_stopped=True)

    @cached_property
    def _stretching(self) -> Stretching | None:
        return None if self._is_linear else Stretching(self._shock.case, self._shock.model.in_plane_factor)

    def _make_solver(self, is_stopped: bool, finer: int = 0) -> ImpactStress:
        loading = self.loading
        assert loading.pulse is not None
        frequency_hz = self._shock.model.frequency_hz(loading.direction)
        damping = 2 * np.pi * frequency_hz / loading.quality_factor if loading.quality_factor else 0.0
        solver = ImpactSolver(
            self._shock.case,
            waveform(loading.pulse),
            1 / frequency_hz,
            damping,
            self._points,
            is_stopped,
            self._stretching,
            self._gas,
            self._refinement + finer,
        )
        return ImpactStress(self._shock, solver, self._stretching)

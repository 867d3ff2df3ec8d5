"""A module in its package under a pulse or a record."""

from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import groupby

import numpy as np

from femrel.arrays import Floats
from femrel.device.loading import Loading
from femrel.device.model import Peaks
from femrel.device.package.impact_stress import ImpactStress
from femrel.device.package.loaded import PackagedModule
from femrel.device.package.placing import Placing
from femrel.device.package.sites import Sites
from femrel.device.response import History
from femrel.device.shock.excitation import waveform
from femrel.errors import SolveError
from femrel.fem.gas.damper import GasDamper
from femrel.fem.impact.modes import Modes
from femrel.fem.impact.recording import Impact
from femrel.fem.impact.solver import STIFFNESS_TOLERANCE, ImpactSolver
from femrel.fem.impact.stretching import Stretching
from femrel.fem.stress.samples import PlotMesh
from femrel.notices import Notice
from femrel.progress import activity

# A flight that closes this share of a gap is followed with its obstacles, which is right either way.
_NEAR_CONTACT = 0.97

# The theory of moderate rotations errs by about half the square of the largest rotation, in radians. The
# first of these gets a warning, and the second is refused.
_LARGE_ROTATION = 0.3
_LARGEST_ROTATION = 0.8

# To find its spread, a pulse is run again with its level changed by this factor, and again with twice the
# cut-off. A wider spread than this gets a warning.
_NUDGE = 1.005
_SMALL_SPREAD = 0.05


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
        self._highest: tuple[float, Impact, float, float] | None = (
            None  # with its peak stress and that's time
        )
        self._rotations: dict[float, float] = {}
        self._missing_stiffness: dict[float, float] = {}

    def peaks(self, levels_g: Floats, picture_g: float | None = None) -> Iterator[Peaks]:
        # A rebound can clear its gap again at a higher level, so each level is looked at by itself.
        for solver, group in groupby(levels_g.tolist(), self._solver_for):
            if solver is None:
                yield from self._free_flight(list(group), picture_g)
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
        warnings = super().warnings
        if turned := [level for level, angle in self._rotations.items() if angle > _LARGE_ROTATION]:
            angle = max(self._rotations.values())
            warnings.append(
                Notice(
                    "large_rotation",
                    "From {level_g:,.0f} g its sections turn by up to {angle:.2f} rad. Contact and gas under "
                    "a pulse assume moderate rotations, so its stress may be off by about {error:.0%}.",
                    {"level_g": min(turned), "angle": angle, "error": angle**2 / 2},
                )
            )
        if rough := [
            level for level, share in self._missing_stiffness.items() if share > 2 * STIFFNESS_TOLERANCE
        ]:
            warnings.append(
                Notice(
                    "rough_impact",
                    "From {level_g:,.0f} g its film stretches in more ways than the solver of impacts holds. "
                    "Its stress there may be off by up to {error:.0%}.",
                    {"level_g": min(rough), "error": max(self._missing_stiffness.values())},
                )
            )
        return warnings

    def warn_of_spread(self) -> None:
        """Warn if the peak stress of the highest level that touched depends on the details of its bounces."""
        if self._highest is None:
            return
        level_g, impact, stress_mpa, time_s = self._highest
        self._highest = None
        is_late = time_s > impact.settled_s
        is_hard = not self.touches[level_g].sites.compliances.all()
        if not (is_late or is_hard):
            return
        with activity("finding the spread of its peak"):
            runs = [(self._make_solver(is_stopped=True, finer=1), level_g), (self._impacts, _NUDGE * level_g)]
            others = [
                stress.peaks(stress.solver.run(g, stress.instants))[0] for stress, g in runs[: 1 + is_late]
            ]
        ratios = [1.0, *(float(peaks.major.max()) / stress_mpa for peaks in others)]
        if max(ratios) - min(ratios) <= _SMALL_SPREAD:
            return
        if is_late:
            kind, cause = "late_bounces", "comes after many bounces, which are chaotic"
        else:
            kind, cause = "hard_impact", "comes from the short waves of a hard impact"
        template = (
            "At {level_g:,.0f} g its peak stress " + cause + ". Runs that differ only in small details give "
            "from {least:.0%} to {most:.0%} of that peak, and the risk spreads far more. More damping or "
            "springier stoppers would narrow that."
        )
        fields = {"level_g": level_g, "least": min(ratios), "most": max(ratios)}
        self._contact_warnings.append(Notice(kind, template, fields))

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

    def _follow(self, stress: ImpactStress, level_g: float, is_pictured: bool) -> Peaks:
        impact = stress.solver.run(level_g, stress.instants, is_pictured)
        peaks, time_s = stress.peaks(impact)
        if not self._is_linear:
            self._rotations[level_g] = rotation = stress.largest_rotation(impact)
            if rotation > _LARGEST_ROTATION:
                raise SolveError(
                    f"at {level_g:,.0f} g its sections turn by {rotation:.1f} rad, which is too far for "
                    "contact or gas under a pulse",
                    "give the gap on its free side, such as cap_gap_um, or lower the level",
                )
        self._missing_stiffness[level_g] = impact.missing_stiffness
        self._note_touch(level_g, impact.peak_forces)
        if not self._is_linear and not stress.is_stable(impact):
            self._note_instability(level_g)
        if level_g in self.touches:
            self._highest = level_g, impact, float(peaks.major.max()), time_s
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

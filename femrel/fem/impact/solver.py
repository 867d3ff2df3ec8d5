"""The motion under a pulse among obstacles and in a gas, in the structure's modes.

`modes` finds the modes, and `resolution` how many. `stretching` gives their large-deflection stiffness, and
`springs` that of the contacts. `stepping` follows them through time, and `recording` picks the instants at
which stress is recovered.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from femrel.arrays import Floats
from femrel.errors import SolveError
from femrel.fem.contact.gaps import ContactPoints
from femrel.fem.dynamics.waveform import Waveform
from femrel.fem.gas.damper import GasDamper
from femrel.fem.impact.modes import Modes
from femrel.fem.impact.recording import Impact, Recorder
from femrel.fem.impact.resolution import MAX_STEPS, Resolution
from femrel.fem.impact.springs import ContactSprings
from femrel.fem.impact.stepping import Oscillators, Stepper, Stretch
from femrel.fem.impact.stretching import Scaled, Stretching, principal_patterns
from femrel.fem.statics.load_case import LoadCase
from femrel.progress import activity

# The motion is followed until it has passed its rest three times after the load, which is one whole swing
# each way. A damped one may never do so. It ends after this many periods, or once it has only this share of
# its energy and can no longer reach anything.
_CROSSINGS_TO_FINISH = 3
_TAIL_PERIODS = 1.5
_ENERGY_TO_FINISH = 0.02
# A gas can hold the structure against a wall long after the load, and it rebounds only then.
_TAIL_PERIODS_IN_A_GAS = 20

# A pattern of self-stress is kept if it adds this share to the stiffness. If those that are left out add more
# than the second share in the motion itself, they join the others, and the pulse is run again.
_LEAST_STIFFENING = 0.003
STIFFNESS_TOLERANCE = 0.02
# Stress goes as the root of energy, so a self-stress with a smaller share than this adds under 0.5 % to it.
_LEAST_STRETCHING = 5e-5
_MOST_PATTERNS = 8
_ROUNDS = 3
_TRIAL_SHAPES = 8
_CHECKED_INSTANTS = 8


class ImpactSolver:
    """Integrates one waveform on one load case.

    Args:
        period: Of the lowest mode that the load excites, in s.
        damping: In proportion to mass, in 1/s.
        points: Where the structure can touch. Without `is_stopped` it passes through there.
        stretching: None for small deflections.
        gas: Makes the damper for the modes, if there is a gas.
    """

    def __init__(
        self,
        case: LoadCase,
        waveform: Waveform,
        period: float,
        damping: float,
        points: ContactPoints,
        is_stopped: bool,
        stretching: Stretching | None,
        gas: Callable[[Modes], GasDamper] | None,
        refinement: int = 0,
    ) -> None:
        self.waveform = waveform
        self._period = period
        self._is_stopped = is_stopped
        self._stretching = stretching

        resolution = Resolution(waveform.duration, period, refinement)
        static = np.concatenate([case.load, *([stretching.tension_forces()] if stretching else [])], axis=2)
        if is_stopped:
            self.modes = resolution.impact_modes(case, static, points)
        else:
            self.modes = resolution.flight_modes(case, static)
        self.springs = ContactSprings(self.modes, points)
        no_tension = np.empty((0, len(self.modes), len(self.modes)))
        springs = self.springs if is_stopped else None
        self._system = Oscillators(
            self.modes, waveform, damping, no_tension, springs, gas and gas(self.modes)
        )

    def closures(self, level: float, until: float = np.inf) -> tuple[float, float]:
        """Return the largest share of any gap that the motion closes, and that it would if it were reversed.

        The motion ends early if it closes the share `until`.
        """
        closing = self.springs.approach.T / self.springs.gaps
        reached = np.zeros(2)
        for stretch in self._stretches(self._with_patterns(level)[0], level):
            closures = stretch.coordinates @ closing
            reached = np.maximum(reached, [closures.max(initial=0.0), -closures.min(initial=0.0)])
            if reached[0] >= until:
                break
        return float(reached[0]), float(reached[1])

    def first_to_close(self, level: float) -> int:
        """Return the contact point that closes the largest share of its gap."""
        closing = self.springs.approach.T / self.springs.gaps
        stretches = self._stretches(self._with_patterns(level)[0], level)
        return int(np.max([(one.coordinates @ closing).max(axis=0) for one in stretches], axis=0).argmax())

    def run(self, level: float, count: int, traced: bool = False) -> Impact:
        """Return the motion at a level, with about `count` extreme instants. Raises SolveError."""
        system, patterns = self._with_patterns(level)
        for _ in range(_ROUNDS):
            impact = self._recorder.record(self._stretches(system, level), count, traced)
            if self._stretching is None:
                break
            missing, new_patterns = self._missing_patterns(self._stretching, impact, patterns)
            is_stretched = bool(patterns.size) or missing > _LEAST_STRETCHING
            impact = replace(impact, missing_stiffness=missing, is_stretched=is_stretched)
            if missing <= STIFFNESS_TOLERANCE:
                break
            patterns = np.hstack([patterns, new_patterns])
            added = self._stretching.in_modes(new_patterns, self.modes)
            system = replace(system, tension=np.concatenate([system.tension, added]))
        return impact

    def motions(self, coordinates: Floats) -> Floats:
        """Return the full model's motions, with what the contact forces do above the cut-off."""
        motions = self.modes.motions(coordinates)
        forces = self.springs.forces(coordinates)
        if self._is_stopped and forces.any():
            motions += self.modes.residual_deflection(self.springs.points.nodal_forces(forces))
        return motions

    # Large deflection

    @cached_property
    def _patterns(self) -> tuple[Scaled, Floats, Floats]:
        """The likely patterns of self-stress, the size of each at a deflection of unit energy, and each S."""
        modes = self.modes
        if self._stretching is None:
            return np.empty((0, 0)), np.empty(0), np.empty((0, len(modes), len(modes)))
        # The trial shapes are the static deflection, with up to as much energy again in the lowest modes.
        static = modes.load / modes.frequencies
        noise = np.random.default_rng(0).normal(size=(_TRIAL_SHAPES, len(modes))) / modes.frequencies
        noise *= np.linspace(0, 1, _TRIAL_SHAPES)[:, None] / np.linalg.norm(noise, axis=1, keepdims=True)
        trials = (static / np.linalg.norm(static) + noise) / modes.frequencies
        self_stresses = self._stretching.self_stress(modes.motions(trials)) / np.sqrt(_TRIAL_SHAPES)
        least_size = np.sqrt(_LEAST_STIFFENING) * np.linalg.norm(self_stresses)
        patterns, sizes = principal_patterns(self_stresses, least_size, _MOST_PATTERNS)
        return patterns, sizes, self._stretching.in_modes(patterns, modes)

    def _with_patterns(self, level: float) -> tuple[Oscillators, Scaled]:
        """Return the system with those patterns that matter at twice this level's linear deflection."""
        patterns, sizes, matrices = self._patterns
        amplitude = 2 * level * np.linalg.norm(self.modes.load / self.modes.frequencies)
        stiffenings = 2 * (sizes * amplitude) ** 2
        matters = stiffenings > _LEAST_STIFFENING * (1 + stiffenings.sum())
        return replace(self._system, tension=matrices[matters]), patterns[:, matters]

    def _missing_patterns(
        self, stretching: Stretching, impact: Impact, known: Scaled
    ) -> tuple[float, Scaled]:
        """Return the share of the stiffness that the known patterns miss, and patterns that hold it."""
        coordinates = impact.extremes.coordinates
        bending = coordinates**2 @ self.modes.frequencies**2
        checked = np.argsort(-bending)[:: max(len(bending) // (2 * _CHECKED_INSTANTS), 1)][:_CHECKED_INSTANTS]
        self_stresses = stretching.self_stress(self.modes.motions(coordinates[checked]))
        # Force times deflection is twice the energy of bending, and four times that of stretching.
        work = (bending[checked] + 2 * (self_stresses**2).sum(axis=0)).max()
        left_out = self_stresses - known @ (known.T @ self_stresses)
        missing = float(2 * (left_out**2).sum(axis=0).max() / work)
        new_patterns, _ = principal_patterns(left_out, np.sqrt(_LEAST_STIFFENING * work), _MOST_PATTERNS // 2)
        return missing, new_patterns

    # The motion

    @cached_property
    def _tail_periods(self) -> float:
        """An overdamped structure creeps back and never rebounds, so it need not be waited for."""
        gas, lowest = self._system.gas, self.modes.frequencies[0]
        can_rebound = gas is not None and gas.damping_rate(0, lowest) + self._system.damping < 2 * lowest
        return _TAIL_PERIODS_IN_A_GAS if can_rebound else _TAIL_PERIODS

    def _stretches(self, system: Oscillators, level: float, step_ratio: float = 1.0) -> Iterator[Stretch]:
        duration = self.waveform.duration
        end = duration + self._tail_periods * self._period
        crossings = 0
        was_forward = np.empty(0, bool)
        largest_energy = 0.0
        energy_to_touch = self.springs.least_norms.min(initial=np.inf) ** 2 / 2
        steps = 0
        if system.gas:
            system.gas.start_again()
        with activity("microsecond") as progress:
            progress.is_counted = True
            for stretch in Stepper(system, level, step_ratio).stretches():
                yield stretch
                time = stretch.times[-1]
                progress.done = round(1e6 * time)
                largest_energy = max(largest_energy, stretch.energy)
                steps += len(stretch.times)
                if steps > 2 * MAX_STEPS:
                    raise SolveError(
                        f"its impacts took {steps:,} time steps by {1e3 * time:.3g} ms",
                        "give it damping, a shorter pulse or springier stoppers",
                    )
                if time > duration:
                    after_load = stretch.coordinates[stretch.times > duration]
                    was_forward = np.r_[was_forward[-1:], after_load @ self.modes.load > 0]
                    crossings += int(np.diff(was_forward).sum())
                    has_faded = stretch.energy < min(_ENERGY_TO_FINISH * largest_energy, energy_to_touch)
                    if time > end or crossings >= _CROSSINGS_TO_FINISH or has_faded:
                        return

    @cached_property
    def _recorder(self) -> Recorder:
        return Recorder(self.modes, len(self.springs.gaps))

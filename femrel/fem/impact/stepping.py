"""Time integration of the modes, from rest, by central differences:

    q̈ + damping × q̇ + ω² q + Σ a_k S_k q + Aᵀ k max(A q − gap, 0) = level × waveform(t) × load + gas force

They are tuned as by Gautschi, so that a mode in free flight is exact at any step.

The scheme keeps energy, but for the steps in which a contact opens or closes. A step that takes a
spring from the overlap p₀ to p₁, one of them negative, errs by k |p₀ p₁| / 2. That error steers the step:
each impact is followed in steps so short that it errs by a small share of the motion's energy. What is left
would add up over thousands of bounces, so it is given back to the velocities, as a common factor near to 1.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from femrel.arrays import Bools, Floats, Ints
from femrel.errors import SolveError
from femrel.fem.dynamics.waveform import Waveform
from femrel.fem.gas.damper import GasDamper
from femrel.fem.impact.modes import Modes
from femrel.fem.impact.springs import ContactSprings

# The step times the highest frequency. The scheme is stable up to 2, but would sample their peaks poorly.
STEP_ANGLE = 0.8
# The most that one step may err by, as a share of the motion's largest energy.
_ERROR_OF_A_STEP = 2e-3
# The most by which the energy of motion is corrected at once, as a share of itself.
_LARGEST_CORRECTION = 0.01
_MAX_HALVINGS = 14
# Steps are taken in stretches, after each of which all points are checked. In between, only those that are
# near their obstacles are looked at.
_STEPS_IN_A_STRETCH = 96


class Stretch(NamedTuple):
    """Some steps in a row."""

    times: Floats  # (steps,)
    coordinates: Floats  # (steps, modes)
    near: Ints  # the contact points that could touch
    forces: Floats  # (steps, near)
    energy: float  # of motion and of bending, at the end


@dataclass(frozen=True, eq=False)
class Oscillators:
    """The equation above, but for its level."""

    modes: Modes
    waveform: Waveform
    damping: float  # in 1/s
    tension: Floats  # S: (patterns, modes, modes)
    springs: ContactSprings | None  # None lets the structure pass through its obstacles
    gas: GasDamper | None


class Stepper:
    """Follows one level.

    Args:
        step_ratio: Scales every step, to see whether that matters.
    """

    def __init__(self, system: Oscillators, level: float, step_ratio: float = 1.0) -> None:
        self._system = system
        self._load = level * system.modes.load
        self._step_ratio = step_ratio
        self._tension_norms = np.array([np.linalg.norm(matrix, 2) for matrix in system.tension])

        self._time = 0.0
        self._position = np.zeros(len(self._load))
        # The velocity lies half a step back. With a gas, the pressures under the film follow it.
        self._rates = np.zeros(len(self._load) + (system.gas.pressure_count if system.gas else 0))
        self._last_step = 0.0

        self._near = np.empty(0, int)
        self._ever_near = np.empty(0, int)
        self._contact_frequency = system.modes.cutoff
        self._stiffening = 0.0  # the most that the tension adds to any ω²
        self._halvings = 0  # beyond those that stability needs
        self._largest_energy = 0.0
        self._lost_energy = 0.0

    def stretches(self) -> Iterator[Stretch]:
        """Yield the motion for as long as the caller asks. Raises SolveError."""
        while True:
            step = self._step()
            gas = self._system.gas
            count = gas.steps_to_take(self._position, self._rates, step) if gas else _STEPS_IN_A_STRETCH
            with np.errstate(over="ignore", invalid="ignore"):
                positions, rates = self._advance(step, min(count, _STEPS_IN_A_STRETCH))
                near = self._near
                sound, forces = self._review(positions, rates, step)
            if self._halvings > _MAX_HALVINGS:
                raise SolveError(f"its contact did not converge after {1e3 * self._time:.3g} ms")
            if sound:
                times = self._time + step * np.arange(1, sound + 1)
                self._time, self._last_step = times[-1], step
                self._position, self._rates = positions[sound], rates[sound - 1]
                self._give_back_lost_energy()
                energy = float(self._energies(positions[sound], self._rates))
                yield Stretch(times, positions[1 : sound + 1], near, forces[:sound], energy)

    def _give_back_lost_energy(self) -> None:
        velocities = self._rates[: len(self._load)]
        kinetic = float(velocities @ velocities) / 2
        if self._lost_energy and kinetic:
            share = min(max(self._lost_energy / kinetic, -_LARGEST_CORRECTION), _LARGEST_CORRECTION)
            velocities *= (1 + share) ** 0.5
            self._lost_energy -= share * kinetic

    def _step(self) -> float:
        """Steps differ by powers of two, so that most stretches keep the step of the last one."""
        cutoff = self._system.modes.cutoff
        highest = np.sqrt((self._contact_frequency if len(self._near) else cutoff) ** 2 + self._stiffening)
        # The step is already short enough for a tension that raises the highest frequency by a quarter.
        for_stability = max(np.ceil(np.log2(highest / cutoff / 1.25)), 0)
        return float(self._step_ratio * STEP_ANGLE / cutoff / 2 ** (for_stability + self._halvings))

    def _advance(self, step: float, count: int) -> tuple[Floats, Floats]:
        """Return the position now and after each step, and the rates during each step.

        Nearly all of the time is spent in this loop, so its factors are multiplied out before it.
        """
        system = self._system
        size = len(self._load)
        kicks = step * np.outer(
            system.waveform.means(self._time + step * (np.arange(count + 1) - 0.5)), self._load
        )
        elastic = step * system.modes.frequencies**2
        tension = system.tension.reshape(-1, size) * np.sqrt(step / 2)
        is_stretched = bool(len(tension))
        is_near = bool(len(self._near))
        if system.springs:
            approach = system.springs.approach[self._near]
            gaps = system.springs.gaps[self._near]
            stiffnesses = step * system.springs.stiffnesses[self._near]

        def resistance(position: Floats) -> Floats:
            """Return the impulse of the elastic forces over one step."""
            impulse = elastic * position
            if is_stretched:
                pulls = tension.dot(position).reshape(-1, size)
                impulse += pulls.dot(position).dot(pulls)
            if is_near:
                overlaps = approach.dot(position)
                overlaps -= gaps
                np.maximum(overlaps, 0.0, out=overlaps)
                overlaps *= stiffnesses
                impulse += overlaps.dot(approach)
            return impulse

        position = self._position
        rate = self._rates.copy()
        tuning = self._tuning(step)
        if self._last_step != step:
            rate[:size] = self._velocities_for(step, (kicks[0] - resistance(position)) / step)

        # Damping acts on the mean of the rates before and after a step, which is stable however strong it is.
        through_gas = (
            system.gas.step_matrix(position, rate, step, count, system.damping) if system.gas else None
        )
        slowing = 1 / (1 + step * system.damping / 2)
        positions = np.empty((count + 1, size))
        rates = np.empty((count, len(rate)))
        positions[0] = position
        for index in range(count):
            kick = kicks[index] - resistance(position)
            kick *= tuning
            if through_gas is not None:
                doubled = rate + rate
                doubled[:size] += kick
                rate = through_gas.dot(doubled) - rate
            elif system.damping:
                rate = (2 * slowing - 1) * rate + slowing * kick
            else:
                rate = rate + kick
            rates[index] = rate
            positions[index + 1] = position = position + step * rate[:size]
        return positions, rates

    def _tuning(self, step: float) -> Floats:
        """Return sinc²(ω h / 2). Scaled by that, each mode swings at its exact frequency with any step."""
        return np.sinc(self._system.modes.frequencies * step / (2 * np.pi)) ** 2

    def _velocities_for(self, step: float, accelerations: Floats) -> Floats:
        """Return the velocities half of a new step back, from those half of the last step back."""
        frequencies = self._system.modes.frequencies
        last = self._last_step
        # A central difference finds sinc(ω h) of a mode's true velocity.
        centred = self._rates[: len(frequencies)] + last / 2 * self._tuning(last) * accelerations
        now = centred / np.sinc(frequencies * last / np.pi)
        return now * np.sinc(frequencies * step / np.pi) - step / 2 * self._tuning(step) * accelerations

    def _energies(self, positions: Floats, rates: Floats) -> Floats:
        frequencies = self._system.modes.frequencies
        velocities = rates[..., : len(frequencies)]
        return np.asarray((np.vecdot(velocities, velocities) + positions**2 @ frequencies**2) / 2)

    def _review(self, positions: Floats, rates: Floats, step: float) -> tuple[int, Floats]:
        """Return how many of the steps are sound, and their contact forces. Prepare for the next ones."""
        count = len(rates)
        no_forces = np.empty((count, 0))
        if not np.isfinite(positions[-1]).all():
            self._halvings += 1
            return 0, no_forces
        if len(self._tension_norms):
            sampled = positions[:: max(count // 4, 1)]
            amplitudes = np.einsum("kmb,bm->kb", self._system.tension @ sampled.T, sampled) / 2
            self._stiffening = float((self._tension_norms @ np.abs(amplitudes)).max())
            if self._step() < step / 2:  # These steps may have been unstable.
                self._stiffening = min(self._stiffening, (2 * STEP_ANGLE / step) ** 2)
                return 0, no_forces
        springs = self._system.springs
        if springs is None:
            return count, no_forces

        largest_norm = np.sqrt((positions**2 @ self._system.modes.frequencies**2).max())
        reachable = np.union1d(np.flatnonzero(springs.least_norms < 2 * largest_norm), self._near)
        overlaps = positions @ springs.approach[reachable].T - springs.gaps[reachable]
        is_near = np.isin(reachable, self._near)
        deepest = overlaps.max(axis=0)

        # The steps are sound until a point touches that was not looked at, or an impact is too coarse.
        is_missed = (deepest > 0) & ~is_near
        until_missed = _count_until(overlaps[1:, is_missed].max(axis=1, initial=0.0) > 0)
        near_overlaps = overlaps[: until_missed + 1, is_near]
        stiffnesses = springs.stiffnesses[self._near]
        sound = self._well_resolved(near_overlaps, stiffnesses, self._energies(positions[1:], rates))
        forces = stiffnesses * np.maximum(near_overlaps[1:], 0)

        # A point is near if it would touch by moving as far again as it did in these steps.
        will_be_near = deepest + (deepest - overlaps.min(axis=0)) > 0
        self._watch(springs, reachable[will_be_near | (is_near & (sound < count))])
        return sound, forces

    def _well_resolved(self, overlaps: Floats, stiffnesses: Floats, energies: Floats) -> int:
        """Return how many steps keep the energy well enough, and lengthen or shorten the step."""
        count = len(overlaps) - 1
        steps, points = np.nonzero((overlaps[:-1] > 0) != (overlaps[1:] > 0))
        before, after = overlaps[steps, points], overlaps[steps + 1, points]
        errors = np.bincount(steps, stiffnesses[points] * np.abs(before) * after / 2, count)
        # An error is small by luck where a step ends just at the obstacle. This is what it could have been.
        worst_errors = np.bincount(steps, stiffnesses[points] * (after - before) ** 2 / 8, count)

        largest = np.maximum(np.maximum.accumulate(energies[:count]), self._largest_energy)
        sound = _count_until(worst_errors > _ERROR_OF_A_STEP * largest)
        if sound:
            self._lost_energy += errors[:sound].sum()
            self._largest_energy = largest[sound - 1]

        if sound < count:
            self._halvings += 1
        elif count == len(energies) and (4 * worst_errors <= _ERROR_OF_A_STEP * largest).all():
            self._halvings = max(self._halvings - 1, 0)  # Twice the step has four times the error.
        return sound

    def _watch(self, springs: ContactSprings, near: Ints) -> None:
        self._near = near
        if not np.isin(near, self._ever_near).all():
            self._ever_near = np.union1d(self._ever_near, near)
            springs.prepare(self._ever_near)
            self._contact_frequency = springs.highest_frequency(self._ever_near)
            # The force of a rigid stopper is reported, and rings at that frequency. It needs shorter steps.
            points = springs.points
            if (points.is_alone & (points.compliances == 0))[self._ever_near].any():
                self._contact_frequency *= 2


def _count_until(flags: Bools) -> int:
    """Return how many flags come before the first that is set."""
    return int(flags.argmax()) if flags.any() else len(flags)

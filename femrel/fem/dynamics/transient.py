"""Time integration, from rest, of

    M (q̈ + damping × q̇) + internal_force(q) = level × waveform(t) × load

The method is that of Chung and Hulbert, "A time integration algorithm for structural dynamics with improved
numerical dissipation: the generalized-α method". It is of second order, and damps only what the step cannot
resolve. Its form here is that of Arnold and Brüls, "Convergence of the generalized-α scheme for constrained
mechanical systems", which holds equilibrium at the end of each step. With the step h, an auxiliary
acceleration a, and a prime for the end of the step:

    q′ = q + h q̇ + h² ((½ − β) a + β a′)
    q̇′ = q̇ + h ((1 − γ) a + γ a′)
    (1 − α_m) a′ + α_m a = (1 − α_f) q̈′ + α_f q̈

These make q̈′ + damping × q̇′ = mass_coefficient × q′ + known_part, where the known part comes from the start
of the step. Each step is therefore one solve of a static kind:

    internal_force(q′) + mass_coefficient × M q′ = level × waveform × load − M known_part
"""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np

from femrel.arrays import Bools, Floats
from femrel.fem.dynamics.waveform import Waveform
from femrel.progress import tracked

# The factor by which each step shrinks a vibration far too fast for it. Nearer 1, such noise lingers and
# hinders Newton's method. Nearer 0, the vibrations that matter are damped too.
_SPECTRAL_RADIUS = 0.7

# The motion is handed over in chunks, so that a long record needs no more memory than a short one.
_FEWEST_STEPS_PER_CHUNK = 8
_MOST_STEPS_PER_CHUNK = 512
_VALUES_PER_CHUNK = 2_000_000

# Between the first and the third passage through rest lies one whole swing in each direction.
_CROSSINGS_TO_FINISH = 3


class System(Protocol):
    """What can be integrated. Coordinates are (levels, size), and are zero at rest."""

    @property
    def load(self) -> Floats:
        """The force at a level of 1: (size,)."""

    def inertia(self, coordinates: Floats) -> Floats:
        """Return M q."""

    def solve_step(self, forces: Floats, mass_coefficient: float, guess: Floats) -> Floats:
        """Solve internal_force(q) + mass_coefficient × M q = forces."""


class Steps(NamedTuple):
    """A chunk of the motion."""

    times: Floats  # (steps,)
    drive: Floats  # (steps,): the waveform's mean over each step
    coordinates: Floats  # (steps, levels, size)
    accelerations: Floats  # (steps, levels, size): q̈ + damping × q̇
    running: Bools  # (steps, levels): false once a level has swung both ways after the load


def integrate(
    system: System,
    waveform: Waveform,
    levels: Floats,
    step: float,
    tail: float,
    damping: float = 0.0,
    cautious: bool = False,
) -> Iterator[Steps]:
    """Integrate all levels together, until each has swung both ways after the load has ended.

    Args:
        step: The time step in s.
        tail: The longest time to go on after the load, in s. A damped motion may never swing back.
        damping: The coefficient of damping in proportion to mass, in 1/s.
        cautious: Guess each position on a straight line through the last two, and not from the acceleration.
            That takes more iterations. But an acceleration carries a fast vibration on too far, and at very
            large rotations Newton's method does not find its way back from there.
    """
    scheme = _generalized_alpha(step, damping)
    loads = levels[:, None] * system.load
    shape = loads.shape
    memory = np.zeros((4, loads.size))  # q, q̇, a and q̈
    position: Floats = np.zeros(shape)
    earlier_position = position
    crossings = np.zeros(len(levels), int)
    is_forward = np.zeros(len(levels), bool)

    count = int(np.ceil((waveform.duration + tail) / step)) + 1
    chunk = min(max(_VALUES_PER_CHUNK // loads.size, _FEWEST_STEPS_PER_CHUNK), _MOST_STEPS_PER_CHUNK)
    for first in range(0, count, chunk):
        times = step * np.arange(first, min(first + chunk, count))
        drive = waveform.means(np.r_[times, times[-1] + step] - step / 2)
        coordinates, accelerations = np.empty((2, len(times), *shape))
        running = np.ones((len(times), len(levels)), bool)

        for index, time in enumerate(tracked(times.tolist(), "time step", total=count, done=first)):
            carried = scheme.from_memory @ memory
            known_part = carried[4].reshape(shape)
            guess = 2 * position - earlier_position if cautious else carried[5].reshape(shape)
            earlier_position = position
            forces = drive[index] * loads - system.inertia(known_part)
            position = system.solve_step(forces, scheme.mass_coefficient, guess)
            memory = carried[:4] + scheme.from_position * position.ravel()
            coordinates[index] = position
            accelerations[index] = known_part + scheme.mass_coefficient * position

            if time >= waveform.duration:
                was_forward = is_forward
                is_forward = position @ system.load > 0
                if time >= waveform.duration + step:
                    crossings += is_forward != was_forward
                running[index] = crossings < _CROSSINGS_TO_FINISH
                if not running[index].any():
                    run = slice(index + 1)
                    yield Steps(times[run], drive[run], coordinates[run], accelerations[run], running[run])
                    return
        yield Steps(times, drive, coordinates, accelerations, running)


class _Scheme(NamedTuple):
    """One step as constant matrices, which act on the memory (q, q̇, a, q̈) and the new position q′."""

    # (6, 4). Rows 0 to 3 are the old memory's part in the new one. Row 4 gives the known part of
    # q̈′ + damping × q̇′, and row 5 a guess of q′.
    from_memory: Floats
    from_position: Floats  # (4, 1): the part of q′ in the new memory
    mass_coefficient: float


def _generalized_alpha(step: float, damping: float) -> _Scheme:
    radius = _SPECTRAL_RADIUS
    alpha_m = (2 * radius - 1) / (radius + 1)
    alpha_f = radius / (radius + 1)
    gamma = 0.5 + alpha_f - alpha_m
    beta = (gamma + 0.5) ** 2 / 4

    # Each quantity is written as its five coefficients on these, so the equations give the matrices.
    position, velocity, auxiliary, acceleration, new_position = np.eye(5)
    new_auxiliary = ((new_position - position) / step**2 - velocity / step - (0.5 - beta) * auxiliary) / beta
    new_velocity = velocity + step * ((1 - gamma) * auxiliary + gamma * new_auxiliary)
    blend = (1 - alpha_m) * new_auxiliary + alpha_m * auxiliary
    new_acceleration = (blend - alpha_f * acceleration) / (1 - alpha_f)
    with_damping = new_acceleration + damping * new_velocity
    guess = position + step * velocity + step * step / 2 * auxiliary

    rows = np.array([new_position, new_velocity, new_auxiliary, new_acceleration, with_damping, guess])
    return _Scheme(rows[:, :4].copy(), rows[:4, 4:], with_damping[4])

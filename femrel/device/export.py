"""A job as a solid deck for CalculiX or Abaqus."""

from typing import NamedTuple

import numpy as np

from femrel.arrays import Floats
from femrel.constants import STANDARD_GRAVITY_M_S2
from femrel.device.job import ModuleJob
from femrel.device.loading import Loading, Pulse, Record
from femrel.device.material import Material
from femrel.device.pulse_shapes import sampled
from femrel.files.exports.deck import ALL_ELEMENTS, ALL_NODES, comment, mesh_cards, node_set, numbers

_STEPS_A_PERIOD = 100  # of the mode at rest, which a stiffened structure may outrun several times
_MODES = 10
_ENDLESS = 10_000_000  # increments


class Deck(NamedTuple):
    text: str
    warnings: list[str]


def solid_deck(job: ModuleJob, title: str, frequency_hz: float | None = None) -> Deck:
    """One step for each level above zero, in rising order, or the natural frequencies if there is none.

    A pulse needs `frequency_hz`, the lowest that it excites, which sets its time step, length and damping.
    """
    solid, loading, warnings = job.geometry.solid_mesh(job.mesh_refinement), job.loading, []
    levels = sorted({level for level in job.levels_g if level > 0})
    prestressed = bool(job.material.residual_stress_mpa)
    large = loading.kinematics == "nonlinear"
    if loading.pulse and prestressed and not large:
        large = True
        warnings.append(
            "The deck uses large-deflection theory though the study is linear, since a direct dynamic step "
            "feels residual stress in no other way. The two agree only at small levels."
        )
    if point := job.geometry.reference_point_um:
        distances = np.abs(solid.points - [*point, 0.0]).sum(axis=1)
        watched, place = distances.argmin(keepdims=True), "the centre of the mass"
    else:
        watched, place = np.flatnonzero(solid.points[:, 2] == 0), "the middle of the film"

    lines = [
        *comment(f"{title}. Written by femrel; run it with: ccx NAME, for NAME.inp."),
        *comment("Units: um, uN, MPa, kg, s."),
        *comment(f"The .dat file gets displacements of WATCH ({place}) and reactions on ANCHOR."),
        *(line for warning in warnings for line in comment(warning)),
        *mesh_cards(solid),
        *node_set("WATCH", watched),
        *_material_cards(job.material),
    ]
    if loading.pulse and levels:
        assert frequency_hz is not None
        lines += _damping_cards(loading.quality_factor, frequency_hz)
        lines += ["*AMPLITUDE, NAME=PULSE", *map(numbers, *_waveform(loading.pulse))]
    lines += [f"*SOLID SECTION, ELSET={ALL_ELEMENTS}, MATERIAL=FILM", "*BOUNDARY", "ANCHOR, 1, 3"]
    if prestressed:
        lines += ["*INITIAL CONDITIONS, TYPE=TEMPERATURE", f"{ALL_NODES}, 0", *_rest(large, prestressed)]

    theory = ", NLGEOM" if large else ", PERTURBATION" if prestressed else ""
    for before, level in zip([0.0, *levels], levels, strict=False):
        # A pulse must start from rest, and CalculiX bases a perturbation on the static step just before it.
        if before and (loading.pulse or (prestressed and not large)):
            lines += _rest(large, prestressed)
        lines += comment(f"{level:g} g along {loading.direction}; the structure moves the other way")
        if loading.pulse:
            assert frequency_hz is not None
            lines += [*_dynamic(loading.pulse, frequency_hz, theory), "*DLOAD, AMPLITUDE=PULSE"]
            lines += [_gravity(loading, level), *_outputs(1, 0)]
        else:
            # A stiffening structure needs a gentle start, and after it takes three times the load at once.
            first = min(1.0, max(100.0, 2 * before) / (level - before)) if large else 1.0
            lines += [*_static(first, theory), "*DLOAD", _gravity(loading, level)]
            lines += _outputs(_ENDLESS, _ENDLESS)
        lines.append("*END STEP")
    if not levels:
        lines += ["*STEP" + ", PERTURBATION" * prestressed, "*FREQUENCY", str(_MODES), "*END STEP"]
        warnings.append("The study has no shock level above zero, so the deck finds natural frequencies.")
    return Deck("\n".join(lines) + "\n", warnings)


def _material_cards(material: Material) -> list[str]:
    modulus, poisson = 1e3 * material.youngs_modulus_gpa, material.poisson_ratio
    lines = ["*MATERIAL, NAME=FILM", "*ELASTIC", numbers(modulus, poisson)]
    lines += ["*DENSITY", numbers(material.density_kg_m3 * 1e-18)]
    if strain := material.residual_stress_mpa / modulus:
        lines += comment(
            f"A rise of one degree gives the unreleased film {material.residual_stress_mpa:g} MPa "
            "in X and Y, and none in Z."
        )
        in_plane = -(1 - poisson) * strain
        lines += ["*EXPANSION, TYPE=ORTHO", numbers(in_plane, in_plane, 2 * poisson * strain)]
    return lines


def _waveform(pulse: Pulse | Record) -> tuple[Floats, Floats]:
    """Times in s and shares of the peak, ending at zero: a solver holds the last value."""
    times, shape = sampled(pulse, 201)
    return np.r_[times, times[-1] * (1 + 1e-6)], np.r_[shape, 0.0]


def _damping_cards(quality_factor: float | None, frequency_hz: float) -> list[str]:
    if quality_factor is None:
        return []
    return [
        *comment(f"A quality factor of {quality_factor:g} at {frequency_hz:.6g} Hz"),
        f"*DAMPING, ALPHA={numbers(2 * np.pi * frequency_hz / quality_factor)}, BETA=0",
    ]


def _static(first_increment: float, theory: str) -> list[str]:
    return [
        f"*STEP, INC={_ENDLESS}{theory}",
        "*STATIC",
        numbers(first_increment, 1, 1e-6, 1),
    ]


def _rest(large: bool, prestressed: bool) -> list[str]:
    lines = [*comment("Released and at rest"), *_static(1.0, ", NLGEOM" * (large or prestressed))]
    if prestressed:
        lines += ["*TEMPERATURE", f"{ALL_NODES}, 1"]
    return [*lines, "*DLOAD, OP=NEW", *_outputs(0, 0), "*END STEP"]


def _dynamic(pulse: Pulse | Record, frequency_hz: float, theory: str) -> list[str]:
    times, _ = _waveform(pulse)
    step = min(times[-1], 1 / frequency_hz) / _STEPS_A_PERIOD
    if isinstance(pulse, Record):
        step = min(step, float(np.median(np.diff(times))))
    # One more period catches a peak after the pulse, and the rebound.
    length = step * np.ceil((times[-1] + 1 / frequency_hz) / step)
    return [f"*STEP, INC={_ENDLESS}{theory}", "*DYNAMIC, DIRECT, ALPHA=-0.02", numbers(step, length)]


def _gravity(loading: Loading, level_g: float) -> str:
    sign, axis = loading.direction
    towards = [(1 if sign == "-" else -1) * (name == axis) for name in "xyz"]
    return f"{ALL_ELEMENTS}, GRAV, {numbers(level_g * STANDARD_GRAVITY_M_S2 * 1e6, *towards)}"


def _outputs(print_every: int, file_every: int) -> list[str]:
    """In increments; the last of a step is always written, unless the number is 0."""
    lines = [f"*NODE PRINT, NSET=WATCH, FREQUENCY={print_every}", "U"]
    lines += [f"*NODE PRINT, NSET=ANCHOR, FREQUENCY={print_every}", "RF"]
    if file_every:
        lines += [f"*NODE FILE, FREQUENCY={file_every}", "U", f"*EL FILE, FREQUENCY={file_every}", "S"]
    return lines

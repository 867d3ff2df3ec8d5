"""A job as an input deck of solid elements, for CalculiX or Abaqus."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from femrel.arrays import Floats, Ints
from femrel.constants import STANDARD_GRAVITY_M_S2
from femrel.device.job import ModuleJob
from femrel.device.loading import Loading, Pulse, Record, axis_of
from femrel.device.material import Material
from femrel.device.model import film
from femrel.device.pulse_shapes import sampled
from femrel.files.exports.deck import (
    ALL_ELEMENTS,
    ALL_NODES,
    anisotropic_elasticity,
    comment,
    mesh_cards,
    node_set,
    numbers,
)
from femrel.mesh.solid import SolidMesh

# Time increments in one period at rest. That is generous, because a stiffened structure vibrates several
# times faster.
_INCREMENTS_PER_PERIOD = 100
_SAMPLES_PER_PULSE = 201
# Hilber, Hughes and Taylor's α. Less numerical damping than the solvers' default of −0.05 keeps the peaks.
_HHT_ALPHA = -0.02

# A structure that stiffens needs a gentle first increment. After that its load can triple in one increment.
_FIRST_INCREMENT_G = 100.0

_MODES = 10
_MAX_INCREMENTS = 10_000_000  # in effect no limit

# Output is asked for every so many increments. The last of a step is always written, unless the number is 0.
_NEVER = 0
_EVERY_INCREMENT = 1
_LAST_INCREMENT = _MAX_INCREMENTS


class Deck(NamedTuple):
    """The text of an .inp file, and what its user should know."""

    text: str
    warnings: list[str]


class _Theory(NamedTuple):
    large_deflection: bool
    prestressed: bool

    @property
    def is_perturbation(self) -> bool:
        """Whether loads are linear perturbations of the released state."""
        return self.prestressed and not self.large_deflection

    @property
    def step_card(self) -> str:
        """The card that opens a step with a shock."""
        if self.large_deflection:
            return f"*STEP, INC={_MAX_INCREMENTS}, NLGEOM"
        if self.prestressed:
            return f"*STEP, INC={_MAX_INCREMENTS}, PERTURBATION"
        return f"*STEP, INC={_MAX_INCREMENTS}"


def solid_deck(job: ModuleJob, title: str, frequency_hz: float | None = None) -> Deck:
    """Write one step for each level above zero, in rising order, or a modal step if there is no such level.

    Args:
        frequency_hz: The lowest frequency that the shock excites. A pulse needs it, to set its time
            increment, its length and its damping.
    """
    loading = job.loading
    levels_g = sorted({level for level in job.levels_g if level > 0})
    theory = _Theory(loading.kinematics == "nonlinear", bool(job.material.residual_stress_mpa))
    warnings = []
    if loading.pulse and theory.is_perturbation:
        theory = theory._replace(large_deflection=True)
        warnings.append(
            "The deck uses large-deflection theory though the study is linear, since a direct dynamic step "
            "feels residual stress in no other way. The two agree only at small levels."
        )

    solid = job.geometry.solid_mesh(job.mesh_refinement)
    watched, watched_place = _watched_nodes(solid, job.geometry.reference_point_um)
    lines = [
        *comment(f"{title}. Written by femrel; run it with: ccx NAME, for NAME.inp."),
        *comment("Units: um, uN, MPa, kg, s."),
        *comment(f"The .dat file gets displacements of WATCH ({watched_place}) and reactions on ANCHOR."),
        *(line for warning in warnings for line in comment(warning)),
        *mesh_cards(solid),
        *node_set("WATCH", watched),
        *_material_cards(job.material),
    ]
    if loading.pulse and levels_g:
        assert frequency_hz is not None
        lines += _damping_cards(loading.quality_factor, frequency_hz)
        lines += ["*AMPLITUDE, NAME=PULSE", *map(numbers, *_amplitude(loading.pulse))]
    lines += _section_cards(job.material)
    lines += ["*BOUNDARY", "ANCHOR, 1, 3"]
    if theory.prestressed:
        lines += ["*INITIAL CONDITIONS, TYPE=TEMPERATURE", f"{ALL_NODES}, 0", *_step_to_rest(theory)]

    if levels_g:
        lines += _shock_steps(loading, levels_g, theory, frequency_hz)
    else:
        step_card = "*STEP, PERTURBATION" if theory.prestressed else "*STEP"
        lines += [step_card, "*FREQUENCY", str(_MODES), "*END STEP"]
        warnings.append("The study has no shock level above zero, so the deck finds natural frequencies.")
    return Deck("\n".join(lines) + "\n", warnings)


def _watched_nodes(solid: SolidMesh, reference_point_um: tuple[float, float] | None) -> tuple[Ints, str]:
    """Return the nodes whose displacement is printed, and the words for where they are."""
    if reference_point_um is None:
        return np.flatnonzero(solid.points[:, 2] == 0), "the middle of the film"
    distances = np.abs(solid.points - [*reference_point_um, 0.0]).sum(axis=1)
    return distances.argmin(keepdims=True), "the centre of the mass"


def _material_cards(material: Material) -> list[str]:
    elastic = film(material, thickness_um=1.0)  # Only its elastic constants are used.
    lines = ["*MATERIAL, NAME=FILM"]
    if crystal := material.crystal:
        lines += comment(f"({crystal.wafer}) silicon, with X at {crystal.x_axis_deg:g} degrees from <110>")
        lines += anisotropic_elasticity(elastic.solid_stiffness())
    else:
        lines += ["*ELASTIC", numbers(elastic.modulus, elastic.poisson_ratio)]
    lines += ["*DENSITY", numbers(elastic.density)]
    if stress_mpa := material.residual_stress_mpa:
        lines += comment(
            f"A rise of one degree gives the unreleased film {stress_mpa:g} MPa in X and Y, and none in Z."
        )
        # The expansion is minus the elastic strain of that stress, which has no shear on either wafer.
        strains = elastic.compliance()[:3, :2] @ [stress_mpa, stress_mpa]
        lines += ["*EXPANSION, TYPE=ORTHO", numbers(*-strains)]
    return lines


def _section_cards(material: Material) -> list[str]:
    """Abaqus requires an orientation for any property that has a direction, even along the global axes."""
    section = f"*SOLID SECTION, ELSET={ALL_ELEMENTS}, MATERIAL=FILM"
    if not (material.crystal or material.residual_stress_mpa):
        return [section]
    # The data are a point on the material's X axis, and one on its Y axis.
    return ["*ORIENTATION, NAME=LAYOUT", numbers(1, 0, 0, 0, 1, 0), f"{section}, ORIENTATION=LAYOUT"]


def _damping_cards(quality_factor: float | None, frequency_hz: float) -> list[str]:
    """Damping is in proportion to mass, with the coefficient ω / Q."""
    if quality_factor is None:
        return []
    return [
        *comment(f"A quality factor of {quality_factor:g} at {frequency_hz:.6g} Hz"),
        f"*DAMPING, ALPHA={numbers(2 * np.pi * frequency_hz / quality_factor)}, BETA=0",
    ]


def _amplitude(pulse: Pulse | Record) -> tuple[Floats, Floats]:
    """Return times in s and shares of the peak. They end at zero, since a solver holds the last value."""
    times, shape = sampled(pulse, _SAMPLES_PER_PULSE)
    return np.r_[times, times[-1] * (1 + 1e-6)], np.r_[shape, 0.0]


def _shock_steps(
    loading: Loading, levels_g: list[float], theory: _Theory, frequency_hz: float | None
) -> list[str]:
    lines = []
    for previous_g, level_g in pairwise([0.0, *levels_g]):
        # A pulse must start from rest, and CalculiX bases a perturbation on the static step just before it.
        if previous_g and (loading.pulse or theory.is_perturbation):
            lines += _step_to_rest(theory)
        lines += comment(f"{level_g:g} g along {loading.direction}; the structure moves the other way")
        lines.append(theory.step_card)
        if loading.pulse:
            assert frequency_hz is not None
            lines += _dynamic_cards(loading.pulse, frequency_hz)
            lines += ["*DLOAD, AMPLITUDE=PULSE", _gravity(loading, level_g)]
            lines += _output_cards(print_every=_EVERY_INCREMENT, file_every=_NEVER)
        else:
            first_increment = 1.0
            if theory.large_deflection:
                first_increment = min(1.0, max(_FIRST_INCREMENT_G, 2 * previous_g) / (level_g - previous_g))
            lines += _static_cards(first_increment)
            lines += ["*DLOAD", _gravity(loading, level_g)]
            lines += _output_cards(print_every=_LAST_INCREMENT, file_every=_LAST_INCREMENT)
        lines.append("*END STEP")
    return lines


def _step_to_rest(theory: _Theory) -> list[str]:
    """Return a static step that takes away any load, and leaves the film released."""
    # A later step feels the residual stress only if this one is geometrically nonlinear.
    at_rest = _Theory(large_deflection=theory.large_deflection or theory.prestressed, prestressed=False)
    lines = [*comment("Released and at rest"), at_rest.step_card, *_static_cards(1.0)]
    if theory.prestressed:
        lines += ["*TEMPERATURE", f"{ALL_NODES}, 1"]
    return [*lines, "*DLOAD, OP=NEW", *_output_cards(_NEVER, _NEVER), "*END STEP"]


def _static_cards(first_increment: float) -> list[str]:
    """The numbers are the first increment, the step's length, and the smallest and largest increments."""
    return ["*STATIC", numbers(first_increment, 1, 1e-6, 1)]


def _dynamic_cards(pulse: Pulse | Record, frequency_hz: float) -> list[str]:
    times, _ = _amplitude(pulse)
    period = 1 / frequency_hz
    increment = min(times[-1], period) / _INCREMENTS_PER_PERIOD
    if isinstance(pulse, Record):
        increment = min(increment, float(np.median(np.diff(times))))
    # One more period catches a peak after the pulse, and the rebound.
    length = increment * np.ceil((times[-1] + period) / increment)
    return [f"*DYNAMIC, DIRECT, ALPHA={_HHT_ALPHA}", numbers(increment, length)]


def _gravity(loading: Loading, level_g: float) -> str:
    """Return the data line of the body force, which points against the package's acceleration."""
    towards = [0, 0, 0]
    towards[axis_of(loading.direction)] = 1 if loading.direction[0] == "-" else -1
    return f"{ALL_ELEMENTS}, GRAV, {numbers(level_g * STANDARD_GRAVITY_M_S2 * 1e6, *towards)}"


def _output_cards(print_every: int, file_every: int) -> list[str]:
    """Ask for displacements and reactions in the .dat file, and for whole fields in the .frd file."""
    lines = [f"*NODE PRINT, NSET=WATCH, FREQUENCY={print_every}", "U"]
    lines += [f"*NODE PRINT, NSET=ANCHOR, FREQUENCY={print_every}", "RF"]
    if file_every != _NEVER:
        lines += [f"*NODE FILE, FREQUENCY={file_every}", "U", f"*EL FILE, FREQUENCY={file_every}", "S"]
    return lines

"""Where small-deflection theory stops being true."""

import numpy as np

from femrel.device.model import Shock
from femrel.fem.linalg.cholesky import NotPositiveError
from femrel.notices import Notice

_STIFFENING = 0.05
_ROTATION = 0.2  # radians, where a cantilever's deflection is 2 to 3 % off


def linear_range_warnings(shock: Shock, displacements: dict[float, float]) -> list[Notice]:
    """Given the displacement at each level."""
    unit = float(shock.model.displacement(shock.case.deflection, shock.axis)[0])
    largest = max(displacements.values(), default=0.0)
    if not largest:
        return []
    buckles = shock.axis < 2 and _buckles(shock, largest / unit)
    return small_deflection_warnings(displacements, _limit(shock) * unit, buckles)


def small_deflection_warnings(displacements: dict[float, float], limit: float, buckles: bool) -> list[Notice]:
    """Word the warnings of any solver, given the displacement in µm to which the theory holds."""
    warnings = []
    largest = max(displacements.values())
    if beyond := [level for level, displacement in displacements.items() if displacement > limit]:
        warnings.append(
            Notice(
                "beyond_small_deflection",
                "Small-deflection theory holds to about {limit_um:.2g} µm of displacement, and the levels "
                "from {level_g:,.0f} g go beyond that, to {largest_um:,.3g} µm. Their stress can be far "
                'off; use kinematics = "nonlinear".',
                {"limit_um": limit, "level_g": min(beyond), "largest_um": largest},
            )
        )
    if buckles:
        warnings.append(
            Notice(
                "hidden_buckling",
                "It buckles at or below {level_g:,.0f} g, which small deflections do not show.",
                {"level_g": max(displacements)},
            )
        )
    return warnings


def _limit(shock: Shock) -> float:
    """The steady level at which stretching stiffens the structure noticeably, or a section turns too far."""
    case, structure = shock.case, shock.model.structure
    rotation = np.abs(case.deflection[structure.axes >= 0]).max()
    if shock.axis < 2:
        rotation = max(np.abs(change[:, :, :2]).max() for change in structure.changes(case.deflection))
    shape = case.deflection / rotation
    # The second-order strain of the deflection, less what the film relieves by moving in its plane.
    both_ways = zip(structure.blocks, structure.strains(shape), structure.strains(-shape), strict=True)
    second = [(forward + backward) / 2 - block.prestrain[:, None] for block, forward, backward in both_ways]
    stresses = structure.stresses(second)
    forces = case.linearization.forces(stresses)
    quartic = sum(map(np.vdot, stresses, second)) - np.vdot(forces, shock.model.in_plane_factor.solve(forces))
    quadratic = np.vdot(case.load, shape) / rotation
    return small_deflection_limit_g(rotation, quadratic, quartic)


def small_deflection_limit_g(rotation: float, quadratic: float, quartic: float) -> float:
    """Return that level for any solver, given the rotation at 1 g.

    Scaled to a rotation θ, the deflection stores the energy (quadratic θ² + quartic θ⁴) / 2.
    """
    stretching = np.sqrt(_STIFFENING * quadratic / max(2 * quartic, 1e-12 * quadratic))
    return float(min(stretching, _ROTATION) / rotation)


def _buckles(shock: Shock, level: float) -> bool:
    case, structure = shock.case, shock.model.structure
    stresses = structure.stresses(case.linearization.linear_strains(case.origin + level * case.deflection))
    try:
        for support in (case.support, *case.others):
            support.factor(case.linearization, stresses)
    except NotPositiveError:
        return True
    return False

"""Warnings of the levels at which small-deflection theory stops being true."""

import numpy as np

from femrel.device.model import Shock, Z
from femrel.notices import Notice

# The theory ends where stretching adds this share to the restoring force, or where a section turns by this
# many radians. At that rotation a cantilever's deflection is 2 to 3 % off.
_LARGEST_STIFFENING = 0.05
_LARGEST_ROTATION = 0.2


def linear_range_warnings(shock: Shock, displacements: dict[float, float]) -> list[Notice]:
    """Warn of a linear run's levels that are past that theory, given the displacement in µm at each level."""
    largest_um = max(displacements.values(), default=0.0)
    if not largest_um:
        return []
    # Displacements are compared and not levels, since a pulse swings further than its level would.
    case = shock.case
    um_per_g = float(shock.model.displacement(case.deflection, shock.axis)[0])
    largest_state = case.origin + largest_um / um_per_g * case.deflection
    buckles = shock.axis != Z and not case.small_deflection_is_stable(largest_state)
    return small_deflection_warnings(displacements, _limit_g(shock) * um_per_g, buckles)


def small_deflection_warnings(displacements: dict[float, float], limit: float, buckles: bool) -> list[Notice]:
    """Word the warnings of any solver, given the displacement in µm to which the theory holds."""
    warnings = []
    beyond_g = [level for level, displacement in displacements.items() if displacement > limit]
    if beyond_g:
        warnings.append(
            Notice(
                "beyond_small_deflection",
                "Small-deflection theory holds to about {limit_um:.2g} µm of displacement, and the levels "
                "from {level_g:,.0f} g go beyond that, to {largest_um:,.3g} µm. Their stress can be far "
                'off; use kinematics = "nonlinear".',
                {"limit_um": limit, "level_g": min(beyond_g), "largest_um": max(displacements.values())},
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


def small_deflection_limit_g(rotation: float, quadratic: float, quartic: float) -> float:
    """Return the steady level at which the theory ends, for any solver, given the largest rotation at 1 g.

    Scaled to a rotation θ, the deflection stores the energy (quadratic θ² + quartic θ⁴) / 2. Its restoring
    force therefore exceeds the linear one by the share 2 quartic θ² / quadratic.
    """
    stiffening_rotation = np.sqrt(_LARGEST_STIFFENING * quadratic / max(2 * quartic, 1e-12 * quadratic))
    return float(min(stiffening_rotation, _LARGEST_ROTATION) / rotation)


def _limit_g(shock: Shock) -> float:
    case = shock.case
    structure = case.structure
    changes = structure.changes(case.deflection)
    if shock.axis == Z:
        rotation = np.abs(case.deflection[structure.axes >= 0]).max()  # of any director
    else:
        # A plate's director does not turn in the film's plane, so take the first two frame vectors.
        rotation = max(np.abs(change[:, :, :2]).max() for change in changes)
    shape = case.deflection / rotation
    quadratic = np.vdot(case.load, shape) / rotation

    by_block = zip(structure.blocks, changes, strict=True)
    strains = [block.second_order_strains(change / rotation) for block, change in by_block]
    stresses = structure.stresses(strains)
    stored = sum(map(np.vdot, stresses, strains))
    # The film relieves a part of that by moving in its own plane.
    forces = case.linearization.forces(stresses)
    relieved = np.vdot(forces, shock.model.in_plane_factor.solve(forces))
    return small_deflection_limit_g(rotation, quadratic, float(stored - relieved))

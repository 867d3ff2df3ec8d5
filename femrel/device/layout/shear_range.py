"""The warning of a layout that is too deep for a plate, since it is sheared more than it is bent."""

import numpy as np

from femrel.device.model import Shock, Z
from femrel.fem.stress.warping import SHEARS
from femrel.notices import Notice

# A guided beam passes this share at 1.7 thicknesses long, and a cantilever under its own weight at 1.3.
# Shorter ones were up to 10 % off a solid in displacement, and a factor of 2.5 in risk.
_LARGEST_SHEAR_SHARE = 0.5


def shear_range_warnings(shock: Shock) -> list[Notice]:
    """Warn if the shear force causes much of the deflection under a shock along Z."""
    if shock.axis != Z:
        return []
    case = shock.case
    structure = case.structure
    work = np.vdot(case.load, case.deflection)
    parts = zip(structure.blocks, case.linearization.strain_changes(case.deflection), strict=True)
    work_of_shear = sum((block.stiffness * strains**2)[:, :, SHEARS].sum() for block, strains in parts)
    if work_of_shear <= _LARGEST_SHEAR_SHARE * work:
        return []

    # That counted the torsion of deep bars, which is right. With upright fibres only the shear force acts.
    is_lift = np.zeros((structure.size, 3), bool)
    is_lift[structure.moving, Z] = True
    factor = shock.model.support.within(is_lift).factor(case.linearization, structure.unstressed())
    share = float(np.vdot(case.load, factor.solve(case.load)) / work)
    if share <= _LARGEST_SHEAR_SHARE:
        return []
    return [
        Notice(
            "deep_film",
            "Its film is about as thick as its beams are long, so shear gives {share:.0%} of its deflection "
            "along Z. A plate is rough there. Check it with femrel verify.",
            {"share": min(share, 1.0)},
        )
    ]

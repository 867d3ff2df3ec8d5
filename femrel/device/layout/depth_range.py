"""The warnings of a layout that is too deep for a plate, under a shock along Z."""

import numpy as np

from femrel.device.model import Shock, Z
from femrel.fem.crystal import XX, ZZ
from femrel.fem.stress.plate_elements import PlateElementStress
from femrel.fem.stress.thick_film import ThickFilmRecovery
from femrel.fem.stress.warping import SHEARS, Warping
from femrel.notices import Notice

# A guided beam passes this share at 1.7 thicknesses long, and a cantilever under its own weight at 1.3.
# Shorter ones were up to 10 % off a solid in displacement, and a factor of 2.5 in risk.
_LARGEST_SHEAR_SHARE = 0.5
# Stress through the film is a series that ends with the cubic. Where that adds this share to the peak, the
# next term is some per cent. The risk was then 1.2 to 1.7 times that of a solid.
_LARGEST_CUBIC_SHARE = 0.15
# Up to here, the stress is linearised as far from a clamp as a face's singularity reaches.
_THICKEST_THIN_FILM_UM = 4.0
# Poisson's ratio through the film, less that in its plane. Along <110> it is 0.3, and the peak at a clamp is
# up to 19 % low. Without any excess it is up to 7 % low.
_LARGEST_EXCESS_THINNING = 0.05


def depth_warnings(shock: Shock, stress: PlateElementStress, warping: Warping) -> list[Notice]:
    """Warn where a solid would differ from the plate by more than femrel promises."""
    if shock.axis != Z:
        return []
    return _shear_warnings(shock) or _peak_warnings(shock, stress, warping)


def _peak_warnings(shock: Shock, stress: PlateElementStress, warping: Warping) -> list[Notice]:
    """Warn if the highest stress on a face lies where the plate misses part of it."""
    case = shock.case
    film = case.structure.plate.film
    if film.thickness <= _THICKEST_THIN_FILM_UM:
        return []
    strains = case.linearization.strain_changes(case.deflection)
    on_faces = stress.principal(strains, warping)[0][:, 0] * (stress.samples.faces > 0)
    peak = int(on_faces.argmax())

    # A clamp keeps the film from narrowing and from thinning, and a plate's singularity has only the first.
    thinning = -film.compliance()[XX, ZZ] * film.modulus
    assert isinstance(stress.recovery, ThickFilmRecovery)
    if stress.recovery.is_at_clamp(peak) and thinning - film.poisson_ratio > _LARGEST_EXCESS_THINNING:
        return [
            Notice(
                "peak_at_clamp",
                "Its highest stress is at an ideal clamp, which keeps this crystal from thinning. A plate "
                "can show that peak 20 % too low, though its risk holds. Set fillet_um, or check it with "
                "femrel verify.",
            )
        ]

    share = float(on_faces[peak] / stress.principal(strains)[0][peak, 0] - 1)
    if share <= _LARGEST_CUBIC_SHARE:
        return []
    return [
        Notice(
            "warped_section",
            "Its beams are so short for its film that their sections warp, which adds {share:.0%} to the "
            "peak stress along Z. A plate can overrate the risk there by up to a factor of two. Check it "
            "with femrel verify.",
            {"share": share},
        )
    ]


def _shear_warnings(shock: Shock) -> list[Notice]:
    """Warn if the shear force causes much of the deflection."""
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

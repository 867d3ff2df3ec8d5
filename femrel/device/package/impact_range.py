"""Warnings of the levels at which the solver of impacts is out of its range, or its answer is not sharp."""

from collections.abc import Mapping, Sequence

from femrel.errors import SolveError
from femrel.fem.impact.solver import STIFFNESS_TOLERANCE
from femrel.notices import Notice

# The theory of moderate rotations errs by about the square of the largest rotation, in radians. The first of
# these gets a warning, and the second is refused.
_LARGE_ROTATION = 0.17
_LARGEST_ROTATION = 0.6

# A peak that moves by more than this between runs that should agree gets a warning.
_SMALL_SPREAD = 0.05


def check_rotation(level_g: float, angle: float) -> None:
    if angle > _LARGEST_ROTATION:
        raise SolveError(
            f"at {level_g:,.0f} g its sections turn by {angle:.1f} rad, which is too far for contact or gas "
            "under a pulse",
            "give the gap on its free side, such as cap_gap_um, or lower the level",
        )


def rotation_warnings(angles: Mapping[float, float]) -> list[Notice]:
    """Take the largest rotation at each level."""
    turned_g = [level_g for level_g, angle in angles.items() if angle > _LARGE_ROTATION]
    if not turned_g:
        return []
    angle = max(angles.values())
    template = (
        "From {level_g:,.0f} g its sections turn by up to {angle:.2f} rad. Contact and gas under a pulse "
        "assume moderate rotations, so its stress there may be off by about {error:.0%}."
    )
    return [Notice("large_rotation", template, {"level_g": min(turned_g), "angle": angle, "error": angle**2})]


def stretching_warnings(missing_stiffness: Mapping[float, float]) -> list[Notice]:
    """Take the share of the stiffness that the patterns of self-stress leave out, at each level."""
    rough_g = [level_g for level_g, share in missing_stiffness.items() if share > 2 * STIFFNESS_TOLERANCE]
    if not rough_g:
        return []
    template = (
        "From {level_g:,.0f} g its film stretches in more ways than the solver of impacts holds. Its stress "
        "there may be off by up to {error:.0%}."
    )
    return [
        Notice("rough_impact", template, {"level_g": min(rough_g), "error": max(missing_stiffness.values())})
    ]


def spread_warnings(
    level_g: float, found: Mapping[str, float], others: Sequence[Mapping[str, float]], is_late: bool
) -> list[Notice]:
    """Compare the peaks that were found with those of runs that differ only in details."""
    spreads = []
    for name, value in found.items():
        ratios = [1.0, *(other[name] / value for other in others if value)]
        if max(ratios) - min(ratios) > _SMALL_SPREAD:
            spreads.append(f"{min(ratios):.0%} to {max(ratios):.0%} of the {name}")
    if not spreads:
        return []
    if is_late:
        kind, cause = "late_bounces", "come after many bounces, which are chaotic"
    else:
        kind, cause = "hard_impact", "come from the short waves of a hard impact"
    template = (
        "At {level_g:,.0f} g its peaks {cause}. Their spread over runs that differ only in small details is "
        "{spreads}. More damping or springier stoppers would narrow that."
    )
    return [Notice(kind, template, {"level_g": level_g, "cause": cause, "spreads": ", and ".join(spreads)})]

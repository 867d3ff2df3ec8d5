"""Which dies touch something. Stiction is a step there, which the averages over dies follow only in part."""

import math
from collections.abc import Mapping

import numpy as np

from femrel.analysis.mission.compute import SolvedMission
from femrel.analysis.stiction import NOT_ASSESSED
from femrel.analysis.variation.stencil_solves import StencilSolves
from femrel.arrays import Floats
from femrel.notices import Notice
from femrel.reliability.mission import Mission
from femrel.reliability.scatter.stiction import MovingOnsets

# Dies that touch but are not counted get a warning from this share of the mean failure probability on.
_WARNING_SHARE = 0.1


def moving_onsets(solves: StencilSolves, quadrature: Mission) -> MovingOnsets | None:
    """Return how the steps of a mission's risk move from module to module, if it has any."""
    shifts = _contact_shifts(solves)
    if quadrature.onsets_g is None or shifts is None:
        return None
    return MovingOnsets(np.log(quadrature.levels_g[:, None]) - np.log(quadrature.onsets_g), shifts)


def touching_warnings(
    solves: StencilSolves,
    mean_by_level: Mapping[float, float],
    mission: SolvedMission | None,
    mission_mean: float | None,
    is_rough: bool,
) -> list[Notice]:
    """Warn where the mean failure probabilities, given by level and for the mission, misjudge stiction.

    `is_rough` says whether any of them has a large error, which dies that only partly touch would explain.
    """
    conditions = solves.process.conditions
    if not conditions.assesses_stiction:
        touches = any(level.touched for response in solves.responses for level in response.levels)
        return [NOT_ASSESSED] if touches else []

    warnings = []
    has_moving_onsets = mission is not None and mission.quadrature.onsets_g is not None
    fixed_levels_g = mean_by_level if has_moving_onsets else solves.levels_g
    patterns = [_sides_touched(solves, level_g) for level_g in fixed_levels_g]
    patterns.append(
        {frozenset(forces) for each in solves.responses for forces in each.proof_opening_forces_un}
    )
    if is_rough and any(len(sides) > 1 for sides in patterns):
        warnings.append(
            Notice(
                "some_dies_touch",
                "At some of its levels only some of its dies touch. Its means there count the stiction of "
                "all dies, so they are upper bounds.",
            )
        )

    shares = [(_uncounted_share(solves, level_g), mean) for level_g, mean in mean_by_level.items()]
    if mission and mission_mean is not None and not _follows_a_step(mission.quadrature):
        quadrature = mission.quadrature
        # A listed level counts the dies that touch it. A distribution without a step counts none.
        share_at = _touching_share if has_moving_onsets else _uncounted_share
        by_level = [share_at(solves, level_g) for level_g in quadrature.levels_g]
        shares.append((float(np.exp(quadrature.log_weights) @ by_level), mission_mean))
    if uncounted := [share for share, mean in shares if share > _WARNING_SHARE * mean]:
        warnings.append(
            Notice(
                "rare_dies_touch",
                "Up to {share:.1g} of its modules touch at levels that none of those solved does. Their "
                "stiction is not in its mean failure probability, and could outweigh it.",
                {"share": max(uncounted)},
            )
        )
    return warnings


def _follows_a_step(quadrature: Mission) -> bool:
    return quadrature.onsets_g is not None and bool(np.isfinite(quadrature.onsets_g).any())


def _sides_touched(solves: StencilSolves, level_g: float) -> set[frozenset[str]]:
    """Return each set of sides that some module of the stencil touches at this level."""
    row = solves.levels_g.index(level_g)
    return {frozenset(response.levels[row].opening_forces_un) for response in solves.responses}


def _contact_shifts(solves: StencilSolves) -> Floats | None:
    """Return ln(contact_g) at each point of the stencil, less that of the nominal die."""
    levels_g = [response.contact_g for response in solves.responses if response.contact_g]
    return np.log(levels_g) - math.log(levels_g[0]) if len(levels_g) == len(solves.responses) else None


def _uncounted_share(solves: StencilSolves, level_g: float) -> float:
    """Return the share of modules that touch at a solved level, if none of the stencil's does."""
    return 0.0 if any(_sides_touched(solves, level_g)) else _touching_share(solves, level_g)


def _touching_share(solves: StencilSolves, level_g: float) -> float:
    """Take ln(contact_g) as a plane in the scatter, and so as normal."""
    shifts = _contact_shifts(solves)
    nominal_g = solves.responses[0].contact_g
    if shifts is None or not (nominal_g and level_g):
        return 0.0
    sigma = float(np.linalg.norm(np.linalg.pinv(solves.stencil.points) @ shifts))
    return math.erfc(math.log(nominal_g / level_g) / sigma / math.sqrt(2)) / 2 if sigma else 0.0

"""Stiction: a module that has touched something may stay there, and has then failed.

The solve gives the elastic force that opens the contact, for each side on which the film touched. The
pull-off force enters only here, so a change of it needs no new solve. Each side sticks independently, and
counts like one more population of flaws. femrel.reliability.stiction has the law.
"""

from collections.abc import Mapping
from typing import get_args

import numpy as np

from femrel.analysis.conditions import Conditions
from femrel.arrays import Floats
from femrel.device.loading import Direction
from femrel.notices import Notice
from femrel.reliability.stiction import log_stiction_risk, margin_score

SIDES: tuple[str, ...] = get_args(Direction)

NOT_ASSESSED = Notice(
    "stiction_not_assessed",
    "It touches something, and stiction was not assessed, so its failure probabilities count fracture "
    "alone. Give contact.pull_off_force_un to count stiction too.",
)


def log_stiction_risks(conditions: Conditions, opening_forces_un: Mapping[str, float]) -> Floats:
    """Return the log risk of each of SIDES, or an empty array if stiction is not assessed."""
    contact = conditions.contact
    if contact is None or contact.pull_off_force_un is None:
        return np.empty(0)
    log_risks = np.full(len(SIDES), -np.inf)
    for side, force_un in opening_forces_un.items():
        score = margin_score(force_un / contact.pull_off_force_un, contact.pull_off_sigma)
        log_risks[SIDES.index(side)] = log_stiction_risk(score)
    return log_risks


def stiction_margin(conditions: Conditions, opening_forces_un: Mapping[str, float]) -> float | None:
    """Return the least opening force over the pull-off force, if something touches and that is known."""
    pull_off_un = conditions.contact.pull_off_force_un if conditions.contact else None
    return min(opening_forces_un.values()) / pull_off_un if pull_off_un and opening_forces_un else None


def contact_warnings(conditions: Conditions, in_free_flight: Notice) -> list[Notice]:
    """Return what to say of a result that lies past the first touch, given what holds without [contact]."""
    if conditions.contact is None:
        return [in_free_flight]
    return [] if conditions.assesses_stiction else [NOT_ASSESSED]

"""Whether the order of the designs survives the uncertainty of the strength.

The designs share one strength, so their bounds may overlap by decades while their order is certain. Two
designs are therefore compared at the same strength, and their order holds if it does so at each strength that
the tests leave possible. Each such comparison is a one-sided test at 97.5 %.
"""

from collections.abc import Mapping
from itertools import combinations

import numpy as np

from femrel.analysis.bounds.results import Ranking
from femrel.analysis.bounds.solved import uncertain_risks
from femrel.analysis.conditions import Conditions
from femrel.analysis.risks import module_log_risks, redundancy
from femrel.arrays import Floats
from femrel.device.response import ModuleResponse
from femrel.reliability.uncertainty.strengths import Strengths
from femrel.schema.design import Design

# Log risks that differ by less than this are a tie, which no strength reverses.
_TIE = 1e-6
# Past this log risk both devices are sure to fail, with 1 - exp(-55), and neither is the better.
_SURE_FAILURE = 4.0


def rank_designs(
    conditions: Conditions, designs: Mapping[str, Design], responses: Mapping[str, ModuleResponse]
) -> Ranking:
    """Rank designs by their solves, each of which has the same single level."""
    uncertainty = conditions.uncertainty
    assert uncertainty is not None
    devices = {name: redundancy(conditions, design) for name, design in designs.items()}
    risks = {name: uncertain_risks(conditions, response) for name, response in responses.items()}

    def log_risk(name: str, strengths: Strengths) -> Floats:
        return np.minimum(devices[name].log_risk(risks[name].dies(strengths).service[0]), _SURE_FAILURE)

    def own_bounds(name: str) -> Floats:
        return uncertainty.extremes(lambda strengths: log_risk(name, strengths))[:, 0]

    def can_reverse(better: str, worse: str) -> bool:
        def excess(strengths: Strengths) -> Floats:
            with np.errstate(invalid="ignore"):  # Two devices without any risk tie.
                return np.nan_to_num(log_risk(better, strengths) - log_risk(worse, strengths))

        # Where their own bounds do not even overlap, there is no need to look.
        return bool(bounds[better][1] > bounds[worse][0] and uncertainty.extremes(excess)[1, 0] > _TIE)

    as_fitted = {
        name: float(devices[name].log_risk(module_log_risks(conditions, response)[0]))
        for name, response in responses.items()
    }
    order = sorted(designs, key=as_fitted.__getitem__)
    bounds = {name: own_bounds(name) for name in order}
    doubtful = [pair for pair in combinations(order, 2) if can_reverse(*pair)]
    return Ranking(responses[order[0]].levels[0].g, order, not doubtful, doubtful)

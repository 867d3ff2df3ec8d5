"""The lowest proof level after which a device meets a target failure probability in service.

The risk afterwards need not fall as the proof rises, because a harder proof also uses up more spares. A root
finder could therefore miss the lowest crossing, and the search takes two steps:

1. Scan a geometric grid of levels, downward or upward from the service level, for the lowest that is enough.
2. Narrow the bracket between that level and the one below it.

The level that is reported has been solved and meets the target, and one a millionth lower does not. Under
[contact], where each level is dear, that is a hundredth.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from femrel.analysis.conditions import Conditions, Solve
from femrel.analysis.jobs import job_with_proof, search_range_g
from femrel.analysis.proof.results import ProofRow, RequiredProof
from femrel.analysis.risks import log_proof_risk, log_risks_after_proof, module_log_risks, redundancy
from femrel.analysis.solvable_limit import SAFETY_FACTOR, SolvableLimit, narrow_level_limit
from femrel.device.job import ModuleJob
from femrel.errors import SolveError
from femrel.notices import Notice
from femrel.reliability.redundancy import (
    failure_probability,
    log_risk_from_probability,
    survival_probability,
)
from femrel.reliability.repair import Redundancy
from femrel.schema.design import Design

# Between neighbouring levels of the scan. At a Weibull modulus of 10, a module's risk changes sixfold.
_GRID_RATIO = 2**0.25

# Relative, of the required level. It is this fine because the risk afterwards drops to zero over the last
# small step up to the service level.
_TOLERANCE = 1e-6
_TOLERANCE_WITH_CONTACT = 1e-2

# A proof that fewer devices pass is of no use, and the scan stops there.
_LOWEST_YIELD = 1e-6

# Enough to scan every level that a study may give, and then to narrow the bracket by halving alone.
_MAX_ROUNDS = 60

# The number of steps in which the risk across a bracket is forecast. It needs no solve, so they can be many.
_FORECAST_STEPS = 4096


@dataclass(frozen=True)
class _Proof:
    """What a proof at one level does."""

    level_g: float
    log_risk_under_proof: float  # of one module
    module_log_risk_after: float  # in service, given that it passed
    device_log_risk_after: float
    yield_: float


def required_proof(
    conditions: Conditions, design: Design, solve: Solve, service_g: float
) -> tuple[RequiredProof, list[Notice]]:
    """Return the required proof for a shock of `service_g`, with a warning if no proof is enough."""
    assert conditions.proof and conditions.proof.target_failure_probability
    target = conditions.proof.target_failure_probability
    proofs = _SolvedProofs(conditions, design, solve, service_g)
    goal = float(log_risk_from_probability(target))
    tolerance = _TOLERANCE_WITH_CONTACT if conditions.contact else _TOLERANCE

    proofs.scan(service_g * _GRID_RATIO ** np.arange(-4, 1))
    for _ in range(_MAX_ROUNDS):
        enough = proofs.lowest_that_meets(goal)
        if enough is None:
            highest = proofs.highest
            if highest.yield_ < _LOWEST_YIELD or highest.level_g >= proofs.highest_allowed_g:
                return _result(proofs, target, None), [_never_enough_warning(proofs, target)]
            proofs.scan(highest.level_g * _GRID_RATIO ** np.arange(1, 5))
            continue
        if enough.level_g <= proofs.lowest_allowed_g:  # which includes no proof at all
            return _result(proofs, target, enough), []

        too_low = proofs.next_below(enough)
        if too_low.level_g == 0:  # A bracket in ln(level) needs a lower end above zero.
            proofs.scan(enough.level_g / _GRID_RATIO ** np.arange(2, 10, 2))
        elif enough.level_g / too_low.level_g - 1 > tolerance:
            proofs.add(_levels_inside(proofs.device, too_low, enough, goal, tolerance))
        elif enough.yield_ < _LOWEST_YIELD:
            return _result(proofs, target, None), [_no_yield_warning(enough, service_g, target)]
        else:
            return _result(proofs, target, enough), []
    raise SolveError("the search for the required proof level did not converge")


class _SolvedProofs:
    """The proof levels that have been solved for one design and one service level. Level 0 is no proof."""

    def __init__(self, conditions: Conditions, design: Design, solve: Solve, service_g: float) -> None:
        self._conditions = conditions
        self._design = design
        self._solve = solve
        self.service_g = service_g
        self.device = redundancy(conditions, design)
        self.lowest_allowed_g, self.highest_allowed_g = search_range_g(conditions, design)
        self.limit: SolvableLimit | None = None  # set once a proof has failed to solve
        self.by_level: dict[float, _Proof] = {}
        self.scanned_g: set[float] = set()  # the levels that the result's table shows

    @property
    def highest(self) -> _Proof:
        return self.by_level[max(self.by_level)]

    def lowest_that_meets(self, goal: float) -> _Proof | None:
        """Return the lowest proof that leaves the device a log risk of at most `goal`."""
        enough_g = [
            level_g for level_g, proof in self.by_level.items() if proof.device_log_risk_after <= goal
        ]
        return self.by_level[min(enough_g)] if enough_g else None

    def next_below(self, proof: _Proof) -> _Proof:
        return self.by_level[max(level_g for level_g in self.by_level if level_g < proof.level_g)]

    def scan(self, levels_g: Iterable[float]) -> None:
        """Solve levels of the grid."""
        self.add(levels_g)
        self.scanned_g = set(self.by_level)

    def add(self, levels_g: Iterable[float]) -> None:
        """Solve these levels in one job. Any that lies outside the allowed range moves to its end."""
        allowed_g = {min(max(float(g), self.lowest_allowed_g), self.highest_allowed_g) for g in levels_g}
        new_g = sorted(allowed_g - set(self.by_level))
        try:
            (response,) = self._solve([self._job(*new_g)])
        except SolveError as error:
            self._lower_the_range(new_g, error)
            self.add(new_g)
            return
        self._record(0.0, -math.inf, module_log_risks(self._conditions, response)[0])
        for proof, level_g in enumerate(new_g):
            under_proof = log_proof_risk(self._conditions, response, proof)
            assert under_proof is not None
            self._record(level_g, under_proof, log_risks_after_proof(self._conditions, response, proof)[0])

    def _job(self, *proofs_g: float) -> ModuleJob:
        return job_with_proof(self._conditions, self._design, [self.service_g], proofs_g)

    def _record(self, level_g: float, under_proof: float, module_after: float) -> None:
        self.by_level[level_g] = _Proof(
            level_g=level_g,
            log_risk_under_proof=float(under_proof),
            module_log_risk_after=float(module_after),
            device_log_risk_after=float(self.device.log_risk(module_after, under_proof)),
            yield_=float(survival_probability(self.device.log_scrap_risk(under_proof))),
        )

    def _lower_the_range(self, failed_g: list[float], error: SolveError) -> None:
        """Find the solvable limit after a failed solve, and allow only levels below it from now on."""
        solved_g = max(self.by_level, default=self.lowest_allowed_g)
        if not failed_g or failed_g[-1] <= solved_g:  # A failure below a solved level is no upper limit.
            raise type(error)(f"in the search for its proof level, {error.clause}") from None
        # If the service level alone fails, its own error is raised here, since the user chose that level.
        self._solve([self._job()])
        self.limit = narrow_level_limit(self._job, self._solve, SolvableLimit(solved_g, failed_g[-1], error))
        self.highest_allowed_g = max(self.limit.lower / SAFETY_FACTOR, solved_g)


def _levels_inside(
    device: Redundancy, too_low: _Proof, enough: _Proof, goal: float, tolerance: float
) -> list[float]:
    """Return two levels close around the forecast crossing, and the middle in case the forecast is poor."""
    log_width = math.log(enough.level_g / too_low.level_g)
    crossing = _forecast_crossing(device, too_low, enough, goal)
    # The forecast improves as the bracket narrows. The pair need never be much closer than the tolerance.
    margin = max(1e-3, log_width / 20, 0.4 * tolerance / log_width)
    positions = (crossing - margin, crossing + margin, 0.5)
    return [too_low.level_g * math.exp(log_width * position) for position in positions if 0 < position < 1]


def _forecast_crossing(device: Redundancy, too_low: _Proof, enough: _Proof, goal: float) -> float:
    """Return where the device is likely to meet the goal, from 0 at one end of the bracket to 1 at the other.

    The proof's risk goes as a power of its level, so its logarithm is a straight line across the bracket.
    Whatever risk a harder proof adds comes off the module's risk afterwards.
    """
    low, high = too_low.log_risk_under_proof, enough.log_risk_under_proof
    if not (math.isfinite(low) and high > low + 1e-12):  # Below a threshold stress there is no such line.
        return 0.5
    positions = np.linspace(0, 1, _FORECAST_STEPS + 1)
    under_proof = low + positions * (high - low)
    relative_risk = np.exp(under_proof - under_proof[-1])
    removed = (relative_risk - relative_risk[0]) / (1 - relative_risk[0])  # rises from 0 to 1

    # H_after = (1 - removed) H_after(too low) + removed H_after(enough), in logarithms.
    with np.errstate(divide="ignore"):
        module_after = np.logaddexp(
            too_low.module_log_risk_after + np.log1p(-removed), enough.module_log_risk_after + np.log(removed)
        )
    first_enough = np.argmax(device.log_risk(module_after, under_proof) <= goal)
    return float(positions[first_enough] - 0.5 / _FORECAST_STEPS)


def _result(proofs: _SolvedProofs, target: float, found: _Proof | None) -> RequiredProof:
    rows = [
        ProofRow(level_g, proof.yield_, float(failure_probability(proof.device_log_risk_after)))
        for level_g, proof in sorted(proofs.by_level.items())
        if level_g in proofs.scanned_g or proof is found
    ]
    return RequiredProof(
        target_failure_probability=target,
        service_g=proofs.service_g,
        level_g=found.level_g if found else None,
        yield_=found.yield_ if found else None,
        rows=rows,
    )


def _never_enough_warning(proofs: _SolvedProofs, target: float) -> Notice:
    highest, limit = proofs.highest, proofs.limit
    template = (
        "No proof up to {level_g:,.0f} g brings its failure probability at {service_g:,.0f} g down to "
        "{target:g}. "
    )
    fields: dict[str, object] = {"level_g": highest.level_g, "service_g": proofs.service_g, "target": target}
    if limit and highest.level_g >= proofs.highest_allowed_g:
        fields |= {"limit_g": limit.rounded, "cause": limit.cause}
        if limit.is_physical:
            template += "Under the proof it buckles at about {limit_g:,.12g} g."
        else:
            template += "Under the proof it cannot be solved above about {limit_g:,.12g} g ({cause})."
    else:
        fields["yield"] = highest.yield_
        template += "The yield there is {yield:.2g}."
    return Notice("no_sufficient_proof", template, fields)


def _no_yield_warning(enough: _Proof, service_g: float, target: float) -> Notice:
    return Notice(
        "no_sufficient_proof",
        "Only a proof at {level_g:,.0f} g brings its failure probability at {service_g:,.0f} g "
        "down to {target:g}, and fewer than one device in {devices:,.0f} passes that.",
        {"level_g": enough.level_g, "service_g": service_g, "target": target, "devices": 1 / _LOWEST_YIELD},
    )

"""[proof]: a design's yield, and the proof level that meets a target risk."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from femrel.analysis.conditions import Conditions, Solve
from femrel.analysis.loads import proved_job, reach_g
from femrel.analysis.proof.results import ProofResult, ProofRow, RequiredProof
from femrel.analysis.shock.compute import module_log_risks, redundancy
from femrel.analysis.solvable_limit import MARGIN, SolvableLimit, end_of_levels, level_limit
from femrel.device.job import ModuleJob
from femrel.device.loading import Loading, Pulse
from femrel.device.response import ModuleResponse
from femrel.errors import SolveError
from femrel.notices import Notice, of_new_kinds
from femrel.reliability.redundancy import (
    failure_probability,
    log_risk_from_probability,
    series_log_risk,
    survival_probability,
)
from femrel.reliability.repair import Redundancy
from femrel.schema.design import Design

_RUNG = 2**0.25
_LOWEST_YIELD = 1e-6
_TOLERANCE = 1e-6  # of the required level
_MAX_ROUNDS = 60


def log_proof_risk(response: ModuleResponse) -> float | None:
    """Of one module, over all flaw populations."""
    return float(series_log_risk(response.log_proof_risks[0])) if response.log_proof_risks else None


def proof_result(
    conditions: Conditions, design: Design, response: ModuleResponse, required: RequiredProof | None
) -> ProofResult:
    proof, device, risk = conditions.proof, redundancy(conditions, design), log_proof_risk(response)
    assert proof is not None
    if risk is None:
        return ProofResult(None, None, None, None, required)
    return ProofResult(
        level_g=proof.level_g,
        yield_=float(survival_probability(device.log_scrap_risk(risk))),
        module_failure_probability=float(failure_probability(risk)),
        mean_spares_left=device.mean_spares_left(risk),
        required=required,
    )


def proof_warnings(
    conditions: Conditions, design: Design, solve: Solve, response: ModuleResponse, level_g: float
) -> list[Notice]:
    """Of a proof unlike service, and of one at a level where the model does not hold."""
    service, loading = conditions.loading, conditions.proof_loading
    warnings = []
    if unlike := (loading.direction, loading.pulse) != (service.direction, service.pulse):
        warnings.append(
            Notice(
                "proof_unlike_service",
                "Its proof ({proof}) loads it differently from service ({service}). A proof removes only "
                "the flaws that it stresses, so a risk can remain even below the proof's level.",
                {"proof": _named(loading), "service": _named(service)},
            )
        )
    if not level_g:
        return warnings
    if unlike or all(level.g < level_g for level in response.levels):
        known = response.warnings
        (response,) = solve([replace(conditions, loading=loading).job(design, [level_g])])
        if unlike:  # the same kind of warning is news when it holds for another loading
            new = [notice for notice in response.warnings if notice not in known]
        else:
            new = of_new_kinds(response.warnings, known)
        warnings += (notice.about(f"At its proof of {level_g:,.0f} g") for notice in new)
    if response.contact_g is not None and level_g >= response.contact_g:
        warnings.append(
            Notice(
                "contact_under_proof",
                "It touches something under its proof of {level_g:,.0f} g. The yield and the later risk "
                "take the stress of free flight, so the proof may screen out less than they say.",
                {"level_g": level_g},
            )
        )
    return warnings


def _named(loading: Loading) -> str:
    pulse = loading.pulse
    if isinstance(pulse, Pulse):
        return f"a {pulse.shape} of {pulse.duration_ms:g} ms along {loading.direction}"
    return f"{'a record' if pulse else 'steady'} along {loading.direction}"


@dataclass(frozen=True)
class _Tried:
    """The log risks of one proof level."""

    g: float
    proof: float  # of a module under the proof
    module: float  # of a module in service afterwards
    device: float
    yield_: float


def required_proof(
    conditions: Conditions, design: Design, solve: Solve, service_g: float, warnings: list[Notice]
) -> RequiredProof:
    """The level that it gives has been solved and meets the target; one a millionth lower does not.

    The risk afterwards need not fall as the proof rises, since a harder proof also uses more spares. So
    a ladder finds the lowest crossing, and the search then stays between its two rungs.
    """
    section = conditions.proof
    assert section and section.target_failure_probability
    target = section.target_failure_probability
    device, goal = redundancy(conditions, design), float(log_risk_from_probability(target))
    lowest, highest = reach_g(conditions, design)
    tried: dict[float, _Tried] = {}
    edge: SolvableLimit | None = None

    def job(*proofs_g: float) -> ModuleJob:
        return proved_job(conditions, design, [service_g], proofs_g)

    def attempt(levels: Iterable[float]) -> None:
        nonlocal edge, highest
        new = sorted({min(max(float(g), lowest), highest) for g in levels} - set(tried))
        try:
            (response,) = solve([job(*new)])
        except SolveError as error:
            if not new or new[-1] <= max(tried, default=lowest):
                raise type(error)(f"in the search for its proof level, {error.clause}") from None
            solve([job()])  # the service level is the user's own, and so is its error
            edge = level_limit(job, solve, SolvableLimit(max(tried, default=lowest), new[-1], error))
            highest = max(edge.inside / MARGIN, max(tried, default=lowest))
            return attempt(new)
        tried[0.0] = _tried(device, 0.0, -math.inf, module_log_risks(response)[0])
        proofs, afterwards = response.log_proof_risks, response.levels[0].log_risks_after_proof
        for g, proof, after in zip(new, proofs, afterwards, strict=True):
            tried[g] = _tried(device, g, *series_log_risk([proof, after]))

    def answer(found: _Tried | None) -> RequiredProof:
        rows = [
            ProofRow(g, each.yield_, float(failure_probability(each.device)))
            for g, each in sorted(tried.items())
            if g in ladder or each is found
        ]
        return RequiredProof(
            target, service_g, found.g if found else None, found.yield_ if found else None, rows
        )

    attempt(service_g * _RUNG ** np.arange(-4, 1))
    ladder = set(tried)
    for _ in range(_MAX_ROUNDS):
        above = min((each for each in tried.values() if each.device <= goal), key=lambda e: e.g, default=None)
        if above is None:
            top = tried[max(tried)]
            if top.yield_ < _LOWEST_YIELD or top.g >= highest:
                end = f"The yield there is {top.yield_:.2g}"
                if edge and top.g >= highest:
                    end = f"Under the proof {end_of_levels(edge)}"
                warnings.append(
                    Notice(
                        "no_sufficient_proof",
                        "No proof up to {level_g:,.0f} g brings its failure probability at "
                        "{service_g:,.0f} g down to {target:g}. {end}.",
                        {"level_g": top.g, "service_g": service_g, "target": target, "end": end},
                    )
                )
                return answer(None)
            attempt(top.g * _RUNG ** np.arange(1, 5))
            ladder = set(tried)
        elif above.g <= lowest:
            return answer(above)
        elif (below := tried[max(g for g in tried if g < above.g)]).g == 0:
            attempt(above.g / _RUNG ** np.arange(2, 10, 2))
            ladder = set(tried)
        elif above.g / below.g - 1 <= _TOLERANCE:
            if above.yield_ >= _LOWEST_YIELD:
                return answer(above)
            warnings.append(
                Notice(
                    "no_sufficient_proof",
                    "Only a proof at {level_g:,.0f} g brings its failure probability at {service_g:,.0f} g "
                    "down to {target:g}, and fewer than one device in {odds:,.0f} passes that.",
                    {"level_g": above.g, "service_g": service_g, "target": target, "odds": 1 / _LOWEST_YIELD},
                )
            )
            return answer(None)
        else:
            attempt(_guesses(device, below, above, goal))
    raise SolveError("the search for the required proof level did not converge")


def _tried(device: Redundancy, g: float, proof: float, module: float) -> _Tried:
    passed = float(survival_probability(device.log_scrap_risk(proof)))
    return _Tried(g, float(proof), float(module), float(device.log_risk(module, proof)), passed)


def _guesses(device: Redundancy, below: _Tried, above: _Tried, goal: float) -> list[float]:
    """Two levels close around the likely crossing, and the middle in case that guess is poor."""
    width, share = math.log(above.g / below.g), 0.5
    if math.isfinite(below.proof) and above.proof > below.proof + 1e-12:
        # The proof's risk is a power of its level, and what it adds comes off the risk afterwards.
        shares = np.linspace(0, 1, 4097)
        proofs = below.proof + shares * (above.proof - below.proof)
        risks = np.exp(proofs - proofs[-1])
        removed = (risks - risks[0]) / (1 - risks[0])
        with np.errstate(divide="ignore"):
            modules = np.logaddexp(below.module + np.log1p(-removed), above.module + np.log(removed))
        share = shares[np.argmax(device.log_risk(modules, proofs) <= goal)] - 0.5 / 4096
    margin = max(1e-3, width / 20, 0.4 * _TOLERANCE / width)
    return [
        below.g * math.exp(width * each) for each in (share - margin, share + margin, 0.5) if 0 < each < 1
    ]

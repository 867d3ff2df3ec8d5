"""[proof]: the yield of a proof test, the spares that it leaves, and warnings about it.

With h the Weibull risk of a small piece of the module, the proof breaks a module with probability

    p = 1 - exp(-integral of h_proof)

and one that has passed then fails in service with

    1 - exp(-integral of max(h_service - h_proof, 0)).

The solve gives both integrals. Each side on which a module may stick counts as one more such piece.
A device passes if it still has enough modules, and each module that failed has used up a spare. The risk
afterwards is reported beside each risk without the proof, by the analysis that gives that one.
required.py finds the level of proof that meets a target.

The method is that of Boyce, Ballarini and Chasiotis, "An argument for proof testing brittle microsystems in
high-reliability applications".
"""

from dataclasses import replace

from femrel.analysis.conditions import Conditions, Solve
from femrel.analysis.outputs import Step
from femrel.analysis.proof.required import required_proof
from femrel.analysis.proof.results import ProofResult
from femrel.analysis.request import Request
from femrel.analysis.risks import log_proof_risk, redundancy
from femrel.analysis.stiction import contact_warnings
from femrel.device.loading import Loading, Pulse
from femrel.device.response import ModuleResponse
from femrel.notices import Notice, of_new_kinds
from femrel.reliability.redundancy import failure_probability, survival_probability
from femrel.schema.design import Design


def analyse_proof(
    conditions: Conditions, design: Design, solve: Solve, request: Request, response: ModuleResponse
) -> tuple[ProofResult, list[Notice]]:
    """Return the results of [proof] and their warnings. `response` is the design's solve with its proof."""
    section = conditions.proof
    assert section is not None
    required = None
    warnings: list[Notice] = []
    service_g = section.service_g or request.level_g
    if section.target_failure_probability and service_g and request.wants(Step.REQUIRED_PROOF):
        required, warnings = required_proof(conditions, design, solve, service_g)

    result = ProofResult(None, None, None, None, required)
    if (log_risk := log_proof_risk(conditions, response)) is not None:
        device = redundancy(conditions, design)
        result = ProofResult(
            level_g=section.level_g,
            yield_=float(survival_probability(device.log_scrap_risk(log_risk))),
            module_failure_probability=float(failure_probability(log_risk)),
            mean_spares_left=device.mean_spares_left(log_risk),
            required=required,
        )

    warnings += _loading_warnings(conditions)
    required_g = required.level_g if required else None
    if highest_proof_g := max(result.level_g or 0, required_g or 0):
        warnings += _level_warnings(conditions, design, solve, response, highest_proof_g)
    return result, warnings


def _is_like_service(conditions: Conditions) -> bool:
    proof, service = conditions.proof_loading, conditions.loading
    return proof.direction == service.direction and proof.pulse == service.pulse


def _loading_warnings(conditions: Conditions) -> list[Notice]:
    if _is_like_service(conditions):
        return []
    return [
        Notice(
            "proof_unlike_service",
            "Its proof ({proof}) loads it differently from service ({service}). A proof removes only "
            "the flaws that it stresses, so a risk can remain even below the proof's level.",
            {"proof": _describe(conditions.proof_loading), "service": _describe(conditions.loading)},
        )
    ]


def _level_warnings(
    conditions: Conditions, design: Design, solve: Solve, in_service: ModuleResponse, proof_g: float
) -> list[Notice]:
    """Warn of a proof at which the model no longer holds, or at which the module touches something."""
    like_service = _is_like_service(conditions)
    under_proof = in_service
    warnings = []
    if not like_service or all(level.g < proof_g for level in in_service.levels):
        # The service solve says nothing of this load, so the proof is solved as a shock of its own.
        (under_proof,) = solve([replace(conditions, loading=conditions.proof_loading).job(design, [proof_g])])
        if like_service:
            new = of_new_kinds(under_proof.warnings, in_service.warnings)
        else:  # A known kind of warning is still news when it holds for another loading.
            new = [notice for notice in under_proof.warnings if notice not in in_service.warnings]
        warnings = [notice.about(f"At its proof of {proof_g:,.0f} g") for notice in new]

    if under_proof.contact_g is not None and proof_g >= under_proof.contact_g:
        in_free_flight = Notice(
            "contact_under_proof",
            "It touches something under its proof of {level_g:,.0f} g. The yield and the later risk "
            "take the stress of free flight, so the proof may screen out less than they say.",
            {"level_g": proof_g},
        )
        warnings += contact_warnings(conditions, in_free_flight)
    return warnings


def _describe(loading: Loading) -> str:
    if loading.pulse is None:
        return f"steady along {loading.direction}"
    if isinstance(loading.pulse, Pulse):
        return f"a {loading.pulse.shape} of {loading.pulse.duration_ms:g} ms along {loading.direction}"
    return f"a record along {loading.direction}"

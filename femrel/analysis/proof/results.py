"""What [proof] adds to a design's results."""

from dataclasses import dataclass

from femrel.analysis.bounds.results import Interval


@dataclass(frozen=True)
class ProofRow:
    """One proof level, with the device's risk at the service level afterwards."""

    level_g: float
    yield_: float
    failure_probability_after_proof: float
    failure_probability_after_proof_bounds: Interval | None = None


@dataclass(frozen=True)
class RequiredProof:
    """The lowest proof level that brings the risk at `service_g` down to the target."""

    target_failure_probability: float
    service_g: float
    level_g: float | None  # 0 if no proof is needed; None if none is enough
    yield_: float | None
    rows: list[ProofRow]  # the levels that were scanned and the one found, rising


@dataclass(frozen=True)
class ProofResult:
    """The outcome of the study's proof. Only `required` is given if the study names no level_g."""

    level_g: float | None
    yield_: float | None  # the share of devices made that still work afterwards
    module_failure_probability: float | None  # that one module breaks or sticks in the proof
    mean_spares_left: float | None  # in the devices that pass
    required: RequiredProof | None
    module_failure_probability_bounds: Interval | None = None
    yield_bounds: Interval | None = None

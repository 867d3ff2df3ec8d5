"""From a module's stresses to its risk of fracture, by either strength model.

A module survives with the probability exp(−risk). For each population of flaws, the risk is Weibull's
weakest-link integral over the surface or the volume that holds them:

    risk = ∫ ((σ − σ_threshold) / σ_0)^m dA / A_0.

A module that has passed a proof has no flaw that the proof would have found. At each point, only that part
of the integrand is then left which exceeds the proof's (Weibull, "A Statistical Theory of the Strength of
Materials"; Boyce, Ballarini and Chasiotis, "An argument for proof testing brittle microsystems in
high-reliability applications").
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from femrel.arrays import Bools, Floats
from femrel.device.job import ModuleJob
from femrel.device.material import FlawPopulation, Fracture
from femrel.device.model import Peaks
from femrel.device.solvers.interface import StressSolver
from femrel.reliability.fracture import Flaws, log_excess
from femrel.reliability.redundancy import log_sum
from femrel.reliability.uncertainty.strengths import MODULUS_FACTORS

BEAM_COUNT = 4
_LARGEST_EXPONENT = 600  # exp overflows above 709, and this leaves room for a sum over the samples


class LogRisks(NamedTuple):
    """Natural logarithms of the risks of a whole module."""

    by_part: Floats  # (populations, parts, levels)
    after_proof: Floats  # (proof levels, populations, levels)
    at_other_moduli: Floats  # (MODULUS_FACTORS, populations, levels)

    @property
    def by_population(self) -> Floats:
        """(populations, levels)."""
        return log_sum(self.by_part, axis=1)


def _flaws(population: FlawPopulation, modulus_factor: float = 1.0) -> Flaws:
    modulus = modulus_factor * population.weibull_modulus
    return Flaws(modulus, population.characteristic_strength_mpa, population.threshold_mpa)


def beam_peak_risks(job: ModuleJob, stresses_mpa: Floats, proof_stresses_mpa: Floats) -> LogRisks:
    """Return the risks of four guided beams, given their peak stress at each level and in each proof."""
    if job.proof_loading.direction != job.loading.direction:
        # One peak cannot tell whether such a proof stressed the same fibres, so it clears nothing.
        proof_stresses_mpa = np.zeros_like(proof_stresses_mpa)
    in_service = _guided_beams_log_risks(job, stresses_mpa)  # (populations, levels)
    in_proof = _guided_beams_log_risks(job, proof_stresses_mpa)  # (populations, proof levels)
    return LogRisks(
        by_part=in_service[:, None],
        after_proof=log_excess(in_service, in_proof.T[:, :, None]),
        at_other_moduli=np.array([_guided_beams_log_risks(job, stresses_mpa, k) for k in MODULUS_FACTORS]),
    )


def _guided_beams_log_risks(job: ModuleJob, stresses_mpa: Floats, modulus_factor: float = 1.0) -> Floats:
    beam_area_um2 = job.geometry.beam_area_um2
    assert beam_area_um2 is not None, "the study checks that beam-peak has beams"
    populations = job.fracture.populations
    log_risks = np.empty((len(populations), len(stresses_mpa)))
    for index, population in enumerate(populations):
        relative_size = BEAM_COUNT * beam_area_um2 / population.reference_size
        log_risks[index] = _flaws(population, modulus_factor).guided_beam_log_risk(
            stresses_mpa, relative_size
        )
    return log_risks


class _SampledPopulation(NamedTuple):
    """One population of flaws, on those samples of a model that hold any."""

    flaws: Flaws
    samples: Bools | slice  # a slice of all where that is possible, since it copies nothing
    weights: Floats  # the size that each stands for in the whole module, over the reference size


class WeakestLinkIntegral:
    """The integral as a weighted sum over a solver's samples.

    A risk can lie far below the smallest floating-point number. Each integrand is therefore held in two
    parts: values of about 1 at most, (samples, levels), and the logarithm of their scale, (levels,).
    """

    def __init__(self, fracture: Fracture, solver: StressSolver) -> None:
        samples = solver.samples
        self._copies = solver.copies
        self._averages_normal_stress = fracture.multiaxial == "normal-stress"
        self._is_in_part = samples.parts == np.arange(len(solver.part_names))[:, None]  # (parts, samples)
        sizes_by_site = {
            "faces": samples.faces,
            "sidewalls": samples.sidewalls,
            "all": samples.faces + samples.sidewalls,
            "volume": samples.volume,
        }
        self._populations = []
        for population in fracture.populations:
            weights = sizes_by_site[population.site] * (solver.copies / population.reference_size)
            used = slice(None) if weights.all() else weights > 0
            self._populations.append(_SampledPopulation(_flaws(population), used, weights[used]))

    def log_risks(self, peaks: Peaks, proofs: Sequence[Peaks] = ()) -> LogRisks:
        """Return the risks at a batch of levels, and those that are left after each level of the proofs."""
        level_count = len(peaks.displacement)
        proof_count = sum(len(proof.displacement) for proof in proofs)
        by_part = np.empty((len(self._populations), len(self._is_in_part), level_count))
        after_proof = np.empty((proof_count, len(self._populations), level_count))
        for index, population in enumerate(self._populations):
            values, log_scales = self._integrand(population, peaks)
            part_weights = self._is_in_part[:, population.samples] * population.weights
            with np.errstate(divide="ignore", invalid="ignore"):
                by_part[index] = np.log(part_weights @ values) + log_scales
                for row, (proof_values, proof_log_scale) in enumerate(self._each_level(population, proofs)):
                    # Where neither the proof nor the shock has any tension, both scales are -inf.
                    log_ratios = np.nan_to_num(proof_log_scale - log_scales, nan=0.0)
                    cleared = proof_values[:, None] * np.exp(np.minimum(log_ratios, _LARGEST_EXPONENT))
                    left = np.maximum(values - cleared, 0)
                    after_proof[row, index] = np.log(population.weights @ left) + log_scales
        at_other_moduli = np.array([self._log_risks_at_modulus(peaks, k) for k in MODULUS_FACTORS])
        return LogRisks(by_part, after_proof, at_other_moduli)

    def sample_risks(self, peaks: Peaks) -> Floats:
        """Return the risk that each sample carries at a single level, without its mirror images."""
        risks = np.zeros(len(peaks.major))
        for population in self._populations:
            values, log_scales = self._integrand(population, peaks)
            scale = math.exp(min(log_scales[0], _LARGEST_EXPONENT))
            risks[population.samples] += population.weights * values[:, 0] * scale / self._copies
        return risks

    def _log_risks_at_modulus(self, peaks: Peaks, modulus_factor: float) -> Floats:
        """Return the risks, (populations, levels), if each Weibull modulus were this many times its own."""
        log_risks = []
        for population in self._populations:
            flaws = replace(population.flaws, modulus=modulus_factor * population.flaws.modulus)
            values, log_scales = self._integrand(population._replace(flaws=flaws), peaks)
            with np.errstate(divide="ignore"):
                log_risks.append(np.log(population.weights @ values) + log_scales)
        return np.array(log_risks)

    def _integrand(self, population: _SampledPopulation, peaks: Peaks) -> tuple[Floats, Floats]:
        major = peaks.major[population.samples]
        minor = peaks.minor[population.samples]
        return population.flaws.intensities(major, minor, self._averages_normal_stress)

    def _each_level(
        self, population: _SampledPopulation, batches: Sequence[Peaks]
    ) -> Iterator[tuple[Floats, float]]:
        """Yield the integrand of one level at a time."""
        for peaks in batches:
            values, log_scales = self._integrand(population, peaks)
            yield from zip(values.T, log_scales, strict=True)


def effective_size(fracture: Fracture, log_risks: Floats, stress_mpa: float, volume: bool) -> float | None:
    """Return the area or the volume that would have the same risk if all of it carried this stress.

    It is that of the first population on a surface, or in the volume, that has any risk.
    """
    for population, log_risk in zip(fracture.populations, log_risks, strict=True):
        if (population.site == "volume") == volume and math.isfinite(log_risk):
            log_risk_of_reference = _flaws(population).log_intensity(stress_mpa)
            return population.reference_size * math.exp(log_risk - log_risk_of_reference)
    return None


def risk_shares(log_risks: Floats, part_names: Sequence[str]) -> dict[str, float]:
    """Return each part's share of one level's risks, (populations, parts). No risk has no shares."""
    largest = log_risks.max(initial=-np.inf)
    if largest == -np.inf:
        return {}
    by_part = np.exp(log_risks - largest).sum(axis=0)
    return dict(zip(part_names, (by_part / by_part.sum()).tolist(), strict=True))

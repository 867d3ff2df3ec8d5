"""From a module's stresses to its risk of fracture, by either strength model."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from femrel.arrays import Floats
from femrel.device.job import ModuleJob
from femrel.device.material import FlawPopulation, Fracture
from femrel.device.model import Model, Peaks
from femrel.reliability.fracture import Flaws, log_excess
from femrel.reliability.redundancy import log_sum

BEAMS = 4


class Risks(NamedTuple):
    """Logarithms for a whole module, with the levels last."""

    by_part: Floats  # (populations, parts, levels)
    after_proof: Floats  # (proof levels, populations, levels)

    @property
    def by_population(self) -> Floats:
        return log_sum(self.by_part, axis=1)


def _flaws(population: FlawPopulation) -> Flaws:
    return Flaws(population.weibull_modulus, population.characteristic_strength_mpa, population.threshold_mpa)


def beam_peak_risks(job: ModuleJob, stresses: Floats, proofs: Floats) -> Risks:
    """Four beams that each carry the peak stress."""
    fracture = job.fracture
    beam_area_um2 = job.geometry.beam_area_um2
    assert beam_area_um2 is not None, "the study checks that beam-peak has beams"
    if job.proof_loading.direction != job.loading.direction:
        proofs = 0 * proofs  # it stressed other fibres, for all that one peak can tell

    def risks(peaks: Floats) -> Floats:
        rows = [
            _flaws(one).guided_beam_log_risk(peaks, BEAMS * beam_area_um2 / one.reference_size)
            for one in fracture.populations
        ]
        return np.reshape(rows, (len(rows), len(peaks)))

    service = risks(stresses)
    return Risks(service[:, None], log_excess(service, risks(proofs).T[:, :, None]))


class Integral:
    """The weakest-link integral over a model's samples."""

    def __init__(self, fracture: Fracture, model: Model) -> None:
        self._fracture, self._copies, samples = fracture, model.copies, model.samples
        sites = {"faces": samples.faces, "sidewalls": samples.sidewalls, "volume": samples.volume}
        sites["all"] = samples.faces + samples.sidewalls
        self._sizes = [sites[one.site] * (model.copies / one.reference_size) for one in fracture.populations]
        self._used = [slice(None) if size.all() else size > 0 for size in self._sizes]
        self._parts = samples.parts == np.arange(len(model.part_names))[:, None]

    def _intensities(self, index: int, peaks: Peaks) -> tuple[Floats, Floats]:
        flaws, used = _flaws(self._fracture.populations[index]), self._used[index]
        return flaws.intensities(
            peaks.major[used], peaks.minor[used], self._fracture.multiaxial == "normal-stress"
        )

    def risks(self, peaks: Peaks, proofs: Sequence[Peaks] = ()) -> Risks:
        levels, count = len(peaks.displacement), sum(len(proof.displacement) for proof in proofs)
        by_part = np.empty((len(self._sizes), len(self._parts), levels))
        after_proof = np.empty((count, len(self._sizes), levels))
        for index, (size, used) in enumerate(zip(self._sizes, self._used, strict=True)):
            factors, scales = self._intensities(index, peaks)
            weights, row = size[used], 0
            with np.errstate(divide="ignore", invalid="ignore"):
                by_part[index] = np.log((self._parts[:, used] * weights) @ factors) + scales
                for proof in proofs:
                    proved, proved_scales = self._intensities(index, proof)
                    for passed, scale in zip(proved.T, proved_scales, strict=True):
                        ratios = np.exp(np.minimum(np.nan_to_num(scale - scales, nan=0.0), 600))
                        left = np.maximum(factors - passed[:, None] * ratios, 0)
                        after_proof[row, index], row = np.log(weights @ left) + scales, row + 1
        return Risks(by_part, after_proof)

    def amounts(self, peaks: Peaks) -> Floats:
        """The risk that each sample carries in one state, in one copy of the model."""
        amounts = np.zeros(len(peaks.major))
        for index, (size, used) in enumerate(zip(self._sizes, self._used, strict=True)):
            factors, scales = self._intensities(index, peaks)
            amounts[used] += size[used] * factors[:, 0] * math.exp(min(scales[0], 600)) / self._copies
        return amounts


def effective_size(fracture: Fracture, log_risks: Floats, stress: float, volume: bool) -> float | None:
    """The area or volume that has the first such population's risk when all of it carries this stress."""
    for population, log_risk in zip(fracture.populations, log_risks, strict=True):
        if (population.site == "volume") == volume and math.isfinite(log_risk):
            return population.reference_size * math.exp(log_risk - _flaws(population).log_intensity(stress))
    return None


def shares(by_part: Floats, names: Sequence[str]) -> dict[str, float]:
    """Of one level's (populations, parts)."""
    peak = by_part.max(initial=-np.inf)
    if peak == -np.inf:
        return {}
    parts = np.exp(by_part - peak).sum(axis=0)
    return dict(zip(names, (parts / parts.sum()).tolist(), strict=True))

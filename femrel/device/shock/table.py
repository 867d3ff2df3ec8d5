"""A model's rows at a job's levels, and what is found along the way."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from femrel.arrays import Floats
from femrel.device.geometry import Feature
from femrel.device.job import ModuleJob
from femrel.device.model import Model, Peaks
from femrel.device.response import Fields, History, LevelResponse
from femrel.device.shock.clearance import Clearance
from femrel.device.shock.excitation import Excitation
from femrel.device.shock.risk import Integral, Risks, beam_peak_risks
from femrel.device.shock.rows import level_responses
from femrel.errors import SolveError
from femrel.notices import Notice


class ShockTable:
    """It has one row for each distinct level, rising."""

    def __init__(self, job: ModuleJob, model: Model) -> None:
        self._job, self._model, self._integral = job, model, Integral(job.fracture, model)
        self._has_beams = Feature.BEAMS in job.geometry.features
        self._beam_peak = self._has_beams and job.fracture.model == "beam-peak"
        self._shock = proof = Excitation(model.shock(job.loading.direction), job.loading)
        if job.proof_levels_g and job.proof_loading != job.loading:
            proof = Excitation(model.shock(job.proof_loading.direction), job.proof_loading)
        self._proofs = list(self._peaks(proof, np.unique(job.proof_levels_g)))
        self._clearance = Clearance(job.gaps, self._shock)
        self.fields: Fields | None = None
        self.history: History | None = None
        self.rows: list[LevelResponse] = []
        levels = np.unique(job.levels_g).astype(float)
        for peaks in self._peaks(self._shock, levels, job.picture_g):
            self.rows += self._rows(levels[len(self.rows) :][: len(peaks.displacement)].tolist(), peaks)
        self.warnings = [notice for one in dict.fromkeys([self._shock, proof]) for notice in one.warnings]
        self.contact_g, self.contact_with = self._first_contact()
        if (first := self.contact_g) is not None:
            self.rows = [replace(row, contact=row.contact or row.g >= first) for row in self.rows]

    def proof_risks(self) -> list[list[float]]:
        """In the job's order."""
        risks = [row for peaks in self._proofs for row in self._risks(peaks, ()).by_population.T.tolist()]
        by_level = dict(zip(sorted(set(self._job.proof_levels_g)), risks, strict=True))
        return [by_level[level] for level in self._job.proof_levels_g]

    def _peaks(self, excitation: Excitation, levels: Floats, traced: float | None = None) -> Iterator[Peaks]:
        factor = self._job.fracture.stress_concentration
        stresses = ("major", "minor", "anchor_stress", "beam_stress") if factor != 1 else ()
        for peaks in excitation.peaks(levels.astype(float), traced):
            if not np.isfinite(peaks.beam_stress).all():
                raise SolveError("the solve gave a stress that is not a number")
            yield peaks._replace(**{name: factor * getattr(peaks, name) for name in stresses})

    def _risks(self, peaks: Peaks, proofs: Sequence[Peaks]) -> Risks:
        if not self._beam_peak:
            return self._integral.risks(peaks, proofs)
        proved = np.hstack([[], *(proof.beam_stress for proof in proofs)])
        return beam_peak_risks(self._job, peaks.beam_stress, proved)

    def _rows(self, levels: list[float], peaks: Peaks) -> list[LevelResponse]:
        job, beams, risks = self._job, self._has_beams, self._risks(peaks, self._proofs)
        largest = np.max([peaks.major.max(axis=0), peaks.beam_stress, peaks.anchor_stress], axis=0).tolist()
        if self._beam_peak:
            rows = level_responses(job, levels, peaks.beam_stress.tolist(), risks, ["beams"], beams)
        else:
            rows = level_responses(job, levels, largest, risks, self._model.part_names, beams)
        if job.picture_g in levels:
            self._draw(job.picture_g, Peaks(*(value[..., [levels.index(job.picture_g)]] for value in peaks)))
        return [
            replace(
                row,
                displacement_um=float(peaks.displacement[index]),
                anchor_stress_mpa=float(peaks.anchor_stress[index]),
                max_beam_stress_mpa=float(peaks.beam_stress[index]) if beams else None,
                max_stress_mpa=largest[index],
                contact=self._clearance.touches(row.g, peaks.forward[index], peaks.backward[index]),
            )
            for index, row in enumerate(rows)
        ]

    def _draw(self, level: float, peaks: Peaks) -> None:
        state, history = self._shock.picture(level)
        plot_mesh = self._model.plot_mesh(state, peaks.major[:, 0], self._integral.amounts(peaks))
        self.fields = Fields(level, *plot_mesh)
        if history:
            factor = self._job.fracture.stress_concentration
            self.history = replace(history, stress_mpa=factor * history.stress_mpa)

    def _first_contact(self) -> tuple[float | None, str | None]:
        try:
            return self._clearance.first_contact()
        except SolveError as error:
            if any(row.contact for row in self.rows):
                raise
            template = "No level was found at which it touches anything: {cause}."
            self.warnings.append(Notice("no_contact_level", template, {"cause": error.clause}))
            return None, None

"""A module's stress, risk and contact at each of a job's levels, from any solver."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from femrel.device.geometry import Feature
from femrel.device.job import ModuleJob
from femrel.device.model import Peaks
from femrel.device.response import Fields, History, LevelResponse
from femrel.device.shock.clearance import Clearance
from femrel.device.shock.risk import LogRisks, WeakestLinkIntegral, beam_peak_risks
from femrel.device.shock.rows import level_responses
from femrel.device.solvers.interface import LoadedModule, StressSolver
from femrel.errors import SolveError
from femrel.notices import Notice
from femrel.progress import activity


class ShockTable:
    """Solves a job's proofs and its shock, and finds the level of first contact.

    Attributes:
        shock: The module under the job's shock.
        proof: The module under its proof.
        rows: One for each distinct level, in rising order.
        contact_g: The level at which the module first touches something.
        contact_with: What it touches: "substrate", "cap" or "lateral".
        fields: The picture of the job's `picture_g`.
        history: The course of a pulse at that level.
    """

    def __init__(self, job: ModuleJob, solver: StressSolver) -> None:
        self._job = job
        self._part_names = solver.part_names
        self._integral = WeakestLinkIntegral(job.fracture, solver)
        self._has_beams = Feature.BEAMS in job.geometry.features
        self._uses_beam_peak = self._has_beams and job.fracture.model == "beam-peak"

        self.shock = solver.under(job.loading)
        proof_differs = bool(job.proof_levels_g) and job.proof_loading != job.loading
        self.proof = solver.under(job.proof_loading) if proof_differs else self.shock
        self._proof_peaks = list(self._peaks(self.proof, sorted(set(job.proof_levels_g))))

        self._travels_um: list[tuple[float, float, float]] = []  # each level, with its travel both ways
        self._contact_warnings: list[Notice] = []
        self.fields: Fields | None = None
        self.history: History | None = None
        self.contact_g: float | None = None
        self.contact_with: str | None = None
        self.rows = self._solve_rows()
        self._add_contact()

    @property
    def warnings(self) -> list[Notice]:
        """About the accuracy of the table."""
        of_proof = [] if self.proof is self.shock else self.proof.warnings
        return [*self.shock.warnings, *of_proof, *self._contact_warnings]

    def log_proof_risks(self) -> list[list[float]]:
        """Return the log risk of each flaw population in each proof, in the job's order."""
        rising = []
        for peaks in self._proof_peaks:
            rising += self._log_risks(peaks, proofs=()).by_population.T.tolist()
        by_level = dict(zip(sorted(set(self._job.proof_levels_g)), rising, strict=True))
        return [by_level[level_g] for level_g in self._job.proof_levels_g]

    def _peaks(
        self, module: LoadedModule, levels_g: Sequence[float], picture_g: float | None = None
    ) -> Iterator[Peaks]:
        """Yield the solver's batches of levels, with the design's stress concentration applied."""
        factor = self._job.fracture.stress_concentration
        for peaks in module.peaks(np.array(levels_g, float), picture_g):
            if not np.isfinite(peaks.beam_stress).all():
                raise SolveError("the solve gave a stress that is not a number")
            if factor == 1:
                yield peaks
            else:
                yield peaks._replace(
                    major=factor * peaks.major,
                    minor=factor * peaks.minor,
                    anchor_stress=factor * peaks.anchor_stress,
                    beam_stress=factor * peaks.beam_stress,
                )

    def _log_risks(self, peaks: Peaks, proofs: Sequence[Peaks]) -> LogRisks:
        if not self._uses_beam_peak:
            return self._integral.log_risks(peaks, proofs)
        proof_stresses = np.hstack([[], *(proof.beam_stress for proof in proofs)])
        return beam_peak_risks(self._job, peaks.beam_stress, proof_stresses)

    def _solve_rows(self) -> list[LevelResponse]:
        levels_g = sorted(set(map(float, self._job.levels_g)))
        picture_g = self._job.picture_g
        rows: list[LevelResponse] = []
        with activity("level", total=len(levels_g)) as levels:
            for peaks in self._peaks(self.shock, levels_g, picture_g):
                batch_g = levels_g[len(rows) : len(rows) + len(peaks.displacement)]
                rows += self.rows_of(batch_g, peaks)
                self._note(batch_g, peaks)
                if picture_g in batch_g:
                    index = batch_g.index(picture_g)
                    self._draw(picture_g, Peaks(*(values[..., [index]] for values in peaks)))
                levels.done = len(rows)
        return rows

    def _note(self, levels_g: list[float], peaks: Peaks) -> None:
        """Keep what is needed of a batch of levels later on."""
        self._travels_um += zip(levels_g, peaks.forward, peaks.backward, strict=True)

    def rows_of(self, levels_g: list[float], peaks: Peaks) -> list[LevelResponse]:
        """Return the rows of these stresses, without contact."""
        log_risks = self._log_risks(peaks, self._proof_peaks)
        largest = np.max([peaks.major.max(axis=0), peaks.beam_stress, peaks.anchor_stress], axis=0).tolist()
        if self._uses_beam_peak:
            rows = level_responses(self._job, levels_g, peaks.beam_stress.tolist(), log_risks, ["beams"])
        else:
            rows = level_responses(self._job, levels_g, largest, log_risks, self._part_names)
        return [
            replace(
                row,
                displacement_um=float(peaks.displacement[index]),
                anchor_stress_mpa=float(peaks.anchor_stress[index]),
                max_beam_stress_mpa=float(peaks.beam_stress[index]) if self._has_beams else None,
                max_stress_mpa=largest[index],
            )
            for index, row in enumerate(rows)
        ]

    def _draw(self, level_g: float, peaks: Peaks) -> None:
        """Keep the picture of one level, given its peaks alone."""
        plot_mesh, history = self.shock.picture(
            level_g, peaks.major[:, 0], self._integral.sample_risks(peaks)
        )
        self.fields = Fields(level_g, *plot_mesh)
        if history:
            factor = self._job.fracture.stress_concentration
            self.history = replace(history, stress_mpa=factor * history.stress_mpa)

    def _add_contact(self) -> None:
        """Find the level of first contact, and mark the rows that pass through an obstacle."""
        clearance = Clearance(self._job.gaps, self.shock)
        for travel in self._travels_um:
            clearance.note_travel(*travel)
        touching = [clearance.touches(row.g) for row in self.rows]
        try:
            with activity("finding the level of contact"):
                self.contact_g, self.contact_with = clearance.first_contact()
        except SolveError as error:
            # The search may fail far above the job's levels. That matters only if one of them touches.
            if any(touching):
                raise
            template = "No level was found at which it touches anything: {cause}."
            self._contact_warnings.append(Notice("no_contact_level", template, {"cause": error.clause}))

        # A rebound can clear its gap again at a higher level, but no level past the first is counted on.
        first_g = np.inf if self.contact_g is None else self.contact_g
        pairs = zip(self.rows, touching, strict=True)
        self.rows = [replace(row, contact=touches or row.g >= first_g) for row, touches in pairs]

"""The rows of a module in its package: those of any solve, with what each level touched."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from femrel.device.job import ModuleJob
from femrel.device.model import Peaks
from femrel.device.package.loaded import PackagedModule
from femrel.device.package.sharp_corners import UnresolvedCorners
from femrel.device.package.solver import PackagedSolver
from femrel.device.response import LevelResponse
from femrel.device.shock.table import ShockTable


class PackagedTable(ShockTable):
    shock: PackagedModule
    proof: PackagedModule

    def __init__(self, job: ModuleJob, solver: PackagedSolver) -> None:
        self._package = solver.package
        super().__init__(job, solver)

    def proof_opening_forces_un(self) -> list[dict[str, float]]:
        if not self._package.surroundings.finds_opening_forces:
            return []
        return [self._package.opening_forces_un(self.proof, level_g) for level_g in self._job.proof_levels_g]

    def _note(self, levels_g: list[float], peaks: Peaks) -> None:
        # Only a module that is solved as one plate has corners of its own.
        if not self.shock.placing.model.suits_contact:
            return
        for level_g, stresses_mpa in zip(levels_g, peaks.major.T, strict=True):
            if level_g in self.shock.touches and not self._contact_warnings:
                self._contact_warnings += self._corners.warnings(level_g, stresses_mpa)

    @cached_property
    def _corners(self) -> UnresolvedCorners:
        return UnresolvedCorners(self._package.job, self.shock.placing.model)

    def _add_contact(self) -> None:
        shock = self.shock
        self.contact_g, self.contact_with = shock.first_contact()
        # The search can miss a narrow range of rebounds that one of the levels has found.
        lowest_g = min([*shock.touches, *shock.passes_through], default=np.inf)
        if lowest_g < (self.contact_g or np.inf):
            self.contact_g = lowest_g
            if lowest_g in shock.touches:
                first = shock.touches[lowest_g]
                self.contact_with = str(first.sites.obstacles[first.forces_un.argmax()])
        self.rows = list(map(self._with_contact, self.rows))

        if self.fields and self._package.surroundings.simulates_contact:
            self.fields = replace(self.fields, touched_um=np.empty((0, 2)), touched_force_un=np.empty(0))
            if touch := shock.touches.get(self.fields.g):
                # The forces ride along as the sites' gaps, which an image keeps.
                whole = shock.placing.with_images(touch.sites._replace(gaps=touch.forces_un))
                self.fields = replace(self.fields, touched_um=whole.middles, touched_force_un=whole.gaps)

    def _with_contact(self, row: LevelResponse) -> LevelResponse:
        surroundings = self._package.surroundings
        if not surroundings.simulates_contact:
            return replace(row, contact=self.contact_g is not None and row.g >= self.contact_g)
        row = replace(row, stopper_force_un=0.0 if surroundings.stoppers else None)
        if not (touch := self.shock.touches.get(row.g)):
            return row
        on_stoppers = touch.forces_un[touch.sites.obstacles == "stopper"]
        return replace(
            row,
            touched=np.unique(touch.sites.obstacles).tolist(),
            stopper_force_un=float(on_stoppers.max()) if len(on_stoppers) else row.stopper_force_un,
            opening_forces_un=self._package.opening_forces_un(self.shock, row.g),
        )

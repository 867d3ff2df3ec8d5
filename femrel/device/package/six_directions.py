"""One part that takes a shock in each of the six directions.

A flaw that bears the worst of the six stresses at its place bears them all. So each sample counts once, with
that stress. Each direction is solved on the smallest part of the module that it allows, and its stresses are
carried to the samples of the smallest part of all.
"""

from dataclasses import replace
from typing import get_args

import numpy as np
from scipy.spatial import KDTree

from femrel.arrays import Floats
from femrel.device.loading import Direction, axis_of
from femrel.device.model import Model, Peaks
from femrel.device.package.pulsed import ThrownModule
from femrel.device.package.solver import Package, PackagedSolver
from femrel.device.package.table import PackagedTable
from femrel.device.response import LevelResponse
from femrel.device.shock.over_time import largest_over_time
from femrel.errors import BucklingError, SolveError
from femrel.progress import activity
from femrel.reliability.redundancy import log_sum

_OPPOSITE = str.maketrans("+-", "-+")


class _OneDirection(PackagedTable):
    """A table that also keeps the stresses of each level."""

    def __init__(self, package: Package, direction: Direction, known_contact_g: float | None) -> None:
        self._known_contact_g = known_contact_g
        self.stresses: list[Peaks] = []
        job = package.job
        alone = replace(job, loading=replace(job.loading, direction=direction), in_six_directions=False)
        try:
            with activity(f"direction {direction}"):
                super().__init__(alone, PackagedSolver(package, package.placing([direction])))
        except BucklingError:
            raise
        except SolveError as error:
            raise SolveError(f"along {direction}, {error.clause}", error.hint) from None

    def _add_contact(self) -> None:
        self.shock.known_contact_g = self._known_contact_g
        super()._add_contact()

    def _note(self, levels_g: list[float], peaks: Peaks) -> None:
        super()._note(levels_g, peaks)
        self.stresses += [
            Peaks(*(values[..., [index]] for values in peaks)) for index in range(len(levels_g))
        ]


class SixDirections:
    """Solves a job in six directions.

    Attributes:
        tables: Of the directions that were solved. A direction that mirrors another is not.
        by_direction: The rows of each of the six.
        rows: Those of all six together.
        contact_g: The lowest level at which any of them touches.
        contact_with: What it touches there.
        pictured: The direction that has most to show.
    """

    def __init__(self, package: Package) -> None:
        self._smallest = package.placing(["-z"]).model
        self.tables: dict[Direction, _OneDirection] = {}
        self.by_direction: dict[str, list[LevelResponse]] = {}
        self.contact_g: float | None = None
        self.contact_with: str | None = None
        for direction in get_args(Direction):
            opposite = direction.translate(_OPPOSITE)
            if opposite in self.tables and axis_of(direction) in self._smallest.mirrors.axes:
                self.by_direction[direction] = [
                    _mirrored(row, direction[1]) for row in self.tables[opposite].rows
                ]
            else:
                table = self.tables[direction] = _OneDirection(package, direction, self.contact_g)
                self.by_direction[direction] = table.rows
                if table.contact_g is not None and table.contact_g < (self.contact_g or np.inf):
                    self.contact_g, self.contact_with = table.contact_g, table.contact_with
        self.rows = [self._together(index) for index in range(len(self.tables["-z"].rows))]

        self.pictured: Direction = max(
            self.tables, key=lambda direction: _severity(self.tables[direction].rows)
        )

        # The spread is looked into only for a named design, and only where it could decide the result.
        most_stressed = max(self.tables.values(), key=lambda table: _severity(table.rows)[-1])
        if package.job.has_pictures and isinstance(most_stressed.shock, ThrownModule):
            most_stressed.shock.warn_of_spread()

    def _together(self, index: int) -> LevelResponse:
        each = [rows[index] for rows in self.by_direction.values()]
        carried = [
            peaks
            for table in self.tables.values()
            for peaks in _carried(table.stresses[index], table.shock.placing.model, self._smallest)
        ]
        (envelope,) = self.tables["-z"].rows_of([each[0].g], largest_over_time(carried))
        # Where the cells of two models are not exact images, carrying a stress can blunt its peak.
        riskiest = max([envelope, *each], key=lambda row: log_sum(row.log_risks) if row.log_risks else 0.0)

        opening_forces: dict[str, float] = {}
        for row in each:
            for side, force in row.opening_forces_un.items():
                opening_forces[side] = min(force, opening_forces.get(side, force))
        stopper_forces = [row.stopper_force_un for row in each if row.stopper_force_un is not None]
        return replace(
            riskiest,
            displacement_um=envelope.displacement_um,
            anchor_stress_mpa=envelope.anchor_stress_mpa,
            max_beam_stress_mpa=envelope.max_beam_stress_mpa,
            max_stress_mpa=max(row.max_stress_mpa for row in each),
            contact=any(row.contact for row in each),
            touched=sorted({obstacle for row in each for obstacle in row.touched}),
            stopper_force_un=max(stopper_forces, default=None),
            opening_forces_un=opening_forces,
        )


def _severity(rows: list[LevelResponse]) -> tuple[bool, float]:
    """Return whether any level touches, and the highest stress."""
    return any(row.touched for row in rows), max((row.max_stress_mpa for row in rows), default=0.0)


def _mirrored(row: LevelResponse, axis: str) -> LevelResponse:
    forces = row.opening_forces_un.items()
    mirrored = {side.translate(_OPPOSITE) if side[1] == axis else side: force for side, force in forces}
    return replace(row, opening_forces_un=mirrored)


def _carried(peaks: Peaks, source: Model, target: Model) -> list[Peaks]:
    """Return the stresses of the source at the samples of the target, and at each of their images."""
    if source is target:
        return [peaks]
    places = [target.sample_places()]
    for axis in set(target.mirrors.axes) - set(source.mirrors.axes):
        places += [_flipped(one, axis) for one in places]
    shift = np.r_[target.mirrors.centre - source.mirrors.centre, 0, 0]
    tree = KDTree(source.sample_places())
    nearest = [tree.query(one + shift)[1] for one in places]
    return [peaks._replace(major=peaks.major[samples], minor=peaks.minor[samples]) for samples in nearest]


def _flipped(places: Floats, axis: int) -> Floats:
    return places * np.where(np.arange(places.shape[1]) == axis, -1, 1)

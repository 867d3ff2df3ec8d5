"""A module in its package under one loading: what steady shocks and pulses have in common."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from femrel.arrays import Floats
from femrel.device.loading import Loading
from femrel.device.model import Peaks
from femrel.device.package.placing import Placing
from femrel.device.package.sites import Sites
from femrel.device.shock.clearance import ClosureSearch, NoReboundError
from femrel.device.solvers.fast import FastLoadedModule
from femrel.errors import BucklingError, SolveError
from femrel.notices import Notice
from femrel.progress import activity

# Of the closure at the level of first contact. A gas closes the last of a gap too slowly for better.
_CLOSURE_TOLERANCE = 3e-3
# The level of first contact is not looked for if a steady shock would have to be larger than this to touch.
HIGHEST_G = 1e6
# A rebound that closes less of a gap than this, at any level that was tried, is damped out.
_NO_REBOUND = 0.2


@dataclass(frozen=True, eq=False)
class Touch:
    """What the module touched at one level."""

    sites: Sites  # of the model's own part
    forces_un: Floats  # the largest at each, with the share of any image on a mirror


class PackagedModule(FastLoadedModule, ABC):
    """A LoadedModule that knows its obstacles. A level that touches none of them is that of free flight.

    Attributes:
        touches: By level, for those that `peaks` has yielded and that were stopped by an obstacle.
        passes_through: The levels of a pulse that cross an obstacle, if contact is not simulated.
        known_contact_g: A level at which another shock touches. A higher one is then not looked for.
    """

    def __init__(self, placing: Placing, sites: Sites, loading: Loading, simulates_contact: bool) -> None:
        super().__init__(placing.model.shock(loading.direction), loading)
        self.placing = placing
        self.touches: dict[float, Touch] = {}
        self.passes_through: set[float] = set()
        self.known_contact_g: float | None = None
        self._simulates_contact = simulates_contact
        self._is_linear = loading.kinematics == "linear"
        self._sites = placing.own(sites)
        self._points = placing.contact_points(self._sites, self._shock.case)
        self._contact_warnings: list[Notice] = []
        self._first_contact: tuple[float | None, str | None] | None = None

    @property
    def warnings(self) -> list[Notice]:
        return [*super().warnings, *self._contact_warnings]

    def first_contact(self) -> tuple[float | None, str | None]:
        """Return the lowest level that touches and its Obstacle, or None for both."""
        if self._first_contact is None:
            try:
                with activity("finding the level of contact"):
                    self._first_contact = self._search_for_contact()
            except SolveError as error:
                template = "No level was found at which it first touches anything: {cause}."
                self._contact_warnings.append(Notice("no_contact_level", template, {"cause": error.clause}))
                self._first_contact = None, None
        return self._first_contact

    def _search_for_contact(self) -> tuple[float | None, str | None]:
        closures_per_g = self._points.approach(self._shock.case.deflection)[:, 0] / self._points.gaps
        is_steady = self.loading.pulse is None
        fastest = (closures_per_g if is_steady else np.abs(closures_per_g)).max(initial=0.0)
        if fastest < 1 / HIGHEST_G:
            return None, None
        if (
            not is_steady
            and self.known_contact_g
            and self._closures(np.array([self.known_contact_g]))[0, 0] < 1
        ):
            return None, None
        # The second travel is that of the reversed motion, which bounds the rebound and meets no obstacle.
        gaps = np.array([1.0, np.inf])
        rises_steadily = is_steady or self._is_linear
        search = ClosureSearch(self._closures, gaps, 1 / fastest, rises_steadily, _CLOSURE_TOLERANCE)
        try:
            level_g = search.first_contact_g()
        except NoReboundError:
            if search.largest_closure() > _NO_REBOUND:
                raise
            level_g = None
        if level_g is None:
            return None, None
        return level_g, str(self._sites.obstacles[self._first_to_close(level_g)])

    def _note_touch(self, level_g: float, forces_un: Floats) -> None:
        pressed = np.flatnonzero(forces_un > 0)
        if len(pressed):
            sites = self._sites.take(pressed)
            self.touches[level_g] = Touch(sites, forces_un[pressed] / self.placing.shares(sites))

    def _note_instability(self, level_g: float) -> None:
        """A structure that is pushed against a stop can tip over it. Without a stop, it has buckled."""
        if level_g not in self.touches:
            raise BucklingError(f"it buckles at or below {level_g:,.0f} g", "keep the levels below that")
        if all(notice.kind != "unstable_contact" for notice in self._contact_warnings):
            self._contact_warnings.append(
                Notice(
                    "unstable_contact",
                    "From {level_g:,.0f} g it is pressed so hard that it could tip or buckle sideways on its "
                    "obstacles, which have no friction. Its stress there is that of a film that does not.",
                    {"level_g": level_g},
                )
            )

    def _free_flight(self, levels_g: list[float], picture_g: float | None) -> Iterator[Peaks]:
        return super().peaks(np.array(levels_g), picture_g)

    @abstractmethod
    def _closures(self, levels_g: Floats) -> Floats:
        """Return the largest share of any gap that free flight closes, and would if reversed: (2, levels)."""

    @abstractmethod
    def _first_to_close(self, level_g: float) -> int:
        """Return the site whose gap free flight closes most."""

"""A module in its package under a steady shock. A gas has no effect on that."""

from collections.abc import Iterator

import numpy as np

from femrel.arrays import Floats
from femrel.device.model import Peaks
from femrel.device.package.loaded import HIGHEST_G, PackagedModule
from femrel.device.response import History
from femrel.fem.contact.steady import SteadyContact
from femrel.fem.stress.samples import PlotMesh

# A level this near to that of first contact is solved with its obstacles, which is right either way.
_NEAR_CONTACT = 0.97


class PressedModule(PackagedModule):
    """It lies against whatever it reaches."""

    _pictured: Floats | None = None

    def peaks(self, levels_g: Floats, picture_g: float | None = None) -> Iterator[Peaks]:
        contact_g, _ = self.first_contact()
        if contact_g is not None:
            clear_below_g = _NEAR_CONTACT * contact_g
        elif any(notice.kind == "no_contact_level" for notice in self._contact_warnings):
            clear_below_g = 0.0
        else:
            clear_below_g = HIGHEST_G / 2 if len(self._points) else np.inf
        if not self._simulates_contact:
            clear_below_g = np.inf
        yield from self._free_flight(levels_g[levels_g <= clear_below_g].tolist(), picture_g)

        case = self._shock.case
        contact = SteadyContact(case, self._points, self._is_linear)
        for level_g in levels_g[levels_g > clear_below_g].tolist():
            pressed = contact.at(level_g)
            self._note_touch(level_g, pressed.forces)
            # Only a load in the film's plane leaves the film free to buckle out of it.
            if case.in_plane and not self._is_linear and not case.is_stable(pressed.state):
                self._note_instability(level_g)
            if level_g == picture_g:
                self._pictured = pressed.state
            yield self._shock.measure(pressed.state, self._is_linear)

    def picture(self, level_g: float, stresses: Floats, risks: Floats) -> tuple[PlotMesh, History | None]:
        if self._pictured is None:
            return super().picture(level_g, stresses, risks)
        model = self._shock.model
        return model.whole(model.plot_mesh(self._pictured, stresses, risks)), None

    def _each_closure(self, levels_g: Floats) -> Floats:
        motions = self._excitation.steady_states(levels_g) - self._shock.case.origin
        return self._points.approach(motions) / self._points.gaps[:, None]

    def _closures(self, levels_g: Floats) -> Floats:
        closures = self._each_closure(levels_g)
        return np.array([closures.max(axis=0), -closures.min(axis=0)])

    def _first_to_close(self, level_g: float) -> int:
        return int(self._each_closure(np.array([level_g])).argmax())

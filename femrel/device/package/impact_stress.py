"""The stress, the travel and the pictures of a motion that was followed in modes."""

from collections.abc import Iterator

import numpy as np

from femrel.arrays import Floats
from femrel.device.model import Peaks, Shock
from femrel.device.response import History
from femrel.device.shock.over_time import largest_over_time, playback, states_at_once
from femrel.fem.elements.kinematics import Elements
from femrel.fem.impact.recording import Impact, Instants
from femrel.fem.impact.solver import ImpactSolver
from femrel.fem.impact.stretching import Stretching
from femrel.fem.stress.samples import PlotMesh
from femrel.fem.structure import Linearization, Structure
from femrel.progress import activity

# A disturbance may grow by e to this power, about twentyfold. A film is far flatter than its gaps are wide.
_HARMLESS_GROWTH = 3.0
# A solve for a few states takes hardly longer than one for a single state.
_FEWEST_AT_ONCE = 4
# A plot has about this many pixels along its time.
_PARTS_OF_A_TRACE = 600


class ImpactStress:
    """Measures the motions of one solver.

    Attributes:
        instants: At about how many instants of each motion the stress is recovered.
    """

    def __init__(self, shock: Shock, solver: ImpactSolver, stretching: Stretching | None) -> None:
        self.solver = solver
        self._shock = shock
        self._stretching = stretching
        self._at_once = states_at_once(shock.model)
        # A larger model keeps fewer. The lower limit still catches the peaks that carry the risk.
        self.instants = min(max(8 * self._at_once, 32), 96)

    def peaks(self, impact: Impact) -> tuple[Peaks, float]:
        """Return the peaks over time, and the time by which both stress and displacement have peaked."""
        sizes = []

        def batches() -> Iterator[Peaks]:
            for peaks in self._measure(impact, impact.extremes.coordinates):
                sizes.append([peaks.major.max(axis=0), peaks.displacement])
                yield peaks

        over_time = largest_over_time(batches())
        return over_time, float(impact.extremes.times[np.hstack(sizes).argmax(axis=1).max()])

    def largest_rotation(self, impact: Impact) -> float:
        """Return the largest angle by which a tangent of the film turns, at the ends of the swing."""
        motions = self.solver.modes.motions(self._ends_of_swing(impact))
        changes = self._shock.case.structure.changes(motions)
        return float(max(np.abs(change[:, :, :2]).max() for change in changes))

    def is_stable(self, impact: Impact) -> bool:
        """Whether the structure bears the stresses at both ends of a swing in its plane without buckling.

        A blow may pass the buckling load, if it is over before a disturbance has had time to grow.
        """
        case = self._shock.case
        if not case.in_plane:
            return True
        harmless_rate = _HARMLESS_GROWTH / impact.touching_s if impact.touching_s else 0.0
        for coordinates in self._ends_of_swing(impact):
            motion = self.solver.motions(coordinates[None])
            stresses = case.structure.stresses(self._strains(case.structure, motion, self._drawn_in(motion)))
            if not case.bears(stresses, harmless_rate):
                return False
        return True

    def picture(
        self, level_g: float, impact: Impact, stresses: Floats, risks: Floats, with_forces: bool
    ) -> tuple[PlotMesh, History]:
        """Return the module at its largest displacement, and the course of the pulse."""
        shock = self._shock
        model = shock.model
        origin = shock.case.origin
        extremes = self.solver.motions(impact.extremes.coordinates)
        farthest = extremes[:, :, [model.displacement(extremes, shock.axis).argmax()]]
        drawn = model.whole(model.plot_mesh(origin + farthest + self._drawn_in(farthest), stresses, risks))

        # With the extremes in it, the plot shows the same peaks as the table. Stress costs far more than
        # travel and force, so it is recovered at fewer instants, and is a straight line between them.
        trace = Instants.joined(self._thinned(impact, _PARTS_OF_A_TRACE), impact.switches, impact.extremes)
        stressed = Instants.joined(
            self._thinned(impact, min(max(10 * self._at_once, 30), 200)), impact.extremes
        )
        probe = model.probe(farthest)
        of_probe = self.solver.modes.motions(np.eye(len(self.solver.modes)))[probe, shock.axis]
        displacements = shock.sign * trace.coordinates @ of_probe
        largest = [peaks.beam_stress for peaks in self._measure(impact, stressed.coordinates)]
        frames = playback(model, trace.times, trace.coordinates, displacements, self.solver.modes.motions)
        pulse = self.solver.waveform
        forces = model.copies * self.solver.springs.forces(trace.coordinates).sum(axis=0)
        history = History(
            g=level_g,
            times_ms=1000 * trace.times,
            acceleration_g=level_g * np.interp(trace.times, pulse.times, pulse.values, right=0.0),
            displacement_um=displacements,
            stress_mpa=np.interp(trace.times, stressed.times, np.concatenate(largest)),
            contact_force_un=forces if with_forces else None,
            **frames,
        )
        return drawn, history

    def _thinned(self, impact: Impact, count: int) -> Instants:
        """Divide the time evenly, and keep of each part its hardest contact and its first instant."""
        trace = impact.trace
        parts = np.floor(count * trace.times / trace.times[-1])
        forces = self.solver.springs.forces(trace.coordinates).sum(axis=0)
        hardest_first = np.argsort(-forces, kind="stable")
        hardest = hardest_first[np.unique(parts[hardest_first], return_index=True)[1]]
        # Without the instants on either side of a blow, the plot would draw it as a slow rise and fall.
        is_free = forces == 0
        beside = np.clip(np.r_[hardest - 1, hardest + 1], 0, len(forces) - 1)[np.tile(~is_free[hardest], 2)]
        kept = np.unique(np.r_[np.unique(parts, return_index=True)[1], hardest, beside[is_free[beside]]])
        return trace.pick(kept)

    def _ends_of_swing(self, impact: Impact) -> Floats:
        coordinates = impact.extremes.coordinates
        swing = coordinates @ self.solver.modes.load
        return coordinates[[swing.argmax(), swing.argmin()]]

    def _measure(self, impact: Impact, coordinates: Floats) -> Iterator[Peaks]:
        batch = max(self._at_once, _FEWEST_AT_ONCE)
        for start in range(0, len(coordinates), batch):
            with activity("recovering stresses"):
                motions = self.solver.motions(coordinates[start : start + batch])
                if impact.is_stretched:
                    peaks = self._measure_stretched(motions)
                else:
                    peaks = self._shock.measure(self._shock.case.origin + motions, linear=True)
            yield peaks

    def _measure_stretched(self, motions: Floats) -> Peaks:
        shock = self._shock
        states = shock.case.origin + motions
        drawn_in = self._drawn_in(motions)

        def reactions(part: Structure) -> Floats:
            stresses = part.stresses(self._strains(part, motions, drawn_in))
            frames = [block.changes(states) + block.kinematics.rest for block in part.blocks]
            return part.assemble(list(map(Elements.forces, part.blocks, frames, stresses)))

        stresses = shock.model.stresses(self._strains(shock.case.structure, motions, drawn_in), reactions)
        return Peaks(
            *stresses, shock.model.displacement(motions + drawn_in, shock.axis), *shock.reach(states)
        )

    def _drawn_in(self, motions: Floats) -> Floats:
        return self._stretching.drawn_in(motions) if self._stretching else np.zeros_like(motions)

    def _strains(self, part: Structure, motions: Floats, drawn_in: Floats) -> list[Floats]:
        """The motion that is drawn in is of second order already, so only its linear strain belongs."""
        origin = self._shock.case.origin
        pairs = zip(
            part.strains(origin + motions), Linearization(part, origin).strain_changes(drawn_in), strict=True
        )
        return [of_motion + relief for of_motion, relief in pairs]

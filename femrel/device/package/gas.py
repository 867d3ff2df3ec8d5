"""The gas in a module's package: where it acts, and the quality factor that it gives each axis."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from femrel.arrays import Bools, Floats, Ints
from femrel.device.job import ModuleJob
from femrel.device.loading import Direction
from femrel.device.model import Z
from femrel.device.package.placing import Placing
from femrel.device.package.sites import NARROWEST_GAP_UM, SITES_ALONG, all_walls, in_space
from femrel.device.surroundings import Gas
from femrel.fem.gas.cushion import Cushion
from femrel.fem.gas.damper import GasDamper, SideGaps
from femrel.fem.gas.rarefaction import GasState
from femrel.fem.gas.reynolds import SqueezeFilm
from femrel.fem.impact.modes import Modes, excited_modes
from femrel.mesh.outline import Complexes, as_points
from femrel.mesh.walls import Plan, Walls

# Two walls hold a film of gas between them if they are within 30° of parallel.
_LEAST_PARALLEL = np.cos(np.pi / 6)
# Drag changes more slowly along a wall than a contact force does, so it is sampled less often.
_SITES_PER_STRETCH = 2
# The mode of an axis is looked for among at most this many, up to this many times its known frequency.
_MOST_MODES = 40
_FREQUENCY_ROOM = 3


class _Facing(NamedTuple):
    """Stretches of the film's sidewalls that face another wall."""

    points: Floats
    partners: Floats  # across the gap, or NaN if that wall is fixed
    normals: Floats  # (stretches, 3)
    gaps: Floats
    lengths: Floats
    facing_lengths: Floats


class ModuleGas:
    """The gas under, over and beside one module."""

    def __init__(self, job: ModuleJob, gas: Gas, plan: Plan) -> None:
        self._job = job
        self._plan = plan
        self._gas = GasState(gas.pressure_pa / 1e6, gas.viscosity_pa_s / 1e6)
        # The gap on each side of the film, by the way along Z that closes it.
        sides = {-1: job.gaps.substrate_um, 1: job.gaps.cap_um}
        self._gaps = {way: gap for way, gap in sides.items() if gap}

    def damper(self, placing: Placing, axis: int, modes: Modes) -> GasDamper:
        """Return what the gas does to these modes of a model, which move along this axis."""
        sides = self._side_gaps(placing, axis, modes)
        if axis == Z:
            return GasDamper(self._gas, self._cushions(placing, modes), sides, 0.0)
        film = modes.case.structure.plate.film
        drag = sum(self._gas.sliding_drag(gap) for gap in self._gaps.values())
        return GasDamper(self._gas, [], sides, drag / (film.density * film.thickness))

    def quality_factor(self, placing: Placing, direction: Direction) -> float:
        """Return that of the lowest mode that a shock in this direction excites, for small vibrations."""
        shock = placing.model.shock(direction)
        frequency = 2 * np.pi * placing.model.frequency_hz(direction)
        load = shock.case.load
        modes = excited_modes(shock.case, load, load, _FREQUENCY_ROOM * frequency, _MOST_MODES)
        mode = int(np.abs(modes.frequencies - frequency).argmin())
        only_that = Modes(shock.case, modes.shapes[:, [mode]], modes.frequencies[[mode]], frequency, struck=1)
        rate = self.damper(placing, shock.axis, only_that).damping_rate(0, frequency)
        return frequency / rate if rate > 0 else np.inf

    @cached_property
    def _squeeze_film(self) -> SqueezeFilm:
        return SqueezeFilm(self._job.geometry.plane_mesh(self._job.mesh_refinement))

    def _cushions(self, placing: Placing, modes: Modes) -> list[Cushion]:
        if not self._gaps:
            return []
        film = self._squeeze_film
        rising = modes.seen_by(placing.motion(film.points, np.eye(3)[Z]))
        # Between a substrate and a cap, the gas that one film drives through a hole enters the other.
        channel = self._job.geometry.thickness_um / len(self._gaps)
        folded, copies = placing.mirrors.folded, placing.model.copies
        return [
            Cushion(film, self._gas, gap, channel, way * rising, modes.frequencies, folded, copies)
            for way, gap in self._gaps.items()
        ]

    def _side_gaps(self, placing: Placing, axis: int, modes: Modes) -> SideGaps:
        facing = self._facing
        symmetry = placing.model.symmetry_along(axis)

        def along(directions: Floats) -> Floats:
            return modes.seen_by(
                placing.relative_motion(facing.points, facing.partners, directions, symmetry)
            )

        upward = np.tile(np.eye(3)[Z], (len(facing.gaps), 1))
        sliding = along(upward if axis == Z else np.cross(upward, facing.normals))
        closing = np.zeros_like(sliding) if axis == Z else along(facing.normals)
        # These are the walls of the whole module, and the modes move only one of its like parts.
        lengths = facing.lengths / placing.model.copies
        return SideGaps(
            closing, sliding, facing.gaps, lengths, facing.facing_lengths, self._job.geometry.thickness_um
        )

    @cached_property
    def _facing(self) -> _Facing:
        plan = self._plan
        own = Walls.around(plan.moving)
        walls, obstacles = all_walls(plan, own)
        starts, ends, sources = own.divided(_SITES_PER_STRETCH * plan.size_um / SITES_ALONG)
        starts, ends, sources = _cut_at_shadows(
            starts, ends, sources, own, walls, obstacles != "film", plan.size_um
        )
        middles, normals = (starts + ends) / 2, own.normals[sources]
        gaps, met = walls.cast(middles, normals, plan.size_um)
        is_parallel = -(walls.normals[met] / normals).real > _LEAST_PARALLEL
        kept = np.isfinite(gaps) & (gaps > NARROWEST_GAP_UM) & is_parallel
        middles, normals, gaps, met = middles[kept], normals[kept], gaps[kept], met[kept]

        # A gap between two parts of the film is found from both of its sides.
        is_film = obstacles[met] == "film"
        return _Facing(
            points=as_points(middles),
            partners=as_points(np.where(is_film, middles + gaps * normals, complex(np.nan, np.nan))),
            normals=in_space(normals),
            gaps=gaps,
            lengths=np.abs(ends - starts)[kept] * np.where(is_film, 0.5, 1),
            facing_lengths=np.minimum(own.lengths[sources[kept]], walls.lengths[met]),
        )


def _cut_at_shadows(
    starts: Complexes, ends: Complexes, sources: Ints, own: Walls, walls: Walls, is_fixed: Bools, reach: float
) -> tuple[Complexes, Complexes, Ints]:
    """Also cut the film's walls across from each corner of a fixed one, where an overlap begins or ends."""
    corners, at_corners = walls.corners()
    corners, at_corners = corners[is_fixed[at_corners]], at_corners[is_fixed[at_corners]]
    distances, met = walls.cast(corners, walls.normals[at_corners], reach)
    on_film = np.isfinite(distances) & ~is_fixed[met]
    shadows = corners[on_film] + distances[on_film] * walls.normals[at_corners[on_film]]

    cuts, cut_walls = np.r_[starts, ends, shadows], np.r_[sources, sources, met[on_film]]
    order = np.lexsort([np.abs(cuts - own.starts[cut_walls]), cut_walls])
    cuts, cut_walls = cuts[order], cut_walls[order]
    is_stretch = (np.diff(cut_walls) == 0) & (np.abs(np.diff(cuts)) > NARROWEST_GAP_UM)
    return cuts[:-1][is_stretch], cuts[1:][is_stretch], cut_walls[1:][is_stretch]

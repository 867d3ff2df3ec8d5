"""The fast solver for a job with surroundings.

`sites` finds where the module can touch, and `placing` puts those places on its model. `steady` and `pulsed`
solve the levels, with `gas` for the damping. `table` adds what touched to each row, with `stiction`.
"""

from collections.abc import Collection
from functools import cache, cached_property, partial

import numpy as np

from femrel.device.job import ModuleJob
from femrel.device.loading import Direction, Loading, axis_of
from femrel.device.model import Model, Sampling, X, Y
from femrel.device.package.gas import ModuleGas
from femrel.device.package.loaded import PackagedModule
from femrel.device.package.placing import Placing
from femrel.device.package.pulsed import ThrownModule
from femrel.device.package.sites import Sites, sites_along
from femrel.device.package.steady import PressedModule
from femrel.device.package.stiction import Stiction
from femrel.fem.stress.samples import Samples
from femrel.mesh.walls import Walls


class Package:
    """One job's module among its surroundings, and the models of it that its shocks need.

    Args:
        small_signal: The model of the module's sensitivity and frequencies.
    """

    def __init__(self, job: ModuleJob, small_signal: Model) -> None:
        assert job.surroundings is not None
        self.job = job
        self._small_signal = Placing(small_signal)
        self.surroundings = job.surroundings
        self._plan = job.geometry.plan(job.surroundings.fixed_fingers)
        gas = job.surroundings.gas
        self._gas = ModuleGas(job, gas, self._plan) if gas and gas.pressure_pa else None
        self._sites = cache(self._find_sites)
        self._placing = cache(self._build_model)

    def placing(self, directions: Collection[Direction]) -> Placing:
        """Return the smallest part of the module that stands for all of it under these shocks."""
        return self._placing(tuple(sorted(set(self.mirrors) - set(map(axis_of, directions)))))

    @cached_property
    def mirrors(self) -> tuple[int, ...]:
        """The axes along which the obstacles of all of the job's shocks are their own image."""
        all_sites = [self._sites(axis) for axis in set(map(axis_of, self.job.directions))]
        centre = self._plan.centre_um
        return tuple(
            axis for axis in (X, Y) if all(one.is_symmetric(axis, centre[axis]) for one in all_sites)
        )

    def under(self, loading: Loading, placing: Placing, finds_spread: bool = False) -> PackagedModule:
        axis = axis_of(loading.direction)
        simulates_contact = self.surroundings.simulates_contact
        if loading.pulse is None:
            return PressedModule(placing, self._sites(axis), loading, simulates_contact)
        gas = partial(self._gas.damper, placing, axis) if self._gas else None
        refinement = self.job.mesh_refinement
        return ThrownModule(
            placing, self._sites(axis), loading, simulates_contact, gas, refinement, finds_spread
        )

    def quality_factors(self) -> dict[str, float]:
        """Return that of each axis in the gas."""
        if self.surroundings.gas is None:
            return {}
        if self._gas is None:
            return dict.fromkeys("xyz", np.inf)
        placing = self._small_signal
        directions: tuple[Direction, ...] = ("-x", "-y", "-z")
        return {direction[1]: self._gas.quality_factor(placing, direction) for direction in directions}

    def opening_forces_un(self, module: PackagedModule, level_g: float) -> dict[str, float]:
        """Return the force that opens each side that a solved level touched, if the job asks for that."""
        if not self.surroundings.finds_opening_forces or level_g not in module.touches:
            return {}
        touched = module.placing.with_images(module.touches[level_g].sites)
        return self._stiction.opening_forces_un(touched, module.loading.direction)

    @cached_property
    def _stiction(self) -> Stiction:
        walls = Walls.around(self._plan.moving)
        return Stiction(self._placing(()), walls, self.job.loading.kinematics == "linear")

    def _find_sites(self, axis: int) -> Sites:
        return sites_along(axis, self._plan, self.job.gaps, self.surroundings, self.job.mesh_refinement)

    def _build_model(self, mirrors: tuple[int, ...]) -> Placing:
        job = self.job
        known = self._small_signal.model
        unshocked = {X, Y} - set(map(axis_of, job.directions))
        if known.suits_contact and set(known.mirrors.axes) <= set(mirrors) <= unshocked:
            return self._small_signal
        sampling = Sampling.of(job.fracture)
        return Placing(
            job.geometry.contact_model(job.material, sampling, job.mesh_refinement, job.directions, mirrors)
        )


class PackagedSolver:
    """A StressSolver on one model of a module in its package."""

    def __init__(self, package: Package, placing: Placing, finds_spread: bool = False) -> None:
        self.package = package
        self.part_names = placing.model.part_names
        self.copies = placing.model.copies
        self._placing = placing
        self._finds_spread = finds_spread

    @property
    def samples(self) -> Samples:
        return self._placing.model.samples

    def under(self, loading: Loading) -> PackagedModule:
        is_shock = loading == self.package.job.loading
        return self.package.under(loading, self._placing, self._finds_spread and is_shock)

"""The space of a design's process scatter, and the module that is made at each point of it.

A point has one coordinate for each source of scatter. It counts standard deviations of the whole source,
sigma = sqrt(sigma_die² + sigma_module²), so the nominal module lies at the origin.

The last coordinate is always that of the strength. Strength changes no stress and needs no solve, so a point
that only stands for a solve may leave it out.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from femrel.analysis.conditions import Conditions
from femrel.analysis.jobs import job_with_proof
from femrel.analysis.variation.settings import Scatter, Source
from femrel.arrays import Floats
from femrel.device.job import ModuleJob
from femrel.reliability.scatter.surrogate import Split
from femrel.schema.design import Design

STRENGTH: Source = "strength_percent"


def as_made(
    conditions: Conditions, design: Design, deviations: Mapping[Source, float]
) -> tuple[Conditions, Design]:
    """Return the conditions and the design with these deviations, each in the unit of its key.

    A deviation in percent acts on the logarithm, so that no thickness or modulus can become negative.
    """
    if thickness_percent := deviations.get("thickness_percent"):
        design = design.changed(thickness_um=(design.thickness_um or 0) * math.exp(thickness_percent / 100))
    nominal = conditions.material
    modulus_factor = math.exp(deviations.get("youngs_modulus_percent", 0) / 100)
    material = replace(
        nominal,
        youngs_modulus_gpa=nominal.youngs_modulus_gpa * modulus_factor,
        residual_stress_mpa=nominal.residual_stress_mpa + deviations.get("residual_stress_mpa", 0),
    )
    return replace(conditions, material=material, etch_bias_um=deviations.get("etch_bias_um", 0.0)), design


@dataclass(frozen=True, eq=False)
class Process:
    """One design with the scatter of [variation]."""

    conditions: Conditions
    design: Design

    @cached_property
    def scatter(self) -> dict[Source, Scatter]:
        """The sources, in the order of the coordinates. A stress table has only that of the strength."""
        assert self.conditions.variation is not None
        given = self.conditions.variation.scatter
        solved = {key: given[key] for key in given if key != STRENGTH} if self.design.is_solved else {}
        return solved | {STRENGTH: given.get(STRENGTH, Scatter())}

    @property
    def solved_sources(self) -> list[Source]:
        """The sources that change a solve, which are all but the strength."""
        return list(self.scatter)[:-1]

    @cached_property
    def sigmas(self) -> Floats:
        """The whole standard deviation of each source, in the unit of its key."""
        return np.array([math.hypot(parts.die, parts.module) for parts in self.scatter.values()])

    @cached_property
    def split(self) -> Split:
        """The die's and the module's standard deviation in each coordinate. Their squares add up to 1."""
        parts = np.array([(each.die, each.module) for each in self.scatter.values()])  # (sources, 2)
        die, module = parts.T / np.where(self.sigmas > 0, self.sigmas, 1)
        return Split(die, module)

    def deviations(self, point: Floats) -> dict[Source, float]:
        """Turn a point into each source's deviation, in the unit of its key."""
        coordinates = zip(self.scatter, point, self.sigmas, strict=False)
        return {source: float(score * sigma) for source, score, sigma in coordinates}

    def made_at(self, point: Floats) -> tuple[Conditions, Design]:
        """Return the conditions and the design of the module at a point."""
        return as_made(self.conditions, self.design, self.deviations(point))

    def job(self, point: Floats, levels_g: Iterable[float]) -> ModuleJob:
        """Return the solve of the module at a point, with the study's proof. Raises GeometryError."""
        return job_with_proof(*self.made_at(point), levels_g)

    def describe(self, point: Floats) -> str:
        """Name a point for a message, as in "etch_bias_um off by +0.2 and thickness_percent off by -4"."""
        parts = [f"{source} off by {value:+.3g}" for source, value in self.deviations(point).items() if value]
        if len(parts) <= 1:
            return "".join(parts)
        return f"{', '.join(parts[:-1])} and {parts[-1]}"


def rounded_percent(share: float) -> float:
    """Return a share in per cent, to the two digits that a message quotes."""
    return float(f"{100 * share:.2g}")

"""The results other than the risk on each die of the sample, from polynomials through the stencil's solves.

A bias softens the suspension, and raises the sensitivity S0 to S0 / (1 - softening). That has a pole at
pull-in, which no polynomial follows. So S0 and the softening are fitted apart, and combined for each module.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from femrel.analysis.conditions import Conditions
from femrel.analysis.shock.compute import assess
from femrel.analysis.variation.failure_boundaries import FailureBoundary
from femrel.analysis.variation.sampling import die_points, module_offsets
from femrel.analysis.variation.stencil_solves import StencilSolves
from femrel.arrays import Bools, Floats
from femrel.device.geometry import Feature
from femrel.device.response import ModuleResponse
from femrel.errors import GeometryError
from femrel.progress import tracked
from femrel.reliability.scatter.stencil import Fitted
from femrel.reliability.scatter.surrogate import Split
from femrel.schema.design import Design

# The one result that belongs to the whole device and not to a module. It has a polynomial of its own.
DEVICE_RISK = "failure_probability"

_SENSITIVITIES = ("sensitivity_nm_per_g", "sensitivity_ff_per_g")


class DieValues(NamedTuple):
    """Some results on every die of the sample."""

    lowest: Floats  # (dies, results), over the die's modules in use
    highest: Floats  # (dies, results)
    pulled_in: Bools  # (dies,): one of its modules pulls in
    past_boundary: Bools  # (boundaries, dies): one of its modules lies beyond that failure boundary


class DieResults:
    """The results of one design across its scatter. Those that need a shock are taken at `shock_g`."""

    def __init__(self, solves: StencilSolves, shock_g: float | None) -> None:
        self._solves = solves
        self._rows = [solves.levels_g.index(shock_g)] if shock_g else []
        self._known: dict[str, Floats | None] = {}

    def at_stencil(self, name: str) -> Floats | None:
        """Return a result at every point of the stencil, or None if some point does not have it."""
        if name not in self._known:
            values = []
            for point, response in zip(self._solves.stencil.points, self._solves.responses, strict=True):
                at_shock_g = replace(response, levels=[response.levels[row] for row in self._rows])
                values.append(_result_of_module(name, *self._solves.process.made_at(point), at_shock_g))
            self._known[name] = None if None in values else np.array(values)
        return self._known[name]

    def on_dies(
        self, names: Sequence[str], split: Split, boundaries: Sequence[FailureBoundary], use_lower_order: bool
    ) -> DieValues:
        """Evaluate these results for every module in use on every die.

        The modules' signals add, so a sensitivity is their mean, both as the lowest and as the highest value.
        The column of a result that is absent, and that of DEVICE_RISK, is left at 0.
        """
        columns = (*names, "softening")
        fits = [self._fit(name, use_lower_order) for name in columns]

        dies = die_points(split)
        modules_differ = split.module[:-1].any()  # in anything but the strength
        modules = self._solves.process.design.modules if modules_differ else 1
        shape = (len(dies), len(columns))
        lowest = np.full(shape, np.inf)
        highest = np.full(shape, -np.inf)
        biased_sum = np.zeros(shape)
        past_boundary = np.zeros((len(boundaries), len(dies)), dtype=bool)
        for module in tracked(range(modules), "module"):
            points = (dies + module_offsets(split, module))[:, :-1]  # (dies, sources but the strength)
            terms = self._solves.stencil.terms(points, use_lower_order)
            values = np.column_stack([fit.at(terms) for fit in fits])  # (dies, columns)
            lowest = np.minimum(lowest, values)
            highest = np.maximum(highest, values)
            softening = values[:, -1:]
            biased_sum += values / np.maximum(1 - softening, 1e-12)  # finite even on a die that pulls in
            for row, boundary in zip(past_boundary, boundaries, strict=True):
                row |= boundary.is_past(points, use_lower_order)

        is_sensitivity = np.array([name in _SENSITIVITIES for name in columns])
        lowest[:, is_sensitivity] = highest[:, is_sensitivity] = biased_sum[:, is_sensitivity] / modules
        return DieValues(lowest[:, :-1], highest[:, :-1], highest[:, -1] >= 1, past_boundary)

    def _fit(self, name: str, use_lower_order: bool) -> Fitted:
        stencil = self._solves.stencil
        values = None if name == DEVICE_RISK else self.at_stencil(name)
        if values is None:
            values = np.zeros(len(stencil.points))
        return Fitted.of(stencil, values, use_lower_order)


def _result_of_module(
    name: str, conditions: Conditions, design: Design, response: ModuleResponse
) -> float | None:
    """Return one result of a module as it was made. `response` has one level at most."""
    if name == "softening":
        geometry = conditions.geometry(design)
        if (comb := conditions.comb(geometry)) and response.stiffness_n_per_m:
            return comb.softening(design.bias_v, response.stiffness_n_per_m)
        return 0.0 if Feature.COMB in geometry.features else None
    if name in _SENSITIVITIES:
        design = design.changed(bias_v=0.0)

    # Most results come straight from the solve, and hold even for a module that pulls in.
    for source in (response, *response.levels):
        if hasattr(source, name):
            value: float | None = getattr(source, name)
            return value
    try:
        return assess(conditions, design, response).scalars()[name]
    except GeometryError:  # It pulls in.
        return None

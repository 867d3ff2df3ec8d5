"""The results other than the risk on each die of the sample, from polynomials through the stencil's solves.

A bias softens the suspension, and raises the sensitivity S0 to S0 / (1 - softening). That has a pole at
pull-in, which no polynomial follows. So S0 and the softening are fitted apart, and combined for each module.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from femrel.analysis.outputs import OUTPUTS
from femrel.analysis.variation.failure_boundaries import FailureBoundary
from femrel.analysis.variation.process import Process
from femrel.analysis.variation.sampling import die_points, module_offsets
from femrel.analysis.variation.stencil_solves import StencilSolves
from femrel.arrays import Bools, Floats
from femrel.device.geometry import Feature
from femrel.device.response import ModuleResponse
from femrel.reliability.scatter.stencil import Fitted, Stencil
from femrel.reliability.scatter.surrogate import Split

_SENSITIVITIES = ("sensitivity_nm_per_g", "sensitivity_ff_per_g")


class DieValues(NamedTuple):
    """Some results on every die of the sample."""

    lowest: Floats  # (dies, results), over the die's modules in use
    highest: Floats  # (dies, results)
    pulled_in: Bools  # (dies,): one of its modules pulls in
    past_boundary: Bools  # (boundaries, dies): one of its modules lies beyond that failure boundary


@dataclass(frozen=True, eq=False)
class DieResults:
    stencil: Stencil
    modules: int  # in use on a die
    at_stencil: dict[str, Floats]  # by name, each (stencil points,); sensitivities are without the bias

    @classmethod
    def of(cls, solves: StencilSolves, shock_g: float | None) -> Self:
        """Collect the results that every point of the stencil has."""
        row = solves.levels_g.index(shock_g) if shock_g else None
        by_point = [
            _results_of_module(solves.process, point, response, row)
            for point, response in zip(solves.stencil.points, solves.responses, strict=True)
        ]
        names = [name for name in by_point[0] if all(results[name] is not None for results in by_point)]
        at_stencil = {name: np.array([results[name] for results in by_point]) for name in names}
        return cls(solves.stencil, solves.process.design.modules, at_stencil)

    def on_dies(
        self, names: Sequence[str], split: Split, boundaries: Sequence[FailureBoundary], use_lower_order: bool
    ) -> DieValues:
        """Evaluate these results for every module in use on every die. A result that is absent gives 0.

        The modules' signals add, so a sensitivity is their mean, both as the lowest and as the highest value.
        """
        columns = (*names, "softening")
        absent = np.zeros(len(self.stencil.points))
        fits = [
            Fitted.of(self.stencil, self.at_stencil.get(name, absent), use_lower_order) for name in columns
        ]

        dies = die_points(split)
        modules_differ = split.module[:-1].any()  # in anything but the strength
        modules = self.modules if modules_differ else 1
        shape = (len(dies), len(columns))
        lowest = np.full(shape, np.inf)
        highest = np.full(shape, -np.inf)
        biased_sum = np.zeros(shape)
        past_boundary = np.zeros((len(boundaries), len(dies)), dtype=bool)
        for module in range(modules):
            points = (dies + module_offsets(split, module))[:, :-1]  # (dies, sources but the strength)
            terms = self.stencil.terms(points, use_lower_order)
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


def _results_of_module(
    process: Process, point: Floats, response: ModuleResponse, row: int | None
) -> dict[str, float | None]:
    """Return the results that a limit can name, at one point of the stencil and one row of its levels."""
    conditions, design = process.made_at(point)
    results: dict[str, float | None] = {}
    for name, output in OUTPUTS.items():
        if output.per_die and not output.in_shock_row:
            results[name] = getattr(response, name, None)
        elif output.per_die and row is not None:
            results[name] = getattr(response.levels[row], name, None)

    geometry = conditions.geometry(design)
    comb = conditions.comb(geometry)
    results["softening"] = 0.0 if Feature.COMB in geometry.features else None
    if comb and response.stiffness_n_per_m and response.sensitivity_nm_per_g:
        results["softening"] = comb.softening(design.bias_v, response.stiffness_n_per_m)
        results["sensitivity_ff_per_g"] = design.modules * comb.signal_ff(response.sensitivity_nm_per_g)
    return results

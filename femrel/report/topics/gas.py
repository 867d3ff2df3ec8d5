"""How strongly the gas in the package damps each axis."""

from collections.abc import Iterator

from femrel.analysis.results import DesignResult
from femrel.report.run_view import RunView
from femrel.report.text import as_given, listed, number

_CRITICAL_QUALITY_FACTOR = 0.5  # Below it, a mode creeps back to rest and does not ring.
_MOST_DESIGNS_NAMED = 3


def _quality_factors(design: DesignResult) -> dict[str, float]:
    by_axis = {"X": design.quality_factor_x, "Y": design.quality_factor_y, "Z": design.quality_factor_z}
    return {axis: factor for axis, factor in by_axis.items() if factor is not None}


def answers(run: RunView) -> Iterator[str]:
    factors = {name: own for name, design in run.designs.items() if (own := _quality_factors(design))}
    if run.study.gas is None or not factors:
        return
    named = list(factors)[:_MOST_DESIGNS_NAMED]
    names_by_text: dict[str, list[str]] = {}
    for name in named:
        text = listed(f"{number(factor, 3)} along {axis}" for axis, factor in factors[name].items())
        names_by_text.setdefault(text, []).append(name)
    claims = [f"{text} for {listed(names)}" for text, names in names_by_text.items()]
    sentence = (
        f"In gas at {as_given(run.study.gas.pressure_pa)} Pa, the quality factor is {'; '.join(claims)}."
    )
    if any(factor < _CRITICAL_QUALITY_FACTOR for name in named for factor in factors[name].values()):
        sentence += f" Below {_CRITICAL_QUALITY_FACTOR}, the motion is overdamped."
    yield sentence

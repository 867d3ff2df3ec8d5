"""Works a design's life model out again from its stored study and results, for the curves over time."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from statistics import NormalDist
from types import SimpleNamespace
from typing import Any

from femrel.analysis.life.compute import device_life
from femrel.analysis.life.results import LifeResult
from femrel.analysis.risks import redundancy
from femrel.device.accelerometer.geometry import comb_part_counts
from femrel.device.geometry import Feature
from femrel.errors import InputError
from femrel.reliability.lifetime import Life, LoglogisticLife, LognormalLife, WeibullLife
from femrel.schema.design import Design
from femrel.study.inputs.package import package_life
from femrel.study.stored.stand_ins import UnknownLife
from femrel.study.study import Study

# For each distribution: its probability paper z(R), on which ln t = ln(scale) + sigma z, and its life.
_PAPERS: tuple[tuple[Callable[[float], float], Callable[[float, float], Life]], ...] = (
    (lambda r: math.log(-math.log(r)), lambda scale_h, sigma: WeibullLife(1 / sigma, scale_h)),
    (lambda r: -NormalDist().inv_cdf(r), LognormalLife),
    (lambda r: math.log((1 - r) / r), LoglogisticLife),
)
_SAME_MEAN = 1e-6


def with_model(life: LifeResult, study: Study, design: Design) -> LifeResult:
    # A mean that JSON could not hold is infinite.
    means: dict[str, Any] = {
        key: math.inf for key in ("mttf_h", "module_mttf_h") if math.isnan(getattr(life, key))
    }
    return replace(life, model=_model(life, study, design), **means)


def _model(life: LifeResult, study: Study, design: Design) -> Life:
    was_fitted = study.life and study.life.package and study.life.package.data
    package = _fitted_package(life) if was_fitted else package_life(study, [], [])
    if study.life is None or (was_fitted and package is None):
        return UnknownLife()
    # A life takes only these from the conditions of a run, and only the counts of its parts from a geometry.
    module = SimpleNamespace(
        part_counts=comb_part_counts(design.fingers) if design.has(Feature.BEAMS) else {}
    )
    conditions: Any = SimpleNamespace(
        life=study.life, repair=study.repair, package=package, geometry=lambda _: module
    )
    return device_life(conditions, design, redundancy(conditions, design))


def _fitted_package(life: LifeResult) -> Life | None:
    """The test data may be gone, but two stored reliabilities fix the line on each probability paper.

    The stored mean life then tells which paper it was, and checks the line.
    """
    hours_at = {row.package_reliability: row.hours for row in life.rows if row.package_reliability}
    nearest_half = sorted((r for r in hours_at if r < 1 and hours_at[r]), key=lambda r: -min(r, 1 - r))
    if len(nearest_half) < 2 or life.package_mttf_h is None:
        return None
    first, second = nearest_half[:2]
    for z, life_of in _PAPERS:
        sigma = math.log(hours_at[second] / hours_at[first]) / (z(second) - z(first))
        with suppress(ArithmeticError, InputError):  # On the wrong paper the line may lie anywhere.
            package = life_of(hours_at[first] * math.exp(-sigma * z(first)), sigma)
            if math.isclose(package.mttf_h(), life.package_mttf_h, rel_tol=_SAME_MEAN):
                return package
    return None

"""The life of the package, from [life.package]."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from femrel.analysis.life.settings import Package
from femrel.constants import BOLTZMANN_EV_PER_K
from femrel.errors import InputError
from femrel.notices import Notice
from femrel.study.study import Study

if TYPE_CHECKING:
    from femrel.reliability.lifetime import Life

_COLUMN_ROLES = ("time", "temperature", "status", "count", "since")
_MAX_LOG_HOURS = 200


def package_life(study: Study, warnings: list[Notice], tables_read: list[str]) -> Life | None:
    """At the use temperature. Raises InputError or FitError for data that cannot be fitted."""
    package = study.life.package if study.life else None
    if package is None:
        return None
    from femrel.reliability.lifetime import LoglogisticLife, LognormalLife, WeibullLife

    distribution, location, sigma = (
        _fitted(package, warnings, tables_read) if package.data else _given(package)
    )
    if abs(location) > _MAX_LOG_HOURS:
        raise InputError(
            f"it gives a life of 1e{location / math.log(10):.0f} hours; check the law and the temperature"
        )
    if distribution in ("weibull", "exponential"):
        return WeibullLife(1 / sigma, math.exp(location))
    return (LognormalLife if distribution == "lognormal" else LoglogisticLife)(math.exp(location), sigma)


def _given(package: Package) -> tuple[str, float, float]:
    """The distribution, with the location and the scale of ln(hours)."""
    assert package.distribution
    sigma = package.sigma or 1.0
    if package.median_life_h:
        skewed = package.distribution in ("weibull", "exponential")
        location = math.log(package.median_life_h) - (sigma * math.log(math.log(2)) if skewed else 0)
        return package.distribution, location, sigma
    assert package.intercept is not None and package.activation_energy_ev is not None
    assert package.use_temperature_c is not None
    inverse_kt = 1 / (BOLTZMANN_EV_PER_K * (package.use_temperature_c + 273.15))
    return package.distribution, package.intercept + package.activation_energy_ev * inverse_kt, sigma


def _fitted(package: Package, warnings: list[Notice], tables_read: list[str]) -> tuple[str, float, float]:
    from femrel.fitting.conditions import HOURS
    from femrel.fitting.life.file import fit_life_file

    assert package.data
    fit = fit_life_file(
        package.data,
        time=package.time_column,
        temperature=package.temperature_column,
        status=package.status_column,
        failed=package.failed or (),
        count=package.count_column,
        since=package.since_column,
        sheet=package.sheet,
        distribution=package.distribution,
        use_temperature_c=package.use_temperature_c,
        option_names=_study_key,
    )
    name = package.data.name
    if fit.activation_energy_ev is not None and package.use_temperature_c is None:
        raise InputError(f"{name} holds several temperatures; add use_temperature_c, the one in service")
    if fit.time_unit is None:
        assumed = Notice("assumed_unit", "its header names no unit of time, so hours are assumed.")
        warnings.append(assumed.about(f"Package fit of {name}"))
    elif fit.time_unit not in HOURS:
        raise InputError(f"{name} gives lives in {fit.time_unit}, which cannot be turned into hours")
    warnings += (Notice.quoting("fit", warning).about(f"Package fit of {name}") for warning in fit.warnings)
    tables_read.append(f"{name}: {fit.table}")
    return fit.distribution, fit.location + math.log(HOURS[fit.time_unit or "h"]), fit.sigma


def _study_key(keyword: str) -> str:
    return f"{keyword}_column" if keyword in _COLUMN_ROLES else keyword

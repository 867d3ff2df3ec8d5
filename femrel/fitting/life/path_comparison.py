"""Compare the forms of path by how well they fit the readings, and by the lives that they predict.

All are judged on the readings' own scale, by their residual variance

    s² = S / (n - k)

with n readings, S their sum of squared residuals, and k the parameters of all units. A form is rejected if
its s² over the best one's is too large for Fisher's F distribution. The two share their noise, so that test
errs towards calling them alike.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy import special

from femrel.arrays import Bools
from femrel.errors import InputError
from femrel.fitting.bounds import finite
from femrel.fitting.life.paths import PATHS, Paths, Readings, fit_paths, path_value
from femrel.fitting.life.results import PathFit
from femrel.fitting.likelihood import SIGNIFICANCE_LEVEL

# Ratios of two paths' lives. A worse path is worth a warning once it moves the life by about as much as the
# fit's own bounds, and an equally good one once it moves the life beyond any such bounds.
_NOTABLE_RATIO = 1.1
_LARGE_RATIO = 2
_ROUNDING = 1e-9  # of the largest reading; smaller residuals are all equally perfect


class _Residual(NamedTuple):
    variance: float
    degrees_of_freedom: int

    def p_value(self, best: "_Residual") -> float:
        """The chance of a variance this far above the best one, were both forms equally good."""
        if self.variance <= best.variance:
            return 1.0
        return float(
            special.fdtrc(self.degrees_of_freedom, best.degrees_of_freedom, self.variance / best.variance)
        )


def compare_paths(
    readings: Readings, used: str, used_paths: Paths, *, ratio: float | None, level: float | None
) -> tuple[PathFit, ...]:
    """Return the forms that these readings allow and can put to the test, the best first."""
    fitted = {used: used_paths}
    for path in PATHS:
        if path != used and _is_possible(path, readings, level):
            with suppress(InputError):  # A path that starts from zero has no ratio to fail at.
                fitted[path] = fit_paths(readings, path, ratio=ratio, level=level)
    has_path = {path: np.isfinite(paths.initial + paths.rate) for path, paths in fitted.items()}
    # A form that leaves most units without a path must not keep the others from being compared.
    fitted = {
        path: paths for path, paths in fitted.items() if 2 * has_path[path].sum() > has_path[used].sum()
    }
    units = np.logical_and.reduce([has_path[path] for path in fitted])

    residuals = {
        path: own for path, paths in fitted.items() if (own := _residual(readings, path, paths, units))
    }
    if used not in residuals:
        return ()
    best = min(residuals.values())
    fits = [
        PathFit(path, math.sqrt(own.variance), own.p_value(best), _median_life(fitted[path], units))
        for path, own in residuals.items()
    ]
    return tuple(sorted(fits, key=lambda fit: fit.rms_residual))


def _is_possible(path: str, readings: Readings, level: float | None) -> bool:
    if path == "exponential":
        return bool(readings.value.min() > 0) and (level is None or level > 0)
    return path != "power" or not readings.lack_their_start.any()


def _residual(readings: Readings, path: str, paths: Paths, units: Bools) -> _Residual | None:
    """Return that of the chosen units, or None if their paths pass through every reading by construction."""
    chosen = units[readings.unit]
    unit = readings.unit[chosen]
    # A power path takes a third parameter from the reading at time zero, if there is one.
    parameters_each = 3 if path == "power" and (readings.time == 0).any() else 2
    freedom = unit.size - parameters_each * int(units.sum())
    if freedom < 1:
        return None
    exponent = np.nan_to_num(paths.exponent[unit], nan=1.0)
    with np.errstate(all="ignore"):
        on_path = path_value(path, paths.initial[unit], paths.rate[unit], exponent, readings.time[chosen])
        variance = float(np.sum((readings.value[chosen] - on_path) ** 2)) / freedom
    variance = max(variance, float(_ROUNDING * np.abs(readings.value).max()) ** 2)
    return _Residual(variance, freedom) if 0 < variance < math.inf else None


def _median_life(paths: Paths, units: Bools) -> float | None:
    lives = np.where(paths.failed_from_start, 0, np.nan_to_num(paths.crossing, nan=np.inf, posinf=np.inf))
    return finite(float(np.quantile(lives[units], 0.5, method="lower")))


def path_warnings(used: str, fits: Sequence[PathFit]) -> list[str]:
    """Warn where the life hangs on a form of path that the readings reject, or cannot tell from another."""
    own = next((fit for fit in fits if fit.path == used), None)
    if own is None:
        return []
    # A power path can take the shape of a straight one, so a simpler path that fits as well goes first.
    best = min(
        (fit for fit in fits if fit.p_value >= SIGNIFICANCE_LEVEL), key=lambda fit: fit.path == "power"
    )
    if own.p_value < SIGNIFICANCE_LEVEL and _life_ratio(own, best) > _NOTABLE_RATIO:
        return [
            f"The {used} path fits the readings clearly worse than the {best.path} path: its residual is "
            f"{own.rms_residual:.3g} against {best.rms_residual:.3g}. The median unit {_fate(own)} on the "
            f"first, and {_fate(best)} on the second. Choose with --path {best.path}."
        ]
    return [
        f"The {other.path} path fits the readings about as well as the {used} path, yet the median unit "
        f"{_fate(other)} on the first, and {_fate(own)} on the second. Choose --path from the physics."
        for other in fits
        if other.p_value >= SIGNIFICANCE_LEVEL and _life_ratio(own, other) > _LARGE_RATIO
    ]


def _life_ratio(one: PathFit, other: PathFit) -> float:
    """Return the longer life over the shorter."""
    shorter, longer = sorted(
        math.inf if fit.median_time_to_failure is None else fit.median_time_to_failure for fit in (one, other)
    )
    if shorter == longer:
        return 1.0
    return longer / shorter if shorter else math.inf


def _fate(fit: PathFit) -> str:
    return (
        "never fails" if fit.median_time_to_failure is None else f"fails at {fit.median_time_to_failure:.4g}"
    )

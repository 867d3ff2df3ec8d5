"""Compare the forms of path by how well they fit the readings, and by the lives that they predict.

All are judged on the readings' own scale, by their residual variance

    s² = S / (n - k)

with n readings, S their sum of squared residuals, and k the parameters of all units. A form is rejected if
its s² over the best one's is too large for Fisher's F distribution. The two share their noise, so that test
errs towards calling them alike. All forms may be wrong, which shows as residuals that the units share.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy import special

from femrel.arrays import Bools, Floats
from femrel.errors import InputError
from femrel.fitting.bounds import finite
from femrel.fitting.life.paths import PATHS, Paths, Readings, fit_paths, path_value
from femrel.fitting.life.results import PathFit
from femrel.fitting.likelihood import SIGNIFICANCE_LEVEL

# Ratios of two paths' lives. A worse path is worth a warning once it moves the life by about as much as the
# fit's own bounds, and an equally good one once it moves the life beyond any such bounds.
_NOTABLE_RATIO = 1.1
_LARGE_RATIO = 2
# A session of measurements may have an offset of its own, which is harmless unless it is a notable share of
# the whole change and the paths are followed well past the test.
_NOTABLE_MISFIT = 0.02
_NOTABLE_REACH = 1.5
_SURE_LEVEL = 0.001  # for a test that is made at every time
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
    # A power path takes a third parameter from the reading at time zero, if there is one.
    parameters_each = 3 if path == "power" and (readings.time == 0).any() else 2
    freedom = int(chosen.sum()) - parameters_each * int(units.sum())
    if freedom < 1:
        return None
    with np.errstate(all="ignore"):
        variance = float(np.sum(_misfits(readings, path, paths)[chosen] ** 2)) / freedom
    variance = max(variance, float(_ROUNDING * np.abs(readings.value).max()) ** 2)
    return _Residual(variance, freedom) if 0 < variance < math.inf else None


def _misfits(readings: Readings, path: str, paths: Paths) -> Floats:
    """Return each reading less its path's value, or NaN for a unit with no path."""
    unit = readings.unit
    exponent = np.nan_to_num(paths.exponent[unit], nan=1.0)
    with np.errstate(all="ignore"):
        return readings.value - path_value(
            path, paths.initial[unit], paths.rate[unit], exponent, readings.time
        )


def shared_misfit_warnings(readings: Readings, path: str, paths: Paths) -> list[str]:
    """Warn if at some time the readings lie to one side of their paths, by Student's test over the units."""
    if not (paths.time_to_failure > _NOTABLE_REACH * readings.last_time).mean() > 0.5:
        return []
    misfits = _misfits(readings, path, paths)
    fitted = np.isfinite(misfits)
    times, look, counts = np.unique(readings.time[fitted], return_inverse=True, return_counts=True)
    means = np.bincount(look, misfits[fitted]) / counts
    with np.errstate(all="ignore"):  # A time with one reading gives NaN, and so no warning.
        variances = np.bincount(look, (misfits[fitted] - means[look]) ** 2) / (counts - 1)
        p_values = 2 * special.stdtr(counts - 1, -np.abs(means) / np.sqrt(variances / counts))
    change = np.median(-readings.least(-readings.value) - readings.least(readings.value))
    is_off = (p_values < _SURE_LEVEL) & (np.abs(means) > _NOTABLE_MISFIT * change)
    if not is_off.any():
        return []
    worst = np.argmax(np.abs(means) * is_off)
    side = "above" if means[worst] > 0 else "below"
    return [
        f"The {path} path misses the shape of the readings: at time {times[worst]:g} they lie "
        f"{abs(means[worst]):.3g} {side} it on average. Most failures lie well past the test, so the life is "
        "less sure than its bounds say. Try another --path, or test for longer."
    ]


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

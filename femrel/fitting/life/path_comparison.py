"""Compare the forms of path by how well they fit the readings, and by the lives that they predict.

All are judged on the readings' own scale, by Akaike's criterion for least squares with its correction for
small samples (Hurvich and Tsai, "Regression and time series model selection in small samples"):

    AICc = n ln(S / n) + 2 k n / (n - k - 1)

with n readings, S their sum of squared residuals, and k the parameters of all units plus one for the noise.
"""

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from femrel.arrays import Bools
from femrel.errors import InputError
from femrel.fitting.bounds import finite
from femrel.fitting.life.paths import PATHS, Paths, Readings, fit_paths, path_value
from femrel.fitting.life.results import PathFit

# By the usual rule of thumb, a model this far behind the best has no support in the data.
_CLEARLY_WORSE = 10
# Ratios of two paths' lives. A worse path is worth a warning once it moves the life by about as much as the
# fit's own bounds, and an equally good one once it moves the life beyond any such bounds.
_NOTABLE_RATIO = 1.1
_LARGE_RATIO = 2
_ROUNDING = 1e-9  # of the largest reading; smaller residuals are all equally perfect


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

    scores = {
        path: score for path, paths in fitted.items() if (score := _score(readings, path, paths, units))
    }
    if used not in scores:
        return ()
    best = min(criterion for _, criterion in scores.values())
    fits = [
        PathFit(path, residual, criterion - best, _median_life(fitted[path], units))
        for path, (residual, criterion) in scores.items()
    ]
    return tuple(sorted(fits, key=lambda fit: fit.akaike_excess))


def _is_possible(path: str, readings: Readings, level: float | None) -> bool:
    if path == "exponential":
        return bool(readings.value.min() > 0) and (level is None or level > 0)
    return path != "power" or not readings.lack_their_start.any()


def _score(readings: Readings, path: str, paths: Paths, units: Bools) -> tuple[float, float] | None:
    """Return the residual and AICc over the chosen units, or None if the paths leave no residual to judge."""
    chosen = units[readings.unit]
    unit = readings.unit[chosen]
    # A power path takes a third parameter from the reading at time zero, unless all start from nothing.
    at_start = readings.time == 0
    each_unit = 3 if path == "power" and at_start.any() else 2
    n = unit.size
    k = each_unit * int(units.sum()) + 1
    if n <= k + 1:
        return None
    exponent = np.nan_to_num(paths.exponent[unit], nan=1.0)
    with np.errstate(all="ignore"):
        on_path = path_value(path, paths.initial[unit], paths.rate[unit], exponent, readings.time[chosen])
        squares = float(np.sum((readings.value[chosen] - on_path) ** 2))
    squares = max(squares, n * (_ROUNDING * np.abs(readings.value).max()) ** 2)
    if not 0 < squares / n < math.inf:
        return None
    return math.sqrt(squares / (n - k + 1)), n * math.log(squares / n) + 2 * k * n / (n - k - 1)


def _median_life(paths: Paths, units: Bools) -> float | None:
    lives = np.where(paths.failed_from_start, 0, np.nan_to_num(paths.crossing, nan=np.inf, posinf=np.inf))
    return finite(float(np.quantile(lives[units], 0.5, method="lower")))


def path_warnings(used: str, fits: Sequence[PathFit]) -> list[str]:
    """Warn where the life hangs on a form of path that the readings reject, or cannot tell from another."""
    own = next((fit for fit in fits if fit.path == used), None)
    if own is None:
        return []
    best = fits[0]
    if own.akaike_excess > _CLEARLY_WORSE and _life_ratio(own, best) > _NOTABLE_RATIO:
        return [
            f"The {used} path fits the readings clearly worse than the {best.path} path: its residual is "
            f"{own.rms_residual:.3g} against {best.rms_residual:.3g}. The median unit {_fate(own)} on the "
            f"first, and {_fate(best)} on the second. Choose with --path {best.path}."
        ]
    return [
        f"The {other.path} path fits the readings about as well as the {used} path, yet the median unit "
        f"{_fate(other)} on the first, and {_fate(own)} on the second. Choose --path from the physics."
        for other in fits
        if other.akaike_excess <= own.akaike_excess + _CLEARLY_WORSE
        and _life_ratio(own, other) > _LARGE_RATIO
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

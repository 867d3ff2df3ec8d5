"""Fit a path to each unit's readings, and find when it reaches the failure level."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from femrel.arrays import Bools, Floats, Ints
from femrel.errors import InputError

PATHS = ("exponential", "linear", "power")
# In lengths of the unit's own test. Noise alone tilts a flat path, which then "fails" far in the future:
# past the first reach a trend must stand out from the noise, and none is believed past the second.
_REACH_OF_NOISE = 3
MAX_REACH = 100


@dataclass(frozen=True, eq=False)
class Readings:
    unit: Ints  # from 0, with none skipped
    time: Floats
    value: Floats

    @property
    def units(self) -> int:
        return int(self.unit.max()) + 1

    @property
    def last_time(self) -> Floats:
        return -self.least(-self.time)

    @property
    def lack_their_start(self) -> Bools:
        """The units with no reading at time zero, if those of the others show that it would not be zero."""
        return np.asarray((self.least(self.time) > 0) & self.value[self.time == 0].any())

    def total(self, terms: Floats | Bools) -> Floats:
        return np.asarray(np.bincount(self.unit, terms, self.units), dtype=float)

    def least(self, terms: Floats) -> Floats:
        least = np.full(self.units, np.inf)
        np.minimum.at(least, self.unit, terms)
        return least


@dataclass(frozen=True, eq=False)
class Paths:
    """One entry a unit, NaN where there is no value."""

    initial: Floats
    rate: Floats
    exponent: Floats
    crossing: Floats  # when the path reaches the failure level, however far off that is
    time_to_failure: Floats  # the same, where it can be believed
    failed_from_start: Bools


def path_value(
    path: str, initial: float | Floats, rate: float | Floats, exponent: float | Floats | None, times: Floats
) -> Floats:
    if path == "exponential":
        return np.asarray(initial * np.exp(rate * times))
    return np.asarray(initial + rate * times ** (1.0 if exponent is None else exponent))


def fit_paths(readings: Readings, path: str, *, ratio: float | None, level: float | None) -> Paths:
    """Failure is at `level`, or at `ratio` times the unit's fitted initial value."""
    with np.errstate(all="ignore"):
        exponent = np.full(readings.units, np.nan)
        if path == "power":
            initial, rate, exponent = _power_paths(readings)
            x = readings.time ** np.nan_to_num(exponent, nan=1.0)[readings.unit]
            line = _Lines(readings, x, readings.value)
        else:
            line = _Lines(
                readings, readings.time, np.log(readings.value) if path == "exponential" else readings.value
            )
            initial, rate = np.exp(line.intercept) if path == "exponential" else line.intercept, line.slope

        if np.isnan(initial).all():
            raise InputError(f"no unit has enough readings for a {path} path", "choose another with --path")
        if ratio is None:
            target = np.full(readings.units, level)
            rising = np.full(readings.units, target[0] > np.nanmedian(initial))
        else:
            if not (np.nanmin(initial) > 0 or np.nanmax(initial) < 0):
                raise InputError(
                    "some readings start from zero or across it, so a ratio of that means nothing",
                    "give a level with --fail-at",
                )
            target = ratio * initial
            rising = target > initial
        distance = np.log(target / initial) if path == "exponential" else target - initial
        failed_from_start = np.where(rising, distance <= 0, distance >= 0)
        time = np.where(
            distance / rate > 0, (distance / rate) ** (1 / np.nan_to_num(exponent, nan=1.0)), np.nan
        )
        reach = time / readings.last_time
        believed = (reach <= _REACH_OF_NOISE) | (line.has_trend() & (reach <= MAX_REACH))
    crossing = np.where(failed_from_start, np.nan, time)
    return Paths(initial, rate, exponent, crossing, np.where(believed, crossing, np.nan), failed_from_start)


class _Lines:
    """Least squares of y on x within each unit, over the chosen readings."""

    def __init__(self, readings: Readings, x: Floats, y: Floats, chosen: Bools | None = None) -> None:
        chosen = np.ones(x.size, dtype=bool) if chosen is None else chosen
        self.count = readings.total(chosen)
        mean_x, mean_y = (readings.total(np.where(chosen, each, 0)) / self.count for each in (x, y))
        dx, dy = (
            np.where(chosen, each - mean[readings.unit], 0) for each, mean in ((x, mean_x), (y, mean_y))
        )
        self.spread = readings.total(dx * dx)
        self.slope = np.where(self.spread > 1e-20 * mean_x**2, readings.total(dx * dy) / self.spread, np.nan)
        self.intercept = mean_y - self.slope * mean_x
        self.scatter = readings.total((dy - self.slope[readings.unit] * dx) ** 2)

    def has_trend(self) -> Bools:
        """Student's one-sided test at 1 %, against the larger of the unit's own scatter and everyone's."""
        freedom = np.where(np.isfinite(self.slope), self.count - 2, 0)
        if not freedom.any():
            return np.isfinite(self.slope)
        variance = np.fmax(
            np.nansum(self.scatter) / freedom.sum(), np.where(freedom > 0, self.scatter / freedom, 0)
        )
        return np.asarray(
            np.abs(self.slope) > special.stdtrit(freedom.sum(), 0.99) * np.sqrt(variance / self.spread)
        )


def _power_paths(readings: Readings) -> tuple[Floats, Floats, Floats]:
    """The change from the reading at time zero (or from zero, without one) is a line on log-log axes."""
    later = readings.time > 0
    initial = readings.total(np.where(later, 0, readings.value)) / np.maximum(readings.total(~later), 1)
    change = readings.value - initial[readings.unit]
    sign = np.sign(readings.total(change))
    line = _Lines(readings, np.log(readings.time), np.log(np.abs(change)), later)
    rate, exponent = sign * np.exp(line.intercept), line.slope
    fitted = readings.least(np.where(later, readings.time, np.inf)) < readings.last_time

    # Noise can make an early change zero or negative, which has no logarithm.
    unlogged = fitted & (readings.total(later & (change * sign[readings.unit] <= 0)) > 0)
    order = np.argsort(readings.unit, kind="stable")
    starts = np.searchsorted(readings.unit[order], np.arange(readings.units + 1))
    for unit in np.flatnonzero(unlogged):
        rows = order[starts[unit] : starts[unit + 1]]
        rate[unit], exponent[unit] = _power_least_squares(readings.time[rows], change[rows])
    if not (readings.time == 0).any():
        return np.where(fitted, initial, np.nan), rate, exponent
    # A change that fades with time is no path from the initial value.
    return (
        np.where(fitted, initial, np.nan),
        np.where(exponent > 0, rate, 0),
        np.where(exponent > 0, exponent, np.nan),
    )


def _power_least_squares(time: Floats, change: Floats) -> tuple[float, float]:
    def explained(exponent: float) -> float:
        x = (time / time.max()) ** exponent
        return float((x @ change) ** 2 / (x @ x))

    best = float(
        optimize.minimize_scalar(lambda exponent: -explained(exponent), bounds=(0.05, 5), method="bounded").x
    )
    x = time**best
    return float(x @ change / (x @ x)), best

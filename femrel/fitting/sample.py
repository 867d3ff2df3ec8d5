"""Observations of strength or life, each known exactly or only to lie in a range."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from femrel.arrays import Bools, Floats, Ints
from femrel.errors import InputError

# The metadata of a result's field that is kept for plots and left out of the JSON.
NOT_STORED = {"stored": False}


@dataclass(frozen=True, eq=False)
class Sample:
    """Rows of test data. Each row is some specimens that failed between a lower and an upper value.

    Build one with `Sample.of`, which checks the data. Values may be in any one unit of stress or time.

        an exact failure                              lower = upper
        a survivor (right-censored)                   upper is infinite
        failed at the first look (left-censored)      lower = 0
        failed between two looks (interval-censored)  0 < lower < upper

    Args:
        lower: The last value that each row is known to have survived, (rows,).
        upper: The first value at which each row is known to have failed, (rows,).
        count: The number of specimens in each row, (rows,).
        entry: The value that a specimen had to survive to be in the sample at all, such as a proof stress,
            or zero, (rows,). This is left truncation.

    Example:
        Two units failed, and eight still worked when the test stopped at 1000 hours.

        >>> sample = Sample.of([300, 700, 1000], censored=[False, False, True], count=[1, 1, 8])
        >>> sample.specimens, sample.failures
        (10, 2)
        >>> sample.upper
        array([300., 700.,  inf])
    """

    lower: Floats
    upper: Floats
    count: Floats
    entry: Floats

    @classmethod
    def of(
        cls,
        values: ArrayLike,
        *,
        censored: ArrayLike = False,
        since: ArrayLike | None = None,
        count: ArrayLike = 1,
        entry: ArrayLike = 0,
    ) -> "Sample":
        """Build a sample and check it. Each keyword takes one value for all rows, or one for each row.

        Args:
            values: The strength or time of each row.
            censored: Whether the row survived its value.
            since: The last value at which a failed row was seen to work. Its failure then lies between that
                and its value. By default failures are exact.
            count: The number of specimens in the row.
            entry: The value that the row had to survive to be in the sample, such as a proof stress.

        Returns:
            The sample.

        Raises:
            InputError: An argument has the wrong length, or a row is impossible. The message names the row.

        Example:
            One unit was found failed at the 24-hour inspection, and another at the 48-hour one.

            >>> sample = Sample.of([24, 48], since=[0, 24])
            >>> sample.lower, sample.upper
            (array([ 0., 24.]), array([24., 48.]))
        """
        value = np.asarray(values, dtype=float)
        if value.ndim != 1 or not value.size:
            raise InputError("the values must be a list of one or more numbers")
        flags = per_row(censored, value.size, "censored")
        last_working = value if since is None else per_row(since, value.size, "since")
        counts = per_row(count, value.size, "count")
        entries = per_row(entry, value.size, "entry")
        survived = flags == 1

        def require(good: Bools, cause: str) -> None:
            if not good.all():
                row = int(np.argmin(good))
                raise InputError(cause, place=f"value {row + 1} ({value[row]:g})")

        require(survived | (flags == 0), "censored must be true or false")
        withdrawn_at_the_start = survived & (value == 0)
        require(np.isfinite(value) & ((value > 0) | withdrawn_at_the_start), "must be above zero")
        require((last_working >= 0) & (last_working <= value), "since must lie between zero and the value")
        require(
            (counts >= 0) & (counts == np.round(counts)), "the count must be a whole number, zero or more"
        )
        require((entries >= 0) & (entries <= value), "entry must lie between zero and the value")

        lower = np.where(survived, value, np.maximum(last_working, entries))
        upper = np.where(survived, np.inf, value)
        return cls(lower, upper, counts, entries)

    def __len__(self) -> int:
        return self.lower.size

    @property
    def failed(self) -> Bools:
        """Whether each row holds failures, (rows,)."""
        return np.isfinite(self.upper) & (self.count > 0)

    @property
    def specimens(self) -> int:
        """The number of specimens, failed or not."""
        return int(self.count.sum())

    @property
    def failures(self) -> int:
        """The number of specimens that failed."""
        return int(self.count[self.failed].sum())

    @property
    def has_intervals(self) -> bool:
        """Whether any failure is known only to lie in a range."""
        return bool((self.failed & (self.lower < self.upper)).any())

    @property
    def is_complete(self) -> bool:
        """Whether every row is an exact failure, with no censoring and no truncation."""
        return bool((self.lower == self.upper).all() and not self.entry.any())

    def take(self, rows: Bools | Ints) -> "Sample":
        """Select some of the rows.

        Args:
            rows: Their indices, or a mask.

        Returns:
            A sample of those rows.
        """
        return Sample(self.lower[rows], self.upper[rows], self.count[rows], self.entry[rows])

    def scaled(self, factor: Floats | float) -> "Sample":
        """Multiply the values, as for a change of unit.

        Args:
            factor: A number above zero, or one for each row.

        Returns:
            A sample with the same counts.
        """
        return Sample(self.lower * factor, self.upper * factor, self.count, self.entry * factor)

    def above(self, threshold: float) -> "Sample":
        """Measure the values from a threshold.

        Args:
            threshold: A value below every failure, in the sample's unit.

        Returns:
            A sample of the values less the threshold. Those that would be negative are zero.
        """
        lower = np.maximum(self.lower - threshold, 0)
        entry = np.maximum(self.entry - threshold, 0)
        return Sample(lower, self.upper - threshold, self.count, entry)

    def check_can_be_fitted(self, *, needs_scatter: bool = True) -> None:
        """Refuse data whose likelihood plainly has no maximum.

        Args:
            needs_scatter: Whether the fit estimates sigma, as all but the exponential do.

        Raises:
            InputError: Nothing failed, or sigma is to be estimated and one value would explain every row.
        """
        if not self.failures:
            raise InputError(
                f"none of the {self.specimens} specimens failed, and survivors alone fix no distribution",
                "test harder or for longer, or check the status column",
            )
        first_failed = self.upper[self.failed].min()
        last_survived = self.lower[self.count > 0].max()
        if not needs_scatter or last_survived > first_failed:
            return
        if self.failures == 1:
            reason = "there is only one failure, and nothing outlasted it"
        elif self.has_intervals:
            reason = f"every failure could have come at the same value, {first_failed:g}"
        else:
            reason = f"all {self.failures} failures have the identical value {first_failed:g}"
        raise InputError(
            f"{reason}, so the data show no scatter to fit", "add specimens, or record the values more finely"
        )


def as_sample(values: Sample | ArrayLike) -> Sample:
    """Return a sample as it is, and plain values as a sample of exact failures."""
    return values if isinstance(values, Sample) else Sample.of(values)


def per_row(values: ArrayLike, rows: int, name: str) -> Floats:
    """Return one number for each row, from that many or from a single one. An error calls them `name`."""
    array = np.asarray(values, dtype=float)
    if array.shape not in ((), (rows,)) or not np.isfinite(array).all():
        raise InputError(f"{name} must be one finite number, or one for each of the {rows} values")
    return np.broadcast_to(array, rows)

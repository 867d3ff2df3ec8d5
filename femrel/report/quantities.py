"""A quantity of the report: its name, its unit and how its values are printed."""

from dataclasses import dataclass
from decimal import Decimal
from enum import Enum, auto
from typing import TypeAlias

from femrel.report.estimates import Estimate
from femrel.report.text import (
    NO_VALUE,
    SMALLEST_SHARE,
    SMALLEST_SHORTFALL,
    as_rounded,
    number,
    percent,
    probability,
)

Value: TypeAlias = str | bool | int | float | Decimal | Estimate | None

# The share of dies comes from a sample, which cannot tell a smaller share of rejects than this from none.
_DIE_SAMPLE_RESOLUTION = 2e-4

# Beyond these numerical errors, a sentence states the error, and no advice is based on the value.
_LARGE_RELATIVE_ERROR = 0.1  # of a failure probability
_LARGE_ERROR_OF_SHARE = 0.01


class Format(Enum):
    """How the values of a quantity are printed and plotted."""

    TEXT = auto()  # words, which a table sets flush left
    NUMBER = auto()
    RATIO = auto()  # a number, relative to that of the baseline design
    PROBABILITY = auto()  # one that can be very small, and is plotted on a logarithmic axis
    RELIABILITY = auto()  # printed like a probability, but plotted on a linear axis
    YIELD = auto()  # in per cent, and never 100 %, which can only come from rounding
    SHARE_OF_DIES = auto()  # a yield that is estimated from a sample of dies
    SHARE = auto()  # in per cent
    SHARE_OF_TOTAL = auto()  # in per cent, with a bar on the page
    RELATIVE_CHANGE = auto()  # in per cent, to two digits


_SHARES = {Format.YIELD, Format.SHARE_OF_DIES, Format.SHARE, Format.SHARE_OF_TOTAL}


@dataclass(frozen=True)
class Quantity:
    """What a column, an axis or a number in a sentence stands for. columns.py finds one by its key.

    Example:
        >>> width = Quantity("Beam width", "µm")
        >>> width.title, width.noun, width.with_unit(2.5)
        ('Beam width (µm)', 'beam width', '2.5 µm')
    """

    name: str
    unit: str = ""
    format: Format = Format.NUMBER
    in_sentence: str = ""  # the name in mid-sentence, where the rule of `noun` would get it wrong
    counts: str = ""  # the thing of which it is a count, in the singular

    @property
    def title(self) -> str:
        """The heading of a column or the label of an axis."""
        return f"{self.name} ({self.unit})" if self.unit else self.name

    @property
    def noun(self) -> str:
        """The name in mid-sentence. A symbol or an acronym keeps its capitals: "X mode", "MTTF"."""
        if self.in_sentence:
            return self.in_sentence
        starts_with_word = self.name[1:2].islower()
        return self.name[0].lower() + self.name[1:] if starts_with_word else self.name

    @property
    def is_probability(self) -> bool:
        return self.format is Format.PROBABILITY

    @property
    def is_fraction(self) -> bool:
        """Whether it is a reliability or a share, whose values matter most close to 1."""
        return self.format is Format.RELIABILITY or self.format in _SHARES

    def text(self, value: Value) -> str:
        """Format a value without its unit. A value that is text already stays as it is."""
        if value is None:
            return NO_VALUE
        if isinstance(value, str):
            return value
        if isinstance(value, Estimate):
            return _in_brackets(*self.text_and_bounds(value))
        if isinstance(value, bool):
            return "yes" if value else "no"
        if isinstance(value, Decimal) or self.format in (Format.PROBABILITY, Format.RELIABILITY):
            return probability(value)
        if self.format is Format.RELATIVE_CHANGE:
            return f"{number(round(100 * value, 3), 2)} %"
        if self.format is Format.SHARE_OF_DIES and value == 1:
            return f"> {percent(1 - _DIE_SAMPLE_RESOLUTION)}"
        if self.format in (Format.YIELD, Format.SHARE_OF_DIES):
            return percent(min(value, 1 - SMALLEST_SHORTFALL / 2))
        if self.format in _SHARES:
            return percent(value)
        return number(value)

    def text_and_bounds(self, value: Value) -> tuple[str, str]:
        """Format a value and its bounds apart, as "0.02" and "0.004 to 0.1". Without bounds those are ""."""
        if not isinstance(value, Estimate):
            return self.text(value), ""
        is_near_one = (self.is_probability or self.is_fraction) and 0.5 < value.value <= 1
        rounded = value.rounded_near_one() if is_near_one else value.rounded()
        middle, *bounds = map(_rounded_percent if self.format in _SHARES else as_rounded, rounded)
        return middle, " to ".join(bounds) if len(set(bounds)) > 1 else ""

    def with_unit(self, value: Value) -> str:
        text, bounds = self.text_and_bounds(value)
        return _in_brackets(f"{text} {self.unit}" if self.unit else text, bounds)

    def with_error(self, value: float | Estimate, error: float) -> str:
        """Format a value with its numerical error, as in "0.12 ± 0.03". Beside bounds, only a large one."""
        if isinstance(value, Estimate):
            text, bounds = self.text_and_bounds(value)
            is_large = self.is_uncertain(float(value.value), error)
            return _in_brackets(f"{text} ± {self._error_text(error)}" if is_large else text, bounds)
        if not error or error < self._error_within_bound(value):
            return self.text(value)
        return f"{self.text(value)} ± {self._error_text(error)}"

    def _error_text(self, error: float) -> str:
        return f"{number(100 * error, 1)} %" if self.format in _SHARES else number(error, 1)

    def _error_within_bound(self, value: float) -> float:
        """Return the error that a share printed as a bound, such as "< 0.1 %", already allows for."""
        if self.format not in _SHARES:
            return 0.0
        if 0 < value < SMALLEST_SHARE:
            return SMALLEST_SHARE
        if value > 1 - SMALLEST_SHORTFALL:
            return _DIE_SAMPLE_RESOLUTION if self.format is Format.SHARE_OF_DIES else SMALLEST_SHORTFALL
        return 0.0

    def is_uncertain(self, value: float | None, error: float | None) -> bool:
        """Whether the numerical error of a probability or a share is too large to ignore."""
        if value is None or error is None:
            return False
        return error > (_LARGE_RELATIVE_ERROR * value if self.is_probability else _LARGE_ERROR_OF_SHARE)

    def estimate(self, value: float | Estimate, error: float | None) -> str:
        """Format a value for a sentence, which states the error only if it is large."""
        if error and (isinstance(value, Estimate) or self.is_uncertain(value, error)):
            return self.with_error(value, error)
        return self.text(value)


def _in_brackets(text: str, bounds: str) -> str:
    return f"{text} ({bounds})" if bounds else text


def _rounded_percent(share: Decimal) -> str:
    """As in `percent`, a share that rounds to 1 is not called 100 %."""
    return percent(1 - SMALLEST_SHORTFALL / 2) if share == 1 else f"{as_rounded(share.scaleb(2))} %"

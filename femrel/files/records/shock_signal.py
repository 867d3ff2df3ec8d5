"""What an instrument adds to a shock: a zero offset, quiet ends, glitches and a ceiling.

The shares below are rules of thumb. Each is a trade between changing a real shock and keeping an
artefact, and docs/layouts.md tells the user of them.
"""

from typing import NamedTuple

import numpy as np

from femrel.arrays import Bools, Floats

# These are shares of the peak.
_ONSET = 0.05  # the shock has begun once it passes this
_LEAST_OFFSET = 0.001  # a smaller one does not matter
_MOST_OFFSET = 0.25  # a larger one is more likely part of the shock
_QUIET_BAND = (0.002, 0.03)  # what counts as quiet follows the noise, between these
_MOST_ZERO_SHIFT = 0.02  # a shocked sensor may settle this far from zero
_LEAST_CLIPPED = 0.3  # a flat stretch below this is the baseline, and not a ceiling

_NOISE_SIGMAS = 6  # Gaussian noise passes this once in 500 million samples
_MARGIN = 0.05  # of the shock's length, kept on either side of it
_LEAD_IN_SAMPLES = 8  # the fewest from which an offset is taken
_SAMPLES_A_PERIOD = 10  # the usual rule for shock spectra: a sampled sine then keeps 95 % of its peak
_JUMP_RATIO = 3  # of a glitch, over the largest step elsewhere in the record


class _FlatTopTest(NamedTuple):
    """Compares the time spent in a narrow band under the top with the time spent in a wider one.

    A rounded peak is a parabola, so its share is the root of the bands' ratio: 0.14 and 0.32 below.
    """

    narrow: float
    wide: float
    least_samples: int  # in the narrow band
    least_share: float


_FLAT_TOP_TESTS = (_FlatTopTest(0.002, 0.1, 3, 0.35), _FlatTopTest(0.02, 0.2, 6, 0.65))  # clean, and noisy


def zero_offset(times: Floats, values: Floats) -> float:
    """Return the steady reading before the shock, or 0 where the record does not show one."""
    at_rest = _samples_at_rest(times, values)
    if at_rest.size < 2:
        return 0.0
    offset = float(at_rest.mean())
    early, late = (half.mean() for half in np.array_split(at_rest, 2))
    is_steady = abs(late - early) < abs(offset) / 4
    share = abs(offset) / np.abs(values).max()
    return offset if is_steady and _LEAST_OFFSET < share < _MOST_OFFSET else 0.0


def shock_span(times: Floats, values: Floats) -> slice:
    """Return the samples from the first sign of the shock to the last. A later bounce is kept."""
    peak = np.abs(values).max()
    at_rest = _samples_at_rest(times, values)
    noise = _NOISE_SIGMAS * at_rest.std() if at_rest.size else 0
    quiet = np.clip(noise, _QUIET_BAND[0] * peak, _QUIET_BAND[1] * peak)
    last_twentieth = values[-(len(values) // 20 + 1) :]
    settled = float(np.median(last_twentieth))
    if abs(settled) > _MOST_ZERO_SHIFT * peak:
        settled = 0.0

    first = max(int(np.argmax(np.abs(values) > quiet)) - 1, 0)
    last = min(int(np.flatnonzero(np.abs(values - settled) > quiet)[-1]) + 1, len(values) - 1)
    margin = _MARGIN * (times[last] - times[first])
    start, stop = np.searchsorted(times, [times[first] - margin, times[last] + margin], side="right")
    return slice(int(start), int(stop))


def is_jump(values: Floats, chosen: Bools) -> bool:
    """Tell whether the signal leaps to the chosen samples and back, far faster than it moves elsewhere."""
    steps = np.abs(np.diff(values))
    to_or_from = steps[chosen[1:] != chosen[:-1]]
    elsewhere = steps[~chosen[1:] & ~chosen[:-1]]
    # A pulse drawn from a few corners has no steps to compare with.
    if not to_or_from.size or np.count_nonzero(elsewhere) < _LEAD_IN_SAMPLES:
        return False
    return bool(to_or_from.min() > _JUMP_RATIO * elsewhere.max())


def clipped_levels(values: Floats) -> list[float]:
    """Return the highest and the lowest value, where the record is flatter there than a real peak can be."""
    levels = []
    for sign in (1, -1):
        top = (sign * values).max()
        if top > _LEAST_CLIPPED * np.abs(values).max():
            shares = sign * values / top
            if any(_has_flat_top(shares, test) for test in _FLAT_TOP_TESTS):
                levels.append(float(sign * top))
    return levels


def sampling_warnings(times_s: Floats, values: Floats, frequency_hz: float) -> list[str]:
    """Warn if a structure rings too fast for the record. Only the steps within the shock count."""
    in_shock = np.abs(values) > 2 * _ONSET * np.abs(values).max()
    steps_s = np.diff(times_s)[in_shock[1:] | in_shock[:-1]]
    # Three quarters of the shock's length are sampled at least this fast.
    rate_hz = 1 / np.quantile(steps_s, 0.75, weights=steps_s, method="inverted_cdf")
    needed_hz = _SAMPLES_A_PERIOD * frequency_hz
    if rate_hz >= needed_hz:
        return []
    return [
        f"The record is sampled too slowly for the structure: {rate_hz / 1e3:.3g} kHz gives "
        f"{rate_hz / frequency_hz:.2g} samples in a period of its {frequency_hz / 1e3:.3g} kHz mode, so it "
        f"may miss the part of the shock that rings it. Record at {needed_hz / 1e3:,.0f} kHz or more."
    ]


def _has_flat_top(shares: Floats, test: _FlatTopTest) -> bool:
    in_wide_band = np.flatnonzero(shares > 1 - test.wide)
    lobe = np.cumsum(np.diff(in_wide_band, prepend=in_wide_band[0]) > 1)  # numbers each run of samples
    wide_counts = np.bincount(lobe)
    narrow_counts = np.bincount(lobe, weights=shares[in_wide_band] > 1 - test.narrow)
    is_flat = (narrow_counts >= test.least_samples) & (narrow_counts >= test.least_share * wide_counts)
    return bool(is_flat.any())


def _samples_at_rest(times: Floats, values: Floats) -> Floats:
    """Return the earlier half of the lead-in, clear of the shock's foot. It is empty without a lead-in."""
    change = np.abs(values - np.median(values[:_LEAD_IN_SAMPLES]))
    # The onset is sought backwards from a third of the peak, so that heavy noise is not taken for it.
    rising = int(np.argmax(change > change.max() / 3))
    calm = np.flatnonzero(change[:rising] < _ONSET * change.max())
    onset = int(calm[-1]) if calm.size else 0
    if onset < _LEAD_IN_SAMPLES or times[onset] - times[0] < times[rising] - times[onset]:
        return values[:0]

    # An earlier, smaller knock is part of the shock and not of the noise.
    lead_in = values[: onset // 2]
    deviation = np.abs(lead_in - np.median(lead_in))
    most_noise = max(3 * np.quantile(deviation, 0.75), _LEAST_OFFSET * change.max())
    return np.asarray(lead_in[deviation <= most_noise])

"""What an instrument adds to a shock: a zero offset, quiet ends, and a ceiling."""

import numpy as np

from femrel.arrays import Floats

# All as shares of the peak.
_ONSET = 0.05
_OFFSETS = (0.001, 0.25)  # below, it does not matter; above, it is more likely part of the shock
_QUIET = (0.002, 0.03)  # the band that counts as quiet follows the noise between these
_ZERO_SHIFT = 0.02  # a shocked sensor may settle this far from zero

_LEAD_IN_SAMPLES = 8
_SAMPLES_A_PERIOD = 10  # the usual rule for shock spectra: a sampled sine then keeps 95 % of its peak
# (a band under the top, a wider band, the least samples in the first, and their least share of the second).
# A rounded peak's share is the root of the bands' ratio: 0.14 and 0.32. The second test allows for noise.
_FLAT_TOPS = ((0.002, 0.1, 3, 0.35), (0.02, 0.2, 6, 0.65))


def zero_offset(times: Floats, values: Floats) -> float:
    """The steady reading before the shock, or 0 where the record does not show one."""
    rest = _rest(times, values)
    if not rest.size:
        return 0.0
    offset = float(rest.mean())
    early, late = (half.mean() for half in np.array_split(rest, 2))
    steady = abs(late - early) < abs(offset) / 4
    return offset if steady and _OFFSETS[0] < abs(offset) / np.abs(values).max() < _OFFSETS[1] else 0.0


def shock_span(times: Floats, values: Floats) -> slice:
    """The samples from the first sign of the shock to the last, with a margin. A later bounce is kept."""
    peak, rest = np.abs(values).max(), _rest(times, values)
    band = np.clip(6 * rest.std() if rest.size else 0, _QUIET[0] * peak, _QUIET[1] * peak)
    settled = float(np.median(values[-(len(values) // 20 + 1) :]))
    if abs(settled) > _ZERO_SHIFT * peak:
        settled = 0.0
    first = max(int(np.argmax(np.abs(values) > band)) - 1, 0)
    last = min(int(np.flatnonzero(np.abs(values - settled) > band)[-1]) + 1, len(values) - 1)
    margin = 0.05 * (times[last] - times[first])
    start, stop = np.searchsorted(times, [times[first] - margin, times[last] + margin], side="right")
    return slice(int(start), int(stop))


def clipped_levels(values: Floats) -> list[float]:
    """The highest and the lowest value, where the record is flatter there than a real peak can be."""
    levels = []
    for signed, level in ((values, values.max()), (-values, values.min())):
        top = signed.max()
        if top > 0.3 * np.abs(values).max() and any(_flat(signed / top, *test) for test in _FLAT_TOPS):
            levels.append(float(level))
    return levels


def sampling_warnings(times_s: Floats, values: Floats, frequency_hz: float) -> list[str]:
    """For a structure that rings at this frequency. Only the steps within the shock count."""
    loud = np.abs(values) > 2 * _ONSET * np.abs(values).max()
    steps = np.diff(times_s)[loud[1:] | loud[:-1]]
    rate = 1 / np.quantile(steps, 0.75, weights=steps, method="inverted_cdf")
    if rate >= _SAMPLES_A_PERIOD * frequency_hz:
        return []
    return [
        f"The record is sampled too slowly for the structure: {rate / 1e3:.3g} kHz gives "
        f"{rate / frequency_hz:.2g} samples in a period of its {frequency_hz / 1e3:.3g} kHz mode, so it may "
        f"miss the part of the shock that rings it. Record at {_SAMPLES_A_PERIOD * frequency_hz / 1e3:,.0f} "
        "kHz or more."
    ]


def _flat(shares: Floats, narrow: float, wide: float, least_samples: int, least_share: float) -> bool:
    near = np.flatnonzero(shares > 1 - wide)
    lobes = np.cumsum(np.diff(near, prepend=near[0]) > 1)
    on_top = np.bincount(lobes, weights=shares[near] > 1 - narrow)
    return bool(((on_top >= least_samples) & (on_top >= least_share * np.bincount(lobes))).any())


def _rest(times: Floats, values: Floats) -> Floats:
    """The earlier half of the lead-in, clear of the shock's foot. Empty without a lead-in."""
    moved = np.abs(values - np.median(values[:_LEAD_IN_SAMPLES]))
    # Searched from a third of the peak downwards, so that heavy noise is not taken for the onset.
    rising = int(np.argmax(moved > moved.max() / 3))
    calm = np.flatnonzero(moved[:rising] < _ONSET * moved.max())
    onset = int(calm[-1]) if calm.size else 0
    rest = values[: onset // 2]
    if onset < _LEAD_IN_SAMPLES or times[onset] - times[0] < times[rising] - times[onset]:
        return values[:0]
    # An earlier, smaller knock is part of the shock and not of the noise.
    spread = np.abs(rest - np.median(rest))
    return np.asarray(rest[spread <= max(3 * np.quantile(spread, 0.75), _OFFSETS[0] * moved.max())])

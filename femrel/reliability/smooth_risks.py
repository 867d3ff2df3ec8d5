"""Risks transformed so that a polynomial can interpolate them."""

from dataclasses import dataclass

import numpy as np

from femrel.arrays import Bools, Floats

_LARGEST_EXPONENT = 700  # exp overflows above 709


@dataclass(frozen=True, eq=False)
class SmoothRisks:
    """Risks H at several points, along the first axis, each held as ln H or as H^(1/m).

    H goes as stress^m, so ln H is usually smooth. Below a threshold stress, however, H is zero and its
    logarithm is -inf. A risk that is zero at any of the points is therefore held as H^(1/m), which is in
    proportion to the stress above the threshold.
    """

    values: Floats  # (points, ..., populations)
    is_root: Bools  # (..., populations)
    moduli: Floats | float  # m, (populations,)

    @classmethod
    def of(cls, log_risks: Floats, moduli: Floats | float) -> "SmoothRisks":
        is_root = np.asarray(np.isneginf(log_risks).any(axis=0))
        roots = np.exp(np.minimum(log_risks / moduli, _LARGEST_EXPONENT))
        return cls(np.where(is_root, roots, log_risks), is_root, moduli)

    def combined(self, weights: Floats) -> "SmoothRisks":
        """Return weighted sums over the points, one for each row of `weights`, (sums, points)."""
        return SmoothRisks(np.tensordot(weights, self.values, 1), self.is_root, self.moduli)

    def log_risks(self) -> Floats:
        """Transform back. A negative root is a stress below the threshold, which has no risk."""
        if not self.is_root.any():
            return self.values
        with np.errstate(divide="ignore"):
            from_roots = self.moduli * np.log(np.maximum(self.values, 0))
        return np.where(self.is_root, from_roots, self.values)

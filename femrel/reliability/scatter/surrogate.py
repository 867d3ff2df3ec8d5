"""Positive results of a module as functions of its scatter, from solves on a stencil."""

from dataclasses import dataclass

import numpy as np

from femrel.arrays import Floats
from femrel.reliability.dies import Dies, over_modules
from femrel.reliability.module_risks import ModuleRisks, Smooth
from femrel.reliability.scatter.cubature import normal_rule
from femrel.reliability.scatter.stencil import Stencil

_CHUNK = 200_000  # values worked on at once


@dataclass(frozen=True, eq=False)
class Split:
    """How each coordinate's unit variance is shared, as standard deviations."""

    die: Floats
    module: Floats


class RiskSurrogate:
    """A module's risks at any point. Its coordinates are the stencil's, and then that of the strength.

    A risk goes exactly as the strength to the power -m, so that scatter needs no solve.
    """

    def __init__(
        self,
        stencil: Stencil,
        solved: ModuleRisks,
        moduli: Floats,
        log_strength: float,
        lower_order: bool = False,
    ) -> None:
        """`solved` has the stencil's points first; `log_strength` is the deviation of ln(strength)."""
        self._stencil, self._plainer = stencil, lower_order
        self._moduli, self._strength_slopes = moduli, -moduli * log_strength
        solver = stencil.solver(lower_order)
        self._service = Smooth.of(solved.service, moduli).mapped(solver)
        self._proof = Smooth.of(solved.proof, moduli).mapped(solver)
        self._missed = np.tensordot(solver, solved.missed, 1) if solved.missed.any() else None

    def risks(self, points: Floats) -> ModuleRisks:
        """At points of any shape, with the coordinates last."""
        flat, shape = points.reshape(-1, points.shape[-1]), points.shape[:-1]
        terms = self._stencil.terms(flat, self._plainer)
        strength = flat[:, -1, None, None] * self._strength_slopes
        service, proof = (part.mapped(terms).logs() + strength for part in (self._service, self._proof))
        missed = np.zeros_like(proof)
        if self._missed is not None:
            missed = np.clip(np.tensordot(terms, self._missed, 1), 0, 1)
        return ModuleRisks(*(part.reshape(*shape, *part.shape[1:]) for part in (service, proof, missed)))

    def gradient(self, level: int | None) -> Floats:
        """Of the log risk at one level, or under the proof. By its root, which is finite at a threshold."""
        size, modulus = len(self._stencil.ends) + 1, self._moduli.min()
        for step in (1.0, 4.0):
            service, proof, _ = self.risks(step * np.stack([np.eye(size), -np.eye(size)])).totals()
            logs = proof[..., 0] if level is None else service[..., level]
            if np.isfinite(logs).any():
                ahead, behind = np.exp((logs - logs.max()) / modulus)
                return np.asarray(modulus * (ahead - behind) / (step * (ahead + behind).mean()))
        return np.zeros(size)

    def on_dies(self, dies: Floats, modules: Floats, log_weights: Floats) -> list[Floats]:
        """`totals()` on each die, averaged over the modules' own offsets from it."""
        width = len(modules) * max(self._service.values[0].size, 8)
        chunks = np.array_split(dies, min(len(dies) * width // _CHUNK + 1, len(dies)))
        parts = [over_modules(self.risks(chunk[:, None] + modules), log_weights) for chunk in chunks]
        return [np.concatenate(part) for part in zip(*parts, strict=True)]

    def on_many_dies(self, dies: Floats, split: Split) -> Floats:
        """The log risk in service on each of many dies, by a short rule along the gradient at one level."""
        slopes = self.gradient(0) * split.module
        if not slopes.any():
            return self.risks(dies).totals()[0]
        scores, weights = np.polynomial.hermite_e.hermegauss(7)
        modules = np.outer(scores, slopes / np.linalg.norm(slopes) * split.module)
        return self.on_dies(dies, modules, np.log(weights))[0]


def scattered_dies(
    surrogate: RiskSurrogate, split: Split, gradient: Floats, spares: int, other: bool = False
) -> tuple[Dies, Floats]:
    """The dies over which to average a device with up to this many spares, and their coordinates."""
    points, log_weights = normal_rule(split.die, gradient, spares + 1, other)
    risks = surrogate.on_dies(points, *normal_rule(split.module, gradient, 1, other))
    return Dies(log_weights[:, None], *risks), points

"""A module's risks at any process point, from the solves on a stencil, and their average over each die."""

from dataclasses import dataclass

import numpy as np

from femrel.arrays import Floats
from femrel.reliability.dies import Dies, average_over_modules
from femrel.reliability.module_risks import ModuleRisks
from femrel.reliability.scatter.cubature import normal_rule
from femrel.reliability.scatter.stencil import Stencil
from femrel.reliability.scatter.stiction import MovingOnsets, StictionSurrogate
from femrel.reliability.smooth_risks import SmoothRisks

# Dies are worked on in batches of about this many values, which trades memory against Python's overhead.
_BATCH_VALUES = 200_000
# A point also needs room for its polynomial terms, so it counts as at least this many values.
_LEAST_VALUES_PER_POINT = 8
# The steps of the gradient's central difference, in standard deviations. The longer one is used only if
# the stress stays below the threshold at every point of the shorter one.
_GRADIENT_STEPS = (1.0, 4.0)
# The Gauss-Hermite points for each of many dies, which trade accuracy against time. Seven are exact for
# polynomials up to degree 13.
_HERMITE_POINTS = 7


@dataclass(frozen=True, eq=False)
class Split:
    """How each coordinate's scatter is shared between dies and the modules of a die: die² + module² = 1."""

    die: Floats  # (coordinates,), standard deviations
    module: Floats  # (coordinates,)


class RiskSurrogate:
    """A module's log risks as polynomials in the process scatter.

    Its coordinates are the stencil's axes and then the strength, all in standard deviations. A risk goes
    exactly as strength^(-m), so the scatter of the strength needs no solve. It leaves stiction as it is.

    Args:
        stencil: The points that were solved.
        solved: The risks at those points, which lie along the first axis.
        moduli: The Weibull modulus m of each population of flaws.
        log_strength: The standard deviation of ln(strength).
        lower_order: Whether to use the stencil's lower-order polynomial, to estimate the error.
        onsets: How the steps of stiction move, if the levels are those of a distribution of shocks.
    """

    def __init__(
        self,
        stencil: Stencil,
        solved: ModuleRisks,
        moduli: Floats,
        log_strength: float,
        lower_order: bool = False,
        onsets: MovingOnsets | None = None,
    ) -> None:
        solved, sides = solved.split(moduli.size)
        self._stiction = StictionSurrogate(stencil, sides, onsets, lower_order) if sides.proof.size else None
        self._stencil = stencil
        self._lower_order = lower_order
        self._moduli = moduli
        self._strength_slopes = -moduli * log_strength  # of ln H, (populations,)
        # The polynomials' coefficients are (terms, levels or 1, populations).
        to_coefficients = stencil.solver(lower_order)
        self._service = SmoothRisks.of(solved.service, moduli).combined(to_coefficients)
        self._proof = SmoothRisks.of(solved.proof, moduli).combined(to_coefficients)
        self._missed = np.tensordot(to_coefficients, solved.missed, 1) if solved.missed.any() else None

    def risks(self, points: Floats, moves_onsets: bool = False) -> ModuleRisks:
        """Return the risks at points of shape (..., coordinates). They have the same leading axes.

        Unless `moves_onsets` is set, all points touch at the same levels, so that the risks are smooth.
        """
        flat_points = points.reshape(-1, points.shape[-1])
        terms = self._stencil.terms(flat_points, self._lower_order)  # (points, terms)
        strength_effect = flat_points[:, -1, None, None] * self._strength_slopes  # (points, 1, populations)
        service = self._service.combined(terms).log_risks() + strength_effect
        proof = self._proof.combined(terms).log_risks() + strength_effect
        if self._missed is None:
            missed = np.zeros_like(proof)
        else:
            missed = np.clip(np.tensordot(terms, self._missed, 1), 0, 1)
        risks = ModuleRisks(service, proof, missed)
        if self._stiction:
            risks = risks.joined(self._stiction.risks(terms, moves_onsets))

        def unflatten(values: Floats) -> Floats:
            return values.reshape(*points.shape[:-1], *values.shape[1:])

        return ModuleRisks(unflatten(risks.service), unflatten(risks.proof), unflatten(risks.missed))

    def gradient(self, level: int | None) -> Floats:
        """Return the gradient of ln H at the nominal point: at the level of this index, or in the proof test.

        The difference is taken in the root ρ = H^(1/m), as d ln H = m dρ / ρ, because ρ stays finite where
        the stress falls below a threshold.
        """
        coordinates = len(self._stencil.ends) + 1
        modulus = self._moduli.min()
        directions = np.stack([np.eye(coordinates), -np.eye(coordinates)])
        for step in _GRADIENT_STEPS:
            service, proof, _ = self.risks(step * directions).totals()
            log_risks = proof[..., 0] if level is None else service[..., level]  # (2, coordinates)
            if np.isfinite(log_risks).any():
                ahead, behind = np.exp((log_risks - log_risks.max()) / modulus)
                return np.asarray(modulus * (ahead - behind) / (step * (ahead + behind).mean()))
        return np.zeros(coordinates)

    def on_dies(self, dies: Floats, modules: Floats, log_weights: Floats) -> list[Floats]:
        """Return a module's log risks on each die: in service, in the proof test, and after it.

        Args:
            dies: The process point of each die, (dies, coordinates).
            modules: The offsets of a module from its die, (modules, coordinates), to average over.
            log_weights: The log weight of each offset, (modules,).
        """
        values_per_die = len(modules) * max(self._service.values[0].size, _LEAST_VALUES_PER_POINT)
        batch_count = min(len(dies) * values_per_die // _BATCH_VALUES + 1, len(dies))
        by_batch = [
            average_over_modules(self.risks(batch[:, None] + modules, moves_onsets=True), log_weights)
            for batch in np.array_split(dies, batch_count)
        ]
        return [np.concatenate(batches) for batches in zip(*by_batch, strict=True)]

    def on_many_dies(self, dies: Floats, split: Split) -> Floats:
        """Return a module's log risk in service on each of many dies, (dies, levels).

        To save time, the modules of a die are averaged only along the gradient at the first level.
        """
        slopes = self.gradient(0) * split.module
        if not slopes.any():
            return self.risks(dies).totals()[0]
        distances, weights = np.polynomial.hermite_e.hermegauss(_HERMITE_POINTS)
        modules = np.outer(distances, slopes / np.linalg.norm(slopes) * split.module)
        return self.on_dies(dies, modules, np.log(weights))[0]


def scattered_dies(
    surrogate: RiskSurrogate, split: Split, gradient: Floats, spares: int, other: bool = False
) -> tuple[Dies, Floats]:
    """Return the dies over which to average a device with up to `spares` spares, and their process points.

    `other` chooses the second cubature rule, to estimate the error.
    """
    die_points, die_log_weights = normal_rule(split.die, gradient, spares + 1, other)
    module_offsets, module_log_weights = normal_rule(split.module, gradient, 1, other)
    service, proof, after_proof = surrogate.on_dies(die_points, module_offsets, module_log_weights)
    return Dies(die_log_weights[:, None], service, proof, after_proof), die_points

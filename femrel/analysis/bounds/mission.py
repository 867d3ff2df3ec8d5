"""Bounds on a mission's failure probability. Its integral is taken again for each strength."""

from dataclasses import replace

import numpy as np

from femrel.analysis.bounds.bounder import Bounder, probability_bounds
from femrel.analysis.mission.compute import SolvedMission, level_bands
from femrel.analysis.mission.results import MissionResult
from femrel.arrays import Floats
from femrel.reliability.dies import Dies
from femrel.reliability.log_risk import mixture_log_risk
from femrel.reliability.mission import Mission
from femrel.reliability.repair import Redundancy
from femrel.reliability.uncertainty.risks import UncertainRisks
from femrel.reliability.uncertainty.strengths import Strengths

# The k-of-n rule is slow, and nearly straight in log risks. For the thousands of pairs of a strength and a
# level it is interpolated between these, to about 1 %.
_MODULE_LOG_RISKS = np.sinh(np.linspace(-8, 4, 600))


def bounded_mission(bounder: Bounder, mission: SolvedMission, result: MissionResult) -> MissionResult:
    """Return the results of [mission] with their bounds."""
    unproved = after_proof = mission_bounds(bounder, mission, bounder.device)
    if result.failure_probability_after_proof is not None:
        after_proof = mission_bounds(bounder, mission, bounder.device, proved=True)
    return replace(
        result,
        failure_probability_bounds=probability_bounds(unproved, result.failure_probability),
        failure_probability_after_proof_bounds=probability_bounds(
            after_proof, result.failure_probability_after_proof
        ),
        log_risk_upper=float(unproved[1]),
        rows=[
            replace(row, failure_probability_bounds=probability_bounds(bounds, row.failure_probability))
            for row, bounds in zip(result.rows, _band_bounds(bounder, mission).T, strict=True)
        ],
    )


def mission_bounds(
    bounder: Bounder, mission: SolvedMission, device: Redundancy, proved: bool = False
) -> Floats:
    """Return the bounds on the log risk of a device on the nominal die, (2,)."""
    risks = _risks(bounder, mission) if proved else _risks(bounder, mission).without_proof()
    return bounder.extremes(risks, lambda dies: over_mission(mission.quadrature, dies, device, proved))[:, 0]


def over_mission(quadrature: Mission, dies: Dies, device: Redundancy, proved: bool) -> Floats:
    """Return the log risk for each strength, (strengths, 1)."""
    log_risks = _device_log_risks(quadrature, dies, device, proved)
    return mixture_log_risk(log_risks, quadrature.log_weights)[:, None]


def _band_bounds(bounder: Bounder, mission: SolvedMission) -> Floats:
    """Return the bounds on the log risk in each band of levels, (2, bands)."""
    quadrature = mission.quadrature
    risks = _risks(bounder, mission).without_proof()
    _, bands = level_bands(quadrature)
    _, bands = np.unique(bands, return_inverse=True)  # An empty band has no row.
    log_weights = np.where(bands == np.arange(bands.max() + 1)[:, None], quadrature.log_weights, -np.inf)

    def in_bands(strengths: Strengths) -> Floats:
        if strengths.modulus_factor.shape[1] > 1:  # Each band has its own, which its levels then share.
            strengths = Strengths(strengths.modulus_factor[:, bands], strengths.log_risk_shift[:, bands])
        log_risks = _device_log_risks(quadrature, risks.dies(strengths), bounder.device, proved=False)
        return np.column_stack(
            [mixture_log_risk(log_risks[:, row > -np.inf], row[row > -np.inf]) for row in log_weights]
        )

    return bounder.uncertainty.extremes(in_bands)


def _risks(bounder: Bounder, mission: SolvedMission) -> UncertainRisks:
    return bounder.at_levels(mission.nominal_risks, mission.quadrature.levels_g)


def _device_log_risks(quadrature: Mission, dies: Dies, device: Redundancy, proved: bool) -> Floats:
    """Return (strengths, levels). A shock that cannot be solved breaks a device of any strength."""
    if proved or len(dies.service) > 1:
        log_risks = dies.log_risk(device, proved)
    else:
        log_risks = np.interp(dies.service[0], _MODULE_LOG_RISKS, device.log_risk(_MODULE_LOG_RISKS), -np.inf)
    return np.where(quadrature.levels_g > quadrature.unsolved_above_g, np.inf, log_risks)

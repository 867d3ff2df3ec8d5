"""Shear stress, from torsion in beams and from transverse force in plates, against the handbooks."""

from dataclasses import replace

import numpy as np
import pytest
from layouts import FRACTURE, POLYSILICON, strip
from modules import MODULUS
from scipy.sparse import diags_array, kronsum
from scipy.sparse.linalg import spsolve

from femrel.device.accelerometer.geometry import Accelerometer
from femrel.device.model import Peaks, Sampling
from femrel.device.shock.risk import WeakestLinkIntegral
from femrel.fem.stress.plates import PlateStressRecovery

M = 9.71


def torsion_risk_per_length(width, thickness, torque, steps=120):
    """By finite differences on Prandtl's stress function. Pure shear has one tension, of the same size."""
    dx, dy = width / steps, thickness / steps
    second = diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(steps - 1, steps - 1))
    phi = spsolve(kronsum(second / dy**2, second / dx**2).tocsc(), np.ones((steps - 1) ** 2))
    phi = phi.reshape(steps - 1, -1) * torque / (2 * phi.sum() * dx * dy)
    on_sidewall = (4 * phi[0] - phi[1]) / (2 * dx)
    on_face = (4 * phi[:, 0] - phi[:, 1]) / (2 * dy)
    return 2 * (((on_sidewall / 1350) ** M).sum() * dy + ((on_face / 1350) ** M).sum() * dx) / 1000


@pytest.mark.parametrize(
    ("width", "thickness", "stiffness_factor", "stress_factor"),
    [(3, 3, 0.1406, 0.208), (4, 2, 0.229, 0.246), (2, 6, 0.263, 0.267), (2, 20, 0.312, 0.312)],
)
def test_twisted_beams_carry_saint_venants_shear_into_stress_and_risk(
    width, thickness, stiffness_factor, stress_factor
):
    """Timoshenko and Goodier, Theory of Elasticity: T = k1 G θ a b³, and τ = T / (k2 a b²)."""
    length, twist = 200, 1e-4
    module = Accelerometer(width, length, 60, 60, 4, 100, 0, thickness)
    model = module.models(POLYSILICON, Sampling.of(FRACTURE), 0, {"-z"}).shocked
    strains = [np.zeros_like(strain) for strain in model.structure.strains(model.structure.rest())]
    strains[-1][:, :, 3] = twist
    major, minor, *_ = model.stresses(strains, None)

    short, long = sorted((width, thickness))
    torque = stiffness_factor * MODULUS / (2 * 1.22) * twist * long * short**3
    shear = torque / (stress_factor * long * short**2)
    assert (major.max(), minor.min()) == pytest.approx((shear, -shear), rel=0.005)
    risks = WeakestLinkIntegral(FRACTURE, model).log_risks(Peaks(major, minor, *np.zeros((5, 1))))
    expected = 4 * length * torsion_risk_per_length(width, thickness, torque)
    assert np.exp(risks.by_population[0, 0]) == pytest.approx(expected, rel=0.06, abs=0)


@pytest.mark.parametrize("triangles", [False, True])
def test_a_sidewall_carries_the_parabola_of_the_shear_force_along_it(triangles):
    """Jourawski's formula, 1.5 V / A (1 - ζ²). The ends lie across the force, and have none."""
    length, width, thickness, force = 20, 4, 6, 12.0
    cosine, sine = np.cos(0.5), np.sin(0.5)
    mesh = strip(length, width, 2, 2, triangles=triangles)
    mesh = replace(
        mesh, points=mesh.points @ [[cosine, sine], [-sine, cosine]], anchor_edges=mesh.anchor_edges[:0]
    )
    recovery = PlateStressRecovery(mesh, thickness, layers=11, inside=False)
    resultants = np.zeros((8, len(recovery.grid.positions), 1))
    resultants[6:] = force / width * np.array([cosine, sine])[:, None, None]
    major, minor = recovery.principal(resultants)

    peak = 1.5 * force / (width * thickness)
    assert (major.max(), minor.min()) == pytest.approx((peak, -peak))
    # The mean of (1 - ζ²)² through the film is 8 / 15.
    assert recovery.samples.sidewalls @ major**2 == pytest.approx(2 * length * thickness * peak**2 * 8 / 15)

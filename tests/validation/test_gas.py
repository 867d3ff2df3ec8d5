"""The gas against Blech's series, Ansys's case VM245, closed forms for holes and drag, and a plain ODE."""

from dataclasses import replace

import numpy as np
import pytest
from layouts import strip
from modules import DENSITY, G
from packages import packaged
from scipy.integrate import solve_ivp

from femrel.device.accelerometer.geometry import Accelerometer
from femrel.device.loading import Pulse
from femrel.device.solve import solve_module
from femrel.device.surroundings import FixedFingers, Gas
from femrel.fem.gas import cushion, rarefaction, reynolds
from femrel.fem.gas.cushion import Cushion
from femrel.fem.gas.rarefaction import GasState
from femrel.fem.gas.reynolds import SqueezeFilm
from femrel.mesh.plane_mesh import CellBlock, PlaneMesh

AIR = GasState(0.101325, 1.81e-11)  # MPa, and MPa s
# A mass that is rigid, on beams too narrow to feel the gas.
BLOCK = Accelerometer(0.5, 200, 200, 200, 4, 100, 0, 10)


@pytest.fixture
def ideal(monkeypatch):
    """No rarefaction, and ambient pressure right at the edges."""
    monkeypatch.setattr(rarefaction, "_MEAN_FREE_PATH_UM", 0.0)
    for module in (reynolds, cushion):
        monkeypatch.setattr(module, "EDGE_REACH", 1e-6)


def rectangle(length, width):
    return replace(strip(length, width, 10, 6), anchor_edges=np.empty((0, 2), int))


def piston(mesh, gas, gap, channel=0.0):
    """The gas under a rigid film."""
    film = SqueezeFilm(mesh)
    return Cushion(
        film, gas, gap, channel, np.ones((len(film.points), 1)), np.ones(1), lambda points: points, 1
    )


def blech(ratio):
    odd = np.arange(1, 99, 2)
    return 1 - 192 / np.pi**5 * ratio * (np.tanh(odd * np.pi / 2 / ratio) / odd**5).sum()


def veijola(gap, pressure_pa=101325):
    return 1.81e-11 / (1 + 9.638 * (0.065 * 101325 / pressure_pa / gap) ** 1.159)


@pytest.mark.parametrize(("width", "beta"), [(1000, 0.42173), (500, 0.68605), (200, 0.87395)])
def test_a_slow_rectangle_against_blechs_series(ideal, width, beta):
    assert blech(width / 1000) == pytest.approx(beta, rel=1e-4)
    damping = piston(rectangle(1000, width), AIR, 5).impedance(0, 1.0).real
    assert damping == pytest.approx(beta * AIR.viscosity * 1000 * width**3 / 5**3, rel=0.002)


def test_a_quick_rectangle_against_vm245(ideal):
    """Both the whole film, and the few shapes of pressure in which a pulse is followed."""
    frequency = 2 * np.pi * 1e5
    gas = piston(rectangle(2000, 1000), GasState(0.1, 18.3e-12), 5)
    storage, flow = gas.matrices(np.zeros(1), np.zeros(gas.size))
    reduced = (gas.coupling.T @ np.linalg.solve(flow + 1j * frequency * storage, gas.coupling))[0, 0]
    for impedance in (gas.impedance(0, frequency), reduced):
        assert impedance.real == pytest.approx(15.29e-3, rel=0.005)
        assert -frequency * impedance.imag == pytest.approx(28.65e3, rel=0.005)


def ring(inner, outer, is_closed):
    radii, angles = np.meshgrid(np.geomspace(inner, outer, 9), np.arange(96) * np.pi / 48, indexing="ij")
    number = np.arange(radii.size).reshape(radii.shape)
    turned = np.roll(number, -1, axis=1)
    cells = np.stack([number[:-1], number[1:], turned[1:], turned[:-1]], -1).reshape(-1, 4)
    rim = np.column_stack([number[-1], turned[-1]])
    points = np.column_stack([(radii * np.cos(angles)).ravel(), (radii * np.sin(angles)).ravel()])
    return PlaneMesh(points, (CellBlock(cells, np.zeros(len(cells), int)),), rim[: 96 * is_closed], ("film",))


@pytest.mark.parametrize("thickness", [0.0, 40.0])
def test_one_cell_of_a_perforated_plate(ideal, thickness):
    """Škvor's annular cell, in series with Poiseuille's flow of all the cell's gas through its hole."""
    hole, cell, gap = 2.0, 10.0, 2.0
    ratio = hole / cell
    skvor = 1.5 * np.pi * cell**4 / gap**3 * (4 * ratio**2 - ratio**4 - 4 * np.log(ratio) - 3)
    channel = 8 * (thickness + 3 * np.pi * hole / 8) / (np.pi * hole**4) * (np.pi * cell**2) ** 2
    damping = piston(ring(hole, cell, is_closed=True), AIR, gap, thickness).impedance(0, 1.0).real
    assert damping == pytest.approx(AIR.viscosity * (skvor + channel), rel=0.015)


def test_an_open_edge_acts_as_if_the_film_reached_further():
    damping = piston(rectangle(400, 100), AIR, 2).impedance(0, 1.0).real
    length, width = 400 + 2 * 0.85 * 2, 100 + 2 * 0.85 * 2
    assert damping == pytest.approx(blech(width / length) * veijola(2) * length * width**3 / 2**3, rel=0.01)


def block_damping(gap, pressure_pa=101325):
    side = 200 + 2 * 0.85 * gap
    return blech(1) * veijola(gap, pressure_pa) * side**4 / gap**3


@pytest.mark.parametrize("pressure_pa", [1, 1000, 101325, 300_000])
def test_quality_factors_of_a_rigid_mass(pressure_pa):
    """Along Z it squeezes the gas under it. Along X it slides over it, by Couette's flow with slip."""
    response = solve_module(packaged(BLOCK, [], substrate=2, gas=Gas(pressure_pa)))
    mass = DENSITY * 200 * 200 * 10
    frequency = 2 * np.pi * response.frequency_z_hz
    # Blech's series for a square, with the squeeze number σ: the gas is compressed as well as driven out.
    squeeze_number = 12 * veijola(2, pressure_pa) * frequency * 203.4**2 / (pressure_pa / 1e6 * 2**2)
    m, n = np.meshgrid(*[np.arange(1.0, 99, 2)] * 2)
    terms = (m**2 + n**2) / (m * n) ** 2 / ((m**2 + n**2) ** 2 + squeeze_number**2 / np.pi**4)
    damping = 768 / np.pi**6 * veijola(2, pressure_pa) * 203.4**4 / 2**3 * terms.sum()
    drag = 1.81e-11 / (2 + 2 * 0.065 * 101325 / pressure_pa)
    along_x = 2 * np.pi * response.frequency_x_hz * DENSITY * 10 / drag
    assert response.quality_factors["x"] == pytest.approx(along_x, rel=0.005)
    assert response.quality_factors["z"] == pytest.approx(frequency * mass / damping, rel=0.02)


def test_fingers_squeeze_their_own_gaps():
    """Each side of each finger is a long strip, open above and below: μ L (t³ + 6 × 0.85 h t²) / h³."""
    module = Accelerometer(1, 300, 100, 200, 10, 200, 8, 5)
    response = solve_module(packaged(module, [], gas=Gas(101325), fixed_fingers=FixedFingers(1, 150)))
    damping = 16 * veijola(1) * 150 * (blech(5 / 150) * 5**3 + 5.1 * 5**2)
    expected = response.stiffness_n_per_m / (2 * np.pi * response.frequency_x_hz) / damping
    assert response.quality_factors["x"] == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize(("direction", "way"), [("+z", -1), ("-z", 1)])
def test_a_pulse_feels_the_gap_as_it_changes(direction, way):
    """The same rigid mass as one equation, with the slow-motion damping of each instant's gap."""
    level, seconds = 3000, 1e-3
    job = packaged(BLOCK, [level], direction, substrate=2, gas=Gas(300_000), kinematics="linear")
    response = solve_module(
        replace(job, loading=replace(job.loading, pulse=Pulse("half-sine", 1000 * seconds)))
    )
    mass = DENSITY * 200 * 200 * 10

    def rates(time, state):
        travel, speed = state
        push = level * G * np.sin(np.pi * time / seconds)
        spring = (2 * np.pi * response.frequency_z_hz) ** 2 * travel
        return speed, push - spring - block_damping(2 + way * travel, 300_000) / mass * speed

    expected = (
        solve_ivp(rates, (0, seconds), [0, 0], method="Radau", rtol=1e-6, atol=1e-9, max_step=5e-6).y[0].max()
    )
    assert response.levels[0].displacement_um == pytest.approx(expected, rel=0.02)


def test_a_given_quality_factor_adds_to_the_gas():
    """Damping rates add, so the gas and a quality factor together act as one lower quality factor."""
    loading = {"pulse": Pulse("half-sine", 0.05), "kinematics": "linear"}
    in_gas = solve_module(
        packaged(BLOCK, [100], "+x", substrate=0.05, gas=Gas(1e6), quality_factor=3, **loading)
    )
    together = 1 / (1 / 3 + 1 / in_gas.quality_factors["x"])
    assert together < 2.5
    alone = solve_module(packaged(BLOCK, [100], "+x", quality_factor=together, **loading))
    assert in_gas.levels[0].displacement_um == pytest.approx(alone.levels[0].displacement_um, rel=0.003)

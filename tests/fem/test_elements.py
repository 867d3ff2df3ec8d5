"""Properties that any finite-element model must have."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from layouts import strip
from scipy.spatial.transform import Rotation

from femrel.fem import support as support_module
from femrel.fem.dynamics.extremes import Snapshots, extreme_snapshots
from femrel.fem.dynamics.waveform import Waveform
from femrel.fem.elements.beams import torsion_constant
from femrel.fem.elements.kinematics import Film
from femrel.fem.elements.plates import make_plate
from femrel.fem.linalg.cholesky import NotPositiveError
from femrel.fem.structure import Linearization, Structure
from femrel.fem.support import Support
from femrel.mesh.plane_mesh import CellBlock
from femrel.reliability.fracture import Flaws

seeds = st.integers(0, 2**32 - 1)


def distorted_plate(seed, order, cells=3):
    """Quadrilaterals and triangles together, with their nodes moved about."""
    rng, mesh = np.random.default_rng(seed), strip(10.0 * cells, 10.0 * cells, cells, cells)
    quads, split = mesh.blocks[0].nodes[::2], mesh.blocks[0].nodes[1::2]
    triangles = np.concatenate([split[:, :3], split[:, [0, 2, 3]]])
    blocks = tuple(CellBlock(nodes, np.zeros(len(nodes), int)) for nodes in (triangles, quads))
    mesh = replace(mesh, points=mesh.points + rng.uniform(-2, 2, mesh.points.shape), blocks=blocks)
    return rng, Structure(make_plate(mesh, Film(2, 1000, 0.3, 1), order))


def mapped(structure, matrix):
    state, points = structure.rest(), np.pad(structure.plate.points, ((0, 0), (0, 1)))
    state[:-1:2, :, 0], state[1::2, :, 0] = points @ (matrix - np.eye(3)).T, matrix[:, 2] - [0, 0, 1]
    return state


@settings(max_examples=10)
@given(seeds, st.sampled_from([3, 4]))
def test_a_stretch_gives_its_green_strain_however_it_is_then_turned(seed, order):
    rng, structure = distorted_plate(seed, order)
    stretch = np.eye(3) + np.pad(rng.uniform(-0.1, 0.1, (2, 2)), (0, 1))
    green = (stretch.T @ stretch - np.eye(3)) / 2
    expected = [green[0, 0] + green[1, 1], green[0, 0] - green[1, 1], 2 * green[0, 1], *[0] * 8]
    state = mapped(structure, Rotation.random(random_state=seed).as_matrix() @ stretch)
    for strain in (*structure.strains(state), *Linearization(structure, state).strains):
        assert np.abs(strain[..., 0] - expected).max() < 1e-10


@pytest.mark.parametrize("banded", [0, 10**6])
@settings(max_examples=4)
@given(seed=seeds)
def test_the_factor_inverts_the_derivative_of_the_forces(banded, seed):
    """By central differences, for the band and for the tree of fronts."""
    rng, structure = distorted_plate(seed, 3, cells=6)
    free = rng.random((structure.size, 3)) < 0.9
    free[-1] = False
    state, step = 1e-3 * rng.normal(size=(2, structure.size, 3, 1)) * free[:, :, None]
    forward, backward = (structure.internal_forces(state + 1e-3 * way * step) for way in (1, -1))
    force = (forward - backward) / 2e-3 + 50 * structure.inertia(step)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(support_module, "_LARGEST_BANDED_SIZE", banded)
        assert np.abs(Support(structure, free).factor_at(state, 50).solve(force) - step).max() < 1e-9
        with pytest.raises(NotPositiveError):
            Support(structure, free).factor_at(state, -50)


@pytest.mark.parametrize(("aspect", "factor"), [(1, 0.141), (2, 0.229), (0.5, 0.229), (10, 0.312)])
def test_torsion_constant(aspect, factor):
    """Timoshenko and Goodier, Theory of Elasticity."""
    assert torsion_constant(aspect, 1) / (max(aspect, 1) * min(aspect, 1) ** 3) == pytest.approx(
        factor, abs=5e-4
    )


@given(seeds, st.integers(3, 200))
def test_time_steps_of_any_size_keep_the_impulse(seed, count):
    rng = np.random.default_rng(seed)
    times, values = np.r_[0, np.cumsum(rng.uniform(0.1, 1, 30))], rng.normal(size=31)
    edges = np.linspace(-1, times[-1] + 2, count)
    assert Waveform(times, values).means(edges) @ np.diff(edges) == pytest.approx(np.trapezoid(values, times))


@given(seeds)
def test_the_extreme_snapshots_hold_the_peak_of_any_linear_output(seed):
    rng, times = np.random.default_rng(seed), np.linspace(0, 60, 700)
    motion = np.sin(times[:, None] * [1, 4.3, 9.7] + rng.uniform(0, 6, 3)) * [1, 0.1, 0.02]
    kept = extreme_snapshots(Snapshots(times, times, motion, motion), np.eye(3)[0], 160).coordinates
    output = rng.normal(size=3) * [1, 3, 3]
    assert (kept @ output).max() >= 0.98 * (motion @ output).max()


@pytest.mark.parametrize(("minor", "independent", "averaged"), [(0, 1, 1), (1, 2, 8 / 3), (-1, 1, 2 / 3)])
def test_multiaxial_rules(minor, independent, averaged):
    """At m = 2 the mean squared tension over directions is 3/8 uniaxial, 1 equibiaxial and 1/4 in shear."""
    for rule, expected in ((False, independent), (True, averaged)):
        factors, scales = Flaws(2, 10).intensities(np.array([[10.0]]), np.array([[10.0 * minor]]), rule)
        assert factors[0, 0] * np.exp(scales[0]) == pytest.approx(expected, rel=1e-4)

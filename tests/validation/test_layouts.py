"""Users' layouts against beam theory, plate tables and a solid model."""

from dataclasses import replace

import numpy as np
import pytest
from layouts import MESHES, POLYSILICON, job_for, strip

from femrel.device.layout.geometry import Layout
from femrel.device.material import Material
from femrel.device.solve import solve_module
from femrel.files.gmsh.mesh_file import read_mesh

WEIGHT = 2330e-18 * 9.80665e6  # µN/µm³ for each g
MODULUS, M = 170e3, 9.71
CANTILEVERS = {
    "shipped": read_mesh(MESHES / "cantilever.msh"),
    "ten quadrilaterals": strip(),
    "twenty triangles": strip(triangles=True),
}


@pytest.mark.parametrize("poisson", [0, 0.22])
@pytest.mark.parametrize("mesh", CANTILEVERS.values(), ids=CANTILEVERS)
def test_a_cantilever_under_its_own_weight(mesh, poisson):
    """Stress falls as (1 - x/L)² along it and linearly through the film, on one face and two sidewalls."""
    length, width, thickness, level = 200, 10, 2, 1e4
    material = replace(POLYSILICON, poisson_ratio=poisson)
    (row,) = solve_module(job_for(mesh, [level], material, kinematics="linear")).levels
    stress = 3 * WEIGHT * level * length**2 / thickness
    area = (width + thickness / (M + 1)) * length / (2 * M + 1)
    assert row.displacement_um == pytest.approx(stress * length**2 / (2 * MODULUS * thickness), rel=0.01)
    assert row.anchor_stress_mpa == pytest.approx(stress, rel=0.03)
    if not poisson:  # otherwise the clamp stops the section curling, and the stress gathers in its middle
        assert row.max_stress_mpa == pytest.approx(stress, rel=0.03)
    assert np.exp(row.log_risks[0]) == pytest.approx(area / 1000 * (stress / 1350) ** M, rel=0.1, abs=0)


def test_halving_the_cantilever_keeps_its_risk():
    job = job_for(CANTILEVERS["shipped"], [1e4], kinematics="linear")
    coarse, fine = (solve_module(replace(job, mesh_refinement=times)).levels[0] for times in (0, 1))
    assert np.exp(fine.log_risks[0] - coarse.log_risks[0]) == pytest.approx(1, rel=0.1)


@pytest.mark.parametrize(
    ("clamped", "triangles", "eigenvalue"),
    [("all", False, 35.99), ("all", True, 35.99), ("one", False, 3.471), ("opposite", False, 22.17)],
)
def test_the_frequency_of_a_square_plate(clamped, triangles, eigenvalue):
    """The converged values of omega a² sqrt(rho t / D) for a thin plate with a Poisson ratio of 0.3."""
    side, cells = 500, 6
    mesh = strip(side, side, cells, cells, triangles=triangles, both_ends=clamped != "one")
    if clamped == "all":
        turned = np.arange(len(mesh.points)).reshape(cells + 1, -1).T.ravel()[mesh.anchor_edges]
        mesh = replace(mesh, anchor_edges=np.concatenate([mesh.anchor_edges, turned]))
    response = solve_module(job_for(mesh, [], replace(POLYSILICON, poisson_ratio=0.3)))
    rate = np.sqrt(MODULUS * 2**2 / (12 * (1 - 0.3**2) * 2330e-18))
    assert response.frequency_z_hz == pytest.approx(eigenvalue * rate / (2 * np.pi * side**2), rel=0.01)


def test_the_tapered_membrane_of_nafems():
    """Benchmark FV32 has 44.623 Hz. This one is 10,000 times smaller."""
    mesh = strip(1000, 1, along=16, across=8)
    x, y = mesh.points.T
    tapered = replace(mesh, points=np.column_stack([x, (y - 0.5) * (500 - 0.4 * x)]))
    job = job_for(Layout(tapered, 5), [], Material(200, 0.3, 8000), direction="+y")
    response = solve_module(replace(job, with_frequency_y=True))
    assert response.frequency_y_hz == pytest.approx(446_230, rel=0.005)


@pytest.mark.parametrize(
    ("name", "level", "displacement_um", "hertz_x", "hertz_z"),
    [("module", 1000, 3.5775, 9659.0, 5734.5), ("module_folded", 1000, 15.613, 6646.7, 4047.8)],
)
def test_the_module_as_a_plate_matches_the_solid_model(name, level, displacement_um, hertz_x, hertz_z):
    """CalculiX with quadratic bricks and large deflection, at the centre of the mass."""
    response = solve_module(replace(job_for(read_mesh(MESHES / f"{name}.msh"), [level]), picture_g=level))
    centre = np.abs(response.fields.points_um).sum(axis=1).argmin()
    assert response.fields.displacement_um[centre, 2] == pytest.approx(displacement_um, rel=0.01)
    # A layout reports its largest displacement, here at the finger tips.
    assert response.levels[0].displacement_um == pytest.approx(displacement_um, rel=0.03)
    assert (response.frequency_x_hz, response.frequency_z_hz) == pytest.approx((hertz_x, hertz_z), rel=0.01)

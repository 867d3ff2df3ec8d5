"""A layout that is solved on one side of its mirrors, against the same mesh solved whole."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from layouts import job_for, strip
from shapely import affinity, box

from femrel.device.job import ModuleJob
from femrel.device.layout.geometry import Layout
from femrel.device.loading import Loading
from femrel.device.material import FlawPopulation, Fracture, Material
from femrel.device.model import Sampling
from femrel.device.solve import solve_module
from femrel.errors import BucklingError
from femrel.fem.crystal import Crystal
from femrel.mesh.meshing import mesh_film
from femrel.mesh.symmetry import NO_MIRRORS, Mirrors

POLYSILICON = Material(170, 0.22, 2330)
FLAWS = Fracture((FlawPopulation(10, 1500, 1000, site="all"),))


def layout(film, anchors, thickness_um=2):
    """Far from the origin, as real layouts are."""
    return Layout(mesh_film(*(affinity.translate(s, -2991.3, 7055.1) for s in (film, anchors))), thickness_um)


# One mirror runs along its beams and halves their clamps. Both pass through corners of its hole.
BRIDGE = layout(
    (box(-100, -2, 100, 2) | box(-20, -15, 20, 15)) - shapely.Point(0, 0).buffer(6, 1),
    box(-110, -9, -100, 9) | box(100, -9, 110, 9),
)
# A mass on a slender column. Pushed towards the clamp it buckles sideways, which is antisymmetric.
COLUMN = layout(box(-1, 0, 1, 150) | box(-40, 150, 40, 190), box(-9, -9, 9, 0), thickness_um=10)


def in_part_and_whole(job):
    """Return the response or the buckling error of each."""

    def outcome():
        try:
            return solve_module(job)
        except BucklingError as error:
            return error

    in_part = outcome()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Mirrors, "of", lambda *_, **__: NO_MIRRORS)
        return in_part, outcome()


@pytest.mark.parametrize(("direction", "copies"), [("-z", 4), ("+y", 2)])
def test_a_part_gives_the_results_of_the_whole(direction, copies):
    material = replace(POLYSILICON, residual_stress_mpa=-20)
    assert BRIDGE.models(material, Sampling.of(FLAWS), 0, [direction]).shocked.copies == copies
    job = ModuleJob(BRIDGE, material, FLAWS, Loading(direction), (3e5,), picture_g=3e5, with_modes=True)
    part, whole = in_part_and_whole(job)

    for name in ("sensitivity_nm_per_g", "frequency_x_hz", "frequency_y_hz", "frequency_z_hz", "modes_hz"):
        assert getattr(part, name) == pytest.approx(getattr(whole, name), rel=1e-4)
    assert part.buckling_stress_mpa == pytest.approx(whole.buckling_stress_mpa, rel=1e-3)
    for name in ("displacement_um", "anchor_stress_mpa", "max_stress_mpa", "effective_area_um2"):
        assert getattr(part.levels[0], name) == pytest.approx(getattr(whole.levels[0], name), rel=2e-3)
    assert part.levels[0].log_risks == pytest.approx(whole.levels[0].log_risks, abs=2e-3)
    for extreme in (np.min, np.max):
        assert extreme(part.fields.points_um, 0) == pytest.approx(extreme(whole.fields.points_um, 0))


def test_a_part_buckles_where_the_whole_does():
    part, whole = in_part_and_whole(ModuleJob(COLUMN, POLYSILICON, FLAWS, Loading("+y"), (2e5,)))
    levels_g = [float(error.cause.split()[-2].replace(",", "")) for error in (part, whole)]
    assert levels_g[0] == pytest.approx(levels_g[1], rel=0.02)


@pytest.mark.parametrize("share", [0.1, 0.9, 1.1])
def test_a_column_buckles_at_its_own_load_and_not_at_that_of_its_half(share):
    """Greenhill: ρ a A L³ = 7.837 E I. Cut along its mirror, it would buckle at a quarter of that."""
    length, width = 200, 2
    critical_g = 7.837 * 170e3 * width**2 / 12 / (2330e-18 * 9.80665e6 * length**3)
    column = Layout(strip(length, width, across=2), 10)
    job = job_for(column, [share * critical_g], direction="+x", kinematics="linear")
    assert ("hidden_buckling" in {warning.kind for warning in solve_module(job).warnings}) == (share > 1)


def test_a_crystal_off_its_axes_has_no_mirrors():
    crystal = Crystal("100", 20)
    material = Material(crystal.youngs_modulus_gpa, crystal.poisson_ratio, 2330, crystal=crystal)
    assert BRIDGE.models(material, Sampling.of(FLAWS), 0, ["-z"]).shocked.copies == 1

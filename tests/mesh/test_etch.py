"""Expected areas are those of an outline whose free edges all recede by half of the bias."""

from collections import Counter

import numpy as np
import pytest
from shapely import box
from study_files import ROOT

from femrel.errors import GeometryError
from femrel.files.gmsh.mesh_file import read_mesh
from femrel.mesh.etch import etched
from femrel.mesh.meshing import mesh_film


def rings(mesh):
    return [mesh.points[block.nodes[:, : block.corners]] for block in mesh.blocks]


def area(mesh):
    corners = [ring[..., 0] + 1j * ring[..., 1] for ring in rings(mesh)]
    return sum((ring.conj() * np.roll(ring, -1, 1)).imag.sum() / 2 for ring in corners)


@pytest.mark.parametrize("bias", [0.3, -0.3])
def test_a_cantilever_narrows_by_the_bias_and_keeps_its_anchor(bias):
    mesh = read_mesh(ROOT / "meshes/cantilever.msh", None)
    after = etched(mesh, bias)
    width, length = sorted(np.ptp(mesh.points, axis=0))
    assert sorted(np.ptp(after.points, axis=0)) == pytest.approx([width - bias, length - bias / 2])
    assert area(after) == pytest.approx((width - bias) * (length - bias / 2))


@pytest.mark.parametrize("name", ["module", "perforated_mass"])
def test_a_layout_loses_its_free_outline_times_the_recession(name):
    mesh = read_mesh(ROOT / f"meshes/{name}.msh", None)
    edges = [
        frozenset(pair)
        for block in mesh.blocks
        for cell in block.nodes[:, : block.corners].tolist()
        for pair in zip(cell, [*cell[1:], cell[0]], strict=True)
    ]
    free = {edge for edge, uses in Counter(edges).items() if uses == 1} - set(
        map(frozenset, mesh.anchor_edges.tolist())
    )
    outline = sum(np.linalg.norm(np.subtract(*mesh.points[list(edge)])) for edge in free)
    # The difference between the two signs drops the corners' term.
    assert area(etched(mesh, -0.2)) - area(etched(mesh, 0.2)) == pytest.approx(0.2 * outline, rel=1e-3)


def test_an_etch_that_eats_a_beam_is_refused():
    with pytest.raises(GeometryError, match="inside out"):
        etched(read_mesh(ROOT / "meshes/module.msh", None), 5.0)


@pytest.mark.parametrize("bias", [0.5, -0.5])
def test_a_fillet_at_a_clamp_keeps_its_centre_as_its_pad_recedes(bias):
    mesh = mesh_film(box(0, -2, 60, 2), box(-10, -10, 0, 10), fillet_um=1)
    on_arc = np.abs(np.hypot(*(mesh.points - (1, 3)).T) - 1) < 1e-3
    after = etched(mesh, bias).points
    assert on_arc.sum() >= 5 and after[:, 0].min() == pytest.approx(-bias / 2, abs=0.01)
    assert np.hypot(*(after[on_arc] - (1, 3)).T) == pytest.approx(1 + bias / 2, abs=0.02)

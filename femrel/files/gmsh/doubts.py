"""Warnings about a mesh that can be solved, but is probably not the structure that was meant."""

from dataclasses import replace

import numpy as np

from femrel.files.gmsh.syntax import GmshFile
from femrel.mesh.checks import place
from femrel.mesh.outline import Outline, as_points
from femrel.mesh.plane_mesh import PlaneMesh
from femrel.notices import Notice

# Just under 0.1 µm, which is about the narrowest gap that is etched on purpose.
_SLIVER_UM = 0.099
_OPPOSITE = -0.98  # the cosine between the two sides of a slit, which a notch of over 11° does not reach


def left_out_surfaces(file: GmshFile, anchor_groups: set[int], scale: float) -> list[Notice]:
    """Warn of surfaces that were drawn, and have no cells in the file. Only format 4.1 lists them.

    Args:
        file: The parsed file.
        anchor_groups: The tags of the physical curves that are clamped.
        scale: Micrometres in one unit of the file.
    """
    meshed = {block.entity for block in file.elements if block.dimension == 2}
    surfaces = {tag: entity for (dimension, tag), entity in file.entities.items() if dimension == 2}
    film_curves = {curve for tag, surface in surfaces.items() if tag in meshed for curve in surface.boundary}
    clamped_curves = {
        tag
        for (dimension, tag), entity in file.entities.items()
        if dimension == 1 and anchor_groups.intersection(entity.groups)
    }

    def is_fixed_pad(tag: int) -> bool:
        shared = film_curves.intersection(surfaces[tag].boundary)
        return bool(shared) and shared <= clamped_curves

    left_out = [tag for tag in surfaces if tag not in meshed and not is_fixed_pad(tag)]
    if not left_out:
        return []
    x0, y0, _, x1, y1, _ = (scale * bound for bound in surfaces[left_out[0]].bounds)
    return [
        Notice(
            "surface_left_out",
            "Surface {tag}, around {where}, is drawn but has no cells, so its mass and stiffness are "
            "missing{others}. Gmsh saves only the cells of physical groups: put it in a Physical Surface, or "
            "delete it if it is a hole.",
            {
                "tag": left_out[0],
                "where": place(complex(x0 + x1, y0 + y1) / 2),
                "others": f" ({len(left_out):,} surfaces are left out)" if len(left_out) > 1 else "",
            },
        )
    ]


def sliver_gaps(mesh: PlaneMesh) -> list[Notice]:
    """Warn of the narrowest slit, if it looks like two surfaces that were meant to meet."""
    outline = Outline(replace(mesh, anchor_edges=mesh.anchor_edges[:0]))
    own, passing, offsets = outline.near_nodes(_SLIVER_UM, np.arange(len(outline.edges)))
    # Each edge has the film on its left, so the far side of a slit lies to its right and runs the other way.
    sides = outline.directions[[own, outline.preceding[own]]]  # the two edges that meet at the node
    opposite = (outline.directions[passing] / sides).real < _OPPOSITE
    across = -(offsets / sides).imag > np.abs(offsets) / 2
    slits = np.flatnonzero((opposite & across).any(axis=0))
    if not slits.size:
        return []
    narrowest = slits[np.abs(offsets[slits]).argmin()]
    return [
        Notice(
            "sliver_gap",
            "A gap of only {gap_nm:.3g} nm parts the film at {where}, and carries no load. If its two sides "
            "were meant to join, correct their coordinates and mesh again.",
            {
                "gap_nm": 1000 * float(abs(offsets[narrowest])),
                "where": place(as_points(outline.starts[own[narrowest]])),
            },
        )
    ]

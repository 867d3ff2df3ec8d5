"""Points at which stress is sampled, for weakest-link integrals and for pictures."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from femrel.arrays import Floats, Ints


class Samples(NamedTuple):
    """The share of the structure that each point stands for."""

    faces: Floats  # µm²
    sidewalls: Floats  # µm²
    volume: Floats  # µm³; zero unless the inside was asked for
    parts: Ints  # indices into the model's part names


class PlotMesh(NamedTuple):
    """Small triangles over the structure."""

    points: Floats  # (points, 2), undeformed
    triangles: Ints  # (triangles, 3)
    displacements: Floats  # (points, 3)
    stresses: Floats  # (points,)
    densities: Floats  # (points,): whatever amount the samples carry, such as risk, per plan area


def principal(centre: Floats, half_difference: Floats, shear: Floats) -> tuple[Floats, Floats]:
    """Return the major and minor stress by Mohr's circle, from (σx + σy) / 2, (σx - σy) / 2 and τ."""
    radius = np.square(half_difference) + np.square(shear)
    np.sqrt(radius, out=radius)  # These are a solve's largest arrays, so they are reused.
    return centre + radius, np.subtract(centre, radius, out=radius)


def principal_with_shear(mohr: Sequence[Floats], shear_x: Floats, shear_y: Floats) -> tuple[Floats, Floats]:
    """Return the two largest principal stresses, from the arguments of `principal` and τ_xz and τ_yz.

    They are roots of a cubic, which the invariants J2 and J3 of the deviatoric stress give by an angle.
    """
    centre, half_difference, shear = mohr
    mean = 2 * centre / 3
    xx, yy, zz = mean / 2 + half_difference, mean / 2 - half_difference, -mean
    second = (xx**2 + yy**2 + zz**2) / 2 + shear**2 + shear_x**2 + shear_y**2
    third = zz * (xx * yy - shear**2) + 2 * shear * shear_x * shear_y - xx * shear_y**2 - yy * shear_x**2
    radius = np.sqrt(second / 3)
    angle = np.arccos(np.clip(third / np.maximum(2 * radius**3, 1e-300), -1, 1)) / 3
    return mean + 2 * radius * np.cos(angle), mean + 2 * radius * np.cos(angle - 2 * np.pi / 3)


def toward_middles(groups: Floats) -> Floats:
    """Move the points (groups, points, 2) a little towards the middle of their group, and list them all."""
    return np.asarray(groups + 1e-3 * (groups.mean(axis=1, keepdims=True) - groups)).reshape(-1, 2)


def grid_triangles(grids: int, rows: int, columns: int) -> Ints:
    """Return two triangles for each square of several grids, whose points are numbered row by row."""
    numbers = np.arange(grids * rows * columns).reshape(grids, rows, columns)
    first_corners = numbers[:, :-1, :-1].reshape(-1, 1, 1)
    offsets = np.array([(0, 1, columns + 1), (0, columns + 1, columns)])
    return np.asarray(first_corners + offsets).reshape(-1, 3)


def join_plot_meshes(plot_meshes: list[PlotMesh]) -> PlotMesh:
    renumbered = []
    first_point = 0
    for plot_mesh in plot_meshes:
        renumbered.append(plot_mesh._replace(triangles=plot_mesh.triangles + first_point))
        first_point += len(plot_mesh.points)
    return PlotMesh(*(np.concatenate(arrays) for arrays in zip(*renumbered, strict=True)))


def with_mirror_images(drawn: PlotMesh, axes: Sequence[int], antisymmetric: Sequence[int] = ()) -> PlotMesh:
    """Add the image in each plane where one of these coordinates is 0. Antisymmetry reverses its motion."""
    for axis in axes:
        flip = np.where(np.arange(3) == axis, -1, 1)
        image = drawn._replace(
            points=drawn.points * flip[:2],
            triangles=drawn.triangles[:, ::-1],  # so that they stay counter-clockwise
            displacements=drawn.displacements * (-flip if axis in antisymmetric else flip),
        )
        drawn = join_plot_meshes([drawn, image])
    return drawn

"""Points at which stress is sampled, for weakest-link integrals and for pictures."""

from typing import NamedTuple

import numpy as np

from femrel.arrays import Floats, Ints


class Samples(NamedTuple):
    """The share of the structure that each point stands for."""

    faces: Floats  # µm²
    sidewalls: Floats  # µm²
    volume: Floats  # µm³; zero unless the inside was asked for
    parts: Ints


class PlotMesh(NamedTuple):
    """Small triangles over the structure."""

    points: Floats
    triangles: Ints
    displacements: Floats
    stresses: Floats
    densities: Floats  # of whatever amount the samples carry, by plan area


def principal(mean: Floats, first: Floats, second: Floats) -> tuple[Floats, Floats]:
    """The major and minor stress, from the centre of Mohr's circle and the two parts of its radius."""
    radius = np.sqrt(first * first + second * second)
    return mean + radius, mean - radius


def grid_triangles(grids: int, rows: int, columns: int) -> Ints:
    """Two for each square of several grids, whose points are numbered row by row."""
    corner = np.arange(grids * rows * columns).reshape(grids, rows, columns)[:, :-1, :-1].reshape(-1, 1, 1)
    return np.asarray(corner + np.array([(0, 1, columns + 1), (0, columns + 1, columns)])).reshape(-1, 3)


def join_plot_meshes(plot_meshes: list[PlotMesh]) -> PlotMesh:
    starts = np.cumsum([0, *(len(plot_mesh.points) for plot_mesh in plot_meshes)])
    shifted = [
        plot_mesh._replace(triangles=plot_mesh.triangles + start)
        for plot_mesh, start in zip(plot_meshes, starts, strict=False)
    ]
    return PlotMesh(*(np.concatenate(parts) for parts in zip(*shifted, strict=True)))

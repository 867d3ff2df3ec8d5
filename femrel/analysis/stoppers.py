"""A design's stoppers, as a solve takes them."""

from functools import lru_cache

from femrel.device.geometry import Geometry
from femrel.device.surroundings import Stopper
from femrel.errors import GeometryError
from femrel.schema.design import Design

# A point this close to an edge lies on it, so that its coordinates may be rounded.
_EDGE_TOLERANCE_UM = 0.01


def placed_stoppers(design: Design, drawn: Geometry, etch_bias_um: float = 0.0) -> tuple[Stopper, ...]:
    """Return the stoppers, with the gaps in the film's plane widened by the etch.

    Raises:
        GeometryError: One lies off the film as it is drawn, or the etch closes its gap.
    """
    stoppers = []
    for number, keys in enumerate(design.stoppers or (), 1):
        if problem := _misplacement(drawn, keys.at_um):
            cause, hint = problem
            raise GeometryError(f"stoppers.{number}.at_um", cause, hint)
        gap_um = keys.gap_um + (0.0 if "z" in keys.stops else etch_bias_um)
        if gap_um <= 0:
            raise GeometryError(f"stoppers.{number}.gap_um", "vanishes")
        stoppers.append(Stopper(keys.at_um, keys.stops, gap_um, keys.stiffness_n_per_m))
    return tuple(stoppers)


@lru_cache(maxsize=256)  # Every job of a design asks again.
def _misplacement(geometry: Geometry, at_um: tuple[float, float]) -> tuple[str, str] | None:
    """Return the cause and the hint of an error, unless the point lies on film that moves."""
    import numpy as np
    import shapely

    drawing = geometry.drawing()
    assert drawing is not None
    point = shapely.Point(at_um)
    given = f"is [{at_um[0]:g}, {at_um[1]:g}]"
    if shapely.dwithin(shapely.linestrings(drawing.anchors), point, _EDGE_TOLERANCE_UM).any():
        return f"{given}, which is on an anchor and so off the film that moves", "move it onto the mass"

    cells = shapely.polygons(np.concatenate(list(drawing.parts.values())))
    distances_um = shapely.distance(cells, point)
    if distances_um.min() <= _EDGE_TOLERANCE_UM:
        return None
    x, y = shapely.shortest_line(cells[distances_um.argmin()], point).coords[0]
    return (
        f"{given}, which is {distances_um.min():.3g} µm off the film that moves",
        f"the nearest point on it is [{round(x, 3):.12g}, {round(y, 3):.12g}]",
    )

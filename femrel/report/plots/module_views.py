"""The geometry of a module's pictures, projected on the page but still in micrometres. Nothing here draws."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from femrel.arrays import Floats, Ints
from femrel.device.geometry import Drawing
from femrel.device.response import Fields, History, ModeShapes
from femrel.mesh.cells import cross
from femrel.schema.surroundings import StopperKeys

RISK_DECADES = 6  # that the colours of a risk map span, downward from the peak

# The direction from which a module that moves out of its plane is seen.
_AZIMUTH = math.radians(-62)
_ELEVATION = math.radians(26)

# These are shares of the module's size. The displacement is magnified up to one of the first two: less in
# the plane, where a large one would run the parts into one another.
_DRAWN_OUT_OF_PLANE = 0.2
_DRAWN_IN_PLANE = 0.08
_CLOSE_UP_SIDE = 0.06


@dataclass(frozen=True, eq=False)
class Outline:
    """A module from above."""

    parts: dict[str, Floats]  # the largest first, each (polygons, 4, 2); a triangle repeats a corner
    anchors: Floats  # (edges, 2, 2)

    @property
    def polygons(self) -> Floats:
        return np.concatenate(list(self.parts.values()))

    @property
    def box(self) -> Floats:
        """The bounding box: its lower left and its upper right corner."""
        corners = self.polygons.reshape(-1, 2)
        return np.array([corners.min(axis=0), corners.max(axis=0)])


@dataclass(frozen=True, eq=False)
class Plan:
    """Modules side by side, at one scale."""

    outlines: list[Outline]
    labels: list[str]


@dataclass(frozen=True, eq=False)
class Deflection:
    """A deflected module, coloured by its stress or by its motion."""

    points: Floats  # (points, 2), deflected and projected
    triangles: Ints  # (triangles, 3), in the order of drawing
    values: Floats  # (points,), that the colours show
    at_rest: Outline  # in the same projection
    magnification: float
    directions: dict[str, Floats]  # of the coordinate axes on the page, by their names


@dataclass(frozen=True, eq=False)
class SpaceView:
    """A deflected module that is not projected, so that the reader of the page can turn it."""

    points_um: Floats  # (points, 2), at rest
    triangles: Ints  # (triangles, 3)
    anchors: Floats  # (edges, 2, 2)
    # The displacement in a frame is a weighted sum of the shapes. A still view has one of each.
    weights: Floats  # (frames, shapes)
    shapes_um: Floats  # (shapes, points, 3)
    stress_mpa: Floats | None  # (points,); without it, the colours show the displacement
    magnification: float
    in_plane: bool  # whether it moves mostly in its plane, and is best seen from above

    def frames_um(self) -> Iterator[Floats]:
        """Yield the displacement (points, 3) of one frame after another."""
        return (np.tensordot(weights, self.shapes_um, axes=1) for weights in self.weights)


@dataclass(frozen=True, eq=False)
class ModeViews:
    """Natural modes side by side."""

    views: list[Deflection]
    labels: list[str]


@dataclass(frozen=True, eq=False)
class RiskMap:
    """A module from above, coloured by its risk per area."""

    points: Floats  # (points, 2)
    triangles: Ints  # (triangles, 3); those with the most risk come last, and are drawn on top
    decades: Floats  # log10 of the risk per area over its peak, cut off at -RISK_DECADES
    outline: Outline
    close_up: Floats  # the lower left and the upper right corner of a square around the peak


@dataclass(frozen=True, eq=False)
class TouchMap:
    """A module from above, with the places at which it touches and its stoppers."""

    outline: Outline
    places_um: Floats  # (places, 2)
    forces_un: Floats  # (places,), the largest at each
    stoppers: Sequence[StopperKeys]


def outline(drawing: Drawing) -> Outline:
    largest_first = sorted(drawing.parts.items(), key=lambda item: -_area(item[1]))
    return Outline(dict(largest_first), drawing.anchors)


def _area(polygons: Floats) -> float:
    """Add up the areas of quadrilaterals, each of which is half the cross product of its diagonals."""
    first_diagonal = polygons[:, 2] - polygons[:, 0]
    second_diagonal = polygons[:, 3] - polygons[:, 1]
    return float(np.abs(cross(first_diagonal, second_diagonal)).sum() / 2)


def deflection(fields: Fields, at_rest: Outline) -> Deflection:
    """Return the deflected module, coloured by its stress in MPa."""
    return _projected(fields, fields.displacement_um, fields.stress_mpa, at_rest)


def space_view(fields: Fields, anchors: Floats) -> SpaceView:
    """Return the module at its largest displacement, coloured by its stress."""
    in_plane, magnification = _how_to_view(fields, fields.displacement_um)
    return SpaceView(
        fields.points_um,
        fields.triangles,
        anchors,
        weights=np.ones((1, 1)),
        shapes_um=fields.displacement_um[None],
        stress_mpa=fields.stress_mpa,
        magnification=magnification,
        in_plane=in_plane,
    )


def moving_view(fields: Fields, anchors: Floats, history: History) -> SpaceView | None:
    """Return the module in each frame of a pulse, or None if the solve was stored without frames."""
    if history.frame_weights is None or history.frame_shapes_um is None:
        return None
    still = space_view(fields, anchors)
    return replace(still, weights=history.frame_weights, shapes_um=history.frame_shapes_um, stress_mpa=None)


def mode_view(shapes: ModeShapes, index: int, at_rest: Outline) -> Deflection:
    """Return one mode, coloured by each point's motion over the largest."""
    shape = shapes.displacements[index].astype(float)
    motions = np.linalg.norm(shape, axis=1)
    # A deflection is magnified but never reduced, so the mode is first made tiny beside any module.
    return _projected(shapes, 1e-6 * shape, motions / motions.max(), at_rest)


def _projected(
    mesh: Fields | ModeShapes, displacement_um: Floats, values: Floats, at_rest: Outline
) -> Deflection:
    """Project a deflected module: from above if it moves mostly in its plane, and otherwise obliquely."""
    in_plane, magnification = _how_to_view(mesh, displacement_um)
    rotation = np.eye(3) if in_plane else _oblique_rotation()
    undeflected = np.pad(mesh.points_um, ((0, 0), (0, 1)))  # (points, 3), with z = 0
    projected = (undeflected + magnification * displacement_um) @ rotation  # right, up, towards us

    # Later triangles cover earlier ones. From above all are equally near, so the highest value goes on top.
    priority = values if in_plane else projected[:, 2]
    drawing_order = np.argsort(priority[mesh.triangles].sum(axis=1), kind="stable")

    plane_to_page = rotation[:2, :2]
    projected_parts: dict[str, Floats] = {
        part: polygons @ plane_to_page for part, polygons in at_rest.parts.items()
    }
    return Deflection(
        points=projected[:, :2],
        triangles=mesh.triangles[drawing_order],
        values=values,
        at_rest=Outline(projected_parts, at_rest.anchors @ plane_to_page),
        magnification=magnification,
        directions=dict(zip("XY" if in_plane else "XYZ", rotation[:, :2], strict=False)),
    )


def _how_to_view(mesh: Fields | ModeShapes, displacement_um: Floats) -> tuple[bool, float]:
    """Return whether the module moves mostly in its plane, and the factor that makes its motion visible."""
    largest_um = np.abs(displacement_um).max(axis=0)  # along X, Y and Z
    in_plane = bool(largest_um[2] < largest_um[:2].max())
    visible_um = _size_um(mesh) * (_DRAWN_IN_PLANE if in_plane else _DRAWN_OUT_OF_PLANE)
    return in_plane, _magnification(float(largest_um.max()), visible_um)


def _size_um(mesh: Fields | ModeShapes) -> float:
    """Return the longer side of the module's bounding box."""
    return float(np.ptp(mesh.points_um, axis=0).max())


def _magnification(displacement_um: float, visible_um: float) -> float:
    """Return a round factor, 1 or more, that makes the displacement visible."""
    if displacement_um <= 1e-200:  # The module is at rest, and the factor would overflow.
        return 1.0
    return round_down(max(1.0, visible_um / displacement_um))


def _oblique_rotation() -> Floats:
    """Return the (3, 3) matrix whose columns are the unit vectors to the right, up and towards the viewer."""
    horizontal = math.cos(_ELEVATION)
    towards = np.array(
        [horizontal * math.cos(_AZIMUTH), horizontal * math.sin(_AZIMUTH), math.sin(_ELEVATION)]
    )
    right = np.array([-math.sin(_AZIMUTH), math.cos(_AZIMUTH), 0.0])
    up = np.cross(towards, right)
    return np.column_stack([right, up, towards])


def risk_map(fields: Fields, at_rest: Outline) -> RiskMap | None:
    """Return the map of the risk per area, or None if the risk is zero or too large for a float."""
    peak = float(fields.risk_per_um2.max())
    if not 0 < peak < math.inf:
        return None
    relative_risk = fields.risk_per_um2 / peak
    decades = np.log10(np.maximum(relative_risk, 10.0**-RISK_DECADES))
    drawing_order = np.argsort(decades[fields.triangles].max(axis=1), kind="stable")

    # A symmetric module has several equal peaks. The top right one is shown, lest round-off choose.
    peaks = fields.points_um[relative_risk > 1 - 1e-6]
    centre = peaks[np.argmax(peaks @ [1.0, 1.01])]
    half_side = _CLOSE_UP_SIDE * _size_um(fields) / 2
    close_up = np.array([centre - half_side, centre + half_side])
    return RiskMap(fields.points_um, fields.triangles[drawing_order], decades, at_rest, close_up)


def round_down(value: float) -> float:
    """Round down to 1, 2 or 5 times a power of ten."""
    decade = 10.0 ** math.floor(math.log10(value))
    return decade * max((factor for factor in (1, 2, 5) if factor * decade <= value), default=1)

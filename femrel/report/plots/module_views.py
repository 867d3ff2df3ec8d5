"""What the pictures of a module show, in micrometres on the page."""

import math
from dataclasses import dataclass

import numpy as np

from femrel.arrays import Floats, Ints
from femrel.device.geometry import Drawing
from femrel.device.response import Fields
from femrel.mesh.cells import cross

RISK_DECADES = 6

_AZIMUTH, _ELEVATION = math.radians(-62), math.radians(26)
_VISIBLE_DEFLECTION = 0.2  # of the module's size
_VISIBLE_SLIDE = 0.08
_CLOSE_UP = 0.06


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
        """The lowest and the highest corner."""
        corners = self.polygons.reshape(-1, 2)
        return np.array([corners.min(axis=0), corners.max(axis=0)])


@dataclass(frozen=True, eq=False)
class Plan:
    """Modules side by side, at one scale."""

    outlines: list[Outline]
    labels: list[str]


@dataclass(frozen=True, eq=False)
class Deflection:
    points: Floats  # (points, 2), deflected and projected
    triangles: Ints  # the farthest first
    stress_mpa: Floats
    at_rest: Outline  # projected alike
    magnification: float
    directions: dict[str, Floats]  # of the axes on the page


@dataclass(frozen=True, eq=False)
class RiskMap:
    points: Floats
    triangles: Ints  # the riskiest last
    decades: Floats  # log10 of the risk per area over its peak, cut off at -RISK_DECADES
    outline: Outline
    close_up: Floats  # the corners of a square about the peak


def outline(drawing: Drawing) -> Outline:
    """The largest part comes first."""
    return Outline(dict(sorted(drawing.parts.items(), key=lambda item: -_area(item[1]))), drawing.anchors)


def _area(polygons: Floats) -> float:
    one, other = polygons[:, 2] - polygons[:, 0], polygons[:, 3] - polygons[:, 1]
    return float(np.abs(cross(one, other)).sum() / 2)


def deflection(fields: Fields, at_rest: Outline) -> Deflection:
    """Seen from above if the module moves in its plane, and otherwise obliquely."""
    size = float(np.ptp(fields.points_um, axis=0).max())
    reach = np.abs(fields.displacement_um).max(axis=0)
    in_plane = reach[2] < reach[:2].max()
    visible = size * (_VISIBLE_SLIDE if in_plane else _VISIBLE_DEFLECTION)
    magnification = round_down(max(1.0, visible / reach.max())) if reach.max() > 1e-200 else 1.0
    view = np.eye(3) if in_plane else _oblique_view()
    moved = (np.pad(fields.points_um, ((0, 0), (0, 1))) + magnification * fields.displacement_um) @ view
    nearness = fields.stress_mpa if in_plane else moved[:, 2]
    flat = view[:2, :2]
    return Deflection(
        points=moved[:, :2],
        triangles=fields.triangles[np.argsort(nearness[fields.triangles].sum(axis=1), kind="stable")],
        stress_mpa=fields.stress_mpa,
        at_rest=Outline(
            {part: cells @ flat for part, cells in at_rest.parts.items()}, at_rest.anchors @ flat
        ),
        magnification=magnification,
        directions=dict(zip("XY" if in_plane else "XYZ", view[:, :2], strict=False)),
    )


def _oblique_view() -> Floats:
    """Its columns point right, up and at the viewer."""
    towards = np.array([math.cos(_AZIMUTH), math.sin(_AZIMUTH), math.tan(_ELEVATION)]) * math.cos(_ELEVATION)
    right = np.array([-math.sin(_AZIMUTH), math.cos(_AZIMUTH), 0.0])
    return np.column_stack([right, np.cross(towards, right), towards])


def risk_map(fields: Fields, at_rest: Outline) -> RiskMap | None:
    """None where there is no risk, or more than a float can hold."""
    peak = float(fields.risk_per_um2.max())
    if not 0 < peak < math.inf:
        return None
    share = fields.risk_per_um2 / peak
    decades = np.log10(np.maximum(share, 10.0**-RISK_DECADES))
    # Of equal peaks the top right one, so that round-off does not choose the corner.
    peaks = fields.points_um[share > 1 - 1e-6]
    centre = peaks[np.argmax(peaks @ [1.0, 1.01])]
    half = _CLOSE_UP * float(np.ptp(fields.points_um, axis=0).max()) / 2
    order = np.argsort(decades[fields.triangles].max(axis=1), kind="stable")
    close_up = np.array([centre - half, centre + half])
    return RiskMap(fields.points_um, fields.triangles[order], decades, at_rest, close_up)


def round_down(value: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    decade = 10.0 ** math.floor(math.log10(value))
    return decade * max((factor for factor in (1, 2, 5) if factor * decade <= value), default=1)

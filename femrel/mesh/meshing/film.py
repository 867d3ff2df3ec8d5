"""The steps from a film's outline to its mesh."""

from collections import Counter

import shapely

from femrel.errors import GeometryError, InputError
from femrel.mesh.checks import check_cells, place
from femrel.mesh.meshing.arcs import unresolved_length
from femrel.mesh.meshing.assembly import folding_arcs, numbered, paired_cells
from femrel.mesh.meshing.boundary import Anchors, boundary_of, with_divided_arcs, with_halved
from femrel.mesh.meshing.edges import Edge, Shape, polygons_of
from femrel.mesh.meshing.fillets import round_inside_corners
from femrel.mesh.meshing.mirrors import Mirror, find_mirrors, on_meshed_side
from femrel.mesh.meshing.strips import Cell, cut_strips
from femrel.mesh.meshing.triangulation import Side, TooManyCellsError, Triangulation, unmeshable
from femrel.mesh.plane_mesh import MAX_CELLS, PlaneMesh
from femrel.progress import tracked

_CELLS_ALONG_A_BODY = 5  # at least, so that the sixth mode of a plate has a cell or two in each half wave
_ATTEMPTS = 6  # each halves the arcs that folded a cell in the one before
_GRID_UM = 1e-6  # Shapely's overlays leave no slivers on a grid. This one is too fine to bend a fillet


def mesh_film(released: Shape, anchored: Shape, fillet_um: float = 0.0) -> PlaneMesh:
    """Return a coarse mesh of second-order cells, for plate elements of order 3 or 4.

    Args:
        released: The film that moves, as Shapely polygons in µm.
        anchored: The film that is fixed. The edges that it shares with `released` are clamped.
        fillet_um: The radius with which inside corners are rounded.

    Raises:
        GeometryError: A body has no anchor, hangs by a point, cannot be meshed or needs too many cells.

    Example:
        >>> import shapely
        >>> cantilever = mesh_film(shapely.box(0, 0, 100, 4), shapely.box(-10, -10, 0, 14))
        >>> [len(block.nodes) for block in cantilever.blocks]  # five on each side of its mirror
        [10]
    """
    if not polygons_of(released):
        raise GeometryError("film", "has no part that is free to move")
    anchors = Anchors(polygons_of(anchored))
    mirrors = find_mirrors(released, anchors)
    if fillet_um:
        released = _with_fillets(released, anchored, fillet_um)
    bodies = polygons_of(released)
    unresolved_um = unresolved_length(released.area, released.length)

    boundaries = [edges for body in bodies if (edges := boundary_of(body, anchors, unresolved_um))]
    _check_held(boundaries)
    longest_um = [_extent_um(edges) / _CELLS_ALONG_A_BODY for edges in boundaries]
    boundaries, mirrors = _cut_at(mirrors, boundaries)

    cells: list[Cell] = []
    boundary: dict[Side, Edge] = {}
    most_cells = MAX_CELLS // 2 ** len(mirrors)
    for edges, longest in tracked(list(zip(boundaries, longest_um, strict=True)), "meshing body"):
        if edges:
            body_cells, body_boundary = _mesh_body(with_divided_arcs(edges), longest, most_cells - len(cells))
            cells += body_cells
            boundary |= body_boundary
    for mirror in mirrors:
        cells += list(map(mirror.cell_image, cells))
        boundary |= {image[:2]: image for image in map(mirror.edge_image, boundary.values())}

    mesh = numbered(cells, boundary)
    try:
        check_cells(mesh)
    except InputError as error:
        raise GeometryError(
            "outline", f"cannot be meshed: {error.cause}", "look there for a sliver"
        ) from None
    return mesh


def _with_fillets(released: Shape, anchored: Shape, fillet_um: float) -> Shape:
    """Round the whole film, since a beam's root is a corner between the released and the anchored part."""
    fixed = shapely.MultiPolygon(polygons_of(anchored))
    film = shapely.union(released, fixed, grid_size=_GRID_UM)
    rounded = shapely.difference(round_inside_corners(film, fillet_um), fixed, grid_size=_GRID_UM)
    # A fillet between two anchored edges holds nothing.
    shapely.prepare(released)
    return shapely.MultiPolygon([part for part in polygons_of(rounded) if _overlaps(part, released)])


def _overlaps(part: Shape, released: Shape) -> bool:
    return bool(released.intersects(part) and released.intersection(part).area > part.area / 100)


def _check_held(boundaries: list[list[Edge]]) -> None:
    for edges in boundaries:
        if not any(edge.clamped for edge in edges):
            cause = f"has a body at {place(edges[0].start)} that shares no edge with an anchor"
            raise GeometryError("film", cause, "let an anchor overlap it")
    visits = Counter(edge.start for edges in boundaries for edge in edges)
    on_clamps = {point for edges in boundaries for edge in edges if edge.clamped for point in edge[:2]}
    for point, count in visits.items():
        if count > 1 and point not in on_clamps:
            cause = f"touches itself in a single point at {place(point)}, which can carry no load"
            raise GeometryError("film", cause, "let the shapes overlap there, or move them apart")


def _extent_um(edges: list[Edge]) -> float:
    points = [edge.at(share) for edge in edges for share in (0, 0.25, 0.5, 0.75)]
    xs, ys = [point.real for point in points], [point.imag for point in points]
    return max(max(xs) - min(xs), max(ys) - min(ys))


def _cut_at(mirrors: list[Mirror], boundaries: list[list[Edge]]) -> tuple[list[list[Edge]], list[Mirror]]:
    """Return what is left of each body on the meshed side of the mirrors, and the mirrors that could cut."""
    used = []
    for mirror in mirrors:
        sides = [on_meshed_side(edges, mirror) for edges in boundaries]
        if None not in sides:
            boundaries = [edges or [] for edges in sides]
            used.append(mirror)
    return boundaries, used


def _mesh_body(edges: list[Edge], longest_um: float, most_cells: int) -> tuple[list[Cell], dict[Side, Edge]]:
    """Return one body's cells, and its boundary as they divide it."""
    if len(edges) > 4 * most_cells:
        raise _too_many_cells()
    strips, rest = cut_strips(edges)
    # A strip's clamped end is no part of the rest.
    rest_sides = {edge[:2] for edge in rest}
    strip_clamps = {(e.start, e.end): e for e in edges if e.clamped and e[:2] not in rest_sides}
    if not rest:
        return strips, strip_clamps

    for _ in range(_ATTEMPTS):
        triangulation = Triangulation(rest)
        try:
            triangulation.refine(longest_um, most_triangles=2 * most_cells)
        except TooManyCellsError:
            raise _too_many_cells() from None
        cells = paired_cells(triangulation)
        if len(strips) + len(cells) > most_cells:
            raise _too_many_cells()
        folding = folding_arcs(cells, triangulation.boundary)
        if not folding:
            return strips + cells, strip_clamps | triangulation.boundary
        rest = with_halved(list(triangulation.boundary.values()), set(folding))
    raise unmeshable(folding[0].start)


def _too_many_cells() -> GeometryError:
    hint = "analyse one body with body_at_um, or leave out fillet_um or the smallest holes"
    return GeometryError("film", f"needs more than the limit of {MAX_CELLS:,} cells", hint)

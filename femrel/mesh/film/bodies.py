"""From the masks of a film to its bodies: which are anchored, which are loose and which are analysed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from femrel.errors import GeometryError
from femrel.mesh.film.hairlines import HAIRLINE_UM, hairlines
from femrel.mesh.film.outline import FilmOutline
from femrel.mesh.film.regions import (
    GRID_UM,
    Region,
    canonical,
    merged,
    overlap,
    pieces,
    place,
    together,
    without,
)
from femrel.notices import Notice

_MOST_PLACES_NAMED = 5
# Oxide that would be gone after this much more undercut is a remnant that the designer hardly meant to leave.
_REMNANT_SHARE = 0.1
# In undercuts: how far the rim round a fixed part reaches from its oxide, at a corner of 40 degrees.
_RIM_REACH = 3
# The front of an undercut rounds each inside corner. With these edges to a quarter it errs by 0.5 %.
_EDGES_PER_QUARTER = 8


class Masks(NamedTuple):
    """What a layout or a function draws, as canonical regions. The holes are already out of the film."""

    film: Region
    anchor: Region | None = None  # film under it is fixed
    trench: Region | None = None  # film outside it is fixed


class Body(NamedTuple):
    """One connected piece of film."""

    polygon: Region
    is_anchored: bool
    is_analysed: bool

    @property
    def point_um(self) -> tuple[float, float]:
        """A point on it, with as few digits as will do for body_at_um."""
        x, y = self.polygon.point_on_surface().coords[0]
        rounded = ((round(x, digits), round(y, digits)) for digits in range(4))
        return next((point for point in rounded if shapely.contains_xy(self.polygon, *point)), (x, y))

    def describe(self) -> str:
        left, bottom, right, top = self.polygon.bounds
        return f"{right - left:.4g} x {top - bottom:.4g} µm at {place(self.point_um)}"


@dataclass(frozen=True, eq=False)
class Bodies:
    """All the film of a layout."""

    outline: FilmOutline
    all: tuple[Body, ...]  # the largest first
    warnings: tuple[Notice, ...]

    @property
    def loose(self) -> Region:
        return shapely.MultiPolygon([body.polygon for body in self.all if not body.is_anchored])


def find_bodies(
    masks: Masks, undercut_um: float | None = None, body_at_um: Sequence[float] | None = None
) -> Bodies:
    """Anchor the film by its masks or by an undercut, and choose the bodies to analyse.

    Args:
        masks: The film, with its anchors or its trench unless there is an undercut.
        undercut_um: Film further than this from every edge stays on its oxide.
        body_at_um: A point of the one body to analyse. Without it, every anchored body is.

    Raises:
        GeometryError: There is no film, nothing is anchored, nothing moves, or no such body is at the point.
    """
    if masks.film.is_empty:
        raise GeometryError("film_layers", "leaves no film", "check the layers of the film and of its holes")
    key, anchored, released = _divided(masks, undercut_um)
    # Where an anchor crosses a slanted edge, the grid bends that edge a little. The film must bend with it.
    film = canonical(shapely.union(released, anchored, grid_size=GRID_UM))
    polygons = sorted(pieces(film), key=lambda polygon: -polygon.area)
    anchors = np.array(pieces(anchored), dtype=object)
    inner_points = shapely.point_on_surface(anchors)
    anchor_numbers, owners = shapely.STRtree(polygons).query_nearest(inner_points, all_matches=False)

    held = set(owners.tolist())
    chosen = held if body_at_um is None else {_body_at(polygons, body_at_um)}
    bodies = tuple(Body(polygon, number in held, number in chosen) for number, polygon in enumerate(polygons))
    if not chosen <= held:
        (number,) = chosen
        raise GeometryError(
            "body_at_um",
            f"picks a body that nothing anchors, {bodies[number].describe()}",
            f"check {key}, or pick another body",
        )

    is_chosen = np.isin(owners, list(chosen))
    outline = FilmOutline(
        film=together([polygons[number] for number in chosen]),
        anchored=together(anchors[anchor_numbers[is_chosen]]),
        neighbours=together([polygons[number] for number in held - chosen]),
        neighbours_anchored=together(anchors[anchor_numbers[~is_chosen]]),
    )
    if outline.released.is_empty:
        if body_at_um is None:
            loose = [body for body in bodies if not body.is_anchored]
            aside = f", but for loose bodies such as that of {loose[0].describe()}" if loose else ""
            raise GeometryError(key, f"fixes all of the film{aside}", "check it, since nothing would move")
        raise GeometryError("body_at_um", "picks a body that is fixed all over", "pick one that moves")

    warnings = [*_hairline_warnings(film, outline.released)]
    if body_at_um is None:
        warnings += _loose_warnings(bodies)
    if undercut_um:
        warnings += _remnant_warnings(outline.anchored, undercut_um)
        warnings += _unreleased_warnings(outline, undercut_um)
    return Bodies(outline, bodies, tuple(warnings))


def _divided(masks: Masks, undercut_um: float | None) -> tuple[str, Region, Region]:
    """Return the key that anchors the film, the film that is fixed, and the rest."""
    film = masks.film
    if undercut_um:
        key, cause = "undercut_um", f"no film lies more than {undercut_um:g} µm from an edge"
        anchored = merged([film.buffer(-undercut_um, quad_segs=_EDGES_PER_QUARTER)])
        released = without(film, anchored)
    elif masks.trench is not None:
        key, cause = "trench_layers", "all of the film lies over the trench"
        anchored, released = without(film, masks.trench), overlap(film, masks.trench)
    else:
        key, cause = "anchor_layers", "no film lies under an anchor"
        anchored, released = overlap(film, masks.anchor), without(film, masks.anchor)
    if anchored.is_empty:
        raise GeometryError(key, f"leaves nothing anchored, since {cause}", "check it against the layout")

    # An anchor that ends a nanometre short of the film's edge leaves a sliver, which is as good as fixed.
    slivers = [piece for piece in pieces(released) if 2 * piece.area / piece.length < HAIRLINE_UM]
    return key, merged([anchored, *slivers]) if slivers else anchored, released


def _body_at(polygons: list[Region], point_um: Sequence[float]) -> int:
    """Return the number of the body at a point. A point in an empty hole, such as an etch hole, counts."""
    point = shapely.Point(point_um)
    distances = shapely.distance(polygons, point)
    nearest = int(distances.argmin())
    if distances[nearest] == 0:
        return nearest
    for hole in map(shapely.Polygon, polygons[nearest].interiors):
        if hole.contains(point) and not shapely.contains(hole, polygons).any():
            return nearest
    body = Body(polygons[nearest], is_anchored=False, is_analysed=False)
    raise GeometryError(
        "body_at_um",
        f"is {place(point_um)}, where there is no film",
        f"the nearest body is {distances[nearest]:.4g} µm away, and is {body.describe()}",
    )


def _loose_warnings(bodies: Sequence[Body]) -> Iterator[Notice]:
    loose = [body for body in bodies if not body.is_anchored]
    if loose:
        yield Notice(
            "loose_bodies",
            "{count} loose and left out, since nothing anchors {them}: {bodies}{more}.",
            {
                "count": "1 body is" if len(loose) == 1 else f"{len(loose):,} bodies are",
                "them": "it" if len(loose) == 1 else "them",
                "bodies": "; ".join(body.describe() for body in loose[:_MOST_PLACES_NAMED]),
                "more": "; and smaller ones" if len(loose) > _MOST_PLACES_NAMED else "",
            },
        )


def _hairline_warnings(film: Region, released: Region) -> Iterator[Notice]:
    found = hairlines(film, near=released)
    for is_neck, kind, template in (
        (
            False,
            "hairline_gap",
            "The film has a gap of {width_nm:.0f} nm at {places}, which is taken as open.",
        ),
        (
            True,
            "hairline_neck",
            "The film has a neck of {width_nm:.0f} nm at {places}, which is taken as drawn.",
        ),
    ):
        of_kind = [hairline for hairline in found if hairline.is_neck == is_neck]
        # The two sides of a hairline both find it, so one place stands for all within a micrometre.
        places = {tuple(hairline.point_um.round()): hairline.point_um for hairline in reversed(of_kind)}
        if of_kind:
            others = f" (and others under {1000 * HAIRLINE_UM:g} nm at {len(places) - 1:,} more places)"
            yield Notice(
                kind,
                template + " If snapping to the grid left it, mend the layout there.",
                {
                    "width_nm": 1000 * of_kind[0].width_um,
                    "places": place(of_kind[0].point_um) + (others if len(places) > 2 else ""),
                },
            )


def _unreleased_warnings(outline: FilmOutline, undercut_um: float) -> Iterator[Notice]:
    if outline.anchored.buffer(_RIM_REACH * undercut_um).covers(outline.released):
        yield Notice(
            "nothing_released",
            "An undercut of {undercut_um:g} µm frees only a rim round each part, and releases no beam. "
            "It must be more than half the width of the widest film that should move.",
            {"undercut_um": undercut_um},
        )


def _remnant_warnings(anchored: Region, undercut_um: float) -> Iterator[Notice]:
    margin_um = _REMNANT_SHARE * undercut_um
    remnants = [piece for piece in pieces(anchored) if piece.buffer(-margin_um).is_empty]
    if remnants:
        yield Notice(
            "oxide_remnants",
            "The undercut leaves specks of oxide that are taken as anchors, {count:,} in all, as at {place}. "
            "{margin_um:.3g} µm more would release the film there.",
            {
                "count": len(remnants),
                "place": place(remnants[0].point_on_surface().coords[0]),
                "margin_um": margin_um,
            },
        )

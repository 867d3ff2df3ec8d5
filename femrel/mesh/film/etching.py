"""A film's outline after etching: every edge recedes by half of the bias."""

import shapely

from femrel.errors import GeometryError
from femrel.mesh.film.bodies import Masks, find_bodies
from femrel.mesh.film.outline import FilmOutline
from femrel.mesh.film.regions import Region, merged, pieces, rings

# In recessions. A wedge of 3 degrees keeps its point. Cut off, it would end in a slit of nanometres, which is
# rated as far sharper.
_LONGEST_MITRE = 40


def etched_outline(outline: FilmOutline, bias_um: float) -> FilmOutline:
    """Return the bodies that are analysed. Corners stay sharp, as they do where a mesh is etched.

    Raises:
        GeometryError: The bias cuts the film through, or closes a gap or a hole.
    """
    film = _receded(outline.film, bias_um / 2)
    if _topology(film) != _topology(outline.film):
        what, effect = ("part", "cuts through") if bias_um > 0 else ("gap", "closes")
        raise GeometryError("outline", f"has a {what} that an etch bias of {bias_um:.3g} µm {effect}")
    # A pad is fixed out to its new edges. An anchor that lies wholly inside the film stays as it is.
    edges = outline.film.boundary
    shapely.prepare(edges)
    anchors = [
        _receded(anchor, bias_um / 2) if edges.intersects(anchor) else anchor
        for anchor in pieces(outline.anchored)
    ]
    return find_bodies(Masks(film, merged(anchors))).outline


def _receded(region: Region, distance_um: float) -> Region:
    return merged([shapely.buffer(region, -distance_um, join_style="mitre", mitre_limit=_LONGEST_MITRE)])


def _topology(region: Region) -> tuple[int, int]:
    """Count its bodies, and its outlines with those of its holes."""
    return (len(pieces(region)), len(rings(region))) if pieces(region) else (0, 0)

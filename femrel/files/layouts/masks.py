"""From layers, or from what a shape function returns, to the masks of one film."""

from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
import shapely

from femrel.errors import CodeError, GeometryError, InputError
from femrel.files.layouts.artwork import MAX_VERTICES, Artwork
from femrel.mesh.film.bodies import Masks
from femrel.mesh.film.regions import Region, check_coordinates, filled, merged, overlap, pieces, without

_MAPPING_KEYS = ("film", "anchor", "holes")
_WANTED = "give a Shapely polygon, or a list of polygons that are each a list of (x, y) in µm"


class Layers(NamedTuple):
    """The layers that a study names, under the keys of these names."""

    film_layers: tuple[str, ...] | None = None
    hole_layers: tuple[str, ...] | None = None
    anchor_layers: tuple[str, ...] | None = None
    trench_layers: tuple[str, ...] | None = None


def masks_of_layers(artwork: Artwork, layers: Layers) -> Masks:
    """Flatten and merge the layers. Raises GeometryError, with the key of a layer that cannot be used."""
    regions: dict[str, Region] = {}
    for key, names in layers._asdict().items():
        try:
            regions[key] = artwork.region(names) if names else None
        except InputError as error:
            raise GeometryError(key, error.cause, error.hint, clause=error.cause) from None
    film, holes, anchor, trench = regions.values()
    return Masks(film if holes is None else without(film, holes), anchor, trench)


def artwork_of(drawn: Any, cell: str | None) -> Artwork:
    """Take a gdstk cell or library, or a gdsfactory component. Raises CodeError for anything else."""
    import gdstk

    from femrel.files.layouts.cells import CellArtwork, choose_cell
    from femrel.files.layouts.read import read_layout

    if isinstance(drawn, gdstk.Cell):
        cells = [drawn, *(one for one in drawn.dependencies(True) if isinstance(one, gdstk.Cell))]
        return CellArtwork(choose_cell(cells, cell) if cell else drawn)
    if not hasattr(drawn, "write_gds"):
        kind = "nothing" if drawn is None else f"a {type(drawn).__name__}"
        raise CodeError(
            f"the function returns {kind}",
            'return {"film": ..., "anchor": ...}, a gdstk cell or a gdsfactory component',
        )
    with TemporaryDirectory() as folder:
        path = Path(folder, "shape.gds")
        drawn.write_gds(path)
        return read_layout(path, cell)


def masks_of_mapping(drawn: Mapping[Any, Any]) -> Masks:
    """Take the film, the anchor and the holes that a function returns. Raises CodeError."""
    if "film" not in drawn or not set(drawn) <= set(_MAPPING_KEYS):
        raise CodeError(
            f"the function returns the keys {', '.join(map(str, drawn)) or 'of an empty mapping'}",
            "return film, anchor and optionally holes",
        )
    film, anchor, holes = (_region(key, drawn.get(key)) for key in _MAPPING_KEYS)
    if drawn.get("anchor") is None:
        return Masks(without(film, holes))
    # A pad that only abuts the film, as one beside the root of a beam does, is meant to hold it.
    pads = [pad for pad in pieces(anchor) if pad.intersects(film) and overlap(pad, film).is_empty]
    return Masks(without(merged([film, *pads]) if pads else film, holes), anchor)


def _region(key: str, given: Any) -> Region:
    try:
        polygons = _polygons(given)
        if (count := shapely.get_num_coordinates(polygons).sum() if polygons else 0) > MAX_VERTICES:
            raise InputError(
                f"it has {count:,} vertices, past the limit of {MAX_VERTICES:,}", "draw one device"
            )
        return merged(polygons)
    except InputError as error:
        raise CodeError(f"the {key} that the function returns: {error.cause}", error.hint) from None
    except (TypeError, ValueError, RecursionError):
        raise CodeError(f"the {key} that the function returns is not made of polygons", _WANTED) from None


def _polygons(given: Any) -> list[Region]:
    """Take Shapely geometries, gdstk polygons and lists of points, alone or in lists."""
    if given is None:
        return []
    if isinstance(given, shapely.Geometry):
        if not given.is_empty and shapely.get_dimensions(given) < 2:
            raise InputError(
                f"it holds a {given.geom_type}, which has no area", "give it a width with buffer"
            )
        check_coordinates(shapely.get_coordinates(given))
        return pieces(shapely.make_valid(pieces(given), method="structure", keep_collapsed=False))
    if isinstance(given, str | bytes | Mapping):
        raise TypeError
    items = list(getattr(given, "points", given))
    if not (items and _is_point(items[0])):
        return [polygon for item in items for polygon in _polygons(item)]
    outline = np.array(items, float)
    if len(outline) < 3:
        raise InputError(f"it holds a polygon of {len(outline)} points", "give all the corners of each")
    return pieces(filled([outline]))


def _is_point(item: Any) -> bool:
    return isinstance(item, tuple | list | np.ndarray) and len(item) == 2 and np.isscalar(item[0])

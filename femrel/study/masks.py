"""A design's film and anchors as polygons: for a GDSII file, and for the picture of `femrel check`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from femrel.device.geometry import Geometry, TopView
from femrel.errors import InputError
from femrel.schema.design import Design
from femrel.study.inputs.prepare import PreparedStudy

if TYPE_CHECKING:
    from femrel.mesh.film.bodies import Bodies


def mask_file(prepared: PreparedStudy, design: Design, name: str) -> tuple[bytes, dict[str, Any]]:
    """Return a GDSII file of all the design's film, and the design keys by which a study reads it back."""
    from femrel.files.exports.gds import gds_bytes
    from femrel.mesh.film.regions import together

    source = design.geometry_source
    outline = prepared.geometry(design).film_outline()
    if outline is None:
        raise InputError(f"{source.noun} has no polygons to write as GDSII", "export it as msh")
    bodies = source.bodies(design, prepared.data_of(design))
    film = together([outline.film, outline.neighbours, *([bodies.loose] if bodies else [])])
    anchors = together([outline.anchored, outline.neighbours_anchored])

    # A design that was read from layers goes back onto them.
    film_layer = _first_numbered(design.film_layers) or (1, 0)
    anchor_layer = _first_numbered(design.anchor_layers)
    if anchor_layer in (None, film_layer):
        anchor_layer = (film_layer[0] + 1, 0)
    assert anchor_layer
    layers = {"film_layers": film_layer, "anchor_layers": anchor_layer}
    content = gds_bytes({film_layer: film, anchor_layer: anchors}, name)
    keys: dict[str, Any] = {key: [f"{layer}/{datatype}"] for key, (layer, datatype) in layers.items()}
    # A mask holds neither of these, and a search may have changed the thickness.
    keys["thickness_um"] = design.thickness_um
    if design.body_at_um:
        keys["body_at_um"] = list(design.body_at_um)
    return content, keys


def _first_numbered(names: tuple[str, ...] | None) -> tuple[int, int] | None:
    """Return the first layer and its datatype, if GDSII can hold them: it has 16 bits for each."""
    from femrel.files.layouts.cells import layer_numbers

    layer, datatype = (layer_numbers(names[0]) if names else None) or (None, None)
    return (layer, datatype or 0) if layer is not None and max(layer, datatype or 0) < 2**15 - 1 else None


def top_view(prepared: PreparedStudy, design: Design) -> TopView | None:
    """Return what moves and what is fixed, or None for a design that has no shape."""
    return view_of(prepared.geometry(design), design.geometry_source.bodies(design, prepared.data_of(design)))


def view_of(geometry: Geometry, bodies: Bodies | None = None) -> TopView | None:
    """Return the same for a geometry alone. `bodies` adds the loose film that was drawn with it."""
    from femrel.mesh.film.regions import rings

    outline = geometry.film_outline()
    if outline is None:
        drawing = geometry.drawing()
        if drawing is None:
            return None
        cells = [cell[[0, 1, 2, 3, 0]] for part in drawing.parts.values() for cell in part]
        return TopView(cells, drawing.anchors)
    return TopView(
        moving=rings(outline.released),
        clamped=outline.clamped_edges(),
        fixed=[*rings(outline.anchored), *rings(outline.neighbours_anchored)],
        not_analysed=rings(outline.neighbours),
        loose=rings(bodies.loose) if bodies else (),
    )

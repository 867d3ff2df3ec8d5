"""The built-in accelerometer as polygons, with a pad at the end of each beam."""

from functools import lru_cache

import shapely

from femrel.device.accelerometer.dimensions import Dimensions
from femrel.mesh.film.outline import FilmOutline
from femrel.mesh.film.regions import merged


@lru_cache(maxsize=8)
def module_outline(module: Dimensions, fillet_um: float = 0.0) -> FilmOutline:
    """Return it with sharp corners. Where there is room, its pads are wide enough to take these fillets."""
    margin = min(max(module.beam_width_um, 2 * fillet_um), _room_beside_a_pad(module) / 2)
    depth = min(module.beam_width_um + 2 * margin, module.mass_width_um / 4)
    # A folded beam comes back towards the X axis, and a straight one runs away from it.
    outward = -1 if module.fold_gap_um else 1
    pads = merged(
        [
            shapely.box(x0 - margin, y, x1 + margin, y + outward * (depth if y > 0 else -depth))
            for x0, x1, y in module.anchors()
        ]
    )
    boxes = [shapely.box(box.x0, box.y0, box.x1, box.y1) for box in module.rectangles()]
    nothing = merged([])
    return FilmOutline(merged([*boxes, pads]), pads, nothing, nothing)


def _room_beside_a_pad(module: Dimensions) -> float:
    """Return the distance from the end of a beam to the nearest film beside it."""
    if module.fold_gap_um:
        return module.fold_gap_um
    if module.fingers and module.finger_length_um >= module.beam_length_um:
        return (module.pitch_um - module.finger_width_um) / 2
    return (module.mass_length_um - 2 * module.beam_width_um) / 2

"""The built-in accelerometer as polygons, with a pad at the end of each beam, and their mesh."""

from dataclasses import replace
from functools import lru_cache
from itertools import product

import numpy as np
import shapely

from femrel.arrays import Floats, Ints
from femrel.device.accelerometer.dimensions import Dimensions
from femrel.device.accelerometer.plane_mesh import PART_NAMES
from femrel.device.surroundings import FixedFingers
from femrel.mesh.film.outline import FilmOutline
from femrel.mesh.film.regions import GRID_UM, merged, overlap
from femrel.mesh.mirror import with_mirror_image
from femrel.mesh.plane_mesh import CellBlock, PlaneMesh
from femrel.mesh.walls import Plan, Walls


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


def module_plan(module: Dimensions, fixed_fingers: FixedFingers | None) -> Plan:
    """Return it with the faces that the fixed fingers turn to the movable ones. Its pads are unknown."""
    boxes = [shapely.box(box.x0, box.y0, box.x1, box.y1) for box in module.rectangles()]
    faces = []
    if fixed_fingers:
        tip = module.mass_width_um / 2 + module.finger_length_um
        inner_end = tip - min(fixed_fingers.overlap_um, module.finger_length_um)
        offset = module.finger_width_um / 2 + fixed_fingers.gap_um
        for x, (low, high) in product(module.finger_centres_um, [(inner_end, tip), (-tip, -inner_end)]):
            # A wall has its solid on the left.
            faces.append((complex(x + offset, high), complex(x + offset, low)))
            faces.append((complex(x - offset, low), complex(x - offset, high)))
    moving = shapely.simplify(shapely.union_all(boxes), GRID_UM / 10)
    return Plan(moving, Walls.single([]), Walls.single(faces))


def _room_beside_a_pad(module: Dimensions) -> float:
    """Return the distance from the end of a beam to the nearest film beside it."""
    if module.fold_gap_um:
        return module.fold_gap_um
    if module.fingers and module.finger_length_um >= module.beam_length_um:
        return (module.pitch_um - module.finger_width_um) / 2
    return (module.mass_length_um - 2 * module.beam_width_um) / 2


@lru_cache(maxsize=4)  # The solves of one design's levels share a mesh.
def filleted_mesh(module: Dimensions, fillet_um: float) -> PlaneMesh:
    """Mesh a quarter and mirror it, which puts a node at the centre of the mass. Raises GeometryError."""
    from femrel.mesh.meshing import mesh_film

    outline = module_outline(module, fillet_um)
    quadrant = shapely.box(0, 0, *outline.film.bounds[2:])
    mesh = mesh_film(overlap(outline.released, quadrant), overlap(outline.anchored, quadrant), fillet_um)
    blocks = (CellBlock(block.nodes, _parts(module, mesh.points[block.vertices])) for block in mesh.blocks)
    quarter = replace(mesh, blocks=tuple(blocks), part_names=PART_NAMES)
    return with_mirror_image(with_mirror_image(quarter, axis=0), axis=1)


def _parts(module: Dimensions, corners: Floats) -> Ints:
    """Number the part of each cell (cells, corners, 2) of the quarter. A fillet is no part of the mass."""
    x, y = corners[..., 0], corners[..., 1]
    in_mass = (y.max(axis=1) < module.mass_width_um / 2 + GRID_UM) & (
        x.max(axis=1) < module.mass_length_um / 2 + GRID_UM
    )
    # Halfway between the last finger and the beam.
    divide = module.mass_length_um / 2 - module.beam_width_um - (module.pitch_um - module.finger_width_um) / 4
    in_fingers = (x.mean(axis=1) < divide) & (module.fingers > 0)
    mass, beams, fingers = range(len(PART_NAMES))
    return np.select([in_mass, in_fingers], [mass, fingers], beams)

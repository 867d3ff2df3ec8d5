"""An SOI comb accelerometer: a mass with etch holes on four folded springs. It senses along X.

Lengths are in µm, and the origin is the centre of the mass. femrel calls `make` with the study's parameters.
"""

from typing import Any

import shapely
from shapely import affinity, box

PAD_UM = 30  # the side of an anchor, which must be too wide for the release to undercut


def make(
    leg_um: float = 200,
    beam_width_um: float = 3,
    fold_gap_um: float = 24,
    mass_length_um: float = 300,
    mass_width_um: float = 160,
    finger_length_um: float = 70,
    finger_width_um: float = 5,
    finger_gap_um: float = 3,
    finger_pitch_um: float = 40,
    hole_um: float = 12,
    hole_pitch_um: float = 50,
) -> dict[str, Any]:
    """Draw the quarter with X > 0 and Y > 0, and mirror it. A ValueError marks a design as impossible."""
    if fold_gap_um < PAD_UM / 2:
        raise ValueError("the fold leaves no room for its anchor")
    if finger_pitch_um < 2 * (finger_width_um + finger_gap_um):
        raise ValueError("the fingers do not fit at this pitch")
    x, y = mass_length_um / 2, mass_width_um / 2
    mass = box(0, 0, x, y)

    # One leg leaves the corner of the mass, and the other comes back to an anchor beside it.
    fold_y = y + leg_um
    outer_x = x + fold_gap_um
    spring = [
        box(x - beam_width_um, y, x, fold_y),
        box(x - beam_width_um, fold_y, outer_x + beam_width_um, fold_y + 2 * beam_width_um),
        box(outer_x, y, outer_x + beam_width_um, fold_y),
    ]
    pad_x = outer_x + (beam_width_um - PAD_UM) / 2
    pad = box(pad_x, y - PAD_UM, pad_x + PAD_UM, y)

    # Each movable finger has a fixed one on its outer side, so the two halves of a comb form a bridge.
    count = int((x - beam_width_um) / finger_pitch_um)
    lefts = [(slot + 0.25) * finger_pitch_um for slot in range(count)]
    fingers = [box(left, y, left + finger_width_um, y + finger_length_um) for left in lefts]
    clearance = 4 * finger_gap_um  # beyond the tips
    beside = finger_width_um + finger_gap_um
    fixed_fingers = [affinity.translate(finger, beside, clearance) for finger in fingers]
    bar_y = y + finger_length_um + clearance
    bars = [box(lefts[0], bar_y, lefts[-1] + beside + finger_width_um, bar_y + PAD_UM)] if lefts else []

    holes = [
        shapely.Point(hole_x, hole_y).buffer(hole_um / 2, cap_style="square")
        for hole_x in _hole_centres(mass_length_um, hole_pitch_um)
        for hole_y in _hole_centres(mass_width_um, hole_pitch_um)
    ]
    return {
        "film": _mirrored([mass, *spring, pad, *fingers, *fixed_fingers, *bars]),
        "anchor": _mirrored([pad, *bars]),
        "holes": holes,
    }


def _hole_centres(side_um: float, pitch_um: float) -> list[float]:
    """Space holes evenly along a side, so that no film is wider than the pitch."""
    spaces = -int(-side_um // pitch_um)
    return [side_um * (number / spaces - 0.5) for number in range(1, spaces)]


def _mirrored(quarter: list[Any]) -> list[Any]:
    signs = [(1, 1), (-1, 1), (1, -1), (-1, -1)]
    return [
        affinity.scale(shape, sign_x, sign_y, origin=(0, 0)) for shape in quarter for sign_x, sign_y in signs
    ]

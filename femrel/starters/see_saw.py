"""A see-saw accelerometer: a plate on two torsion bars, longer on one side. It senses along Z.

Lengths are in µm, and the bars lie on the Y axis. femrel calls `make` with the study's parameters.
"""

from typing import Any

from shapely import box

PAD_UM = 30  # the side of an anchor


def make(
    bar_length_um: float = 50,
    bar_width_um: float = 2,
    long_side_um: float = 160,
    short_side_um: float = 80,
    plate_width_um: float = 100,
) -> dict[str, Any]:
    """Draw the see-saw. A ValueError marks a design as impossible."""
    if long_side_um <= short_side_um:
        raise ValueError("the plate must be longer on its long side, or it does not tilt")
    edge = plate_width_um / 2
    end = edge + bar_length_um
    plate = box(-short_side_um, -edge, long_side_um, edge)
    bars = box(-bar_width_um / 2, -end, bar_width_um / 2, end)
    pads = [box(-PAD_UM / 2, y, PAD_UM / 2, y + PAD_UM) for y in (end, -end - PAD_UM)]
    return {"film": [plate, bars, *pads], "anchor": pads}

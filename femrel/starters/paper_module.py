"""One module of Xiong, Wu and Jone, "Reliability Analysis of Self-Repairable MEMS Accelerometer".

It is a mass with comb fingers on four straight beams, and senses along X. Lengths are in µm, and the origin
is the centre of the mass. femrel calls `make` with the study's parameters.
"""

from typing import Any

from shapely import box

PAD_UM = 20  # the side of an anchor


def make(
    beam_width_um: float = 3.2,
    beam_length_um: float = 310,
    mass_width_um: float = 100,
    mass_length_um: float = 534,
    finger_width_um: float = 4,
    finger_length_um: float = 160,
    fingers: int = 48,
) -> dict[str, Any]:
    """Draw the module, by default the paper's undivided one. A ValueError marks a design as impossible."""
    x, y = mass_length_um / 2, mass_width_um / 2
    pairs = fingers // 2
    pitch = (mass_length_um - 2 * beam_width_um) / max(pairs, 1)
    if fingers % 2 or pitch <= finger_width_um:
        raise ValueError("the fingers must be even in number, and fit between the beams")
    if finger_length_um >= beam_length_um:
        raise ValueError("the fingers reach the anchors")

    def strip(centre: float, width: float, length: float) -> Any:
        """A beam or a finger on each side of the mass, drawn as one strip through it."""
        return box(centre - width / 2, -y - length, centre + width / 2, y + length)

    beam_centres = [beam_width_um / 2 - x, x - beam_width_um / 2]
    beams = [strip(centre, beam_width_um, beam_length_um) for centre in beam_centres]
    finger_centres = [(slot - (pairs - 1) / 2) * pitch for slot in range(pairs)]
    comb = [strip(centre, finger_width_um, finger_length_um) for centre in finger_centres]
    end = y + beam_length_um
    pads = [
        box(centre - PAD_UM / 2, bottom, centre + PAD_UM / 2, bottom + PAD_UM)
        for centre in beam_centres
        for bottom in (end, -end - PAD_UM)
    ]
    return {"film": [box(-x, -y, x, y), *beams, *comb, *pads], "anchor": pads}

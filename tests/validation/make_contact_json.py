"""Solves a module of contact.json again in CalculiX, on the bricks of make_solid_json.py.

    python tests/validation/make_contact_json.py bwc_on_substrate

It prints the results beside those of the file. An impact takes minutes. The obstacles are springs that act
one way: one at each node that faces the substrate, or one for each stopper at the middle of the mass's ends.
The file's values for the paper's modules are from finer meshes or shorter steps, and differ by up to 1 %.
"""

import argparse
import json
from pathlib import Path

import numpy as np
from make_solid_json import (
    BRICK,
    anchor_stress,
    frequency_hz,
    load_and_print,
    mesh,
    model_cards,
    printed_states,
    rounded,
    run,
    tables,
)

CASES = json.loads(Path(__file__).with_name("contact.json").read_text())
FLOOR_STIFFNESS = 100.0  # N/m, at each node
STEP_S, END_S = 1e-7, 5e-5
FAR_UM = 1e6  # a spring this long keeps its direction
# Contact that comes and goes needs more iterations than CalculiX allows by default.
STEP = ["*STEP,INC=1000000,NLGEOM", "*CONTROLS,PARAMETERS=TIME INCREMENTATION", "30,40,60,80,40,,,12,,"]


def gap_springs(points, nodes, directions, gap, stiffness):
    """Return springs that push back once each node has moved by the gap in its direction."""
    numbers = len(points) + 1 + np.arange(len(nodes))
    ends = points[nodes - 1] + FAR_UM * np.array(directions)
    cards = ["*NODE,NSET=WALL"]
    cards += [f"{number},{x:.10g},{y:.10g},{z:.10g}" for number, (x, y, z) in zip(numbers, ends, strict=True)]
    cards += ["*ELEMENT,TYPE=SPRINGA,ELSET=GAPS"]
    cards += [f"{number},{node},{number}" for number, node in zip(numbers, nodes, strict=True)]
    force_and_stretch = [f"{-100 * stiffness:.8e},{-gap - 100:.8e}", f"0.,{-gap:.8e}", "0.,1000."]
    return [*cards, "*SPRING,ELSET=GAPS,NONLINEAR", "", *force_and_stretch, "*BOUNDARY", "WALL,1,3"]


def with_image(points, bricks):
    """Return the half y ≥ 0, given the quarter."""
    off_plane = np.flatnonzero(points[:, 0] > 1e-9)
    images = np.arange(len(points)) + 1
    images[off_plane] = len(points) + 1 + np.arange(len(off_plane))
    turned = [BRICK.index((2 - i, j, k)) for i, j, k in BRICK]
    mirrored = [images[np.array(nodes)[turned] - 1].tolist() for nodes in bricks]
    return np.vstack([points, points[off_plane] * [-1, 1, 1]]), bricks + mirrored


def on_substrate(case, fineness=1.5):
    design = case["design"]
    points, bricks = mesh(design, fineness)
    anchor_y = points[:, 1].max() if not design.get("fold_gap_um") else np.nan
    facing = np.flatnonzero((points[:, 2] == points[:, 2].max()) & (points[:, 1] != anchor_y)) + 1
    gap = case["clearance"]["substrate_gap_um"]
    cards = [*model_cards(design, fineness, points, bricks), "XPLANE,1,1"]
    cards += gap_springs(points, facing, [(0, 0, 1)] * len(facing), gap, FLOOR_STIFFNESS)
    for number, level_g in enumerate(case["shock"]["levels_g"]):
        first = 0.25 if number else min(1.0, 100 / level_g)
        cards += [*STEP, "*STATIC", f"{first:.6g},1.,1e-7,1.", *load_and_print(level_g, "z", every=100_000)]
    return list(printed_states(design, "z", points, run(cards)))


def impact_cards(case):
    """Return the nodes and the deck of an impact. Damping is in proportion to mass."""
    design, shock = case["design"], case["shock"]
    axis = shock["direction"][1]
    points, bricks = mesh(design, 1.0)
    if axis == "x":
        points, bricks = with_image(points, bricks)
    is_stop = np.abs(np.abs(points) - [design["mass_length_um"] / 2, 0, 0]).sum(axis=1) < 1e-6
    directions = np.sign(points[is_stop]) if axis == "x" else [(0, 0, 1)]
    stopper = design["stoppers"][0]

    cards = model_cards(design, 1.0, points, bricks, {"STOPS": is_stop}) + ["XPLANE,1,1"] * (axis == "z")
    damping = 2 * np.pi * frequency_hz(design, 1.0, axis) / shock["quality_factor"]
    cards.insert(cards.index("*DENSITY"), f"*DAMPING,ALPHA={damping:.8e},BETA=0.")
    # Each stopper lies on the plane y = 0, so the model has half of it.
    half = stopper["stiffness_n_per_m"] / 2
    cards += gap_springs(points, np.flatnonzero(is_stop) + 1, np.round(directions), stopper["gap_um"], half)
    seconds = shock["duration_ms"] / 1000
    cards += ["*AMPLITUDE,NAME=PULSE"]
    cards += [f"{phase * seconds:.8e},{np.sin(np.pi * phase):.8f}" for phase in np.linspace(0, 1, 201)]
    cards += [
        *STEP,
        "*DYNAMIC,DIRECT,ALPHA=-0.05",
        f"{STEP_S:.8e},{END_S:.8e}",
        "*NODE PRINT,NSET=STOPS",
        "U",
    ]
    return points, cards + load_and_print(shock["levels_g"][0], axis, every=1, options=",AMPLITUDE=PULSE")


def impact_peaks(case, points, printout):
    design = case["design"]
    column = 1 + "xyz".index(case["shock"]["direction"][1])
    moved = tables("displacements", printout)
    at_stops, at_centre = moved[::2], moved[1::2]
    travel = max((np.abs(table[:, column]) if column == 1 else table[:, column]).max() for table in at_stops)
    stopper = design["stoppers"][0]
    stresses = []
    for reactions in tables("forces", printout):
        sides = np.sign(points[reactions[:, 0].astype(int) - 1, 0])
        stresses += [anchor_stress(design, points, reactions[sides == side]) for side in np.unique(sides)]
    return {
        "displacement_um": rounded(max(abs(table[:, column].mean()) for table in at_centre)),
        "anchor_stress_mpa": rounded(max(stresses)),
        "stopper_force_un": rounded(stopper["stiffness_n_per_m"] * (travel - stopper["gap_um"])),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("case", choices=CASES)
    case = CASES[parser.parse_args().case]
    if "clearance" in case:
        found = on_substrate(case)
    else:
        points, cards = impact_cards(case)
        found = [impact_peaks(case, points, run(cards))]
    for row, in_file in zip(found, case["results"], strict=True):
        print(row, "against", in_file)


if __name__ == "__main__":
    main()

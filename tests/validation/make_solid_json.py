"""Solves the modules of solid.json again in CalculiX (Debian: calculix-ccx).

    python tests/validation/make_solid_json.py stubby --only linear     one case, compared with the file
    python tests/validation/make_solid_json.py --write                  all of them, which takes hours

The designs, the levels and the pulses are read from solid.json, so a new reference starts as a new entry
there. Nothing of femrel is used: a reference must not share a mistake with what it checks.

A quarter of the module is meshed in 20-node bricks. Lengths are in µm and forces in µN.
"""

import argparse
import json
import re
import subprocess
import tempfile
from itertools import pairwise, product
from pathlib import Path

import numpy as np

FILE = Path(__file__).with_name("solid.json")
KINDS = ("frequency_x_hz", "frequency_z_hz", "linear_x", "linear", "nonlinear", "half_sine")
MODULUS_MPA, POISSON_RATIO, DENSITY_KG_UM3 = 170e3, 0.22, 2330e-18
G = 9.80665e6  # µm/s²

# Cells are smaller in proportion to the fineness. From 2 up there are two bricks through the film.
FINENESS = 2.0
# The exceptions. A linear solve is cheap, and a pulse on a large mesh is not.
FINENESS_OF = {
    **dict.fromkeys(product(["non_bisr", "bwc", "efc", "folded"], ["linear", "linear_x"]), 3.0),
    **dict.fromkeys(product(["non_bisr", "bwc", "folded"], ["half_sine"]), 1.5),
}
STEPS_PER_PULSE = 250

# A brick's nodes in Abaqus's order, in half cells: the corners, and then the middles of the edges.
SQUARE, SQUARE_EDGES = [(0, 0), (2, 0), (2, 2), (0, 2)], [(1, 0), (2, 1), (1, 2), (0, 1)]
LEVELS = [(SQUARE, 0), (SQUARE, 2), (SQUARE_EDGES, 0), (SQUARE_EDGES, 2), (SQUARE, 1)]
BRICK = [(i, j, k) for points, k in LEVELS for i, j in points]


def quarter(design):
    """Return the part with x ≥ 0 and y ≥ 0 as boxes (x0, x1, y0, y1), and its clamped edge (x0, x1, y)."""
    x, y = design["mass_length_um"] / 2, design["mass_width_um"] / 2
    width, tip = design["beam_width_um"], y + design["beam_length_um"]
    boxes = [(0, x, 0, y), (x - width, x, y, tip)]
    anchor = (x - width, x, tip)
    if design.get("fold_gap_um"):
        outer = x + design["fold_gap_um"]
        boxes += [(x - width, outer + width, tip, tip + width), (outer, outer + width, y, tip)]
        anchor = (outer, outer + width, y)

    per_side = design["fingers"] // 2
    pitch = 2 * (x - width) / max(per_side, 1)
    half = design["finger_width_um"] / 2
    for centre in (np.arange(per_side) - (per_side - 1) / 2) * pitch:
        if centre > -1e-9:
            boxes.append((max(centre - half, 0), centre + half, y, y + design["finger_length_um"]))
    return np.array(boxes), anchor


def graded_lines(breaks, fine_at, smallest, growth, largest):
    """Return lines through every break, whose spacing grows with the distance from the nearest `fine_at`."""
    breaks = np.unique(np.round(breaks, 9))
    lines = [breaks[0]]
    for start, end in pairwise(breaks):
        at = np.linspace(start, end, 2001)
        distance = np.abs(at[:, None] - np.array(fine_at)).min(axis=1)
        density = 1 / np.minimum(smallest + growth * distance, largest)
        cells_so_far = np.r_[0, np.cumsum((density[1:] + density[:-1]) / 2 * np.diff(at))]
        count = int(np.ceil(cells_so_far[-1] - 1e-6))
        lines += list(np.interp(np.linspace(0, cells_so_far[-1], count + 1), cells_so_far, at)[1:])
    return np.array(lines)


def mesh(design, fineness):
    """Return the nodes, (nodes, 3), and the bricks, whose node numbers start at 1."""
    boxes, anchor = quarter(design)
    beam = boxes[1]
    sizes = design["beam_width_um"] / fineness, 0.9 / fineness, 40 / fineness
    lines = [
        graded_lines(boxes[:, :2].ravel(), [*beam[:2], anchor[1]], *sizes),
        graded_lines(boxes[:, 2:].ravel(), beam[2:], *sizes),
        np.linspace(-0.5, 0.5, 2 if fineness < 2 else 3) * design["thickness_um"],
    ]
    xs, ys, zs = (np.interp(np.arange(2 * len(one) - 1) / 2, np.arange(len(one)), one) for one in lines)
    x0, x1, y0, y1 = boxes.T
    numbers = {}
    bricks = []
    for i, j, k in product(*(range(0, len(one) - 1, 2) for one in (xs, ys, zs))):
        x, y = xs[i + 1], ys[j + 1]
        if ((x0 < x) & (x < x1) & (y0 < y) & (y < y1)).any():
            bricks.append([numbers.setdefault((i + a, j + b, k + c), len(numbers) + 1) for a, b, c in BRICK])
    return np.array([(xs[i], ys[j], zs[k]) for i, j, k in numbers]), bricks


def model_cards(design, fineness, points, bricks, more_sets=None):
    """Return the mesh and the material, with the anchor and the plane y = 0 held."""
    x, y, _ = points.T
    x0, x1, anchor_y = quarter(design)[1]
    from_centre = np.abs(points).sum(axis=1)
    node_sets = {
        "XPLANE": np.abs(x) < 1e-9,
        "YPLANE": y < 1e-9,
        "CENTRE": from_centre == from_centre.min(),
        "ANCHOR": (np.abs(y - anchor_y) < 1e-6) & (np.abs(x) > x0 - 1e-6) & (np.abs(x) < x1 + 1e-6),
    }
    cards = ["*NODE"]
    cards += [f"{number},{x:.10g},{y:.10g},{z:.10g}" for number, (x, y, z) in enumerate(points, 1)]
    # Reduced integration has spurious modes with one brick through the film.
    cards.append(f"*ELEMENT,TYPE={'C3D20R' if fineness >= 2 else 'C3D20'},ELSET=ALL")
    for number, nodes in enumerate(bricks, 1):
        cards += [",".join(map(str, [number, *nodes[:15]])) + ",", ",".join(map(str, nodes[15:]))]
    for name, is_in in (node_sets | (more_sets or {})).items():
        cards += [f"*NSET,NSET={name}", *(f"{number}," for number in np.flatnonzero(is_in) + 1)]
    cards += ["*MATERIAL,NAME=FILM", "*ELASTIC", f"{MODULUS_MPA},{POISSON_RATIO}"]
    cards += ["*DENSITY", f"{DENSITY_KG_UM3:.10e}", "*SOLID SECTION,ELSET=ALL,MATERIAL=FILM"]
    return [*cards, "*BOUNDARY", "ANCHOR,1,3", "YPLANE,2,2"]


def run(cards):
    """Return CalculiX's printout."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "job.inp").write_text("\n".join(cards) + "\n")
        done = subprocess.run(["ccx", "job"], cwd=folder, capture_output=True, text=True, check=False)
        if done.returncode or "*ERROR" in done.stdout:
            raise RuntimeError(f"CalculiX failed: {done.stdout[-800:]}")
        return Path(folder, "job.dat").read_text()


def solve(design, fineness, axis, steps):
    """Run these steps on the quarter, held to suit a load along "x" or "z". Return nodes and the printout."""
    points, bricks = mesh(design, fineness)
    # A small deflection along X is antisymmetric about the plane x = 0.
    held = "XPLANE,1,1" if axis == "z" else "XPLANE,2,3"
    return points, run([*model_cards(design, fineness, points, bricks), held, *steps])


def load_and_print(level_g, axis, every, options=""):
    gravity = f"ALL,GRAV,{level_g * G:.10e},{'0,0,1' if axis == 'z' else '1,0,0'}"
    printing = [f"*NODE PRINT,NSET=ANCHOR,FREQUENCY={every}", "RF", "*NODE PRINT,NSET=CENTRE", "U"]
    return [f"*DLOAD{options}", gravity, *printing, "*END STEP"]


def tables(title, printout):
    """Return each printed table of "forces" or "displacements": a node's number, and three components."""
    blocks = re.findall(title + r".*\n\n((?:.+\n)+)", printout)
    return [np.loadtxt(block.splitlines(), ndmin=2) for block in blocks]


def anchor_stress(design, points, reactions, either_sign=False):
    """Return N / A + |M1| / Z1 + |M2| / Z2 from the reactions of one anchor."""
    width, thickness = design["beam_width_um"], design["thickness_um"]
    outward = -1 if design.get("fold_gap_um") else 1  # along Y; a folded beam comes back to its anchor
    at, forces = points[reactions[:, 0].astype(int) - 1], reactions[:, 1:]
    about_x, _, about_z = np.cross(at - (at.min(axis=0) + at.max(axis=0)) / 2, forces).sum(axis=0)
    tension = abs(forces[:, 1].sum()) if either_sign else outward * forces[:, 1].sum()
    return (tension + 6 * abs(about_x) / thickness + 6 * abs(about_z) / width) / (width * thickness)


def printed_states(design, axis, points, printout):
    """Yield the centre's displacement and the anchor's stress."""
    for reactions, moved in zip(tables("forces", printout), tables("displacements", printout), strict=True):
        # Along X, the beam across the plane x = 0 has the opposite force.
        stress = anchor_stress(design, points, reactions, either_sign=axis == "x")
        displacement = np.abs(moved[:, 1:].mean(axis=0)).max()
        yield {"displacement_um": rounded(displacement), "anchor_stress_mpa": rounded(stress)}


def steady(design, rows, fineness, axis, is_linear):
    steps = []
    for row in rows:
        # From rest, a slender beam stiffens so quickly that the first increment must be about 100 g.
        first = 1.0 if is_linear or steps else min(1.0, 100 / row["g"])
        steps += ["*STEP,INC=100000" + ("" if is_linear else ",NLGEOM"), "*STATIC", f"{first:.6g},1.,1e-7,1."]
        steps += load_and_print(row["g"], axis, every=100_000)
    states = printed_states(design, axis, *solve(design, fineness, axis, steps))
    return [row | state for row, state in zip(rows, states, strict=True)]


def half_sine(design, row, fineness):
    """Return the undamped peaks over 1.5 pulse lengths."""
    seconds = row["duration_ms"] / 1000
    steps = ["*AMPLITUDE,NAME=PULSE"]
    steps += [f"{phase * seconds:.8e},{np.sin(np.pi * phase):.8f}" for phase in np.linspace(0, 1, 201)]
    steps += ["*STEP,INC=100000,NLGEOM", "*DYNAMIC,DIRECT,ALPHA=-0.02"]
    steps += [f"{seconds / STEPS_PER_PULSE:.8e},{1.5 * seconds:.8e}"]
    steps += load_and_print(row["g"], "z", every=1, options=",AMPLITUDE=PULSE")
    states = list(printed_states(design, "z", *solve(design, fineness, "z", steps)))
    return row | {key: max(state[key] for state in states) for key in states[0]}


def frequency_hz(design, fineness, axis):
    """Of the quarter's three lowest modes, take the one that moves most mass along the axis."""
    _, printout = solve(design, fineness, axis, ["*STEP", "*FREQUENCY", "3", "*END STEP"])
    frequencies = np.loadtxt(re.findall(r"(?m)^ +\d+(?: +\S+){4}$", printout)[:3])[:, 3]
    masses = np.loadtxt(re.findall(r"(?m)^ +\d+(?: +\S+){6}$", printout.split("E F F E C T I V E")[1])[:3])
    return rounded(frequencies[masses[:, 1 + "xyz".index(axis)].argmax()])


def rounded(value):
    return float(f"{value:.5g}")


def reference(name, case, kind):
    """Return one entry of a module, solved afresh."""
    design = case["design"]
    fineness = FINENESS_OF.get((name, kind), FINENESS)
    axis = "x" if "x" in kind.split("_") else "z"
    if kind.startswith("frequency"):
        return frequency_hz(design, fineness, axis)
    if kind == "half_sine":
        return half_sine(design, case[kind], fineness)
    return steady(design, case[kind], fineness, axis, is_linear=kind != "nonlinear")


def main():
    document = json.loads(FILE.read_text(encoding="utf-8"))
    modules = document["modules"]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("names", nargs="*", default=list(modules), help="modules; by default all")
    parser.add_argument("--only", nargs="+", choices=KINDS, default=KINDS)
    parser.add_argument("--write", action="store_true", help="store the new values in solid.json")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(modules):
        parser.error(f"solid.json has no module {', '.join(sorted(unknown))}")

    for name, kind in product(arguments.names, arguments.only):
        case = modules[name]
        if kind in case:
            stored, case[kind] = case[kind], reference(name, case, kind)
            print(f"{name} {kind}\n  stored {stored}\n  solved {case[kind]}", flush=True)
            if arguments.write:
                text = json.dumps(document, indent=1)
                # A design or a row stays on one line.
                text = re.sub(r"\{[^{}]*\}", lambda row: " ".join(row[0].split()), text)
                FILE.write_text(text + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()

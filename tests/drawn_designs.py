"""Small studies of a paddle on one beam, as a shape and as a layout file."""

import gdstk

PHYSICS = """
[material]
youngs_modulus_gpa = 170
poisson_ratio = 0.22
density_kg_m3 = 2330

[strength]
weibull_modulus = 9.71
characteristic_strength_gpa = 1.35
reference_area_um2 = 1000

[shock]
levels_g = [10000]
kinematics = "linear"
direction = "+y"
"""

# It uses plain lists, and notes each call in a file beside it.
PADDLE = """\
from pathlib import Path

def box(x0, y0, x1, y1):
    return [(x0, y0), (x1, y0), (x1, y1), (x0, y1)]

def make(length_um=100, width_um=3, paddles=1):
    if width_um > 5:
        raise ValueError("too wide")
    with Path(__file__).with_name("calls").open("a") as calls:
        calls.write(f"{width_um}\\n")
    pad = box(-20, -10, 0, 10)
    ends = [box(length_um + 20 * k, -10, length_um + 20 * k + 20, 10) for k in range(paddles)]
    return {"film": [pad, box(0, -width_um / 2, length_um, width_um / 2), *ends], "anchor": [pad]}
"""

SHAPE = 'shape = "paddle.py:make"\nparameters = { width_um = 3 }\n'
LAYOUT = 'layout = "chip.gds"\nfilm_layers = ["9/0"]\nanchor_layers = ["13/0"]\n'


def write_drawn_study(folder, design=SHAPE, more="", code=PADDLE):
    (folder / "paddle.py").write_text(code, encoding="utf-8")
    text = f'{PHYSICS}\n[designs.mine]\nthickness_um = 2\nsense_axis = "y"\n{design}\n{more}'
    (folder / "study.toml").write_text(text, encoding="utf-8")
    return folder / "study.toml"


def paddle_cell(*others, name="TOP"):
    """The function's default paddle, with its film on 9/0 and its anchor on 13/0."""
    film = [((-20, -10), (0, 10)), ((-5, -1.5), (105, 1.5)), ((100, -10), (120, 10))]
    pad = gdstk.rectangle(*film[0], layer=13)
    return gdstk.Cell(name).add(*(gdstk.rectangle(*corners, layer=9) for corners in film), pad, *others)


def write_gds(folder, *cells):
    gdstk.Library().add(*cells).write_gds(folder / "chip.gds")
    return folder / "chip.gds"


def paddle_sensitivity_nm_per_g(width_um=3.0, length_um=100.0, side_um=20.0):
    """Euler-Bernoulli: the far edge of a rigid square on a cantilever, both under their own weight."""
    weight_density, rigidity = 2330e-18 * 9.80665e6, 170e3 * width_um**3 / 12
    force, line_load = weight_density * side_um**2, weight_density * width_um
    moment = force * side_um / 2
    deflection = force * length_um**3 / 3 + moment * length_um**2 / 2 + line_load * length_um**4 / 8
    slope = force * length_um**2 / 2 + moment * length_um + line_load * length_um**3 / 6
    return 1000 * (deflection + slope * side_um) / rigidity

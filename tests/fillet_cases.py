"""The filleted shapes of validation/fillets.json, each as a study of a GDS file."""

import json
from pathlib import Path

import gdstk

FILLETS = json.loads((Path(__file__).parent / "validation/fillets.json").read_text(encoding="utf-8"))
FILLET_CASES = [(name, axis) for name, shape in FILLETS.items() for axis in "xz" if axis in shape]

_STUDY = """
[material]
youngs_modulus_gpa = 170
poisson_ratio = 0.22
density_kg_m3 = 2330

[strength]
weibull_modulus = 9.71
characteristic_strength_gpa = 1.35
reference_area_um2 = 1000

[shock]
levels_g = [1000]
kinematics = "linear"
direction = "+{axis}"

[designs.part]
layout = "part.gds"
film_layers = ["1/0"]
anchor_layers = ["2/0"]
thickness_um = {thickness_um}
fillet_um = {fillet_um}
"""


def write_fillet_study(folder, name, axis):
    shape = FILLETS[name]
    cell = gdstk.Cell("TOP")
    for layer, key in enumerate(["film", "anchor"], 1):
        cell.add(*(gdstk.rectangle(box[:2], box[2:], layer=layer) for box in shape[key]))
    gdstk.Library().add(cell).write_gds(folder / "part.gds")
    (folder / "study.toml").write_text(_STUDY.format(axis=axis, **shape), encoding="utf-8")
    return folder / "study.toml"

"""Built-in modules for tests, with their 3-D reference results."""

import json
from pathlib import Path

from femrel.device.accelerometer.geometry import Accelerometer

SOLID = json.loads((Path(__file__).parent / "validation" / "solid.json").read_text())["modules"]
MODULES = {name: Accelerometer(**case["design"]) for name, case in SOLID.items()}

MODULUS, DENSITY, G = 170e3, 2330e-18, 9.80665e6  # in µm, µN and seconds

# Slender beams on a squat mass without fingers, so that the mass is rigid and each beam is guided.
GUIDED = Accelerometer(2, 1000, 60, 60, 4, 100, 0, 2)


def guided_loads(module, g):
    """On one beam: its share of the mass's force, and its own force for each unit of length."""
    pressure = DENSITY * module.thickness_um * G * g
    return pressure * module.mass_width_um * module.mass_length_um / 4, pressure * module.beam_width_um

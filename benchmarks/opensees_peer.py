"""A quarter of a straight-beam module in OpenSeesPy: corotational shells and beams, with fingers as loads."""

from itertools import pairwise, product

import numpy as np
import openseespy.opensees as ops

from femrel.device.accelerometer.geometry import Accelerometer
from femrel.device.model import G
from femrel.fem.elements.beams import torsion_constant
from femrel.fem.elements.kinematics import Film

# Shells along and across the mass, and beam elements; the cheapest first. A shell costs about six beams.
MESHES = sorted(
    product((4, 6, 8), (1, 2), (8, 12, 16, 20, 24)), key=lambda mesh: 6 * mesh[0] * mesh[1] + mesh[2]
)
USUAL_MESH = (8, 2, 16)  # what one would draw without searching
_ANCHOR = 9999


def _build(module: Accelerometer, film: Film, mesh: tuple[int, int, int], series: list[object]) -> None:
    along, across, pieces = mesh
    width, t, length = module.beam_width_um, film.thickness, module.finger_length_um
    ops.wipe()
    ops.model("basic", "-ndm", 3, "-ndf", 6)
    tags = 1 + np.arange((along + 1) * (across + 1)).reshape(along + 1, -1)
    beam_x, side = (module.mass_length_um - width) / 2, module.mass_width_um / 2
    for (i, j), tag in np.ndenumerate(tags):
        ops.node(int(tag), beam_x * i / along, side * j / across, 0.0)
        if not (i and j):
            ops.fix(int(tag), int(not i), int(not j), 0, int(not j), int(not i), 1)

    areas = np.zeros((_ANCHOR + 1, 2))  # of each node, with their moments along Y
    finger_area = module.fingers / 4 * module.finger_width_um * length / along
    ops.section("ElasticMembranePlateSection", 1, film.modulus, film.poisson_ratio, t, 0.0)
    for i, j in product(range(along), range(across)):
        corners = tags[[i, i + 1, i + 1, i], [j, j, j + 1, j + 1]].tolist()
        ops.element("ASDShellQ4", corners[0], *corners, 1, "-corotational")
        areas[corners, 0] += module.mass_length_um * side / (8 * along * across)
        if j == across - 1:
            areas[corners[2:]] += finger_area / 2 * np.array([1, length / 2])

    ys = side + module.beam_length_um * np.sin(np.linspace(0, np.pi / 2, pieces + 1)) ** 2
    chain = [int(tags[-1, -1]), *range(_ANCHOR - pieces + 1, _ANCHOR + 1)]
    section = [width * t, film.modulus, film.shear_modulus, torsion_constant(width, t)]
    ops.geomTransf("Corotational", 1, 0.0, 0.0, 1.0)
    for (first, start), (second, end) in pairwise(zip(chain, ys, strict=True)):
        ops.node(second, beam_x, end, 0.0)
        ops.element(
            "elasticBeamColumn", second, first, second, *section, width * t**3 / 12, t * width**3 / 12, 1
        )
        areas[[first, second], 0] += width * (end - start) / 2
    ops.fix(_ANCHOR, 1, 1, 1, 1, 1, 1)

    ops.timeSeries(*series)
    ops.pattern("Plain", 1, 1)
    for tag in np.flatnonzero(areas[:, 0]).tolist():
        mass, moment = areas[tag] * t * film.density
        ops.load(tag, 0.0, 0.0, mass * G, moment * G, 0.0, 0.0)
        ops.mass(tag, mass, mass, mass, 0.0, 0.0, 0.0)
    ops.constraints("Plain")
    ops.numberer("RCM")
    ops.system("BandGeneral")
    ops.test("RelativeNormDispIncr", 1e-3, 40)
    ops.algorithm("Newton")


def _anchor_stress(module: Accelerometer) -> float:
    ops.reactions()
    _, axial, _, about_x, _, about_z = ops.nodeReaction(_ANCHOR)
    width, t = module.beam_width_um, module.thickness_um
    return (axial + 6 * abs(about_x) / t + 6 * abs(about_z) / width) / (width * t)


def table(module: Accelerometer, film: Film, mesh: tuple[int, int, int], levels: list[float]) -> list[float]:
    """The anchor stress at each level."""
    _build(module, film, mesh, ["Linear", 1])
    ops.integrator("LoadControl", levels[0])
    ops.analysis("Static")
    stresses = []
    for before, level in pairwise([0, *levels]):
        ops.integrator("LoadControl", level - before)
        if ops.analyze(1):
            raise RuntimeError(f"OpenSees did not converge at {level:g} g")
        stresses.append(_anchor_stress(module))
    return stresses


def half_sine(
    module: Accelerometer, film: Film, mesh: tuple[int, int, int], g: float, seconds: float, steps: int
) -> float:
    """The peak anchor stress over 1.5 pulse lengths, at this many steps a pulse."""
    _build(module, film, mesh, ["Trig", 1, 0.0, seconds, 2 * seconds, "-factor", g])
    ops.integrator("HHT", 0.9)
    ops.analysis("Transient")
    peak = 0.0
    for _ in range(3 * steps // 2):
        if ops.analyze(1, seconds / steps):
            raise RuntimeError("OpenSees did not converge in the pulse")
        peak = max(peak, _anchor_stress(module))
    return peak

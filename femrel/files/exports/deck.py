"""Cards of the input format that CalculiX and Abaqus share."""

import re
import textwrap
from collections.abc import Iterable

import numpy as np

from femrel.arrays import Floats, Ints
from femrel.mesh.solid import SolidMesh

ALL_NODES = "NALL"
ALL_ELEMENTS = "EALL"

# The format allows 16 entries on a data line and 132 characters on any line. A set's name is kept short too.
_ENTRIES_PER_LINE = 16
_COMMENT_WIDTH = 100
_LONGEST_LABEL = 30


def numbers(*values: float) -> str:
    """Return one data line.

    CalculiX silently drops all but the first 20 characters of a number, and twelve digits always fit.
    """
    return ", ".join(f"{value + 0.0:.12g}" for value in values)


def comment(text: str) -> list[str]:
    """Return any text, a user's included, as ASCII comment lines that no solver can take for cards."""
    plain = re.sub(r"[^ -~]", "?", " ".join(text.replace("µ", "u").split()))
    return [f"** {line}" for line in textwrap.wrap(plain, _COMMENT_WIDTH)]


def anisotropic_elasticity(stiffness_mpa: Floats) -> list[str]:
    """Return the cards of a 6 × 6 stiffness in the order xx, yy, zz, yz, xz, xy.

    A deck has the shears as xy, xz, yz, and lists one triangle of the matrix with eight values on a line.
    """
    order = [0, 1, 2, 5, 4, 3]
    # Rounding to 1 Pa keeps eight values within the longest line.
    values = stiffness_mpa[np.ix_(order, order)][np.tril_indices(6)].round(6)
    return ["*ELASTIC, TYPE=ANISO", *(numbers(*values[start : start + 8]) for start in (0, 8, 16))]


def node_set(name: str, nodes: Ints) -> list[str]:
    """Return the cards of a set of nodes. They count from 0 here, and from 1 in a deck."""
    return [f"*NSET, NSET={name}", *_rows((nodes + 1).tolist())]


def mesh_cards(solid: SolidMesh) -> list[str]:
    """Return the nodes, the elements, an element set for each part, and the node set ANCHOR."""
    lines = [f"*NODE, NSET={ALL_NODES}"]
    lines += [f"{number}, {numbers(*point)}" for number, point in enumerate(solid.points.tolist(), 1)]
    first = 1
    for block in solid.cells:
        # Fully integrated, since reduced bricks hourglass with one layer through the film.
        lines.append(f"*ELEMENT, TYPE=C3D{block.shape[1]}, ELSET={ALL_ELEMENTS}")
        for number, nodes in enumerate((block + 1).tolist(), first):
            lines.append(",\n".join(_rows([number, *nodes])))
        first += len(block)
    parts = np.concatenate(solid.parts)
    for part, name in enumerate(solid.part_names):
        label = re.sub("[^A-Z0-9]+", "_", name.upper())[:_LONGEST_LABEL]
        lines.append(f"*ELSET, ELSET=PART{part + 1}_{label}")
        lines += _rows((np.flatnonzero(parts == part) + 1).tolist())
    return lines + node_set("ANCHOR", solid.anchor_nodes)


def _rows(entries: list[int]) -> Iterable[str]:
    for start in range(0, len(entries), _ENTRIES_PER_LINE):
        yield ",".join(map(str, entries[start : start + _ENTRIES_PER_LINE]))

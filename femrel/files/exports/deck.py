"""Cards of the input format that CalculiX and Abaqus share."""

import re
import textwrap
from collections.abc import Iterable

import numpy as np

from femrel.arrays import Ints
from femrel.mesh.solid import SolidMesh

ALL_NODES = "NALL"
ALL_ELEMENTS = "EALL"
_ENTRIES_A_LINE = 16


def numbers(*values: float) -> str:
    """One data line. CalculiX reads 20 characters of a number and drops the rest without a word."""
    return ", ".join(f"{value + 0.0:.12g}" for value in values)


def comment(text: str) -> list[str]:
    """Any text, a user's included, as lines that no solver can take for cards."""
    plain = re.sub(r"[^ -~]", "?", " ".join(text.replace("µ", "u").split()))
    return [f"** {line}" for line in textwrap.wrap(plain, 100)]


def node_set(name: str, nodes: Ints) -> list[str]:
    return [f"*NSET, NSET={name}", *_rows((nodes + 1).tolist())]


def mesh_cards(solid: SolidMesh) -> list[str]:
    """Nodes, elements, a set for each part, and the node set ANCHOR."""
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
        label = re.sub("[^A-Z0-9]+", "_", name.upper())[:30]
        lines += [
            f"*ELSET, ELSET=PART{part + 1}_{label}",
            *_rows((np.flatnonzero(parts == part) + 1).tolist()),
        ]
    return lines + node_set("ANCHOR", solid.anchor_nodes)


def _rows(entries: list[int]) -> Iterable[str]:
    for start in range(0, len(entries), _ENTRIES_A_LINE):
        yield ",".join(map(str, entries[start : start + _ENTRIES_A_LINE]))

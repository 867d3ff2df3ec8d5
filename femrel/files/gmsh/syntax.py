"""The syntax of Gmsh's MSH files: versions 2.2 and 4.1, ASCII and binary.

meshio is not used here because it drops an entity's second physical group, merges groups of one name,
fails on files saved with all elements or parametric nodes, and cannot refuse a huge file before reading it.
"""

import codecs
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from femrel.arrays import Bools, Floats, Ints
from femrel.errors import InputError
from femrel.mesh.plane_mesh import MAX_CELLS

# Headers count nodes, lines and repeated cells too, so only a count far past the limit is refused unread.
_MAX_ITEMS = 10 * MAX_CELLS

# Gmsh's element types that femrel takes, as (dimension, nodes).
ELEMENT_TYPES = {
    15: (0, 1),
    1: (1, 2),
    8: (1, 3),
    2: (2, 3),
    9: (2, 6),
    3: (2, 4),
    16: (2, 8),
    10: (2, 9),
}
_SOLID_TYPES = {*range(4, 8), *range(11, 15), *range(17, 20), *range(29, 34), *range(90, 106)}
_SECTION = re.compile(rb"^[ \t]*\$(\w+)[ \t\r]*(?:\n|\Z)", re.MULTILINE)
_SAVE_AGAIN = "save it again from Gmsh in format 4.1 or 2.2"


@dataclass(frozen=True, eq=False)
class Elements:
    """Elements of one type that are in the same physical groups."""

    dimension: int
    node_tags: Ints  # (elements, nodes)
    groups: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class GmshFile:
    node_tags: Ints
    coordinates: Floats  # (nodes, 3)
    elements: list[Elements]
    group_names: dict[tuple[int, int], str]  # by dimension and tag


class _Numbers:
    """The numbers of one section, taken in order."""

    def __init__(self, body: bytes, byte_order: str | None, size_bytes: int) -> None:
        self.binary = byte_order is not None
        self._body, self._at, self._order = body, 0, byte_order
        self._size = f"u{size_bytes}"
        self._values = np.array([] if self.binary else body.split(), dtype=float)
        self._whole = _whole(self._values)  # at once, since most are taken one or two at a time

    def take(self, kind: Any, count: int) -> NDArray[Any]:
        if count < 0:
            raise ValueError("a negative count")
        if self.binary:
            taken = np.frombuffer(self._body, np.dtype(kind).newbyteorder(self._order), count, self._at)
            self._at += taken.nbytes
            return np.asarray(taken)
        self._at += count
        return self._values[self._at - count : self._at].reshape(count)

    def floats(self, count: int) -> Floats:
        return self.take("f8", count).astype(float)

    def ints(self, count: int, kind: str = "i4") -> Ints:
        taken = self.take(kind, count)
        if not (_whole(taken) if self.binary else self._whole[self._at - count : self._at]).all():
            raise ValueError("not a whole number")
        return taken.astype(np.int64)

    def sizes(self, count: int) -> Ints:
        return self.ints(count, self._size)

    def remaining_ints(self) -> Ints:
        return self.ints((len(self._body) - self._at) // 4 if self.binary else len(self._values) - self._at)

    def finish(self) -> None:
        if self._body[self._at :].strip() if self.binary else self._at < len(self._values):
            raise ValueError("more numbers than the counts announce")


def _whole(values: NDArray[Any]) -> Bools:
    return np.asarray((np.abs(values) < 2**53) & (values == np.round(values)))


def parse_gmsh(content: bytes) -> GmshFile:
    """Raises InputError with a message that lacks only the file's name."""
    sections = _sections(content)
    version, byte_order, size_bytes = _format(sections["MeshFormat"])
    if "PartitionedEntities" in sections or "ParametricNodes" in sections:
        raise InputError(
            "is partitioned or has parametric nodes in the old format; save it whole, "
            "with Mesh.SaveParametric = 0"
        )
    for name in ("Nodes", "Elements"):
        if name not in sections:
            raise InputError(f"has no ${name} section, so it is cut off or was never meshed; {_SAVE_AGAIN}")

    def numbers(body: bytes) -> _Numbers:
        return _Numbers(body, byte_order, size_bytes)

    name = "PhysicalNames"
    try:
        names = _group_names(sections.get(name, b""))
        counts = {}
        for name in ("Elements", "Nodes"):
            counts[name] = _announced_count(sections[name], version, byte_order, size_bytes)
            if counts[name] > _MAX_ITEMS:
                raise too_large(f"{counts[name]:,} {name.lower()}")
        if version == 2:
            tags, coordinates = _nodes_2(numbers(sections[name].lstrip().partition(b"\n")[2]), counts[name])
            name = "Elements"
            elements = _elements_2(numbers(sections[name].lstrip().partition(b"\n")[2]), counts[name])
        else:
            tags, coordinates = _nodes_4(numbers(sections[name]))
            name = "Entities"
            groups = _entity_groups(numbers(sections[name])) if name in sections else {}
            name = "Elements"
            elements = _elements_4(numbers(sections[name]), groups)
    except InputError:
        raise
    except (ValueError, IndexError, OverflowError) as error:
        raise InputError(f"its ${name} section is damaged or cut off; {_SAVE_AGAIN}") from error
    return GmshFile(tags, coordinates, [block for block in elements if len(block.node_tags)], names)


def too_large(amount: str) -> InputError:
    return InputError(
        f"has {amount}, past the limit of {MAX_CELLS:,} cells; mesh it more coarsely "
        "(femrel raises the order of the cells itself, so one or two across a beam are enough)"
    )


def _sections(content: bytes) -> dict[str, bytes]:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        content = content.decode("utf-16", errors="replace").encode()
    content = content.removeprefix(codecs.BOM_UTF8)
    if b"$MeshFormat\r" in content[:1000] and b"\n" not in content:
        content = content.replace(b"\r", b"\n")
    if not content.strip():
        raise InputError(f"is empty; {_SAVE_AGAIN}")
    if b"$MeshFormat" not in content:
        raise InputError(
            "is not a Gmsh mesh (it has no $MeshFormat line); open it in Gmsh, mesh it in 2-D "
            "and save it as .msh in format 4.1 or 2.2"
        )
    sections: dict[str, bytes] = {}
    at = 0
    while start := _SECTION.search(content, at):
        name = start[1].decode()
        at = content.find(b"$End" + start[1], start.end())
        if at < 0:
            raise InputError(
                f"is cut off: it ends inside its ${name} section; copy it again or {_SAVE_AGAIN}"
            )
        if name in ("Nodes", "Elements") and name in sections:
            raise InputError(f"has two ${name} sections, as if two files were joined; {_SAVE_AGAIN}")
        sections[name] = content[start.end() : at]
        at += len("$End")
    if "MeshFormat" not in sections:
        raise InputError(f"its $MeshFormat line is damaged; {_SAVE_AGAIN}")
    return sections


def _format(body: bytes) -> tuple[int, str | None, int]:
    """The major version, the byte order (None for ASCII), and the bytes in a count."""
    header = re.match(rb"\s*([\d.]+)\s+([01])\s+([48])[ \t\r]*\n", body)
    if not header:
        raise InputError(f"its $MeshFormat section is damaged; {_SAVE_AGAIN}")
    version = header[1].decode()
    if version not in ("2", "2.0", "2.1", "2.2", "4.1"):
        raise InputError(f"is in Gmsh format {version}, which femrel does not read; {_SAVE_AGAIN}")
    byte_order = "<" if body[header.end() :].startswith(b"\x01") else ">"
    return int(version[0]), byte_order if header[2] == b"1" else None, int(header[3])


def _announced_count(body: bytes, version: int, byte_order: str | None, size_bytes: int) -> int:
    if version == 4 and byte_order:
        return int(_Numbers(body, byte_order, size_bytes).sizes(2)[1])
    return int(body[:200].split()[0 if version == 2 else 1])


def _group_names(body: bytes) -> dict[tuple[int, int], str]:
    try:
        text = body.decode()
    except UnicodeDecodeError:
        text = body.decode("cp1252", errors="replace")
    names = {}
    for line in [line for line in text.split("\n") if line.strip()][1:]:
        dimension, tag, name = line.split(maxsplit=2)
        names[int(dimension), abs(int(tag))] = name.strip().strip('"').strip()
    return names


def _element_type(code: int) -> tuple[int, int]:
    if code in _SOLID_TYPES:
        raise InputError(
            "is a solid (3-D) mesh; femrel needs the plane layout seen from above, and takes the film from "
            "thickness_um. Mesh only the surface, with gmsh -2"
        )
    if code not in ELEMENT_TYPES:
        raise InputError(
            f"has elements of Gmsh type {code}, which are not lines, triangles or quadrilaterals of first or "
            "second order; save it with Mesh.ElementOrder = 1 or 2 (femrel raises the order itself)"
        )
    return ELEMENT_TYPES[code]


def _nodes_2(numbers: _Numbers, count: int) -> tuple[Ints, Floats]:
    if numbers.binary:
        records = numbers.take([("tag", "i4"), ("position", "f8", 3)], count)
        tags, positions = records["tag"], records["position"]
    else:
        rows = numbers.floats(4 * count).reshape(count, 4)
        tags, positions = np.nan_to_num(rows[:, 0]), rows[:, 1:]
    numbers.finish()
    return tags.astype(np.int64), positions.astype(float)


def _elements_2(numbers: _Numbers, count: int) -> list[Elements]:
    values = numbers.remaining_ints().tolist()
    found: dict[tuple[int, int], list[list[int]]] = {}
    at = left_in_run = 0
    for _ in range(count):
        if not numbers.binary:
            code, labels = values[at + 1 : at + 3]
            at += 2
        else:
            if not left_in_run:
                code, left_in_run, labels = values[at : at + 3]
                at += 3
            left_in_run -= 1
        start = at + 1 + labels
        group = abs(values[at + 1]) if labels else 0
        at = start + _element_type(code)[1]
        found.setdefault((code, group), []).append(values[start:at])
    if at != len(values):
        raise ValueError("the count does not match the elements")
    return [
        Elements(ELEMENT_TYPES[code][0], np.array(rows), (group,) if group else ())
        for (code, group), rows in found.items()
    ]


def _entity_groups(numbers: _Numbers) -> dict[tuple[int, int], tuple[int, ...]]:
    groups = {}
    for dimension, count in enumerate(numbers.sizes(4)):
        for _ in range(count):
            tag = int(numbers.ints(1)[0])
            numbers.floats(6 if dimension else 3)
            groups[dimension, tag] = tuple(np.abs(numbers.ints(int(numbers.sizes(1)[0]))).tolist())
            if dimension:
                numbers.ints(int(numbers.sizes(1)[0]))
    return groups


def _nodes_4(numbers: _Numbers) -> tuple[Ints, Floats]:
    tags: list[Ints] = [np.empty(0, np.int64)]
    positions: list[Floats] = [np.empty((0, 3))]
    for _ in range(numbers.sizes(4)[0]):
        dimension, _, parametric = numbers.ints(3).tolist()
        count, width = int(numbers.sizes(1)[0]), 3 + (dimension if parametric else 0)
        tags.append(numbers.sizes(count))
        positions.append(numbers.floats(count * width).reshape(count, width)[:, :3])
    numbers.finish()
    return np.concatenate(tags), np.concatenate(positions)


def _elements_4(numbers: _Numbers, groups: dict[tuple[int, int], tuple[int, ...]]) -> list[Elements]:
    blocks = []
    for _ in range(numbers.sizes(4)[0]):
        _, entity, code = numbers.ints(3).tolist()
        count = int(numbers.sizes(1)[0])
        dimension, width = _element_type(code)
        rows = numbers.sizes(count * (1 + width)).reshape(count, 1 + width)
        blocks.append(Elements(dimension, rows[:, 1:], groups.get((dimension, entity), ())))
    numbers.finish()
    return blocks

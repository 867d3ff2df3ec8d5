"""The syntax of Gmsh's MSH files: versions 2.2 and 4.1, ASCII and binary.

meshio is not used here because it drops an entity's second physical group, merges groups of one name,
fails on files saved with all elements or parametric nodes, and cannot refuse a huge file before reading it.
"""

import codecs
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from femrel.arrays import Floats, Ints
from femrel.errors import InputError
from femrel.files.gmsh.numbers import Encoding, NumberStream, whole_numbers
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
_VERSIONS = ("2", "2.0", "2.1", "2.2", "4.1")
_SAVE_AGAIN = "save it again from Gmsh in format 4.1 or 2.2"


@dataclass(frozen=True, eq=False)
class Elements:
    """Elements of one type that are in the same physical groups."""

    dimension: int
    node_tags: Ints  # (elements, nodes)
    groups: tuple[int, ...]
    entity: int | None = None  # the tag of their curve or surface, in format 4


class Entity(NamedTuple):
    """A point, curve, surface or volume of the drawing."""

    bounds: list[float]  # the lowest X, Y and Z, and then the highest. A point has its position
    groups: tuple[int, ...]
    boundary: tuple[int, ...]  # the tags of the entities that bound it


@dataclass(frozen=True, eq=False)
class GmshFile:
    node_tags: Ints
    coordinates: Floats  # (nodes, 3)
    elements: list[Elements]
    group_names: dict[tuple[int, int], str]  # by dimension and tag
    entities: dict[tuple[int, int], Entity]  # likewise. Format 2 has none


def parse_gmsh(content: bytes) -> GmshFile:
    """Return what a file holds. Raises InputError, with a message that lacks only the file's name."""
    sections = _sections(_as_utf8(content))
    encoding = _encoding(sections["MeshFormat"])
    _check_sections(sections, encoding)
    with _reading("PhysicalNames"):
        names = _group_names(sections.get("PhysicalNames", b""))

    entities = {}
    if encoding.version == 2:
        with _reading("Nodes"):
            tags, coordinates = _nodes_2(*_counted(sections["Nodes"], encoding))
        with _reading("Elements"):
            elements = _elements_2(*_counted(sections["Elements"], encoding))
    else:
        with _reading("Nodes"):
            tags, coordinates = _nodes_4(NumberStream(sections["Nodes"], encoding))
        if "Entities" in sections:
            with _reading("Entities"):
                entities = _entities(NumberStream(sections["Entities"], encoding))
        with _reading("Elements"):
            elements = _elements_4(NumberStream(sections["Elements"], encoding), entities)
    filled = [block for block in elements if len(block.node_tags)]
    return GmshFile(tags, coordinates, filled, names, entities)


def too_large(amount: str) -> InputError:
    return InputError(
        f"has {amount}, past the limit of {MAX_CELLS:,} cells",
        "mesh it more coarsely (femrel raises the order of the cells itself, so one or two across a beam are "
        "enough)",
    )


@contextmanager
def _reading(section: str) -> Iterator[None]:
    """Turn any failure to make sense of a section's numbers into one message that names the section."""
    try:
        yield
    except InputError:
        raise
    except (ValueError, IndexError, OverflowError) as error:
        raise InputError(f"its ${section} section is damaged or cut off", _SAVE_AGAIN) from error


def _as_utf8(content: bytes) -> bytes:
    """Undo what a text editor may have done to the file: UTF-16, a byte order mark, or old Mac line ends."""
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        content = content.decode("utf-16", errors="replace").encode()
    content = content.removeprefix(codecs.BOM_UTF8)
    if b"$MeshFormat\r" in content[:1000] and b"\n" not in content:
        content = content.replace(b"\r", b"\n")
    return content


def _sections(content: bytes) -> dict[str, bytes]:
    """Return the body of each section, between $Name and $EndName."""
    if not content.strip():
        raise InputError("is empty", _SAVE_AGAIN)
    if b"$MeshFormat" not in content:
        raise InputError(
            "is not a Gmsh mesh (it has no $MeshFormat line)",
            "open it in Gmsh, mesh it in 2-D and save it as .msh in format 4.1 or 2.2",
        )
    sections: dict[str, bytes] = {}
    position = 0
    while header := _SECTION.search(content, position):
        name = header[1].decode()
        end = content.find(b"$End" + header[1], header.end())
        if end < 0:
            raise InputError(
                f"is cut off: it ends inside its ${name} section", f"copy it again or {_SAVE_AGAIN}"
            )
        if name in ("Nodes", "Elements", "Entities") and name in sections:
            raise InputError(f"has two ${name} sections, as if two files were joined", _SAVE_AGAIN)
        # Scripts name further groups by appending a second $PhysicalNames, which adds to the first.
        earlier = sections.get(name, b"") if name == "PhysicalNames" else b""
        sections[name] = earlier + content[header.end() : end]
        position = end + len("$End")
    if "MeshFormat" not in sections:
        raise InputError("its $MeshFormat line is damaged", _SAVE_AGAIN)
    return sections


def _encoding(body: bytes) -> Encoding:
    """The header holds the version, 1 for binary, and the length of a count. A binary 1 follows it."""
    header = re.match(rb"\s*([\d.]+)\s+([01])\s+([48])[ \t\r]*\n", body)
    if not header:
        raise InputError("its $MeshFormat section is damaged", _SAVE_AGAIN)
    version = header[1].decode()
    if version not in _VERSIONS:
        raise InputError(f"is in Gmsh format {version}, which femrel does not read", _SAVE_AGAIN)
    byte_order = None
    if header[2] == b"1":
        byte_order = "<" if body[header.end() :].startswith(b"\x01") else ">"
    return Encoding(int(version[0]), byte_order, int(header[3]))


def _check_sections(sections: dict[str, bytes], encoding: Encoding) -> None:
    """Refuse what can be told before the numbers are read."""
    if "PartitionedEntities" in sections or "ParametricNodes" in sections:
        raise InputError(
            "is partitioned or has parametric nodes in the old format",
            "save it whole, with Mesh.SaveParametric = 0",
        )
    for name in ("Nodes", "Elements"):
        if name not in sections:
            raise InputError(f"has no ${name} section, so it is cut off or was never meshed", _SAVE_AGAIN)
    for name in ("Elements", "Nodes"):
        with _reading(name):
            count = _announced_count(sections[name], encoding)
        if count > _MAX_ITEMS:
            raise too_large(f"{count:,} {name.lower()}")


def _announced_count(body: bytes, encoding: Encoding) -> int:
    """Format 2 starts a section with its count, as text. Format 4 puts the number of blocks first."""
    if encoding.version == 4 and encoding.byte_order:
        return int(NumberStream(body, encoding).sizes(2)[1])
    first_words = body[:200].split()
    return int(first_words[0 if encoding.version == 2 else 1])


def _counted(body: bytes, encoding: Encoding) -> tuple[NumberStream, int]:
    """Return the numbers of a section in format 2, and the count on the line before them."""
    _, _, after_count = body.lstrip().partition(b"\n")
    return NumberStream(after_count, encoding), _announced_count(body, encoding)


def _group_names(body: bytes) -> dict[tuple[int, int], str]:
    """A line holds a count, or else a dimension, a tag and a name in quotes."""
    try:
        text = body.decode()
    except UnicodeDecodeError:
        text = body.decode("cp1252", errors="replace")
    lines = [line for line in text.split("\n") if line.strip() and not line.strip().isdigit()]
    names: dict[tuple[int, int], str] = {}
    for line in lines:
        dimension, tag, quoted = line.split(maxsplit=2)
        name = quoted.strip().strip('"').strip()
        known = names.setdefault((int(dimension), abs(int(tag))), name)
        if known != name:
            raise InputError(f"names physical group {tag} both {known!r} and {name!r}", "keep one of them")
    return names


def _element_type(code: int) -> tuple[int, int]:
    """Return the dimension and the number of nodes of one of Gmsh's element types."""
    if code in _SOLID_TYPES:
        raise InputError(
            "is a solid (3-D) mesh, but femrel needs the plane layout seen from above, and takes the film "
            "from thickness_um",
            "mesh only the surface, with gmsh -2",
        )
    if code not in ELEMENT_TYPES:
        raise InputError(
            f"has elements of Gmsh type {code}, which are not lines, triangles or quadrilaterals of first or "
            "second order",
            "save it with Mesh.ElementOrder = 1 or 2 (femrel raises the order itself)",
        )
    return ELEMENT_TYPES[code]


def _nodes_2(numbers: NumberStream, count: int) -> tuple[Ints, Floats]:
    """Each node is a tag and three coordinates."""
    if numbers.binary:
        records = numbers.take([("tag", "i4"), ("position", "f8", 3)], count)
        tags, positions = records["tag"], records["position"]
    else:
        rows = numbers.floats(4 * count).reshape(count, 4)
        tags, positions = whole_numbers(rows[:, 0]), rows[:, 1:]
    numbers.finish()
    return tags.astype(np.int64), positions.astype(float)


def _elements_2(numbers: NumberStream, count: int) -> list[Elements]:
    """Each element is its number, its labels and its nodes. The first label is its physical group.

    As text, its type and the count of its labels follow its number. In binary they head a run of elements.
    """
    values = numbers.remaining_ints().tolist()
    rows_by_kind: dict[tuple[int, int], list[list[int]]] = {}
    position = 0
    left_in_run = 0
    for _ in range(count):
        if numbers.binary:
            if not left_in_run:
                code, left_in_run, label_count = values[position : position + 3]
                position += 3
            left_in_run -= 1
            first_label = position + 1
        else:
            code, label_count = values[position + 1 : position + 3]
            first_label = position + 3
        group = abs(values[first_label]) if label_count else 0
        first_node = first_label + label_count
        position = first_node + _element_type(code)[1]
        rows_by_kind.setdefault((code, group), []).append(values[first_node:position])
    if position != len(values):
        raise ValueError("the count does not match the elements")
    return [
        Elements(ELEMENT_TYPES[code][0], np.array(rows), (group,) if group else ())
        for (code, group), rows in rows_by_kind.items()
    ]


def _entities(numbers: NumberStream) -> dict[tuple[int, int], Entity]:
    """Return each point, curve, surface and volume, by its dimension and tag."""

    def tags() -> tuple[int, ...]:
        return tuple(np.abs(numbers.ints(numbers.size())).tolist())  # a sign only gives a direction

    entities = {}
    for dimension, count in enumerate(numbers.sizes(4)):
        for _ in range(count):
            tag = int(numbers.ints(1)[0])
            bounds = numbers.floats(6 if dimension else 3).tolist()
            entities[dimension, tag] = Entity(bounds, tags(), tags() if dimension else ())
    return entities


def _nodes_4(numbers: NumberStream) -> tuple[Ints, Floats]:
    """Each block holds the nodes of one entity: all their tags, and then all their coordinates."""
    tags: list[Ints] = [np.empty(0, np.int64)]
    positions: list[Floats] = [np.empty((0, 3))]
    block_count = numbers.sizes(4)[0]
    for _ in range(block_count):
        dimension, _, parametric = numbers.ints(3).tolist()
        count = numbers.size()
        columns = 3 + (dimension if parametric else 0)
        tags.append(numbers.sizes(count))
        positions.append(numbers.floats(count * columns).reshape(count, columns)[:, :3])
    numbers.finish()
    return np.concatenate(tags), np.concatenate(positions)


def _elements_4(numbers: NumberStream, entities: dict[tuple[int, int], Entity]) -> list[Elements]:
    """Each block holds the elements of one entity and type, each as its number and its nodes."""
    blocks = []
    block_count = numbers.sizes(4)[0]
    for _ in range(block_count):
        _, entity, code = numbers.ints(3).tolist()
        count = numbers.size()
        dimension, node_count = _element_type(code)
        rows = numbers.sizes(count * (1 + node_count)).reshape(count, 1 + node_count)
        groups = entities[dimension, entity].groups if (dimension, entity) in entities else ()
        blocks.append(Elements(dimension, rows[:, 1:], groups, entity))
    numbers.finish()
    return blocks

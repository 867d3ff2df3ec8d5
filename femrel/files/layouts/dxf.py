"""DXF drawings: their unit, their blocks and their layers. dxf_shapes.py says what each entity covers."""

import codecs
import logging
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from ezdxf.filemanagement import readfile
from ezdxf.lldxf.validator import is_dxf_file

from femrel.errors import InputError
from femrel.files.layouts.artwork import Artwork, children_first, named_cell
from femrel.files.layouts.cells import same_numbers
from femrel.files.layouts.dxf_shapes import Stroke, covered, strokes_of
from femrel.files.text import decode_text
from femrel.mesh.film.regions import Region
from femrel.notices import Notice

_MICROMETRES = {"nm": 1e-3, "um": 1.0, "mm": 1e3, "cm": 1e4, "m": 1e6, "mil": 25.4, "in": 25400.0}
_UNIT_OF_CODE = {1: "in", 4: "mm", 5: "cm", 6: "m", 9: "mil", 12: "nm", 13: "um"}  # of $INSUNITS

_MODEL_SPACE = "Model"
_BINARY_START = b"AutoCAD Binary DXF"
# What a block draws on this layer takes the layer on which the block is placed.
_INHERITING_LAYER = "0"
# These cover an area in a form that only their own CAD kernel can read.
_UNREADABLE = ("REGION", "3DSOLID", "BODY", "ACAD_PROXY_ENTITY")


def read_dxf(data: bytes, cell: str | None, unit: str | None) -> Artwork:
    """Read the bytes of a DXF file, as text or binary. Raises InputError."""
    if not data.startswith(_BINARY_START):
        data = _plain_text(data)
    if b"EOF" not in data[-1024:]:
        cause = "it is cut off before its EOF mark" if b"SECTION" in data else "it is not a DXF file"
        raise InputError(cause, "copy or export it again")
    with TemporaryDirectory() as folder, _damage_explained():
        path = Path(folder, "layout.dxf")  # ezdxf finds the encoding only of a file
        path.write_bytes(data)
        if not data.startswith(_BINARY_START) and not is_dxf_file(str(path)):
            raise InputError("it is not a DXF file", "copy or export it again")
        return DxfArtwork(readfile(path, errors="replace"), cell, unit)


def _plain_text(data: bytes) -> bytes:
    """Undo what a text editor may have done to the file, which ezdxf would take for damage."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) or b"\0" in data[:8]:
        data = decode_text(data, Path("it")).content.encode()
    lines = re.split(rb"\r+\n|\r|\n", data.removeprefix(codecs.BOM_UTF8).strip(b"\x1a\r\n\t "))
    return b"".join(line.rstrip(b" \t") + b"\n" for line in lines)


@contextmanager
def _damage_explained() -> Iterator[None]:
    """ezdxf raises errors of many kinds on a damaged file, and logs what it passes over."""
    logger = logging.getLogger("ezdxf")
    quiet = logging.NullHandler()
    logger.addHandler(quiet)
    try:
        with np.errstate(all="ignore"):  # A coordinate that is no number is refused where it is used.
            yield
    except InputError:
        raise
    except Exception as error:
        detail = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(f"it is damaged ({detail})", "export it again") from None
    finally:
        logger.removeHandler(quiet)


class DxfArtwork(Artwork):
    """The model space of a drawing, or one of its blocks."""

    def __init__(self, document: Any, cell: str | None, unit: str | None) -> None:
        self._document = document
        blocks = [block.name for block in document.blocks if not block.name.startswith(("*", "_"))]
        self.cells = tuple(dict.fromkeys((_MODEL_SPACE, *blocks)))
        self.cell = named_cell(cell, self.cells) if cell else _MODEL_SPACE
        self.warnings = []
        self._scale = _MICROMETRES[self._unit(unit)]

        model_space = document.modelspace().block_record_name
        top = document.blocks.get(model_space if self.cell == _MODEL_SPACE else self.cell).name
        self._order = children_first(top, self._placed_blocks, str)
        self._spellings: dict[str, str] = {}
        self._strokes: dict[str, dict[str, list[Stroke]]] = {}  # by block and layer
        self._unreadable: dict[str, str] = {}  # an entity's type, by layer
        self._shapes: dict[str, Counter[str]] = {}
        self._vertices: dict[str, Counter[str]] = {}
        for block in self._order:
            self._read_block(block)
        self.shape_counts = +self._shapes[top]
        self.vertex_counts = self._vertices[top]

    def _unit(self, given: str | None) -> str:
        code = self._document.header.get("$INSUNITS", 0)
        stated = _UNIT_OF_CODE.get(code)
        if code and not (stated or given):
            raise InputError("it states a unit that no mask is drawn in", 'add one, as in layout_unit = "um"')
        if given and stated and given != stated:
            # CAD programs state millimetres or metres by default, whatever the designer had in mind.
            template = "The DXF file states its unit as {stated}, and is read in {given} as layout_unit says."
            self.warnings.append(Notice("layout_unit", template, {"stated": stated, "given": given}))
        if not (given or stated):
            template = 'The DXF file states no unit, and is read in µm. Confirm that with layout_unit = "um".'
            self.warnings.append(Notice("layout_unit", template))
        return given or stated or "um"

    def _inserts(self, block: str) -> list[Any]:
        return list(self._document.blocks.get(block).query("INSERT"))

    def _placed_blocks(self, block: str) -> Iterator[str]:
        for insert in self._inserts(block):
            placed = insert.block()
            if placed is None or placed.block.is_xref:
                raise InputError(
                    f"it places a block {insert.dxf.name}, which is missing",
                    "bind external references, and export the drawing again",
                )
            yield placed.name

    def _layer(self, entity: Any) -> str:
        """DXF does not tell upper from lower case, so the first spelling stands for all."""
        name: str = entity.dxf.layer
        return self._spellings.setdefault(name.lower(), name)

    def _read_block(self, block: str) -> None:
        """Read its own entities, and count what it would flatten to."""
        strokes = self._strokes[block] = {}
        shapes = self._shapes[block] = Counter()
        vertices = self._vertices[block] = Counter()
        for entity in self._document.blocks.get(block):
            if entity.dxftype() in _UNREADABLE and entity.dxf.is_supported("layer"):
                self._unreadable[self._layer(entity)] = entity.dxftype()
                shapes[self._layer(entity)] += 1
            for stroke in strokes_of(entity):
                layer = self._layer(entity)
                strokes.setdefault(layer, []).append(stroke)
                shapes[layer] += 1
                vertices[layer] += sum(map(len, stroke.lines))
        for insert in self._inserts(block):
            for counts in (self._shapes, self._vertices):
                for layer, count in counts[insert.block().name].items():
                    placed_on = self._layer(insert) if layer == _INHERITING_LAYER else layer
                    counts[block][placed_on] += insert.mcount * count

    def _matches(self, asked: str, layer: str) -> bool:
        return asked.strip().lower() == layer.lower() or same_numbers(asked, layer)

    def _flatten(self, layer: str) -> Region:
        if layer in self._unreadable:
            raise InputError(
                f"layer {layer} holds a {self._unreadable[layer]}, which only its CAD program can read",
                "explode it into lines and arcs there, and export the drawing again",
            )
        to_micrometres = np.eye(2) * self._scale
        with _damage_explained():
            flat = self._flat_strokes(self._order[-1], layer)
            strokes = [stroke.moved(to_micrometres, np.zeros(2)) for stroke in flat]
        region, warnings = covered(strokes, layer)
        self.warnings += warnings
        return region

    def _flat_strokes(self, block: str, layer: str) -> list[Stroke]:
        strokes = list(self._strokes[block].get(layer, ()))
        for insert in self._inserts(block):
            child = insert.block().name
            own = [] if layer == _INHERITING_LAYER else [layer]
            inherited = [_INHERITING_LAYER] if self._layer(insert) == layer else []
            layers = [name for name in own + inherited if self._shapes[child][name]]
            inside = [stroke for name in layers for stroke in self._flat_strokes(child, name)]
            if not inside:
                continue
            for copy in insert.multi_insert() if insert.mcount > 1 else [insert]:
                matrix = np.array(list(copy.matrix44().rows()))  # it acts on row vectors
                strokes += [stroke.moved(matrix[:2, :2], matrix[3, :2]) for stroke in inside]
        return strokes

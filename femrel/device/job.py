"""Everything that one solve of one module depends on. Redundancy and bias are not in it."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, fields, is_dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from femrel.device.geometry import Geometry
from femrel.device.loading import Gaps, Loading
from femrel.device.material import Fracture, Material

if TYPE_CHECKING:
    pass

# Field metadata. A field that changes no result stays out of a job's key.
NOT_IN_KEY = {"in_key": "never"}
# A field that is added after a release stays out while it has its default, so that stored solves keep
# their keys.
IN_KEY_IF_SET = {"in_key": "if set"}


@dataclass(frozen=True)
class ModuleJob:
    geometry: Geometry
    material: Material
    fracture: Fracture
    loading: Loading
    levels_g: tuple[float, ...]  # in any order, zero and repeats allowed; may be empty
    gaps: Gaps = Gaps()
    proof_loading: Loading = Loading()
    proof_levels_g: tuple[float, ...] = ()  # alternatives, each applied alone before the shock
    mesh_refinement: int = 0  # how many times the default mesh is halved
    picture_g: float | None = None  # the one of levels_g whose fields and history are wanted

    @cached_property
    def key(self) -> str:
        """Equal for equal jobs, in any process."""
        return hashlib.sha256(_canonical(self)).hexdigest()[:32]


def _canonical(value: object) -> bytes:
    if is_dataclass(value):
        return type(value).__name__.encode() + _canonical(tuple(_keyed_values(value)))
    if isinstance(value, tuple):
        return b"(" + b",".join(map(_canonical, value)) + b")"
    if isinstance(value, int | float):
        # Twelve digits, so that 2.3 from a grid and 2.3000000000000003 from a sampler are one job.
        return f"{value:.12g}".encode()
    if hasattr(value, "tobytes"):
        return hashlib.sha256(value.tobytes()).digest()
    return repr(value).encode()


def _keyed_values(instance: Any) -> Iterator[object]:
    for entry in fields(instance):
        value = getattr(instance, entry.name)
        if not entry.metadata:
            yield value
        elif entry.metadata == IN_KEY_IF_SET and value != entry.default:
            yield entry.name, value

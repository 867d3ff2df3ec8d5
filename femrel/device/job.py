"""Everything that one solve of one module depends on, and the key under which that solve is stored."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, field, fields, is_dataclass
from functools import cached_property
from typing import Any, Literal, TypeAlias, cast, get_args

from femrel.device.geometry import Geometry
from femrel.device.keys import IN_KEY_IF_SET
from femrel.device.loading import Axis, Direction, Gaps, Loading
from femrel.device.material import Fracture, Material
from femrel.device.surroundings import Surroundings

SolverModel: TypeAlias = Literal["fast", "skfem-plate", "skfem-solid"]


@dataclass(frozen=True)
class ModuleJob:
    """One solve of one module. Spares and bias are applied afterwards, so they are not part of it.

    The key depends on the name and the order of the fields of this class and of every dataclass inside it.
    Renaming a class or reordering its fields would orphan the solves that users have stored.
    """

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
    solver_model: SolverModel = field(default="fast", metadata=IN_KEY_IF_SET)
    sense_axis: Axis = field(default="x", metadata=IN_KEY_IF_SET)  # of the sensitivity
    # The frequencies along X and Z are always found. These two cost more, and so are found on request.
    with_frequency_y: bool = field(default=False, metadata=IN_KEY_IF_SET)
    with_modes: bool = field(default=False, metadata=IN_KEY_IF_SET)  # their shapes, and that frequency too
    # With these, contact and gas are simulated, and `gaps.lateral_um` is not used.
    surroundings: Surroundings | None = field(default=None, metadata=IN_KEY_IF_SET)
    # One part takes the loading in each of the six directions, and not only in its own. Each point then
    # counts once, with its worst stress. Such a job needs `surroundings`, and has no proof.
    in_six_directions: bool = field(default=False, metadata=IN_KEY_IF_SET)

    @property
    def sense_direction(self) -> Direction:
        """The direction of the shock of 1 g by which the sensitivity is measured."""
        return cast(Direction, f"-{self.sense_axis}")

    @property
    def has_pictures(self) -> bool:
        """Whether its response may hold arrays for pictures."""
        return self.picture_g is not None or self.with_modes

    @property
    def directions(self) -> set[Direction]:
        """Those of the shock and of any proof."""
        if self.in_six_directions:
            return set(get_args(Direction))
        if self.proof_levels_g:
            return {self.loading.direction, self.proof_loading.direction}
        return {self.loading.direction}

    @cached_property
    def key(self) -> str:
        """A hash that is the same for equal jobs, in any process."""
        return hashlib.sha256(_canonical_bytes(self)).hexdigest()[:32]


def _canonical_bytes(value: object) -> bytes:
    """Spell a value out in a way that does not depend on the process, as Python's own hash does."""
    if is_dataclass(value):
        return type(value).__name__.encode() + _canonical_bytes(tuple(_values_in_key(value)))
    if isinstance(value, tuple):
        return b"(" + b",".join(map(_canonical_bytes, value)) + b")"
    if isinstance(value, int | float):
        # Twelve digits, so that 2.3 from a grid and 2.3000000000000003 from a sampler are one job.
        return f"{value:.12g}".encode()
    if hasattr(value, "tobytes"):  # a NumPy array
        return hashlib.sha256(value.tobytes()).digest()
    return repr(value).encode()


def _values_in_key(instance: Any) -> Iterator[object]:
    """Yield those fields of a dataclass that count towards the key."""
    for entry in fields(instance):
        value = getattr(instance, entry.name)
        if not entry.metadata:
            yield value
        elif entry.metadata == IN_KEY_IF_SET and value != entry.default:
            yield entry.name, value

"""Finds what plots need in a folder that has no file of details, as those of earlier releases have not.

A built-in shape and a life follow from the stored study. Fields, modes and time histories lie among the
stored solves. No input file is read, and no shape's code is run.
"""

import json
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from femrel.analysis.results import DesignResult
from femrel.device.geometry import Drawing, Geometry
from femrel.device.response import Fields, History, ModeShapes
from femrel.execution.store import PICTURES_FOLDER
from femrel.reliability.log_risk import failure_probability, log_sum
from femrel.schema.design import Design
from femrel.study.campaign.results import CampaignResult
from femrel.study.campaign.space import design_at
from femrel.study.results import Results
from femrel.study.stored.rebuild import rebuilt
from femrel.study.stored.recover_life import with_model
from femrel.study.stored.stand_ins import StoredGeometry, UnknownLife
from femrel.study.study import Study

# What reading an archive raises if it is missing, cut off or edited.
UNREADABLE = (OSError, EOFError, BadZipFile, LookupError, TypeError, ValueError, AttributeError)

_PICTURE_CLASSES = {"fields": Fields, "history": History, "mode_shapes": ModeShapes}
_ROUND_OFF = 1e-9


def recovered(results: Results, folder: Path) -> Results:
    """Return the results with as much as can be found of what results.json leaves out."""
    study = results.study
    solves = dict(_stored_solves(folder))
    designs = {
        name: _design(study, study.designs[name], own, solves) for name, own in results.designs.items()
    }
    return replace(
        results,
        designs=designs,
        sweep=_with_best_geometry(study, results.sweep),
        search=_with_best_geometry(study, results.search),
    )


def what_is_lacking(results: Results) -> Iterator[str]:
    """Say which pictures these results cannot give although their run could, and why."""
    designs = results.designs.items()
    if names := [
        name
        for name, own in designs
        if own.geometry.is_solved and any(row.g for row in own.shock) and own.fields is None
    ]:
        yield (
            f"The folder did not hold the solved fields of {', '.join(names)}, which pictures of a module "
            "and time histories need. Run the study again to get them."
        )
    if names := [name for name, own in designs if own.life and isinstance(own.life.model, UnknownLife)]:
        yield (
            f"The folder did not hold the fitted life of the package of {', '.join(names)}, which curves "
            "over time need. Run the study again to get them."
        )


def _design(study: Study, design: Design, result: DesignResult, solves: dict[Path, Any]) -> DesignResult:
    result = replace(result, **_pictures(result, solves))
    known_obstacle = result.contact_with in ("substrate", "cap")
    return replace(
        result,
        warnings=[],  # Results.warnings has their sentences
        geometry=_geometry(design, result.mode_shapes or result.fields),
        obstacle=f"the {result.contact_with}" if known_obstacle else "an obstacle",
        life=with_model(result.life, study, design) if result.life else None,
    )


def _with_best_geometry(study: Study, campaign: CampaignResult | None) -> Any:
    if campaign is None or campaign.best is None:
        return campaign
    best = design_at(study.designs[campaign.baseline], campaign.best.parameters)
    return replace(campaign, best_geometry=_geometry(best, None))


def _stored_solves(folder: Path) -> Iterator[tuple[Path, Any]]:
    """Yield the file and the numbers of each solve that has pictures."""
    for path in sorted((folder / PICTURES_FOLDER).glob("*.npz")):
        with suppress(*UNREADABLE), path.open("rb") as file:
            yield path, json.loads(np.load(file)["entry"].tobytes())["response"]


def _pictures(result: DesignResult, solves: dict[Path, Any]) -> dict[str, Any]:
    """Know a design's solve by its numbers. Its file's name is a hash of inputs that may be gone."""
    found = []
    for path, response in solves.items():
        with suppress(*UNREADABLE):
            if _gave(response, result):
                found.append(_read_pictures(path))
    # The folder keeps the solves of earlier runs too. One in the opposite direction has the same numbers.
    shapes = {
        (fields.points_um.tobytes(), fields.displacement_um.tobytes())
        for pictures in found
        if (fields := pictures.get("fields"))
    }
    return max(found, key=len, default={}) if len(shapes) <= 1 else {}


def _gave(response: dict[str, Any], result: DesignResult) -> bool:
    if any(response[key] != getattr(result, key) for key in ("frequency_x_hz", "frequency_z_hz")):
        return False
    return all(
        (level["g"], level["max_stress_mpa"]) == (row.g, row.max_stress_mpa)
        and math.isclose(
            failure_probability(log_sum(level["log_risks"])),
            row.module_failure_probability,
            rel_tol=_ROUND_OFF,
        )
        for level, row in zip(response["levels"], result.shock, strict=True)
    )


def _read_pictures(path: Path) -> dict[str, Any]:
    parts: dict[str, dict[str, Any]] = {}
    with path.open("rb") as file:
        for name, array in np.load(file).items():
            part, _, key = name.partition(".")
            parts.setdefault(part, {})[key] = array if array.ndim else array.item()
    return {part: rebuilt(kind, parts[part]) for part, kind in _PICTURE_CLASSES.items() if part in parts}


def _geometry(design: Design, mesh: ModeShapes | Fields | None) -> Geometry:
    source = design.geometry_source
    if not source.file_key:
        return source.geometry(design, None)
    shape = {key: getattr(design, key) for key in (source.file_key, *source.reading_keys, *source.shape_keys)}
    # Two files, or two functions, may have one name. Their meshes tell them apart.
    identity = repr((shape, mesh and hash(mesh.points_um.tobytes())))
    return StoredGeometry(identity, design.is_solved, _drawing(mesh) if mesh else None)


def _drawing(mesh: ModeShapes | Fields) -> Drawing:
    """Draw a module from the triangles of its fields. A clamped edge is one whose ends never move."""
    motions = mesh.displacements if isinstance(mesh, ModeShapes) else mesh.displacement_um[None]
    largest = np.abs(motions).max(axis=(0, 2))  # (points,)
    is_clamped = largest <= 1e-12 * largest.max()
    edges = mesh.triangles[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2)
    cells = mesh.points_um[mesh.triangles[:, [0, 1, 2, 2]]]
    return Drawing({"film": cells}, mesh.points_um[edges[is_clamped[edges].all(axis=1)]])

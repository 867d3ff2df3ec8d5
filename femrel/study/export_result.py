"""Writes the winner of a run, or one of its designs, for another tool."""

from pathlib import Path

from femrel.device.geometry import Geometry
from femrel.errors import InputError
from femrel.schema.base import suggestion
from femrel.schema.design import Design
from femrel.study.campaign.results import CampaignResult
from femrel.study.campaign.space import design_at
from femrel.study.export import Exported, export_design
from femrel.study.inputs.prepare import prepare
from femrel.study.study import Study

_ENDINGS = ("gds", "inp", "msh", "vtu")


def export_winner(study: Study, campaign: CampaignResult, path: Path) -> Exported:
    if campaign.best is None:
        raise InputError(
            f"there is no winner to export. {campaign.why_infeasible}".removesuffix("."),
            "loosen a limit, or name a design",
        )
    winner = design_at(study.designs[campaign.baseline], campaign.best.parameters)
    return _export(study, campaign.baseline, winner, campaign.best_geometry, path)


def export_named(study: Study, geometries: dict[str, Geometry], name: str | None, path: Path) -> Exported:
    if name is None and len(geometries) > 1:
        raise InputError("the study has several designs", f"give design= one of {', '.join(geometries)}")
    name = next(iter(geometries)) if name is None else name
    if name not in geometries:
        raise InputError(f'"{name}" is not a design', suggestion(str(name), geometries))
    return _export(study, name, study.designs[name], geometries[name], path)


def _export(study: Study, name: str, design: Design, as_run: Geometry | None, path: Path) -> Exported:
    ending = path.suffix.lower().removeprefix(".")
    if ending not in _ENDINGS:
        raise InputError(
            f"the name {path.name} does not tell the format", "end it in .gds, .inp, .msh or .vtu"
        )
    changed = study.model_copy(update={"designs": study.designs | {name: design}})
    # The design is drawn anew. In a notebook, its function may meanwhile see other values.
    if as_run is not None and prepare(changed).geometry(design) != as_run:
        raise InputError(f"the shape of design {name} has changed since the run", "run the study again")
    return export_design(changed, name, ending, path)

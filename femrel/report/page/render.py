"""Fills in report.html, which is a single file with its pictures and its scripts inside it.

The page is complete without the scripts. Where they run, they put live charts in place of the pictures.
"""

import base64
import struct
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib.resources import files
from itertools import groupby
from typing import Self

from jinja2 import Environment, StrictUndefined, Template

from femrel.report.blocks import Block, Picture, Playback, Section, Table
from femrel.report.page.inputs import inputs_section
from femrel.report.page.scripts import page_scripts
from femrel.report.quantities import Format
from femrel.report.run_view import RunView
from femrel.report.text import UNBREAKABLE
from femrel.report.topics import answers
from femrel.report.topics.confidence import describe_confidence
from femrel.report.topics.qualification import describe_qualification
from femrel.report.topics.shock import describe_shock


@dataclass(frozen=True)
class _EmbeddedImage:
    url: str
    width: int
    height: int

    @classmethod
    def of(cls, png: bytes) -> Self:
        width, height = struct.unpack(">II", png[16:24])  # the first two fields of a PNG's header chunk
        return cls(f"data:image/png;base64,{base64.b64encode(png).decode()}", width, height)


def page(
    run: RunView, sections: Sequence[Section], pngs: Mapping[str, bytes], csv_names: Sequence[str]
) -> str:
    """Return the HTML of the page. `pngs` holds each picture of `sections` by its name."""
    # This imports Matplotlib, which has to wait until the tables are safe on disk.
    from femrel.report.page.live_data import live_data

    results = run.results
    all_sections = [*sections, inputs_section(results)]
    return _template().render(
        css=_read("page.css"),
        name=run.study.name,
        shock=describe_shock(run.study) if run.study.has_shock else "",
        qualification=describe_qualification(run),
        confidence=describe_confidence(run),
        why_infeasible=[
            campaign.why_infeasible for campaign in run.campaigns.values() if campaign.why_infeasible
        ],
        answers=answers(run),
        warnings=results.warnings,
        sections=[(section.title, _grouped_by_kind(section.blocks)) for section in all_sections],
        images={name: _EmbeddedImage.of(png) for name, png in pngs.items()},
        scripts=page_scripts(live_data(sections)),
        csv_names=csv_names,
        versions=", ".join(f"{name} {version}" for name, version in results.versions.items()),
    )


def _template() -> Template:
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["split_at_unbreakable"] = UNBREAKABLE.split
    environment.globals["Format"] = Format
    return environment.from_string(_read("page.html.jinja"))


def _read(file_name: str) -> str:
    return files("femrel.report.page").joinpath(file_name).read_text("utf-8")


def _grouped_by_kind(blocks: Sequence[Block]) -> list[tuple[str, list[Block]]]:
    """Group neighbouring blocks of one kind, so that pictures that follow one another share a grid."""
    return [(kind, list(group)) for kind, group in groupby(blocks, _kind)]


def _kind(block: Block) -> str:
    if isinstance(block, Picture):
        return "pictures"
    if isinstance(block, Playback):
        return "playbacks"
    return "tables" if isinstance(block, Table) else "text"

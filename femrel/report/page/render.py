"""report.html: one file, with its pictures inside and no script."""

import base64
import struct
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from importlib.resources import files
from itertools import groupby
from typing import Any

from jinja2 import Environment, StrictUndefined

from femrel.analysis.stored import plain
from femrel.report.blocks import Block, Picture, Row, Section, Table
from femrel.report.csv_table import record
from femrel.report.design_styles import DesignStyles
from femrel.report.text import QUANTITY
from femrel.report.topics import answers
from femrel.report.topics.campaign import campaigns
from femrel.report.topics.shock import described
from femrel.study.results import Results

_MOST_LISTED = 12
_MODELS = {
    "integral": "Risk is the weakest-link integral over the whole structure.",
    "beam-peak": "Risk follows from the beams' peak stress alone (beam-peak).",
}


@dataclass(frozen=True)
class _Image:
    address: str
    width: int
    height: int

    @classmethod
    def of(cls, png: bytes) -> "_Image":
        return cls(
            f"data:image/png;base64,{base64.b64encode(png).decode()}", *struct.unpack(">II", png[16:24])
        )


def page(
    styles: DesignStyles, sections: Sequence[Section], pngs: Mapping[str, bytes], tables: Sequence[str]
) -> str:
    """`pngs` are by the pictures' names, and `tables` are the names of the CSV files."""
    results = styles.results
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["pieces"] = QUANTITY.split
    source = files("femrel.report.page")
    return environment.from_string(source.joinpath("page.html.jinja").read_text("utf-8")).render(
        css=source.joinpath("page.css").read_text("utf-8"),
        name=results.study.name,
        shock=described(results.study) if results.study.has_shock else "",
        answers=answers(styles),
        refusals=[one.why_infeasible for one in campaigns(styles).values() if one.why_infeasible],
        warnings=results.warnings,
        sections=[(section.title, _runs(section.blocks)) for section in (*sections, _inputs(results))],
        images={name: _Image.of(png) for name, png in pngs.items()},
        tables=tables,
        versions=", ".join(f"{name} {version}" for name, version in results.versions.items()),
    )


def _runs(blocks: Sequence[Block]) -> list[tuple[str, list[Block]]]:
    """Pictures that follow one another share a grid."""

    def kind(block: Block) -> str:
        return "pictures" if isinstance(block, Picture) else "tables" if isinstance(block, Table) else "text"

    return [(name, list(run)) for name, run in groupby(blocks, kind)]


def _inputs(results: Results) -> Section:
    strength = results.study.strength
    model = _MODELS[strength.model] if strength else ""
    if strength and all(
        design.fracture_model(strength.model) == "beam-peak" for design in results.study.designs.values()
    ):
        model = _MODELS["beam-peak"]
    flaws = [
        {
            "flaws": used.flaws,
            **record(used),
            "threshold_gpa": used.threshold_gpa or None,
            given.reference_key: getattr(given, given.reference_key),
        }
        for used, given in zip(results.strength, strength.all_populations if strength else (), strict=True)
    ]
    blocks = (
        Table("Weibull strength", flaws, note=model),
        Table(
            "The study, with its defaults filled in", list(_settings(plain(results.study), "")), folded=True
        ),
    )
    return Section("Inputs", blocks).pruned()


def _settings(values: Mapping[str, Any], prefix: str) -> Iterator[Row]:
    """A row for each table of the study."""
    own, tables = [], {}
    for key, value in values.items():
        if isinstance(value, dict) and (prefix in ("", "designs") or key in ("vary", "limits", "package")):
            tables[key] = value
        elif value not in ([], {}):
            own.append(f"{key} = {_setting(value)}")
    if own and prefix:
        yield {"section": prefix, "settings": "; ".join(own)}
    for key, table in tables.items():
        yield from _settings(table, f"{prefix}.{key}".removeprefix("."))


def _setting(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_setting(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        items = list(map(_setting, value))
        if len(items) > _MOST_LISTED:
            return f"[{items[0]}, {items[1]}, …, {items[-1]}] ({len(items):,} values)"
        return f"[{', '.join(items)}]"
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.10g}" if isinstance(value, float) else str(value)

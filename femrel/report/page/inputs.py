"""The page's last section, which records what went into the run."""

from collections.abc import Iterator, Mapping
from typing import Any

from femrel.analysis.stored import plain
from femrel.report.blocks import Section, Table
from femrel.report.rows import Row, as_row
from femrel.study.results import Results
from femrel.study.study import Study

_MOST_LIST_ITEMS = 12
_FRACTURE_MODELS = {
    "integral": "Risk is the weakest-link integral over the whole structure.",
    "beam-peak": "Risk follows from the beams' peak stress alone (beam-peak).",
}

# Each section of the study gets a row, and so do each design, each stopper and these tables inside a section.
# Any other inner table is short, and is written inline.
_TABLES_WITH_OWN_ROW = ("vary", "limits", "package")


def inputs_section(results: Results) -> Section:
    strength = Table("Weibull strength", list(_flaw_rows(results)), note=_fracture_model(results.study))
    settings = list(_setting_rows(_settings(results.study), section=""))
    study = Table("The study, with its defaults filled in", settings, collapsed=True)
    tables = Table("What was read from your tables", [{"table": text} for text in results.tables_read])
    return Section("Inputs", [strength, tables, study]).without_empty_blocks()


def _settings(study: Study) -> dict[str, Any]:
    """Leave out the defaults of keys that a design cannot have, such as a layout's suspension."""
    settings: dict[str, Any] = plain(study)
    for name, design in study.designs.items():
        own = design.geometry_source.keys
        settings["designs"][name] = {
            key: value for key, value in settings["designs"][name].items() if key in own
        }
    return settings


def _fracture_model(study: Study) -> str:
    """Describe the model that was used, which a geometry can choose over the one that was asked for."""
    if study.strength is None:
        return ""
    asked = study.strength.model
    used = {design.fracture_model(asked) for design in study.designs.values()}
    return _FRACTURE_MODELS[used.pop() if len(used) == 1 else asked]


def _flaw_rows(results: Results) -> Iterator[Row]:
    """Yield each flaw population: the Weibull parameters as used, and the reference size as given."""
    strength = results.study.strength
    if strength is None:
        return
    for used, given in zip(results.strength, strength.all_populations, strict=True):
        yield {
            "flaws": used.flaws,
            **as_row(used),
            "threshold_gpa": used.threshold_gpa or None,
            given.reference_key: getattr(given, given.reference_key),
        }


def _setting_rows(values: Mapping[str, Any], section: str) -> Iterator[Row]:
    """Yield a row for this section of the study, and then those of the tables inside it."""
    settings = []
    inner_tables = {}
    for key, value in values.items():
        if isinstance(value, dict) and (section in ("", "designs") or key in _TABLES_WITH_OWN_ROW):
            inner_tables[key] = value
        elif key == "stoppers" and value:
            inner_tables |= {f"{key}.{position}": stopper for position, stopper in enumerate(value, 1)}
        elif value not in ([], {}):
            settings.append(f"{key} = {_setting_text(value)}")
    if settings and section:
        yield {"section": section, "settings": "; ".join(settings)}
    for key, table in inner_tables.items():
        yield from _setting_rows(table, f"{section}.{key}" if section else key)


def _setting_text(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_setting_text(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        items = [_setting_text(item) for item in value]
        if len(items) > _MOST_LIST_ITEMS:
            return f"[{items[0]}, {items[1]}, …, {items[-1]}] ({len(items):,} values)"
        return f"[{', '.join(items)}]"
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.10g}" if isinstance(value, float) else str(value)

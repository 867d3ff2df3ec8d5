"""Stress and survival against the shock's level."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from femrel.analysis.results import DesignResult
from femrel.analysis.shock.results import ShockRow
from femrel.report.blocks import Axis, Chart, Picture, Row, Section, Table
from femrel.report.csv_table import CsvTable, record
from femrel.report.design_styles import DesignStyles, compared
from femrel.report.quantities import risk, title, written
from femrel.report.text import level, listed, number, probability
from femrel.study.study import Study

_HOPELESS = 0.999  # a failure probability at which it means nothing to survive best
_ABOUT_EQUAL = 0.1  # in the log of a risk, which an error of 1 % in stress moves by about as much
_TITLES = {"failure_probability": "Device failure probability"}


def described(study: Study) -> str:
    """The shock in a few words."""
    shock = study.shock
    if not any(design.is_solved for design in study.designs.values()):
        return "Stresses from another solver's table"
    form = "Steady shock"
    if shock.record:
        form = f"Measured shock {shock.record.name}"
    elif shock.pulse != "steady":
        form = f"{shock.pulse.capitalize()} pulse of {shock.duration_ms:g} ms"
    parts = [f"{form} along {shock.direction.upper()}"]
    if shock.record or shock.pulse != "steady":
        parts.append(f"Q = {shock.quality_factor:g}" if shock.quality_factor else "undamped")
    return ", ".join([*parts, "small deflection" if shock.kinematics == "linear" else "large deflection"])


def row_of(row: ShockRow) -> Row:
    return {
        "g": row.g,
        "displacement_um": row.displacement_um,
        "anchor_stress_mpa": row.anchor_stress_mpa,
        "max_beam_stress_mpa": row.max_beam_stress_mpa,
        "max_stress_mpa": row.max_stress_mpa,
        "beam_failure_probability": row.beam_failure_probability,
        "module_failure_probability": row.module_failure_probability,
        "failure_probability": risk(row),
        "reliability": row.reliability,
        "reliability_increase": row.reliability_increase,
        "contact": row.contact,
    }


def level_axis(levels: Sequence[float], *, tails: bool = False) -> Axis:
    """Logarithmic if the levels would crowd at the left, or if a risk's tail is to be seen."""
    loaded = sorted(g for g in levels if g > 0)
    if not loaded:
        return Axis(title("g"))
    crowded = len(loaded) > 2 and loaded[(len(loaded) - 1) // 2] < loaded[-1] / 12
    return Axis(
        title("g"), "log" if crowded or (tails and loaded[-1] > 8 * loaded[0]) else "linear", from_zero=True
    )


def answers(styles: DesignStyles) -> list[str]:
    return [*_verdict(styles), *_breaking(styles), *_survived(styles), *_contact(styles)]


def _verdict(styles: DesignStyles) -> Iterator[str]:
    if (index := styles.deciding_row) is None:
        return
    rows = {name: styles.designs[name].shock[index] for name in styles.ranking}
    texts = {
        name: marked(written("failure_probability", risk(row)), row.contact) for name, row in rows.items()
    }
    best = styles.ranking[0]
    at = level(rows[best].g)
    winners = [name for name, row in rows.items() if _alike(row.log_risk, rows[best].log_risk)]
    if len(rows) == 1:
        campaign = styles.results.search or styles.results.sweep
        if not (campaign and campaign.best and campaign.shock_g == rows[best].g):  # which has said so
            yield f"At {at}, {best} fails with a probability of {texts[best]}."
    elif rows[best].failure_probability > _HOPELESS:
        yield f"At {at}, every design is all but sure to break."
    elif len(winners) == len(rows):
        if len(set(texts.values())) == 1:
            verdict = f"all the designs fail with the same probability, {texts[best]}"
        else:
            verdict = f"the designs are about equal, with a failure probability of {compared(texts)}"
        yield f"At {at}, {verdict}.{_rivals(styles, best)}"
    else:
        rest = {name: text for name, text in texts.items() if name not in winners}
        if len(rest) > 3:
            rest = {name: text for name, text in rest.items() if name in (next(iter(rest)), styles.first)}
        among = "Of the named designs, " if styles.results.search or styles.results.sweep else ""
        verb = "survives best: at {} it fails" if len(winners) == 1 else "survive best: at {} they fail"
        about = ""
        if len({texts[name] for name in winners}) > 1:
            verb, about = f"are about equal and {verb}", "about "
        yield (
            f"{among}{listed(winners, 4)} {verb.format(at)} with a probability of {about}{texts[best]}, "
            f"against {compared(rest)}.{_rivals(styles, best)}"
        )


def _breaking(styles: DesignStyles) -> Iterator[str]:
    by_level = zip(*(design.shock for design in styles.designs.values()), strict=True)
    lost = {rows[0].g: all(row.reliability < 0.5 for row in rows) for rows in by_level}
    held = max((g for g, is_lost in lost.items() if not is_lost), default=0)
    if held and (beyond := [g for g in lost if g > held]):
        who = styles.first if len(styles.designs) == 1 else "every design"
        yield f"From {level(min(beyond))}, {who} is more likely to break than to survive."


def _alike(log_risk: float, other: float) -> bool:
    return math.isclose(log_risk, other, rel_tol=0, abs_tol=_ABOUT_EQUAL)


def _rivals(styles: DesignStyles, best: str) -> str:
    """The order of designs can change with the level, as it does where spares stop helping."""
    won: dict[str, list[float]] = {}
    for index, own in enumerate(styles.designs[best].shock):
        name, row = min(((n, d.shock[index]) for n, d in styles.designs.items()), key=lambda r: r[1].log_risk)
        if not _alike(row.log_risk, own.log_risk) and row.reliability > 0.01:
            won.setdefault(name, []).append(own.g)
    spans = [
        f"{name} is the safest at {level(gs[0])}"
        if len(gs) == 1
        else f"{name} is the safest at {len(gs)} levels from {number(min(gs))} to {level(max(gs))}"
        for name, gs in won.items()
    ]
    return f" The order changes with the level: {listed(spans, 3)}." if spans else ""


def _survived(styles: DesignStyles) -> Iterator[str]:
    found = sorted(
        ((d.survived_g, name, d) for name, d in styles.designs.items() if d.survived_g), key=lambda r: -r[0]
    )
    if found:
        texts = {n: marked(level(g), touches(d, g)) for g, n, d in found}
        target = written("probability", found[0][2].target_failure_probability)
        yield f"The level survived, at a failure probability of {target}, is {compared(texts)}."


def marked(text: str, contact: bool) -> str:
    return f"{text} (past contact)" if contact else text


def touches(design: DesignResult, g: float | None) -> bool:
    return g is not None and design.contact_g is not None and g > design.contact_g


def _contact(styles: DesignStyles) -> Iterator[str]:
    found = sorted((d.contact_g, name) for name, d in styles.designs.items() if d.contact_g is not None)
    if found:
        obstacles = dict.fromkeys(styles.designs[name].obstacle for _, name in found)
        texts = {name: level(g) for g, name in found}
        yield f"First contact, with {' or '.join(obstacles)}, comes at {compared(texts)}."


def sections(styles: DesignStyles) -> list[Section]:
    thresholds = Table("Contact and the level survived", styles.rows(_thresholds))
    tables = styles.tables("Results by level", lambda design: _rows(styles, design), _TITLES)
    return [Section("Stress and survival", [thresholds, *_pictures(styles), *tables])]


def _thresholds(design: DesignResult) -> list[Row]:
    row: Row = {
        "contact_g": design.contact_g,
        "contact_with": design.contact_with,
        "survived_g": design.survived_g,
        "target_failure_probability": design.target_failure_probability,
        "contact": touches(design, design.survived_g),
    }
    return [row] if design.contact_g or design.survived_g else []


def _rows(styles: DesignStyles, design: DesignResult) -> list[Row]:
    own = {"reliability_increase": None} if design is styles.designs[styles.first] else {}
    return [{**row_of(row), **own} for row in design.shock]


def _pictures(styles: DesignStyles) -> Iterator[Picture]:
    levels = [row.g for row in styles.designs[styles.first].shock]
    rows = {id(design): _rows(styles, design) for design in styles.designs.values()}

    def chart(key: str, axis: Axis) -> Chart:
        series = styles.series(lambda design: rows[id(design)], "g", key)
        return Chart(level_axis(levels, tails=axis.scale == "risk"), axis, series)

    def cited(figure: int) -> str:
        """Only the beam-peak model gives the paper's curves."""
        strength = styles.study.strength
        paper = strength and strength.model == "beam-peak"
        return f", as in figure {figure} of Xiong, Wu and Jone (2006)" if paper else ""

    def proportional(key: str) -> Chart:
        axis = Axis.of(key, from_zero=True)
        return chart(key, replace(axis, scale=level_axis(levels).scale))

    yield Picture(
        "stress",
        "Stress against shock",
        "The largest stress anywhere in a module.",
        proportional("max_stress_mpa"),
    )
    yield Picture(
        "displacement",
        "Displacement against shock",
        "At the centre of the mass; for a mesh, the largest anywhere.",
        proportional("displacement_um"),
    )
    yield Picture(
        "beam_fracture",
        "Fracture probability of one beam",
        f"The probability that a given beam breaks{cited(6)}.",
        chart("beam_failure_probability", Axis("Fracture probability", "unit", from_zero=True)),
    )
    yield Picture(
        "reliability",
        "Shock reliability of the device",
        f"The probability that enough modules survive{cited(7)}.",
        chart("reliability", Axis("Reliability", "unit")),
    )
    yield Picture(
        "failure_probability",
        "Failure probability of the device",
        "One less the reliability, on a logarithmic scale that shows the small risks.",
        chart("failure_probability", Axis.of("failure_probability")),
    )
    gains = [row.reliability_increase or 0 for design in styles.designs.values() for row in design.shock]
    if max(map(abs, gains), default=0) > 0.01:
        yield Picture(
            "reliability_increase",
            f"Reliability increase over {styles.labels[styles.first]}",
            f"Each design's reliability, less that of {styles.first}. The most is {probability(max(gains))}.",
            chart("reliability_increase", Axis("Reliability increase", from_zero=True)),
        )


def csv_tables(styles: DesignStyles) -> dict[str, CsvTable]:
    return {"shock": styles.rows(lambda design: map(record, design.shock))}

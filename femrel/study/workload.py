"""Warns, before anything is solved, of a run that may take minutes or gigabytes.

Each warning rests on a count that the study fixes, and on no measured time, so it holds on any machine. The
thresholds lie where a design starts to take some tens of seconds on one core.
"""

import math
from collections.abc import Iterator

from femrel.device.loading import Loading, Pulse
from femrel.notices import Notice
from femrel.schema.design import Design
from femrel.study.inputs.prepare import PreparedStudy
from femrel.study.study import Study

# A device of 10 kHz swings 500 times in this long, and each swing can take 64 time steps. The pulses of the
# shock standards are all shorter.
_LONG_SHOCK_MS = 50
# With large deflection, each level of a pulse is a time integration of its own.
_MANY_PULSED_LEVELS = 200
# [variation] follows every module on each of 16,384 dies, and again without each source of scatter.
_MANY_SCATTERED_MODULES = 100
_MANY_ELEMENTS = 4000
# The least that a solve takes is some tens of milliseconds.
_MANY_SOLVES = 2000


def workload_warnings(prepared: PreparedStudy) -> list[Notice]:
    """Return a warning for each thing that makes a run of this study long or large."""
    study = prepared.study
    warnings: list[Notice] = []
    if any(design.is_solved for design in study.designs.values()):
        warnings += _pulse_warnings(prepared)
    for name, design in study.designs.items():
        warnings += (notice.about(f"Design {name}") for notice in _design_warnings(prepared, design))
    return [*warnings, *_campaign_warnings(study)]


def _pulse_warnings(prepared: PreparedStudy) -> Iterator[Notice]:
    loading = prepared.loading
    durations_ms = [_duration_ms(loading), *prepared.shock.curve_durations_ms]
    if prepared.proof:
        durations_ms.append(_duration_ms(prepared.proof_loading))
    if prepared.qualification:
        durations_ms.append(_duration_ms(Loading(pulse=prepared.qualification.applied_pulse)))
    if max(durations_ms) >= _LONG_SHOCK_MS:
        yield Notice(
            "long_shock",
            "A shock of {duration_ms:,.4g} ms may take minutes, or be refused, because every vibration of "
            "the device is followed. A shock that rises over many of its periods can be treated as steady.",
            {"duration_ms": max(durations_ms)},
        )

    level_count = len(set(prepared.levels_g))
    if loading.pulse and loading.kinematics == "nonlinear" and level_count >= _MANY_PULSED_LEVELS:
        yield Notice(
            "many_pulsed_levels",
            "{count:,} levels under a pulse may take minutes, because each is integrated in time. "
            "A few dozen give a smooth curve.",
            {"count": level_count},
        )


def _duration_ms(loading: Loading) -> float:
    if loading.pulse is None:
        return 0.0
    if isinstance(loading.pulse, Pulse):
        return loading.pulse.duration_ms
    return 1000 * float(loading.pulse.times_s[-1])


def _design_warnings(prepared: PreparedStudy, design: Design) -> Iterator[Notice]:
    solver = prepared.solver
    finest = solver.mesh_refinement + (1 if solver.check_convergence else 0)
    elements = prepared.geometry(design).least_element_count(finest, prepared.loading.direction)
    if elements >= _MANY_ELEMENTS:
        template = "Its model has {count:,} elements or more, so a solve may take minutes and gigabytes."
        if finest:
            template += " A lower solver.mesh_refinement, with no solver.check_convergence, needs far less."
        yield Notice("large_model", template, {"count": elements})

    if prepared.variation and design.modules >= _MANY_SCATTERED_MODULES:
        yield Notice(
            "many_scattered_modules",
            "[variation] may take minutes for {count:,} modules, because it follows each on every die.",
            {"count": design.modules},
        )


def _campaign_warnings(study: Study) -> Iterator[Notice]:
    for kind in ("sweep", "search"):
        if getattr(study, kind) is None:
            continue
        # Imported here, so that a study without either is checked sooner.
        from femrel.study.campaign.plan import plan_campaign

        plan = plan_campaign(study, kind)
        modules = math.prod(len(axis.values) for axis in plan.problem.space.axes if not axis.free)
        if kind == "search" and study.search:
            modules = min(modules, study.search.trials)
        if plan.baseline.is_solved and modules >= _MANY_SOLVES:
            yield Notice(
                "many_solves",
                "The {campaign} solves up to {count:,} modules, which takes minutes or more. "
                "--workers spreads them over the cores.",
                {"campaign": kind, "count": modules},
            )

"""A sweep carries on with its old trials only while nothing that they depend on has changed."""

import tomllib
from dataclasses import replace
from types import SimpleNamespace

import pytest
from pydantic import BaseModel
from study_files import SMALL, write_study

import femrel
from femrel.study.campaign.evaluator import Evaluator
from femrel.study.campaign.identity import format_1_identity, physics_identity
from femrel.study.campaign.plan import plan_campaign
from femrel.study.inputs.prepare import prepare
from femrel.study.study import Study

SECTIONS = {
    "shock": {"levels_g": 1000, "pulse": "half-sine", "duration_ms": 0.1},
    "proof": {"level_g": 2000},
    "life": {
        "hours": 10,
        "weibull": {"part": "beam", "shape": 2, "scale_h": 1e5},
        "package": {"distribution": "exponential", "median_life_h": 1e5},
    },
    "repair": {},
    "qualification": {"standard": "JESD22-B110 H"},
    "mission": {"levels_g": 1000, "probabilities": 1},
    "variation": {"etch_bias_um": {"die": 0.01}},
    "sweep": {
        "shock_g": 1000,
        "vary": {"spares": [0, 1]},
        "limits": {
            name: {"min": 0}
            for name in ("survived_g", "mttf_h", "mean_mission_failure_probability", "qualification_margin_g")
        },
    },
}
STUDY = Study.model_validate(tomllib.loads(SMALL) | SECTIONS)
KNOWN_NOT_TO_MATTER = {
    ("name",),
    ("search",),
    ("shock", "levels_g"),
    ("shock", "durations_ms"),
    ("solver", "check_convergence"),
    ("strength", "specimens"),  # unless a bound is judged, which tests/analysis/test_bounds.py tries
    ("designs", "non_bisr", "like"),
}


def keys(value, path=()):
    if isinstance(value, BaseModel | dict) and dict(value):
        for name, item in dict(value).items():
            yield from keys(item, (*path, name))
    else:
        yield path


def changed(value, path):
    """Without checks, so that any key can be set by itself."""
    if not path:
        return "another value"
    name, *rest = path
    if isinstance(value, dict):
        return {**value, name: changed(value[name], rest)}
    return value.model_copy(update={name: changed(getattr(value, name), rest)})


@pytest.mark.filterwarnings("ignore:Pydantic serializer warnings")
def test_every_key_counts_unless_it_is_known_not_to_matter():
    """The job stays as it was, so the key must count by itself. A new key is tested without being listed."""
    prepared = prepare(STUDY)
    plan = plan_campaign(STUDY, "sweep")
    job = prepared.job(plan.baseline, [1000])
    films = SimpleNamespace(identity="the code of a shape")

    def identity(study):
        conditions = SimpleNamespace(study=study, package=None, job=lambda *_: job, data_of=lambda _: films)
        own_plan = replace(plan, baseline=study.designs["non_bisr"])
        return physics_identity(conditions, Evaluator(conditions, own_plan, 1000, {}))

    tried = [path for path in keys(STUDY) if path[0] != "sweep"]
    ignored = {path for path in tried if identity(changed(STUDY, path)) == identity(STUDY)}
    other_design = {path for path in tried if path[:2] == ("designs", "bwc")}
    assert len(tried) > 100
    assert ignored == KNOWN_NOT_TO_MATTER | other_design


FOLDED = {
    "designs.bwc": None,
    "designs.non_bisr.suspension": "folded",
    "designs.non_bisr.fold_gap_um": 2,
    "shock": {"levels_g": 100, "direction": "+x", "kinematics": "linear"},
    "clearance.lateral_gap_um": 10,
    "sweep": {"vary": {"fold_gap_um": [2, 8]}, "limits": {"contact_ratio": {"min": 2}}},
}


def test_a_gap_that_the_baselines_fold_hides_still_starts_a_sweep_afresh(tmp_path):
    """Contact comes at a level in proportion to the narrowest gap: 8 / 2 at first, and then 3 / 2."""
    path, folder = write_study(tmp_path), tmp_path / "out"
    roomy = femrel.run(femrel.load_study(path, FOLDED), folder=folder).sweep
    assert roomy.best.parameters == {"fold_gap_um": 8}
    tight = femrel.run(femrel.load_study(path, FOLDED | {"clearance.lateral_gap_um": 3}), folder=folder).sweep
    assert tight.best is None
    assert tight.points[1].results["contact_ratio"] == pytest.approx(1.5, rel=0.1)


@pytest.mark.parametrize(
    "changes",
    [
        FOLDED,
        {
            "shock.quality_factor": 1,
            "proof": {"level_g": 1000, "pulse": "half-sine", "duration_ms": 0.1},
            "sweep": {"vary": {"spares": [0, 1]}, "limits": {"proof_yield": {"min": 0.5}}},
        },
    ],
    ids=["hidden gap", "undamped proof"],
)
def test_released_trials_that_may_be_wrong_are_not_adopted(tmp_path, changes):
    study = femrel.load_study(write_study(tmp_path), changes)
    prepared = prepare(study)
    assert format_1_identity(prepared, Evaluator(prepared, plan_campaign(study, "sweep"), 100, {})) is None

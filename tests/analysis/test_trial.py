"""A trial gives the numbers of a named design, and solves no more than it is asked for."""

import pytest
from formula_module import TESTED, assessed, conditions_of, formula_module, trial_of

from femrel.analysis.outputs import OUTPUTS

SECTIONS = {
    "strength": TESTED,
    "proof": {"level_g": 25_000, "target_failure_probability": 1e-12},
    "life": {"hours": [1e4, 10], "finger_failure_rate_per_h": 1e-6},
    "repair": {"coverage": 0.999, "defect_probability": 0.01},
    "mission": {"levels_g": [1000, 40_000], "probabilities": [0.99, 0.01]},
    "variation": {"etch_bias_um": {"die": 0.05, "module": 0.02}},
    "search": {"vary": {"spares": [1, 2]}, "limits": {"frequency_x_ratio": {"min": 0.95}}},
}


@pytest.fixture(scope="module")
def named():
    return assessed([30_000], **SECTIONS).scalars()


def trial(name):
    conditions, jobs = conditions_of([30_000], **SECTIONS), set()

    def solve(asked):
        jobs.update(job.key for job in asked)
        return list(map(formula_module, asked))

    return trial_of(conditions, solve, 30_000, name).scalars(), jobs


@pytest.mark.parametrize(
    "name", [name for name, output in OUTPUTS.items() if output.sections & set(SECTIONS)]
)
def test_a_trial_has_the_named_designs_number(named, name):
    numbers, _ = trial(name)
    assert named[name] > 0
    for key in (name, f"log_{name}") if "failure_probability" in name else (name,):
        assert numbers[key] == pytest.approx(named[key], rel=1e-9, abs=0)


def test_a_trial_skips_the_sections_that_it_is_not_judged_by():
    assert len(trial("failure_probability")[1]) == len(trial("mttf_h")[1]) == 1

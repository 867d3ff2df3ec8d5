"""The reference for every search is the sweep of the same space."""

import numpy as np
import optuna
import pytest
from formula_designs import LIMITS, MAIN, MODULES, RISK, SPARES, WIDTH, formula
from hypothesis import given
from hypothesis import strategies as st

from femrel.execution.solves import open_solves
from femrel.search.analysis import best_without, front, importance, leader
from femrel.search.driver import Driver
from femrel.search.near_misses import near_misses
from femrel.search.problem import Limit, Objective, Outcome, Problem
from femrel.search.sampler import OPTUNA_SAMPLERS
from femrel.search.space import Axis, Space, fine_steps, steps


@pytest.fixture
def solves():
    with open_solves() as opened:
        yield opened


BIAS = Problem(
    Space((WIDTH, MODULES, SPARES, Axis("bias", steps(0, 12, 1), free=True))),
    (RISK,),
    (*LIMITS, Limit("softening", high=0.5)),
)
NARROW = Problem(
    Space(
        (WIDTH, MODULES, SPARES, Axis("length", steps(200, 400, 40)), Axis("beams", ("folded", "straight")))
    ),
    (RISK,),
    (Limit("sensitivity", 0.95, 1.05), LIMITS[1]),
)


@pytest.mark.parametrize("problem", [MAIN, BIAS, NARROW], ids=["main", "bias", "narrow"])
def test_a_search_finds_the_best_of_the_sweep_without_a_repeat(problem, solves):
    driver = Driver(problem, formula, solves)
    best = leader(driver.sweep())
    assert best.feasible
    for seed in range(2):
        trials = driver.search(120, seed, 8)
        assert len({trial.place for trial in trials}) == 120
        assert leader(trials) == best


def test_a_settled_search_spends_its_trials_on_modules_already_solved(solves):
    """With five counts of spares, 200 trials cannot need fewer than 40 of the 168 modules."""
    trials = Driver(MAIN, formula, solves).search(200, 0, 8)
    assert len({trial.place[:2] for trial in trials}) < 60


def test_a_continuous_optimum_is_found_on_the_edge_of_its_limit(solves):
    space = Space((Axis("width", fine_steps(2.0, 4.0)), SPARES))
    problem = Problem(space, (RISK,), (Limit("sensitivity", low=0.95),))
    best = leader(Driver(problem, formula, solves).search(48, 0, 8))
    assert space.parameters(best.place) == {
        "width": pytest.approx(3.2 / 0.95 ** (1 / 3), abs=1e-3),
        "spares": 4,
    }


SIZES = Axis("width", fine_steps(2.0, 4.0)), Axis("length", fine_steps(200.0, 400.0))
RIDGE = Problem(
    Space((*SIZES, MODULES, SPARES, Axis("bias", fine_steps(0.0, 10.0), free=True))),
    (RISK,),
    (Limit("sensitivity", low=2.5), Limit("area", high=1.45), Limit("softening", high=0.5)),
)


def test_a_thin_ridge_beside_pull_in_costs_neither_a_module_nor_the_spare(solves):
    """SLSQP, for each pair of counts, gives -37.06 with six modules and a spare, and next -34.45."""
    best = leader(Driver(RIDGE, formula, solves).search(200, 1, 8))
    assert best.feasible and best.costs[0] == pytest.approx(-37.06, abs=0.2)


def test_near_misses_are_other_counts_that_would_win_until_they_have_been_tried_in_vain():
    def trial(modules, log_risk, area, width=0):
        measures = {"log_risk": log_risk, "area": area, "sensitivity": 3, "softening": 0}
        return RIDGE.judge((width, 0, modules - 1, 0, 0), Outcome("solved", measures))

    best, near, far = trial(1, -10, 1.0), trial(2, -20, 1.5), trial(3, -20, 1.8)
    trials = [best, far, near, trial(1, -20, 1.46, width=1), trial(4, -5, 1.46)]
    assert near_misses(RIDGE.space, trials, best) == [near, far]
    in_vain = [trial(2, -20, 1.6, width) for width in range(1, 13)]
    assert near_misses(RIDGE.space, trials + in_vain[:5], best) == [far, near]
    assert near_misses(RIDGE.space, trials + in_vain, best) == [far]


@pytest.mark.parametrize("batch_size", [1, 40])
def test_near_misses_are_followed_up_among_words_and_with_nothing_feasible(batch_size, solves):
    space = Space((*SIZES, MODULES, Axis("beams", ("folded", "straight"))))
    problem = Problem(space, (RISK,), (Limit("sensitivity", low=100),))
    driver = Driver(problem, formula, solves)
    trials = driver.search(48, 0, batch_size)
    assert len({trial.place for trial in trials}) == 48
    assert trials[:44] == driver.search(44, 0, batch_size)


def test_a_search_with_two_objectives_finds_the_front_of_the_sweep(solves):
    driver = Driver(Problem(MAIN.space, (RISK, Objective("area")), LIMITS[:1]), formula, solves)
    whole = front(driver.sweep())
    assert len(whole) > 10
    assert front(driver.search(160, 0, 8)) == whole


@pytest.mark.parametrize("batch_size", [1, 7, 256])
def test_a_small_space_ends_when_it_is_exhausted(batch_size, solves):
    problem = Problem(Space((Axis("width", (2.0,)), MODULES, SPARES)), (RISK,), LIMITS)
    trials = Driver(problem, formula, solves).search(200, 0, batch_size)
    assert sorted(trial.place for trial in trials) == list(problem.space.places())


def test_more_trials_lengthen_the_same_sequence_and_another_seed_gives_another(solves):
    driver = Driver(MAIN, formula, solves)
    assert driver.search(27, 5, 8) == driver.search(40, 5, 8)[:27] != driver.search(27, 6, 8)


@pytest.mark.parametrize("value", [0.0, -np.inf, None])
def test_a_flat_or_missing_objective_is_no_obstacle(value, solves):
    problem = Problem(MAIN.space, (RISK,))
    trials = Driver(problem, lambda *_: Outcome("solved", {"log_risk": value}), solves).search(32, 0, 8)
    assert len({trial.place for trial in trials}) == 32
    assert importance(problem, trials) == [{}]


def test_with_nothing_feasible_the_leader_is_the_nearest_miss(solves):
    problem = Problem(MAIN.space, (RISK,), (Limit("sensitivity", low=10),))
    miss = leader(Driver(problem, formula, solves).search(48, 0, 8))
    assert miss.broken == ("sensitivity",)
    assert miss.outcome.measures["sensitivity"] == pytest.approx(1.6**3)


def test_a_limit_binds_only_if_dropping_it_would_help(solves):
    idle = Limit("softening", high=0.5)
    trials = Driver(Problem(MAIN.space, (RISK,), (*LIMITS, idle)), formula, solves).sweep()
    best = leader(trials)
    assert best_without(idle, trials, best) is None
    for dropped, kept in (LIMITS, LIMITS[::-1]):
        relaxed = leader(Driver(Problem(MAIN.space, (RISK,), (kept,)), formula, solves).sweep())
        assert best_without(dropped, trials, best).place == relaxed.place


@given(st.lists(st.tuples(*[st.integers(0, 4)] * 3), min_size=1, max_size=30))
def test_the_front_is_the_set_that_pairwise_comparison_gives(costs):
    problem = Problem(Space(()), tuple(map(Objective, "abc")))
    trials = [
        problem.judge((number,), Outcome("solved", dict(zip("abc", cost, strict=True))))
        for number, cost in enumerate(costs)
    ]
    unbeaten = {a for a in costs if not any(b != a and all(np.less_equal(b, a)) for b in costs)}
    assert [trial.costs for trial in front(trials)] == sorted(unbeaten)


def test_importance_matches_the_variances_of_a_sum(solves):
    """For 2x + y on like axes the variances are as 4 to 1, and z has none."""
    problem = Problem(Space(tuple(Axis(name, steps(0, 7, 1)) for name in "xyz")), (Objective("sum"),))
    driver = Driver(problem, lambda at, _: Outcome("solved", {"sum": 2 * at["x"] + at["y"]}), solves)
    expected = {"x": 0.8, "y": 0.2, "z": 0}
    assert importance(problem, driver.sweep()) == [pytest.approx(expected, abs=1e-12)]
    assert importance(problem, driver.search(40, 0, 8)) == [pytest.approx(expected, abs=1e-3)]


@pytest.mark.parametrize("name", ["tpe", "nsga2"])
def test_optunas_sampler_chooses_every_trial_and_follows_the_limits(name, solves):
    """The reference is a plain Optuna study, with that sampler seeded anew for each batch."""
    trials = Driver(BIAS, formula, solves).search(120, 3, 8, name)
    study = optuna.create_study()
    for first in range(0, 120, 8):
        seed = int(np.random.default_rng([3, first]).integers(2**32))
        study.sampler = {"tpe": optuna.samplers.TPESampler, "nsga2": optuna.samplers.NSGAIISampler}[name](
            seed=seed
        )
        batch = [study.ask() for _ in range(8)]
        for asked, trial in zip(batch, trials[first:], strict=False):
            axes = BIAS.space.axes
            assert trial.place == tuple(
                asked.suggest_int(axis.name, 0, len(axis.values) - 1) for axis in axes
            )
        for asked, trial in zip(batch, trials[first:], strict=False):
            for bound, excess in (trial.excesses or {"unsolved": 1e3}).items():
                asked.set_constraint(bound, excess)
            study.tell(asked, trial.costs)
    violations = [trial.violation for trial in trials]
    assert np.median(violations[-40:]) < np.median(violations[:40])


@pytest.mark.parametrize("name", OPTUNA_SAMPLERS)
def test_optunas_samplers_take_fronts_words_and_designs_without_results(name, solves):
    def patchy(parameters, solve):
        outcome = formula(parameters)
        if parameters["modules"] == 3:
            outcome.measures.update(log_risk=None, sensitivity=None)
        return Outcome("failed") if parameters["modules"] == 5 else outcome

    space = Space((WIDTH, MODULES, Axis("spares", (1,)), Axis("beams", ("folded", "straight"))))
    trials = Driver(Problem(space, (RISK, Objective("area")), LIMITS), patchy, solves).search(64, 0, 8, name)
    assert len(trials) == 64 and {3, 5} < {space.parameters(trial.place)["modules"] for trial in trials}
    assert {space.parameters(trial.place)["modules"] for trial in front(trials)} - {3, 5}
    assert all(trial.feasible for trial in front(trials))

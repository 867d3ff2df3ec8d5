"""How often 200 trials find the best design, and what they cost.

python benchmarks/search_quality.py [--quick] [--sampler NAME] [--first-seed N] [NAME ...]

main, bias and front are shipped studies, which are run with the real solver and compared with their sweeps.
The searches of a study share one folder of solves. That saves time and changes no trial.

combs, more-combs and other-shapes are groups of five-dimensional problems with known optima, from
search_problems.py. Each group gets 40 searches.
"""

import argparse
import math
import statistics
import sys
import tempfile
import time
import tomllib
from pathlib import Path

import optuna
from search_problems import GROUPS

import femrel
from femrel.execution.solves import open_solves
from femrel.search.analysis import leader
from femrel.search.driver import Driver

STUDIES = Path(__file__).parent.parent / "studies"
NEEDED_SHARE = 19 / 20


def run(name, folder, changes):
    Path(folder, "optuna-journal.log").unlink(missing_ok=True)
    study = femrel.load_study(STUDIES / f"{name}.toml", {"shock": None, **changes})
    return femrel.run(study, folder=folder)


def whole_grid(name, folder):
    search = tomllib.loads((STUDIES / f"{name}.toml").read_text(encoding="utf-8"))["search"]
    sweep = {key: value for key, value in search.items() if key not in ("trials", "seed")}
    return run(name, folder, {"search": None, "sweep": sweep}).sweep


def place(point):
    return tuple(point.parameters.values())


def module(point):
    return point.parameters["beam_width_um"], point.derived["fingers"]


def plain_tpe(sweep, seed, trials):
    """Optuna's default sampler on the sweep's results. Gives the places that it tries."""
    points = {place(point): point for point in sweep.points}
    axes = [sorted(set(values)) for values in zip(*points, strict=True)]
    tried = []

    def objective(trial):
        tried.append(tuple(axis[trial.suggest_int(str(n), 0, len(axis) - 1)] for n, axis in enumerate(axes)))
        point = points[tried[-1]]
        for limit in sweep.limits:
            value = point.results[limit.name]
            if limit.min is not None:
                trial.set_constraint(f"{limit.name} min", 1e3 if value is None else 1 - value / limit.min)
            if limit.max is not None:
                trial.set_constraint(f"{limit.name} max", 1e3 if value is None else value / limit.max - 1)
        return point.log10_failure_probability or 0

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed)).optimize(objective, trials)
    return tried


def tally(label, runs, best):
    found = [tried.index(best) + 1 for tried in runs if best in tried]
    when = f", by trial {statistics.median(found):.0f} (median) and {max(found)} (worst)" if found else ""
    repeats = statistics.mean(1 - len(set(tried)) / len(tried) for tried in runs)
    print(f"  {label}: found it for {len(found)} of {len(runs)} seeds{when}; {repeats:.0%} repeats")
    return len(found) / len(runs)


def measure(name, seeds):
    with tempfile.TemporaryDirectory() as folder:
        sweep = whole_grid(name, folder)
        modules = len(set(map(module, sweep.points)))
        print(f"{name}.toml: {len(sweep.points):,} points, {modules} modules; best {sweep.best.parameters}")
        searches = [run(name, folder, {"search.seed": seed}).search for seed in range(seeds)]
        share = tally("femrel", [list(map(place, search.points)) for search in searches], place(sweep.best))
        solves = [len(set(map(module, search.points))) for search in searches]
        print(f"    solves a search: {min(solves)} to {max(solves)}")
        binding = [limit.binds for limit in sweep.limits]
        agree = sum([limit.binds for limit in search.limits] == binding for search in searches)
        print(f"    names the same binding limits as the sweep for {agree} of {seeds} seeds")
        if sweep.front:
            front = set(map(place, sweep.front))
            counts = [len(front & set(map(place, search.front))) for search in searches]
            print(f"    finds {min(counts)} to {max(counts)} of the {len(front)} designs of the front")
        else:
            runs = [plain_tpe(sweep, seed, searches[0].trials) for seed in range(seeds)]
            tally("plain TPE", runs, place(sweep.best))
        print(f"  femrel's own time for {searches[0].trials} trials: {overhead_s(name, folder):.2f} s")
    return share


def overhead_s(name, folder):
    """Sampling, assessing, the journal and the analysis, with every solve already done."""
    start = time.process_time()
    run(name, folder, {})
    return time.process_time() - start


def measure_group(name, seeds, sampler):
    """Return the share of searches that end on the best counts of modules and spares."""
    print(f"{name}, with the sampler {sampler}:")
    right = []
    for formula in GROUPS[name]:
        best_counts = min(formula.optima, key=formula.optima.get)
        start = time.process_time()
        with open_solves() as solves:
            driver = Driver(formula.problem, formula.evaluate, solves)
            winners = [leader(driver.search(200, seed, 8, sampler)) for seed in seeds]
        seconds = (time.process_time() - start) / len(seeds)

        excess_risks = []
        for winner in winners:
            found = formula.problem.space.parameters(winner.place)
            right.append(winner.feasible and (found["modules"], found["spares"]) == best_counts)
            if right[-1]:
                excess_risks.append(math.expm1(winner.costs[0] - formula.optima[best_counts]))
        excess = f"; their risk is at most {max(excess_risks):.0%} above it" if excess_risks else ""
        print(
            f"  {formula.name}: {len(excess_risks)} of {len(seeds)} end on the optimum's counts {best_counts}"
            f"{excess}; {seconds:.1f} s a search",
            flush=True,
        )
    print(f"  {right.count(False)} of {len(right)} searches end on worse counts")
    return statistics.mean(right)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("names", nargs="*", help="studies and groups; by default all")
    parser.add_argument("--quick", action="store_true", help="two seeds, and by default the main study alone")
    parser.add_argument("--sampler", default="auto", choices=["auto", "tpe", "nsga2"], help="for the groups")
    parser.add_argument("--first-seed", type=int, default=0, help="for the groups")
    options = parser.parse_args()
    names = options.names or (["main"] if options.quick else ["main", "bias", "front", *GROUPS])
    shares = []
    for name in names:
        if name in GROUPS:
            seeds = range(options.first_seed, options.first_seed + (2 if options.quick else 10))
            shares.append(measure_group(name, seeds, options.sampler))
        else:
            shares.append(measure(name, 2 if options.quick else 20))
    sys.exit(0 if min(shares) >= NEEDED_SHARE else "The search missed the best design too often.")


if __name__ == "__main__":
    main()

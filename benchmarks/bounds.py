"""How often the bounds cover the truth, and what they cost. All strengths are simulated.

python benchmarks/bounds.py [--runs N] [coverage [KIND ...] | cost]

Each run of `coverage` tests new specimens, and runs a study on what they gave.
"""

import argparse
import os
import tempfile
import time
import tomllib
from pathlib import Path

os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from scipy import optimize

import femrel

STUDIES = Path(__file__).parents[1] / "studies"
MODULUS, STRENGTH_GPA = 10.0, 1.0
# A second population, whose risk passes the first one's at the second of the levels.
OTHER_MODULUS, OTHER_STRENGTH_GPA = 6.0, 2.2
# The peak stress is 0.1, 0.3 and 0.8 of the strength. The device then fails with 2e-31, 4e-17 and 2e-4.
LEVELS_G = [5000, 15_000, 40_000]
DESIGN = {"stress_table": "stress.csv", "beam_width_um": 2, "beam_length_um": 300, "modules": 4, "spares": 2}


def population(modulus, strength_gpa, **more):
    return {
        "weibull_modulus": modulus,
        "characteristic_strength_gpa": strength_gpa,
        "reference_area_um2": 1000,
        **more,
    }


def fitted(strengths):
    """Maximum likelihood, without femrel's own fit."""
    logs = np.log(strengths / strengths.max())

    def score(modulus):
        return 1 / modulus + logs.mean() - np.average(logs, weights=np.exp(modulus * logs))

    modulus = optimize.brentq(score, 1, 200)
    return population(modulus, np.mean(strengths**modulus) ** (1 / modulus), specimens=strengths.size)


def as_data(folder, **columns):
    rows = [columns, *zip(*columns.values(), strict=True)]
    (folder / "tests.csv").write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    return {"data": "tests.csv", "data_unit": "GPa", "reference_area_um2": 1000}


def simulated_strength(kind, random, count, folder):
    """Return [strength] from one simulated test of `count` specimens."""
    risks = random.exponential(size=count)
    strengths = STRENGTH_GPA * risks ** (1 / MODULUS)
    if kind == "specimens":
        return fitted(strengths)
    if kind == "two-populations":
        others = OTHER_STRENGTH_GPA * random.weibull(OTHER_MODULUS, count)
        return {"populations": [fitted(strengths), fitted(others)]}
    if kind == "censored":  # the tester stops at the median
        limit = STRENGTH_GPA * np.log(2) ** (1 / MODULUS)
        status = np.where(strengths > limit, "censored", "failed")
        return as_data(folder, strength=np.minimum(strengths, limit), status=status)
    if kind == "sizes":
        sizes = np.resize([1, 10, 100], count)
        return as_data(folder, strength=strengths * sizes ** (-1 / MODULUS), stressed_area_um2=1000 * sizes)
    if kind == "proof":  # they have passed a proof that breaks 18 %
        passed = STRENGTH_GPA * (risks + 0.2) ** (1 / MODULUS)
        return as_data(folder, strength=passed, proof=[STRENGTH_GPA * 0.2 ** (1 / MODULUS)] * count)
    return as_data(folder, strength=strengths)


def results(strength, folder):
    """Return the failure probability at each level and then the level survived, each with its bounds."""
    shock = {"levels_g": LEVELS_G, "target_failure_probability": 1e-9}
    study = femrel.make_study({"strength": strength, "designs": {"one": DESIGN}, "shock": shock}, folder)
    design = femrel.run(study).designs["one"]
    pairs = [(row.failure_probability, row.failure_probability_bounds) for row in design.shock]
    return zip(*pairs, (design.survived_g, design.survived_g_bounds), strict=True)


def coverage(kinds, runs):
    print(f"Per cent of {runs:,} runs that cover the truth (and in which it lies above the high bound)")
    print(f"{'':21}" + "".join(f"{name:>14}" for name in [*(f"{g:,} g" for g in LEVELS_G), "survived_g"]))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "stress.csv").write_text("g,stress_mpa\n0,0\n200000,4000\n")
        for kind in kinds:
            true_strength = population(MODULUS, STRENGTH_GPA)
            if kind == "two-populations":
                true_strength = {
                    "populations": [true_strength, population(OTHER_MODULUS, OTHER_STRENGTH_GPA)]
                }
            truth, _ = results(true_strength, folder)
            for count in (15, 100):
                random = np.random.default_rng(count)
                bounds = []
                while len(bounds) < runs:
                    try:
                        _, found = results(simulated_strength(kind, random, count, folder), folder)
                    except (femrel.InputError, femrel.FitError) as error:
                        print(f"  one test is repeated: {error}")
                    else:
                        bounds.append(found)
                low, high = np.moveaxis(bounds, -1, 0)
                covered, above = ((low <= truth) & (truth <= high)).mean(axis=0), (high < truth).mean(axis=0)
                cells = (
                    f"{100 * one:.1f} ({100 * other:.1f})" for one, other in zip(covered, above, strict=True)
                )
                print(f"{kind:16}{count:5}" + "".join(f"{cell:>14}" for cell in cells), flush=True)


def cost():
    """The solves are stored first, since their own scatter in time would hide the cost of the bounds."""
    print("Processor time that 30 specimens add, over that of a run without them")
    for name in ("main", "proof", "mission", "robust"):
        table = tomllib.loads((STUDIES / f"{name}.toml").read_text(encoding="utf-8"))
        with_bounds = {**table, "strength": {**table["strength"], "specimens": 30}}
        with tempfile.TemporaryDirectory() as folder:

            def seconds(mapping, folder=folder):
                start = time.process_time()
                femrel.run(femrel.make_study(mapping, STUDIES), folder=folder)
                return time.process_time() - start

            whole_s = seconds(table)
            without_s, with_s = np.min([[seconds(table), seconds(with_bounds)] for _ in range(5)], axis=0)
        print(
            f"{name:10}{with_s - without_s:6.3f} s of {whole_s:5.1f} s, {(with_s - without_s) / whole_s:.1%}"
        )


if __name__ == "__main__":
    KINDS = ["specimens", "data", "sizes", "censored", "proof", "two-populations"]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("part", nargs="?", choices=["coverage", "cost"], default="coverage")
    parser.add_argument("kinds", nargs="*", metavar="KIND", help=", ".join(KINDS))
    parser.add_argument("--runs", type=int, default=2000)
    arguments = parser.parse_args()
    if set(arguments.kinds) - set(KINDS):
        parser.error(f"the kinds are {', '.join(KINDS)}")
    if arguments.part == "cost":
        cost()
    else:
        coverage(arguments.kinds or KINDS, arguments.runs)

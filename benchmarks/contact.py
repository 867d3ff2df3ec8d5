"""Contact, gas and a qualification beside one impact in CalculiX, on one thread, in one run.

The impact is `bwc_on_x_stoppers` of tests/validation/contact.json, which takes CalculiX about three minutes.
Times are processor times. femrel's run from the study to its results, with modes, pictures and first contact.
Imports are left out, and each module is a little unlike any that was solved before.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import argparse
import statistics
import sys
import time
from pathlib import Path
from typing import Any

import femrel
from femrel.execution.allocator import keep_freed_memory

ROOT = Path(__file__).parents[1]
sys.path.append(str(ROOT / "tests/validation"))

import make_contact_json as calculix  # noqa: E402

CASE = calculix.CASES["bwc_on_x_stoppers"]
FILM = {
    "material": {"youngs_modulus_gpa": 170, "poisson_ratio": 0.22, "density_kg_m3": 2330},
    "strength": {"weibull_modulus": 9.71, "characteristic_strength_gpa": 1.35, "reference_area_um2": 1000},
}
AIR = {"gas": {"pressure_pa": 101325}}
SUBSTRATE = {"clearance": {"substrate_gap_um": 2}}
FIXED_FINGERS = {"readout": {"gap_um": 2, "overlap_um": 150}}


def timed_run(study: femrel.Study) -> tuple[float, femrel.Results]:
    start = time.process_time()
    results = femrel.run(study)
    return time.process_time() - start, results


def impact(**sections: Any) -> tuple[float, Any]:
    """Return the median time of three modules, and the last one's row."""
    seconds = []
    for length_um in (310.02, 310.01, 310):
        design = CASE["design"] | {"beam_length_um": length_um}
        study = FILM | {"designs": {"bwc": design}, "shock": CASE["shock"], "contact": {}} | sections
        taken, results = timed_run(femrel.make_study(study))
        seconds.append(taken)
    return statistics.median(seconds), results.designs["bwc"].shock[0]


def calculix_impact() -> tuple[float, dict[str, float]]:
    points, cards = calculix.impact_cards(CASE)
    start = os.times()
    printout = calculix.run(cards)
    end = os.times()
    seconds = end.children_user + end.children_system - start.children_user - start.children_system
    return seconds, calculix.impact_peaks(CASE, points, printout)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--alone", action="store_true", help="leave CalculiX out")
    keep_freed_memory()
    peer_s, peaks = (float("nan"), {}) if parser.parse_args().alone else calculix_impact()
    print(f"CalculiX, one impact: {peer_s:.0f} s, {peaks}")

    seconds, row = impact()
    errors = ", ".join(f"{key} {getattr(row, key) / value - 1:+.1%}" for key, value in peaks.items())
    print(f"femrel, the same impact: {seconds:.2f} s, {peer_s / seconds:.0f} times as fast; {errors}")

    onto_substrate = {"shock": CASE["shock"] | {"direction": "+z", "levels_g": [100_000]}}
    for title, sections in {
        "That impact, with the substrate and fixed fingers": SUBSTRATE | FIXED_FINGERS,
        "100,000 g onto the substrate": SUBSTRATE | onto_substrate,
    }.items():
        without_s, with_s = impact(**sections)[0], impact(**sections, **AIR)[0]
        print(
            f"{title}: {without_s:.2f} s, and in air {with_s:.2f} s, or {with_s / without_s:.1f} times that"
        )

    for title, overrides in {"in air": [], "in a vacuum": ["gas=none"]}.items():
        study = femrel.load_study(ROOT / "studies/qualification.toml", ["shock=none", *overrides])
        seconds, _ = timed_run(study)
        print(
            f"The paper's three devices in six directions, with their margins, {title}: {seconds:.0f} s, "
            f"or {seconds / peer_s:.2f} of CalculiX's one impact"
        )


if __name__ == "__main__":
    main()

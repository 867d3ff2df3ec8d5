"""Run one study, and print its cost and its last row as JSON. The femrel on the path may be any release.

python benchmarks/timed_study.py STUDY [--profile]
"""

import cProfile
import json
import pkgutil
import pstats
import resource
import sys
import time
from contextlib import suppress
from importlib import import_module

import numpy as np

import femrel


def import_everything() -> None:
    """femrel imports its parts when it first needs them, and imports are not what is timed."""
    for module in pkgutil.walk_packages(femrel.__path__, "femrel."):
        if module.name.split(".")[1] not in ("__main__", "cli", "report"):
            with suppress(ImportError):
                import_module(module.name)


def main() -> None:
    import_everything()
    np.empty(2**24, np.uint8)  # The femrel command frees such a block first, which spares it page faults.
    profile = cProfile.Profile(time.process_time)
    if "--profile" in sys.argv:
        profile.enable()
    start = time.process_time()
    results = femrel.run(femrel.load_study(sys.argv[1]))
    seconds = time.process_time() - start
    if "--profile" in sys.argv:
        pstats.Stats(profile, stream=sys.stderr).sort_stats("cumulative").print_stats("femrel/", 70)

    (design,) = results.designs.values()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    row = design.shock[-1]
    print(json.dumps([seconds, peak / 1e9, row.displacement_um, row.max_stress_mpa]))


if __name__ == "__main__":
    main()

"""What the report costs: a whole `femrel run studies/main.toml` against earlier commits, and the page's size.

python benchmarks/report.py COMMIT [COMMIT ...]

Each commit runs its own copy of the study, into an empty folder. The runs take turns, and the least
processor time of each is compared. It needs git, and Linux or macOS.
"""

import argparse
import compileall
import os
import resource
import subprocess
import tarfile
import tempfile
from contextlib import chdir
from pathlib import Path

from whole_process import run_python

ROOT = Path(__file__).resolve().parent.parent
MOST_TIME_RATIO = 1.3
MOST_PAGE_MB = 6


def unpack(commit, folder):
    archive = folder.with_suffix(".tar")
    subprocess.run(["git", "-C", ROOT, "archive", "--output", archive, commit], check=True)
    with tarfile.open(archive) as files:
        files.extractall(folder, filter="data")
    return folder


def processor_seconds():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def run(tree):
    """Return the processor time, and the size of the page in MB."""
    os.environ["PYTHONPATH"] = str(tree)
    with tempfile.TemporaryDirectory() as out, chdir(tree):
        start = processor_seconds()
        run_python("-m", "femrel", "run", "studies/main.toml", "--out", out)
        return processor_seconds() - start, Path(out, "report.html").stat().st_size / 1e6


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("commits", nargs="+", metavar="COMMIT")
    parser.add_argument("--repeats", type=int, default=5)
    arguments = parser.parse_args()

    with tempfile.TemporaryDirectory() as folder:
        trees = {commit: unpack(commit, Path(folder, str(at))) for at, commit in enumerate(arguments.commits)}
        trees["this tree"] = ROOT
        for tree in trees.values():
            compileall.compile_dir(tree / "femrel", quiet=1)
        rounds = [{name: run(tree) for name, tree in trees.items()} for _ in range(arguments.repeats)]

    least = {name: min(runs[name] for runs in rounds) for name in trees}
    seconds, page_mb = least.pop("this tree")
    print(f"This tree: {seconds:.2f} s, and a page of {page_mb:.2f} MB (at most {MOST_PAGE_MB})")
    for commit, (earlier_seconds, earlier_mb) in least.items():
        print(
            f"{commit}: {earlier_seconds:.2f} s and {earlier_mb:.2f} MB. "
            f"This tree takes {seconds / earlier_seconds:.2f} times as long (at most {MOST_TIME_RATIO})"
        )


if __name__ == "__main__":
    main()

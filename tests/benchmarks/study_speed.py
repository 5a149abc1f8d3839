"""How long a large study takes, and what it costs to start a run.

python tests/benchmarks/study_speed.py [RUNS]
"""

import statistics
import subprocess
import sys
import tempfile
import time

import swarmkit

RECIPES = ["pso", "de", "abc", "ga", "cuckoo"]


def study_seconds(evals, runs):
    """The whole command: start-up, runs, statistics and report."""
    with tempfile.TemporaryDirectory() as folder:
        options = f"--problems yao --evals {evals} --runs {runs} --seed 1 --workers 2".split()
        command = [sys.executable, "-m", "swarmkit", "compare", *RECIPES, *options, "--out", folder]
        began = time.perf_counter()
        subprocess.run(command, check=True, capture_output=True)
        return time.perf_counter() - began


def start_seconds(recipe, runs=500):
    """For a run of one evaluation inside a study, with its result and its record."""

    def once():
        began = time.perf_counter()
        swarmkit.compare(recipe, "sphere", max_evals=1, runs=runs, seed=1, workers=1)
        return (time.perf_counter() - began) / runs

    return statistics.median(once() for _ in range(5))


def main(runs=25):
    study_seconds(100, 1)  # fills the cache of kernels
    print("| Measure | Time |\n|---|---|")
    seconds = study_seconds(50_000, runs)
    print(f"| {', '.join(RECIPES)} x 23 x {runs} x 50,000 on two workers | {seconds:.1f} s |")
    for recipe in RECIPES:
        print(f"| Starting a run of {recipe} | {1000 * start_seconds(recipe):.2f} ms |")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

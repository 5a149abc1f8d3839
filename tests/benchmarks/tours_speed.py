"""Tours built per second beside scikit-opt's ACA_TSP, and the seconds that an `aco` run takes.

    SWARMKIT_TSPLIB=FOLDER python tests/benchmarks/tours_speed.py [ants] [aco]

Needs `pip install scikit-opt`. Contestants take turns, and each figure is the fastest of ROUNDS.
"""

import functools
import os
import sys
import time
from pathlib import Path

import numpy as np

import swarmkit

sys.path.pop(0)  # this folder, whose tours.py would hide tests/tours
sys.path.insert(0, str(Path(__file__).parents[1]))
from tours.instances import OPTIMA
from tours.reporting import BUDGET, heading, instance, row, run_parts

ROUNDS = int(os.environ.get("ROUNDS", 3))
ANTS = 25


def seconds(run):
    began = time.perf_counter()
    run()
    return time.perf_counter() - began


def scikit_opt(distance, iterations):
    vars(np).setdefault("int", int)  # scikit-opt 0.6.6 uses this alias, which NumPy has dropped
    from sko.ACA import ACA_TSP

    def length(tour):
        return distance[tour, np.roll(tour, -1)].sum()

    apart = np.maximum(distance, 0.1)  # it divides by the distance of coincident cities
    return ACA_TSP(length, len(distance), ANTS, iterations, apart).run


def ant_system(problem, iterations, candidates):
    settings = {"population": ANTS, "evaporate.rate": 0.1, "construct.candidates": candidates}
    options = {"recipe": "ant-system", "settings": settings, "max_iter": iterations, "seed": 1}
    return functools.partial(swarmkit.minimize, problem, **options)


def ants():
    """Whole runs of Ant System with the same constants; ours include their set-up."""
    heading("Cities", "`ACA_TSP`, tours/s", "`ant-system` (ratio)", "no candidate lists (ratio)")
    for count in (50, 100, 280):
        problem = swarmkit.problem(f"cities:{count}")
        contestants = [(scikit_opt(problem.data["distance"], 4), 4)]
        contestants += [(ant_system(problem, 200, candidates), 200) for candidates in (20, 0)]
        rounds = [[ANTS * n / seconds(run) for run, n in contestants] for _ in range(ROUNDS + 1)]
        theirs, *ours = np.max(rounds, axis=0)
        row(count, f"{theirs:,.0f}", *(f"{rate:,.0f} ({rate / theirs:,.0f})" for rate in ours))


def aco():
    heading("`aco`", *(name.partition(".")[0] for name in OPTIMA))
    run = functools.partial(swarmkit.minimize, max_evals=BUDGET, seed=1)
    for label, stops in ((f"Seconds for {BUDGET:,} evaluations", False), ("To the optimum", True)):
        runs = [
            functools.partial(run, instance(name), target=optimum if stops else None)
            for name, optimum in OPTIMA.items()
        ]
        row(label, *(f"{min(seconds(each) for _ in range(ROUNDS)):.3f}" for each in runs))


if __name__ == "__main__":
    run_parts({"ants": ants, "aco": aco}, __doc__)

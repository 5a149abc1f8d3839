"""smpso and mopso beside pymoo's NSGA-II on ZDT: hypervolume and speed at 25,000 evaluations."""

import sys
import time

import moocore
import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize
from pymoo.problems import get_problem

import swarmkit

EVALS, REFERENCE = 25_000, [1.1, 1.1]


def timed(run):
    began = time.perf_counter()
    return moocore.hypervolume(run(), ref=REFERENCE), time.perf_counter() - began


def row(name, seeds):
    ours, theirs = swarmkit.problem(name), get_problem(name)
    true_front = moocore.hypervolume(theirs.pareto_front(10_000), ref=REFERENCE)
    runners = [
        lambda seed: swarmkit.pareto(ours, recipe="smpso", max_evals=EVALS, seed=seed).fun,
        lambda seed: swarmkit.pareto(ours, recipe="mopso", max_evals=EVALS, seed=seed).fun,
        lambda seed: minimize(theirs, NSGA2(pop_size=100), ("n_eval", EVALS), seed=seed).F,
    ]
    found = [[timed(lambda run=run, seed=seed: run(seed)) for run in runners] for seed in seeds]
    volumes, seconds = np.median(found, axis=0).T
    shares = " | ".join(f"{volume / true_front:.2%}" for volume in volumes)
    return f"| {name} | {shares} | {seconds[2] / seconds[0]:.0f} |"


if __name__ == "__main__":
    print("| problem | smpso | mopso | NSGA-II | NSGA-II's time / smpso's |\n|---|---|---|---|---|")
    for problem in ("zdt1", "zdt2", "zdt3", "zdt4", "zdt6"):
        print(row(problem, range(1, 1 + int(sys.argv[1] if sys.argv[1:] else 11))), flush=True)

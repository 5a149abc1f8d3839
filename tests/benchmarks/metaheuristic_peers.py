"""Final values of the GA and nature recipes beside independent implementations.

    python tests/benchmarks/metaheuristic_peers.py [--seeds N] [RECIPE ...]

Needs pygmo, pymoo, niapy and mealpy; a comparison whose peer is missing says so. Both sides get the
same function and settings, and are stopped after the same number of calls. The verdict is a
two-sided Mann-Whitney test at the 1% level.
"""

import argparse
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np
from numba import njit
from scipy.stats import mannwhitneyu

import swarmkit

DIM, BITS, EVALS, LEVEL = 10, 300, 5000, 0.01
LOW, HIGH = -5.0, 5.0
CENTRE = np.random.default_rng(0).uniform(-2, 2, DIM)  # so that no optimum is at the origin


@njit
def sphere(x):
    return ((x - CENTRE) ** 2).sum()


@njit
def rosenbrock(x):
    z = x - CENTRE + 1
    return (100 * (z[1:] - z[:-1] ** 2) ** 2 + (z[:-1] - 1) ** 2).sum()


@njit
def rastrigin(x):
    z = x - CENTRE
    return (z**2 + 10 - 10 * np.cos(2 * np.pi * z)).sum()


@njit
def weighted_zeros(x):
    return ((1 - x) * np.arange(1, BITS + 1)).sum()


@njit
def unlike_neighbours(x):
    return np.abs(x[1:] - x[:-1]).sum()


REAL, BINARY = (sphere, rosenbrock, rastrigin), (weighted_zeros, unlike_neighbours)


class Spent(Exception):
    pass


class Meter:
    """An objective that keeps its lowest value, and ends the run when the budget is spent."""

    def __init__(self, function, evals):
        self.function, self.evals, self.calls, self.lowest = function, evals, 0, math.inf

    def __call__(self, x):
        if self.calls == self.evals:
            raise Spent
        value = float(self.function(np.array(x, dtype=float)))
        self.calls, self.lowest = self.calls + 1, min(self.lowest, value)
        return value


def pygmo_run(name, population, options, objective, seed):
    import pygmo

    class Problem:
        def fitness(self, x):
            return [objective(x)]

        def get_bounds(self):
            return [LOW] * DIM, [HIGH] * DIM

    algorithm = pygmo.algorithm(getattr(pygmo, name)(gen=EVALS, seed=seed, **options))
    algorithm.evolve(pygmo.population(Problem(), population, seed=seed + 10_000))


def pymoo_run(binary, objective, seed):
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.core.problem import Problem
    from pymoo.operators.crossover.sbx import SBX
    from pymoo.operators.crossover.ux import UniformCrossover
    from pymoo.operators.mutation.bitflip import BitflipMutation
    from pymoo.operators.mutation.pm import PM
    from pymoo.operators.sampling.rnd import BinaryRandomSampling
    from pymoo.optimize import minimize

    class Wrapped(Problem):
        def _evaluate(self, x, out, *args, **kwargs):
            out["F"] = np.array([objective(row) for row in x])

    if binary:
        problem = Wrapped(n_var=BITS, xl=0, xu=1, vtype=bool)
        operators = {
            "sampling": BinaryRandomSampling(),
            "crossover": UniformCrossover(prob=0.9),
            "mutation": BitflipMutation(prob=1.0, prob_var=1 / BITS),
        }
    else:
        problem = Wrapped(n_var=DIM, xl=LOW, xu=HIGH)
        operators = {
            "crossover": SBX(prob=0.9, eta=15),
            "mutation": PM(prob=1.0, prob_var=1 / DIM, eta=20),
        }
    algorithm = GA(pop_size=100, eliminate_duplicates=False, **operators)
    minimize(problem, algorithm, ("n_eval", EVALS), seed=seed)


def niapy_run(name, options, objective, seed):
    from niapy.problems import Problem
    from niapy.task import Task
    from niapy.util.factory import get_algorithm

    class Wrapped(Problem):
        def _evaluate(self, x):
            return objective(x)

    algorithm = get_algorithm(name, seed=seed, **options)
    if name == "FireflyAlgorithm":  # its iterations vary in length, so its own decay cannot match
        iterate = algorithm.run_iteration
        algorithm.run_iteration = lambda task, *state, alpha: iterate(
            task, *state, alpha=0.2 * 1e-4 ** (task.evals / EVALS)
        )
    algorithm.run(Task(Wrapped(DIM, LOW, HIGH), max_evals=EVALS))


def mealpy_run(name, options, objective, seed):
    import mealpy

    bounds = mealpy.FloatVar(lb=[LOW] * DIM, ub=[HIGH] * DIM)
    problem = {"obj_func": objective, "bounds": bounds, "minmax": "min", "log_to": None}
    getattr(getattr(mealpy, name), f"Original{name}")(epoch=EVALS, **options).solve(
        problem, seed=seed
    )


@dataclass
class Comparison:
    recipe: str
    settings: dict
    peer: str
    run: Callable
    functions: tuple = REAL
    evals: int = EVALS
    label: str = ""


BEST_OF_ALL = {"survival.elites": 100}  # the survival of pygmo and pymoo
SGA = {"crossover": "sbx", "cr": 0.9, "eta_c": 15, "m": 1 / DIM, "param_m": 20, "param_s": 2}
FIREFLY = {"gamma": 1 / (DIM * (HIGH - LOW) ** 2), "theta": 1}  # its distances are not scaled
BAT = {"population_size": 40, "pulse_rate": 0.5, "alpha": 0.9, "gamma": 0.9}
ANTS = {"pop_size": 50, "sample_count": 25, "intent_factor": 0.2, "zeta": 0.85}

COMPARISONS = [
    Comparison("ga", BEST_OF_ALL, "pygmo sga", partial(pygmo_run, "sga", 100, SGA)),
    Comparison(
        "ga",
        {**BEST_OF_ALL, "mutation.eta": 41},  # pygmo's steps are about half as long at one eta
        "pygmo sga",
        partial(pygmo_run, "sga", 100, SGA),
        label=", half steps",
    ),
    Comparison("ga", BEST_OF_ALL, "pymoo GA", partial(pymoo_run, False)),
    Comparison("ga-binary", BEST_OF_ALL, "pymoo GA", partial(pymoo_run, True), BINARY),
    Comparison(
        "abc", {}, "pygmo bee_colony", partial(pygmo_run, "bee_colony", 20, {"limit": 20 * DIM})
    ),
    Comparison("cuckoo", {}, "NiaPy", partial(niapy_run, "CuckooSearch", {"pa": 0.25})),
    Comparison("firefly", {}, "NiaPy", partial(niapy_run, "FireflyAlgorithm", FIREFLY)),
    Comparison("bat", {}, "NiaPy", partial(niapy_run, "BatAlgorithm", BAT)),
    Comparison(
        "hybrid-bat",
        {"differential.use": "differential.best"},
        "NiaPy",
        partial(niapy_run, "HybridBatAlgorithm", BAT),
    ),
    Comparison(
        "hybrid-bat",
        {"differential.use": "differential.best", "remember.fading": 0.9},
        "NiaPy",
        partial(niapy_run, "HybridBatAlgorithm", BAT),
        label=", fading 0.9",
    ),
    Comparison(
        "water-cycle", {}, "mealpy", partial(mealpy_run, "WCA", {"pop_size": 50, "nsr": 4, "wc": 2})
    ),
    Comparison(
        "aco-r",
        {"ants.count": 25, "move.locality": 0.2},
        "mealpy",
        partial(mealpy_run, "ACOR", ANTS),
        evals=2000,  # the peer is slow
    ),
]


def ours(comparison, objective, seed):
    space = swarmkit.Binary(BITS) if comparison.functions is BINARY else [(LOW, HIGH)] * DIM
    options = {"recipe": comparison.recipe, "settings": comparison.settings}
    swarmkit.minimize(objective, space, max_evals=comparison.evals, seed=seed, **options)


def final_values(run, function, evals, seeds):
    meters = [Meter(function, evals) for _ in range(seeds)]
    for seed, meter in enumerate(meters, 1):
        with suppress(Spent):
            run(lambda x, meter=meter: meter(x), seed)  # peers copy objects, but not functions
        if meter.calls != evals:
            raise RuntimeError(f"a run made {meter.calls} calls, not {evals}")
    return [meter.lowest for meter in meters]


def verdict(first, second):
    test = mannwhitneyu(first, second)
    if not test.pvalue < LEVEL:
        return "alike"
    return "better" if test.statistic < len(first) * len(second) / 2 else "worse"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recipes", nargs="*")
    parser.add_argument("--seeds", type=int, default=25)
    given = parser.parse_args()
    if unknown := set(given.recipes) - {comparison.recipe for comparison in COMPARISONS}:
        parser.error(f"no comparison for {', '.join(sorted(unknown))}")
    print("| Recipe | Peer | Function | Our median | Peer's median | Ours is |")
    print("|---|---|---|---|---|---|")
    for comparison in COMPARISONS:
        if given.recipes and comparison.recipe not in given.recipes:
            continue
        for function in comparison.functions:
            name = f"`{comparison.recipe}`{comparison.label}"
            start = f"| {name} | {comparison.peer} | {function.__name__} |"
            try:
                theirs = final_values(comparison.run, function, comparison.evals, given.seeds)
            except ModuleNotFoundError as error:
                print(f"{start} | | not run: {error.name} is missing |")
                break
            mine = final_values(partial(ours, comparison), function, comparison.evals, given.seeds)
            medians = f"{np.median(mine):.3g} | {np.median(theirs):.3g}"
            print(f"{start} {medians} | {verdict(mine, theirs)} |", flush=True)


if __name__ == "__main__":
    main()

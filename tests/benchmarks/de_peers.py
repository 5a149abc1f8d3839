"""`de`, `l-shade` and `cma-es` beside independent implementations, with the same settings.

    python tests/benchmarks/de_peers.py [RECIPE ...]

Each figure is the median final error of 25 seeds in 10-D. Budgets are too small to solve the
functions, so that speeds of convergence show. p is Mann and Whitney's, two-sided.
"""

import sys

import numpy as np
from scipy.stats import mannwhitneyu

import swarmkit

DIM = 10
BOX = [(-5.0, 5.0)] * DIM
SEEDS = range(1, 26)
FUNCTIONS = {1: "sphere", 8: "Rosenbrock", 10: "rotated ellipsoid", 15: "rotated Rastrigin"}
POPULATION = 50


def scipy_de(fun, budget, seed):
    from scipy.optimize import differential_evolution

    return differential_evolution(
        lambda points: fun(points.T),
        BOX,
        strategy="rand1bin",
        maxiter=budget // POPULATION - 1,
        popsize=POPULATION // DIM,
        mutation=0.5,
        recombination=0.9,
        init="random",
        updating="deferred",
        vectorized=True,
        polish=False,
        tol=0,
        seed=seed,
    ).fun


def minionpy_lshade(fun, budget, seed):
    from minionpy import LSHADE

    options = {"population_size": 18 * DIM, "x_tol": 0.0, "bound_strategy": "random"}
    search = LSHADE(fun.function, BOX, maxevals=budget, seed=seed, options=options)
    return search.optimize().fun


def pycma(fun, budget, seed):
    import cma

    start = np.random.default_rng(seed).uniform(-4, 4, DIM)
    search = cma.CMAEvolutionStrategy(start, 2.0, {"bounds": [-5, 5], "seed": seed, "verbose": -9})
    while search.countevals < budget:
        points = search.ask()
        search.tell(points, fun(np.array(points)))
    return search.best.f


REDRAWN = {"bounds.use": "bounds.random"}
PAIRS = {
    "de": ("SciPy", scipy_de, 3000, {"population": POPULATION, **REDRAWN}),
    "l-shade": ("minionpy", minionpy_lshade, 6000, REDRAWN),
    "cma-es": ("cma", pycma, 1000, {"restarts.enabled": False}),
}


def main(recipes):
    print("| recipe | peer | evaluations | function | ours | peer's | p |\n" + "|---" * 7 + "|")
    for recipe in recipes:
        name, peer, budget, settings = PAIRS[recipe]
        options = {"recipe": recipe, "settings": settings, "max_evals": budget}
        for number, title in FUNCTIONS.items():
            problem = swarmkit.problem(f"bbob:{number}:6", dim=DIM)
            ours = [swarmkit.minimize(problem, seed=seed, **options).fun for seed in SEEDS]
            theirs = [peer(problem.fun, budget, seed) for seed in SEEDS]
            errors = " | ".join(f"{np.median(v) - problem.minimum:.2g}" for v in (ours, theirs))
            chance = mannwhitneyu(ours, theirs).pvalue
            print(
                f"| {recipe} | {name} | {budget:,} | {title} | {errors} | {chance:.2g} |",
                flush=True,
            )


if __name__ == "__main__":
    main(sys.argv[1:] or PAIRS)

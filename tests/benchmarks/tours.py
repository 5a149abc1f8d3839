"""Seeded quality of the tour and colouring recipes, and the memory that 1,000 cities take.

    SWARMKIT_TSPLIB=FOLDER python tests/benchmarks/tours.py [gaps] [optima] [memory] [colouring]

The folder holds the TSPLIB files named in `tests/tours/instances.py`.
"""

import sys
from pathlib import Path

import numpy as np

import swarmkit
from swarmkit_graphs import colouring

sys.path.pop(0)  # this folder, whose tours.py would hide tests/tours
sys.path.insert(0, str(Path(__file__).parents[1]))
from graphs.planar_graphs import triangulation
from tours.instances import OPTIMA, RECIPES, with_local_search
from tours.reporting import BUDGET, heading, instance, peak_megabytes, row, run_parts

SEEDS = range(1, 11)


def runs(name, recipe, budget=BUDGET):
    problem = instance(name)
    options = {"recipe": recipe, "max_evals": budget, "target": OPTIMA[name]}
    return [swarmkit.minimize(problem, seed=seed, **options) for seed in SEEDS]


def gaps():
    """The mean excess over the optimum, in per cent."""
    heading("Recipe", *(Path(name).stem for name in OPTIMA))
    recipes = [(f"`{name}`", name, BUDGET) for name in RECIPES]
    recipes.append(("`de`, on random keys", "de", BUDGET))
    for name in ("rfd", "pso-swap", "ga-permutation"):
        improved = with_local_search(name, "two-opt", "or-opt")
        recipes.append((f"`{name}` with local search", improved, BUDGET // 10))
    for label, recipe, budget in recipes:
        means = {name: np.mean([run.fun for run in runs(name, recipe, budget)]) for name in OPTIMA}
        row(label, *(f"{100 * (means[name] / OPTIMA[name] - 1):.2f}" for name in OPTIMA))


def optima():
    heading("`aco`", *(Path(name).stem for name in OPTIMA))
    found = {name: runs(name, "aco") for name in OPTIMA}
    row("Seeds at the optimum", *(sum(r.fun == OPTIMA[n] for r in found[n]) for n in OPTIMA))
    row("Most evaluations", *(f"{max(r.nfev for r in found[n]):,}" for n in OPTIMA))


def memory():
    heading("Recipe", "MB beyond a bare interpreter", "MB beyond a run on 5 cities")
    for recipe in RECIPES[:4]:
        row(f"`{recipe}`", *(f"{figure:.0f}" for figure in peak_megabytes(recipe)))


def colourings():
    """Graphs coloured with no conflict, and the median evaluations that those took."""
    families = {
        "`planar:100`": lambda seed: swarmkit.problem(f"planar:100:{seed}"),
        "Stacked, 100": lambda seed: colouring(triangulation(100, seed)),
        "Flipped, 100": lambda seed: colouring(triangulation(100, seed, flips=1000)),
        "`planar:500`": lambda seed: swarmkit.problem(f"planar:500:{seed}"),
    }
    variants = {
        "`turbulent-pso`": {},
        "without `recolour.saturated`": {"repair.enabled": False},
        "without either `recolour` step": {"repair.enabled": False, "recolour.enabled": False},
        "without the pulls": {"velocity.cognitive": 0, "velocity.social": 0},
    }
    heading("Recipe", *families)
    for label, settings in variants.items():
        cells = []
        for make in families.values():
            options = {"settings": settings, "max_evals": BUDGET, "target": 0}
            results = [swarmkit.minimize(make(seed), seed=seed, **options) for seed in SEEDS]
            spent = [result.nfev for result in results if result.fun == 0]
            cells.append(f"{len(spent)} ({np.median(spent):,.0f})" if spent else "0")
        row(label, *cells)


if __name__ == "__main__":
    parts = {"gaps": gaps, "optima": optima, "memory": memory, "colouring": colourings}
    run_parts(parts, __doc__)

"""Seeded quality of the tour and colouring recipes, and the memory that 1,000 cities take.

    SWARMKIT_TSPLIB=FOLDER python tests/benchmarks/tours.py [gaps] [optima] [memory] [colouring]

The folder holds the TSPLIB files named in `tests/tours/instances.py`.
"""

import subprocess
import sys
from pathlib import Path

import numpy as np

import swarmkit
from swarmkit_graphs import colouring

sys.path.insert(0, str(Path(__file__).parents[1]))  # first, or tours.py would hide tests/tours
from graphs.planar_graphs import triangulation
from tours.instances import OPTIMA, RECIPES, with_local_search
from tours.reporting import BUDGET, heading, instance, row, run_parts

SEEDS = range(1, 11)
PEAK_MEMORY = """
import resource, sys
peak = lambda: resource.getrusage(0).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
bare = peak()
import swarmkit
swarmkit.minimize("cities:5", recipe=sys.argv[1], max_evals=50)
loaded = peak()
swarmkit.minimize("cities:1000", recipe=sys.argv[1], max_evals=1000)
print(peak() - bare, peak() - loaded)
"""


def runs(name, recipe):
    problem = instance(name)
    options = {"recipe": recipe, "max_evals": BUDGET, "target": OPTIMA[name]}
    return [swarmkit.minimize(problem, seed=seed, **options) for seed in SEEDS]


def gaps():
    """The mean excess over the optimum, in per cent."""
    heading("Recipe", *(Path(name).stem for name in OPTIMA))
    recipes = {f"`{name}`": name for name in RECIPES}
    recipes["`de` (random keys)"] = "de"
    for name in ("rfd", "pso-swap", "ga-permutation"):
        recipes[f"`{name}` + local search"] = with_local_search(name, "two-opt", "or-opt")
    for label, recipe in recipes.items():
        means = (np.mean([run.fun for run in runs(name, recipe)]) / OPTIMA[name] for name in OPTIMA)
        row(label, *(f"{100 * (mean - 1):.1f}" for mean in means))


def optima():
    heading("`aco`", *(Path(name).stem for name in OPTIMA))
    found = {name: runs(name, "aco") for name in OPTIMA}
    row("Seeds at the optimum", *(sum(r.fun == OPTIMA[n] for r in found[n]) for n in OPTIMA))
    row("Most evaluations", *(f"{max(r.nfev for r in found[n]):,}" for n in OPTIMA))


def memory():
    heading("Recipe", "MB beyond a bare interpreter", "MB beyond a run on 5 cities")
    for recipe in RECIPES[:4]:
        command = [sys.executable, "-c", PEAK_MEMORY, recipe]
        for _ in range(2):  # the first may compile
            printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        row(f"`{recipe}`", *(f"{float(figure):.0f}" for figure in printed.split()))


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

"""Each hybrid against pso on four shifted 30-D functions. An argument changes the 25 seeds."""

import sys

import numpy as np
from scipy.stats import mannwhitneyu

import swarmkit

DIM, EVALS, LEVEL = 30, 200_000, 0.01
FUNCTIONS = ("rastrigin", "ackley", "griewank", "rosenbrock")
RECIPES = (
    "pso-selection", "pso-breeding", "pso-mutation", "pso-dynamic", "arpso", "predator-prey",
    "life-cycle", "cpso-s", "cpso-h", "hill-climb",
)  # fmt: skip
VARIANTS = (
    ("pso-breeding", "forget.enabled", False),
    ("pso-mutation", "mutation.enabled", False),
    ("pso-mutation", "best.enabled", False),
    ("cpso-s", "groups.count", 0),
    ("cpso-s", "refresh.enabled", False),
)


def errors(recipe, settings, seeds):
    problems = [swarmkit.problem(f"shifted-{name}", DIM) for name in FUNCTIONS]
    options = {"recipe": recipe, "settings": settings, "max_evals": EVALS}
    return [
        [swarmkit.minimize(problem, seed=seed, **options).fun - problem.minimum for seed in seeds]
        for problem in problems
    ]


def cell(found, baseline):
    """The median: bold if better than the baseline by a rank test, in italics if worse."""
    test = mannwhitneyu(found, baseline)
    better = test.statistic < len(found) * len(baseline) / 2
    mark = "" if test.pvalue >= LEVEL else "**" if better else "*"
    return f"{mark}{np.median(found):.3g}{mark}"


def print_row(label, found, baseline):
    print(f"| {label} | {' | '.join(map(cell, found, baseline))} |", flush=True)


if __name__ == "__main__":
    seeds = range(1, 1 + int(sys.argv[1] if sys.argv[1:] else 25))
    print(f"| Recipe | {' | '.join(map(str.title, FUNCTIONS))} |\n|---|---|---|---|---|")
    pso = errors("pso", None, seeds)
    print_row("`pso`", pso, pso)
    for recipe in RECIPES:
        print_row(f"`{recipe}`", errors(recipe, None, seeds), pso)
    for recipe, key, value in VARIANTS:
        label = f"`{recipe}`, `{key}={str(value).lower()}`"
        print_row(label, errors(recipe, {key: value}, seeds), pso)

"""A recipe on Yao, Liu and Lin's (1999) 23 functions, beside the paper's means for FEP.

    python tests/benchmarks/yao.py [RECIPE] [RUNS]

Budgets are the paper's generations times its population of 100. Its figures come from secondary
sources; those marked * are unchecked.
"""

import sys

import numpy as np

import swarmkit

POPULATION = 100
PUBLISHED = """
    1500 5.7e-4, 2000* 8.1e-3, 5000* 1.6e-2, 5000* 0.3, 20000 5.06, 1500 0, 3000* 7.6e-3,
    9000* -12554.5, 5000 4.6e-2, 1500 1.8e-2, 2000* 1.6e-2, 1500* 9.2e-6, 1500* 1.6e-4, 100* 1.22*,
    4000* 5.0e-4, 100* -1.03*, 100* 0.398*, 100* 3.02*, 100* -3.86*, 200* -3.27*, 100* -5.52*,
    100* -5.52*, 100* -6.57*"""


def mean_result(name, recipe, budget, runs):
    problem = swarmkit.problem(name)
    results = [
        swarmkit.minimize(problem, recipe=recipe, max_evals=budget, seed=seed)
        for seed in range(runs)
    ]
    return np.mean([result.fun for result in results])


def main(recipe="auto", runs=3):
    print(f"| f | name | evaluations | minimum | FEP | {recipe} | {recipe}, optimum moved |")
    print("|---" * 7 + "|")
    for number, entry in enumerate(PUBLISHED.split(","), 1):
        generations, fep = (word.replace("*", r"\*") for word in entry.split())
        digits = generations.rstrip(r"\*")
        budget = POPULATION * int(digits)
        problem = swarmkit.problem(f"yao:{number}")
        cells = [number, problem.name, f"{budget:,}{generations[len(digits) :]}"]
        cells += [f"{problem.minimum:.6g}", fep]
        for suite in ("yao", "yao-shifted"):
            mean = mean_result(f"{suite}:{number}", recipe, budget, int(runs))
            cells.append(f"{mean:.6g}" if problem.minimum else f"{mean:.2g}")
        print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])

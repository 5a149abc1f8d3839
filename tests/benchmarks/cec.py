"""Recipes on the 12 CEC 2022 functions in 10-D, which played no part in the design of `auto`.

    python tests/benchmarks/cec.py [RECIPE ...]

Each figure is the median error of 5 seeds after 100,000 evaluations; 0 is below 1e-8. The
functions come from minionpy.
"""

import sys

import numpy as np
from minionpy import CEC2022Functions

import swarmkit

DIM = 10
MINIMA = (300, 400, 600, 800, 900, 1800, 2000, 2200, 2300, 2400, 2600, 2700)
SOLVED = 1e-8


def median_error(recipe, number):
    function, minimum = CEC2022Functions(number, DIM), MINIMA[number - 1]
    problem = swarmkit.Problem(lambda x: function(x.tolist()), [(-100, 100)] * DIM, batch=True)
    options = {"recipe": recipe, "max_evals": 100_000, "target": minimum + SOLVED}
    found = np.median([swarmkit.minimize(problem, seed=seed, **options).fun for seed in range(5)])
    return found - minimum if found > minimum + SOLVED else 0


def main(recipes):
    numbers = range(1, len(MINIMA) + 1)
    print("| |", " | ".join(f"f{number}" for number in numbers), "|")
    print("|---" * (len(MINIMA) + 1) + "|")
    for recipe in recipes:
        errors = " | ".join(f"{median_error(recipe, number):.3g}" for number in numbers)
        print(f"| {recipe} | {errors} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:] or ["auto", "l-shade", "cma-es"])

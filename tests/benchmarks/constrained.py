"""How often a recipe solves five classic constrained problems, feasibly and to 0.1%.

python tests/benchmarks/constrained.py [RECIPE ...]
"""

import math
import sys
from typing import NamedTuple

import numpy as np

import swarmkit
from swarmkit import Constraint, Integer, Real, kit

BUDGET = 100_000
SEEDS = range(10)
TOLERANCE = 1e-3
PLATE = 0.0625


class Case(NamedTuple):
    problem: swarmkit.Problem
    best_known: float


@kit.jit
def beam_cost(x):
    return 1.10471 * x[0] ** 2 * x[1] + 0.04811 * x[2] * x[3] * (14 + x[1])


@kit.jit
def beam_limits(x):
    weld, length, height, width = x[0], x[1], x[2], x[3]
    load, overhang, young, rigidity = 6000.0, 14.0, 30e6, 12e6
    direct = load / (math.sqrt(2) * weld * length)
    radius = math.sqrt(length**2 / 4 + ((weld + height) / 2) ** 2)
    inertia = 2 * math.sqrt(2) * weld * length * (length**2 / 12 + ((weld + height) / 2) ** 2)
    twist = load * (overhang + length / 2) * radius / inertia
    shear = math.sqrt(direct**2 + direct * twist * length / radius + twist**2)
    buckling = 4.013 * young * math.sqrt(height**2 * width**6 / 36) / overhang**2
    buckling *= 1 - height / (2 * overhang) * math.sqrt(young / (4 * rigidity))
    return np.array(
        [
            shear - 13600,
            6 * load * overhang / (width * height**2) - 30000,
            weld - width,
            0.10471 * weld**2 + 0.04811 * height * width * (14 + length) - 5,
            0.125 - weld,
            4 * load * overhang**3 / (young * height**3 * width) - 0.25,
            load - buckling,
        ]
    )


def vessel_cost(v):
    shell, head, radius, length = PLATE * v["shell"], PLATE * v["head"], v["radius"], v["length"]
    material = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
    return material + 3.1661 * shell**2 * length + 19.84 * shell**2 * radius


def vessel_limits(v):
    radius = v["radius"]
    volume = math.pi * radius**2 * v["length"] + 4 / 3 * math.pi * radius**3
    shell, head = 0.0193 * radius - PLATE * v["shell"], 0.00954 * radius - PLATE * v["head"]
    return [shell, head, 1_296_000 - volume]


@kit.jit
def spring_weight(x):
    return (x[2] + 2) * x[1] * x[0] ** 2


@kit.jit
def spring_limits(x):
    wire, coil, turns = x[0], x[1], x[2]
    stress = (4 * coil**2 - wire * coil) / (12566 * (coil * wire**3 - wire**4))
    return np.array(
        [
            1 - coil**3 * turns / (71785 * wire**4),
            stress + 1 / (5108 * wire**2) - 1,
            1 - 140.45 * wire / (coil**2 * turns),
            (wire + coil) / 1.5 - 1,
        ]
    )


@kit.jit
def g06(x):
    return (x[0] - 10) ** 3 + (x[1] - 20) ** 3


@kit.jit
def g06_limits(x):
    outside = 100 - (x[0] - 5) ** 2 - (x[1] - 5) ** 2
    return np.array([outside, (x[0] - 6) ** 2 + (x[1] - 5) ** 2 - 82.81])


@kit.jit
def g11(x):
    return x[0] ** 2 + (x[1] - 1) ** 2


@kit.jit
def g11_parabola(x):
    return x[1] - x[0] ** 2


def _case(fun, bounds, constraint, best_known):
    return Case(swarmkit.Problem(fun, bounds, constraints=constraint), best_known)


VESSEL = {
    "shell": Integer(1, 99),
    "head": Integer(1, 99),
    "radius": Real(10, 200),
    "length": Real(10, 200),
}
CASES = {
    "welded beam": _case(
        beam_cost, [(0.1, 2), (0.1, 10), (0.1, 10), (0.1, 2)], beam_limits, 1.724852
    ),
    "pressure vessel": _case(vessel_cost, VESSEL, vessel_limits, 6059.714335),
    "tension spring": _case(
        spring_weight, [(0.05, 2), (0.25, 1.3), (2, 15)], spring_limits, 0.01266523
    ),
    "g06": _case(g06, [(13, 100), (0, 100)], g06_limits, -6961.813876),
    "g11": _case(g11, [(-1, 1), (-1, 1)], Constraint(g11_parabola, 0, 0), 0.7499),
}


def runs(name, recipe="auto", seeds=SEEDS):
    """For each seed, the result of a run that stops once it is within the tolerance."""
    problem, best_known = CASES[name]
    target = best_known + TOLERANCE * abs(best_known)
    return [
        swarmkit.minimize(problem, recipe=recipe, max_evals=BUDGET, target=target, seed=seed)
        for seed in seeds
    ]


def main(recipes):
    print("| problem | best known | recipe | solved | median evaluations |\n|---|---|---|---|---|")
    for name, case in CASES.items():
        for recipe in recipes:
            results = runs(name, recipe)
            solved = sum(result.stop == "target" for result in results)
            cost = np.median([result.nfev for result in results])
            print(
                f"| {name} | {case.best_known} | {recipe} | {solved}/{len(SEEDS)} | {cost:,.0f} |"
            )


if __name__ == "__main__":
    main(sys.argv[1:] or ["auto"])

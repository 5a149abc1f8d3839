"""Cost per evaluation beside the peers. Arguments choose sections; by default all run.

Needs a C compiler and `pip install pygmo pyswarms evosax`. Contestants take turns for several
rounds on one core, and each figure is a contestant's fastest round.
"""

import os
import sys
import time

if hasattr(os, "sched_setaffinity"):
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})

from peers import evosax, fused_c, ours, pagmo, pyswarms

import swarmkit
from swarmkit.engine.suitability import suitable_recipes

SIZES = {(20, 2): 5000, (50, 30): 2000, (100, 100): 1000, (1000, 1000): 100}
ROUNDS = int(os.environ.get("ROUNDS", 7))


def race(makers, count, dim, iterations, rounds=ROUNDS):
    """Nanoseconds per evaluation. A contestant that takes seconds runs only twice."""
    runs = [make(count, dim, iterations) for make in makers]
    best, spent = [float("inf")] * len(runs), [0.0] * len(runs)
    for turn in range(rounds + 1):
        for k, run in enumerate(runs):
            if turn < 2 or spent[k] < 4:
                began = time.perf_counter()
                evaluations = run()
                seconds = time.perf_counter() - began
                best[k], spent[k] = min(best[k], 1e9 * seconds / evaluations), seconds * rounds
    return best


def table(*header):
    print(f"\n| {' | '.join(header)} |\n|{'---|' * len(header)}")


def row(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def beside(mine, theirs):
    return (
        f"{theirs:,.0f} ({theirs / mine:.2f})"
        if theirs < 2 * mine
        else f"{theirs:,.0f} ({theirs / mine:.1f})"
    )


def pso():
    table("particles x dimensions", "swarmkit", "fused C", "evosax", "pygmo `pso_gen`", "pyswarms")
    for (count, dim), iterations in SIZES.items():
        makers = [ours("pso"), fused_c, evosax, pagmo("pso_gen"), pyswarms]
        mine, *others = race(makers, count, dim, iterations)
        row(f"{count} x {dim}", f"{mine:,.0f}", *(beside(mine, other) for other in others))


def families():
    table("recipe", "pygmo's", *(f"{count} x {dim}" for count, dim in SIZES))
    for recipe, name in {"pso-async": "pso", "de": "de", "abc": "bee_colony", "ga": "sga"}.items():
        found = [race([ours(recipe), pagmo(name)], *size, turns) for size, turns in SIZES.items()]
        row(f"`{recipe}`", f"`{name}`", *(f"{a:,.0f} against {beside(a, b)}" for a, b in found))


def python_objective():
    mine, theirs = race([ours("pso", trivial), pagmo("pso_gen", trivial)], 50, 30, 1000)
    table("objective", "swarmkit", "pygmo `pso_gen`")
    row("`lambda x: x[0]`", f"{mine:,.0f}", beside(mine, theirs))


def trivial(x):
    return x[0]


def adaptive():
    table("recipe, at its own population", *(f"{dim}-D" for _, dim in SIZES))
    for recipe in ("l-shade", "cma-es", "auto"):
        costs = (
            race([ours(recipe)], None, dim, 2000 if dim < 1000 else 400, 2)[0] for _, dim in SIZES
        )
        row(f"`{recipe}`", *(f"{cost:,.0f}" for cost in costs))


def recipes():
    """Every real recipe against `pso`, and its growth with ten times the size."""
    table("recipe", "cost / `pso` at 50 x 30", "10 x population", "10 x dimension")
    for recipe in suitable_recipes(swarmkit.problem("rosenbrock")):
        cost, plain = race([ours(recipe), ours("pso")], 50, 30, 1000, 3)
        crowded, wide = (
            race([ours(recipe)], *size, 2)[0] for size in ((500, 30, 200), (50, 300, 400))
        )
        row(
            f"`{recipe}`", f"{cost / plain:.1f}", f"{10 * crowded / cost:.0f}", f"{wide / cost:.0f}"
        )


if __name__ == "__main__":
    sections = {f.__name__: f for f in (pso, families, python_objective, adaptive, recipes)}
    for section in sys.argv[1:] or sections:
        sections[section]()

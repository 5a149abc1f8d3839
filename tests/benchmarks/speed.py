"""Cost per evaluation beside the peers. Arguments choose sections; by default all run.

Needs a C compiler and `pip install pygmo pyswarms evosax`. Contestants take turns for several
rounds on one core, and each figure is a median over the rounds.
"""

import os
import statistics
import sys
import time

if hasattr(os, "sched_setaffinity"):
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})

from peers import evosax, fused_c, ours, pagmo, pyswarms

import swarmkit
from swarmkit.engine.suitability import suitable_recipes

SIZES = {(20, 2): 10_000, (50, 30): 6000, (100, 100): 2000, (1000, 1000): 200}
ROUNDS = int(os.environ.get("ROUNDS", 7))


def cost(run):
    began = time.perf_counter()
    evaluations = run()
    return 1e9 * (time.perf_counter() - began) / evaluations


def race(makers, count, dim, iterations, rounds=ROUNDS):
    """The first contestant's nanoseconds per evaluation, then each other's cost over the first's.

    Each turn of another stands between two of the first. One that takes seconds has three turns.
    """
    first, *others = (make(count, dim, iterations) for make in makers)
    first()
    own, ratios = [cost(first) for _ in range(1 if others else rounds)], []
    for other in others:
        other()
        found, began = [], time.perf_counter()
        while len(found) < rounds and (len(found) < 3 or time.perf_counter() - began < 5):
            theirs = cost(other)
            own.append(cost(first))
            found.append(theirs / statistics.mean(own[-2:]))
        ratios.append(statistics.median(found))
    return statistics.median(own), *ratios


def table(*header):
    print(f"\n| {' | '.join(header)} |\n|{'---|' * len(header)}")


def row(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def times(ratio):
    return f"{ratio:.2f}" if ratio < 2 else f"{ratio:.1f}"


def pso():
    table(
        "particles x dimensions", "swarmkit, ns", "fused C", "evosax", "pygmo `pso_gen`", "pyswarms"
    )
    for (count, dim), iterations in SIZES.items():
        makers = [ours("pso"), fused_c, evosax, pagmo("pso_gen"), pyswarms]
        mine, *others = race(makers, count, dim, iterations)
        row(f"{count} x {dim}", f"{mine:,.0f}", *map(times, others))


def families():
    table("recipe", "pygmo's", *(f"{count} x {dim}" for count, dim in SIZES))
    for recipe, name in {"pso-async": "pso", "de": "de", "abc": "bee_colony", "ga": "sga"}.items():
        found = [race([ours(recipe), pagmo(name)], *size, turns) for size, turns in SIZES.items()]
        row(f"`{recipe}`", f"`{name}`", *(f"{a:,.0f} ns; {times(b)}" for a, b in found))


def python_objective():
    mine, theirs = race([ours("pso", trivial), pagmo("pso_gen", trivial)], 50, 30, 2000)
    table("objective", "swarmkit, ns", "pygmo `pso_gen`")
    row("`lambda x: x[0]`", f"{mine:,.0f}", times(theirs))


def trivial(x):
    return x[0]


def adaptive():
    table("recipe, at its own population", *(f"{dim}-D" for _, dim in SIZES))
    for recipe in ("l-shade", "cma-es", "auto"):
        costs = (
            race([ours(recipe)], None, dim, 2000 if dim < 1000 else 400, 2)[0] for _, dim in SIZES
        )
        row(f"`{recipe}`", *(f"{each:,.0f}" for each in costs))


def recipes():
    """Every real recipe against `pso`, and its growth with ten times the size."""
    table("recipe", "cost / `pso` at 50 x 30", "10 x population", "10 x dimension")
    for recipe in suitable_recipes(swarmkit.problem("rosenbrock")):
        _, relative = race([ours("pso"), ours(recipe)], 50, 30, 1000, 3)
        sizes = ((50, 30, 200), (500, 30, 200), (50, 300, 200))
        base, crowded, wide = (race([ours(recipe)], *size, 3)[0] for size in sizes)
        row(f"`{recipe}`", times(relative), f"{10 * crowded / base:.0f}", f"{wide / base:.0f}")


if __name__ == "__main__":
    sections = {f.__name__: f for f in (pso, families, python_objective, adaptive, recipes)}
    for section in sys.argv[1:] or sections:
        sections[section]()

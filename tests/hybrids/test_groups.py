import itertools

import numpy as np
import pytest

import swarmkit
from support import Logged, sphere
from swarmkit import kit
from swarmkit.testing import Bench

BOX = [(-3, 5)] * 7
DE = ["differential.rand", "crossover.binomial", "bounds.midway", "evaluate", "remember"]


def cooperative(steps, count, population=10, after=()):
    loop = [{"use": "groups", "count": count, "steps": steps}, *after]
    setup = ["init.uniform", "evaluate", "remember"]
    return swarmkit.Recipe.from_table(
        {"format": 1, "population": population, "setup": setup, "loop": loop}
    )


@pytest.mark.parametrize(
    ("count", "sizes"), [(3, [3, 2, 2]), (1, [7]), (5, [2, 2, 1, 1, 1]), (0, [1] * 7), (9, [1] * 7)]
)
def test_groups_are_consecutive_and_the_longer_come_first(count, sizes):
    bench, found = Bench("groups", {"count": count}, bounds=BOX), []
    while bench.step():
        found.append(kit.columns(bench.swarm))
        bench.focus(columns=range(7))
        bench.swarm.turn += 1
    assert found == [range(*ends) for ends in itertools.pairwise(np.cumsum([0, *sizes]))]


def coupled(x):
    return float(np.sum(np.cumsum(x) ** 2))


def test_cpso_s_evaluates_the_points_of_the_literal_rule():
    """With the random factors fixed at one half, the whole run can be worked out."""
    logged = Logged(coupled)
    settings = {"population": 4, "groups.count": 3, "velocity.draws": "half"}
    settings["velocity.inertia"] = 0.6
    swarmkit.minimize(logged, BOX, recipe="cpso-s", settings=settings, max_iter=5, seed=2)
    expected = logged.points[:4]
    x, p, v = np.array(expected), np.array(expected), np.zeros((4, 7))
    context = min(expected, key=coupled)

    def values(table, block):
        nonlocal context
        points = np.tile(context, (4, 1))
        points[:, block] = table[:, block]
        expected.extend(points)
        context = min([context, *points], key=coupled)
        return np.array([coupled(point) for point in points])

    for block in [slice(0, 3), slice(3, 5), slice(5, 7)] * 5:
        remembered = values(p, block)
        pulls = (p - x)[:, block] + (context - x)[:, block]
        v[:, block] = 0.6 * v[:, block] + 1.49 / 2 * pulls
        free = x[:, block] + v[:, block]
        x[:, block] = np.clip(free, -3, 5)
        v[:, block] *= free == x[:, block]
        gained = values(x, block) < remembered
        p[gained, block] = x[gained, block]
    assert np.allclose(logged.points, expected)


def test_estimated_scores_are_exact_where_groups_add_up():
    """One turn with fresh scores, then many without, against fresh scores all the way."""
    steps = [{"use": "evaluate.memory", "when": {"use": "progress", "end": 0.05}}]
    flight = ["topology.star", {"use": "velocity.standard"}, "move", "evaluate", "remember"]
    runs = [
        swarmkit.minimize(sphere, BOX, recipe=cooperative(first + flight, 3), max_iter=15, seed=1)
        for first in (steps, ["evaluate.memory"])
    ]
    assert np.array_equal(runs[0].x, runs[1].x)
    assert (runs[0].nfev, runs[1].nfev) == (10 + 30 + 15 * 30, 10 + 15 * 60)


def test_after_the_block_a_score_is_the_context_plus_every_gap():
    bench = Bench("groups", {"count": 2}, population=3, bounds=BOX)
    bench.fill(np.zeros(7), [10, 14, np.inf])
    swarm, seen = bench.swarm, []
    measured = {0: ([8, 9, 11], 8), 1: ([7, 5, np.inf], 5)}
    for swarm.turn in (0, 1, 2, 0, 1):
        bench.focus(columns=range(7))
        bench.step()
        seen.append(swarm.memory_score["value"].tolist())
        if len(seen) <= 2:
            swarm.memory_score["value"], swarm.best_score.value = measured[swarm.turn]
    inf = np.inf
    assert seen == [[10, 12, inf], [8, 10, inf], [7, 6, inf], [5, 6, 8], [7, 5, inf]]


def test_a_memory_without_a_value_does_not_inherit_the_contexts():
    bench = Bench("groups", {"count": 2}, bounds=BOX)
    bench.step()
    bench.swarm.best_score.value = bench.swarm.best_score.violation = 0
    bench.swarm.turn = 1
    bench.step()
    assert np.isinf(bench.swarm.memory_score["value"]).all()


@pytest.mark.parametrize("steps", [DE, ["evaluate.memory", *DE]], ids=["estimated", "literal"])
def test_cooperative_de_solves_a_separable_problem(steps):
    problem = swarmkit.problem("shifted-rastrigin", 12)
    recipe = cooperative(steps, 0, population=30)
    assert swarmkit.minimize(problem, recipe=recipe, max_evals=60_000, seed=1).fun < 1e-6


def test_the_context_follows_a_best_found_outside_the_block():
    logged = Logged(coupled)
    recipe = cooperative(["evaluate"], 7, population=1, after=["init.uniform", "evaluate"])
    swarmkit.minimize(logged, BOX, recipe=recipe, max_iter=30, seed=1)
    for first in range(1, len(logged.points), 8):
        best = logged.points[np.argmin(logged.values[:first])]
        assert np.array_equal(logged.points[first][1:], best[1:])


def test_groups_work_on_bits():
    recipe = cooperative([{"recipe": "binary-pso"}], 4)
    found = swarmkit.minimize(sum, swarmkit.Binary(40), recipe=recipe, max_evals=4000, seed=1)
    assert found.fun == 0

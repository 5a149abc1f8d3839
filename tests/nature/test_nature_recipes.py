"""That the steps add up to the algorithms named."""

import numpy as np
import pytest

import swarmkit
from support import Logged, sphere

BOX = [(-4, 6)] * 5


def logged(recipe, function=sphere, **options):
    objective = Logged(function)
    swarmkit.minimize(objective, BOX, recipe=recipe, seed=1, **options)
    return np.array(objective.points), np.array(objective.values)


@pytest.mark.parametrize(
    ("recipe", "population", "each_iteration", "reached"),
    [
        ("abc", 20, 40, 1e-20),
        ("cuckoo", 25, 49, 1e-4),
        ("firefly", 20, 20, 1e-4),
        ("bat", 40, 40, 0.1),
        ("hybrid-bat", 40, 40, 1e-4),
        ("water-cycle", 50, 49, 1e-20),
        ("aco-r", 50, 50, 1e-20),
    ],
)
def test_evaluations_per_iteration_and_convergence(recipe, population, each_iteration, reached):
    spent = len(logged(recipe, max_iter=4)[0]) - population
    # A sea that is displaced before its turn flows too, and its successor may already have.
    assert spent == pytest.approx(4 * each_iteration, abs=4 * (recipe == "water-cycle"))
    problem = swarmkit.problem("shifted-sphere", dim=5)  # random search ends near 200
    runs = [swarmkit.minimize(problem, recipe=recipe, max_evals=30_000, seed=s) for s in range(5)]
    assert np.median([run.fun for run in runs]) < reached


def test_every_abc_trial_is_one_coordinate_from_a_current_source():
    points, values = logged("abc", max_iter=15, settings={"population": 6, "scouts.limit": 1000})
    sources, kept, onlooked = points[:6].copy(), values[:6].copy(), set()
    for n in range(6, len(points)):
        (i,) = np.flatnonzero((sources != points[n]).sum(axis=1) <= 1)
        if (n - 6) % 12 < 6:
            assert i == n % 6
        else:
            onlooked.add((n % 6, i))
        if values[n] < kept[i]:
            sources[i], kept[i] = points[n], values[n]
    assert len(onlooked) > 6


def test_abc_sends_one_scout_an_iteration_when_nothing_improves():
    points, _ = logged("abc", lambda x: 1.0, max_iter=10, settings={"scouts.limit": 1})
    is_new = [not (points[:n] == points[n]).any() for n in range(len(points))]
    assert np.flatnonzero(is_new)[20:].tolist() == list(range(20 + 40, 20 + 410, 41))


def test_the_ants_archive_is_the_best_of_all_points_so_far():
    settings = {"population": 20, "move.locality": 1e-4, "move.spread": 0.6}
    points, values = logged("aco-r", max_evals=400, settings=settings)
    normals = []
    for n in range(100, len(points), 2):
        archive = points[np.argsort(values[:n])[:20]]
        width = 0.6 * abs(archive - archive[0]).sum(axis=0) / 19
        normals.append((points[n : n + 2] - archive[0]) / width)
    assert np.mean(normals) == pytest.approx(0, abs=0.08)
    assert np.std(normals) == pytest.approx(1, abs=0.06)

import numpy as np
import pytest

import swarmkit
from benchmarks import bbob, constrained
from support import Logged


def legs_taken(fun, *legs):
    """How many of 100 evaluations each leg gets. The k-th evaluates only the point k."""
    loop = [
        {"use": "leg", **leg, "steps": [{"use": "init.around", "radius": 0, "point": [k]}]}
        for k, leg in enumerate(legs)
    ]
    for leg in loop:
        leg["steps"] += ["evaluate", "remember"]
    recipe = swarmkit.Recipe.from_table({"format": 1, "population": 1, "loop": loop})
    logged = Logged(lambda x: fun(len(logged.points)))
    swarmkit.minimize(logged, [(0, 9)] * 2, recipe=recipe, max_evals=100, seed=0)
    order = [int(point[0]) for point in logged.points]
    assert order == sorted(order)
    return np.bincount(order).tolist()


def test_legs_share_what_is_left():
    assert legs_taken(lambda calls: 0, {"share": 0.25}, {"share": 0.5}, {}) == [25, 38, 37]
    assert legs_taken(lambda calls: 0, {"per_dim": 4}, {}) == [8, 92]


def test_a_leg_runs_on_while_it_improves_but_not_for_ever():
    first = {"share": 0.1, "overtime": 0.75, "patience": 5}
    assert legs_taken(lambda calls: -min(calls, 30), first, {}) == [35, 65]
    assert legs_taken(lambda calls: -calls, first, {}) == [75, 25]


@pytest.mark.parametrize(("dim", "budget"), [(1, 100), (5, 100), (30, 1000), (1000, 20_000)])
def test_a_smooth_bowl_is_solved_at_any_size(dim, budget):
    problem = swarmkit.problem("shifted-sphere", dim=dim)
    assert swarmkit.minimize(problem, max_evals=budget, seed=0, target=1e-6).stop == "target"


@pytest.mark.parametrize("limit", [{"max_evals": 10**8}, {"max_time": 3600}, {"max_iter": 10**6}])
@pytest.mark.parametrize("name", ["rosenbrock", "rastrigin", "schwefel-2.21"])
def test_a_long_run_has_its_answer_early(name, limit):
    problem = swarmkit.problem(f"shifted-{name}", dim=10)
    options = {"target": 1e-6, "seed": 0, "callback": lambda so_far: so_far.nfev > 20_000}
    assert swarmkit.minimize(problem, **options, **limit).stop == "target"


def test_a_few_iterations_are_enough_for_a_bowl():
    problem = swarmkit.problem("shifted-sphere", dim=10)
    assert swarmkit.minimize(problem, max_iter=30, seed=0).fun < 1e-8


def test_whole_numbers_choices_and_reals_together():
    space = {f"n{k}": swarmkit.Integer(-20, 20) for k in range(4)}
    space |= {"kind": swarmkit.Choice(["a", "b", "c", "d"]), "x": swarmkit.Real(1e-4, 10, log=True)}

    def cost(v):
        misses = [v[f"n{k}"] - 3 * k for k in range(4)]
        return np.sum(np.cumsum(misses) ** 2) + (v["kind"] != "c") + np.log(v["x"] / 0.01) ** 2

    assert swarmkit.minimize(cost, space, max_evals=5000, seed=0, target=1e-8).stop == "target"


def test_points_come_in_batches():
    sizes = []

    def rastrigin(x):
        sizes.append(len(x))
        return np.sum(x**2 - 10 * np.cos(2 * np.pi * x), axis=1)

    swarmkit.minimize(rastrigin, [(-4, 6)] * 10, batch=True, max_evals=50_000, seed=0)
    assert np.mean(sizes) > 10


@pytest.mark.slow
@pytest.mark.parametrize("name", constrained.CASES)
def test_constrained_designs_reach_the_best_known_value(name):
    results, best_known = constrained.runs(name), constrained.CASES[name].best_known
    solved = [result.fun for result in results if result.stop == "target"]
    assert len(solved) >= 9
    assert min(solved) >= best_known - 1e-6 * abs(best_known)  # or the problem is misstated


@pytest.mark.slow
@pytest.mark.parametrize(("recipe", "least"), [("auto", 0.82), ("l-shade", 0.75), ("cma-es", 0.72)])
def test_bbob_scores(recipe, least):
    pytest.importorskip("ioh")
    scores = [bbob.score(recipe, f, i, 10, 100_000) for f in bbob.FUNCTIONS for i in range(6, 11)]
    assert np.mean(scores) >= least

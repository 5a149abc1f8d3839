import numpy as np
import pytest
from scipy import stats

import swarmkit
from swarmkit import kit
from swarmkit.testing import Bench

BOX = [(-1, 3), (10, 11), (2, 2)]
LOW, HIGH = np.array(BOX, dtype=float).T


def started(operator, params=None, population=64, bounds=BOX, **options):
    bench = Bench(operator, params, population=population, bounds=bounds, **options)
    bench.step()
    return bench.swarm.position


def test_uniform_positions_follow_the_draws():
    bench = Bench("init.uniform", bounds=BOX)
    stream = bench.upcoming()
    bench.step()
    shares = np.reshape([kit.uniform(stream) for _ in range(18)], (6, 3))
    assert bench.swarm.position == pytest.approx(LOW + shares * (HIGH - LOW))


@pytest.mark.parametrize(
    ("space", "kinds"),
    [(swarmkit.Binary(3), 8), (swarmkit.Permutation(4), 24), (swarmkit.Labels(2, 3), 9)],
)
def test_uniform_positions_are_equally_likely_in_discrete_spaces(space, kinds):
    _, counts = np.unique(started("init.uniform", None, 5000, space), axis=0, return_counts=True)
    assert len(counts) == kinds and stats.chisquare(counts).pvalue > 0.001


@pytest.mark.parametrize("operator", ["init.latin", "init.sobol"])
def test_each_slice_of_each_range_gets_one_individual(operator):
    position = started(operator)
    slices = np.floor(64 * (position[:, :2] - LOW[:2]) / (HIGH - LOW)[:2])
    assert (np.sort(slices, axis=0) == np.arange(64)[:, None]).all() and (position[:, 2] == 2).all()
    assert abs(np.corrcoef(slices.T)[0, 1]) < 0.4
    assert not np.array_equal(position, started(operator, seed=1))


def test_sobol_points_also_fill_a_grid():
    cells = np.floor(8 * started("init.sobol", bounds=[(0, 1)] * 2))
    assert len(np.unique(cells, axis=0)) == 64


@pytest.mark.parametrize(
    ("point", "least", "greatest"),
    [([], [0.6, 10.4, 2], [1.4, 10.6, 2]), ([3, 10.2, 0], [2.6, 10.1, 2], [3, 10.3, 2])],
)
def test_positions_around_a_point(point, least, greatest):
    position = started("init.around", {"point": point}, 2000)
    assert position.min(axis=0) == pytest.approx(least, abs=0.01)
    assert position.max(axis=0) == pytest.approx(greatest, abs=0.01)


def test_positions_gather_around_x0():
    recipe = swarmkit.Recipe.load("pso").with_settings({"init.use": "init.around"})
    assert abs(swarmkit.Optimizer([(0, 10)], recipe, x0=[8]).ask() - 8).max() <= 1


OUTSIDE = np.array([[1.0, 3.5], [-2.0, 12.0], [3.0, -1.0]])


@pytest.mark.parametrize(("rule", "factor"), [("keep", 1), ("zero", 0), ("invert", -0.5)])
@pytest.mark.parametrize(
    ("method", "inside"),
    [
        ("nearest", [[1, 3], [-1, 3], [3, -1]]),
        ("reflect", [[1, 2.5], [0, 2], [3, -1]]),
        ("periodic", [[1, -0.5], [2, 0], [3, -1]]),
        ("random", None),
    ],
)
def test_bounds(method, inside, rule, factor):
    params, arrays = {"velocity": rule, "rebound": 0.5}, {"velocity": np.full((3, 2), 2.0)}
    bench = Bench(f"bounds.{method}", params, population=3, bounds=[(-1, 3)] * 2, arrays=arrays)
    bench.fill(OUTSIDE)
    stream, escaped = bench.upcoming(), abs(OUTSIDE - 1) > 2
    bench.step()
    if inside is None:
        inside = OUTSIDE.copy()
        inside[escaped] = [-1 + 4 * kit.uniform(stream) for _ in range(3)]
    assert bench.swarm.position == pytest.approx(np.array(inside))
    assert np.array_equal(bench["velocity"], np.where(escaped, 2 * factor, 2))


@pytest.mark.parametrize("method", ["nearest", "reflect", "periodic", "random"])
def test_bounds_recover_from_overflow(method):
    arrays = {"velocity": [[np.inf, -np.inf, np.inf]]}
    bench = Bench(f"bounds.{method}", {"velocity": "keep"}, population=1, bounds=BOX, arrays=arrays)
    bench.fill([[np.inf, -np.inf, np.inf]])
    bench.step()
    assert np.array_equal(bench.swarm.position.clip(LOW, HIGH), bench.swarm.position)
    assert not bench["velocity"].any()


@pytest.mark.parametrize(
    ("accept", "kept"), [("better", [1, 0, 0]), ("not-worse", [1, 1, 0]), ("always", [1, 1, 1])]
)
def test_remember(accept, kept):
    bench = Bench("remember", {"accept": accept}, population=3)
    bench.fill(1, [1, 2, 3], 0, 2)
    bench.step()
    assert bench.swarm.memory[:, 0].tolist() == kept
    assert bench.swarm.memory_score["value"].tolist() == np.where(kept, [1, 2, 3], 2).tolist()


def test_recall_and_forget():
    recalled, forgotten = Bench("recall"), Bench("forget")
    for bench in (recalled, forgotten):
        bench.fill(1, 5, 2, 3)
        bench.step()
    assert (recalled.swarm.position == 2).all() and (recalled.swarm.score["value"] == 3).all()
    assert (forgotten.swarm.memory == 1).all()
    assert np.isinf(forgotten.swarm.memory_score["violation"]).all()


@pytest.mark.parametrize(("outside", "requested"), [("clip", [0, 1, 2]), ("skip", [2])])
def test_evaluate_can_skip_what_is_outside(outside, requested):
    bench = Bench("evaluate", {"outside": outside}, population=3, bounds=[(-1, 3)] * 2)
    bench.fill(OUTSIDE)
    bench.step()
    assert bench.requested == requested
    assert np.isinf(bench.swarm.score["value"]).sum() == 3 - len(requested)


@pytest.mark.parametrize(
    ("block", "params", "rows"),
    [
        ("some.best", {}, [4, 1, 5]),
        ("some.best", {"count": 1, "by": "position"}, [0]),
        ("some.worst", {"share": 0.01}, [2]),
        ("some.worst", {"share": 0}, None),
        ("some.slice", {"start": 0.5, "end": 1}, [3, 4, 5]),
        ("some.every", {"nth": 4}, [0, 4]),
    ],
)
@pytest.mark.parametrize("isolate", [False, True])
def test_subsets(block, params, rows, isolate):
    bench = Bench(block, {**params, "isolate": isolate})
    bench.fill(0, np.arange(6), 0, [5, 2, 9, 7, 1, 3])
    assert bench.step() == (rows is not None)
    if rows:
        assert kit.rows(bench.swarm).tolist() == rows
        assert kit.peers(bench.swarm).tolist() == (rows if isolate else list(range(6)))


def test_a_random_subset_takes_everyone_equally_often():
    bench, counts = Bench("some.random", {"count": 2}), np.zeros(6)
    for _ in range(1500):
        bench.focus(range(6))
        bench.step()
        counts[kit.rows(bench.swarm)] += 1
    assert counts.sum() == 3000 and stats.chisquare(counts).pvalue > 0.001


@pytest.mark.parametrize(
    ("condition", "params", "field", "holds"),
    [
        ("every", {"iterations": 3}, "iteration", [2, 5]),
        ("stalled", {"iterations": 3}, "stalled", [3, 6]),
        ("stalled", {"iterations": 5, "lasting": True}, "stalled", [5, 6, 7]),
        ("progress", {"start": 0.002, "end": 0.004}, "evaluations", [2, 3]),
    ],
)
def test_conditions(condition, params, field, holds):
    bench = Bench(condition, params)
    assert [k for k in range(8) if setattr(bench.swarm, field, k) or bench.step()] == holds


def test_chance():
    bench = Bench("chance", {"probability": 0.2})
    assert np.mean([bench.step() for _ in range(3000)]) == pytest.approx(0.2, abs=0.03)


def test_diversity():
    position = np.random.default_rng(0).uniform(LOW, HIGH, (6, 3))
    spread = np.linalg.norm(position - position.mean(axis=0), axis=1).mean() / np.hypot(4, 1)
    for factor in (0.999, 1.001):
        bench = Bench("diversity", {"below": spread * factor}, bounds=BOX)
        bench.fill(position)
        assert bench.step() == (factor > 1)

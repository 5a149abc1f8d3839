import math

import numpy as np
import pytest

from evolution.draws import INF, assert_in_proportion, scatter
from swarmkit.testing import Bench

SELECTIONS = ["selection.tournament", "selection.roulette", "selection.rank"]


def copies(operator, params, values, violations=0):
    """How often each memory is chosen."""
    count = len(values)
    bench = Bench(operator, params, population=count, bounds=[(0, count)] * 2)
    bench.fill(np.zeros((count, 2)), values, np.arange(count)[:, None])
    bench.swarm.memory_score["violation"] = violations
    chosen = []
    for _ in range(1000):
        bench.step()
        chosen.append(bench.swarm.position[:, 1].astype(int))
    return np.bincount(np.concatenate(chosen), minlength=count)


@pytest.mark.parametrize("size", [1, 2, 3])
def test_a_tournament_is_won_by_the_best_of_those_dealt(size):
    values, violations = [2, -7, 0, 1, -9, 3], [0, 0, 2, 0, 1, 0]
    counts = copies("selection.tournament", {"size": size}, values, violations)
    beaten = [3, 5, 0, 4, 1, 2]
    assert_in_proportion(counts, [math.comb(others, size - 1) for others in beaten])
    assert counts[1] == 1000 * size  # all compete equally often


@pytest.mark.parametrize(
    ("values", "violations", "quality"),
    [
        ([1, 2, 5, 3], 0, [1, 0.75, 0, 0.5]),
        ([-9, -8, -5, -7], 0, [1, 0.75, 0, 0.5]),
        ([-1.7e308, 0, 1.7e308], 0, [1, 0.5, 0]),
        ([1e-300, 2e-300, 3e-300], 0, [1, 0.5, 0]),
        ([4, 4, 4], 0, [1, 1, 1]),
        ([INF, INF, INF], INF, [1, 1, 1]),
        ([INF, 0, 1, 2], 0, [0, 1, 0.5, 0]),
        ([3, -INF, 1, INF], 0, [0, 1, 0, 0]),
        ([-100, 0, 1, 2], [1, 0, 0, 0], [0, 1, 0.5, 0]),
        ([0, 1, 2, INF], [3, 2, 1, INF], [0, 0.5, 1, 0]),
    ],
)
@pytest.mark.parametrize("floor", [0, 0.2])
def test_the_roulette_weighs_any_scores(values, violations, quality, floor):
    counts = copies("selection.roulette", {"floor": floor}, values, violations)
    assert_in_proportion(counts, floor + (1 - floor) * np.array(quality))


@pytest.mark.parametrize(
    ("pressure", "values", "expected"),
    [
        (2, [1e9, -3, INF, 0, 1], [0.5, 2, 0, 1.5, 1]),
        (1.4, [3, 2, 1], [0.6, 1, 1.4]),
        (2, [1, 0, 0, 5, 5], [1, 1.75, 1.75, 0.25, 0.25]),
        (2, [7, 7, 7], [1, 1, 1]),
    ],
)
def test_rank_selection_is_linear_and_equals_share(pressure, values, expected):
    assert_in_proportion(copies("selection.rank", {"pressure": pressure}, values), expected)


@pytest.mark.parametrize("operator", SELECTIONS)
@pytest.mark.parametrize("peers", [[4], [4, 1]])
def test_parents_come_from_the_peers(operator, peers):
    bench = Bench(operator, {"size": 1} if operator == "selection.tournament" else {})
    position, memory = scatter(bench)
    bench.focus(rows=[4], peers=peers, columns=range(1, 3))
    seen = set()
    for _ in range(200):
        bench.step()
        seen.add(tuple(bench.swarm.position[4, 1:]))
    assert seen == {tuple(memory[i, 1:]) for i in peers}
    position[4, 1:] = bench.swarm.position[4, 1:]
    assert np.array_equal(bench.swarm.position, position)
    assert np.array_equal(bench.swarm.memory, memory)

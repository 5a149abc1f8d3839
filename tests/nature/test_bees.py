import numpy as np
import pytest

from evolution.draws import INF, assert_in_proportion, scatter
from swarmkit import kit
from swarmkit.testing import Bench


def test_a_bee_moves_one_coordinate_relative_to_another_source():
    bench = Bench("move.bee", population=40)
    _, memory = scatter(bench)
    expected, upcoming = memory.copy(), bench.upcoming()
    for i in range(40):
        first, second = kit.uniform_pair(upcoming)
        j, k = int(first * 3), int(second * 39)
        partner = memory[39 if k == i else k]
        expected[i, j] += (2 * kit.uniform(upcoming) - 1) * (memory[i, j] - partner[j])
    bench.step()
    assert (abs(expected) > 5).any()
    np.testing.assert_allclose(bench.swarm.position, expected.clip(-5, 5), atol=1e-14)


@pytest.mark.parametrize("bee", [5, 0, 3, 2])
def test_every_other_peer_is_as_likely_a_partner(bee):
    bench = Bench("move.bee", bounds=[(-1e40, 1e40)])
    memory = 1e6 ** np.arange(6.0)
    memory[bee] = 0  # the size of a step then tells the partner
    bench.fill(memory[:, None])
    bench.focus(rows=[bee], peers=[5, 0, 3, 2])
    counts = np.zeros(6, int)
    for _ in range(600):
        bench.step()
        counts[int(np.ceil(np.log10(abs(bench.swarm.position[bee, 0])) / 6))] += 1
    assert_in_proportion(counts, [i in (5, 0, 3, 2) and i != bee for i in range(6)])


def test_failures_are_counted_until_a_strict_gain():
    bench = Bench("failures.count", population=4, arrays={"failures": [7, 7, 7, 7]})
    bench.fill(0, [1e-30, 2, 3, 0], 0, [2e-30, 2, 1, 5])
    bench.swarm.score["violation"][3] = 1
    bench.step()
    assert bench["failures"].tolist() == [0, 8, 8, 8]


def visits(bench):
    """How often one run of the block takes each row."""
    counts = np.zeros(bench.swarm.size, int)
    for turn in range(100):
        bench.swarm.turn = turn
        bench.focus(rows=range(bench.swarm.size))
        if not bench.step():
            break
        counts[kit.rows(bench.swarm)] += 1
    return counts


@pytest.mark.parametrize(
    ("values", "violations", "fitness"),
    [
        ([0, 1, 3, -2], 0, [1, 0.5, 0.25, 3]),
        ([5, 5, 5], 0, [1, 1, 1]),
        ([INF, 0, 1], 0, [0, 2, 1]),
        ([INF, INF], INF, [1, 1]),
        ([1e308, 1e308], 0, [1, 1]),
        ([-1e308, -1e308, -1e308, 0], 0, [1, 1, 1, 0]),
        ([-INF, 0], 0, [1, 0]),
        ([-50, 0, 1], [1, 0, 0], [0, 2, 1]),
        ([0, 9], [3, 1], [1, 2]),
    ],
)
def test_onlookers_visit_in_proportion_to_fitness(values, violations, fitness):
    bench = Bench("onlookers", population=len(values))
    bench.fill(0, values)
    bench.swarm.memory_score["violation"] = violations
    rounds = np.array([visits(bench) for _ in range(300)])
    assert (rounds.sum(axis=1) == len(values)).all()
    assert_in_proportion(rounds.sum(axis=0), fitness)


@pytest.mark.parametrize(
    ("limit", "failures", "scout"),
    [
        (5, [4, 4, 0], None),
        (5, [4, 5, 0], 1),
        (5, [6, 5, 9], 2),
        (0, [8, 8, 8], None),
        (0, [9, 8, 8], 0),
    ],
)
def test_only_the_most_exhausted_source_is_scouted(limit, failures, scout):
    bench = Bench("scouts", {"limit": limit}, population=3, arrays={"failures": failures})
    assert visits(bench).tolist() == [i == scout for i in range(3)]
    assert bench["failures"].tolist() == [0 if i == scout else failures[i] for i in range(3)]

import numpy as np
import pytest

from evolution.draws import scatter
from swarmkit.testing import Bench


@pytest.mark.parametrize("elites", [0, 1, 2, 5, 1000])
@pytest.mark.parametrize("rows", [[3], [6, 2], list(range(9))])
def test_the_best_of_children_and_elites_survive(elites, rows):
    bench, random = (
        Bench("survival.elitist", {"elites": elites}, population=9),
        np.random.default_rng(0),
    )
    swarm = bench.swarm
    bench.focus(rows=rows, peers=rows)
    for _ in range(50):
        children, parents = random.normal(size=(2, 9))
        bench.fill(children[:, None], children, parents[:, None], parents)
        bench.step()
        now = swarm.memory_score["value"]
        contest = [*children[rows], *sorted(parents[rows])[:elites]]
        assert sorted(now[rows]) == sorted(contest)[: len(rows)]
        assert np.array_equal(swarm.memory, np.repeat(now[:, None], 3, axis=1))
        for i in range(9):
            if i not in rows or parents[i] in now:
                assert now[i] == parents[i]
            elif children[i] in now:
                assert now[i] == children[i]


@pytest.mark.parametrize("elites", [1, 6])
def test_a_child_wins_a_tie(elites):
    bench = Bench("survival.elitist", {"elites": elites})
    position, _ = scatter(bench, np.ones(6))
    bench.step()
    assert np.array_equal(bench.swarm.memory, position)


def test_a_feasible_parent_displaces_an_infeasible_child_of_any_value():
    bench = Bench("survival.elitist", population=2)
    bench.fill([[1], [2]], [-1e9, 0], [[3], [4]], [9, 5])
    bench.swarm.score["violation"][0] = 1e-9
    bench.step()
    assert bench.swarm.memory[:, 0].tolist() == [2, 4]

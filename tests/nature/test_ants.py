import numpy as np
import pytest

from evolution.draws import assert_in_proportion, scatter
from swarmkit import kit
from swarmkit.testing import Bench

VALUES = [3, -1, 8, 0, 5, 4]
RANKS = np.array([2, 0, 5, 1, 4, 3])


def test_an_ant_draws_around_its_guide_by_the_mean_distance_from_it():
    bench = Bench("move.ant", {"locality": 0.5, "spread": 0.7})
    expected, memory = scatter(bench, VALUES)
    wheel, upcoming = np.exp(-(np.arange(6) ** 2) / (2 * 0.5**2 * 6**2)).cumsum(), bench.upcoming()
    for i in range(6):
        guide = memory[
            np.argsort(VALUES)[np.searchsorted(wheel, kit.uniform(upcoming) * wheel[-1])]
        ]
        normals = np.array([kit.normal(upcoming) for _ in range(3)])
        expected[i] = guide + normals * 0.7 * abs(memory - guide).sum(axis=0) / 5
    bench.step()
    np.testing.assert_allclose(bench.swarm.position, expected)


@pytest.mark.parametrize("locality", [1e-4, 0.4])
def test_guides_are_weighed_by_a_bell_over_their_ranks(locality):
    bench = Bench("move.ant", {"locality": locality, "spread": 0})
    bench.fill(np.arange(6)[:, None], VALUES)
    counts = np.zeros(6, int)
    for _ in range(500):
        bench.step()
        counts += np.bincount(bench.swarm.position[:, 0].astype(int), minlength=6)
    assert_in_proportion(counts, np.exp(-(RANKS**2) / (2 * (locality * 6) ** 2)))

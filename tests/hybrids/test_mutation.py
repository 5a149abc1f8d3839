import numpy as np
import pytest

import swarmkit
from hybrids.benches import HIGH, LOW, SPAN, draws, scattered, speeds
from swarmkit import kit
from swarmkit.testing import Bench

NOISES = [("mutation.gaussian", kit.normal), ("mutation.cauchy", kit.cauchy)]


@pytest.mark.parametrize(("operator", "noise"), NOISES)
def test_noise_is_scaled_by_each_range(operator, noise):
    bench = scattered(operator, {"rate": 1, "scale": 0.3})
    memory = bench.swarm.memory.copy()
    expected = bench.swarm.position + 0.3 * SPAN * draws(bench.upcoming(), noise, 6, 4)
    bench.step()
    assert np.allclose(bench.swarm.position, expected)
    assert np.array_equal(bench.swarm.memory, memory)


@pytest.mark.parametrize(
    ("params", "chance"),
    [({"rate": 0.1}, 0.1), ({"rate": 0.7}, 0.7), ({"rate": 0.8, "per": "position"}, 0.2)],
)
def test_coordinates_change_independently_at_the_rate(params, chance):
    bench = scattered("mutation.gaussian", params, population=20_000)
    before = bench.swarm.position.copy()
    bench.step()
    changed = bench.swarm.position != before
    assert changed.mean(axis=0) == pytest.approx([chance] * 4, abs=0.012)
    flat = changed.ravel()
    assert (flat[1:] & flat[:-1]).mean() == pytest.approx(chance**2, abs=0.008)


@pytest.mark.parametrize("rate", [0, 5e-324, 1e-30])
def test_a_vanishing_rate_changes_nothing(rate):
    bench = scattered("mutation.gaussian", {"rate": rate})
    before = bench.swarm.position.copy()
    bench.step()
    assert np.array_equal(bench.swarm.position, before)


def test_noise_stays_in_the_active_rows_and_columns():
    bench = scattered("mutation.gaussian", {"rate": 1})
    bench.focus(rows=[4, 1], columns=range(1, 3))
    before = bench.swarm.position.copy()
    bench.step()
    assert np.argwhere(bench.swarm.position != before).tolist() == [[1, 1], [1, 2], [4, 1], [4, 2]]


def test_restart_makes_newcomers_of_the_active_rows():
    bench = scattered("restart", arrays={"velocity": speeds()})
    bench.focus(rows=[2, 5])
    swarm, others = bench.swarm, [0, 1, 3, 4]
    memory, best = swarm.memory.copy(), swarm.best.copy()
    expected = LOW + SPAN * draws(bench.upcoming(), kit.uniform, 2, 4)
    bench.step()
    assert np.allclose(swarm.position[[2, 5]], expected)
    assert np.array_equal(swarm.memory[[2, 5]], swarm.position[[2, 5]])
    assert np.flatnonzero(np.isinf(swarm.memory_score["value"])).tolist() == [2, 5]
    assert not bench["velocity"][[2, 5]].any()
    assert np.array_equal(bench["velocity"][others], speeds()[others])
    assert np.array_equal(swarm.memory[others], memory[others])
    assert np.array_equal(swarm.best, best)
    assert np.all(swarm.position <= HIGH)


def test_restart_draws_permutations():
    bench = Bench("restart", bounds=swarmkit.Permutation(9))
    bench.step()
    assert np.all(np.sort(bench.swarm.position) == np.arange(9))
    assert len(np.unique(bench.swarm.position, axis=0)) == 6

import itertools

import numpy as np
import pytest

import swarmkit
from hybrids.benches import LOW, SPAN, draws, scattered
from swarmkit import kit
from swarmkit.testing import Bench


def test_a_real_neighbour_is_gaussian_around_the_memory():
    bench = scattered("move.neighbour", {"scale": 0.2})
    expected = bench.swarm.memory + 0.2 * SPAN * draws(bench.upcoming(), kit.normal, 6, 4)
    bench.step()
    assert np.allclose(bench.swarm.position, expected)


def neighbours(bounds, memory):
    bench = Bench("move.neighbour", population=600, bounds=bounds)
    bench.fill(np.zeros(len(memory)), memory=memory)
    bench.step()
    return {tuple(row) for row in bench.swarm.position.tolist()}


def test_a_binary_neighbour_has_one_bit_flipped():
    assert neighbours(swarmkit.Binary(3), [1, 0, 1]) == {(0, 0, 1), (1, 1, 1), (1, 0, 0)}


def test_a_labelled_neighbour_has_one_other_label():
    assert neighbours(swarmkit.Labels(2, 3), [0, 2]) == {(1, 2), (2, 2), (0, 0), (0, 1)}


@pytest.mark.parametrize("order", [[0], [1, 0], [3, 0, 4, 1, 2]])
def test_a_permutation_neighbour_has_a_slice_reversed(order):
    expected = {
        (*order[:first], *order[first : last + 1][::-1], *order[last + 1 :])
        for first, last in itertools.combinations(range(len(order)), 2)
    }
    assert neighbours(swarmkit.Permutation(len(order)), order) == (expected or {(0,)})


def accepted(temperature, new, old):
    bench = scattered("remember.stochastic", {"temperature": temperature}, population=len(new))
    bench.swarm.score[:], bench.swarm.memory_score[:] = new, old
    stream = bench.upcoming()
    bench.step()
    return (bench.swarm.memory == bench.swarm.position).all(axis=1), stream


def test_acceptance_follows_the_logistic_rule():
    rise = np.linspace(-30, 30, 200)
    kept, stream = accepted(10, [(3 + r, 0) for r in rise], (3, 0))
    assert np.array_equal(kept, draws(stream, kit.uniform, 200) < 1 / (1 + np.exp(rise / 10)))


def test_a_cold_climber_keeps_what_is_not_worse():
    assert accepted(0, [(2, 0), (3, 0), (3.001, 0)], (3, 0))[0].tolist() == [True, True, False]


def test_no_heat_trades_feasibility_or_a_number_away():
    worse = [(-5, 1e-9), (np.inf, np.inf), (np.inf, 0)] * 20
    assert not accepted(1e300, worse, (3, 0))[0].any()
    assert accepted(1e300, [(3, 0)] * 60, worse)[0].all()


def test_a_trial_puts_positions_back_and_leaves_memories():
    bench = scattered("trial")
    swarm = bench.swarm
    position, score = swarm.position.copy(), swarm.score.copy()
    assert bench.step()
    bench.fill(LOW, -1)
    swarm.turn = 1
    assert not bench.step()
    assert np.array_equal(swarm.position, position)
    assert np.array_equal(swarm.score, score)
    assert np.all(swarm.memory == LOW)

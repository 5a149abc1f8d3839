import numpy as np
import pytest

import swarmkit
from evolution.draws import INF, scatter, uniforms
from swarmkit import kit
from swarmkit.testing import Bench

SHARES = np.linspace(0.05, 1, 30)


def test_velocity_gains_one_frequency_times_the_offset_from_the_best():
    bench = Bench("velocity.bat", {"lowest": 0.5, "highest": 3})
    position, _ = scatter(bench)
    bench["velocity"][:] = 0.25
    frequency = 0.5 + 2.5 * uniforms(bench, 6)[:, None]
    bench.step()
    np.testing.assert_allclose(bench["velocity"], 0.25 + frequency * (position - bench.swarm.best))


def test_reversed_frequencies_are_refused():
    with pytest.raises(swarmkit.InputError, match=r"lowest \(3\) is above highest \(2\)"):
        swarmkit.minimize(sum, [(0, 1)], recipe="bat", settings={"velocity.lowest": 3})


def test_bats_walk_when_the_draw_is_above_their_pulse_rate():
    bench = Bench("pulse", {"rate": 0.8}, population=30, arrays={"pulse_rate": SHARES})
    walking = np.flatnonzero(uniforms(bench, 30) > 0.8 * SHARES)
    assert bench.step()
    assert np.array_equal(kit.rows(bench.swarm), walking)
    bench.swarm.turn = 1
    assert not bench.step()


def test_the_walk_is_scaled_by_the_mean_loudness():
    bench = Bench("move.bat", {"scale": 0.2}, population=30, arrays={"loudness": SHARES})
    scatter(bench)
    offsets = (2 * uniforms(bench, 90).reshape(30, 3) - 1) * SHARES.mean() * 0.2 * 10
    bench.step()
    np.testing.assert_allclose(bench.swarm.position, bench.swarm.best + offsets)


def test_a_bat_that_accepts_a_point_gets_quieter_and_changes_its_pulse():
    params = {"volume": 0.9, "fading": 0.7, "rise": 0.2}
    bench = Bench("remember.bat", params, population=30, arrays={"loudness": SHARES})
    position, memory = scatter(bench, np.zeros(30))
    gain = np.arange(30) % 3 - 1
    bench.swarm.memory_score["value"], bench.swarm.iteration = gain, 4
    accepted = (gain >= 0) & (uniforms(bench, 30) < 0.9 * SHARES)
    bench.step()
    assert np.array_equal(bench.swarm.memory, np.where(accepted[:, None], position, memory))
    np.testing.assert_allclose(bench["loudness"], np.where(accepted, 0.7, 1) * SHARES)
    np.testing.assert_allclose(bench["pulse_rate"], np.where(accepted, 1 - np.exp(-0.2 * 5), 1))


def test_even_a_silent_bat_replaces_a_memory_with_no_value():
    bench = Bench("remember.bat", {"volume": 0})
    position, _ = scatter(bench)
    bench.swarm.memory_score[:] = (INF, INF)
    bench.step()
    assert np.array_equal(bench.swarm.memory, position)

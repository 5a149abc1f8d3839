"""Repulsion, predators and the growing neighbourhood."""

import numpy as np
import pytest

import swarmkit
from hybrids.benches import BOUNDS, HIGH, LOW, SPAN, draws, scattered, speeds
from swarmkit import kit
from swarmkit.testing import Bench


def answers(params, diversities):
    """Two points at plus and minus d, in a range of 1, have diversity d."""
    bench, found = Bench("crowded", params, population=2, bounds=[(-0.5, 0.5)]), []
    for bench.swarm.iteration, diversity in enumerate(diversities):
        bench.fill([[-diversity], [diversity]])
        found.append(int(bench.step()))
    return found


def test_crowded_holds_between_its_two_thresholds():
    diversities = [0.3, 0.1, 0.009, 0.1, 0.19, 0.21, 0.1, 0.011, 0.0]
    assert answers({"low": 0.01, "high": 0.2}, diversities) == [0, 0, 1, 1, 1, 0, 0, 0, 1]


def test_crowded_gives_up_at_its_limit():
    assert answers({"limit": 3}, [0.1, 0, 0.1, 0.1, 0.1, 0.1]) == [0, 1, 1, 1, 0, 0]


def test_crossed_thresholds_are_refused():
    with pytest.raises(swarmkit.InputError, match=r"low \(0.3\) must not be above high"):
        swarmkit.minimize(sum, BOUNDS, recipe="arpso", settings={"crowded.low": 0.3})


def test_repulsion_reverses_both_pulls():
    leader = [3, 3, 0, 3, 5, 1]
    params = {"inertia": 0.5, "cognitive": 1.2, "social": 1.9}
    bench = scattered("velocity.repulsion", params, arrays={"velocity": speeds(), "leader": leader})
    x, p, r = (
        bench.swarm.position,
        bench.swarm.memory,
        draws(bench.upcoming(), kit.uniform_pair, 6, 4),
    )
    expected = 0.5 * speeds() - (1.2 * r[..., 0] * (p - x) + 1.9 * r[..., 1] * (p[leader] - x))
    bench.step()
    assert np.allclose(bench["velocity"], expected)


def test_predators_start_apart_and_chase_the_best_inside_the_box():
    bench = scattered("predators.chase", {"count": 30, "pull": 2.5})
    q = bench["predators"].copy()
    assert q.shape == (30, 4)
    assert np.all((q >= LOW) & (q <= HIGH) & (np.ptp(q, axis=0) > SPAN / 2))
    free = q + 2.5 * draws(bench.upcoming(), kit.uniform, 30, 1) * (bench.swarm.best - q)
    bench.step()
    assert np.allclose(bench["predators"], np.clip(free, LOW, HIGH))
    assert not np.allclose(bench["predators"], free)


def test_prey_are_pushed_away_from_the_nearest_predator():
    q = np.array([LOW + 0.3 * SPAN, LOW + 0.7 * SPAN])
    params = {"fear": 1, "amplitude": 0.4, "decay": 2}
    bench = scattered("prey.flee", params, arrays={"velocity": speeds(), "predators": q})
    x = bench.swarm.position
    distances = np.linalg.norm((x[:, None] - q) / SPAN, axis=2)
    nearest = distances.argmin(axis=1)
    assert set(nearest) == {0, 1}
    size = draws(bench.upcoming(), kit.uniform_pair, 6, 4)[..., 0]
    push = size * 0.4 * SPAN * np.exp(-2 * distances.min(axis=1, keepdims=True))
    bench.step()
    assert np.allclose(bench["velocity"], speeds() + np.sign(x - q[nearest]) * push)


def test_prey_under_the_predator_scatter_both_ways_at_the_rate_of_fear():
    centre = LOW + SPAN / 2
    bench = Bench(
        "prey.flee", {"fear": 0.1}, population=10_000, bounds=BOUNDS, arrays={"predators": [centre]}
    )
    bench.fill(centre)
    bench.step()
    for side in (bench["velocity"] > 0, bench["velocity"] < 0):
        assert side.mean(axis=0) == pytest.approx([0.05] * 4, abs=0.008)


@pytest.mark.parametrize("listed", [False, True])
@pytest.mark.parametrize("radius", [0, 0.4, 0.7, 1.1])
def test_dynamic_neighbours_are_those_within_a_share_of_the_width(radius, listed):
    arrays = {"neighbours": np.zeros((12, 12))} if listed else {}
    bench = scattered("topology.dynamic", {"radius": radius}, 12, arrays=arrays)
    x, values = bench.swarm.position / SPAN, bench.swarm.memory_score["value"]
    distances = np.linalg.norm(x[:, None] - x, axis=2)
    near = (distances / distances.max() < radius) | np.eye(12, dtype=bool)
    bench.step()
    assert np.array_equal(bench["leader"], np.where(near, values, np.inf).argmin(axis=1))
    for i in range(12 * listed):
        found = bench["neighbours"][i, : bench["neighbour_count"][i]]
        assert sorted([i, *found]) == np.flatnonzero(near[i]).tolist()


def test_in_a_collapsed_swarm_all_peers_are_neighbours():
    bench = scattered("topology.dynamic")
    bench.fill(LOW, [0, 4, 3, 2, 5, 6])
    bench.focus(rows=[1, 2], peers=[1, 2, 3])
    bench.step()
    assert bench["leader"][[1, 2]].tolist() == [3, 3]

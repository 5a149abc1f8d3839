import numpy as np
import pytest

from evolution.draws import assert_in_proportion, scatter, uniforms
from swarmkit import kit
from swarmkit.testing import Bench


@pytest.mark.parametrize(("beta", "sigma"), [(1.5, 0.6965745026), (1.0, 1.0)])
def test_levy_flights_follow_mantegna(beta, sigma):
    leader = [2, 2, 2, 0, 0, 5]
    params = {"beta": beta, "scale": 0.3}
    bench = Bench("mutation.levy", params, bounds=[(-5, 5)] * 11, arrays={"leader": leader})
    position, memory = scatter(bench)
    upcoming = bench.upcoming()
    g, u, v = (
        np.array([kit.normal(upcoming) for _ in range(198)]).reshape(6, 11, 3).transpose(2, 0, 1)
    )
    bench.step()
    flights = 0.3 * sigma * u / abs(v) ** (1 / beta) * g * (position - memory[leader])
    np.testing.assert_allclose(bench.swarm.position - position, flights, rtol=1e-8)


def test_abandonment_adds_one_share_of_differences_from_two_permutations():
    bench = Bench("mutation.abandonment", {"keep": 0.0}, bounds=[(0, 1)] * 6)
    pairs = np.zeros((6, 6), int)
    for _ in range(300):
        bench.fill(0.5, memory=np.eye(6))  # a difference then names both nests
        r = uniforms(bench, 1)[0]
        bench.step()
        differences = (bench.swarm.position - 0.5) / r
        np.testing.assert_allclose(differences, differences.round(), atol=1e-9)
        differences = differences.round()
        assert not differences.sum(axis=0).any()
        assert not differences.sum(axis=1).any()
        assert (abs(differences).sum(axis=0) <= 2).all()
        pairs[differences[0].argmax(), differences[0].argmin()] += 1
    expected = 1 - np.eye(6)
    expected[0, 0] = 6  # the same nest twice
    assert_in_proportion(pairs.ravel(), expected.ravel())


def test_abandonment_keeps_a_coordinate_with_chance_pa():
    bench = Bench("mutation.abandonment", population=20, bounds=[(0, 1)] * 200)
    position, _ = scatter(bench)
    bench.step()
    kept = bench.swarm.position == position
    kept = kept[~kept.all(axis=1)]
    assert_in_proportion([kept.sum(), (~kept).sum()], [0.25, 0.75])

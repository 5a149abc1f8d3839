import numpy as np
import pytest

from evolution.draws import assert_in_proportion, scatter, uniforms
from swarmkit import kit
from swarmkit.testing import Bench


def test_arithmetic_children_are_mirrored_blends():
    bench = Bench("crossover.arithmetic", {"probability": 0.5}, population=21)
    expected, _ = scatter(bench)
    upcoming = bench.upcoming()
    for k in range(0, 20, 2):
        (chance, r), (a, b) = kit.uniform_pair(upcoming), expected[k : k + 2]
        if chance < 0.5:
            expected[k : k + 2] = r * a + (1 - r) * b, r * b + (1 - r) * a
    bench.step()
    np.testing.assert_allclose(bench.swarm.position, expected, atol=1e-14)


def test_uniform_crossover_exchanges_where_the_draw_is_below_the_rate():
    params = {"probability": 1, "rate": 0.3}
    bench = Bench("crossover.uniform", params, population=2, bounds=[(0, 1)] * 40)
    position, _ = scatter(bench)
    exchanged = uniforms(bench, 41)[1:] < 0.3
    bench.step()
    assert np.array_equal(bench.swarm.position, np.where(exchanged, position[::-1], position))


def test_one_point_cuts_evenly_between_the_active_columns():
    bench = Bench("crossover.one-point", {"probability": 0.6}, population=4000, bounds=[(0, 1)] * 6)
    bench.fill(np.arange(4000)[:, None] % 2)
    bench.focus(columns=range(1, 5))
    bench.step()
    first, second = bench.swarm.position[::2], bench.swarm.position[1::2]
    assert (first + second == 1).all()
    assert not first[:, [0, 5]].any()
    assert (np.diff(first[:, 1:5]) >= 0).all()
    tails = np.bincount(first.sum(axis=1).astype(int), minlength=5)
    assert_in_proportion(tails, [0.4, 0.2, 0.2, 0.2, 0])


def test_one_point_has_no_cut_in_one_dimension():
    bench = Bench("crossover.one-point", {"probability": 1}, bounds=[(0, 1)])
    position, _ = scatter(bench)
    bench.step()
    assert np.array_equal(bench.swarm.position, position)


def sbx_children(y1, y2, low, high, u, eta):
    """As in Deb's code."""

    def spread(beta):
        alpha = 2 - beta ** -(eta + 1)
        return (u * alpha if u <= 1 / alpha else 1 / (2 - u * alpha)) ** (1 / (eta + 1))

    d = y2 - y1
    return (
        (y1 + y2 - spread(1 + 2 * (y1 - low) / d) * d) / 2,
        (y1 + y2 + spread(1 + 2 * (high - y2) / d) * d) / 2,
    )


@pytest.mark.parametrize("eta", [0, 2, 15, 300])
@pytest.mark.parametrize("shrink", [1, 0.01], ids=["near the bounds", "far from them"])
@pytest.mark.parametrize(("population", "dim"), [(121, 30), (4, 1100)])
def test_sbx_follows_its_equations(eta, shrink, population, dim):
    params = {"eta": eta, "probability": 0.8, "rate": 0.6}
    bench = Bench("crossover.sbx", params, population=population, bounds=[(-2, 7)] * dim)
    expected = scatter(bench)[0] * shrink
    bench.fill(expected)
    bench.focus(columns=range(1, dim))
    upcoming = bench.upcoming()
    crossed = [k for k in range(0, population - 1, 2) if kit.uniform(upcoming) < 0.8]
    assert crossed
    for k in crossed:
        for j in range(1, dim):
            (chance, u), (a, b) = kit.uniform_pair(upcoming), expected[k : k + 2, j]
            if chance < 0.6:
                children = sbx_children(min(a, b), max(a, b), -2, 7, u, eta)
                expected[k : k + 2, j] = children if (a < b) == (chance >= 0.3) else children[::-1]
    bench.step()
    np.testing.assert_allclose(bench.swarm.position, expected, rtol=0, atol=1e-6 * shrink)


def test_sbx_keeps_equal_parents_and_stays_in_the_box():
    bounds = [(0, 1), (0, 1), (0, 1), (2, 2), (-1e300, 1e300)]
    bench = Bench("crossover.sbx", {"probability": 1, "rate": 1}, population=400, bounds=bounds)
    bench.fill([[0.3, 0, -4, 2, -1e300], [0.3, 1, 9, 2, 1e300]] * 200)
    bench.step()
    swarm = bench.swarm
    assert (swarm.position[:, 0] == 0.3).all()
    assert ((swarm.low <= swarm.position) & (swarm.position <= swarm.high)).all()
    assert len(np.unique(swarm.position[:, 4])) > 300


@pytest.mark.parametrize("name", ["arithmetic", "uniform", "one-point", "sbx"])
def test_pairs_are_consecutive_active_rows(name):
    bench = Bench(f"crossover.{name}", {"probability": 1}, bounds=[(0, 1)] * 20)
    position, _ = scatter(bench)
    bench.focus(rows=[5, 1, 2])
    bench.step()
    assert np.flatnonzero((bench.swarm.position != position).any(axis=1)).tolist() == [1, 5]

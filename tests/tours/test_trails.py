"""Ants and drops, step by step. Pheromone is in units of 1 / Lnn."""

import numpy as np
import pytest

from swarmkit import kit
from tours.instances import bench, edges, either_symmetry, length, matrix, orders, positions

COUNT = 9
TOURS, MEMORIES = orders(4, COUNT, 1), orders(4, COUNT, 2)
TRAIL = np.random.default_rng(3).uniform(0.1, 2, (COUNT, COUNT))
TRAIL += TRAIL.T


def walked(draws, weight, distance, candidates, greed):
    tour = [kit.integer(draws, COUNT)]
    while len(tour) < COUNT:
        here = tour[-1]
        others = sorted(set(range(COUNT)) - {here}, key=lambda city: (distance[here, city], city))
        near = [city for city in others[: candidates or None] if city not in tour]
        chance, share = kit.uniform_pair(draws)
        if near and chance >= greed:
            wheel = np.cumsum(weight[here, near])
            tour.append(near[np.searchsorted(wheel, share * wheel[-1], side="right")])
        else:
            among = near or [city for city in others if city not in tour]
            tour.append(among[np.argmax(weight[here, among])])
    return tour


def nearest_neighbour(distance, start=0):
    tour = [start]
    while left := [city for city in range(len(distance)) if city not in tour]:
        tour.append(min(left, key=lambda city: distance[tour[-1], city]))
    return tour


def on_edges(tour, symmetric):
    used = np.zeros((COUNT, COUNT), dtype=bool)
    used[tuple(zip(*edges(tour), strict=True))] = True
    return used | used.T if symmetric else used


def share_of_greedy(tour, distance):
    return length(nearest_neighbour(distance), distance) / length(tour, distance)


def filled(operator, params, distance, **arrays):
    """The best position is row 2, and the best memory row 1."""
    made = bench(operator, params, COUNT, distance=distance, **arrays)
    made.fill(TOURS, [5, 4, 3, 6], MEMORIES, [2, 1, 2, 2])
    return made


@either_symmetry
@pytest.mark.parametrize(
    ("alpha", "beta", "candidates", "greed"), [(1, 2, 0, 0), (1.5, 3, 3, 0), (2, 0.5, 4, 0.6)]
)
def test_ants_choose_by_pheromone_and_closeness(symmetric, alpha, beta, candidates, greed):
    distance = matrix(COUNT, symmetric)
    distance[0, 1] = distance[1, 0] = 0
    params = {"alpha": alpha, "beta": beta, "candidates": candidates, "greed": greed}
    made = bench("construct.ants", params, COUNT, 30, distance=distance, pheromone=TRAIL)
    weight = TRAIL**alpha / np.maximum(distance, 0.1 * distance[distance > 0].min()) ** beta
    draws = made.upcoming()
    made.step()
    assert positions(made) == [
        walked(draws, weight, distance, candidates, greed) for _ in range(30)
    ]


def test_ants_follow_a_schedule_of_beta():
    distance = matrix(COUNT)
    made = bench("construct.ants", {"candidates": 0}, COUNT, distance=distance, pheromone=TRAIL)
    made.step()
    made.state.beta, draws = 0.0, made.upcoming()
    made.step()
    assert positions(made) == [walked(draws, TRAIL, distance, 0, 0) for _ in range(4)]


@pytest.mark.parametrize("level", [0.0, 1e-300, np.nan])
def test_ants_go_to_the_nearest_city_when_no_weight_is_left(level):
    distance, pheromone = matrix(COUNT), np.full((COUNT, COUNT), level)
    made = bench("construct.ants", {"alpha": 2}, COUNT, distance=distance, pheromone=pheromone)
    made.step()
    assert positions(made) == [nearest_neighbour(distance, tour[0]) for tour in positions(made)]


@pytest.mark.parametrize(("scale", "level"), [("none", 3), ("ants", 12), ("cities", 3 / COUNT)])
def test_starting_pheromone(scale, level):
    made = bench("init.pheromone", {"level": 3, "scale": scale}, COUNT)
    made.step()
    assert (made["pheromone"] == level).all()
    assert made["pheromone_start"] == level


def test_evaporation_never_leaves_subnormal_numbers():
    made = bench("evaporate", {"rate": 0.75}, COUNT, pheromone=TRAIL)
    made.step()
    assert np.array_equal(made["pheromone"], TRAIL / 4)
    for _ in range(520):
        made.step()
    assert not made["pheromone"].any()


@either_symmetry
def test_the_local_update_wears_visited_edges_towards_the_start(symmetric):
    arrays = {"pheromone": TRAIL, "pheromone_start": [0.05]}
    made = filled("evaporate.visited", {"rate": 0.3}, matrix(COUNT, symmetric), **arrays)
    expected = TRAIL
    for tour in TOURS:
        expected = np.where(on_edges(tour, symmetric), 0.7 * expected + 0.3 * 0.05, expected)
    made.step()
    assert made["pheromone"] == pytest.approx(expected)


@either_symmetry
def test_every_feasible_ant_deposits(symmetric):
    distance = matrix(COUNT, symmetric)
    made = filled("deposit.all", {}, distance, pheromone=TRAIL)
    made.swarm.score["violation"][3] = 1
    made.step()
    added = sum(on_edges(tour, symmetric) * share_of_greedy(tour, distance) for tour in TOURS[:3])
    assert made["pheromone"] == pytest.approx(TRAIL + added)


@either_symmetry
@pytest.mark.parametrize(("by", "tour"), [("position", TOURS[2]), ("memory", MEMORIES[1])])
def test_the_best_ant_deposits(symmetric, by, tour):
    distance = matrix(COUNT, symmetric)
    made = filled("deposit.best", {"by": by, "amount": 0.4, "fade": 0.1}, distance, pheromone=TRAIL)
    made.step()
    updated = 0.9 * TRAIL + 0.4 * share_of_greedy(tour, distance)
    assert made["pheromone"] == pytest.approx(np.where(on_edges(tour, symmetric), updated, TRAIL))


def test_limits_follow_the_best_memory():
    distance = matrix(COUNT)
    made = filled("limit.pheromone", {"level": 4, "floor": 4.5}, distance, pheromone=TRAIL)
    made.step()
    high = 4 * share_of_greedy(MEMORIES[1], distance)
    assert TRAIL.min() < high / 2 < high < TRAIL.max()
    assert made["pheromone"] == pytest.approx(TRAIL.clip(high / 2, high))


def test_drops_favour_steep_edges():
    distance = matrix(COUNT)
    made = bench("construct.drops", {"power": 2.5, "candidates": 4}, COUNT, 30, distance=distance)
    made["depth"][:] = TRAIL
    weight, draws = ((1 + TRAIL) / (distance + np.eye(COUNT))) ** 2.5, made.upcoming()
    made.step()
    assert positions(made) == [walked(draws, weight, distance, 4, 0) for _ in range(30)]


@either_symmetry
def test_the_best_drop_erodes_and_carries_the_soil(symmetric):
    distance = matrix(COUNT, symmetric)
    made = filled("erode", {"rate": 0.2}, distance, depth=TRAIL)
    made.step()
    erosion = 0.2 * length(MEMORIES[1], distance) / length(TOURS[2], distance)
    eroded = erosion * on_edges(TOURS[2], symmetric)
    assert made["depth"] == pytest.approx(TRAIL + eroded)
    assert made["carried_soil"][0] == pytest.approx(eroded.sum())


def test_sediment_is_spread_evenly_and_only_once():
    soil = 0.75 * COUNT * (COUNT - 1)
    made = bench("sediment", {"share": 2}, COUNT, depth=TRAIL, carried_soil=[soil])
    made.step()
    made.step()
    assert made["depth"] == pytest.approx(np.maximum(TRAIL - 1.5, 0))
    assert not made["depth"].all()

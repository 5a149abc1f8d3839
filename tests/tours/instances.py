"""Small instances, and plain versions of what the kernels compute."""

import itertools
import os
from pathlib import Path

import numpy as np
import pytest
import tomli_w

import swarmkit
from swarmkit.testing import Bench

RECIPES = ("aco", "ant-system", "ant-colony-system", "rfd", "pso-swap", "ga-permutation")
OPTIMA = {
    "br17.atsp": 39,
    "eil51.tsp": 426,
    "berlin52.tsp": 7542,
    "st70.tsp": 675,
    "kroA100.tsp": 21282,
    "ch130.tsp": 6110,
    "si175.tsp": 21407,
    "a280.tsp": 2579,
}
either_symmetry = pytest.mark.parametrize("symmetric", [True, False])


def tsplib_folder():
    if not os.environ.get("SWARMKIT_TSPLIB"):
        pytest.skip("SWARMKIT_TSPLIB does not name a folder of TSPLIB files")
    return Path(os.environ["SWARMKIT_TSPLIB"])


def matrix(count, symmetric=True, seed=0):
    rng = np.random.default_rng(seed)
    points = rng.random((count, 2))
    distance = 100 * np.linalg.norm(points[:, None] - points, axis=2)
    return distance if symmetric else distance * rng.uniform(0.5, 1.5, distance.shape)


def orders(rows, count, seed=0):
    rng = np.random.default_rng(seed)
    return np.array([rng.permutation(count) for _ in range(rows)])


def edges(tour):
    tour = [int(city) for city in tour]
    return list(zip(tour, tour[1:] + tour[:1], strict=True))


def length(tour, distance):
    return sum(distance[edge] for edge in edges(tour))


def shortest(distance):
    others = itertools.permutations(range(1, len(distance)))
    return min(length((0, *rest), distance) for rest in others)


def bench(operator, params=None, count=7, population=4, seed=0, **arrays):
    space = swarmkit.Permutation(count)
    return Bench(operator, params, population=population, bounds=space, arrays=arrays, seed=seed)


def positions(made):
    return made.swarm.position.astype(int).tolist()


def with_local_search(recipe, *operators):
    table = swarmkit.Recipe.load(recipe).to_table()
    at = table["loop"].index("evaluate")
    table["loop"][at:at] = operators
    return swarmkit.Recipe.from_toml(tomli_w.dumps(table))

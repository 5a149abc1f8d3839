"""Benches with a random swarm on them."""

import numpy as np

from swarmkit import kit
from swarmkit.testing import Bench

BOUNDS = [(-5.0, 5.0), (0.0, 2.0), (10.0, 110.0), (-1.0, 0.0)]
LOW, HIGH = np.array(BOUNDS).T
SPAN = HIGH - LOW


def scattered(operator, params=None, population=6, **options):
    """Positions, memories and their values are all different."""
    bench = Bench(operator, params, population=population, bounds=BOUNDS, **options)
    rng = np.random.default_rng(5)
    position, memory = rng.uniform(LOW, HIGH, (2, population, len(BOUNDS)))
    bench.fill(position, rng.random(population), memory, rng.random(population))
    return bench


def speeds(population=6):
    return np.random.default_rng(6).normal(size=(population, len(BOUNDS)))


def draws(stream, kind, *shape):
    flat = [kind(stream) for _ in range(int(np.prod(shape)))]
    return np.reshape(flat, shape + np.shape(flat[0]))


def active(bench):
    return kit.rows(bench.swarm).tolist()

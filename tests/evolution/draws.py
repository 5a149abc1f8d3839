"""Checks on random choices, for the evolution and nature tests."""

import numpy as np
from scipy.stats import chisquare

from swarmkit import kit

INF = np.inf


def uniforms(bench, count):
    """The next `count` draws of `kit.uniform`."""
    upcoming = bench.upcoming()
    return np.array([kit.uniform(upcoming) for _ in range(count)])


def scatter(bench, values=None, seed=1):
    """Fill in random positions and other memories; gives copies of both."""
    swarm, random = bench.swarm, np.random.default_rng(seed)
    position, memory = random.uniform(swarm.low, swarm.high, (2, swarm.size, swarm.dim))
    values = random.normal(size=swarm.size) if values is None else values
    bench.fill(position, values, memory)
    return position, memory


def assert_in_proportion(counts, weights):
    counts, weights = np.asarray(counts), np.asarray(weights, float)
    possible = weights > 0
    assert not counts[~possible].any()
    if possible.sum() > 1:
        expected = weights[possible] / weights.sum() * counts.sum()
        assert chisquare(counts[possible], expected).pvalue > 1e-4, (counts, expected)
    assert counts.sum() > 0

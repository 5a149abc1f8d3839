import numpy as np

from evolution.draws import scatter, uniforms
from swarmkit.testing import Bench


def test_a_firefly_moves_to_each_brighter_one_in_turn():
    low, high, values = np.array([-5, 0, 2]), np.array([5, 1000, 2]), [3, 1, 2, 1, 9, 2]
    params = {"attraction": 0.8, "absorption": 3, "noise": 0.7}
    bench = Bench("move.firefly", params, bounds=list(zip(low, high, strict=True)))
    expected, memory = scatter(bench, values)
    draws = iter(uniforms(bench, 90).reshape(-1, 3))
    for i, x in enumerate(expected):
        brighter = [memory[k] for k in range(6) if values[k] < values[i]]
        for target in brighter or [x.copy()]:
            squared = (((target - x)[:2] / [10, 1000]) ** 2).sum() / 3
            x += 0.8 * np.exp(-3 * squared) * (target - x) + 0.7 * (next(draws) - 0.5) * (
                high - low
            )
            x[:] = x.clip(low, high)
    bench.step()
    np.testing.assert_allclose(bench.swarm.position, expected, rtol=1e-12)

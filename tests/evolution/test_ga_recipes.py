import numpy as np
import pytest

import swarmkit

RASTRIGIN = swarmkit.problem("rastrigin", dim=5)


@pytest.mark.parametrize("selection", ["tournament", "roulette", "rank"])
@pytest.mark.parametrize("crossover", ["sbx", "arithmetic", "uniform", "one-point"])
def test_every_selection_and_crossover_makes_a_working_ga(selection, crossover):
    settings = {
        "selection.use": f"selection.{selection}",
        "crossover.use": f"crossover.{crossover}",
    }
    result = swarmkit.minimize(RASTRIGIN, recipe="ga", settings=settings, max_evals=50_000, seed=1)
    assert result.fun < 2.5  # random search ends near 7


def test_the_binary_ga_finds_a_hidden_pattern():
    pattern = np.random.default_rng(0).integers(0, 2, 80)
    result = swarmkit.minimize(
        lambda x: (x != pattern).sum(axis=1),
        swarmkit.Binary(80),
        batch=True,
        recipe="ga-binary",
        max_evals=6000,
        seed=1,
    )
    assert np.array_equal(result.x, pattern)

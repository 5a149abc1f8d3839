"""For the tests of plugins: a bench for one operator, and the checks that our own pass."""

from swarmkit.testing.bench import Bench
from swarmkit.testing.failures import ConformanceError
from swarmkit.testing.operators import check_operator
from swarmkit.testing.recipes import check_recipe

__all__ = ["Bench", "ConformanceError", "check_operator", "check_recipe"]

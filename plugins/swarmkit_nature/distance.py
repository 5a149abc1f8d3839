"""Distances that do not depend on the variables' units."""

from swarmkit import kit


@kit.jit
def fill_units(swarm: kit.Swarm, units: kit.Reals) -> None:
    """What scales each range to 1; 0 for a fixed variable."""
    for j in kit.columns(swarm):
        units[j] = 1 / swarm.span[j] if swarm.span[j] > 1e-300 else 0.0


@kit.jit(fastmath=True)
def mean_square(swarm: kit.Swarm, table: kit.Reals, i: int, other: int, units: kit.Reals) -> float:
    """The mean squared difference of row `i` of `table` from the memory of `other`."""
    total = 0.0
    for j in kit.columns(swarm):
        total += ((table[i, j] - swarm.memory[other, j]) * units[j]) ** 2
    return total / len(kit.columns(swarm))

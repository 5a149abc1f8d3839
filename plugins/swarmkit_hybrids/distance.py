"""Distances with every range scaled to 1, so that no variable's unit decides them."""

from swarmkit import kit


def fill_units(swarm: kit.Swarm, units: kit.Reals) -> None:
    """For `prepare`: the factor for each variable, which is 0 for a fixed one."""
    units[:] = [1 / span if span > 0 else 0.0 for span in swarm.span.tolist()]


@kit.jit(fastmath=True)
def squared_distance(swarm: kit.Swarm, i: int, table: kit.Reals, k: int, units: kit.Reals) -> float:
    """From position `i` to row `k` of `table`, in the active columns."""
    total = 0.0
    for j in kit.columns(swarm):
        apart = (swarm.position[i, j] - table[k, j]) * units[j]
        total += apart * apart
    return total

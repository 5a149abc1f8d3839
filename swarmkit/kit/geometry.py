"""Measures of where the swarm is."""

import math

from swarmkit.kit.arrays import Reals
from swarmkit.kit.marks import jit
from swarmkit.kit.scope import columns, peers
from swarmkit.kit.swarm import Swarm


@jit(fastmath=True)
def diversity(swarm: Swarm, centre: Reals) -> float:
    """The peers' mean distance from their centre, as a share of the box's diagonal.

    `centre` is work space with an entry for each dimension.
    """
    members = peers(swarm)
    widest = 0.0
    for j in columns(swarm):
        widest = max(widest, swarm.span[j])
        centre[j] = 0.0
    if widest == 0 or len(members) == 0:
        return 0.0
    unit = 1 / widest  # keeps squares finite in a huge box
    first = members[0]  # offsets from one member are exactly 0 in a collapsed swarm
    for i in members:
        for j in columns(swarm):
            centre[j] += swarm.position[i, j] - swarm.position[first, j]
    diagonal = 0.0
    for j in columns(swarm):
        centre[j] = swarm.position[first, j] + centre[j] / len(members)
        diagonal += (swarm.span[j] * unit) ** 2
    total = 0.0
    for i in members:
        squared = 0.0
        for j in columns(swarm):
            squared += ((swarm.position[i, j] - centre[j]) * unit) ** 2
        total += math.sqrt(squared)
    return total / (len(members) * math.sqrt(diagonal))

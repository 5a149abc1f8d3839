"""What all topologies share.

A topology gives each active particle a `leader`: the best memory among itself and its
neighbours. It lists the neighbours too, but only if a later step needs them.
"""

from typing import Any

from swarmkit import kit


def topology(name: str, source: str = "Kennedy 1999; Kennedy and Mendes 2002") -> Any:
    return kit.operator(f"topology.{name}", spaces=kit.ANY_SPACE, source=source, reads=["memory"])


def neighbour_table(width: Any) -> Any:
    return kit.provides("rows", width, dtype=int, on_demand=True)


class Topology:
    leader: kit.Integers = kit.provides("rows", dtype=int)
    neighbour_count: kit.Integers = kit.provides("rows", dtype=int)


@kit.jit
def place_of(peers: kit.Integers, i: int, guess: int) -> int:
    """Where `i` stands among the peers; graphs link places, so they work on any subset."""
    if peers[guess] == i:
        return guess
    if i < len(peers) and peers[i] == i:
        return i
    place = 0
    while place < len(peers) - 1 and peers[place] != i:
        place += 1
    return place


@kit.jit
def stand_alone(self: Any, i: int) -> None:
    self.leader[i], self.neighbour_count[i] = i, 0


@kit.jit
def link(self: Any, swarm: kit.Swarm, i: int, other: int) -> None:
    """Let `other` inform `i`. Doing so twice changes nothing."""
    leader = self.leader[i]
    wins = kit.better(swarm, swarm.memory_score[other], swarm.memory_score[leader])
    self.leader[i] = other if wins else leader
    if len(self.neighbours) and other != i:
        count = self.neighbour_count[i]
        for k in range(count):
            if self.neighbours[i, k] == other:
                return
        self.neighbours[i, count], self.neighbour_count[i] = other, count + 1

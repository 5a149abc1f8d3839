"""Mutations that change a few coordinates of each position."""

import math

from swarmkit import kit

_FAR = 2.0**61


class Sparse:
    changes: float = kit.param(
        1.0, low=0, tune=(0.1, 5), help="coordinates changed per position, on average"
    )


@kit.jit
def _gap_scale(swarm: kit.Swarm, changes: float) -> float:
    rate = changes / len(kit.columns(swarm))
    return 0.0 if rate >= 1 else -1 / math.log1p(-rate) if rate > 0 else math.inf


@kit.jit
def _gap(swarm: kit.Swarm, scale: float) -> int:
    """How many coordinates to pass over: one geometric draw stands for a draw at each."""
    gap = -math.log(1 - kit.uniform(swarm)) * scale
    return int(gap if gap < _FAR else _FAR)


@kit.operator(
    "mutation.polynomial", source="Deb and Goyal 1996", reads=["position"], writes=["position"]
)
class Polynomial(Sparse):
    """Nudge each coordinate with chance `changes` / dimension, never out of the box.

    With e = eta + 1, range R and one draw u, x moves by q R, where
    q = (2 u + (1 - 2 u) ((high - x) / R)^e)^(1/e) - 1 for u <= 1/2, and otherwise
    q = 1 - (2 (1 - u) + (2 u - 1) ((x - low) / R)^e)^(1/e).
    """

    eta: float = kit.param(20.0, low=0, high=1e6, tune=(1, 100), help="higher gives smaller steps")

    def step(self, swarm: kit.Swarm) -> None:
        columns, scale, e = kit.columns(swarm), _gap_scale(swarm, self.changes), self.eta + 1
        j = columns.start + _gap(swarm, scale)
        for i in kit.rows(swarm):
            while j < columns.stop:
                low, high, span = swarm.low[j], swarm.high[j], swarm.span[j]
                x, u = min(max(swarm.position[i, j], low), high), kit.uniform(swarm)
                if span > 0:
                    down = u <= 0.5
                    tail = 2 * min(u, 1 - u)
                    behind = (high - x if down else x - low) / span
                    q = 1 - (tail + (1 - tail) * behind**e) ** (1 / e)
                    x += (-q if down else q) * span
                swarm.position[i, j] = min(max(x, low), high)
                j += 1 + _gap(swarm, scale)
            j -= len(columns)


@kit.operator(
    "mutation.bit-flip",
    spaces=["binary"],
    source="Holland 1975",
    reads=["position"],
    writes=["position"],
)
class BitFlip(Sparse):
    """Flip each bit with chance `changes` / dimension."""

    def step(self, swarm: kit.Swarm) -> None:
        columns, scale = kit.columns(swarm), _gap_scale(swarm, self.changes)
        j = columns.start + _gap(swarm, scale)
        for i in kit.rows(swarm):
            while j < columns.stop:
                swarm.position[i, j] = 1 - swarm.position[i, j]
                j += 1 + _gap(swarm, scale)
            j -= len(columns)

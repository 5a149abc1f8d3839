"""Starting again."""

from typing import Any

from swarmkit import kit
from swarmkit_core.init import Uniform

_draw_positions: Any = Uniform.step


@kit.operator("restart", spaces=kit.ANY_SPACE, writes=["position"])
class Restart:
    """Make each individual a newcomer: at a uniform point, at rest and with no memory.

    The run's best point is kept apart, so it is not lost. Inside `some.worst` it spares an elite.
    """

    velocity: kit.Reals = kit.provides("rows", "dim", on_demand=True)

    def step(self, swarm: kit.Swarm) -> None:
        _draw_positions(self, swarm)
        for i in kit.rows(swarm):
            kit.forget(swarm, i)
            if len(self.velocity):
                for j in kit.columns(swarm):
                    self.velocity[i, j] = 0.0

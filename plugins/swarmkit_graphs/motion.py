"""How particles move among labels. The names are MTPSO's; the formulas are ours."""

import math

from swarmkit import kit

SOURCE = "after Hsu, Horng et al. 2011"
VELOCITY_HINT = "a velocity step"


@kit.operator("turbulence", spaces=["real", "binary", "labels"], source=SOURCE)
class Turbulence:
    """Give each velocity component that has nearly stopped a new, uniform value.

    Speeds are absolute, not shares of the range. The formula is ours.
    """

    below: float = kit.param(0.01, low=0, tune=(0, 0.1), help="slower components are replaced")
    speed: float = kit.param(1.0, low=0, tune=(0, 2), help="the greatest new speed")
    velocity: kit.Reals = kit.needs("rows", "dim", hint=VELOCITY_HINT)

    def step(self, swarm: kit.Swarm) -> None:
        velocity = self.velocity
        for i in kit.rows(swarm):
            for j in kit.columns(swarm):
                fresh = self.speed * (2 * kit.uniform(swarm) - 1)
                velocity[i, j] = velocity[i, j] if abs(velocity[i, j]) >= self.below else fresh


@kit.operator(
    "move.walk", spaces=["binary", "labels"], source=SOURCE, reads=["position"], writes=["position"]
)
class Walk:
    """With chance |tanh v|, move each label one step the way that its velocity v points.

    The last label and the first are neighbours. The formula is ours.
    """

    velocity: kit.Reals = kit.needs("rows", "dim", hint=VELOCITY_HINT)

    def step(self, swarm: kit.Swarm) -> None:
        for i in kit.rows(swarm):
            for j in kit.columns(swarm):
                v, chance = self.velocity[i, j], kit.uniform(swarm)
                if chance < abs(v) and chance < math.tanh(abs(v)):  # the first test is cheap
                    x = swarm.position[i, j] + (1 if v > 0 else -1)
                    swarm.position[i, j] = swarm.span[j] if x < 0 else 0 if x > swarm.span[j] else x

"""The covariance matrix adaptation evolution strategy, and local searches that polish a point."""

from swarmkit import kit
from swarmkit_cma import axes, descent, learning, line, relay, restarts, sampling, shape

SWARMKIT_KIT = 1


@kit.hook
def swarmkit_operators() -> list[type]:
    return kit.collect(axes, descent, learning, line, relay, restarts, sampling, shape)

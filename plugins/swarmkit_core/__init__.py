"""The steps that every family shares: init, evaluate, remember, bounds, blocks and conditions."""

from swarmkit import kit
from swarmkit_core import blocks, bounds, conditions, evaluation, init, subsets

SWARMKIT_KIT = 1


@kit.hook
def swarmkit_operators() -> list[type]:
    return kit.collect(blocks, bounds, conditions, evaluation, init, subsets)

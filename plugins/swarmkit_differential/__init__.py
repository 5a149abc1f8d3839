"""Differential evolution: mutants, crossover with the parent, and adaptation."""

from swarmkit import kit
from swarmkit_differential import adaptation, mutants, population, trials

SWARMKIT_KIT = 1


@kit.hook
def swarmkit_operators() -> list[type]:
    return kit.collect(adaptation, mutants, population, trials)

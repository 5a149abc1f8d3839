"""Permutations and tours: ant colonies, rivers, local search, and problems to run them on."""

from typing import Any

from swarmkit import kit
from swarmkit_tours import genetic, problems, swaps
from swarmkit_tours.problems import from_coordinates, from_matrix

SWARMKIT_KIT = 1

__all__ = ["from_coordinates", "from_matrix"]


@kit.hook
def swarmkit_operators() -> list[type]:
    return kit.collect(genetic, swaps)


@kit.hook
def swarmkit_problems() -> list[Any]:
    return kit.collect(problems)

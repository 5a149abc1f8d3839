"""Parts for hybrids: selection, breeding, mutation, predators, life cycles, groups, bits."""

from swarmkit import kit
from swarmkit_hybrids import (
    binary,
    breeding,
    climbing,
    dynamic,
    groups,
    mutation,
    predators,
    repulsion,
    restart,
    selection,
    stages,
)

SWARMKIT_KIT = 1


@kit.hook
def swarmkit_operators() -> list[type]:
    return kit.collect(
        binary,
        breeding,
        climbing,
        dynamic,
        groups,
        mutation,
        predators,
        repulsion,
        restart,
        selection,
        stages,
    )

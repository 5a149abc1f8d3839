"""Particle swarms: velocities, clamping and topologies."""

from swarmkit import kit
from swarmkit_pso import clamping, clpso, graphs, informants, motion, velocity

SWARMKIT_KIT = 1


@kit.hook
def swarmkit_operators() -> list[type]:
    return kit.collect(clamping, clpso, graphs, informants, motion, velocity)

"""For the tests of plugins: run one operator on a swarm of your own making."""

from swarmkit.testing.bench import Bench

__all__ = ["Bench"]

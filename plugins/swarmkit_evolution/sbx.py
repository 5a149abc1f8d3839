"""Simulated binary crossover."""

from swarmkit import kit
from swarmkit_evolution.crossover import Paired, crossover


@kit.jit
def _spread(u: float, room: float, e: float) -> float:
    scaled = u * (2 - room**-e)
    return float((scaled if scaled <= 1 else 1 / (2 - scaled)) ** (1 / e))


@crossover("sbx", "Deb and Agrawal 1995")
class SimulatedBinary(Paired):
    """Spread each pair's coordinates about their middle, mostly by about their distance."""

    eta: float = kit.param(15.0, low=0, high=1e6, tune=(1, 50), help="higher keeps children nearer")
    rate: float = kit.param(0.5, low=0, high=1, help="chance that a coordinate takes part")

    def step(self, swarm: kit.Swarm) -> None:
        rows, position, e = kit.rows(swarm), swarm.position, self.eta + 1
        for k in range(1, len(rows), 2):
            if kit.uniform(swarm) >= self.probability:
                continue
            for j in kit.columns(swarm):
                chance, u = kit.uniform_pair(swarm)
                a, b, low, high = rows[k - 1], rows[k], swarm.low[j], swarm.high[j]
                y1 = max(min(position[a, j], position[b, j]), low)
                y2 = min(max(position[a, j], position[b, j]), high)
                if chance < self.rate and y1 < y2:
                    half = (y2 - y1) / 2
                    if chance < self.rate / 2:
                        a, b = b, a
                    position[a, j] = y1 + half - half * _spread(u, 1 + (y1 - low) / half, e)
                    position[b, j] = y1 + half + half * _spread(u, 1 + (high - y2) / half, e)

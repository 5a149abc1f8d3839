"""A neighbourhood that is a ball around each particle."""

from swarmkit import kit
from swarmkit_pso.neighbourhood import Topology, link, neighbour_table, stand_alone


@kit.operator(
    "topology.dynamic",
    spaces=["real", "binary"],
    source="Suganthan 1999",
    reads=["position", "memory"],
)
class Dynamic(Topology):
    """Each particle is informed by those nearer than `radius` times the swarm's width.

    The width is the largest distance between two particles; if it is 0, all are neighbours. Give
    `radius` a schedule to let the neighbourhoods grow. Scaling every range to 1 is our choice.
    Its cost is quadratic in the population.
    """

    radius: float = kit.param(0.6, low=0, tune=(0.1, 1), help="share of the swarm's width")
    neighbours: kit.Integers = neighbour_table("rows")

    def step(self, swarm: kit.Swarm) -> None:
        peers, scores, widest = kit.peers(swarm), swarm.memory_score, 0.0
        for k in range(len(peers)):
            for other in peers[:k]:
                apart = kit.squared_distance(swarm, swarm.position, peers[k], swarm.position, other)
                widest = apart if apart > widest else widest
        within = self.radius * self.radius * widest
        for i in kit.rows(swarm):
            stand_alone(self, i)
            for other in peers:
                # Unless the neighbours are listed, only one that could lead is worth measuring.
                if len(self.neighbours) or kit.better(swarm, scores[other], scores[self.leader[i]]):
                    apart = kit.squared_distance(swarm, swarm.position, i, swarm.position, other)
                    if apart < within or widest == 0:
                        link(self, swarm, i, other)

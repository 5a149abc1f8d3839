"""Each graph against a construction of its own, on the whole swarm and on an isolated part."""

import itertools
import math

import numpy as np
import pytest

import swarmkit
from swarmkit import kit
from swarmkit.testing import Bench


def star(n):
    return [set(range(n))] * n


def ring(n, radius=1):
    return [{(i + away) % n for away in range(-radius, radius + 1)} for i in range(n)]


def wheel(n):
    return [set(range(n))] + [{0}] * (n - 1)


def von_neumann(n):
    height = max(d for d in range(1, math.isqrt(n) + 1) if n % d == 0)
    if height == 1:
        far = round(math.sqrt(n))
        return [{(i + away) % n for away in (-1, 1, -far, far)} for i in range(n)]
    grid = np.arange(n).reshape(height, -1)
    moved = [np.roll(grid, away, axis).ravel() for away in (-1, 1) for axis in (0, 1)]
    return [set(column) for column in np.transpose(moved).tolist()]


def pyramid(n):
    for total in itertools.count():
        nodes = [t for t in itertools.product(range(total + 1), repeat=4) if sum(t) == total][:n]
        if len(nodes) == n:
            break
    return [{k for k, b in enumerate(nodes) if abs(np.subtract(a, b)).sum() == 2} for a in nodes]


def clusters(n):
    blocks = np.array_split(np.arange(n), min(4, n))
    links = [set(block.tolist()) for block in blocks for _ in block]
    for a, b in itertools.combinations(range(len(blocks)), 2):
        first, second = blocks[a][b % len(blocks[a])], blocks[b][a % len(blocks[b])]
        links[first].add(second)
        links[second].add(first)
    return links


def informed(name, params, members, population, needs_lists=True):
    arrays = {"neighbours": np.zeros((population, population + 12))} if needs_lists else {}
    bench = Bench(f"topology.{name}", params, population=population, arrays=arrays)
    generator = np.random.default_rng(population)
    bench.fill(generator.uniform(-5, 5, (population, 3)), generator.permutation(population))
    bench.focus(members, members)
    bench.step()
    return bench


def neighbours(bench, i):
    return sorted(bench["neighbours"][i, : bench["neighbour_count"][i]].tolist())


@pytest.mark.parametrize("n", [1, 2, 3, 6, 7, 12, 20, 23])
@pytest.mark.parametrize("isolated", [False, True])
@pytest.mark.parametrize(
    ("graph", "params"),
    [
        (star, {}),
        (ring, {}),
        (ring, {"radius": 3}),
        (wheel, {}),
        (von_neumann, {}),
        (pyramid, {}),
        (clusters, {}),
    ],
)
def test_graphs(graph, params, isolated, n):
    population = 2 * n if isolated else n
    members = list(range(population - 1, -1, -2)) if isolated else list(range(n))
    name = graph.__name__.replace("_", "-")
    bench = informed(name, params, members, population)
    lean = informed(name, params, members, population, needs_lists=False)
    for i, places in zip(members, graph(n, **params), strict=True):
        others = {members[place] for place in places} - {i}
        assert neighbours(bench, i) == sorted(others)
        best = min(others | {i}, key=bench.swarm.memory_score["value"].__getitem__)
        assert bench["leader"][i] == lean["leader"][i] == best


def test_in_a_ring_of_six_only_neighbours_attract():
    bench = Bench("topology.ring")
    bench.fill(0, [0, 9, 8, 7, 1, 9])
    bench.step()
    assert bench["leader"].tolist() == [0, 0, 3, 4, 4, 0]


def test_geographic_neighbours_are_the_nearest():
    bench = informed("geographic", {}, list(range(15)), 15)
    for i, point in enumerate(bench.swarm.position):
        order = np.argsort(np.linalg.norm(bench.swarm.position - point, axis=1))
        assert neighbours(bench, i) == sorted(order[1:4])


def test_random_links_follow_the_draws_and_last_while_the_swarm_gains():
    bench = Bench("topology.random", population=12, arrays={"neighbours": np.zeros((12, 12))})
    for iteration, (stalled, redrawn) in enumerate([(0, True), (0, False), (1, True)]):
        bench.swarm.iteration, bench.swarm.stalled, stream = iteration, stalled, bench.upcoming()
        if redrawn:
            targets = [{kit.integer(stream, 12) for _ in range(3)} for _ in range(12)]
        bench.step()
        for i in range(12):
            assert neighbours(bench, i) == [k for k in range(12) if i in targets[k] and k != i]


def test_asynchronous_particles_follow_the_best_memory_at_that_moment():
    """With these settings a particle lands exactly on its leader's memory."""
    pull = {"inertia": 0, "cognitive": 0, "social": 2, "draws": "half"}
    steps = ["topology.star", {"use": "velocity.standard", **pull}, "move"]
    steps += [{"use": "evaluate"}, "init.uniform", "evaluate", "remember"]
    recipe = swarmkit.Recipe.from_table(
        {
            "format": 1,
            "population": 5,
            "setup": ["init.uniform", "evaluate", "remember"],
            "loop": [{"use": "each", "steps": steps}],
        }
    )
    seen = []
    swarmkit.minimize(
        lambda x: seen.append(x[0]) or x[0], [(0, 1)], recipe=recipe, max_evals=205, seed=4
    )
    memories = seen[:5]
    for landed, drawn in zip(seen[5::2], seen[6::2], strict=True):
        assert landed == pytest.approx(min(memories))
        memories.append(drawn)
    assert min(memories) < min(seen[:5])

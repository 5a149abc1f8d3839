import moocore
import numpy as np
import pytest

from swarmkit import kit
from swarmkit.testing import Bench

BOX = [(0, 1)] * 2


def offered(operator, objectives, violations=0, **params):
    objectives = np.array(objectives, dtype=float)
    count, width = objectives.shape
    bench = Bench(operator, params, population=count, bounds=BOX, objectives=width)
    bench.fill(np.arange(count)[:, None] * [1, 1], objectives[:, 0])
    bench.swarm.objectives[:], bench.swarm.score["violation"] = objectives, violations
    bench.step()
    return sorted(bench["front"][: bench["front_size"][0], 0].astype(int))


@pytest.mark.parametrize("operator", ["archive.crowding", "archive.grid"])
@pytest.mark.parametrize("width", [2, 3])
def test_an_archive_with_room_holds_exactly_the_non_dominated(operator, width):
    objectives = np.random.default_rng(width).integers(0, 12, (80, width))
    wanted = np.flatnonzero(moocore.is_nondominated(objectives))
    found = offered(operator, objectives)
    assert sorted(objectives[found].tolist()) == sorted(objectives[wanted].tolist())


def test_feasibility_comes_before_objectives():
    assert offered("archive.crowding", [[0, 0], [5, 6], [6, 5]], [1e-9, 0, 0]) == [1, 2]
    assert offered("archive.crowding", [[0, 0], [5, 6]], [2, 1]) == [1]
    assert offered("archive.crowding", [[0, 0], [5, 6]], [np.inf, np.inf]) == []


def test_a_full_crowding_archive_drops_the_member_with_the_closest_neighbours():
    line = [[f, 10 - f] for f in (0, 10, 4, 5, 5.5)]  # 5 has its neighbours 1.5 apart
    assert offered("archive.crowding", line, size=4) == [0, 1, 2, 4]


def test_a_full_grid_archive_drops_a_member_of_the_fullest_cell():
    line = [[f, 10 - f] for f in (0, 10, 4.1, 4.2, 4.3, 7)]
    kept = offered("archive.grid", line, size=5, divisions=10)
    assert {0, 1, 5} < set(kept) and len(kept) == 5


def guide_shares(operator, firsts, **params):
    count = len(firsts)
    arrays = {
        "front": np.arange(count)[:, None] * [1, 1],
        "front_objectives": [[f, 10 - f] for f in firsts],
        "front_size": count,
    }
    bench = Bench(operator, params, population=20_000, bounds=BOX, objectives=2, arrays=arrays)
    bench.step()
    return np.bincount(bench["guide"][:, 0].astype(int), minlength=count) / 20_000


def test_crowding_guides_win_tournaments_of_two():
    shares = guide_shares("guide.crowding", [0, 1, 2, 10])  # distances inf, 0.4, 1.8, inf
    assert shares == pytest.approx([5 / 12, 0, 2 / 12, 5 / 12], abs=0.015)


def test_grid_guides_favour_thin_cells():
    shares = guide_shares("guide.grid", [0, 4.2, 4.4, 10], divisions=10)  # cells 1, 1/2, 1
    assert shares == pytest.approx([0.4, 0.1, 0.1, 0.4], abs=0.015)


@pytest.mark.parametrize(("chance", "replaced"), [(0.0, [1, 0, 0]), (1.0, [1, 0, 1])])
def test_memories_follow_dominance(chance, replaced):
    bench = Bench("remember.pareto", {"chance": chance}, population=3, bounds=BOX, objectives=2)
    bench.fill(np.ones((3, 2)), memory=np.zeros((3, 2)))
    bench.swarm.objectives[:], bench.swarm.memory_objectives[:] = [[1, 2], [3, 2], [1, 3]], 2
    bench.step()
    assert bench.swarm.memory[:, 0].tolist() == replaced


def flying(operator):
    x, p, g, v = np.random.default_rng(0).random((4, 30, 2))
    bench = Bench(operator, population=30, bounds=BOX, arrays={"guide": g, "velocity": v})
    bench.fill(x, memory=p)
    draws = bench.upcoming()
    bench.step()
    return (
        bench["velocity"],
        v,
        p - x,
        g - x,
        np.array([kit.uniform_pair(draws) for _ in range(60)]),
    )


def test_guided_velocity():
    found, v, own, led, draws = flying("velocity.guided")
    r1, r2 = draws.T.reshape(2, 30, 2)
    assert found == pytest.approx(0.4 * v + r1 * own + r2 * led)


def test_smpso_velocity_keeps_the_sign_of_its_constriction():
    found, v, own, led, draws = flying("velocity.smpso")
    r, c = draws[::2], 1.5 + draws[1::2]
    phi = c.sum(axis=1, keepdims=True)
    chi = np.where(phi > 4, 2 / (2 - phi - np.sqrt(np.abs(phi**2 - 4 * phi))), 1)
    assert chi.min() < 0
    assert found == pytest.approx(chi * (0.1 * v + (c * r)[:, :1] * own + (c * r)[:, 1:] * led))


def test_fading_mutation_narrows_in_chance_and_in_reach():
    bench = Bench("mutation.fading", {"power": 2}, population=8000, bounds=BOX)
    bench.fill(np.full((8000, 2), 0.5))
    bench.swarm.evaluations = 500
    bench.step()
    moved = bench.swarm.position - 0.5
    assert np.count_nonzero(moved, axis=1).max() == 1
    assert moved.any(axis=1).mean() == pytest.approx(0.25, abs=0.02)
    assert 0.24 < np.abs(moved).max() <= 0.25

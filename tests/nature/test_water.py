import numpy as np
import pytest

import swarmkit
from evolution.draws import INF, assert_in_proportion, scatter, uniforms
from swarmkit import kit
from swarmkit.testing import Bench


def formed(values, rivers=2):
    bench = Bench("topology.rivers", {"rivers": rivers}, population=len(values))
    bench.fill(0, values)
    bench.step()
    return bench


@pytest.mark.parametrize(
    ("best_four", "streams"),
    [
        ([0, 4, 9, 10], [7, 4, 2]),  # one each, and ten in parts of 5.88, 3.53 and 0.59
        ([-110, -105, -105, -100], [6, 4, 3]),
        ([-1.7e308, 1.7e308, 1.7e308, 1.7e308], [11, 1, 1]),
        ([1, 1, 1, 1], [5, 4, 4]),
        ([0, 1, 2, INF], [5, 4, 4]),
        ([INF] * 4, [5, 4, 4]),
    ],
)
def test_streams_are_shared_out_by_the_lead_over_the_best_stream(best_four, streams):
    bench = formed(best_four + best_four[-1:] * 12)
    assert bench["leader"].tolist() == [0, 0, 0, *np.repeat([0, 1, 2], streams)]
    assert np.flatnonzero(bench["is_mouth"]).tolist() == [0, 1, 2]


@pytest.mark.parametrize(
    ("value", "leaders"),
    [
        (2.5, [0, 0, 0, 0, 1, 2]),
        (1.5, [0, 0, 5, 0, 1, 0]),  # it becomes a river, and the river its stream
        (-1, [5, 5, 0, 5, 1, 5]),  # it goes on to be the sea, and the sea takes the river's place
    ],
)
def test_a_stream_that_beats_its_leader_exchanges_roles(value, leaders):
    bench = formed([0, 1, 2, 3, 4, 5])
    bench.swarm.memory_score["value"][5] = value
    bench.step()
    assert bench["leader"].tolist() == leaders


@pytest.mark.parametrize(
    ("peers", "leaders"), [([5], [5]), ([5, 3, 4], [3, 3, 3]), ([2, 3, 4, 5], [2, 2, 2, 3])]
)
def test_basins_form_anew_among_other_peers(peers, leaders):
    bench = formed([0, 1, 2, 3, 4, 5])
    bench.focus(rows=peers, peers=peers)
    bench.step()
    assert bench["leader"][peers].tolist() == leaders


def test_too_few_streams_are_refused():
    with pytest.raises(swarmkit.InputError, match=r"at least 8 .* got 7"):
        swarmkit.minimize(sum, [(0, 1)], recipe="water-cycle", settings={"population": 7})


def test_followers_leave_out_their_own_leaders():
    bench = Bench("some.followers", arrays={"leader": [0, 0, 3, 3, 0, 3]})
    assert bench.step()
    assert kit.rows(bench.swarm).tolist() == [1, 2, 4, 5]


def test_flow_follows_its_equation():
    leader = [0, 0, 3, 0, 0, 3]
    bench = Bench("move.flow", {"reach": 1.7}, arrays={"leader": leader})
    position, memory = scatter(bench)
    shares = 1.7 * uniforms(bench, 18).reshape(6, 3)
    bench.step()
    np.testing.assert_allclose(
        bench.swarm.position, position + shares * (memory[leader] - position)
    )


def rain_on(memories, params, times=1):
    """The sea, two rivers, and two streams of each."""
    roles = {"basin": [0, 1, 2, 0, 0, 1, 1, 2, 2], "is_mouth": np.arange(9) < 3}
    bench = Bench("rain", params, population=9, arrays=roles)
    bench.fill(np.array(memories)[:, None])
    for _ in range(times):
        bench.focus(rows=range(9))
        yield kit.rows(bench.swarm).tolist() if bench.step() else []


def test_rain_falls_on_what_has_reached_the_sea():
    memories = [1, 1.11, 1.09, 0.91, 0.89, 1, 1, 4, 4]
    assert list(rain_on(memories, {"probability": 0, "distance": 0.01})) == [[3, 7, 8]]


def test_rain_falls_on_each_river_by_chance():
    falls = list(rain_on(range(-4, 5), {"probability": 0.3}, 1000))
    counts = [falls.count(rows) for rows in ([], [5, 6], [7, 8], [5, 6, 7, 8])]
    assert sum(counts) == 1000
    assert_in_proportion(counts, [0.49, 0.21, 0.21, 0.09])

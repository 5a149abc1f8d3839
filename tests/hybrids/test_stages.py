import pytest

from hybrids.benches import LOW, active, scattered
from swarmkit import kit


def test_an_individual_moves_on_after_a_stall_and_comes_round_again():
    bench, seen = scattered("stage.advance", {"count": 3, "patience": 2}, population=3), []
    late = [9, 9, 8, 8, 8, 8, 8]
    for call in range(7):
        bench.fill(LOW, [5, -call, late[call]])
        bench.step()
        seen.append((*bench["stage"], bench["new_in_stage"][0]))
    stuck, improving, improved_once, is_new = zip(*seen, strict=True)
    assert stuck == (0, 0, 1, 1, 2, 2, 0)
    assert is_new == (0, 0, 1, 0, 1, 0, 1)
    assert improving == (0,) * 7
    assert improved_once == (0, 0, 0, 0, 1, 1, 2)


def test_winning_back_lost_ground_is_no_improvement():
    bench = scattered("stage.advance", {"patience": 3}, population=1)
    for value in (1, 9, 8, 7):
        bench.fill(LOW, [value])
        bench.step()
    assert bench["stage"].tolist() == [1]


STAGES = {"stage": [0, 1, 2, 1, 1, 0], "new_in_stage": [1, 0, 0, 1, 0, 0]}


@pytest.mark.parametrize(
    ("params", "rows", "peers"),
    [
        ({"stage": 1}, [1, 3, 4], 6),
        ({"stage": 1, "isolate": True}, [1, 3, 4], 3),
        ({"stage": 1, "newcomers": True}, [3], 6),
    ],
)
def test_a_stage_block_takes_its_members_once(params, rows, peers):
    bench = scattered("some.stage", params, arrays=STAGES)
    assert bench.step()
    assert (active(bench), len(kit.peers(bench.swarm))) == (rows, peers)
    bench.swarm.turn = 1
    assert not bench.step()


def test_an_empty_stage_is_skipped():
    assert not scattered("some.stage", {"stage": 2, "newcomers": True}, arrays=STAGES).step()

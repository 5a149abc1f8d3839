import copy
import pickle
import time

import numpy as np
import pytest

import swarmkit
from support import Logged, sphere
from swarmkit import Binary, Choice, InputError, Integer, Labels, Optimizer, Permutation, Real

BOX = [(-5, 5)] * 3
OPTIONS = {"recipe": "pso", "settings": {"population": 6}, "max_evals": 45, "seed": 1}


def above_one(x):
    return 1 - x[0]


def wiggle(x):
    return float(np.sin(np.arange(len(x)) @ x)) if isinstance(x, np.ndarray) else len(repr(x))


def finished(optimizer, fun=sphere, between=lambda optimizer: optimizer):
    """The points that are asked for, and the result."""
    asked = []
    while not optimizer.done:
        points = optimizer.ask()
        optimizer = between(optimizer)
        optimizer.tell([fun(x) for x in points])
        asked.extend(points)
    return repr(asked), {**optimizer.result.to_dict(), "elapsed": 0, "problem": ""}


def minimized(fun, bounds, solve=swarmkit.minimize, **options):
    logged = Logged(fun)
    result = solve(logged, bounds, **options)
    return repr(logged.points), {**result.to_dict(), "elapsed": 0, "problem": ""}


@pytest.mark.parametrize(
    ("bounds", "options"),
    [
        (BOX, {}),
        (BOX, {"x0": np.linspace(0, 1, 24).reshape(8, 3)}),
        (BOX, {"constraints": above_one}),
        (BOX, {"constraints": swarmkit.Constraint(above_one, 0, 0)}),
        (BOX, {"constraints": above_one, "skip_infeasible": True, "skip_repeats": True}),
        (BOX, {"target": -0.9}),
        ([Integer(0, 9), Real(1, 9, log=True)], {}),
        ({"a": Choice([None, "b", 1.5, True, (1, (2,))]), "n": Integer(0, 999)}, {}),
        ({"n": Integer(0, 999)}, {"skip_repeats": True, "max_evals": 15}),
        (Binary(5), {"recipe": "random-search"}),
        (Labels(5, 3), {"recipe": "random-search"}),
        (Permutation(5), {"x0": [4, 2, 0, 1, 3]}),
    ],
)
def test_saving_and_loading_between_ask_and_tell_gives_what_minimize_gives(
    tmp_path, bounds, options
):
    def reloaded(optimizer):
        optimizer.save(tmp_path / "saved")
        return Optimizer.load(tmp_path / "saved", constraints=options.get("constraints"))

    options = OPTIONS | options
    expected = minimized(wiggle, bounds, **options)
    assert finished(Optimizer(bounds, **options), wiggle, reloaded) == expected


@pytest.mark.parametrize(
    "duplicate", [copy.copy, copy.deepcopy, lambda o: pickle.loads(pickle.dumps(o))]
)
def test_a_copy_goes_its_own_way(duplicate):
    original = Optimizer(BOX, **OPTIONS)
    assert finished(original, between=duplicate) == minimized(sphere, BOX, **OPTIONS)
    assert original.result.nfev == 0


def test_maximizing():
    expected = minimized(sphere, BOX, swarmkit.maximize, **OPTIONS)
    assert finished(Optimizer(BOX, maximize=True, **OPTIONS)) == expected


def test_constraints_are_added_to_a_problems_own():
    problem = swarmkit.Problem(sphere, BOX, constraints=above_one)
    optimizer = Optimizer(problem, "pso", constraints=lambda x: 2 - x[1], x0=[0, 0, 0], max_evals=1)
    optimizer.tell(0)
    assert optimizer.result.violation == 3


def test_asking_again_and_writing_to_the_points_harm_nothing():
    optimizer = Optimizer(BOX, **OPTIONS)
    optimizer.ask()[:] = np.nan
    assert optimizer.result.stop is None
    assert finished(optimizer) == minimized(sphere, BOX, **OPTIONS)


@pytest.mark.parametrize("values", [[1] * 5, [[1, 2]] * 6, [None] * 6, 1.0, ["1"] * 6])
def test_a_wrong_tell_can_be_made_again(values):
    optimizer = Optimizer(BOX, **OPTIONS)
    with pytest.raises(InputError, match=r"shape \(6,\)"):
        optimizer.tell(values)
    assert finished(optimizer) == minimized(sphere, BOX, **OPTIONS)


def test_a_finished_run_stays_finished(tmp_path):
    optimizer = Optimizer(BOX, **OPTIONS)
    _, result = finished(optimizer)
    optimizer.save(tmp_path / "saved")
    loaded = Optimizer.load(tmp_path / "saved")
    assert finished(loaded) == ("[]", result)
    with pytest.raises(InputError, match="the run is done"):
        loaded.ask()


def test_the_clock_goes_on_after_loading_and_late_values_still_count(tmp_path, monkeypatch):
    now = [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: now[0])
    optimizer = Optimizer(BOX, "pso", max_time=10)
    optimizer.tell(np.ones(40))
    now[0] = 11
    optimizer.save(tmp_path / "saved")
    loaded = Optimizer.load(tmp_path / "saved")
    loaded.tell(np.zeros(40))
    assert (loaded.done, loaded.result.stop, loaded.result.fun) == (True, "time", 0)


def test_what_is_not_stored_is_asked_for(tmp_path):
    bounds, path = {"f": Choice([np.sin, np.cos])}, tmp_path / "saved"
    optimizer = Optimizer(bounds, constraints=len, **OPTIONS)
    optimizer.save(path)
    with pytest.raises(InputError, match="give `bounds`"):
        Optimizer.load(path)
    with pytest.raises(InputError, match="constraints: give them again"):
        Optimizer.load(path, bounds)
    with pytest.raises(InputError, match="differ in space"):
        Optimizer.load(path, {"f": Choice([np.cos, np.sin])}, constraints=len)
    assert Optimizer.load(path, bounds, constraints=len).ask() == optimizer.ask()


def test_minimize_and_ask_and_tell_share_their_checkpoints(tmp_path):
    expected, path = minimized(sphere, BOX, **OPTIONS)[1], tmp_path / "saved"
    swarmkit.minimize(sphere, BOX, checkpoint=path, callback=lambda r: r.nit == 2, **OPTIONS)
    optimizer = Optimizer.load(path, BOX)
    optimizer.tell([sphere(x) for x in optimizer.ask()])
    optimizer.save(path)
    assert minimized(sphere, BOX, checkpoint=path, **OPTIONS)[1] == expected


def test_saving_to_a_missing_folder(tmp_path):
    with pytest.raises(InputError, match="folder does not exist"):
        Optimizer(BOX, **OPTIONS).save(tmp_path / "absent" / "saved")

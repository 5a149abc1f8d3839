import math
import warnings
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

import swarmkit
from swarmkit import InputError


def run(fun, **options):
    return swarmkit.minimize(fun, [(0, 1)] * 2, recipe="pso", seed=1, **{"max_evals": 5, **options})


@pytest.mark.parametrize(
    "half",
    [np.float32(0.5), np.array(0.5), np.array([[0.5]]), [0.5], Fraction(1, 2), Decimal("0.5")],
)
def test_one_number_in_any_wrapping(half):
    found = run(lambda x: half).fun
    assert (type(found), found) == (float, 0.5)


def test_numbers_that_no_float_holds():
    assert run(lambda x: 10**400).fun == math.inf
    assert math.isnan(run(lambda x: np.ma.masked).fun)


@pytest.mark.parametrize(
    ("returned", "message"),
    [(None, "got None"), ("1", "got '1'"), (1j, "got 1j"), ((1, 2), r"\(2,\).*pareto"), ({}, "{}")],
)
def test_a_wrong_return_fails_at_the_first_call_whatever_on_error_says(returned, message):
    calls = []
    with pytest.raises(InputError, match=f"must return one number.*{message}"):
        run(lambda x: calls.append(x) or returned, on_error="worst")
    assert len(calls) == 1


@pytest.mark.parametrize("wrap", [list, pd.Series, lambda column: column[:, None]])
def test_a_batch_in_any_wrapping(wrap):
    assert run(lambda xs: wrap(xs[:, 0]), batch=True).fun == run(lambda x: x[0]).fun


@pytest.mark.parametrize(("fun", "got"), [(np.sum, r"\(\)"), (np.sqrt, r"\(5, 2\)")])
def test_a_batch_of_the_wrong_shape(fun, got):
    with pytest.raises(InputError, match=rf"shape \(5,\) for a batch.*got shape {got}"):
        run(fun, batch=True)


def test_an_objective_that_always_fails_is_pointed_out_once():
    with pytest.warns(UserWarning, match="all failed.*ZeroDivisionError") as caught:
        result = run(lambda x: 1 / 0, on_error="worst", max_evals=200)
    assert (len(caught), result.success, result.nfev) == (1, False, 200)
    with warnings.catch_warnings(action="error"):
        assert run(lambda x: 1 / int(2 * x[0]), on_error="worst", max_evals=200).fun == 0.5

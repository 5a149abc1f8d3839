"""CMA-ES against the tutorial's equations, written here with NumPy."""

import numpy as np
import pytest

import swarmkit
from swarmkit import kit
from swarmkit.testing import Bench

N, SIZE, SIGMA = 3, 8, 0.02
RANDOM = np.random.default_rng(0)
FACTOR = np.array([[1.0, 0, 0], [0.5, 0.8, 0], [-0.3, 0.2, 0.6]])
MEAN = np.array([0.4, 0.5, 0.6])
Z = RANDOM.normal(size=(SIZE, N))
Y = Z @ FACTOR.T
POINTS = -5 + 10 * (MEAN + SIGMA * Y)
PATHS = RANDOM.normal(size=(3, N))
RANKS = RANDOM.permutation(SIZE)
RAW = np.log((SIZE + 1) / 2) - np.log(RANKS + 1)
GOOD, BAD = np.maximum(RAW, 0) / RAW[RAW > 0].sum(), np.minimum(RAW, 0) / -RAW[RAW < 0].sum()
MASS, BAD_MASS = 1 / (GOOD @ GOOD), 1 / (BAD @ BAD)
STATE = {
    "mean": MEAN,
    "sigma": SIGMA,
    "scales": np.ones(N),
    "factor": FACTOR,
    "covariance": FACTOR @ FACTOR.T,
    "normals": Z,
    "steps": Y,
    "points": POINTS,
    "paths": PATHS,
    "weights": GOOD + BAD,
    "masses": [MASS, BAD_MASS],
    "generation": 5,
    "hurried": False,
}


def bench_of(name, params=None, **changes):
    arrays = {f"cma_{key}": value for key, value in (STATE | changes).items()}
    bench = Bench(name, params, population=SIZE, arrays=arrays)
    bench.fill(POINTS, RANKS)
    return bench


def stepped(name, params=None, **changes):
    bench = bench_of(name, params, **changes)
    bench.step()
    return bench


def close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=1e-10, atol=1e-13)


def test_start_forgets_the_last_run():
    bench = stepped("cma.start", {"centre": "best", "spread": 0.1})
    close(bench["mean"], (POINTS[np.argmin(RANKS)] + 5) / 10)
    close(np.tril(bench["covariance"]), np.eye(N))
    close(bench["factor"], np.eye(N))
    assert (bench.state.sigma, bench.state.generation, bench["paths"].any()) == (0.1, 0, False)


def test_samples_are_the_mean_plus_correlated_normals():
    bench = bench_of("cma.sample")
    draws = bench.upcoming()
    bench.step()
    z = np.array([kit.normal(draws) for _ in range(SIZE * N)]).reshape(SIZE, N)
    close(bench.swarm.position, -5 + 10 * (MEAN + SIGMA * z @ FACTOR.T))


@pytest.mark.parametrize(
    ("mean", "expected"), [([-0.05, 0, 1.05], [-5, -4.875, 5]), ([-0.4, 1.3, 2.7], [-2, 3, 0])]
)
def test_samples_are_bent_and_mirrored_into_the_box(mean, expected):
    close(stepped("cma.sample", mean=mean, sigma=0).swarm.position[0], expected)


def test_weights_follow_rank():
    bench = stepped("cma.select", weights=np.zeros(SIZE), masses=[1, 1])
    close(bench["weights"], GOOD + BAD)
    close(bench["masses"], [MASS, BAD_MASS])


def test_positions_from_elsewhere_are_adopted_with_care():
    bench = bench_of("cma.select")
    near, far, bad = np.argsort(RANKS)[[0, 1, -1]]
    bench.swarm.position[near] = -5 + 10 * (MEAN + SIGMA * FACTOR @ [0.1, -0.2, 0.3])
    bench.swarm.position[[far, bad]] = 4.0
    bench.step()
    close(bench["normals"][near], [0.1, -0.2, 0.3])
    close(np.linalg.norm(bench["normals"][far]), np.sqrt(N) + 2 * N / (N + 2))
    close(bench["steps"], bench["normals"] @ FACTOR.T)
    assert bench["weights"][bad] == 0


def test_the_mean_moves_to_the_weighted_mean_of_the_better_half():
    close(-5 + 10 * stepped("cma.mean")["mean"], GOOD @ POINTS)


@pytest.mark.parametrize(("stretch", "hurried"), [(1, False), (8, True)])
def test_the_step_size_follows_the_length_of_its_path(stretch, hurried):
    bench = stepped("cma.step-size", paths=stretch * PATHS)
    c = (MASS + 2) / (N + MASS + 5)
    d = 1 + 2 * max(0, np.sqrt((MASS - 1) / (N + 1)) - 1) + c
    path = (1 - c) * stretch * PATHS[0] + np.sqrt(c * (2 - c) * MASS) * GOOD @ Z
    usual = np.sqrt(N) * (1 - 1 / (4 * N) + 1 / (21 * N**2))
    close(bench["paths"][0], path)
    close(bench.state.sigma, SIGMA * np.exp(min(c / d * (np.linalg.norm(path) / usual - 1), 1)))
    assert bench.state.hurried == hurried


def updated(matrix, y, path, rates, active=True, hurried=False):
    cc, c1, cmu = rates
    path = (1 - cc) * path + (not hurried) * np.sqrt(cc * (2 - cc) * MASS) * GOOD @ y
    alpha = active * min(1 + c1 / cmu, 1 + 2 * BAD_MASS / (MASS + 2), (1 - c1 - cmu) / (N * cmu))
    squared = np.einsum("ij,jk,ik->i", y, np.linalg.inv(matrix), y)
    kept = 1 + c1 * hurried * cc * (2 - cc) - c1 - cmu * (1 - alpha)
    spread = y.T @ np.diag(GOOD + alpha * BAD * N / squared) @ y
    return kept * matrix + c1 * np.outer(path, path) + cmu * spread


@pytest.mark.parametrize(("active", "hurried"), [(True, False), (False, False), (True, True)])
def test_the_covariance_gets_the_rank_one_and_rank_mu_updates(active, hurried):
    rates = (
        (4 + MASS / N) / (N + 4 + 2 * MASS / N),
        2 / ((N + 1.3) ** 2 + MASS),
        2 * (0.25 + MASS + 1 / MASS - 2) / ((N + 2) ** 2 + MASS),
    )
    expected = updated(FACTOR @ FACTOR.T, Y, PATHS[1], rates, active, hurried)
    bench = stepped("cma.covariance", {"active": active}, hurried=hurried)
    close(np.tril(bench["covariance"]), np.tril(expected))


def test_variances_get_the_diagonal_of_the_same_update():
    scales = np.array([0.5, 1, 3])
    rates = (
        (1 + 1 / N + MASS / N) / (N**0.5 + 1 / N + 2 * MASS / N),
        1 / (N + 2 * N**0.5 + MASS / N),
        (0.25 + MASS + 1 / MASS - 2) / (N + 4 * N**0.5 + MASS / 2),
    )
    expected = updated(np.diag(scales**2), Z * scales, PATHS[2], rates)
    close(stepped("cma.variances", scales=scales, steps=Z)["scales"] ** 2, np.diag(expected))


def test_decompose_finds_the_cholesky_factor_and_survives_a_singular_matrix():
    close(stepped("cma.decompose", factor=np.eye(N))["factor"], FACTOR)
    factor = stepped("cma.decompose", covariance=np.ones((N, N)))["factor"]
    close(factor @ factor.T, np.ones((N, N)))
    assert (np.diag(factor) > 0).all()


def generations_until_converged(values, params=None, best=0.0, **changes):
    bench = bench_of("cma.converged", params, **changes)
    for generation in range(1, 200):
        bench.fill(POINTS, values(generation))
        bench.swarm.best_score.value, bench.state.generation = best, generation
        if bench.step():
            return generation
    return None


def test_each_way_to_converge():
    window = 3 + 10 * N // SIZE
    assert generations_until_converged(lambda g: 10 + RANKS / g) is None
    assert generations_until_converged(lambda g: 10 + RANKS / g, sigma=1e-17) == 1
    assert generations_until_converged(lambda g: np.ones(SIZE)) == window
    assert generations_until_converged(lambda g: 10 + RANKS, {"patience": 20}) == 21 + 90 // SIZE
    assert generations_until_converged(lambda g: 10 + RANKS / g, {"behind": 0.1}) == 2 * window
    assert generations_until_converged(lambda g: 10 + RANKS / g, {"behind": 0.1}, best=10) is None


def sizes_after(evaluations, **params):
    bench, sizes = Bench("grow", params, population=5, max_evals=10_000), []
    for bench.swarm.evaluations in evaluations:
        bench.step()
        sizes.append(bench.swarm.size)
    return sizes


def test_growth_has_limits():
    assert sizes_after([1, 2, 3], most=6) == [10, 20, 30]
    assert sizes_after([1, 2, 3], factor=9) == [45, 405, 500]
    assert sizes_after([1000, 3000, 7000], fit=True) == [10, 20, 15]


def ellipsoid(dim, rotated):
    basis = np.linalg.qr(np.random.default_rng(1).normal(size=(dim, dim)))[0] if rotated else None
    weights = np.logspace(0, 6, dim)
    return lambda x: ((x - 1) @ basis if rotated else x - 1) ** 2 @ weights


@pytest.mark.parametrize(("dim", "rotated", "budget"), [(10, True, 10_000), (250, False, 120_000)])
def test_the_recipe_learns_an_ill_conditioned_valley(dim, rotated, budget):
    options = {"recipe": "cma-es", "max_evals": budget, "target": 1e-8, "seed": 0, "batch": True}
    assert swarmkit.minimize(ellipsoid(dim, rotated), [(-5, 5)] * dim, **options).stop == "target"

"""One step of each update against its equation."""

import numpy as np
import pytest

import swarmkit
from swarmkit import kit
from swarmkit.recipes.checks import advice
from swarmkit.testing import Bench

X, P, V = np.random.default_rng(0).uniform(-4, 4, (3, 6, 3))
LEADER = np.array([1, 1, 5, 0, 4, 2])
L = P[LEADER]
CHI = 0.7298437881


def bench_of(operator, params=None, **arrays):
    bench = Bench(operator, params, arrays={"velocity": V, "leader": LEADER, **arrays})
    bench.fill(X, np.arange(6), P)
    return bench, bench.upcoming()


def drawn(draw, stream, *shape):
    return np.array([draw(stream) for _ in range(np.prod(shape))]).reshape(*shape, -1).squeeze()


@pytest.mark.parametrize("draws", ["dimension", "particle", "half"])
@pytest.mark.parametrize(
    ("operator", "params", "w", "c1", "c2"),
    [
        ("standard", {"inertia": 0.6, "cognitive": 1.1, "social": 1.9}, 0.6, 1.1, 1.9),
        ("constriction", {}, CHI, 2.05 * CHI, 2.05 * CHI),
        ("constriction", {"cognitive": 1, "social": 3, "kappa": 0.5}, 0.5, 0.5, 1.5),
        ("cognitive", {"inertia": 0.4, "cognitive": 2}, 0.4, 2, 0),
        ("social", {"inertia": 0.4, "social": 2}, 0.4, 0, 2),
    ],
)
def test_pulls(operator, params, w, c1, c2, draws):
    bench, stream = bench_of(f"velocity.{operator}", {**params, "draws": draws})
    r = {
        "dimension": lambda: drawn(kit.uniform_pair, stream, 6, 3),
        "particle": lambda: drawn(kit.uniform_pair, stream, 6)[:, None],
        "half": lambda: np.full((1, 1, 2), 0.5),
    }[draws]()
    bench.step()
    expected = w * V + c1 * r[..., 0] * (P - X) + c2 * r[..., 1] * (L - X)
    assert bench["velocity"] == pytest.approx(expected)


TEXTBOOK = """
format = 1
population = 5
setup = ["init.uniform", "evaluate", "remember"]
loop = [
  "topology.star",
  { use = "velocity.standard", inertia = 0.3, cognitive = 2, social = 2, draws = "half" },
  "move",
  "evaluate",
  "remember",
]
"""


def test_the_textbook_case():
    start = [(1, 1), (-1, 1), (0.5, -0.5), (1, -1), (0.25, 0.25)]
    recipe = swarmkit.Recipe.from_toml(TEXTBOOK)
    optimizer = swarmkit.Optimizer([(-1, 1)] * 2, recipe, x0=start)
    values = (optimizer.ask() ** 2).sum(axis=1)
    assert values.tolist() == [2, 2, 0.5, 2, 0.125]
    optimizer.tell(values)
    velocities = [[-0.75, -0.75], [1.25, -0.75], [-0.25, 0.75], [-0.75, 1.25], [0, 0]]
    assert (optimizer.ask() - start).tolist() == velocities


@pytest.mark.parametrize("include_self", [False, True])
def test_fips(include_self):
    lists = [[1, 2], [0], [], [0, 5], [3], [4, 1]]
    table, counts = [[*row, 0, 0][:2] for row in lists], list(map(len, lists))
    bench, stream = bench_of(
        "velocity.fips", {"include_self": include_self}, neighbours=table, neighbour_count=counts
    )
    bench.step()
    for i, others in enumerate(lists):
        sources = others + [i] * (include_self or not others)
        pulls = [4.1 * drawn(kit.uniform, stream, 3) * (P[k] - X[i]) for k in sources]
        assert bench["velocity"][i] == pytest.approx(CHI * (V[i] + np.mean(pulls, axis=0)))


def test_spso_2011():
    bench, stream = bench_of("velocity.spso-2011")
    bench.step()
    w, c = 0.721348, 1.193147
    for i in range(6):
        own = LEADER[i] == i
        centre = X[i] + (c * (P[i] - X[i]) / 2 if own else c * (P[i] + L[i] - 2 * X[i]) / 3)
        z = drawn(kit.normal, stream, 3)
        y = centre + np.linalg.norm(centre - X[i]) * kit.uniform(stream) * z / np.linalg.norm(z)
        assert bench["velocity"][i] == pytest.approx(w * V[i] + y - X[i], abs=1e-5)


def test_bare_bones():
    bench, stream = bench_of("move.bare-bones")
    bench.step()
    expected = (P + L) / 2 + abs(P - L) * drawn(kit.normal, stream, 6, 3)
    assert bench.swarm.position == pytest.approx(expected)
    bench, _ = bench_of("move.bare-bones", {"keep": 1})
    bench.step()
    assert np.array_equal(bench.swarm.position, P)


def test_clpso_velocity():
    exemplar = np.random.default_rng(1).integers(0, 6, (6, 3))
    bench, stream = bench_of("velocity.clpso", {"inertia": 0.5}, exemplar=exemplar)
    bench.step()
    pull = 1.49445 * drawn(kit.uniform, stream, 6, 3) * (P[exemplar, np.arange(3)] - X)
    assert bench["velocity"] == pytest.approx(0.5 * V + pull)


def test_exemplars_are_tournament_winners_at_each_particles_rate():
    bench = Bench("exemplars", population=10, bounds=[(0, 1)] * 20_000)
    bench.fill(0, np.arange(10))
    bench.step()
    taught = bench["exemplar"] != np.arange(10)[:, None]
    rates = 0.05 + 0.45 * np.expm1(10 * np.arange(10) / 9) / np.expm1(10)
    assert taught.mean(axis=1) == pytest.approx(rates, abs=0.01)
    wins = np.bincount(bench["exemplar"][9][taught[9]], minlength=9) / taught[9].sum()
    assert wins == pytest.approx(np.arange(8, -1, -1) / 36, abs=0.015)


def test_exemplars_change_only_after_a_stall_and_never_are_all_the_particle():
    bench = Bench("exemplars", {"gap": 3, "least": 0, "most": 0}, bounds=[(0, 1)] * 500)
    bench.fill(0, np.arange(6))
    tables = []
    for _ in range(4):
        bench.swarm.memory_score["value"][0] -= 1
        bench.step()
        tables.append(bench["exemplar"].copy())
    assert ((tables[0] != np.arange(6)[:, None]).sum(axis=1) == 1).all()
    assert np.array_equal(tables[0], tables[2])
    assert (tables[3] != tables[0]).any(axis=1).tolist() == [False] + [True] * 5


def test_move():
    bench, _ = bench_of("move")
    bench.step()
    assert np.array_equal(bench.swarm.position, X + V)


@pytest.mark.parametrize("rule", ["zero", "inside", "half", "range"])
def test_initial_velocities(rule):
    bench, stream = bench_of("init.velocity", {"rule": rule})
    bench.step()
    u = -5 + 10 * drawn(kit.uniform, stream, 6, 3)
    expected = {"zero": 0 * u, "inside": u - X, "half": (u - X) / 2, "range": 2 * u}[rule]
    assert bench["velocity"] == pytest.approx(expected)


def test_fixed_clamp():
    bench, _ = bench_of("clamp.fixed")
    bench.step()
    assert np.array_equal(bench["velocity"], V.clip(-2, 2))
    bench, _ = bench_of("clamp.fixed", {"keep_direction": True})
    bench.step()
    assert bench["velocity"] == pytest.approx(V * np.minimum(1, 2 / abs(V).max(axis=1))[:, None])


def test_decaying_clamp():
    bench, _ = bench_of("clamp.decaying", {"power": 2})
    bench.swarm.evaluations = 500
    bench.step()
    assert bench["velocity"] == pytest.approx(V.clip(-1.5, 1.5))


def test_shrinking_clamp_shrinks_once_for_each_stall():
    bench, _ = bench_of("clamp.shrinking", {"patience": 2, "factor": 0.5})
    limits = []
    for iteration, stalled in enumerate([0, 1, 2, 3, 4, 0]):
        bench.swarm.iteration, bench.swarm.stalled, bench["velocity"][:] = iteration, stalled, 9
        bench.step()
        bench.step()
        limits.append(bench["velocity"].max())
    assert limits == [2, 2, 1, 1, 0.5, 0.5]


def second_moments_grow(w, c1, c2):
    """From the recursion of E[x^2], E[x x'] and E[x'^2]."""
    mean = 1 + w - (c1 + c2) / 2
    square = mean**2 + (c1**2 + c2**2) / 12
    recursion = [[square, -2 * w * mean, w * w], [mean, -w, 0], [1, 0, 0]]
    return abs(np.linalg.eigvals(recursion)).max() >= 1


def test_check_warns_exactly_when_the_variance_diverges():
    grew = []
    for w, c1, c2 in np.random.default_rng(0).uniform([-1.1, -0.5, 0], [1.1, 2.5, 2.5], (200, 3)):
        settings = {"velocity.inertia": w, "velocity.cognitive": c1, "velocity.social": c2}
        grew.append(second_moments_grow(w, c1, c2))
        assert bool(advice(swarmkit.Recipe.load("pso").with_settings(settings))) == grew[-1]
    assert 50 < sum(grew) < 150


def test_constriction_refuses_a_sum_below_four():
    with pytest.raises(swarmkit.InputError, match=r"at least 4, got 3\.05"):
        swarmkit.minimize("sphere", recipe="pso-constriction", settings={"velocity.social": 1})


@pytest.mark.parametrize(
    ("dim", "budget", "row"),
    [
        (2, 400, (25, 0.3925)),
        (2, 4000, (156, 0.4091)),
        (5, 1000, (63, -0.3593)),
        (10, 20_000, (53, -0.3488)),
        (20, 400_000, (149, -0.3236)),
        (30, 60_000, (134, -0.1618)),
        (50, 100_000, (106, -0.2256)),
        (100, 200_000, (161, -0.2089)),
    ],
)
def test_pso_tuned_takes_pedersens_row(dim, budget, row):
    fitted = swarmkit.Recipe.load("pso-tuned").fitted(dim, budget)
    velocity = next(step for step in fitted.walk() if step.id == "velocity")
    assert (fitted.population.base, velocity.params["inertia"]) == row

"""Train a small neural network to tell a disc from its surroundings, with no gradients.

The loss is compiled by numba and its data are passed in `args`, so the whole run is machine code.
"""

import math

import numba
import numpy as np

import swarmkit

HIDDEN = 4
WEIGHTS = 4 * HIDDEN + 1  # each unit has two inputs, a bias and an output; one more bias


@numba.njit
def output(weights, u, v):
    total = weights[-1]
    for k in range(0, 4 * HIDDEN, 4):
        activation = weights[k] * u + weights[k + 1] * v + weights[k + 2]
        total += weights[k + 3] * activation / (1 + abs(activation))
    return total


@numba.njit
def loss(weights, points, labels):
    """The mean logistic loss, for labels of -1 and 1."""
    total = 0.0
    for i in range(len(points)):
        margin = labels[i] * output(weights, points[i, 0], points[i, 1])
        total += math.log1p(math.exp(-margin))
    return total / len(points)


points = np.random.default_rng(0).uniform(-1, 1, (600, 2))
labels = np.where(np.hypot(*points.T) < 0.8, 1.0, -1.0)
training = (points[:300], labels[:300])

bounds = [(-30, 30)] * WEIGHTS
result = swarmkit.minimize(loss, bounds, recipe="cma-es", args=training, max_evals=20_000, seed=1)

guesses = np.sign([output(result.x, u, v) for u, v in points[300:]])
accuracy = (guesses == labels[300:]).mean()
print(f"training loss {result.fun:.4f}; accuracy on unseen points {accuracy:.3f}")

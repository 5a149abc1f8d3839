"""Fit a small neural network with a batch objective that JAX runs on whatever device it finds.

The whole population goes to the device in one call, and the array that comes back is taken as it
is. A PyTorch objective can return its tensor in the same way.
"""

import jax
import jax.numpy as jnp

import swarmkit

HIDDEN = 5
inputs = jnp.linspace(-3, 3, 200)
wanted = jnp.sin(inputs)


def error(weights):
    into, bias, out = weights.reshape(3, HIDDEN)
    predicted = jnp.tanh(inputs[:, None] * into + bias) @ out
    return jnp.mean((predicted - wanted) ** 2)


# JAX compiles once for each size of batch, so the budget is a multiple of the population.
result = swarmkit.minimize(
    jax.jit(jax.vmap(error)),
    [(-3, 3)] * (3 * HIDDEN),
    batch=True,
    recipe="pso",
    settings={"population": 200},
    max_evals=40_000,
    seed=1,
)
print(f"mean squared error {result.fun:.2g} on {jax.default_backend()}")

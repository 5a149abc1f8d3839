"""Follow a target that circles, with `pso-social` and ask/tell.

When the objective moves, old values mislead and a converged swarm cannot follow. Two steps added
to the recipe mend that: memories are evaluated again, and positions get a little noise.
"""

import numpy as np

import swarmkit

table = swarmkit.Recipe.load("pso-social").to_table()
table["loop"].insert(0, "evaluate.memory")
table["loop"].insert(
    table["loop"].index("move") + 1, {"use": "mutation.gaussian", "rate": 0.3, "scale": 0.01}
)
following = swarmkit.Recipe.from_table(table, "pso-social-following")


def tracking_error(recipe):
    """The mean distance from the target to the nearest point of each batch."""
    optimizer = swarmkit.Optimizer([(-10, 10)] * 2, recipe, max_evals=20_000, seed=1)
    errors = []
    while not optimizer.done:
        angle = len(errors) / 80
        target = 6 * np.array([np.cos(angle), np.sin(angle)])
        distances = np.linalg.norm(optimizer.ask() - target, axis=1)
        optimizer.tell(distances)
        errors.append(distances.min())  # optimizer.result is the best ever, which is out of date
    return np.mean(errors[20:])


plain_error, following_error = tracking_error("pso-social"), tracking_error(following)
print(f"distance from the target: {plain_error:.2f} as it comes, {following_error:.2f} following")

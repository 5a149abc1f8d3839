"""Drive an external program from a problem file. From a shell, the same run is

swarmkit run pso docs/examples/simulator/beam.toml --set population=10 --evals 80 --seed 1
"""

from pathlib import Path

import swarmkit

beam = swarmkit.problem(Path(__file__).parent / "simulator" / "beam.toml")
result = swarmkit.minimize(beam, recipe="pso", settings={"population": 10}, max_evals=80, seed=1)

print(f"cost {result.fun:.2f} with {result.x}; {result.message}")

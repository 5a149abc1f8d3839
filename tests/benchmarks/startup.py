"""Start-up times beside `import numba`, the answer to Ctrl-C, and peak memory. Linux only."""

import os
import signal
import subprocess
import sys
import tempfile
import time

RUN = ["-m", "swarmkit", "run", "pso", "rastrigin", "--dim", "10", "--evals", "1000"]
MEMORY = """
import resource, swarmkit
def peak(population, iterations):
    problem, settings = swarmkit.problem("rosenbrock", 2000), {"population": population}
    swarmkit.minimize(problem, recipe="pso", settings=settings, max_iter=iterations)
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
base = peak(1, 1)
print(f"{(peak(1000, 500) - base) / (8 * 1000 * 2000):.1f}")
"""


def seconds(arguments, cache):
    began, environment = time.perf_counter(), {**os.environ, "SWARMKIT_CACHE_DIR": cache}
    subprocess.run([sys.executable, *arguments], env=environment, capture_output=True, check=True)
    return time.perf_counter() - began


def interrupt_seconds():
    command = [sys.executable, *RUN[:-1], "1e15"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as run:
        time.sleep(3)
        began = time.perf_counter()
        run.send_signal(signal.SIGINT)
        run.stdout.readline()
        return time.perf_counter() - began


def main():
    signal.signal(signal.SIGINT, signal.default_int_handler)  # an ignored signal is inherited
    commands = {
        '`python -c "import numba"`': ["-c", "import numba"],
        "the first run of `pso`, which compiles": RUN,
        "the same run again": RUN,
        "`swarmkit --help`": ["-m", "swarmkit", "--help"],
    }
    rounds = []
    for _ in range(3):
        with tempfile.TemporaryDirectory() as cache:
            rounds.append([seconds(arguments, cache) for arguments in commands.values()])
    best = list(map(min, zip(*rounds, strict=True)))
    print("| command | seconds | ratio |\n|---|---|---|")
    for name, taken in zip(commands, best, strict=True):
        print(f"| {name} | {taken:.2f} | {taken / best[0]:.1f} |")
    subprocess.run([sys.executable, *RUN], capture_output=True, check=True)
    tables = subprocess.check_output([sys.executable, "-c", MEMORY], text=True).strip()
    print(f"\nPeak memory beyond the interpreter: {tables} tables of population x dimension")
    print(f"Slowest of 3 answers to Ctrl-C: {max(interrupt_seconds() for _ in range(3)):.2f} s")


if __name__ == "__main__":
    main()

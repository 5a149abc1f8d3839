"""Studies with chosen results, and readers of a study's folder."""

import csv

import numpy as np

from swarmkit.engine.result import HISTORY
from swarmkit.study.design import Design, Entry, Task
from swarmkit.study.outcome import Study
from swarmkit.study.records import Run
from swarmkit.study.store import Stored
from swarmkit.study.summary import Rules


def run_of(values, recipe="a", problem="p", seed=0, violation=0.0):
    """A run whose history has these values, 10 evaluations apart."""
    history = np.zeros(np.size(values), HISTORY)
    history["nfev"], history["fun"] = 10 * np.arange(1, len(history) + 1), values
    history["violation"] = np.where(np.isnan(history["fun"]), np.inf, violation)
    return Run(recipe, problem, seed, np.zeros(1), history, 0.0)


def study_of(finals, violations=None, minimum=None, maximize=False, tie_solved=False):
    """`finals` has a table of problems x seeds for each recipe; a cell may be a whole history."""
    problems, seeds = np.shape(next(iter(finals.values())))[:2]
    tasks = tuple(Task(f"p{j}", 1, 10, minimum, maximize, {}) for j in range(problems))
    runs = [
        run_of(table[j][k], name, f"p{j}", k, violations[name][j][k] if violations else 0.0)
        for name, table in finals.items()
        for j in range(problems)
        for k in range(seeds)
    ]
    design = Design(tuple(Entry(name, "", "") for name in finals), tasks, 0, seeds)
    return Study(Stored(design, Rules(0.05, 1e-8, tie_solved), "", {}, runs))


def rows_of(folder):
    with open(folder / "runs.csv", newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}

"""The figures of docs/sklearn.md: python tests/benchmarks/sklearn_figures.py [SEEDS]

Searches see the training part alone. The test part only scores what they have chosen.
"""

import sys

import numpy as np
import sklearn
from sklearn.datasets import load_breast_cancer
from sklearn.model_selection import (
    GridSearchCV,
    RandomizedSearchCV,
    cross_val_score,
    train_test_split,
)
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC

from swarmkit import Integer
from swarmkit.sklearn import SwarmFeatureSelector, SwarmSearchCV

X, y = load_breast_cancer(return_X_y=True)
X_train, X_test, y_train, y_test = train_test_split(
    X, y, test_size=0.2, stratify=y, random_state=1234
)
OPTIONS = {"weights": ["uniform", "distance"], "algorithm": ["ball_tree", "kd_tree", "brute"]}
GRID = {**OPTIONS, "n_neighbors": range(5, 16), "leaf_size": range(10, 51)}
SPACE = {**OPTIONS, "n_neighbors": Integer(5, 15), "leaf_size": Integer(10, 50)}


def spread(found, layout):
    low, middle, high = (format(v, layout) for v in np.quantile(found, [0, 0.5, 1]))
    return middle if low == high else f"{middle} ({low} to {high})"


def untuned(model):
    validated = cross_val_score(model, X_train, y_train, cv=2).mean()
    return f"{validated:.4f} | {model.fit(X_train, y_train).score(X_test, y_test):.3f}"


def tuning(seeds):
    knn = KNeighborsClassifier()
    grid = GridSearchCV(knn, GRID, cv=2).fit(X_train, y_train)
    searches = {
        "`RandomizedSearchCV`": lambda seed: RandomizedSearchCV(
            knn, GRID, n_iter=100, cv=2, random_state=seed
        ),
        "`SwarmSearchCV`": lambda seed: SwarmSearchCV(knn, SPACE, cv=2, random_state=seed),
    }
    print("| KNN | Candidates | Cross-validated | Test | Seeds that reach the grid's best |")
    print("|---|---|---|---|---|")
    print(f"| defaults | 1 | {untuned(knn)} | |")
    scores = f"{grid.best_score_:.4f} | {grid.score(X_test, y_test):.3f}"
    print(f"| `GridSearchCV` | {len(grid.cv_results_['params']):,} | {scores} | |")
    for name, make in searches.items():
        fitted = [make(seed).fit(X_train, y_train) for seed in seeds]
        tried = spread([len(search.cv_results_["params"]) for search in fitted], ".0f")
        best = np.array([search.best_score_ for search in fitted])
        tested = spread([search.score(X_test, y_test) for search in fitted], ".3f")
        reached = f"{np.isclose(best, grid.best_score_, 0, 1e-12).sum()} of {len(seeds)}"
        print(f"| {name} | {tried} | {spread(best, '.4f')} | {tested} | {reached} |", flush=True)


def selection(seeds):
    baseline = SVC().fit(X_train, y_train).score(X_test, y_test)
    print("| SVC | Features | Cross-validated | Test | Seeds that match all 30 with 10 or fewer |")
    print("|---|---|---|---|---|")
    print(f"| all features | 30 | {untuned(SVC())} | |")
    rows = []
    for seed in seeds:
        selector = SwarmFeatureSelector(SVC(), cv=2, random_state=seed)
        tested = make_pipeline(selector, SVC()).fit(X_train, y_train).score(X_test, y_test)
        rows.append((selector.support_.sum(), selector.best_score_, tested))
    kept, validated, tested = np.array(rows).T
    matched = f"{((kept <= 10) & (tested >= baseline)).sum()} of {len(seeds)}"
    cells = [spread(kept, "g"), spread(validated, ".4f"), spread(tested, ".3f"), matched]
    print(f"| `SwarmFeatureSelector` | {' | '.join(cells)} |")


if __name__ == "__main__":
    seeds = range(int(sys.argv[1]) if len(sys.argv) > 1 else 10)
    sklearn.set_config(assume_finite=True, skip_parameter_validation=True)  # only saves time
    selection(seeds)
    print(flush=True)
    tuning(seeds)

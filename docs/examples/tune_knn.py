"""Tune k-nearest neighbours on the breast cancer data. Needs the `sklearn` extra."""

from sklearn.datasets import load_breast_cancer
from sklearn.model_selection import train_test_split
from sklearn.neighbors import KNeighborsClassifier

from swarmkit import Choice, Integer
from swarmkit.sklearn import SwarmSearchCV

X, y = load_breast_cancer(return_X_y=True)
X_train, X_test, y_train, y_test = train_test_split(
    X, y, test_size=0.2, stratify=y, random_state=1234
)
space = {
    "n_neighbors": Integer(5, 15),
    "weights": Choice(["uniform", "distance"]),
    "algorithm": Choice(["ball_tree", "kd_tree", "brute"]),
    "leaf_size": Integer(10, 50),
}
search = SwarmSearchCV(KNeighborsClassifier(), space, cv=2, random_state=1).fit(X_train, y_train)

default_score = KNeighborsClassifier().fit(X_train, y_train).score(X_test, y_test)
tuned_score = search.score(X_test, y_test)
print(f"{search.best_params_} cross-validates at {search.best_score_:.4f}")
print(f"test accuracy: {default_score:.3f} by default, {tuned_score:.3f} tuned")

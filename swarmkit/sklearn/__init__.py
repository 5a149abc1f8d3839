"""Estimators for scikit-learn: a search over parameters, and a search over features."""

from swarmkit.errors import import_extra

import_extra("sklearn", "sklearn")

from swarmkit.sklearn.search import SwarmSearchCV  # noqa: E402
from swarmkit.sklearn.selector import SwarmFeatureSelector  # noqa: E402

__all__ = ["SwarmFeatureSelector", "SwarmSearchCV"]

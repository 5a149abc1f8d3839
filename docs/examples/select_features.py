"""Choose features for a support vector classifier. Needs the `sklearn` extra."""

from sklearn.datasets import load_breast_cancer
from sklearn.model_selection import train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC

from swarmkit.sklearn import SwarmFeatureSelector

data = load_breast_cancer()
X_train, X_test, y_train, y_test = train_test_split(
    data.data, data.target, test_size=0.2, stratify=data.target, random_state=1234
)
# A short search; the default budget is 1,000 subsets.
selector = SwarmFeatureSelector(SVC(), max_features=10, max_evals=200, cv=2, random_state=1)
model = make_pipeline(selector, SVC()).fit(X_train, y_train)

all_score = SVC().fit(X_train, y_train).score(X_test, y_test)
selected_score = model.score(X_test, y_test)
kept = selector.get_feature_names_out(data.feature_names)
print(f"kept {len(kept)} of 30 features: {', '.join(kept)}")
print(f"test accuracy: {all_score:.3f} with all, {selected_score:.3f} with those")

"""Users' scikit-learn estimators, against the built-in learners and scikit-learn itself."""

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import RandomForestClassifier, VotingClassifier
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier, KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC, LinearSVC

from rtmon.errors import UserError
from rtmon.estimators.model_file import open_model
from rtmon.training.models.fitting import candidates, fit, predict
from rtmon.training.recipe import Recipe
from rtmon.training.trainer import train
from tests.helpers.datasets import cohort

RECIPE = Recipe(features=("power.*",))
SMALL = {"effect": 6.0, "channels": ("O1", "O2"), "windows": 6}
LABELS = cohort([(n, label) for n in range(4) for label in ("ab", "ba")[n % 2]], **SMALL)
RATINGS = cohort([(n, float((n + k) % 3)) for n in range(4) for k in range(3)], **SMALL)


def fitted(data, estimator):
    (candidate,) = candidates(RECIPE, labelled=bool(data.classes), estimator=estimator)
    return fit(data, np.arange(len(data.targets)), candidate)


@pytest.mark.parametrize(
    ("data", "estimator"), [(LABELS, LogisticRegression(max_iter=500)), (RATINGS, Ridge())]
)
def test_the_default_learner_given_by_hand_is_validated_alike(data, estimator):
    own, given = (train(data, RECIPE, estimator=e, permutations=3) for e in (None, estimator))
    assert given.metadata.validation == own.metadata.validation
    assert repr(estimator) in str(given.metadata.recipe)
    assert not hasattr(estimator, "coef_")


@pytest.mark.parametrize(
    ("data", "estimator"),
    [
        (LABELS, GaussianNB()),
        (LABELS, LinearDiscriminantAnalysis()),
        (LABELS, RandomForestClassifier(5, random_state=0)),
        (LABELS, make_pipeline(make_pipeline(PCA(3), "passthrough"), KNeighborsClassifier())),
        (RATINGS, GridSearchCV(KNeighborsRegressor(), {"n_neighbors": [3]})),
    ],
)
def test_the_file_answers_as_scikit_learn_fitted_by_hand(data, estimator):
    _, graph = open_model(train(data, RECIPE, estimator=estimator, permutations=0).content, "m")
    peer = make_pipeline(StandardScaler(), clone(estimator))
    weights = {"randomforestclassifier__sample_weight": np.ones(len(data.targets))}
    peer.fit(data.inputs, data.targets, **(weights if hasattr(estimator, "bootstrap") else {}))
    rows = np.random.default_rng(1).normal(2, 3, (20, len(data.features))).astype(np.float32)
    expected = peer.predict_proba(rows) if data.classes else peer.predict(rows)[:, None]
    np.testing.assert_allclose(graph(rows), expected, atol=1e-3)


@pytest.mark.parametrize(
    "estimator",
    [
        LinearSVC(),
        GridSearchCV(make_pipeline(PCA(3), SVC()), {"svc__C": [1, 10]}, cv=2),
        VotingClassifier([("bayes", GaussianNB())]),
    ],
)
def test_a_classifier_without_probabilities_is_given_some(estimator):
    shares = predict(fitted(LABELS, estimator), LABELS.inputs, LABELS.classes)
    np.testing.assert_allclose(shares.sum(axis=1), 1)
    assert (shares.argmax(axis=1) == LABELS.targets).mean() > 0.85


@pytest.mark.parametrize("cv", [None, 2, GroupKFold(2)])
def test_a_search_holds_out_whole_people(cv):
    sizes = []

    def score(model, inputs, targets):
        sizes.append((len(targets), len(set(targets))))
        return 0.0

    fitted(LABELS, GridSearchCV(GaussianNB(), {"var_smoothing": [1e-9]}, scoring=score, cv=cv))
    assert sizes == ([(24, 2)] * 2 if cv else [(12, 2)] * 4)


@pytest.mark.parametrize(
    ("data", "estimator", "words"),
    [
        (LABELS, Ridge(), "labels, and this Ridge is a regressor"),
        (RATINGS, make_pipeline(GaussianNB()), "ratings, and this Pipeline is a classifier"),
        (LABELS, PCA(), "neither"),
        (LABELS, GaussianNB, r"Give GaussianNB\(\)"),
        (LABELS, "svm", "not a scikit-learn estimator"),
        (LABELS, [GaussianNB()], "not a scikit-learn estimator"),
        (LABELS, GridSearchCV(SVC(), {}, refit=False), "refit=True"),
        (LABELS, SVC(C=-1), "cannot be fitted"),
    ],
)
def test_an_unsuitable_estimator_is_refused(data, estimator, words):
    with pytest.raises(UserError, match=words):
        fitted(data, estimator)


def test_a_confounded_design_has_its_reason_and_cure_as_fields():
    data = cohort([(n, label) for n in range(8) for label in "ab"], **SMALL)
    result = open_model(train(data, RECIPE, permutations=0).content, "m")[0].validation
    assert result.confound_reason.startswith("The label ")
    assert result.verdict.endswith(f"{result.confound_reason[1:]} {result.confound_cure}")

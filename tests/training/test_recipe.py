"""Recipes: what is read, and how a mistake is reported."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtmon.errors import UserError
from rtmon.training.models.fitting import candidates, fit
from rtmon.training.recipe import Recipe, load_recipe
from tests.helpers.cohorts import make_table

FEATURES = 'features = ["power.*"]\n'


@pytest.fixture(scope="module")
def write(tmp_path_factory):
    folder = tmp_path_factory.mktemp("parsers")

    def write(name, text):
        (folder / name).write_text(text, encoding="utf-8")
        return folder / name

    return write


def fit_recipe(path):
    recipe = load_recipe(path)
    for design in ("labels-within", "ratings-within"):
        data = make_table(design, 0)
        model = fit(data, np.arange(64), candidates(recipe, labelled=bool(data.classes))[0])
    return model


@pytest.mark.parametrize(
    ("text", "cause", "cure"),
    [
        ("features = [", "not valid TOML", "Correct"),
        ("window = 2", "features", "Correct"),
        (FEATURES + "windw = 2", "windw", "Correct"),
        (FEATURES + "version = 2", "version 2", "Upgrade"),
        (FEATURES + "stride = 0", "stride", "seconds"),
        (FEATURES + "[selection]\nmethod = 'anova'\nkeep = 0", "selection.keep", "Correct"),
        (FEATURES + "[smooth_output]\nseconds = -1", "smooth_output.seconds", "Correct"),
        (FEATURES + "[classifier]\nlearner = 'forest'", "'forest'", "logistic, lda"),
        (FEATURES + "[regressor]\nC = 1", "ridge has no parameter C", "alpha"),
        (FEATURES + "[classifier]\nC = -1", "'C' parameter", "Correct its parameters"),
        (FEATURES + f"[classifier]\nC = {list(range(1, 300))}", "combinations", "Shorten"),
    ],
    ids=range(11),
)
def test_a_recipes_mistake_has_a_cause_and_a_cure(write, text, cause, cure):
    with pytest.raises(UserError) as caught:
        fit_recipe(write("r.toml", text))
    assert cause in caught.value.cause
    assert cure in caught.value.cure


def test_recipes_are_found_by_name():
    with pytest.raises(UserError, match=r"no recipe called stat\b.*state"):
        load_recipe("stat")
    with pytest.raises(UserError, match="needs no training"):
        load_recipe("valence-index")


SCALARS = st.sampled_from(["nan", "inf", "true", "0", "-1", "3", "1e300", "2020-01-01", "{}"])
SCALARS |= st.sampled_from(["", "median", "anova", "svm", "none", "average"]).map(json.dumps)
NESTED = ["classifier.learner", "classifier.C", "regressor.alpha", "bands.mu", "class_values.a"]
KEYS = st.sampled_from([*Recipe.__struct_fields__, *NESTED, "smooth_output.seconds"])
VALUES = SCALARS | st.lists(SCALARS, max_size=2).map(lambda items: f"[{', '.join(items)}]")


@given(st.dictionaries(KEYS, VALUES, min_size=1, max_size=2))
def test_any_recipe_fits_or_is_refused(write, fields):
    text = FEATURES + "\n".join(f"{key} = {value}" for key, value in fields.items())
    try:
        model = fit_recipe(write("r.toml", text))
    except UserError as error:
        assert error.cause.endswith(".") and error.cure
    else:
        assert np.isfinite(model.predict(np.zeros((1, 20)))).all()

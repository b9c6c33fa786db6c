import json

import numpy as np
import pytest
from sklearn.linear_model import Ridge
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict

from rtmon import load_model
from rtmon.errors import UserError
from rtmon.training.data.feature_table import is_feature_table, read_feature_table
from rtmon.training.models.ridge import PENALTIES, best_penalty
from rtmon.training.recipe import Recipe, TableLayout, load_recipe
from rtmon.training.trainer import train

HEAD = "subject,label,rating,power.alpha.O1,power.alpha.O2\n"
RECIPE = Recipe(features=("fold.power.alpha.occipital",))


def written(folder, text):
    (path := folder / "table.csv").write_text(text)
    return path


def cohort(folder, effect):
    generator, lines = np.random.default_rng(0), [HEAD]
    for person in range(12):
        gain = generator.uniform(1, 50)
        lines.append(f"person{person},baseline,,{gain},{gain}\n")
        for rating in generator.permutation(8):
            left, right = gain * np.exp(effect * rating + generator.normal(0, 0.3, 2))
            lines.append(f"person{person},,{rating},{left},{right}\n")
    return written(folder, "".join(lines))


def test_inputs_are_log_ratios_of_region_means_to_the_baseline(tmp_path):
    rows = "a,baseline,,1,3\na,baseline,,3,5\na,,7,6,12\na,,2,,1\nb,,5,1,1\n"
    data = read_feature_table(written(tmp_path, HEAD + rows), RECIPE).data
    assert (data.inputs.tolist(), data.targets.tolist()) == ([[pytest.approx(np.log(3))]], [7])
    assert "line 5" in data.left_out[0]
    assert "line 6" in data.left_out[0]


def test_a_recipe_maps_columns_rows_and_densities(tmp_path):
    layout = TableLayout(
        subject="ID",
        label="block",
        rows=("task*",),
        columns={"power.{band}.Cz": "Cz_{band}"},
        bandwidths={"delta": 3, "theta": 4, "alpha": 5, "beta": 17, "gamma": 11},
    )
    recipe = Recipe(features=("relpower.theta.Cz", "power.beta.Cz"), table=layout)
    head = "ID,block,Cz_delta,Cz_theta,Cz_alpha,Cz_beta,Cz_gamma\n"
    path = written(tmp_path, head + "a,task1,2,2,2,2,2\na,pause,1,1,1,1,1\n")
    assert is_feature_table(path, recipe)
    data = read_feature_table(path, recipe).data
    assert data.classes == ("task1",)
    assert data.inputs[0] == pytest.approx(np.log([4 / 36, 34]))


def test_a_manifest_is_not_taken_for_a_table(tmp_path):
    assert not is_feature_table(written(tmp_path, "file,subject,power.alpha.O1\na,b,1\n"), RECIPE)
    assert not is_feature_table(written(tmp_path, "path,subject,label\na,b,c\n"), RECIPE)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("who,rating,power.alpha.O1\na,1,1\n", "no column subject"),
        ("subject,power.alpha.O1\na,1\n", "neither the column label nor rating"),
        (HEAD + "a,,1,1,1\n", "need each person's baseline"),
        (HEAD + "a,baseline,,1,1\n", "no rows to train on"),
        (HEAD + "a,baseline,,1,1\na,,1,high,1\n", "Line 3 .* not a plain number"),
        (HEAD + "a,baseline,,1,1\na,,1,-3,1\n", "Line 3 .* as -3"),
        (HEAD + "a,baseline,,1,1\na,,,1,1\n", "Line 3 .* no label or rating"),
        (HEAD + "a,baseline,,1,1\na,,1,1,1\na,task,,1,1\n", "line 4.* has none"),
        ("subject,label,power.beta.O1\na,baseline,1\na,x,1\n", "no column for fold.power.alpha"),
    ],
)
def test_a_faulty_table_is_explained(tmp_path, text, cause):
    with pytest.raises(UserError, match=cause):
        read_feature_table(written(tmp_path, text), RECIPE)


def test_a_table_without_an_effect_is_not_transferred(tmp_path):
    table = read_feature_table(cohort(tmp_path, 0.0), RECIPE)
    trained = train(table.data, RECIPE, table=table, permutations=30)
    assert trained.metadata.evidence == "not-above-chance"


def test_a_table_with_an_effect_gives_an_interval_and_names_nobody(rtmon, tmp_path):
    recipe, output = tmp_path / "recipe.toml", tmp_path / "m.onnx"
    recipe.write_text('version = 1\nfeatures = ["fold.power.alpha.occipital"]\n')
    path = cohort(tmp_path, 0.3)
    done = rtmon("train", recipe, path, "-o", output, "--permutations", 30, "--json")
    assert json.loads(done.stdout)["evidence"] == "transferred"
    assert b"person1" not in output.read_bytes() + output.with_suffix(".html").read_bytes()
    model, data = load_model(output), read_feature_table(path, RECIPE).data
    errors, (low, high) = data.targets - model.graph(data.inputs)[:, 0], model.metadata.residuals
    assert np.mean((low <= errors) & (errors <= high)) == pytest.approx(0.8, abs=0.06)


def test_the_penalty_is_the_one_that_scikit_learn_finds_by_refitting():
    generator, units = np.random.default_rng(0), np.arange(60) // 4
    inputs = generator.normal(size=(60, 12))
    for slope in (0.0, 0.5, 5.0):
        targets = slope * inputs[:, 0] + generator.normal(size=60)
        held_out = [
            cross_val_predict(Ridge(alpha), inputs, targets, groups=units, cv=LeaveOneGroupOut())
            for alpha in PENALTIES
        ]
        best = PENALTIES[np.square(np.array(held_out) - targets).sum(axis=1).argmin()]
        assert best_penalty(inputs, targets, np.ones(60), units) == best


@pytest.mark.slow
def test_the_bundled_model_is_what_its_recipe_gives(data):
    recipe, bundled = load_recipe("hypnosis"), load_model("hypnosis")
    table = read_feature_table(data / "hypnosis" / "band_power.csv", recipe)
    trained = train(table.data, recipe, table=table, permutations=20)
    inputs = table.data.inputs
    assert (len(table.data.subjects), len(inputs)) == (52, 207)
    assert trained.metadata.evidence == bundled.metadata.evidence == "transferred"
    assert bundled.graph(inputs)[:, 0] == pytest.approx(trained.model.predict(inputs), abs=1e-3)

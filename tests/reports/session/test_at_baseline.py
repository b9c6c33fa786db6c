"""The level of a model at the baseline."""

import shutil

from rtmon.bundled import bundled
from rtmon.config.setup import AnalysisSetup
from rtmon.estimators.loading import load_model
from rtmon.reports.session.at_baseline import baseline_levels


def test_a_level_comes_only_from_the_very_model_that_ran(tmp_path):
    file = shutil.copy(bundled("models") / "hypnosis.onnx", tmp_path / "mine.onnx")
    facts = load_model(file).summary()
    facts["features"] = list(facts["features"])
    setup = AnalysisSetup(models=(str(file),))
    levels = baseline_levels(dict.fromkeys(("mine", "mine-quick", "hypnosis"), facts), setup)
    assert len(levels) == 3 and len(set(levels.values())) == 1
    assert not baseline_levels({"mine": facts | {"score": 0.9}}, setup)
    file.unlink()
    assert not baseline_levels({"mine": facts}, setup)

"""A personal model's evidence holds for its own person alone."""

import pytest
from msgspec.structs import replace

from rtmon import Monitor, load_model
from rtmon.estimators.trained import TrainedModel


@pytest.mark.parametrize(
    ("fitted_on", "evidence", "person", "expected"),
    [
        ("a", "validated", "a", "validated"),
        ("a", "validated", None, "validated"),
        (None, "validated", "b", "validated"),
        ("a", "validated", "b", "transferred"),
        ("a", "not-above-chance", "b", "not-above-chance"),
    ],
)
def test_on_another_person_it_is_transferred(fitted_on, evidence, person, expected):
    bundled, metas = load_model("hypnosis"), []
    metadata = replace(bundled.metadata, person=fitted_on, evidence=evidence)
    options = {"models": [TrainedModel("own", metadata, bundled.graph)], "person": person}
    options |= {"speed": "max", "baseline": 6, "on_message": metas.append, "topics": "meta"}
    with Monitor("sim:rest?duration=10&blinks=0", **options) as monitor:
        estimate = [hop.estimates["own"] for hop in monitor if hop.estimates][-1]
    assert estimate.evidence == metas[0]["models"]["own"]["evidence"] == expected
    assert estimate.value is not None and (estimate.interval is None) == (expected == "transferred")

"""A model file that cannot be trusted, or does not suit the source, is refused in plain words."""

import json

import numpy as np
import onnx
import pytest

from rtmon.errors import UserError
from rtmon.estimators.model_file import open_model
from rtmon.training.trainer import train
from tests.helpers.cohorts import CHANNELS, RECIPE, make_table


@pytest.fixture(scope="module")
def content():
    return train(make_table("labels-within", 0, effect=3), RECIPE, permutations=0).content


def edited(change):
    def edit(content):
        model = onnx.load_from_string(content)
        change(model)
        return model.SerializeToString()

    return edit


def newer(model):
    entry = next(entry for entry in model.metadata_props if entry.key == "rtmon")
    entry.value = json.dumps({"version": 4, "laid": "out anew"})


def outside(model):
    tensor = model.graph.initializer.add(name="w", data_type=onnx.TensorProto.FLOAT, dims=[1])
    tensor.data_location = onnx.TensorProto.EXTERNAL
    tensor.external_data.add(key="location", value="weights.bin")


def outside_within_a_node(model):
    outside(model)
    tensor = model.graph.initializer.pop()
    model.graph.node.append(onnx.helper.make_node("Constant", [], ["w"], value=tensor))


def reweighted(model):
    next(a for a in model.graph.node[0].attribute if a.floats).floats[0] += 1


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda content: b"", "is damaged, or is not an ONNX file"),
        (lambda content: b"time,value\n1,2\n", "is damaged, or is not an ONNX file"),
        (lambda content: content[:-20], "is damaged"),
        (edited(reweighted), "has changed since it was saved"),
        (edited(lambda model: model.ClearField("metadata_props")), "not an rtmon model"),
        (edited(lambda model: model.graph.node.add(domain="com.example")), "not standard ONNX"),
        (edited(newer), "version 4.*Upgrade rtmon"),
        (edited(outside), "refers to other files"),
        (edited(outside_within_a_node), "refers to other files"),
    ],
)
def test_a_bad_file_is_refused(content, spoil, cause):
    with pytest.raises(UserError, match=f"m.onnx.*{cause}"):
        open_model(spoil(content), "m.onnx")


def test_no_flipped_bit_changes_an_answer_unseen(content):
    metadata, graph = open_model(content, "m.onnx")
    rows, refused = np.random.default_rng(0).normal(size=(3, 20)), 0
    for place in range(len(content)):
        flipped = bytearray(content)
        flipped[place] ^= 1 << place % 8
        try:
            opened = open_model(bytes(flipped), "m.onnx")
        except UserError:
            refused += 1
        else:
            assert opened[0] == metadata
            np.testing.assert_array_equal(opened[1](rows), graph(rows))
    assert refused > 0.95 * len(content)


def test_the_command_refuses_a_damaged_model_and_missing_channels(content, rtmon, tmp_path):
    model = tmp_path / "m.onnx"
    run = ("run", "sim:rest?duration=70", "--model", model, "--zmq", "none", "--speed", "max")
    model.write_bytes(content[:500])
    assert "m.onnx is damaged" in rtmon(*run, status=2).stderr
    model.write_bytes(content)
    lacking = rtmon(*run, "--channels", ",".join(CHANNELS[:2]), status=2)
    assert "needs O1, O2, which the source lacks" in lacking.stderr

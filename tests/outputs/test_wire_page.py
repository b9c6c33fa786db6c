"""The messages that the manual shows."""

import json
import re
from pathlib import Path

import jsonschema

from rtmon.outputs.messages import BODIES, schema

PAGE = Path(__file__).parents[2] / "docs" / "wire.md"


def test_each_topic_has_an_example_that_fits_the_schema():
    blocks = re.findall(r"```json\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL)
    examples = [json.loads(block) for block in blocks]
    assert sorted(example["topic"].partition(".")[0] for example in examples) == sorted(BODIES)
    validator = jsonschema.Draft202012Validator(schema())
    for example in examples:
        validator.validate(example)
        assert set(example) == set(BODIES[example["topic"].partition(".")[0]].__struct_fields__)

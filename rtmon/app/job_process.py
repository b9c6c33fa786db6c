"""The process of one background job. It prints its result, or its error, as a line of JSON."""

import json
import os

import msgspec

import rtmon
from rtmon.errors import UserError


def main() -> None:
    arguments = json.loads(os.environ["RTMON_JOB"])
    reply: dict[str, object]
    try:
        if arguments.pop("job") == "report":
            reply = {"result": rtmon.report(**arguments).outcomes[0]}
        else:
            reply = {"result": rtmon.train_personal(**arguments)}
    except UserError as error:
        reply = {"error": str(error)}
    except Exception as error:
        reply = {"error": f"This is a fault in rtmon: {error!r}"}
    print(msgspec.json.encode(reply).decode())

"""The process of one background job. It prints its result, or its error, as a line of JSON."""

import json
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

import msgspec

from rtmon.app.library.records import ModelKind
from rtmon.errors import UserError


def _report(recording: str, output: str, title: str, depth_model: str | None) -> object:
    from rtmon.reports.session.outcome import write_report

    return write_report(Path(recording), Path(output), title=title, depth_model=depth_model)


def _train(kind: ModelKind, recordings: list[str], output: str, person: str, cache: str) -> object:
    from rtmon.reports.model_card.card import write_card
    from rtmon.training.personal import train_personal

    def card(trained: Any, trials: Any, jobs: Any) -> None:
        with suppress(Exception):  # The model is saved, and serves without its card.
            write_card(trained, Path(output).with_suffix(".html"), trials=trials, jobs=jobs)

    paths = [Path(recording) for recording in recordings]
    return train_personal(
        kind, paths, Path(output), person=person, cache=Path(cache), on_trained=card
    )


def main() -> None:
    arguments = json.loads(os.environ["RTMON_JOB"])
    try:
        result = _report(**arguments) if arguments.pop("job") == "report" else _train(**arguments)
        reply = {"result": result}
    except UserError as error:
        reply = {"error": str(error)}
    except Exception as error:
        reply = {"error": f"This is a fault in rtmon: {error!r}"}
    print(msgspec.json.encode(reply).decode())

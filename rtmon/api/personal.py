"""A personal model from recorded sessions, with its card."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import cast, get_args

from rtmon.api.training import write_model_card
from rtmon.config.options import File, Files
from rtmon.errors import UserError
from rtmon.progress import LOG
from rtmon.session.recorded import read_session
from rtmon.training import personal
from rtmon.training.personal_verdict import Kind


def train_personal(
    kind: str,
    recordings: Files,
    output: File,
    *,
    person: str | None = None,
    cache: File | None = None,
    card: bool = True,
) -> personal.PersonalResult:
    """Fit and validate one person's model, and save it as ``output``, an ``.onnx`` file.

    Too little data is a result, with ``saved`` false, and leaves an earlier ``output`` as it was.
    Each step is logged as it begins.

    kind: ``depth``, from rated sessions, or ``valence``, from calibrations with music.
    recordings: rtmon's own XDF files, oldest first.
    person: an opaque code, which is stored in the model. By default, the one in the recordings.
    cache: a folder in which to keep the features for the next call. By default none are kept.
    card: write the model's card beside it.
    """
    if kind not in get_args(Kind):
        raise UserError(f"There is no personal model of {kind}.", "Give depth or valence.")
    paths = list(map(Path, [recordings] if isinstance(recordings, str | PathLike) else recordings))
    path = Path(output)
    return personal.train_personal(
        cast(Kind, kind),
        paths,
        path,
        person=person or _person_of(paths),
        progress=LOG.info,
        cache=Path(cache) if cache else None,
        on_trained=lambda trained, trials, jobs: write_model_card(
            trained, path, trials, jobs, card
        ),
    )


def _person_of(recordings: Sequence[Path]) -> str:
    codes = {setup.person if (setup := read_session(path).setup) else None for path in recordings}
    if len(codes) != 1 or not (code := codes.pop()):
        raise UserError(
            "The recordings do not all name one person.",
            "Check that they are one person's, and give a code for that person with --person.",
        )
    return code

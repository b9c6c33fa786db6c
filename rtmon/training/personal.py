"""Personal models of depth and valence, from one person's recorded sessions."""

from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from os.path import realpath
from pathlib import Path

import msgspec
import numpy as np

from rtmon.errors import UserError
from rtmon.estimators.model_file import check_model_output
from rtmon.stream import SourceOptions
from rtmon.training import personal_verdict as words
from rtmon.training import trainer
from rtmon.training.data.cohort import NoTrialLeft, build_dataset
from rtmon.training.data.dataset import Dataset
from rtmon.training.data.jobs import Jobs
from rtmon.training.data.manifest import Trial
from rtmon.training.data.sessions import RatedSession, rated_session
from rtmon.training.personal_verdict import Kind
from rtmon.training.recipe import load_recipe

_STEPS = {
    "Opening": "Reading the sessions",
    "Baselines": "Measuring each day's baseline",
    "Features": "Measuring the EEG behind each rating",
    "Validating": "Testing the model on what it has not seen",
    "Shuffling": "Comparing it with chance",
}


class PersonalResult(msgspec.Struct, frozen=True, kw_only=True):
    """The result of `train_personal`."""

    saved: bool
    """Whether the model's file was written."""
    evidence: str | None = None
    verdict: str
    """Plain sentences for a therapist. They include why any session was left out."""
    needed: str | None = None
    """What would give a model, or a validated one."""
    score: float | None = None
    """The held-out correlation; for depth, beyond what time explains. None if it is untested."""
    p_value: float | None = None
    sessions: int = 0
    ratings: int = 0
    """The sessions and ratings that could be used."""
    left_out: dict[str, str] = {}
    """By the path of each recording that was not used, a phrase such as "with no ratings"."""


def _why_unusable(session: RatedSession | UserError, kind: Kind) -> str | None:
    if isinstance(session, UserError):
        return "that could not be read"
    if not session.baseline:
        return "with no finished baseline"
    if not session.rated:
        return "with no ratings after the baseline" if kind == "depth" else "with no rated excerpt"
    if kind == "depth" and len(session.rated) < words.RATINGS_A_SESSION:
        return f"with fewer than {words.counted(words.RATINGS_A_SESSION, 'rating')}"
    return None


def _read_sessions(
    kind: Kind, sources: Sequence[str], jobs: Jobs
) -> tuple[list[RatedSession], dict[str, str]]:
    """The usable sessions of the commonest headset, and by its source why each other is not."""
    read = jobs.map("Opening", rated_session, [(s, SourceOptions(), kind) for s in sources])
    reasons = (_why_unusable(session, kind) for session in read)
    left_out = {source: why for source, why in zip(sources, reasons, strict=True) if why}
    sessions = [s for source, s in zip(sources, read, strict=True) if source not in left_out]
    headsets = [(frozenset(s.info.channels), s.info.rate, s.info.simulated) for s in sessions]
    for usual, _ in Counter(reversed(headsets)).most_common(1):  # The latest wins a tie.
        others = (s for s, headset in zip(sessions, headsets, strict=True) if headset != usual)
        left_out |= {session.source: "from another headset" for session in others}
    return [session for session in sessions if session.source not in left_out], left_out


def train_personal(
    kind: Kind,
    recordings: Sequence[Path],
    output: Path,
    *,
    person: str,
    progress: Callable[[str], None] | None = None,
    cache: Path | None = None,
    on_trained: Callable[[trainer.Trained, Sequence[Trial], Jobs], object] | None = None,
) -> PersonalResult:
    """The work of `rtmon.train_personal`, which has the arguments. This name is public too.

    progress: is called with a plain phrase as each step begins.
    on_trained: is called after saving, with what a model card needs.
    """

    def step(title: str, total: float | None) -> AbstractContextManager[Callable[[float], None]]:
        if progress:
            progress(_STEPS.get(title, "Writing the model's card"))
        return nullcontext(lambda amount: None)

    check_model_output(output)
    recipe, jobs = load_recipe(f"personal-{kind}"), Jobs(cache=cache or False, progress=step)
    given = {realpath(path): str(path) for path in recordings}
    sessions, left_out = _read_sessions(kind, list(given), jobs)
    trials = [trial for session in sessions for trial in session.trials(person)]
    data: Dataset | None
    try:
        data = build_dataset(trials, recipe, jobs) if trials else None
    except NoTrialLeft:
        data = None
    used = Counter(trial.source for trial in data.trials) if data else Counter()
    left_out |= {s.source: "with too little clean signal" for s in sessions if s.source not in used}

    counts = len(used), used.total()
    result = PersonalResult(
        saved=False,
        verdict=words.left_out_in_words(left_out),
        sessions=counts[0],
        ratings=counts[1],
        left_out={path: left_out[source] for source, path in given.items() if source in left_out},
    )
    enough = counts[0] >= words.SESSIONS_TO_FIT
    if kind == "valence":
        enough = counts[1] >= words.EXCERPTS_TO_FIT
    if data is None or not enough or not np.ptp(data.targets):
        verdict, needed = words.no_model(kind, *counts, constant=enough)
        return msgspec.structs.replace(result, verdict=verdict + result.verdict, needed=needed)

    data = replace(data, warnings=[*data.warnings, *filter(None, [result.verdict.strip()])])
    trained = trainer.train(data, recipe, person=person, progress=step)
    trained.save(output)
    if on_trained:
        on_trained(trained, trials, jobs)
    validation = trained.metadata.validation
    verdict, still_needed = words.judge(kind, trained, *counts)
    return msgspec.structs.replace(
        result,
        saved=True,
        evidence=trained.metadata.evidence,
        verdict=verdict + result.verdict,
        needed=still_needed,
        score=None if validation.too_few else validation.score,
        p_value=None if validation.too_few else validation.p_value,
    )

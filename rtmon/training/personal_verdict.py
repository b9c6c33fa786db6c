"""The verdict on a personal model, and what it still needs, in a therapist's words."""

from collections import Counter
from collections.abc import Mapping
from typing import Literal

from rtmon.training.trainer import Trained
from rtmon.training.validation.residual_permuter import LEAST_RATINGS, LEAST_SESSIONS
from rtmon.training.validation.time_course import departure

Kind = Literal["depth", "valence"]

SESSIONS_TO_FIT = 2
RATINGS_A_SESSION = 3
EXCERPTS_TO_FIT = 3
USEFUL_EXCERPTS = 12

_LITTLE_DEPARTURE = 0.15
_NUMBERS = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")
_VARY = {
    "depth": "Sessions in which depth goes down as well as up, at different times. "
    "For example, lighten the trance and deepen it again, and ask for a rating each time.",
    "valence": "Another calibration, with pleasant and unpleasant music in a mixed order.",
}


def counted(count: int, noun: str) -> str:
    """Such as "two sessions"."""
    return f"{_NUMBERS[count] if count < len(_NUMBERS) else count} {noun}{'s' * (count != 1)}"


def left_out_in_words(reasons: Mapping[str, str]) -> str:
    """A sentence on the sessions that were left out. ``reasons`` has a phrase for each."""
    if not reasons:
        return ""
    counts = Counter(reasons.values())
    parts = (f"{counted(count, 'session')} {reason}" for reason, count in counts.items())
    return f" Left out: {'; '.join(parts)}."


def _more_sessions(count: int) -> str:
    sessions = counted(count, "more session").capitalize()
    return f"{sessions} with at least {counted(RATINGS_A_SESSION, 'rating')}{' each' * (count > 1)}"


def _more_excerpts(ratings: int) -> str:
    more = counted(max(USEFUL_EXCERPTS - ratings, 4), "more rated excerpt")
    return f"About {more}, some pleasant and some unpleasant."


def no_model(kind: Kind, sessions: int, ratings: int, *, constant: bool) -> tuple[str, str]:
    """The verdict and what is needed, where there is too little to fit or no rating differs."""
    if constant:
        return "There is no model yet, because every rating is the same.", _VARY[kind]
    if kind == "valence":
        verdict = f"There is no model yet. It takes {counted(EXCERPTS_TO_FIT, 'rated excerpt')}"
        return f"{verdict} with usable signal, and this client has {ratings}.", _more_excerpts(0)
    verdict = f"There is no model yet. It takes {counted(SESSIONS_TO_FIT, 'rated session')}"
    return (
        f"{verdict} with usable signal, and this client has {sessions or 'none'}.",
        f"{_more_sessions(SESSIONS_TO_FIT - sessions)} for a first model. "
        f"Testing it takes {counted(LEAST_SESSIONS, 'session')} and {LEAST_RATINGS} ratings.",
    )


def _to_test(kind: Kind, sessions: int, ratings: int) -> str:
    if kind == "valence":
        return _more_excerpts(ratings)
    short = LEAST_RATINGS - ratings
    if (missing := LEAST_SESSIONS - sessions) <= 0:
        return f"Another session, to reach {LEAST_RATINGS} ratings in all. There are {ratings}."
    total = f", and {short} more ratings in all" * (short > missing * RATINGS_A_SESSION)
    return f"{_more_sessions(missing)}{total}."


def judge(kind: Kind, trained: Trained, sessions: int, ratings: int) -> tuple[str, str | None]:
    """The verdict on a saved model, and what it needs if it is not validated."""
    assessment, result = trained.assessment, trained.metadata.validation
    unseen = f"{'sessions' if kind == 'depth' else 'excerpts'} that it had not seen"
    beyond = ", beyond what the passing of time explains" * (kind == "depth")
    needed: str | None = None
    if assessment.copies:
        verdict = "The model cannot be tested, because two sessions hold the same recording."
        needed = "Delete the session that is a copy."
    elif result.too_few:
        verdict = "A first model is saved, but there is too little to test it. Do not rely on it."
        needed = _to_test(kind, sessions, ratings)
    elif assessment.confound:
        course = (
            "took the same course in every session" if kind == "depth" else "followed the order"
        )
        verdict = (
            f"The ratings {course}, so the model may only be following time. Do not rely on it."
        )
        needed = _VARY[kind]
    elif assessment.beats_chance:
        verdict = f"The model followed this client's ratings in {unseen}{beyond}."
    else:
        verdict = f"The model did no better than chance in {unseen}{beyond}. Do not rely on it."
        if kind == "valence":
            needed = _more_excerpts(ratings)
        elif departure(trained.data) < _LITTLE_DEPARTURE:
            needed = _VARY[kind]
        else:
            needed = "More rated sessions may help. For some people the EEG does not show depth."
    if trained.metadata.evidence == "simulated":
        verdict += " The EEG was simulated, so this says nothing about a person."
    return verdict, needed

"""The kinds of evidence behind an estimate, in the words that every screen and report uses."""

from dataclasses import dataclass
from typing import Literal

Evidence = Literal[
    "validated", "transferred", "confounded", "not-above-chance", "simulated", "literature"
]

Verdict = Literal["deeper", "no clear change", "lighter"]


def verdict_on(change: float | None, rest_limit: float | None) -> Verdict | None:
    """A change of depth in words: it is clear if it exceeds what rest alone gives."""
    if change is None or rest_limit is None:
        return None
    return "no clear change" if abs(change) <= rest_limit else "deeper" if change > 0 else "lighter"


@dataclass(frozen=True)
class EvidenceWording:
    """How one kind of evidence is shown."""

    phrase: str
    """A few words, for a label."""
    advice: str
    """A sentence for the operator, on how far to trust the model."""
    tone: Literal["good", "unsure", "bad", "made-up"]


EVIDENCE: dict[Evidence, EvidenceWording] = {
    "validated": EvidenceWording(
        "above chance on held-out people or trials",
        "Tested: it did better than guessing on data that it was not fitted on.",
        "good",
    ),
    "transferred": EvidenceWording(
        "validated elsewhere: on other equipment, or on another person",
        "A rough guide: it was tested on other people or other equipment, "
        "not on this person with this headset.",
        "unsure",
    ),
    "confounded": EvidenceWording(
        "its design cannot tell the label from order, drift or file",
        "Do not rely on it: its test could not tell what it estimates from the passing of time, "
        "or from other differences between recordings.",
        "bad",
    ),
    "not-above-chance": EvidenceWording(
        "not shown to be better than guessing",
        "Do not rely on it: in its test it did no better than guessing.",
        "bad",
    ),
    "simulated": EvidenceWording(
        "fitted on simulated EEG; says nothing about brains",
        "Do not rely on it: it was fitted on simulated EEG, and says nothing about a person.",
        "made-up",
    ),
    "literature": EvidenceWording(
        "a published method that nothing here has validated",
        "Untested: it follows a published method that rtmon has not been able to test.",
        "unsure",
    ),
}

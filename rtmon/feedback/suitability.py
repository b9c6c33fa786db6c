"""Whether a protocol can run on a headset, and on which electrodes."""

import msgspec

from rtmon.errors import UserError
from rtmon.estimators.loading import load_model
from rtmon.feedback.electrodes import in_words, wanted_electrodes
from rtmon.feedback.protocol import Protocol, Rule
from rtmon.feedback.signals import Probe, RuleFacts, rule_facts
from rtmon.preprocessing.context import Context
from rtmon.settings import Settings
from rtmon.stream import StreamInfo


class Suitability(msgspec.Struct, frozen=True):
    """How a protocol suits a headset."""

    possible: bool
    reason: str | None = None
    """Why it is not possible, in plain words."""
    channels: tuple[str, ...] = ()
    """The electrodes that its rules would use, in the headset's order."""
    stand_ins: tuple[str, ...] = ()
    """A sentence for each substitution."""


def assess_protocol(protocol: Protocol, info: StreamInfo) -> Suitability:
    """Bind the rules of ``protocol`` to the stream ``info`` as a run would, and compute nothing."""
    try:
        settings = protocol.applied_to(Settings())
        facts = [_bound(rule, info, settings) for rule in protocol.rules]
    except UserError as error:
        return Suitability(False, error.cause)
    used = {name for each in facts for name in each.channels}
    channels = tuple(name for name in info.channels if name in used)
    sentences = dict.fromkeys(each.stand_in for each in facts if each.stand_in)
    return Suitability(True, None, channels, tuple(sentences))


def _bound(rule: Rule, info: StreamInfo, settings: Settings) -> RuleFacts:
    model = Probe("rule", rule) if rule.estimate is None else load_model(rule.estimate)
    own = model.settings(settings)
    context = Context(info, own)
    try:
        return rule_facts(rule, model.bind(context, own), context)
    except UserError as error:
        if rule.estimate is not None:
            cause = f"The protocol's model cannot run on this headset. {error.cause}"
            raise UserError(cause, error.cure) from None
        wanted = wanted_electrodes(rule.feature or "")
        lacking = [name for name in wanted if name not in info.channels]
        if not lacking or (len(lacking) < len(wanted) and len(wanted) > 2):
            raise
        cause = f"This headset has no {in_words(lacking, 'or')}, and nothing that can stand in."
        raise UserError(cause, "Choose another protocol.") from None

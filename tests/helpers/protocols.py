"""Run a protocol on samples, hop by hop."""

from msgspec.structs import replace

from rtmon import Pipeline, StreamInfo
from rtmon.config.models import protocol_models
from rtmon.config.setup import AnalysisSetup
from rtmon.feedback.session import FeedbackSession
from rtmon.feedback.signals import probes

INFO = StreamInfo(("O2", "Cz"), 128)


def pipeline_for(protocol, info, **changes):
    setup = replace(AnalysisSetup().following(protocol), features=(), **changes)
    models = [*protocol_models(setup).values(), *probes(protocol)]
    return Pipeline(info, setup.settings(), models=models)


def sit(protocol, samples, info=INFO, donor=None, **changes):
    pipeline = pipeline_for(protocol, info, **changes)
    session = FeedbackSession(protocol, pipeline, donor=donor)
    return {hop.time: session.update(hop) for hop in pipeline.push(samples)}

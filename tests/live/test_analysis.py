"""The analysis thread's notices."""

import numpy as np

from rtmon import Pipeline
from rtmon.config.setup import AnalysisSetup
from tests.helpers.live import ONE_CHANNEL, messages_from


def test_a_worker_that_stays_behind_is_told_once_and_again_after_a_good_spell(monkeypatch):
    pushed, push = [], Pipeline.push

    def counting_push(self, samples, *more):
        pushed.append(len(samples))
        return push(self, samples, *more)

    def skipped(_):
        seconds = sum(pushed) // 128
        return min(seconds, 100) + max(0, seconds - 200)

    monkeypatch.setattr(Pipeline, "push", counting_push)
    monkeypatch.setattr(Pipeline, "skipped", property(skipped))
    samples = np.random.default_rng(0).normal(0, 10, (230 * 128, 1))
    statuses = messages_from(samples, ONE_CHANNEL, AnalysisSetup(models=(), repair=False))["status"]
    assert [status.time for status in statuses if status.code == "skipped"] == [1, 201]

"""Reading a source the way a run does, for the tests of sources."""

import time

import numpy as np


class Collected:
    """Everything that a source has given so far."""

    def __init__(self, source):
        self.source = source
        self.chunks, self.notices, self.markers = [], [], []
        self.count = 0
        self.ended = False

    def until(self, done, seconds=30):
        deadline = time.monotonic() + seconds
        while not done(self):
            assert time.monotonic() < deadline and not self.ended, (self.count, self.notices)
            chunk = self.source.read(0.05)
            self.ended = chunk is None
            if chunk is not None:
                self.chunks.append(chunk)
                self.notices += chunk.notices
                self.markers += chunk.markers
                self.count += len(chunk.samples)
        return self

    def to_end(self):
        return self.until(lambda got: got.ended)

    def more(self, count):
        wanted = self.count + count
        return self.until(lambda got: got.count >= wanted)

    def told(self, code):
        return self.until(lambda got: got.said(code)).said(code)[0]

    def said(self, code):
        return [notice for notice in self.notices if notice.code == code]

    @property
    def samples(self):
        return np.concatenate([chunk.samples for chunk in self.chunks])

    @property
    def stamps(self):
        return np.concatenate([chunk.stamps for chunk in self.chunks])

    @property
    def missing(self):
        return np.flatnonzero(np.isnan(self.samples).all(axis=1))

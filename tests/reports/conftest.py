"""Datasets made of numbers alone, and a reader for the pages."""

from html.parser import HTMLParser

import numpy as np
import pytest

from rtmon.features.registry import Catalogue
from rtmon.preprocessing.context import Context
from rtmon.settings import Preprocessing
from rtmon.stream import StreamInfo
from rtmon.training.data.dataset import Dataset
from rtmon.training.data.manifest import Trial

CHANNELS = ("F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2")


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("RTMON_CACHE", str(tmp_path / "cache"))


@pytest.fixture(scope="session")
def cohort():
    """A trial for each (subject, target): noise with a strong signature per person and trial.

    A target is a label, a rating, or a rating for each window. ``effect`` times it is added to
    the first feature alone.
    """

    def make(plan, *, effect=0.0, seed=0, channels=CHANNELS, windows=20, pattern="power.[at]*"):
        context = Context(StreamInfo(channels, 128.0), Preprocessing())
        features = Catalogue(context).select([pattern])
        generator, width = np.random.default_rng(seed), len(features)
        classes = tuple(dict.fromkeys(what for _, what in plan if isinstance(what, str)))
        people = {subject: generator.normal(size=width) for subject, _ in plan}
        trials, inputs, targets = [], [], []
        for line, (subject, what) in enumerate(plan):
            label = what if classes else None
            trials.append(Trial(f"/nowhere/{line}.edf", str(subject), label, line=line + 2))
            targets.append(np.broadcast_to(classes.index(what) if classes else what * 1.0, windows))
            rows = people[subject] + generator.normal(size=width)
            inputs.append(rows + 0.5 * generator.normal(size=(windows, width)))
            inputs[-1][:, 0] += effect * targets[-1]
        return Dataset(
            np.vstack(inputs).astype(np.float32),
            np.concatenate(targets),
            np.tile(np.arange(windows) + 2.0, len(plan)),
            np.repeat(np.arange(len(plan)), windows),
            trials,
            classes,
            features,
            context,
        )

    return make


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.source = path.read_text(encoding="utf-8")
        self.tags, self.links, self.drawn, self._parts, self._open = [], [], [], [], None
        self.feed(self.source)
        self.text = " ".join(" ".join(self._parts).split())

    def handle_starttag(self, tag, attrs):
        self._open = tag
        self.tags.append(tag)
        self.links += [value for name, value in attrs if name.endswith(("href", "src"))]

    def handle_data(self, data):
        if self._open != "style":
            (self.drawn if self._open == "text" else self._parts).append(data)

    def handle_endtag(self, tag):
        self._open = None


@pytest.fixture(scope="session")
def read_page():
    """A page's text, the text in its figures, and its tags. It must need nothing else."""

    def read(path):
        page = Page(path)
        assert all(link.startswith(("#", "data:")) for link in page.links)
        assert not {"script", "link", "img", "iframe"} & set(page.tags)
        assert "://" not in page.source
        return page

    return read

import csv
from dataclasses import replace
from types import SimpleNamespace

import edfio
import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from rtmon.errors import UserError
from rtmon.formats.export import export
from rtmon.sources import open_stored
from rtmon.stream import Chunk, Marker, SourceOptions, StreamInfo

MARKERS = [(0, "1"), (1, "1"), (1, "=SUM(A1)"), (305, 'é, "x"'), (929, "0")]
TOLERANCE = {"edf": 0.002, "bdf": 1e-5, "csv": 0}


def recording(samples, rate=250.0):
    info = StreamInfo(("C3", "C4", "Cz"), rate, duration=len(samples) / rate)
    markers = [Marker(*marker) for marker in MARKERS]
    chunks = [
        Chunk(samples[:305], markers=tuple(markers[:3])),
        Chunk(samples[305:], markers=tuple(markers[3:])),
    ]
    return SimpleNamespace(info=info, chunks=lambda: iter(chunks))


@pytest.fixture
def samples(eeg):
    samples = eeg[:930] + np.array([4200, 0, -60000]) / 3
    samples[300:320] = samples[500:502, 1] = np.nan
    return samples


@pytest.mark.parametrize("rate", [250.0, 173.61, 5.0])
@pytest.mark.parametrize("suffix", TOLERANCE)
def test_reads_back_in_rtmon(tmp_path, load, samples, suffix, rate):
    export(recording(samples, rate), tmp_path / f"a.{suffix}")
    read = load(tmp_path / f"a.{suffix}")
    assert read.info.channels == ("C3", "C4", "Cz")
    assert read.info.rate == pytest.approx(rate, rel=1e-8)
    assert_allclose(read.samples, samples, atol=TOLERANCE[suffix], rtol=0)
    assert read.markers == MARKERS


@pytest.mark.parametrize("suffix", ["edf", "bdf"])
def test_reads_back_in_mne_and_edfio(tmp_path, samples, suffix):
    path = tmp_path / f"a.{suffix}"
    notices = export(recording(samples), path)
    assert any("padded with 70 samples" in notice.text for notice in notices)
    raw = mne.io.read_raw(path, verbose="ERROR")
    known = ~np.isnan(samples)
    assert_allclose(raw.get_data().T[:930][known] * 1e6, samples[known], atol=TOLERANCE[suffix])
    notes = [
        (round(n["onset"] * 250), round(n["duration"] * 250), n["description"])
        for n in raw.annotations
    ]
    assert [(at, text) for at, count, text in notes if not count] == MARKERS
    assert [(at, count) for at, count, _ in notes if count] == [(300, 20), (500, 2), (930, 70)]
    assert getattr(edfio, f"read_{suffix}")(path).duration == 4


def test_a_wide_range_is_reported_and_not_clipped(tmp_path, load, samples):
    samples[5, 0] = 600_000
    notices = export(recording(samples), tmp_path / "a.edf")
    assert any("C3" in notice.text and "BDF or CSV" in notice.text for notice in notices)
    assert load(tmp_path / "a.edf").samples[5, 0] == pytest.approx(600_000)
    with pytest.raises(UserError, match="--unit"):
        export(recording(samples * 1000), tmp_path / "b.edf")
    assert [path.name for path in tmp_path.iterdir()] == ["a.edf"]


AWKWARD = ["NA", "nan", "-", "None", "a | b", "a |", "| b", "|", "a|b", "", " ", "two  blanks", "?"]
AWKWARD += [
    "=1+1",
    " =1+1",
    "\t@x",
    "'=1",
    "'",
    "-5",
    "#N/A",
    "one\nline\r\nmore",
    "1.234,5",
    "1e3",
]
AWKWARD += [
    "rtmon: simulated EEG",
    'rtmon: "x"',
    '"',
    "\\",
    "\ufeff\0\x1a",
    "a\u00a0b",
    "a;b\tc",
    "α",
]


@pytest.mark.parametrize("step", [0, 1, 20], ids=["on one sample", "on every sample", "apart"])
def test_any_marker_text_survives_csv_and_none_is_a_formula(tmp_path, load, samples, step):
    markers = [(place * step, text) for place, text in enumerate(AWKWARD)]
    marked = recording(samples)
    marked.chunks = lambda: iter([Chunk(samples, markers=tuple(Marker(*m) for m in markers))])
    export(marked, tmp_path / "a.csv")
    read = load(tmp_path / "a.csv")
    assert (read.markers, read.info.simulated) == (markers, False)
    assert_allclose(read.samples, samples)
    with (tmp_path / "a.csv").open(encoding="utf-8", newline="") as file:
        assert not any(row[-1].lstrip().startswith(tuple("=+-@")) for row in csv.reader(file))


def test_the_same_code_on_every_sample_survives_csv(tmp_path, load, samples):
    marked, markers = recording(samples), [(sample, "0") for sample in range(len(samples))]
    marked.chunks = lambda: iter([Chunk(samples, markers=tuple(Marker(*m) for m in markers))])
    export(marked, tmp_path / "a.csv")
    assert load(tmp_path / "a.csv").markers == markers


def test_a_csv_of_the_first_release_reads_as_it_did(tmp_path, load, eeg):
    cells = {1: "a | b", 2: "'=1+1", 3: "NA", 4: "'NA", 5: "a \\| b", 6: "?"}
    rows = [f"{i / 250:.9f},{a},{i},0.0,{cells.get(i, '')}" for i, (a, *_) in enumerate(eeg)]
    (tmp_path / "a.csv").write_text("\n".join(["time,Ch1,Ch2,Ch3,marker", *rows, ""]))
    read = load(tmp_path / "a.csv")
    assert read.info.channels == ("Ch1", "Ch2", "Ch3")
    assert read.markers == [(1, "a"), (1, "b"), (2, "=1+1"), (4, "'NA"), (5, "a \\| b"), (6, "?")]


@pytest.mark.parametrize("simulated", [True, False])
@pytest.mark.parametrize("suffix", TOLERANCE)
def test_simulated_eeg_stays_marked(tmp_path, load, samples, suffix, simulated):
    source = recording(samples)
    source.info = replace(source.info, simulated=simulated)
    export(source, tmp_path / f"a.{suffix}")
    read = load(tmp_path / f"a.{suffix}")
    assert (read.info.simulated, read.markers) == (simulated, MARKERS)
    assert_allclose(read.samples, samples, atol=TOLERANCE[suffix], rtol=0)


def test_the_mark_leaves_a_csv_plain(tmp_path, load):
    export(open_stored("sim:rest?duration=2", SourceOptions()), tmp_path / "a.csv")
    header, *rows = csv.reader((tmp_path / "a.csv").read_text().splitlines())
    read = load(tmp_path / "a.csv")
    assert read.info.simulated
    assert header == ["time", *read.info.channels, "marker"]
    assert_allclose(np.array([row[1:-1] for row in rows], float), read.samples)


def test_the_command(tmp_path, rtmon, load):
    out = tmp_path / "a.bdf"
    assert "Wrote" in rtmon("convert", "sim:valence?duration=3", out).stdout
    written = out.read_bytes()
    assert "--overwrite" in rtmon("convert", "sim:valence?duration=2", out, status=2).stderr
    assert "source itself" in rtmon("convert", out, out, "--overwrite", status=2).stderr
    assert ".edf, .bdf or .csv" in rtmon("convert", out, tmp_path / "a.doc", status=2).stderr
    assert "Cannot write" in rtmon("convert", out, tmp_path / "no" / "a.csv", status=2).stderr
    assert out.read_bytes() == written
    rtmon("convert", "sim:valence?duration=2", out, "--overwrite")
    assert load(out).info.duration == 2

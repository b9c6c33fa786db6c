"""Gzip files, zip files and workbooks, and the temporary copies made of them."""

import gzip
import os
import shutil
import tempfile
import zipfile
from datetime import datetime, timedelta
from types import SimpleNamespace

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_array_equal

from rtmon import open_file
from rtmon.errors import UserError
from rtmon.formats.text.small_table import read_table


@pytest.fixture(autouse=True)
def temporary(tmp_path, monkeypatch):
    (folder := tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


@pytest.fixture
def text(eeg):
    rows = [f"{i / 250},{a},{b},{c}\n" for i, (a, b, c) in enumerate(eeg)]
    return "".join(["time,C3,Cz,C4\n", *rows]).encode()


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize("name", ["a.csv.gz", "a.GZ", "a.csv"])
def test_gzip(tmp_path, load, text, eeg, name):
    (tmp_path / name).write_bytes(gzip.compress(text))
    read = load(tmp_path / name)
    assert_array_equal(read.samples, eeg)
    assert (read.info.rate, read.said) == (250, [])


def test_a_cut_gzip_gives_its_whole_samples(tmp_path, load, text, eeg):
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(text)[:-2000])
    read = load(tmp_path / "a.csv.gz")
    assert 500 < len(read.samples) < 1000 and read.codes == ["truncated"]
    assert_array_equal(read.samples[:-1], eeg[: len(read.samples) - 1])


def test_the_one_recording_in_a_zip(tmp_path, load, text, eeg):
    extras = ["__MACOSX/x/._a.csv", "x/README.txt", "notes.txt", "x/a_intervalMarker.csv", "a.json"]
    members = {"../x/a.csv.gz": gzip.compress(text), **dict.fromkeys(extras, "words")}
    assert_array_equal(load(zipped(tmp_path / "a.zip", members)).samples, eeg)
    assert {path.name for path in tmp_path.rglob("*")} == {"a.zip", "temporary"}


def test_a_zip_keeps_a_header_with_its_samples(tmp_path, load, data):
    members = {f"x/{path.name}": path.read_bytes() for path in data.glob("formats/asalab*")}
    read = load(zipped(tmp_path / "a.zip", members))
    plain = load(data / "formats/asalab_export_bv.vhdr")
    assert_array_equal(read.samples, plain.samples)
    assert read.markers == plain.markers


@pytest.mark.parametrize(
    ("names", "message"),
    [
        (["a.csv", "b.edf"], "2 recordings: a.csv, b.edf"),
        (["a.jpg", "b.pdf"], "no recordings"),
        (["a.csv"], "a.csv holds no samples"),
    ],
)
def test_a_refused_zip_leaves_no_copy(tmp_path, temporary, names, message):
    with pytest.raises(UserError, match=message):
        open_file(zipped(tmp_path / "a.zip", dict.fromkeys(names, "words")))
    assert not list(temporary.iterdir())


def test_damage_and_a_full_disk_are_explained(tmp_path, text, monkeypatch):
    path = zipped(tmp_path / "a.zip", {"a.csv": text})
    (tmp_path / "cut.zip").write_bytes(path.read_bytes()[:-100])
    with pytest.raises(UserError, match="damaged"):
        open_file(tmp_path / "cut.zip")
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=len(text)))
    with pytest.raises(UserError, match="too large to unpack"):
        open_file(path)


def test_a_copy_is_private_and_lasts_as_long_as_it_is_read(tmp_path, temporary, text, eeg):
    path = zipped(tmp_path / "a.zip", {"a.csv": text})
    chunks = open_file(path).chunks()
    [folder] = temporary.iterdir()
    assert os.name == "nt" or folder.stat().st_mode & 0o077 == 0
    (abandoned := temporary / "rtmon-copy-killed").mkdir()
    for old in (folder, abandoned):
        os.utime(old, (0, 0))
    open_file(path)
    assert list(temporary.iterdir()) == [folder]
    assert_array_equal(np.concatenate([chunk.samples for chunk in chunks]), eeg)
    assert not list(temporary.iterdir())


@pytest.mark.parametrize(
    "stamp", [lambda i: i / 250, lambda i: datetime(2024, 5, 1) + timedelta(milliseconds=4 * i)]
)
def test_a_recording_in_a_workbook(tmp_path, load, eeg, stamp):
    rows = [[stamp(i), *row, {7: "go, now"}.get(i)] for i, row in enumerate(eeg.tolist())]
    rows = [["Study 1"], [], ["Time", "C3", "Cz", "C4", "Marker"], *rows]
    read = load(workbook(tmp_path / "a.xlsx", notes=[["Taken on Monday"]], eeg=rows))
    assert_array_equal(read.samples, eeg)
    assert (read.info.rate, read.markers) == (250, [(7, "go, now")])
    with pytest.raises(UserError, match="sheets one, two"):
        load(workbook(tmp_path / "b.xlsx", one=rows[:200], two=rows[:200]))


def test_a_table_in_a_workbook(tmp_path):
    rows = [["Study"], ["File", "Subject", "Start"], [" a;b.edf", 1.0, 1.234], [], ["c.edf", "02"]]
    path = workbook(tmp_path / "a.xlsx", notes=[["Read me"]], trials=rows)
    found = read_table(path, header=("file", "subject"))
    assert found.rows[1:] == [["a;b.edf", "1", "1.234"], ["c.edf", "02", ""]]
    assert (found.line_numbers, found.number("1.234")) == ([2, 3, 5], 1.234)
    with pytest.raises(UserError, match=r"formula in B1 .* no saved value"):
        read_table(workbook(tmp_path / "b.xlsx", trials=[[1, "=A1+1"]]))

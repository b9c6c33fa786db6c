import re

import numpy as np
import pytest
from brainflow import DataFilter
from numpy.testing import assert_allclose, assert_array_equal

from rtmon.errors import UserError
from rtmon.formats.text.small_table import read_table
from rtmon.limits import MAX_COLUMNS, MAX_LINE_BYTES


def table(rows, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


@pytest.fixture
def plain(eeg):
    marks = {10: "café", 700: "go"}
    rows = [
        [f"{i / 250:.3f}", *(f"{x:.2f}" for x in row), marks.get(i, "")]
        for i, row in enumerate(eeg)
    ]
    return table([["time", "Fp1", "Fp2", "O1", "marker"], *rows])


@pytest.fixture
def read(tmp_path, load):
    def written(content, **flags):
        path = tmp_path / "recording.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load(path, **flags)

    return written


SPELLINGS = {
    "plain": lambda text: text,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "old mac": lambda text: text.replace("\n", "\r"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "tabs and decimal commas": lambda text: text.replace(",", "\t").replace(".", ","),
    "quoted decimal commas": lambda text: re.sub(r"(-?\d+)\.(\d+)", r'"\1,\2"', text),
    "declared separator": lambda text: "sep=|\n" + text.replace(",", "|"),
    "titles": lambda text: "Study 12, day 2\nSubject,4,,,\n\n" + text,
    "empty rows": lambda text: text.replace("\n", "\n,,,,\n\n"),
    "letter case": lambda text: text.replace("time,Fp1,Fp2,O1,marker", "TIME,FP1,fp2,o1,MARKER"),
    "trailing separator": lambda text: text.replace("\n", ",\n"),
    "no trailing cells": lambda text: text.replace(",\n", "\n"),
    "no last newline": lambda text: text[:-1],
    "padding": lambda text: text.replace(",", " , "),
    "units row": lambda text: text.replace("marker\n", "marker\ns,µV,µV,µV,-\n"),
    "row of dashes": lambda text: text.replace("marker\n", "marker\n-,-,-,-,\n"),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_reads_the_same(read, plain, eeg, spelling):
    result = read(SPELLINGS[spelling](plain))
    assert (result.info.channels, result.info.rate) == (("Fp1", "Fp2", "O1"), 250)
    assert_array_equal(result.samples, eeg)
    assert result.markers == [(10, "café"), (700, "go")]
    assert result.codes == ["encoding"] * (spelling == "windows")


@pytest.mark.parametrize(
    ("delimiter", "decimal", "width"), [(" ", ".", 3), (" ", ",", 3), (",", ".", 1), (",", ",", 1)]
)
def test_bare_numbers(read, eeg, delimiter, decimal, width):
    text = table(eeg[:, :width], delimiter).replace(".", decimal)
    with pytest.raises(UserError, match="--rate"):
        read(text)
    assert_array_equal(read(text, rate=250).samples, eeg[:, :width])


def test_columns_numbered_by_a_data_frame(read, eeg):
    text = table([["", 0, 1, 2], *([i, *row] for i, row in enumerate(eeg))])
    assert_array_equal(read(text, rate=250).samples, eeg)


def test_units_in_labels_and_rate_in_a_comment(read, eeg):
    result = read("# Sampling rate: 200 Hz\n" + table([["C3 (mV)", "C4 [mV]", "Cz_mV"], *eeg]))
    assert result.info.rate == 200
    assert_allclose(result.samples, eeg * 1000)


@pytest.mark.parametrize(
    ("label", "stamp", "rate"),
    [
        ("Time (ms)", lambda i: 4 * i, 250),
        ("time", lambda i: f"{i / 173.61:.6f}", 173.61),
        ("time", lambda i: f"{i / 512:.3f}", 512),
        ("Timestamp", lambda i: 1_700_000_000 + i // 128, 128),
        ("Timestamp", lambda i: 1_700_000_000_000 + 5 * i, 200),
        ("Timestamp", lambda i: f"2024-05-01 10:00:{i / 250:06.3f}", 250),
        ("time", lambda i: i / 250 if i != 1 else "", 250),
    ],
)
def test_rate_comes_from_the_time_column(read, eeg, label, stamp, rate):
    result = read(table([[label, "C3", "C4", "Cz"], *([stamp(i), *r] for i, r in enumerate(eeg))]))
    assert result.info.rate == rate
    assert_array_equal(result.samples, eeg)


def test_skipped_times_are_a_gap(read, plain, eeg):
    lines = plain.splitlines(keepends=True)
    result = read("".join(lines[:501] + lines[551:]))
    expected = eeg.copy()
    expected[500:550] = np.nan
    assert_array_equal(result.samples, expected)
    assert (result.info.duration, result.markers[1], result.codes) == (4, (700, "go"), ["gap"])


def test_lost_counts_move_markers_and_lengthen_the_duration(read, eeg):
    rows = [[i + 1, *[row[0]] * 8, "go" * (i == 700)] for i, row in enumerate(eeg)]
    names = ["CNT", *(f"EEG {n}" for n in range(1, 9)), "marker"]
    result = read(table([names, *rows[:500], *rows[550:]]))
    assert (result.info.duration, result.markers) == (4, [(700, "go")])


def test_unicorn_columns_are_named_by_number(read):
    names = [*(f"EEG {n}" for n in range(8, 0, -1)), "CNT"]
    result = read(table([names, *([*np.arange(8.5, 1, -1), i + 1] for i in range(50))]))
    assert result.info.channels[0] == "Fz"
    assert_array_equal(result.samples[0], np.arange(1.5, 9))


def test_a_column_of_states_marks_its_changes(read, eeg):
    rows = [[*row, "rest" if i < 600 else "task"] for i, row in enumerate(eeg)]
    result = read(table([["C3", "C4", "Cz", "label"], *rows]), rate=250)
    assert result.markers == [(0, "rest"), (600, "task")]


def test_a_column_of_other_text_is_reported(read, eeg):
    result = read(table([["C3", "C4", "Cz", "phase"], *([*row, "rest"] for row in eeg)]), rate=250)
    assert result.codes == ["columns"] and "phase" in result.said[0]


def test_testbench_csv(read, eeg):
    top = (
        "title:a, recorded:01.01.15, sampling:128, labels:COUNTER INTERPOLATED AF3 F7 F3, chan:5\n"
    )
    result = read(top + table([[i % 129, 0, *row] for i, row in enumerate(eeg)], ", "))
    assert (result.info.channels, result.info.rate) == (("AF3", "F7", "F3"), 128)
    assert_array_equal(result.samples, eeg)


def test_a_unicorn_file_with_no_header(read, eeg):
    rows = [[*[row[0]] * 8, 0.1, 0.98, 0.1, *row / 99, 80, i + 1, 1] for i, row in enumerate(eeg)]
    result = read(table(rows))
    assert (result.info.device, result.info.rate) == ("unicorn", 250)
    assert_array_equal(result.samples, eeg[:, [0] * 8])


def test_old_openbci_text(read, eeg):
    rows = [[i % 256, *[row[0]] * 8, 0.1, 0.2, 0.9, "12:00:53.329"] for i, row in enumerate(eeg)]
    result = read("%OpenBCI Raw EEG Data\n%Sample Rate = 250.0 Hz\n" + table(rows, ", "))
    assert_array_equal(result.samples, eeg[:, [0] * 8])


@pytest.mark.parametrize(
    ("width", "rate", "first", "count", "device"),
    [(19, 250, 0, 8, "unicorn"), (24, 250, 1, 8, "cyton"), (32, 125, 1, 16, "cyton-daisy")],
)
def test_files_written_by_brainflow(tmp_path, load, eeg, width, rate, first, count, device):
    board = np.zeros((width, len(eeg)))
    board[first : first + count] = eeg[:, 0]
    board[-2] = 1_700_000_000 + np.arange(len(eeg)) / rate
    board[-1, 30] = 5
    DataFilter.write_file(board, str(tmp_path / "board.csv"), "w")
    result = load(tmp_path / "board.csv")
    assert (result.info.device, result.info.rate, result.markers) == (device, rate, [(30, "5")])
    assert_array_equal(result.samples, eeg[:, [0] * count])


@pytest.mark.parametrize("lost", [2, 3, 9])
def test_a_cut_line_is_dropped_with_a_warning(read, eeg, lost):
    text = table([["C3", "C4", "Cz"], *([f"{x:.2f}" for x in row] for row in eeg)])
    result = read(text[:-lost], rate=250)
    assert_array_equal(result.samples, eeg[:-1])
    assert result.codes == ["truncated"]


def test_a_spreadsheet_error_is_a_missing_value(read):
    result = read("C3,C4\n#DIV/0!,1.5\n" + "2.5,3.5\n" * 20, rate=250)
    assert_array_equal(result.samples[:2], [[np.nan, 1.5], [2.5, 3.5]])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("C3,C4\n" + "1.5,2.5\n" * 20 + "1.5,oops\n", "line 22 .* 'oops' in column C4"),
        ("C3,C4\n1.5,(2.5)\n" + "1.5,2.5\n" * 20, "line 2 .* in column C4"),
        ("C3,C4\n" + "1.5,2.5\n" * 20 + "1.5\n1.5,2.5\n", "Line 22 .* 1 cells"),
        ("a,b\n" + "1.5,(2.5)\n1.5,3.5-\n1.5,2.5\n" * 9, "line 2 .* in column b"),
        ("C3,C4,Cz\n" + "1.5,2.5,off\n" * 20, "line 2 .* in column Cz"),
        ("time,C3\n" + "10:00:00,1.5\n" * 20 + "Total,30.0\n", "'Total' in column time"),
        ("C3,C4\n" + "1,5,-2,5\n" * 20, "names 2 columns"),
        ("C3\tC4\n" + "4,261\t4,262\n" * 20, "decimals or thousands"),
        ("C3;C4\n" + "1,5;2,5\n" * 20 + "4.261;2,5\n", "two ways"),
        ("1," * MAX_LINE_BYTES, "a line of more than"),
        ("1," * MAX_COLUMNS + "1\n", "8,193 columns"),
        ("Dear all,\nthe meeting is off.\n", "no samples"),
        (bytes(range(256)), "neither text nor"),
        ("", "is empty"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_refusals_name_the_cause(read, content, message):
    with pytest.raises(UserError, match=message):
        read(content, rate=250)


def test_a_manifest_from_a_spreadsheet(tmp_path):
    path = tmp_path / "manifest.csv"
    content = 'Study, 2024;;;\n\nFile;Subject;Start;\n"a;b.edf";Zoë;1,5;\n;;;\nc.edf;"2\nb"\n'
    path.write_text(content, encoding="utf-16")
    found = read_table(path, header=("file", "subject"))
    assert found.rows[1:] == [["a;b.edf", "Zoë", "1,5"], ["c.edf", "2\nb", ""]]
    assert found.line_numbers == [3, 4, 6]
    assert found.number("1,5") == 1.5

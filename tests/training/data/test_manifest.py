"""Manifests and ratings files: what is read, and how a mistake is reported."""

import csv
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtmon.errors import UserError
from rtmon.training.data.manifest import read_manifest, read_ratings

HEAD = "file,subject,label,start,stop\n"


@pytest.fixture(scope="module")
def write(tmp_path_factory):
    folder = tmp_path_factory.mktemp("parsers")

    def write(name, text):
        (folder / name).write_text(text, encoding="utf-8")
        return folder / name

    return write


@pytest.mark.parametrize(
    ("text", "cause", "cure"),
    [
        ("", "no column file, subject", "first row"),
        ("file,label\na,x", "no column subject", "first row"),
        ("file,subject,label,label\na,1,x,y", "two columns called label", "Remove"),
        ("file,subject,label,start,end\na,1,x,0,9", "column end", "Call it stop"),
        (HEAD + "a,1,Baseline.", "no trials", "Add rows"),
        (HEAD + "a,1,x\nb,,y", "Line 3 of m.csv has no subject", "subject"),
        (HEAD + "a,1,n/a", "Line 2 of m.csv has no label", "label"),
        (HEAD + "a,1,x,soon", "start is 'soon'", "Correct"),
        (HEAD + "a,1,x,9,3", "from 9 s to 3 s", "start < stop"),
        (HEAD + "a,1,x,0,9,more", "more cells", "quotation"),
        (HEAD + "a,1,x,0,10\n./a,2,y,9,20", "Lines 2 and 3", "do not overlap"),
        (HEAD + "a,1,Rest\nb,1,rest", "'Rest' and 'rest'", "one way"),
        (HEAD + "a,s01,x\nb,s1,y", "'s01' and 's1'", "one way"),
        ("file,subject,label,ratings\na,1,x,\nb,2,,3", "some do not", "one or the other"),
        ("file,subject,ratings\na,1,absent.csv", "absent.csv", "."),
        ("file,subject,ratings\na,1,1e99", "ratings is '1e99'", "Correct"),
    ],
)
def test_a_manifests_mistake_has_a_cause_and_a_cure(write, text, cause, cure):
    with pytest.raises(UserError) as caught:
        read_manifest(write("m.csv", text))
    assert cause in caught.value.cause
    assert cure in caught.value.cure


def test_a_spreadsheets_manifest_is_read(write):
    text = "\ufeffFile;Subject;Ratings;Stop;Channels\nin\\a.edf;Zoë;7,5;10,25;T3 T4\n"
    path = write("m.csv", text)
    (trial,) = read_manifest(path)
    assert trial.source == str(path.parent.resolve() / "in" / "a.edf")
    assert (trial.subject, trial.stop, trial.options.channels) == ("Zoë", 10.25, ("T3", "T4"))
    assert trial.ratings.at(np.array([0.0, 99.0])).tolist() == [7.5, 7.5]


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX links")
def test_a_link_keeps_its_name_and_cannot_hide_an_overlap(write):
    link = write("target.bin", "").with_name("link.vhdr")
    link.symlink_to("target.bin")
    assert read_manifest(write("m.csv", HEAD + "link.vhdr,1,x"))[0].file_name == "link.vhdr"
    with pytest.raises(UserError, match="same part"):
        read_manifest(write("m.csv", HEAD + "link.vhdr,1,x\ntarget.bin,2,y"))


def test_ratings_are_interpolated_but_never_invented(write):
    ratings = read_ratings(write("r.csv", "time,value\n10,1\n20,3\n30,\n40,5\n50,5"))
    got = ratings.at(np.array([5.0, 15, 25, 35, 45, 55]))
    np.testing.assert_array_equal(got, [np.nan, 2, np.nan, np.nan, 5, np.nan])


@pytest.mark.parametrize(
    ("rows", "cause"), [("2,1\n1,1", "back in time"), ("1,", "no ratings"), ("1,deep", "'deep'")]
)
def test_bad_ratings_are_refused(write, rows, cause):
    with pytest.raises(UserError, match=cause):
        read_ratings(write("r.csv", f"time,value\n{rows}"))


NAMES = st.text('abé日 ,;"=', max_size=8).map(lambda text: f"x{text}x")


@given(st.lists(st.tuples(NAMES, NAMES, st.integers(0, 999)), min_size=1), st.sampled_from(",;\t"))
def test_what_a_csv_writer_writes_is_read_back(write, rows, delimiter):
    path = write("m.csv", "")
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, delimiter=delimiter)
        writer.writerow(["file", "subject", "label", "start"])
        writer.writerows([f"f{n}.edf", *row] for n, row in enumerate(rows))
    assert [(t.subject, t.label, t.start) for t in read_manifest(path)] == rows


CELLS = st.text(max_size=5) | st.sampled_from(
    ["", "1", "2", "-1", "nan", "inf", "1,5", "baseline", "..", "/", "x" * 300, "sim:", "a.toml"]
)


@given(st.lists(st.lists(CELLS, min_size=4, max_size=9), min_size=1, max_size=3))
def test_any_manifest_is_read_or_refused(write, rows):
    head = "file,subject,label,ratings,start,stop,rate,channels,device\n"
    try:
        trials = read_manifest(write("m.csv", head + "\n".join(map(",".join, rows))))
    except UserError as error:
        assert error.cause.endswith(".") and error.cure
    else:
        assert all(0 <= t.start < t.stop and (t.label or t.ratings) for t in trials)

"""A manifest from a BIDS folder."""

import csv
import json
import shutil

import pytest

from rtmon.errors import UserError
from rtmon.training.data.bids import Choice, read_bids
from rtmon.training.data.manifest import read_manifest
from rtmon.training.data.manifest_writer import write_manifest
from tests.helpers.brainvision import write_brainvision

EVENTS = "onset\tduration\ttrial_type\n0\t20\trest\n20\t5.5\tleft\n22\t0\tpress\n30\t5\t=right\n"


@pytest.fixture
def bids(tmp_path):
    """Two people, with sidecars at the top that one of them overrides."""
    files = {
        "participants.tsv": "participant_id\tgroup\tscore\nsub-01\tlow\t-1.5\nsub-02\thigh\tn/a\n",
        "task-move_events.tsv": EVENTS + "40\t5\tn/a\n",
        "task-move_channels.tsv": "name\ttype\nC3\tEEG\nC4\tEEG\nECG\tECG\n",
        "sub-02/eeg/sub-02_task-move_channels.tsv": (
            "name\ttype\tstatus\nC3\tEEG\tbad\nC4\tEEG\tgood\n"
        ),
        "derivatives/sub-01/eeg/sub-01_task-clean_eeg.edf": "",
    }
    for person in ("sub-01", "sub-02"):
        files |= {f"{person}/eeg/{person}_task-{task}_eeg.edf": "" for task in ("move", "still")}
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    return tmp_path


def trials_of(folder, **choice):
    rows, warnings = read_bids(folder, Choice(**choice))
    write_manifest(rows, folder / "derivatives" / "m.csv")
    return read_manifest(folder / "derivatives" / "m.csv"), " ".join(warnings)


def test_labels_are_tasks_and_channels_come_from_the_nearest_sidecar(bids):
    trials, _ = trials_of(bids, baseline="sti*")
    assert [(t.subject, t.label, t.options.channels) for t in trials] == [
        ("sub-01", "move", ("C3", "C4")),
        ("sub-01", "baseline", None),
        ("sub-02", "move", ("C4",)),
        ("sub-02", "baseline", None),
    ]
    assert trials[0].source == str((bids / "sub-01/eeg/sub-01_task-move_eeg.edf").resolve())


def test_events_become_trials_and_no_label_is_a_formula(bids):
    trials, warnings = trials_of(bids, events="trial_type", baseline="rest", tasks=["move"])
    spans = [(t.label, t.start, t.stop) for t in trials if t.subject == "sub-01"]
    assert spans == [("baseline", 0, 20), ("left", 20, 25.5), ("'=right", 30, 35)]
    assert "without an onset or a duration (see --duration): 2" in warnings
    trials, _ = trials_of(bids, events="trial_type", keep=["press"], duration=3)
    assert [(t.start, t.stop) for t in trials] == [(22, 25)] * 2


def test_participants_give_labels_or_ratings(bids):
    trials, _ = trials_of(bids, labels="group", tasks=["move"])
    assert [trial.label for trial in trials] == ["low", "high"]
    (trial,), warnings = trials_of(bids, ratings="score", tasks=["move"])
    assert trial.ratings.values.tolist() == [-1.5]
    assert "sub-02_task-move_eeg.edf" in warnings


def test_a_long_table_is_joined_by_subject_and_task(bids):
    (bids / "t.csv").write_text("subject,task,depth\n2,still,4\n1,move,1\n1,still,2\n2,move,3\n")
    trials, _ = trials_of(bids, table=bids / "t.csv", ratings="depth")
    assert [trial.ratings.values[0] for trial in trials] == [1, 2, 3, 4]


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({"tasks": ["walk"]}, "No task matches walk.*move, still"),
        ({"baseline": "*"}, "makes a trial"),
        ({"events": "trial_type", "baseline": "calm"}, "No task or event matches calm"),
        ({"events": "kind"}, "no column kind"),
        ({"events": "trial_type", "duration": 9}, "left at 20 s and press at 22 s overlap"),
        ({"ratings": "depth"}, "no column depth.*group, score"),
        ({"ratings": "group"}, "Line 2 of participants.tsv: group is 'low'"),
        ({"ratings": "score", "labels": "group"}, "exclude each other"),
        ({"duration": 2}, "--events"),
    ],
)
def test_a_mistake_is_explained(bids, choice, message):
    with pytest.raises(UserError, match=message):
        trials_of(bids, **choice)


@pytest.mark.slow
def test_ds004572_from_sidecars_to_a_model(rtmon, data, tmp_path):
    folder, table = tmp_path / "ds004572", data / "hypnosis" / "ratings.csv"
    shutil.copytree(data / "hypnosis" / "bids", folder, copy_function=shutil.copyfile)
    command = ("manifest", folder, "-o", tmp_path / "m.csv", "--table", table)
    command += ("--task", "experience*", "--baseline", "baseline1")
    command += ("--ratings", "hypnosis_depth_{n}")
    assert "Download the signals" in rtmon(*command, status=2).stderr
    for seed, sidecar in enumerate(sorted(folder.rglob("*_channels.tsv"))):
        sidecar.parent.chmod(0o700)
        write_brainvision(sidecar, seed)
    assert "Subjects: 2. Rows: 2 baseline, 6 rated." in rtmon(*command).stdout
    assert "--overwrite" in rtmon(*command, status=2).stderr

    with table.open(encoding="utf-8-sig") as file:
        people = {row["bids_id"]: row for row in csv.DictReader(file)}
    blocks = [("1", 1), ("1", 2), ("1", 3), ("1", 4), ("52", 1), ("52", 4)]
    rated = [trial for trial in read_manifest(tmp_path / "m.csv") if trial.ratings]
    expected = [float(people[person][f"hypnosis_depth_{n}"]) for person, n in blocks]
    assert [trial.ratings.values[0] for trial in rated] == expected
    assert len(rated[0].options.channels) == 58

    rtmon(*command, "--overwrite", "--channels", "F7,F8,Fz,C3,C4,Pz,O1,O2")
    training = ("train", "state", tmp_path / "m.csv", "-o", tmp_path / "m.onnx", "--json")
    result = json.loads(rtmon(*training, "--no-card", "--jobs", 1, "--permutations", 20).stdout)
    assert (result["subjects"], result["trials"]) == (2, 6)
    assert result["evidence"] == "confounded"  # Both people rated their last block lowest.

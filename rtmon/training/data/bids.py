"""BIDS import: a manifest from a folder in the Brain Imaging Data Structure."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from itertools import pairwise
from pathlib import Path

from rtmon.errors import UserError, listing
from rtmon.training.data.manifest import BASELINE, is_missing, number, records
from rtmon.training.data.manifest_writer import Row

_SIGNALS = (".vhdr", ".edf", ".bdf", ".set")
_SUBJECT_COLUMNS = ("participant_id", "bids_id", "subject")
# A table's other columns that say which recording a row is about, and their entities.
_JOINED = {"session": "ses", "session_id": "ses", "task": "task", "run": "run"}


@dataclass(frozen=True, kw_only=True)
class Choice:
    """The options of a BIDS import, which are the flags of ``rtmon manifest``."""

    tasks: Sequence[str] = ()
    baseline: str | None = None
    events: str | None = None
    keep: Sequence[str] = ()
    duration: float | None = None
    table: Path | None = None
    labels: str | None = None
    ratings: str | None = None
    channels: str | None = None

    def __post_init__(self) -> None:
        if sum(map(bool, (self.events, self.labels, self.ratings))) > 1:
            raise UserError("--events, --labels and --ratings exclude each other.", "Give one.")
        if self.table and not (self.labels or self.ratings):
            raise UserError("--table needs a column.", "Name it with --labels or --ratings.")
        if self.duration is not None and not (self.events and 0 < self.duration < math.inf):
            raise UserError(
                "--duration is the length of each event.", "Give seconds above 0, and --events."
            )


def _entities(path: Path) -> dict[str, str]:
    return dict(part.split("-", 1) for part in path.stem.split("_") if "-" in part)


def _matches(name: str, patterns: Sequence[str | None]) -> bool:
    return any(fnmatchcase(name.casefold(), p.casefold()) for p in patterns if p)


def _normalised(name: str) -> str:
    """Normalise an identifier, so that ``sub-01``, ``01`` and ``1`` are equal."""
    return re.sub(r"^((sub|ses|task|run)-)?(0+(?=\d))?", "", name.casefold())


def _recordings(folder: Path) -> list[Path]:
    if not folder.is_dir():
        raise UserError(f"{folder} is not a folder.", "Give the one that holds the sub-* folders.")
    found = [*folder.glob("sub-*/eeg/sub-*_eeg.*"), *folder.glob("sub-*/ses-*/eeg/sub-*_eeg.*")]
    if signals := sorted(file for file in found if file.suffix.lower() in _SIGNALS):
        return signals
    raise UserError(
        f"{folder} has no sub-*/[ses-*/]eeg/*_eeg file that ends in {listing(_SIGNALS)}.",
        "Download the signals too." if found else "Give the folder that holds the sub-* folders.",
    )


def _sidecar(file: Path, folder: Path, kind: str) -> Path | None:
    """The nearest ``kind``.tsv that applies to ``file``, by the inheritance principle."""
    own = _entities(file).items()
    for parent in file.relative_to(folder).parents:
        fitting = [f for f in (folder / parent).glob(f"*{kind}.tsv") if _entities(f).items() <= own]
        if fitting := [f for f in fitting if not f.name.startswith(".")]:
            return max(fitting, key=lambda f: len(_entities(f)))
    return None


def _channels(file: Path, folder: Path) -> str:
    """The EEG channels that are not marked bad, comma-separated; empty without a sidecar."""
    if (sidecar := _sidecar(file, folder, "channels")) is None:
        return ""
    return ",".join(
        cells["name"]
        for _, cells in records(sidecar, ("name", "type"))[1]
        if cells["type"].upper() == "EEG" and cells.get("status", "").lower() != "bad"
    )


def _events(row: Row, folder: Path, choice: Choice, column: str) -> Iterator[Row | str]:
    """A row for each event, or why it gives none."""
    if (sidecar := _sidecar(row.file, folder, "events")) is None:
        yield "recordings without an events.tsv"
        return
    table, events = records(sidecar, ("onset", "duration", column))
    for line, cells in events:
        label = BASELINE if _matches(cells[column], [choice.baseline]) else cells[column]
        if is_missing(label) or not _wanted(label, choice):
            continue
        place = f"Line {line} of {sidecar.name}"
        onset, seconds = (number(table, cells, name, place) for name in ("onset", "duration"))
        seconds = (seconds if label == BASELINE else None) or choice.duration or seconds
        if onset is None or not seconds or onset + seconds <= max(onset, 0):
            yield "events without an onset or a duration (see --duration)"
        else:
            yield row._replace(label=label, start=max(onset, 0), stop=round(onset + seconds, 6))


def _wanted(label: str, choice: Choice) -> bool:
    return label == BASELINE or not choice.keep or _matches(label, choice.keep)


class _TargetTable:
    """A table of labels or ratings, with a row for each person or each of their recordings."""

    def __init__(self, path: Path) -> None:
        self._name = path.name
        self._table, rows = records(path, ())
        self._header = [cell.casefold() for row in self._table.rows[:1] for cell in row]
        subject = next((name for name in _SUBJECT_COLUMNS if name in self._header), None)
        if subject is None:
            raise UserError(
                f"No column of {path.name} says whom a row is about.",
                f"Call that column one of {listing(_SUBJECT_COLUMNS)}.",
            )
        self._keys = {subject: "sub"} | {k: v for k, v in _JOINED.items() if k in self._header}
        self._rows: dict[tuple[str, ...], tuple[int, dict[str, str]]] = {}
        for line, cells in rows:
            key = tuple(_normalised(cells[name]) for name in self._keys)
            if (first := self._rows.setdefault(key, (line, cells))[0]) != line:
                raise UserError(
                    f"Lines {first} and {line} of {path.name} have the same {listing(self._keys)}.",
                    "Remove one, or part them with a column session, task or run.",
                )

    def fill(self, row: Row, choice: Choice) -> Row | str:
        """``row`` with its label or rating, or why it has none."""
        entities = _entities(row.file)
        task = entities.get("task", "")
        column = (choice.ratings or choice.labels or "").replace("{task}", task)
        column = column.replace("{n}", task[len(task.rstrip("0123456789")) :]).casefold()
        if column not in self._header:
            raise UserError(
                f"{self._name} has no column {column}, for the task {task}.",
                f"Choose tasks with --task, or name one of {listing(self._header, 14)}.",
            )
        key = tuple(_normalised(entities.get(entity, "")) for entity in self._keys.values())
        line, cells = self._rows.get(key, (0, {}))
        if is_missing(cells.get(column, "")):
            return f"recordings without a value in {self._name}"
        if choice.labels:
            return row._replace(label=cells[column])
        place = f"Line {line} of {self._name}"
        return row._replace(label="", ratings=number(self._table, cells, column, place))


def _refuse_overlap(rows: Sequence[Row]) -> None:
    scored = sorted((r for r in rows if r.label != BASELINE), key=lambda r: (r.file, r.start or 0))
    for first, second in pairwise(scored):
        if first.file == second.file and (second.start or 0) < (first.stop or 0):
            raise UserError(
                f"In {first.file.name}, the events {first.label} at {first.start:g} s and "
                f"{second.label} at {second.start:g} s overlap.",
                "Choose labels with --keep, or shorten the events with --duration.",
            )


def read_bids(folder: Path, choice: Choice) -> tuple[list[Row], list[str]]:
    """The manifest's rows, and warnings of what was left out."""
    files = {file: _entities(file).get("task", "") for file in _recordings(folder)}
    for pattern in (*choice.tasks, *([] if choice.events else [choice.baseline])):
        if pattern and not any(_matches(task, [pattern]) for task in files.values()):
            known = listing(sorted(set(files.values())))
            raise UserError(f"No task matches {pattern}.", f"Give a pattern for some of {known}.")
    joined = choice.labels or choice.ratings
    targets = _TargetTable(choice.table or folder / "participants.tsv") if joined else None
    rows: list[Row] = []
    skipped: dict[str, Counter[str]] = {}
    for file, task in files.items():
        resting = _matches(task, [choice.baseline])
        if not (resting or _matches(task, choice.tasks or ["*"])):
            continue
        channels = choice.channels or _channels(file, folder)
        row = Row(file, f"sub-{_entities(file)['sub']}", task, channels=channels)
        found: Sequence[Row | str]
        if not file.is_file():
            found = ["links to signals that are not downloaded"]
        elif resting:
            found = [row._replace(label=BASELINE)]
        elif choice.events:
            found = list(_events(row, folder, choice, choice.events.casefold()))
        elif targets:
            found = [targets.fill(row, choice)]
        else:
            found = [row if task else "recordings whose name has no task"]
        for outcome in found:
            if isinstance(outcome, str):
                skipped.setdefault(outcome, Counter())[file.name] += 1
            elif outcome.ratings is not None or _wanted(outcome.label, choice):
                rows.append(outcome)
    warnings = [f"Left out {why}: {n.total()}, in {listing(n, 3)}." for why, n in skipped.items()]
    if all(row.label == BASELINE for row in rows):
        raise UserError(
            " ".join([f"Nothing in {folder} makes a trial.", *warnings]),
            "Check --task, --keep and the columns named.",
        )
    if choice.baseline and not any(row.label == BASELINE for row in rows):
        raise UserError(f"No task or event matches {choice.baseline}.", "Correct --baseline.")
    _refuse_overlap(rows)
    return rows, warnings

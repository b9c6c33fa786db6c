"""Writing results under Windows' rules."""

import os
from pathlib import Path

import pytest

from rtmon import UserError, stored
from rtmon.stored import check_output, replacing


@pytest.fixture
def windows_rules(monkeypatch):
    monkeypatch.setattr(stored, "_WINDOWS", True)


@pytest.mark.parametrize("name", ["at 10:30.xdf", "why?.csv", "aux.xdf", "COM1.tar.gz", "end."])
def test_a_name_that_windows_forbids_is_refused(windows_rules, tmp_path, name):
    with pytest.raises(UserError, match="Windows does not allow"):
        check_output(tmp_path / name, overwrite=False)


@pytest.mark.parametrize("name", ["auxiliary.xdf", "my con.csv", "Zoë α.xdf", "com10.xdf"])
def test_a_name_like_one_of_those_is_written(windows_rules, tmp_path, name):
    check_output(tmp_path / name, overwrite=False)
    with replacing(tmp_path / name) as partial:
        partial.write_bytes(b"new")
    assert (tmp_path / name).read_bytes() == b"new"


def test_a_file_that_is_open_for_a_moment_is_replaced(windows_rules, tmp_path, monkeypatch):
    refusals = [PermissionError(), PermissionError()]

    def replace(source, target):
        if refusals:
            raise refusals.pop()
        os.replace(source, target)  # noqa: PTH105

    monkeypatch.setattr(Path, "replace", replace)
    with replacing(tmp_path / "a.csv") as partial:
        partial.write_bytes(b"new")
    assert not refusals and (tmp_path / "a.csv").read_bytes() == b"new"


@pytest.mark.skipif(os.name != "nt", reason="needs Windows")
def test_a_file_that_stays_open_is_kept_and_named(tmp_path):
    path = tmp_path / "a.csv"
    path.write_bytes(b"old")
    refused = pytest.raises(UserError, match=r"a\.csv is open in another program")
    with path.open("rb"), refused, replacing(path) as partial:
        partial.write_bytes(b"new")
    assert list(tmp_path.iterdir()) == [path] and path.read_bytes() == b"old"

"""`rtmon.compare`, on real recordings."""

import pytest

import rtmon


@pytest.mark.parametrize(("reject", "told"), [(50, True), (1e5, False)])
def test_it_says_when_it_has_left_out_many_windows(data, tmp_path, caplog, reject, told):
    rows = ["file,subject,label,start,stop"]
    for name in ("s02", "s05", "s11"):
        file = data / "epoc_rest" / f"{name}.edf"
        rows += [f"{file},{name},early,5,60", f"{file},{name},late,70,125"]
    (tmp_path / "m.csv").write_text("\n".join(rows))
    options = {"features": ["power.alpha.AF3"], "repair": False, "reject": reject}
    rtmon.compare(tmp_path / "m.csv", tmp_path / "out", **options)
    assert ("of the windows are left out" in caplog.text) == told

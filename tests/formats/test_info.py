def test_a_markers_count_has_no_unit_whatever_its_text(rtmon, tmp_path, eeg):
    markers = {10: "won", 20: "lost", 30: "lost", 40: "rate"}
    rows = [f"{i / 250},{a},{b},{markers.get(i, '')}" for i, (a, b, _) in enumerate(eeg)]
    (tmp_path / "game.csv").write_text("\n".join(["time,C3,C4,marker", *rows, ""]))
    said = rtmon("info", tmp_path / "game.csv").stdout
    assert "won: 1, lost: 2, rate: 1\n" in said and "250 Hz" in said

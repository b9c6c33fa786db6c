"""A settings file gives what the flags of the same names give."""

from tests.helpers.wire import FAST


def test_a_table_of_features_has_the_files_models(rtmon, tmp_path):
    (tmp_path / "s.toml").write_text('model = "valence-index"')
    command = ("features", "sim:rest?duration=8", "--features", "power.alpha.O1", "--baseline", 4)
    filed = rtmon(*command, "--config", tmp_path / "s.toml").stdout
    assert filed.startswith("time,power.alpha.O1,estimate.valence-index\n")
    assert filed == rtmon(*command, "--model", "valence-index").stdout


def test_a_profile_is_looked_for_beside_the_file(rtmon, tmp_path):
    profile = 'version = 1\ntitle = "Amp"\nchannels = ["C3", "C4"]\nrates = [250]'
    (tmp_path / "amp.toml").write_text(profile)
    (tmp_path / "s.toml").write_text('device = "amp.toml"\nfeatures = "power.alpha.*"')
    table = rtmon("features", "sim:rest?duration=1", "--config", tmp_path / "s.toml").stdout
    assert table.startswith("time,power.alpha.C3,power.alpha.C4\n")


def test_repair_is_on_under_a_version_1_file_and_off_by_flag_or_key(rtmon, tmp_path):
    (tmp_path / "on.toml").write_text("version = 1")
    (tmp_path / "off.toml").write_text("no-repair = true")
    source, record = "sim:rest?duration=30&blinks=30", tmp_path / "on.xdf"
    flags = ("--features", "power.delta.Fp1", "--baseline", 10)
    config = ("--config", tmp_path / "on.toml")
    rtmon("run", source, *flags, *config, "--model", "none", "--record", record, *FAST)
    replayed, off = rtmon("features", record), rtmon("features", source, *flags, "--no-repair")
    assert "Repair changed" in replayed.stderr and "Repair" not in off.stderr
    assert replayed.stdout != off.stdout
    assert rtmon("features", record, "--config", tmp_path / "off.toml").stdout == off.stdout

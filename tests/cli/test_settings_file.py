"""A settings file gives what the flags of the same names give."""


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

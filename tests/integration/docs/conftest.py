import pytest

from tests.helpers.wire import FAST


@pytest.fixture(scope="session")
def desk(rtmon, tmp_path_factory):
    """A folder with session.xdf and session.edf, which stand in for any recording."""
    folder = tmp_path_factory.mktemp("desk")
    rtmon("run", "sim:valence?duration=190", "--record", folder / "session.xdf", *FAST)
    rtmon("convert", folder / "session.xdf", folder / "session.edf")
    return folder

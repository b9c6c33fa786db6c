import pytest

from tests.helpers.released import unpack


@pytest.fixture(scope="session")
def saved(tmp_path_factory):
    """A copy of every release's files, for tests that only read them."""
    return unpack(tmp_path_factory.mktemp("released"))

"""What some tests need besides Python: real recordings, Chromium or Node."""

import os

import pytest


def lacking(reason):
    """Skip the test, or fail it in a run that must leave none out."""
    (pytest.fail if os.environ.get("RTMON_TEST_ALL") else pytest.skip)(reason)

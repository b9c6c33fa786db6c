"""A child ends with its parent."""

import subprocess
import sys
import threading

from rtmon.app.parent import parent_socket, wait_for_parent_exit

PARENT = """
import time
from rtmon.app.parent import parent_socket
held = parent_socket()
print(held.getsockname()[1], flush=True)
time.sleep(600)
"""


def waiting_on(port):
    child = threading.Thread(target=wait_for_parent_exit, args=(port,), daemon=True)
    child.start()
    return child


def test_the_wait_lasts_until_the_parent_is_killed():
    with subprocess.Popen([sys.executable, "-c", PARENT], stdout=subprocess.PIPE) as parent:
        try:
            child = waiting_on(int(parent.stdout.readline()))
            child.join(0.3)
            assert child.is_alive()
        finally:
            parent.kill()
    child.join(60)
    assert not child.is_alive()


def test_a_parent_that_has_already_ended_is_not_waited_for():
    with parent_socket() as held:
        port = held.getsockname()[1]
    child = waiting_on(port)
    child.join(60)
    assert not child.is_alive()

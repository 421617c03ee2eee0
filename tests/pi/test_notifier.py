import os
import socket
import uuid

import pytest

from companion.service.systemd import Notifier


@pytest.fixture(params=["path", "abstract"])
def manager(request, tmp_path, monkeypatch):
    """A socket like systemd's, and the environment that names it."""
    monkeypatch.chdir(tmp_path)
    name = "/proc/self/cwd/notify" if request.param == "path" else f"@{uuid.uuid4()}"  # a socket's path must be short
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind(name.replace("@", "\0"))
        listener.setblocking(False)
        yield listener, {"NOTIFY_SOCKET": name, "WATCHDOG_USEC": "8000000", "WATCHDOG_PID": str(os.getpid())}


def heard(listener):
    messages = []
    while True:
        try:
            messages.append(listener.recv(4096).decode())
        except BlockingIOError:
            return messages


def test_readiness_changes_of_status_and_stopping_are_sent(manager):
    listener, environment = manager
    notifier = Notifier(environment)
    notifier.ready()
    for text in ("holding", "holding", "lidar\nREADY=0"):
        notifier.status(text)
    notifier.stopping()
    notifier.close()
    notifier.ready()
    assert heard(listener) == ["READY=1", "STATUS=holding", "STATUS=lidar READY=0", "STOPPING=1"]


@pytest.mark.parametrize(("change", "feeds"), [({}, 4), ({"WATCHDOG_PID": "0"}, 0), ({"WATCHDOG_USEC": "soon"}, 0)])
def test_the_watchdog_is_fed_four_times_in_its_timeout_if_it_is_ours(manager, change, feeds):
    listener, environment = manager
    notifier = Notifier(environment | change, clock=iter(step / 50 for step in range(400)).__next__)
    for _ in range(400):
        notifier.watchdog()
    notifier.close()
    assert heard(listener) == ["WATCHDOG=1"] * feeds


def test_a_manager_that_does_not_read_blocks_nobody_and_gets_the_status_later(manager):
    listener, environment = manager
    notifier = Notifier(environment)
    for _ in range(5000):
        notifier.ready()
    notifier.status("flying")
    assert "STATUS=flying" not in heard(listener)
    notifier.status("flying")
    notifier.close()
    assert heard(listener) == ["STATUS=flying"]

import os
import signal
import socket
import subprocess
import sys

import pytest

from tests.serving import COMMAND, Portal, environment, processes, wait_for


def serve(home, port):
    return subprocess.run(
        [*COMMAND, "serve", "--port", str(port)],
        env=environment(home),
        capture_output=True,
        text=True,
        timeout=120,
    )


def test_a_first_start_is_healthy_and_private_and_ctrl_c_stops_every_child(tmp_path):
    home = tmp_path / ("a long name with spaces " * 5).strip()
    with Portal(home) as portal:
        assert portal.open("/healthz").status == 200
        assert portal.open("/").url.endswith("/setup/")
        assert "create the administrator" in portal.output
        assert (home / "secret-key").stat().st_mode & 0o077 == 0
        assert (
            portal.run("shell", "-v0", "-c", "from django.conf import settings; print(settings.DEBUG)")
            == "False"
        )
        assert "already running" in serve(home, 0).stderr
        children = portal.descendants()
        for program in ("valkey", "gunicorn", " worker", " beat"):
            assert any(program in command for command in children.values())
        assert portal.stop() == 0
    assert not children.keys() & processes().keys()


def test_a_dead_child_stops_the_portal_with_a_message(tmp_path):
    with Portal(tmp_path / "home") as portal:
        children = portal.descendants()
        os.kill(next(pid for pid, command in children.items() if " beat" in command), signal.SIGKILL)
        assert portal.process.wait(60) == 1
    assert "The scheduler was ended by SIGKILL" in portal.output
    assert not children.keys() & processes().keys()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells a process that its parent died")
def test_the_children_do_not_outlive_a_killed_supervisor(tmp_path):
    with Portal(tmp_path / "home") as portal:
        children = portal.descendants()
        portal.process.kill()
        assert wait_for(lambda: not children.keys() & processes().keys(), 60)


def test_a_busy_port_is_named(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        done = serve(tmp_path, port)
    assert (done.returncode, done.stderr.strip()) == (
        1,
        f"CommandError: Port {port} is already in use. Choose another with --port.",
    )

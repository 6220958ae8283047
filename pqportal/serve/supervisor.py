"""Starting child processes, watching them, and leaving none behind."""

import ctypes
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from types import FrameType, TracebackType

_GRACE_S = 8
_LOG_LINES_SHOWN = 12
_LONGEST_LOG_BYTES = 10 << 20
_PR_SET_PDEATHSIG = 1


class ServeError(Exception):
    """The portal cannot start or go on. The message says why."""


class Stopped(Exception):
    """Someone asked the portal to stop."""


@dataclass(frozen=True)
class Child:
    name: str
    process: subprocess.Popen[bytes]
    log: Path


class Supervisor:
    """A context in which children run. Leaving it stops them, the youngest first."""

    def __init__(self, log_folder: Path) -> None:
        self.log_folder = log_folder
        self.children: list[Child] = []
        self.asked_to_stop = False

    def __enter__(self) -> "Supervisor":
        self.log_folder.mkdir(exist_ok=True)
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            signal.signal(number, self._note_signal)
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> bool:
        # The first child is the broker, which the others need in order to stop cleanly.
        for group in (self.children[1:], self.children[:1]):
            _stop(group)
        return isinstance(error, Stopped)

    def start(self, name: str, command: Sequence[str], *, keep_open: Sequence[int] = ()) -> None:
        log = self.log_folder / f"{name.replace(' ', '-')}.log"
        if log.exists() and log.stat().st_size > _LONGEST_LOG_BYTES:
            log.replace(log.with_suffix(".old.log"))
        with log.open("ab") as output:
            process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                pass_fds=keep_open,
                process_group=0,
                preexec_fn=_end_with_parent if sys.platform == "linux" else None,
            )
        self.children.append(Child(name, process, log))

    def wait_until(self, condition: Callable[[], bool], what: str = "", seconds: float | None = None) -> None:
        """Raises as soon as a child dies, a signal comes, or the time is up."""
        deadline = None if seconds is None else time.monotonic() + seconds
        while True:
            self._check()
            if condition():
                return
            if deadline is not None and time.monotonic() > deadline:
                raise ServeError(
                    f"{what} did not answer in {seconds:g} s. The logs are in {self.log_folder}."
                )
            time.sleep(0.1)

    def _note_signal(self, number: int, frame: FrameType | None) -> None:
        self.asked_to_stop = True

    def _check(self) -> None:
        if self.asked_to_stop:
            raise Stopped
        for child in self.children:
            if (status := child.process.poll()) is not None:
                how = (
                    f"was ended by {signal.Signals(-status).name}"
                    if status < 0
                    else f"exited with status {status}"
                )
                tail = child.log.read_text(errors="replace").splitlines()[-_LOG_LINES_SHOWN:]
                lines = [f"The {child.name} {how}, so the portal has stopped. The end of {child.log}:", *tail]
                raise ServeError("\n  ".join(lines))


def _end_with_parent() -> None:
    """Have Linux tell the child when the supervisor dies without a chance to do so itself."""
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)


def _stop(children: Sequence[Child]) -> None:
    for child in children:
        child.process.terminate()
    deadline = time.monotonic() + _GRACE_S
    for child in children:
        with suppress(subprocess.TimeoutExpired):
            child.process.wait(max(0, deadline - time.monotonic()))
        # Whatever is left of its process group, such as a busy worker. The sweeper requeues its job.
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(child.process.pid, signal.SIGKILL)
        child.process.wait()

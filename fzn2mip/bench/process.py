"""Runs a command under limits on its whole process tree, and notes when each line of its output came."""

from __future__ import annotations

import contextlib
import os
import selectors
import signal
import subprocess
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from threading import Event
from time import monotonic

import psutil

_SAMPLE_SECONDS = 0.2
_FIRST_SAMPLE_SECONDS = 0.01
_KEPT_ERROR_BYTES = 2000

# Set to end all runs of this process, as after Ctrl-C.
abandon = Event()


@dataclass
class Usage:
    seconds: float = 0.0
    cpu_seconds: float = 0.0
    peak_bytes: int = 0
    exit_code: int = 0
    killed_for: str = ""  # "time" or "memory"
    errors: bytes = b""


class _Tree:
    """Remembers every descendant seen, since one may outlive its parent or leave the process group."""

    def __init__(self, pid: int) -> None:
        self.root = psutil.Process(pid)
        self.cpu: dict[psutil.Process, float] = {self.root: 0.0}

    def sample(self) -> int:
        """The memory in use, with shared pages counted once."""
        with contextlib.suppress(psutil.Error):
            self.cpu |= {child: 0.0 for child in self.root.children(recursive=True) if child not in self.cpu}
        total = 0
        for process in self.cpu:
            with contextlib.suppress(psutil.Error):
                self.cpu[process] = max(self.cpu[process], sum(process.cpu_times()[:2]))
                memory = process.memory_full_info()
                total += getattr(memory, "pss", memory.uss)
        return total

    def kill(self) -> None:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(self.root.pid, signal.SIGKILL)
        for process in self.cpu:
            with contextlib.suppress(psutil.Error):
                process.kill()


def run_limited(command: Sequence[str], seconds: float, memory: float, on_line: Callable[[str, float], None]) -> Usage:
    usage, began = Usage(), monotonic()
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, start_new_session=True, **pipes) as process:  # type: ignore[call-overload]
        tree = _Tree(process.pid)
        try:
            _watch(process, tree, usage, began, seconds, memory, on_line)
        finally:
            usage.seconds = monotonic() - began
            tree.kill()
        process.wait()
    usage.exit_code, usage.cpu_seconds = process.returncode, sum(tree.cpu.values())
    return usage


def _watch(
    process: subprocess.Popen[bytes],
    tree: _Tree,
    usage: Usage,
    began: float,
    seconds: float,
    memory: float,
    on_line: Callable[[str, float], None],
) -> None:
    assert process.stdout and process.stderr
    pending, next_sample = b"", began + _FIRST_SAMPLE_SECONDS
    with selectors.DefaultSelector() as selector:
        for stream in (process.stdout, process.stderr):
            selector.register(stream, selectors.EVENT_READ)
        while not usage.killed_for and not abandon.is_set():
            ready = selector.select(max(0.0, next_sample - monotonic()) if selector.get_map() else 0.001)
            for key, _ in ready:
                if not (chunk := os.read(key.fd, 1 << 16)):
                    selector.unregister(key.fileobj)
                elif key.fileobj is process.stderr:
                    usage.errors = (usage.errors + chunk)[-_KEPT_ERROR_BYTES:]
                else:
                    *lines, pending = (pending + chunk).split(b"\n")
                    for line in lines:
                        on_line(line.decode(errors="replace"), monotonic() - began)
            now, exited = monotonic(), not ready and _has_exited(process)
            if now >= next_sample or exited:
                next_sample = now + min(_SAMPLE_SECONDS, now - began)
                usage.peak_bytes = max(usage.peak_bytes, tree.sample())
                usage.killed_for = "memory" if usage.peak_bytes > memory else "time" if now - began > seconds else ""
            if exited:
                break
    on_line(pending.decode(errors="replace"), monotonic() - began)


def _has_exited(process: subprocess.Popen[bytes]) -> bool:
    """Without reaping it, so that its last CPU time can still be read."""
    return os.waitid(os.P_PID, process.pid, os.WEXITED | os.WNOHANG | os.WNOWAIT) is not None

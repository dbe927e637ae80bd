"""Owns the clock and the memory cap. All the work, reading included, happens in a process group that it can kill."""

from __future__ import annotations

import contextlib
import fcntl
import os
import select
import signal
import sys
from collections.abc import Callable, Iterator
from importlib import import_module
from math import inf
from time import monotonic

from fzn2mip.errors import EngineError
from fzn2mip.runtime.channel import Receiver, send
from fzn2mip.runtime.events import Ended, Event, Failed, Found, Request, Statistics, Status, Warned
from fzn2mip.runtime.memory import exceeds

_POLL_SECONDS = 0.05
# Numerical libraries start a thread for each core unless told otherwise.
_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}


class Run:
    """Iterate over it for events; the last is Ended or Failed. Leaving the `with` block kills what still runs."""

    def __init__(self, request: Request, began: float, fork: bool) -> None:
        """`fork` starts faster, but is only safe in a process that has no threads and no state of someone else's."""
        self.options = options = request.options
        self.interrupted = False  # a signal handler may set it
        self._deadline = began + options.time_limit / 1000 if options.time_limit else inf
        self._found = False
        events, events_end = os.pipe()
        lifeline_end, self._lifeline = os.pipe()
        self._events = Receiver(events)
        start = self._fork if fork else self._spawn
        self._pid, self._wait = start(request, events_end, lifeline_end)
        os.close(events_end)
        os.close(lifeline_end)

    def _fork(self, request: Request, events: int, lifeline: int) -> tuple[int, Callable[[], object]]:
        pid = os.fork()
        if not pid:
            try:
                os.setsid()
                os.close(self._lifeline)
                os.close(self._events.descriptor)
                os.environ.update(_ONE_THREAD)
                _work(request, events, lifeline)
            finally:
                os._exit(1)
        return pid, lambda: os.waitpid(pid, 0)

    def _spawn(self, request: Request, events: int, lifeline: int) -> tuple[int, Callable[[], object]]:
        import subprocess

        code = f"import sys; sys.path[:] = {sys.path!r}; from {__name__} import serve; serve({events}, {lifeline})"
        process = subprocess.Popen(
            [sys.executable, "-c", code],
            stdin=subprocess.PIPE,
            stderr=None if request.options.verbose else subprocess.DEVNULL,
            pass_fds=(events, lifeline),
            env=os.environ | _ONE_THREAD,
            start_new_session=True,
        )
        assert process.stdin
        with process.stdin:
            send(process.stdin.fileno(), request)
        return process.pid, process.wait

    def __enter__(self) -> Run:
        return self

    def __exit__(self, *_: object) -> None:
        self._kill()
        self._wait()
        os.close(self._lifeline)
        os.close(self._events.descriptor)

    def _kill(self) -> None:
        for kill in (os.killpg, os.kill):  # the group does not exist for the first instant
            with contextlib.suppress(ProcessLookupError):
                kill(self._pid, signal.SIGKILL)

    def __iter__(self) -> Iterator[Event]:
        stopping = False
        next_memory_check = 0.0
        while not self._events.closed:
            now = monotonic()
            if not stopping:
                stopping = self.interrupted or now >= self._deadline
                if not stopping and self.options.memory_limit and now >= next_memory_check:
                    next_memory_check = now + _POLL_SECONDS
                    if stopping := exceeds(self._pid, self.options.memory_limit << 20):
                        yield Warned(f"stopped at the memory limit of {self.options.memory_limit} MB")
                if stopping:
                    self._kill()
            patience = 0 if stopping else min(_POLL_SECONDS, self._deadline - now)
            if select.select([self._events], [], [], patience)[0]:
                for event in self._events.read():
                    self._found |= isinstance(event, Found)
                    if isinstance(event, Statistics) and "initTime" in event.values and self.options.solver_time_limit:
                        self._deadline = min(self._deadline, monotonic() + self.options.solver_time_limit / 1000)
                    yield event
                    if isinstance(event, Ended | Failed):
                        return
            elif stopping:
                break
        if not stopping:
            crash = "the search process died"
            if not self._found:
                yield Failed(EngineError(crash))
                return
            yield Warned(crash)
        yield Ended(Status.SATISFIED if self._found else Status.UNKNOWN)


def serve(events: int, lifeline: int) -> None:
    """The main function of a spawned process."""
    _work(Receiver(0).wait_for_one(), events, lifeline)


def _work(request: Request, events: int, lifeline: int) -> None:
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGPIPE):
        signal.signal(number, signal.SIG_DFL)
    _die_with_supervisor(lifeline)
    if not request.options.verbose:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)  # engines chatter there even when told to be quiet
    os.dup2(2, 1)  # standard output is the supervisor's alone
    # If lanes held the pipe open too, the supervisor would not see this process die.
    os.register_at_fork(after_in_child=lambda: os.dup2(2, events))

    module, _, function = request.worker.rpartition(".")
    getattr(import_module(module), function)(request, lambda event: send(events, event))
    os._exit(0)


def _die_with_supervisor(lifeline: int) -> None:
    """Have the kernel signal our whole group when the pipe's other end closes, as it does even after `kill -9`."""
    fcntl.fcntl(lifeline, fcntl.F_SETOWN, -os.getpid())
    if hasattr(fcntl, "F_SETSIG"):
        fcntl.fcntl(lifeline, fcntl.F_SETSIG, signal.SIGKILL)
    else:
        signal.signal(signal.SIGIO, lambda *_: os.killpg(0, signal.SIGKILL))
    fcntl.fcntl(lifeline, fcntl.F_SETFL, os.O_ASYNC)
    if select.select([lifeline], [], [], 0)[0]:
        os._exit(1)

"""Lanes: processes that take turns on the cores, send messages, and hear the latest news."""

from __future__ import annotations

import contextlib
import gc
import mmap
import os
import select
import signal
import traceback
from collections.abc import Callable, Iterator, Sequence
from time import monotonic
from typing import Any, NamedTuple

from fzn2mip.errors import EngineError, Fzn2MipError
from fzn2mip.runtime.channel import Receiver, send


class Retired(NamedTuple):
    """A lane's last message."""

    error: Fzn2MipError | None = None


class _WantsNews(NamedTuple):
    pass


class Line:
    """A lane's own end of its pipes."""

    def __init__(self, edition: mmap.mmap, outbox: int, inbox: int) -> None:
        self._edition, self._seen = edition, bytes(len(edition))
        self._outbox, self._inbox = outbox, Receiver(inbox)

    def send(self, message: object) -> None:
        send(self._outbox, message)

    def news(self) -> Any:
        """What was last published; None, and cheap, if this lane has heard that already."""
        if self._edition[:] == self._seen:
            return None
        self._seen = self._edition[:]
        self.send(_WantsNews())
        return self._inbox.wait_for_one()


class Lane:
    """Its process starts at its first turn."""

    def __init__(self, name: str, work: Callable[[Line], None]) -> None:
        self.name = name
        self.work = work
        self.pid = 0
        self.running = self.wants_news = False
        self.farewell: Retired | None = None

    def start(self, edition: mmap.mmap, verbose: bool) -> None:
        messages, outbox = os.pipe()
        inbox, self.replies = os.pipe()
        self.pid = os.fork()
        if not self.pid:
            try:
                self._serve(Line(edition, outbox, inbox), verbose)
            finally:
                os._exit(0)
        os.close(outbox)
        os.close(inbox)
        self.receiver = Receiver(messages)
        self.running = True

    def _serve(self, line: Line, verbose: bool) -> None:
        gc.freeze()
        gc.set_threshold(200_000)
        gc.enable()
        try:
            self.work(line)
            line.send(Retired())
        except Fzn2MipError as error:
            line.send(Retired(error))
        except Exception as error:
            if verbose:
                traceback.print_exc()
            line.send(Retired(EngineError(f"{self.name} failed: {type(error).__name__}: {error}")))

    def set_running(self, running: bool) -> None:
        if running != self.running:
            self.running = running
            os.kill(self.pid, signal.SIGCONT if running else signal.SIGSTOP)

    def bury(self) -> Retired:
        """Once its pipe has closed, or it was killed."""
        os.kill(self.pid, signal.SIGCONT)
        code = os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])
        os.close(self.replies)
        os.close(self.receiver.descriptor)
        cause = signal.Signals(-code).name if code < 0 else f"exit code {code}"
        return Retired(EngineError(f"{self.name} crashed ({cause})")) if self.farewell is None else self.farewell


class Track:
    """Runs the lanes that it is told to, and keeps the others suspended. Leaving the `with` block kills them all."""

    def __init__(self, verbose: bool) -> None:
        self.verbose = verbose
        self._started: list[Lane] = []
        self._news: object = None
        self._edition = mmap.mmap(-1, 8)  # shared with the lanes; it changes with the news
        signal.signal(signal.SIGPIPE, signal.SIG_IGN)

    def __enter__(self) -> Track:
        return self

    def __exit__(self, *_: object) -> None:
        for lane in self._started:
            os.kill(lane.pid, signal.SIGKILL)

    def publish(self, news: object) -> None:
        self._news = news
        self._edition[:] = (int.from_bytes(self._edition[:]) + 1).to_bytes(len(self._edition))

    def turn(self, chosen: Sequence[Lane], seconds: float) -> Iterator[tuple[Lane, Any]]:
        """The messages that arrive while the chosen lanes run. A lane's end cuts the turn short."""
        for lane in self._started:
            lane.set_running(lane in chosen)
        for lane in chosen:
            if not lane.pid:
                lane.start(self._edition, self.verbose)
                self._started.append(lane)
        until, lanes = monotonic() + seconds, {lane.receiver: lane for lane in self._started}
        while (left := until - monotonic()) > 0:
            self._answer()
            for receiver in select.select(list(lanes), [], [], left)[0]:
                lane = lanes[receiver]
                for message in receiver.read():
                    if isinstance(message, _WantsNews):
                        lane.wants_news = True
                    elif isinstance(message, Retired):
                        lane.farewell = message
                    else:
                        yield lane, message
                if receiver.closed:
                    self._started.remove(lane)
                    yield lane, lane.bury()
                    return

    def _answer(self) -> None:
        for lane in self._started:
            if lane.wants_news and lane.running:  # a suspended lane could not empty the pipe
                lane.wants_news = False
                with contextlib.suppress(BrokenPipeError):
                    send(lane.replies, self._news)
